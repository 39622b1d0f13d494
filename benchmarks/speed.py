"""The simulator beside its peers, in one run, with a check that all give the same answer.

    python benchmarks/speed.py [--rounds 9]

An event is a failure or a finished repair. Rates are per CPU second, after compilation; repairlab's
warm-up costs it time but its events are not counted. Rivals take turns in each round, and a ratio
is the median over the rounds, so a machine that slows down for a while slows both.
"""

import argparse
import math
import platform
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
from scipy import stats

import repairlab as rl
from repairlab.reports import LAUNDRY, SUPERMARKET

CRASHING = SUPERMARKET.replace(spares=peers.SPARES, repairers=peers.REPAIRERS)
WORKSHOP = rl.Fleet(
    working=10, life=rl.Weibull(shape=1.5, scale=3), repair=rl.Lognormal(mu=-1.5, sigma=0.5)
)
OTHER_LIVES = {
    "scipy.stats.gamma, shifted": stats.gamma(2.5, loc=0.2),
    "scipy.stats.invgauss": stats.invgauss(0.5, scale=5.4),
    "scipy.stats.fisk": stats.fisk(3, scale=2.2),
    "scipy.stats.beta": stats.beta(2, 3, scale=6.8),
    "scipy.stats.weibull_min, shifted": stats.weibull_min(1.5, loc=0.1, scale=2.9),
    "scipy.stats.Uniform (new style)": stats.Uniform(a=0.0, b=5.4),
    "Mixture": rl.Mixture([rl.Weibull(shape=1.5, scale=4), rl.Exponential(mean=1.8)]),
    "Empirical": rl.Empirical(rl.Weibull(shape=1.5, scale=3).sample(10_000, seed=1)),
}
Rate = Callable[[int], float]  # events a second, by seed


def require_agreement(who: str, answer: float, truth: float, stderr: float) -> None:
    if abs(answer - truth) > 4.5 * stderr:
        sys.exit(f"{who} gives {answer:.6g}, where {truth:.6g} ± {stderr:.2g} was expected.")


def python_peer(play: Callable[[random.Random], tuple[float, int]], runs: int, seed: int) -> float:
    rng, began = random.Random(seed), time.process_time()
    times, events = np.transpose([play(rng) for _ in range(runs)])
    seconds, theory = time.process_time() - began, rl.exact.time_to_crash(CRASHING)
    require_agreement(play.__name__, times.mean(), theory.mean, theory.std / math.sqrt(runs))
    return events.sum() / seconds


def timed(
    call: Callable[..., Any], clock: Callable[[], float], **options: Any
) -> tuple[Any, float]:
    began = clock()
    result = call(**options, progress=False)
    return result, result.events / (clock() - began)


def crash(seed: int, workers: int = 1, clock: Callable[[], float] = time.process_time) -> float:
    request = partial(rl.simulate.time_to_crash, CRASHING, runs=4_000_000)
    sample, rate = timed(request, clock, seed=seed, workers=workers)
    truth = rl.exact.time_to_crash(CRASHING).mean
    require_agreement("repairlab", sample.mean, truth, sample.mean.stderr)
    return rate


def long_run(
    fleet: rl.Fleet, seed: int, clock: Callable[[], float] = time.process_time, **options: Any
) -> float:
    options = {"failures": 10_000_000, "workers": 1, "seed": seed} | options
    return timed(partial(rl.simulate.long_run, fleet), clock, **options)[1]


def c_loop(program: Path, ours: rl.Estimate, seed: int) -> float:
    availability, rate = peers.c_long_run(program, 10_000_000, seed)
    require_agreement("The C loop", availability, ours, math.sqrt(2) * ours.stderr)
    return rate


def c_processes(program: Path, count: int, seed: int) -> float:
    """What a second core is worth here to work that shares nothing."""
    began = time.perf_counter()
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(partial(peers.c_long_run, program, 10_000_000), range(seed, seed + count)))
    return count * 2e7 / (time.perf_counter() - began)


