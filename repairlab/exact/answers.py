"""What the exact methods share in turning their sums into an answer, or a refusal."""

import math
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from .._support.checks import Floats
from ..errors import BeyondFloatRange, NoExactSolution

_ROUNDING = 1e-8


@contextmanager
def advising(advice: str, subject: str = "") -> Iterator[None]:
    """A method's refusal gives its reason; this adds what to call instead, or replaces it."""
    try:
        yield
    except BeyondFloatRange:
        raise
    except NoExactSolution as refusal:
        reason = f"{subject} {vars(refusal).get('reason', refusal)}".lstrip()
        advised = NoExactSolution(f"No exact answer: {reason}. {advice}")
        vars(advised)["reason"] = reason
        raise advised from None


def about(subject: str) -> AbstractContextManager[None]:
    """Put a refusal in its place: the fleet of a site, or the rules that called for the method."""
    return advising("", subject)


def require(size: float, limit: int, what: str) -> None:
    """Refuse a size past its limit. `what` has a {} for the size."""
    if size > limit:
        shown = f"{math.ceil(size):,}" if size < 1e15 else "more than 1e15"
        raise NoExactSolution(f"{what.format(shown)}, past the limit of {limit:,}")


def possible(name: str, values: Any, most: float = math.inf) -> Any:
    """The values, if they lie from 0 to `most` but for rounding. Every answer passes here."""
    if isinstance(values, float) and 0 <= values <= most:
        return values
    inside = (values >= -_ROUNDING) & (values <= most + _ROUNDING)
    if not np.all(inside):
        wrong = np.ravel(values)[np.argmin(inside)]
        raise NoExactSolution(
            f"{name} came out as {wrong:.6g}, which cannot be; a duration may be too extreme for "
            "floats, or its distribution may misreport its mean"
        )
    return np.clip(values, 0, most)


def mean_from_log(log_mean: float) -> float:
    if log_mean >= math.log(sys.float_info.max):
        size = f"about 1e{log_mean / math.log(10):.0f}, " if log_mean < math.inf else ""
        raise BeyondFloatRange(
            f"The mean time to crash is {size}beyond float range (1.8e308): in practice this fleet "
            "never crashes. Pass fewer spares, or call exact.long_run."
        )
    return math.exp(log_mean)


def tails(cdf: Floats, sf: Floats) -> tuple[Floats, Floats]:
    """The two made to sum to 1. The smaller is the accurate one."""
    cdf, sf = possible("a chance", np.array([cdf, sf]), 1)
    return np.where(cdf < sf, cdf, 1 - sf), np.where(cdf < sf, 1 - cdf, sf)
