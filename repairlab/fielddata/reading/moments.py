"""The columns of a table that may hold points in time, and whether two can be an outage's ends."""

from dataclasses import dataclass, field
from functools import partial
from itertools import product, takewhile
from typing import NamedTuple

import numpy as np

from ...files import (
    DAY_LENGTH,
    Column,
    Field,
    Table,
    best_ranked,
    read_dates,
    spelled_out,
    unit_named,
    with_clock,
    words,
)
from .headings import is_id, is_plain, may_last, meaning, rank
from .layout import ENDS, Layout

_CALENDAR = ("years", "months", "days", "hours", "minutes", "seconds")


class Moment(NamedTuple):
    """One column, or the parts of a date and time; the `heading` that says what it is; and its
    `kind` of cell. One that `shares_date` has only its time of day to itself."""

    columns: list[Field]
    heading: str
    kind: str
    shares_date: bool = False


def find_moments(table: Table) -> list[Moment]:
    moments, clocks = [], set[Field]()
    dates = [x for x in table.fields if x.spelled_kind in ("date", "blank")]
    for date in dates:
        free = set(table.fields) - clocks - {date}
        nearest = sorted(free, key=lambda x: abs(x.index - date.index - 0.1))
        clock = next(([x] for x in nearest if _is_clock_of(table, date, x)), [])
        clocks.update(clock)
        moments.append(Moment([date, *clock], date.heading, date.spelled_kind))
    moments = [x for x in moments if x.columns[0] not in clocks]
    for columns in _calendars(table):
        clocks.update(columns)
        moments.append(Moment(columns, columns[2].heading, "date"))
    for x in table.fields:
        # A lone "repair time" is a length, and a "fault code" or a "failure no." no time at all.
        if x in clocks or x in dates or is_id(x.heading):
            continue
        if (
            meaning(x.heading).concepts != {"repair"}
            and len(both := with_date(table, [x], [])) == 2
        ):
            moments.append(Moment(both, x.heading, "date", shares_date=True))
        elif x.spelled_kind != "clock":
            moments.append(Moment([x], x.heading, x.spelled_kind))
    return moments


def _dates(table: Table) -> list[Field]:
    return [x for x in table.fields if x.spelled_kind == "date"]


def _calendars(table: Table) -> list[list[Field]]:
    """Columns that hold the year, the month, the day and perhaps the time of one moment."""
    found: dict[frozenset[str], dict[str | None, Field]] = {}
    for column in table.fields:
        (concepts, marks, _), kind = meaning(column.heading), column.spelled_kind
        unit = next(filter(None, map(unit_named, words(column.heading))), None)
        # A plural, as in "hours", is a length.
        if kind == "clock" or ("unit" not in marks and (kind == "number" or unit == "months")):
            found.setdefault(concepts, {}).setdefault("hours" if kind == "clock" else unit, column)
    runs = ([x[unit] for unit in takewhile(x.__contains__, _CALENDAR)] for x in found.values())
    return [run for run in runs if len(run) > 2]


def _is_clock_of(table: Table, date: Field, other: Field) -> bool:
    """Whether the other column holds the times of day of these dates."""
    day, clock, kind = meaning(date.heading), meaning(other.heading), other.spelled_kind
    timely = "time" in clock.marks and "date" not in clock.marks
    if date.spelled_kind == "blank" and "date" not in day.marks:
        return False
    if kind != "clock" and not (timely and kind in ("number", "date", "blank")):
        return False
    follows = other.index == date.index + 1
    if not clock.concepts:  # a plain "time" follows its date, unless the table has no other
        belongs = follows or (len(_dates(table)) == 1 and not day.concepts)
    else:
        alike = any(None not in (rank(x, date.heading), rank(x, other.heading)) for x in ENDS)
        belongs = (
            follows and alike and not may_last(other.heading)
        ) or clock.concepts == day.concepts
    if not belongs or (kind in ("number", "date") and not _is_hour(other)):
        return False
    return not (read_dates(date.sample, dayfirst=True).times % DAY_LENGTH > 0).any()


