"""Columns as dates, in any mix of styles, with the day or the month first throughout."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._support.checks import Floats, Mask
from .._support.units import DAY
from .columns import Column, Unsettled
from .names import unaccented
from .shapes import COMPACT_DATE, MONTHS, ZONES, match_date

MICROSECONDS = 1e6
DAY_LENGTH = DAY * MICROSECONDS
_COMPACT = r"^\s*((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?)?(?:\.0)?(Z?)\s*$"
# A spreadsheet shows April 2005, which was typed as Apr-05, as 5-Apr.
_MONTH_ONLY = (
    r"(?P<year>\d{4})(?P<month>)",
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)",
    r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
    r"(?P<month>[a-z]+)\.?[-/ ](?:de |')?(?P<year>\d{4}|\d\d)",
    r"(?P<year>\d{4}|\d\d?)[-/ ](?P<month>[a-z]+)\.?",
)


class Dates(NamedTuple):
    """Microseconds since 1970, which floats hold exactly; NaN where a cell is no date.

    Times are in UTC where a cell is `zoned`, and its `offset` is then in minutes. A cell is
    `timed` if it has a time of day, and `blank` also if it is all zeros, like 00.00.0000.
    """

    times: Floats
    blank: Mask
    zoned: Mask
    offset: Any
    timed: Mask
    dayfirst: bool | None


def spelled_out(column: Column) -> Column:
    """20240131 as 2024-01-31, if every cell is such a date; as numbers they would read wrongly."""
    if not (compact := column.having(COMPACT_DATE)).any():
        return column
    compact &= np.asarray(pc.match_substring_regex(column.plain, _COMPACT))
    if not (compact | column.blank).all():
        return column
    text = pc.replace_substring_regex(column.plain, _COMPACT, r"\1-\2-\3 \4:\5:\6\7")
    return column.like(pc.replace_substring_regex(text, " ::|:(Z?)$", r"\1"))


def with_clock(parts: Sequence[Column]) -> Column:
    """One column from several, such as a date and its time of day, or a year, month and day."""
    if len(parts) == 1:
        return parts[0]
    parts = [spelled_out(part) for part in parts]
    texts = [pc.if_else(part.blank, "", pc.utf8_trim_whitespace(part.plain)) for part in parts]
    if len(parts) == 2 and parts[0].kind in ("date", "blank"):
        # A spreadsheet gives a date a midnight, and a time of day the date of its calendar's start.
        day = pc.replace_substring_regex(texts[0], r"[ T](0?0:00(:00)?(\.0+)?|12:00(:00)? AM)$", "")
        clock = pc.replace_substring_regex(
            _as_clock(parts[1], texts[1]), r"\S*(1899|1900)\S* ?", ""
        )
        unset = parts[0].blank | np.asarray(pc.match_substring_regex(day, r"^[-0./]+$"))
        midnight = np.asarray(pc.match_substring_regex(clock, r"^([0:.]*|12:00(:00)? AM)$"))
        texts = [day, pc.if_else(unset & midnight, "", clock)]
    elif len(parts) > 2 and parts[0].kind == "number":
        day = pc.utf8_trim(_joined(texts[:3], "-"), "-")
        if len(parts) > 4:
            clock = _joined([pc.utf8_lpad(x, 2, "0") for x in texts[3:]], ":")
            texts = [day, pc.if_else(parts[3].blank, "", clock)]
        else:
            texts = [day, *map(_as_clock, parts[3:], texts[3:])]
    whole = parts[0].like(_joined(texts, " "))
    whole.heading = " + ".join(part.heading for part in parts)
    return whole


def _joined(texts: Sequence[Any], mark: str) -> Any:
    return pc.binary_join_element_wise(*texts, pa.scalar(mark, pa.large_string()))


def _as_clock(column: Column, text: Any) -> Any:
    """Times of day that are numbers: shares of a day, whole hours, 830 or 083000."""
    if column.kind != "number":
        return text
    if column.having("^0{5,6}$").sum() > (~column.blank).sum() / 2:
        padded = pc.if_else(column.blank, "", pc.utf8_lpad(text, 6, "0"))
        return pc.replace_substring_regex(padded, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
    values = column.numbers("," if column.having(",").any() else ".")
    known = np.nan_to_num(values).clip(-1, 9999)
    if known.max() < 1:
        seconds = np.round(known * DAY)
    elif (known % 1).any():
        return text
    else:
        seconds = known * 3600 if known.max() <= 24 else known // 100 * 3600 + known % 100 * 60
    values[(known < 0) | (known % 100 > 59)] = np.nan
    codes, distinct = pd.factorize(seconds.astype(int))
    clocks = [f"{x // 3600}:{x // 60 % 60:02}:{x % 60:02}" for x in distinct]
    return pc.if_else(np.isnan(values), text, pa.array(clocks, text.type).take(codes))


def read_dates(column: Column, dayfirst: bool | None = None) -> Dates:
    fields = np.zeros((8, len(column)), np.int32)
    matched, either, short, zoned, timed = np.zeros((5, len(column)), bool)
    for match, rows, digits in column.digits(match_date):
        for field, values in zip(fields, _read_fields(match, digits), strict=True):
            field[rows] = values
        either[rows], short[rows] = "either" in match.re.groupindex, len(match["year"]) == 2
        zoned[rows], timed[rows] = bool(match["zone"] or match["sign"]), bool(match["hour"])
        matched[rows] = True
    year, month, day, hour, minute, second, micro, offset = fields
    blank = column.blank | (matched & (year + month + day + hour + minute == 0))
    if dayfirst is None:
        either &= ~blank
        dayfirst = _settle_order(column, either, day, month, year, short)
    if dayfirst is False:
        day, month = np.where(either, month, day), np.where(either, day, month)
    year = np.where(short, year + np.where(year < 69, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    seconds = hour * 3600 + minute * 60 + second
    # Years outside this range are slips, or stand for "no date".
    valid = (year > 1900) & (year < 2200) & (month >= 1) & (month <= 12)
    valid &= (days.astype("datetime64[M]") == months) & (minute < 60) & (second < 60)
    valid &= (seconds <= DAY) & (np.abs(offset) <= 14 * 60)
    seconds = days.astype(float) * DAY + seconds - offset * 60
    times = np.where(valid, seconds * MICROSECONDS + micro, np.nan)
    return Dates(times, blank, zoned, offset, timed, dayfirst)


def _read_fields(match: re.Match[str], digits: Any) -> tuple[Any, ...]:
    def number(group: str) -> Any:
        begin, length = match.string.count("0", 0, match.start(group)), len(match[group] or "")
        return digits[:, begin : begin + length] @ 10 ** np.arange(length)[::-1]

    year, day, hour, minute, second = map(number, ("year", "day", "hour", "minute", "second"))
    month = MONTHS[match["name"]] if "name" in match.re.groupindex else number("month")
    if match["half"]:
        afternoon = match["half"] == "p"
        late = hour if afternoon else 99  # 13:00 PM is clear enough; 13:00 AM is not
        hour = np.where(hour > 12, late, hour % 12 + 12 * afternoon)
    micro = number("fraction") * 10 ** (6 - len(match["fraction"] or ""))
    offset = number("zone_hour") * 60 + number("zone_minute")
    offset = 60 * ZONES.get(match["zone"], 0) + (-offset if match["sign"] == "-" else offset)
    return year, month, day, hour, minute, second, micro, offset


def _settle_order(
    column: Column, either: Mask, first: Any, second: Any, year: Any, short: Mask
) -> bool | None:
    """Whether the day comes first; None where it makes no difference."""
    doubtful = np.flatnonzero(either & short)
    if doubtful.size and np.ptp(first[doubtful]) < np.ptp(year[doubtful]) > 1 and second.max() < 13:
        raise ValueError(
            f"{column.cite(doubtful[0])} may have its year first; write years with four digits, "
            "or pass dayfirst= if the year is last."
        )
    days = np.flatnonzero(either & (first > 12) & (first <= 31) & (second <= 12))
    months = np.flatnonzero(either & (second > 12) & (second <= 31) & (first <= 12))
    if days.size and months.size:
        raise Unsettled(
            f"{column.cite(days[0])} has the day first, but {column.cite(months[0])} has the "
            "month first; write all dates one way.",
            **{"dayfirst": days.size > months.size} if days.size != months.size else {},
        )
    if days.size or months.size:
        return bool(days.size)
    if (open_ := np.flatnonzero(either & (first != second) & (first <= 12) & (second <= 12))).size:
        raise Unsettled(
            f"{column.cite(open_[0])} may have the day or the month first, and no date in the "
            "file settles it; pass dayfirst=True or dayfirst=False.",
            # Days change more often than months.
            dayfirst=np.unique(first[either]).size >= np.unique(second[either]).size,
        )
    return None


def read_months(column: Column, last: bool) -> Floats:
    """When each month, like Nov-96, or each year begins, or else ends; NaN for other cells."""

    def bound(text: str) -> float:
        text = unaccented(text).lower()
        match = next(filter(None, (re.fullmatch(x, text) for x in _MONTH_ONLY)), None)
        if match is None:
            return np.nan
        year, name = int(match["year"]), match["month"]
        year += 0 if year > 99 else 2000 if year < 69 else 1900
        month = int(name) if name.isdigit() else MONTHS.get(name or "jan", 0)
        if not (1900 < year < 2200 and 1 <= month <= 12):
            return np.nan
        months = (year - 1970) * 12 + month - 1 + last * (1 if name else 12)
        return float(np.datetime64(months, "M").astype("datetime64[us]").astype(np.int64))

    return column.each(bound)


def as_timestamps(times: Floats, zoned: bool) -> pd.DatetimeIndex:
    stamps = np.where(np.isfinite(times), times, np.nan).astype("datetime64[us]")
    return pd.DatetimeIndex(stamps, tz="UTC" if zoned else None)
