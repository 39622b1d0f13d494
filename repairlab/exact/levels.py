"""Where a chain spends its time, when it falls by at most one level at a time.

A solver finds x with x·(−Q) = source ≥ 0, or the stationary x if there is no source. It keeps each
level's total as a log, since levels may differ by more than float range.

Elimination folds each level into the one above. Every pivot is a sum of the rates out of a state
(Grassmann, Taksar and Heyman), which keeps relative accuracy however stiff the chain is. It costs
the cube of a level's width, so wider levels are left to sweeps.py.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from .._support.checks import Floats
from .answers import mean_from_log
from .sums import log_of


class ByLevel(NamedTuple):
    """A vector over the states: each level's shape, which sums to 1, and the log of its total."""

    shapes: list[Floats]
    logs: Floats

    def shares(self) -> Floats:
        """Each state's share of the whole."""
        totals = np.exp(self.logs - self.logs.max())
        return np.concatenate(
            [x * y for x, y in zip(self.shapes, totals / totals.sum(), strict=True)]
        )

    @classmethod
    def of(cls, values: Floats, widths: Any) -> "ByLevel":
        parts = np.split(values[: widths.sum()], np.cumsum(widths)[:-1])
        shapes, logs = zip(*map(_normalized, parts), strict=True)
        return cls(list(shapes), np.array(logs))


def moments(spent: ByLevel, twice: ByLevel) -> tuple[float, float]:
    """The mean and std of the time to crash, from x and x(−Q)⁻¹."""
    log_mean, log_half_square = np.logaddexp.reduce(spent.logs), np.logaddexp.reduce(twice.logs)
    mean = mean_from_log(log_mean)
    return mean, mean * math.sqrt(2 * math.exp(log_half_square - 2 * log_mean) - 1)


def _normalized(values: Floats) -> tuple[Floats, float]:
    total = values.sum()
    return (values / total, math.log(total)) if total else (values, -math.inf)


def _added(a: Floats, log_a: float, b: Floats, log_b: float) -> tuple[Floats, float]:
    """a·exp(log_a) + b·exp(log_b), as a shape and a log."""
    if (top := max(log_a, log_b)) == -math.inf:
        return a, top
    shape, log = _normalized(a * math.exp(log_a - top) + b * math.exp(log_b - top))
    return shape, log + top


def reaches(rates: Any, widths: Any) -> Any:
    """For each level, the highest that one move from it or below reaches; the next at least."""
    levels = np.append(np.repeat(np.arange(widths.size, dtype=np.int32), widths), 0)
    firsts = rates.indptr[np.cumsum(widths) - widths]
    highest = np.maximum.reduceat(np.append(levels[rates.indices], 0), firsts)
    return np.maximum.accumulate(
        np.maximum(highest, np.arange(1, widths.size + 1).clip(max=widths.size - 1))
    )


def _blocks(rates: Any, widths: Any) -> Iterator[tuple[Any, Any, Any, Floats]]:
    """Each level's rates down, within, up, and to the crash, which is any state past the levels."""
    edges = np.append(0, np.cumsum(widths))
    highs, size = edges[reaches(rates, widths) + 1].tolist(), edges[-1]
    leaks, rates = rates[:size, size:].sum(axis=1), rates[:size, :size]
    rows, bounds = rates.tocoo().row, edges.tolist()
    for low, first, end, high in zip([0, *bounds], bounds, bounds[1:], highs, strict=False):
        if high - low > 150:
            strip = rates[first:end, low:high]
        else:  # slicing a sparse matrix would take longer than solving the level
            strip = np.zeros((end - first, high - low))
            own = slice(rates.indptr[first], rates.indptr[end])
            strip[rows[own] - first, rates.indices[own] - low] = rates.data[own]
        left, right = first - low, end - low
        yield strip[:, :left], strip[:, left:right], strip[:, right:], leaks[first:end]


def _dense(block: Any) -> Floats:
    return block if isinstance(block, np.ndarray) else block.toarray()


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


