"""Exact answers. Each function picks the cheapest method that covers the fleet or site, or raises
NoExactSolution; none approximates. docs/methods.md says which fleet gets which method."""

import dataclasses
import math
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks as check
from ..errors import NoExactSolution
from ..fleet import Fleet, pooled_mode, rules_in_force
from ..measures import MEASURES, SHARES
from ..results import ExactCrash, ExactInterval, LongRun
from ..site import Model, check_model, check_start, members
from . import choice, following, interval, renewal
from .answers import advising, possible
from .choice import chain_states as chain_states
from .textbook import formula, generator

__all__ = [
    "formula",
    "generator",
    "interval_availability",
    "long_run",
    "over_time",
    "time_to_crash",
]


def time_to_crash(fleet: Model, *, down: Any = 0, ages: Any = None) -> ExactCrash:
    """The time until more machines are down than there are spares, in any fleet of a site.

    At time 0 `down` machines are down, and those running have these `ages`, or are new. The mean
    is inf for a fleet that can never crash. One past float range raises BeyondFloatRange.
    """
    starts = check_start(check_model(fleet), down, ages, until_crash=True)
    try:
        crash = choice.time_to_crash(fleet, starts)
        possible("the mean", crash.mean)
        possible("the std", crash.std)
    except NoExactSolution:
        rare = ", or simulate.rare_crash if crashes are rare" if _suits_rare_crash(fleet) else ""
        with advising(f"Call simulate.time_to_crash{rare}."):
            raise
    down = starts[0].down if isinstance(fleet, Fleet) else down
    if crash.fleet is fleet and crash.down == down and ages is None:
        return crash
    return dataclasses.replace(crash, fleet=fleet, down=down, ages=ages, notes=())


def long_run(fleet: Model) -> LongRun:
    """How the fleet does forever: every measure, and the share of time with each number down."""
    for each in members(check_model(fleet, needs_repairer=True)).values():
        _require_long_run(each)
    with advising("Call simulate.long_run."):
        result = choice.long_run(fleet)
        for run in (result, *result.fleets.values()):
            for name in MEASURES:
                possible(name, getattr(run, name), 1 if name in SHARES else math.inf)
    return result


def over_time(fleet: Model, times: ArrayLike, *, down: Any = 0, ages: Any = None) -> pd.DataFrame:
    """The expected availability, system availability and utilization, a row for each time.

    At time 0 `down` machines are down, with their repairs just begun. Those running have these
    `ages`, or are new.
    """
    starts = check_start(check_model(fleet), down, ages, until_crash=False)
    grid = check.time_grid(times)
    with advising("Call simulate.over_time."):
        shares = possible("a share", following.over_time(fleet, grid, starts), 1)
    return pd.DataFrame(shares, pd.Index(grid, name="time"), list(SHARES))


def interval_availability(
    fleet: Model, horizon: float, *, down: Any = 0, ages: Any = None
) -> ExactInterval:
    """The share of the time from 0 to `horizon` with every position filled, and its distribution.

    `down` and `ages` give the start, as in `over_time`.
    """
    starts = check_start(check_model(fleet), down, ages, until_crash=False)
    horizon = check.positive("horizon", horizon)
    with advising("Call simulate.interval_availability."):
        chain, shares = following.shares_by_state(fleet, starts)
        law = interval.ShareLaw(chain, shares[:, SHARES.index("system_availability")], horizon)
    return ExactInterval(
        fleet=fleet, method=interval.METHOD, horizon=horizon, mean=law.mean, _law=law
    )


def _suits_rare_crash(model: Model) -> bool:
    if not isinstance(model, Fleet) or {"swap", "shifts"} & set(rules_in_force(model)):
        return False
    return bool(model.repairers and model.spares and pooled_mode(model))


def _require_long_run(fleet: Fleet) -> None:
    if fleet.history:
        return
    modes = (fleet.modes or {}).values()
    repairs = [fleet.repair, fleet.shocks and fleet.shocks.chance and fleet.shocks.repair]
    stops = [("repair", x) for x in (*repairs, *(mode.repair for mode in modes))]
    for name, duration in [*stops, ("transit", fleet.transit), ("swap", fleet.swap)]:
        if duration and duration.expectation == math.inf:
            raise NoExactSolution(
                f"The mean {name} time is infinite, so the fleet has no long run; "
                f"pass a {name} with a finite mean, or call simulate.over_time."
            )
    if fleet.age_kept or modes:
        renewal.require_renewal(fleet)
