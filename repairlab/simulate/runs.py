"""Independent runs, in one order that depends on the seed alone.

Runs are played in blocks, each on its own stream. The first block goes on until it has done a set
amount of work, and its number of runs sizes the others. So the blocks suit cheap and costly runs
alike, and depend neither on the workers nor on how many runs were asked for.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support.checks import Floats
from .._support.seeds import Seed, child_seed
from ..fleet import Fleet
from . import events
from .events import Ids, Ints
from .parallel import Job, Runner
from .world import Simulation, block_size


class Player(Protocol):
    """Plays one block's runs, a little at a time."""

    overhead: int  # the cost of a run apart from its events, in events

    @property
    def events(self) -> int:
        """All events so far, with those of the run under way."""

    def play(self, most: int) -> tuple[Any, Ints]:
        """The outcomes of up to `most` more runs, perhaps of none, and the events of each."""


class EventPlayer:
    """Plays runs of any fleet, each to `crash_at` machines down or the last of `marks`."""

    def __init__(self, fleet: Fleet, down: int, crash_at: int, marks: Floats, seed: Seed) -> None:
        self._simulation = Simulation(fleet, seed)
        self._down, self._crash_at, self._marks = down, crash_at, self._simulation.in_ticks(marks)
        self._under_way = np.zeros(marks.size, np.uint32)
        self.overhead = fleet.machines + marks.size

    @property
    def events(self) -> int:
        return self._simulation.events

    def play(self, most: int) -> tuple[Any, Ints]:
        simulation = self._simulation
        simulation.refill()
        room = min(most, max(2**16 // self.overhead, 1))
        times, counts = np.empty(room), np.empty(room, np.int64)
        down_at_mark = np.empty((room + 1, self._marks.size), np.uint32)
        down_at_mark[0] = self._under_way
        finished = events.play_runs(
            simulation.world,
            simulation.draws,
            simulation.shelf_draws,
            self._down,
            self._crash_at,
            self._marks,
            times,
            counts,
            down_at_mark,
        )
        self._under_way = down_at_mark[finished].copy()
        return self._outcome(times[:finished], down_at_mark[:finished]), counts[:finished].copy()

    def _outcome(self, times: Floats, down_at_mark: Ids) -> Any:
        return times / self._simulation.per_unit


class Chunk(NamedTuple):
    outcomes: Any
    events: Ints  # of each finished run
    unfinished: int  # events so far of the run under way


class _Block(Job[Chunk]):
    def __init__(
        self, make_player: Callable[[Seed], Player], seed: Seed, runs: int, quota: float = math.inf
    ) -> None:
        super().__init__()
        self._make_player, self._seed, self._runs, self._quota = make_player, seed, runs, quota
        self._player: Player | None = None
        self._finished = self._finished_events = 0

    def step(self) -> None:
        player = self._player = self._player or self._make_player(self._seed)
        outcomes, counts = player.play(self._runs - self._finished)
        self._finished += counts.size
        self._finished_events += int(counts.sum())
        self.progress += counts.size
        self.output.append(Chunk(outcomes, counts, player.events - self._finished_events))
        if player.events + self._finished * player.overhead >= self._quota:
            # Dropping the run under way would drop long runs more often than short ones.
            self._runs = min(self._runs, self._finished + 1)
        if self._finished == self._runs:
            self.done, self._player = True, None


def play_runs(
    runner: Runner, make_player: Callable[[Seed], Player], fleet: Fleet, runs: int, seed: Seed
) -> Iterator[Chunk]:
    """The first `runs` runs of this seed, in order."""
    first, quota = 0, 16 * block_size(fleet)
    for chunk in runner.run([_Block(make_player, child_seed(seed, 0), runs, quota)], alone=True):
        first += chunk.events.size
        yield chunk

    def later_blocks() -> Iterator[_Block]:
        left = runs - first
        for number in itertools.count(1):
            if not left:
                return
            # They grow, to spread the cost of starting one; slowly, to keep the last one short.
            size = min(first * min(1 + number // 8, 32), left)
            left -= size
            yield _Block(make_player, child_seed(seed, number), size)

    yield from runner.run(later_blocks(), alone=runs <= 2 * first)


def require_affordable_starts(runner: Runner, fleet: Fleet, runs: float, task: str) -> None:
    """Each run starts by drawing a life for every machine, which costs about an event each."""
    if fleet.machines > 1_000:
        task = f"Counting a new machine as an event, {task} of {fleet.machines:,} machines"
        runner.require_events(runs * fleet.machines, task, "Ask for less, or raise max_events.")


def least_events(events_so_far: int, finished: int, needed: float) -> float:
    """A cautious projection of the events that `needed` runs take.

    It credits the events so far with far more finished runs than luck is likely to explain.
    """
    return events_so_far * max(needed / (finished + 3 * math.sqrt(finished) + 7), 1)
