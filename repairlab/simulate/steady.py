"""The long run: how a request is split into histories, and how long they go on."""

import itertools
import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from .._support import checks as check
from .._support.limits import DEFAULT_MAX_EVENTS, MAX_HISTORIES
from .._support.seeds import Seed, SeedLike, child_seed, resolve_seed
from ..fleet import Fleet, check_fleet, failure_modes
from ..measures import check_measures
from ..results import SimulatedLongRun
from .batches import SHORT_BATCHES, estimate_measures
from .history import History, Pulse, Record
from .parallel import Runner
from .world import mode_names, world_bytes

_ADVICE = "Use exact.long_run where it applies; or ask for less, or raise max_events."


def long_run(
    fleet: Fleet,
    *,
    failures: int | None = None,
    duration: float | None = None,
    rtol: float | None = None,
    measures: Iterable[str] | None = None,
    warmup: int | None = None,
    histories: int | None = None,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
) -> SimulatedLongRun:
    """Simulate the long-run measures over so many `failures` (default a million), or a `duration`,
    or until the 95% half-width of each of `measures` (default: all) is within `rtol` of it.

    The total is shared among independent `histories`, and each first drops a `warmup` of so many
    failures. Both follow from the size of the fleet and of the request unless given.
    """
    check_fleet(fleet, needs_repairer=True)
    _require_finite_means(fleet)
    if failures is None and duration is None and rtol is None:
        failures = 1_000_000
    size = check.one_of("long_run", failures=failures, duration=duration, rtol=rtol)
    if measures is not None and rtol is None:
        raise ValueError(
            f"measures= says what rtol= applies to; drop it, or pass rtol, not {size}."
        )
    names = check_measures(measures)
    if warmup is not None:
        warmup = check.count("warmup", warmup)
    if histories is not None:
        histories = check.count("histories", histories, least=1, most=MAX_HISTORIES)
    seed = resolve_seed(seed)

    with Runner(workers, executor, progress, max_events) as runner:
        request = _Request(fleet, warmup, histories, runner)
        if rtol is not None:
            return request.until_within(check.fraction("rtol", rtol), names, seed)
        if duration is not None:
            duration = check.positive("duration", duration)
            return request.simulate(duration, seed, f"duration={duration:g}", by_time=True)
        failures = check.count("failures", failures, least=histories or 1)
        return request.simulate(failures, seed, f"failures={failures:,}")


def _require_finite_means(fleet: Fleet) -> None:
    modes = failure_modes(fleet).values()
    for name, combine in (("life", min), ("repair", max)):
        part = combine((getattr(mode, name) for mode in modes), key=lambda each: each.expectation)
        if part.expectation == math.inf:
            raise ValueError(
                f"{name}={part!r} has an infinite mean, so the fleet never settles; "
                "pass a distribution with a finite mean, or ask for over_time."
            )


