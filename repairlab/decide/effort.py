"""What may be spent on an answer, and what one would take, found out before much is spent."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._support import checks as check
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER, MAX_RUNS, MAX_WORKERS
from .._support.seeds import Seed, child_seed, resolve_seed
from ..errors import NoExactSolution, SimulationTooLong
from ..exact import chain_states
from ..fleet import failure_rate as fleet_failure_rate
from ..fleet import pooled_mode
from ..results import SimulatedCrash
from ..site import Model, members

RUNS = 10_000
FAILURES = 1_000_000
PILOT_RUNS = 16


@dataclass(frozen=True)
class Effort:
    """How answers are worked out: the run-control arguments of `compare`, in its order.

    For a quick answer, `max_states` turns to simulation wherever an exact chain would be larger,
    and `crash_if_cheap` leaves out a time to crash that is costly to simulate.
    """

    runs: int = RUNS
    failures: int = FAILURES
    seed: Any = None  # as given, and then as resolved
    workers: int | None = None
    executor: Executor | None = None
    progress: bool | None = None
    max_events: int = DEFAULT_EVENTS_PER_ANSWER
    max_states: int | None = None
    crash_if_cheap: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            runs=check.count("runs", self.runs, least=2, most=MAX_RUNS),
            failures=check.count("failures", self.failures, least=1),
            max_events=check.count("max_events", self.max_events, least=1),
            seed=resolve_seed(self.seed),
        )
        if self.workers is not None:
            check.count("workers", self.workers, least=1, most=MAX_WORKERS)
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise TypeError(
                f"executor={check.shown(self.executor)} is no executor; pass a concurrent.futures "
                "executor, or client.get_executor() for Dask."
            )

    def branch(self, *path: int, **changes: Any) -> "Effort":
        """The same on an independent seed."""
        return replace(self, seed=child_seed(self.seed, *path), **changes)

    def running(self, *path: int) -> dict[str, Any]:
        """The arguments that every simulator takes, with the seed at this path."""
        seed = child_seed(self.seed, *path) if path else self.seed
        places = {"workers": self.workers, "executor": self.executor}
        return {"seed": seed, "max_events": self.max_events, "progress": False, **places}


def failure_rate(model: Model) -> float:
    """Roughly, the failures per unit of time while no position is empty."""
    return sum(map(fleet_failure_rate, members(model).values()))


def require_small(fleet: Model, max_states: int | None, *, crashes: bool) -> None:
    if max_states is not None and chain_states(fleet, crashes=crashes) > max_states:
        raise NoExactSolution(f"The chain has over {max_states:,} states.")


def affordable_runs(
    fleet: Model, fewest: int, most: int, seed: Seed, max_events: int, **running: Any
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
    ageing = sum(x.machines for x in members(fleet).values() if not pooled_mode(x))
    cost = trial.events / PILOT_RUNS + ageing
    runs = min(most, max(int(budget / cost), PILOT_RUNS))
    return simulate.time_to_crash(
        fleet, runs=runs, seed=child_seed(seed, 0), max_events=max_events, **running
    )
