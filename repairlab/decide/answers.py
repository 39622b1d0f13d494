"""The one place that chooses a method: exact, else simulation, else rare-event simulation.

A measure that none of them can give is left out, with the reason.
"""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import exact
from .._support import checks as check
from .._support.language import joined, say
from .._support.terms import terms
from ..caveats import caveats
from ..errors import BeyondFloatRange, NoExactSolution, SimulationTooLong
from ..estimate import Estimate, difference
from ..fleet import Fleet, pooled_mode, shelf_rate
from ..measures import MEASURES, NAMED_MEASURES, check_measures
from ..results import ExactCrash, LongRun, RareCrash, SimulatedCrash
from ..site import Model, check_model, members
from .effort import Effort, affordable_runs, failure_rate

CRASH, SPREAD, SURVIVAL = "mean_time_to_crash", "std_time_to_crash", "survival"
ALL_MEASURES = (CRASH, *MEASURES)
ONLY_IF_NAMED = (SPREAD, SURVIVAL, *NAMED_MEASURES)
AVAILABILITIES = ("availability", "system_availability")
GOALS = (CRASH, *AVAILABILITIES)
MORE_IS_BETTER = (*GOALS, SURVIVAL, "fill_rate", "served_at_once")
FEWEST_RUNS = 400  # a mean to about 10%
FEW_CRASHES = 30  # within a horizon; a chance that rests on fewer is a rare event
ROUNDING = 1e-12  # exact values that differ by less than this share are equal

EXACT, SIMULATION, RARE_EVENT = say("exact"), say("simulation"), say("rare-event simulation")
TIME_TO_CRASH, LONG_RUN = say("time to crash"), say("long run")


class Question(NamedTuple):
    """The `measures` asked for, the `horizon` of survival, the `floors` that some are to meet,
    and whether to split repairs by mode."""

    measures: tuple[str, ...]
    horizon: float | None = None
    floors: Mapping[str, float] = {}
    by_mode: bool = False


def ask(measures: Any, horizon: Any = None, *, also: Iterable[str] = ()) -> Question:
    """The checked question. A horizon adds survival to the measures, and so do those in `also`."""
    names = [*check_measures(measures, ALL_MEASURES, only_if_named=ONLY_IF_NAMED), *also]
    if horizon is not None:
        horizon = check.positive("horizon", horizon)
        names.append(SURVIVAL)
    elif SURVIVAL in names:
        raise ValueError("survival is the chance of no crash by some time; pass it as horizon=.")
    return Question(check_measures(names, ALL_MEASURES, only_if_named=ONLY_IF_NAMED), horizon)


@dataclass(eq=False)
class Answers:
    """What is known of one fleet. Each measure asked for is in `values` or in `reasons`."""

    fleet: Any  # a Fleet or a Site
    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    methods: dict[str, str] = field(default_factory=dict)
    # 1 − each share, summed from the small probabilities so that no digit is lost.
    shortfalls: dict[str, float] = field(default_factory=dict)
    # What a missing mean time to crash is known to exceed.
    crash_exceeds: float = 0.0
    crash: ExactCrash | SimulatedCrash | RareCrash | None = None
    long_run: LongRun | None = None
    # Once it is priced: its cost, NaN if that cannot be had, and the parts by their names in Costs.
    cost: float = math.nan
    breakdown: dict[str, float] = field(default_factory=dict)

    @property
    def method(self) -> str:
        """How the values were had: "exact", "simulation", or a method for each question."""
        return one_method(self.methods)

    @property
    def remarks(self) -> list[str]:
        """The reasons and doubts, each after the measures that it concerns; then the notes."""
        doubts = {name: x.note for name, x in self.values.items() if isinstance(x, Estimate)}
        concerned: dict[str, list[str]] = {}
        for name, remark in (self.reasons | doubts).items():
            concerned.setdefault(remark, []).append(name)
        remarks = [
            labelled(LONG_RUN if tuple(names) == MEASURES else terms(names), remark)
            for remark, names in concerned.items()
            if remark
        ]
        return list(dict.fromkeys(remarks + self.notes))

    @property
    def note(self) -> str:
        return one_line(self.remarks)

    def minus(self, other: "Answers", measure: str) -> float:
        """This fleet's measure less the other's; NaN if either is missing or both are inf."""
        if measure not in self.values or measure not in other.values:
            return math.nan
        if measure in self.shortfalls:
            return difference(other.shortfalls[measure], self.shortfalls[measure])
        return difference(self.values[measure], other.values[measure])


