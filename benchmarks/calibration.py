"""How often does each kind of 95% interval cover the exact value?

    python benchmarks/calibration.py [--seeds 1000] [--only WORD] [--quick]

Prints a Markdown table with a row a case, and exits with 1 if a coverage lies outside 93% to 97%.
Luck alone puts a few there, so the last line says how many to expect.
"""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import repairlab as rl
from repairlab._support.resources import usable_cores
from repairlab.history import History
from repairlab.measures import MEASURES, NAMED_MEASURES, SHARES
from repairlab.reports import LAUNDRY, STOPPING_RULE, SUPERMARKET

# By the name of what is estimated: its 95% interval, and the exact value.
Intervals = dict[str, tuple[tuple[float, float], float]]

LOW, HIGH = 0.93, 0.97

exact_crash, exact_long_run = cache(rl.exact.time_to_crash), cache(rl.exact.long_run)

WEARING = LAUNDRY.replace(
    repairers=2, life=rl.Erlang(phases=3, mean=1), repair=rl.Erlang(phases=2, mean=0.125)
)
LIGHT = LAUNDRY.replace(repair=rl.Exponential(rate=50))  # the repairer is 10% busy
BUSY = SUPERMARKET.replace(spares=4, repair=rl.Exponential(rate=6.62))  # 90% busy
BUSY_WITH_A_LONG_QUEUE = LAUNDRY.replace(spares=30, repair=rl.Exponential(rate=5.53))  # likewise
RELIABLE = rl.Fleet(
    working=10, spares=5, life=rl.Exponential(rate=0.001), repair=rl.Lognormal(mu=-0.125, sigma=0.5)
)
SKEWED = rl.Fleet(working=1, life=rl.Lognormal(mu=0, sigma=1.5), repair=rl.Exponential(mean=1))
REGULAR = rl.Fleet(
    working=100, repairers=2, life=rl.Normal(mean=100, std=2), repair=rl.Exponential(mean=0.5)
)
DAY_SHIFT = LAUNDRY.replace(repairers=2, shifts=rl.Shifts(period=0.5, on=[(0.1, 0.35)]))
SHOCKED = LAUNDRY.replace(shocks=rl.Shocks(rate=0.5, chance=0.4))
SITE = rl.Site(
    {"pumps": LAUNDRY, "fans": SHOCKED.scaled(life=2)},
    repairers=2,
    priority=["fans", "pumps"],
    preempt=True,
)


def crash(fleet: rl.Fleet, seed: int, **size: Any) -> Intervals:
    sample, theory = rl.simulate.time_to_crash(fleet, **size, seed=seed), exact_crash(fleet)
    return {"mean": (sample.mean.ci(), theory.mean)}


def crash_spread_and_survival(seed: int) -> Intervals:
    sample, theory = rl.simulate.time_to_crash(LAUNDRY, runs=1_000, seed=seed), exact_crash(LAUNDRY)
    season = rl.simulate.time_to_crash(LAUNDRY, runs=1_000, horizon=2, seed=seed)
    return {"std": (sample.std.ci(), theory.std), "sf(2)": (season.sf(2).ci(), theory.sf(2))}


def long_run(fleet: rl.Fleet, seed: int, **size: Any) -> Intervals:
    sample, theory = rl.simulate.long_run(fleet, **size, seed=seed), exact_long_run(fleet)
    varying = [name for name in MEASURES if getattr(sample, name).stderr]
    return {name: (getattr(sample, name).ci(), getattr(theory, name)) for name in varying}


def planners(model: Any, seed: int) -> Intervals:
    """The measures that must be named, and those of the last mode."""
    sample = rl.simulate.long_run(model, failures=20_000, seed=seed)
    theory = exact_long_run(model)
    found = {name: (getattr(sample, name).ci(), getattr(theory, name)) for name in NAMED_MEASURES}
    mode = list(sample.failures_by_mode)[-1]
    for name, truth in theory.by_mode.iloc[-1].items():
        found[f"by_mode {name}"] = sample.weighted_sum({f"{name}: {mode}": 1}).ci(), truth
    for name, part in sample.fleets.items():
        found[f"{name} availability"] = part.availability.ci(), theory.fleets[name].availability
    return found


