"""Where a chain spends its time, when it moves only within a level or to the next one.

Both solvers find x with x·(−Q) = source ≥ 0, or the stationary x if there is no source, and
both keep each level's total as a log, since levels may differ by more than float range.

Elimination folds each level into the one above. Every pivot is a sum of the rates out of a state
(Grassmann, Taksar and Heyman), which keeps relative accuracy however stiff the chain is. It costs
the cube of a level's width. Wider levels are swept by Gauss-Seidel, and between sweeps their totals
are set by balancing the flow across each cut (iterative aggregation), until no state's share of its
level changes in the twelfth digit. Neither the pivots nor the sweeps subtract.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._support.checks import Floats
from .._support.limits import MAX_SWEEP_WORK
from ..errors import NoExactSolution


class ByLevel(NamedTuple):
    """A vector over the states: each level's shape, which sums to 1, and the log of its total."""

    shapes: list[Floats]
    logs: Floats

    @classmethod
    def of(cls, values: Floats, widths: Any) -> "ByLevel":
        parts = np.split(values[: widths.sum()], np.cumsum(widths)[:-1])
        shapes, logs = zip(*map(_normalized, parts), strict=True)
        return cls(list(shapes), np.array(logs))


def _normalized(values: Floats) -> tuple[Floats, float]:
    total = values.sum()
    return (values / total, math.log(total)) if total else (values, -math.inf)


def _added(a: Floats, log_a: float, b: Floats, log_b: float) -> tuple[Floats, float]:
    """a·exp(log_a) + b·exp(log_b), as a shape and a log."""
    if (top := max(log_a, log_b)) == -math.inf:
        return a, top
    shape, log = _normalized(a * math.exp(log_a - top) + b * math.exp(log_b - top))
    return shape, log + top


def _blocks(rates: Any, widths: Any) -> list[tuple[Any, Any, Any]]:
    """Each level's rates down, within and up. The top level's way up, if any, is the crash."""
    edges = [0, 0, *np.cumsum(widths).tolist(), rates.shape[0]]
    rows, blocks = rates.tocoo().row, []
    for low, first, end, high in zip(edges, edges[1:], edges[2:], edges[3:], strict=False):
        if high - low > 150:
            strip = rates[first:end, low:high]
        else:  # slicing a sparse matrix would take longer than solving the level
            strip = np.zeros((end - first, high - low))
            own = slice(rates.indptr[first], rates.indptr[end])
            strip[rows[own] - first, rates.indices[own] - low] = rates.data[own]
        left, right = first - low, end - low
        blocks.append((strip[:, :left], strip[:, left:right], strip[:, right:]))
    return blocks