def labelled(label: str, text: str) -> str:
    return say("{label}: {text}", label=label, text=text)


def one_line(remarks: Iterable[str]) -> str:
    return "; ".join(remark.rstrip(".") for remark in remarks)


def one_method(methods: dict[str, str]) -> str:
    if len(set(methods.values())) > 1:
        return joined("; ", [labelled(*pair) for pair in methods.items()])
    return next(iter(methods.values()), say("none"))


def method_of_choice(best: Answers, rivals: Sequence[Answers]) -> str:
    """The method of a fleet that was chosen among others. If they were simulated, so was that."""
    simulated = {x for row in rivals for x, how in row.methods.items() if how != EXACT}
    partly = {x: say("partly simulated") for x in simulated if best.methods.get(x, EXACT) == EXACT}
    return one_method(best.methods | dict(sorted(partly.items())))


def evaluate(
    fleet: Model,
    *,
    measures: str | Iterable[str] | None = None,
    horizon: float | None = None,
    **effort: Any,
) -> Answers:
    """The `measures` of one fleet (default: all). The other arguments are those of Effort."""
    return answer(check_model(fleet), ask(measures, horizon), Effort(**effort).checked())


def answer(fleet: Model, question: Question, effort: Effort) -> Answers:
    """Each measure by the best method that can give it."""
    answers, asked = Answers(fleet), question.measures
    if of_crash := [name for name in asked if name in (CRASH, SPREAD, SURVIVAL)]:
        _answer_crash(answers, of_crash, question.horizon, effort)
    if CRASH in answers.reasons and answers.crash_exceeds < question.floors.get(CRASH, 0):
        _test_crash_floor(answers, question.floors[CRASH], effort)
    if of_long_run := [name for name in asked if name not in of_crash]:
        _answer_long_run(answers, of_long_run, question.by_mode, effort)
    if answers.crash is answers.long_run is None:  # a result would have brought them
        answers.notes += caveats(fleet)
    return answers


def _answer_crash(
    answers: Answers, asked: list[str], horizon: float | None, effort: Effort
) -> None:
    fleet, moments = answers.fleet, [name for name in asked if name != SURVIVAL]
    try:
        effort.require_small(fleet, crashes=True)
        crash = exact.time_to_crash(fleet)
    except BeyondFloatRange:
        answers.reasons |= dict.fromkeys(moments, say("beyond float range (over 1e308)"))
        answers.crash_exceeds, answers.methods[TIME_TO_CRASH] = sys.float_info.max, EXACT
        if horizon and _starts_afresh(fleet):  # an early crash is then no likelier than a late one
            answers.shortfalls[SURVIVAL] = horizon / sys.float_info.max
            answers.values[SURVIVAL] = 1 - answers.shortfalls[SURVIVAL]
    except NoExactSolution:
        if moments:
            _simulate_moments(answers, moments, effort)
    else:
        _take_crash(answers, crash, moments)
        answers.methods |= {TIME_TO_CRASH: EXACT} if moments else {}
        if horizon:
            with suppress(NoExactSolution):
                chance = answers.shortfalls[SURVIVAL] = crash.cdf(horizon)
                answers.values[SURVIVAL] = 1 - chance if chance < 0.5 else crash.sf(horizon)
                answers.methods[SURVIVAL] = EXACT
    if horizon and SURVIVAL not in answers.values:
        _simulate_survival(answers, horizon, effort)


