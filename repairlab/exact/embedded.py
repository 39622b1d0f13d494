"""Exponential lives, one repairer, any repair time R: the chain embedded at repair completions.

During a repair the number down only rises, at the rates uₖ of the birth-death chain, with
generator Q. From i down at its start, the repair

    ends with j down with chance  A[i,j] = E[exp(QR)][i,j],
    spends with j down the time   B[i,j] = E[∫₀ᴿ exp(Qt) dt][i,j],

and passes j with chance uⱼ·B[i,j]. Uniformization at rate u₁ gives row 1 of each from the chances
of m Poisson events in a repair. Any such function F of Q commutes with Q, which gives the rest:

    uᵢ·F[i+1,j] = (uᵢ − uⱼ)·F[i,j] + uⱼ₋₁·F[i,j−1].

As uₖ never rises with k, no term is negative, unlike in Takács's alternating sums for this queue.
Times are in units of 1/u₁ throughout.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammainc

from .._support.checks import Floats
from .._support.limits import MAX_EMBEDDED_STATES, MAX_EMBEDDED_WORK
from ..crashes import CrashLaw
from ..distributions import Distribution
from ..results import ExactCrash, LongRun
from .answers import mean_from_log, require
from .birth_death import Rates
from .levels import Ladder
from .quadrature import atoms
from .steady import long_run_from
from .uniformization import poisson, poisson_reach

METHOD = "embedded chain"


class _Repair:
    """One repair, while the number down rises from 1 at the rates `rising[1:]`."""

    def __init__(self, repair: Distribution, rising: Floats) -> None:
        require(rising.size - 1, MAX_EMBEDDED_STATES, "the embedded chain has {} states")
        self.unit = float(1 / rising[1])
        self.rising = rising * self.unit
        # After so many events the number down has stopped rising, but for a chance of 1e-13.
        holds = 1 / self.rising[1:][self.rising[1:] > 0]
        steps = holds.sum() + 30 * holds.max() + 8 * math.sqrt(holds @ holds)
        require(steps, MAX_EMBEDDED_WORK // 20, "the embedded chain would take {} steps")
        horizon = steps + poisson_reach(steps)
        times, self.masses = atoms(repair, rising[1], horizon * self.unit)
        self.times = np.minimum(times, 1e300 * self.unit) / self.unit
        self.steps = int(min(steps, self.times[-1] + poisson_reach(self.times[-1])))
        per_atom = min(self.steps, 2 * poisson_reach(self.steps)) + rising.size
        work = self.steps * (rising.size + 1_000) + 2 * per_atom * times.size
        require(work, MAX_EMBEDDED_WORK, "the embedded chain would take {} operations")

    def _events(self) -> Floats:
        """P(m events in a repair) for m = 0 … steps."""
        chances = np.zeros(self.steps + 1)
        for first in range(0, self.times.size, 256):
            means = self.times[first : first + 256]
            low = max(means[0] - poisson_reach(means[0]), 0)
            if low > self.steps:
                break
            high = min(means[-1] + poisson_reach(means[-1]), self.steps)
            counts = np.arange(int(low), int(high) + 1)
            chances[counts] += poisson(counts[:, None], means) @ self.masses[first : first + 256]
        return chances

    def rows(self) -> Iterator[Floats]:
        """For i = 1, 2, …: rows i of A and B, and of both weighted by time, from column i on."""
        exactly, steps = self._events(), self.steps
        beyond = gammainc(steps + 1, self.times)
        more = np.cumsum(np.append(self.masses @ beyond, exactly[:0:-1]))[::-1]
        counts = np.arange(1, steps + 1)
        weights = np.array([exactly[:-1], more[:-1], counts * exactly[1:], counts * more[1:]]).T
        up = self.rising[1:]
        row, state, stay = np.zeros((4, up.size)), np.zeros(up.size), 1 - up.clip(max=1)
        state[0] = 1
        for block in np.array_split(weights, steps // 256 + 1):
            states = np.empty((len(block), up.size))
            for m in range(len(block)):
                states[m] = state
                state = state * stay
                state[1:] += states[m, :-1] * up[:-1]
            state[state < 1e-320] = 0
            row += block.T @ states
        if not up[-1]:  # the rest of a long repair passes with every machine down
            excess = self.times * gammainc(steps, self.times) - steps * beyond
            row[1, -1] += self.masses @ excess.clip(0)
        for i in range(up.size):
            yield row
            if up[i]:
                row = ((up[i] - up[i + 1 :]) * row[:, 1:] + up[i:-1] * row[:, :-1]) / up[i]

    def quiet(self, down: int) -> float:
        """A[down, down], the chance of no failure, however small."""
        return float(self.masses @ np.exp(-self.rising[down] * self.times))


def time_to_crash(
    rates: Rates, distribution: Distribution, down: int, law: CrashLaw | None
) -> ExactCrash:
    """From the mean number of visits to each state: repairs that start there, or idle spells."""
    size = rates.fleet.spares + 1
    repair = _Repair(distribution, rates.rising(size - 1))
    # The chance of each next state, or lastly of the crash; and that chance weighted by the stay.
    chances, timed = np.zeros((size, size + 1)), np.zeros((size, size))
    stay, stay_square = np.zeros((2, size))
    chances[0, 1] = 1
    stay[0] = timed[0, 0] = 1 / repair.rising[0]
    for i, (ends, spent, ends_timed, spent_timed) in enumerate(repair.rows(), 1):
        chances[i, i - 1 : -2], timed[i, i - 1 : -1] = ends, ends_timed
        chances[i, -1] = repair.rising[-1] * spent[-1]
        stay[i], stay_square[i] = spent.sum(), 2 * spent_timed.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        ladder = Ladder(chances)
    if not ladder.pivots.all():  # the chance of ever rising has underflowed
        mean_from_log(math.inf)

    def visits(arrivals: Floats) -> tuple[Floats, float]:
        """A vector, and the log of its scale."""
        logs = ladder.log_times(arrivals)
        scale = logs.max(initial=0)
        return np.exp(logs - scale), scale

    first, scale = visits(np.eye(1, size, down)[0])
    later, later_scale = visits(first @ timed)
    length = first @ stay
    mean = mean_from_log(math.log(length) + scale + math.log(repair.unit))
    square = first @ stay_square * math.exp(-scale)
    square += 2 * later @ stay * math.exp(later_scale - scale)
    std = mean * math.sqrt(square / length**2 - 1)
    return ExactCrash(fleet=rates.fleet, method=METHOD, mean=mean, std=std, down=down, _law=law)


def long_run(rates: Rates, distribution: Distribution) -> LongRun:
    """Completions leave i − 1 down as often as failures find i − 1 down. Only a repair that
    starts at i and meets no failure leaves i − 1, which gives how often repairs start at i."""
    machines = rates.fleet.machines
    rising = rates.rising(machines)
    repair = _Repair(distribution, rising)
    time_down = np.zeros(machines + 1)
    time_down[0] = repair.quiet(1) / repair.rising[0]
    starts = 1.0
    for i, (_, spent, _, _) in zip(range(1, machines), repair.rows(), strict=False):
        if i > 1:
            passes, quiet = repair.rising[i] * time_down[i], repair.quiet(i)
            if passes > quiet:  # rescale, so that nothing overflows
                time_down *= quiet / passes
            starts = 1.0 if passes >= quiet else passes / quiet
        time_down[i:] += starts * spent
    return long_run_from(rates.fleet, METHOD, time_down, rising, distribution.expectation)
