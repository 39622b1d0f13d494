"""Several fleets that may share a crew, and how a question about any of them starts."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from ._support import checks as check
from ._support.display import html_table
from ._support.language import local
from ._support.limits import MAX_FLEETS, MAX_MACHINES
from ._support.terms import argument_row, spoken, term
from ._support.units import seconds_in
from .fleet import (
    Fleet,
    changed,
    check_down,
    check_fleet,
    check_shifts,
    failure_modes,
    is_hot,
)
from .rules import Named, Shifts, spelled

__all__ = ["Site"]


@dataclass(frozen=True, repr=False)
class Site:
    """Named `fleets`. The site is up while every position of every fleet is filled.

    With `repairers`, the fleets share that crew in place of their own: first come, first served,
    unless `priority` lists the names from the most urgent down. With `preempt`, an urgent machine
    interrupts another's repair, which resumes later. `shifts` are every repairer's hours.
    """

    fleets: Mapping[str, Fleet]
    _: KW_ONLY
    repairers: int | None = None
    priority: tuple[str, ...] | None = None
    preempt: bool = False
    shifts: Shifts | None = None

    def __post_init__(self) -> None:
        fields = vars(self)
        if (count := check.length(self.fleets)) > MAX_FLEETS:
            raise ValueError(f"fleets holds {count:,} fleets; pass at most {MAX_FLEETS:,}.")
        fields["fleets"] = Named("fleets", self.fleets, Fleet, "Fleet(working=..., ...)")
        units = {x.time_unit for x in self.fleets.values() if x.time_unit}
        if len({seconds_in(unit) or unit for unit in units}) > 1:
            raise ValueError(
                f"The fleets have the time units {', '.join(map(repr, sorted(units)))}; "
                "pass every duration in one unit."
            )
        if self.repairers is not None:
            fields["repairers"] = check.count("repairers", self.repairers, most=MAX_MACHINES)
        check.switch("preempt", self.preempt)
        if self.priority is not None:
            fields["priority"] = self._checked_priority()
        elif self.preempt:
            raise ValueError(
                "preempt=True does not say who may interrupt whom; "
                f"pass priority={check.shown(list(self.fleets))}, with the most urgent first."
            )
        check_shifts(self.shifts, self.time_unit)
        self.crewed  # noqa: B018 (refuses what a shared crew cannot serve)

    def _checked_priority(self) -> tuple[str, ...]:
        given, names = self.priority, list(self.fleets)
        order = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else ()
        if len(order) != len(names) or {x for x in order if isinstance(x, str)} != set(names):
            raise ValueError(
                f"priority={check.shown(given)} must name every fleet once; "
                f"pass {check.shown(names)} in order, with the most urgent first."
            )
        if self.repairers is None:
            raise ValueError("priority= orders the queue of a shared crew; pass repairers= too.")
        return order

    @cached_property
    def crewed(self) -> Mapping[str, Fleet]:
        """Each fleet with the repairers and the shifts that serve it here."""
        shared = self.repairers is not None
        hours = {fleet.shifts or self.shifts for fleet in self.fleets.values()}
        if (shared or self.shifts) and len(hours | {self.shifts} - {None}) > 1:
            raise ValueError(
                "The fleets' shifts= differ from each other or from the site's; "
                "pass shifts= to the Site alone."
            )
        changes: dict[str, Any] = {"shifts": self.shifts} if self.shifts else {}
        changes |= {"repairers": self.repairers} if shared else {}
        for name, fleet in self.fleets.items():
            if self.repairers and fleet.life and not fleet.repair:
                raise TypeError(f"{name!r} has no repair for the crew to do; pass it repair=.")
        return {name: changed(x, **changes) if changes else x for name, x in self.fleets.items()}

    @property
    def working(self) -> int:
        """The positions of all fleets."""
        return sum(fleet.working for fleet in self.fleets.values())

    @property
    def spares(self) -> int:
        """The spares of all fleets."""
        return sum(fleet.spares for fleet in self.fleets.values())

    @property
    def machines(self) -> int:
        return self.working + self.spares

    @property
    def time_unit(self) -> str | None:
        return next((x.time_unit for x in self.fleets.values() if x.time_unit), None)

    def replace(self, **changes: Any) -> "Site":
        """A copy with some arguments changed. `spares={"pumps": 3}` changes those fleets."""
        names = [field.name for field in dataclasses.fields(self)]
        if unknown := [name for name in changes if name not in (*names, "spares")]:
            raise TypeError(f"A Site has no {unknown[0]}=; pass spares or {', '.join(names)}.")
        spares = changes.pop("spares", None)
        site = dataclasses.replace(self, **changes) if changes else self
        if spares is None:
            return site
        counts = by_fleet(site, "spares", spares)
        stocked = {name: changed(site.fleets[name], spares=n) for name, n in counts.items()}
        return dataclasses.replace(site, fleets={**site.fleets, **stocked})

    def scaled(self, **factors: float) -> "Site":
        """A copy with every fleet `scaled` by these factors."""
        return self.replace(fleets={name: x.scaled(**factors) for name, x in self.fleets.items()})

    def _crew(self) -> dict[str, Any]:
        priority = self.priority and list(self.priority)
        given = {"priority": priority, "preempt": self.preempt or None, "shifts": self.shifts}
        return {"repairers": self.repairers} | given

    def __repr__(self) -> str:
        return spelled("Site", {"fleets": self.fleets} | self._crew())

    def __str__(self) -> str:
        return local(spoken(repr(self)))

    def _repr_html_(self) -> str:
        rows = [(name, spoken(repr(fleet))) for name, fleet in self.crewed.items()]
        rows += [argument_row(*pair) for pair in self._crew().items() if pair[1] is not None]
        return html_table(term("Site"), rows)


Model: TypeAlias = Fleet | Site


def check_model(model: Any, *, needs_repairer: bool = False) -> Model:
    """A Fleet or a Site."""
    for fleet in members(model).values():
        check_fleet(fleet, needs_repairer=needs_repairer)
    return model


def members(model: Model) -> Mapping[str, Fleet]:
    """A site's fleets, each with the crew that serves it; or a lone fleet, named ""."""
    return model.crewed if isinstance(model, Site) else {"": model}


