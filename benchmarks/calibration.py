"""How often does each kind of 95% interval cover the exact value?

    python benchmarks/calibration.py [--seeds 1000] [--only WORD]

Prints a Markdown table, and exits with 1 if a coverage lies outside 93% to 97%.
"""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import pandas as pd
from scipy import stats

import repairlab as rl
from repairlab.measures import MEASURES, SHARES
from repairlab.reports import LAUNDRY, STOPPING_RULE, SUPERMARKET

# By the name of what is estimated: its 95% interval, and the exact value.
Intervals = dict[str, tuple[tuple[float, float], float]]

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


def crash(fleet: rl.Fleet, seed: int, **size: Any) -> Intervals:
    sample, theory = rl.simulate.time_to_crash(fleet, **size, seed=seed), exact_crash(fleet)
    return {"mean": (sample.mean.ci(), theory.mean)}


def crash_spread_and_survival(seed: int) -> Intervals:
    sample, theory = rl.simulate.time_to_crash(LAUNDRY, runs=1_000, seed=seed), exact_crash(LAUNDRY)
    season = rl.simulate.time_to_crash(LAUNDRY, runs=1_000, horizon=2, seed=seed)
    return {"std": (sample.std.ci(), theory.std), "sf(2)": (season.sf(2).ci(), theory.sf(2))}


def long_run(fleet: rl.Fleet, seed: int, **size: Any) -> Intervals:
    sample, theory = rl.simulate.long_run(fleet, **size, seed=seed), exact_long_run(fleet)
    return {name: (getattr(sample, name).ci(), getattr(theory, name)) for name in MEASURES}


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
    "over_time, 2,000 runs": over_time,
    "rare_crash, mean 1e13": partial(rare_crash, RELIABLE),
    "rare_crash, laundry": partial(rare_crash, LAUNDRY),
    "compare, difference of two fleets": differences,
}


def covered(case: str, seed: int) -> dict[str, bool]:
    return {name: low <= truth <= high for name, ((low, high), truth) in CASES[case](seed).items()}


def coverage(case: str, seeds: int, mapper: Callable[..., Any] = map) -> pd.Series:
    """The share of seeds 0, 1, … whose interval covers the exact value, by what is estimated."""
    return pd.DataFrame(mapper(partial(covered, case), range(seeds))).mean()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1_000)
    parser.add_argument("--only", default="", help="run the cases whose name holds this")
    options = parser.parse_args()
    outside = 0
    print("| case | coverage, % |\n|---|---|")
    with ProcessPoolExecutor() as pool:
        for case in (case for case in CASES if options.only in case):
            shares = coverage(case, options.seeds, partial(pool.map, chunksize=25))
            outside += int((~shares.between(0.93, 0.97)).sum())
            cells = ", ".join(f"{name} {100 * share:.1f}" for name, share in shares.items())
            print(f"| {case} | {cells} |", flush=True)
    print(f"\nOutside 93% to 97%: {outside}")
    return int(outside > 0)


if __name__ == "__main__":
    sys.exit(main())
