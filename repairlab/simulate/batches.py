"""Long-run estimates and their errors, by batch means.

Each measure is a ratio of sums, R = Σy / Σx: an area under a curve over the time, or over the
repairs (Little's law). Its error comes from the residuals y − Rx of batches long enough to be
nearly independent. Histories are recorded in short batches, whose correlation shows how many of
them must be joined, and whether the run is long enough for any interval.
"""

import math

import numpy as np

from .._support.checks import Floats
from ..estimate import UNSEEN_STDERR, Estimate, from_batches
from ..fleet import Fleet, all_distributions, failure_modes
from ..measures import MEASURES, SHARES
from .history import AREAS

SHORT_BATCHES = 256
_LEAST_FAILURES = 1_000
# Rarer than this among the short batches, a measure's error is too skewed for Student's t.
_LEAST_SIGHTINGS = 30
_PER_REPAIR = {"mean_downtime": "mean_down", "mean_wait": "mean_waiting"}


def estimate_measures(
    fleet: Fleet, batches: Floats
) -> tuple[dict[str, Estimate], dict[str, Floats]]:
    """Each measure, and each joined batch's part of its error."""
    duration, failures, repairs, *columns = batches.T
    areas = dict(zip(AREAS, columns, strict=True)) | {"throughput": repairs}
    correlation = _lag_one(_ratio(areas["mean_down"], duration)[1])
    groups = min(64 if correlation < 0.1 else 32 if correlation < 0.25 else 16, duration.size)
    starts = np.arange(groups) * duration.size // groups
    doubt = ""
    if failures.sum() < _LEAST_FAILURES or correlation > 0.7:
        doubt = "unreliable: the run is too short"
    elif any(part.std == math.inf for part in all_distributions(fleet)):
        doubt = "unreliable: a distribution has infinite variance"

    estimates, errors = {}, {}
    for name in MEASURES:
        top, bottom = areas[_PER_REPAIR.get(name, name)], duration
        if name in _PER_REPAIR:
            bottom = repairs
        if not bottom.any():
            estimates[name] = Estimate(math.nan, math.inf, note="never saw a repair end")
            errors[name] = np.full(groups, math.inf)
            continue
        nearly_one = name in SHARES and areas[f"not {name}"].sum() < top.sum()
        if nearly_one:
            top = areas[f"not {name}"]
        value, residuals = _ratio(top, bottom)
        error = np.add.reduceat(residuals, starts) * math.sqrt(groups / max(groups - 1, 1))
        sightings, note = np.count_nonzero(top), doubt
        if "wait" in name and fleet.repairers >= fleet.machines:
            note = ""  # nobody can wait
        elif not sightings:
            note = (
                f"never {'otherwise' if nearly_one else 'seen'} in {failures.sum():,.0f} failures"
            )
            # Equal parts are uncorrelated with the other measures', whose parts sum to zero.
            error[:] = UNSEEN_STDERR * _one_sighting(fleet, name) / bottom.sum() / math.sqrt(groups)
        elif sightings < _LEAST_SIGHTINGS:
            note = doubt or "unreliable: seen too seldom"
        if groups == 1:
            error[:] = math.inf
        errors[name] = -error if nearly_one else error
        estimates[name] = from_batches(1 - value if nearly_one else value, error, note)
    return estimates, errors


def _ratio(top: Floats, bottom: Floats) -> tuple[float, Floats]:
    value = float(top.sum() / bottom.sum())
    residuals = top - value * bottom
    # What a fleet without randomness leaves is rounding, not error.
    return value, np.where(abs(residuals) > 1e-9 * top, residuals, 0) / bottom.sum()


def _lag_one(residuals: Floats) -> float:
    square = float(np.square(residuals).sum())
    return float((residuals[1:] * residuals[:-1]).sum()) / square if square else 0.0


def _one_sighting(fleet: Fleet, name: str) -> float:
    """About what one episode adds to a measure's sum: one machine, for one repair time."""
    if name == "throughput":
        return 1.0
    per_machine = {"availability": fleet.working, "utilization": fleet.repairers}.get(name, 1)
    return max(mode.repair.expectation for mode in failure_modes(fleet).values()) / per_machine
