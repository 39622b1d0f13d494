"""What is known of some durations, and the share that lasts, estimated without any family."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats
from ..errors import warn

_MOST_ROUNDS, _MOST_WORK = 20_000, 500_000_000  # the work is rounds × intervals
_SETTLED = 1e-10  # the most that a share moves in a round
_UNSETTLED = 2e-3  # and that it would move, at its last pace, in as many rounds again


class Spans(NamedTuple):
    """`weight` durations, watched from age `entry`, that ended after `low` and by `high`.

    One that was seen to end has `high` equal to `low`, and one that still ran has inf.
    """

    entry: Floats
    low: Floats
    high: Floats
    weight: Floats

    @property
    def ended(self) -> Any:
        return self.high < np.inf

    @property
    def vague(self) -> Any:
        """Which are known only to have ended within an interval."""
        return self.ended & (self.low < self.high)

    def rows(self, which: Any) -> "Spans":
        return Spans(*(part[which] for part in self))


@dataclass(frozen=True)
class Sample:
    """Distinct durations, in order, with the weight of the failures and of the censored.

    If any was not watched from age 0, or ended within an interval, all but the zeros are `spans`.
    """

    failed_at: Floats
    longest: float
    log_failed: Floats
    failed: Floats
    log_censored: Floats
    censored: Floats
    zeros: float
    spans: Spans | None = None

    @classmethod
    def of(cls, rows: Spans) -> "Sample":
        longest = float(np.where(rows.ended, rows.high, rows.low).max())
        spans, plain, zero = None, rows.low > 0, rows.high == 0
        if rows.vague.any() or rows.entry.any():
            known = ~zero & (rows.ended | (rows.low > rows.entry))
            distinct, weight = _tallied(np.column_stack(rows[:3])[known], rows.weight[known])
            entry, low, high = distinct.T
            spans, plain[:] = Spans(entry, low, high, weight), False
        (ended, failed), (cut, censored) = (
            _tallied(rows.low[own], rows.weight[own])
            for own in (plain & rows.ended, plain & ~rows.ended)
        )
        zeros = rows.weight[zero].sum()
        return cls(ended, longest, np.log(ended), failed, np.log(cut), censored, zeros, spans)

    @property
    def failures(self) -> float:
        more = self.spans.weight[self.spans.ended].sum() if self.spans else 0
        return float(self.failed.sum() + self.zeros + more)

    @property
    def shortest(self) -> float:
        """The shortest positive time recorded of a failure; inf if there is none."""
        times = self.failed_at[:1]
        if self.spans:
            times = np.concatenate([times, self.spans.low[self.spans.ended], self.spans.high])
        return float(times[times > 0].min(initial=np.inf))

    @property
    def first_entry(self) -> float:
        return float(self.spans.entry.min()) if self.spans and not self.zeros else 0.0

    @property
    def time_per_failure(self) -> float:
        """Of the time watched. A failure within an interval is taken to lie in its middle."""
        censored = (self.censored * np.exp(self.log_censored)).sum()
        watched = float((self.failed * self.failed_at).sum() + censored)
        if spans := self.spans:
            ends = np.where(spans.ended, (spans.low + spans.high) / 2, spans.low)
            watched += float(spans.weight @ (ends - spans.entry))
        return watched / self.failures

    def reweighted(self, rng: np.random.Generator) -> "Sample":
        """A resample: every duration gets an exponential weight, so no failure is ever lost."""
        failed, censored = rng.standard_gamma(self.failed), rng.standard_gamma(self.censored)
        zeros, spans = rng.standard_gamma(self.zeros), self.spans
        spans = spans and spans._replace(weight=rng.standard_gamma(spans.weight))
        return replace(self, failed=failed, censored=censored, zeros=zeros, spans=spans)

    def survival(self) -> tuple[Floats, Floats]:
        """Kaplan and Meier's estimate: from each time on, the share still running."""
        if self.spans:
            rows = Spans(*map(np.append, self.spans, (0, 0, 0, self.zeros)))
            return _turnbull(rows.rows(rows.weight > 0))
        gone = np.append(0, np.cumsum(self.censored))
        at_risk = np.cumsum(self.failed[::-1])[::-1] + gone[-1]
        at_risk = at_risk - gone[np.searchsorted(self.log_censored, self.log_failed)]
        at_zero = 1 - self.zeros / (self.failures + gone[-1])
        shares = at_zero * np.cumprod(np.maximum(np.append(1, 1 - self.failed / at_risk), 0))
        return np.append(0, self.failed_at), shares

    def mean(self) -> float:
        """The area under that curve: the plain mean where nothing is censored."""
        times, shares = self.survival()
        return float(shares @ np.diff(times, append=self.longest))


