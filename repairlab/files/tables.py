"""A table whose rows remember their line, and how its header and its data are found."""

import numbers
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from .._support.checks import Mask, shown
from .._support.language import joined, say
from .._support.limits import MAX_FILE_BYTES, MAX_FILE_ROWS
from .columns import Column
from .dates import spelled_out
from .names import (
    Vocabulary,
    as_list,
    known_words,
    listing,
    named,
    unaccented,
    unit_hinted,
    unit_named,
)
from .shapes import kind_of, shape_of

IsHeader = Callable[[list[str]], int]  # how much a row looks like the header: 0 or False if not

HEADER_SEARCH_ROWS = 200
_TOTALS = known_words("total", ",")
_FORMAT = re.compile(
    r"[(\[]\D*[)\]]|.*\b([yaj]{2,4}|[dtgzh]{2})[-/.:]mm\b.*|mm+[-/.]dd.*|string|text|float|int(eger)?",
    re.IGNORECASE,
)
_NO_CONCEPTS = Vocabulary({})


class Field(Column):
    """A table's column, whose cells are loaded when they are first wanted. An argument can call it
    by its `name`: its heading, or its number from 1 if that is blank or occurs twice."""

    def __init__(self, table: "Table", index: int) -> None:
        heading = table.headings[index]
        self.index, self.heading = index, heading or f"column {index + 1}"
        self.name = heading if heading and table.headings.count(heading) == 1 else index + 1
        self.usual_mark = "," if table.delimiter == ";" else "."
        # The table is not kept, or the cycle would hold its cells in memory.
        self._load, self._lines = table.load, table.lines
        self._where = f"{table.name}, {table.place}"

    @cached_property
    def _cells(self) -> Column:
        return self._load(self.index)

    @cached_property
    def text(self) -> Any:
        return self._cells.text

    @cached_property
    def stored(self) -> Mask:  # type: ignore[override]
        return self._cells.stored

    def cite(self, row: Any) -> str:
        return f"{self._where} {shown(self._lines[row])}: {self._cells.cite(row)}"

    @cached_property
    def spelled_kind(self) -> str:
        """Its `kind`, if numbers like 20240131 count as dates."""
        return spelled_out(self.sample).kind if self.kind in ("number", "text") else self.kind


@dataclass
class Table:
    """Columns under `headings`, each made by `load` when it is first wanted.

    `lines` has the `place` of each row in the file, and `remarks` those of the rows that are not
    data. `overflow` has, by line, any cells that lie beyond the last heading.
    """

    name: str
    headings: list[str]
    load: Callable[[int], Column]
    lines: Any
    place: str = say("row")
    headed: bool = True
    delimiter: str = ""
    guessed_encoding: str | None = None
    frame: pd.DataFrame | None = None
    remarks: list[int] = field(default_factory=list)
    overflow: dict[int, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def fields(self) -> list[Field]:
        return [Field(self, index) for index in range(len(self.headings))]

    def called(self, argument: str, given: Any) -> list[Field]:
        """The columns that an argument names, by heading or by number from 1."""
        chosen = []
        for name in as_list(given):
            found = named(name, self.headings)
            if not found and isinstance(name, numbers.Integral) and not isinstance(name, bool):
                found = [int(name) - 1] * (0 < int(name) <= len(self.headings))
            if len(found) != 1:
                problem = f"{len(found)} columns called" if found else "no column"
                raise ValueError(
                    f"{self.name} has {problem} {shown(name)} for {argument}=; its columns are "
                    f"{listing(self.headings)}. Pass a name that occurs once, or a number from 1."
                )
            chosen.append(self.fields[found[0]])
        return chosen

    def at(self, row: Any) -> str:
        return joined(" ", [self.place, shown(self.lines[row])])

    def complaint(self, bad: Mask, problem: Callable[[int], str]) -> str:
        """What is wrong with the first bad row, how many there are, and where the next ones are."""
        rows = np.flatnonzero(bad)
        more = ", ".join(map(self.at, rows[1:6])) + (", …" if rows.size > 6 else "")
        if more:
            more = f" {rows.size:,} rows are bad, that and {rows.size - 1:,} more: {more}."
        return f"{self.name}, {self.at(rows[0])}: {problem(rows[0])}{more}"

    def refuse(self, bad: Mask, problem: Callable[[int], str]) -> None:
        """Raise if any row is bad."""
        if bad.any():
            raise ValueError(self.complaint(bad, problem))

    def too_wide(self) -> Mask:
        """The rows with cells beyond the last heading."""
        return np.isin(self.lines, list(self.overflow))

    def beyond(self, row: int) -> str:
        """What to say of a row that is too wide."""
        return (
            f"{shown(self.overflow[self.lines[row]])} lies beyond the {len(self.headings)} "
            "columns of the header; name that column, or put quotes round a value that holds "
            "the separator."
        )


def check_bytes(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"{name} holds {size:,} bytes, past the limit of {MAX_FILE_BYTES:,}; "
            "drop the columns that are not needed, or split it by period."
        )


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_FILE_ROWS:
        raise ValueError(f"{name} is past the limit of {MAX_FILE_ROWS:,} rows; split it by period.")


class Header(NamedTuple):
    """How much it looks like the wanted one, and how many rows agree with its width; the place of
    the `first` row of data; and the `headings`, which are blank if the file has none."""

    score: int
    agreement: int
    first: int
    headings: list[str]


def _filled(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip())]


