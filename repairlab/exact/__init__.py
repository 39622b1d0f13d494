"""Exact answers. Each function picks the cheapest method that covers the fleet, or raises
NoExactSolution; none approximates. docs/methods.md says which fleet gets which method."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _checks as check
from ..errors import NoExactSolution
from ..fleet import Fleet, check_down, check_fleet, pooled_mode, shelf_rate
from ..results import SHARES, ExactCrash, LongRun, measures_by_state
from . import _birth_death, _embedded
from ._answers import advising
from ._birth_death import Rates
from ._transient import Transient

__all__ = ["long_run", "over_time", "time_to_crash"]


def time_to_crash(fleet: Fleet, *, down: int = 0) -> ExactCrash:
    """The time until a failure first finds the shelf empty, from `down` machines down."""
    down = check_down(check_fleet(fleet), down, until_crash=True)
    with advising("Call simulate.time_to_crash."):
        pooled, shelf = pooled_mode(fleet), shelf_rate(fleet)
        if pooled and shelf is not None:
            life, repair = pooled
            crew = min(fleet.repairers, fleet.spares)
            rates = Rates(fleet, life, shelf, repair.constant_hazard or 0.0)
            if rates.repair or not crew:
                return _birth_death.time_to_crash(rates, down)
            if crew == 1:
                return _embedded.time_to_crash(rates, repair, down, None)
        raise NoExactSolution("no method covers this fleet")


def long_run(fleet: Fleet) -> LongRun:
    """How the fleet does forever."""
    check_fleet(fleet, needs_repairer=True)
    with advising("Call simulate.long_run."):
        pooled, shelf = pooled_mode(fleet), shelf_rate(fleet)
        if pooled and shelf is not None:
            life, repair = pooled
            if 0 < repair.expectation < math.inf:
                rates = Rates(fleet, life, shelf, 1 / repair.expectation)
                if repair.constant_hazard or fleet.repairers >= fleet.machines:
                    return _birth_death.long_run(rates)
                if fleet.repairers == 1:
                    return _embedded.long_run(rates, repair)
        raise NoExactSolution("no method covers this fleet")


def over_time(fleet: Fleet, times: ArrayLike, *, down: int = 0) -> pd.DataFrame:
    """The expected availability, system availability and utilization at each time."""
    down = check_down(check_fleet(fleet), down, until_crash=False)
    grid = check.time_grid(times)
    with advising("Call simulate.over_time."):
        pooled, shelf = pooled_mode(fleet), shelf_rate(fleet)
        if not pooled or shelf is None or not pooled[1].constant_hazard:
            raise NoExactSolution("no method covers this fleet")
        rates = Rates(fleet, pooled[0], shelf, pooled[1].constant_hazard)
        chain, levels = _birth_death.endless_chain(rates, down)
        by_state = measures_by_state(fleet, levels)
        values = Transient(chain, np.column_stack([by_state[x] for x in SHARES])).expected(grid)
    return pd.DataFrame(values.clip(0, 1), pd.Index(grid, name="time"), list(SHARES))
