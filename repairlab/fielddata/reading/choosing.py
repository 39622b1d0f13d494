"""Which columns hold what, and so which shape a log has: by headings, and by what is under them."""

from typing import Any

import numpy as np

from ...files import Field, Table, Unsettled, best_ranked, listing, unit_named
from .calls import names_of, one_or_all
from .guessing import likely_down, refuse
from .headings import is_exact, is_id, is_plain, may_last, meaning, rank, states, values_about
from .layout import ENDS, Layout
from .moments import Moment, Pair, best_named, find_moments, free_moments, likely_pairs, with_date


def choose(table: Table, given: dict[str, Any]) -> Layout:
    """The layout that the arguments state or the table shows. In doubt, raise Unsettled."""
    layout = Layout(table, given)
    if (values := layout.down or layout.up) and not layout["event"]:
        holding = [x for x in layout.unused if x.among(values).any()]
        layout["event"] = sorted(holding, key=lambda x: x.kind != "text")[:1]
    _choose_times(layout)
    for role in ("restored", "repair_started"):
        if layout["uptime"] and layout[role]:
            raise ValueError(
                f"{role}= names points in time, but {table.name} is read by uptime=, which has "
                f"only lengths; drop {role}=, or pass failed= in place of uptime=."
            )
    if given["duration_unit"] is None:
        layout["duration"] += _unit_beside(layout)
    for role in (*ENDS, "repair_started"):
        layout[role] = with_date(table, layout[role], layout["failed"])
    if given["repair_started"] is None and not layout.of_events and layout["failed"]:
        found = [x for x in free_moments(layout) if is_exact("repair_started", x.heading)]
        found = [x for x in found if x.kind in ("blank", layout["failed"][0].kind)]
        _take(layout, "repair_started", best_named("repair_started", found))
    if layout["event"] or layout.of_events:
        _choose_states(layout)
    if given["machine"] is None:
        _choose_machine(layout)
    return layout


def _take(layout: Layout, role: str, found: list[Moment]) -> None:
    """Give the role to what was found, unless there are several."""
    if found[1:]:
        raise Unsettled(
            f"{layout.table.name}: {role}= could be any of {listing([x.heading for x in found])}; "
            f"pass {role}= with one name, or with a list if it spans several columns.",
            **{role: names_of(found[0].columns)},
        )
    layout[role] = found[0].columns if found else []


def _choose_times(layout: Layout) -> None:
    """Fill in `failed`, with `restored`, `duration` or `event`, whichever the table has."""
    table, given, pairs = layout.table, layout.given, []
    if layout["failed"] and layout["restored"] and layout["failed"] != layout["restored"]:
        return
    if layout["restored"] and given["duration"] is not None:
        layout["failed"], layout["restored"], layout.backwards = layout["restored"], [], True
        return
    if layout["restored"] or all(given[x] is None for x in ("duration", "uptime", "time")):
        pairs = likely_pairs(layout, free_moments(layout), by_heading=table.headed)
    sound = [pair for pair in pairs if _is_sound(table, pair)]
    if not (sound and sound[0] is pairs[0] and (table.headed or len(sound) == 1)):
        if not layout["restored"] and _choose_without_ends(layout):
            return
        # If the headings are sure, reading the pair will tell which cells are wrong.
        if not (pairs and _is_named(layout, pairs[0])):
            refuse(layout)
    for role in ENDS:
        tied = [getattr(pair, role) for pair in pairs if pair == pairs[0]]
        _take(layout, role, list({tuple(x.columns): x for x in tied}.values()))


def _choose_without_ends(layout: Layout) -> bool:
    """Whether the log has durations or events in place of ends. If not, nothing is chosen."""
    before, given = dict(layout), layout.given
    if not layout["event"]:
        lengths = _lengths(layout, "duration") if given["duration"] is None else []
        layout["event"] = _state_column(layout, running=bool(lengths) or not layout.of_events)
        if lengths and (given["time"] is None or not layout["event"]):
            _take(layout, "duration", lengths)
    if not (layout["failed"] or layout["uptime"]):
        starts = _starts(free_moments(layout))
        if layout["duration"] and not starts:
            _take(layout, "uptime", _lengths(layout, "uptime"))
        elif layout["event"] or not layout.of_events:
            _take(layout, "failed", starts)
    ended = not layout.of_events or (layout["event"] and not layout["uptime"])
    if ended and (layout["failed"] or layout["uptime"]):
        return True
    layout.update(before)
    return False


def _is_sound(table: Table, pair: Pair) -> bool:
    if pair.unlike or pair.reversed:
        return False
    if not pair.endless:
        return True
    # In a handful of rows, outages may well outlast the spread of their starts.
    heading = pair.failed.heading
    lasting = may_last(heading) and (len(table) > 3 or "time" in heading.lower())
    return (is_exact("failed", heading) or not heading) and not (pair.counter or lasting)