def crew_size(model: Model) -> int:
    if model.repairers is not None:
        return model.repairers
    return sum(fleet.repairers for fleet in members(model).values())


def by_fleet(site: Site, name: str, values: Any) -> Mapping[str, Any]:
    """An argument that has a value for some of a site's fleets."""
    if not isinstance(values, Mapping) or not values.keys() <= site.fleets.keys():
        raise ValueError(
            f"{name}={check.shown(values)} does not name fleets of this site; "
            f"pass a dict whose keys are among {check.shown(list(site.fleets))}."
        )
    return values


class Start(NamedTuple):
    """A fleet at time 0: so many `down`, and the `ages` of those running, unless all are new."""

    down: int = 0
    ages: tuple[float, ...] | None = None


def check_start(model: Model, down: Any, ages: Any, *, until_crash: bool) -> list[Start]:
    """A start for each of the `members`. A site takes `down` and `ages` as dicts, by fleet."""
    downs, aged = {"": down}, {"": ages}
    if isinstance(model, Site):
        downs = {} if isinstance(down, int) and not down else dict(by_fleet(model, "down", down))
        aged = {} if ages is None else dict(by_fleet(model, "ages", ages))
    starts = []
    for name, fleet in members(model).items():
        count = check_down(fleet, downs.get(name, 0), until_crash=until_crash)
        given = aged.get(name)
        starts.append(Start(count, None if given is None else _check_ages(fleet, count, given)))
    return starts


def _check_ages(fleet: Fleet, down: int, given: Any) -> tuple[float, ...] | None:
    """None if they make no difference. Hot spares that are given no age are new."""
    if fleet.history:
        raise ValueError("ages= cannot apply to a fleet that fails as its history did; drop it.")
    placed = min(fleet.working, fleet.machines - down)
    running = fleet.machines - down if is_hot(fleet) else placed
    ages = check.durations("ages", given).tolist() if check.length(given) else []
    if len(ages) not in (placed, running):
        raise ValueError(
            f"ages holds {len(ages):,} values; pass {running:,}, one for each machine running."
        )
    oldest = max(ages, default=0)
    lives = [x.life for x in failure_modes(fleet).values() if x.life.constant_hazard is None]
    for life in lives:
        if oldest and not life.sf(oldest):
            raise ValueError(
                f"ages holds {oldest:g}, which no life={life!r} outlasts; pass younger ages, or "
                "count that machine in down=."
            )
    return (*ages, *[0.0] * (running - len(ages))) if oldest and lives else None
