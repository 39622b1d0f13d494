"""What was assumed in reading a log, and what may dominate its answers, each with its remedy."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import shown
from ..._support.language import say
from ..._support.units import DAY
from ...files import MICROSECONDS, WESTERN, Table, listing, name_key
from ..outages import by_machine
from .calls import spell
from .guessing import likely_machine
from .headings import rank, states
from .layout import Layout
from .times import Times

Window = tuple[float, float]


def remarks(table: Table) -> list[str]:
    if not table.remarks:
        return []
    places = f"{table.place} {shown(table.remarks)[1:-1]}"
    return [say("Skipped as a comment, header, units or total: {places}.", places=places)]


def assumptions(table: Table, layout: Layout, sized: bool, skipped: int) -> list[str]:
    notes = remarks(table)
    if skipped:
        notes.append(say("Rows that were skipped ({count:,}) are in log.skipped.", count=skipped))
    if not layout.columns["machine"]:
        notes.append(say("No column names the machine, so all rows are of one."))
    elif not sized:
        notes.append(say("Machines that never failed are not counted without fleet_size=."))
    earlier = [i for i in layout.headed(table, "reported") if table.column(i).kind == "date"]
    if earlier and layout.columns["restored"] and not layout.columns["repair_started"]:
        begun = table.spelled(layout.columns["failed"])
        remedy = spell(failed=table.spelled(earlier[:1]), repair_started=begun)
        notes.append(
            say("If machines were down from the time of the report, pass {remedy}.", remedy=remedy)
        )
    elif not layout.columns["repair_started"]:
        notes.append(
            say("No column says when repairs began, so they include any wait for a repairer.")
        )
    return notes


def likely_cause(table: Table, layout: Layout) -> str | None:
    found = [i for i in layout.headed(table, "cause") if table.column(i).kind != "blank"]
    found.sort(key=lambda i: (not table.column(i).few_values(), rank("cause", table.headings[i])))
    return table.headings[found[0]] if found and not layout.columns["cause"] else None


def about_encoding(table: Table, names: list[str]) -> tuple[list[str], list[str]]:
    """A note on a guessed code page; or a doubt, if another would spell a name otherwise."""
    foreign = [name for name in names if not name.isascii()] if table.guessed_encoding else []
    if not foreign:
        return [], []
    guess = table.guessed_encoding
    for name in foreign if guess == WESTERN else ():
        other = name.encode(WESTERN, "replace").decode("cp1250", "replace")
        if other.replace("ń", "ñ").replace("Ń", "Ñ") != name:  # alone, ñ is surely Spanish
            doubt = say(
                "The file is not UTF-8, so its code page was guessed. It has the name {name!r} if "
                'that is encoding="windows-1252", as was taken, and {other!r} if it is '
                'encoding="cp1250"; pass encoding= to settle it.',
                name=name,
                other=other,
            )
            return [], [doubt]
    text = say(
        "The file is not UTF-8. Read as {encoding}, it has the name {name}; if that is wrong, "
        "pass encoding=.",
        encoding=guess,
        name=shown(foreign[0]),
    )
    return ([text], []) if guess == WESTERN else ([], [text])


def about_names(
    table: Table,
    layout: Layout,
    names: list[str],
    rows: pd.DataFrame,
    counts: dict[str, int],
    given: dict[str, Any],
) -> list[str]:
    """Machines that were taken for one, and one name that stands for several."""
    doubts: list[str] = []
    chosen, overlap = layout.columns["machine"], counts["merged into another"] > 0
    if overlap and not chosen:  # rows that only touch are no sign of a second machine
        distinct = rows[["failed", "restored"]].drop_duplicates()
        overlap = (distinct["failed"] < distinct["restored"].cummax().shift()).any()
    overlap |= layout.of_events and counts["repeated events"] + counts["nested events"] > 0
    if given["machine"] is None and not chosen and given["fleet_size"] is None:
        likely = likely_machine(table, layout, surely=True)
        others = listing([table.headings[i] for i in layout.unused(table)])
        if likely is not None or (overlap and others):
            doubt = say(
                "No column was recognised as the machine, yet the rows seem to be of several. "
                "Pass machine= with any of {others}, or fleet_size=1 for a single machine.{guess}",
                others=others,
                guess=""
                if likely is None
                else say(
                    " The likeliest is {remedy}.", remedy=spell(machine=table.spelled([likely]))
                ),
            )
            doubts.append(doubt)
    if given["machine"] is None and chosen and given["where"] is None and overlap:
        machine = table.column(chosen[0]).names()[0]
        for i in layout.headed(table, "site"):
            sites = pd.Series(table.column(i).names()[0]).groupby(machine).nunique()
            if (sites > 1).mean() > 0.5:
                doubt = say(
                    "Most machines' names occur under more than one {site!r}. If those are "
                    "different machines, pass {remedy}, or choose one with where=.",
                    site=table.headings[i],
                    remedy=spell(machine=table.spelled([i, *chosen])),
                )
                doubts.append(doubt)
                break
    if given["split"] is None and len(chosen) == 1:
        doubts += _lists_of_names(names)
    return doubts


def _lists_of_names(names: list[str]) -> list[str]:
    for mark in filter("".join(names).__contains__, ",;|+&/"):
        known = set(map(name_key, names))
        for name in names:
            if sum(name_key(part) in known for part in name.split(mark)) > 1:
                doubt = say(
                    "{name} is taken for one machine, but seems to name several; "
                    "if so, pass {remedy}.",
                    name=shown(name),
                    remedy=spell(split=mark),
                )
                return [doubt]
    return []


def about_rows(
    table: Table,
    layout: Layout,
    times: Times,
    rows: pd.DataFrame,
    outages: pd.DataFrame,
    given: dict[str, Any],
    window: Window,
) -> list[str]:
    """`rows` are the outages as logged, and `outages` the same when merged, in order."""
    doubts = _stretched(table, times, rows, given, window)
    if given["longest_open"] is None:
        doubts += _left_open(table, layout, times, rows, window[1])
    if given["gap"] is None and times.dated:
        doubts += _cut_at_midnight(times, outages)
    if given["where"] is None and not layout.columns["event"]:
        doubts += _not_all_outages(table, layout)
    return doubts


def _stretched(
    table: Table, times: Times, rows: pd.DataFrame, given: dict[str, Any], window: Window
) -> list[str]:
    """A default window that a few times stretch by a fifth, beyond where failures were recorded."""
    failed, ends = rows["failed"].to_numpy(), rows["restored"].to_numpy()
    fifth = failed.size // 5
    if failed.size < 10 or failed[-fifth] == failed[fifth]:
        return []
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
    doubts: list[str] = []
    for name, (stretched, beyond) in sides.items():
        if stretched and given[name] is None:
            at = np.argmax(last) if name == "end" else 0
            row, closed = rows["row"].iloc[at], name == "end" and np.isfinite(ends[at])
            column = times.columns.get("restored" if closed else "failed", times.columns["failed"])
            doubt = say(
                "{place}: {cell} lies far from the other times. Such rows ({count:,} of {rows:,}) "
                "stretch the window to {ratio:.1f} times the period in which failures were "
                "recorded, and so thin the failures out. Mend them, or pass {remedy}.",
                place=table.at(row),
                cell=shown(column[row]),
                count=int(beyond.sum()),
                rows=failed.size,
                ratio=(window[1] - low if name == "end" else high - window[0]) / (high - low),
                remedy=spell(
                    **{
                        name: times.as_bound(
                            high if name == "end" else low, high - low, name == "end"
                        )
                    }
                ),
            )
            doubts.append(doubt)
    return doubts


def _left_open(
    table: Table, layout: Layout, times: Times, rows: pd.DataFrame, last: float
) -> list[str]:
    """Rows without an end that are far older than any repair, or that swallow later outages."""
    machine, failed, restored = (rows[x].to_numpy() for x in ("machine", "failed", "restored"))
    if not (unended := np.isinf(restored)).any() or unended.all():
        return []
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
    doubts: list[str] = []
    if lengths.size >= 3 and age[stale].sum() > lengths.sum() / 10:
        longest = _rounded_up(min(limit, 0.9 * age[stale].min()) / times.per_unit)
        remedies = [spell(longest_open=longest), *_filters(table, layout, rows, stale)]
        doubt = say(
            "The outage at {place} has no end, and has been open far longer than repairs take. "
            "Such rows ({count:,}) make {share:.0%} of all downtime. If they were left open by "
            "mistake, drop them with {remedy}.",
            place=table.at(places[np.argmax(age)]),
            count=int(stale.sum()),
            share=age[stale].sum() / (age.sum() + lengths.sum()),
            remedy=" or ".join(remedies),
        )
        doubts.append(doubt)
        swallowing &= ~stale
    if swallowing.any():
        doubt = say(
            "The outage at {place} has no end, so it swallows its machine's later outages "
            "({count:,} such in all). If the end is only missing, fill it in, or drop such rows "
            "with longest_open=.",
            place=table.at(places[swallowing].min()),
            count=int(swallowing.sum()),
        )
        doubts.append(doubt)
    return doubts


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
            codes, names = column.names()
            theirs, others = (np.unique(codes[places[x]]) for x in (stale, ~stale))
            if not np.isin(theirs, others).any() and others.size <= 8:
                values = [names[x] for x in others]
                return [
                    spell(where={table.spelled([i]): values if values[1:] else values[0]}, **size)
                ]
    return []


def _cut_at_midnight(times: Times, outages: pd.DataFrame) -> list[str]:
    order = by_machine(outages["machine"].to_numpy())
    machine, failed, restored = (
        outages[x].to_numpy()[order] for x in ("machine", "failed", "restored")
    )
    minute = 60 * MICROSECONDS
    close = (machine[1:] == machine[:-1]) & (failed[1:] - restored[:-1] <= minute)
    cut = int((close & (times.local(failed[1:]) % (DAY * MICROSECONDS) <= minute)).sum())
    if cut <= failed.size / 20:
        return []
    doubt = say(
        "{count:,} outages begin at midnight, within a minute of the end of their machine's last. "
        "If long outages were cut into daily rows, pass {remedy} to join them.",
        count=cut,
        remedy=spell(gap=_rounded_up(minute / times.per_unit)),
    )
    return [doubt]


def _not_all_outages(table: Table, layout: Layout) -> list[str]:
    for i in layout.unused(table):
        kinds = states(table.column(i))
        if "down" in kinds and (others := kinds.get("running", []) + kinds.get("harmless", [])):
            doubt = say(
                "Every row is taken for an outage, but the column {column!r} also holds {others}. "
                "If those rows are none, pass {remedy}.",
                column=table.headings[i],
                others=listing(others),
                remedy=spell(event=table.spelled([i]), down=kinds["down"]),
            )
            return [doubt]
    return []
