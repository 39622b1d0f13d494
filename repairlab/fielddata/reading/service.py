"""When machines entered and left service: as the user states it, and as the log suggests it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from ..._support.checks import Floats, shown
from ..._support.language import say
from ...files import Column, listing, name_key, read_months
from ..record import Record
from .calls import spell
from .headings import meaning
from .layout import SERVICE
from .times import Times

_UNDATED = ({"undated"}, {"running"}, {"service"})


def service_dates(times: Times, role: str, column: Column) -> Floats:
    """Times of entering or leaving service: inf for none, and NaN where they cannot be read.

    A month or a year counts whole. Words such as "before tracking" and "active" are no time.
    """
    values = times.moments(column)
    if (unread := np.isnan(values)).any():
        if times.dated:
            values[unread] = read_months(column, last=role == "retired")[unread]
        undated = column.each(lambda text: meaning(text).concepts in _UNDATED)
        values[undated & ~column.having("0")] = np.inf
    return values


def service_column(times: Times, role: str, column: Column) -> Floats:
    """Each row's date of entering or leaving service."""
    values = service_dates(times, role, column)
    kind = "date like 2024-01-31" if times.dated else "number"
    times.bad.add(
        np.isnan(values),
        column,
        lambda row: f"{column.quote(row)}, which is no {kind}; mend it, or pass a dict by machine.",
    )
    doubtful = times.bad.good & column.having(r"^00?[-/ ][a-z]+\.?$")
    if doubtful.any():
        row = int(np.argmax(doubtful))
        month = times.as_given(values[[row]] - (role == "retired"))[0]
        note = say(
            "Under {column!r}, {cell!r} is taken for the month {month}.",
            column=column.heading,
            cell=column[row],
            month=f"{month:%Y-%m}",
        )
        times.notes.append(note)
    return values


def service_spans(
    times: Times, by_row: dict[str, Floats], machine: Any, names: list[str]
) -> Floats | None:
    """When each machine entered and left service, if that is stated for any.

    "installed" and "retired" are each stated `by_row`, beside each `machine`, or in an argument by
    name. Machines that only such an argument has are added to `names`.
    """
    stated = {role: (machine, dates) for role, dates in by_row.items()}
    for role in SERVICE:
        if hasattr(times.given[role], "items"):
            stated[role] = _by_name(times, role, names)
    if not stated:
        return None
    spans = np.full((len(names), 2), np.nan)
    for role, (which, values) in stated.items():
        side, widest = (0, np.fmin) if role == "installed" else (1, np.fmax)
        widest.at(spans[:, side], which, np.where(np.isinf(values), np.nan, values))
    spans = np.where(np.isnan(spans), [-np.inf, np.inf], spans)
    if (backwards := spans[:, 1] < spans[:, 0]).any():
        raise ValueError(
            f"The machine {shown(names[np.argmax(backwards)])} is retired before it is installed; "
            "mend installed= or retired=."
        )
    return spans


def _by_name(times: Times, role: str, names: list[str]) -> tuple[Any, Floats]:
    """The machines in an argument's mapping, and their times."""
    dates, places = times.given[role], {name_key(name): i for i, name in enumerate(names)}
    keys, cells = list(dates.keys()), Column.of(date for _, date in dates.items())
    for name in Column.of(keys).names[1]:
        if places.setdefault(name_key(name), len(names)) == len(names):
            names.append(name)
    cells.cite = lambda i: f"{role}= has {shown(cells[i])} for {shown(keys[i])}"
    if np.isnan(values := service_dates(times, role, cells)).any():
        entry = cells.cite(np.argmax(np.isnan(values)))
        raise ValueError(f"{entry}; pass a time like those of the log, or None.")
    return np.array([places[name_key(key)] for key in keys], np.intp), values


