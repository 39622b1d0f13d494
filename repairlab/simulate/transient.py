"""The three shares at given times after the start, as means over independent runs."""

from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks as check
from .._support.checks import Floats
from .._support.limits import DEFAULT_MAX_EVENTS, MAX_RUNS
from .._support.seeds import Seed, SeedLike, resolve_seed
from ..estimate import FEW_EVENTS, UNSEEN_STDERR
from ..fleet import Fleet, check_down, check_fleet
from ..measures import SHARES, measures_by_state
from .events import NEVER, Ids
from .parallel import Runner
from .runs import EventPlayer, least_events, play_runs, require_affordable_starts
from .world import world_bytes


class _SharePlayer(EventPlayer):
    def __init__(self, fleet: Fleet, down: int, marks: Floats, seed: Seed) -> None:
        super().__init__(fleet, down, NEVER, marks, seed)
        self._shares = _shares_by_state(fleet)
        self._first = self._shares[:, down, None, None]

    def _outcome(self, times: Floats, down_at_mark: Ids) -> Floats:
        """By share and time: the sums of the change since time 0 and of its square, and the
        numbers of runs in which the share was above 0 and below 1."""
        if not times.size:
            return np.zeros(1)
        shares = self._shares[:, down_at_mark]
        change = shares - self._first
        return np.array([x.sum(axis=1) for x in (change, change**2, shares > 0, shares < 1)])


def _shares_by_state(fleet: Fleet) -> Floats:
    by_state = measures_by_state(fleet)
    return np.array([by_state[name] for name in SHARES])


def over_time(
    fleet: Fleet,
    times: ArrayLike,
    *,
    runs: int = 10_000,
    down: int = 0,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
) -> pd.DataFrame:
    """Simulate availability, system_availability and utilization at each of `times`.

    Each has a `_stderr` column. `note` names the shares whose error rests on too few runs.
    """
    down = check_down(check_fleet(fleet), down, until_crash=False)
    grid = check.time_grid(times)
    runs, seed = check.count("runs", runs, least=2, most=MAX_RUNS), resolve_seed(seed)
    marks, position = np.unique(grid, return_inverse=True)

    sums = np.zeros((4, len(SHARES), marks.size))
    finished = events = 0
    with Runner(workers, executor, progress, max_events) as runner:
        task = f"runs={runs:,} up to time {marks[-1]:g}"
        runner.require_memory(world_bytes(fleet), runs, 0, task)
        require_affordable_starts(runner, fleet, runs, task)
        make_player = partial(_SharePlayer, fleet, down, marks)
        for outcome, counts, unfinished in play_runs(runner, make_player, fleet, runs, seed):
            sums += outcome
            finished, events = finished + counts.size, events + int(counts.sum())
            runner.require_events(
                least_events(events + unfinished, finished, runs),
                task,
                "Use exact.over_time, or long_run for late times; or fewer runs=, "
                "or raise max_events.",
            )
            runner.show(runner.progress / runs)

    change, squares, above_zero, below_one = sums
    means = np.clip(_shares_by_state(fleet)[:, down, None] + change / runs, 0, 1)
    means[above_zero == 0], means[below_one == 0] = 0, 1
    stderr = np.sqrt(np.maximum(squares - change**2 / runs, 0) / (runs - 1) / runs)
    informative = np.minimum(above_zero, below_one)
    known = (marks == 0) & (stderr == 0)
    known[SHARES.index("utilization")] |= not fleet.repairers
    # One machine more or less in one run is the least change that these runs could have seen.
    least_change = 1 / np.array([[fleet.working], [1], [max(fleet.repairers, 1)]])
    unseen = (stderr * runs < least_change / 2) & ~known
    stderr = np.where(unseen, UNSEEN_STDERR * least_change / runs, stderr)
    few = (informative < FEW_EVENTS) & ~known & ~unseen

    table = pd.DataFrame(dict(zip(SHARES, means, strict=True)))
    table[[f"{name}_stderr" for name in SHARES]] = stderr.T
    table["note"] = [
        "; ".join(
            f"{name} {'never varied' if unseen[i, j] else 'varied in few runs'}"
            for i, name in enumerate(SHARES)
            if unseen[i, j] or few[i, j]
        )
        for j in range(marks.size)
    ]
    table = table.iloc[position].set_axis(pd.Index(grid, name="time"))
    table.attrs.update(fleet=fleet, method="simulation", runs=runs, events=events, seed=seed)
    return table