@cache
def bursty() -> rl.Fleet:
    """A simulated log, whose failures come ten at a time and whose long repairs come together."""
    rng, shape = np.random.default_rng(0), (200, 10)
    failed = (rng.uniform(0, 1_000, (200, 1)) + rng.exponential(1, shape)) % 1_000
    repair = rng.lognormal(0, 0.5, (200, 1)) * rng.exponential(1, shape)
    history = History(
        failed=failed.ravel(),
        repair=repair.ravel(),
        censored=np.zeros(failed.size, bool),
        running=np.full(failed.size, 50.0),
        window=1_000,
        stretch=20,
    )
    return rl.Fleet(working=50, spares=100, repairers=150, history=history)


def history_long_run(seed: int) -> Intervals:
    """No machine waits and no position is empty, so the log's own averages are the exact values."""
    fleet = bursty()
    log, sample = fleet.history, rl.simulate.long_run(fleet, failures=20_000, seed=seed)
    truths = {"throughput": log.failed.size / log.window, "mean_downtime": log.repair.mean()}
    truths["mean_down"] = log.repair.sum() / log.window
    return {name: (getattr(sample, name).ci(), truth) for name, truth in truths.items()}


@cache
def exact_interval(fleet: rl.Fleet) -> tuple[float, float]:
    theory = rl.exact.interval_availability(fleet, 3)
    return theory.mean, theory.cdf(0.7)


def interval(fleet: rl.Fleet, seed: int) -> Intervals:
    sample = rl.simulate.interval_availability(fleet, 3, runs=1_000, seed=seed)
    mean, chance = exact_interval(fleet)
    return {"mean": (sample.mean.ci(), mean), "cdf(0.7)": (sample.cdf(0.7).ci(), chance)}


def rare_chance(fleet: rl.Fleet, horizon: float, seed: int) -> Intervals:
    sample = rl.simulate.rare_crash(fleet, horizon=horizon, rtol=0.1, seed=seed, workers=1)
    return {"chance": (sample.chance.ci(), exact_crash(fleet).cdf(horizon))}


def over_time(seed: int) -> Intervals:
    sample = rl.simulate.over_time(LAUNDRY, [0.5], runs=2_000, seed=seed).iloc[0]
    theory = rl.exact.over_time(LAUNDRY, [0.5]).iloc[0]
    return {
        name: (rl.Estimate(sample[name], sample[f"{name}_stderr"]).ci(), theory[name])
        for name in SHARES
    }


def rare_crash(fleet: rl.Fleet, seed: int) -> Intervals:
    sample = rl.simulate.rare_crash(fleet, rtol=0.02, seed=seed, workers=1)
    return {"mean": (sample.mean.ci(), exact_crash(fleet).mean)}


def differences(seed: int) -> Intervals:
    """Two fleets that `compare` must simulate, as SciPy's chi2 hides that the lives are Erlang."""
    hidden = WEARING.replace(life=stats.chi2(6, scale=1 / 6))
    fleets = {"today": hidden, "one repairer": hidden.replace(repairers=1)}
    row = rl.compare(fleets, runs=1_000, failures=20_000, seed=seed, workers=1).iloc[1]
    assert row.method == "simulation"
    pair = WEARING.replace(repairers=1), WEARING
    truths = {"mean_time_to_crash": [exact_crash(fleet).mean for fleet in pair]}
    for name in ("availability", "mean_wait"):
        truths[name] = [getattr(exact_long_run(fleet), name) for fleet in pair]
    return {
        name: ((row[f"{name}_diff_low"], row[f"{name}_diff_high"]), new - old)
        for name, (new, old) in truths.items()
    }


