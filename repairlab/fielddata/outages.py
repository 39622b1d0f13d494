"""Arithmetic on outages: merging them, and counting how many are under way."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats


def merge(
    machine: Any, failed: Floats, restored: Floats, started: Floats | None = None
) -> tuple[pd.DataFrame, dict[str, int], Any]:
    """Join each machine's rows that overlap or touch. An outage without an end has inf.

    Returns the outages by time of failure, what was joined, and the rows without an end that
    swallowed a later outage which has one.
    """
    order = np.lexsort((restored, failed, machine))
    machine, failed, restored = machine[order], failed[order], restored[order]
    reach = pd.Series(restored).groupby(machine).cummax().to_numpy()
    same = machine[1:] == machine[:-1]
    joins = same & (failed[1:] <= reach[:-1])
    repeats = int((same & (failed[1:] == failed[:-1]) & (restored[1:] == restored[:-1])).sum())
    firsts = np.flatnonzero(np.append(True, ~joins))
    outages = pd.DataFrame({"machine": machine[firsts], "failed": failed[firsts]})
    outages["restored"] = np.maximum.reduceat(restored, firsts)
    if started is not None:
        outages["repair_started"] = np.minimum.reduceat(started[order], firsts)
    last_closed = pd.Series(np.where(np.isinf(restored), -np.inf, failed)).groupby(machine)
    swallowing = np.isinf(restored) & (failed < last_closed.transform("max").to_numpy())
    counts = {"repeated": repeats, "merged into another": int(joins.sum()) - repeats}
    return outages.sort_values("failed", kind="stable"), counts, np.sort(order[swallowing])


def under_way(begins: Floats, ends: Floats, window: float) -> tuple[Floats, Any]:
    """Times from 0 to `window`, and how many intervals are under way between each and the next."""
    times = np.clip(np.concatenate([begins, ends]), 0, window)
    order = np.argsort(times, kind="stable")
    counts = np.cumsum(np.where(order < begins.size, 1, -1))
    return np.concatenate([[0], times[order], [window]]), np.append(0, counts)


def time_shares(times: Floats, counts: Any) -> Floats:
    """The share of time spent at each count, up to the highest that lasted."""
    return np.trim_zeros(np.bincount(counts, np.diff(times)), "b") / times[-1]


def at_most(shares: Floats) -> Floats:
    """The share of time with at most 0, 1, 2, … down. The last is exactly 1."""
    beyond = np.cumsum(shares[:0:-1])[::-1]
    return np.maximum(1 - np.append(beyond, 0), 0)
