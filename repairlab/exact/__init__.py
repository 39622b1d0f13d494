"""Exact answers. Each function picks the cheapest method that covers the fleet or site, or raises
NoExactSolution; none approximates. docs/methods.md says which fleet gets which method.

The laundry, like any plain fleet with exponential lives and repairs, needs only birth_death.py and
`long_run_from` in steady.py. The rest of the folder serves other fleets:

    choice, conditions                   which method answers what
    embedded                             one repairer, and any repair time
    phase_chain, phases                  lives and repairs made of exponential phases
    first_failure, order                 crashes that no repair can prevent
    insensitive, renewal, by_mode        long runs that depend only on means
    independent, product_form            sites that need no chain
    workshop, workshop_chain, stock, crew    the general chain, for rules and shared crews
    levels, sweeps                       where a chain spends its time
    transient, uniformization, leaping, periodic, interval    a chain at given times
    quadrature, sums, answers            integrals, convolutions and refusals
"""

import dataclasses
import math
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks as check
from ..caveats import caveats
from ..errors import NoExactSolution
from ..fleet import Fleet, pooled_mode, rules_in_force
from ..measures import MEASURES, SHARES
from ..results import ExactCrash, ExactInterval, LongRun
from ..site import Model, check_model, check_start, members
from . import birth_death, by_mode, choice, interval, renewal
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

_MOST = {name: 1.0 if name in SHARES else math.inf for name in MEASURES}


def time_to_crash(fleet: Model, *, down: Any = 0, ages: Any = None) -> ExactCrash:
    """The time until more machines are down than there are spares, in any fleet of a site.

    At time 0 `down` machines are down, and those running have these `ages`, or are new. The mean
    is inf for a fleet that can never crash. One past float range raises BeyondFloatRange.
    """
    starts = check_start(check_model(fleet), down, ages, until_crash=True)
    try:
        if rates := birth_death.rates_of(fleet, crashes=True):
            crash = birth_death.time_to_crash(rates, starts[0].down)
        else:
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
    rates = birth_death.rates_of(check_model(fleet, needs_repairer=True), crashes=False)
    for each in () if rates else members(fleet).values():
        renewal.require_long_run(each)
    with advising("Call simulate.long_run."):
        result = birth_death.long_run(rates) if rates else choice.long_run(fleet)
        for run in (result, *result.fleets.values()):
            for name, most in _MOST.items():
                possible(name, getattr(run, name), most)
    by_mode.prepare(result)
    return result


def over_time(fleet: Model, times: ArrayLike, *, down: Any = 0, ages: Any = None) -> pd.DataFrame:
    """The expected availability, system availability and utilization, a row for each time.

    At time 0 `down` machines are down, with their repairs just begun. Those running have these
    `ages`, or are new.
    """
    starts = check_start(check_model(fleet), down, ages, until_crash=False)
    grid = check.time_grid(times)
    with advising("Call simulate.over_time."):
        shares = possible("a share", choice.over_time(fleet, grid, starts), 1)
    table = pd.DataFrame(shares, pd.Index(grid, name="time"), list(SHARES))
    if notes := caveats(fleet):
        table.attrs["notes"] = tuple(notes)
    return table


def interval_availability(
    fleet: Model, horizon: float, *, down: Any = 0, ages: Any = None
) -> ExactInterval:
    """The share of the time from 0 to `horizon` with every position filled, and its distribution.

    `down` and `ages` give the start, as in `over_time`.
    """
    starts = check_start(check_model(fleet), down, ages, until_crash=False)
    horizon = check.positive("horizon", horizon)
    with advising("Call simulate.interval_availability."):
        chain, shares = choice.shares_by_state(fleet, starts)
        law = interval.ShareLaw(chain, shares[:, SHARES.index("system_availability")], horizon)
    return ExactInterval(
        fleet=fleet, method=interval.METHOD, horizon=horizon, mean=law.mean, _law=law
    )


def _suits_rare_crash(model: Model) -> bool:
    if not isinstance(model, Fleet) or {"swap", "shifts"} & set(rules_in_force(model)):
        return False
    return bool(model.repairers and model.spares and pooled_mode(model))
