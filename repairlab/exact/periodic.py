"""A chain whose repairs stop outside the shifts: two sets of rates, taken in turn.

The product of the spells' matrices exp(QΔ) is a chain P from one period's start to the next. Its
stationary vector starts the long run's period, and α(I − P)⁻¹ counts the periods begun in each
state before the crash. Each spell is uniformized over a short span and then doubled, so nothing is
subtracted.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammainc

from .._support.checks import Floats
from .answers import mean_from_log, require
from .levels import sojourns, stationary
from .uniformization import MAX_SQUARED_ENTRIES, Chain, poisson

MAX_PERIODIC_STATES = 1_000


def _stochastic(matrix: Floats) -> Floats:
    """Rows that sum to 1, which keeps the smallest leak accurate however often it is squared."""
    matrix[matrix < 1e-307] = 0  # arithmetic on subnormal floats is slow
    return matrix / matrix.sum(axis=1, keepdims=True)


def _doublings(fastest: float, length: float) -> int:
    """How often to double a span that is short enough for the series, to reach this length."""
    return math.ceil(math.log2(max(1.1 * fastest * length, 1)))


class _Spell:
    """Fixed rates for a `length` of time, which is a short `span` doubled some times."""

    def __init__(self, rates: Any, length: float) -> None:
        leaving = rates.sum(axis=1)
        doublings = _doublings(leaving.max(), length)
        self.span = math.ldexp(length, -doublings)
        self.step = (rates * self.span + sparse.diags_array(1 - leaving * self.span)).tocsc()
        self.powers = [_stochastic(self._series(np.eye(leaving.size), lambda m: poisson(m, 1)))]
        for _ in range(doublings):
            self.powers.append(_stochastic(self.powers[-1] @ self.powers[-1]))

    def _series(self, states: Floats, weight: Callable[[int], Any]) -> Floats:
        """Σ weight(m) × the states after m steps."""
        total = weight(0) * states
        for m in itertools.count(1):
            states = states @ self.step
            total += (term := weight(m) * states)
            if not (term > 1e-17 * total).any():
                break
        return total

    def moved(self, states: Floats, times: Floats) -> Floats:
        """Each row of states, after its own time within the spell."""
        spans, rest = np.divmod(times / self.span, 1)
        states = self._series(states, lambda m: poisson(m, rest[:, None]))
        for power in self.powers:
            spans, odd = np.divmod(spans, 2)
            states[odd > 0] = states[odd > 0] @ power
        return states

    def spent(self, state: Floats) -> tuple[Floats, Floats]:
        """The time in each state over the spell, and that time weighted by when it comes."""
        span = self.span
        times = span * self._series(state, lambda m: gammainc(m + 1, 1))
        weighted = span**2 * self._series(state, lambda m: (m + 1) * gammainc(m + 2, 1))
        for power in self.powers[:-1]:
            weighted += (weighted + span * times) @ power
            times += times @ power
            span *= 2
        return times, weighted


class Periodic:
    """The chain at given times, for ever, or until it crashes."""

    def __init__(self, chain: Chain, rewards: Any = None) -> None:
        assert chain.shifts is not None
        self.chain, self.rewards, self.period = chain, rewards, chain.shifts.period
        edges = [0, *itertools.chain(*chain.shifts.on), self.period]
        fastest = float(chain.rates.sum(axis=1).max())
        matrices = sum(1 + _doublings(fastest, length) for length in np.diff(edges).tolist())
        what = "the spells of shifts= would take matrices with {} entries"
        require(matrices * chain.start.size**2, MAX_SQUARED_ENTRIES, what)
        spell = cache(lambda on, length: _Spell(chain.rates if on else chain.off_duty, length))
        self.spells = [
            (begin, i % 2, spell(i % 2, end - begin))
            for i, (begin, end) in enumerate(itertools.pairwise(edges))
            if begin < end
        ]
        self.whole = _stochastic(reduce(np.matmul, [x.powers[-1] for *_, x in self.spells]))

    def _over_a_period(self, state: Floats) -> tuple[Floats, Floats]:
        """The time in each state off duty and on (two rows), and all of it weighted by when."""
        times, weighted = np.zeros((2, state.size)), np.zeros(state.size)
        for begin, on, spell in self.spells:
            spent, timed = spell.spent(state)
            times[on] += spent
            weighted += timed + begin * spent
            state = state @ spell.powers[-1]
        return times, weighted

    def long_run(self) -> Floats:
        """The share of time in each state, off duty and on."""
        times = self._over_a_period(stationary(self.whole))[0]
        return times / times.sum()

    def moments(self) -> tuple[float, float]:
        """The mean and std of the time to crash, from E[T²] = 2∫t·P(T > t)dt."""
        live = self.whole[:-1, :-1]
        with np.errstate(all="ignore"):
            visits = sojourns(live, self.whole[:-1, -1])
            begun = self.chain.start[:-1] @ visits
            periods = float(begun.sum())
        if not periods * self.period < 1e300:
            mean_from_log(math.inf)
        begun = begun / periods
        times, weighted = self._over_a_period(np.append(begun, 0))
        later = self._over_a_period(np.append(begun @ live @ visits / periods, 0))[0]
        length = float(times[:, :-1].sum())
        half_square = weighted[:-1].sum() / periods + self.period * later[:, :-1].sum()
        return periods * length, periods * length * math.sqrt(2 * half_square / length**2 - 1)

    def expected(self, times: Floats) -> Floats:
        parts = np.array_split(times, times.size // 4096 + 1)
        return np.vstack([self._states_at(part) @ self.rewards for part in parts])

    def _states_at(self, times: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            periods, rest = np.divmod(times, self.period)
        periods, power = periods.clip(max=1e308), self.whole
        states = np.tile(self.chain.start, (times.size, 1))
        while periods.any():
            periods, odd = np.divmod(periods, 2)
            states[odd > 0] = states[odd > 0] @ power
            before, power = power, _stochastic(power @ power)
            if np.allclose(power, before, rtol=1e-13, atol=0):  # more periods change nothing
                periods = np.sign(periods)
        which = np.searchsorted([begin for begin, *_ in self.spells], rest, side="right") - 1
        for i, (begin, _, spell) in enumerate(self.spells):
            if (inside := which == i).any():
                states[inside] = spell.moved(states[inside], rest[inside] - begin)
            states[which > i] = states[which > i] @ spell.powers[-1]
        return states
