"""One long history: a warm-up that is dropped, then consecutive batches that are summed."""

import math
from typing import NamedTuple

from .._support.seeds import Seed
from .batches import Batches
from .events import NEVER, OUT_OF_DRAWS, TIME_UP
from .loops import Simulation, begin
from .parallel import Job
from .scenario import Scenario
from .settling import Warmup


class Pulse(NamedTuple):
    """News of a history under way, from which the whole request's events are projected."""

    events: int
    share: float


class History(Job[Batches | Pulse]):
    """`lengths` are the batches' durations if `by_time`, and otherwise their failures."""

    def __init__(
        self, scenario: Scenario, seed: Seed, warmup: Warmup, lengths: list[float], by_time: bool
    ) -> None:
        super().__init__()
        self._scenario, self._seed, self._warmup = scenario, seed, warmup
        self._lengths, self._by_time, self._per_unit = lengths, by_time, scenario.ticks.per_unit
        self._simulation: Simulation | None = None
        self._batches = 0  # closed; the first is the warm-up
        self._until, self._last_failure = math.inf, warmup.failures
        self._share = self._began = 0.0
        # In a large fleet, summing a batch is a step's worth of work in itself.
        self._large = scenario.machines > 10_000
        self._warmup_events = self._warmup_failures = 0

    def step(self) -> None:
        if self._simulation is None:
            self._simulation = begin(self._scenario, self._seed, scattered=self._warmup.scattered)
        simulation = self._simulation
        while not self.done:
            outcome = simulation.advance(self._until, self._last_failure)
            if outcome == TIME_UP and self._until == math.inf:
                raise OverflowError(
                    "The history's length is beyond float range; use a larger unit."
                )
            if outcome != OUT_OF_DRAWS and (self._batches or self._is_warm(simulation)):
                self._next_batch(simulation)
            if not self.done and (outcome == OUT_OF_DRAWS or self._large):
                return self._report(simulation)

    def _is_warm(self, simulation: Simulation) -> bool:
        """A warm-up that has had its failures but not its time gets as many more as that needs."""
        needed = self._warmup.time * self._per_unit
        if simulation.now >= needed:
            return True
        growth = min(1.02 * needed / simulation.now, 2) if simulation.now else 2
        self._last_failure = min(math.ceil(growth * simulation.failures), self._warmup.most)
        return self._last_failure <= simulation.failures

    def _next_batch(self, simulation: Simulation) -> None:
        if not self._batches:
            self._warmup_events, self._warmup_failures = simulation.events, simulation.failures
        simulation.close_batch()
        closed, self._batches = self._batches, self._batches + 1
        if closed == len(self._lengths):
            self.output = [simulation.batches()]
            self.progress += 1 - self._share
            self.done, self._simulation = True, None
        elif self._by_time:
            self._began, self._last_failure = simulation.now, NEVER
            self._until = self._began + self._lengths[closed] * self._per_unit
        else:
            self._last_failure += int(self._lengths[closed])

    def _report(self, simulation: Simulation) -> None:
        if not self._batches:
            share = 0.0
        elif self._by_time:
            under_way = (simulation.now - self._began) / self._per_unit / self._lengths[0]
            share = (self._batches - 1 + under_way) / len(self._lengths)
        else:
            share = (simulation.failures - self._warmup_failures) / sum(self._lengths)
        self.output = [Pulse(simulation.events - self._warmup_events, share)]
        self.progress += share - self._share
        self._share = share
