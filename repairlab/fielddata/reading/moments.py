"""The columns of a table that may hold points in time, and whether two can be an outage's ends."""

from typing import NamedTuple

import numpy as np

from ...files import Column, Table, read_dates, spelled_out, with_clock
from .headings import WORDS, is_plain, rank
from .layout import Layout

_SAMPLE = 300


class Moment(NamedTuple):
    """One column, or a date and its time of day; the `heading` that says what it is; and its
    `kind` of cell. One that `shares_date` has only its time of day to itself."""

    columns: list[int]
    heading: str
    kind: str
    shares_date: bool = False


def _sample(table: Table, index: int) -> Column:
    return table.column(index).take(np.arange(0, len(table), len(table) // _SAMPLE + 1))


def _kind(table: Table, index: int) -> str:
    kind = table.column(index).kind
    return spelled_out(_sample(table, index)).kind if kind in ("number", "text") else kind


def find_moments(table: Table) -> list[Moment]:
    kinds = [_kind(table, i) for i in range(len(table.headings))]
    meanings = [WORDS.meaning(heading) for heading in table.headings]

    def is_clock_of(date: int, i: int) -> bool:
        concepts, marks, _ = meanings[i]
        timely = "time" in marks and "date" not in marks
        if kinds[date] != "date" and not (
            kinds[date] == "blank" and "date" in meanings[date].marks
        ):
            return False
        if not concepts:  # it must follow its date, or the table have no other
            beside = i == date + 1 or (kinds.count("date") == 1 and not meanings[date].concepts)
            return beside and (
                kinds[i] == "clock" or (kinds[i] == "number" and timely and _is_hour(table, i))
            )
        bare = kinds[i] == "date" and "date" in meanings[date].marks and _is_hour(table, i)
        fits = kinds[i] == "blank" or bare or (kinds[i] == "number" and _is_hour(table, i))
        return concepts == meanings[date].concepts and (kinds[i] == "clock" or (timely and fits))

    moments, clocks = [], set[int]()
    for date in (i for i, kind in enumerate(kinds) if kind in ("date", "blank")):
        nearest = sorted(
            set(range(len(kinds))) - clocks - {date}, key=lambda i: abs(i - date - 0.1)
        )
        clock = [i for i in nearest if is_clock_of(date, i)][:1]
        clocks.update(clock)
        moments.append(Moment([date, *clock], table.headings[date], kinds[date]))
    moments = [x for x in moments if x.columns[0] not in clocks]
    for i, (heading, kind) in enumerate(zip(table.headings, kinds, strict=True)):
        if i in clocks:
            continue
        # A lone "repair time" is a length, and a "fault code" or a "failure no." no time at all.
        if kind == "clock" and meanings[i].concepts != {"repair"}:
            if len(columns := with_date(table, [i], [])) == 2:
                moments.append(Moment(columns, heading, "date", shares_date=True))
        elif kind in ("number", "text") and "id" not in meanings[i].marks:
            moments.append(Moment([i], heading, kind))
    return moments


def _is_hour(table: Table, index: int) -> bool:
    """Whether numbers or dates are really times of day: 8, 830, 0.354 or 1899-12-30 08:30."""
    sample = _sample(table, index)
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
    if len(columns) != 1 or table.column(columns[0]).kind != "clock":
        return columns
    dates = [i for i in range(len(table.headings)) if _kind(table, i) == "date"]
    dates = (
        [i for i in dates if i in failed]
        or [i for i in dates if is_plain(table.headings[i])]
        or dates
    )
    return dates * (len(dates) == 1) + columns


def _compare(table: Table, first: Moment, then: Moment) -> tuple[bool, bool, bool, bool]:
    """What speaks against these as failures and their ends, by a sample of the rows.

    They are of unlike kinds; the end often comes first; as numbers, an outage would outlast the
    spread of all failures; the failures just count the rows.
    """
    parts = [with_clock([_sample(table, i) for i in x.columns]) for x in (first, then)]
    kinds = [spelled_out(part).kind for part in parts]
    if kinds[0] not in ("date", "number") or kinds[1] not in (kinds[0], "blank"):
        return True, False, False, False
    cells = spelled_out(Column.stacked(parts))
    readings = (
        [read_dates(cells, dayfirst).times for dayfirst in (True, False)]
        if kinds[0] == "date"
        else [cells.numbers(decimal) for decimal in ".,"]
    )
    # Of the ways to read them, the one with most rows in order.
    failed, restored = max((np.split(x, 2) for x in readings), key=lambda x: (x[0] <= x[1]).sum())
    lengths = (restored - failed)[~np.isnan(restored - failed)]
    if not lengths.size:
        return False, False, False, False
    if kinds[0] == "date":
        # An end on a bare date, or on the date of the failure, may lie up to a day before it.
        slack = 86_400e6 * (then.shares_date or not parts[1].having(lambda x: ":" in x).all())
        return False, bool((lengths + slack < (slack > 0)).mean() > 0.3), False, False
    spread, steps = np.nanmax(failed) - np.nanmin(failed), np.diff(failed)
    counter = steps.size > 1 and (steps == len(table) // _SAMPLE + 1).all()
    return False, bool((lengths < 0).mean() > 0.3), bool(np.median(lengths) > spread), bool(counter)


class Pair(NamedTuple):
    """A failure's column and its end's. The least is the likeliest."""

    unlike: bool
    reversed: bool
    endless: bool
    counter: bool
    ranks: int
    failed: Moment
    restored: Moment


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
    for role in ("failed", "restored"):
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
        Pair(*_compare(table, first, then), n + m, first, then)
        for n, first in sides[0]
        for m, then in sides[1]
        if first.columns != then.columns
    ]
    return sorted(pairs, key=lambda pair: pair[:5])


def _unranked(heading: str) -> int:
    return 200 if "other" in WORDS.meaning(heading).concepts else 100
