"""How a workshop departs from the textbook: ways to fail, shocks and working hours."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ._support import checks as check
from ._support.units import DAY, seconds_in
from .distributions import Distribution, Exponential, as_distribution
from .distributions.base import brief

__all__ = ["Mode", "Shifts", "Shocks"]


def as_life(name: str, value: Any) -> Distribution:
    life = as_distribution(name, value)
    if life.expectation == 0:
        raise ValueError(
            f"{name}={life!r} is always zero, so time would never pass; "
            "pass a distribution with a positive mean."
        )
    return life


def typed(value: Any) -> str:
    return brief(value) if isinstance(value, float) else repr(value)


def arguments(owner: Any) -> dict[str, Any]:
    """The arguments that make this fleet or rule: its counts, and whatever is not the default."""
    given = {
        field.name: getattr(owner, field.name)
        for field in dataclasses.fields(owner)
        if field.name in ("spares", "repairers")
        or (field.compare and getattr(owner, field.name) != field.default)
    }
    return given.pop("gap")._spelling | given if isinstance(owner, Shocks) else given


def spelled(name: str, given: dict[str, Any]) -> str:
    """A call as one would type it, without the arguments that are None."""
    pairs = (f"{key}={typed(value)}" for key, value in given.items() if value is not None)
    return f"{name}({', '.join(pairs)})"


class Named(Mapping[str, Any]):
    """Modes or fleets by name. It cannot change, and so can be hashed, yet can be pickled."""

    def __init__(self, argument: str, given: Any, kind: type, example: str) -> None:
        if not isinstance(given, Mapping) or not given:
            raise TypeError(
                f"{argument}={check.shown(given)} names no {kind.__name__.lower()}; "
                f'pass a dict such as {{"A": {example}}}.'
            )
        for name, value in given.items():
            if not isinstance(name, str) or not isinstance(value, kind):
                raise TypeError(
                    f"{argument} holds {check.shown(name)}: {check.shown(value)}; "
                    f"pass a text as each key and {example} as each value."
                )
        self._items = dict(given)

    def __setstate__(self, state: dict[str, Any]) -> None:
        (self._items,) = state.values()  # under whichever name a release kept them

    def __getitem__(self, name: str) -> Any:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True, kw_only=True, repr=False)
class Mode:
    """One way to fail: the time until it strikes, and the time that its repair takes.

    The repair `renews` the whole "machine", or only this "mode". It leaves the share `age_kept`
    of each age that it would have cleared (default: the fleet's).
    """

    life: Distribution
    repair: Distribution
    age_kept: float | None = None
    renews: str = "machine"

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["life"] = as_life("life", self.life)
        fields["repair"] = as_distribution("repair", self.repair)
        if self.age_kept is not None:
            fields["age_kept"] = check.share("age_kept", self.age_kept)
        check.choice("renews", self.renews, ("machine", "mode"))

    def __repr__(self) -> str:
        return spelled("Mode", arguments(self))


@dataclass(frozen=True, init=False, repr=False)
class Shocks:
    """Common causes, at Poisson times: give their `rate`, or the `mean` time between them.

    Each running machine fails in a shock with this `chance`, and then needs this `repair`
    (default: the fleet's own).
    """

    gap: Exponential
    chance: float
    repair: Distribution | None = None

    def __init__(
        self,
        *,
        rate: float | None = None,
        mean: float | None = None,
        chance: float,
        repair: Any = None,
    ) -> None:
        check.one_of("Shocks", rate=rate, mean=mean)
        vars(self).update(
            gap=Exponential(rate=rate, mean=mean),
            chance=check.share("chance", chance),
            repair=None if repair is None else as_distribution("repair", repair),
        )

    @property
    def rate(self) -> float:
        return self.gap.rate

    @property
    def mean(self) -> float:
        return self.gap.mean

    def __repr__(self) -> str:
        return spelled("Shocks", arguments(self))


_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOURS = re.compile(r"(\d\d?)(?::([0-5]\d))?-(\d\d?)(?::([0-5]\d))?")
_DAY_MINUTES, _WEEK_MINUTES = 24 * 60, 7 * 24 * 60


@dataclass(frozen=True, kw_only=True, repr=False)
class Shifts:
    """The repairers' hours: in every `period` they are `on` duty in these (start, end) spells.

    Time 0 begins a period. `unit`, if given, is checked against the fleet's `time_unit`.
    """

    period: float
    on: tuple[tuple[float, float], ...]
    unit: str | None = None

    def __post_init__(self) -> None:
        period = check.positive("period", self.period)
        given, example = f"on={check.shown(self.on)}", "such as on=[(8, 17)]"
        try:
            pairs = [(start, end) for start, end in self.on]
        except (TypeError, ValueError):
            raise TypeError(f"{given} is no list of (start, end); pass one {example}.") from None
        spells = sorted((check.real("on", start), check.real("on", end)) for start, end in pairs)
        if not spells:
            raise ValueError(f"{given} leaves nobody on duty; pass a spell or more, {example}.")
        for start, end in spells:
            if not 0 <= start < end <= period:
                raise ValueError(
                    f"on holds ({start:g}, {end:g}), which is empty or not within "
                    f"period={period:g}; pass 0 ≤ start < end ≤ period, and split a spell that "
                    "crosses the end of the period in two, as in on=[(0, 6), (22, 24)]."
                )
        for (first, end), (start, last) in itertools.pairwise(spells):
            if start < end:
                raise ValueError(
                    f"{given} has spells that overlap; "
                    f"join them as ({first:g}, {max(end, last):g})."
                )
        vars(self).update(period=period, on=tuple(spells))

    @classmethod
    def weekly(cls, hours: str, *, unit: str = "hours") -> "Shifts":
        """From a text such as "Mon-Fri 08:00-12:00 13:00-17:00; Sat 09:00-12:00".

        The week begins on Monday at 00:00. Hours that end before they start run overnight.
        """
        if (seconds := seconds_in(unit)) is None:
            raise ValueError(
                f"unit={check.shown(unit)} has no known length; pass the fleet's unit of time, "
                'such as "hours" or "days".'
            )
        minutes = sorted(_weekly_minutes(hours))
        if any(start < end for (_, end), (start, _) in itertools.pairwise(minutes)):
            raise ValueError(f"hours={hours!r} has spells that overlap; name each hour once.")
        on = tuple((start * 60 / seconds, end * 60 / seconds) for start, end in minutes)
        return cls(period=7 * DAY / seconds, on=on, unit=unit)

    @property
    def share(self) -> float:
        """The share of time on duty."""
        starts, ends = zip(*self.on, strict=True)
        off = sum(a - b for a, b in zip((*starts, self.period), (0, *ends), strict=True))
        return 1 - off / self.period

    def __repr__(self) -> str:
        on = ", ".join(f"({brief(start)}, {brief(end)})" for start, end in self.on)
        unit = f", unit={self.unit!r}" if self.unit else ""
        return f"Shifts(period={brief(self.period)}, on=[{on}]{unit})"


def _weekly_minutes(hours: Any) -> Iterable[tuple[int, int]]:
    """Each spell, in minutes since Monday began. Hours belong to the days named before them."""

    def unreadable(part: Any) -> ValueError:
        return ValueError(
            f"hours={check.shown(hours)} cannot be read at {check.shown(part)}; pass days and "
            'then their hours, as in "Mon-Fri 08:00-17:00; Sat 09:00-12:00".'
        )

    if not isinstance(hours, str):
        raise unreadable(hours)
    days: list[int] = []
    timed = False
    for word in re.findall(r"[^\s,;]+", re.sub(r"\s*[-–—]\s*", "-", hours)):
        if clock := _HOURS.fullmatch(word):
            start, end = (60 * int(clock[i]) + int(clock[i + 1] or 0) for i in (1, 3))
            if not days or start == end or start >= _DAY_MINUTES or end > _DAY_MINUTES:
                raise unreadable(word)
            timed = True
            for day in days:
                began = day * _DAY_MINUTES + start
                ended = day * _DAY_MINUTES + end + _DAY_MINUTES * (end < start)
                yield began, min(ended, _WEEK_MINUTES)
                if ended > _WEEK_MINUTES:
                    yield 0, ended - _WEEK_MINUTES
            continue
        names = word.casefold().rstrip(":").split("-")
        ends = [i for name in names for i, day in enumerate(_DAYS) if day.startswith(name)]
        if len(names) > 2 or len(ends) != len(names) or min(map(len, names)) < 2:
            raise unreadable(word)
        named = [(ends[0] + i) % 7 for i in range((ends[-1] - ends[0]) % 7 + 1)]
        days, timed = named if timed else days + named, False
    if not timed:
        raise unreadable(hours)
