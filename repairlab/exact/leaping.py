"""A large stiff chain at late times, in leaps that grow with the time already covered.

With R = β(β − Q)⁻¹, exp(Qt) = Σₘ Lₘ(βt) R(I − R)ᵐ, where Lₘ are the Laguerre polynomials (Weeks'
method). Once the fast rates have done their work, a few dozen terms reach βt ≈ 20, however fast
those rates are. Each term is one solve with a sparse factorization.

The terms differ in sign, so a leap goes only as far as each state's probability keeps 11 digits.
All later probabilities are sums of these with no negative weight, and so inherit no larger error.
Even the least likely states count, since the far tail may grow from them.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.laguerre import lagvander
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .._support.checks import Floats
from .._support.limits import MAX_LEAPING_WORK
from ..errors import NoExactSolution
from .answers import require
from .uniformization import FLOOR, NEGLIGIBLE, SCALE, Stepping, Uniformized

TERMS = 48
SPANS = np.array([0.0, 2, 4, 6, 8, 12, 16, 20, 24, 28, 32])  # the values of βt that a leap tries
WEIGHTS = lagvander(SPANS, TERMS - 1)


class _Leap(NamedTuple):
    start: float
    beta: float
    reward_terms: Floats


def _envelope(rates: Any) -> Floats:
    """How far each row reaches from the diagonal in a banded order, which sizes the factors."""
    linked = (rates + rates.T + sparse.eye_array(rates.shape[0])).tocsr()
    order = reverse_cuthill_mckee(linked, symmetric_mode=True)
    banded = linked[order][:, order]
    return np.arange(float(order.size)) - np.minimum.reduceat(banded.indices, banded.indptr[:-1])


class Leaping(Uniformized):
    """Holds the leaps made so far. `steps` answers for the times before the first."""

    def __init__(self, steps: Stepping) -> None:
        super().__init__(steps.chain, steps.rewards)
        self.steps = steps
        envelope = _envelope(self.chain.rates[self.live, self.live])
        self.leap_work = TERMS * (envelope.sum() + 30 * self.size)
        self.factor_work = float(envelope @ envelope) / 3 + 300 * self.size
        # Doubling the time takes about this, so leaps take over where steps would cost as much.
        self.doubling_work = self.factor_work + 2 * self.leap_work
        first_steps = min(self.doubling_work / steps.step_work, steps.most / 4)
        self.time = self.first = first_steps / self.rate
        self.beta = 64 / self.time
        self.state: Floats | None = None
        self.leaps: list[_Leap] = []
        self.spent = 0.0

    def _extend(self, times: Floats) -> None:
        too_long = (
            f"the chain of {self.size:,} states would take {{}} operations to follow that far"
        )
        end = float(times.max())
        factors = lru_cache(2)(self._factors)  # not kept, as they are large and cannot be pickled
        while self.time < end and self.settled == math.inf:
            doublings = math.log2(max(min(end, self.chain.settling) / self.time, 1))
            forecast = self.spent + doublings * self.doubling_work
            require(forecast, MAX_LEAPING_WORK, too_long)
            if self.state is None:
                self.state = self.steps.state_at(self.first)
                self.mark = self.time, self.state
            self._leap(self.state, factors(self.beta))

    def _factors(self, beta: float) -> Any:
        self.spent += self.factor_work
        rates = self.chain.rates / beta
        matrix = sparse.csc_array((sparse.diags_array(1 + rates.sum(axis=1)) - rates).T)
        # Pivots on the diagonal leave every other entry a sum of terms of one sign.
        options = {"SymmetricMode": True}
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    def _leap(self, state: Floats, factors: Any) -> None:
        self.spent += self.leap_work
        rest, terms = state, np.empty((TERMS, self.size))
        for m in range(TERMS):
            terms[m] = factors.solve(rest)
            rest = rest - terms[m]
        ends, sizes = WEIGHTS @ terms, np.abs(terms)
        left_out = np.outer(np.exp(SPANS / 2), sizes[-3:].max(axis=0))  # |Lₘ(x)| ≤ exp(x/2)
        errors = left_out + 1e-16 * np.abs(WEIGHTS) @ sizes
        sound = np.logical_and.accumulate((errors <= 1e-11 * (ends + FLOOR)).all(axis=1))
        if (reach := int(sound.sum()) - 1) > 0:
            if abs(ends[reach].sum() / SCALE - 1) > 1e-9:  # rounding in the pivots acts as a leak
                raise NoExactSolution(f"the chain of {self.size:,} states is too stiff")
            after = np.where(ends[reach] < NEGLIGIBLE, 0, ends[reach])
            self.leaps.append(_Leap(self.time, self.beta, terms @ self.rewards))
            self.time, self.state = self.time + SPANS[reach] / self.beta, after
            self._check_settled(after)
        if reach < 2:
            self.beta *= 2
        elif (sizes[TERMS // 2 + 2] <= 1e-13 * (state + FLOOR)).all():  # terms to spare
            self.beta /= 2

    def _check_settled(self, state: Floats) -> None:
        time, before = self.mark
        if not state[self.live].any():
            self.settled = self.time
        elif self.time > 1.5 * time:
            self.mark = self.time, state
            if 3 * self.time > self.chain.settling and self._alike(before, state, 1e-9):
                self.settled = self.time

    def _within(self, times: Floats) -> Floats:
        values, late = np.empty((times.size, self.rewards.shape[1])), times > self.first
        if not late.all():
            values[~late] = SCALE * self.steps.expected(times[~late])
        if late.any():
            starts, betas, terms = map(np.array, zip(*self.leaps, strict=True))
            leap = np.searchsorted(starts, times[late]) - 1
            weights = lagvander(betas[leap] * (times[late] - starts[leap]), TERMS - 1)
            values[late] = np.einsum("tm,tmr->tr", weights, terms[leap]).clip(0)
        return values
