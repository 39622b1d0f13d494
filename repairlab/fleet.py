"""The model: machines at work, spares on a shelf, and repairers who serve one queue."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal, NamedTuple, TypeVar

from ._support import checks as check
from ._support.display import html_table
from ._support.language import joined, local, say
from ._support.limits import MAX_MACHINES
from ._support.terms import argument_row, spoken, term
from ._support.units import seconds_in
from .distributions import Distribution, Exponential, Mixture, as_distribution
from .errors import warn
from .history import History
from .rules import Mode, Named, Shifts, Shocks, arguments, as_life, spelled

__all__ = ["Fleet", "Mode"]

Found = TypeVar("Found")

SAME_TIME = 1e-12  # set durations that differ by less than this share differ only by rounding


_Modes = Named  # its name in the pickles of 1.0.0


class Origin(NamedTuple):
    """What a fleet made from a log passes on to every copy of it, and to every answer."""

    caveats: tuple[str, ...] = ()
    # If the repair time is logged downtime, waits included: the most that were down at once.
    most_down: int = 0


@dataclass(frozen=True, kw_only=True, repr=False)
class Fleet:
    """A fleet that needs `working` machines, and owns `spares` more.

    Give `life` and `repair`, or several failure `modes`. `standby` is the life of a spare on the
    shelf, where by default it cannot fail, or "hot" for spares that run. `time_unit` only labels.
    docs/model.md has the model, and docs/workshop.md the rules from `transit` to `age_kept`.
    A `history` comes from `log.fleet(model="history")`, and stands in for the life.
    """

    working: int
    spares: int = 0
    repairers: int = 1
    life: Distribution | None = None
    repair: Distribution | None = None
    modes: Mapping[str, Mode] | None = None
    standby: Distribution | Literal["hot"] | None = None
    transit: Distribution | None = None
    swap: Distribution | None = None
    spare_starts: float = 1
    shocks: Shocks | None = None
    shifts: Shifts | None = None
    age_kept: float = 0
    history: History | None = None
    time_unit: str | None = None
    _origin: Origin = dataclasses.field(default=Origin(), compare=False)

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["working"] = check.count("working", self.working, least=1, most=MAX_MACHINES)
        fields["spares"] = check.count("spares", self.spares, most=MAX_MACHINES - self.working)
        fields["repairers"] = check.count("repairers", self.repairers, most=MAX_MACHINES)
        fields["spare_starts"] = check.share("spare_starts", self.spare_starts)
        fields["age_kept"] = check.share("age_kept", self.age_kept)
        self._check_failures()
        for name in ("repair", "transit", "swap"):
            if fields[name] is not None:
                fields[name] = as_distribution(name, fields[name])
        if isinstance(self.standby, str) and self.standby != "hot":
            raise ValueError(
                f'standby={check.shown(self.standby)} is unknown; pass "hot", the life of a spare '
                "on the shelf, or None for spares that cannot fail there."
            )
        for name in ("life", "standby"):
            if fields[name] is not None and not (name == "standby" and is_hot(self)):
                fields[name] = as_life(name, fields[name])
        check.kind("shocks", self.shocks, Shocks, "Shocks(rate=0.5, chance=0.3)")
        check.kind("time_unit", self.time_unit, str, '"hours"')
        check_shifts(self.shifts, self.time_unit)

    def _check_failures(self) -> None:
        check.kind("history", self.history, History, 'log.fleet(model="history").history')
        if self.history is not None:
            for name in ("life", "modes", "age_kept"):
                if value := getattr(self, name):
                    raise ValueError(
                        f"{name}={check.shown(value)} cannot apply to a fleet that fails as its "
                        "history did; use scaled(life=), or log.fleet() for a fitted life."
                    )
        elif self.modes is not None:
            if self.life is not None or self.repair is not None:
                raise ValueError("modes= replaces life= and repair=; pass one or the other.")
            vars(self)["modes"] = Named("modes", self.modes, Mode, "Mode(life=..., repair=...)")
        elif self.life is None or (self.repair is None and self.repairers):
            missing = "life" if self.life is None else "repair"
            raise TypeError(f"{missing} is missing; pass {missing}=Exponential(mean=1) or modes=.")

    @property
    def machines(self) -> int:
        """All the machines owned: working + spares."""
        return self.working + self.spares

    def replace(self, **changes: Any) -> "Fleet":
        """A copy with some arguments changed. New modes displace life and repair, and back."""
        fleet = changed(self, **changes)
        if (doubt := double_counting(fleet)) and not double_counting(self):
            warn(doubt)
        return fleet

    def scaled(
        self,
        *,
        life: float = 1,
        repair: float = 1,
        standby: float = 1,
        transit: float = 1,
        swap: float = 1,
    ) -> "Fleet":
        """A copy with these durations stretched by these factors.

        `repair` covers every mode, and shocks. Shifts, and the times of shocks, stay as they are.
        """
        factors = {"life": life, "repair": repair, "standby": standby}
        factors |= {"transit": transit, "swap": swap}
        factors = {name: check.positive(name, factor) for name, factor in factors.items()}
        if is_hot(self) and standby != 1:
            raise ValueError(f"standby={standby:g} cannot stretch hot spares apart; pass life=.")

        def stretched(owner: object) -> dict[str, Any]:
            parts: dict[str, Any] = {name: getattr(owner, name, None) for name in factors}
            present = [name for name in parts if isinstance(parts[name], Distribution)]
            return {name: parts[name].scaled(factors[name]) for name in present}

        changes = stretched(self)
        if self.modes:
            changes["modes"] = {
                name: dataclasses.replace(mode, **stretched(mode))
                for name, mode in self.modes.items()
            }
        if self.shocks:
            changes["shocks"] = Shocks(**arguments(self.shocks) | stretched(self.shocks))
        if self.history:
            changes["history"] = self.history.scaled(life=life, repair=repair)
        return dataclasses.replace(self, **changes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_known"}

    def __repr__(self) -> str:
        return spelled("Fleet", arguments(self))

    def __str__(self) -> str:
        return local(spoken(repr(self)))

    def _repr_html_(self) -> str:
        rows = [argument_row(*pair) for pair in arguments(self).items() if pair[0] != "modes"]
        for name, mode in (self.modes or {}).items():
            own = [argument_row(*pair) for pair in arguments(mode).items()]
            rows += [(joined(": ", [name, key]), value) for key, value in own]
        return html_table(term("Fleet"), rows)


_ARGUMENTS = [field.name for field in dataclasses.fields(Fleet) if field.compare]


def changed(fleet: Fleet, **changes: Any) -> Fleet:
    """As `Fleet.replace`, without its warning."""
    if unknown := [name for name in changes if name not in _ARGUMENTS]:
        raise TypeError(f"A Fleet has no {unknown[0]}=; pass any of {', '.join(_ARGUMENTS)}.")
    if changes.get("modes") is not None:
        changes = {"life": None, "repair": None, "history": None} | changes
    elif changes.get("life") is not None and changes.get("repair") is not None:
        changes = {"modes": None, "history": None} | changes
    if changes.get("repair", fleet.repair) is not fleet.repair:  # no longer the logged downtime
        changes["_origin"] = fleet._origin._replace(most_down=0)
    return dataclasses.replace(fleet, **changes)


def double_counting(fleet: Fleet) -> str:
    """The warning for a fleet that adds waits of its own to logged downtime; else empty."""
    most = fleet._origin.most_down
    if not (0 < fleet.repairers < most or (most and fleet.shifts and fleet.shifts.share < 1)):
        return ""
    return say(
        "Logged downtime includes any wait for a repairer, and up to {most:,} machines were down "
        "at once. As the repair time of a fleet with fewer repairers, or with shifts, it counts "
        "the queue twice. Pass repair_started= to read_log, or repair= with the hands-on time.",
        most=most,
    )


def check_shifts(shifts: Any, time_unit: str | None) -> None:
    check.kind("shifts", shifts, Shifts, "Shifts(period=24, on=[(8, 17)])")
    if shifts and len({seconds_in(shifts.unit), seconds_in(time_unit)} - {None}) > 1:
        raise ValueError(
            f"The shifts are in {shifts.unit}, but time_unit={time_unit!r}; "
            f"pass Shifts.weekly(..., unit={time_unit!r})."
        )


# What the solvers and the simulator both ask of a fleet.


def check_fleet(fleet: Any, *, needs_repairer: bool = False) -> Fleet:
    if not isinstance(fleet, Fleet):
        raise TypeError(f"fleet={check.shown(fleet)} is not a Fleet; pass Fleet(working=..., ...).")
    if needs_repairer and not fleet.repairers:
        raise ValueError(
            "repairers=0 has no long run, as every machine ends up down; "
            "pass 1 or more, or ask for time_to_crash or over_time."
        )
    return fleet


def check_down(fleet: Fleet, down: Any, *, until_crash: bool) -> int:
    """The number of machines down at time 0."""
    down = check.count("down", down)
    most, limit = (fleet.spares, "spares") if until_crash else (fleet.machines, "machines")
    if down > most:
        raise ValueError(f"down={down} is more than the fleet's {limit}; pass at most {most}.")
    return down


def _remembered(find: Callable[[Fleet], Found]) -> Callable[[Fleet], Found]:
    """A fleet never changes, so this need be worked out only once for each."""

    @wraps(find)
    def once(fleet: Fleet) -> Found:
        known = vars(fleet).setdefault("_known", {})
        if find not in known:
            known[find] = find(fleet)
        return known[find]

    return once


@_remembered
def failure_modes(fleet: Fleet) -> Mapping[str, Mode]:
    """The fleet's modes. A plain life and repair are one mode, named "failure".

    A history fleet gets its average, which serves only to judge sizes.
    """
    if fleet.modes is not None:
        return fleet.modes
    if fleet.history is not None:
        average = fleet.history.average
        return {"failure": Mode(life=average.life, repair=fleet.repair or average.repair)}
    assert fleet.life is not None
    # Only a fleet without repairers has no repair time, and it never draws one.
    return {"failure": Mode(life=fleet.life, repair=fleet.repair or Exponential(mean=1))}


@_remembered
def rules_in_force(fleet: Fleet) -> list[str]:
    """The arguments that make this more than a textbook fleet. Neutral values are left out."""
    modes = list(failure_modes(fleet).values())
    ageing = [mode for mode in modes if mode.life.constant_hazard is None]
    in_force = {
        "transit": fleet.transit and fleet.transit.expectation,
        "swap": fleet.swap and fleet.swap.expectation,
        "spare_starts": fleet.spares and fleet.spare_starts < 1,
        "shocks": fleet.shocks and fleet.shocks.chance,
        "shifts": fleet.shifts and fleet.shifts.share < 1,
        "standby": fleet.spares and is_hot(fleet),
        "age_kept": ageing and (fleet.age_kept or any(mode.age_kept for mode in modes)),
        "renews": any(x.renews == "mode" and len(ageing) > (x in ageing) for x in modes),
        "history": fleet.history,
    }
    return [name for name, matters in in_force.items() if matters]


def causes(fleet: Fleet) -> dict[str, str]:
    """Besides its modes, what else sends a machine to the workshop: by rule, the name shown."""
    names = {"standby": "standby"} if shelf_life(fleet) else {}
    in_force, shown = rules_in_force(fleet), {"shocks": "shock", "spare_starts": "failed start"}
    names |= {rule: name for rule, name in shown.items() if rule in in_force}
    for rule in names:
        while names[rule] in failure_modes(fleet):
            names[rule] += " (on the shelf)" if rule == "standby" else " (rule)"
    return names


def all_distributions(fleet: Fleet) -> list[Distribution]:
    used = [part for mode in failure_modes(fleet).values() for part in (mode.life, mode.repair)]
    rules = rules_in_force(fleet)
    others = [shelf_life(fleet), *(getattr(fleet, x) for x in ("transit", "swap") if x in rules)]
    if fleet.shocks and "shocks" in rules:
        others += [fleet.shocks.gap, fleet.shocks.repair]
    return [*used, *filter(None, others)]


def failure_rate(fleet: Fleet) -> float:
    """Roughly, the failures per unit of time while no position is empty."""
    each = sum(1 / mode.life.expectation for mode in failure_modes(fleet).values())
    each += fleet.shocks.rate * fleet.shocks.chance if fleet.shocks else 0
    rate = (fleet.machines if is_hot(fleet) else fleet.working) * each
    return rate + (fleet.spares / shelf.expectation if (shelf := shelf_life(fleet)) else 0)


@_remembered
def pooled_mode(fleet: Fleet) -> tuple[float, Distribution] | None:
    """One machine's failure rate and its repair time over all modes; None if any has memory."""
    modes = list(failure_modes(fleet).values())
    rates = [rate for mode in modes if (rate := mode.life.constant_hazard)]
    if len(rates) < len(modes) or fleet.history:
        return None
    repairs = [mode.repair for mode in modes]
    return sum(rates), repairs[0] if len(set(repairs)) == 1 else Mixture(repairs, rates)


def age_left(fleet: Fleet, mode: Mode) -> float:
    """The share of its age that a machine keeps through this mode's repair."""
    return fleet.age_kept if mode.age_kept is None else mode.age_kept


def is_hot(fleet: Fleet) -> bool:
    return isinstance(fleet.standby, str)


def shelf_life(fleet: Fleet) -> Distribution | None:
    """The life of a spare on the shelf; None if spares are cold, or hot."""
    return None if isinstance(fleet.standby, str) else fleet.standby


def shelf_rate(fleet: Fleet) -> float | None:
    """The rate at which a waiting spare wears out: 0 for cold spares, None if it ages."""
    if fleet.standby is None or not fleet.spares:
        return 0.0
    if life := shelf_life(fleet):
        return life.constant_hazard
    return pooled[0] if (pooled := pooled_mode(fleet)) else None
