"""The time to crash by independent runs: a set number, or until a stopping rule is met."""

import math
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .. import _checks as check
from .._checks import Floats
from .._limits import DEFAULT_MAX_EVENTS, MAX_RUNS
from .._seeds import SeedLike, resolve_seed
from ..fleet import Fleet, check_down, check_fleet, failure_modes, pooled_mode
from ..results import SimulatedCrash
from .counting import CountingPlayer, is_all_exponential
from .parallel import Runner
from .runs import EventPlayer, least_events, play_runs
from .world import block_size, one_machine_twin, world_bytes

_LEAST_RUNS = 100
_Z = 1.959963984540054


class _StoppingRule:
    """At least 100 runs, then the first k with S/√k < stderr, or with t·S/√k < rtol·mean."""

    def __init__(self, name: str, tolerance: float) -> None:
        self._relative, self._tolerance = name == "rtol", tolerance
        self._runs, self._first, self._sums = 0, 0.0, np.zeros((2, 1))
        self.needed = float(_LEAST_RUNS)

    def stop_within(self, times: Floats) -> int | None:
        """How many of these next runs it takes to meet the rule; None if they are not enough."""
        if not self._runs:
            self._first = float(times[0])
        # Sums about the first time avoid cancellation; running them on from the last total
        # rounds them the same way however the runs are grouped.
        scale = self._first or 1.0
        offsets = (times - self._first) / scale
        sums = np.cumsum(np.hstack([self._sums, [offsets, offsets**2]]), axis=1)[:, 1:]
        k = self._runs + np.arange(1.0, times.size + 1)
        self._runs, self._sums = self._runs + times.size, sums[:, -1:]
        variance = np.maximum(sums[1] - sums[0] ** 2 / k, 0) / np.maximum(k - 1, 1)
        stderr = scale * np.sqrt(variance / k)
        mean = self._first + scale * sums[0] / k
        bound = np.broadcast_to(self._tolerance * (mean / _Z if self._relative else 1), k.shape)
        for i in np.flatnonzero((k >= _LEAST_RUNS) & ((stderr < bound) | (stderr == 0))):
            if not self._relative or stderr[i] * stdtrit(k[i] - 1, 0.975) / _Z <= bound[i]:
                return int(i) + 1
        if self._runs >= _LEAST_RUNS:
            excess = float(stderr[-1]) / float(bound[-1])
            self.needed = self._runs * excess * excess
        return None

    def least_needed(self) -> float:
        """`needed`, less a margin for the error in S."""
        return max(self.needed / (1 + 20 / math.sqrt(self._runs + 1)), _LEAST_RUNS)


def time_to_crash(
    fleet: Fleet,
    *,
    runs: int | None = None,
    stderr: float | None = None,
    rtol: float | None = None,
    down: int = 0,
    horizon: float | None = None,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
) -> SimulatedCrash:
    """Simulate the time until a failure finds the shelf empty.

    Give `runs` (default 10,000), or run until the mean's standard error is below `stderr`, or until
    its 95% half-width is `rtol` of it. Each run starts with `down` machines down, and is censored
    at `horizon`. A request projected to pass `max_events` raises SimulationTooLong.
    """
    down = check_down(check_fleet(fleet), down, until_crash=True)
    if runs is None and stderr is None and rtol is None:
        runs = 10_000
    size = check.one_of("time_to_crash", runs=runs, stderr=stderr, rtol=rtol)
    rule = None
    if size == "runs":
        runs = check.count("runs", runs, least=1, most=MAX_RUNS)
        task = f"runs={runs:,}"
    else:
        tolerance = check.fraction(size, rtol) if stderr is None else check.positive(size, stderr)
        rule, task = _StoppingRule(size, tolerance), f"{size}={tolerance:g}"
    if horizon is not None:
        horizon = check.positive("horizon", horizon)
        if rule:
            raise ValueError(
                f"{task} bounds the error of the mean, which runs censored at horizon={horizon:g} "
                "do not give; pass runs= instead."
            )
    seed = resolve_seed(seed)

    twin = one_machine_twin(fleet)
    make_player: Any
    if horizon is None and is_all_exponential(twin):
        make_player = partial(CountingPlayer, twin, down)
    else:
        marks = np.array([horizon or np.finfo(float).max])
        make_player = partial(EventPlayer, twin, down, fleet.spares + 1, marks)

    parts: list[Floats] = []
    finished = events = unfinished = 0
    with Runner(workers, executor, progress, max_events) as runner:

        def require_room(needed: float) -> None:
            if needed > MAX_RUNS:
                raise ValueError(
                    f"{task} would take at least {needed:.3g} runs, past the limit of "
                    f"{MAX_RUNS:,}; pass a larger {size}."
                )
            runner.require_memory(world_bytes(twin), int(needed), 24 * int(needed), task)

        require_room(runs or _LEAST_RUNS)
        for chunks in play_runs(runner, make_player, seed, runs or MAX_RUNS, 16 * block_size(twin)):
            stop = None
            for times, counts, so_far in chunks:
                stop = rule.stop_within(times) if rule and times.size else None
                parts.append(times[:stop])
                finished, events = finished + parts[-1].size, events + int(counts[:stop].sum())
                unfinished = 0 if stop else so_far
                if stop:
                    break
            needed = float(finished if stop else rule.least_needed() if rule else runs or 0)
            if rtol and not finished and unfinished > 10_000 * twin.machines:
                needed = max(needed, rtol**-2)  # so long a wait is all but exponential
            runner.require_events(
                least_events(events + unfinished, finished, needed),
                f"{finished:,} runs ended in the first {events + unfinished:,} events, so {task}",
                _advice(fleet, horizon),
            )
            if stop:
                break
            if rule:
                require_room(MAX_RUNS + 1 if finished == MAX_RUNS else needed)
            share = runner.progress / (rule.needed if rule else needed)
            runner.show(max(share, (events + unfinished) / runner.max_events))

    times = np.concatenate(parts)
    if horizon is None and np.isinf(times).any():
        raise OverflowError("A time to crash is beyond float range; use a larger unit of time.")
    times.flags.writeable = False
    heavy = all(mode.life.std == math.inf for mode in failure_modes(fleet).values())
    notes = ("Lives have infinite variance, so the mean's interval may be too narrow.",) * heavy
    return SimulatedCrash(
        fleet=fleet, times=times, events=events, seed=seed, down=down, horizon=horizon, notes=notes
    )


def _advice(fleet: Fleet, horizon: float | None) -> str:
    rare = ", simulate.rare_crash for the mean" if pooled_mode(fleet) else ""
    limit = "a shorter horizon=" if horizon else "horizon= for the chance of a crash by a set time"
    return (
        f"Use exact.time_to_crash where it applies{rare}, or {limit}; "
        "or ask for less, or raise max_events."
    )
