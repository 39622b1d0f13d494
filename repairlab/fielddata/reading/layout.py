"""Which columns of a table have which role, and which row is its header."""

import datetime
import numbers
import re
from typing import Any

from ...files import Field, Table, as_list, named
from .headings import is_plain, rank

ENDS, SERVICE = ("failed", "restored"), ("installed", "retired")
_ROLES = ["failed", "time", "restored", "duration", "uptime", "repair_started", "event"]
_ROLES += ["machine", "cause", *SERVICE]


class Layout(dict[str, list[Field]]):
    """The columns of each role, and the values of the `event` column that mean `down` and `up`.
    At first it has only what the arguments, which are `given`, state.

    With a row for each event, "failed" holds its time, and "restored" and "duration" are empty.
    """

    def __init__(self, table: Table, given: dict[str, Any]) -> None:
        self.table, self.given = table, given
        for role in _ROLES:
            self[role] = table.called(role, given[role]) if _names_columns(role, given) else []
        self["failed"] += self.pop("time")
        self.down, self.up = (
            None if given[x] is None else as_list(given[x]) for x in ("down", "up")
        )
        # The length of every outage, if `duration` is no column.
        self.length = None if _names_columns("duration", given) else given["duration"]
        self.backwards = False  # "failed" holds the ends, and the failures came `duration` before

    @property
    def of_events(self) -> bool:
        return not (self["restored"] or self["duration"]) and self.length is None

    @property
    def unused(self) -> list[Field]:
        used = {column for chosen in self.values() for column in chosen}
        return [column for column in self.table.fields if column not in used]

    def headed(self, role: str) -> list[Field]:
        """The unused columns whose heading suits this role."""
        return [x for x in self.unused if rank(role, x.heading) is not None]


def _names_columns(role: str, given: dict[str, Any]) -> bool:
    """Whether the argument names columns, and is not a length or a table of dates."""
    value = given[role]
    if role == "duration" and isinstance(value, numbers.Real | datetime.timedelta):
        return False
    return value is not None and not hasattr(value, "items")


def header_score(row: list[str], given: dict[str, Any]) -> int:
    """How many of a log's columns these headings name, if they name two or more."""
    # A row of data that was split at the wrong mark has words too, but also times.
    if sum(map(bool, row)) < 2 or re.search(r"\d:\d\d", "".join(row)):
        return 0
    wanted = [x for role in _ROLES if _names_columns(role, given) for x in as_list(given[role])]
    found = {i for name in wanted if isinstance(name, str) for i in named(name, row)}
    roles = ("failed", "restored", "duration", "uptime")
    timed = {i for i, x in enumerate(row) if any(rank(role, x) is not None for role in roles)}
    others = {i for i, x in enumerate(row) if is_plain(x) or rank("machine", x) is not None}
    return len(others) + 3 * len(timed) + 10 * len(found) if len(others | timed | found) > 1 else 0