def _take_crash(answers: Answers, crash: Any, moments: list[str]) -> None:
    answers.crash = crash
    answers.notes += crash.notes
    answers.values |= {name: crash.mean if name == CRASH else crash.std for name in moments}


def _starts_afresh(model: Model) -> bool:
    """Whether no machine ages, at work or on the shelf."""
    return all(pooled_mode(x) and shelf_rate(x) is not None for x in members(model).values())


def _simulate_moments(answers: Answers, moments: list[str], effort: Effort) -> None:
    too_rare = say("too rare to simulate within max_events={events:.3g}", events=effort.max_events)
    try:
        crash = _simulate_crash(answers.fleet, effort)
    except SimulationTooLong:
        costly = say("costly to simulate; name it in measures= to try")
        answers.reasons |= dict.fromkeys(moments, costly if effort.crash_if_cheap else too_rare)
        return
    except OverflowError:  # a cycle lasts a failure or more, and under 1e-290 of them crash
        answers.reasons |= dict.fromkeys(moments, say("at the edge of float range or beyond it"))
        answers.crash_exceeds = 1e280 / failure_rate(answers.fleet)
        return
    rare = isinstance(crash, RareCrash)
    if rare and SPREAD in moments:
        moments.remove(SPREAD)
        answers.reasons[SPREAD] = too_rare
    if isinstance(crash, SimulatedCrash) and crash.runs < effort.runs:
        answers.notes.append(say("only {runs:,} runs, as crashes are rare", runs=crash.runs))
    answers.methods[TIME_TO_CRASH] = RARE_EVENT if rare else SIMULATION
    _take_crash(answers, crash, moments)


def _too_long(effort: Effort) -> str:
    return say("too long to simulate within max_events={events:.3g}", events=effort.max_events)


def _simulate_crash(fleet: Model, effort: Effort) -> SimulatedCrash | RareCrash:
    if effort.crash_if_cheap:
        effort = effort._replace(max_events=math.ceil(effort.max_events / 25))
    elif _starts_afresh(fleet):
        with suppress(SimulationTooLong):
            return affordable_runs(fleet, effort.runs, effort)
        if rare := _rare_crash(fleet, effort.branch(3)):
            return rare
    return affordable_runs(fleet, min(effort.runs, FEWEST_RUNS), effort)


def _rare_crash(fleet: Model, effort: Effort, horizon: float | None = None) -> Any:
    """None where rare_crash refuses the fleet or one of its rules."""
    from .. import simulate

    rtol = min(5 / math.sqrt(effort.runs), 0.2)
    with suppress(ValueError):
        return simulate.rare_crash(fleet, rtol=rtol, horizon=horizon, **effort.running())


def _test_crash_floor(answers: Answers, floor: float, effort: Effort) -> None:
    """Where the crash is too rare to simulate, its mean may yet be shown to pass a floor.

    Runs stopped at a horizon H estimate E[min(T, H)], which is at most E[T].
    """
    from .. import simulate

    for attempt, (runs, floors) in enumerate(((16, 2), (200, 8))):
        horizon, running = min(floors * floor, 1e308), effort.running(4, attempt)
        try:
            sample = simulate.time_to_crash(answers.fleet, runs=runs, horizon=horizon, **running)
        except SimulationTooLong:
            return
        lengths = np.minimum(sample.times / floor, floors)
        mean = Estimate(lengths.mean(), lengths.std(ddof=1) / math.sqrt(runs), dof=runs - 1)
        if mean.ci()[0] > 1:
            answers.crash_exceeds = floor
            answers.reasons[CRASH] = say(
                "{reason}, but runs stopped at a horizon put it above the floor",
                reason=answers.reasons[CRASH],
            )
            return


