"""A log's columns of times: read on one scale, checked row by row, and bounded by a window."""

import datetime
import math
import numbers
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..._support import checks as check
from ..._support.checks import Floats, shown
from ..._support.language import say
from ..._support.units import DAY, ENGLISH, seconds_in
from ...files import (
    MICROSECONDS,
    Column,
    Mask,
    Table,
    Unsettled,
    as_timestamps,
    read_dates,
    spelled_out,
    unit_hinted,
    unit_named,
    with_clock,
)
from .badrows import BadRows
from .calls import spell
from .headings import rank
from .layout import Layout

# Plain numbers that all lie in such a range may be dates in disguise, counted in this unit.
_DISGUISES = {"days": (32_874, 58_440, "spreadsheet dates"), "seconds": (6e8, 3e9, "Unix times")}
_ORDER = ("failed", "repair_started", "restored")
_DAY = DAY * MICROSECONDS


def unit_length(unit: str, name: str = "unit") -> float:
    if (seconds := seconds_in(unit_named(unit))) is None:
        known = ", ".join(ENGLISH.values())
        raise ValueError(f"{name}={shown(unit)} has no known length; pass one of {known}.")
    return seconds


def unit_of_numbers(table: Table, headings: list[str], unit: str | None) -> str | None:
    """The unit of plain numbers, on which `unit` and the columns' names must agree."""
    for heading in headings:
        hint = unit_hinted(heading)
        unit = unit or hint
        if hint and unit and unit_named(unit) not in (hint, None):
            raise ValueError(
                f"{table.name}: the column {heading!r} is in {hint}, not in {unit}. Plain numbers "
                f'are not converted; write all in one unit, and pass it, as in unit="{hint}".'
            )
    return unit


