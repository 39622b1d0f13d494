"""Where a chain spends its time, when its levels are too wide to eliminate.

The levels are swept by Gauss-Seidel. Between sweeps their totals are set by eliminating the chain
of levels (iterative aggregation), until no state's share of its level changes in the twelfth digit.
The sweeps do not subtract.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._support.checks import Floats
from .._support.limits import MAX_ELIMINATION_WORK, MAX_SWEEP_WORK
from ..errors import NoExactSolution
from .levels import ByLevel, Elimination, Ladder
from .sums import sums_by
from .uniformization import Chain


def most_sweeps(widths: Any) -> int:
    return int(MAX_SWEEP_WORK // (40 * widths.sum() + 50_000 * widths.size))


class Aggregation:
    floor = 1e-20  # a state with less of its level than this need not keep its own digits

    def __init__(self, rates: Any, widths: Any, guess: Floats) -> None:
        self.widths, self.guess = widths, guess
        count, edges = widths.size, np.append(0, np.cumsum(widths))
        levels = np.append(np.repeat(np.arange(count), widths), count)  # the crash comes last
        moves, leaving = rates.tocoo(), rates.sum(axis=1)
        across = levels[moves.row] != levels[moves.col]
        entries = moves.data[across], (moves.row[across], levels[moves.col[across]])
        self.across = sparse.csr_array(entries, shape=(edges[-1], count + 1)).tocoo()
        self.pairs = levels[self.across.row] * (count + 1) + self.across.col
        self.parts, arriving = [], rates.T.tocsr()
        for k in range(count):
            own = slice(edges[k], edges[k + 1])
            rows = arriving[own]
            lowest = min(levels[rows.indices.min(initial=own.start)], k)
            near = slice(lowest, min(k + 2, count))
            # Moving on in life or in repair lowers a state's number, so this is most of the level.
            forward = sparse.triu(rows[:, own])
            matrix = sparse.csc_array(sparse.diags_array(leaving[own]) - forward)
            factors = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0)
            below, above = rows[:, edges[lowest] : own.start], rows[:, own.stop : edges[near.stop]]
            others = sparse.hstack([below, sparse.tril(rows[:, own]), above], format="csr")
            self.parts.append((own, near, slice(edges[lowest], edges[near.stop]), others, factors))

    def _totals(self, state: Floats, source: ByLevel | None) -> Floats:
        """Elimination on the chain whose states are the levels, given each level's shape."""
        count = self.widths.size
        weights = state[self.across.row] * self.across.data
        rates = sums_by(self.pairs, weights, count * (count + 1)).reshape(count, -1)
        if source:
            scale = source.logs.max()
            return Ladder(rates).log_times(np.exp(source.logs - scale)) + scale
        rates[-1, -1] = 1  # with as much arriving there, this fixes the top level's total at 1
        return Ladder(rates).log_times(np.eye(1, count, count - 1)[0])

    def _shaped(self, state: Floats) -> Floats:
        totals = np.add.reduceat(state, np.cumsum(self.widths) - self.widths)
        return state / np.repeat(totals, self.widths)

    def _sweep(self, state: Floats, source: ByLevel | None) -> Floats:
        state = self._shaped(state)
        logs, top = self._totals(state, source), self.widths.size - 1
        for k in (*range(top + 1), *range(top - 1, -1, -1)):
            if logs[k] == -math.inf:
                continue
            own, near, states, others, factors = self.parts[k]
            scales = np.exp(np.minimum(logs[near] - logs[k], 700))
            inflow = others @ (state[states] * scales.repeat(self.widths[near]))
            if source:
                inflow += source.shapes[k] * math.exp(source.logs[k] - logs[k])
            if inflow.any():
                state[own] = (solved := factors.solve(inflow)) / solved.sum()
        return state

    def solve(self, source: ByLevel | None = None) -> ByLevel:
        state = self._settled(self.guess, source)
        return ByLevel(ByLevel.of(state, self.widths).shapes, self._totals(state, source))

    def _settled(self, state: Floats, source: ByLevel | None) -> Floats:
        most, taken = most_sweeps(self.widths), 0
        while taken + (count := 16 if taken < 128 else 48) <= most:
            states, taken = [state], taken + count
            while len(states) <= count:
                states.append(self._sweep(states[-1], source))
            state = states[-1]
            changes = np.diff(states, axis=0) / (state + self.floor)
            if np.abs(changes[-1]).max() < 1e-12:
                return state
            # Go on from the blend of these sweeps that would change least (Anderson's method).
            blend = np.linalg.lstsq((changes[:-1] - changes[-1]).T, -changes[-1], rcond=1e-12)[0]
            state = np.maximum(state + blend @ (np.array(states[1:-1]) - state), state / 10)
        raise NoExactSolution(f"the chain did not settle in {most:,} sweeps")


class CheckedAggregation(Aggregation):
    """For a chain whose pace is not known beforehand. A slow drift can pass for a steady state, so
    the answer must come back after it has been disturbed."""

    floor = 1e-140

    def _settled(self, state: Floats, source: ByLevel | None) -> Floats:
        first = super()._settled(state, source)
        shaken = first * np.random.default_rng(0).uniform(0.1, 1.9, first.size)
        if (np.abs(super()._settled(shaken, source) - first) > 1e-9 * (first + self.floor)).any():
            raise NoExactSolution("the chain mixes too slowly to sweep")
        return first


def solve(chain: Chain, widths: Any, work: float, sweeps: Aggregation | None) -> list[ByLevel]:
    """π; or x and x(−Q)⁻¹ if the chain crashes. Any `sweeps` come before elimination,
    which would take this much `work`."""

    def solved_by(solver: Elimination | Aggregation) -> list[ByLevel]:
        if not chain.crashes:
            return [solver.solve()]
        spent = solver.solve(ByLevel.of(chain.start, widths))
        return [spent, solver.solve(spent)]

    if sweeps:
        try:
            return solved_by(sweeps)
        except NoExactSolution:
            if work > MAX_ELIMINATION_WORK:
                raise
    return solved_by(Elimination(chain.rates, widths))