def _simulate_survival(answers: Answers, horizon: float, effort: Effort) -> None:
    from .. import simulate

    fleet, sample, method, running = answers.fleet, answers.crash, SIMULATION, effort.running(6)
    if not isinstance(sample, SimulatedCrash) or sample.runs < effort.runs:
        for runs in dict.fromkeys([effort.runs, min(effort.runs, FEWEST_RUNS)]):
            with suppress(SimulationTooLong):
                sample = simulate.time_to_crash(fleet, runs=runs, horizon=horizon, **running)
                break
    chance = sample.cdf(horizon) if isinstance(sample, SimulatedCrash) else None
    if chance is None or chance * effort.runs < FEW_CRASHES:
        with suppress(SimulationTooLong, OverflowError):
            if rare := _rare_crash(fleet, effort.branch(7), horizon):
                chance, method = rare.chance, RARE_EVENT
                answers.notes += rare.notes
    if chance is None:
        answers.reasons[SURVIVAL] = _too_long(effort)
        return
    answers.shortfalls[SURVIVAL], answers.values[SURVIVAL] = chance, linear(chance, -1, 1)
    answers.methods[SURVIVAL] = method


def _answer_long_run(answers: Answers, asked: list[str], by_mode: bool, effort: Effort) -> None:
    fleet = answers.fleet
    if not all(member.repairers for member in members(fleet).values()):
        answers.reasons |= dict.fromkeys(asked, say("with no repairer, every machine ends up down"))
        return
    with suppress(NoExactSolution):
        effort.require_small(fleet, crashes=False)
        result = exact.long_run(fleet)
        if not by_mode or len(result.by_mode):
            _take_long_run(answers, result, asked, EXACT)
    if not (lacking := [name for name in asked if name not in answers.values]):
        return
    from .. import simulate

    try:
        result = simulate.long_run(fleet, failures=effort.failures, **effort.running(1))
    except (SimulationTooLong, ValueError) as refusal:  # such as for an infinite mean
        too_long = isinstance(refusal, SimulationTooLong)
        answers.reasons |= dict.fromkeys(lacking, _too_long(effort) if too_long else str(refusal))
    else:
        _take_long_run(answers, result, lacking, SIMULATION)


def _take_long_run(answers: Answers, result: LongRun, asked: list[str], method: str) -> None:
    """Those of the measures that this result has. The first result stands for the long run."""
    answers.methods[", ".join(asked) if answers.long_run else LONG_RUN] = method
    answers.long_run = answers.long_run or result
    answers.notes += result.notes
    kept = _shortfalls(result, asked) if method == EXACT else {}
    for name in asked:
        try:
            value = answers.values[name] = getattr(result, name)
        except NoExactSolution:
            continue
        if name in MORE_IS_BETTER:
            answers.shortfalls[name] = kept.get(name, linear(value, -1, 1))


def _shortfalls(result: LongRun, asked: list[str]) -> Mapping[str, float]:
    fleet = result.fleet
    if not isinstance(fleet, Fleet) or fleet.swap or "fill_rate" in asked:
        return result._further("shortfalls")
    # The same, without the work of the measures that come with them.
    short = result.probabilities[fleet.spares + 1 :]
    empty = float(short @ np.arange(1, short.size + 1))
    return {"availability": empty / fleet.working, "system_availability": float(short.sum())}


def linear(value: float, factor: float, offset: float = 0.0) -> float:
    """offset + factor × value, which keeps the error and the bounds of an Estimate."""
    if not factor:
        return offset
    if not isinstance(value, Estimate):
        return offset + factor * value
    low, high = sorted(offset + factor * end for end in value.bounds)
    stderr = abs(factor) * value.stderr
    return Estimate(
        offset + factor * value, stderr, dof=value.dof, note=value.note, bounds=(low, high)
    )


def could_be_zero(gap: float) -> bool:
    """Whether a simulated difference has zero within its 95% interval."""
    return isinstance(gap, Estimate) and gap.stderr > 0 and abs(gap) <= gap.half_width()
