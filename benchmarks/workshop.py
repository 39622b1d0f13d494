"""The general loop beside the plain one and beside its peers, with checks that they agree.

    python benchmarks/workshop.py [--rounds 5]

Rates are failures per CPU second on one thread, after compilation, and include the setting up and
the warm-up. Rivals take turns, as in speed.py.
"""

import argparse
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from typing import Any

import peers
from speed import peak_memory, race, require_agreement

import repairlab as rl

PLAIN = rl.Fleet(
    working=10,
    spares=3,
    repairers=2,
    life=rl.Weibull(shape=1.5, scale=300),
    repair=rl.Lognormal(mean=8, std=4),
)
RULED = PLAIN.replace(
    transit=rl.Lognormal(mean=24, std=8),
    swap=rl.Lognormal(mean=1, std=0.5),
    shifts=rl.Shifts(period=24, on=[(8, 17)]),
)
HOT = PLAIN.replace(standby="hot", repair=rl.Lognormal(mean=30, std=15))
YEAR = 8_760


def site(fleets: int, **crew: Any) -> rl.Site:
    """No two fleets share a distribution, and each is about as busy as RULED."""
    durations = "life", "repair", "transit", "swap"
    factors = [dict.fromkeys(durations, 0.75 + i / fleets / 2) for i in range(fleets)]
    kinds = {f"kind {i}": RULED.scaled(**factors[i]) for i in range(fleets)}
    if crew.pop("ranked", False):
        crew["priority"] = list(kinds)
    return rl.Site(kinds, **crew)


def long_run(model: Any, seed: int) -> float:
    began = time.process_time()
    result = rl.simulate.long_run(model, failures=4_000_000, seed=seed, workers=1, progress=False)
    return result.failures / (time.process_time() - began)


def simpy_run(ours: Any, seed: int) -> float:
    failures, began = 20_000, time.process_time()
    availability = peers.simpy_workshop(RULED, failures, random.Random(seed))
    seconds = time.process_time() - began
    stderr = ours.availability.stderr * math.sqrt(ours.failures / failures)
    require_agreement("SimPy", availability, ours.availability, stderr)
    return failures / seconds


def years(fleet: rl.Fleet, seed: int, runs: int = 5_000) -> tuple[Any, float]:
    began = time.process_time()
    result = rl.simulate.interval_availability(fleet, YEAR, runs=runs, seed=seed, workers=1)
    return result, result.events / 2 / (time.process_time() - began)


def repyability_run(diagram: Any, ours: Any, runs: int, seed: int) -> float:
    began = time.process_time()
    result = diagram.availability(YEAR, mc_samples=runs, seed=seed, n_jobs=1)
    seconds, share = time.process_time() - began, result.system_uptime / (runs * YEAR)
    stderr = ours.mean.stderr * math.sqrt(1 + ours.runs / runs)
    require_agreement("RePyability", share, ours.mean, stderr)
    return runs * ours.events / 2 / ours.runs / seconds


def first_call() -> float:
    """The CPU seconds of a first long run with rules, in a process with no cache."""
    code = f"""
import time
from repairlab import Fleet, Lognormal, Shifts, Weibull, simulate
began = time.process_time()
simulate.long_run({RULED!r}, seed=1, progress=False)
print(time.process_time() - began)
"""
    with tempfile.TemporaryDirectory() as folder:
        cold = os.environ | {"NUMBA_CACHE_DIR": folder}
        return float(subprocess.check_output([sys.executable, "-c", code], env=cold))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    rl.simulate.long_run(PLAIN, failures=1_000)
    ours, ruled = rl.simulate.long_run(RULED, seed=1_000), partial(long_run, RULED)

    print("| work | million failures/s | beside | million failures/s | ratio (range) |")
    print("|---|---|---|---|---|")
    rules = {
        "transit, swap and shifts": ruled,
        "hot spares": partial(long_run, PLAIN.replace(standby="hot")),
        "age_kept=0.5": partial(long_run, PLAIN.replace(age_kept=0.5)),
    }
    race("10 + 3 Weibull machines, no rules", rounds, partial(long_run, PLAIN), rules)
    race("transit, swap and shifts", rounds, ruled, {"SimPy": partial(simpy_run, ours)})
    sites = {
        "50 fleets, own crews": site(50),
        "50 fleets, one crew": site(50, repairers=45),  # 86% busy, so that there is a queue
        "50 fleets, pre-emption": site(50, repairers=45, ranked=True, preempt=True),
    }
    race("one such fleet", rounds, ruled, {k: partial(long_run, x) for k, x in sites.items()})
    for title, fleet, runs in (("", HOT, 2_000), (", age_kept=0.5", HOT.replace(age_kept=0.5), 10)):
        peer = partial(repyability_run, peers.repyability_hot(fleet), years(fleet, 1_000)[0], runs)
        peer(1_000)  # it compiles too
        mine = partial(lambda fleet, seed: years(fleet, seed)[1], fleet)
        race(f"a year of hot spares{title}", rounds, mine, {"RePyability": peer})

    short, long = peak_memory(RULED, 5 * 10**6), peak_memory(RULED, 5 * 10**7)
    print(f"\nPeak memory: {long:.0f} MB for 5e7 failures, {long / short:.3f}× that for 5e6.")
    print(f"A first call, with nothing compiled: {first_call():.1f} CPU seconds.")


if __name__ == "__main__":
    main()
