"""Integrals against any distribution, by turning it into atoms of positive mass.

A density is cut into panels, each halved until Gauss-Lobatto's rule agrees with itself on that
panel alone, so that far tails keep their relative accuracy. The rule samples a panel's ends, and
so cannot overlook a jump. A sliver round a singularity becomes one atom, weighed by the cdf.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Legendre
from scipy import sparse

from .._support.checks import Floats
from ..distributions import Distribution, Empirical, Mixture, PhaseType
from ..distributions.scipy_adapter import SciPyDistribution
from ..errors import NoExactSolution
from .transient import ChainLaw
from .uniformization import Chain

_POINTS = 17
_LEGENDRE = Legendre.basis(_POINTS - 1)
_ROOTS = np.concatenate([[-1], np.sort(_LEGENDRE.deriv().roots().real), [1]])
_WEIGHTS = 1 / (_POINTS * (_POINTS - 1) * _LEGENDRE(_ROOTS) ** 2)
_NODES = np.clip((_ROOTS + 1) / 2, 1e-13, 1 - 1e-13)

TAILS = 10.0 ** -np.arange(1, 16)


def leaves(distribution: Distribution) -> list[tuple[float, Distribution]]:
    """The parts of a mixture, however nested, each after its weight."""
    if not isinstance(distribution, Mixture):
        return [(1.0, distribution)]
    parts = distribution._weighted()
    return [(weight * share, leaf) for weight, part in parts for share, leaf in leaves(part)]


def is_discrete(leaf: Distribution) -> bool:
    return isinstance(leaf, Empirical) or (isinstance(leaf, SciPyDistribution) and leaf.discrete)


def parts_of(*distributions: Distribution) -> list[Distribution]:
    """The leaves of them all, without their weights."""
    return [leaf for distribution in distributions for _, leaf in leaves(distribution)]


def jumps(*distributions: Distribution) -> Floats:
    """The times at which any of their cdfs jumps."""
    discrete = filter(is_discrete, parts_of(*distributions))
    return np.concatenate([[], *(lattice(leaf, math.inf)[0] for leaf in discrete)])


class _SharpPhaseType(PhaseType):
    """A phase-type distribution whose far tails keep their relative accuracy."""

    def _chain(self) -> Chain:
        rates = np.pad(np.column_stack([self.generator, self.exit_rates]), ((0, 1), (0, 0)))
        return Chain(sparse.csr_array(rates.clip(0)), np.append(self.initial, 0), crashes=True)

    @cached_property
    def _law(self) -> ChainLaw:
        return ChainLaw(self._chain)

    def _evaluate(self, function: str, x: Floats) -> Floats:
        if function in ("ppf", "isf") or not x.size:
            return super()._evaluate(function, x)
        curves = self._law.evaluate(np.clip(x, 0, 1e308).ravel())
        return curves[("cdf", "sf", "pdf").index(function)].reshape(x.shape)


class _Listed(Empirical):
    """A discrete distribution as a table. SciPy may sum a cdf afresh for each time, however far."""

    masses: Floats

    def __init__(self, source: Distribution) -> None:
        times, masses = lattice(source, math.inf)
        self._define(
            {"values": times}, masses=masses, _sorted=times, mean=source.mean, std=source.std
        )

    def _evaluate(self, function: str, x: Floats) -> Floats:
        if function == "ppf":
            return self.values[np.searchsorted(np.cumsum(self.masses)[:-1], x)]
        at_most = np.searchsorted(self.values, x, side="right")
        if function == "cdf":
            return np.append(0, np.cumsum(self.masses))[at_most]
        return np.append(np.cumsum(self.masses[::-1])[::-1], 0)[at_most]


def sharpened(distribution: Distribution) -> Distribution:
    """The same distribution, quick and accurate at any time."""
    if isinstance(distribution, SciPyDistribution) and distribution.discrete:
        return _Listed(distribution)
    if isinstance(distribution, Mixture):
        return Mixture([sharpened(part) for part in distribution.parts], distribution.weights)
    if isinstance(distribution, PhaseType):
        return _SharpPhaseType(distribution.initial, distribution.generator)
    return distribution


def doubling(low: float, high: float) -> Floats:
    """Edges from low to high, each at most twice the one before."""
    return np.geomspace(low, high, math.ceil(math.log2(high) - math.log2(low)) + 1)


def integrate(
    function: Callable[[Floats], Floats],
    edges: Floats,
    *,
    floor: float = 0.0,
    sliver: Callable[[Floats, Floats], Floats] | None = None,
) -> tuple[Floats, Floats]:
    """Nodes, and terms that sum to the integral of a function ≥ 0 between the sorted edges.

    A panel may be out by `floor`. `sliver` integrates over panels too thin to halve.
    """

    def rule(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        width = (high - low)[:, None]
        # Just inside the ends, so that a jump on an edge is harmless.
        inside = np.nextafter(low, high)[:, None], np.nextafter(high, low)[:, None]
        nodes = np.clip(low[:, None] + width * _NODES, *inside)
        return nodes, function(nodes) * (width * _WEIGHTS)

    low, high = edges[:-1], edges[1:]
    whole = rule(low, high)[1].sum(axis=1)
    found: list[tuple[Floats, Floats]] = []
    while low.size:
        middle = low + (high - low) / 2
        low, high = np.append(low, middle), np.append(middle, high)
        nodes, terms = rule(low, high)
        halves = terms.sum(axis=1)
        both = halves.reshape(2, -1).sum(axis=0)
        error = np.abs(both - whole)
        allowed = 1e-9 * both + floor + 1e-305 * (high - low)[: both.size] + 1e-315
        done = np.tile((error <= allowed) & np.isfinite(both), 2)
        if np.count_nonzero(~done) > 20_000 + 4 * edges.size:
            # No halving cures rounding noise in the function; it passes if it is only that.
            if not error.sum() < 1e-12 * sum(part.sum() for _, part in found):
                raise NoExactSolution("a distribution is too rough to integrate")
            done[:] = True
        found.append((nodes[done].ravel(), terms[done].ravel()))
        thin = ~done & (high - low < (1e-9 if sliver else 1e-14) * high + 1e-320)
        if thin.any():
            mass = sliver(low[thin], high[thin]) if sliver else halves[thin]
            found.append((nodes[thin, _POINTS // 2], mass))
        low, high, whole = (array[~done & ~thin] for array in (low, high, halves))
    nodes, terms = (np.concatenate(column) for column in zip(*found, strict=True))
    return nodes, terms


def atoms(distribution: Distribution, rate: float, horizon: float) -> tuple[Floats, Floats]:
    """Sorted times and masses that stand for the distribution in E[Poisson(m; rate·X)], for
    every m. Past the horizon only the mass and the mean are kept."""
    times, masses = [], []
    for weight, leaf in leaves(distribution):
        with np.errstate(all="ignore"):
            if is_discrete(leaf):
                at, mass = lattice(leaf, horizon)
            else:
                at, mass = _sampled(sharpened(leaf), rate, horizon)
        # A tail may be so heavy that part of the mean lies beyond every node.
        missing = leaf.expectation - float(at @ mass)
        if 1e-8 * leaf.expectation < missing < math.inf and at.max() > horizon:
            far = 1e20 * max(horizon, leaf.expectation)
            at, mass = np.append(at, far), np.append(mass, missing / far)
        times.append(at[mass > 0])
        masses.append(weight * mass[mass > 0])
    order = np.argsort(np.concatenate(times))
    return np.concatenate(times)[order], np.concatenate(masses)[order]


def lattice(leaf: Any, horizon: float) -> tuple[Floats, Floats]:
    """A discrete distribution's values and their chances; those far past the horizon as one."""
    if isinstance(leaf, _Listed):
        return leaf.values, leaf.masses
    if isinstance(leaf, Empirical):
        times, counts = np.unique(leaf.values, return_counts=True)
        return times, counts / leaf.values.size
    first, last = leaf.whole_numbers()
    sizes = 4 ** np.arange(4, 11)
    endless = leaf.atoms_at(first + sizes[-1])[1] > 0 and leaf.factor * sizes[-1] < 2 * horizon
    for size in () if endless else sizes:
        points = first + np.arange(min(size, last - first + 1), dtype=float)
        times, mass = leaf.atoms_at(points)
        if points[-1] == last or (mass[-1] == 0 and mass.sum() > 1 - 1e-9):
            if not abs(mass.sum() - 1) < 1e-8:
                raise NoExactSolution(f"the chances of {leaf!r} sum to {mass.sum():.9g}, not to 1")
            return times, mass
        if size > 10_000 and times[-1] > 2 * horizon:
            return np.append(times, times[-1]), np.append(mass, leaf.sf(times[-1]))
    raise NoExactSolution(f"{leaf!r} has more than {sizes[-1]:,} values that matter")


