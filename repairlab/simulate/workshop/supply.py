"""The general loop's variates: a stream for each purpose, drawn in blocks into one pool."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._support.checks import Floats
from ..._support.seeds import Seed
from ...distributions import Distribution
from ...fleet import Fleet, failure_rate, is_hot
from ..ticks import in_ticks, set_values
from ..variates import Variates
from .state import STREAM, Record

Source = Callable[[np.random.Generator, int], Floats]

_FIRST_BLOCK = 256
_POOL = 2**20  # variates held in all, unless the streams are very many
_MOST_RUNGS = 680  # survival any lower leaves no room below it in a float


class Supply:
    """A stream's blocks start small, so that one that is seldom used draws little."""

    def __init__(self, seed: Seed, ticks: float | None) -> None:
        self.streams, self.pool = np.zeros(16, STREAM), np.empty(0)
        self._rng, self._ticks = Variates.seeded(seed), ticks
        self._sources: list[Source] = []
        self._blocks: list[list[int]] = []  # by stream: size, largest size, start and room in pool
        self._used = 0

    def add(self, distribution: Distribution) -> int:
        """A new stream of these durations."""
        source = partial(_durations, distribution, self._ticks)
        if not set_values(distribution).size:  # no ties to keep
            source = partial(_stretched, distribution, self._ticks or 1.0)
        number = self._add(source, distribution._block_size)
        self.streams["slack"][number] = 1
        return number

    def add_history(self, fleet: Fleet) -> int:
        return self._add(partial(_logged_rows, fleet, self._ticks), 2**15)

    def add_ladder(self, mode: Record, life: Distribution) -> None:
        """Give a mode the rungs that lives.py describes, for the age that has outgrown its last."""
        rungs, age = mode.rungs, mode.outgrown
        while mode.reach <= age:
            if rungs >= _MOST_RUNGS:
                raise ValueError(
                    f"A machine reached the age {age / (self._ticks or 1):g}, where the tail of "
                    f"life={life!r} cannot be computed; pass a smaller age_kept= or younger ages=, "
                    "ask about a shorter time, or use a Weibull, Gamma or Lognormal life."
                )
            rungs = min(max(4 * rungs, 4), _MOST_RUNGS)
            floors = _floors(life, rungs)
            rungs = rungs if floors.size > rungs else _MOST_RUNGS
            mode.reach = in_ticks(floors[-1], self._ticks)
        mode.first_rung, mode.rungs, mode.outgrown = len(self._sources), floors.size - 1, 0
        for floor in floors[:-1]:
            rung = self._add(partial(_survivors, life, floor, self._ticks), life._block_size)
            self.streams[rung] = 0, 0, 0, in_ticks(floor, self._ticks), False

    def _add(self, source: Source, largest: int) -> int:
        number = len(self._sources)
        if number == self.streams.size:
            self.streams = np.concatenate([self.streams, np.zeros_like(self.streams)])
        self.streams["wanted"][number] = True
        self._sources.append(source)
        self._blocks.append([0, largest, 0, 0])
        return number

    def refill(self) -> None:
        """Draw a block for each stream that is wanted, or soon would be: each pause is costly."""
        streams = self.streams
        due = streams["wanted"] | (streams["end"] - streams["next"] < streams["slack"])
        share = max(_POOL // len(self._sources), 512)
        for number in due.nonzero()[0].tolist():
            size, largest, start, room = self._blocks[number]
            size = min(max(8 * size, _FIRST_BLOCK), largest, share)
            block = self._sources[number](self._rng, size)
            if block.size > room:
                # Fresh memory costs as much as the variates in it, so a stream seldom moves.
                room = max(block.size, 2 * room, min(largest, share) if room else 0)
                start, self._used = self._used, self._used + room
                if self._used > self.pool.size:
                    held, self.pool = self.pool[:start], np.zeros(2 * self._used)
                    self.pool[: held.size] = held
            self.pool[start : start + block.size] = block
            self._blocks[number] = [size, largest, start, room]
            _, _, slack, floor, _ = streams.item(number)
            streams[number] = start, start + block.size, slack and size // 8, floor, False


def _durations(
    distribution: Distribution, ticks: float | None, rng: np.random.Generator, size: int
) -> Floats:
    return in_ticks(distribution._draw(rng, size), ticks)


def _stretched(
    distribution: Distribution, factor: float, rng: np.random.Generator, size: int
) -> Floats:
    if factor == 1:
        return distribution._draw(rng, size)
    with np.errstate(over="ignore"):
        return distribution._draw(rng, size) * factor


def _floors(life: Distribution, rungs: int) -> Floats:
    """The ages at which survival falls to 1, 1/e, 1/e² …, as far as they can be trusted."""
    chances = np.exp(-np.arange(1.0, rungs + 1))
    with np.errstate(all="ignore"):
        ages = life._evaluate("isf", chances)
        after, before = (life._evaluate("sf", ages * (1 + step)) for step in (1e-12, -1e-12))
    sound = np.isfinite(ages) & (after <= chances * (1 + 1e-6)) & (before >= chances * (1 - 1e-6))
    return np.append(0, ages[np.logical_and.accumulate(sound)])


def _survivors(
    life: Distribution, floor: float, ticks: float | None, rng: np.random.Generator, size: int
) -> Floats:
    """Lives that pass `floor`, among others that the loop will reject."""
    if (chance := life.sf(floor)) > 0.1:  # cheaper than inverting
        return _durations(life, ticks, rng, size)
    with np.errstate(all="ignore"):
        lives = life._evaluate("isf", chance * (1 - rng.random(min(size, 4096))))
    return in_ticks(np.where(np.isfinite(lives), lives, 0), ticks)


def _logged_rows(fleet: Fleet, ticks: float | None, rng: np.random.Generator, size: int) -> Floats:
    """About `size` rows, as blows.py reads them, in whole stretches."""
    assert fleet.history
    stretch = fleet.history.stretch
    stretches = math.ceil(size / (1 + failure_rate(fleet) * stretch))
    drawn = fleet.history.draw(rng, stretches, fleet.machines if is_hot(fleet) else fleet.working)
    repair = fleet.repair._draw(rng, drawn.time.size) if fleet.repair else drawn.repair
    rows = np.tile([stretch, 0, np.inf], (drawn.time.size + stretches, 1))
    rows[np.arange(drawn.time.size) + drawn.stretch] = np.c_[drawn.time, repair, drawn.threshold]
    rows[:, :2] = in_ticks(rows[:, :2], ticks)
    return rows.ravel()
