"""Rows that may dominate a log's answers, each with its remedy."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import shown
from ..._support.language import say
from ..._support.units import DAY, seconds_in
from ...files import MICROSECONDS, Mask, Table, listing, unit_hinted
from ..outages import by_machine
from .calls import literal, spell
from .doubts import without
from .headings import may_last, rank, states, values_about
from .layout import Layout
from .times import Times

Window = tuple[float, float]


def about_rows(
    layout: Layout, times: Times, rows: pd.DataFrame, outages: pd.DataFrame, window: Window
) -> Iterator[str]:
    """`rows` are the outages as logged, and `outages` the same when merged, in order."""
    table, given = times.table, times.given
    if given["where"] is None and not layout.columns["event"]:
        yield from _run_together(table, layout, rows, outages, window)
        yield from _not_all_outages(table, layout, rows)
    if layout.of_events and given["down"] is None and given["up"] is None:
        yield from _upside_down(table, layout, outages, window)
    yield from _stretched(times, rows, window)
    if given["restored"] is None and layout.columns["restored"] and times.dated:
        yield from _other_lengths(layout, times, rows, window[1])
    if given["longest_open"] is None:
        yield from _left_open(table, layout, times, rows, window[1])
    if given["gap"] is None and times.dated:
        yield from _cut_at_midnight(times, outages)
    if layout.columns["duration"]:
        yield from _without_downtime(table, layout, rows)


def _not_all_outages(table: Table, layout: Layout, rows: pd.DataFrame) -> Iterator[str]:
    for i in layout.unused(table):
        kinds = states(column := table.column(i))
        others = kinds.get("running", []) + kinds.get("harmless", [])
        if others and (down := values_about(column, "failure", "down", "downtime", "out")):
            remedy = spell(event=table.spelled([i]), down=down)
        # Withdrawn rows that have no end are reported as left open.
        elif (others := values_about(column, "void")) and _any_ended(rows, column.among(others)):
            remedy = without(table, i, others)
        else:
            continue
        yield say(
            "Every row is taken for an outage, but the column {column!r} also holds {others}. "
            "If those rows are none, pass {remedy}.",
            column=table.headings[i],
            others=listing(others),
            remedy=remedy,
        )
        return


def _any_ended(rows: pd.DataFrame, marked: Mask) -> bool:
    return bool(np.isfinite(rows["restored"][marked[rows["row"]]]).any())


def _stretched(times: Times, rows: pd.DataFrame, window: Window) -> Iterator[str]:
    """A default window that a few times stretch by a fifth, beyond where failures were recorded."""
    failed, ends = rows["failed"].to_numpy(), rows["restored"].to_numpy()
    fifth = failed.size // 5
    if failed.size < 10 or failed[-fifth] == failed[fifth]:
        return
    usual = (failed[-fifth] - failed[fifth]) / (failed.size - 2 * fifth)
    # On each side, cut off the failures that come at under a fifth of the usual rate. If they are
    # more than a few, the rate has changed, and it is for the model check to say so.
    few = min(failed.size // 3, max(20, failed.size // 100))
    allowance = 5 * usual * np.arange(few + 1)
    early = int(np.argmax(failed[: few + 1] - allowance)) % few
    late = int(np.argmax(-failed[: -few - 2 : -1] - allowance)) % few
    low, high = failed[early], failed[-late - 1]
    least = max((high - low) / 5, 15 * usual)
    high = failed[np.searchsorted(failed, high + least / 4, "right") - 1]
    last = np.where(np.isinf(ends), failed, ends)
    sides = {
        "start": (low - failed[0] > least + allowance[early], failed < low),
        "end": (min(last.max(), window[1]) - high > least + allowance[late], last > high + least),
    }
    for name, (stretched, beyond) in sides.items():
        if stretched and times.given[name] is None:
            at = np.argmax(last) if name == "end" else 0
            row, closed = rows["row"].iloc[at], name == "end" and np.isfinite(ends[at])
            bound = times.as_bound(high if name == "end" else low, high - low, name == "end")
            column = times.columns.get("restored" if closed else "failed", times.columns["failed"])
            yield say(
                "{place}: {cell} lies far from the other times. Such rows ({count:,} of {rows:,}) "
                "stretch the window to {ratio:.1f} times the period in which failures were "
                "recorded, and so thin the failures out. Mend them, or pass {remedy}.",
                place=times.table.at(row),
                cell=shown(column[row]),
                count=int(beyond.sum()),
                rows=failed.size,
                ratio=(window[1] - low if name == "end" else high - window[0]) / (high - low),
                remedy=spell(**{name: bound}),
            )


def _left_open(
    table: Table, layout: Layout, times: Times, rows: pd.DataFrame, last: float
) -> Iterator[str]:
    """Rows without an end that are far older than any repair, or that swallow later outages."""
    machine, failed, restored = (rows[x].to_numpy() for x in ("machine", "failed", "restored"))
    if not (unended := np.isinf(restored)).any() or unended.all():
        return
    lengths, age = (restored - failed)[~unended], np.where(unended, last - failed, 0)
    limit = 10 * lengths.max()
    if lengths.size >= 20:
        rare = np.quantile(lengths, 0.99, method="higher")
        # Where repairs are long, no row is far older, but many that are older add up.
        many = (age > rare).sum() >= 3 and age[age > rare].sum() > lengths.sum() / 3
        limit = rare if many else min(3 * lengths.max(), 10 * rare)
    stale = age > limit
    latest = pd.Series(np.where(unended, -np.inf, failed)).groupby(machine).transform("max")
    swallowing = unended & (failed < latest.to_numpy())
    places = rows["row"].to_numpy()
    if lengths.size >= 3 and age[stale].sum() > lengths.sum() / 10:
        longest = _rounded_up(min(limit, 0.9 * age[stale].min()) / times.per_unit)
        remedies = [spell(longest_open=longest), *_filters(table, layout, rows, stale)]
        yield say(
            "The outage at {place} has no end, and has been open far longer than repairs take. "
            "Such rows ({count:,}) make {share:.0%} of all downtime. If they were left open by "
            "mistake, drop them with {remedy}.",
            place=table.at(places[np.argmax(age)]),
            count=int(stale.sum()),
            share=age[stale].sum() / (age.sum() + lengths.sum()),
            remedy=reduce(lambda a, b: say("{first} or {second}", first=a, second=b), remedies),
        )
        swallowing &= ~stale
    if swallowing.any():
        yield say(
            "The outage at {place} has no end, so it swallows its machine's later outages "
            "({count:,} such in all). If the end is only missing, fill it in, or drop such rows "
            "with longest_open=.",
            place=table.at(places[swallowing].min()),
            count=int(swallowing.sum()),
        )


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value or 1)) - 1)
    rounded = float(f"{math.ceil(value / step - 1e-9) * step:.2g}")
    return int(rounded) if rounded.is_integer() else rounded


def _filters(table: Table, layout: Layout, rows: pd.DataFrame, stale: Any) -> list[str]:
    """A `where=` that leaves out just these rows, if a status tells them apart."""
    places, machine = rows["row"].to_numpy(), rows["machine"]
    # A machine that only such rows name would leave the fleet with them.
    size = (
        {"fleet_size": machine.nunique()} if machine[~stale].nunique() < machine.nunique() else {}
    )
    for i in layout.unused(table):
        if (column := table.column(i)).few_values():
            codes, names = column.names
            theirs, others = (np.unique(codes[places[x]]) for x in (stale, ~stale))
            if not np.isin(theirs, others).any() and others.size <= 8:
                values = [names[x] for x in others]
                return [
                    spell(where={table.spelled([i]): values if values[1:] else values[0]}, **size)
                ]
    return []


def _cut_at_midnight(times: Times, outages: pd.DataFrame) -> Iterator[str]:
    order = by_machine(outages["machine"].to_numpy())
    machine, failed, restored = (
        outages[x].to_numpy()[order] for x in ("machine", "failed", "restored")
    )
    minute = 60 * MICROSECONDS
    close = (machine[1:] == machine[:-1]) & (failed[1:] - restored[:-1] <= minute)
    cut = int((close & (times.local(failed[1:]) % (DAY * MICROSECONDS) <= minute)).sum())
    if cut <= failed.size / 20:
        return
    yield say(
        "{count:,} outages begin at midnight, within a minute of the end of their machine's last. "
        "If long outages were cut into daily rows, pass {remedy} to join them.",
        count=cut,
        remedy=spell(gap=_rounded_up(minute / times.per_unit)),
    )


def _share_down(outages: pd.DataFrame, window: Window) -> float:
    down = (outages["restored"].clip(*window) - outages["failed"].clip(*window)).sum()
    return float(down / (window[1] - window[0]) / outages["machine"].nunique())


def _upside_down(
    table: Table, layout: Layout, outages: pd.DataFrame, window: Window
) -> Iterator[str]:
    if len(outages) >= 10 and (share := _share_down(outages, window)) > 0.75:
        yield say(
            "With {chosen}, machines are down {share:.0%} of the time. If those values mean the "
            "opposite, pass {remedy}.",
            chosen=spell(event=table.spelled(layout.columns["event"]), down=layout.down),
            share=share,
            remedy=spell(down=layout.up, up=layout.down),
        )


def _run_together(
    table: Table, layout: Layout, rows: pd.DataFrame, outages: pd.DataFrame, window: Window
) -> Iterator[str]:
    """Rows of which so many merge that the machines are hardly ever up."""
    if len(rows) < max(20, 5 * len(outages)) or layout.length is not None:
        return
    share = _share_down(outages, window)
    if share < 0.5 or not layout.columns["machine"] or np.isinf(outages["restored"]).mean() > 0.5:
        return  # rows without a machine or without an end have warnings of their own
    remedy = "where="
    for i in layout.unused(table):
        faults = values_about(table.column(i), "failure", "down")
        if 0 < len(faults) < len(table.column(i).few_values()):
            remedy = spell(where={table.spelled([i]): faults})
    yield say(
        "The {rows:,} rows overlap or touch so much that they merge into {outages:,} outages, and "
        "machines are down {share:.0%} of the time. If not every row is an outage, pass {remedy}; "
        "if one name stands for several machines, pass machine=.",
        rows=len(rows),
        outages=len(outages),
        share=share,
        remedy=remedy,
    )


def _other_lengths(layout: Layout, times: Times, rows: pd.DataFrame, last: float) -> Iterator[str]:
    """A column of downtime that the ends contradict, as when a ticket is closed days later."""
    table = times.table
    # Where the repair has a start of its own, a plain "duration" may well run from there.
    ranks = (0,) if layout.columns["repair_started"] else (0, 1, 2)
    for i in layout.unused(table):
        if rank("duration", heading := table.headings[i]) not in ranks or not may_last(heading):
            continue
        column = table.column(i)
        stated = column.seconds()
        if unit := seconds_in(unit_hinted(heading)):
            decimal = times.given["decimal"] or ("," if table.delimiter == ";" else ".")
            stated = np.where(np.isnan(stated), unit * column.numbers(decimal), stated)
        stated = stated[rows["row"]] * MICROSECONDS
        known = stated >= 0
        between = (rows["restored"].replace(np.inf, last) - rows["failed"])[known].sum()
        if known.mean() > 0.5 and abs(between - (total := stated[known].sum())) > total / 10 > 0:
            yield say(
                "From {failed!r} to {restored!r} there is {ratio:.2g} times the downtime that "
                "{column!r} states. If that column is right, pass {remedy}.",
                failed=times.columns["failed"].heading,
                restored=times.columns["restored"].heading,
                ratio=between / total,
                column=heading,
                remedy=spell(duration=table.spelled([i])),
            )
            return


def _without_downtime(table: Table, layout: Layout, rows: pd.DataFrame) -> Iterator[str]:
    """A table with a row for every day or shift has many on which nothing failed."""
    count = int((rows["failed"] == rows["restored"]).sum())
    if count >= max(5, len(rows) / 4):
        column, index = table.column(layout.columns["duration"][0]), layout.columns["duration"][:1]
        zero = column[rows["row"][rows["failed"] == rows["restored"]].iloc[0]]
        test = "x != 0" if column.kind == "number" else f"x != {literal(zero)}"
        yield say(
            "{count:,} of {rows:,} rows have no downtime, and each counts as a failure. "
            "If nothing failed on them, pass {remedy}.",
            count=count,
            rows=len(rows),
            remedy=f"where={{{literal(table.spelled(index))}: lambda x: {test}}}",
        )