def stationary(moves: Floats) -> Floats:
    """The time in each state between visits to a likely one, so that none overflows."""
    leak = np.full(len(moves), 1e-9 * moves.sum(axis=1).max() or 1.0)
    likely = sojourns(moves, leak).sum(axis=0).argmax()
    others = np.arange(len(moves)) != likely
    times = moves[likely, others] @ sojourns(moves[others][:, others], moves[others, likely])
    return np.insert(times, likely, 1)


class Ladder:
    """Elimination where each level is one state. The last column of `rates` is the crash, and its
    diagonal is ignored. It is overwritten, with minus the chance of each first state higher up."""

    def __init__(self, rates: Floats) -> None:
        self.higher, self.pivots = rates[:, :-1], np.empty(len(rates))
        self.falls = np.diagonal(rates, -1)
        for k, row in enumerate(rates):
            onward = row[k + 1 :]
            if k:
                onward -= row[k - 1] * rates[k - 1, k + 1 :]
            self.pivots[k] = pivot = onward.sum()
            onward /= -pivot

    def log_times(self, source: Floats) -> Floats:
        """The log of the time in each state."""
        arrivals = solve_triangular(
            self.higher, source, trans="T", unit_diagonal=True, check_finite=False
        )
        logs, back = log_of([arrivals, np.append(self.falls, 0)]) - np.log(self.pivots)
        for k in range(logs.size - 2, -1, -1):
            logs[k] = np.logaddexp(logs[k], logs[k + 1] + back[k])
        return logs


class Elimination:
    def __init__(self, rates: Any, widths: Any) -> None:
        self.downs: list[Any] = []
        self.ups: list[Any] = []  # with the ways up that lead through lower levels
        self.sojourns: list[Floats] = []
        crashes, leaked = rates.shape[0] > widths.sum(), np.zeros(0)
        for down, within, up, leaks in _blocks(rates, widths):
            moves, width = _dense(within), leaks.size
            if self.ups:
                below = down @ self.sojourns[-1]
                back = below @ self.ups[-1]
                moves, leaks = moves + back[:, :width], leaks + below @ leaked
                if beyond := back.shape[1] - width:
                    up = _dense(up)
                    up[:, :beyond] += back[:, width:]
            self.downs.append(down)
            self.ups.append(up)
            leaked = leaks
            if crashes or up.shape[1]:
                self.sojourns.append(sojourns(moves, up.sum(axis=1) + leaks))
            else:
                self.top = _normalized(stationary(moves))

    def _arrivals(self, source: ByLevel) -> list[tuple[Floats, float]]:
        """What enters each level from the source, directly or through lower levels."""
        arrivals = list(zip(source.shapes, source.logs.tolist(), strict=True))
        passing, log_passing = np.zeros(0), -math.inf  # on its way to still higher levels
        for k, times in enumerate(self.sojourns[:-1]):
            shape, log = arrivals[k]
            rising, width = shape @ times @ self.ups[k], len(self.sojourns[k + 1])
            if passing.size:
                passing = np.append(passing, np.zeros(rising.size - passing.size))
                rising, log = _added(rising, log, passing, log_passing)
            arrivals[k + 1] = _added(rising[:width], log, *arrivals[k + 1])
            passing, log_passing = rising[width:], log
        return arrivals

    def solve(self, source: ByLevel | None = None) -> ByLevel:
        if source is None:
            arrivals = [(np.zeros(len(times)), -math.inf) for times in self.sojourns]
            solved = [self.top]
        else:
            arrivals, solved = self._arrivals(source), []
        for k in reversed(range(len(self.sojourns))):
            shape, log = arrivals[k]
            if solved:
                above, log_above = solved[-1]
                shape, log = _added(above @ self.downs[k + 1], log_above, shape, log)
            shape, log_time = _normalized(shape @ self.sojourns[k])
            solved.append((shape, log + log_time))
        shapes, logs = zip(*reversed(solved), strict=True)
        return ByLevel(list(shapes), np.array(logs))
