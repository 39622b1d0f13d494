"""What may be spent on an answer, and what one would take, found out before much is spent."""

import math
from concurrent.futures import Executor
from typing import Any, NamedTuple

from .._support import checks as check
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER, MAX_RUNS, MAX_WORKERS
from .._support.seeds import child_seed, resolve_seed
from ..errors import NoExactSolution, SimulationTooLong
from ..exact import chain_states
from ..fleet import failure_rate as fleet_failure_rate
from ..fleet import pooled_mode
from ..results import SimulatedCrash
from ..site import Model, members

RUNS = 10_000
FAILURES = 1_000_000
PILOT_RUNS = 16


class Effort(NamedTuple):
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
    path: tuple[int, ...] = ()  # from `seed` to the seed in use, which exact answers never need

    def checked(self) -> "Effort":
        effort = self._replace(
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
        return effort

    def branch(self, *path: int, **changes: Any) -> "Effort":
        """The same on an independent seed."""
        return self._replace(path=self.path + path, **changes)

    def require_small(self, fleet: Model, *, crashes: bool) -> None:
        if self.max_states is not None and chain_states(fleet, crashes=crashes) > self.max_states:
            raise NoExactSolution(f"The chain has over {self.max_states:,} states.")

    def running(self, *path: int) -> dict[str, Any]:
        """The arguments that every simulator takes, with the seed at this further path."""
        path = self.path + path
        seed = child_seed(self.seed, *path) if path else self.seed
        places = {"workers": self.workers, "executor": self.executor}
        return {"seed": seed, "max_events": self.max_events, "progress": False, **places}


def failure_rate(model: Model) -> float:
    """Roughly, the failures per unit of time while no position is empty."""
    return sum(map(fleet_failure_rate, members(model).values()))


def affordable_runs(fleet: Model, fewest: int, effort: Effort) -> SimulatedCrash:
    """As many of the effort's runs as its `max_events` allows; else SimulationTooLong, if that
    is under the `fewest`.

    Pilots on seeds of their own price a run first, so a hopeless fleet costs only a few runs'
    worth of events, and the number of runs is independent of their outcomes.
    """
    from .. import simulate  # loads the compiler, which exact answers never need

    budget = effort.max_events / 2  # the other half allows for the pilots' error
    each, pilot = budget / fewest, effort._replace(workers=1, executor=None)
    if rate := failure_rate(fleet):
        horizon = min(3 * each / rate, 1e308)  # about six times the events that a run may take
        scout = simulate.time_to_crash(fleet, runs=1, horizon=horizon, **pilot.running(5))
        if scout.censored.any():
            raise SimulationTooLong(f"A trial run saw no crash in {scout.events:,} events.")
    pilot = pilot._replace(max_events=PILOT_RUNS * math.ceil(each))
    trial = simulate.time_to_crash(fleet, runs=PILOT_RUNS, **pilot.running(2))
    # Where machines age, each run also starts by drawing a life for every one.
    ageing = sum(x.machines for x in members(fleet).values() if not pooled_mode(x))
    cost = trial.events / PILOT_RUNS + ageing
    runs = min(effort.runs, max(int(budget / cost), PILOT_RUNS))
    return simulate.time_to_crash(fleet, runs=runs, **effort.running(0))
