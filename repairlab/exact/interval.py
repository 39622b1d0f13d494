"""The distribution of the share of a period that a chain spends in its good states.

The good states and the bad are uniformized apart, each at its own fastest rate, so the chain is a
walk that takes ticks of two kinds. A share of at most x means that the bad time (1 − x)·horizon
runs out before the good time x·horizon. These hold independent Poisson numbers J and I of ticks, so

    P(share ≤ x) = Σ g(i, j) · P(I ≥ i) · P(J = j),

where g(i, j) is the chance that the walk is in a bad state after i good ticks and j bad ones. No
term is negative. Those below 1e-30 of the chance of any bad time are dropped, which leaves a band.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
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


class _Piece(NamedTuple):
    """Some `values` of g, from this `row` and `column` on. The column is j."""

    row: int
    column: int
    values: Floats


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
        """Fill `tiles` with g near the horizon, and `early` with its sums over i before that."""
        walk, low, taken, work = start[:, None], 0, 0, 0
        late: list[_Piece] = []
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
                late.append(_Piece(taken, low, visits))
            mass = walk.sum(axis=0)
            in_time = _least(good) / self.ticks[0] + _least(bad) / self.ticks[1] < 1
            kept = np.flatnonzero(in_time & (mass > 1e-30 * mass[bad > 0].sum()))
            first, end = (kept[0], kept[-1] + 1) if kept.size else (0, 0)
            walk, low, taken = (walk * in_time)[:, first:end], low + first, taken + _BLOCK
        self.tiles: list[_Piece] = []
        while late:  # a few blocks at a time, so that g is never held twice
            self.tiles += _tiles(late[:16])
            del late[:16]

    def cdf(self, shares: Floats) -> Floats:
        with advising("Call simulate.interval_availability."):
            parts = np.array_split(shares, shares.size // 32 + 1)
            return possible("a chance", np.concatenate([self._at(x[:, None]) for x in parts]), 1)

    def _at(self, shares: Floats) -> Floats:
        """For a column of shares."""
        first = min((tile.row for tile in self.tiles), default=0)
        end = max((tile.row + len(tile.values) for tile in self.tiles), default=1)
        good, bad = self.ticks[0] * shares, self.ticks[1] * (1 - shares)
        each = np.hstack([poisson(np.arange(first, end), good), gammainc(end, good)])
        at_least = each[:, ::-1].cumsum(axis=1)[:, ::-1].copy()
        exactly = poisson(np.arange(self.early.size), bad)
        at_least[at_least < 1e-100] = 0  # arithmetic on subnormal floats is slow
        total = exactly @ self.early
        for row, column, values in self.tiles:
            reached = at_least[:, row - first : row - first + len(values)] @ values
            total += (reached * exactly[:, column : column + values.shape[1]]).sum(axis=1)
        return total


def _tiles(blocks: list[_Piece]) -> Iterator[_Piece]:
    """From g with a row for each i + j, as the walk finds it, to g with a row for each i."""
    taken, low, _ = blocks[0]
    width = max(block.column + block.values.shape[1] for block in blocks) - low
    by_tick = np.zeros((blocks[-1].row + _BLOCK - taken, width))
    for row, column, values in blocks:
        by_tick[row - taken :, column - low :][:_BLOCK, : values.shape[1]] = values
    for j in range(low, low + width, _BLOCK):
        strip = by_tick[:, j - low :][:, :_BLOCK]
        ticks, columns = np.arange(len(strip))[:, None], np.arange(strip.shape[1])
        tile, i = np.zeros((len(strip) + _BLOCK, strip.shape[1])), taken - j - _BLOCK
        tile[ticks - columns + _BLOCK, columns] = strip
        if (used := np.flatnonzero(tile.any(axis=1))).size:
            yield _Piece(i + used[0], j, tile[used[0] : used[-1] + 1].copy())
