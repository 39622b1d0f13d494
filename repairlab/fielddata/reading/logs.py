"""read_log: from a table in any of a log's shapes to its outages."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._support import checks as check
from ..._support.checks import shown
from ..._support.language import say
from ..._support.limits import MAX_MACHINES
from ...files import Source, kept_rows, open_table
from ..log import Log
from ..outages import in_order, merge
from ..record import Record
from . import distortions, doubts, machines
from .badrows import BadRows
from .calls import check_options, read_or_guess, warn_of
from .choosing import choose
from .layout import header_score
from .rows import lay_end_to_end, outage_rows, within, without_stale
from .service import about_service, service_column, service_spans
from .times import Times

Columns = str | int | Sequence[str | int] | None
_TIMES = ("failed", "restored", "repair_started")


def read_log(
    path: Source,
    *,
    unit: str | None = None,
    fleet_size: int | None = None,
    working: int | None = None,
    machine: Columns = None,
    failed: Columns = None,
    restored: Columns = None,
    repair_started: Columns = None,
    start: Any = None,
    end: Any = None,
    where: Mapping[str, Any] | Callable[[Any], Any] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    duration: Any = None,
    duration_unit: str | None = None,
    uptime: str | int | None = None,
    time: Columns = None,
    event: str | int | None = None,
    down: Any = None,
    up: Any = None,
    cause: Columns = None,
    split: str | None = None,
    gap: Any = None,
    installed: Any = None,
    retired: Any = None,
    longest_open: Any = None,
    bad_rows: Literal["error", "skip"] = "error",
) -> Log:
    """Read a maintenance log: a text file, a workbook, Parquet or a DataFrame, packed or not.

    Try it with no other argument. It reads the log, or refuses with the call that it would guess.
    docs/logs.md has an example of each shape.

    Columns, each by name, by number from 1, or as a list that is joined: `machine`, `cause`,
    `failed`, `repair_started`, and `restored` or else a `duration`, which may be one number for
    all rows, and whose own numbers count `duration_unit`. With `uptime` before each failure, no
    times are needed. For a row per event, name its `time` and its `event`, and the values that
    mean `down` and `up`. `split=","` parts several machines in a cell.

    `unit` is the unit of time of the answers: dates are converted to it (default: days), and plain
    numbers are taken to be in it. `fleet_size` counts every machine, failed or not; `working` is
    how many ran at once, if the rest waited as cold spares. `start` and `end` bound the window of
    observation. `installed` and `retired` each take a column, or a dict of times by machine.

    `where={"Status": "Stop"}`, or a function of a row, keeps only some rows. A machine's outages
    at most `gap` apart are joined. Rows that have no end after `longest_open` are skipped, and
    with `bad_rows="skip"` so are those that cannot be read; `log.skipped` lists them.
    `dayfirst`, `decimal`, `sheet` and `encoding` settle what a file leaves open.
    """
    check_options(given := dict(locals()))
    if bad_rows not in ("error", "skip"):
        raise ValueError(f'bad_rows={shown(bad_rows)} is unknown; pass "error" or "skip".')
    if fleet_size is not None:
        given["fleet_size"] = check.count("fleet_size", fleet_size, least=1, most=MAX_MACHINES)
    starts = [x for x in ("failed", "time", "uptime") if given[x] is not None]
    if starts[1:] or (starts and duration is not None and restored is not None):
        twice = starts if starts[1:] else ["restored", "duration"]
        raise ValueError(f"{twice[0]}= and {twice[1]}= say the same thing; pass only one of them.")
    log, worries = read_or_guess("read_log", _read, given)
    warn_of(log.name, worries)
    return log


def _read(given: dict[str, Any]) -> tuple[Log, list[str]]:
    reading = _Reading(given)
    rows = reading.rows()
    outages = reading.outages(rows)
    return reading.log(outages), reading.doubts


class _Reading:
    """A log on its way: checked cells, a row for each outage as logged, and merged outages."""

    def __init__(self, given: dict[str, Any]) -> None:
        is_header = partial(header_score, given=given)
        table = open_table(given["path"], is_header, given["sheet"], given["encoding"], ragged=True)
        kept = kept_rows(table, given["where"], given["dayfirst"], given["decimal"])
        layout, bad = choose(table, given), BadRows(table, kept)
        columns = {role: list(map(table.column, chosen)) for role, chosen in layout.columns.items()}
        times = Times(bad, layout, given)
        machines.refuse_nameless(bad, columns["machine"], given["split"])
        if layout.of_events:
            state = columns["event"][0]
            bad.add(state.among([""]), state, lambda _: f"{state.heading} is blank; fill it in.")
        self.service = {
            x: service_column(bad, times, x, columns[x][0]) if columns[x] else given[x]
            for x in ("installed", "retired")
            if given[x] is not None
        }
        bad.refuse(given["bad_rows"] == "skip", **times.swap)
        times.refuse_disguised_dates()
        self.given, self.table, self.layout, self.columns = given, table, layout, columns
        self.bad, self.times, self.doubts = bad, times, list[str]()
        self.counts: dict[str, int] = {
            say("rows"): len(table),
            say("left out by where="): int((~kept).sum()),
        }

    def rows(self) -> pd.DataFrame:
        given, columns, times = self.given, self.columns, self.times
        places, codes, self.names = machines.read_machines(
            columns["machine"], self.bad.good, given["split"]
        )
        service = {x: dates[places] if columns[x] else dates for x, dates in self.service.items()}
        if columns["uptime"]:
            service.setdefault("retired", lay_end_to_end(times, places, codes))
        self.spans = None
        if service:
            self.spans, self.names = service_spans(times, service, codes, self.names)
        rows, counts = outage_rows(self.layout, columns["event"], times, places, codes)
        if given["longest_open"] is not None and not rows.empty:
            rows = without_stale(rows, self.bad, times, given)
        if rows.empty:
            raise ValueError(f"No row of {self.table.name} that is kept is an outage; keep more.")
        self.skipped = self.bad.skipped()
        self.counts |= {say("skipped"): len(self.skipped), **counts}
        return in_order(rows)

    def outages(self, rows: pd.DataFrame) -> pd.DataFrame:
        given, table, layout, times = self.given, self.table, self.layout, self.times
        start = 0 if self.columns["uptime"] and given["start"] is None else given["start"]
        first, last = self.window = times.window(start, given["end"], len(rows))
        gap = 0 if given["gap"] is None else times.length("gap", given["gap"])
        if not times.dated and (gap or not self.columns["restored"]):
            gap += 4 * np.spacing(max(-first, last))  # sums are rounded, and must still touch
        merged, joined = merge(rows, gap)
        outages, left_out = within(merged, self.spans, first, last)
        if outages.empty:
            raise ValueError(
                f"No outage of {table.name} lies between start={shown(given['start'])} and "
                f"end={shown(given['end'])}; pass the window in which the machines were watched."
            )
        self.counts |= joined | left_out
        self.doubts += distortions.about_rows(layout, times, rows, merged, self.window)
        self.doubts += doubts.about_names(table, layout, self.names, rows, self.counts, given)
        return outages

    def record(self, outages: pd.DataFrame) -> Record:
        given, columns, (first, last) = self.given, self.columns, self.window

        def scaled(times: Any) -> Any:
            return (times - first) / self.times.per_unit

        cause, causes = None, list[str]()
        if columns["cause"]:
            cause, causes = machines.read_causes(columns["cause"], outages["row"].to_numpy())
        named = bool(columns["machine"])
        fleet_size = machines.count_fleet(self.table, given["fleet_size"], len(self.names), named)
        return Record(
            machine=outages["machine"].to_numpy(),
            **{x: scaled(outages[x].to_numpy()) for x in _TIMES if x in outages},
            machines=tuple(self.names),
            window=scaled(last),
            fleet_size=fleet_size,
            working=_working(given["working"], fleet_size),
            unit=self.times.unit,
            cause=cause,
            causes=tuple(causes),
            service=None if self.spans is None else scaled(self.spans.clip(first, last)),
            weekday=self.times.weekday(first),
        )

    def log(self, outages: pd.DataFrame) -> Log:
        table, layout, times, record = self.table, self.layout, self.times, self.record(outages)
        as_logged = {"machine": pd.Index(record.machines).take(record.machine)}
        as_logged |= {x: times.as_given(outages[x].to_numpy()) for x in _TIMES if x in outages}
        if record.cause is not None:
            as_logged["cause"] = pd.Index(record.causes).take(record.cause)
        self.counts[say("ending on a date without a time")] = times.same_day
        self.counts[say("with an unknown wait")] = int(np.isnan(record.repair_began).sum())
        notes = doubts.assumptions(table, layout, self.given, len(self.skipped))
        page_notes, page_doubts = doubts.about_encoding(table, [*record.machines, *record.causes])
        self.doubts += about_service(table, layout, times, record, self.counts, self.window)
        self.doubts += page_doubts
        roles = {
            "failed": "time" if layout.of_events else "restored" if layout.backwards else "failed"
        }
        start, end = times.as_given(np.array(self.window)).tolist()
        return Log(
            name=table.name,
            outages=pd.DataFrame(as_logged),
            unit=record.unit,
            fleet_size=record.fleet_size,
            working=record.working,
            start=start,
            end=end,
            window=record.window,
            notes=(*notes, *doubts.odd_names(self.names), *times.notes, *page_notes, *self.doubts),
            record=record,
            skipped=self.skipped,
            likely_cause=doubts.likely_cause(table, layout),
            _columns={
                roles.get(x, x): [y.heading for y in found]
                for x, found in self.columns.items()
                if found
            },
            _row_counts=self.counts,
        )


def _working(given: int | None, fleet_size: int) -> int:
    working = fleet_size if given is None else check.count("working", given, least=1)
    if working > fleet_size:
        raise ValueError(
            f"working={working} exceeds the {fleet_size:,} machines; pass fleet_size=."
        )
    return working
