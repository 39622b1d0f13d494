"""Columns as dates, in any mix of styles, with the day or the month first throughout."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._support.checks import Floats
from .._support.units import DAY
from .columns import Column, Mask, Unsettled
from .shapes import COMPACT_DATE, MONTHS, match_date

MICROSECONDS = 1e6
_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_COMPACT = r"^\s*((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?)?(?:\.0)?(Z?)\s*$"


@dataclass(frozen=True)
class Dates:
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
    filled = ~column.blank
    if not filled.any() or not column.having(COMPACT_DATE.fullmatch)[filled].all():
        return column
    if not np.asarray(pc.match_substring_regex(column.plain, _COMPACT))[filled].all():
        return column
    text = pc.replace_substring_regex(column.plain, _COMPACT, r"\1-\2-\3 \4:\5:\6\7")
    return column.like(pc.replace_substring_regex(text, " ::|:(Z?)$", r"\1"))


def with_clock(parts: Sequence[Column]) -> Column:
    """One column from several, such as a date and its time of day."""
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
    text = pc.binary_join_element_wise(*texts, pa.scalar(" ", pa.large_string()))
    whole = parts[0].like(text)
    whole.heading = " + ".join(part.heading for part in parts)
    return whole


def _as_clock(column: Column, text: Any) -> Any:
    """Times of day that are numbers: shares of a day, whole hours, or hours and minutes as 830."""
    if column.kind != "number":
        return text
    values = column.numbers("," if column.having(lambda shape: "," in shape).any() else ".")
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
    size = len(column)
    fields = {name: np.zeros(size, dtype=np.int32) for name in (*_FIELDS, "micro", "offset")}
    matched, either, short, zoned, timed = np.zeros((5, size), dtype=bool)
    for match, rows, digits in column.digits(match_date):
        for name, values in _read_fields(match, digits).items():
            fields[name][rows] = values
        either[rows], short[rows] = "either" in match.re.groupindex, len(match["year"]) == 2
        zoned[rows], timed[rows] = bool(match["utc"] or match["sign"]), bool(match["hour"])
        matched[rows] = True
    year, month, day, hour, minute, second = (fields[name] for name in _FIELDS)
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
    valid &= (seconds <= DAY) & (np.abs(fields["offset"]) <= 14 * 60)
    seconds = days.astype(float) * DAY + seconds - fields["offset"] * 60
    times = np.where(valid, seconds * MICROSECONDS + fields["micro"], np.nan)
    return Dates(times, blank, zoned, fields["offset"], timed, dayfirst)


def _read_fields(match: re.Match[str], digits: Any) -> dict[str, Any]:
    def number(group: str) -> Any:
        begin, length = match.string.count("0", 0, match.start(group)), len(match[group] or "")
        return digits[:, begin : begin + length] @ 10 ** np.arange(length)[::-1]

    named = "name" in match.re.groupindex
    fields = {x: MONTHS[match["name"]] if named and x == "month" else number(x) for x in _FIELDS}
    if match["half"]:
        hour, afternoon = fields["hour"], match["half"] == "p"
        late = hour if afternoon else 99  # 13:00 PM is clear enough; 13:00 AM is not
        fields["hour"] = np.where(hour > 12, late, hour % 12 + 12 * afternoon)
    offset = number("zone_hour") * 60 + number("zone_minute")
    fields["offset"] = -offset if match["sign"] == "-" else offset
    fields["micro"] = number("fraction") * 10 ** (6 - len(match["fraction"] or ""))
    return fields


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


def as_timestamps(times: Floats, zoned: bool) -> pd.DatetimeIndex:
    stamps = np.where(np.isfinite(times), times, 0).astype(np.int64).astype("datetime64[us]")
    return pd.DatetimeIndex(stamps, tz="UTC" if zoned else None).where(np.isfinite(times))
