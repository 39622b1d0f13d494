"""A log's outages as plain numbers, and what follows from them alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats, Ints
from .._support.language import Text
from .._support.units import DAY, seconds_in
from .outages import accrued, at_most, time_shares, under_way


class Timeline(NamedTuple):
    """Numbers of machines, each of which holds from one of the `times` to the next."""

    times: Floats
    down: Ints
    in_service: Ints
    running: Ints


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Record:
    """Outages in order of failure, with times in `unit` since the start of the `window`.

    One machine's outages never overlap. An outage may have `failed` before 0, and be `restored`
    after the window, or at inf. `repair_started`, if the log has it, is inf where the repair had
    not begun, and NaN where nobody noted when it did.

    `machine` and `cause` are places in `machines` and `causes`. The rest of the `fleet_size`
    machines have no name, and never failed. `service` has a row for each named machine, with the
    times in the window at which it entered and left service; without it, all served throughout.
    A log with dates began `weekday` after a Monday's 00:00, by its own clock.
    """

    machine: Ints
    failed: Floats
    restored: Floats
    machines: tuple[str, ...]
    window: float
    fleet_size: int
    working: int
    unit: str | None = None
    repair_started: Floats | None = None
    cause: Ints | None = None
    causes: tuple[str, ...] = ()
    service: Floats | None = None
    weekday: float | None = None

    @property
    def day(self) -> float | None:
        """The length of a day, if that of the unit is known."""
        seconds = seconds_in(self.unit)
        return seconds and DAY / seconds

    @cached_property
    def timeline(self) -> Timeline:
        times, down = under_way(self.failed, self.restored, self.window)
        in_service = np.full(down.size, self.fleet_size)
        if self.service is not None:
            changes, serving = under_way(self.spans[:, 0], self.spans[:, 1], self.window)
            grid = np.union1d(times, changes)
            down = down[np.searchsorted(times, grid[:-1], "right") - 1]
            times, in_service = grid, serving[np.searchsorted(changes, grid[:-1], "right") - 1]
        return Timeline(times, down, in_service, np.minimum(in_service - down, self.working))

    @cached_property
    def probabilities(self) -> Floats:
        """The share of the window with 0, 1, 2, … machines down."""
        return time_shares(self.timeline.times, self.timeline.down)

    @property
    def covered(self) -> Floats:
        """The share of the window for which 0, 1, 2, … spares would have sufficed."""
        return at_most(self.probabilities)

    @property
    def most_down(self) -> int:
        return self.probabilities.size - 1

    @property
    def mean_down(self) -> float:
        return float(self.probabilities @ np.arange(self.probabilities.size))

    @property
    def spans(self) -> Floats:
        """For every machine of the fleet: its row of `service`, or else the whole window."""
        spans = np.tile([0.0, self.window], (self.fleet_size, 1))
        if self.service is not None:
            spans[: len(self.service)] = self.service
        return spans

    @property
    def mean_in_service(self) -> float:
        return self.fleet_size - float((1 - np.diff(self.spans) / self.window).sum())

    @property
    def repair_began(self) -> Floats:
        """`repair_started`, or the time of failure if the log does not have it."""
        return self.failed if self.repair_started is None else self.repair_started

    @cached_property
    def crew(self) -> int | None:
        """The most repairs under way at once, if the log shows that machines waited."""
        known = ~np.isnan(self.repair_began)
        if (self.repair_began == self.failed)[known].all():
            return None
        repairs = under_way(self.repair_began[known], self.restored[known], self.window)
        return max(time_shares(*repairs).size - 1, 1)

    @property
    def repairs(self) -> pd.DataFrame:
        """Each repair begun inside the window: its `duration`, and whether it is `censored`."""
        inside = (self.repair_began >= 0) & (self.repair_began <= self.window)
        began, ended = self.repair_began[inside], self.restored[inside]
        duration = np.minimum(ended, self.window) - began
        return self._table(duration=duration, censored=ended > self.window)

    @cached_property
    def lives(self) -> pd.DataFrame:
        """Each stretch of running: its `machine`, when it `began` and `ended`, and its `duration`.

        It is `censored` unless a failure ended it, and `first` if it began at an unknown age.
        """
        order = np.argsort(self.machine, kind="stable")
        machine, failed, restored = self.machine[order], self.failed[order], self.restored[order]
        first = np.diff(machine, prepend=-1) != 0
        last = np.roll(first, -1)
        sound = np.flatnonzero(np.bincount(machine, minlength=self.fleet_size) == 0)
        entered, left = self.spans.T
        began = np.where(first, entered[machine], np.roll(restored, 1))
        began = np.concatenate([began, restored[last], entered[sound]])
        ended = np.concatenate([failed, left[machine[last]], left[sound]])
        first = np.concatenate([first, np.zeros(last.sum(), bool), np.ones(sound.size, bool)])
        lives = self._table(
            duration=self._running_time(ended) - self._running_time(np.minimum(began, ended)),
            censored=np.arange(began.size) >= failed.size,
            first=first & (began == 0),
            machine=np.concatenate([machine, machine[last], sound]),
            began=began,
            ended=ended,
        )
        # A machine that is down at either end of the window was not seen running there.
        return lives[ended > began].reset_index(drop=True)

    def split(self, by: str, codes: Ints, names: tuple[str, ...], running: Any) -> pd.DataFrame:
        """The outages in groups, each of which ran for so long, with most downtime first."""
        down = np.minimum(self.restored, self.window) - np.maximum(self.failed, 0)
        outages, failures, downtime = (
            np.bincount(codes, x, len(names)) for x in (None, self.failed >= 0, down)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            mtbf, mttr = np.where(failures, running / failures, np.inf), downtime / outages
        table = self._table(outages=outages, downtime=downtime, mtbf=mtbf, mttr=mttr)
        table.index = pd.Index(names, name=by)
        table.attrs["said"] = [name for name in names if isinstance(name, Text)]
        return table.sort_values("downtime", ascending=False, kind="stable")

    def _running_time(self, until: Floats) -> Floats:
        """A clock that slows down as more of the sound machines wait on the shelf."""
        if self.working == self.fleet_size:
            return until
        times, down, in_service, _ = self.timeline
        pace = self.working / np.maximum(in_service - down, self.working)
        return accrued(times, pace, until)

    def _table(self, **columns: Any) -> pd.DataFrame:
        table = pd.DataFrame(columns)
        table.attrs["unit"] = self.unit
        return table
