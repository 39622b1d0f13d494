"""A table or a result as columns: its numbers for a spreadsheet, or its text for a page."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.language import Digits, Text, alias, local, say
from .._support.terms import EVENTS, FAMILIES, METHODS, PARAMETERS, TESTS, term
from ..estimate import Estimate, describe
from ..fleet import Fleet
from ..headings import heading
from ..measures import PERCENTAGES, Result, own_causes
from ..site import Site

_STARTS_WITH_NUMBER = re.compile(r"[(+−-]?(\d[\d.,\u202f]*(e[+-]?\d+)?%?|inf)($| ±)")
_VOCABULARY = {
    "event": EVENTS,
    "family": FAMILIES,
    "method": METHODS,
    "parameter": PARAMETERS,
    "test": TESTS,
}


class Column(NamedTuple):
    name: str
    cells: list[Any]


class Table(NamedTuple):
    columns: list[Column]
    notes: list[str]
    time_unit: str | None
    frame: pd.DataFrame


class Page(NamedTuple):
    """Columns of text, each led by its heading. A cell is `Digits` only if it was a number."""

    columns: list[list[str]]
    right: list[bool]  # which are set flush right
    notes: list[str]


def as_table(subject: Any) -> Table:
    frame = _frame(subject)
    # A DataFrame would answer to `.notes` with a column of that name.
    own = () if isinstance(subject, pd.DataFrame | pd.Series) else getattr(subject, "notes", ())
    notes = [*_listed(own), *_listed(frame.attrs.get("notes"))]
    unit = subject.fleet.time_unit if isinstance(subject, Result) else frame.attrs.get("time_unit")
    return Table(_columns(frame), list(dict.fromkeys(notes)), unit, frame)


def as_page(subject: Any, decimal: str) -> Page:
    """What a notebook shows: rounded, with units, intervals and notes."""
    columns, notes, unit, frame = as_table(subject)
    if isinstance(subject, Result):
        names, values = zip(*subject._rows(), strict=True)
        figures = [_marked(value, decimal) for value in values]
        columns = [Column("measure", list(names)), Column("value", figures)]
    elif "dof" in frame.attrs:  # from compare, sweep or optimize
        columns = _decision_columns(frame, decimal)
    texts = [[_line(heading(x.name, unit), decimal), *_texts(x, decimal)] for x in columns]
    right = [all(_STARTS_WITH_NUMBER.match(x) for x in column[1:] if x) for column in texts]
    return Page(texts, right, [_line(say("Note: {note}", note=x), decimal) for x in notes])


def in_words(column: Column, time_unit: str | None = None) -> list[Any]:
    """A column's cells, with any that are the library's own names as a page has them."""
    if column.name == "measure":
        return [heading(x, time_unit) if isinstance(x, str) else x for x in column.cells]
    known = _VOCABULARY.get(column.name, {})
    return _replaced(column.cells, {name: alias(name, words) for name, words in known.items()})


def is_missing(cell: Any) -> bool:
    return pd.api.types.is_scalar(cell) and bool(pd.isna(cell))


def is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool) and not is_missing(cell)


def holds_shares(column: Column) -> bool:
    named = column.name.removesuffix("_stderr") in PERCENTAGES
    return named and all(0 <= cell <= 1 for cell in column.cells if is_number(cell))


def _frame(subject: Any) -> pd.DataFrame:
    if isinstance(subject, pd.DataFrame):
        return subject
    if isinstance(subject, pd.Series) and subject.name is None:
        return subject.to_frame("value")
    if not hasattr(subject, "to_frame"):
        raise TypeError(
            f"figure_or_table is a {type(subject).__name__}; pass a Figure, an Axes, an Animation, "
            "a DataFrame, a Series or a result. A fleet, a site or costs are written by save."
        )
    return subject.to_frame()


def _listed(notes: Any) -> list[str]:
    several = isinstance(notes, list | tuple | np.ndarray)
    return [x if isinstance(x, str) else str(x) for x in (notes if several else [notes]) if x]


def _columns(frame: pd.DataFrame) -> list[Column]:
    """The index, unless it only numbers the rows, and then the columns."""
    index, said = frame.index, _own_words(frame.attrs)
    levels = [(name, index.get_level_values(level)) for level, name in enumerate(index.names)]
    numbered = pd.api.types.is_integer_dtype(index) and index.equals(pd.RangeIndex(len(index)))
    if numbered and not index.name and not frame.columns.empty:
        levels = []
    return [
        # The names of fleets are users' own.
        Column(_name(name), _replaced(cells, {} if name == "fleet" else said))
        for name, cells in (*levels, *frame.items())
    ]


def _own_words(attrs: dict[Any, Any]) -> dict[str, str]:
    """pandas keeps text as plain strings. For the library's own, which a table lists in its
    `attrs`, this gives what is needed to translate them."""
    is_trace = "until" in attrs and isinstance(attrs.get("fleet"), Fleet | Site)
    own = [*attrs.get("said", ()), *(own_causes(attrs["fleet"]) if is_trace else ())]
    said: dict[str, str] = {text: text for text in own if isinstance(text, Text)}
    if isinstance(notes := attrs.get("remarks"), dict):  # a user's table may have its own
        for note, remarks in notes.items():
            said[note] = alias(note, "; ".join(local(remark).rstrip(".") for remark in remarks))
    return said


def _replaced(cells: Iterable[Any], words: Mapping[str, str]) -> list[Any]:
    return [words.get(x, x) if isinstance(x, str) else x for x in cells]


def _name(label: Any) -> str:
    if isinstance(label, tuple):
        return ", ".join(str(part) for part in label if part != "")
    return label if isinstance(label, Text) else "" if label is None else str(label)


def _line(text: str, decimal: str) -> str:
    return re.sub(r"[^\S\u202f]+", " ", local(text, decimal=decimal)).strip()


def _marked(written: str, decimal: str) -> Digits:
    """A number that the library wrote out, with this decimal mark."""
    return Digits(_line(written if isinstance(written, Text) else Digits(written), decimal))


def _decision_columns(frame: pd.DataFrame, decimal: str) -> list[Column]:
    from ..decide import readable

    unitless = frame.copy(deep=False)  # `heading` adds the unit
    unitless.attrs = frame.attrs | {"time_unit": None}
    computed = {_name(name) for name in frame.select_dtypes(float)}
    return [
        Column(name, [Digits(re.sub(r"(?<=\d)[.,](?=\d)", decimal, x)) for x in cells])
        if name in computed
        else Column(name, cells)
        for name, cells in _columns(readable(unitless))
    ]


def _texts(column: Column, decimal: str) -> list[str]:
    """A column for reading: up to six digits, with the decimal points in line where they can be."""
    values = [cell for cell in column.cells if is_number(cell)]
    percent = holds_shares(column)
    plain = [float(x) for x in values if not isinstance(x, Estimate) and math.isfinite(x)]
    largest = max(map(abs, plain), default=0)
    written = (np.format_float_positional(x, 6, fractional=False) for x in plain)
    decimals = max((len(x.split(".")[1]) for x in written), default=0)
    whole = all(x.is_integer() for x in plain) and largest < 1e12
    aligned = whole or (decimals <= 8 and largest < 10.0 ** (7 - decimals))
    thousands = "," if largest >= 1e4 else ""

    def number(cell: Any) -> str:
        if isinstance(cell, Estimate) or percent:
            return describe(cell, percent=percent)
        if isinstance(cell, numbers.Integral) and (whole or not aligned):
            return format(cell, thousands)
        return f"{float(cell) + 0.0:{thousands}.{decimals}f}" if aligned else describe(cell)

    def text(cell: Any) -> str:
        if is_number(cell):
            return _marked(number(cell), decimal)
        if isinstance(cell, Digits):  # written out already, with the right mark
            return cell
        if isinstance(cell, bool | np.bool_):
            return local(term(str(cell)))
        return "" if is_missing(cell) else _line(cell, decimal)

    return [text(cell) for cell in in_words(column)]
