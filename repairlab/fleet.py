"""The model: machines at work, spares on a shelf, and repairers who serve one queue."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ._support import checks as check
from ._support.display import html_table
from ._support.limits import MAX_MACHINES
from .distributions import Distribution, Exponential, Mixture, as_distribution

__all__ = ["Fleet", "Mode"]

SAME_TIME = 1e-12  # set durations that differ by less than this share differ only by rounding


def _as_life(name: str, value: Any) -> Distribution:
    life = as_distribution(name, value)
    if life.expectation == 0:
        raise ValueError(
            f"{name}={life!r} is always zero, so time would never pass; "
            "pass a distribution with a positive mean."
        )
    return life


@dataclass(frozen=True, kw_only=True)
class Mode:
    """One way to fail: the time until it strikes, and the time that its repair takes."""

    life: Distribution
    repair: Distribution

    def __post_init__(self) -> None:
        object.__setattr__(self, "life", _as_life("life", self.life))
        object.__setattr__(self, "repair", as_distribution("repair", self.repair))


class _Modes(Mapping[str, Mode]):
    """A mapping that cannot change, and so can be hashed, yet can be pickled."""

    def __init__(self, modes: Any) -> None:
        if not isinstance(modes, Mapping) or not modes:
            raise TypeError(
                f"modes={check.shown(modes)} names no mode; "
                'pass a dict such as {"A": Mode(life=..., repair=...)}.'
            )
        for name, mode in modes.items():
            if not isinstance(name, str) or not isinstance(mode, Mode):
                raise TypeError(
                    f"modes holds {check.shown(name)}: {check.shown(mode)}; "
                    "pass a text as each key and Mode(life=..., repair=...) as each value."
                )
        self._modes = dict(modes)

    def __getitem__(self, name: str) -> Mode:
        return self._modes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._modes)

    def __len__(self) -> int:
        return len(self._modes)

    def __hash__(self) -> int:
        return hash(frozenset(self._modes.items()))

    def __repr__(self) -> str:
        return repr(self._modes)


@dataclass(frozen=True, kw_only=True, repr=False)
class Fleet:
    """A fleet that needs `working` machines, and owns `spares` more.

    Give `life` and `repair`, or several failure `modes`. `standby` is the life of a spare on the
    shelf, where by default it cannot fail. `time_unit` only labels. docs/model.md has the rules.
    """

    working: int
    spares: int = 0
    repairers: int = 1
    life: Distribution | None = None
    repair: Distribution | None = None
    modes: Mapping[str, Mode] | None = None
    standby: Distribution | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["working"] = check.count("working", self.working, least=1, most=MAX_MACHINES)
        fields["spares"] = check.count("spares", self.spares, most=MAX_MACHINES - self.working)
        fields["repairers"] = check.count("repairers", self.repairers, most=MAX_MACHINES)
        if self.modes is not None:
            if self.life is not None or self.repair is not None:
                raise ValueError("modes= replaces life= and repair=; pass one or the other.")
            fields["modes"] = _Modes(self.modes)
        elif self.life is None or (self.repair is None and self.repairers):
            missing = "life" if self.life is None else "repair"
            raise TypeError(f"{missing} is missing; pass {missing}=Exponential(mean=1) or modes=.")
        for name in ("life", "repair", "standby"):
            if fields[name] is not None:
                convert = as_distribution if name == "repair" else _as_life
                fields[name] = convert(name, fields[name])
        if self.time_unit is not None and not isinstance(self.time_unit, str):
            raise TypeError(
                f'time_unit={check.shown(self.time_unit)} is no label; pass a text such as "hours".'
            )

    @property
    def machines(self) -> int:
        """All the machines owned: working + spares."""
        return self.working + self.spares

    def replace(self, **changes: Any) -> "Fleet":
        """A copy with some arguments changed. New modes displace life and repair, and back."""
        names = [field.name for field in dataclasses.fields(self)]
        if unknown := [name for name in changes if name not in names]:
            raise TypeError(f"A Fleet has no {unknown[0]}=; pass any of {', '.join(names)}.")
        if changes.get("modes") is not None:
            changes = {"life": None, "repair": None} | changes
        elif changes.get("life") is not None and changes.get("repair") is not None:
            changes = {"modes": None} | changes
        return dataclasses.replace(self, **changes)

    def scaled(self, *, life: float = 1, repair: float = 1, standby: float = 1) -> "Fleet":
        """A copy with lives, repair times and shelf lives stretched by these factors."""
        factors = {"life": life, "repair": repair, "standby": standby}
        factors = {name: check.positive(name, factor) for name, factor in factors.items()}

        def stretched(owner: object) -> dict[str, Any]:
            present = [name for name in factors if getattr(owner, name, None) is not None]
            return {name: getattr(owner, name).scaled(factors[name]) for name in present}

        modes = self.modes and {name: Mode(**stretched(mode)) for name, mode in self.modes.items()}
        return dataclasses.replace(self, modes=modes, **stretched(self))

    def _given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def __repr__(self) -> str:
        return f"Fleet({', '.join(f'{name}={value!r}' for name, value in self._given().items())})"

    def _repr_html_(self) -> str:
        rows = [(name, str(value)) for name, value in self._given().items() if name != "modes"]
        for name, mode in (self.modes or {}).items():
            rows += [(f"{name}: life", repr(mode.life)), (f"{name}: repair", repr(mode.repair))]
        return html_table("Fleet", rows)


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


def failure_modes(fleet: Fleet) -> Mapping[str, Mode]:
    """The fleet's modes. A plain life and repair are one mode, named "failure"."""
    if fleet.modes is not None:
        return fleet.modes
    assert fleet.life is not None
    # Only a fleet without repairers has no repair time, and it never draws one.
    return {"failure": Mode(life=fleet.life, repair=fleet.repair or Exponential(mean=1))}


def all_distributions(fleet: Fleet) -> list[Distribution]:
    used = [part for mode in failure_modes(fleet).values() for part in (mode.life, mode.repair)]
    return used if fleet.standby is None else [*used, fleet.standby]


def failure_rate(fleet: Fleet) -> float:
    """Roughly, the failures per unit of time while no position is empty."""
    rate = fleet.working * sum(1 / mode.life.expectation for mode in failure_modes(fleet).values())
    return rate + (fleet.spares / fleet.standby.expectation if fleet.standby else 0)


def pooled_mode(fleet: Fleet) -> tuple[float, Distribution] | None:
    """One machine's failure rate and its repair time over all modes; None if any life ages."""
    modes = list(failure_modes(fleet).values())
    rates = [rate for mode in modes if (rate := mode.life.constant_hazard)]
    if len(rates) < len(modes):
        return None
    repairs = [mode.repair for mode in modes]
    return sum(rates), repairs[0] if len(set(repairs)) == 1 else Mixture(repairs, rates)


def shelf_rate(fleet: Fleet) -> float | None:
    """A shelved spare's failure rate: 0 for cold spares, None if it ages there."""
    return 0.0 if fleet.standby is None or not fleet.spares else fleet.standby.constant_hazard
