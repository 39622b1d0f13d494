"""A Markov chain at given times, with every probability to relative accuracy.

Uniformization (Jensen's method) writes exp(Qt) = Σₘ Poisson(m; qt) Uᵐ, where U = I + Q/q has no
negative entry, so nothing cancels. A large chain takes these steps one by one. A small or stiff
one sums the series for one short span and squares the result, which reaches any time; making the
rows sum to 1 after each squaring keeps a leak of 1e-300 as accurate as a leak of 0.1.

Once the chain has forgotten its start, its shape is fixed and the rest is one exponential.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from .._checks import Floats
from .._limits import MAX_DENSE_STATES, MAX_STEPPING_WORK
from ..errors import NoExactSolution
from ._answers import advising, require

# Probabilities are carried times SCALE, so that the smallest float still has all its digits.
SCALE = 2.0**500
NEGLIGIBLE = 2.0**-600
_TOO_MANY_TIMES = "a chain this large is asked for {} times in one call"


@dataclass(frozen=True)
class Chain:
    """`rates` has no diagonal. If the chain `crashes`, its last state is the crash.

    `settling` is a rough time in which it forgets its start; no answer depends on its digits.
    """

    rates: Any
    start: Floats
    crashes: bool
    settling: float = 0.0


def poisson(counts: Any, mean: Any) -> Floats:
    return np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))


def poisson_reach(mean: float) -> float:
    """The distance from its mean at which a Poisson probability has underflowed."""
    return 40 * math.sqrt(mean) + 200


class _Uniformized:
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
        values = self._within(np.minimum(times, self.settled)) / SCALE
        if self.chain.crashes:
            _, sf, pdf = values.T
            with np.errstate(over="ignore"):
                decay = pdf / np.where(sf > 0, sf, 1) * np.maximum(times - self.settled, 0)
            values[:, 0] -= sf * np.expm1(-decay)
            values[:, 1:] *= np.exp(-decay)[:, None]
        return values

    def _extend(self, times: Floats) -> None:
        raise NotImplementedError

    def _within(self, times: Floats) -> Floats:
        raise NotImplementedError


class _Squaring(_Uniformized):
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
            if len(self.powers) * self.size**2 > 40 * MAX_DENSE_STATES**2:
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
        if times.size > 1024:
            return np.vstack([self._within(part) for part in np.array_split(times, 2)])
        rest = np.fmod(times, 1 / self.rate)[:, None] * self.rate
        states = (np.exp(-rest) * rest ** np.arange(len(self.early))) @ self.early
        spans = np.ldexp(1 / self.rate, np.arange(len(self.powers)))[:, None]
        bits = np.fmod(times / 2, spans) >= spans / 2
        for j in np.flatnonzero(bits.any(axis=1)):
            states[bits[j]] = states[bits[j]] @ self.powers[j] / SCALE
        return states @ self.rewards


class _Stepping(_Uniformized):
    """Holds the rewards after 0, 1, … steps, and weighs them by Poisson probabilities."""

    def __init__(self, chain: Chain, rewards: Floats, work: float) -> None:
        super().__init__(chain, rewards)
        self.step = self.step.T.tocsr()
        self.most = int(work / (self.step.nnz + 2 * self.size + 5_000))
        self.state = SCALE * chain.start
        self.history = (self.state @ rewards)[None]

    def _extend(self, times: Floats) -> None:
        steps = min(self.rate * float(times.max()), 1e300)
        needed = steps + poisson_reach(steps)
        settling = self.rate * self.chain.settling
        too_long = f"the chain of {self.size:,} states would take {{}} steps to follow that far"
        while len(self.history) <= needed and self.settled == math.inf:
            require(max(min(needed, settling), len(self.history)), self.most, too_long)
            before = self.state[self.live]
            self._advance(32 + len(self.history) // 5)
            after = self.state[self.live]
            alike = before * (after.sum() / (before.sum() or 1))
            unchanged = (np.abs(after - alike) <= 1e-10 * after + 1e9 * NEGLIGIBLE).all()
            # A slow change may be too small to see until it has had time to act.
            if not after.any() or (unchanged and 30 * len(self.history) > settling):
                self._settle()
        reach = int(poisson_reach(min(steps, len(self.history))))
        require(times.size, MAX_STEPPING_WORK // (40 * reach), _TOO_MANY_TIMES)

    def _advance(self, steps: int) -> None:
        rows, state = [], self.state
        for count in range(steps, 0, -1):
            state = self.step @ state
            if count % 16 == 1:
                state[state < NEGLIGIBLE] = 0  # arithmetic on subnormal floats is slow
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


class Transient:
    """Expected rewards over time, by steps while they are cheaper than squaring."""

    def __init__(self, chain: Chain, rewards: Floats) -> None:
        size = chain.start.size
        self._can_square = size - chain.crashes <= MAX_DENSE_STATES
        work = min(size**3, MAX_STEPPING_WORK)
        self._solver = _Stepping(chain, rewards, work) if size > 300 else _Squaring(chain, rewards)

    def expected(self, times: Floats) -> Floats:
        try:
            return self._solver.expected(times)
        except NoExactSolution:
            if not self._can_square or isinstance(self._solver, _Squaring):
                raise
        self._solver = _Squaring(self._solver.chain, self._solver.rewards)
        return self._solver.expected(times)


class ChainLaw:
    """The distribution of the time until a chain crashes. The chain is built on first use."""

    def __init__(self, build: Callable[[], Chain]) -> None:
        self._build = build

    @cached_property
    def _transient(self) -> Transient:
        chain = self._build()
        crashed = np.zeros(chain.start.size)
        crashed[-1] = 1
        return Transient(chain, np.column_stack([crashed, 1 - crashed, chain.rates @ crashed]))

    def evaluate(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        with advising("The mean and std stand; for the distribution call simulate.time_to_crash."):
            cdf, sf, pdf = self._transient.expected(times).T
        # The smaller tail is the accurate one, and the two must sum to 1.
        return np.where(cdf < sf, cdf, 1 - sf), np.where(cdf < sf, 1 - cdf, sf), pdf
