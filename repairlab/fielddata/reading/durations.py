"""read_durations: one column of a table, as numbers."""

from typing import Any

import numpy as np

from ..._support.checks import Floats
from ...errors import warn
from ...files import (
    Field,
    Source,
    Table,
    Unsettled,
    kept_rows,
    listing,
    named,
    open_table,
    unit_named,
)
from .calls import check_options, read_or_guess
from .doubts import remarks
from .headings import WORDS, meaning
from .times import unit_length, unit_of_numbers

_DURATIONS = ["duration|downtime|repair|life|uptime|repair duration|down duration|life duration"]


def read_durations(
    path: Source,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    where: Any = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Floats:
    """Read one column of durations, in the file's order, as an array for `fit` or `Empirical`.

    Durations written as h:mm, h:mm:ss or "2 days 04:00:00" are converted to `unit` (default:
    hours), and plain numbers are taken to be in it. TRUE and FALSE, as in a column that marks
    censoring, become 1 and 0. The other arguments are those of `read_log`.
    """
    check_options(given := dict(locals()))
    name, durations, doubts = read_or_guess("read_durations", _read, given)
    for doubt in doubts:
        warn(f"{name}: {doubt}")
    return durations


def _read(given: dict[str, Any]) -> tuple[str, Floats, list[str]]:
    wanted, unit = given["column"], given["unit"]
    table = open_table(
        given["path"],
        lambda row: bool(_likely(row) if wanted is None else named(wanted, row)),
        given["sheet"],
        given["encoding"],
    )
    cells = _choose(table) if wanted is None else table.called("column", [wanted])[0]
    kept = kept_rows(table, given["where"], decimal=given["decimal"])
    durations = cells.seconds()
    if np.isfinite(durations[kept]).any():
        durations /= unit_length(unit or "hours")
    elif cells.kind == "text" and np.isfinite(cells.truths()[kept]).any():
        durations = cells.truths()
    else:
        unit_of_numbers(table, [cells], unit)
        durations = cells.numbers(given["decimal"])
    problem = "which is no duration; write a number from 0 up, like the others."
    table.refuse(kept & ~(durations >= 0), lambda row: f"{cells.quote(row)}, {problem}")
    durations, doubts = durations[kept], remarks(table)
    if np.count_nonzero(durations) > 3 and np.isclose(2 * durations[-1], durations.sum(), 1e-9, 0):
        doubts.append("The last value is the sum of the others; if it is a total, delete it.")
    return table.name, durations, doubts


def _likely(headings: list[str]) -> list[int]:
    """Headings such as "duration" or "hours". A singular, as "month" is, names a point in time."""
    meanings = enumerate(map(meaning, headings))
    plain = [i for i, x in meanings if "unit" in x.marks and not (x.concepts or x.unknown)]
    return WORDS.best(headings, _DURATIONS) or plain


def _choose(table: Table) -> Field:
    if len(filled := [x for x in table.fields if table.headings[x.index]]) == 1:
        return filled[0]
    undated = [x for x in filled if x.kind != "date"]
    likely = [undated[i] for i in _likely([x.heading for x in undated])]
    censoring = WORDS.best(table.headings, ["state|censored|event|failure"])
    if len(likely) == 1 and not censoring:
        return likely[0]
    lengths = [x for x in filled if x.kind in ("number", "clock", "duration")]
    guess = likely or [x for x in lengths if not (x.index in censoring or unit_named(x.heading))]
    raise Unsettled(
        f"{table.name} has the columns {listing(table.headings)}; pass the one that holds "
        "the durations as column=. If another marks censoring, read it too, for fit.",
        **{"column": guess[0].name} if guess else {},
    )
