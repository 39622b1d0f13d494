"""The columns of a table that may hold points in time, and whether two can be an outage's ends."""

from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ..._support.units import DAY
from ...files import (
    MICROSECONDS,
    Column,
    Table,
    read_dates,
    spelled_out,
    unit_named,
    with_clock,
    words,
)
from .headings import WORDS, is_plain, may_last, rank
from .layout import Layout

_DAY = DAY * MICROSECONDS
_ENDS = ("failed", "restored")
_CALENDAR = ("years", "months", "days", "hours", "minutes", "seconds")


class Moment(NamedTuple):
    """One column, or the parts of a date and time; the `heading` that says what it is; and its
    `kind` of cell. One that `shares_date` has only its time of day to itself."""

    columns: list[int]
    heading: str
    kind: str
    shares_date: bool = False


def _kind(table: Table, index: int) -> str:
    kind = table.column(index).kind
    return spelled_out(table.column(index).sample).kind if kind in ("number", "text") else kind


def find_moments(table: Table) -> list[Moment]:
    kinds = [_kind(table, i) for i in range(len(table.headings))]
    moments, clocks = [], set[int]()
    for date in (i for i, kind in enumerate(kinds) if kind in ("date", "blank")):
        free = set(range(len(kinds))) - clocks - {date}
        nearest = sorted(free, key=lambda i: abs(i - date - 0.1))
        clock = next(([i] for i in nearest if _is_clock_of(table, kinds, date, i)), [])
        clocks.update(clock)
        moments.append(Moment([date, *clock], table.headings[date], kinds[date]))
    moments = [x for x in moments if x.columns[0] not in clocks]
    for columns in _calendars(table, kinds):
        clocks.update(columns)
        moments.append(Moment(columns, table.headings[columns[2]], "date"))
    for i, (heading, kind) in enumerate(zip(table.headings, kinds, strict=True)):
        concepts, marks, _ = WORDS.meaning(heading)
        # A lone "repair time" is a length, and a "fault code" or a "failure no." no time at all.
        if i in clocks or kind in ("date", "blank") or "id" in marks:
            continue
        if concepts != {"repair"} and len(columns := with_date(table, [i], [])) == 2:
            moments.append(Moment(columns, heading, "date", shares_date=True))
        elif kind != "clock":
            moments.append(Moment([i], heading, kind))
    return moments


def _calendars(table: Table, kinds: list[str]) -> list[list[int]]:
    """Columns that hold the year, the month, the day and perhaps the time of one moment."""
    found: dict[frozenset[str], dict[str | None, int]] = {}
    for i, heading in enumerate(table.headings):
        concepts, marks, _ = WORDS.meaning(heading)
        unit = next(filter(None, map(unit_named, words(heading))), None)
        # A plural, as in "hours", is a length.
        if kinds[i] == "clock" or (
            "unit" not in marks and (kinds[i] == "number" or unit == "months")
        ):
            found.setdefault(concepts, {}).setdefault("hours" if kinds[i] == "clock" else unit, i)
    runs = ([x[unit] for unit in takewhile(x.__contains__, _CALENDAR)] for x in found.values())
    return [run for run in runs if len(run) > 2]


def _is_clock_of(table: Table, kinds: list[str], date: int, other: int) -> bool:
    """Whether the other column holds the times of day of these dates."""
    headings = table.headings[date], table.headings[other]
    day, clock = map(WORDS.meaning, headings)
    timely = "time" in clock.marks and "date" not in clock.marks
    if kinds[date] == "blank" and "date" not in day.marks:
        return False
    if kinds[other] != "clock" and not (timely and kinds[other] in ("number", "date", "blank")):
        return False
    if not clock.concepts:  # a plain "time" follows its date, unless the table has no other
        belongs = other == date + 1 or (kinds.count("date") == 1 and not day.concepts)
    else:
        alike = any(None not in (rank(x, headings[0]), rank(x, headings[1])) for x in _ENDS)
        beside = other == date + 1 and alike and not may_last(headings[1])
        belongs = beside or clock.concepts == day.concepts
    if not belongs or (kinds[other] in ("number", "date") and not _is_hour(table, other)):
        return False
    times = read_dates(table.column(date).sample, dayfirst=True).times
    return not (times % _DAY > 0).any()


def _is_hour(table: Table, index: int) -> bool:
    """Whether numbers or dates are really times of day: 8, 830, 0.354 or 1899-12-30 08:30."""
    sample = table.column(index).sample
    if sample.kind == "date":
        return any(year in sample[np.argmin(sample.blank)] for year in ("1899", "1900"))
    values = np.nan_to_num(sample.numbers("," if table.delimiter == ";" else "."))
    plural = (
        "unit" in WORDS.meaning(table.headings[index]).marks and "(" not in table.headings[index]
    )
    whole = (values % 1 == 0) & (values % 100 < 60) & (values <= 2400)
    return not plural and bool((values >= 0).all() and (whole.all() or values.max() < 1))


