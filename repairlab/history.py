"""The failures of a log, from which a history fleet's time is pieced together.

The log is bent into a circle, and stretches are cut from it at random (a circular block bootstrap).
Each failure keeps its own repair time. One that was logged among n running machines strikes a fleet
with m running m / n times on average: up to once in the stretch that was drawn, and beyond that in
further stretches drawn beside it, as if the extra machines stood in another hall.
Failures that came in one blow fall on distinct machines, whose replacements escape that blow.
"""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ._support import checks as check
from ._support.checks import Floats, Ints, Mask
from .distributions import Empirical, Exponential
from .rules import Mode

__all__ = ["History"]


class Failures(NamedTuple):
    """Each strikes only if more than `threshold` machines are running."""

    stretch: Ints
    time: Floats  # since its stretch began
    repair: Floats
    threshold: Floats


class Blows(NamedTuple):
    """For each failure: the number of its blow, the blow's size, and how many follow in it."""

    number: Ints
    size: Ints
    to_come: Ints

    @property
    def usual(self) -> float:
        """The largest size that chance, or a coarse clock, explains."""
        return 2 * float(np.median(self.size[self.to_come == 0]))


def blow_numbers(times: Floats, together: float) -> Ints:
    """For times in order, the blow of each. One goes on while they are at most `together` apart."""
    return np.cumsum(np.diff(times, prepend=-np.inf) > together) - 1


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class History:
    """Failures at the times `failed` within a `window`, as `log.fleet(model="history")` gives them.

    Each has its `repair` time, which is only a lower bound where `censored`, and the number of
    machines `running` when it came. A `stretch` is the length of the pieces. If a `week` is given,
    the log began `weekday` after a Monday's 00:00, and every stretch begins on a Monday.
    `pace` multiplies the failure rate. Failures at most `together` apart are one blow.
    """

    failed: Floats
    repair: Floats
    censored: Mask
    running: Floats
    window: float
    stretch: float
    week: float | None = None
    weekday: float = 0.0
    pace: float = 1.0
    together: float = 0.0

    def __post_init__(self) -> None:
        fields = vars(self)
        for name in ("window", "stretch", "pace", *["week"] * (self.week is not None)):
            fields[name] = check.positive(name, fields[name])
        for name in ("weekday", "together"):
            fields[name] = check.non_negative(name, fields[name])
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

    def draw(self, rng: np.random.Generator, stretches: int, most_running: float) -> Failures:
        """The failures of so many independent stretches, in a fleet of up to `most_running`."""
        drawn, _ = self.scatter(rng, stretches, most_running)
        order = np.lexsort((drawn.time, drawn.stretch))
        return Failures._make(column[order] for column in drawn)

    def scatter(
        self, rng: np.random.Generator, stretches: int, most_running: float
    ) -> tuple[Failures, Ints]:
        """As `draw`, in no order, and with each failure's place in the log."""
        length, source, when = self._circle(rng)
        repair, reach = self.completed(rng), self.pace * most_running / self.running
        halls, found = math.ceil(reach.max()), []
        # Far halls hold only what failed among few machines, so they are drawn apart.
        for low, high in pairwise([0, *(2**i for i in range((halls - 1).bit_length())), halls]):
            count, near = stretches * (high - low), reach[source] > low
            if self.week:
                mondays = rng.integers(round(length / self.week), size=count) * self.week
                starts = (mondays - self.weekday) % length
            else:
                starts = rng.random(count) * length
            twice = np.concatenate([when[near], when[near] + length])
            first, last = np.searchsorted(twice, [starts, starts + self.stretch])
            piece = np.repeat(np.arange(count), last - first)
            place = np.arange(piece.size) + (last - np.cumsum(last - first))[piece]
            logged = np.tile(source[near], 2)[place]
            depth = low + piece // stretches + self._places(rng, logged, piece)
            kept = depth < reach[logged]
            piece, logged = piece[kept], logged[kept]
            threshold = depth[kept] * self.running[logged] / self.pace
            time = twice[place[kept]] - starts[piece]
            found.append((piece % stretches, time, repair[logged], threshold, logged))
        *columns, logged = map(np.concatenate, zip(*found, strict=True))
        return Failures(*columns), logged

    def _places(self, rng: np.random.Generator, logged: Ints, piece: Ints) -> Floats:
        """Where in its hall each failure strikes, from 0 to 1.

        Those of a blow go downwards, a machine or more apart, so that none is spared merely because
        the ones before it have emptied positions.
        """
        places = rng.random(logged.size)
        blow, size, to_come = self.blows
        among = np.flatnonzero(size[logged] > 1)
        logged, piece = logged[among], piece[among]
        group = np.cumsum(np.diff(blow[logged], prepend=-1) | np.diff(piece, prepend=-1) != 0)
        falling = 1 - (np.sort(group + places[among]) - group)
        apart = 1 / np.maximum(self.running[logged], size[logged])
        places[among] = falling * (1 - apart * (size[logged] - 1)) + apart * to_come[logged]
        return places

    @cached_property
    def blows(self) -> Blows:
        order = np.argsort(self.failed, kind="stable")
        blow = blow_numbers(self.failed[order], self.together)
        sizes, back = np.bincount(blow), np.argsort(order)
        to_come = np.cumsum(sizes)[blow] - np.arange(blow.size) - 1
        return Blows(blow[back], sizes[blow][back], to_come[back])

    def _circle(self, rng: np.random.Generator) -> tuple[float, Ints, Floats]:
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
        redistribution to the right). Past the longest, the rest is exponential, of mean `tail`.
        """
        if not self.censored.any():
            return self.repair
        order = np.lexsort((self.censored, self.repair))
        times, donor = self.repair[order], np.arange(order.size)
        unfinished = np.flatnonzero(self.censored[order][:-1])
        donor[unfinished] = rng.integers(unfinished + 1, order.size)
        while (donor[donor] != donor).any():
            donor = donor[donor]
        beyond = self.censored[order][donor] * rng.exponential(self.tail, order.size)
        return (times[donor] + beyond)[np.argsort(order)]

    @cached_property
    def tail(self) -> float:
        """The mean time that a long repair still takes, judged by the longest that ended."""
        ended = np.sort(np.append(self.repair[~self.censored], 0))
        longest = math.ceil(math.sqrt(ended.size - 1))
        return float(np.maximum(self.repair - ended[-longest - 1], 0).sum()) / longest
