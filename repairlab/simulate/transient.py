"""The three shares at given times after the start, as means over independent runs."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support import checks as check
from .._support.checks import Floats, Ints
from .._support.frames import Frame
from .._support.language import joined, say
from .._support.limits import DEFAULT_MAX_EVENTS, MAX_RUNS
from .._support.seeds import Seed, SeedLike, resolve_seed
from .._support.terms import term
from ..caveats import caveats
from ..estimate import FEW_EVENTS, UNSEEN_STDERR
from ..fleet import SAME_TIME, Fleet
from ..measures import SHARES
from ..site import Model, crew_size
from .parallel import Runner
from .runs import EventPlayer, play_all_runs
from .scenario import Scenario

_ADVICE = "Use exact.over_time, or long_run for late times; or fewer runs=, or raise max_events."


class _SharePlayer(EventPlayer):
    until_crash = False

    def __init__(self, scenario: Scenario, marks: Floats, first: Floats, seed: Seed) -> None:
        super().__init__(scenario, marks, seed)
        self._first = first

    def _outcomes(self, ends: Floats, seen: Floats) -> Floats:
        """By time and share: the sums of the change since time 0 and of its square, and the
        numbers of runs in which the share was above 0 and below 1."""
        if not ends.size:
            return np.zeros(1)
        empty, busy, working = seen[..., 0], seen[..., 1], self._scenario.working
        # The order in memory settles how the sums round, and a seed's answer keeps every bit.
        axis = -1 if self._scenario.plain else 0
        shares = np.stack([(working - empty) / working, empty == 0, busy], axis)
        shares = np.moveaxis(shares, axis, -1)
        change = shares - self._first
        return np.array([x.sum(axis=0) for x in (change, change**2, shares > 0, shares < 1)])


def _on_duty(fleet: Fleet, times: Floats) -> Ints:
    """The number of its repairers."""
    if not fleet.shifts:
        return np.full(times.shape, fleet.repairers)
    phase = times * (1 + SAME_TIME) % fleet.shifts.period
    return fleet.repairers * (np.searchsorted(np.ravel(fleet.shifts.on), phase, "right") % 2)


def _first_shares(scenario: Scenario) -> Floats:
    """The three shares at time 0."""
    downs = [start.down for start in scenario.starts]
    empty = sum(max(x - y.spares, 0) for x, y in zip(downs, scenario.fleets, strict=True))
    present = np.concatenate([_on_duty(fleet, np.zeros(1)) for fleet in scenario.fleets])
    if scenario.model.repairers is not None:
        present, downs = present[:1], [sum(downs)]
    busy = np.minimum(present, downs).sum() / max(present.sum(), 1)
    return np.array([(scenario.working - empty) / scenario.working, not empty, busy])


@cache
def _note(unseen: tuple[bool, ...], few: tuple[bool, ...]) -> str:
    parts = [
        say("{name} never varied", name=name)
        if never
        else say("{name} varied in few runs", name=name)
        for name, never, seldom in zip(map(term, SHARES), unseen, few, strict=True)
        if never or seldom
    ]
    return joined("; ", parts) if parts else ""


def over_time(
    fleet: Model,
    times: ArrayLike,
    *,
    runs: int = 10_000,
    down: int | Mapping[str, int] = 0,
    ages: Any = None,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
) -> pd.DataFrame:
    """Simulate availability, system_availability and utilization at each of `times`.

    Each has a `_stderr` column. `note` names the shares whose error rests on too few runs.
    """
    scenario = Scenario(fleet, down, ages)
    grid = check.time_grid(times)
    runs, seed = check.count("runs", runs, least=2, most=MAX_RUNS), resolve_seed(seed)
    marks, position = np.unique(grid, return_inverse=True)

    first, sums, events = _first_shares(scenario), np.zeros((4, marks.size, len(SHARES))), 0
    with Runner(workers, executor, progress, max_events) as runner:
        task = f"runs={runs:,} up to time {marks[-1]:g}"
        runner.require_memory(scenario.bytes + 2 * sums.nbytes, runs, 0, task)
        make_player = partial(_SharePlayer, scenario, marks, first)
        for chunk in play_all_runs(runner, make_player, scenario, runs, seed, task, _ADVICE):
            sums += chunk.outcomes
            events += int(chunk.events.sum())

    change, squares, above_zero, below_one = sums
    means = np.clip(first + change / runs, 0, 1)
    means[above_zero == 0], means[below_one == 0] = 0, 1
    stderr = np.sqrt(np.maximum(squares - change**2 / runs, 0) / (runs - 1) / runs)
    informative = np.minimum(above_zero, below_one)
    known = (marks[:, None] == 0) & (stderr == 0)
    known[:, SHARES.index("utilization")] |= sum(_on_duty(x, marks) for x in scenario.fleets) == 0
    # One machine more or less in one run is the least change that these runs could have seen.
    least_change = 1 / np.array([fleet.working, 1, max(crew_size(fleet), 1)])
    unseen = (stderr * runs < least_change / 2) & ~known
    stderr = np.where(unseen, UNSEEN_STDERR * least_change / runs, stderr)
    few = (informative < FEW_EVENTS) & ~known & ~unseen

    names = [*SHARES, *(f"{name}_stderr" for name in SHARES)]
    columns: dict[str, Any] = dict(zip(names, np.c_[means, stderr][position].T, strict=True))
    # As objects, since a column of strings would forget how to translate them.
    notes = map(_note, map(tuple, unseen[position]), map(tuple, few[position]))
    index = pd.Index(grid, name="time")
    table = Frame(columns | {"note": pd.Series(notes, index, object)}, index)
    table.attrs.update(fleet=fleet, method="simulation", runs=runs, events=events, seed=seed)
    table.attrs["notes"] = tuple(caveats(fleet))
    return table
