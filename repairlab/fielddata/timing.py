"""Whether failures came when the model expects them: no bursts, no trend and no rhythm.

Each failure's time is replaced by the number of failures that the fitted life expected by then,
summed over the machines running. Under the model these are uniform, whatever the queue or the
ageing (the time-rescaling theorem). Bursts are tested by the dispersion of counts in equal
stretches, and trend by the mean (Laplace's test). Ages at the start are unknown, so both tests are
also made at a constant rate per running machine, and the kinder result stands.

A rhythm is a difference between days of the week, or hours of the day, that comes back in cycle
after cycle (an F test against how the cycles differ, so that one burst makes no rhythm). If there
is one, the other tests run on a clock that keeps its pace.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._support.checks import Floats
from ..distributions import Distribution
from .outages import accrued
from .record import Record

FEWEST_TO_TEST = 10
_MOST_STRETCHES = 400
_HAZARD_EVALUATIONS = 2_000_000
_FEWEST_CYCLES = 3
_FEWEST_FOR_A_STEP = 60  # stretches
_FEWEST_IN_A_SLOT = 5  # on average
# By name: the days in a cycle, and the slots in which it is tested.
_RHYTHMS = {"weekly rhythm": (7, 7), "daily rhythm": (1, 8)}
# A test fails at this p-value, and only past this ratio: in a long log anything is significant.
ALARMS = {
    "bursts": (0.002, 1.25),
    "trend": (0.002, 1.1),
    "weekly rhythm": (0.0005, 1.2),
    "daily rhythm": (0.0005, 1.2),
    "planned work": (1, 1),  # named only where it explains another alarm
    "bad machines": (0.0005, 1),
    "mean down": (0.005, 1.05),
    "variance down": (0.005, 1.1),
}


class Result(NamedTuple):
    ratio: float  # of what was seen to what was expected
    p_value: float


def passes(name: str, result: Result) -> bool:
    alarm, negligible = ALARMS[name]
    return result.p_value > alarm or 1 / negligible < result.ratio < negligible


class Timing:
    """The tests of one log against one life."""

    def __init__(self, log: Record, life: Distribution, rng: np.random.Generator) -> None:
        times, _, _, running = log.timeline
        # Times kept to the day would look like bursts: spread each over the clock's smallest step,
        # and leave out a step at each end, which the spreading covers only in part.
        steps = np.diff(np.unique(times[(times > 0) & (times < log.window)]))
        self.log, self.step = log, steps.min() if steps.size else 0
        self.failed = log.failed + (rng.random(log.failed.size) - 0.5) * self.step
        self.inside = (self.failed > self.step) & (self.failed < log.window - self.step)
        self.clocks = [(times, accrued(times, running, times))]
        if life.constant_hazard is None and log.working == log.fleet_size:
            self.clocks.append(_expected_failures(log, life))

    def results(self, among: Any = True) -> dict[str, Result]:
        """Of all failures, or of those `among` a mask. With too few, there are none."""
        failed = self.failed[self.inside & among]
        if failed.size < FEWEST_TO_TEST:
            return {}
        rhythms = {x: found for x in _RHYTHMS if (found := self._rhythm(failed, *_RHYTHMS[x]))}
        beats = [_RHYTHMS[name][0] for name in rhythms if not passes(name, rhythms[name])]
        ends, readings = np.array([self.step, self.log.window - self.step]), []
        for grid, total in self.clocks:
            paced, at = (self._paced(x, failed, beats) for x in (grid, np.append(failed, ends)))
            rates = np.diff(total) / np.maximum(np.diff(grid), 1e-300)
            expected = accrued(paced, rates, at)
            points = (expected[:-2] - expected[-2]) / max(expected[-1] - expected[-2], 1e-300)
            readings.append(_test_uniform(points, grid.size))
        return {
            name: max((x[name] for x in readings), key=lambda x: (passes(name, x), x[1], -x[0]))
            for name in ("bursts", "trend")
        } | rhythms

    def _rhythm(self, failed: Floats, days: int, slots: int) -> Result | None:
        """The ratio is of the busiest slot to the average."""
        log, cycle = self.log, days * (self.log.day or math.inf)
        if (
            log.window < _FEWEST_CYCLES * cycle
            or failed.size < _FEWEST_IN_A_SLOT * slots
            or self.step > 1.01 * cycle / slots
        ):
            return None
        offset, cycles = (log.weekday or 0) % cycle, math.ceil(log.window / cycle) + 1
        if cycles > 100 * failed.size + 10_000:  # so sparse that no hour of the day can matter
            return None
        edges = np.arange(cycles * slots + 1) * cycle / slots - offset
        counts = np.histogram(failed, edges)[0].reshape(cycles, slots)
        watched = np.interp(edges.clip(self.step, log.window - self.step), *self.clocks[0])
        watched = np.diff(watched).reshape(cycles, slots)
        # Each cycle keeps its own total, so that a trend makes no rhythm.
        totals, weights = counts.sum(axis=1, keepdims=True), watched.sum(axis=1, keepdims=True)
        expected = totals * watched / np.maximum(weights, 1e-300)
        due = np.maximum(expected.sum(axis=0), 1e-300)
        ratios = counts.sum(axis=0) / due
        signal = float(due @ (ratios - 1) ** 2) / (slots - 1)
        freedom = (slots - 1) * max(int(np.count_nonzero(totals)) - 1, 1)
        noise = ((counts - expected * ratios) ** 2).sum() / (failed.size * (1 - 1 / slots))
        return Result(ratios.max(), special.fdtrc(slots - 1, freedom, signal / max(noise, 1)))

    def _paced(self, times: Floats, failed: Floats, beats: list[int]) -> Floats:
        """A clock that runs through each hour of the rhythm as fast as failures come in it."""
        if not beats:
            return times
        cycle, offset = max(beats) * (self.log.day or 0), self.log.weekday or 0
        edges = np.linspace(0, cycle, max(beats) * (24 if 1 in beats else 1) + 1)
        counts = np.histogram((failed + offset) % cycle, edges)[0] + 0.1
        cycles, phase = np.divmod(times + offset, cycle)
        return cycles + np.interp(phase, edges, np.append(0, np.cumsum(counts)) / counts.sum())


def _expected_failures(log: Record, life: Distribution) -> tuple[Floats, Floats]:
    """At many times, the failures expected so far: the cumulative hazard of all lives."""
    began, ended = (log.lives[name].to_numpy() for name in ("began", "ended"))
    spans, copies = np.unique(began + 1j * ended, return_counts=True)
    began, ended = spans.real, spans.imag
    events = np.unique(log.timeline.times)
    points = max(_HAZARD_EVALUATIONS // (np.unique(log.machine).size + 1), 50)
    grid = np.unique(np.append(events[:: -(-events.size // points)], log.window))

    after_start, at_end = np.searchsorted(grid, began, "right"), np.searchsorted(grid, ended)
    total = np.bincount(at_end, copies * hazard(life, ended - began), grid.size).cumsum(dtype=float)
    # Each life adds its hazard so far at every point that it spans; in blocks, to bound memory.
    spanned = at_end - after_start
    for block in np.array_split(np.arange(began.size), spanned.sum() // 500_000 + 1):
        lives = np.repeat(block, spanned[block])
        at = after_start[lives] + np.arange(lives.size) - np.searchsorted(lives, lives)
        total += np.bincount(at, copies[lives] * hazard(life, grid[at] - began[lives]), grid.size)
    return grid, total


def hazard(life: Distribution, ages: Floats) -> Floats:
    return -np.log(np.maximum(life.sf(ages), 1e-300))


def _test_uniform(points: Floats, resolution: int) -> dict[str, Result]:
    size = points.size
    stretches = max(min(size // 2, _MOST_STRETCHES, resolution), 3)
    counts = np.histogram(points, stretches, (0, 1))[0]
    # A steady drift is not a burst, nor is a late burst a drift: each test allows for the other.
    freedom, mean = stretches - 2, size / stretches
    dispersion = _scatter(counts) / freedom / mean
    if dispersion > ALARMS["bursts"][1] and stretches >= _FEWEST_FOR_A_STEP:
        stepped = sum(map(_scatter, np.split(counts, [_step(counts)]))) / (freedom - 2) / mean
        if stepped - 1 < (dispersion - 1) / 4:  # a lasting change is a drift too
            dispersion = stepped
    # Small counts skew Pearson's statistic: take the χ² that has its first three moments.
    variance = 2 * freedom * (1 - 1 / size)
    third = 4 * variance * (1 + (stretches - 8) / (2 * size))
    matched = 8 * variance**3 / third**2
    score = matched + freedom * (dispersion - 1) * math.sqrt(2 * matched / variance)
    late = np.count_nonzero(points > 0.5)
    laplace = (points.mean() - 0.5) * math.sqrt(12 * size / max(dispersion, 1))
    return {
        "bursts": Result(dispersion, special.chdtrc(matched, max(score, 0))),
        "trend": Result((late + 0.5) / (size - late + 0.5), 2 * special.ndtr(-abs(laplace))),
    }


def _scatter(counts: Any) -> float:
    """The sum of squares about a straight line."""
    order = np.arange(counts.size)
    return float(((counts - np.polyval(np.polyfit(order, counts, 1), order)) ** 2).sum())


def _step(counts: Any) -> int:
    """Where the counts most clearly change their level, away from both ends."""
    before = np.arange(counts.size // 20, counts.size - counts.size // 20 + 1)
    surplus = np.cumsum(counts - counts.mean())[before - 1]
    return int(before[np.argmax(surplus**2 / (before * (counts.size - before)))])
