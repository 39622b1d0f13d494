"""Which columns of a table have which role, and which row is its header."""

import datetime
import numbers
import re
from dataclasses import dataclass
from typing import Any

from ...files import Table, as_list, named
from .headings import is_plain, rank

ROLES = ["failed", "time", "restored", "duration", "uptime", "repair_started", "event"]
ROLES += ["machine", "cause", "installed", "retired"]


@dataclass
class Layout:
    """The columns of each role, and the values of the `event` column that mean `down` and `up`.

    With a row for each event, `failed` holds its time, and `restored` and `duration` are empty.
    """

    columns: dict[str, list[int]]
    down: list[Any] | None = None
    up: list[Any] | None = None
    length: Any = None  # of every outage, if `duration` is no column
    backwards: bool = False  # `failed` holds the ends, and the failures came `duration` before

    @property
    def of_events(self) -> bool:
        return not (self.columns["restored"] or self.columns["duration"]) and self.length is None

    def unused(self, table: Table) -> list[int]:
        used = {i for chosen in self.columns.values() for i in chosen}
        return [i for i in range(len(table.headings)) if i not in used]

    def headed(self, table: Table, role: str) -> list[int]:
        """The unused columns whose heading suits this role."""
        return [i for i in self.unused(table) if rank(role, table.headings[i]) is not None]


def names_columns(role: str, value: Any) -> bool:
    """Whether the argument names columns, and is not a length or a table of dates."""
    if role == "duration" and isinstance(value, numbers.Real | datetime.timedelta):
        return False
    return value is not None and not hasattr(value, "items")


def header_score(row: list[str], given: dict[str, Any]) -> int:
    """How many of a log's columns these headings name, if they name two or more."""
    # A row of data that was split at the wrong mark has words too, but also times.
    if sum(map(bool, row)) < 2 or re.search(r"\d:\d\d", "".join(row)):
        return 0
    wanted = [x for role in ROLES if names_columns(role, given[role]) for x in as_list(given[role])]
    found = {i for name in wanted if isinstance(name, str) for i in named(name, row)}
    roles = ("failed", "restored", "duration", "uptime")
    timed = {i for i, x in enumerate(row) if any(rank(role, x) is not None for role in roles)}
    others = {i for i, x in enumerate(row) if is_plain(x) or rank("machine", x) is not None}
    return len(others) + 3 * len(timed) + 10 * len(found) if len(others | timed | found) > 1 else 0
