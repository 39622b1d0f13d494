"""The arguments of `fit`, checked and put in one form."""

from typing import Any

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.checks import Floats
from .sample import Spans

MAX_COUNT = 10**12  # of the durations that one row stands for


def columns(durations: Any, given: dict[str, Any]) -> dict[str, Any]:
    """The `duration` and what goes with it, from a table's columns or from the arguments."""
    if not isinstance(durations, pd.DataFrame):
        return {"duration": durations, **given}
    twice = [name for name, value in given.items() if value is not None and name in durations]
    if "duration" not in durations or twice:
        raise ValueError(
            f"durations has the columns {check.shown(list(durations))}; pass a table of duration "
            f"and censored, such as log.lives, or one column with {(twice or ['censored'])[0]}=."
        )
    names = "duration", "censored", "entry", "upper", "counts"
    return {name: durations.get(name, given.get(name)) for name in names}


def checked(duration: Any, censored: Any, entry: Any, upper: Any, counts: Any) -> Spans:
    low = check.durations("durations", duration)
    high = np.where(_running(censored, low.size), np.inf, low)
    if upper is not None:
        if np.asarray(upper).dtype.kind in "fO":  # a blank stands for the duration itself
            upper = np.where(pd.isna(upper), -np.inf, upper)
        bound = _per_row("upper", upper, low.size)
        bound = np.where(bound == -np.inf, low, bound)
        _refuse("upper", bound, bound < low, "below its duration", "pass the later end as upper=")
        clash = (high == np.inf) & (low < bound) & (bound < np.inf)
        fix = "censored= marks only what had not failed, so pass False there, or upper=inf"
        _refuse("upper", bound, clash, "for a duration that is censored", fix)
        high = np.maximum(high, bound)
    start, weight = np.zeros(low.size), np.ones(low.size)
    if entry is not None:
        start = check.durations("entry", _per_row("entry", entry, low.size))
        # "Before upper" starts where the watch did.
        low = np.where((low == 0) & (start < high) & (high < np.inf), start, low)
        fix = "count both from when the machine was new, and not from when the watch began"
        _refuse("entry", start, start > low, "past its duration", fix)
    if counts is not None:
        weight = check.durations("counts", _per_row("counts", counts, low.size))
        _refuse("counts", weight, weight % 1 > 0, "not a whole number", "pass numbers of machines")
        _refuse("counts", weight, weight > MAX_COUNT, "too many", f"pass at most {MAX_COUNT:.0e}")
        if not weight.any():
            raise ValueError(
                "counts holds only zeros; pass how many durations each row stands for."
            )
    return Spans(start, low, high, weight).rows(weight > 0)


def _running(censored: Any, size: int) -> Any:
    mask = np.zeros(size, dtype=bool) if censored is None else np.asarray(censored)
    if mask.shape != (size,) or not pd.Series(mask).isin([0, 1, False, True]).all():
        raise ValueError(
            f"censored={check.shown(mask.tolist())} does not fit the durations; pass "
            f"{size:,} values, True where the duration was still running and False elsewhere."
        )
    return mask.astype(bool)


def _per_row(name: str, values: Any, size: int) -> Floats:
    array = check.floats(name, values)
    if array.shape not in ((), (size,)):
        raise ValueError(
            f"{name}={check.shown(array.tolist())} does not fit the durations; "
            f"pass {size:,} values, or one number for all."
        )
    return np.broadcast_to(array, size)


def _refuse(name: str, values: Floats, bad: Any, fault: str, fix: str) -> None:
    if (rows := np.flatnonzero(bad)).size:
        more = f" (as in {rows.size - 1:,} more rows)" if rows.size > 1 else ""
        raise ValueError(f"{name}[{rows[0]}] is {values[rows[0]]:g}, {fault}{more}; {fix}.")