def _is_hour(column: Field) -> bool:
    """Whether numbers or dates are really times of day: 8, 830, 0.354 or 1899-12-30 08:30."""
    sample = column.sample
    if sample.kind == "date":
        return any(year in sample[np.argmin(sample.blank)] for year in ("1899", "1900"))
    values = np.nan_to_num(sample.numbers(column.usual_mark))
    plural = "unit" in meaning(column.heading).marks and "(" not in column.heading
    whole = (values % 1 == 0) & (values % 100 < 60) & (values <= 2400)
    return not plural and bool((values >= 0).all() and (whole.all() or values.max() < 1))


def with_date(table: Table, columns: list[Field], failed: list[Field]) -> list[Field]:
    """A lone time of day gets the date of the failure, or that of its row."""
    if len(columns) != 1 or columns[0].kind not in ("clock", "number"):
        return columns
    clock, dates = columns[0], _dates(table)
    plain = [x for x in dates if is_plain(x.heading)]
    if clock.kind == "number":  # like 830 under "start", beside a "date"
        concepts, marks, _ = meaning(clock.heading)
        hours = concepts & {"start", "end"} and "unit" not in marks and _is_hour(clock)
        return plain + columns if hours and len(plain) == 1 and plain != columns else columns
    dates = [x for x in dates if x in failed] or plain or dates
    return dates * (len(dates) == 1) + columns


@dataclass(order=True)
class Pair:
    """A failure's column and its end's, what speaks against them, and the sum of their headings'
    `ranks`. The likelier of two pairs is the lesser."""

    failed: Moment = field(compare=False)
    restored: Moment = field(compare=False)
    unlike: bool = False  # they hold different kinds of cell
    reversed: bool = False  # the end often comes first
    endless: bool = False  # as numbers, an outage would outlast the spread of all failures
    counter: bool = False  # the failures just count the rows
    ranks: int = 0


def _judged(first: Moment, then: Moment, ranks: int) -> Pair:
    """These as failures and their ends, by a sample of the rows."""
    pair = partial(Pair, first, then, ranks=ranks)
    parts = [with_clock([column.sample for column in x.columns]) for x in (first, then)]
    kind, other = (spelled_out(part).kind for part in parts)
    if kind not in ("date", "number") or other not in (kind, "blank"):
        return pair(unlike=True)
    cells = spelled_out(Column.stacked(parts))
    readings = (
        [read_dates(cells, dayfirst).times for dayfirst in (True, False)]
        if kind == "date"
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
    if kind == "date":
        # An end on a bare date, or on the date of the failure, may lie up to a day before it.
        slack = DAY_LENGTH * (then.shares_date or not parts[1].having(":").all())
        return pair(reversed=(lengths + slack < (slack > 0)).mean() > 0.3)
    steps = np.diff(failed)
    return pair(
        reversed=(lengths < 0).mean() > 0.3,
        endless=np.median(lengths) > np.nanmax(failed) - np.nanmin(failed),
        counter=steps.size > 1 and (steps == first.columns[0].step).all(),
    )


def free_moments(layout: Layout) -> list[Moment]:
    free = layout.unused
    return [x for x in find_moments(layout.table) if x.columns[-1] in free]


def best_named(role: str, moments: list[Moment]) -> list[Moment]:
    return best_ranked(moments, lambda x: rank(role, x.heading))


def dates_or_numbers(moments: list[Moment]) -> list[Moment]:
    return [x for x in moments if x.kind == "date"] or [x for x in moments if x.kind == "number"]


def likely_pairs(layout: Layout, moments: list[Moment], by_heading: bool) -> list[Pair]:
    """Every failure's and end's column that might belong together, the likeliest first."""

    def candidates(role: str) -> list[tuple[int, Moment]]:
        if chosen := with_date(layout.table, layout[role], layout["failed"]):
            return [(0, Moment(chosen, "", chosen[0].kind))]
        if by_heading:
            return [(n, x) for x in moments if (n := rank(role, x.heading)) is not None]
        return [(_any_rank(role, x.heading), x) for x in dates_or_numbers(moments)[:12]]

    return sorted(
        _judged(first, then, n + m)
        for (n, first), (m, then) in product(*map(candidates, ENDS))
        if first.columns != then.columns
    )


def _any_rank(role: str, heading: str) -> int:
    if (place := rank(role, heading)) is not None:
        return place
    return 200 if meaning(heading).concepts & {"other", "planned", "former"} else 100
