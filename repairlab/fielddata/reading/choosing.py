"""Which columns hold what, and so which shape a log has: by headings, and by what is under them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...files import Table, Unsettled, as_list, listing, unit_named
from .guessing import likely_down, refuse
from .headings import WORDS, is_exact, is_plain, may_last, rank, states, values_about
from .layout import ROLES, Layout, names_columns
from .moments import Moment, Pair, best_named, find_moments, free_moments, likely_pairs, with_date


def choose(table: Table, given: dict[str, Any]) -> Layout:
    """The layout that the arguments state or the table shows. In doubt, raise Unsettled."""
    stated = {role for role in ROLES if names_columns(role, given[role])}
    columns = {x: table.named(x, given[x]) if x in stated else [] for x in ROLES}
    columns["failed"] += columns.pop("time")
    down, up = (None if given[x] is None else as_list(given[x]) for x in ("down", "up"))
    layout = Layout(columns, down, up, None if "duration" in stated else given["duration"])
    if (down or up) and not columns["event"]:
        holding = (i for i in layout.unused(table) if table.column(i).among(down or up or ()).any())
        columns["event"] = sorted(holding, key=lambda i: table.column(i).kind != "text")[:1]
    _choose_times(table, layout, given)
    if given["duration_unit"] is None:
        columns["duration"] += _unit_beside(table, layout)
    for role in ("failed", "restored", "repair_started"):
        columns[role] = with_date(table, columns[role], columns["failed"])
    if given["repair_started"] is None and not layout.of_events and columns["failed"]:
        kinds = ("blank", table.column(columns["failed"][0]).kind)
        found = [x for x in free_moments(table, layout) if is_exact("repair_started", x.heading)]
        found = [x for x in found if x.kind in kinds]
        columns["repair_started"] = _only(
            table, "repair_started", best_named("repair_started", found)
        )
    if columns["event"] or layout.of_events:
        _choose_states(table, layout)
    if given["machine"] is None:
        columns["machine"] = _choose_machine(table, layout)
    return layout


def _only(table: Table, role: str, found: list[Moment]) -> list[int]:
    if found[1:]:
        raise Unsettled(
            f"{table.name}: {role}= could be any of {listing([x.heading for x in found])}; "
            f"pass {role}= with one name, or with a list if it spans several columns.",
            **{role: table.spelled(found[0].columns)},
        )
    return found[0].columns if found else []


def _choose_times(table: Table, layout: Layout, given: dict[str, Any]) -> None:
    """Fill in `failed`, with `restored`, `duration` or `event`, whichever the table has."""
    columns, pairs = layout.columns, []
    if columns["failed"] and columns["restored"] and columns["failed"] != columns["restored"]:
        return
    if columns["restored"] and given["duration"] is not None:
        columns["failed"], columns["restored"], layout.backwards = columns["restored"], [], True
        return
    if columns["restored"] or all(given[x] is None for x in ("duration", "uptime", "time")):
        pairs = likely_pairs(table, layout, free_moments(table, layout), by_heading=table.headed)
    sound = [pair for pair in pairs if _is_sound(table, pair)]
    if sound and sound[0] is pairs[0] and (table.headed or len(sound) == 1):
        _take(table, layout, pairs)
    elif not columns["restored"] and (found := _without_ends(table, layout, given)):
        layout.columns |= found
    elif pairs and _is_named(layout, pairs[0]):  # reading it will tell which cells are wrong
        _take(table, layout, pairs)
    else:
        refuse(table, layout, given)


def _without_ends(table: Table, layout: Layout, given: dict[str, Any]) -> dict[str, list[int]]:
    """The columns of a log that has durations or events in place of ends; none if it has not."""
    trial = replace(layout, columns=dict(layout.columns))
    columns = trial.columns
    if not columns["event"]:
        lengths = _lengths(table, trial, "duration") if given["duration"] is None else []
        columns["event"] = _state_column(table, trial, running=bool(lengths) or not trial.of_events)
        if lengths and (given["time"] is None or not columns["event"]):
            columns["duration"] = _only(table, "duration", lengths)
    if not (columns["failed"] or columns["uptime"]):
        moments = [x for x in free_moments(table, trial) if x.kind in ("date", "number")]
        starts = best_named("failed", moments) or _plain_times(table, moments)
        # Cells that are no times, under a heading that is sure, are for the reading to report.
        starts = (
            starts
            or [x for x in free_moments(table, trial) if rank("failed", x.heading) in (0, 1)][:1]
        )
        if columns["duration"] and not starts:
            columns["uptime"] = _only(table, "uptime", _lengths(table, trial, "uptime"))
        elif columns["event"] or not trial.of_events:
            columns["failed"] = _only(table, "failed", starts)
    ended = not trial.of_events or (columns["event"] and not columns["uptime"])
    return columns if ended and (columns["failed"] or columns["uptime"]) else {}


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
    exact = all(layout.columns[role] or is_exact(role, x.heading) for role, x in sides.items())
    lengths = pair.unlike and any(x.kind != "date" and may_last(x.heading) for x in sides.values())
    return exact and not (pair.endless or lengths)


def _take(table: Table, layout: Layout, pairs: list[Pair]) -> None:
    tied = [pair for pair in pairs if pair.unlikeliness == pairs[0].unlikeliness]
    for role in ("failed", "restored"):
        found = {tuple(x.columns): x for x in (getattr(pair, role) for pair in tied)}
        layout.columns[role] = _only(table, role, list(found.values()))


def _lengths(table: Table, layout: Layout, role: str) -> list[Moment]:
    """The columns that most surely hold lengths of this kind."""
    clocks = {i for x in find_moments(table) if not x.shares_date for i in x.columns[1:]}
    found = [
        Moment([i], heading, kind)
        for i in layout.unused(table)
        if may_last(heading := table.headings[i]) and i not in clocks
        if (kind := table.column(i).kind) in ("number", "clock", "duration")
    ]
    return best_named(role, found)


def _plain_times(table: Table, moments: list[Moment]) -> list[Moment]:
    """Those called just "date" or "time"; or else the only dates, if no word speaks against it."""
    dates = [x for x in moments if x.kind == "date"]
    timed = dates or [x for x in moments if "id" not in WORDS.meaning(x.heading).marks]
    plain = [x for x in timed if is_plain(x.heading) and rank("machine", x.heading) is None]
    return plain or [x for x in dates if not dates[1:] and not WORDS.meaning(x.heading).concepts]


def _state_column(table: Table, layout: Layout, running: bool) -> list[int]:
    """The column that says whether a machine went down or came back, or whether it is `running`."""
    found = {i: states(table.column(i)) for i in layout.unused(table)}
    ups = {"running"} if running else {"running", "restored"}
    telling = [i for i, kinds in found.items() if "down" in kinds and ups & set(kinds)]

    def unlikeliness(i: int) -> tuple[bool, int]:
        left = WORDS.meaning(table.headings[i]).concepts & {"former", "undated", "start"}
        return bool(left), len(found[i].get("unknown", ()))

    return sorted(telling, key=unlikeliness)[:1]


def _choose_states(table: Table, layout: Layout) -> None:
    if len(layout.columns["event"]) != 1:
        raise ValueError(
            f"{table.name} has the columns {listing(table.headings)}; pass event= with the one "
            "that holds the values of down= and up=."
        )
    column = table.column(layout.columns["event"][0])
    values = [x for x in column.names[1] if x]
    for name, wanted in (("down", layout.down), ("up", layout.up)):
        if wanted is not None and not column.among(wanted).any():
            raise ValueError(
                f"{table.name} has no row with {name}={wanted!r}; its column {column.heading!r} "
                f"holds {listing(values)}. Pass one of those, or a list."
            )
    if layout.down and layout.up and (column.among(layout.down) & column.among(layout.up)).any():
        raise ValueError(
            f"down={layout.down!r} and up={layout.up!r} overlap; pass each value once."
        )
    if layout.down or layout.up:
        return
    kinds = states(column)
    if "down" in kinds and "unknown" not in kinds:
        layout.down, layout.up = kinds["down"], kinds.get("restored", []) + kinds.get("running", [])
        return
    unknown = kinds.get("unknown", [])
    about = values_about(column, "failure", "down", "out", "repair", "work")
    down = kinds.get("down", []) + [x for x in unknown if x in about]
    if not down:
        down = (unknown if kinds.keys() & {"restored", "running"} else []) or likely_down(column)
    raise Unsettled(
        f"{table.name}: the column {column.heading!r} holds {listing(values)}; pass those that "
        "mean that a machine is down as down=, and the rest will mean that it is up.",
        event=table.spelled(layout.columns["event"]),
        down=down[0] if len(down) == 1 else down,
    )


def _unit_beside(table: Table, layout: Layout) -> list[int]:
    """The column after a bare number of a duration, if that says what each row's counts."""
    duration = layout.columns["duration"]
    if len(duration) != 1 or table.column(duration[0]).kind != "number":
        return []
    after = [i for i in layout.unused(table) if i == duration[0] + 1]
    return [i for i in after if (x := table.column(i).few_values()) and all(map(unit_named, x))]


def _choose_machine(table: Table, layout: Layout) -> list[int]:
    ranks = {}
    for i in [*layout.unused(table), *layout.columns["cause"]]:
        if (place := rank("machine", heading := table.headings[i])) is None:
            continue
        kind, (_, marks, unknown) = table.column(i).kind, WORDS.meaning(heading)
        # Numbers under "nodes" or "machine hours" are amounts.
        amounts = "id" not in marks and (unknown or marks or heading.lower().endswith("s"))
        if kind != "date" and not (kind == "number" and amounts):
            ranks[i] = place
    found = [i for i, x in ranks.items() if x == min(ranks.values())]
    if not table.headed:
        others = layout.unused(table)
        found = [i for i in others if table.column(i).kind == "text"] or others
    if found[1:]:
        codes = [table.column(i).names[0] for i in found]
        if all(np.array_equal(x, codes[0]) for x in codes):  # a number and a name for each
            return found[:1]
        if table.headed:
            found = [i for _, i in sorted(zip([-x.max() for x in codes], found, strict=True))]
    return _only(table, "machine", [Moment([i], table.headings[i], "text") for i in found])