def _values(cells: Sequence[str]) -> dict[int, str]:
    """The kind of each cell that holds a number or a time."""
    kinds = map(kind_of, map(shape_of, cells))
    return {i: kind for i, kind in enumerate(kinds) if kind not in ("text", "blank")}


def find_header(top: list[list[str]], is_header: IsHeader) -> Header:
    """The row that `is_header` likes best; failing that, the likeliest header."""
    top = [[cell.strip() for cell in row] for row in top]
    widths = [len(_filled(row)) for row in top]
    if not any(widths):
        return Header(0, 0, len(top), [])
    # "Start, 2024-01-01, End, 2024-12-31" is a title, for all its words.
    scores = [is_header(row) if any(row) and not _values(row) else 0 for row in top]
    if score := max(scores):
        # Of rows as good as each other, titles come before the header, and repeats after data.
        place = scores.index(score)
        data = next((i for i in range(place, len(top)) if _values(top[i])), place + 1)
        place = max(i for i in range(place, data) if scores[i] == score)
        below = sum(len(row) == len(top[place]) for row in top[place:])
        return Header(score, below * (len(top[place]) > 1), place + 1, top[place])
    usual, rows = max(Counter(filter(None, widths)).items(), key=lambda x: x[::-1])
    place = next(i for i, width in enumerate(widths) if width >= usual)
    agreement = rows * (usual > 1 and len(top[place]) >= max(widths))
    # A header with a blank cell is narrower than its data, and a first row may lack a value.
    while _values(top[place]) and place and 2 * widths[place - 1] > usual:
        place -= 1
    row, values = top[place], _values(top[place])
    following = next((_values(x) for x in top[place + 1 :] if any(x)), values)
    alike = all(values.get(i) == kind or not any(row[i : i + 1]) for i, kind in following.items())
    if values and (alike or "date" in values.values() or len(values) == widths[place]):
        return Header(0, agreement, place, [""] * max(map(len, top[place:])))
    return Header(0, agreement, place + 1, row)


def table_below(name: str, header: Header, columns: list[Column], lines: Any) -> Table:
    """The table of these cells, without blank rows, comments, units and a total."""
    if not header.headings:
        raise ValueError(f"{name} is empty; pass a file with a header and rows of data.")
    headings, remarks = header.headings, []

    def cells(row: Any) -> list[str]:
        return [column[row] for column in columns]

    first = pc.utf8_trim_whitespace(columns[0].text)
    for column in columns[1:]:
        if pc.any(empty := pc.equal(first, "")).as_py():
            first = pc.if_else(empty, pc.utf8_trim_whitespace(column.text), first)
    data = np.array(pc.not_equal(first, ""))
    suspect = pc.or_(pc.starts_with(first, "# "), pc.starts_with(first, "```"))
    suspect = pc.or_(suspect, pc.equal(first, "".join(_filled(headings)[:1])))
    for row in np.flatnonzero(data & np.asarray(suspect)):
        filled = _filled(cells(row))
        if filled == _filled(headings) or not (_values(filled) or filled[0] in headings):
            data[row] = False
            remarks += [row] * (filled != ["```"])
    for row in np.flatnonzero(data)[:3]:
        if not _is_subheader(below := cells(row)):
            break
        headings, data[row] = _with_subheader(headings, below), False
        remarks.append(row)
    rows = np.flatnonzero(data)
    end = _end_of_data(rows, cells, first, wide=len(_filled(headings)) > 1)
    remarks, rows = [*remarks, *rows[end:]], rows[:end]
    headed = any(headings)
    return Table(
        name,
        headings if headed else [f"column {i + 1}" for i in range(len(headings))],
        columns.__getitem__ if rows.size == data.size else lambda i: columns[i].take(rows),
        lines[rows],
        headed=headed,
        remarks=sorted(lines[remarks].tolist()),
    )


def _end_of_data(rows: Any, cells: Callable[[int], list[str]], first: Any, wide: bool) -> int:
    """How many of these rows come before a total, or before a footer below a blank row."""
    end, gaps = rows.size, np.flatnonzero(np.diff(rows) > 1) + 1
    for gap in gaps[gaps >= end - 10][::-1] if wide else ():
        if all(len(x := _filled(cells(row))) == 1 and " " in x[0] for row in rows[gap:]):
            end = gap
    last = first[rows[end - 1]].as_py() if end else ""
    # A word that begins several rows is a kind of row, and no total.
    total = unaccented(last).lower().strip(": ") in _TOTALS
    return end - (total and pc.sum(pc.equal(first, last)).as_py() == 1)


def _is_subheader(cells: list[str]) -> bool:
    """A row of units or formats, a rule, or the lower half of a header."""
    filled = _filled(cells)
    meanings = map(_NO_CONCEPTS.meaning, filled)
    timely = any(x.marks & {"date", "time"} and not x.unknown for x in meanings)
    formal = any(unit_named(text) or _FORMAT.fullmatch(text) for text in filled)
    return not _values(cells) and (timely or formal or not re.search(r"\w", "".join(filled)))


def _with_subheader(headings: list[str], cells: list[str]) -> list[str]:
    """A heading that spans columns takes on what each is called, and any heading its unit."""
    joined, above = [], ""
    for heading, cell, after in zip_longest(headings, cells, headings[1:], fillvalue="…"):
        above = heading or above
        spans = not heading or not after or headings.count(heading) > 1
        if spans and cell.isalpha() and cell != above:
            heading = f"{above} {cell}".strip()
        elif heading and unit_named(cell) and not unit_hinted(heading):
            heading = f"{heading} ({unit_named(cell)})"
        joined.append(heading)
    return joined
