"""One history, written down event by event."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.checks import Floats
from .._support.frames import Frame
from .._support.limits import MAX_TRACE_EVENTS
from .._support.seeds import SeedLike, resolve_seed
from ..caveats import caveats
from ..fleet import rules_in_force
from ..site import Model, Site
from .events import FITTED, ROW, TIME_UP
from .loops import begin
from .parallel import Runner
from .scenario import Scenario, as_given

MAX_EVENT_LIST_ROWS = 100_000
MAX_EVENT_LIST_TIMES = 10_000_000  # rows × machines

_EVENTS = np.array(["failure", "repair", "arrival", "fitted"], object)
_BYTES_PER_ROW = 250
_ADVICE = "Pass a smaller until=, or use long_run, which keeps no rows."


def trace(
    fleet: Model,
    *,
    until: float,
    down: int | Mapping[str, int] = 0,
    ages: Any = None,
    event_list: bool = False,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = MAX_TRACE_EVENTS,
) -> pd.DataFrame:
    """Simulate one history from time 0 to `until`, carrying on past any crash.

    A row an event: `time`; `event` ("failure" or "repair"); `machine` (from 0; those below
    `working` start at work, the last `down` in the workshop); `down` after the event; the failure's
    `mode`; and, on a repair's row, when that repair `started`.

    For a site, `machine` and `down` are within the row's `fleet`. With rules, `filled` counts the
    positions after the event, "arrival" ends a transit and "fitted" a swap, and `fitting` is the
    machine whose swap begins. `event_list` adds the `failure_times` and `repair_times` that are
    pending after each event. One history cannot be split, so it is played here whatever `workers`
    and `executor` are.
    """
    scenario = Scenario(fleet, down, ages)
    until, seed = check.non_negative("until", until), resolve_seed(seed)
    check.count("max_events", max_events, least=1, most=MAX_TRACE_EVENTS)
    check.switch("event_list", event_list)
    parts, rows, room = [], 0, np.empty((1 if event_list else 32_768, len(ROW)))
    pending: dict[str, list[list[float]]] = {"failure_times": [], "repair_times": []}
    with Runner(workers, executor, progress, max_events) as runner:
        task = f"A trace with until={until:g}"
        runner.require_memory(scenario.bytes, 1, 0, f"A trace of {fleet.machines:,} machines")
        simulation, outcome = begin(scenario, seed), None
        last = float(scenario.ticks.of(until))
        while outcome != TIME_UP:
            outcome, written = simulation.write(last, room)
            parts.append(room[:written].copy())
            rows += written
            if event_list and written:
                for column, ticks in zip(pending.values(), simulation.pending(), strict=True):
                    times = np.sort(ticks[ticks < np.inf]) / scenario.ticks.per_unit
                    column.append(times.tolist())
            share = simulation.now / last if simulation.now and last else 1.0
            events = max(rows, simulation.events)
            growth = max(0.5 / share, 1) if events > max(40 * scenario.machines, 1_000) else 1
            runner.require_events(events * growth, task, _ADVICE)
            if event_list:
                _require_short_list(rows * growth, scenario.machines, task)
            elif written:
                runner.require_memory(0, 1, int(_BYTES_PER_ROW * rows * growth), task)
            runner.show(share)

    table = _table(scenario, np.concatenate(parts))
    for name, column in pending.items() if event_list else ():
        table[name] = pd.Series(column, dtype=object)
    table.attrs.update(fleet=fleet, until=until, seed=seed, **as_given(down, ages))
    table.attrs["notes"] = tuple(caveats(fleet))
    return table


def _require_short_list(rows: float, machines: int, task: str) -> None:
    if rows > (most := min(MAX_EVENT_LIST_ROWS, MAX_EVENT_LIST_TIMES // machines)):
        raise ValueError(
            f"{task} has too many rows for event_list=True, which lists at most {most:,} for "
            f"{machines:,} machines; pass a smaller until=, or drop event_list."
        )


def _table(scenario: Scenario, rows: Floats) -> Frame:
    """The loops number machines and causes through the whole site."""
    column, per_unit = dict(zip(ROW, rows.T, strict=True)), scenario.ticks.per_unit
    firsts = np.cumsum([0, *(fleet.machines for fleet in scenario.fleets)])
    owner = np.searchsorted(firsts, column["machine"], side="right") - 1
    names = [cause for _, cause in scenario.causes]
    mode = np.where(column["event"] == FITTED, len(names), column["mode"])
    table = Frame(
        {
            "time": column["time"] / per_unit,
            "event": _EVENTS[column["event"].astype(int)],
            "machine": column["machine"].astype(np.int64) - firsts[owner],
            "down": column["down"].astype(np.int64),
            "mode": np.array([*names, None], object)[mode.astype(int)],
            "started": column["started"] / per_unit,
        },
        copy=False,
    )
    if isinstance(scenario.model, Site):
        table.insert(2, "fleet", np.array(scenario.names, object)[owner])
    if rules := {rule for fleet in scenario.fleets for rule in rules_in_force(fleet)}:
        table["filled"] = column["filled"].astype(np.int64)
    if "swap" in rules:
        fitting = column["fitting"].astype(np.int64)
        table["fitting"] = pd.arrays.IntegerArray(fitting - firsts[owner], fitting < 0)
    return table