def _sampled(leaf: Distribution, rate: float, horizon: float) -> tuple[Floats, Floats]:
    def between(low: Floats, high: Floats) -> Floats:
        below, above = leaf.cdf([low, high]), leaf.sf([low, high])
        return np.where(below[1] < 0.5, below[1] - below[0], above[0] - above[1]).clip(0)

    typical = leaf.expectation if leaf.expectation < math.inf else leaf.quantile(0.5)
    first, last = leaf.quantile([0, 1])
    first = max(first, 1e-14 * min(typical, 1 / rate))
    end = 2 * max(horizon, typical)
    negligible = 1e-13 * leaf.pdf(end) * end * end  # a share of the mean that lies past the horizon
    while end < min(last, 1e290) and leaf.pdf(end) * end * end > negligible:
        end *= 256
    last = min(last, end)
    # A Poisson probability is a bump of constant width in √t; farther out, it falls steeply.
    bumps = np.arange(math.sqrt(rate * horizon) + 1) ** 2 / rate
    edges = np.concatenate([doubling(first, last), bumps, horizon * np.geomspace(1, 32, 41)])
    for _ in range(2):
        edges = np.unique(edges[(edges >= first) & (edges <= last)])
        times, mass = integrate(leaf.pdf, edges, sliver=between)
        times, mass = np.append(times, first), np.append(mass, leaf.cdf(first))
        if mass.sum() < 1 - 1e-9 and leaf.pdf(last / 2) > 0:
            times, mass = np.append(times, last), np.append(mass, leaf.sf(last))
        if abs(mass.sum() - 1) < 1e-8:
            return times, mass / mass.sum()
        # A narrow peak fell between the nodes, and the quantiles will find it.
        shares = np.concatenate([TAILS, np.linspace(0, 1, 1000), 1 - TAILS])
        edges = np.append(edges, leaf.quantile(shares))
    raise NoExactSolution(f"the density of {leaf!r} integrates to {mass.sum():.9g}, not to 1")
