"""The long run: how a request is split into histories, and how long they go on."""

import itertools
import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from .._support import checks as check
from .._support.limits import DEFAULT_MAX_EVENTS, MAX_HISTORIES
from .._support.seeds import Seed, SeedLike, child_seed, resolve_seed
from ..measures import check_measures
from ..results import SimulatedLongRun
from ..site import Model, check_model
from .batches import COLUMNS, SHORT_BATCHES, Batches
from .history import History
from .parallel import Runner
from .scenario import Scenario
from .settling import Settling, require_long_run
from .summary import summarize

_ADVICE = "Use exact.long_run where it applies; or ask for less, or raise max_events."


def long_run(
    fleet: Model,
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
    require_long_run(check_model(fleet, needs_repairer=True))
    scenario = Scenario(fleet)
    settling = Settling(scenario)
    if failures is None and duration is None and rtol is None:
        failures = max(1_000_000, settling.least_failures)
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
        request = _Request(scenario, settling, warmup, histories, runner)
        if rtol is not None:
            return request.until_within(check.fraction("rtol", rtol), names, seed)
        if duration is not None:
            duration = check.positive("duration", duration)
            return request.simulate(duration, seed, f"duration={duration:g}", by_time=True)
        failures = check.count("failures", failures, least=histories or 1)
        return request.simulate(failures, seed, f"failures={failures:,}")


@dataclass
class _Request:
    scenario: Scenario
    settling: Settling
    warmup: int | None
    histories: int | None
    runner: Runner
    spent: int = 0  # events, in attempts that were not precise enough

    def until_within(self, rtol: float, names: tuple[str, ...], seed: Seed) -> SimulatedLongRun:
        """Each attempt sizes the next, which starts afresh: extending a run until its interval
        looks narrow would favour runs whose error happens to be understated."""
        failures = max(20 * self.settling.failures, self.settling.least_failures)
        task = f"rtol={rtol:g}"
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
                dropped = result.warmup_events + self.spent
                return replace(result, seed=seed, warmup_events=dropped)
            self.spent += result.events + result.warmup_events
            task = f"rtol={rtol:g} on {worst} (leave it out with measures=)"
            self.runner.require_events(self.spent + failures * growth[worst] / 2, task, _ADVICE)
            failures = math.ceil(failures * min(1.5 * growth[worst], 1_000))
        raise AssertionError

    def simulate(
        self, length: float, seed: Seed, task: str, *, by_time: bool = False
    ) -> SimulatedLongRun:
        scenario, settling, runner = self.scenario, self.settling, self.runner
        failures = min(length * settling.throughput, 1e30) if by_time else length
        if max(failures, settling.failures) > 1e290 * settling.throughput:
            raise OverflowError(f"{task} would last beyond float range; use a larger unit of time.")
        # Each history pays for a warm-up, so they grow in length as well as in number. A power
        # of two divides evenly among the usual numbers of cores.
        affordable = max(failures / max(200_000, 20 * settling.failures), 1)
        wanted = min(affordable, 2 * math.sqrt(affordable), 64)
        histories = self.histories or settling.histories(2 ** int(math.log2(wanted)), failures)
        warmup = settling.warmup(self.warmup, failures, histories)
        dropped = max(warmup.failures, min(warmup.time * settling.throughput / 2, warmup.most))
        fixed = self.spent + 2 * histories * (dropped - scenario.machines / 2)
        runner.require_events(fixed + (0 if by_time else 2 * length), task, _ADVICE)
        each = -(-SHORT_BATCHES // histories)
        sums = each * (len(COLUMNS) * len(scenario.fleets) + 3 * len(scenario.causes))
        kept = 16 * histories * (sums + scenario.machines)
        runner.require_memory(scenario.bytes + 64 * sums, histories, kept, task)

        if by_time:
            lengths = [length / (each * histories)] * (each * histories)
        else:
            each = min(each, int(length) // histories)
            ends = [int(length) * i // (each * histories) for i in range(each * histories + 1)]
            lengths = [end - start for start, end in itertools.pairwise(ends)]
        jobs = (
            History(
                scenario, child_seed(seed, i), warmup, lengths[i * each : (i + 1) * each], by_time
            )
            for i in range(histories)
        )
        records: list[Batches] = []
        runner.progress, played = 0, self.spent
        for item in runner.run(jobs, alone=histories == 1):
            if isinstance(item, Batches):
                records.append(item)
                played += item.warmup_events + int(item.sums[1:, 0, 1:3].sum())
                projected: float = played
            else:
                projected = played + item.events
                if item.events > 10_000 and item.share > 0:
                    projected = max(projected, 0.8 * histories * item.events / item.share)
            # Events are not known beforehand, if only for the blows that strike nobody.
            if by_time or not scenario.plain:
                runner.require_events(projected, task, _ADVICE)
            runner.show(runner.progress / histories)
        if not any(record.sums[1:, 0, 0].any() for record in records):
            raise ValueError(f"{task} is so short that no time passed; ask for more.")
        return summarize(scenario, settling, records, seed, length if by_time else None)
