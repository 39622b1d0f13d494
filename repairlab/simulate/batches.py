"""Long-run estimates and their errors, by batch means.

Each measure is a ratio of sums, R = Σy / Σx: an area under a curve over the time, or over the
repairs (Little's law). Its error comes from the residuals y − Rx of batches long enough to be
nearly independent. Histories are recorded in short batches, whose correlation shows how many of
them must be joined, and whether the run is long enough for any interval.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats, Ints
from .._support.language import say
from ..estimate import UNSEEN_STDERR, Estimate, bounded, from_batches
from ..measures import SHARES

SHORT_BATCHES = 256
# What is integrated over time. Shares come with their complements, which keep their digits.
AREAS = (*SHARES, "mean_down", "mean_waiting", *(f"not {name}" for name in SHARES))
COLUMNS = (
    *("duration", "failures", "repairs", *AREAS),
    *("duty", "short"),  # times: with the crew on duty; with more than `spares` down
    *("demands", "unmet"),  # failures in a position; those of them that no spare made good
    *("served", "shortages"),
)
# Rarer than this among the short batches, a measure's error is too skewed for Student's t.
_LEAST_SIGHTINGS = 30


class Batches(NamedTuple):
    """A history's batches, a row each, of which the first is its warm-up.

    The parts are the whole model and then each of several fleets.
    """

    sums: Floats  # by part and COLUMNS
    by_cause: Floats  # by cause: failures, repairs, and time down
    down: Ints  # at its end, by part
    occupancy: list[Floats]  # by part: the time with each number down, in all but the warm-up
    warmup_events: int


class Ratio(NamedTuple):
    """A measure's sums by batch. `one` is about what a single episode adds to its `top`."""

    top: Floats
    bottom: Floats
    one: float
    rest: Floats | None = None  # of a share: bottom − top
    settled: bool = False  # whether the model rules out any episode


def lag_one(top: Floats, bottom: Floats) -> float:
    """The correlation between the residuals of neighbouring batches."""
    residuals = _ratio(top, bottom)[1]
    square = float(np.square(residuals).sum())
    return float((residuals[1:] * residuals[:-1]).sum()) / square if square else 0.0


def estimate(ratio: Ratio, groups: int, doubt: str, failures: float) -> tuple[Estimate, Floats]:
    """A measure from batches joined into so many `groups`, and each group's part of its error."""
    top, bottom = ratio.top, ratio.bottom
    nearly_one = ratio.rest is not None and ratio.rest.sum() < top.sum()
    if ratio.rest is not None and nearly_one:
        top = ratio.rest
    value, residuals = _ratio(top, bottom)
    starts = np.arange(groups) * top.size // groups
    error = np.add.reduceat(residuals, starts) * math.sqrt(groups / max(groups - 1, 1))
    sightings, note = np.count_nonzero(top), doubt
    if ratio.settled:
        note = ""
    elif not sightings:
        always = say("never otherwise in {failures:,.0f} failures", failures=failures)
        note = always if nearly_one else never_seen(failures)
        # Equal parts are uncorrelated with the other measures', whose parts sum to zero.
        error[:] = UNSEEN_STDERR * ratio.one / bottom.sum() / math.sqrt(groups)
    elif sightings < _LEAST_SIGHTINGS:
        note = doubt or say("unreliable: seen too seldom")
    if groups == 1:
        error[:] = math.inf
    found = from_batches(1 - value if nearly_one else value, error, note)
    return bounded(found, math.inf if ratio.rest is None else 1), -error if nearly_one else error


def never_seen(failures: float) -> str:
    return say("never seen in {failures:,.0f} failures", failures=failures)


def _ratio(top: Floats, bottom: Floats) -> tuple[float, Floats]:
    value = float(top.sum() / bottom.sum())
    residuals = top - value * bottom
    # What a fleet without randomness leaves is rounding, not error.
    return value, np.where(abs(residuals) > 1e-9 * top, residuals, 0) / bottom.sum()
