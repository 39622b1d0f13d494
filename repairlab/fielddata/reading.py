"""read_log and read_durations: from the cells of a table to checked times."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.checks import Floats, shown
from .._support.limits import MAX_MACHINES
from ..errors import RepairlabWarning
from ..files import names
from ..files.tables import WESTERN, Cells, Table, open_table
from ..files.values import Mask, Values
from .log import Log
from .outages import merge
from .record import Record
from .times import Times, seconds_in, unit_of_numbers

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Columns = str | Sequence[str] | None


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
    where: Mapping[str, Any] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Log:
    """Read a CSV, TSV or xlsx file, or a DataFrame, with a row per outage.

    `unit` is the unit of time of the answers: dates are converted to it (default: days), and plain
    numbers are taken to be in it. `fleet_size` counts every machine, failed or not; `working` is
    how many ran at once, if the rest waited as cold spares. `machine`, `failed`, `restored` and
    `repair_started` name a column each, or a list of columns, where the names are not recognised.
    `start` and `end` bound the window of observation. `where={"Status": "Stop"}` keeps only some
    rows. The rest settle what a file leaves open. docs/logs.md has the rules.
    """
    _check_options(unit, where, decimal)
    if dayfirst not in (None, True, False):
        raise TypeError(f"dayfirst={shown(dayfirst)} is no switch; pass True, False or None.")
    if fleet_size is not None:
        fleet_size = check.count("fleet_size", fleet_size, least=1, most=MAX_MACHINES)
    given = {"failed": failed, "restored": restored, "repair_started": repair_started}
    given["machine"] = machine
    table = open_table(
        path,
        lambda row: all(_has(role, given[role], row) for role in ("failed", "restored")),
        sheet,
        encoding,
    )
    columns = _log_columns(table, given)
    cells, kept = _take(table, [i for chosen in columns.values() for i in chosen], where)
    timed = {role: chosen for role, chosen in columns.items() if role != "machine" and chosen}
    times = Times(table, timed, cells, kept)
    times.read(unit, dayfirst, decimal, start)
    codes, machines = _machines(table, [cells[i] for i in columns["machine"]], kept)
    sized = fleet_size is not None
    fleet_size = _fleet_size(table, fleet_size, len(machines), bool(columns["machine"]))
    working = fleet_size if working is None else check.count("working", working, least=1)
    if working > fleet_size:
        raise ValueError(
            f"working={working} exceeds the {fleet_size:,} machines; pass fleet_size=."
        )

    first, last = times.window(start, end)
    outages, counts, swallowed = merge(codes, *(t[kept] for t in times.values.values()))
    inside = (outages["failed"] <= last) & (
        (outages["restored"] > first) | (outages["failed"] >= first)
    )
    if not inside.any():
        raise ValueError(
            f"No outage of {table.name} lies between start={shown(start)} and end={shown(end)}; "
            "pass the window in which the machines were watched."
        )
    doubts = times.stragglers(start, end)
    if swallowed.size:
        doubts.append(
            f"The outage at {table.at(np.flatnonzero(kept)[swallowed[0]])} has no end, so it "
            f"swallows its machine's later outages ({swallowed.size:,} such in all). If the end "
            "is only missing, fill it in."
        )
    if counts["merged into another"] and machine is None and not (columns["machine"] or sized):
        doubts += _unnamed_machines(table, cells)
    notes = _assumptions(table, columns, sized)
    if foreign := table.guessed_encoding and [name for name in machines if not name.isascii()]:
        (notes if table.guessed_encoding == WESTERN else doubts).append(
            f"The file is not UTF-8. Read as {table.guessed_encoding}, it names a machine "
            f"{shown(foreign[0])}; if that is wrong, pass encoding=."
        )
    for doubt in doubts:
        warnings.warn(f"{table.name}: {doubt}", RepairlabWarning, stacklevel=2)
    counts = {
        "rows": kept.size,
        "left out by where=": int((~kept).sum()),
        **counts,
        "outside the window": int((~inside).sum()),
        "ending on a date without a time": times.same_day,
    }
    outages = outages[inside].reset_index(drop=True)
    shown_outages = outages.assign(machine=np.array(machines, dtype=object)[outages["machine"]])
    for role in timed:
        shown_outages[role] = times.as_given(outages[role].to_numpy())
        outages[role] = (outages[role] - first) / times.per_unit
    return Log(
        name=table.name,
        outages=shown_outages,
        unit=times.unit,
        fleet_size=fleet_size,
        working=working,
        start=times.as_given(np.array([first])).tolist()[0],
        end=times.as_given(np.array([last])).tolist()[0],
        window=(last - first) / times.per_unit,
        notes=(*notes, *doubts),
        _columns={role: [table.columns[i] for i in chosen] for role, chosen in columns.items()},
        _row_counts=counts,
        record=Record(
            **{name: column.to_numpy() for name, column in outages.items()},
            machines=tuple(machines),
            window=(last - first) / times.per_unit,
            fleet_size=fleet_size,
            working=working,
            unit=times.unit,
            weekday=times.weekday(first),
        ),
    )


def read_durations(
    path: Source,
    *,
    column: str | None = None,
    unit: str | None = None,
    where: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Floats:
    """Read one column of durations, in the file's order, as an array for `fit` or `Empirical`.

    Durations written as h:mm:ss are converted to `unit` (default: hours), and plain numbers are
    taken to be in it. The other arguments are those of `read_log`.
    """
    _check_options(unit, where, decimal)
    table = open_table(path, lambda row: _has("column", column, row), sheet, encoding)
    chosen = names.choose("column", column, table.columns, table.name)
    if column is None and len(filled := [i for i, name in enumerate(table.columns) if name]) == 1:
        chosen = filled
    elif len(chosen) != 1 or (column is None and names.candidates("status", table.columns)):
        raise ValueError(
            f"{table.name} has the columns {names.listing(table.columns)}; pass the one that holds "
            "the durations as column=. If another marks censoring, read it too, for fit."
        )
    cells, kept = _take(table, chosen, where)
    heading, values = table.columns[chosen[0]], Values(cells[chosen[0]])

    def quote(row: int) -> str:
        return f"{heading} is {shown(values.cells[row])}"

    durations = values.stopwatch_seconds()
    if np.isfinite(durations[kept]).any():
        durations /= seconds_in(unit or "hours")
    else:
        unit_of_numbers(table, [heading], unit)
        durations = values.numbers(
            decimal,
            table.delimiter,
            lambda i: f"{table.name}, {table.at(i)}: {shown(values.cells[i])}",
        )
    table.refuse(
        kept & ~(durations >= 0),
        lambda i: f"{quote(i)}, which is no duration; write a number from 0 up, like the others.",
    )
    durations, doubts = durations[kept], _skipped(table)
    if np.count_nonzero(durations) > 3 and np.isclose(2 * durations[-1], durations.sum(), 1e-9, 0):
        doubts.append("The last value is the sum of the others; if it is a total, delete it.")
    for doubt in doubts:
        warnings.warn(f"{table.name}: {doubt}", RepairlabWarning, stacklevel=2)
    return durations


def _check_options(unit: Any, where: Any, decimal: Any) -> None:
    if unit is not None and not isinstance(unit, str):
        raise TypeError(f'unit={shown(unit)} is no unit; pass a text such as "hours".')
    if where is not None and not isinstance(where, Mapping):
        raise TypeError(
            f'where={shown(where)} is no filter; pass a dict like {{"Status": "Stop"}}.'
        )
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal={shown(decimal)} is no decimal mark; pass "." or ",".')


def _has(role: str, given: Any, row: list[str]) -> bool:
    if given is None:
        return bool(names.candidates(role, row))
    return all(names.named(name, row) for name in names.as_list(given))


def _log_columns(table: Table, given: dict[str, Any]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for role in sorted(given, key=lambda role: given[role] is None):
        used = {i for chosen in columns.values() for i in chosen} if given[role] is None else ()
        free = ["" if i in used else name for i, name in enumerate(table.columns)]
        columns[role] = names.choose(role, given[role], free, table.name)
    missing = [f"{role}=" for role in ("failed", "restored") if not columns[role]]
    if missing or columns["failed"] == columns["restored"]:
        if event := names.event_column(table.columns, table.sample):
            raise ValueError(
                f"{table.name} has a row per event (see its column {event!r}), and read_log needs "
                "a row per outage. Pair each failure with its machine's next return to service, "
                "and pass that DataFrame; docs/logs.md shows how."
            )
        raise ValueError(
            f"{table.name} needs a column for when each machine failed and another for when it "
            f"was restored. Its columns are {names.listing(table.columns)}; pass "
            f"{' and '.join(missing) or 'failed= and restored='} with the right name."
        )
    return {role: columns[role] for role in given}


def _take(table: Table, wanted: list[int], where: Any) -> tuple[dict[int, Cells], Mask]:
    """The cells of the wanted columns, and which rows pass `where`."""
    filters = {
        names.choose("where", [name], table.columns, table.name)[0]: names.as_list(values)
        for name, values in (where or {}).items()
    }
    cells = table.take(sorted({*wanted, *filters}))
    kept = np.ones(len(table.lines), dtype=bool)
    for i, values in filters.items():
        codes, spellings = pd.factorize(cells[i])
        keys = set(map(names.name_key, values))
        kept &= np.array([names.name_key(text) in keys for text in spellings])[codes]
        if not kept.any():
            raise ValueError(
                f"where={shown(where)} keeps no row of {table.name}; pass other values. The "
                f"column {table.columns[i]!r} holds {names.listing(list(map(str, spellings)))}."
            )
    return cells, kept


def _assumptions(table: Table, columns: dict[str, list[int]], sized: bool) -> list[str]:
    notes = _skipped(table)
    if not columns["machine"]:
        notes.append("No column names the machine, so all rows are of one.")
    elif not sized:
        notes.append("Machines that never failed are not counted without fleet_size=.")
    if not columns["repair_started"]:
        notes.append("No column says when repairs began, so they include any wait for a repairer.")
    return notes


def _unnamed_machines(table: Table, used: dict[int, Cells]) -> list[str]:
    others = names.listing([name for i, name in enumerate(table.columns) if i not in used])
    doubt = (
        "Rows overlap, and no column was recognised as the machine. "
        f"Pass machine= with any of {others}, or fleet_size=1 for a single machine."
    )
    return [doubt] if others else []


def _skipped(table: Table) -> list[str]:
    places = f"{table.place} {shown(table.skipped)[1:-1]}"
    return [f"Skipped as a comment, header, units or total: {places}."] if table.skipped else []


def _machines(table: Table, parts: list[Cells], kept: Mask) -> tuple[Any, list[str]]:
    """Each kept row's machine, and their names in order, each in its commonest spelling."""
    if not parts:
        return np.zeros(kept.sum(), dtype=np.intp), ["machine"]
    joined = (
        [" / ".join(map(names.tidy, row)) for row in zip(*parts, strict=True)]
        if parts[1:]
        else parts[0]
    )
    codes, raw = pd.factorize(np.asarray(joined, dtype=object))
    spellings = pd.DataFrame({"name": [names.tidy(text) for text in raw]}, dtype=object)
    nameless = np.array([not name.strip(" /-?") for name in spellings["name"]])
    table.refuse(kept & nameless[codes], lambda _: "the machine is blank; name it on every row.")
    spellings["rows"] = np.bincount(codes[kept], minlength=len(raw))
    spellings["key"] = [names.name_key(name) for name in spellings["name"]]
    used = spellings[spellings["rows"] > 0].groupby(["key", "name"], as_index=False)["rows"].sum()
    best = used.loc[used.groupby("key")["rows"].idxmax()]
    return pd.Index(best["key"]).get_indexer(spellings["key"])[codes[kept]], best["name"].tolist()


def _fleet_size(table: Table, given: int | None, seen: int, named: bool) -> int:
    if given is None:
        return seen
    if given < seen:
        raise ValueError(
            f"fleet_size={given} is fewer than the {seen:,} machines that {table.name} names; "
            f"pass {seen:,} or more, or mend misspelt names."
        )
    if given > 1 and not named:
        raise ValueError(
            f"fleet_size={given}, but no column of {table.name} was recognised as the machine; "
            f"pass machine= with any of {names.listing(table.columns)}."
        )
    return given
