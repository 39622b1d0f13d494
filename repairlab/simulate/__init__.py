"""Answers by simulation. It plays events, and knows nothing of the exact solvers."""

from .crash import time_to_crash
from .interval import interval_availability
from .journal import trace
from .rare import rare_crash
from .steady import long_run
from .transient import over_time

__all__ = ["interval_availability", "long_run", "over_time", "rare_crash", "time_to_crash", "trace"]
