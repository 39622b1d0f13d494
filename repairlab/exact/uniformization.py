"""A Markov chain at given times, with every probability to relative accuracy.

Uniformization (Jensen's method) writes exp(Qt) = Σₘ Poisson(m; qt) Uᵐ, where U = I + Q/q has no
negative entry, so nothing cancels. A large chain takes these steps one by one. A small or stiff
one sums the series for one short span and squares the result, which reaches any time; making the
rows sum to 1 after each squaring keeps a leak of 1e-300 as accurate as a leak of 0.1.

Once the chain has forgotten its start, its shape is fixed and the rest is one exponential.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from .._support.checks import Floats
from .._support.limits import MAX_DENSE_STATES, MAX_STEPPING_WORK
from ..errors import NoExactSolution
from ..rules import Shifts
from .answers import require
from .sums import log_of

MAX_SQUARED_ENTRIES = 40 * MAX_DENSE_STATES**2  # in all the powers of a matrix that are kept

# Probabilities are carried times SCALE, so that the smallest float still has all its digits.
SCALE = 2.0**500
NEGLIGIBLE = 2.0**-600
FLOOR = 1e19 * NEGLIGIBLE  # below it, dropping what is negligible costs digits
_TOO_MANY_TIMES = "a chain this large is asked for {} times in one call"


@dataclass(frozen=True)
class Chain:
    """`rates` has no diagonal. If the chain `crashes`, its last state is the crash.

    `settling` is a rough time in which it forgets its start; no answer depends on its digits.
    With `shifts`, it has the rates `off_duty` outside them.
    """

    rates: Any
    start: Floats
    crashes: bool
    settling: float = 0.0
    shifts: Shifts | None = None
    off_duty: Any = None


def poisson(counts: Any, mean: Any) -> Floats:
    log_mean = np.maximum(log_of(mean), -1e200)  # finite, so that a count of 0 cancels it
    return np.exp(counts * log_mean - mean - gammaln(counts + 1))


def poisson_reach(mean: float) -> float:
    """The distance from its mean at which a Poisson probability has underflowed."""
    return 40 * math.sqrt(mean) + 200


class Uniformized:
    """Expected `rewards` (a column each) over time. A crash has three: cdf, sf and pdf."""

    def __init__(self, chain: Chain, rewards: Floats) -> None:
        self.chain, self.rewards = chain, rewards
        self.size = chain.start.size
        self.live = slice(self.size - chain.crashes)
        leaving = chain.rates.sum(axis=1)
        self.rate = self._step_rate(float(leaving.max()) or 1.0)
        self.step = (chain.rates / self.rate + sparse.diags_array(1 - leaving / self.rate)).tocsr()
        self.settled = math.inf

    def _step_rate(self, fastest: float) -> float:
        return 1.1 * fastest  # some chance of staying put, or the steps could cycle for ever

    def expected(self, times: Floats) -> Floats:
        self._extend(times)
        parts = np.array_split(np.minimum(times, self.settled), math.ceil(times.size / 1024))
        values = np.vstack([self._within(part) for part in parts]) / SCALE
        if self.chain.crashes:
            _, sf, pdf = values.T
            with np.errstate(over="ignore"):
                decay = pdf / np.where(sf > 0, sf, 1) * np.maximum(times - self.settled, 0)
            values[:, 0] -= sf * np.expm1(-decay)
            values[:, 1:] *= np.exp(-decay)[:, None]
        return values

    def _alike(self, before: Floats, after: Floats, tolerance: float) -> bool:
        """Whether the states short of the crash have kept their proportions."""
        before, after = before[self.live], after[self.live]
        scaled = before * (after.sum() / (before.sum() or 1))
        return bool((np.abs(after - scaled) <= tolerance * (after + FLOOR)).all())

    def _extend(self, times: Floats) -> None:
        raise NotImplementedError

    def _within(self, times: Floats) -> Floats:
        raise NotImplementedError


class Squaring(Uniformized):
    """Holds exp(Q·2ʲ/q) for j = 0, 1, …, and multiplies those that a time's bits select."""

    def __init__(self, chain: Chain, rewards: Floats) -> None:
        super().__init__(chain, rewards)
        step = self.step.toarray() if self.size < 100 else self.step
        term = SCALE * np.eye(self.size)
        total, early = term.copy(), [chain.start @ term]
        while (term > 1e-17 * total).any():
            term = step @ term / len(early)
            term[term < NEGLIGIBLE] = 0
            total += term
            early.append(chain.start @ term)
        self.early = np.array(early)
        self.powers = [self._stochastic(total)]

    def _step_rate(self, fastest: float) -> float:
        return 2.0 ** math.ceil(math.log2(1.1 * fastest))  # so that times split into bits exactly

    @staticmethod
    def _stochastic(matrix: Floats) -> Floats:
        matrix *= SCALE / matrix.sum(axis=1, keepdims=True)
        matrix[matrix < NEGLIGIBLE] = 0
        return matrix

    def _extend(self, times: Floats) -> None:
        require(times.size, 2 * MAX_STEPPING_WORK // self.size**2, _TOO_MANY_TIMES)
        span = math.ldexp(1 / self.rate, len(self.powers))
        while span <= times.max() and self.settled == math.inf:
            if len(self.powers) * self.size**2 > MAX_SQUARED_ENTRIES:
                raise NoExactSolution(f"the chain of {self.size:,} states is too stiff")
            last = self.powers[-1]
            self.powers.append(self._stochastic(last @ last))
            live = last[self.live, self.live]
            mass = live.sum(axis=1)
            alike = np.outer(mass / (mass.max() or 1), live[mass.argmax()])
            if (np.abs(live - alike) <= 1e-9 * live + 1e9 * NEGLIGIBLE).all():
                self.settled = span
            span *= 2

    def _within(self, times: Floats) -> Floats:
        rest = np.fmod(times, 1 / self.rate)[:, None] * self.rate
        states = (np.exp(-rest) * rest ** np.arange(len(self.early))) @ self.early
        spans = np.ldexp(1 / self.rate, np.arange(len(self.powers)))[:, None]
        bits = np.fmod(times / 2, spans) >= spans / 2
        for j in np.flatnonzero(bits.any(axis=1)):
            states[bits[j]] = states[bits[j]] @ self.powers[j] / SCALE
        return states @ self.rewards


class Stepping(Uniformized):
    """Holds the rewards after 0, 1, … steps, and weighs them by Poisson probabilities."""

    def __init__(self, chain: Chain, rewards: Floats, budget: float) -> None:
        super().__init__(chain, rewards)
        self.step = self.step.T.tocsr()
        self.step_work = self.step.nnz + 2 * self.size + 5_000
        self.most = int(budget / self.step_work)
        self.state = SCALE * chain.start
        self.history = (self.state @ rewards)[None]

    def _extend(self, times: Floats) -> None:
        steps = min(self.rate * float(times.max()), 1e300)
        needed = steps + poisson_reach(steps)
        settling = self.rate * self.chain.settling
        too_long = f"the chain of {self.size:,} states would take {{}} steps to follow that far"
        while len(self.history) <= needed and self.settled == math.inf:
            require(max(min(needed, settling), len(self.history)), self.most, too_long)
            before = self.state
            self._advance(32 + len(self.history) // 5)
            unchanged = self._alike(before, self.state, 1e-10)
            # A slow change may be too small to see until it has had time to act.
            if not self.state[self.live].any() or (unchanged and 30 * len(self.history) > settling):
                self._settle()
        reach = int(poisson_reach(min(steps, len(self.history))))
        require(times.size, MAX_STEPPING_WORK // (40 * reach), _TOO_MANY_TIMES)

    def _states_after(self, state: Floats, steps: int) -> Iterator[Floats]:
        for count in range(steps, 0, -1):
            state = self.step @ state
            if count % 16 == 1:
                state[state < NEGLIGIBLE] = 0  # arithmetic on subnormal floats is slow
            yield state

    def state_at(self, time: float) -> Floats:
        """Every state's probability at this time, times SCALE."""
        steps, start = self.rate * time, SCALE * self.chain.start
        weights = poisson(np.arange(int(steps + poisson_reach(steps))), steps)
        states = zip(weights[1:], self._states_after(start, weights.size - 1), strict=True)
        total = sum((weight * state for weight, state in states if weight), weights[0] * start)
        return total * (SCALE / total.sum())

    def _advance(self, steps: int) -> None:
        rows = []
        for state in self._states_after(self.state, steps):
            rows.append(state @ self.rewards)
        self.state, self.history = state, np.vstack([self.history, rows])

    def _settle(self) -> None:
        """Continue the history geometrically, until the steps taken so far carry no weight."""
        last, taken = self.history[-1], len(self.history)
        leak = last[2] / last[1] / self.rate if self.chain.crashes and last[1] else 0.0
        steps = (taken + poisson_reach(taken)) / (1 - leak)
        decay = math.log1p(-leak) * np.arange(1, steps + poisson_reach(steps) - taken + 2)
        more = np.outer(np.exp(decay), last)
        if self.chain.crashes:
            more[:, 0] = last[0] - last[1] * np.expm1(decay)
        self.history, self.settled = np.vstack([self.history, more]), steps / self.rate

    def _within(self, times: Floats) -> Floats:
        rows = []
        for steps in self.rate * times:
            reach = poisson_reach(steps)
            counts = np.arange(max(int(steps - reach), 0), int(steps + reach))
            weights = poisson(counts, steps)
            rows.append(weights @ self.history[counts] / weights.sum())
        return np.array(rows)
