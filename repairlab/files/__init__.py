"""From bytes to a table to typed columns. Nothing here knows of fleets.

`open_table` gives a `Table` from any source. A `Vocabulary` finds columns by what their headings
mean, and a `Column` reads its cells as names, numbers or durations; `read_dates` reads dates.
"""

from .columns import Column, Mask, Unsettled
from .dates import MICROSECONDS, as_timestamps, read_dates, read_months, spelled_out, with_clock
from .filters import kept_rows
from .names import (
    Vocabulary,
    as_list,
    known_words,
    listing,
    name_key,
    named,
    unit_hinted,
    unit_named,
    words,
)
from .sources import Source, open_table
from .tables import Table
from .text import WESTERN

__all__ = [
    "MICROSECONDS",
    "WESTERN",
    "Column",
    "Mask",
    "Source",
    "Table",
    "Unsettled",
    "Vocabulary",
    "as_list",
    "as_timestamps",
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
