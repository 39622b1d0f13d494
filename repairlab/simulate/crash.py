"""The time to crash, by independent runs."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from .._support import checks as check
from .._support.checks import Floats
from .._support.language import say
from .._support.limits import DEFAULT_MAX_EVENTS, MAX_RUNS
from .._support.seeds import SeedLike, resolve_seed
from ..crashes import has_long_tail
from ..distributions import Exponential
from ..fleet import Fleet, failure_modes, failure_rate, pooled_mode
from ..results import SimulatedCrash
from ..site import Model
from .counting import CountingPlayer, is_all_exponential
from .parallel import Runner
from .runs import BYTES_PER_RUN, EventPlayer, least_events, play_runs, require_affordable_starts
from .scenario import Scenario, as_given
from .stopping import FixedRuns, StoppingRule


def time_to_crash(
    fleet: Model,
    *,
    runs: int | None = None,
    stderr: float | None = None,
    rtol: float | None = None,
    down: int | Mapping[str, int] = 0,
    ages: Any = None,
    horizon: float | None = None,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
) -> SimulatedCrash:
    """Simulate the time until a failure finds the shelf empty.

    Give `runs` (default 10,000), or run until the mean's standard error is below `stderr`, or until
    its 95% half-width is `rtol` of it. Each run starts with `down` machines down and the others at
    these `ages` (for a site, dicts by fleet), and is censored at `horizon`.
    A request projected to pass `max_events` raises SimulationTooLong.
    """
    scenario = Scenario(fleet, down, ages, until_crash=True)
    rule, seed = _rule(fleet, runs, stderr, rtol), resolve_seed(seed)
    open_ended = isinstance(rule, StoppingRule)
    if horizon is not None:
        horizon = check.positive("horizon", horizon)
        if open_ended:
            raise ValueError(
                f"{rule.task} bounds the error of the mean, which runs censored at "
                f"horizon={horizon:g} do not give; pass runs= instead."
            )

    advice, played_as = _advice(scenario, horizon), scenario
    if twin := scenario.plain and _one_machine_twin(scenario.plain):
        played_as = Scenario(twin, scenario.starts[0].down)
    make_player: Any = partial(EventPlayer, played_as, np.array([horizon or math.inf]))
    if horizon is None and twin and is_all_exponential(twin):
        make_player = partial(CountingPlayer, twin, scenario.starts[0].down)

    parts: list[Floats] = []
    events = 0
    with Runner(workers, executor, progress, max_events) as runner:
        _require_room(runner, played_as, rule)
        if not twin:
            require_affordable_starts(runner, played_as, rule.needed, rule.task)
        most = MAX_RUNS if open_ended else int(rule.needed)
        for times, counts, unfinished in play_runs(runner, make_player, played_as, most, seed):
            if horizon is None and np.isinf(times).any():
                raise OverflowError("A time to crash is beyond float range; use a larger unit.")
            stop = rule.stop_within(times)
            parts.append(times[:stop])
            events += int(counts[:stop].sum())
            if stop:
                runner.require_events(events, rule.task, advice)
                break
            played, needed = events + unfinished, rule.least_needed
            if open_ended and not rule.runs and played > 10_000 * played_as.machines:
                # So long a wait is all but exponential: its std is no less than it has lasted.
                rate = sum(map(failure_rate, played_as.fleets))
                ratio = 1 / rtol if rtol else played / 4 / rate / (stderr or 1)
                needed = max(needed, ratio * ratio)
            task = f"{rule.runs:,} runs ended in the first {played:,} events, so {rule.task}"
            runner.require_events(least_events(played, rule.runs, needed), task, advice)
            if open_ended:
                _require_room(runner, played_as, rule)
            runner.show(max(runner.progress / rule.needed, played / runner.max_events))

    times = np.concatenate(parts)
    times.flags.writeable = False
    lives = [mode.life for x in scenario.fleets for mode in failure_modes(x).values()]
    heavy = all(life.std == math.inf for life in lives)
    note = say("Lives have infinite variance, so the mean's interval may be too narrow.")
    return SimulatedCrash(
        fleet=fleet,
        times=times,
        events=events,
        seed=seed,
        horizon=horizon,
        notes=(note,) * heavy,
        **as_given(down, ages),
    )


def _one_machine_twin(fleet: Fleet) -> Fleet | None:
    """A smaller fleet with the same time to crash, if lives are exponential.

    Until the crash all positions are filled, so they fail as one machine at n times the rate.
    """
    if (pooled := pooled_mode(fleet)) is None:
        return None
    rate, repair = pooled
    return fleet.replace(working=1, life=Exponential(rate=fleet.working * rate), repair=repair)


def _rule(fleet: Model, runs: int | None, stderr: float | None, rtol: float | None) -> FixedRuns:
    if runs is None and stderr is None and rtol is None:
        runs = 10_000
    size = check.one_of("time_to_crash", runs=runs, stderr=stderr, rtol=rtol)
    if size == "runs":
        return FixedRuns(check.count("runs", runs, least=1, most=MAX_RUNS))
    tolerance = check.fraction(size, rtol) if stderr is None else check.positive(size, stderr)
    return StoppingRule(size, tolerance, long_tailed=has_long_tail(fleet))


def _require_room(runner: Runner, scenario: Scenario, rule: FixedRuns) -> None:
    if rule.least_needed > MAX_RUNS:
        raise ValueError(
            f"{rule.task} would take at least {rule.least_needed:.3g} runs, past the limit of "
            f"{MAX_RUNS:,}; pass a larger tolerance."
        )
    runs = int(rule.least_needed)
    runner.require_memory(scenario.bytes, runs, BYTES_PER_RUN * runs, rule.task)


def _advice(scenario: Scenario, horizon: float | None) -> str:
    suits = all(pooled_mode(x) and not x.shifts for x in scenario.fleets)
    rare = ", simulate.rare_crash for the mean" if suits else ""
    limit = "a shorter horizon=" if horizon else "horizon= for the chance of a crash by a set time"
    advice = f"Use exact.time_to_crash where it applies{rare}, or {limit}"
    if any(x.history for x in scenario.fleets):
        advice = f"A history may hold nothing bad enough to crash the fleet. Use {limit}"
    return f"{advice}; or ask for less, or raise max_events."
