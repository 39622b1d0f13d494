"""A log's columns of times: read on one scale, checked row by row, and bounded by a window."""

import datetime
import math
import numbers
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..._support import checks as check
from ..._support.checks import Floats, shown
from ..._support.language import say
from ..._support.units import ENGLISH, seconds_in
from ...files import (
    DAY_LENGTH,
    MICROSECONDS,
    Column,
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
from .calls import names_of, spell
from .headings import rank
from .layout import ENDS, Layout

# Plain numbers that all lie in such a range may be dates in disguise, counted in this unit.
_DISGUISES = {"days": (32_874, 58_440, "spreadsheet dates"), "seconds": (6e8, 3e9, "Unix times")}
_ORDER = ("failed", "repair_started", "restored")


def unit_length(unit: str, name: str = "unit") -> float:
    if (seconds := seconds_in(unit_named(unit))) is None:
        known = ", ".join(ENGLISH.values())
        raise ValueError(f"{name}={shown(unit)} has no known length; pass one of {known}.")
    return seconds


def unit_of_numbers(table: Table, columns: Iterable[Column], unit: str | None) -> str | None:
    """The unit of plain numbers, on which `unit` and the columns' names must agree."""
    for heading in (column.heading for column in columns):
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

    Rows that cannot be read are added to `bad`. Adding `offset` to a date gives the log's own
    clock, if it has UTC offsets.
    """

    def __init__(self, layout: Layout, bad: BadRows) -> None:
        self.layout, self.table, self.given, self.bad = layout, layout.table, layout.given, bad
        chosen = {x: layout[x] for x in _ORDER if layout[x]} or {"failed": layout["uptime"]}
        self.columns = {role: with_clock(parts) for role, parts in chosen.items()}
        self.unit: str | None = self.given["unit"]
        self.per_unit, self.same_day, self.notes = 1.0, 0, list[str]()
        self.swap: dict[str, Any] = {}  # the arguments to guess if the ends come first
        self._zoned, self.offset, self._dayfirst = False, 0.0, self.given["dayfirst"]
        cells = Column.stacked(list(self.columns.values()))
        cells = cells if isinstance(self.given["start"], numbers.Real) else spelled_out(cells)
        dates = cells.holding("date").sum() >= cells.holding("number").sum()
        self.dated = bool(dates) and not layout["uptime"]
        if self.dated:
            self._read_dates(cells)
        else:
            self.unit = unit_of_numbers(self.table, self.columns.values(), self.unit)
            if layout["uptime"]:
                self._keep(self._lengths(cells), "duration; write a number from 0 up")
            else:
                self._keep(self.moments(cells), "plain number like the others; mend it")
        if not (layout["restored"] or layout.of_events):
            self._add_durations()
        self._check_order()

    def _add_durations(self) -> None:
        """Find each row's other end, from the one that it has."""
        layout, known, times = self.layout, self.columns["failed"], self.values["failed"]
        if parts := layout["duration"]:
            self.columns["restored"] = whole = with_clock(parts)
            # Hours and minutes, each under its own heading, add up.
            terms = parts if all(unit_hinted(x.heading) for x in parts) else [whole]
            lengths: Any = sum(self._lengths(x, self.given["duration_unit"]) for x in terms)
        else:
            lengths = self.length("duration", layout.length)
        self.values["restored"], other = times, "failed" if layout.backwards else "restored"
        with np.errstate(invalid="ignore"):
            self.values[other] = times - lengths if layout.backwards else times + lengths
        if layout.backwards:
            self.columns |= {"failed": self.columns.get("restored", known), "restored": known}
        if parts:
            self._refuse_unread(other, "duration; write a number from 0 up, or h:mm")

    def _by_role(self, stacked: Any) -> dict[str, Any]:
        return dict(zip(self.columns, np.split(stacked, len(self.columns)), strict=True))

    def _keep(self, stacked: Floats, expected: str) -> None:
        self.values = self._by_role(stacked)
        for role in self.values:
            self._refuse_unread(role, expected)

    def _refuse_unread(self, role: str, expected: str) -> None:
        values, column = self.values[role], self.columns[role]
        unread = ~np.isfinite(values) if role == "failed" else np.isnan(values)
        self.bad.add(unread, column, lambda row: f"{column.quote(row)}, which is no {expected}.")

    def _read_dates(self, cells: Column) -> None:
        dates = read_dates(cells, self._dayfirst)
        self.unit, self._dayfirst = self.unit or "days", dates.dayfirst
        self.per_unit = unit_length(self.unit) * MICROSECONDS
        order = {True: " with the day first", False: " with the month first", None: ""}
        expected = f"date{order[dates.dayfirst]}; write it like 2024-01-31 14:30"
        self._keep(np.where(dates.blank, np.inf, dates.times), expected)
        read = np.tile(self.bad.good, len(self.values)) & np.isfinite(dates.times)
        zoned, without = np.flatnonzero(read & dates.zoned), np.flatnonzero(read & ~dates.zoned)
        if zoned.size and without.size:
            place, row = divmod(int(zoned[0]), len(self.table))
            raise ValueError(
                f"{self.table.name}, {self.table.at(row)}: "
                f"{list(self.columns.values())[place].quote(row)}, which has a UTC offset, but "
                f"{cells.cite(without[0])} has none; give every time an offset, or none."
            )
        if zoned.size:
            self._zoned, self.offset = True, np.sort(dates.offset[zoned])[zoned.size // 2] * 60e6
        timed = self._by_role(dates.timed)
        for earlier, later in pairwise(self.values):
            before, times, parts = self.values[earlier], self.values[later], self.layout[later]
            before = np.where(np.isinf(before), self.values["failed"], before)
            if parts[1:] and parts[0] is self.layout["failed"][0]:  # one date for the whole row
                times[times < before] += DAY_LENGTH
                times[parts[1].blank] = np.inf
            # A bare date on the day of the step before means that moment, not the midnight before.
            moved = ~timed[later] & (times < before) & (before < times + DAY_LENGTH)
            times[moved] = before[moved]
            self.same_day = int((moved & self.bad.good).sum())

    def _lengths(self, column: Column, unit: str | None = None) -> Floats:
        """Durations on the scale of the times. Plain numbers among them are in `unit`, or else in
        that of the heading."""
        seconds, plain = column.seconds(), column.numbers(self.given["decimal"])
        if unit := unit or unit_hinted(column.heading):
            self.unit = self.unit or unit
            if unit != self.unit:
                plain *= unit_length(unit, "duration_unit") / unit_length(self.unit)
        elif self.dated and np.isfinite(plain[self.bad.good]).any():
            if self.given["unit"] is None:
                typical = np.nanmedian(plain)
                guess = "hours" if typical < 15 else "minutes" if typical < 900 else "seconds"
                raise Unsettled(
                    f"{self.table.name}: the column {column.heading!r} does not say what its "
                    'numbers count; pass duration_unit="minutes", "hours" or "days".',
                    duration_unit=guess,
                )
            note = say(
                "The column {column!r} is taken to be in {unit}; "
                "if it is not, pass duration_unit=.",
                column=column.heading,
                unit=self.unit,
            )
            self.notes.append(note)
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
        for first, then in (ENDS, *pairwise(_ORDER)):
            if first in self.values and then in self.values:
                self._check_pair(first, then)

    def _check_pair(self, first: str, then: str) -> None:
        early = (self.values[then] < self.values[first]) & np.isfinite(self.values[first])
        before, after, good = self.columns[first], self.columns.get(then), self.bad.good
        if (first, then) == ENDS and early[good].sum() > good.sum() / 2 > 0.5:
            starts, ends = names_of(self.layout[first]), names_of(self.layout[then])
            self.swap = {"failed": ends, "restored": starts}
            if not self.dated and rank("duration", self.columns[then].heading) is not None:
                self.swap = {"restored": None, "duration": ends}

        def problem(row: int) -> str:
            end = after.quote(row) if after else "duration= ends it earlier"
            return f"{end}, but {before.quote(row)}, which should come before it; mend one of them."

        self.bad.add(early, after or before, problem)

    def _extent(self) -> tuple[float, float]:
        """The first and the last time on the good rows."""
        good = self.bad.good
        first = self.values["failed"].min(where=good, initial=np.inf)
        ends = (x.max(where=good & np.isfinite(x), initial=first) for x in self.values.values())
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
                    f"{self.columns['failed'].cite(np.argmax(self.bad.good))} and the other "
                    f'times look like {what}. If so, pass unit="{unit}"; if they do count '
                    f"{self.unit}, pass start= too.",
                    unit=unit,
                )

    def find_window(self, failures: int) -> None:
        """By default from the first failure to the last time; from 0 if plain numbers do so."""
        (first, last), start, end = self._extent(), self.given["start"], self.given["end"]
        # Ten mean gaps without a failure are too many for chance: the log began later than 0.
        near_zero = not self.dated and 0 < first <= 10 * (last - first) / failures
        if near_zero or self.layout["uptime"]:
            first = 0.0
        first = first if start is None else self._bound("start", start)
        last = last if end is None else self._bound("end", end)
        if not first < last:
            bounds = " to ".join(map(str, self.as_given(np.array([first, last]))))
            raise ValueError(
                f"The window of {self.table.name} runs from {bounds}; "
                "pass start= and a later end=, between which the machines were watched."
            )
        self.window = first, last

    def _bound(self, name: str, value: Any) -> float:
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
        """Times on the log's scale: inf where blank, and NaN where they cannot be read."""
        if not self.dated:
            return np.where(cells.blank, np.inf, cells.numbers(self.given["decimal"]))
        dates = read_dates(spelled_out(cells), self._dayfirst)
        return np.where(dates.blank, np.inf, dates.times)

    def weekday(self, time: float) -> float | None:
        """How long after a Monday's 00:00 this is, by the log's clock. 1970 began on a Thursday."""
        since_monday = (time + self.offset + 3 * DAY_LENGTH) % (7 * DAY_LENGTH)
        return float(since_monday / self.per_unit) if self.dated else None

    def as_given(self, times: Floats) -> Any:
        """Times as the file had them, dates or numbers, with NaT or NaN for inf."""
        if self.dated:
            return as_timestamps(times, self._zoned)
        return np.where(np.isfinite(times), times, np.nan)

    def as_bound(self, time: float, span: float, up: bool) -> Any:
        """A round value for start= or end=, next to this time in a log of this span."""
        if self.dated:
            step = DAY_LENGTH if span > 10 * DAY_LENGTH else 60 * MICROSECONDS
            date = pd.Timestamp((math.floor(time / step) + up) * int(step), unit="us")
            return f"{date:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
        step = 10.0 ** math.floor(math.log10(span / 30))
        rounded = (math.floor(time / step) + up) * step
        return int(rounded) if step >= 1 else float(f"{rounded:.12g}")
