"""The share of a period with every position filled, by independent runs."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from .._support import checks as check
from .._support.checks import Floats
from .._support.limits import DEFAULT_MAX_EVENTS, MAX_RUNS
from .._support.seeds import SeedLike, resolve_seed
from ..results import SimulatedInterval
from ..site import Model
from .parallel import Runner
from .runs import BYTES_PER_RUN, EventPlayer, play_all_runs
from .scenario import Scenario

_ADVICE = "Use long_run for a long period; or fewer runs=, or raise max_events."


class _IntervalPlayer(EventPlayer):
    until_crash = False

    def _outcomes(self, ends: Floats, seen: Floats) -> Floats:
        """Each run's share of the time with every position filled."""
        return np.maximum(self._marks - ends, 0) / self._marks


def interval_availability(
    fleet: Model,
    horizon: float,
    *,
    runs: int = 10_000,
    down: int | Mapping[str, int] = 0,
    ages: Any = None,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
) -> SimulatedInterval:
    """Simulate the share of the time from 0 to `horizon` with every position filled.

    The result has its `.mean`, `.cdf(x)` and `.quantile(p)` over independent runs.
    """
    scenario = Scenario(fleet, down, ages)
    scenario.plain = None  # only the general loop keeps this sum for each run
    horizon = check.positive("horizon", horizon)
    runs, seed = check.count("runs", runs, least=2, most=MAX_RUNS), resolve_seed(seed)
    parts, events = [], 0
    with Runner(workers, executor, progress, max_events) as runner:
        task = f"runs={runs:,} up to horizon={horizon:g}"
        runner.require_memory(scenario.bytes, runs, BYTES_PER_RUN * runs, task)
        make_player = partial(_IntervalPlayer, scenario, np.array([horizon]))
        for chunk in play_all_runs(runner, make_player, scenario, runs, seed, task, _ADVICE):
            parts.append(chunk.outcomes)
            events += int(chunk.events.sum())
    shares = np.concatenate(parts)
    shares.flags.writeable = False
    return SimulatedInterval(fleet=fleet, horizon=horizon, shares=shares, events=events, seed=seed)
