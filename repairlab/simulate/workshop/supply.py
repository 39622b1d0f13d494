"""The general loop's variates: a stream for each purpose, drawn in blocks into one pool."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._support.checks import Floats
from ..._support.seeds import Seed
from ...distributions import Distribution
from ...fleet import Fleet, failure_rate, is_hot
from ..ticks import Ticks, set_values
from ..variates import Variates
from .state import STREAM, Record

Source = Callable[[Variates, int], Floats]

_FIRST_BLOCK = 256
_POOL = 2**20  # variates held in all, unless the streams are very many
_MOST_RUNGS = 680  # survival any lower leaves no room below it in a float


@dataclass
class _Feed:
    """Where a stream's blocks come from, and where in the pool they go."""

    source: Source
    largest: int
    size: int = 0
    start: int = 0
    room: int = 0


class Supply:
    """A stream's blocks start small, so that one that is seldom used draws little."""

    def __init__(self, seed: Seed, ticks: Ticks) -> None:
        self.streams, self.pool, self.ticks = np.zeros(16, STREAM), np.empty(0), ticks
        self._rng, self._used = Variates.seeded(seed), 0
        self._feeds: list[_Feed] = []
        self._laws: dict[int, Distribution] = {}  # by stream

    def add(self, law: Distribution) -> int:
        """A new stream of these durations."""
        # Only set values have ties to keep.
        ticks = self.ticks if set_values(law).size else Ticks(self.ticks.per_unit)
        number = self._add(partial(_durations, law, ticks), law._block_size)
        self.streams["slack"][number], self._laws[number] = 1, law
        return number

    def add_history(self, fleet: Fleet) -> int:
        return self._add(partial(_logged_rows, fleet, self.ticks), 2**15)

    def add_ladder(self, mode: Record) -> None:
        """Give a mode the rungs that lives.py describes, for the age that has outgrown its last."""
        life, rungs, age, ticks = self._laws[mode.life], mode.rungs, mode.outgrown, self.ticks
        while mode.reach <= age:
            if rungs >= _MOST_RUNGS:
                raise ValueError(
                    f"A machine reached the age {age / ticks.per_unit:g}, where the tail of "
                    f"life={life!r} cannot be computed; pass a smaller age_kept= or younger ages=, "
                    "ask about a shorter time, or use a Weibull, Gamma or Lognormal life."
                )
            rungs = min(max(4 * rungs, 4), _MOST_RUNGS)
            floors = _floors(life, rungs)
            rungs = rungs if floors.size > rungs else _MOST_RUNGS
            mode.reach = ticks.of(floors[-1])
        mode.first_rung, mode.rungs, mode.outgrown = len(self._feeds), floors.size - 1, 0
        for floor in floors[:-1]:
            rung = self._add(partial(_survivors, life, floor, ticks), life._block_size)
            self.streams[rung] = 0, 0, 0, ticks.of(floor), False

    def _add(self, source: Source, largest: int) -> int:
        number = len(self._feeds)
        if number == self.streams.size:
            self.streams = np.concatenate([self.streams, np.zeros_like(self.streams)])
        self.streams["wanted"][number] = True
        self._feeds.append(_Feed(source, largest))
        return number

    def refill(self) -> None:
        """Draw a block for each stream that is wanted, or soon would be: each pause is costly."""
        streams = self.streams
        due = streams["wanted"] | (streams["end"] - streams["next"] < streams["slack"])
        share = max(_POOL // len(self._feeds), 512)
        for number in due.nonzero()[0].tolist():
            feed = self._feeds[number]
            largest = min(feed.largest, share)
            feed.size = min(max(8 * feed.size, _FIRST_BLOCK), largest)
            block = feed.source(self._rng, feed.size)
            if block.size > feed.room:
                # Fresh memory costs as much as the variates in it, so a stream seldom moves.
                feed.room = max(block.size, 2 * feed.room, largest if feed.room else 0)
                feed.start, self._used = self._used, self._used + feed.room
                if self._used > self.pool.size:
                    held, self.pool = self.pool[: feed.start], np.zeros(2 * self._used)
                    self.pool[: held.size] = held
            end = feed.start + block.size
            self.pool[feed.start : end] = block
            _, _, slack, floor, _ = streams.item(number)
            streams[number] = feed.start, end, slack and feed.size // 8, floor, False


def _durations(law: Distribution, ticks: Ticks, rng: Variates, size: int) -> Floats:
    return ticks.of(law._draw(rng, size))


def _floors(life: Distribution, rungs: int) -> Floats:
    """The ages at which survival falls to 1, 1/e, 1/e² …, as far as they can be trusted."""
    chances = np.exp(-np.arange(1.0, rungs + 1))
    with np.errstate(all="ignore"):
        ages = life._evaluate("isf", chances)
        after, before = (life._evaluate("sf", ages * (1 + step)) for step in (1e-12, -1e-12))
    sound = np.isfinite(ages) & (after <= chances * (1 + 1e-6)) & (before >= chances * (1 - 1e-6))
    return np.append(0, ages[np.logical_and.accumulate(sound)])


def _survivors(life: Distribution, floor: float, ticks: Ticks, rng: Variates, size: int) -> Floats:
    """Lives that pass `floor`, among others that the loop will reject."""
    if (chance := life.sf(floor)) > 0.1:  # cheaper than inverting
        return _durations(life, ticks, rng, size)
    with np.errstate(all="ignore"):
        lives = life._evaluate("isf", chance * (1 - rng.random(min(size, 4096))))
    return ticks.of(np.where(np.isfinite(lives), lives, 0))


def _logged_rows(fleet: Fleet, ticks: Ticks, rng: Variates, size: int) -> Floats:
    """About `size` rows, as blows.py reads them, in whole stretches."""
    assert fleet.history
    stretch = fleet.history.stretch
    stretches = math.ceil(size / (1 + failure_rate(fleet) * stretch))
    drawn = fleet.history.draw(rng, stretches, fleet.machines if is_hot(fleet) else fleet.working)
    repair = fleet.repair._draw(rng, drawn.time.size) if fleet.repair else drawn.repair
    rows = np.tile([stretch, 0, np.inf], (drawn.time.size + stretches, 1))
    rows[np.arange(drawn.time.size) + drawn.stretch] = np.c_[drawn.time, repair, drawn.threshold]
    rows[:, :2] = ticks.of(rows[:, :2])
    return rows.ravel()