def about_service(times: Times, record: Record, counts: dict[str, int]) -> Iterator[str]:
    """Signs that machines entered or left service within the window."""
    if record.service is not None:
        if count := counts["outside their machine's service"]:
            yield say(
                "Outages that lie outside their machine's service ({count:,}) were left out; "
                "check installed= and retired=.",
                count=count,
            )
        return
    dated, unread, (first, last) = {}, [], times.window
    for role in SERVICE:
        for field in times.layout.headed(role):
            column = field.take(np.flatnonzero(times.bad.good))
            try:
                dates = service_dates(times, role, column)
            except ValueError:  # ambiguous dates are asked about when the user names the column
                continue
            figures = column.holding("text") & column.having("0")
            if ((first < dates) & (dates < last)).any():
                dated[role] = field.name
            elif np.isnan(dates[figures]).any() and column.few_values[1:]:
                unread.append(column.heading)
    if dated:
        yield say(
            "Machines seem to enter or leave service within the window, and count as running "
            "when they were not there. Pass {remedy}.",
            remedy=spell(**dated),
        )
    elif unread:
        yield say(
            "Machines may enter or leave service within the window, but the dates under {columns} "
            "cannot be read. If they do, pass installed= and retired= with a dict by machine.",
            columns=listing(unread),
        )
    else:
        yield from _absences(times, record)


def _absences(times: Times, record: Record) -> Iterator[str]:
    """Machines whose failures all lie on one side of the fleet's, beyond what chance allows.

    Time is counted in the fleet's failures, so that a drift is no absence, and a machine counts
    once in each hundredth of them, so that its own bursts are none.
    """
    size, machines = record.failed.size, len(record.machines)
    if machines < 2:
        return
    edges = record.failed[np.arange(1, 100) * size // 100]
    slots = np.searchsorted(edges, record.failed, "right")
    seen = np.zeros((machines, 100), bool)
    seen[record.machine, slots] = True
    visits = seen.sum(axis=1)
    latest, earliest = np.full(machines, -np.inf), np.full(machines, np.inf)
    np.maximum.at(latest, record.machine, record.restored)
    np.minimum.at(earliest, record.machine, record.failed)
    after = 100 - np.searchsorted(record.failed, latest, "right") * 100 // size
    unseen = np.array([seen.argmax(axis=1), np.minimum(seen[:, ::-1].argmax(axis=1), after)]) / 100
    chance = (1 - unseen) ** visits
    absent = np.array([earliest, record.window - latest]).clip(0, record.window) / record.window
    absent *= (absent > 0.2) & ((latest - earliest) / record.window > 0.15)
    # Either one machine is far too odd, or far too many are a little odd.
    unlikely = np.count_nonzero((chance < 0.01) & (absent > 0))
    many = unlikely and special.bdtrc(unlikely - 1, 2 * int((visits > 1).sum()), 0.01) < 1e-6
    level = 0.01 if many else 0.001 / machines
    odd = (chance < level) & (absent > 0)
    # Machines with good and bad spells are as silent between their failures, too.
    machine, slot = np.nonzero(seen)
    pauses, tries = np.where(np.diff(machine) == 0, np.diff(slot) - 1, 0) / 100, visits[machine[1:]]
    spells = np.count_nonzero((tries * (1 - pauses) ** tries < 2 * level) & (pauses > 0.15))
    if absent[odd].sum() < 0.03 * record.fleet_size or odd.sum() <= 2 * spells:
        return
    side, worst = np.unravel_index(np.argmin(np.where(odd, chance, 1)), odd.shape)
    time = times.window[0] + (latest if side else earliest)[worst] * times.per_unit
    bound = times.as_bound(time, record.window * times.per_unit, bool(side))
    yield say(
        "Some machines ({count:,}) fail in only a part of the window, as if they entered or left "
        "service, and count as running for the rest of it. If so, pass installed= and retired= "
        "with a column or a dict, as in {remedy}.",
        count=int(odd.any(axis=0).sum()),
        remedy=spell(**{"retired" if side else "installed": {record.machines[worst]: bound}}),
    )
