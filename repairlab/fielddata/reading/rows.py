"""From a table's rows, in any of a log's shapes, to the outages that count."""

from typing import Any

import numpy as np
import pandas as pd

from ..._support.language import say
from ...files import Column, Mask
from ..outages import in_order
from . import machines
from .badrows import BadRows
from .events import pair
from .layout import Layout
from .times import Times


def lay_end_to_end(times: Times, places: Any, machine: Any) -> Any:
    """Turn each row's time up and time down into times since its machine's first row began.

    Returns when each row ends, as nothing is known of a machine after its last.
    """
    failed, restored = times.values["failed"], times.values["restored"]
    cycles = np.where(np.isinf(restored), failed, restored)[places]
    ends = pd.Series(cycles).groupby(machine).cumsum().to_numpy()
    failed[places] += ends - cycles
    restored[places] += ends - cycles
    return ends


def outage_rows(
    layout: Layout, event: list[Column], times: Times, places: Any, machine: Any
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The `row`, `machine` and times of each outage as it was logged, and what else was there."""
    rows = {"row": places, "machine": machine} | {x: y[places] for x, y in times.values.items()}
    if not event:
        return pd.DataFrame(rows, copy=False), {}
    filled = ~event[0].among([""])
    down: Mask = (
        event[0].among(layout.down) if layout.down else filled & ~event[0].among(layout.up or ())
    )
    up: Mask = event[0].among(layout.up) if layout.up else filled & ~down
    wanted = (down | up if layout.of_events else down)[places]
    table = pd.DataFrame(rows)[wanted]
    counts: dict[str, int] = {say("rows of other states"): int((~wanted).sum())}
    if not layout.of_events or table.empty:
        return table, counts
    # One state that gives way to another, as "fault" to "repair", is no second fault.
    codes = machines.unified(*event[0].names)[0]
    may_nest = all(np.unique(codes[side]).size <= 1 for side in (down, up))
    machine, time, row = (table[x].to_numpy() for x in ("machine", "failed", "row"))
    began, ended, odd = pair(machine, time, down[row], may_nest)
    return table.iloc[began].assign(restored=ended), counts | odd


def without_stale(
    rows: pd.DataFrame, bad: BadRows, times: Times, given: dict[str, Any]
) -> pd.DataFrame:
    last = times.window(given["start"], given["end"], len(rows))[1]
    oldest = last - times.length("longest_open", given["longest_open"])
    stale = np.isinf(rows["restored"]) & (rows["failed"] < oldest)
    column = times.columns["failed"]
    bad.add(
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
        outages = outages.assign(
            **{x: outages[x].clip(entered, left) for x in ("failed", "restored")},
        )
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
