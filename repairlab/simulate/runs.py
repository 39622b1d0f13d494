"""Independent runs, in one order that depends on the seed alone.

Runs are played in blocks, each on its own stream. The first block goes on until it has done a set
amount of work, and its number of runs sizes the others. So the blocks suit cheap and costly runs
alike, and depend neither on the workers nor on how many runs were asked for.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support.checks import Floats, Ints
from .._support.seeds import Seed, child_seed
from .loops import begin
from .parallel import Job, Runner
from .scenario import Scenario

BYTES_PER_RUN = 24  # its outcome in a chunk, in the result, and in sorted order


class Chunk(NamedTuple):
    outcomes: Any
    events: Ints  # of each finished run
    unfinished: int  # events so far of the run under way


class Player(Protocol):
    """Plays one block's runs, a little at a time."""

    overhead: int  # the cost of a run apart from its events, in events

    def play(self, most: int) -> Chunk:
        """Up to `most` more runs, perhaps none."""


class EventPlayer:
    """Plays runs of any model, each to its crash or the last of `marks`."""

    until_crash = True

    def __init__(self, scenario: Scenario, marks: Floats, seed: Seed) -> None:
        self._scenario, self._simulation = scenario, begin(scenario, seed)
        self._marks, self.overhead = scenario.ticks.of(marks), scenario.machines + marks.size
        self._under_way = np.zeros((marks.size, 2))  # what the unfinished run has seen
        self._finished_events = 0

    def play(self, most: int) -> Chunk:
        most = min(most, max(2**16 // self.overhead, 1))
        ends, events = np.empty(most), np.empty(most, np.int64)
        seen = np.empty((most + 1, *self._under_way.shape))
        seen[0] = self._under_way
        runs = self._simulation.play_runs(self._marks, self.until_crash, ends, events, seen)
        self._under_way = seen[runs].copy()
        self._finished_events += int(events[:runs].sum())
        unfinished = self._simulation.events - self._finished_events
        return Chunk(self._outcomes(ends[:runs], seen[:runs]), events[:runs].copy(), unfinished)

    def _outcomes(self, ends: Floats, seen: Floats) -> Floats:
        return ends / self._scenario.ticks.per_unit


class _Block(Job[Chunk]):
    """So many `runs`, or as many as it takes to do a `quota` of work, in events."""

    def __init__(
        self, make_player: Callable[[Seed], Player], seed: Seed, runs: int, quota: float = math.inf
    ) -> None:
        super().__init__()
        self._make_player, self._seed, self._runs, self._quota = make_player, seed, runs, quota
        self._player: Player | None = None

    def step(self) -> None:
        player = self._player = self._player or self._make_player(self._seed)
        chunk = player.play(self._runs)
        self.output.append(chunk)
        self.progress += chunk.events.size
        self._runs -= chunk.events.size
        self._quota -= int(chunk.events.sum()) + chunk.events.size * player.overhead
        if chunk.unfinished >= self._quota:
            # Dropping the run under way would drop long runs more often than short ones.
            self._runs = min(self._runs, 1)
        if not self._runs:
            self.done, self._player = True, None


def play_runs(
    runner: Runner, make_player: Callable[[Seed], Player], scenario: Scenario, runs: int, seed: Seed
) -> Iterator[Chunk]:
    """The first `runs` runs of this seed, in order."""
    # So many events are worth setting a simulation up for.
    first, quota = 0, 16 * scenario.block_size * (1 + len(scenario.fleets) // 8)
    for chunk in runner.run([_Block(make_player, child_seed(seed, 0), runs, quota)], alone=True):
        first += chunk.events.size
        yield chunk

    def later_blocks() -> Iterator[_Block]:
        left, number = runs - first, 1
        while left:
            # They grow, to spread the cost of starting one; slowly, to keep the last one short.
            size = min(first * min(1 + number // 8, 32), left)
            yield _Block(make_player, child_seed(seed, number), size)
            left, number = left - size, number + 1

    yield from runner.run(later_blocks(), alone=runs <= 2 * first)


def play_all_runs(
    runner: Runner,
    make_player: Callable[[Seed], Player],
    scenario: Scenario,
    runs: int,
    seed: Seed,
    task: str,
    advice: str,
) -> Iterator[Chunk]:
    """As `play_runs`, with the progress shown and the budget kept."""
    require_affordable_starts(runner, scenario, runs, task)
    finished = events = 0
    for chunk in play_runs(runner, make_player, scenario, runs, seed):
        finished, events = finished + chunk.events.size, events + int(chunk.events.sum())
        runner.require_events(least_events(events + chunk.unfinished, finished, runs), task, advice)
        runner.show(runner.progress / runs)
        yield chunk


def require_affordable_starts(runner: Runner, scenario: Scenario, runs: float, task: str) -> None:
    """Each run starts by drawing a life for every machine, which costs about an event each."""
    if (machines := scenario.machines) > 1_000:
        task = f"Counting a new machine as an event, {task} of {machines:,} machines"
        runner.require_events(runs * machines, task, "Ask for less, or raise max_events.")


def least_events(events_so_far: int, finished: int, needed: float) -> float:
    """A cautious projection of the events that `needed` runs take.

    It credits the events so far with far more finished runs than luck is likely to explain.
    """
    return events_so_far * max(needed / (finished + 3 * math.sqrt(finished) + 7), 1)
