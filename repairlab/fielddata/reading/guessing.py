"""Where the headings do not tell: the guess that the cells allow, for a refusal to offer."""

import re
from typing import Any, NoReturn

import numpy as np

from ..._support.units import DAY, seconds_in
from ...files import Column, Table, Unsettled, listing
from .headings import WORDS, may_last, rank
from .layout import Layout
from .moments import Moment, best_named, free_moments, likely_pairs

_NAME_LIKE = re.compile(r"[^\W\d][^\d]{0,14}\d[-\w./]{0,12}")  # like "P-101" or "Press 4"
_PLACES = {"site", "machine", "device", "unit"}


def likely_down(column: Column) -> list[str]:
    """Of values that say nothing, such as 0 and 1, the one that is the likeliest to mean down."""
    codes, values = column.names
    concepts = [WORDS.meaning(x).concepts for x in values]
    truths = column.truths()[np.unique(codes, return_index=True)[1]]
    signs = np.array([{"on"} == x for x in concepts]) | (truths == 1)
    if signs.any() and not signs.all():
        alarm = WORDS.meaning(column.heading).concepts & {"failure", "down", "event"}
        return [x for x, sign in zip(values, signs, strict=True) if sign == bool(alarm)]
    return [values[codes[0]]]


def likely_machine(table: Table, layout: Layout, surely: bool = False) -> int | None:
    """A column that no heading marks as the machine, but whose cells look like machines' names."""
    scores = {}
    for i in layout.unused(table):
        column, (concepts, marks, _) = table.column(i), WORDS.meaning(table.headings[i])
        if not concepts <= _PLACES or column.kind not in ("text", "number"):
            continue
        names = [x for x in column.names[1] if x]
        like = sum(bool(_NAME_LIKE.fullmatch(x)) for x in names) > 0.8 * len(names)
        repeats = 1 < len(names) < len(column)
        named = column.kind == "text" or "id" in marks
        sure = repeats and (like or (named and concepts == {"site"}))
        if sure or (named and not surely):
            scores[i] = (sure, repeats, like, "id" in marks, len(names))
    return max(scores, key=scores.__getitem__, default=None)


def refuse(table: Table, layout: Layout, given: dict[str, Any]) -> NoReturn:
    """Say what is missing, with the best guess that the cells alone allow."""
    columns = layout.columns
    moments = free_moments(table, layout)
    found = {x: columns[x] or best_named(x, moments) for x in ("failed", "restored")}
    missing = " and ".join(f"{x}=" for x in found if not found[x]) or "failed= and restored="
    guess: dict[str, Any] = _guess(table, layout, moments, given["unit"])
    columns |= {role: chosen for role, chosen in guess.items() if isinstance(chosen, list)}
    known = given["machine"] is not None or any(
        rank("machine", x) is not None for x in table.headings
    )
    if guess and not known and (machine := likely_machine(table, layout)) is not None:
        guess["machine"] = [machine]
    if given["time"] is not None or (columns["event"] and given["failed"] is None):
        guess = {"time" if role == "failed" else role: chosen for role, chosen in guess.items()}
    raise Unsettled(
        f"{table.name} needs a column for when each machine failed and another for when it was "
        f"restored. Its columns are {listing(table.headings)}; pass {missing} with the right name. "
        "In place of an end, pass duration=; for a row per event, pass time= and event=.",
        **{
            role: table.spelled(chosen) if isinstance(chosen, list) else chosen
            for role, chosen in guess.items()
        },
    )


def _is_switch(column: Column) -> bool:
    """Whether it holds just yes and no, or 1 and 0."""
    return len(column.few_values()) > 1 and not np.isnan(column.truths()).any()


def _guess(table: Table, layout: Layout, moments: list[Moment], unit: str | None) -> dict[str, Any]:
    columns = layout.columns
    moments = [x for x in moments if rank("machine", x.heading) is None]
    if layout.length is None and not columns["duration"]:
        for pair in likely_pairs(table, layout, moments, by_heading=False):
            if not (pair.unlike or pair.reversed or (pair.endless and len(table) > 3)):
                return {"failed": pair.failed.columns, "restored": pair.restored.columns}
    starts = [x for x in moments if x.kind == "date"] or [x for x in moments if x.kind == "number"]
    if not columns["failed"] and starts and starts == best_named("restored", starts):
        lengths = [i for i in layout.unused(table) if may_last(table.headings[i])]
        lengths = columns["duration"] or [i for i in lengths if i not in starts[0].columns][:1]
        return {"restored": starts[0].columns, "duration": lengths} if lengths else {}
    start = columns["failed"] or next(
        (x.columns for x in best_named("failed", starts) + starts), []
    )
    if not start or columns["restored"]:
        return {}
    if columns["event"] or not layout.of_events:
        return {"failed": start}
    others = [i for i in layout.unused(table) if i not in start and table.headings[i]]
    taken = layout.headed(table, "machine")
    taken += [i for i in layout.headed(table, "restored") if not _is_switch(table.column(i))]
    for i in (others := [i for i in others if i not in taken]):
        column, (concepts, marks, _) = table.column(i), WORDS.meaning(table.headings[i])
        if column.kind in ("clock", "duration") or (column.kind == "number" and "unit" in marks):
            return {"failed": start, "duration": [i]}
        if _is_switch(column) or (concepts & {"state", "event"} and column.few_values()[1:]):
            return {"failed": start, "event": [i]}
    amounts = [i for i in others if table.column(i).kind == "number"]
    if amounts := [i for i in amounts if "id" not in WORDS.meaning(table.headings[i]).marks]:
        return {"failed": start, "duration": amounts[:1]}
    first = table.column(start[0])
    if first.kind == "date" and not start[1:] and not first.having(lambda x: ":" in x).any():
        day = DAY / (seconds_in(unit) or DAY)
        return {"failed": start, "duration": int(day) if day >= 1 else day}
    twofold = [i for i in others if len(table.column(i).few_values()) == 2]
    return {"failed": start, "event": twofold[:1]} if twofold else {}
