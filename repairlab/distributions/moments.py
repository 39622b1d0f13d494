"""SciPy's mean and standard deviation, checked against the density and its tail.

SciPy evaluates some formulas where the moment does not exist, and integrates others numerically
without noticing that they diverge. Here the density is summed by the trapezoid rule after a
double-exponential change of variable (Takahasi and Mori, 1974), which reaches the end of float
range in a few hundred points. Where it falls like t^(−α−1), moments of order α and up are infinite.
SciPy's figure stands wherever it agrees with the sum, to within the sum's own error.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats

_STEPS = (2.0**-5, 2.0**-9, 2.0**-13)  # the finer ones only if SciPy's figure has to be replaced
_AGREEMENT = 1e-7  # about what SciPy's own numerical integrals achieve


class Shape(NamedTuple):
    """A density, or the chances of whole numbers, with a rough `centre` and `width`."""

    density: Callable[[Floats], Floats]
    low: float
    high: float
    centre: float
    width: float
    discrete: bool


def checked_moments(shape: Shape, mean: float, std: float) -> tuple[float, float]:
    """The mean and the standard deviation, given SciPy's. NaN for one that cannot be had."""
    possible = shape.low <= mean <= shape.high, 0 <= std <= (shape.high - shape.low) * 0.5000001
    claims = np.where(possible, [mean, std], np.nan)
    for step in _STEPS:
        try:
            sums, errors = _summed(shape, step)
        except (ArithmeticError, IndexError):  # no density to go by
            break
        agrees = abs(claims - sums) <= (_AGREEMENT + 10 * errors) * sums
        claims = np.where(agrees | ~(errors < 0.1), claims, np.nan)
        claims = np.where(sums == np.inf, np.inf, claims)
        claims = np.where(np.isnan(claims) & (errors < _AGREEMENT), sums, claims)
        if claims[0] == np.inf:
            return math.inf, math.inf
        if not np.isnan(claims).any():
            break
    return float(claims[0]), float(claims[1])


def _summed(shape: Shape, step: float) -> tuple[Floats, Floats]:
    """The mean and the standard deviation, and their relative errors."""
    times, density, weights = _sampled(shape, step)
    masses = density * weights

    def moments(masses: Floats) -> Floats:
        mean = masses[masses > 0] @ times[masses > 0] / masses.sum()
        return np.array([mean, math.hypot(*(np.sqrt(masses / masses.sum()) * (times - mean)))])

    sums = moments(masses[0])
    errors = abs(moments(masses[1]) - sums) / np.maximum(sums, 1e-300) + abs(masses[0].sum() - 1)
    if shape.high < math.inf:
        return sums, errors
    # The last points that rounding has not spoilt, on a logarithmic scale.
    known = np.flatnonzero((density * min(shape.width, 1) > 1e-280) & (times > 0))
    last = known[np.searchsorted(times[known], times[known[-1]] / np.array([16, 4, 1]))]
    last = known[-3:] if len(set(last)) < 3 else last
    if last.size < 3:
        return sums, errors
    t, logs = times[last], np.log(density[last])
    before, alpha = -np.diff(logs) / np.diff(np.log(t)) - 1
    steady = abs(alpha - before) < 0.05 and t[-1] > 1e4 * times[np.argmax(masses[0])]
    for order in (1, 2):
        if steady and 0 < alpha <= order + (1e-4 if shape.discrete else 1e-9):
            sums[order - 1 :] = np.inf
            break
        # What lies beyond the last point, as a share of this moment.
        beyond = np.exp(logs[-1] + (order + 1) * np.log(t[-1]) - order * np.log(sums[order - 1]))
        errors[order - 1] += beyond / (alpha - order) if alpha > order else beyond
    return sums, errors


def _sampled(shape: Shape, step: float) -> tuple[Floats, Floats, Floats]:
    """Rising times, the density there, and their weights in this rule and in a coarser one."""
    times, weights = (_whole_numbers if shape.discrete else _points)(shape, step)
    density = np.zeros(times.size)
    # Outwards, and no farther than the density goes: SciPy may fail or stall far beyond.
    for block in np.array_split(np.arange(times.size), 16):
        density[block] = np.nan_to_num(shape.density(times[block]), posinf=0).clip(0)
        if density @ weights[0] > 1 - 1e-6 and not density[block[-1:]].any():
            break
    if not density.any():
        raise ArithmeticError
    return times, density, weights


def _points(shape: Shape, step: float) -> tuple[Floats, Floats]:
    """Evenly spaced in v, where sinh(v) measures log(t − low), or its logit between two ends."""
    span, offset = shape.high - shape.low, np.float64(shape.centre - shape.low)
    room = 1 - offset / span
    spread = float(np.clip(np.log1p(shape.width / (offset * room)), 1e-12, 20))
    to_end = max(4.5, math.asinh(40 / spread))
    v = np.arange(-to_end, to_end if span < math.inf else math.asinh(1400 / spread), step)
    odds = np.exp(np.log(offset / room) + spread * np.sinh(v))
    times = shape.low + odds / (1 + odds / span)
    weights = step * spread * np.cosh(v) * odds / (1 + odds / span) ** 2
    inside = (times > shape.low + 1e-280) & (times < min(shape.high, 1e300))
    return times[inside], np.array([weights, weights * 2 * (np.arange(v.size) % 2)])[:, inside]


def _whole_numbers(shape: Shape, step: float) -> tuple[Floats, Floats]:
    """Every one near the start and near the centre, and ever fewer farther out."""
    reach = np.sinh(np.arange(-18, 18, step / 2))
    fine, coarse = (
        np.unique(np.rint(np.clip(points, shape.low, shape.high)))
        for every in (1, 2)
        for points in [
            np.append(shape.low + np.arange(32 / step), shape.centre + shape.width * reach[::every])
        ]
    )
    weights = np.zeros((2, fine.size))
    for row, points in zip(weights, (fine, coarse), strict=True):
        padded = np.concatenate([points[:1] - 1, points, points[-1:] + 1])
        row[np.searchsorted(fine, points)] = (padded[2:] - padded[:-2]) / 2
    return fine, weights
