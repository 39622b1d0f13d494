"""No spares, any lives: the crash is the first failure.

With n machines and modes of survival Sₘ, P(T > t) = Πₘ Sₘ(t)ⁿ. The mean is its integral, and the
variance is 2∫|t − mean|·P(T lies beyond t, seen from the mean) dt, in which nothing cancels.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Floats
from ..distributions import Distribution, Mixture
from ..errors import NoExactSolution
from ..fleet import SAME_TIME, Fleet, failure_modes, pooled_mode
from ..results import ExactCrash
from ..rules import Mode
from .conditions import mends_at_once
from .quadrature import TAILS, doubling, integrate, is_discrete, jumps, parts_of, sharpened
from .sums import log_chance

METHOD = "first failure"


class FirstFailure(Distribution):
    """The least of the lives of all these modes, on `copies` machines."""

    lives: list[Distribution]
    copies: int
    _invert: Any = Mixture._invert  # it needs only a cdf and an sf

    def __init__(self, modes: Mapping[str, Mode], copies: int = 1) -> None:
        self._define({"copies": copies}, lives=[sharpened(mode.life) for mode in modes.values()])

    @property
    def has_atoms(self) -> bool:
        return any(map(is_discrete, parts_of(*self.lives)))

    def _log_sfs(self, t: Floats) -> Floats:
        return np.array(
            [log_chance(life._evaluate("sf", t), life._evaluate("cdf", t)) for life in self.lives]
        )

    def _evaluate(self, function: str, x: Floats) -> Floats:
        if function == "ppf":
            shares = x if self.copies == 1 else -np.expm1(np.log1p(-x) / self.copies)
            alone = np.min([life.quantile(shares) for life in self.lives], axis=0)
            return np.where(x % 1, self._invert(function, x), alone) if self.lives[1:] else alone
        logs = self._log_sfs(x)
        total = self.copies * logs.sum(axis=0)
        if function != "pdf":
            return np.exp(total) if function == "sf" else 0.0 - np.expm1(total)
        if self.has_atoms:
            raise NoExactSolution("The time to crash has atoms, and so no density; use cdf or sf.")
        others = np.exp(total - np.where(logs > -np.inf, logs, 0))
        return self.copies * (np.array([life.pdf(x) for life in self.lives]) * others).sum(0)

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        if self.copies == len(self.lives) == 1:
            return self.lives[0].expectation, math.sqrt(self.lives[0].variance)
        parts = parts_of(*self.lives)
        if all(map(is_discrete, parts)):
            times = np.unique(jumps(*parts))
            below, above = np.append(0, self.cdf(times)), np.append(1, self.sf(times))
            masses = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
            mean = float(masses @ times)
            return mean, math.sqrt(masses @ (times - mean) ** 2)
        with np.errstate(all="ignore"):
            edges, finite = self._edges(parts)
            if not finite:
                return math.inf, math.inf
            mean = _area(self.sf, edges, (edges * self.sf(edges)).max())
            if finite == 1 or not mean:
                return mean, mean and math.inf

            def spread(t: Floats) -> Floats:
                return np.abs(t / mean - 1) * np.where(t < mean, self.cdf(t), self.sf(t))

            rough = (np.abs(edges - mean) * spread(edges)).max()
            return mean, mean * math.sqrt(2 * _area(spread, np.union1d(edges, mean), rough) / mean)

    def _edges(self, parts: list[Distribution]) -> tuple[Floats, int]:
        """Panels that resolve the survival function, and how many of two moments are finite."""
        shares = -np.expm1(np.append(np.log1p(-TAILS), np.log(TAILS)) / self.copies)
        marks = np.concatenate([np.append(x.quantile([0, 1, *shares]), x.mean) for x in parts])
        marks = marks[(marks > 1e-300) & (marks < 1e300)]
        grid = doubling(marks.min(), 2 * marks.max())
        while True:
            logs = self.copies * self._log_sfs(grid).sum(axis=0)
            weighted = logs + np.outer([1, 2], np.log(grid))
            if grid[-1] > 1e290 or not weighted[1, -1] > weighted[1].max() - 40:
                break
            grid = np.append(grid, grid[-1] * 2.0 ** np.arange(1, 17))
        finite = 2
        if all(life.variance == math.inf for life in self.lives):
            # Below the smallest normal float, a survival function is too coarse to show a trend.
            known = weighted[:, self._log_sfs(grid).min(axis=0) > -700]
            finite = sum(row[-1] < row[-2] - 1e-6 for row in known)
            if any(row[-1] > row.max() - 25 for row in known[:finite]):
                raise NoExactSolution("the lives have too heavy a tail to integrate")
        edges = np.unique(np.concatenate([[0], marks, grid, jumps(*parts)]))
        return edges[edges <= grid[-1]], finite


def _area(function: Callable[[Floats], Floats], edges: Floats, rough: float) -> float:
    pieces = (edges[first : first + 10_001] for first in range(0, edges.size - 1, 10_000))
    return float(sum(integrate(function, part, floor=1e-14 * rough)[1].sum() for part in pieces))


class _Never(Distribution):
    def _evaluate(self, function: str, x: Floats) -> Floats:
        return np.full(x.shape, {"sf": 1.0, "ppf": np.inf}.get(function, 0.0))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class _KnownCrash(ExactCrash):
    """Unlike the time to crash of a chain, this one may have atoms, bounds and no mean."""

    _time: Distribution

    @property
    def has_distribution(self) -> bool:
        return not (isinstance(self._time, FirstFailure) and self._time.has_atoms)

    def _curve(self, which: int, t: ArrayLike) -> Any:
        return (self._time.cdf, self._time.sf, self._time.pdf)[which](t)

    def quantile(self, p: ArrayLike) -> Any:
        return self._time.quantile(p)


def time_to_crash(fleet: Fleet) -> ExactCrash:
    time = FirstFailure(failure_modes(fleet), fleet.working)
    mean, std = time.moments()
    return _KnownCrash(fleet=fleet, method=METHOD, mean=mean, std=std, _time=time)


def cannot_crash(fleet: Fleet, down: int) -> bool:
    """Whether repairs take no time, or each position is always mended before it can fail again."""
    modes = failure_modes(fleet).values()
    if mends_at_once(fleet):
        return True
    if down or fleet.standby or fleet.spares < fleet.working or pooled_mode(fleet):
        return False
    rounds = math.ceil(fleet.working / fleet.repairers)
    longest = rounds * max(mode.repair.quantile(1) for mode in modes) * (1 - SAME_TIME)
    return longest < math.inf and all(mode.life.quantile(0) >= longest for mode in modes)


def never(fleet: Fleet, down: int) -> ExactCrash:
    return _KnownCrash(
        fleet=fleet, method="cannot crash", mean=math.inf, std=math.inf, down=down, _time=_Never()
    )