def sojourns(moves: Floats, exits: Floats) -> Floats:
    """(−Q)⁻¹, the time in each state from each state. The diagonal of `moves` is ignored."""
    size = exits.size
    if size <= 32:
        work = np.hstack([moves, exits[:, None], np.eye(size)])
        for i in range(size):
            row = work[i] / work[i, i + 1 : size + 1].sum()
            work += work[:, i, None] * row
            work[i] = row
            work[:, : i + 1] = 0
        return work[:, size + 1 :]
    a, b = slice(size // 2), slice(size // 2, size)
    first = sojourns(moves[a, a], exits[a] + moves[a, b].sum(axis=1))
    across, back = first @ moves[a, b], moves[b, a] @ first
    second = sojourns(moves[b, b] + moves[b, a] @ across, exits[b] + back @ exits[a])
    times = np.empty((size, size))
    times[b, b], times[a, b], times[b, a] = second, across @ second, second @ back
    times[a, a] = first + times[a, b] @ back
    return times


def _stationary(moves: Floats) -> Floats:
    """The time in each state between visits to a likely one, so that none overflows."""
    leak = np.full(len(moves), 1e-9 * moves.sum(axis=1).max() or 1.0)
    likely = sojourns(moves, leak).sum(axis=0).argmax()
    others = np.arange(len(moves)) != likely
    times = moves[likely, others] @ sojourns(moves[others][:, others], moves[others, likely])
    return np.insert(times, likely, 1)


class Elimination:
    def __init__(self, rates: Any, widths: Any) -> None:
        self.blocks = _blocks(rates, widths)
        self.sojourns: list[Floats] = []
        for k, (down, within, up) in enumerate(self.blocks):
            moves = within.toarray() if sparse.issparse(within) else within
            if k:
                moves = moves + down @ self.sojourns[-1] @ self.blocks[k - 1][2]
            if up.shape[1]:
                self.sojourns.append(sojourns(moves, up.sum(axis=1)))
            else:
                self.top = _normalized(_stationary(moves))

    def solve(self, source: ByLevel | None = None) -> ByLevel:
        if source is None:
            arrivals = [(np.zeros(len(times)), -math.inf) for times in self.sojourns]
            solved = [self.top]
        else:
            arrivals, solved = list(zip(source.shapes, source.logs.tolist(), strict=True)), []
            for k, times in enumerate(self.sojourns[:-1]):
                shape, log = arrivals[k]
                arrivals[k + 1] = _added(shape @ times @ self.blocks[k][2], log, *arrivals[k + 1])
        for k in reversed(range(len(self.sojourns))):
            shape, log = arrivals[k]
            if solved:
                above, log_above = solved[-1]
                shape, log = _added(above @ self.blocks[k + 1][0], log_above, shape, log)
            shape, log_time = _normalized(shape @ self.sojourns[k])
            solved.append((shape, log + log_time))
        shapes, logs = zip(*reversed(solved), strict=True)
        return ByLevel(list(shapes), np.array(logs))


def most_sweeps(widths: Any) -> int:
    return int(MAX_SWEEP_WORK // (40 * widths.sum() + 50_000 * widths.size))


class Aggregation:
    def __init__(self, rates: Any, widths: Any, guess: Floats) -> None:
        self.widths, self.guess = widths, guess
        self.falling, self.rising, self.factors, self.backward = [], [], [], []
        self.from_below: list[Any] = [None]
        self.from_above = []
        for k, blocks in enumerate(_blocks(rates, widths)):
            down, within, up = map(sparse.csr_array, blocks)
            self.falling.append(down.sum(axis=1))
            self.rising.append(up.sum(axis=1))
            self.from_below.append(up.T.tocsr())
            if k:
                self.from_above.append(down.T.tocsr())
            # Moving on in life or in repair lowers a state's number, so this is most of the level.
            leaving = sparse.diags_array(self.falling[k] + self.rising[k] + within.sum(axis=1))
            forward = sparse.csc_array((leaving - sparse.tril(within)).T)
            self.factors.append(splu(forward, permc_spec="NATURAL", diag_pivot_thresh=0))
            self.backward.append(sparse.triu(within).T.tocsr())

    def _totals(self, shapes: list[Floats], source: ByLevel | None) -> Floats:
        """What rises out of a level is what falls back, plus all that started at or below it."""
        top = len(shapes) - 1
        fed = np.logaddexp.accumulate(source.logs) if source else np.full(top + 1, -np.inf)
        logs, falls = np.zeros(top + 1), -math.inf
        for k in range(top, -1, -1):
            if source or k < top:
                logs[k] = np.logaddexp(falls, fed[k]) - _normalized(shapes[k] * self.rising[k])[1]
            falls = logs[k] + _normalized(shapes[k] * self.falling[k])[1]
        return logs

    def _sweep(self, state: Floats, source: ByLevel | None) -> Floats:
        shapes = ByLevel.of(state, self.widths).shapes
        logs, top = self._totals(shapes, source), len(shapes) - 1
        for k in (*range(top + 1), *range(top - 1, -1, -1)):
            if logs[k] == -math.inf:
                continue
            inflow = self.backward[k] @ shapes[k]
            if k:
                inflow += self.from_below[k] @ shapes[k - 1] * math.exp(logs[k - 1] - logs[k])
            if k < top:
                inflow += self.from_above[k] @ shapes[k + 1] * math.exp(logs[k + 1] - logs[k])
            if source:
                inflow += source.shapes[k] * math.exp(source.logs[k] - logs[k])
            shapes[k] = _normalized(self.factors[k].solve(inflow))[0]
        return np.concatenate(shapes)

    def solve(self, source: ByLevel | None = None) -> ByLevel:
        state, sweeps = self.guess, most_sweeps(self.widths)
        for _ in range(sweeps // 16):
            states = [state]
            while len(states) <= 16:
                states.append(self._sweep(states[-1], source))
            state = states[-1]
            changes = np.diff(states, axis=0) / (state + 1e-20)
            if np.abs(changes[-1]).max() < 1e-12:
                shapes = ByLevel.of(state, self.widths).shapes
                return ByLevel(shapes, self._totals(shapes, source))
            # Go on from the blend of these sweeps that would change least (Anderson's method).
            blend = np.linalg.lstsq((changes[:-1] - changes[-1]).T, -changes[-1], rcond=1e-12)[0]
            state = np.maximum(state + blend @ (np.array(states[1:-1]) - state), state / 10)
        raise NoExactSolution(f"the phase-type chain did not settle in {sweeps:,} sweeps")
