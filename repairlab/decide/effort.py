"""What an answer would take, found out before much is spent on it."""

import math
from functools import partial
from typing import Any

from .._support.seeds import Seed, child_seed
from ..errors import NoExactSolution, SimulationTooLong
from ..exact.phase_chain import PhaseChain
from ..fleet import Fleet, failure_rate, pooled_mode
from ..results import SimulatedCrash

PILOT_RUNS = 16


def chain_states(fleet: Fleet, *, crashes: bool) -> int:
    """The size of the chain that an exact method would work on, without building it."""
    try:
        return int(PhaseChain(fleet, 0.0, crashes=crashes).widths.sum())
    except NoExactSolution:  # any other method has a state for each number down
        return 1 + (fleet.spares if crashes else fleet.machines)


def require_small(fleet: Fleet, max_states: int | None, *, crashes: bool) -> None:
    if max_states is None or (crashes and not fleet.spares):
        return
    closed_form = (pooled := pooled_mode(fleet)) and pooled[1].constant_hazard
    if not closed_form and chain_states(fleet, crashes=crashes) > max_states:
        raise NoExactSolution(f"The chain has over {max_states:,} states.")


def affordable_runs(
    fleet: Fleet, fewest: int, most: int, seed: Seed, max_events: int, **running: Any
) -> SimulatedCrash:
    """As many runs, from `fewest` to `most`, as `max_events` allows; else SimulationTooLong.

    Pilots on seeds of their own price a run first, so a hopeless fleet costs only a few runs'
    worth of events, and the number of runs is independent of their outcomes.
    """
    from .. import simulate  # loads the compiler, which exact answers never need

    budget = max_events / 2  # the other half allows for the pilots' error
    each = budget / fewest
    pilot = partial(simulate.time_to_crash, fleet, workers=1, progress=False)
    if rate := failure_rate(fleet):
        horizon = min(3 * each / rate, 1e308)  # about six times the events that a run may take
        scout = pilot(runs=1, horizon=horizon, seed=child_seed(seed, 5), max_events=max_events)
        if scout.censored.any():
            raise SimulationTooLong(f"A trial run saw no crash in {scout.events:,} events.")
    trial = pilot(
        runs=PILOT_RUNS, seed=child_seed(seed, 2), max_events=PILOT_RUNS * math.ceil(each)
    )
    # Where machines age, each run also starts by drawing a life for every one.
    cost = trial.events / PILOT_RUNS + (0 if pooled_mode(fleet) else fleet.machines)
    runs = min(most, max(int(budget / cost), PILOT_RUNS))
    return simulate.time_to_crash(
        fleet, runs=runs, seed=child_seed(seed, 0), max_events=max_events, **running
    )
