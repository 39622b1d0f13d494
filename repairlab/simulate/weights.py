"""Ways to give rare cycles more turns, each with the weights that keep an estimate unbiased."""

from typing import Any

import numpy as np

from .._support.checks import Floats
from ..distributions import Distribution, Mixture
from .variates import Variates

UNLIKELY = 0.2
NEGLIGIBLE = 1e-305  # weights end here, well below the least chance that rare_crash reports
# How far into the tail durations are drawn, and how often. The first bounds every weight by 1/0.7.
_STRETCHES, _STRETCH_SHARES = np.array([1.0, 4.0, 16.0]), np.array([0.7, 0.2, 0.1])


def remaining(
    law: Distribution, ages: Floats, rng: Variates, wanted: Any = True
) -> tuple[Floats, Floats]:
    """What is left of the `wanted` durations of these ages, and each row's likelihood ratio."""
    wanted = np.broadcast_to(wanted, ages.shape)
    depth = rng.standard_exponential(ages.shape) * wanted
    if rate := law.constant_hazard:
        return depth / rate, np.ones(len(ages))
    depth *= rng.choice(_STRETCHES, (len(ages), 1), p=_STRETCH_SHARES)
    exponent = np.outer(depth.sum(axis=1), 1 - 1 / _STRETCHES)
    exponent -= np.outer(wanted.sum(axis=1), np.log(_STRETCHES))
    ratio = 1 / (np.exp(np.minimum(exponent, 700)) * _STRETCH_SHARES).sum(axis=1)
    times, picked = ages.copy(), np.ones(ages.shape)
    times[wanted], picked[wanted] = _outlasting(law, ages[wanted], np.exp(-depth[wanted]), rng)
    return times - ages, ratio * picked.prod(axis=1)


def _outlasting(
    repair: Distribution, ages: Floats, tails: Floats, rng: Variates
) -> tuple[Floats, Floats]:
    """Whole repair times, given that they exceed `ages`, if `tails` are uniform on (0, 1];
    and their likelihood ratios."""
    times, ratios = np.empty(ages.size), np.ones(ages.size)
    if isinstance(repair, Mixture):
        odds = np.array([w * _survival(part, ages) for w, part in repair._weighted()]) + 1e-310
        odds /= odds.sum(axis=0)
        # A part that is almost never drawn may still cause most crashes, so each gets its turns.
        chances = (1 - UNLIKELY) * odds + UNLIKELY / len(odds)
        picks = (rng.random(ages.size) > chances.cumsum(axis=0)[:-1]).sum(axis=0)
        for number, (_, part) in enumerate(repair._weighted()):
            if (own := picks == number).any():
                times[own], ratios[own] = _outlasting(part, ages[own], tails[own], rng)
                ratios[own] *= odds[number, own] / chances[number, own]
        return times, ratios
    times = repair._apply("isf", np.maximum(_survival(repair, ages) * tails, 1e-300))
    if not np.isfinite(times).all():  # some of SciPy's quantile functions end at 1 − 1e-16
        times = np.where(np.isfinite(times), times, repair._apply("isf", np.array(1e-15)))
    return np.maximum(times, ages), ratios


def _survival(repair: Distribution, ages: Floats) -> Floats:
    survival = np.ones(ages.size)
    if (begun := ages > 0).any():
        survival[begun] = repair._apply("sf", ages[begun])
    return survival


def age_bands(age: Floats, chance: Floats) -> Any:
    """Two bands for each doubling of age, from far below the typical one."""
    typical = (chance * age).sum() or age.max() or 1
    return (2 * np.log2(np.maximum(64 * age / typical, 1))).astype(int)


def by_bands(weight: Floats, band: Any) -> Floats:
    """Chances that favour every band alike, and go by weight within each."""
    totals = np.bincount(band, weight)
    return weight / totals[band] / np.count_nonzero(totals)


def resample(weight: Floats, chance: Floats, size: int, rng: Variates) -> tuple[Any, Floats]:
    """`size` rows picked systematically with these chances, and their new weights."""
    points = (rng.random() + np.arange(size)) / size
    picks = np.searchsorted(np.cumsum(chance)[:-1], points, side="right")
    return picks, weight[picks] / (size * chance[picks])
