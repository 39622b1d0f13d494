"""The Python side of the general loop."""

from typing import Any

import numpy as np

from ..._support.checks import Floats
from ..._support.seeds import Seed
from ..batches import Batches
from ..events import NEVER, ROW, STALLED
from ..scenario import Scenario
from . import loop
from .layout import lay_out
from .state import DUD, MENDING, RUNNING, SHELVED, STRUCK
from .sums import snapshot, summed
from .supply import Supply

_NO_ROWS, _NO_RUNS = np.empty((0, len(ROW))), (np.empty(0), np.empty(0, int), np.empty((0, 0, 2)))


class WorkshopSimulation:
    """Any fleet or site, in the general loop. Its methods are those of `PlainSimulation`."""

    def __init__(self, scenario: Scenario, seed: Seed, scattered: bool) -> None:
        self._supply = Supply(seed, scenario.ticks)
        self._world = lay_out(scenario, self._supply, seed)
        self._world.site["scattered"], self._world.site["dry"] = scattered, True
        self._closed: list[list[bytes]] = []

    @property
    def events(self) -> int:
        """These include the shocks that struck nobody."""
        return self._world.site["events"].item()

    @property
    def failures(self) -> int:
        return self._world.site["failures"].item()

    @property
    def now(self) -> float:
        site = self._world.site[0]
        return float(site.rewound + site.now)

    def _play(self, *request: object) -> tuple[int, int]:
        world, supply = self._world, self._supply
        if world.site["dry"][0]:
            for number in world.causes["outgrown"].nonzero()[0]:
                supply.add_ladder(world.causes[number])
            supply.refill()
            world.site["dry"] = False
            world = self._world = world._replace(streams=supply.streams, pool=supply.pool)
        outcome, runs = loop.play(world, *request)
        if outcome == STALLED:
            raise ValueError(
                "Failures come without time passing, as when age_kept=1 leaves a machine at the "
                "end of a bounded life; pass a smaller age_kept, or a mode that renews it in time."
            )
        return outcome, runs

    def advance(self, until: float, last_failure: int) -> int:
        return self._play(np.array([until], float), last_failure, False, _NO_ROWS, *_NO_RUNS)[0]

    def write(self, until: float, rows: Floats) -> tuple[int, int]:
        self._world.site["rows"] = 0
        outcome, _ = self._play(np.array([until], float), NEVER, False, rows, *_NO_RUNS)
        return outcome, self._world.site["rows"].item()

    def pending(self) -> tuple[Floats, Floats]:
        machines = self._world.machines
        states, due = machines["state"], machines["due"] + self._world.site["rewound"]
        return due[np.isin(states, (RUNNING, SHELVED, STRUCK, DUD))], due[states == MENDING]

    def play_runs(self, marks: Floats, until_crash: bool, *results: Any) -> int:
        """Unless `until_crash`, a run's time is that which it spent with a position empty."""
        return self._play(marks, NEVER, until_crash, _NO_ROWS, *results)[1]

    def close_batch(self) -> None:
        loop.settle(self._world, 0.0)
        if not self._closed:
            self._world.occupancy[:] = 0
        self._closed.append(snapshot(self._world))
        loop.clear_sums(self._world)

    def batches(self) -> Batches:
        return summed(self._closed, self._world.occupancy, self._supply.ticks.per_unit)
