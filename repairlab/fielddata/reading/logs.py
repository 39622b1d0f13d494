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
from ...errors import warn
from ...files import Source, kept_rows, open_table
from ..log import Log
from ..outages import merge
from ..record import Record
from . import distortions, doubts, machines
from .badrows import BadRows
from .calls import check_options, read_or_guess
from .choosing import choose
from .layout import header_score
from .rows import logged_outages, within
from .service import about_service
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
    check.choice("bad_rows", bad_rows, ("error", "skip"))
    if fleet_size is not None:
        given["fleet_size"] = check.count("fleet_size", fleet_size, least=1, most=MAX_MACHINES)
    starts = [x for x in ("failed", "time", "uptime") if given[x] is not None]
    if starts[1:] or (starts and duration is not None and restored is not None):
        twice = starts if starts[1:] else ["restored", "duration"]
        raise ValueError(f"{twice[0]}= and {twice[1]}= say the same thing; pass only one of them.")
    log, worries = read_or_guess("read_log", _read, given)
    for worry in worries:
        warn(f"{log.name}: {worry}")
    return log


def _read(given: dict[str, Any]) -> tuple[Log, list[str]]:
    """From checked cells to a row for each outage as logged, to merged outages, to the log."""
    is_header = partial(header_score, given=given)
    table = open_table(given["path"], is_header, given["sheet"], given["encoding"], ragged=True)
    kept = kept_rows(table, given["where"], given["dayfirst"], given["decimal"])
    layout = choose(table, given)
    times = Times(layout, BadRows(table, kept))
    rows, names, spans, other_rows = logged_outages(times)
    times.find_window(len(rows))
    first, last = times.window
    gap = 0 if given["gap"] is None else times.length("gap", given["gap"])
    if not times.dated and (gap or not layout["restored"]):
        gap += 4 * np.spacing(max(-first, last))  # sums are rounded, and must still touch
    merged, joined = merge(rows, gap)
    outages, left_out = within(merged, spans, first, last)
    if outages.empty:
        raise ValueError(
            f"No outage of {table.name} lies between start={shown(given['start'])} and "
            f"end={shown(given['end'])}; pass the window in which the machines were watched."
        )
    record, skipped = _record(times, outages, names, spans), times.bad.skipped()
    counts: dict[str, int] = {
        say("rows"): len(table),
        say("left out by where="): int((~kept).sum()),
        say("skipped"): len(skipped),
        **other_rows | joined | left_out,
        say("ending on a date without a time"): times.same_day,
        say("with an unknown wait"): int(np.isnan(record.repair_began).sum()),
    }
    page_notes, page_doubts = doubts.about_encoding(table, [*names, *record.causes])
    worries = [
        *distortions.about_rows(times, rows, merged),
        *doubts.about_names(layout, names, rows, counts),
        *about_service(times, record, counts),
        *page_doubts,
    ]
    notes = [*doubts.assumptions(layout, len(skipped)), *doubts.odd_names(names), *times.notes]
    as_logged = {"machine": pd.Index(names).take(record.machine)}
    as_logged |= {x: times.as_given(outages[x].to_numpy()) for x in _TIMES if x in outages}
    if record.cause is not None:
        as_logged["cause"] = pd.Index(record.causes).take(record.cause)
    roles = {"failed": "time" if layout.of_events else "restored" if layout.backwards else "failed"}
    start, end = times.as_given(np.array(times.window)).tolist()
    log = Log(
        name=table.name,
        outages=pd.DataFrame(as_logged),
        unit=record.unit,
        fleet_size=record.fleet_size,
        working=record.working,
        start=start,
        end=end,
        window=record.window,
        notes=(*notes, *page_notes, *worries),
        record=record,
        skipped=skipped,
        likely_cause=doubts.likely_cause(layout),
        _columns={roles.get(x, x): [y.heading for y in layout[x]] for x in layout if layout[x]},
        _row_counts=counts,
    )
    return log, worries


def _record(times: Times, outages: pd.DataFrame, names: list[str], spans: Any) -> Record:
    layout, (first, last) = times.layout, times.window

    def scaled(values: Any) -> Any:
        return (values - first) / times.per_unit

    cause, causes = None, list[str]()
    if layout["cause"]:
        cause, causes = machines.read_causes(layout["cause"], outages["row"].to_numpy())
    fleet_size, working = machines.count_fleet(layout, len(names))
    return Record(
        machine=outages["machine"].to_numpy(),
        **{x: scaled(outages[x].to_numpy()) for x in _TIMES if x in outages},
        machines=tuple(names),
        window=scaled(last),
        fleet_size=fleet_size,
        working=working,
        unit=times.unit,
        cause=cause,
        causes=tuple(causes),
        service=None if spans is None else scaled(spans.clip(first, last)),
        weekday=times.weekday(first),
    )