def race(title: str, rounds: int, first: Rate, rivals: dict[str, Rate]) -> None:
    """Print how many times as fast `first` is as each rival."""
    for name, rival in rivals.items():
        pairs = [(first(seed), rival(seed)) for seed in range(rounds)]
        ours, theirs = (statistics.median(rates) / 1e6 for rates in zip(*pairs, strict=True))
        ratios = sorted(a / b for a, b in pairs)
        digits = ",.0f" if ratios[0] > 20 else ".2f"
        median, low, high = (f"{x:{digits}}" for x in (np.median(ratios), ratios[0], ratios[-1]))
        cells = title, f"{ours:.3g}", name, f"{theirs:.3g}", f"{median}× ({low} to {high})"
        print(f"| {' | '.join(cells)} |", flush=True)


def peak_memory(fleet: rl.Fleet, failures: int) -> float:
    """Of a fresh process, in MB."""
    code = f"""
import psutil, repairlab as rl
from repairlab import Fleet, Lognormal, Shifts, Weibull
rl.simulate.long_run({fleet!r}, failures={failures}, seed=1)
try:
    import resource, sys
    print(resource.getrusage(0).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
except ImportError:
    print(psutil.Process().memory_info().peak_wset)
"""
    # Through a go-between, since a child's peak starts at the size of the process that made it.
    relay = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])"
    return float(subprocess.check_output([sys.executable, "-c", relay, code])) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    rounds = parser.parse_args().rounds
    print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}\n")
    rl.simulate.time_to_crash(CRASHING)
    workshop = rl.simulate.long_run(WORKSHOP, failures=10_000_000, seed=1_000)
    weibull = partial(long_run, WORKSHOP)

    print("| work | million events/s | beside | million events/s | ratio (range) |")
    print("|---|---|---|---|---|")
    python_peers = {
        "SimPy": partial(python_peer, peers.simpy_run, 1_500),
        "Ciw": partial(python_peer, peers.ciw_run, 1_000),
        "a heapq loop": partial(python_peer, peers.heapq_run, 20_000),
    }
    race("7 + 4, 2 repairers, to the crash", rounds, crash, python_peers)
    with tempfile.TemporaryDirectory() as folder:
        if program := peers.compile_c_loop(Path(folder)):
            plain = partial(c_loop, program, workshop.availability)
            race("10 Weibull machines, long run", rounds, weibull, {"plain C, -O3": plain})
            one, two = (partial(c_processes, program, count) for count in (1, 2))
            race("the machine itself: two C processes, wall time", rounds, two, {"one": one})
        else:
            print("No C compiler was found, so the C loop is left out.", file=sys.stderr)
    for title, work in (("to the crash", crash), ("long run", partial(weibull, failures=3e7))):
        one, two = (partial(work, workers=n, clock=time.perf_counter) for n in (1, 2))
        race(f"two threads, wall time, {title}", rounds, two, {"one thread": one})
    small, large = (
        partial(long_run, WORKSHOP.replace(working=n, repairers=n // 10)) for n in (1_000, 10_000)
    )
    race("1,000 machines, 100 repairers", rounds, small, {"10,000 and 1,000": large})
    others = {name: partial(long_run, WORKSHOP.replace(life=x)) for name, x in OTHER_LIVES.items()}
    race("built-in Weibull lives", rounds, weibull, others)

    short, long = peak_memory(WORKSHOP, 10**7), peak_memory(WORKSHOP, 10**8)
    print(f"\nPeak memory: {long:.0f} MB for 1e8 failures, {long / short:.3f}× that for 1e7.")
    small_calls = {
        "10,000 runs of the laundry": partial(rl.simulate.time_to_crash, LAUNDRY, runs=10_000),
        "A long run of 20,000 failures": partial(rl.simulate.long_run, WORKSHOP, failures=20_000),
    }
    for title, call in small_calls.items():
        calls = [timed(call, time.perf_counter, seed=seed) for seed in range(50)]
        milliseconds = statistics.median(1e3 * result.events / rate for result, rate in calls)
        print(f"{title}: {milliseconds:.1f} ms.")


if __name__ == "__main__":
    main()
