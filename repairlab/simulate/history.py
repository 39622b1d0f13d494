"""One long history: a warm-up that is dropped, then consecutive batches that are summed."""

import math
from typing import NamedTuple

from .._support.checks import Floats
from .._support.seeds import Seed
from .events import NEVER, OUT_OF_DRAWS, TIME_UP, Ints
from .parallel import Job
from .scenario import Scenario, Simulation
from .settling import Warmup


class Record(NamedTuple):
    """A history's batches, without the warm-up. Counts of machines down are by part."""

    sums: Floats
    by_cause: Floats
    occupancy: Floats
    down_at_start: Ints
    down_at_end: Ints
    warmup_events: int
    warmup_time: float


class Pulse(NamedTuple):
    """News of a history under way, from which the whole request's events are projected."""

    events: int
    share: float


class History(Job[Record | Pulse]):
    """`lengths` are the batches' durations if `by_time`, and otherwise their failures."""

    def __init__(
        self, scenario: Scenario, seed: Seed, warmup: Warmup, lengths: list[float], by_time: bool
    ) -> None:
        super().__init__()
        self._scenario, self._seed, self._warmup = scenario, seed, warmup
        self._lengths, self._by_time = lengths, by_time
        self._simulation: Simulation | None = None
        self._batches = 0  # closed; the first is the warm-up
        self._until, self._last_failure = math.inf, warmup.failures
        self._share = self._began = 0.0
        # In a large fleet, summing a batch is a step's worth of work in itself.
        self._large = scenario.model.machines > 10_000
        self._warmup_events = self._warmup_failures = 0

    def step(self) -> None:
        if self._simulation is None:
            scattered = self._warmup.scattered
            self._simulation = self._scenario.simulation(self._seed, scattered=scattered)
        simulation = self._simulation
        while not self.done:
            outcome = simulation.advance(self._until, self._last_failure)
            if outcome == TIME_UP and self._until == math.inf:
                raise OverflowError(
                    "The history's length is beyond float range; use a larger unit."
                )
            if outcome != OUT_OF_DRAWS and self._is_warm(simulation):
                self._next_batch(simulation)
            if not self.done and (outcome == OUT_OF_DRAWS or self._large):
                return self._report(simulation)

    def _is_warm(self, simulation: Simulation) -> bool:
        """A warm-up that has had its failures but not its time gets as many more as that needs."""
        needed = self._warmup.time * simulation.per_unit
        if self._batches or simulation.now >= needed:
            return True
        growth = min(1.02 * needed / simulation.now, 2) if simulation.now else 2
        self._last_failure = min(math.ceil(growth * simulation.failures), self._warmup.most)
        return self._last_failure <= simulation.failures

    def _next_batch(self, simulation: Simulation) -> None:
        if not self._batches:
            self._warmup_events, self._warmup_failures = simulation.events, simulation.failures
        simulation.close_batch()
        self._began, closed, self._batches = simulation.now, self._batches, self._batches + 1
        if closed == len(self._lengths):
            sums, by_cause, down = simulation.batches()
            ends = down[0], down[-1], self._warmup_events, sums[0, 0, 0]
            self.output = [Record(sums[1:], by_cause[1:], simulation.occupancy, *ends)]
            self.progress += 1 - self._share
            self.done, self._simulation = True, None
        elif self._by_time:
            self._until = self._began + self._lengths[closed] * simulation.per_unit
            self._last_failure = NEVER
        else:
            self._last_failure = simulation.failures + int(self._lengths[closed])

    def _report(self, simulation: Simulation) -> None:
        if not self._batches:
            share = 0.0
        elif self._by_time:
            under_way = (simulation.now - self._began) / simulation.per_unit / self._lengths[0]
            share = (self._batches - 1 + under_way) / len(self._lengths)
        else:
            share = (simulation.failures - self._warmup_failures) / sum(self._lengths)
        self.output = [Pulse(simulation.events - self._warmup_events, share)]
        self.progress += share - self._share
        self._share = share
