"""Cells as numbers and dates. What is ambiguous is settled once for the file, or asked for.

Cells are grouped by their shape, the text with every digit made 0. A pattern is matched once
for each shape, and arrays do the rest, so a million dates in any mix of styles take seconds.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support.checks import Floats
from .names import DAY
from .tables import Cells

Mask = NDArray[np.bool_]
Quote = Callable[[Any], str]  # a cell's line and value, for messages

MICROSECONDS = 1e6
BLANKS = {"", "-", "--", "–", "—", "n/a", "na", "nan", "nat", "null", "none", "open", "ongoing"}
BLANKS |= {"pending", "abierto", "abierta", "pendiente", "en curso"}

_ZEROS = str.maketrans("123456789", "0" * 9)
_MONTH_NAMES = (
    "january enero,february febrero,march marzo,april abril,may mayo,june junio,july julio,"
    "august agosto,september septiembre setiembre,october octubre,november noviembre,"
    "december diciembre"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for length in (3, 4, 10)
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun|lun|mar|mi[eé]|jue|vie|s[aá]b|dom)[a-z]*\.?,? )?"
_NAME, _DAY, _YEAR = r"(?P<name>[a-z]+)\.?", r"(?P<day>00?)(?:st|nd|rd|th)?", "(?P<year>0000|00)"
_CLOCK = (
    r"(?:(?:t|,? (?:at |a las |- )?)(?P<hour>00?)(?=:| ?[ap])"
    r"(?::(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0{1,6})0*)?)?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?| ?h(?:rs?|s)?\.?)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<zone_hour>00?):?(?P<zone_minute>00)?)?)?"
)
_DATES = [
    re.compile(_WEEKDAY + date + _CLOCK)
    for date in (
        rf"(?P<year>0000)[-/.](?P<month>00?)[-/.]{_DAY}",
        rf"(?P<day>00?)(?P<either>[-/.])(?P<month>00?)[-/.]{_YEAR}",
        rf"{_DAY}(?:[-/.]|\.? (?:de |of )?)?{_NAME}(?:[-/]|,? (?:del? )?)?{_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}(?:[-/]|,? ){_YEAR}",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
    )
]
_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:0+|0{{1,3}}(?:[{group} ']000)+)(?:[{mark}]0*)?|[{mark}]0+)(?:e[-+]?0+)?"
    )
    for mark, group in (".,", ",.")
}
_COMPACT = re.compile(
    r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?)?(?:\.0)?(Z?)"
)
_STOPWATCH = re.compile(r"0+:00:00(?:\.0+)?")


def _clean(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    return " ".join(text.lower().split())


def _translated(texts: Any, table: dict[int, Any]) -> Iterator[str]:
    for i in range(0, len(texts), 10_000):  # translate is slow to start, so it gets many at once
        yield from "\n".join(texts[i : i + 10_000]).translate(table).split("\n")


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and _clean(cell) in BLANKS


def spell_out_dates(cells: Cells) -> Cells:
    """20240131 as 2024-01-31, if every cell is such a date; as numbers they would read wrongly."""
    texts = []
    for cell in cells:
        if match := _COMPACT.fullmatch(str(cell).strip()):
            texts.append("{}-{}-{} {}:{}:{}{}".format(*match.groups("00")))
        elif is_blank(cell):
            texts.append("")
        else:
            return cells
    return np.array(texts, dtype=object)


class Values:
    """Cells sorted by shape, ready to be read as numbers or as dates. NaN marks what cannot be."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        texts = [_clean(cell) if isinstance(cell, str) else "\0" for cell in cells]
        self._texts = np.array(texts, dtype=object)
        codes: dict[str, int] = {}
        kinds = np.array([codes.setdefault(x, len(codes)) for x in _translated(texts, _ZEROS)])
        groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
        self._shapes = dict(zip(codes, groups, strict=True))
        self.blank = self._having(BLANKS.__contains__)
        self._stored = self._having("\0".__eq__) & [not isinstance(cell, str) for cell in cells]

    def _having(self, test: Callable[[str], Any]) -> Mask:
        mask = np.zeros(self.cells.size, dtype=bool)
        for shape, rows in self._shapes.items():
            mask[rows] = bool(test(shape))
        return mask

    def mostly_dates(self) -> bool:
        dates = self._having(_match_date)
        numbers = self._stored | self._having(
            lambda s: any(n.fullmatch(s) for n in _NUMBERS.values())
        )
        return bool(dates.sum() >= numbers.sum())

    def numbers(self, decimal: str | None, delimiter: str, quote: Quote) -> Floats:
        """The cells as numbers, with one decimal mark throughout."""
        fits = {mark: self._having(pattern.fullmatch) for mark, pattern in _NUMBERS.items()}
        either = np.flatnonzero(fits["."] & fits[","] & self._having(re.compile("[.,]").search))
        for row in either:  # nobody writes 0.125 for a hundred and twenty-five
            if lead := re.match(r"[-+]?0([.,])", self._texts[row]):
                fits["," if lead[1] == "." else "."][row] = False
        if decimal is None:
            points, commas = (fits["."] & ~fits[","]).sum(), (fits[","] & ~fits["."]).sum()
            doubtful = [row for row in either if delimiter == ";" or "," in self._texts[row]]
            if doubtful and not points and not commas:
                raise ValueError(
                    f"{quote(doubtful[0])} may have a decimal mark or a thousands mark; "
                    'pass decimal="." or decimal=",".'
                )
            decimal = "," if commas > points else "."
        plain = str.maketrans(decimal, ".", " '" + ("," if decimal == "." else "."))
        values = np.full(self.cells.size, np.nan)
        values[self._stored] = self.cells[self._stored]
        values[fits[decimal]] = list(map(float, _translated(self._texts[fits[decimal]], plain)))
        return np.where(np.abs(values) < 1e100, values, np.nan)

    def stopwatch_seconds(self) -> Floats:
        """Durations written as h:mm:ss."""
        values, rows = np.full(self.cells.size, np.nan), self._having(_STOPWATCH.fullmatch)
        parts = np.array([text.split(":") for text in self._texts[rows]], dtype=float)
        values[rows] = parts.reshape(-1, 3) @ [3600, 60, 1]
        return values

    def dates(self, dayfirst: bool | None, quote: Quote) -> "Dates":
        """The cells as dates, with day or month first throughout."""
        size = self.cells.size
        fields = {name: np.zeros(size, dtype=np.int32) for name in (*_FIELDS, "micro", "offset")}
        either, short, zoned, timed = np.zeros((4, size), dtype=bool)
        for rows, match, found in self._date_fields():
            for name, values in found.items():
                fields[name][rows] = values
            either[rows], short[rows] = "either" in match.re.groupindex, len(match["year"]) == 2
            zoned[rows], timed[rows] = bool(match["utc"] or match["sign"]), bool(match["hour"])
        year, month, day, hour, minute, second = (fields[name] for name in _FIELDS)
        if dayfirst is None:
            doubtful = np.flatnonzero(either & short)
            if (
                doubtful.size
                and np.ptp(day[doubtful]) < np.ptp(year[doubtful]) > 1
                and month.max() < 13
            ):
                raise ValueError(
                    f"{quote(doubtful[0])} may have its year first; write years with four digits, "
                    "or pass dayfirst= if the year is last."
                )
            dayfirst = _settle_order(either, day, month, quote)
        if dayfirst is False:
            day, month = np.where(either, month, day), np.where(either, day, month)
        year = np.where(short, year + np.where(year < 69, 2000, 1900), year)
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (day - 1)
        seconds = hour * 3600 + minute * 60 + second
        # Years outside this range are slips, or stand for "no date".
        valid = (year > 1900) & (year < 2200) & (month >= 1) & (month <= 12)
        valid &= (days.astype("datetime64[M]") == months) & (minute < 60) & (second < 60)
        valid &= (seconds <= DAY) & (np.abs(fields["offset"]) <= 14 * 60)
        seconds = days.astype(float) * DAY + seconds - fields["offset"] * 60
        times = np.where(valid, seconds * MICROSECONDS + fields["micro"], np.nan)
        return Dates(times, zoned, timed, dayfirst)

    def _date_fields(self) -> Iterator[tuple[Any, re.Match[str], dict[str, Any]]]:
        for shape, rows in self._shapes.items():
            if match := _match_date(shape):
                letters = self._texts[rows].astype(f"U{len(shape)}").view(np.int32)
                yield rows, match, _read_fields(match, letters.reshape(rows.size, -1))


