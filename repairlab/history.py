"""The failures of a log, from which a history fleet's time is pieced together.

The log is bent into a circle, and stretches are cut from it at random (a circular block bootstrap).
Each failure keeps its own repair time. One that was logged among n running machines strikes a fleet
with m running m / n times on average: up to once in the stretch that was drawn, and beyond that in
further stretches drawn beside it, as if the extra machines stood in another hall.
"""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._support import checks as check
from ._support.checks import Floats
from .distributions import Empirical, Exponential
from .rules import Mode

__all__ = ["History"]


class Failures(NamedTuple):
    """In order of time. Each strikes only if more than `threshold` machines are running."""

    stretch: NDArray[np.int64]
    time: Floats  # since its stretch began
    repair: Floats
    threshold: Floats


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class History:
    """Failures at the times `failed` within a `window`, as `log.fleet(model="history")` gives them.

    Each has its `repair` time, which is only a lower bound where `censored`, and the number of
    machines `running` when it came. A `stretch` is the length of the pieces. If a `week` is given,
    the log began `weekday` after a Monday's 00:00, and every stretch begins on a Monday.
    `pace` multiplies the failure rate.
    """

    failed: Floats
    repair: Floats
    censored: NDArray[np.bool_]
    running: Floats
    window: float
    stretch: float
    week: float | None = None
    weekday: float = 0.0
    pace: float = 1.0

    def __post_init__(self) -> None:
        fields = vars(self)
        for name in ("window", "stretch", "pace", *["week"] * (self.week is not None)):
            fields[name] = check.positive(name, fields[name])
        fields["weekday"] = check.non_negative("weekday", self.weekday)
        for name in ("failed", "repair", "running"):
            fields[name] = check.durations(name, fields[name])
        fields["censored"] = np.array(self.censored, bool, ndmin=1)
        for name in ("failed", "repair", "censored", "running"):
            fields[name].flags.writeable = False
            if fields[name].shape != self.failed.shape:
                raise ValueError(
                    f"{name} holds {fields[name].size:,} values; pass one for each of the "
                    f"{self.failed.size:,} failures."
                )
        if self.failed.max() > self.window or not self.running.all():
            raise ValueError(
                f"failed must lie within window={self.window:g}, and running must be above 0; "
                'pass a fleet from log.fleet(model="history").'
            )
        if self.censored.all():
            raise ValueError("Every repair is censored; pass a log in which some outage ends.")
        if self.stretch > self.window:
            raise ValueError(
                f"stretch={self.stretch:g} is longer than the log; pass at most {self.window:g}."
            )
        if self.week and abs(math.remainder(self.stretch, self.week)) > 1e-9 * self.stretch:
            raise ValueError(
                f"stretch={self.stretch:g} would not keep weekdays aligned; "
                f"pass a multiple of {self.week:g}."
            )

    def _identity(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in dataclasses.fields(self))
        return tuple(x.tobytes() if isinstance(x, np.ndarray) else x for x in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        pace = "" if self.pace == 1 else f", at {self.pace:.6g} times the rate"
        return (
            f"History(<{self.failed.size:,} failures in {self.window:.6g}, stretches of "
            f"{self.stretch:.6g}, mean repair {self.average.repair.mean:.6g}{pace}>)"
        )

    def scaled(self, *, life: float = 1, repair: float = 1) -> "History":
        """A copy with failures `life` times as far apart, and repairs `repair` times as long."""
        return dataclasses.replace(self, pace=self.pace / life, repair=self.repair * repair)

    @cached_property
    def average(self) -> Mode:
        """Independent machines with this failure rate and these repairs: a guide to sizes."""
        rate = self.pace * float((1 / self.running).sum()) / self.window
        return Mode(life=Exponential(rate=rate), repair=Empirical(self.repair))

    def draw(self, rng: np.random.Generator, stretches: int, most_running: int) -> Failures:
        """The failures of so many independent stretches, in a fleet of up to `most_running`."""
        length, source, when = self._circle(rng)
        halls = math.ceil(self.pace * most_running / self.running.min())
        if self.week:
            mondays = rng.integers(round(length / self.week), size=stretches * halls) * self.week
            starts = (mondays - self.weekday) % length
        else:
            starts = rng.random(stretches * halls) * length
        when = np.concatenate([when, when + length])
        first, last = np.searchsorted(when, [starts, starts + self.stretch])
        piece = np.repeat(np.arange(starts.size), last - first)
        place = np.arange(piece.size) + (last - np.cumsum(last - first))[piece]
        logged = source[place % source.size]
        stretch, hall = np.divmod(piece, halls)
        threshold = (hall + rng.random(piece.size)) * self.running[logged] / self.pace
        kept = np.flatnonzero(threshold < most_running)
        time = when[place] - starts[piece]
        kept = kept[np.lexsort((time[kept], stretch[kept]))]
        repair = self.completed(rng)[logged[kept]]
        return Failures(stretch[kept], time[kept], repair, threshold[kept])

    def _circle(self, rng: np.random.Generator) -> tuple[float, NDArray[np.int64], Floats]:
        """Its length, and the failures around it: their places in the log, and their times."""
        source = np.argsort(self.failed, kind="stable")
        when = self.failed[source]
        if not self.week:
            return self.window, source, when
        # The days that the last week lacks are borrowed from any other week.
        weeks = math.ceil(self.window / self.week - 1e-9)
        shifted = when + self.week * rng.integers(1, max(weeks, 2))
        lent = (shifted > self.window) & (shifted < weeks * self.week)
        return weeks * self.week, np.append(source, source[lent]), np.append(when, shifted[lent])

    def completed(self, rng: np.random.Generator) -> Floats:
        """The repair times, with a whole one drawn for each that is censored.

        It ends as a longer one did, which draws from the Kaplan–Meier curve (Efron's
        redistribution to the right). Past the longest, the rest of a repair is exponential.
        """
        if not self.censored.any():
            return self.repair
        order = np.lexsort((self.censored, self.repair))
        times, donor = self.repair[order], np.arange(order.size)
        unfinished = np.flatnonzero(self.censored[order][:-1])
        donor[unfinished] = rng.integers(unfinished + 1, order.size)
        while (donor[donor] != donor).any():
            donor = donor[donor]
        mean = times.sum() / np.count_nonzero(~self.censored)
        beyond = self.censored[order][donor] * rng.exponential(mean, order.size)
        return (times[donor] + beyond)[np.argsort(order)]
