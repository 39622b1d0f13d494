"""From bytes to a table to typed columns. Nothing here knows of fleets.

`open_table` gives a `Table` from any source. A `Vocabulary` finds its `Field`s by what their
headings mean. Each is a `Column`, which reads its cells as names, numbers or durations;
`read_dates` reads dates.
"""

from .columns import Column, Unsettled
from .dates import (
    DAY_LENGTH,
    MICROSECONDS,
    as_timestamps,
    read_dates,
    read_months,
    spelled_out,
    with_clock,
)
from .filters import kept_rows
from .names import (
    Vocabulary,
    as_list,
    best_ranked,
    known_words,
    listing,
    name_key,
    named,
    unit_hinted,
    unit_named,
    words,
)
from .sources import Source, open_table
from .tables import Field, Table
from .text import WESTERN

__all__ = [
    "DAY_LENGTH",
    "MICROSECONDS",
    "WESTERN",
    "Column",
    "Field",
    "Source",
    "Table",
    "Unsettled",
    "Vocabulary",
    "as_list",
    "as_timestamps",
    "best_ranked",
    "kept_rows",
    "known_words",
    "listing",
    "name_key",
    "named",
    "open_table",
    "read_dates",
    "read_months",
    "spelled_out",
    "unit_hinted",
    "unit_named",
    "with_clock",
    "words",
]
