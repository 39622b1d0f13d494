"""The distribution of the share of a period that a chain spends in its good states.

The good states and the bad are uniformized apart, each at its own fastest rate, so the chain is a
walk that takes ticks of two kinds. A share of at most x means that the bad time (1 − x)·horizon
runs out before the good time x·horizon. These hold independent Poisson numbers J and I of ticks, so

    P(share ≤ x) = Σ g(i, j) · P(I ≥ i) · P(J = j),

where g(i, j) is the chance that the walk is in a bad state after i good ticks and j bad ones. No
term is negative. Those below 1e-30 of the chance of any bad time are dropped, which leaves a band.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.special import gammainc

from .._support.checks import Floats
from ..errors import NoExactSolution
from .answers import advising, possible, require
from .quadrature import doubling, integrate
from .transient import Transient
from .uniformization import Chain, poisson

METHOD = "uniformization"
MAX_INTERVAL_WORK = 30_000_000_000
_TOO_LONG = "over so long a horizon the chain would take {} operations"
_BLOCK = 64  # ticks between two trimmings of the band


def _least(ticks: Any) -> Floats:
    """A Poisson mean below this gives so many ticks with a chance under 1e-30."""
    return (ticks - 12 * np.sqrt(ticks.clip(0))).clip(0)


def _most(ticks: Any) -> Floats:
    return ticks + 12 * np.sqrt(ticks.clip(0)) + 80


class ShareLaw:
    """The share of the time from 0 to `horizon` in the `good` states: its `mean` and `cdf`."""

    def __init__(self, chain: Chain, good: Floats, horizon: float) -> None:
        if chain.shifts:
            raise NoExactSolution("with shifts=, the rates change within the period")
        with np.errstate(over="ignore"):
            leaving, bad = chain.rates.sum(axis=1) * horizon, good == 0
        # The mean numbers of good and of bad ticks, if either kind filled the horizon.
        self.ticks = [float(leaving[kind].max(initial=1)) for kind in (~bad, bad)]
        self._step_work = chain.rates.nnz + 4 * good.size
        self._forecast(min(self.ticks), 0)
        self.mean = self._mean(chain, good, horizon)
        self._forecast(self.ticks[0] * self.mean, self.ticks[1] * (1 - self.mean))
        own, order = np.take(self.ticks, bad), np.argsort(bad, kind="stable")
        step = sparse.diags_array(horizon / own) @ chain.rates + sparse.diags_array(
            1 - leaving / own
        )
        self._walk(step.T.tocsr()[order][:, order], chain.start[order], int((~bad).sum()))

    def _forecast(self, good: float, bad: float) -> None:
        band = _BLOCK + (24 * math.sqrt(min(good, bad)) if self._step_work > 10 else 0)
        require((good + bad) * (band * self._step_work + 10_000), MAX_INTERVAL_WORK, _TOO_LONG)

    def _mean(self, chain: Chain, good: Floats, horizon: float) -> float:
        transient = Transient(chain, good[:, None])
        edges = horizon * np.append(0, doubling(0.5 / max(self.ticks), 1))
        _, terms = integrate(
            lambda t: transient.expected(t.ravel()).reshape(t.shape), edges, floor=1e-300
        )
        return float(possible("the mean share", terms.sum() / horizon, 1))

    def _walk(self, step: sparse.csr_array, start: Floats, goods: int) -> None:
        """Fill `blocks` with g near the horizon, and `early` with its sums over i before that."""
        walk, low, taken, work = start[:, None], 0, 0, 0
        self.blocks: list[tuple[int, int, Floats]] = []
        self.early = np.zeros(0)
        while walk.size:
            walk = np.pad(walk, ((0, 0), (0, _BLOCK)))  # a column for each j from `low` on
            bad = low + np.arange(walk.shape[1])
            work += _BLOCK * (bad.size * self._step_work + 10_000)
            require(work, 2 * MAX_INTERVAL_WORK, _TOO_LONG)
            visits = np.empty((_BLOCK, bad.size))
            for row in visits:
                walk[goods:].sum(axis=0, out=row)
                walk[goods:, 1:], walk[goods:, 0] = walk[goods:, :-1], 0
                walk = step @ walk
            if self.early.size <= bad[-1]:
                self.early = np.pad(self.early, (0, bad[-1] + 1))
            good = taken + _BLOCK - bad
            if (_most(good) / self.ticks[0] + _most(bad) / self.ticks[1]).max() < 1:
                self.early[bad] += visits.sum(axis=0)
            else:
                self.blocks.append((taken, low, visits))
            mass = walk.sum(axis=0)
            in_time = _least(good) / self.ticks[0] + _least(bad) / self.ticks[1] < 1
            kept = np.flatnonzero(in_time & (mass > 1e-30 * mass[bad > 0].sum()))
            first, end = (kept[0], kept[-1] + 1) if kept.size else (0, 0)
            walk, low, taken = (walk * in_time)[:, first:end], low + first, taken + _BLOCK

    def cdf(self, shares: Floats) -> Floats:
        with advising("Call simulate.interval_availability."):
            return possible("a chance", np.array([self._at(share) for share in shares]), 1)

    def _at(self, share: float) -> float:
        exactly = poisson(np.arange(self.early.size), self.ticks[1] * (1 - share))
        fewest = min(taken - low - visits.shape[1] + 1 for taken, low, visits in self.blocks)
        counts = np.arange(fewest, max(taken - low for taken, low, _ in self.blocks) + _BLOCK)
        at_least = np.where(counts > 0, gammainc(counts.clip(1), self.ticks[0] * share), 1)
        total = self.early @ exactly
        for taken, low, visits in self.blocks:
            width = visits.shape[1]
            first = taken - low - width + 1 - fewest
            reached = sliding_window_view(at_least[first : first + width + _BLOCK - 1], width)
            total += np.einsum("mj,mj->j", visits, reached[:, ::-1]) @ exactly[low : low + width]
        return float(total)
