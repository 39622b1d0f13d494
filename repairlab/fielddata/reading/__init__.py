"""From a table to a Log. To follow it, start at `_read` in logs.py.

`choosing` finds the columns, by `headings` and `moments`, or leaves it to `guessing`. `times` and
`machines` read their cells, `rows` and `events` make outages of them, and `doubts`,
`distortions` and `service` say what may mislead.
"""

from .durations import read_durations
from .logs import read_log

__all__ = ["read_durations", "read_log"]
