"""read_log: from a table in any of a log's shapes to its outages."""

from collections.abc import Callable, Mapping, Sequence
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
from . import doubts, machines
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
    for one, other in (("time", "failed"), ("duration", "restored"), ("uptime", "failed")):
        if given[one] is not None and given[other] is not None:
            raise ValueError(f"{one}= and {other}= say the same thing; pass only one of them.")
    log, worries = read_or_guess("read_log", _read, given)
    warn_of(log.name, worries)
    return log


def _read(given: dict[str, Any]) -> tuple[Log, list[str]]:
    table = open_table(
        given["path"],
        lambda row: header_score(row, given),
        given["sheet"],
        given["encoding"],
        ragged=True,
    )
    kept = kept_rows(table, given["where"], given["dayfirst"], given["decimal"])
    layout, bad = choose(table, given), BadRows(table, kept)
    columns = {role: list(map(table.column, chosen)) for role, chosen in layout.columns.items()}
    times = Times(bad, layout, given)
    machines.refuse_nameless(bad, columns["machine"], given["split"])
    service = {x: given[x] for x in ("installed", "retired") if given[x] is not None}
    service |= {x: service_column(bad, times, columns[x][0]) for x in service if columns[x]}
    bad.refuse(given["bad_rows"] == "skip", **times.swap)
    times.refuse_disguised_dates()

    places, codes, names = machines.read_machines(columns["machine"], bad.good, given["split"])
    service |= {x: service[x][places] for x in service if columns[x]}
    if columns["uptime"]:
        service.setdefault("retired", lay_end_to_end(times, places, codes))
    spans, names = service_spans(times, service, codes, names) if service else (None, names)
    rows, counts = outage_rows(layout, columns["event"], times, places, codes)
    if given["longest_open"] is not None:
        rows = without_stale(rows, bad, times, given)
    if rows.empty:
        raise ValueError(f"No row of {table.name} that is kept is an outage; pass other arguments.")
    start = 0 if columns["uptime"] and given["start"] is None else given["start"]
    first, last = times.window(start, given["end"], len(rows))
    gap = 0 if given["gap"] is None else times.length("gap", given["gap"])
    # Sums of plain numbers are rounded, and must still touch.
    rounding = (
        0 if times.dated or (columns["restored"] and not gap) else 4 * np.spacing(max(-first, last))
    )
    rows = in_order(rows)
    outages, joined = merge(rows, gap + rounding)
    worries = doubts.about_rows(table, layout, times, rows, outages, given, (first, last))
    worries += doubts.about_names(table, layout, names, rows, counts | joined, given)
    outages, left_out = within(outages, spans, first, last)
    if outages.empty:
        raise ValueError(
            f"No outage of {table.name} lies between start={shown(given['start'])} and "
            f"end={shown(given['end'])}; pass the window in which the machines were watched."
        )

    cause, causes = (
        machines.read_causes(columns["cause"], outages["row"].to_numpy())
        if columns["cause"]
        else (None, [])
    )
    fleet_size = machines.count_fleet(
        table, given["fleet_size"], len(names), bool(columns["machine"])
    )
    shown_outages = pd.DataFrame({"machine": pd.Index(names).take(outages["machine"])})
    scaled = {}
    for role in (x for x in _TIMES if x in outages):
        shown_outages[role] = times.as_given(outages[role].to_numpy())
        scaled[role] = (outages[role].to_numpy() - first) / times.per_unit
    if cause is not None:
        shown_outages["cause"] = pd.Index(causes).take(cause)
    record = Record(
        machine=outages["machine"].to_numpy(),
        **scaled,
        machines=tuple(names),
        window=(last - first) / times.per_unit,
        fleet_size=fleet_size,
        working=_working(given["working"], fleet_size),
        unit=times.unit,
        cause=cause,
        causes=tuple(causes),
        service=None if spans is None else (spans.clip(first, last) - first) / times.per_unit,
        weekday=times.weekday(first),
    )
    worries += about_service(table, layout, times, record, left_out, (first, last))
    encoding_notes, encoding_doubts = doubts.about_encoding(table, [*names, *causes])
    worries += encoding_doubts
    skipped = bad.skipped()
    counts = {
        say("rows"): len(table),
        say("left out by where="): int((~kept).sum()),
        say("skipped"): len(skipped),
        **counts,
        **joined,
        **left_out,
        say("ending on a date without a time"): times.same_day,
        say("with an unknown wait"): int(np.isnan(record.repair_began).sum()),
    }
    notes = doubts.assumptions(table, layout, given["fleet_size"] is not None, len(skipped))
    headings = {x: [column.heading for column in columns[x]] for x in columns}
    start, end = times.as_given(np.array([first, last])).tolist()
    log = Log(
        name=table.name,
        outages=shown_outages,
        unit=record.unit,
        fleet_size=fleet_size,
        working=record.working,
        start=start,
        end=end,
        window=record.window,
        notes=(*notes, *times.notes, *encoding_notes, *worries),
        record=record,
        skipped=skipped,
        likely_cause=doubts.likely_cause(table, layout),
        _columns={
            "time" if x == "failed" and layout.of_events else x: y for x, y in headings.items()
        },
        _row_counts=counts,
    )
    return log, worries


def _working(given: int | None, fleet_size: int) -> int:
    working = fleet_size if given is None else check.count("working", given, least=1)
    if working > fleet_size:
        raise ValueError(
            f"working={working} exceeds the {fleet_size:,} machines; pass fleet_size=."
        )
    return working