def with_date(table: Table, columns: list[int], failed: list[int]) -> list[int]:
    """A lone time of day gets the date of the failure, or that of its row."""
    if len(columns) != 1 or (kind := table.column(columns[0]).kind) not in ("clock", "number"):
        return columns
    dates = [i for i in range(len(table.headings)) if _kind(table, i) == "date"]
    plain = [i for i in dates if is_plain(table.headings[i])]
    if kind == "number":  # like 830 under "start", beside a "date"
        concepts, marks, _ = WORDS.meaning(table.headings[columns[0]])
        hours = concepts & {"start", "end"} and "unit" not in marks and _is_hour(table, columns[0])
        return plain + columns if hours and len(plain) == 1 and plain != columns else columns
    dates = [i for i in dates if i in failed] or plain or dates
    return dates * (len(dates) == 1) + columns


class Pair(NamedTuple):
    """A failure's column and its end's, the sum of their headings' `ranks`, and what speaks
    against them."""

    failed: Moment
    restored: Moment
    ranks: int
    unlike: bool = False  # they hold different kinds of cell
    reversed: bool = False  # the end often comes first
    endless: bool = False  # as numbers, an outage would outlast the spread of all failures
    counter: bool = False  # the failures just count the rows

    @property
    def unlikeliness(self) -> tuple[int, ...]:
        return self.unlike, self.reversed, self.endless, self.counter, self.ranks


def _judged(table: Table, first: Moment, then: Moment, ranks: int) -> Pair:
    """These as failures and their ends, by a sample of the rows."""
    pair = partial(Pair, first, then, ranks)
    parts = [with_clock([table.column(i).sample for i in x.columns]) for x in (first, then)]
    kinds = [spelled_out(part).kind for part in parts]
    if kinds[0] not in ("date", "number") or kinds[1] not in (kinds[0], "blank"):
        return pair(unlike=True)
    cells = spelled_out(Column.stacked(parts))
    readings = (
        [read_dates(cells, dayfirst).times for dayfirst in (True, False)]
        if kinds[0] == "date"
        else [cells.numbers(decimal) for decimal in ".,"]
    )
    # Of the ways to read them, the one that reads most cells, and then has most rows in order.
    failed, restored = max(
        (np.split(x, 2) for x in readings),
        key=lambda x: (np.isfinite(x).sum(), (x[0] <= x[1]).sum()),
    )
    lengths = (restored - failed)[~np.isnan(restored - failed)]
    if not lengths.size:
        return pair()
    if kinds[0] == "date":
        # An end on a bare date, or on the date of the failure, may lie up to a day before it.
        slack = _DAY * (then.shares_date or not parts[1].having(lambda x: ":" in x).all())
        return pair(reversed=bool((lengths + slack < (slack > 0)).mean() > 0.3))
    steps = np.diff(failed)
    return pair(
        reversed=bool((lengths < 0).mean() > 0.3),
        endless=bool(np.median(lengths) > np.nanmax(failed) - np.nanmin(failed)),
        counter=bool(steps.size > 1 and (steps == table.column(first.columns[0]).step).all()),
    )


def free_moments(table: Table, layout: Layout) -> list[Moment]:
    free = layout.unused(table)
    return [x for x in find_moments(table) if x.columns[-1] in free]


def best_named(role: str, moments: list[Moment]) -> list[Moment]:
    ranks = [rank(role, x.heading) for x in moments]
    least = min((x for x in ranks if x is not None), default=-1)
    return [moment for moment, x in zip(moments, ranks, strict=True) if x == least]


def likely_pairs(
    table: Table, layout: Layout, moments: list[Moment], by_heading: bool
) -> list[Pair]:
    """Every failure's and end's column that might belong together, the likeliest first."""
    sides = []
    for role in _ENDS:
        if chosen := layout.columns[role]:
            chosen = with_date(table, chosen, layout.columns["failed"])
            sides.append([(0, Moment(chosen, "", table.column(chosen[0]).kind))])
            continue
        ranked = [(rank(role, x.heading), x) for x in moments]
        if not by_heading:
            timed = [x for x in moments if x.kind == "date"]
            timed = timed or [x for x in moments if x.kind == "number"]
            ranked = [(rank(role, x.heading), x) for x in timed[:12]]
            ranked = [(_unranked(x.heading) if n is None else n, x) for n, x in ranked]
        sides.append([(n, x) for n, x in ranked if n is not None])
    pairs = [
        _judged(table, first, then, n + m)
        for n, first in sides[0]
        for m, then in sides[1]
        if first.columns != then.columns
    ]
    return sorted(pairs, key=lambda pair: pair.unlikeliness)


def _unranked(heading: str) -> int:
    return 200 if WORDS.meaning(heading).concepts & {"other", "planned", "former"} else 100
