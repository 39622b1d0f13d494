"""A maintenance log: what it shows by itself, and the fleet that it implies."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.checks import Floats, shown
from .._support.display import Displayed, Rows
from .._support.language import Digits, joined, say
from .._support.limits import MAX_MACHINES
from .._support.seeds import SeedLike, resolve_seed
from .._support.terms import term
from .._support.units import DAY, seconds_in
from ..estimate import describe
from ..fleet import Fleet
from .advice import Advice, advise
from .bootstrap import Bootstrap, bootstrap
from .checking import ModelCheck, check_model
from .forecast import Question
from .model import LogModel
from .outages import fewest_spares
from .record import Record
from .remarks import with_remarks
from .stretches import history_of, in_service, positions

_ALWAYS_SHOWN = ("rows", "repeated", "merged into another", "outages", "zero-length", "still open")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Log(Displayed):
    """The outages of `fleet_size` machines between `start` and `end`, as `read_log` returns them.

    `outages` keeps the file's kind of time, dates or numbers, and has no `restored` where the file
    has none. Durations, and the length of the `window`, are in `unit`. `record` has the outages
    again as plain numbers, from which all the rest is computed. `skipped` has the `line`, `value`
    and `reason` of each row that was skipped. If no cause was read, `likely_cause` is the heading
    of a column that seems to hold one.
    """

    _picture: ClassVar[str] = "outages"

    name: str
    outages: pd.DataFrame
    unit: str | None
    fleet_size: int
    working: int
    start: Any
    end: Any
    window: float
    notes: tuple[str, ...]
    record: Record
    skipped: pd.DataFrame
    likely_cause: str | None
    _columns: dict[str, list[str]]
    _row_counts: dict[str, int]

    @property
    def lives(self) -> pd.DataFrame:
        """Each stretch of running: its `duration`, and whether the window's end `censored` it.

        A machine's first life counts from the start of the window, as if it were new then.
        """
        return self.record.lives[["duration", "censored"]].copy()

    @property
    def later_lives(self) -> pd.DataFrame:
        """The lives that began inside the window, and so at a known age."""
        return self.lives[~self.record.lives["first"]].reset_index(drop=True)

    @property
    def repairs(self) -> pd.DataFrame:
        """Each repair begun inside the window: its `duration`, and whether it is `censored`.

        It runs from `repair_started` if the log has that; otherwise it is the whole downtime.
        """
        return self.record.repairs

    @property
    def probabilities(self) -> Floats:
        """As observed: `probabilities[k]` is the share of the window with k machines down."""
        return self.record.probabilities.copy()

    @property
    def availability(self) -> float:
        """As observed: 1 − machine-time down ÷ machine-time in service."""
        return 1 - self.record.mean_down / self.record.mean_in_service

    @property
    def by_machine(self) -> pd.DataFrame:
        """Each named machine's `outages`, `downtime`, `mtbf` and `mttr`, most downtime first.

        Its `mtbf` is its running time for each failure in the window, and its `mttr` its downtime
        there for each outage.
        """
        record, lives = self.record, self.record.lives
        running = np.bincount(lives["machine"], lives["duration"], self.fleet_size)
        return record.split(
            "machine", record.machine, record.machines, running[: len(record.machines)]
        )

    @property
    def by_cause(self) -> pd.DataFrame:
        """As `by_machine`, for each cause. Its `mtbf` is in the running time of one machine."""
        record = self.record
        if record.cause is None:
            example = (
                f'"{self.likely_cause}"'
                if self.likely_cause
                else " with the column that tells them"
            )
            raise ValueError(f"This log was read without causes; pass read_log cause={example}.")
        return record.split("cause", record.cause, record.causes, record.lives["duration"].sum())

    def replay(self, spares: int) -> float:
        """As observed: the share of the window with at most `spares` machines down."""
        return float(self.record.covered[min(check.count("spares", spares), self.record.most_down)])

    def spares_needed(self, share: float) -> int:
        """As observed: the fewest spares that would have sufficed for this share of the window."""
        share = 1.0 if share == 1 else check.fraction("share", share)
        return fewest_spares(self.record.covered, share)

    @property
    def counts(self) -> dict[str, int]:
        """What became of the rows, and what kinds of outage they hold."""
        failed, restored = self.record.failed, self.record.restored
        return self._row_counts | {
            say("outages"): len(failed),
            say("zero-length"): int((restored == failed).sum()),
            say("still open"): int((restored > self.window).sum()),
            say("begun before the window"): int((failed < 0).sum()),
        }

    def fleet(
        self,
        *,
        working: int | None = None,
        spares: int | None = None,
        repairers: int | None = None,
        life: Any = None,
        repair: Any = None,
        model: str = "independent",
        stretch: float | None = None,
    ) -> Fleet:
        """A Fleet fitted to this log. It warns if the log contradicts the model.

        The counts default to those of the log; the crew, to the one that the log shows queueing,
        or else to one so large that nobody waits. `life` and `repair` each take the name of a
        family to fit, or a distribution; by default the log chooses.

        With `model="history"` the fleet fails as the log did, in pieces of length `stretch` that
        are drawn at random. By default the log chooses that too.
        """
        check.choice("model", model, ("independent", "history"))
        if model != "history" and stretch is not None:
            raise ValueError(
                f'stretch={shown(stretch)} is for a history fleet; pass model="history".'
            )
        history = history_of(self.record, stretch) if model == "history" else None
        fleet = self._model.fleet(working, spares, repairers, life, repair, history)
        return with_remarks(self._model, fleet)

    def advise(
        self,
        *,
        share: float = 0.99,
        horizon: float | None = None,
        confidence: float = 0.9,
        working: int | None = None,
        stretch: float | None = None,
        seed: SeedLike = 0,
    ) -> Advice:
        """The fewest spares that fill every position for `share` of the next `horizon`.

        They do so with this `confidence`. `horizon` is in the log's unit, and by default about a
        sixth of the log. `working` defaults to the machines in service at its end. The default
        seed is fixed, so that one log always gets one answer.
        """
        if horizon is None:
            horizon = float(f"{in_service(self.record).window / 6:.2g}")
        working = positions(self.record) if working is None else working
        asked = Question(
            share=1.0 if check.real("share", share) == 1 else check.fraction("share", share),
            horizon=check.positive("horizon", horizon),
            confidence=check.fraction("confidence", confidence),
            working=check.count("working", working, least=1, most=MAX_MACHINES),
            stretch=stretch,
        )
        return advise(self.record, self.start, asked, resolve_seed(seed))

    def check(self, fleet: Fleet | None = None, *, seed: SeedLike = 0) -> ModelCheck:
        """Test the log for bursts, trend and rhythm, and set its machines down beside the model's.

        The model is the logged fleet with the life, repair and rules of `fleet`, by default as
        fitted. The default seed is fixed, so that one log always gets one verdict.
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
        table = pd.Series(values, dtype=object).rename_axis("measure").to_frame("value")
        table.attrs["said"] = list(self.counts)
        return table

    @cached_property
    def _model(self) -> LogModel:
        return LogModel(self.record)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "record" not in state:
            state = state | {
                "record": _record_of_release_1(state),
                "skipped": pd.DataFrame(columns=["line", "value", "reason"]),
                "likely_cause": None,
            }
        vars(self).update({field.name: state[field.name] for field in fields(self)})

    def _title(self) -> str:
        return say("Log: {name}", name=self.name)

    def _rows(self) -> Rows:
        record = self.record
        start, end = (
            Digits(f"{x:.10g}") if isinstance(x, float) else x for x in (self.start, self.end)
        )
        length = describe(self.window, unit=self.unit)
        columns = [
            joined(": ", [term(role), " + ".join(x)]) for role, x in self._columns.items() if x
        ]
        seen = np.unique(record.machine).size
        machines = [say("{count:,}, of which {seen:,} failed", count=self.fleet_size, seen=seen)]
        if self.working < self.fleet_size:
            machines.append(say("{working:,} ran at once", working=self.working))
        if record.service is not None:
            machines.append(say("{mean:.4g} in service on average", mean=record.mean_in_service))
        down = say(
            "{mean:.4g} on average, {most:,} at most", mean=record.mean_down, most=record.most_down
        )
        return [
            (say("columns"), joined("; ", columns)),
            (
                say("window"),
                say("{start} to {end} ({length})", start=start, end=end, length=length),
            ),
            (say("machines"), joined("; ", machines)),
            *((x, Digits(f"{n:,}")) for x, n in self.counts.items() if n or x in _ALWAYS_SHOWN),
            (say("availability"), describe(self.availability, percent=True)),
            (say("machines down"), down),
        ]


def _record_of_release_1(state: dict[str, Any]) -> Record:
    """Release 1.0.0 pickled a table of times in place of a record."""
    unit, start = state["unit"], state["start"]
    machine, machines = pd.factorize(state["outages"]["machine"], sort=True)
    columns = {name: column.to_numpy() for name, column in state["_times"].items()}
    weekday = None
    if isinstance(start, pd.Timestamp):
        weekday = (start.weekday() * DAY + start.timestamp() % DAY) / (seconds_in(unit) or DAY)
    return Record(
        **columns | {"machine": machine},
        **{name: state[name] for name in ("window", "fleet_size", "working", "unit")},
        machines=tuple(machines),
        weekday=weekday,
    )
