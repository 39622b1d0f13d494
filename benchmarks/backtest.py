"""How the advice fares in the period after the log that it was given.

python benchmarks/backtest.py [real] [simulated] [speed] [--logs N]

`real` needs REPAIRLAB_PUBLIC_DATA to name the folder of the public logs.
"""

import argparse
import math
import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import repairlab as rl
from repairlab.fielddata import Log
from repairlab.fielddata.forecast import Question, needs
from repairlab.fielddata.futures import need
from repairlab.fielddata.record import Record
from repairlab.fielddata.stretches import between

SHARE, CONFIDENCE = 0.99, 0.9
LEVELS = (0.5, 0.8, 0.9)


def los_alamos(system: int, nodes: int, start: str) -> tuple[str, dict[str, Any]]:
    columns = {"machine": "nodenum", "failed": "Prob Started", "restored": "Prob Fixed"}
    window = {"start": start, "end": "2005-09-09", "fleet_size": nodes}
    return "lanl_failures.csv", {"where": {"System": system}} | columns | window


# Each window is cut to where failures were really recorded.
REAL: dict[str, tuple[str, dict[str, Any]]] = {
    "GPU servers": (
        "gpu_faults_paired.csv",
        {"unit": "days", "fleet_size": 400, "start": 0, "end": 349},
    ),
    "lifts": (
        "mta_elevator_outages.csv",
        {"restored": "first_missed", "start": "2018-02-21 05:00", "end": "2018-05-22"},
    ),
    "power plants": (
        "caiso_plant_trouble.csv",
        {"machine": "RESOURCE ID", "start": "2024-01-01", "end": "2025-01-01"}
        | {"failed": "CURTAILMENT START DATE TIME", "restored": "CURTAILMENT END DATE TIME"},
    ),
    "Los Alamos 2": los_alamos(2, 49, "1997-01-23"),
    "Los Alamos 18": los_alamos(18, 1024, "2002-05-06"),
    "Los Alamos 20": los_alamos(20, 512, "2001-12-20"),
}


def real_backtests(folder: Path) -> pd.DataFrame:
    """Advice from the first 2, 3, 4 and 5 sixths of each log, judged on the next sixth."""
    tables = {}
    for name, (file, options) in REAL.items():
        log = rl.read_log(folder / file, **options)
        advice = log.advise(share=SHARE, horizon=log.window / 6, confidence=CONFIDENCE, seed=1)
        tables[name] = advice.backtest
    return pd.concat(tables, names=["log"])


def real(_: int) -> None:
    if "REPAIRLAB_PUBLIC_DATA" not in os.environ:
        print("The real logs are left out: REPAIRLAB_PUBLIC_DATA does not name their folder.")
        return
    periods = real_backtests(Path(os.environ["REPAIRLAB_PUBLIC_DATA"]))
    print(periods[["needed", "advised", "replay", "independent"]].to_string())
    print("| spares by | promise kept | median of spares ÷ hindsight |")
    for name in ("independent", "replay", "advised"):
        kept = (periods[name] >= periods["needed"]).sum()
        ratio = (periods[name] / periods["needed"].clip(lower=1)).median()
        print(f"| {name} | {kept} of {len(periods)} | {ratio:.2f} |")


class Weather:
    """Times of failure in a simulated fleet, in days, from long before 0 until `end`."""

    def __init__(self, rng: np.random.Generator, end: float) -> None:
        self.rng, self.start, self.end = rng, -200.0, end

    def steady(self, rate: float) -> Any:
        count = self.rng.poisson(rate * (self.end - self.start))
        return self.rng.uniform(self.start, self.end, count)

    def varying(self, rate: Callable[[Any], Any], most: float) -> Any:
        times = self.steady(most)
        return times[most * self.rng.random(times.size) < rate(times)]

    def bursts(self, background: float, apart: float, sizes: Callable[[int], Any]) -> Any:
        begins = self.steady(1 / apart)
        begins = begins.repeat(sizes(begins.size).astype(int))
        return np.append(self.steady(background), begins + 0.3 * self.rng.random(begins.size))

    def wander(self, spread: float, memory: float) -> Any:
        """A factor for each day, whose logarithm strays and returns."""
        kept, level = math.exp(-1 / memory), [self.rng.normal()]
        for step in self.rng.normal(size=int(self.end - self.start)):
            level.append(kept * level[-1] + math.sqrt(1 - kept**2) * step)
        return np.exp(spread * np.array(level))

    def wandering(self, spread: float, memory: float) -> Any:
        rates = 2 * self.wander(spread, memory)
        return self.varying(lambda t: rates[(t - self.start).astype(int)], rates.max())

    def office_hours(self) -> Any:
        return self.varying(lambda t: 0.3 + 10 * (t % 7 < 5) * (abs(t % 1 - 0.5) < 0.19), 10.3)

    def trend(self, first: float, last: float) -> Any:
        return self.varying(lambda t: np.interp(t, [0, self.end], [first, last]), max(first, last))

    def step(self) -> Any:
        when, rate = self.rng.uniform(0, self.end), self.rng.choice([1, 4])
        return self.varying(lambda t: np.where(t > when, rate, 2), 4)


