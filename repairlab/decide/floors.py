"""The floors of `at_least=`: whether a fleet meets them, and why none does."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._support import checks as check
from .._support.language import say
from .._support.terms import term
from ..estimate import Estimate, describe, difference
from ..site import Model, Site, crew_size
from .answers import CRASH, MORE_IS_BETTER, ROUNDING, SURVIVAL, Answers, could_be_zero


class Verdict(NamedTuple):
    """The floors that the best estimates have `missed`, and those, met or missed, that the
    evidence leaves `unsettled`."""

    missed: list[str]
    unsettled: list[str]

    @property
    def ruled_out(self) -> bool:
        return any(name not in self.unsettled for name in self.missed)

    @property
    def settled(self) -> bool:
        return self.ruled_out or not self.unsettled


def check_floors(at_least: Any, spelling: str = "at_least[{!r}]") -> dict[str, float]:
    if at_least is None:
        return {}
    if not isinstance(at_least, Mapping):
        raise TypeError(
            f"at_least={check.shown(at_least)} names no measure; "
            'pass a dict such as {"availability": 0.99}.'
        )
    for name, floor in at_least.items():
        if name not in MORE_IS_BETTER:
            raise ValueError(
                f"at_least names {check.shown(name)}; "
                f"pass floors on any of {', '.join(MORE_IS_BETTER)}."
            )
        if check.non_negative(spelling.format(name), floor) > 1 and name != CRASH:
            raise ValueError(
                f"{spelling.format(name)}={check.shown(floor)} is over 1; "
                "pass a fraction, not a percentage."
            )
    return {name: float(floor) for name, floor in at_least.items()}


def judge(row: Answers, floors: Mapping[str, float]) -> Verdict:
    return Verdict(
        missed=[name for name, floor in floors.items() if not _meets(row, name, floor)],
        unsettled=[name for name, floor in floors.items() if not _settles(row, name, floor)],
    )


def _meets(row: Answers, measure: str, floor: float) -> bool:
    if measure not in row.values:
        return row.crash_exceeds >= floor if measure == CRASH else not floor
    value = row.values[measure]
    slack = 0 if isinstance(value, Estimate) else ROUNDING
    if measure == CRASH:
        return value >= floor * (1 - slack)
    # A value that only rounds to 1 does not meet a floor of 1.
    return row.shortfalls[measure] <= (1 - floor) * (1 + slack) or floor <= value < 1


def _settles(row: Answers, measure: str, floor: float) -> bool:
    if measure not in row.values:
        # With no repairer, every long-run share ends at 0.
        idle = measure not in (CRASH, SURVIVAL) and not crew_size(row.fleet)
        return idle or _meets(row, measure, floor)
    if measure == CRASH:
        return not could_be_zero(difference(row.values[measure], floor))
    return not could_be_zero(difference(1 - floor, row.shortfalls[measure]))


def setting(model: Model) -> str:
    spares = {x: y.spares for x, y in model.fleets.items()} if isinstance(model, Site) else None
    return f"spares={check.shown(spares or model.spares)}, repairers={crew_size(model)}"


def spell(measure: str, floor: float) -> str:
    return say("{measure} ≥ {floor:.15g}", measure=term(measure), floor=floor)


def reached(row: Answers, measure: str) -> str:
    """A value for an error message, with the digits that tell it from 1."""
    value = row.values[measure]
    if measure != CRASH and not isinstance(value, Estimate) and 1 - value < 1e-5:
        return f"1 − {row.shortfalls[measure]:.3g}"
    return describe(value, unit=row.fleet.time_unit if measure == CRASH else None)


def nothing_qualifies(rows: Sequence[Answers], floors: Mapping[str, float]) -> ValueError:
    """Names each floor that no fleet meets; or, if each is met alone, the first to conflict."""
    clauses = [
        _best_reached(rows, name, floor)
        for name, floor in floors.items()
        if not any(_meets(row, name, floor) for row in rows)
    ]
    kept: list[str] = []
    for name, floor in floors.items() if not clauses else ():
        if not (passing := [row for row in rows if _meets(row, name, floor)]):
            clauses.append(f"{' and '.join(kept)} together with {_best_reached(rows, name, floor)}")
            break
        rows, kept = passing, [*kept, spell(name, floor)]
    return ValueError(
        f"No fleet in the range meets {'; nor '.join(clauses)}. "
        "Widen spares= or repairers=, or lower the floor."
    )


def _best_reached(rows: Sequence[Answers], measure: str, floor: float) -> str:
    text = "no fleet has a value for it"
    if known := [row for row in rows if measure in row.values]:
        best = max(known, key=lambda x: (x.values[measure], -x.shortfalls.get(measure, 0)))
        text = f"the best reached is {reached(best, measure)}, at {setting(best.fleet)}"
    if open_cases := sum(not _settles(row, measure, floor) for row in rows):
        text += f"; simulation could not settle {open_cases} of the fleets"
    return f"{spell(measure, floor)} ({text})"
