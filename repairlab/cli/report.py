"""A report as one page that needs nothing else, and as a notebook to carry on in."""

import base64
import hashlib
import io
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
from matplotlib.figure import Figure
from nbformat import v4

from .. import __version__
from .._support.display import html_table, html_text
from .._support.language import Text, current_language, decimal_mark, local, say
from ..export.tables import as_page
from .flags import respelled

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 50rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; line-height: 1.2 }
h2 { font-size: 1.25rem; margin-top: 2.2rem; break-after: avoid }
img { width: 100%; height: auto }
table { border-collapse: collapse; font-size: .9rem; margin: .6rem 0; overflow-wrap: break-word }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #ddd; vertical-align: top }
details { overflow-x: auto }
summary, footer { color: #555; font-size: .9rem }
footer { margin-top: 3rem }
.answer, .doubt { padding: .1rem 1rem; margin: .8rem 0; border-left: .35rem solid }
.answer { font-size: 1.25rem; background: #eaf4fa; border-color: #0072b2 }
.doubt { background: #fdf1e7; border-color: #d55e00 }
"""
# Whatever a log holds, the page runs no script and fetches nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NEXT_STEP = """# A fleet that fails as this log did. Change its numbers to ask "what if?".
fleet = log.fleet(model="history", spares=advice.spares)
fleet"""


class Report:
    """What is added goes on the page, and into the notebook with the `code` that makes it.

    Text from the log is only ever in a cell's output, or in its code as a quoted string.
    """

    def __init__(self, name: str, setup: str) -> None:
        self._title = self._section = say("How many spares? A report on {name}", name=name)
        self._body = [f"<h1>{html_text(self._title)}</h1>"]
        self._cells = [v4.new_markdown_cell(f"# {local(say('How many spares?'))}")]
        self._cells.append(v4.new_code_cell(setup))
        self._told: set[str] = set()

    def section(self, title: Text, about: str = "") -> None:
        """`about` never holds text from the log, so it is safe as Markdown."""
        self._section = title
        self._body += [f"<h2>{html_text(title)}</h2>", _paragraphs([about])]
        self._cells.append(v4.new_markdown_cell(f"## {local(title)}\n\n{local(about)}"))

    def sentences(self, *texts: str, code: str = "", kind: str = "") -> None:
        """Without `code`, they are for the page alone. It sets off an "answer" and a "doubt"."""
        self._told.update(texts)
        self._body.append(f'<div class="{kind}">{_paragraphs(texts)}</div>')
        if code:
            printed = v4.new_output("stream", text="".join(f"{local(text)}\n" for text in texts))
            self._cells.append(v4.new_code_cell(code, outputs=[printed]))

    def figure(self, code: str, draw: Callable[..., Any], subject: Any) -> None:
        figure, buffer = Figure(figsize=(8, 4), layout="constrained"), io.BytesIO()
        draw(subject, ax=figure.add_subplot())
        figure.savefig(buffer, format="png", dpi=130)
        png = base64.b64encode(buffer.getvalue()).decode()
        image = f'<img alt="{_attribute(self._section)}" src="data:image/png;base64,{png}">'
        self._show(f"{code}\nplt.show()", image, {"image/png": png})

    def table(self, code: str, shown: Any, *, folded: bool = True) -> None:
        """A DataFrame, or a result with those of its notes that the page has not told yet."""
        if isinstance(shown, pd.DataFrame):
            on_page = in_cell = _table(shown)
        else:
            notes = [note for note in shown.notes if note not in self._told]
            on_page = html_table(shown._title(), shown._rows()) + _paragraphs(notes)
            in_cell = shown._repr_html_()
        if folded:
            summary = html_text(say("The figures"))
            on_page = f"<details><summary>{summary}</summary>{on_page}</details>"
        self._show(code, on_page, {"text/html": in_cell, "text/plain": repr(shown)})

    def _show(self, code: str, on_page: str, output: dict[str, str]) -> None:
        self._body.append(on_page)
        self._cells.append(v4.new_code_cell(code, outputs=[v4.new_output("display_data", output)]))

    def page(self) -> bytes:
        made = say(
            "Made by repairlab {version}. The notebook report.ipynb repeats every step.",
            version=__version__,
        )
        return (
            f'<!doctype html>\n<html lang="{current_language()}">\n<meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{_attribute(self._title)}</title>\n<style>{_STYLE}</style>\n"
            + "\n".join([*self._body, f"<footer>{html_text(made)}</footer>\n</html>\n"])
        ).encode(errors="replace")

    def notebook(self) -> bytes:
        what_if = v4.new_markdown_cell(f"## {local(say('What if?'))}")
        cells = [*self._cells, what_if, v4.new_code_cell(_NEXT_STEP)]
        for number, cell in enumerate(cells):
            cell.id = f"cell-{number}"
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        metadata = {"kernelspec": kernel, "repairlab": {"as_written": _digest(cells)}}
        notebook = v4.new_notebook(cells=cells, metadata=metadata)
        return nbformat.writes(notebook).encode(errors="replace")


def _attribute(text: str) -> str:
    return html_text(text).replace("<span>$</span>", "$")


def _paragraphs(texts: Sequence[str]) -> str:
    return "".join(f"<p>{html_text(respelled(local(text)))}</p>" for text in texts if text)


def _table(frame: pd.DataFrame) -> str:
    page = as_page(frame, decimal_mark())
    sides = ["right" if right else "left" for right in page.right]
    headings, *rows = zip(*page.columns, strict=True)

    def row(cells: Any, tag: str) -> str:
        pairs = zip(cells, sides, strict=True)
        made = (f'<{tag} style="text-align:{side}">{html_text(x)}</{tag}>' for x, side in pairs)
        return f"<tr>{''.join(made)}</tr>"

    return f"<table>{row(headings, 'th')}{''.join(row(x, 'td') for x in rows)}</table>"


def _digest(cells: Any) -> str:
    return hashlib.sha256(json.dumps([cell.source for cell in cells]).encode()).hexdigest()


def was_edited(path: Path) -> bool:
    """Whether a file is there that holds more than `Report.notebook` once wrote."""
    if not path.is_file():
        return False
    try:
        notebook = nbformat.read(path, as_version=4)
        return notebook.metadata["repairlab"]["as_written"] != _digest(notebook.cells)
    except (ValueError, KeyError, AttributeError, nbformat.ValidationError):
        return True
