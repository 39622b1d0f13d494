"""The one place that chooses a method: exact, else simulation, else rare-event simulation.

A measure that none of them can give is left out, with the reason.
"""

import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .. import exact
from .. import measures as named
from ..errors import BeyondFloatRange, NoExactSolution, SimulationTooLong
from ..estimate import Estimate, difference
from ..fleet import Fleet, check_fleet, failure_rate, pooled_mode, shelf_rate
from ..measures import MEASURES
from ..results import ExactCrash, LongRun, RareCrash, SimulatedCrash
from .effort import Effort, affordable_runs, require_small

CRASH = "mean_time_to_crash"
ALL_MEASURES = (CRASH, *MEASURES)
AVAILABILITIES = ("availability", "system_availability")
GOALS = (CRASH, *AVAILABILITIES)  # the measures of which more is better
FEWEST_RUNS = 400  # a mean to about 10%
ROUNDING = 1e-12  # exact values that differ by less than this share are equal


@dataclass
class Answers:
    """What is known of one fleet. Each measure asked for is in `values` or in `reasons`."""

    fleet: Fleet
    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    methods: dict[str, str] = field(default_factory=dict)
    # 1 − each availability, summed from the small probabilities so that no digit is lost.
    shortfalls: dict[str, float] = field(default_factory=dict)
    # What a missing mean time to crash is known to exceed.
    crash_exceeds: float = 0.0
    crash: ExactCrash | SimulatedCrash | RareCrash | None = None
    long_run: LongRun | None = None

    @property
    def method(self) -> str:
        """How the values were had: "exact", "simulation", or a method for each question."""
        if len(set(self.methods.values())) > 1:
            return "; ".join(f"{question}: {how}" for question, how in self.methods.items())
        return next(iter(self.methods.values()), "none")

    @property
    def note(self) -> str:
        """The reasons and caveats in one line, each after the measures that it concerns."""
        caveats = {name: getattr(value, "note", "") for name, value in self.values.items()}
        concerned: dict[str, list[str]] = {}
        for name, remark in (self.reasons | caveats).items():
            concerned.setdefault(remark, []).append(name)
        remarks = [
            f"{'long run' if tuple(names) == MEASURES else ', '.join(names)}: {remark}"
            for remark, names in concerned.items()
            if remark
        ]
        return "; ".join(remark.rstrip(".") for remark in remarks + self.notes)

    def minus(self, other: "Answers", measure: str) -> float:
        """This fleet's measure less the other's; NaN if either is missing or both are inf."""
        if measure not in self.values or measure not in other.values:
            return math.nan
        if measure in AVAILABILITIES:
            return difference(other.shortfalls[measure], self.shortfalls[measure])
        return difference(self.values[measure], other.values[measure])


check_measures = partial(named.check_measures, known=ALL_MEASURES, only_if_named=())


def evaluate(
    fleet: Fleet, *, measures: str | Iterable[str] | None = None, **effort: Any
) -> Answers:
    """The `measures` of one fleet (default: all). The other arguments are those of Effort."""
    return answer(check_fleet(fleet), check_measures(measures), Effort(**effort))


def answer(fleet: Fleet, measures: Sequence[str], effort: Effort) -> Answers:
    """Each measure by the best method that can give it."""
    answers = Answers(fleet)
    if CRASH in measures:
        _answer_crash(answers, effort)
    if long_run_measures := [name for name in measures if name != CRASH]:
        _answer_long_run(answers, long_run_measures, effort)
    return answers


def _answer_crash(answers: Answers, effort: Effort) -> None:
    try:
        require_small(answers.fleet, effort.max_states, crashes=True)
        answers.crash, method = exact.time_to_crash(answers.fleet), "exact"
    except BeyondFloatRange:
        answers.reasons[CRASH] = "beyond float range (over 1e308)"
        answers.crash_exceeds = sys.float_info.max
        answers.methods["time to crash"] = "exact"
        return
    except NoExactSolution:
        try:
            answers.crash = _simulate_crash(answers.fleet, effort)
        except SimulationTooLong:
            too_rare = f"too rare to simulate within max_events={effort.max_events:.3g}"
            costly = "costly to simulate; name it in measures= to try"
            answers.reasons[CRASH] = costly if effort.crash_if_cheap else too_rare
            return
        except OverflowError:  # a cycle lasts a failure or more, and under 1e-290 of them crash
            answers.reasons[CRASH] = "at the edge of float range or beyond it"
            answers.crash_exceeds = 1e280 / failure_rate(answers.fleet)
            return
        method = "rare-event simulation" if isinstance(answers.crash, RareCrash) else "simulation"
        if isinstance(answers.crash, SimulatedCrash) and answers.crash.runs < effort.runs:
            answers.notes.append(f"only {answers.crash.runs:,} runs, as crashes are rare")
    answers.values[CRASH], answers.methods["time to crash"] = answers.crash.mean, method
    answers.notes += answers.crash.notes


def _simulate_crash(fleet: Fleet, effort: Effort) -> SimulatedCrash | RareCrash:
    runs, running = effort.runs, effort.running()
    fewest = min(runs, FEWEST_RUNS)
    if effort.crash_if_cheap:
        running["max_events"] = math.ceil(effort.max_events / 25)
    # Where machines age, rare_crash does not apply.
    if effort.crash_if_cheap or pooled_mode(fleet) is None or shelf_rate(fleet) is None:
        return affordable_runs(fleet, fewest, runs, **running)
    with suppress(SimulationTooLong):
        return affordable_runs(fleet, runs, runs, **running)
    from .. import simulate

    return simulate.rare_crash(fleet, rtol=min(5 / math.sqrt(runs), 0.2), **effort.running(3))


def _answer_long_run(answers: Answers, measures: list[str], effort: Effort) -> None:
    fleet, max_events = answers.fleet, effort.max_events
    if not fleet.repairers:
        answers.reasons |= dict.fromkeys(measures, "with no repairer, every machine ends up down")
        return
    try:
        require_small(fleet, effort.max_states, crashes=False)
        result, method = exact.long_run(fleet), "exact"
        short = result.probabilities[fleet.spares + 1 :]
        empty = float(short @ np.arange(1, short.size + 1))
        answers.shortfalls = {
            "availability": empty / fleet.working,
            "system_availability": float(short.sum()),
        }
    except NoExactSolution:
        from .. import simulate

        try:
            result = simulate.long_run(fleet, failures=effort.failures, **effort.running(1))
        except (SimulationTooLong, ValueError) as refusal:  # such as for an infinite mean
            too_long = f"too long to simulate within max_events={max_events:.3g}"
            reason = too_long if isinstance(refusal, SimulationTooLong) else str(refusal)
            answers.reasons |= dict.fromkeys(measures, reason)
            return
        method = "simulation"
        answers.shortfalls = {name: linear(getattr(result, name), -1, 1) for name in AVAILABILITIES}
    answers.long_run, answers.methods["long run"] = result, method
    answers.values |= {name: getattr(result, name) for name in measures}
    answers.notes += result.notes


def linear(value: float, factor: float, offset: float = 0.0) -> float:
    """offset + factor × value, which keeps the error of an Estimate."""
    if not factor:
        return offset
    if not isinstance(value, Estimate):
        return offset + factor * value
    stderr = abs(factor) * value.stderr
    return Estimate(offset + factor * value, stderr, dof=value.dof, note=value.note)
