"""Field data: the cost of reading, the model check's error rates and the bootstrap's coverage.

python benchmarks/logs.py [reading] [alarms] [coverage] [--seeds N]
"""

import argparse
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import repairlab as rl
from repairlab.fielddata import Log

SIZES = (10_000, 100_000, 1_000_000)
STYLES = {
    "numbers": None,
    "ISO dates": "%Y-%m-%d %H:%M:%S",
    "31/01/2024 2:30 PM": "%d/%m/%Y %I:%M %p",
}


def fleet(working: int, repairers: int, life: Any, repair: Any, spares: int = 0) -> rl.Fleet:
    return rl.Fleet(working=working, spares=spares, repairers=repairers, life=life, repair=repair)


def exponential(mean: float) -> rl.Exponential:
    return rl.Exponential(mean=mean)


SKEWED = rl.Lognormal(mean=1, std=1)
LARGE = fleet(400, 400, exponential(234), rl.Weibull(shape=0.45, mean=5.5))
WEARING = fleet(100, 100, rl.Weibull(shape=4, mean=100), SKEWED)
SMALL = fleet(8, 2, exponential(50), exponential(4))
# Each fleet with the length of its window, and what else is particular about its log.
FROM_THE_MODEL: dict[str, tuple[rl.Fleet, float, dict[str, Any]]] = {
    "400 machines, no queue": (LARGE, 349, {}),
    "the same, times kept to the day": (LARGE, 349, {"decimals": 0}),
    "wear (Weibull 4), from new": (WEARING, 250, {}),
    "wear, of unknown age at the start": (WEARING, 250, {"start": 1000}),
    "early failures (Weibull 0.6)": (
        WEARING.replace(life=rl.Weibull(shape=0.6, mean=100)),
        200,
        {},
    ),
    "10 machines queue for 1 repairer": (fleet(10, 1, exponential(10), SKEWED), 400, {}),
    "5 machines, 2 spares, 1 repairer": (rl.reports.LAUNDRY, 60, {}),
    "small log": (SMALL, 130, {}),
}
BOOTSTRAPPED = {
    "exponential, short log": (SMALL, 250),
    "exponential, long log": (SMALL, 2500),
    "lognormal repairs": (fleet(12, 1, exponential(30), SKEWED), 360),
}


def simulated_log(
    model: rl.Fleet, window: float, seed: int, start: float = 0, decimals: int = 12
) -> Log:
    trace = rl.simulate.trace(model, until=start + window, seed=seed)
    trace["nth"] = trace.groupby(["machine", "event"]).cumcount()
    events = trace.pivot(index=["machine", "nth"], columns="event", values=["time", "started"])
    rows = events[[("time", "failure"), ("started", "repair"), ("time", "repair")]].round(decimals)
    rows = rows.set_axis(["failed", "repair started", "restored"], axis=1).reset_index()
    counts = {"fleet_size": model.machines, "working": model.working, "unit": "days"}
    return rl.read_log(rows, start=start, end=start + window, **counts)


def cpu_seconds(work: Callable[..., Any], *arguments: Any) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def write_log(path: Path, rows: int, style: str | None) -> None:
    rng = np.random.default_rng(rows)
    failed = rng.uniform(0, 1000, rows)
    table = pd.DataFrame({"failed": failed, "restored": failed + rng.exponential(0.5, rows)})
    if style:
        table = table.apply(pd.to_datetime, unit="D", origin="2020-01-01")
    table["machine"] = np.char.add("node ", rng.integers(rows // 20, size=rows).astype(str))
    table.to_csv(path, index=False, date_format=style, float_format="%.5f")


def reading(_: int) -> None:
    print("| times | rows | CPU s | µs a row | peak bytes a row | × pandas.read_csv |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, style in STYLES.items():
            for rows in SIZES:
                write_log(path, rows, style)
                dates = {"parse_dates": ["failed", "restored"], "date_format": style}
                peer = cpu_seconds(lambda x: pd.read_csv(path, **x), dates if style else {})
                seconds = cpu_seconds(rl.read_log, path)
                tracemalloc.start()
                log = rl.read_log(path)
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
                assert log.counts["rows"] == rows
                print(
                    f"| {name} | {rows:,} | {seconds:.2f} | {1e6 * seconds / rows:.1f} "
                    f"| {peak / rows:.0f} | {seconds / peer:.1f} |",
                    flush=True,
                )
    print(f"log.fleet() on the last of them, check included: {cpu_seconds(log.fleet):.1f} CPU s")


def disturbed_log(seed: int, burst: int = 0, growth: float = 1) -> Log:
    """About 300 failures of 50 machines in 1,000 days, with 5 bursts or a growing rate."""
    rng = np.random.default_rng(seed)
    failed = rng.uniform(0, 1000, 900)
    rate = 1 + (growth - 1) * failed / 1000
    failed = failed[rng.random(900) < rate / rate.mean() / 3]
    failed = np.append(failed, rng.uniform(0, 999, 5).repeat(burst) + rng.random(5 * burst))
    rows = {"failed": failed, "restored": failed + rng.exponential(2, failed.size)}
    rows["machine"] = rng.integers(50, size=failed.size)
    return rl.read_log(pd.DataFrame(rows), fleet_size=50, start=0, end=1000)


def alarms(seeds: int) -> None:
    makers: dict[str, Callable[[int], Log]] = {
        name: lambda seed, case=case: simulated_log(case[0], case[1], seed, **case[2])
        for name, case in FROM_THE_MODEL.items()
    }
    makers["NOT the model: 5 bursts of 8"] = lambda seed: disturbed_log(seed, burst=8)
    makers["NOT the model: the rate triples"] = lambda seed: disturbed_log(seed, growth=3)
    print("| log | outages | alarms | by test |")
    for name, make in makers.items():
        logs = [make(seed) for seed in range(seeds)]
        tests = [log.check().tests for log in logs]
        failed = [", ".join(x.index[~x["passed"]]) for x in tests if not x["passed"].all()]
        outages = np.mean([len(log.outages) for log in logs])
        which = pd.Series(failed).value_counts().to_dict()
        print(f"| {name} | {outages:.0f} | {len(failed)} of {seeds} | {which} |", flush=True)


def coverage(seeds: int) -> None:
    print("| log | failures | 90% intervals that hold the true mean time to crash | CPU s each |")
    for name, (model, window) in BOOTSTRAPPED.items():
        truth = rl.exact.time_to_crash(model.replace(spares=2)).mean
        families = {"life": "exponential", "repair": type(model.repair).__name__}
        hits, failures, seconds = 0, 0, 0.0
        for seed in range(seeds):
            log = simulated_log(model, window, seed)
            fitted = log.fleet(spares=2, repairers=model.repairers, **families)
            began = time.process_time()
            interval = log.bootstrap(fitted, seed=seed)
            seconds += time.process_time() - began
            hits += interval.low <= truth <= interval.high
            failures += interval.failures
        print(
            f"| {name} | {failures / seeds:.0f} | {hits} of {seeds} | {seconds / seeds:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reading, alarms, coverage)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rl.RepairlabWarning)
    for part in arguments.parts or parts:
        parts[part](arguments.seeds)
