"""One history, written down event by event."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.limits import MAX_TRACE_EVENTS
from .._support.seeds import SeedLike, resolve_seed
from ..fleet import Fleet, check_down, check_fleet
from . import events
from .parallel import Runner
from .world import Simulation, mode_names, world_bytes


def trace(
    fleet: Fleet,
    *,
    until: float,
    down: int = 0,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = MAX_TRACE_EVENTS,
) -> pd.DataFrame:
    """Simulate one history from time 0 to `until`, carrying on past any crash.

    A row an event: `time`; `event` ("failure" or "repair"); `machine` (from 0; those below
    `working` start at work, the last `down` in the workshop); `down` after the event; the failure's
    `mode`; and, on a repair's row, when that repair `started`. One history cannot be split, so it
    is played here whatever `workers` and `executor` are.
    """
    down = check_down(check_fleet(fleet), down, until_crash=False)
    until, seed = check.non_negative("until", until), resolve_seed(seed)
    check.count("max_events", max_events, least=1, most=MAX_TRACE_EVENTS)
    parts = []
    with Runner(workers, executor, progress, max_events) as runner:
        runner.require_memory(world_bytes(fleet), 1, 0, f"A trace of {fleet.machines:,} machines")
        simulation = Simulation(fleet, seed)
        world, began = simulation.world, np.zeros(fleet.machines)
        while not events.start(world, simulation.draws, simulation.shelf_draws, down):
            simulation.refill()
        outcome = events.OUT_OF_DRAWS
        while outcome != events.TIME_UP:
            simulation.refill()
            before, failures = simulation.events, 16_384
            # Only the machines down now, and those that fail meanwhile, can be repaired.
            rows = np.empty((2 * failures + world.counts[events.DOWN], 5))
            outcome = events.play(
                world,
                simulation.draws,
                simulation.shelf_draws,
                events.Journal(rows, began),
                float(simulation.in_ticks(until)),
                world.counts[events.FAILURES] + failures,
                events.NEVER,
            )
            parts.append(rows[: simulation.events - before].copy())
            reached = float(world.clock.sum()) / simulation.per_unit
            share = reached / until if reached and until else 1.0
            settled = simulation.events > 40 * fleet.machines
            runner.require_events(
                simulation.events * (max(0.5 / share, 1) if settled else 1),
                f"A trace with until={until:g}",
                "Pass a smaller until=, or use long_run, which keeps no rows.",
            )
            runner.show(share)

    time, machine, now_down, mode, started = np.concatenate(parts).T
    time, started = time / simulation.per_unit, started / simulation.per_unit
    table = pd.DataFrame(
        {
            "time": time,
            "event": np.array(["repair", "failure"], object)[np.isnan(started).astype(int)],
            "machine": machine.astype(np.int64),
            "down": now_down.astype(np.int64),
            "mode": np.array(mode_names(fleet), object)[mode.astype(int)],
            "started": started,
        }
    )
    table.attrs.update(fleet=fleet, until=until, down=down, seed=seed)
    return table