# Each kind's failures, and the mean and sigma of its lognormal downtime.
STATIONARY: dict[str, tuple[Callable[[Weather], Any], float, float]] = {
    "independent": (lambda w: w.steady(3), 2, 0.8),
    "independent, short outages": (lambda w: w.steady(4), 0.2, 0.8),
    "independent, few failures": (lambda w: w.steady(0.2), 2, 0.8),
    "independent, some very long outages": (lambda w: w.steady(1.6), 6, 1.5),
    "weekly": (Weather.office_hours, 0.7, 0.8),
    "bursty": (lambda w: w.bursts(1, 15, lambda n: w.rng.geometric(1 / 6, n)), 2, 0.8),
    "rare bursts": (lambda w: w.bursts(0.3, 70, lambda n: w.rng.binomial(60, 0.25, n)), 5, 0.8),
    "heavy-tailed bursts": (
        lambda w: w.bursts(1, 8, lambda n: np.minimum(1 + 2 * w.rng.pareto(1.5, n), 100)),
        1,
        0.8,
    ),
    "calm and stormy spells": (lambda w: w.wandering(0.6, 10), 2, 0.8),
}
DRIFTING: dict[str, tuple[Callable[[Weather], Any], float, float]] = {
    "drifting: the rate triples": (lambda w: w.trend(1.5, 4.5), 2, 0.8),
    "drifting: it falls to a third": (lambda w: w.trend(4.5, 1.5), 2, 0.8),
    "drifting: it wanders": (lambda w: w.wandering(0.5, 100), 2, 0.8),
    "drifting: it doubles or halves at once": (Weather.step, 2, 0.8),
}
UNRULY = "unruly: a random mix of all these, with teething and bad spells"
MACHINES, HORIZON = 1000, 60


def unruly(weather: Weather) -> tuple[Any, Any]:
    """Failures and downtimes of a fleet with several of the habits that real ones have."""
    rng, end = weather.rng, weather.end
    rate, load, sigma = np.exp(rng.uniform(0, 2)), np.exp(rng.uniform(-2, 3)), rng.uniform(1, 2)
    teething, spell, growth, blows = (rng.random(4) < 0.5) * rng.uniform(0, 1, 4)
    days = np.arange(weather.start, end + 1)
    level = weather.wander(rng.uniform(0, 0.5), np.exp(rng.uniform(2, 5)))[: days.size]
    level *= 1 + 6 * teething * np.exp(-np.abs(days) / 25)
    level *= 1 + 6 * spell * (np.abs(days - rng.uniform(0, end)) < rng.uniform(3, 15))
    level *= np.exp(rng.choice([-1, 1]) * growth * days.clip(0) / end)
    failed = weather.varying(lambda t: rate * np.interp(t, days, level), rate * level.max())
    downtime = rng.lognormal(math.log(load / rate) - sigma**2 / 2, sigma, failed.size)
    begins = weather.steady(blows / 10)
    sizes = np.minimum(2 + (2 + load) * rng.pareto(1.5, begins.size), 100).astype(int)
    lengths = rng.lognormal(-2, 1, begins.size)
    return np.append(failed, begins.repeat(sizes)), np.append(downtime, lengths.repeat(sizes))


def simulated_record(kind: str, rng: np.random.Generator, end: float) -> Record:
    if kind == UNRULY:
        failed, downtime = unruly(Weather(rng, end))
    else:
        failures, mean, sigma = (STATIONARY | DRIFTING)[kind]
        failed = failures(Weather(rng, end))
        downtime = rng.lognormal(math.log(mean) - sigma**2 / 2, sigma, failed.size)
    order = np.argsort(failed)
    order = order[(failed + downtime)[order] > 0]
    failed, restored = failed[order], (failed + downtime)[order]
    return Record(
        machine=np.arange(failed.size) % MACHINES,
        failed=failed,
        restored=restored,
        machines=(),
        window=end,
        fleet_size=MACHINES,
        working=MACHINES,
        unit="days",
        weekday=0.0 if kind == "weekly" else None,
    )


def trial(kind: str, seed: int) -> tuple[Any, float]:
    """The need foretold at each level from 2 to 10 horizons of log, and the need that came.

    Both are real numbers, whose ceilings are the spares.
    """
    rng, window = np.random.default_rng([seed, 1]), HORIZON * (2, 3, 5, 10)[seed % 4]
    log = simulated_record(kind, rng, window + HORIZON)
    past, period = between(log, 0, window), between(log, window, log.window)
    found = needs(past, Question(SHARE, HORIZON, CONFIDENCE, MACHINES, None), 0, rng)
    return np.quantile(found, LEVELS), need(period.probabilities[None], SHARE)[0]


def simulated(logs: int) -> None:
    print(f"Promises kept in {logs} logs of each kind, before and after rounding up to spares.")
    print("| simulated log | 50% | 80% | 90% | median of spares at 90% ÷ hindsight |")
    for kind in [*STATIONARY, *DRIFTING, UNRULY]:
        foretold, came = map(np.array, zip(*(trial(kind, i) for i in range(logs)), strict=True))
        spares, needed = np.ceil(foretold), np.ceil(came)
        kept = zip((came <= foretold.T).mean(1), (needed <= spares.T).mean(1), strict=True)
        cells = " | ".join(f"{before:.0%}, {after:.0%}" for before, after in kept)
        ratio = np.median(spares[:, -1] / np.maximum(needed, 1))
        print(f"| {kind} | {cells} | {ratio:.2f} |", flush=True)


def long_log(outages: int) -> Log:
    rng = np.random.default_rng(1)
    failed = 365 * rng.random(outages) ** 0.7
    rows = {"failed": failed, "restored": failed + rng.lognormal(-1, 1.5, outages)}
    return rl.read_log(pd.DataFrame(rows | {"machine": rng.integers(5000, size=outages)}), end=365)


def speed(_: int) -> None:
    log = long_log(20_400)
    for horizon in (7, 60, 120, 365):
        began = time.process_time()
        log.advise(horizon=horizon)
        seconds = time.process_time() - began
        print(f"{len(log.outages):,} outages in 365 days, horizon {horizon}: {seconds:.1f} CPU s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (real, simulated, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--logs", type=int, default=200)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rl.RepairlabWarning)
    for part in arguments.parts or parts:
        parts[part](arguments.logs)