class Times:
    """`values` has each row's times as floats, `per_unit` of which make one `unit`; blanks are inf.

    Rows that cannot be read are added to `bad`.
    """

    def __init__(self, bad: BadRows, layout: Layout, given: dict[str, Any]) -> None:
        self.table, self._bad, self.given = bad.table, bad, given
        self._chosen = {x: layout.columns[x] for x in _ORDER if layout.columns[x]}
        self._chosen = self._chosen or {"failed": layout.columns["uptime"]}
        self.columns = {x: self._column(chosen) for x, chosen in self._chosen.items()}
        self.unit: str | None = given["unit"]
        self.per_unit, self.same_day, self.notes = 1.0, 0, list[str]()
        self.swap: dict[str, Any] = {}  # the arguments to guess if the ends come first
        self._zoned, self._offset, self._dayfirst = False, 0.0, given["dayfirst"]
        cells = Column.stacked(list(self.columns.values()))
        cells = cells if isinstance(given["start"], numbers.Real) else spelled_out(cells)
        self.dated = bool(cells.holding("date").sum() >= cells.holding("number").sum())
        if layout.columns["uptime"]:
            self.dated, self.unit = False, unit_of_numbers(bad.table, [cells.heading], self.unit)
            self.values = {"failed": self._lengths(cells, unit_hinted(cells.heading))}
            self._refuse_unread("failed", "duration; write a number from 0 up")
        elif self.dated:
            self._read_dates(cells)
        else:
            self._read_numbers(cells)
        if not (layout.columns["restored"] or layout.of_events):
            self._add_durations(layout)
        self._check_order()

    def _add_durations(self, layout: Layout) -> None:
        """Find each row's other end, from the one that it has."""
        known = self.columns["failed"]
        if chosen := layout.columns["duration"]:
            self.columns["restored"] = self._column(chosen)
            parts = [self.table.column(i) for i in chosen]
            # Hours and minutes, each under its own heading, add up.
            if not all(unit_hinted(part.heading) for part in parts):
                parts = [self.columns["restored"]]
            unit = self.given["duration_unit"]
            lengths: Any = sum(self._lengths(x, unit or unit_hinted(x.heading)) for x in parts)
        else:
            lengths = self.length("duration", layout.length)
        times, other = self.values["failed"], "failed" if layout.backwards else "restored"
        self.values["restored"] = times
        with np.errstate(invalid="ignore"):
            self.values[other] = times - lengths if layout.backwards else times + lengths
        if layout.backwards:
            self.columns |= {"failed": self.columns.get("restored", known), "restored": known}
        if chosen:
            self._refuse_unread(other, "duration; write a number from 0 up, or h:mm")

    def _column(self, chosen: list[int]) -> Column:
        return with_clock([self.table.column(i) for i in chosen])

    def _by_role(self, stacked: Any) -> dict[str, Any]:
        return dict(zip(self._chosen, np.split(stacked, len(self._chosen)), strict=True))

    def _refuse_unread(self, role: str, expected: str) -> None:
        values, column = self.values[role], self.columns[role]
        unread = ~np.isfinite(values) if role == "failed" else np.isnan(values)
        self._bad.add(unread, column, lambda row: f"{column.quote(row)}, which is no {expected}.")

    def _read_numbers(self, cells: Column) -> None:
        headings = [column.heading for column in self.columns.values()]
        self.unit = unit_of_numbers(self.table, headings, self.unit)
        self.values = self._by_role(
            np.where(cells.blank, np.inf, cells.numbers(self.given["decimal"]))
        )
        for role in self.values:
            self._refuse_unread(role, "plain number like the others; mend it")

    def _read_dates(self, cells: Column) -> None:
        dates = read_dates(cells, self._dayfirst)
        self.unit, self._dayfirst = self.unit or "days", dates.dayfirst
        self.per_unit = unit_length(self.unit) * MICROSECONDS
        self.values = self._by_role(np.where(dates.blank, np.inf, dates.times))
        order = {True: " with the day first", False: " with the month first", None: ""}
        for role in self.values:
            self._refuse_unread(
                role, f"date{order[dates.dayfirst]}; write it like 2024-01-31 14:30"
            )
        read = np.tile(self._bad.good, len(self.values)) & np.isfinite(dates.times)
        zoned, without = np.flatnonzero(read & dates.zoned), np.flatnonzero(read & ~dates.zoned)
        if zoned.size and without.size:
            place, row = divmod(int(zoned[0]), len(self.table))
            raise ValueError(
                f"{self.table.name}, {self.table.at(row)}: "
                f"{list(self.columns.values())[place].quote(row)}, which has a UTC offset, but "
                f"{cells.cite(without[0])} has none; give every time an offset, or none."
            )
        if zoned.size:
            self._zoned, self._offset = True, np.sort(dates.offset[zoned])[zoned.size // 2] * 60e6
        timed = self._by_role(dates.timed)
        for earlier, later in pairwise(self.values):
            before, times, chosen = self.values[earlier], self.values[later], self._chosen[later]
            if chosen[1:] and chosen[0] == self._chosen["failed"][0]:  # one date for the whole row
                times[times < np.where(np.isinf(before), self.values["failed"], before)] += _DAY
                times[self.table.column(chosen[1]).blank] = np.inf
            # A bare date on the day of the step before means that moment, not the midnight before.
            before = np.where(np.isinf(before), self.values["failed"], before)
            moved = ~timed[later] & (times < before) & (before < times + _DAY)
            times[moved] = before[moved]
            self.same_day = int((moved & self._bad.good).sum())

    def _lengths(self, column: Column, unit: str | None) -> Floats:
        """Durations on the scale of the times. Plain numbers among them are in `unit`."""
        seconds, plain = column.seconds(), column.numbers(self.given["decimal"])
        if np.isfinite(plain[self._bad.good]).any() and unit is None:
            if self.dated and self.given["unit"] is None:
                typical = np.nanmedian(plain)
                guess = "hours" if typical < 15 else "minutes" if typical < 900 else "seconds"
                raise Unsettled(
                    f"{self.table.name}: the column {column.heading!r} does not say what its "
                    'numbers count; pass duration_unit="minutes", "hours" or "days".',
                    duration_unit=guess,
                )
            if self.dated:
                note = say(
                    "The column {column!r} is taken to be in {unit}; "
                    "if it is not, pass duration_unit=.",
                    column=column.heading,
                    unit=self.unit,
                )
                self.notes.append(note)
        elif unit is not None:
            self.unit = self.unit or unit
            if unit != self.unit:
                plain = plain * (unit_length(unit, "duration_unit") / unit_length(self.unit))
        if (stated := np.isfinite(seconds)).any():
            plain[stated] = seconds[stated] / self._seconds(f"the column {column.heading!r}")
        lengths = np.where(plain >= 0, plain * self.per_unit, np.nan)
        return np.where(column.blank, np.inf, np.round(lengths) if self.dated else lengths)

    def _seconds(self, needed_for: str) -> float:
        if self.unit is None:
            raise Unsettled(
                f"{self.table.name} does not say what its times count, and {needed_for} needs "
                'that; pass unit="hours" or another.',
                unit="hours",
            )
        return unit_length(self.unit)

    def length(self, name: str, value: Any) -> float:
        """An argument that is a length of time: a number of units, or a timedelta."""
        if isinstance(value, datetime.timedelta | np.timedelta64):
            value = pd.Timedelta(value).total_seconds() / self._seconds(f"{name}=")
        length = check.non_negative(name, value) * self.per_unit
        return round(length) if self.dated else length

    def _check_order(self) -> None:
        pairs = [
            ("failed", "restored"),
            ("failed", "repair_started"),
            ("repair_started", "restored"),
        ]
        for first, then in pairs:
            if first in self.values and then in self.values:
                early = (self.values[then] < self.values[first]) & np.isfinite(self.values[first])
                mostly = early[self.good].sum() > self.good.sum() / 2 > 0.5
                if mostly and (first, then) == pairs[0]:
                    ends = map(self.table.spelled, (self._chosen[then], self._chosen[first]))
                    self.swap = dict(zip(pairs[0], ends, strict=True))
                    if not self.dated and rank("duration", self.columns[then].heading) is not None:
                        self.swap = {"restored": None, "duration": self.swap["failed"]}
                self._add_disorder(early, self.columns[first], self.columns.get(then))

    def _add_disorder(self, early: Mask, first: Column, then: Column | None) -> None:
        def problem(row: int) -> str:
            end = then.quote(row) if then else "duration= ends it earlier"
            return f"{end}, but {first.quote(row)}, which should come before it; mend one of them."

        self._bad.add(early, then or first, problem)

    @property
    def good(self) -> Mask:
        return self._bad.good

    def _extent(self) -> tuple[float, float]:
        """The first and the last time on the good rows."""
        first = self.values["failed"].min(where=self.good, initial=np.inf)
        ends = (
            x.max(where=self.good & np.isfinite(x), initial=first) for x in self.values.values()
        )
        return float(first), float(max(ends))

    def refuse_disguised_dates(self) -> None:
        if self.dated or isinstance(self.given["start"], numbers.Real):
            return
        first, last = self._extent()
        for unit, (low, high, what) in _DISGUISES.items():
            if not low < first <= last < high:
                continue
            if self.unit is None:
                remedy = spell(unit=unit)
                note = say(
                    "The times may be dates in disguise; if so, pass {remedy}.", remedy=remedy
                )
                self.notes.append(note)
            elif unit_named(self.unit) != unit:
                raise Unsettled(
                    f"{self.columns['failed'].cite(np.argmax(self._bad.good))} and the other "
                    f'times look like {what}. If so, pass unit="{unit}"; if they do count '
                    f"{self.unit}, pass start= too.",
                    unit=unit,
                )

    def window(self, start: Any, end: Any, failures: int) -> tuple[float, float]:
        """By default from the first failure to the last time; from 0 if plain numbers do so."""
        first, last = self._extent()
        # Ten mean gaps without a failure are too many for chance: the log began later than 0.
        if not self.dated and 0 < first <= 10 * (last - first) / failures:
            first = 0.0
        first = first if start is None else self.moment("start", start)
        last = last if end is None else self.moment("end", end)
        if not first < last:
            bounds = " to ".join(map(str, self.as_given(np.array([first, last]))))
            raise ValueError(
                f"The window of {self.table.name} runs from {bounds}; "
                "pass start= and a later end=, between which the machines were watched."
            )
        return first, last

    def moment(self, name: str, value: Any) -> float:
        if not self.dated:
            return check.real(name, value)
        argument = f"{name}={shown(value)}"
        cell = Column.of([str(value)])
        cell.cite = lambda _: argument
        date = read_dates(cell, self._dayfirst)
        if np.isnan(date.times[0]) or (date.zoned[0] and not self._zoned):
            raise ValueError(
                f'{argument} is no date like those of the log; pass one like "2024-01-31".'
            )
        return float(date.times[0])

    def moments(self, cells: Column) -> Floats:
        """Other times on the same scale: inf where blank, and NaN where they cannot be read."""
        if not self.dated:
            return np.where(cells.blank, np.inf, cells.numbers(self.given["decimal"]))
        dates = read_dates(spelled_out(cells), self._dayfirst)
        return np.where(dates.blank, np.inf, dates.times)

    def local(self, times: Any) -> Any:
        """Dates by the log's own clock, if it has UTC offsets."""
        return times + self._offset

    def weekday(self, time: float) -> float | None:
        """How long after a Monday's 00:00 this is, by the log's clock. 1970 began on a Thursday."""
        return (
            float((self.local(time) + 3 * _DAY) % (7 * _DAY) / self.per_unit)
            if self.dated
            else None
        )

    def as_given(self, times: Floats) -> Any:
        """Times as the file had them, dates or numbers, with NaT or NaN for inf."""
        if self.dated:
            return as_timestamps(times, self._zoned)
        return np.where(np.isfinite(times), times, np.nan)

    def as_bound(self, time: float, span: float, up: bool) -> Any:
        """A round value for start= or end=, next to this time in a log of this span."""
        step = 10.0 ** math.floor(math.log10(span / 30))
        if self.dated:
            step = _DAY if span > 10 * _DAY else 60 * MICROSECONDS
        rounded = (math.floor(time / step) + up) * step
        if not self.dated:
            return int(rounded) if step >= 1 else float(f"{rounded:.12g}")
        return f"{as_timestamps(np.array([rounded]), False)[0]:%Y-%m-%d %H:%M}".removesuffix(
            " 00:00"
        )
