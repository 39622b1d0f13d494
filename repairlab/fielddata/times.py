"""A log's columns of times: read on one scale, checked row by row, and bounded by a window."""

import numbers
from typing import Any

import numpy as np

from .._support import checks as check
from .._support.checks import Floats, shown
from ..files.names import DAY, UNITS, unit_hinted, unit_named
from ..files.tables import Cells, Table
from ..files.values import MICROSECONDS, Mask, Values, as_timestamps, is_blank, spell_out_dates

# Plain numbers that all lie in such a range may be dates in disguise, counted in this unit.
_DISGUISES = {"days": (32_874, 58_440, "spreadsheet dates"), "seconds": (6e8, 3e9, "Unix times")}


def seconds_in(unit: str) -> float:
    if (name := unit_named(unit)) is None:
        raise ValueError(f"unit={shown(unit)} has no known length; pass one of {', '.join(UNITS)}.")
    return UNITS[name][0]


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


def _joined(parts: list[Cells]) -> Cells:
    """A date and a time of day from their own columns, as one text."""
    if len(parts) == 1:
        return parts[0]
    rows = zip(*parts, strict=True)
    return np.array([" ".join(str(x) for x in row if not is_blank(x)) for row in rows], object)


class Times:
    """`values` holds each column as floats, `per_unit` of which make one `unit`; blanks are inf."""

    def __init__(
        self, table: Table, columns: dict[str, list[int]], cells: dict[int, Cells], kept: Mask
    ) -> None:
        self._table, self._kept = table, kept
        self._headings = {x: " + ".join(table.columns[i] for i in columns[x]) for x in columns}
        self._cells = {role: _joined([cells[i] for i in columns[role]]) for role in columns}
        self._dated = self._zoned = False
        self._dayfirst: bool | None = None
        self.values: dict[str, Floats] = {}
        self.unit: str | None = None
        self.per_unit, self.same_day = 1.0, 0

    def _quote(self, role: str, row: int) -> str:
        return f"{self._headings[role]} is {shown(self._cells[role][row])}"

    def _cite(self, position: Any) -> str:
        """The place and value of a cell, counting through one column after another."""
        column, row = divmod(int(position), self._kept.size)
        cell = list(self._cells.values())[column][row]
        return f"{self._table.name}, {self._table.at(row)}: {shown(cell)}"

    def _by_role(self, stacked: Any) -> dict[str, Any]:
        return dict(zip(self._cells, np.split(stacked, len(self._cells)), strict=True))

    def read(
        self, unit: str | None, dayfirst: bool | None, decimal: str | None, start: Any
    ) -> None:
        raw = np.concatenate(list(self._cells.values()))
        cells = Values(raw if isinstance(start, numbers.Real) else spell_out_dates(raw))
        kept = np.tile(self._kept, len(self._cells))
        self._dated = cells.mostly_dates()
        if self._dated:
            dates = cells.dates(dayfirst, self._cite)
            self.unit, self._dayfirst = unit or "days", dates.dayfirst
            self.per_unit = seconds_in(self.unit) * MICROSECONDS
            stacked, order = (
                dates.times,
                {True: " with the day first", False: " with the month first"},
            )
            expected = (
                f"date{order.get(bool(dates.dayfirst)) if dates.dayfirst is not None else ''}"
            )
            expected += "; write it like 2024-01-31 14:30"
            self._settle_zone(dates.zoned, kept & np.isfinite(stacked))
        else:
            self.unit = unit_of_numbers(self._table, list(self._headings.values()), unit)
            stacked = cells.numbers(decimal, self._table.delimiter, self._cite)
            expected = "plain number like the others; mend it"
        self.values = self._by_role(np.where(cells.blank, np.inf, stacked))
        for role, values in self.values.items():
            self._table.refuse(
                self._kept & (~np.isfinite(values) if role == "failed" else np.isnan(values)),
                lambda row, role=role: f"{self._quote(role, row)}, which is no {expected}.",  # type: ignore[misc]
            )
        if self._dated:
            self._allow_same_day(self._by_role(dates.timed))
        elif not isinstance(start, numbers.Real):
            self._refuse_disguised_dates()
        self._check_order()

    def _settle_zone(self, zoned: Mask, read: Mask) -> None:
        with_offset, without = np.flatnonzero(read & zoned), np.flatnonzero(read & ~zoned)
        if with_offset.size and without.size:
            raise ValueError(
                f"{self._cite(with_offset[0])} has a UTC offset, but {self._cite(without[0])} "
                "has none; give every time an offset, or none."
            )
        self._zoned = bool(with_offset.size)

    def _allow_same_day(self, timed: dict[str, Mask]) -> None:
        """A bare date on the day of the step before means that moment, not the midnight before."""
        order = [role for role in ("failed", "repair_started", "restored") if role in timed]
        for earlier, later in zip(order, order[1:], strict=False):  # noqa: RUF007
            before, times = self.values[earlier], self.values[later]
            moved = ~timed[later] & (times < before) & (before < times + DAY * MICROSECONDS)
            times[moved] = before[moved]
        self.same_day = int((moved & self._kept).sum())

    def _refuse_disguised_dates(self) -> None:
        times = self._all()
        for unit, (low, high, what) in _DISGUISES.items():
            if low < times.min() and times.max() < high and unit_named(self.unit or unit) != unit:
                raise ValueError(
                    f"{self._cite(np.argmax(self._kept))} and the other times look like {what}. "
                    f'If so, pass unit="{unit}"; if they do count {self.unit}, pass start= too.'
                )

    def _check_order(self) -> None:
        pairs = [("failed", "restored")]
        if "repair_started" in self.values:
            pairs += [("failed", "repair_started"), ("repair_started", "restored")]
        for first, then in pairs:
            self._table.refuse(
                self._kept & (self.values[then] < self.values[first]),
                lambda row, first=first, then=then: (  # type: ignore[misc]
                    f"{self._quote(then, row)}, but {self._quote(first, row)}, which should "
                    "come before it; mend one of them."
                ),
            )

    def _all(self) -> Floats:
        times = np.concatenate([values[self._kept] for values in self.values.values()])
        return times[np.isfinite(times)]

    def window(self, start: Any, end: Any) -> tuple[float, float]:
        """By default from the first failure to the last time; from 0 if plain numbers do so."""
        times = self._all()
        first, last = float(times.min()), float(times.max())
        # Ten mean gaps without a failure are too many for chance: the log began later than 0.
        if not self._dated and 0 < first <= 10 * (last - first) / self._kept.sum():
            first = 0.0
        first = first if start is None else self._moment("start", start)
        last = last if end is None else self._moment("end", end)
        if not first < last:
            bounds = " to ".join(map(str, self.as_given(np.array([first, last]))))
            raise ValueError(
                f"The window of {self._table.name} runs from {bounds}; "
                "pass start= and a later end=, between which the machines were watched."
            )
        return first, last

    def _moment(self, name: str, value: Any) -> float:
        if not self._dated:
            return check.real(name, value)
        argument = f"{name}={shown(value)}"
        date = Values(np.array([str(value)], object)).dates(self._dayfirst, lambda _: argument)
        if np.isnan(date.times[0]) or (date.zoned[0] and not self._zoned):
            raise ValueError(
                f'{argument} is no date like those of the log; pass one like "2024-01-31".'
            )
        return float(date.times[0])

    def stragglers(self, start: Any, end: Any) -> list[str]:
        """A doubt about a lone time, such as a mistyped year, that doubles the default window."""
        stacked = np.concatenate([np.where(self._kept, x, np.inf) for x in self.values.values()])
        times = np.sort(self._all())
        if times.size < 40:
            return []
        low, high = times[3], times[-4]
        ends = (
            ("start", start, times[0], low - times[0]),
            ("end", end, times[-1], times[-1] - high),
        )
        return [
            f"{self._cite(np.argmax(stacked == time)).removeprefix(self._table.name + ', ')} lies "
            f"far from the other times and stretches the window. Mend it, or pass {name}=."
            for name, given, time, gap in ends
            if given is None and gap > high - low
        ]

    def weekday(self, time: float) -> float | None:
        """How long after a Monday's 00:00 this is. 1970 began on a Thursday."""
        day = DAY * MICROSECONDS
        return (time + 3 * day) % (7 * day) / self.per_unit if self._dated else None

    def as_given(self, times: Floats) -> Any:
        """Times as the file had them, dates or numbers, with NaT or NaN for inf."""
        if self._dated:
            return as_timestamps(times, self._zoned)
        return np.where(np.isfinite(times), times, np.nan)
