"""A column of cells, read as names, numbers, durations or truth values.

Cells are held as Arrow text and grouped by shape, so that arrays do all the work on the rows.
What is ambiguous is settled once for the column, or asked for.
"""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._support.checks import Floats, Mask, shown
from .names import known_words, name_key, tidy, unaccented
from .shapes import BLANKS, NUMBERS, digit_seconds, kind_of, shape_of

_SAMPLE, _FEW = 400, 40
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_NOT_DIGITS = bytes(set(range(256)) - set(b"0123456789"))
_TRUTHS = dict.fromkeys(known_words("true"), 1.0) | dict.fromkeys(known_words("false"), 0.0)
_CURRENCY = r"\p{Sc}|^\s*(R|US|[A-Z]{3})\s*\p{Sc}|^\s*[A-Z]{3}\s|\s([A-Z]{3}|lei)\s*$"


class Unsettled(ValueError):
    """The file leaves something open. `guess` holds the arguments that probably settle it."""

    def __init__(self, message: str, **guess: Any) -> None:
        super().__init__(message)
        self.guess = guess


def cell_text(value: Any) -> str:
    """A stored value as text. Midnight becomes a bare date."""
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).removesuffix(" 00:00:00")


class Column:
    """`text` has every cell. Those that were `stored` as numbers have a decimal point, whatever
    the rest have. `cite` tells where a row is, and `usual_mark` is the decimal mark that goes with
    the separator of the file."""

    heading, usual_mark = "", "."

    def __init__(self, text: Any, stored: Mask | None = None) -> None:
        text = pc.cast(text, pa.large_string()).fill_null("")
        self.text = text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
        self.stored = np.zeros(len(text), bool) if stored is None else stored
        self.cite: Callable[[Any], str] = lambda row: shown(text[int(row)].as_py())

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Column":
        """From Python's own values, as a workbook or a DataFrame holds them."""
        values = list(values)
        stored = np.array(
            [type(value) is int or isinstance(value, float | np.number) for value in values], bool
        )
        texts = [cell_text(value).encode(errors="replace") for value in values]
        return cls(pa.array(texts, pa.large_binary()), stored)

    @classmethod
    def stacked(cls, columns: Sequence["Column"]) -> "Column":
        """Columns of one length end to end, so that what one settles holds for all."""
        text = pa.concat_arrays([column.text for column in columns])
        whole = columns[0].like(text, np.concatenate([column.stored for column in columns]))
        whole.cite = lambda row: columns[row // len(columns[0])].cite(row % len(columns[0]))
        return whole

    def like(self, text: Any, stored: Mask | None = None) -> "Column":
        """Other cells for the same rows."""
        column = Column(text, stored)
        column.heading, column.usual_mark, column.cite = self.heading, self.usual_mark, self.cite
        return column

    def take(self, rows: Any) -> "Column":
        column = self.like(self.text.take(rows), self.stored[rows])
        column.cite = lambda row: self.cite(rows[row])
        return column

    @cached_property
    def sample(self) -> "Column":
        """A few hundred cells, from the same rows of every column."""
        return Column(self.text[:: self.step], self.stored[:: self.step])

    @property
    def step(self) -> int:
        """How many rows lie between those of the sample."""
        return len(self) // _SAMPLE + 1

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, row: Any) -> str:
        return self.text[int(row)].as_py().strip()

    def quote(self, row: int) -> str:
        cell = self[row]
        return f"{self.heading} is {cell if self.stored[row] and cell else shown(cell)}"

    @cached_property
    def kind(self) -> str:
        """What most filled cells hold: "number", "date", "clock", "duration", "text" or "blank"."""
        filled = np.flatnonzero(pc.binary_length(self.text).to_numpy())
        codes, shapes = Column(self.text.take(filled[:: filled.size // _SAMPLE + 1]))._shapes
        kinds = Counter[str]()
        for shape, count in zip(shapes, np.bincount(codes).tolist(), strict=True):
            kinds[kind_of(shape)] += count
        del kinds["blank"]
        return max(kinds, key=lambda kind: (kinds[kind], kind != "text"), default="blank")

    @cached_property
    def plain(self) -> Any:
        """The text, with wide digits and odd spaces made the usual ones."""
        return self.text if _bytes(self.text)[1].isascii() else pc.utf8_normalize(self.text, "NFKC")

    @cached_property
    def _shapes(self) -> tuple[Any, list[str]]:
        offsets, data = _bytes(self.plain)
        buffers = pa.py_buffer(offsets), pa.py_buffer(data.translate(_ZEROS))
        shapes = pa.LargeStringArray.from_buffers(len(self), *buffers).dictionary_encode()
        return shapes.indices.to_numpy(), [shape_of(x) for x in shapes.dictionary.to_pylist()]

    def _passing(self, test: Callable[[str], Any]) -> Mask:
        """The cells whose shape passes this test."""
        codes, shapes = self._shapes
        passed = np.array([bool(test(shape)) for shape in shapes], bool)
        return passed[codes] if passed.any() != passed.all() else np.full(len(self), passed.any())

    def having(self, pattern: str) -> Mask:
        """The cells in whose shape this pattern is found."""
        return self._passing(re.compile(pattern).search)

    def holding(self, kind: str) -> Mask:
        return self._passing(lambda shape: kind_of(shape) == kind)

    def digits(self, parse: Callable[[str], Any]) -> Iterator[tuple[Any, Any, Any]]:
        """For each shape that `parse` makes something of: that, the rows, and their digits."""
        codes, shapes = self._shapes
        order = np.argsort(codes.astype(np.min_scalar_type(len(shapes))), kind="stable")
        for shape, rows in zip(shapes, np.split(order, np.bincount(codes).cumsum()), strict=False):
            if parsed := parse(shape):
                digits = _bytes(self.plain.take(rows))[1].translate(None, _NOT_DIGITS)
                yield parsed, rows, np.frombuffer(digits, np.uint8).reshape(rows.size, -1) - 48

    @cached_property
    def blank(self) -> Mask:
        """Cells that are empty, or say something like "n/a" or "open"."""
        return self._passing(BLANKS.__contains__)

    @cached_property
    def names(self) -> tuple[Any, list[str]]:
        """Each row's place among the distinct cells, and those, tidied."""
        encoded = self.text.dictionary_encode()
        return encoded.indices.to_numpy(), [tidy(x) for x in encoded.dictionary.to_pylist()]

    def each(self, function: Callable[[str], Any], dtype: Any = None) -> Any:
        """What the function makes of each cell, tidied. It is called once for each distinct one."""
        codes, names = self.names
        return np.array(list(map(function, names)), dtype)[codes]

    @cached_property
    def few_values(self) -> list[str]:
        """The distinct filled cells, if they are as few as those of a state or a category."""
        few = all(len(text.unique()) <= _FEW for text in (self.text[:2_000], self.text))
        return list(dict.fromkeys(filter(None, self.names[1]))) if few else []

    def among(self, values: Sequence[Any]) -> Mask:
        """The cells that are one of these values, whatever the case and the spaces."""
        (codes, names), keys = self.names, {name_key(cell_text(value)) for value in values}
        found = np.array([name_key(name) in keys for name in names], bool)
        if amounts := [value for value in values if type(value) in (int, float)]:
            found |= np.isin(Column.of(names).numbers("."), amounts)
        return found[codes]

    def truths(self) -> Floats:
        """1 for TRUE or yes, 0 for FALSE or no, and NaN for the rest."""
        return self.each(lambda name: _TRUTHS.get(unaccented(name).lower(), np.nan))

    def seconds(self) -> Floats:
        """Durations that state their units, such as 1:30 (h:mm) or "2 days"; NaN for the rest."""
        values = np.full(len(self), np.nan)
        for worth, rows, digits in self.digits(digit_seconds):
            values[rows] = np.round(digits @ np.array(worth), 9)
        if re.search(r"(?<![:a-z])(mm?|min):s", self.heading.lower()):  # as in "took (mm:ss)"
            values[self.having("^0+:00$")] /= 60
        return values

    def numbers(self, decimal: str | None = None, *, money: bool = False) -> Floats:
        """The cells as numbers, with one decimal mark throughout; NaN for the rest."""
        if money:
            bare = pc.replace_substring_regex(self.plain, _CURRENCY, "")
            return self.like(bare, self.stored).numbers(decimal)
        fits = {mark: self.having(pattern) for mark, pattern in NUMBERS.items()}
        stored = self.stored & fits["."]
        fits = {mark: fit & ~stored for mark, fit in fits.items()}
        either = fits["."] & fits[","] & self.having("[.,]")
        # Nobody writes 0.125 for a hundred and twenty-five.
        small = np.flatnonzero(either & self.having("^[-+]?0[.,]"))
        for mark, other in (".,", ",."):
            zero = pc.match_substring_regex(self.plain.take(small), rf"^\s*[-+−]?0[{mark}]")
            fits[other][small[np.asarray(zero)]] = False
        decimal = decimal or self._decimal_mark(fits, either)
        values = np.full(len(self), np.nan)
        for mark, rows in ((".", stored), (decimal, fits[decimal])):
            text = self.plain if rows.all() else self.plain.filter(rows)
            if _bytes(text)[1].translate(None, b"0123456789-eE" + b"." * (mark == ".")):
                text = pc.replace_substring_regex(text, rf"[^-−0-9eE{mark}]", "")
                text = pc.replace_substring(pc.replace_substring(text, "−", "-"), mark, ".")
            values[rows] = pc.cast(text, pa.float64()).to_numpy()
        return np.where(np.abs(values) < 1e100, values, np.nan)

    def _decimal_mark(self, fits: dict[str, Mask], either: Mask) -> str:
        points, commas = (fits["."] & ~fits[","]).sum(), (fits[","] & ~fits["."]).sum()
        doubtful = either if self.usual_mark == "," else either & self.having(",")
        if doubtful.any() and not points and not commas:
            raise Unsettled(
                f"{self.cite(np.argmax(doubtful))} may have a decimal mark or a thousands mark; "
                'pass decimal="." or decimal=",".',
                decimal=self.usual_mark,
            )
        return "," if commas > points else "."


def _bytes(text: Any) -> tuple[Any, bytes]:
    """Where each cell begins, and the bytes of them all."""
    if not len(text):
        return np.zeros(1, np.int64), b""
    _, offsets, data = text.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset)
    return offsets - offsets[0], data[offsets[0] : offsets[-1]].to_pybytes() if data else b""
