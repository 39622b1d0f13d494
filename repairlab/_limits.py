"""Every limit on the size of a request. docs/limits.md lists them for users."""

MAX_MACHINES = 10_000_000
MAX_RUNS = 100_000_000
MAX_TRACE_EVENTS = 10_000_000
MAX_TIMES = 100_000
DEFAULT_MAX_EVENTS = 10_000_000_000
MAX_TABLE_ROWS = 100_000
DEFAULT_EVENTS_PER_ANSWER = 100_000_000
MAX_BINS = 1_000  # bins of a histogram, and bars of a running mean