class _Request:
    def __init__(
        self, fleet: Fleet, warmup: int | None, histories: int | None, runner: Runner
    ) -> None:
        self._fleet, self._warmup, self._histories, self._runner = fleet, warmup, histories, runner
        # Twenty lives a machine, for ages to scatter and the queue to fill.
        self._settling = max(1_000, 20 * fleet.machines)
        self._spent = 0

    def until_within(self, rtol: float, names: tuple[str, ...], seed: Seed) -> SimulatedLongRun:
        """Each attempt sizes the next, which starts afresh: extending a run until its interval
        looks narrow would favour runs whose error happens to be understated."""
        failures, task = 20 * self._settling, f"rtol={rtol:g}"
        for attempt in itertools.count():
            result = self.simulate(failures, child_seed(seed, attempt), task)
            growth = {}
            for name in names:
                value = getattr(result, name)
                if value.note.startswith("never") or not value:
                    continue  # no error relative to zero can be met; the result says so
                excess = value.half_width() / (rtol * value)
                too_short = "too short" in value.note and attempt < 3
                growth[name] = max(excess * excess, 4 * too_short)
            worst = max(growth, key=growth.__getitem__, default=names[0])
            if growth.get(worst, 0) <= 1:
                dropped = result.warmup_events + self._spent
                return replace(result, seed=seed, warmup_events=dropped)
            self._spent += result.events + result.warmup_events
            task = f"rtol={rtol:g} on {worst} (leave it out with measures=)"
            self._runner.require_events(self._spent + failures * growth[worst] / 2, task, _ADVICE)
            failures = math.ceil(failures * min(1.5 * growth[worst], 1_000))
        raise AssertionError

    def simulate(
        self, length: float, seed: Seed, task: str, *, by_time: bool = False
    ) -> SimulatedLongRun:
        fleet, runner = self._fleet, self._runner
        failures = min(length * _rough_throughput(fleet), 1e30) if by_time else length
        if max(failures, self._settling) > 1e290 * _rough_throughput(fleet):
            raise OverflowError(f"{task} would last beyond float range; use a larger unit of time.")
        # Each history pays for a warm-up, so they grow in length as well as in number. A power
        # of two divides evenly among the usual numbers of cores.
        affordable = max(failures / max(200_000, 20 * self._settling), 1)
        wanted = min(affordable, 2 * math.sqrt(affordable), 64)
        histories = self._histories or 2 ** int(math.log2(wanted))
        warmup = self._warmup
        if warmup is None:
            warmup = max(self._settling, min(int(failures / histories / 100), 10**6))
        fixed = self._spent + 2 * histories * (warmup - fleet.machines / 2)
        runner.require_events(fixed + (0 if by_time else 2 * length), task, _ADVICE)
        runner.require_memory(world_bytes(fleet), histories, 8 * histories * fleet.machines, task)

        each = -(-SHORT_BATCHES // histories)
        if by_time:
            lengths = [length / (each * histories)] * (each * histories)
        else:
            each = min(each, int(length) // histories)
            ends = [int(length) * i // (each * histories) for i in range(each * histories + 1)]
            lengths = [end - start for start, end in itertools.pairwise(ends)]
        jobs = (
            History(fleet, child_seed(seed, i), warmup, lengths[i * each : (i + 1) * each], by_time)
            for i in range(histories)
        )
        records: list[Record] = []
        runner.progress, played = 0, self._spent
        for item in runner.run(jobs, alone=histories == 1):
            if isinstance(item, Record):
                records.append(item)
                played += item.warmup_events + int(item.batches[:, 1:3].sum())
            if by_time:  # the events are not known beforehand
                runner.require_events(_projected(item, played, histories), task, _ADVICE)
            runner.show(runner.progress / histories)
        return _result(fleet, records, seed, task, length if by_time else None)


def _projected(item: Record | Pulse, played: int, histories: int) -> float:
    if isinstance(item, Record):
        return played
    steady = item.events > 10_000 and item.share > 0
    return max(played + item.events, 0.8 * histories * item.events / item.share if steady else 0)


def _rough_throughput(fleet: Fleet) -> float:
    modes = failure_modes(fleet).values()
    failing = fleet.working / min(mode.life.expectation for mode in modes)
    slowest = max(mode.repair.expectation for mode in modes)
    return min(failing, min(fleet.repairers, fleet.machines) / slowest) if slowest else failing


def _result(
    fleet: Fleet, records: list[Record], seed: Seed, task: str, duration: float | None
) -> SimulatedLongRun:
    batches = np.concatenate([record.batches for record in records])
    time, failures, repairs = batches[:, :3].sum(axis=0)
    if not time > 0:
        raise ValueError(f"{task} is so short that no time passed; ask for more.")
    estimates, errors = estimate_measures(fleet, batches)
    probabilities = sum((record.occupancy for record in records), np.zeros(1)) / time
    probabilities.flags.writeable = False
    by_mode = np.sum([record.by_mode for record in records], axis=0)
    return SimulatedLongRun(
        fleet=fleet,
        **estimates,  # type: ignore[arg-type]
        probabilities=probabilities,
        failures=int(failures),
        repairs=int(repairs),
        duration=duration or float(time),
        failures_by_mode=dict(zip(mode_names(fleet), by_mode.tolist(), strict=False)),
        down_at_start=sum(record.down_at_start for record in records),
        down_at_end=sum(record.down_at_end for record in records),
        histories=len(records),
        warmup_events=sum(record.warmup_events for record in records),
        seed=seed,
        _errors=errors,
    )
