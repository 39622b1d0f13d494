"""What the exact methods share in turning their sums into an answer, or a refusal."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .._support.checks import Floats
from ..errors import BeyondFloatRange, NoExactSolution
from ..fleet import Fleet
from ..measures import SHARES, measures_by_state
from ..results import LongRun


@contextmanager
def advising(advice: str) -> Iterator[None]:
    """A method's refusal gives its reason; this adds what to call instead."""
    try:
        yield
    except BeyondFloatRange:
        raise
    except NoExactSolution as refusal:
        raise NoExactSolution(f"No exact answer: {refusal}. {advice}") from None


def require(size: float, limit: int, what: str) -> None:
    """Refuse a size past its limit. `what` has a {} for the size."""
    if size > limit:
        shown = f"{math.ceil(size):,}" if size < 1e15 else "more than 1e15"
        raise NoExactSolution(f"{what.format(shown)}, past the limit of {limit:,}")


def mean_from_log(log_mean: float) -> float:
    if log_mean < math.log(sys.float_info.max):
        return math.exp(log_mean)
    size = f"about 1e{log_mean / math.log(10):.0f}, " if log_mean < math.inf else ""
    raise BeyondFloatRange(
        f"The mean time to crash is {size}beyond float range (1.8e308): in practice this fleet "
        "never crashes. Pass fewer spares, or call exact.long_run."
    )


def long_run_from(
    fleet: Fleet, method: str, time_down: Floats, mean_repair: float, throughput: float = 0.0
) -> LongRun:
    """Every measure, from weights in proportion to the time with 0, 1, … machines down.

    Little's law gives the throughput, unless repairs take no time.
    """
    probabilities = time_down / time_down.sum()
    probabilities.flags.writeable = False
    by_state = measures_by_state(fleet)
    means = {name: float(probabilities @ values) for name, values in by_state.items()}
    for name in SHARES:
        if means[name] > 0.5:  # from the shortfall, so that rounding neither adds one nor passes 1
            means[name] = 1 - float(probabilities @ (1 - by_state[name]))
    if mean_repair:
        throughput = means["utilization"] * fleet.repairers / mean_repair
    wait = means["mean_waiting"] and means["mean_waiting"] / throughput
    return LongRun(
        fleet=fleet,
        method=method,
        probabilities=probabilities,
        throughput=throughput,
        mean_wait=wait,
        mean_downtime=wait + mean_repair,
        availability=means["availability"],
        system_availability=means["system_availability"],
        utilization=means["utilization"],
        mean_down=means["mean_down"],
        mean_waiting=means["mean_waiting"],
    )
