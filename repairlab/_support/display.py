"""Small tables for notebooks and terminals. All text is escaped, so users' names stay text."""

from collections.abc import Sequence
from html import escape
from importlib import import_module
from typing import Any, ClassVar

import pandas as pd

from .language import local, say

Rows = Sequence[tuple[str, str]]


def html_table(title: str, rows: Rows, notes: Sequence[str] = ()) -> str:
    left = 'style="text-align:left"'
    body = "".join(
        f"<tr><th {left}>{html_text(name)}</th><td {left}>{html_text(value)}</td></tr>"
        for name, value in rows
    )
    header = f'<thead><tr><th colspan="2" {left}>{html_text(title)}</th></tr></thead>'
    remarks = "".join(f"<p><b>{_note()}</b> {html_text(note)}</p>" for note in notes)
    return f"<div><table>{header}<tbody>{body}</tbody></table>{remarks}</div>"


def _note() -> str:
    return local(say("Note:"))


def html_text(text: str) -> str:
    """Text made safe for HTML. Each $ gets its own element, or MathJax would pair them."""
    return escape(local(text)).replace("$", "<span>$</span>")


class Displayed:
    """Shows as a titled table of `_rows`, followed by any `notes`."""

    _picture: ClassVar[str]  # the name of its function in repairlab.plot

    def plot(self, **options: Any) -> Any:
        """This result's own picture. Returns the Axes; `options`, such as ax=, go to the plot."""
        # The one door from an answer back to what people see.
        return getattr(import_module("repairlab.plot"), self._picture)(self, **options)

    def _title(self) -> str:
        raise NotImplementedError

    def _rows(self) -> Rows:
        raise NotImplementedError

    def _notes(self) -> Sequence[str]:
        return getattr(self, "notes", ())

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._rows(), self._notes())

    def __repr__(self) -> str:
        rows = [(local(name), local(value)) for name, value in self._rows()]
        width = max(len(name) for name, _ in rows)
        lines = [f"  {name:{width}}  {value}" for name, value in rows]
        notes = [f"{_note()} {local(note)}" for note in self._notes()]
        return "\n".join([local(self._title()), *lines, *notes])


class Tabulated(Displayed):
    """A result whose figures stand in a `table`."""

    table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()