@dataclass(frozen=True)
class Dates:
    """Microseconds since 1970, which floats hold exactly; in UTC where a cell is `zoned`."""

    times: Floats
    zoned: Mask
    timed: Mask
    dayfirst: bool | None


def _match_date(shape: str) -> re.Match[str] | None:
    for pattern in _DATES:
        match = pattern.fullmatch(shape)
        if match and match.groupdict().get("name", "may") in _MONTHS:
            return match
    return None


def _read_fields(match: re.Match[str], letters: NDArray[np.int32]) -> dict[str, Any]:
    def number(group: str) -> Any:
        begin, end = match.span(group)
        return (letters[:, begin:end] - ord("0")) @ 10 ** np.arange(end - begin)[::-1]

    named = "name" in match.re.groupindex
    fields = {x: _MONTHS[match["name"]] if named and x == "month" else number(x) for x in _FIELDS}
    if match["half"]:
        hour, afternoon = fields["hour"], match["half"] == "p"
        late = hour if afternoon else 99  # 13:00 PM is clear enough; 13:00 AM is not
        fields["hour"] = np.where(hour > 12, late, hour % 12 + 12 * afternoon)
    offset = number("zone_hour") * 60 + number("zone_minute")
    fields["offset"] = -offset if match["sign"] == "-" else offset
    fields["micro"] = number("fraction") * 10 ** (6 - len(match["fraction"] or ""))
    return fields


def _settle_order(either: Mask, first: Any, second: Any, quote: Quote) -> bool | None:
    """Whether the day comes first; None where it makes no difference."""
    days = np.flatnonzero(either & (first > 12) & (first <= 31) & (second <= 12))
    months = np.flatnonzero(either & (second > 12) & (second <= 31) & (first <= 12))
    if days.size and months.size:
        raise ValueError(
            f"{quote(days[0])} has the day first, but {quote(months[0])} has the month first; "
            "write all dates one way."
        )
    if days.size or months.size:
        return bool(days.size)
    if (open_ := np.flatnonzero(either & (first != second) & (first <= 12) & (second <= 12))).size:
        raise ValueError(
            f"{quote(open_[0])} may have the day or the month first, and no date in the file "
            "settles it; pass dayfirst=True or dayfirst=False."
        )
    return None


def as_timestamps(times: Floats, zoned: bool) -> pd.DatetimeIndex:
    stamps = np.where(np.isfinite(times), times, 0).astype(np.int64).astype("datetime64[us]")
    return pd.DatetimeIndex(stamps, tz="UTC" if zoned else None).where(np.isfinite(times))
