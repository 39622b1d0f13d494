"""Arithmetic on outages: merging them, and counting how many are under way."""

from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats, Ints
from .._support.language import say


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """By failed, machine and restored. Only ties need all three, and one sort is much faster."""
    machine, failed, restored = (rows[x].to_numpy() for x in ("machine", "failed", "restored"))
    order, ties = _rough_order(failed)
    tied = np.flatnonzero(np.append(ties, False) | np.append(False, ties))
    few = order[tied]
    order[tied] = few[np.lexsort((few, restored[few], machine[few], failed[few]))]
    return pd.DataFrame({x: rows[x].to_numpy()[order] for x in rows}, copy=False)


def _rough_order(times: Floats) -> tuple[Any, Any]:
    """The order of these times when rounded, and which of them then tie with the next.

    Sorting is faster than finding an order, so each one's place rides in its last bits.
    """
    places, steps = np.arange(times.size), np.diff(times)
    if (steps >= 0).all():
        return places, steps == 0
    bits, shares = times.size.bit_length(), (times - times.min()) / np.ptp(times)
    keys = np.sort((shares * 2 ** (62 - bits)).astype(np.int64) << bits | places)
    return keys & (2**bits - 1), np.diff(keys >> bits) == 0


def by_machine(machine: Any) -> Any:
    """The order that groups rows by machine and otherwise keeps them. Small integers sort fast."""
    return np.argsort(machine.astype(np.min_scalar_type(machine.max())), kind="stable")


def merge(rows: pd.DataFrame, gap: float = 0) -> tuple[pd.DataFrame, dict[str, int]]:
    """Join each machine's rows that overlap, touch, or lie at most `gap` apart.

    `rows`, which are `in_order`, have machine, failed, restored (inf if there is no end), and
    perhaps repair_started. Any other column is taken from an outage's first row. Returns the
    outages, in the same order, and what was joined.
    """
    order = by_machine(rows["machine"].to_numpy())
    machine, failed, restored = (
        rows[x].to_numpy()[order] for x in ("machine", "failed", "restored")
    )
    same = machine[1:] == machine[:-1]
    repeats = int((same & (failed[1:] == failed[:-1]) & (restored[1:] == restored[:-1])).sum())
    reach = restored
    if (same & (restored[1:] < restored[:-1])).any():  # an outage lies within another
        reach = pd.Series(restored).groupby(machine).cummax().to_numpy()
    touches, joins = (same & (failed[1:] <= reach[:-1] + x) for x in (0, gap))
    parts = np.flatnonzero(np.append(joins, False) | np.append(False, joins))
    firsts = np.flatnonzero(np.append(True, ~joins)[parts])
    merged, kept = {x: rows[x].to_numpy() for x in rows}, np.ones(order.size, bool)
    kept[order[1:][joins]] = False
    for name, extreme in {"restored": np.maximum, "repair_started": np.minimum}.items():
        if name in merged:
            times = merged[name] = merged[name].copy()
            times[order[parts[firsts]]] = extreme.reduceat(times[order[parts]], firsts)
    rows = pd.DataFrame({x: column[kept] for x, column in merged.items()}, copy=False)
    return rows, {
        say("repeated"): repeats,
        say("merged into another"): int(touches.sum()) - repeats,
        say("joined across a gap"): int(joins.sum() - touches.sum()),
    }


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


def fewest_spares(curve: Any, target: float) -> int:
    """The first place at which a rising curve, such as that of `at_most`, reaches the target."""
    return int(np.argmax(curve >= target))


def accrued(times: Floats, level: Floats | Ints, until: Floats) -> Floats:
    """The integral up to `until` of a level that holds from each of the `times` to the next."""
    return np.interp(until, times, np.append(0, np.cumsum(level * np.diff(times))))
