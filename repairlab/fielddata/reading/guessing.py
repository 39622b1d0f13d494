"""Where the headings do not tell: the guess that the cells allow, for a refusal to offer."""

import re
from typing import Any, NoReturn

import numpy as np

from ..._support.units import DAY, seconds_in
from ...files import Column, Field, Unsettled, listing
from .calls import names_of
from .headings import is_id, may_last, meaning, rank
from .layout import ENDS, Layout
from .moments import Moment, best_named, dates_or_numbers, free_moments, likely_pairs

_NAME_LIKE = re.compile(r"[^\W\d][^\d]{0,14}\d[-\w./]{0,12}")  # like "P-101" or "Press 4"
_PLACES = {"site", "machine", "device", "unit"}


def likely_down(column: Column) -> list[str]:
    """Of values that say nothing, such as 0 and 1, the one that is the likeliest to mean down."""
    values = column.names[1]
    signs = (Column.of(values).truths() == 1) | [meaning(x).concepts == {"on"} for x in values]
    if signs.any() and not signs.all():
        alarm = meaning(column.heading).concepts & {"failure", "down", "event"}
        return [x for x, sign in zip(values, signs, strict=True) if sign == bool(alarm)]
    return values[:1]


def likely_machine(layout: Layout, surely: bool = False) -> list[Field]:
    """A column that no heading marks as the machine, but whose cells look like machines' names."""
    scores = {}
    for column in layout.unused:
        concepts, marks, _ = meaning(column.heading)
        if not concepts <= _PLACES or column.kind not in ("text", "number"):
            continue
        names = [x for x in column.names[1] if x]
        like = sum(bool(_NAME_LIKE.fullmatch(x)) for x in names) > 0.8 * len(names)
        repeats = 1 < len(names) < len(column)
        named = column.kind == "text" or "id" in marks
        sure = repeats and (like or (named and concepts == {"site"}))
        if sure or (named and not surely):
            scores[column] = (sure, repeats, like, "id" in marks, len(names))
    return sorted(scores, key=scores.__getitem__, reverse=True)[:1]


def refuse(layout: Layout) -> NoReturn:
    """Say what is missing, with the best guess that the cells alone allow."""
    table, given, moments = layout.table, layout.given, free_moments(layout)
    missing = " and ".join(f"{x}=" for x in ENDS if not (layout[x] or best_named(x, moments)))
    guess = _guess(layout, [x for x in moments if rank("machine", x.heading) is None])
    columns = {role: chosen for role, chosen in guess.items() if isinstance(chosen, list)}
    layout.update(columns)
    known = given["machine"] is not None or any(
        rank("machine", x) is not None for x in table.headings
    )
    if guess and not known and (machine := likely_machine(layout)):
        columns["machine"] = machine
    guess |= {role: names_of(chosen) for role, chosen in columns.items()}
    if given["time"] is not None or (layout["event"] and given["failed"] is None):
        guess = {"time" if role == "failed" else role: chosen for role, chosen in guess.items()}
    raise Unsettled(
        f"{table.name} needs a column for when each machine failed and another for when it was "
        f"restored. Its columns are {listing(table.headings)}; pass "
        f"{missing or 'failed= and restored='} with the right name. "
        "In place of an end, pass duration=; for a row per event, pass time= and event=.",
        **guess,
    )


def _is_switch(column: Column) -> bool:
    """Whether it holds just yes and no, or 1 and 0."""
    return len(column.few_values) > 1 and not np.isnan(column.truths()).any()


def _guess(layout: Layout, moments: list[Moment]) -> dict[str, Any]:
    if layout.length is None and not layout["duration"]:
        for pair in likely_pairs(layout, moments, by_heading=False):
            if not (pair.unlike or pair.reversed or (pair.endless and len(layout.table) > 3)):
                return {"failed": pair.failed.columns, "restored": pair.restored.columns}
    starts = dates_or_numbers(moments)
    if not layout["failed"] and starts and starts == best_named("restored", starts):
        lengths = [x for x in layout.unused if may_last(x.heading) and x not in starts[0].columns]
        lengths = layout["duration"] or lengths[:1]
        return {"restored": starts[0].columns, "duration": lengths} if lengths else {}
    start = layout["failed"] or next((x.columns for x in best_named("failed", starts) + starts), [])
    if not start or layout["restored"]:
        return {}
    if layout["event"] or not layout.of_events:
        return {"failed": start}
    end = _guess_end(layout, start)
    return {"failed": start} | end if end else {}


def _guess_end(layout: Layout, start: list[Field]) -> dict[str, Any]:
    """The duration or the event that goes with these starts."""
    taken = start + layout.headed("machine")
    taken += [x for x in layout.headed("restored") if not _is_switch(x)]
    others = [x for x in layout.unused if x not in taken and layout.table.headings[x.index]]
    for column in others:
        concepts, marks, _ = meaning(column.heading)
        if column.kind in ("clock", "duration") or (column.kind == "number" and "unit" in marks):
            return {"duration": [column]}
        if _is_switch(column) or (concepts & {"state", "event"} and column.few_values[1:]):
            return {"event": [column]}
    if amounts := [x for x in others if x.kind == "number" and not is_id(x.heading)]:
        return {"duration": amounts[:1]}
    if start[0].kind == "date" and not start[1:] and not start[0].having(":").any():
        day = DAY / (seconds_in(layout.given["unit"]) or DAY)
        return {"duration": int(day) if day >= 1 else day}
    twofold = [x for x in others if len(x.few_values) == 2]
    return {"event": twofold[:1]} if twofold else {}
