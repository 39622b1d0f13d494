"""Outages from a row for each event or change of state.

A second "down" before any "up" is either another fault, which will have an end of its own, or
the same news again. The log tells which. If nearly every extra down has its extra up, faults nest,
and a machine is back when the last has ended. If most rows repeat a state, or there are several
states of each kind, the first up ends the outage. Otherwise only the ups that directly follow a
run of downs can end those downs.
"""

from typing import Any

import numpy as np

from ..._support.checks import Floats, Mask
from ..._support.language import say


def pair(
    machine: Any, time: Floats, down: Mask, may_nest: bool
) -> tuple[Any, Floats, dict[str, int]]:
    """The events at which outages began, when they ended (inf if never), and what was odd."""
    order = _in_order(machine, time, down)
    machine, time, down = machine[order], time[order], down[order]
    fresh = np.diff(machine, prepend=-1) != 0
    runs = np.flatnonzero(fresh | np.append(True, down[1:] != down[:-1]))
    sizes = np.diff(runs, append=down.size)
    nested, strays = _balance(fresh[runs], down[runs], sizes)
    final = np.searchsorted(machine, machine, "right") - 1  # the last event of each one's machine
    if may_nest and nested and 10 * strays <= nested:
        began, ended = _nested(fresh, down, final)
    else:
        stateful = not may_nest or (down.size >= 20 and runs.size < down.size / 2)
        ups = np.minimum(np.append(sizes[1:], 0), 1 if stateful else sizes)
        last = np.where(runs + sizes <= final[runs], runs + sizes + ups - 1, -1)
        began, ended = runs[down[runs]], last[down[runs]]
    # Ups inside an outage each end a nested fault; the other downs there only repeat.
    ups_so_far = np.cumsum(~down)
    ups_within = ups_so_far[np.where(ended < 0, final[began], ended)] - ups_so_far[began]
    inner = int(ups_within.sum() - (ended >= 0).sum())
    counts: dict[str, int] = {
        say("repeated events"): int(down.sum()) - began.size - inner,
        say("nested events"): inner,
        say("unmatched events"): int((~down).sum() - ups_within.sum()),
    }
    return order[began], np.where(ended < 0, np.inf, time[ended]), counts


def _in_order(machine: Any, time: Floats, down: Mask) -> Any:
    """By machine and time. A down and an up at one moment leave the machine as it was."""
    order = np.lexsort((~down, time, machine))
    machine, time, down = machine[order], time[order], down[order]
    tie = (machine[1:] == machine[:-1]) & (time[1:] == time[:-1]) & down[:-1] & ~down[1:]
    tied = np.append(tie, False) | np.append(False, tie)
    before = np.maximum.accumulate(np.where(tied, -1, np.arange(tied.size)))[:-1]
    swap = np.flatnonzero(tie & (before >= 0) & down[before] & (machine[before] == machine[:-1]))
    order[swap], order[swap + 1] = order[swap + 1], order[swap]
    return order


def _balance(fresh: Mask, down: Mask, sizes: Any) -> tuple[int, int]:
    """From runs of like events: the extra downs that an extra up answers, and the extras left.

    Those at the ends of a machine's record do not count, as their partners may lie outside the log.
    """
    nested = strays = waiting = 0
    last = np.append(fresh[1:], True)
    for first, final, is_down, size in zip(
        *(x.tolist() for x in (fresh, last, down, sizes)), strict=True
    ):
        if is_down and not final:
            waiting += size - 1
        elif not is_down and not first:
            answered = min(waiting, size - 1)
            nested, waiting = nested + answered, waiting - answered
            strays += size - 1 - answered
        if final:
            strays, waiting = strays + waiting, 0
    return nested, strays


def _nested(fresh: Mask, down: Mask, final: Any) -> tuple[Any, Any]:
    """Each outage's first and last event, matching ups to downs as brackets are matched."""
    ends, waiting = np.full(down.size, -1), list[int]()
    for i, (first, is_down) in enumerate(zip(fresh.tolist(), down.tolist(), strict=True)):
        if first:
            waiting = []
        if is_down:
            waiting.append(i)
        elif waiting:
            ends[waiting.pop()] = i
    # A down that nothing answers is a repeat, and ends with the one after it.
    for i in np.flatnonzero(down & (ends < 0) & (final > np.arange(down.size)))[::-1]:
        ends[i] = ends[i + 1]
    downs = np.flatnonzero(down)
    reach = np.maximum.accumulate(np.where(ends < 0, final, ends)[downs])
    began = downs[downs > np.append(-1, reach[:-1])]
    return began, ends[began]
