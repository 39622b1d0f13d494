"""The mean time to a crash that is too rare to wait for.

With exponential lives the fleet starts afresh whenever every machine is sound, so
E[T] = E[length of a cycle] / P(a cycle ends in a crash). Independent populations of cycles each
estimate both without bias, and the spread between populations gives the standard error.
"""

import itertools
import math
import warnings
from concurrent.futures import Executor

import numpy as np

from .._support import checks as check
from .._support.checks import Floats
from .._support.limits import DEFAULT_MAX_EVENTS
from .._support.seeds import SeedLike, child_seed, resolve_seed
from ..distributions import Distribution
from ..errors import RepairlabWarning
from ..estimate import Estimate
from ..fleet import Fleet, check_fleet, failure_modes, pooled_mode, shelf_rate
from ..results import RareCrash
from .parallel import Runner
from .runs import least_events
from .splitting import Splitting, rough_events

_CYCLES = 4_096
_LEAST_POPULATIONS = 40
_ADVICE = (
    "Use exact.time_to_crash where it applies, or a larger rtol or max_events. "
    "Cycles are long where all machines are seldom sound at once."
)


def rare_crash(
    fleet: Fleet,
    *,
    rtol: float = 0.01,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
) -> RareCrash:
    """Estimate the mean time to crash, to a 95% half-width of `rtol`, however rare the crash.

    Lives, at work and on the shelf, must be exponential; repairs and repairers can be any.
    """
    rates, repair = _failure_rates(check_fleet(fleet))
    rtol, seed = check.fraction("rtol", rtol), resolve_seed(seed)
    size = min(_CYCLES, 4 * repair._block_size)
    jobs = (
        Splitting(rates, repair, fleet.repairers, size, child_seed(seed, number))
        for number in itertools.count()
    )
    populations: list[tuple[float, float]] = []
    events, needed, next_look = 0, float(_LEAST_POPULATIONS), _LEAST_POPULATIONS
    with Runner(workers, executor, progress, max_events) as runner:
        task = f"rtol={rtol:g}"
        # Each spare adds about 1 / size to a population's relative variance, or more.
        cycles = max(size * needed, 2 * fleet.spares / rtol / rtol)
        runner.require_events(cycles * fleet.spares, task, _ADVICE)
        runner.require_events(
            cycles * rough_events(rates, repair, fleet.repairers) / 2, task, _ADVICE
        )
        runner.require_memory(80 * size * min(fleet.repairers, fleet.spares), 2**20, 0, task)
        for tally in runner.run(jobs):
            events += tally.events
            if not math.isnan(tally.cycle_length):
                populations.append((tally.crash_probability, tally.cycle_length))
            if len(populations) == next_look:
                mean, chance, length = _estimates(np.array(populations))
                excess = mean.half_width() / (rtol * mean)
                needed = next_look * excess * excess
                # Weights that stay degenerate over this many populations will not recover.
                if (excess <= 1 and not mean.note) or (mean.note and next_look >= 500):
                    break
                next_look = math.ceil(min(max(needed, 1.2 * next_look), 3 * next_look))
            # A population is thousands of cycles: unlike a run, it is never long by luck.
            cost = events / (len(populations) + 1) * needed / 2
            cost = max(cost, least_events(events, len(populations), needed))
            runner.require_events(cost, task, _ADVICE)
            runner.show(len(populations) / max(needed, next_look))

    notes: tuple[str, ...] = ()
    if mean.note:
        notes = (
            "The weights are degenerate: a few cycles carry the estimate, so the mean may be far "
            "outside its interval. Check it against exact.time_to_crash where that applies.",
        )
        warnings.warn(notes[0], RepairlabWarning, stacklevel=2)
    return RareCrash(
        fleet=fleet,
        mean=mean,
        crash_probability=chance,
        cycle_length=length,
        cycles=size * len(populations),
        events=events,
        seed=seed,
        notes=notes,
    )


def _failure_rates(fleet: Fleet) -> tuple[Floats, Distribution]:
    """The fleet's failure rate with 0 … spares down, and the repair time."""
    pooled, on_shelf = pooled_mode(fleet), shelf_rate(fleet)
    if pooled is None or on_shelf is None:
        lives = [mode.life for mode in failure_modes(fleet).values()]
        ageing = next((life for life in lives if not life.constant_hazard), None)
        culprit = f"life={ageing!r}" if ageing else f"standby={fleet.standby!r}"
        raise ValueError(
            f"{culprit} is not exponential, so the fleet never starts afresh and rare_crash does "
            "not apply. Use exact.time_to_crash with Erlang or PhaseType lives, "
            "or simulate.time_to_crash."
        )
    rate, repair = pooled
    if fleet.spares and fleet.repairers and not repair.expectation:
        raise ValueError(f"repair={repair!r} takes no time, so there is never a crash to estimate.")
    return fleet.working * rate + np.arange(fleet.spares, -1, -1) * on_shelf, repair


def _estimates(populations: Floats) -> tuple[Estimate, Estimate, Estimate]:
    """The mean time to crash, the chance of a crash in a cycle, and a cycle's mean length."""
    count, (chance, length) = len(populations), map(float, populations.mean(axis=0))
    if chance < 1e-290 or length / chance == math.inf:
        raise OverflowError(
            "The chance of a crash in a cycle is below 1e-290, so the mean time to crash is at "
            "the edge of float range or beyond it."
        )
    chances, lengths = (populations / [chance, length]).T
    residuals = chances - lengths
    spread = float(residuals.std())
    skew = float(np.mean((residuals / spread) ** 3)) if spread else 0.0
    # Cochran's rule for when a mean of skewed values is close enough to normal.
    note = "unreliable: the weights are degenerate" if count < 25 * skew * skew else ""

    def estimate(value: float, relative: Floats) -> Estimate:
        stderr = value * float(relative.std(ddof=1)) / math.sqrt(count)
        return Estimate(value, stderr, dof=count - 1, note=note)

    return (
        estimate(length / chance, residuals),
        estimate(chance, chances),
        estimate(length, lengths),
    )
