"""Arithmetic on outages: merging them, and counting how many are under way."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .._support.language import say


def merge(rows: pd.DataFrame, gap: float = 0) -> tuple[pd.DataFrame, dict[str, int]]:
    """Join each machine's rows that overlap, touch, or lie at most `gap` apart.

    `rows` has machine, failed, restored (inf if there is no end), and perhaps repair_started. Any
    other column is taken from an outage's first row. Returns the outages by machine, and what
    was joined.
    """
    order = _by_machine(*(rows[name].to_numpy() for name in ("machine", "failed", "restored")))
    sorted_ = {name: column.to_numpy()[order] for name, column in rows.items()}
    machine, failed, restored = (sorted_[name] for name in ("machine", "failed", "restored"))
    reach = pd.Series(restored).groupby(machine).cummax().to_numpy()
    same = machine[1:] == machine[:-1]
    touches, joins = same & (failed[1:] <= reach[:-1]), same & (failed[1:] <= reach[:-1] + gap)
    repeats = int((same & (failed[1:] == failed[:-1]) & (restored[1:] == restored[:-1])).sum())
    firsts = np.flatnonzero(np.append(True, ~joins))
    outages = {name: column[firsts] for name, column in sorted_.items()}
    outages["restored"] = reach[np.append(firsts[1:], reach.size) - 1]
    if "repair_started" in outages:
        outages["repair_started"] = np.minimum.reduceat(sorted_["repair_started"], firsts)
    counts: dict[str, int] = {
        say("repeated"): repeats,
        say("merged into another"): int(touches.sum()) - repeats,
        say("joined across a gap"): int(joins.sum() - touches.sum()),
    }
    return pd.DataFrame(outages, copy=False), counts


def _by_machine(machine: Any, failed: Floats, restored: Floats) -> Any:
    """np.lexsort's order, several times faster: small integers sort by radix, and ties are few."""
    order = np.argsort(failed)
    small = machine.astype(np.min_scalar_type(machine.max()))
    order = order[np.argsort(small[order], kind="stable")]
    ties = (np.diff(failed[order]) == 0) & (np.diff(machine[order]) == 0)
    tied = np.append(ties, False) | np.append(False, ties)
    few = order[tied]
    order[tied] = few[np.lexsort((few, restored[few], failed[few], machine[few]))]
    return order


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