def _tallied(values: Any, weight: Floats) -> tuple[Any, Any]:
    distinct, which = np.unique(values, axis=0 if values.ndim > 1 else None, return_inverse=True)
    return distinct, np.bincount(which.ravel(), weight, len(distinct))


def _turnbull(rows: Spans) -> tuple[Floats, Floats]:
    """Turnbull's (1976) estimate. It shares each interval's failures out by the curve so far,
    and takes Kaplan and Meier's curve of the result, until that no longer changes.

    Without intervals, one round gives their curve, with each duration at risk from its entry.
    """
    times, entered, first, last = _steps(rows)
    size, exact = times.size, rows.low == rows.high

    def per_step(place: Any, weight: Any) -> Floats:
        return np.bincount(place, weight, size + 1).astype(float)

    seen = per_step(first[exact], rows.weight[exact])[:-1]
    # Before each step: how many have come under watch, less those that have left it unfailed.
    left = per_step(first, rows.weight * ~rows.ended)
    watched = np.cumsum(per_step(entered, rows.weight) - left)[:-1]
    ranges, weight = _tallied(np.column_stack([first, last])[rows.vague], rows.weight[rows.vague])
    first, last = ranges.T
    shares, moved = np.linspace(1, 0.5, size + 1), 0.0
    rounds = min(_MOST_ROUNDS, 100 + _MOST_WORK // (weight.size + size)) if weight.size else 1
    for _ in range(rounds):
        pull = weight / np.maximum(shares[first] - shares[last], 1e-300)
        pulls = np.cumsum(per_step(first, pull) - per_step(last, pull))[:-1]
        failed = seen - np.diff(shares) * np.maximum(pulls, 0)
        at_risk = watched - np.cumsum(failed) + failed
        # A curve of exactly 0 could not share out the failures of those that entered later.
        lasting = np.maximum(1 - failed / np.maximum(at_risk, 1e-9), 1e-12 * bool(weight.size))
        before, shares = shares, np.cumprod(np.append(1, lasting))
        if (moved := abs(shares - before).max()) < _SETTLED:
            break
    shares[shares < 2e-12] = 0
    if weight.size and moved * rounds > _UNSETTLED:
        _warn(f"Turnbull's estimate had not settled after {rounds:,} rounds; take it as a sketch.")
    if (ended := times[shares[1:] == 0]).size and ended[0] <= rows.entry.max() > 0:
        _warn(
            f"All that were watched by age {ended[0]:g} had failed, so the data's curve ends there "
            "and leaves out those that entered later; to see them, fit the later entries alone."
        )
    return (times, shares[1:]) if times[0] == 0 else (np.append(0, times), shares)


def _steps(rows: Spans) -> tuple[Floats, Any, Any, Any]:
    """The times at which the curve may step down. For each row: the first step at which it is at
    risk, the first at which it may have failed, and the first after it must have.

    Steps lie only where an interval's start is next followed by an end, or by an entry (Frydman).
    """
    points = np.unique(np.concatenate(rows[:3]))
    # Place 2i is point i, and place 2i + 1 the gap after it.
    entry, low, high = (2 * np.searchsorted(points, part) for part in rows[:3])
    low += rows.low < rows.high
    ends = np.unique(np.append(high[rows.ended], entry * rows.vague.any()))
    steps = ends[np.diff(np.searchsorted(np.sort(low), ends, "right"), prepend=0) > 0]
    entered, first = np.searchsorted(steps, [np.minimum(entry + 1, low), low])
    return points[steps // 2], entered, first, np.searchsorted(steps, high, "right")


def _warn(doubt: str) -> None:
    warn(f"{doubt} The fitted families are not affected.")
