"""Lives and repairs as exponential phases, and the ways to spread machines over such phases."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from .._support.checks import Floats
from .._support.limits import MAX_PHASES
from ..distributions import Distribution, Gamma, PhaseType
from ..errors import NoExactSolution
from .answers import require
from .levels import sojourns
from .quadrature import leaves

_TOO_MANY = "a life or repair has {} phases"


@dataclass(frozen=True)
class Phases:
    """`moves[i, j]` is the rate from phase i to j, and `exits[i, g]` that of ending in way g."""

    start: Floats
    moves: Any
    exits: Floats

    @property
    def size(self) -> int:
        return self.start.size

    @cached_property
    def sojourns(self) -> Floats:
        return sojourns(self.moves.toarray(), self.exits.sum(axis=1))

    @cached_property
    def spent(self) -> Floats:
        """The mean time in each phase."""
        return self.start @ self.sojourns

    @property
    def mean(self) -> float:
        return float(self.spent.sum())

    @property
    def memory(self) -> float:
        """The longest mean time left from any phase; 0 if there is only one phase to be in."""
        return float(self.sojourns.sum(axis=1).max()) if self.size > 1 else 0.0


def as_phases(distribution: Distribution) -> Phases:
    if rate := distribution.constant_hazard:
        return Phases(np.ones(1), sparse.csr_array((1, 1)), np.array([[rate]]))
    if isinstance(distribution, Gamma) and distribution.shape % 1 == 0:
        require(distribution.shape, MAX_PHASES, _TOO_MANY)
        size, rate = int(distribution.shape), 1 / distribution.scale
        moves = rate * sparse.eye_array(size, k=1, format="csr")
        return Phases(np.eye(1, size)[0], moves, rate * np.eye(size, 1, 1 - size))
    if isinstance(distribution, PhaseType):
        require(distribution.initial.size, MAX_PHASES, _TOO_MANY)
        moves, used = sparse.csr_array(distribution.generator.clip(0)), distribution.initial > 0
        for _ in range(used.size):
            used = used | (used @ moves > 0)
        exits = distribution.exit_rates[used, None]
        return Phases(distribution.initial[used], moves[used][:, used], exits)
    weights, parts = zip(*leaves(distribution), strict=True)
    if parts[0] is distribution:
        raise NoExactSolution(f"{distribution!r} is not made of exponential phases")
    return one_of([as_phases(part) for part in parts], np.array(weights))


def one_of(parts: list[Phases], weights: Floats) -> Phases:
    """A mixture: the parts' phases side by side."""
    require(sum(part.size for part in parts), MAX_PHASES, _TOO_MANY)
    start = np.concatenate([w * part.start for w, part in zip(weights, parts, strict=True)])
    moves = sparse.block_diag([part.moves for part in parts], format="csr")
    return Phases(start, moves, np.vstack([part.exits for part in parts]))


def first_of(a: Phases, b: Phases) -> Phases:
    """Two that run at once until one ends: a phase for each pair, and the ways to end of both."""
    require(a.size * b.size, MAX_PHASES, _TOO_MANY)
    exits = np.hstack([np.repeat(a.exits, b.size, axis=0), np.tile(b.exits, (a.size, 1))])
    moves = sparse.csr_array(sparse.kronsum(b.moves, a.moves))
    moves.eliminate_zeros()
    return Phases(np.outer(a.start, b.start).ravel(), moves, exits)


def spreads(machines: int, phases: int) -> int:
    """The number of ways to spread identical machines over the phases."""
    return math.comb(machines + phases - 1, phases - 1)


class Spreads:
    """Every way to spread `least` … `most` machines over some phases, numbered from 0.

    With sᵢ machines in the first i phases, a spread is number Σ C(sᵢ + i − 1, i) among those of
    its total: the combinatorial number system. `joined[b, j]` is spread b with one more machine
    in phase j, for each b below the highest total; every transition is read from that table.
    """

    def __init__(self, phases: Phases, least: int, most: int) -> None:
        self.phases, self.least = phases, least
        size = phases.size
        # binomials[i][s] = C(s + i − 1, i)
        binomials = [np.ones(most + 2 if size > 1 else 0, dtype=np.int64)]
        for _ in range(1, size):
            binomials.append(np.append(0, np.cumsum(binomials[-1][1:])))
        self.sizes = binomials[-1][least + 1 :] if size > 1 else np.ones(most - least + 1, int)
        self.offsets = np.append(0, np.cumsum(self.sizes))
        self.size = int(self.offsets[-1])
        totals = np.repeat(np.arange(least, most), self.sizes[:-1])
        rank = np.arange(totals.size) - self.offsets[totals - least]
        self.joined = np.empty((totals.size, size), dtype=np.int64)
        self.joined[:, -1] = self.offsets[totals - least + 1] + rank
        sums = np.zeros((totals.size, size + 1), dtype=np.int64)
        sums[:, -1] = totals
        for i in range(size - 1, 0, -1):
            sums[:, i] = np.searchsorted(binomials[i], rank, side="right") - 1
            rank -= binomials[i][sums[:, i]]
            self.joined[:, i - 1] = self.joined[:, i] + binomials[i - 1][sums[:, i] + 1]
        self.counts = np.diff(sums)

    def first(self, totals: Any) -> Any:
        """The number of the first spread with this many machines."""
        return self.offsets[totals - self.least]

    def width(self, totals: Any) -> Any:
        return self.sizes[totals - self.least]

    def _matrix(self, rates: Any, sources: Any, targets: Any) -> Any:
        rates, sources, targets = (x.ravel() for x in np.broadcast_arrays(rates, sources, targets))
        return sparse.csr_array((rates, (sources, targets)), shape=(self.size, self.size))

    def moves(self) -> Any:
        """The rates at which a machine changes phase."""
        moves = self.phases.moves.tocoo()
        rates = (self.counts[:, moves.row] + 1) * moves.data
        return self._matrix(rates, self.joined[:, moves.row], self.joined[:, moves.col])

    def exits(self, way: int) -> Any:
        """The rates at which a machine leaves in this way."""
        rates = self.phases.exits[:, way]
        rates, sources = ((self.counts + 1) * rates)[:, rates > 0], self.joined[:, rates > 0]
        return self._matrix(rates, sources, np.arange(len(self.joined))[:, None])

    def entries(self, starts: list[Floats]) -> Any:
        """Stacked chances: of no entry, then of one machine entering by each of these starts."""
        sources = np.arange(len(self.joined))[:, None]
        blocks = [self._matrix(x[x > 0], sources, self.joined[:, x > 0]) for x in starts]
        return sparse.vstack([sparse.eye_array(self.size), *blocks], format="csr")

    def scattered(self, total: int, shares: Floats) -> Any:
        """The chance of each spread of `total` machines, each put in a phase by these shares."""
        if not total:
            return np.ones(1)
        fewer = slice(self.first(total - 1), self.first(total))
        counts = self.counts[fewer]
        logs = (xlogy(counts, shares) - gammaln(counts + 1)).sum(axis=1)
        chances = np.outer(np.exp(logs - logs.max()), shares).ravel()
        return np.bincount(self.joined[fewer].ravel() - fewer.stop, chances / chances.sum())
