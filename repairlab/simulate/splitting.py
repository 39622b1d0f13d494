"""The chance that a cycle ends in a crash, by splitting with importance sampling.

With exponential lives, the future depends only on the number down and on how long each repair has
been going. A population of weighted cycles is carried from its first reaching k down to its first
reaching k + 1, then resampled to its full size; the weight that passes the last spare is the
chance of a crash. Four devices cut the variance, and each leaves the estimate unbiased:

- an unlikely failure at the top level is not left to chance: it takes its share of the weight;
- of the cycles that sink to a new low under a light load, half go on, at twice the weight;
- what remains of each repair is drawn afresh given its age, now and then from far in the tail;
- resampling keeps cycles of every age, since a very young or very old repair may matter most.

See Garvels (2000) on fixed-effort splitting, and Shahabuddin (1994) on reliable systems.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats, Ints, Mask
from .._support.seeds import Seed
from ..distributions import Distribution
from .compile import compiled
from .parallel import Job
from .variates import Variates
from .weights import NEGLIGIBLE, UNLIKELY, age_bands, by_bands, remaining, resample

# Places in the loop's saved counts and values.
_CYCLE, _DOWN, _DRAWN, _EVENTS, _FRESH, _LOWEST = range(6)
_NOW, _LENGTH = range(2)


class Population(NamedTuple):
    """A row a cycle, a column a repairer. Times count from the start of the stage."""

    weight: Floats
    began: Floats
    ends: Floats  # inf for an idle repairer
    next_repair: Floats  # the first new repair of the stage, also drawn with the tail stretched
    next_ratio: Floats  # and its likelihood ratio
    risen_weight: Floats  # what reached the next level
    risen_age: Floats


@compiled
def _climb(
    cycles: Population,
    top: int,
    rates: Floats,
    light: Mask,
    repairers: int,
    repairs: Floats,
    uniforms: Floats,
    counts: Ints,
    values: Floats,
) -> bool:
    """Play each cycle from `top` down until it rises above that or ends. False if out of draws."""
    while counts[_CYCLE] < cycles.weight.size:
        i, down, now, drawn = counts[_CYCLE], counts[_DOWN], values[_NOW], counts[_DRAWN]
        if drawn == repairs.size:
            return False
        began, ends, weight = cycles.began[i], cycles.ends[i], cycles.weight[i]
        first = np.argmin(ends)
        gap = ends[first] - now
        chance = -math.expm1(-rates[down] * gap)
        forced = down == top and chance < UNLIKELY
        failed = not forced and uniforms[drawn, 0] < chance
        if forced or failed:
            wait = -math.log1p(-uniforms[drawn, 0] * (chance if forced else 1)) / rates[down]
            share = weight * chance if forced else weight
            values[_LENGTH] += share * wait
            if down == top:
                weight -= share
                cycles.risen_weight[i] += share
                # Of several rises one stands for all, picked in proportion to its weight.
                if uniforms[drawn, 1] * cycles.risen_weight[i] < share:
                    for j in range(ends.size):
                        cycles.risen_age[i, j] = now + wait - began[j] if ends[j] < np.inf else 0
            if failed:
                now, down, first = now + wait, down + 1, np.argmax(ends)
        if not failed:
            values[_LENGTH] += weight * gap
            now, down, ends[first] = ends[first], down - 1, np.inf
        if down <= repairers if failed else down >= repairers:
            began[first], ends[first] = now, now + repairs[drawn]
            if counts[_FRESH]:
                ends[first], weight = now + cycles.next_repair[i], weight * cycles.next_ratio[i]
                counts[_FRESH] = 0
        dropped = False
        if down < counts[_LOWEST]:
            counts[_LOWEST] = down
            if light[down]:
                dropped, weight = uniforms[drawn, 1] < 0.5, 2 * weight
        cycles.weight[i] = weight
        counts[_DRAWN], counts[_EVENTS] = drawn + 1, counts[_EVENTS] + 1 + forced
        if down == 0 or down > top or dropped:
            counts[_CYCLE], counts[_FRESH], counts[_LOWEST] = i + 1, 1, top - 1
            down, now = top, 0.0
        counts[_DOWN], values[_NOW] = down, now
    return True


def rough_events(rates: Floats, mean_repair: float, repairers: float) -> float:
    """The events of one cycle over all stages, were repairs exponential: a forecast of the work."""
    total = events = rises = 0.0  # the last two from one level lower, until it rises or ends
    lightly_loaded = False
    for down, rate in enumerate(rates[1:].tolist(), 1):
        load, busy = rate * mean_repair, min(down, repairers)
        sinks = busy / (busy + load)
        leaves = max(1 - sinks * rises, 1e-300)
        events, rises = (1 + sinks * events / (1 + lightly_loaded)) / leaves, (1 - sinks) / leaves
        total, lightly_loaded = total + events, load < UNLIKELY * busy
    return total


class Tally(NamedTuple):
    events: int  # since the last tally
    crash_probability: float = math.nan  # these two are known once the population is through
    cycle_length: float = math.nan
    timeline: Floats | None = None  # with a horizon: see horizon.py


class Splitting(Job[Tally]):
    """One population of `size` cycles. `rates` are the failure rates with 0 … spares down."""

    def __init__(
        self, rates: Floats, repair: Distribution, repairers: int, size: int, seed: Seed
    ) -> None:
        super().__init__()
        self._rates, self._repair, self._size = rates, repair, size
        self._repairers = min(repairers, rates.size - 1)
        busy = np.minimum(np.arange(rates.size), repairers)
        self._light = rates * repair.expectation < UNLIKELY * busy
        self._rng = Variates.seeded(seed)
        self._top = 0
        self._cycles: Population | None = None
        self._weight = np.full(size, 1 / size)
        self._ages = np.zeros((size, max(self._repairers, 1)))
        self._counts, self._values = np.zeros(6, np.int64), np.array([0, 1 / rates[0]])
        self._counts[_EVENTS] = size  # each cycle's first failure
        self._repairs = self._uniforms = np.empty(0)

    def step(self) -> None:
        if self._cycles is not None:
            self._play(self._cycles)
        elif self._top + 1 < self._rates.size and self._weight.max() > NEGLIGIBLE:
            self._top += 1
            self._cycles = self._begin_stage()
        else:
            self.done = True
        ending: Any = map(float, (self._weight.sum(), self._values[_LENGTH])) if self.done else ()
        self.output.append(Tally(int(self._counts[_EVENTS]), *ending))
        self._counts[_EVENTS] = 0

    def _play(self, cycles: Population) -> None:
        if self._counts[_DRAWN] == self._repairs.size:
            self._repairs = self._repair._draw(self._rng, 2 * self._size)
            self._uniforms = self._rng.random((2 * self._size, 2))
            self._counts[_DRAWN] = 0
        state = self._repairs, self._uniforms, self._counts, self._values
        if _climb(cycles, self._top, self._rates, self._light, self._repairers, *state):
            self._weight, self._ages, self._cycles = cycles.risen_weight, cycles.risen_age, None

    def _begin_stage(self) -> Population:
        weight, ages = self._resample()
        busy = min(self._top, self._repairers)
        ends = np.full(ages.shape, np.inf)
        if busy:
            # Idle repairers have age 0, so this puts the repair just begun with those under way.
            ages = -np.sort(-ages, axis=1)
            ends[:, :busy], ratio = remaining(self._repair, ages[:, :busy], self._rng)
            weight *= ratio
        upcoming, ratio = remaining(self._repair, np.zeros((self._size, 1)), self._rng)
        self._counts[[_CYCLE, _DOWN, _FRESH, _LOWEST]] = 0, self._top, 1, self._top - 1
        risen = np.zeros(self._size), np.zeros(ages.shape)
        return Population(weight, -ages, ends, upcoming.ravel(), ratio, *risen)

    def _resample(self) -> tuple[Floats, Floats]:
        """Half of the population goes by weight, and half equally to each band of ages."""
        alive = self._weight > NEGLIGIBLE
        weight, ages = self._weight[alive], self._ages[alive]
        chance = weight / weight.sum()
        if not self._repair.constant_hazard and (age := ages.sum(axis=1)).any():
            chance = (chance + by_bands(weight, age_bands(age, chance))) / 2
        picks, weight = resample(weight, chance, self._size, self._rng)
        return weight, ages[picks]