def _is_named(layout: Layout, pair: Pair) -> bool:
    sides = {"failed": pair.failed, "restored": pair.restored}
    exact = all(layout[role] or is_exact(role, x.heading) for role, x in sides.items())
    lengths = pair.unlike and any(x.kind != "date" and may_last(x.heading) for x in sides.values())
    return exact and not (pair.endless or lengths)


def _lengths(layout: Layout, role: str) -> list[Moment]:
    """The columns that most surely hold lengths of this kind."""
    clocks = {y for x in find_moments(layout.table) if not x.shares_date for y in x.columns[1:]}
    found = [
        Moment([x], x.heading, x.kind)
        for x in layout.unused
        if may_last(x.heading) and x not in clocks and x.kind in ("number", "clock", "duration")
    ]
    return best_named(role, found)


def _starts(moments: list[Moment]) -> list[Moment]:
    """Those named as failures, or else called just "date" or "time"; or else the only dates, if no
    word speaks against it."""
    timed = [x for x in moments if x.kind in ("date", "number")]
    dates = [x for x in timed if x.kind == "date"]
    plain = [
        x for x in dates or timed if is_plain(x.heading) and rank("machine", x.heading) is None
    ]
    return (
        best_named("failed", timed)
        or [x for x in plain if dates or not is_id(x.heading)]
        or [x for x in dates if not dates[1:] and not meaning(x.heading).concepts]
        # Cells that are no times, under a heading that is sure, are for the reading to report.
        or [x for x in moments if rank("failed", x.heading) in (0, 1)][:1]
    )


def _state_column(layout: Layout, running: bool) -> list[Field]:
    """The column that says whether a machine went down or came back, or whether it is `running`."""
    found = {x: states(x) for x in layout.unused}
    ups = {"running"} if running else {"running", "restored"}
    telling = [x for x, kinds in found.items() if "down" in kinds and ups & set(kinds)]

    def unlikeliness(column: Field) -> tuple[bool, int]:
        left = meaning(column.heading).concepts & {"former", "undated", "start"}
        return bool(left), len(found[column].get("unknown", ()))

    return sorted(telling, key=unlikeliness)[:1]


def _choose_states(layout: Layout) -> None:
    table, down, up = layout.table, layout.down, layout.up
    if len(layout["event"]) != 1:
        raise ValueError(
            f"{table.name} has the columns {listing(table.headings)}; pass event= with the one "
            "that holds the values of down= and up=."
        )
    column = layout["event"][0]
    values = listing(column.names[1])
    for name, wanted in (("down", down), ("up", up)):
        if wanted is not None and not column.among(wanted).any():
            raise ValueError(
                f"{table.name} has no row with {name}={wanted!r}; its column {column.heading!r} "
                f"holds {values}. Pass one of those, or a list."
            )
    if down and up and (column.among(down) & column.among(up)).any():
        raise ValueError(f"down={down!r} and up={up!r} overlap; pass each value once.")
    if down or up:
        return
    kinds = states(column)
    down, up = kinds.get("down", []), kinds.get("restored", []) + kinds.get("running", [])
    unknown = kinds.get("unknown", [])
    if down and not unknown:
        layout.down, layout.up = down, up
        return
    about = values_about(column, "failure", "down", "out", "repair", "work")
    down += [x for x in unknown if x in about]
    raise Unsettled(
        f"{table.name}: the column {column.heading!r} holds {values}; pass those that "
        "mean that a machine is down as down=, and the rest will mean that it is up.",
        event=column.name,
        down=one_or_all(down or (up and unknown) or likely_down(column)),
    )


def _unit_beside(layout: Layout) -> list[Field]:
    """The column after a bare number of a duration, if that says what each row's counts."""
    duration = layout["duration"]
    if len(duration) != 1 or duration[0].kind != "number":
        return []
    after = [x for x in layout.unused if x.index == duration[0].index + 1]
    return [x for x in after if x.few_values and all(map(unit_named, x.few_values))]


def _machine_rank(column: Field) -> int | None:
    if (place := rank("machine", column.heading)) is None or column.kind == "date":
        return None
    _, marks, unknown = meaning(column.heading)
    # Numbers under "nodes" or "machine hours" are amounts.
    amounts = "id" not in marks and (unknown or marks or column.heading.lower().endswith("s"))
    return None if column.kind == "number" and amounts else place


def _choose_machine(layout: Layout) -> None:
    if layout.table.headed:
        found = best_ranked(layout.unused + layout["cause"], _machine_rank)
    else:
        found = [x for x in layout.unused if x.kind == "text"] or layout.unused
    if all(np.array_equal(x.names[0], found[0].names[0]) for x in found[1:]):
        found = found[:1]  # a number and a name for each
    elif layout.table.headed:
        found.sort(key=lambda x: (-len(x.names[1]), x.index))
    _take(layout, "machine", [Moment([x], x.heading, x.kind) for x in found])
