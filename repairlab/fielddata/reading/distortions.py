"""Rows that may dominate a log's answers, each with its remedy."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Mask, shown
from ..._support.language import say
from ..._support.units import seconds_in
from ...files import DAY_LENGTH, MICROSECONDS, listing, unit_hinted
from ..outages import by_machine
from .calls import literal, names_of, one_or_all, spell
from .doubts import without
from .headings import may_last, rank, states, values_about
from .layout import Layout
from .times import Times


def about_rows(times: Times, rows: pd.DataFrame, outages: pd.DataFrame) -> Iterator[str]:
    """`rows` are the outages as logged, and `outages` the same when merged, in order."""
    layout, given = times.layout, times.given
    if given["where"] is None and not layout["event"]:
        yield from _run_together(times, rows, outages)
        yield from _not_all_outages(layout, rows)
    if layout.of_events and given["down"] is None and given["up"] is None:
        yield from _upside_down(times, outages)
    yield from _stretched(times, rows)
    if given["restored"] is None and layout["restored"] and times.dated:
        yield from _other_lengths(times, rows)
    if given["longest_open"] is None:
        yield from _left_open(times, rows)
    if given["gap"] is None and times.dated:
        yield from _cut_at_midnight(times, outages)
    if layout["duration"]:
        yield from _without_downtime(layout, rows)


def _not_all_outages(layout: Layout, rows: pd.DataFrame) -> Iterator[str]:
    for column in layout.unused:
        kinds = states(column)
        others = kinds.get("running", []) + kinds.get("harmless", [])
        if others and (down := values_about(column, "failure", "down", "downtime", "out")):
            remedy = spell(event=column.name, down=down)
        # Withdrawn rows that have no end are reported as left open.
        elif (others := values_about(column, "void")) and _any_ended(rows, column.among(others)):
            remedy = without(column, others)
        else:
            continue
        yield say(
            "Every row is taken for an outage, but the column {column!r} also holds {others}. "
            "If those rows are none, pass {remedy}.",
            column=column.heading,
            others=listing(others),
            remedy=remedy,
        )
        return


def _any_ended(rows: pd.DataFrame, marked: Mask) -> bool:
    return bool(np.isfinite(rows["restored"][marked[rows["row"]]]).any())


def _stretched(times: Times, rows: pd.DataFrame) -> Iterator[str]:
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
    last, (opens, closes) = np.where(np.isinf(ends), failed, ends), times.window

    def stray(at: Any, role: str, beyond: Mask, length: float, remedy: str) -> str:
        row = rows["row"].iloc[at]
        return say(
            "{place}: {cell} lies far from the other times. Such rows ({count:,} of {rows:,}) "
            "stretch the window to {ratio:.1f} times the period in which failures were "
            "recorded, and so thin the failures out. Mend them, or pass {remedy}.",
            place=times.table.at(row),
            cell=shown(times.columns.get(role, times.columns["failed"])[row]),
            count=int(beyond.sum()),
            rows=failed.size,
            ratio=length / (high - low),
            remedy=remedy,
        )

    if times.given["start"] is None and low - failed[0] > least + allowance[early]:
        remedy = spell(start=times.as_bound(low, high - low, up=False))
        yield stray(0, "failed", failed < low, high - opens, remedy)
    if times.given["end"] is None and min(last.max(), closes) - high > least + allowance[late]:
        at, remedy = np.argmax(last), spell(end=times.as_bound(high, high - low, up=True))
        role = "failed" if np.isinf(ends[at]) else "restored"
        yield stray(at, role, last > high + least, closes - low, remedy)


def _left_open(times: Times, rows: pd.DataFrame) -> Iterator[str]:
    """Rows without an end that are far older than any repair, or that swallow later outages."""
    machine, failed, restored = (rows[x].to_numpy() for x in ("machine", "failed", "restored"))
    if not (unended := np.isinf(restored)).any() or unended.all():
        return
    lengths, age = (restored - failed)[~unended], np.where(unended, times.window[1] - failed, 0)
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
        remedy = spell(longest_open=longest)
        if where := _filter(times.layout, rows, stale):
            remedy = say("{first} or {second}", first=remedy, second=where)
        yield say(
            "The outage at {place} has no end, and has been open far longer than repairs take. "
            "Such rows ({count:,}) make {share:.0%} of all downtime. If they were left open by "
            "mistake, drop them with {remedy}.",
            place=times.table.at(places[np.argmax(age)]),
            count=int(stale.sum()),
            share=age[stale].sum() / (age.sum() + lengths.sum()),
            remedy=remedy,
        )
        swallowing &= ~stale
    if swallowing.any():
        yield say(
            "The outage at {place} has no end, so it swallows its machine's later outages "
            "({count:,} such in all). If the end is only missing, fill it in, or drop such rows "
            "with longest_open=.",
            place=times.table.at(places[swallowing].min()),
            count=int(swallowing.sum()),
        )


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value or 1)) - 1)
    rounded = float(f"{math.ceil(value / step - 1e-9) * step:.2g}")
    return int(rounded) if rounded.is_integer() else rounded


def _filter(layout: Layout, rows: pd.DataFrame, stale: Mask) -> str | None:
    """A `where=` that leaves out just these rows, if a status tells them apart."""
    places, machines = rows["row"].to_numpy(), rows["machine"].nunique()
    # A machine that only such rows name would leave the fleet with them.
    size = {"fleet_size": machines} if rows["machine"][~stale].nunique() < machines else {}
    for column in (x for x in layout.unused if x.few_values):
        codes, names = column.names
        theirs, others = (np.unique(codes[places[x]]) for x in (stale, ~stale))
        if not np.isin(theirs, others).any() and others.size <= 8:
            return spell(where={column.name: one_or_all([names[x] for x in others])}, **size)
    return None


def _cut_at_midnight(times: Times, outages: pd.DataFrame) -> Iterator[str]:
    order = by_machine(outages["machine"].to_numpy())
    machine, failed, restored = (
        outages[x].to_numpy()[order] for x in ("machine", "failed", "restored")
    )
    minute = 60 * MICROSECONDS
    close = (machine[1:] == machine[:-1]) & (failed[1:] - restored[:-1] <= minute)
    cut = int((close & ((failed[1:] + times.offset) % DAY_LENGTH <= minute)).sum())
    if cut <= failed.size / 20:
        return
    yield say(
        "{count:,} outages begin at midnight, within a minute of the end of their machine's last. "
        "If long outages were cut into daily rows, pass {remedy} to join them.",
        count=cut,
        remedy=spell(gap=_rounded_up(minute / times.per_unit)),
    )


def _share_down(outages: pd.DataFrame, first: float, last: float) -> float:
    down = (outages["restored"].clip(first, last) - outages["failed"].clip(first, last)).sum()
    return float(down / (last - first) / outages["machine"].nunique())


def _upside_down(times: Times, outages: pd.DataFrame) -> Iterator[str]:
    layout = times.layout
    if len(outages) >= 10 and (share := _share_down(outages, *times.window)) > 0.75:
        yield say(
            "With {chosen}, machines are down {share:.0%} of the time. If those values mean the "
            "opposite, pass {remedy}.",
            chosen=spell(event=names_of(layout["event"]), down=layout.down),
            share=share,
            remedy=spell(down=layout.up, up=layout.down),
        )


def _run_together(times: Times, rows: pd.DataFrame, outages: pd.DataFrame) -> Iterator[str]:
    """Rows of which so many merge that the machines are hardly ever up."""
    layout = times.layout
    if len(rows) < max(20, 5 * len(outages)) or layout.length is not None:
        return
    share = _share_down(outages, *times.window)
    if share < 0.5 or not layout["machine"] or np.isinf(outages["restored"]).mean() > 0.5:
        return  # rows without a machine or without an end have warnings of their own
    remedy = "where="
    for column in layout.unused:
        faults = values_about(column, "failure", "down")
        if 0 < len(faults) < len(column.few_values):
            remedy = spell(where={column.name: faults})
    yield say(
        "The {rows:,} rows overlap or touch so much that they merge into {outages:,} outages, and "
        "machines are down {share:.0%} of the time. If not every row is an outage, pass {remedy}; "
        "if one name stands for several machines, pass machine=.",
        rows=len(rows),
        outages=len(outages),
        share=share,
        remedy=remedy,
    )


def _other_lengths(times: Times, rows: pd.DataFrame) -> Iterator[str]:
    """A column of downtime that the ends contradict, as when a ticket is closed days later."""
    layout, last = times.layout, times.window[1]
    # Where the repair has a start of its own, a plain "duration" may well run from there.
    ranks = (0,) if layout["repair_started"] else (0, 1, 2)
    for column in layout.unused:
        if rank("duration", column.heading) not in ranks or not may_last(column.heading):
            continue
        stated = column.seconds()
        if unit := seconds_in(unit_hinted(column.heading)):
            decimal = times.given["decimal"] or column.usual_mark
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
                column=column.heading,
                remedy=spell(duration=column.name),
            )
            return


def _without_downtime(layout: Layout, rows: pd.DataFrame) -> Iterator[str]:
    """A table with a row for every day or shift has many on which nothing failed."""
    zeros, column = rows["row"][rows["failed"] == rows["restored"]], layout["duration"][0]
    if len(zeros) >= max(5, len(rows) / 4):
        zero = 0 if column.kind == "number" else column[zeros.iloc[0]]
        yield say(
            "{count:,} of {rows:,} rows have no downtime, and each counts as a failure. "
            "If nothing failed on them, pass {remedy}.",
            count=len(zeros),
            rows=len(rows),
            remedy=f"where={{{literal(column.name)}: lambda x: x != {literal(zero)}}}",
        )
