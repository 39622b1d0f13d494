"""A maintenance log: what it shows by itself, and the fleet that it implies."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.checks import Floats
from .._support.display import Displayed, Rows
from .._support.seeds import SeedLike
from ..errors import RepairlabWarning
from ..estimate import describe
from ..fleet import Fleet
from .bootstrap import Bootstrap, bootstrap
from .checking import ModelCheck, check_model
from .model import LogModel
from .outages import at_most, time_shares, under_way

_ALWAYS_SHOWN = ("rows", "repeated", "merged into another", "outages", "zero-length", "still open")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Log(Displayed):
    """The outages of `fleet_size` machines between `start` and `end`, as `read_log` returns them.

    `outages` keeps the file's kind of time, dates or numbers, and has no `restored` where the file
    has none. Durations, and the length of the `window`, are in `unit`.
    """

    name: str
    outages: pd.DataFrame
    unit: str | None
    fleet_size: int
    working: int
    start: Any
    end: Any
    window: float
    notes: tuple[str, ...]
    _columns: dict[str, list[str]]
    _row_counts: dict[str, int]
    # The outages again: machines numbered, times in units since the start, inf for none.
    _times: pd.DataFrame

    @property
    def lives(self) -> pd.DataFrame:
        """Each stretch of running: its `duration`, and whether the window's end `censored` it.

        A machine's first life counts from the start of the window, as if it were new then.
        """
        return self._durations(self._lives["duration"], self._lives["censored"])

    @property
    def later_lives(self) -> pd.DataFrame:
        """The lives that began inside the window, and so at a known age."""
        return self.lives[~self._lives["first"]].reset_index(drop=True)

    @property
    def repairs(self) -> pd.DataFrame:
        """Each repair begun inside the window: its `duration`, and whether it is `censored`.

        It runs from `repair_started` if the log has that; otherwise it is the whole downtime.
        """
        began, ended = self._repair_began, self._times["restored"].to_numpy()
        inside = (began >= 0) & (began <= self.window)
        duration = np.minimum(ended[inside], self.window) - began[inside]
        return self._durations(duration, ended[inside] > self.window)

    @property
    def probabilities(self) -> Floats:
        """As observed: `probabilities[k]` is the share of the window with k machines down."""
        return time_shares(*self._down)

    @property
    def availability(self) -> float:
        """As observed: 1 − machine-time down ÷ (fleet_size × window)."""
        shares = self.probabilities
        return 1 - float(shares @ np.arange(shares.size)) / self.fleet_size

    def replay(self, spares: int) -> float:
        """As observed: the share of the window with at most `spares` machines down."""
        covered = at_most(self.probabilities)
        return float(covered[min(check.count("spares", spares), covered.size - 1)])

    def spares_needed(self, share: float) -> int:
        """As observed: the fewest spares that would have sufficed for this share of the window."""
        share = 1.0 if share == 1 else check.fraction("share", share)
        return int(np.argmax(at_most(self.probabilities) >= share))

    @property
    def counts(self) -> dict[str, int]:
        """What became of the rows, and what kinds of outage they hold."""
        failed, restored = self._times["failed"], self._times["restored"]
        return self._row_counts | {
            "outages": len(failed),
            "zero-length": int((restored == failed).sum()),
            "still open": int((restored > self.window).sum()),
            "begun before the window": int((failed < 0).sum()),
        }

    def fleet(
        self,
        *,
        working: int | None = None,
        spares: int | None = None,
        repairers: int | None = None,
        life: Any = None,
        repair: Any = None,
    ) -> Fleet:
        """A Fleet fitted to this log. It warns if the log contradicts the model.

        The counts default to those of the log; the crew, to the one that the log shows queueing,
        or else to one so large that nobody waits. `life` and `repair` each take the name of a
        family to fit, or a distribution; by default the log chooses.
        """
        fleet = self._model.fleet(working, spares, repairers, life, repair)
        for doubt in self._model.doubts(fleet, self.check(fleet)):
            warnings.warn(doubt, RepairlabWarning, stacklevel=2)
        return fleet

    def check(self, fleet: Fleet | None = None, *, seed: SeedLike = 0) -> ModelCheck:
        """Test the log for bursts and trend, and set its machines down beside the model's.

        The model is the logged fleet with the life and repair of `fleet` (default: those fitted).
        The default seed is fixed, so that one log always gets one verdict.
        """
        return check_model(self._model, fleet, seed)

    def bootstrap(
        self,
        fleet: Fleet,
        measure: str = "mean_time_to_crash",
        *,
        level: float = 0.9,
        resamples: int = 200,
        seed: SeedLike = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """One measure of a fleet fitted to this log, with the interval that the fit leaves open."""
        return bootstrap(self._model, fleet, measure, level, resamples, seed, progress)

    def to_frame(self) -> pd.DataFrame:
        """The summary: a row for each count and figure."""
        figures = {"fleet_size": self.fleet_size, "window": self.window}
        values = self.counts | figures | {"availability": self.availability}
        return pd.Series(values, dtype=object).rename_axis("measure").to_frame("value")

    def _durations(self, duration: Any, censored: Any) -> pd.DataFrame:
        table = pd.DataFrame({"duration": duration, "censored": censored})
        table.attrs["unit"] = self.unit
        return table

    @cached_property
    def _model(self) -> LogModel:
        return LogModel(self)

    @cached_property
    def _down(self) -> tuple[Floats, Any]:
        failed, restored = (self._times[name].to_numpy() for name in ("failed", "restored"))
        return under_way(failed, restored, self.window)

    @property
    def _repair_began(self) -> Floats:
        return self._times.get("repair_started", self._times["failed"]).to_numpy()

    @cached_property
    def _lives(self) -> pd.DataFrame:
        by_machine = self._times.sort_values("machine", kind="stable")
        machine, failed, restored = (by_machine[x].to_numpy() for x in by_machine.columns[:3])
        first = np.append(True, machine[1:] != machine[:-1])
        last, unseen = np.roll(first, -1), self.fleet_size - int(first.sum())
        began = np.concatenate([np.where(first, 0, np.roll(restored, 1)), restored[last]])
        began = np.append(began, np.zeros(unseen))
        position = np.arange(began.size)
        ended = np.append(failed, np.full(began.size - failed.size, self.window))
        lives = pd.DataFrame({"began": began, "ended": ended, "censored": position >= failed.size})
        lives["first"] = np.concatenate([first, np.zeros(last.sum(), bool), np.ones(unseen, bool)])
        # A machine that is down at either end of the window was not seen running there.
        lives = lives[ended > began].reset_index(drop=True)
        lives["duration"] = self._running(lives["ended"]) - self._running(lives["began"])
        return lives

    def _running(self, until: Any) -> Any:
        """A clock that slows down as more of the sound machines wait on the shelf."""
        if self.working == self.fleet_size:
            return until
        times, down = self._down
        pace = self.working / np.maximum(self.fleet_size - down, self.working)
        return np.interp(until, times, np.append(0, np.cumsum(pace * np.diff(times))))

    def _title(self) -> str:
        return f"Log: {self.name}"

    def _rows(self) -> Rows:
        start, end = (f"{x:.10g}" if isinstance(x, float) else x for x in (self.start, self.end))
        shares, seen = self.probabilities, self._times["machine"].nunique()
        columns = (f"{role}: {' + '.join(names)}" for role, names in self._columns.items() if names)
        shelf = f"; {self.working:,} ran at once" if self.working < self.fleet_size else ""
        mean_down = (1 - self.availability) * self.fleet_size
        return [
            ("columns", "; ".join(columns)),
            ("window", f"{start} to {end} ({describe(self.window, unit=self.unit)})"),
            ("machines", f"{self.fleet_size:,}, of which {seen:,} failed{shelf}"),
            *((name, f"{n:,}") for name, n in self.counts.items() if n or name in _ALWAYS_SHOWN),
            ("availability", describe(self.availability, percent=True)),
            ("machines down", f"{mean_down:.4g} on average, {shares.size - 1:,} at most"),
        ]
