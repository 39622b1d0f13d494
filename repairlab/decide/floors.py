"""The floors of `at_least=`: whether a fleet meets them, and why none does."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support import checks as check
from .._support.language import say
from .._support.terms import term
from ..errors import SimulationTooLong
from ..estimate import Estimate, describe, difference
from ..measures import MEASURES, NAMED_MEASURES
from ..site import Model, Site, crew_size
from .answers import CRASH, MORE_IS_BETTER, ROUNDING, Answers, Question, answer, could_be_zero
from .effort import Effort


class Verdict(NamedTuple):
    """Whether the best estimate meets a floor, and whether the evidence settles that."""

    met: bool
    settled: bool = True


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


def answer_with_floor(
    fleet: Model, question: Question, effort: Effort, *, crash_floor: float
) -> Answers:
    """`answer`; and where the crash is too rare to simulate, a test against its floor.

    Runs stopped at a horizon H estimate E[min(T, H)], which is at most E[T].
    """
    answers = answer(fleet, question, effort)
    if CRASH not in answers.reasons or answers.crash_exceeds >= crash_floor:
        return answers
    from .. import simulate

    for attempt, (runs, floors) in enumerate(((16, 2), (200, 8))):
        horizon, running = min(floors * crash_floor, 1e308), effort.running(4, attempt)
        try:
            sample = simulate.time_to_crash(fleet, runs=runs, horizon=horizon, **running)
        except SimulationTooLong:
            break
        lengths = np.minimum(sample.times / crash_floor, floors)
        if (
            Estimate(lengths.mean(), lengths.std(ddof=1) / math.sqrt(runs), dof=runs - 1).ci()[0]
            > 1
        ):
            answers.crash_exceeds = crash_floor
            answers.reasons[CRASH] = say(
                "{reason}, but runs stopped at a horizon put it above the floor",
                reason=answers.reasons[CRASH],
            )
            break
    return answers


def judge(row: Answers, measure: str, floor: float) -> Verdict:
    if measure not in row.values:
        if measure == CRASH:
            return Verdict(*[row.crash_exceeds >= floor] * 2)
        # With no repairer, every long-run share ends at 0.
        idle = measure in (*MEASURES, *NAMED_MEASURES) and not crew_size(row.fleet)
        return Verdict(not floor, settled=not floor or idle)
    value = row.values[measure]
    if isinstance(value, Estimate):
        if measure == CRASH:
            margin = difference(value, floor)
        else:
            margin = difference(1 - floor, row.shortfalls[measure])
        return Verdict(margin >= 0 or floor <= value < 1, settled=not could_be_zero(margin))
    if measure == CRASH:
        return Verdict(value >= floor * (1 - ROUNDING))
    # A value that only rounds to 1 does not meet a floor of 1.
    by_shortfall = row.shortfalls[measure] <= (1 - floor) * (1 + ROUNDING)
    return Verdict(by_shortfall or floor <= value < 1)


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
    missed = [x for x in floors if not any(judge(row, x, floors[x]).met for row in rows)]
    clauses = [_best_reached(rows, name, floors[name]) for name in missed]
    left, kept = list(rows), list[str]()
    for name, floor in floors.items() if not missed else ():
        if not (passing := [row for row in left if judge(row, name, floor).met]):
            clauses.append(f"{' and '.join(kept)} together with {_best_reached(left, name, floor)}")
            break
        left, kept = passing, [*kept, spell(name, floor)]
    return ValueError(
        f"No fleet in the range meets {'; nor '.join(clauses)}. "
        "Widen spares= or repairers=, or lower the floor."
    )


def _best_reached(rows: Sequence[Answers], measure: str, floor: float) -> str:
    text = "no fleet has a value for it"
    if known := [row for row in rows if measure in row.values]:
        best = max(known, key=lambda x: (x.values[measure], -x.shortfalls.get(measure, 0)))
        text = f"the best reached is {reached(best, measure)}, at {setting(best.fleet)}"
    if open_cases := sum(not judge(row, measure, floor).settled for row in rows):
        text += f"; simulation could not settle {open_cases} of the fleets"
    return f"{spell(measure, floor)} ({text})"
