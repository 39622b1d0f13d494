"""The time until more than so many independent parts have failed: an order statistic.

The parts are unrepaired machines of any life and age, or whole fleets with crews of their own. The
chance of each number failed is a convolution of binomials. The moments are integrals of the
survival function, with the variance summed about the mean where subtraction would lose it.
"""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from .._support.checks import Floats
from ..crashes import CrashLaw
from ..errors import NoExactSolution
from ..fleet import Fleet, failure_modes, pooled_mode
from ..results import ExactCrash
from ..rules import Shifts
from ..site import Model, Start
from .answers import mean_from_log, require, tails
from .first_failure import FirstFailure
from .quadrature import integrate, jumps
from .sums import binomial, log_chance

METHOD = "order statistic"
MAX_ORDER_TERMS = 200_000_000
MAX_SPELLS = 10_000

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Part(NamedTuple):
    """So many `copies` of a law, whose times are roughly of this `scale`."""

    law: CrashLaw
    copies: int
    scale: float


class _Memoryless(NamedTuple):
    rate: float

    def evaluate(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        with np.errstate(over="ignore"):
            hazard = self.rate * times
        return -np.expm1(-hazard), np.exp(-hazard), self.rate * np.exp(-hazard)


class Remaining:
    """What is left of a machine's life at this age."""

    def __init__(self, life: FirstFailure, age: float) -> None:
        self.life, self.age = life, age
        self.failed: float = life.cdf(age) if age else 0.0
        self.alive: float = life.sf(age) if age else 1.0
        if self.alive < 1e-280:
            raise NoExactSolution(f"hardly any life outlasts the age of {age:g} in ages=")
        self.jumps = jumps(*life.lives) - age

    def evaluate(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        life, ages = self.life, self.age + times
        sf = life.sf(ages)
        cdf = (life.cdf(ages) - self.failed if self.failed < 0.5 else self.alive - sf).clip(0)
        if self.jumps.size:
            return cdf / self.alive, sf / self.alive, np.zeros(times.size)
        # So soon that the difference has lost digits, the density has hardly changed.
        if (soon := times < 1e-5 * self.age).any():
            halves = times[soon] / 2
            cdf[soon] = life.pdf(self.age + np.outer(halves, 1 + _NODES)) @ _WEIGHTS * halves
        return cdf / self.alive, sf / self.alive, life.pdf(ages) / self.alive


def machines(fleet: Fleet, count: int, ages: tuple[float, ...] | None) -> list[Part]:
    """So many running machines, grouped by age."""
    if pooled := pooled_mode(fleet):
        return [Part(_Memoryless(pooled[0]), count, 1 / pooled[0])]
    life = FirstFailure(failure_modes(fleet))
    scale = min(x.quantile(0.5) or x.expectation for x in life.lives)
    groups = Counter(ages) if ages else {0.0: count}
    return [Part(Remaining(life, age), copies, scale) for age, copies in groups.items()]


def unspared(fleet: Fleet, start: Start) -> list[Part]:
    """All that ends a fleet with no spares: its machines, and the first shock to hit one."""
    parts = machines(fleet, fleet.working, start.ages)
    if (shocks := fleet.shocks) and shocks.chance:
        log_missed = fleet.working * float(log_chance(1 - shocks.chance, shocks.chance))
        rate = -shocks.rate * math.expm1(log_missed)
        parts.append(Part(_Memoryless(rate), 1, 1 / rate))
    return parts


def require_few(copies: list[int], spare: int, times: int) -> None:
    """Refuse a `tally` of too many groups, spares and times."""
    terms = times * (spare + 1) * (1 + sum(min(count, spare + 1) for count in copies[1:]))
    require(terms, MAX_ORDER_TERMS, "counting the machines that have failed takes {} terms")


def tally(groups: Any, spare: int) -> tuple[Floats, Floats, Floats]:
    """From each group's copies, cdf, sf and pdf: the chance of more than `spare` failed; and for
    each number up to it a row with its chance, and one with the flow from it to the next."""
    beyond: Any = 0.0
    chances, flows = np.ones((1, 1)), np.zeros((1, 1))
    for copies, cdf, sf, pdf in groups:
        room = spare - np.arange(len(chances))[:, None]
        passes = betainc(room + 1, (copies - room).clip(1), cdf.clip(0, 1)) * (copies > room)
        beyond = beyond + (chances * passes).sum(axis=0)
        own = binomial(copies, spare, cdf, sf)
        with np.errstate(invalid="ignore"):  # a density may be infinite at 0
            failing = np.nan_to_num(copies * pdf * binomial(copies - 1, spare, cdf, sf))
        size = min(len(chances) + len(own) - 1, spare + 1)
        flows = _convolved(flows, own, size) + _convolved(chances, failing, size)
        chances = _convolved(chances, own, size)
    return beyond, chances, flows


def _convolved(a: Floats, b: Floats, size: int) -> Floats:
    short, long = sorted([a, b], key=len)
    total = np.zeros((size, max(a.shape[1], b.shape[1])))
    for i, row in enumerate(short):
        total[i : i + len(long)] += row * long[: size - i]
    return total


class OrderLaw:
    """The time at which more than `spare` of the parts have failed."""

    def __init__(self, parts: list[Part], spare: int) -> None:
        self.parts, self.spare = parts, spare
        require_few([part.copies for part in parts], spare, 5_000)  # about so many times integrate
        self.jumps = np.concatenate([getattr(part.law, "jumps", []) for part in parts])

    @property
    def reaches_every_time(self) -> bool:
        laws = (part.law for part in self.parts)
        return not self.jumps.size and all(getattr(x, "reaches_every_time", True) for x in laws)

    def evaluate(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        pieces = np.array_split(times, times.size * (self.spare + 1) // 1_000_000 + 1)
        cdf, sf, pdf = np.hstack([self._evaluate(piece) for piece in pieces if piece.size])
        return *tails(cdf, sf), pdf

    def _evaluate(self, times: Floats) -> Floats:
        groups = ((part.copies, *part.law.evaluate(times)) for part in self.parts)
        beyond, chances, flows = tally(groups, self.spare)
        return np.array([beyond, chances.sum(axis=0), flows[-1]])

    def moments(self) -> tuple[float, float]:
        edges, rough = self._edges()
        if not rough:
            return 0.0, 0.0
        times, terms = integrate(lambda t: self._at(t)[1], edges, floor=1e-14 * rough)
        mean = float(terms.sum())
        spread = 2 * float((times / mean) @ terms) / mean - 1
        if spread < 0.01:

            def about_the_mean(t: Floats) -> Floats:
                return np.abs(t / mean - 1) * np.where(t < mean, *self._at(t)[:2])

            floor = 1e-12 * mean * max(spread, 1e-12)
            spread = 2 * integrate(about_the_mean, np.union1d(edges, mean), floor=floor)[1].sum()
            spread /= mean
        return mean, mean * math.sqrt(spread)

    def moments_in_shifts(self, hours: Collection[Shifts]) -> tuple[float, float]:
        """The survival function bends at every change of shift, so it is integrated spell by spell.

        Once it falls by the same factor in every period, the rest is a geometric series.
        """
        period = max(shifts.period for shifts in hours)
        edges, rough = self._edges()
        periods, decay = self._settling(period, float(edges[-1]))
        if not all(math.isclose(period / x.period, round(period / x.period)) for x in hours):
            periods, decay = edges[-1] / period, math.inf  # the hours never come round together
        end = (periods + 1) * period
        spells = len(self.parts) * sum(2 * len(x.on) * end / x.period for x in hours)
        require(spells, MAX_SPELLS, "with shifts=, the fleets take {} spells in all to settle")
        changes = [np.add.outer(np.arange(0, end, x.period), x.on).ravel() for x in hours]
        edges = np.unique(np.concatenate([edges, *changes, [end - period, end]]).clip(max=end))
        times, terms = integrate(lambda t: self._at(t)[1], edges, floor=1e-14 * min(rough, period))
        last, ending = times > end - period, -math.expm1(-decay)
        terms[last] /= ending
        times[last] += period * math.exp(-decay) / ending
        mean = float(terms.sum())
        return mean, mean * math.sqrt(max(2 * float((times / mean) @ terms) / mean - 1, 0))

    def _settling(self, period: float, end: float) -> tuple[float, float]:
        """After how many periods log P(T > t) falls by the same amount in each, and that amount."""
        counts = 2.0 ** np.arange(max(math.ceil(math.log2(end / period)), 0) + 1)
        cdf, sf, _ = self.evaluate(counts * period)
        decays = -np.diff(log_chance(sf, cdf)[sf > 1e-200])
        decays /= counts[: decays.size]
        unlike = np.flatnonzero(~np.isclose(decays, decays[-1:], rtol=1e-10, atol=0))
        first = unlike.max(initial=-1) + 1
        if decays[first:].size < 2 or sf[decays.size] > 1e-17:  # it does not settle to the end
            return end / period, math.inf
        return counts[first], decays[-1]

    def _at(self, times: Floats) -> list[Floats]:
        return [curve.reshape(times.shape) for curve in self.evaluate(times.ravel())]

    def _edges(self) -> tuple[Floats, float]:
        """Panels that reach past all of the second moment, and the rough size of the mean."""
        scale = min(1 / sum(part.copies / part.scale for part in self.parts), 1e300)
        steps = np.append(np.arange(-200.0, -8, 4), np.arange(-8.0, 7))
        cdf, sf, _ = self.evaluate(scale * 2**steps)
        while 4 ** steps[-1] * sf[-1] > 1e-17 * (4**steps * sf).max():
            more = steps[-1] + np.arange(1, 5 + steps[-1] // 4)
            if more[-1] > 400:
                raise NoExactSolution("the lives have too heavy a tail to integrate")
            if more[-1] + math.log2(scale) > 1023:
                mean_from_log(math.inf)
            steps, sf = np.append(steps, more), np.append(sf, self.evaluate(scale * 2**more)[1])
        grid = scale * 2**steps
        rough = float((grid * sf).max())
        flat = np.count_nonzero(grid[: cdf.size] * cdf < 1e-15 * rough)
        inside = self.jumps[(self.jumps > 0) & (self.jumps < grid[-1])]
        return np.unique(np.concatenate([[0], grid[max(flat - 1, 0) :], inside])), rough


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class _SteppedCrash(ExactCrash):
    """A time to crash that takes some values with a positive chance."""

    def pdf(self, t: ArrayLike) -> Any:
        raise NoExactSolution("The time to crash has atoms, and so no density; use cdf or sf.")

    def _quantile(self, p: float) -> float:
        return 0.0 if self.cdf(0) >= p else super()._quantile(p)


def time_to_crash(
    model: Model, method: str, parts: list[Part], spare: int = 0, hours: Collection[Shifts] = ()
) -> ExactCrash:
    if not spare:  # the first of several exponential times is one
        rate = sum(x.copies * x.law.rate for x in parts if isinstance(x.law, _Memoryless))
        parts = [part for part in parts if not isinstance(part.law, _Memoryless)]
        parts += [Part(_Memoryless(rate), 1, 1 / rate)] if rate else []
    law = OrderLaw(parts, spare)
    mean, std = law.moments_in_shifts(hours) if hours else law.moments()
    kind = _SteppedCrash if law.jumps.size else ExactCrash
    return kind(fleet=model, method=method, mean=mean, std=std, _law=law)


def lives_in_turn(fleet: Fleet, start: Start) -> ExactCrash:
    """One machine at work, cold spares and no repairer: its life, and then a swap and a life for
    each spare that starts."""
    mean, std = first = FirstFailure(failure_modes(fleet)).moments()
    if start.ages:
        first = OrderLaw(machines(fleet, 1, start.ages), 0).moments()
    if fleet.swap:
        mean, std = mean + fleet.swap.expectation, math.hypot(std, math.sqrt(fleet.swap.variance))
    if started := (fleet.spares - start.down) * fleet.spare_starts:
        if fleet.spare_starts < 1:
            std = math.hypot(std, mean * math.sqrt(1 - fleet.spare_starts))
        first = first[0] + started * mean, math.hypot(first[1], math.sqrt(started) * std)
    return ExactCrash(fleet=fleet, method="sum of lives", mean=first[0], std=first[1])
