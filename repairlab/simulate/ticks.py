"""Whole ticks of time, for durations that take set values.

A repair that ends just as a machine fails comes first, and one that ends with the shift is not
left for tomorrow. In floats, 0.1 + 0.2 is not 0.3, so rounding would decide such ties and the
answer would depend on the unit of time. Counted in ticks that divide every
value, the sums are exact.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats
from ..distributions import Distribution, Empirical, Mixture
from ..distributions.scipy_adapter import SciPyDistribution
from ..fleet import SAME_TIME, Fleet, all_distributions, failure_modes, shelf_life
from ..site import Start

_MOST_TICKS = 1e9  # in one duration; finer than this, ties hardly ever happen


class Ticks(NamedTuple):
    """So many to a unit of time. If they are `whole`, they divide the set values."""

    per_unit: float = 1.0
    whole: bool = False

    def of(self, times: Any) -> Any:
        """These times in ticks, made whole wherever only rounding keeps them from it."""
        if self.per_unit == 1 and not self.whole:
            return times
        with np.errstate(over="ignore"):
            ticks = np.multiply(times, self.per_unit)
        if not self.whole:
            return ticks
        ticks = np.minimum(ticks, np.finfo(float).max)
        nearest = np.rint(ticks)
        return np.where(abs(ticks - nearest) <= SAME_TIME * ticks, nearest, ticks)


def find_ticks(fleets: list[Fleet], starts: list[Start]) -> Ticks:
    """The unit itself if neither lives nor shifts take set values, or no tick divides them all."""
    modes = [mode for fleet in fleets for mode in failure_modes(fleet).values()]
    lives = [mode.life for mode in modes] + list(filter(None, map(shelf_life, fleets)))
    shifts = {x.shifts for x in fleets if x.shifts and x.shifts.share < 1}
    if not (shifts or any(set_values(life).any() for life in lives)):
        return Ticks()
    hours = [np.append(x.on, x.period) for x in shifts]
    durations = [set_values(part) for fleet in fleets for part in all_distributions(fleet)]
    ages = [np.array(start.ages or ()) for start in starts]
    kept = {x.age_kept for x in fleets + modes if x.age_kept}
    ages += [share * set_values(life) for share in kept for life in lives]
    # If no tick divides everything, one that divides some of it still settles those ties.
    for parts in ([*hours, *durations, *ages], [*hours, *durations], hours):
        values = np.concatenate([*parts, [0.0]])
        # A tick that also divides the unit gives times back just as one would write them.
        if values.any() and (found := _refined(1.0, values) or _refined(1 / values.max(), values)):
            return found
    return Ticks()


def _refined(per_unit: float, values: Floats) -> Ticks | None:
    while per_unit * values.max() < _MOST_TICKS:
        ticks = Ticks(per_unit, whole=True)
        counted = ticks.of(values)
        if not (between := counted[counted % 1 > 0]).size:
            return ticks
        parts = Fraction(between[0]).limit_denominator(1_000_000).denominator
        if Ticks(parts, whole=True).of(between[0]) % 1:
            break
        per_unit *= parts
    return None


def set_values(distribution: Distribution) -> Floats:
    """Values of which every atom of the distribution is a sum."""
    if isinstance(distribution, Empirical):
        return distribution.values
    if isinstance(distribution, Mixture):
        return np.concatenate([set_values(part) for part in distribution.parts])
    if isinstance(distribution, SciPyDistribution) and distribution.discrete:
        return np.array([distribution.quantile(0), distribution.factor])
    return np.empty(0)
