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
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .._support.seeds import Seed
from ..distributions import Distribution, Mixture
from .compile import compiled
from .events import Ints
from .parallel import Job
from .variates import Variates

# How far into the tail repairs are drawn, and how often. The first bounds every weight by 1/0.7.
_STRETCHES, _STRETCH_SHARES = np.array([1.0, 4.0, 16.0]), np.array([0.7, 0.2, 0.1])
_UNLIKELY = 0.2
_NEGLIGIBLE = 1e-305  # weights end here, well below the least chance that rare_crash reports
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
    light: NDArray[np.bool_],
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
        forced = down == top and chance < _UNLIKELY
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


def _outlasting(
    repair: Distribution, ages: Floats, tails: Floats, rng: Variates
) -> tuple[Floats, Floats]:
    """Whole repair times, given that they exceed `ages`, if `tails` are uniform on (0, 1];
    and their likelihood ratios."""
    times, ratios = np.empty(ages.size), np.ones(ages.size)
    if isinstance(repair, Mixture):
        odds = np.array([w * _survival(part, ages) for w, part in repair._weighted()]) + 1e-310
        odds /= odds.sum(axis=0)
        # A part that is almost never drawn may still cause most crashes, so each gets its turns.
        chances = (1 - _UNLIKELY) * odds + _UNLIKELY / len(odds)
        picks = (rng.random(ages.size) > chances.cumsum(axis=0)[:-1]).sum(axis=0)
        for number, (_, part) in enumerate(repair._weighted()):
            if (own := picks == number).any():
                times[own], ratios[own] = _outlasting(part, ages[own], tails[own], rng)
                ratios[own] *= odds[number, own] / chances[number, own]
        return times, ratios
    times = repair._apply("isf", np.maximum(_survival(repair, ages) * tails, 1e-300))
    if not np.isfinite(times).all():  # some of SciPy's quantile functions end at 1 − 1e-16
        times = np.where(np.isfinite(times), times, repair._apply("isf", np.array(1e-15)))
    return np.maximum(times, ages), ratios


def _survival(repair: Distribution, ages: Floats) -> Floats:
    survival = np.ones(ages.size)
    if (begun := ages > 0).any():
        survival[begun] = repair._apply("sf", ages[begun])
    return survival


def rough_events(rates: Floats, repair: Distribution, repairers: int) -> float:
    """The events of one cycle over all stages, were repairs exponential: a forecast of the work."""
    total = events = rises = 0.0  # the last two from one level lower, until it rises or ends
    lightly_loaded = False
    for down, rate in enumerate(rates[1:].tolist(), 1):
        load, busy = rate * repair.expectation, min(down, repairers)
        sinks = busy / (busy + load)
        leaves = max(1 - sinks * rises, 1e-300)
        events, rises = (1 + sinks * events / (1 + lightly_loaded)) / leaves, (1 - sinks) / leaves
        total, lightly_loaded = total + events, load < _UNLIKELY * busy
    return total


class Tally(NamedTuple):
    events: int  # since the last tally
    crash_probability: float = math.nan  # these two are known once the population is through
    cycle_length: float = math.nan


class Splitting(Job[Tally]):
    """One population of `size` cycles. `rates` are the failure rates with 0 … spares down."""

    def __init__(
        self, rates: Floats, repair: Distribution, repairers: int, size: int, seed: Seed
    ) -> None:
        super().__init__()
        self._rates, self._repair, self._size = rates, repair, size
        self._repairers = min(repairers, rates.size - 1)
        busy = np.minimum(np.arange(rates.size), repairers)
        self._light = rates * repair.expectation < _UNLIKELY * busy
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
        elif self._top + 1 < self._rates.size and self._weight.max() > _NEGLIGIBLE:
            self._top += 1
            self._cycles = self._begin_stage()
        else:
            self.done = True
        ending = (self._weight.sum(), self._values[_LENGTH]) if self.done else ()
        self.output.append(Tally(int(self._counts[_EVENTS]), *map(float, ending)))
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
            ends[:, :busy], ratio = self._remaining(ages[:, :busy])
            weight *= ratio
        upcoming, ratio = self._remaining(np.zeros((self._size, 1)))
        self._counts[[_CYCLE, _DOWN, _FRESH, _LOWEST]] = 0, self._top, 1, self._top - 1
        risen = np.zeros(self._size), np.zeros(ages.shape)
        return Population(weight, -ages, ends, upcoming.ravel(), ratio, *risen)

    def _remaining(self, ages: Floats) -> tuple[Floats, Floats]:
        """What is left of repairs of these ages, and each row's likelihood ratio."""
        depth = self._rng.standard_exponential(ages.shape)
        if rate := self._repair.constant_hazard:
            return depth / rate, np.ones(self._size)
        depth *= self._rng.choice(_STRETCHES, (self._size, 1), p=_STRETCH_SHARES)
        exponent = np.outer(depth.sum(axis=1), 1 - 1 / _STRETCHES)
        exponent -= ages.shape[1] * np.log(_STRETCHES)
        ratio = 1 / (np.exp(np.minimum(exponent, 700)) * _STRETCH_SHARES).sum(axis=1)
        times, picked = _outlasting(self._repair, ages.ravel(), np.exp(-depth).ravel(), self._rng)
        return times.reshape(ages.shape) - ages, ratio * picked.reshape(ages.shape).prod(axis=1)

    def _resample(self) -> tuple[Floats, Floats]:
        """Half of the population goes by weight, and half equally to each band of ages."""
        alive = self._weight > _NEGLIGIBLE
        weight, ages = self._weight[alive], self._ages[alive]
        chance = weight / weight.sum()
        if not self._repair.constant_hazard and (age := ages.sum(axis=1)).any():
            typical = (chance * age).sum() or age.max()
            band = (2 * np.log2(np.maximum(64 * age / typical, 1))).astype(int)
            totals = np.bincount(band, weight)
            chance = (chance + weight / totals[band] / np.count_nonzero(totals)) / 2
        points = (self._rng.random() + np.arange(self._size)) / self._size
        picks = np.searchsorted(np.cumsum(chance)[:-1], points, side="right")
        return weight[picks] / (self._size * chance[picks]), ages[picks]