CASES: dict[str, Callable[[int], Intervals]] = {
    "1,000 runs": partial(crash, LAUNDRY, runs=1_000),
    "1,000 runs, machines that wear": partial(crash, WEARING, runs=1_000),
    "1,000 runs: the std, and with horizon=2": crash_spread_and_survival,
    "stderr=0.5": partial(crash, STOPPING_RULE, stderr=0.5),
    "rtol=0.05": partial(crash, STOPPING_RULE, rtol=0.05),
    "long run, 10% busy, 20,000 failures": partial(long_run, LIGHT, failures=20_000),
    "long run, 90% busy, 20,000 failures": partial(long_run, BUSY, failures=20_000),
    "long run, 90% busy with 30 spares, 20,000 failures": partial(
        long_run, BUSY_WITH_A_LONG_QUEUE, failures=20_000
    ),
    "long run, machines that wear, duration=10,000": partial(long_run, WEARING, duration=10_000),
    "long run, rtol=0.02": partial(long_run, SUPERMARKET, rtol=0.02),
    "rtol=0.2, one lognormal life": partial(crash, SKEWED, rtol=0.2),
    "stderr=0.3, one lognormal life": partial(crash, SKEWED, stderr=0.3),
    "300 runs, one lognormal life": partial(crash, SKEWED, runs=300),
    "long run, rtol=0.2, one lognormal life": partial(long_run, SKEWED, rtol=0.2),
    "regular lives, 50,000 failures": partial(long_run, REGULAR, failures=50_000, workers=1),
    "regular lives, default length": partial(long_run, REGULAR, workers=1),
    "workshop: shifts, 20,000 failures": partial(long_run, DAY_SHIFT, failures=20_000),
    "workshop: shifts, 1,000 runs": partial(crash, DAY_SHIFT, runs=1_000),
    "workshop: shocks, 20,000 failures": partial(long_run, SHOCKED, failures=20_000),
    "workshop: shocks, 1,000 runs": partial(crash, SHOCKED, runs=1_000),
    "workshop: a site, 20,000 failures": partial(long_run, SITE, failures=20_000),
    "workshop: planners' measures, laundry": partial(planners, LAUNDRY),
    "workshop: planners' measures, a site": partial(planners, SITE),
    "workshop: interval availability": partial(interval, SHOCKED),
    "workshop: a history fleet, 20,000 failures": history_long_run,
    "over_time, 2,000 runs": over_time,
    "rare_crash, laundry": partial(rare_crash, LAUNDRY),
    "compare, difference of two fleets": differences,
}
# These take six times as long as all the others together, so they come last.
COSTLY: dict[str, Callable[[int], Intervals]] = {
    "regular lives, constant": partial(long_run, REGULAR.replace(life=rl.Constant(100)), workers=1),
    "rare_crash, mean 1e13": partial(rare_crash, RELIABLE),
    "rare_crash, chance 1e-12 by a horizon": partial(
        rare_chance, RELIABLE.replace(repair=rl.Erlang(phases=2, mean=1)), 20
    ),
}
CASES |= COSTLY


def covered(case: str, seed: int) -> dict[str, bool]:
    return {name: low <= truth <= high for name, ((low, high), truth) in CASES[case](seed).items()}


def coverage(case: str, seeds: int, mapper: Callable[..., Any] = map) -> pd.Series:
    """The share of seeds 0, 1, … whose interval covers the exact value, by what is estimated."""
    return pd.DataFrame(mapper(partial(covered, case), range(seeds))).mean()


def outside(shares: pd.Series) -> pd.Series:
    return shares[~shares.between(LOW, HIGH)]


def table_row(case: str, shares: pd.Series) -> str:
    named = ", ".join(f"{name} {share:.1%}" for name, share in outside(shares).items())
    return f"| {case} | {shares.size} | {shares.min():.1%} | {shares.max():.1%} | {named} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1_000)
    parser.add_argument("--only", default="", help="run the cases whose name holds this")
    parser.add_argument("--quick", action="store_true", help="leave out the three costly cases")
    options = parser.parse_args()
    chosen = [x for x in CASES if options.only in x and not (options.quick and x in COSTLY)]
    seeds, measures, missed = options.seeds, 0, 0
    print("| case | measures | lowest | highest | outside 93% to 97% |\n|---|--:|--:|--:|---|")
    with ProcessPoolExecutor(usable_cores()) as pool:
        for case in chosen:
            shares = coverage(case, seeds, partial(pool.map, chunksize=10))
            measures, missed = measures + shares.size, missed + outside(shares).size
            print(table_row(case, shares), flush=True)
    hits = outside(pd.Series(np.arange(seeds + 1) / seeds)).index
    luck = measures * stats.binom.pmf(hits, seeds, 0.95).sum()
    print(f"\n{missed} of {measures} lie outside, on {seeds:,} seeds. Luck would give {luck:.1f}.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
