"""One long history: a warm-up that is dropped, then consecutive batches that are summed."""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.seeds import Seed
from ..fleet import Fleet
from ..measures import SHARES, measures_by_state
from . import events
from .events import DOWN, FAILURES, REPAIRS, Ints
from .parallel import Job
from .world import Simulation

# What is integrated over time. Shares come with their complements, which keep their digits.
AREAS = (*SHARES, "mean_down", "mean_waiting", *(f"not {name}" for name in SHARES))


class Record(NamedTuple):
    batches: Floats  # a row a batch: duration, failures, repairs, then the AREAS
    occupancy: Floats
    by_mode: Ints
    down_at_start: int
    down_at_end: int
    warmup_events: int


class Pulse(NamedTuple):
    """News of a history under way, from which the whole request's events are projected."""

    events: int
    share: float


class History(Job[Record | Pulse]):
    """`lengths` are the batches' durations if `by_time`, and otherwise their failures."""

    def __init__(
        self, fleet: Fleet, seed: Seed, warmup: int, lengths: list[float], by_time: bool
    ) -> None:
        super().__init__()
        self._fleet, self._seed, self._warmup = fleet, seed, warmup
        self._lengths, self._by_time = lengths, by_time
        self._simulation: Simulation | None = None
        self._batches: list[Floats] = []
        self._until, self._last_failure = math.inf, warmup
        self._down_at_start: int | None = None
        self._share = 0.0

    def step(self) -> None:
        if self._simulation is None:
            self._simulation = Simulation(self._fleet, self._seed)
            by_state = measures_by_state(self._fleet)
            by_state |= {f"not {name}": 1 - by_state[name] for name in SHARES}
            self._heights = np.array([by_state[name] for name in AREAS])
            self._occupancy = np.zeros(self._fleet.machines + 1)
        simulation, world = self._simulation, self._simulation.world
        simulation.refill()
        placed = world.counts[events.PLACED] == self._fleet.machines
        if not (placed or events.start(world, simulation.draws, simulation.shelf_draws, 0)):
            return
        while not self.done:
            blocks = simulation.draws, simulation.shelf_draws
            outcome = events.play(
                world, *blocks, None, self._until, self._last_failure, events.NEVER
            )
            if outcome == events.TIME_UP and self._until == math.inf:
                raise OverflowError(
                    "The history's length is beyond float range; use a larger unit."
                )
            if outcome != events.OUT_OF_DRAWS:
                self._next_batch(simulation)
            # In a large fleet, summing a batch is a step's worth of work in itself.
            if not self.done and (outcome == events.OUT_OF_DRAWS or self._fleet.machines > 10_000):
                return self._report(simulation)

    def _next_batch(self, simulation: Simulation) -> None:
        world = simulation.world
        failures, repairs = int(world.counts[FAILURES]), int(world.counts[REPAIRS])
        if self._down_at_start is None:
            self._down_at_start, self._warmup_events = int(world.counts[DOWN]), failures + repairs
            world.by_mode[:] = 0
        else:
            states = np.flatnonzero(world.occupancy)
            time = world.occupancy[states] / simulation.per_unit
            self._occupancy[states] += time
            counts = time.sum(), failures - self._batch_start[0], repairs - self._batch_start[1]
            self._batches.append(np.append(counts, (self._heights[:, states] * time).sum(axis=1)))
        world.occupancy[:] = world.clock[1] = 0
        self._batch_start: tuple[int, int] = failures, repairs
        if len(self._batches) == len(self._lengths):
            down = self._down_at_start, int(world.counts[DOWN])
            batches, by_mode = np.array(self._batches), world.by_mode
            self.output = [Record(batches, self._occupancy, by_mode, *down, self._warmup_events)]
            self.progress += 1 - self._share
            self.done, self._simulation = True, None
            del self._heights
        elif self._by_time:
            self._until = world.clock[0] + self._lengths[len(self._batches)] * simulation.per_unit
            self._last_failure = events.NEVER
        else:
            self._last_failure = failures + int(self._lengths[len(self._batches)])

    def _report(self, simulation: Simulation) -> None:
        world, measuring = simulation.world, self._down_at_start is not None
        if self._by_time:
            under_way = world.occupancy.sum() / simulation.per_unit if measuring else 0
            share = (len(self._batches) + under_way / self._lengths[0]) / len(self._lengths)
        else:
            share = world.counts[FAILURES] / (self._warmup + sum(self._lengths))
        self.output = [Pulse(simulation.events - self._warmup_events if measuring else 0, share)]
        self.progress += share - self._share
        self._share = share
