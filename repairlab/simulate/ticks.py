"""Whole ticks of time, for durations that take set values.

A repair that ends just as a machine fails comes first. In floats, 0.1 + 0.2 is not 0.3, so rounding
would decide such ties and the answer would depend on the unit of time. Counted in ticks that divide
every value, the sums are exact.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from .._support.checks import Floats
from ..distributions import Distribution, Empirical, Mixture
from ..distributions.scipy_adapter import SciPyDistribution
from ..fleet import SAME_TIME, Fleet, all_distributions, failure_modes, shelf_life

_MOST_TICKS = 1e9  # in one duration; finer than this, ties hardly ever happen


def ticks_per_unit(fleet: Fleet) -> float | None:
    """None if no life takes set values, or no tick divides them all."""
    lives = [*(mode.life for mode in failure_modes(fleet).values()), shelf_life(fleet)]
    if not any(life and _set_values(life).any() for life in lives):
        return None
    values = np.concatenate([_set_values(part) for part in all_distributions(fleet)])
    # A tick that also divides the unit gives times back just as one would write them.
    return _refined(1.0, values) or _refined(1 / values.max(), values)


def in_ticks(times: Any, per_unit: float | None) -> Any:
    """Times in ticks, made whole wherever only rounding keeps them from it."""
    if per_unit is None:
        return times
    with np.errstate(over="ignore"):
        ticks = np.minimum(np.multiply(times, per_unit), np.finfo(float).max)
    whole = np.rint(ticks)
    return np.where(abs(ticks - whole) <= SAME_TIME * ticks, whole, ticks)


def _refined(per_unit: float, values: Floats) -> float | None:
    while per_unit * values.max() < _MOST_TICKS:
        ticks = in_ticks(values, per_unit)
        if not (between := ticks[ticks % 1 > 0]).size:
            return per_unit
        parts = Fraction(between[0]).limit_denominator(1_000_000).denominator
        if in_ticks(between[0], parts) % 1:
            break
        per_unit *= parts
    return None


def _set_values(distribution: Distribution) -> Floats:
    """Values of which every atom of the distribution is a sum."""
    if isinstance(distribution, Empirical):
        return distribution.values
    if isinstance(distribution, Mixture):
        return np.concatenate([_set_values(part) for part in distribution.parts])
    if isinstance(distribution, SciPyDistribution) and distribution.discrete:
        return np.array([distribution.quantile(0), distribution.factor])
    return np.empty(0)
