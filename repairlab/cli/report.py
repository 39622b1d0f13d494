"""An analysis as one page that needs nothing else, and as a notebook to carry on in."""

import base64
import hashlib
import io
import json
from functools import cache
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
from matplotlib.figure import Figure
from nbformat import v4

from .. import __version__
from .._support.display import html_table, html_text
from .._support.language import current_language, decimal_mark, local, say
from ..export.tables import as_page as as_cells
from .analysis import Analysis, Piece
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


def as_page(analysis: Analysis) -> bytes:
    title = say("How many spares? A report on {name}", name=analysis.name)
    body = [f"<h1>{html_text(title)}</h1>"]
    for section in analysis.sections:
        body += [f"<h2>{html_text(section.title)}</h2>", _paragraphs([section.about])]
        body += [_on_page(piece, section.title) for piece in section.pieces]
    made = say(
        "Made by repairlab {version}. The notebook report.ipynb repeats every step.",
        version=__version__,
    )
    return (
        f'<!doctype html>\n<html lang="{current_language()}">\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_attribute(title)}</title>\n<style>{_STYLE}</style>\n"
        + "\n".join([*body, f"<footer>{html_text(made)}</footer>\n</html>\n"])
    ).encode(errors="replace")


def _attribute(text: str) -> str:
    return html_text(text).replace("<span>$</span>", "$")


def _paragraphs(texts: Any) -> str:
    return "".join(f"<p>{html_text(respelled(local(text)))}</p>" for text in texts if text)


def _on_page(piece: Piece, title: str) -> str:
    shown = piece.shown
    if isinstance(shown, list):
        return f'<div class="{piece.kind}">{_paragraphs(shown)}</div>'
    if callable(shown):
        return f'<img alt="{_attribute(title)}" src="data:image/png;base64,{_png(shown)}">'
    if isinstance(shown, pd.DataFrame):
        table = _table(shown)
    else:
        table = html_table(shown._title(), shown._rows()) + _paragraphs(shown.notes)
    if piece.kind == "detail":
        return f"<details><summary>{html_text(say('The figures'))}</summary>{table}</details>"
    return table


def _table(frame: pd.DataFrame) -> str:
    page = as_cells(frame, decimal_mark())
    sides = ["right" if right else "left" for right in page.right]
    headings, *rows = zip(*page.columns, strict=True)

    def row(cells: Any, tag: str) -> str:
        pairs = zip(cells, sides, strict=True)
        made = (f'<{tag} style="text-align:{side}">{html_text(x)}</{tag}>' for x, side in pairs)
        return f"<tr>{''.join(made)}</tr>"

    return f"<table>{row(headings, 'th')}{''.join(row(x, 'td') for x in rows)}</table>"


@cache
def _png(draw: Any) -> str:
    figure, buffer = Figure(figsize=(8, 4), layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot())
    figure.savefig(buffer, format="png", dpi=130)
    return base64.b64encode(buffer.getvalue()).decode()


def as_notebook(analysis: Analysis) -> bytes:
    """Text from the log is only ever in a cell's output, or in its code as a quoted string."""
    cells = [v4.new_markdown_cell(f"# {local(say('How many spares?'))}")]
    cells.append(v4.new_code_cell(analysis.setup))
    for section in analysis.sections:
        cells.append(v4.new_markdown_cell(f"## {local(section.title)}\n\n{local(section.about)}"))
        for piece in section.pieces:
            if piece.code:
                cells.append(v4.new_code_cell(piece.code, outputs=[_output(piece.shown)]))
    cells += [v4.new_markdown_cell(f"## {local(say('What if?'))}"), v4.new_code_cell(_NEXT_STEP)]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "repairlab": {"as_written": _digest(cells)}}
    return nbformat.writes(v4.new_notebook(cells=cells, metadata=metadata)).encode(errors="replace")


def _output(shown: Any) -> Any:
    if isinstance(shown, list):
        return v4.new_output("stream", text="".join(f"{local(text)}\n" for text in shown))
    if callable(shown):
        return v4.new_output("display_data", {"image/png": _png(shown)})
    html = _table(shown) if isinstance(shown, pd.DataFrame) else shown._repr_html_()
    return v4.new_output("display_data", {"text/html": html, "text/plain": repr(shown)})


def _digest(cells: Any) -> str:
    return hashlib.sha256(json.dumps([cell.source for cell in cells]).encode()).hexdigest()


def was_edited(path: Path) -> bool:
    """Whether a file is there that holds more than `as_notebook` once wrote."""
    if not path.is_file():
        return False
    try:
        notebook = nbformat.read(path, as_version=4)
        return notebook.metadata["repairlab"]["as_written"] != _digest(notebook.cells)
    except (ValueError, KeyError, AttributeError, nbformat.ValidationError):
        return True
