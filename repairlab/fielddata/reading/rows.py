"""From a table's rows, in any of a log's shapes, to the outages that count."""

from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Mask
from ..._support.language import say
from ..outages import in_order
from . import machines
from .events import pair
from .layout import ENDS, SERVICE
from .service import service_column, service_spans
from .times import Times


def logged_outages(times: Times) -> tuple[pd.DataFrame, list[str], Any, dict[str, int]]:
    """A row for each outage, in order; the machines' names and their spans of service; and counts
    of what else was there. Bad rows are refused or skipped here."""
    layout, given, bad = times.layout, times.given, times.bad
    machines.refuse_nameless(bad, layout["machine"], given["split"])
    if layout.of_events:
        state = layout["event"][0]
        bad.add(state.among([""]), state, f"{state.heading} is blank; fill it in.")
    service = {x: service_column(times, x, layout[x][0]) for x in SERVICE if layout[x]}
    bad.refuse(given["bad_rows"] == "skip", **times.swap)
    times.refuse_disguised_dates()
    places, machine, names = machines.read_machines(layout["machine"], bad.good, given["split"])
    service = {role: dates[places] for role, dates in service.items()}
    if layout["uptime"]:
        service.setdefault("retired", _lay_end_to_end(times, places, machine))
    spans = service_spans(times, service, machine, names)
    rows, counts = _outage_rows(times, places, machine)
    if given["longest_open"] is not None and not rows.empty:
        rows = _without_stale(times, rows)
    if rows.empty:
        raise ValueError(f"No row of {times.table.name} that is kept is an outage; keep more.")
    return in_order(rows), names, spans, counts


def _lay_end_to_end(times: Times, places: Any, machine: Any) -> Any:
    """Turn each row's time up and time down into times since its machine's first row began.

    Returns when each row ends, as nothing is known of a machine after its last.
    """
    failed, restored = times.values["failed"], times.values["restored"]
    cycles = np.where(np.isinf(restored), failed, restored)[places]
    ends = pd.Series(cycles).groupby(machine).cumsum().to_numpy()
    failed[places] += ends - cycles
    restored[places] += ends - cycles
    return ends


def _outage_rows(times: Times, places: Any, machine: Any) -> tuple[pd.DataFrame, dict[str, int]]:
    """The `row`, `machine` and times of each outage as it was logged, and what else was there."""
    rows = {"row": places, "machine": machine} | {x: y[places] for x, y in times.values.items()}
    layout = times.layout
    if not layout["event"]:
        return pd.DataFrame(rows, copy=False), {}
    state = layout["event"][0]
    filled = ~state.among([""])
    down = state.among(layout.down) if layout.down else filled & ~state.among(layout.up or ())
    up = state.among(layout.up) if layout.up else filled & ~down
    wanted = (down | up if layout.of_events else down)[places]
    table = pd.DataFrame(rows)[wanted]
    counts: dict[str, int] = {say("rows of other states"): int((~wanted).sum())}
    if not layout.of_events or table.empty:
        return table, counts
    # One state that gives way to another, as "fault" to "repair", is no second fault.
    codes = machines.unified(*state.names)[0]
    may_nest = all(np.unique(codes[side]).size <= 1 for side in (down, up))
    machine, time, row = (table[x].to_numpy() for x in ("machine", "failed", "row"))
    began, ended, odd = pair(machine, time, down[row], may_nest)
    return table.iloc[began].assign(restored=ended), counts | odd


def _without_stale(times: Times, rows: pd.DataFrame) -> pd.DataFrame:
    times.find_window(len(rows))
    oldest = times.window[1] - times.length("longest_open", times.given["longest_open"])
    stale = np.isinf(rows["restored"]) & (rows["failed"] < oldest)
    column = times.columns["failed"]
    times.bad.add(
        np.isin(np.arange(len(column)), rows["row"][stale]),
        column,
        lambda row: f"{column.quote(row)}, and it is still open after longest_open.",
    )
    return rows[~stale]


def within(
    outages: pd.DataFrame, spans: Any, first: float, last: float
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The outages in the window and in their machines' service, by time of failure."""

    def meet(begin: Any, end: Any) -> Mask:
        failed, restored = outages["failed"].to_numpy(), outages["restored"].to_numpy()
        return (failed <= end) & ((restored > begin) | (failed >= begin))

    inside = serving = meet(first, last)
    if spans is not None:
        entered, left = spans[outages["machine"]].T
        serving = (
            inside & meet(np.maximum(entered, first), left) & (entered <= last) & (left >= first)
        )
        left = np.where(left < last, left, np.inf)
        outages = outages.assign(**{x: outages[x].clip(entered, left) for x in ENDS})
        if "repair_started" in outages:
            started = outages["repair_started"].clip(entered)
            outages["repair_started"] = started.where(started <= left, np.inf)
    if "repair_started" in outages:  # a repair that has ended did begin, at a time unknown
        unknown = np.isinf(outages["repair_started"]) & np.isfinite(outages["restored"])
        outages = outages.assign(repair_started=outages["repair_started"].mask(unknown))
    counts: dict[str, int] = {
        say("outside the window"): int((~inside).sum()),
        say("outside their machine's service"): int((inside & ~serving).sum()),
    }
    outages = outages if serving.all() else outages[serving]
    return outages if spans is None else in_order(outages), counts
