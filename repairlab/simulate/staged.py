"""Splitting for any rule that `rare_crash` takes, and for a horizon. splitting.py is its fast path.

Stage k plays the cycles whose highest number down so far is k, all in step, until each ends or
rises higher. Rises are not waited for. Each wait between events leaves a *moment*: the fleet at a
random time in it, weighted by the time that is expected to be spent there. A moment's weight times
the rate of a rise is the weight of that rise. So each stage starts from the moments of all the
stages below, and a shock of any rarity and size is counted in full.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.seeds import Seed
from ..distributions import Distribution
from .horizon import CELLS, time_in_cells
from .parallel import Job
from .splitting import Tally
from .variates import Variates
from .weights import NEGLIGIBLE, UNLIKELY, age_bands, by_bands, remaining, resample

# What a machine that is down needs next. The first two are also the causes of a rise.
REPAIR, SHOCK_REPAIR, TRANSIT, NOTHING = range(4)


class Workshop(NamedTuple):
    rises: Floats  # by cause, number down, and number down afterwards
    laws: dict[int, Distribution]  # the durations of the needs that occur
    repairers: int
    horizon: float = math.inf

    @property
    def rates(self) -> Floats:
        """The rate of any rise, by number down."""
        return self.rises.sum(axis=(0, 2))

    @property
    def service(self) -> tuple[float, float]:
        """Roughly: the mean time that a machine is away, and how many can be served at once."""
        repair = self.laws[REPAIR].expectation
        away = repair + (self.laws[TRANSIT].expectation if TRANSIT in self.laws else 0)
        return away, self.repairers and (self.repairers * away / repair if repair else math.inf)


class Cycles(NamedTuple):
    """A row a cycle. Its machines that are down fill the first columns, in order of failure."""

    weight: Floats
    elapsed: Floats  # since its first failure
    need: Any
    age: Floats  # of the repair or the journey

    @property
    def down(self) -> Any:
        return (self.need != NOTHING).sum(axis=1)

    def rows(self, which: Any) -> "Cycles":
        return Cycles(*(part[which] for part in self))


class Stage:
    """The cycles under way, with what is known of them only until they rise."""

    def __init__(self, cycles: Cycles, top: int) -> None:
        self.cycles = cycles
        self.left = np.full(cycles.age.shape, np.inf)  # inf until a duration has begun
        self.lowest = np.full(cycles.weight.size, top - 1)
        # Draws that may reach far into the tail, by need. Any more would make the weights wild.
        self.stretches = np.full((cycles.weight.size, NOTHING), 2)

    def keep(self, rows: Any) -> None:
        self.cycles, self.left = self.cycles.rows(rows), self.left[rows]
        self.lowest, self.stretches = self.lowest[rows], self.stretches[rows]


class StagedSplitting(Job[Tally]):
    """One population of `size` cycles."""

    def __init__(self, workshop: Workshop, size: int, seed: Seed) -> None:
        super().__init__()
        self._shop, self._size, self._rng = workshop, size, Variates.seeded(seed)
        self._rates, self._crash_at = workshop.rates, workshop.rates.size
        # By number down and by level: the rate of rises that reach the level, or pass it.
        self._reach = np.cumsum(workshop.rises.sum(axis=0)[:, ::-1], axis=1)[:, ::-1]
        away, servers = workshop.service
        self._light = self._rates * away < UNLIKELY * np.minimum(range(self._crash_at), servers)
        self._top, self._length = 0, 1 / self._rates[0]
        self._stage: Stage | None = None
        sound = np.full((1, 0), NOTHING, np.int8), np.zeros((1, 0))
        self._moments = [Cycles(np.array([self._length]), np.zeros(1), *sound)]
        self._timeline = np.zeros((2, CELLS))
        self._ended: list[tuple[Floats, Floats]] = []  # when, and with what weight

    def step(self) -> None:
        if self._stage and (events := self._stage.cycles.weight.size):
            self._play(self._stage)
            self.output.append(Tally(events))
            return
        self._top += 1
        moments = self._gather_moments()
        weights = moments.weight * self._shop.rises[:, moments.down, self._top]
        if self._top < self._crash_at:
            self._stage = self._begin_stage(moments, weights)
            return
        crashes, timeline = weights.sum(axis=0), None
        if (horizon := self._shop.horizon) < math.inf:
            self._timeline += time_in_cells(moments.elapsed / horizon, crashes)
            timeline = self._timeline * (self._rates[0] * horizon / CELLS)
        self.output.append(Tally(self._size, float(crashes.sum()), float(self._length), timeline))
        self.done = True

    def _gather_moments(self) -> Cycles:
        """Those from which a rise can still reach a new level. Also books the cycles that ended."""
        if self._ended and self._shop.horizon < math.inf:
            when, weight = map(np.concatenate, zip(*self._ended, strict=True))
            self._timeline[0] += time_in_cells(when / self._shop.horizon, weight)[0]
        moments = Cycles(*map(np.concatenate, zip(*self._moments, strict=True)))
        moments = moments.rows(self._can_rise(moments, self._top))
        self._moments, self._ended = [moments], []
        return moments

    def _can_rise(self, moments: Cycles, level: int) -> Any:
        return moments.weight * self._reach[moments.down, level] > NEGLIGIBLE

    def _begin_stage(self, moments: Cycles, weights: Floats) -> Stage | None:
        """`weights` are those of each moment's rise to this level, by cause."""
        need = np.pad(moments.need, ((0, 0), (0, 1)), constant_values=NOTHING)
        moments = moments._replace(need=need, age=np.pad(moments.age, ((0, 0), (0, 1))))
        self._moments = [self._thinned(moments.rows(self._can_rise(moments, self._top + 1)))]
        cause, rows = np.nonzero(weights > NEGLIGIBLE)
        if not rows.size:
            return None
        risen = moments.rows(rows)._replace(weight=weights[cause, rows])
        picks, weight = self._resample(risen, 2 * risen.down + cause, self._size)
        risen = risen.rows(picks)._replace(weight=weight)
        np.copyto(risen.need, cause[picks, None], "unsafe", where=risen.need == NOTHING)
        return Stage(risen, self._top)

    def _thinned(self, moments: Cycles) -> Cycles:
        if moments.weight.size <= 2 * self._size:
            return moments
        picks, weight = self._resample(moments, moments.down, 2 * self._size)
        return moments.rows(picks)._replace(weight=weight)

    def _resample(self, cycles: Cycles, kind: Any, size: int) -> tuple[Any, Floats]:
        """Picks go by weight; equally to each kind and band of ages; and to cycles with time to
        spare, since all the rises that a crash still needs must fit in before the horizon."""
        weight = cycles.weight
        plain = weight / weight.sum()
        ages = np.minimum(age_bands(cycles.age.sum(axis=1), plain), 63)
        shocked = (cycles.need == SHOCK_REPAIR).sum(axis=1)
        bands = np.unique((shocked * (kind.max() + 1) + kind) * 64 + ages, return_inverse=True)[1]
        early = plain * (1 - cycles.elapsed / self._shop.horizon) ** (self._crash_at - self._top)
        early = early / early.sum() if early.any() else plain
        return resample(weight, (plain + by_bands(weight, bands) + early) / 3, size, self._rng)

    def _play(self, stage: Stage) -> None:
        """One event of every cycle."""
        cycles, rng, horizon = stage.cycles, self._rng, self._shop.horizon
        weight, elapsed, need, age = cycles
        in_shop = need < TRANSIT
        running = (need == TRANSIT) | (in_shop & (in_shop.cumsum(axis=1) <= self._shop.repairers))
        self._draw_durations(stage, running & (stage.left == np.inf))
        down, to_horizon = cycles.down, np.maximum(horizon - elapsed, 0)
        rate, gap = self._rates[down], np.minimum(stage.left.min(axis=1), to_horizon)
        rises = -np.expm1(-rate * gap)
        self._note_moments(cycles, running, rate, rises)

        # A rise above the top is already counted. If unlikely, it takes its share of the weight.
        leaves = rises * self._reach[down, self._top + 1] / rate
        forced = leaves < UNLIKELY
        weight *= 1 - forced * leaves
        luck = forced * leaves + (1 - forced * leaves) * rng.random(down.size)
        gone, risen = luck < leaves, np.flatnonzero((leaves <= luck) & (luck < rises))
        gap[gone] = 0
        gap[risen] = -np.log1p(-rises[risen] * rng.random(risen.size)) / rate[risen]
        late = (luck >= rises) & (gap == to_horizon)
        elapsed[:] = np.minimum(elapsed + gap, horizon)
        age += running * gap[:, None]
        stage.left -= gap[:, None]
        self._rise(cycles, risen, down[risen])
        self._finish_first(stage, np.flatnonzero((luck >= rises) & ~late))

        down = cycles.down
        ended = late | (down == 0)
        self._ended.append((elapsed[ended], weight[ended]))
        # Of the cycles that sink to a new low under a light load, half go on, at twice the weight.
        halved = (down < stage.lowest) & self._light[down]
        stage.lowest = np.minimum(stage.lowest, down)
        weight[halved] *= 2
        stage.keep(~(gone | ended | (halved & (rng.random(down.size) < 0.5))))

    def _draw_durations(self, stage: Stage, due: Any) -> None:
        weight, _, need, age = stage.cycles
        for kind, law in self._shop.laws.items():
            wanted = due & (need == kind)
            if not law.std:
                stage.left[wanted] = np.maximum(law.expectation - age[wanted], 0)
                continue
            rows = np.flatnonzero(wanted.any(axis=1) & (stage.stretches[:, kind] > 0))
            if rows.size and not law.constant_hazard:
                left, ratio = remaining(law, age[rows], self._rng, wanted[rows])
                stage.left[rows] = np.where(wanted[rows], left, stage.left[rows])
                weight[rows] *= ratio
                stage.stretches[rows, kind] -= 1
                wanted[rows] = False
            if count := int(wanted.sum()):
                stage.left[wanted] = law._draw(self._rng, count)

    def _note_moments(self, cycles: Cycles, running: Any, rate: Floats, rises: Floats) -> None:
        """`rises` is the chance of a rise before the next duration ends."""
        stay = cycles.weight * rises / rate
        self._length += stay.sum()
        rows = np.flatnonzero(self._can_rise(cycles._replace(weight=stay), self._top + 1))
        _, elapsed, need, age = cycles.rows(rows)
        # Where many more unlikely rises must follow in the same wait, early ones matter most.
        haste = np.where(rises[rows] < UNLIKELY, self._crash_at - self._top, 1)
        uniform, coin = self._rng.random((2, rows.size))
        share = np.where(coin < 0.5, 1 - (1 - uniform) ** (1 / haste), uniform)
        ratio = 2 / (1 + haste * (1 - share) ** (haste - 1))
        wait = -np.log1p(-rises[rows] * share) / rate[rows]
        elapsed = np.minimum(elapsed + wait, self._shop.horizon)
        age += running[rows] * wait[:, None]
        self._moments.append(Cycles(stay[rows] * ratio, elapsed, need, age))
        if sum(part.weight.size for part in self._moments) > 8 * self._size:
            self._moments = [self._thinned(self._gather_moments())]

    def _rise(self, cycles: Cycles, rows: Any, down: Any) -> None:
        """Rises that stay within this stage."""
        levels = self._top + 1
        odds = np.hstack(list(self._shop.rises[:, :levels, :levels])).cumsum(axis=1)[down]
        picks = (odds[:, :-1] <= odds[:, -1:] * self._rng.random((rows.size, 1))).sum(axis=1)
        cause, reached = np.divmod(picks[:, None], levels)
        new = (cycles.need[rows] == NOTHING) & (np.arange(self._top) < reached)
        cycles.need[rows] = np.where(new, cause, cycles.need[rows])

    def _finish_first(self, stage: Stage, rows: Any) -> None:
        """End each row's first duration. That machine travels on, or is back and leaves the row."""
        _, _, need, age = stage.cycles
        first = stage.left[rows].argmin(axis=1)
        travels = (need[rows, first] != TRANSIT) & (TRANSIT in self._shop.laws)
        need[rows, first] = np.where(travels, TRANSIT, NOTHING)
        age[rows, first], stage.left[rows, first] = 0, np.inf
        order = np.argsort(need[rows] == NOTHING, axis=1, kind="stable")
        for part in (need, age, stage.left):
            part[rows] = part[rows[:, None], order]
