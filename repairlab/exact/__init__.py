"""Exact answers. Each function picks the cheapest method that covers the fleet, or raises
NoExactSolution; none approximates. docs/methods.md says which fleet gets which method."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks as check
from .._support.checks import Floats
from ..errors import BeyondFloatRange, NoExactSolution
from ..fleet import (
    SAME_TIME,
    Fleet,
    failure_modes,
    pooled_mode,
    rules_in_force,
    shelf_rate,
)
from ..measures import SHARES, measures_by_state
from ..results import ExactCrash, LongRun
from ..site import Model, Site, Start, check_model, check_start
from . import birth_death, embedded, first_failure, insensitive, phase_type
from .answers import advising
from .birth_death import Rates
from .phase_chain import PhaseChain
from .transient import Transient

__all__ = ["long_run", "over_time", "time_to_crash"]

Answer = TypeVar("Answer")


def time_to_crash(fleet: Model, *, down: Any = 0, ages: Any = None) -> ExactCrash:
    """The time until a failure first finds the shelf empty, from `down` machines down.

    The mean is inf for a fleet that can never crash. One past float range raises BeyondFloatRange.
    """
    starts = check_start(check_model(fleet), down, ages, until_crash=True)
    with advising("Call simulate.time_to_crash."):
        fleet, down = _textbook(fleet, starts[0]), starts[0].down
    crew = min(fleet.repairers, fleet.spares)  # no more are ever busy before the crash
    pooled = pooled_mode(fleet)
    rare = ", or simulate.rare_crash if crashes are rare" if pooled and crew else ""
    with advising(f"Call simulate.time_to_crash{rare}."):
        if crew and _never_crashes(fleet, down):
            return first_failure.never(fleet, down)
        shelf = _shelf(fleet)
        if rates := _exponential(fleet, crew):
            return birth_death.time_to_crash(rates, down)
        if not fleet.spares:
            return first_failure.time_to_crash(fleet)
        methods = [lambda: phase_type.time_to_crash(PhaseChain(fleet, shelf, crashes=True), down)]
        if pooled and crew == 1:
            rising, law = Rates(fleet, pooled[0], shelf, 0.0), None
            with suppress(NoExactSolution):
                law = phase_type.law(PhaseChain(fleet, shelf, crashes=True), down)
            methods.insert(0, lambda: embedded.time_to_crash(rising, pooled[1], down, law))
        elif fleet.working == 1 and not crew and not shelf:
            methods.append(lambda: first_failure.lives_in_turn(fleet, down))
        return _first_to_answer(fleet, methods)


def long_run(fleet: Model) -> LongRun:
    """How the fleet does forever: every measure, and the share of time with each number down."""
    with advising("Call simulate.long_run."):
        fleet = _textbook(check_model(fleet, needs_repairer=True), Start())
    if any(mode.repair.expectation == math.inf for mode in failure_modes(fleet).values()):
        raise NoExactSolution(
            "The mean repair time is infinite, so the fleet has no long run; "
            "pass a repair with a finite mean, or call simulate.over_time."
        )
    with advising("Call simulate.long_run."):
        shelf = _shelf(fleet)
        if rates := _exponential(fleet, fleet.repairers):
            return birth_death.long_run(rates)
        if insensitive.covers(fleet):
            return insensitive.long_run(fleet, shelf)
        methods = [lambda: phase_type.long_run(PhaseChain(fleet, shelf, crashes=False))]
        if fleet.repairers == 1 and (pooled := pooled_mode(fleet)):
            rising = Rates(fleet, pooled[0], shelf, 0.0)
            methods.insert(0, lambda: embedded.long_run(rising, pooled[1]))
        return _first_to_answer(fleet, methods)


def over_time(fleet: Model, times: ArrayLike, *, down: Any = 0, ages: Any = None) -> pd.DataFrame:
    """The expected availability, system availability and utilization, a row for each time.

    At time 0 `down` machines are down, with their repairs just begun, and the rest are new.
    """
    starts = check_start(check_model(fleet), down, ages, until_crash=False)
    grid = check.time_grid(times)
    with advising("Call simulate.over_time."):
        fleet, down = _textbook(fleet, starts[0]), starts[0].down
        apart = not fleet.spares and not 0 < fleet.repairers < fleet.working
        shares = (_machine_by_machine if apart else _by_chain)(fleet, grid, down)
    return pd.DataFrame(shares.clip(0, 1), pd.Index(grid, name="time"), list(SHARES))


def _textbook(model: Model, start: Start) -> Fleet:
    if isinstance(model, Site):
        raise NoExactSolution("no method covers a Site")
    if rules := rules_in_force(model) + ["ages"] * bool(start.ages):
        raise NoExactSolution(f"no method covers {', '.join(f'{rule}=' for rule in rules)}")
    return model


def _by_chain(fleet: Fleet, times: Floats, down: int) -> Floats:
    shelf = _shelf(fleet)
    if rates := _exponential(fleet, fleet.repairers):
        chain, levels = birth_death.endless_chain(rates, down)
    else:
        phases = PhaseChain(fleet, shelf, crashes=False)
        chain, levels = phases.build(down), phases.levels
    by_state = measures_by_state(fleet, levels)
    return Transient(chain, np.column_stack([by_state[name] for name in SHARES])).expected(times)


def _machine_by_machine(fleet: Fleet, times: Floats, down: int) -> Floats:
    """With no spares and no queue, the machines are independent."""
    running, all_running, busy = shares = np.outer([0.0, 1.0, 0.0], np.ones(times.size))
    for starts_down, count in enumerate([fleet.working - down, down]):
        if count and fleet.repairers:
            up, _, in_repair = _by_chain(
                fleet.replace(working=1, repairers=1), times, starts_down
            ).T
            busy += in_repair * (count / fleet.repairers)
        else:
            up = (1 - starts_down) * first_failure.FirstFailure(fleet, 1).sf(times) if count else 1
        running += up * (count / fleet.working)
        all_running *= up**count
    return shares.T


def _shelf(fleet: Fleet) -> float:
    if (rate := shelf_rate(fleet)) is None:
        raise NoExactSolution(f"spares age on the shelf, as standby={fleet.standby!r} has memory")
    return rate


def _exponential(fleet: Fleet, crew: int) -> Rates | None:
    """The rates, if nothing that matters has memory. Without a crew, repairs do not matter."""
    if (pooled := pooled_mode(fleet)) and (pooled[1].constant_hazard or not crew):
        return Rates(fleet, pooled[0], _shelf(fleet), pooled[1].constant_hazard or 0.0)
    return None


def _never_crashes(fleet: Fleet, down: int) -> bool:
    """Whether repairs take no time, or each position is always mended before it can fail again."""
    modes = failure_modes(fleet).values()
    if not any(mode.repair.expectation for mode in modes):
        return True
    if down or fleet.standby or fleet.spares < fleet.working or pooled_mode(fleet):
        return False
    rounds = math.ceil(fleet.working / fleet.repairers)
    longest = rounds * max(mode.repair.quantile(1) for mode in modes) * (1 - SAME_TIME)
    return longest < math.inf and all(mode.life.quantile(0) >= longest for mode in modes)


def _first_to_answer(fleet: Fleet, methods: list[Callable[[], Answer]]) -> Answer:
    reasons = []
    for method in methods:
        try:
            return method()
        except BeyondFloatRange:
            raise
        except NoExactSolution as refusal:
            reasons.append(str(refusal))
    if len(methods) == 1:
        lacks = "repairers=1" if pooled_mode(fleet) else "exponential lives"
        reasons.append(f"the embedded chain needs {lacks}")
    raise NoExactSolution(", and ".join(reasons))
