"""The exact methods at their size targets, in CPU seconds on one thread.

Run: python benchmarks/exact.py
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would count as CPU time

import platform
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import spsolve

import repairlab as rl
from repairlab import Erlang, Exponential, Fleet
from repairlab.exact.phase_chain import PhaseChain
from repairlab.reports import LAUNDRY

LIFE = Exponential(mean=1000)
LOGNORMAL = rl.Lognormal(mu=-0.5, sigma=1)


def phased(working: int, spares: int, crew: int, phases: int, repair: float) -> Fleet:
    life, mending = Erlang(phases=phases, mean=1), Erlang(phases=2, mean=repair)
    return Fleet(working=working, spares=spares, repairers=crew, life=life, repair=mending)


def seconds(work: Callable[[], object]) -> float:
    """The mean over as many calls as fill a fifth of a second."""
    start, calls = time.process_time(), 0
    while (elapsed := time.process_time() - start) < 0.2:
        work()
        calls += 1
    return elapsed / calls


def curve(fleet: Fleet) -> None:
    crash = rl.exact.time_to_crash(fleet)
    crash.cdf(np.linspace(0, 5 * crash.mean, 400))


def grid() -> None:
    for spares in range(41):
        for repairers in range(1, 21):
            fleet = LAUNDRY.replace(spares=spares, repairers=repairers)
            rl.exact.time_to_crash(fleet)
            rl.exact.long_run(fleet)


def jobs() -> dict[str, Callable[[], object]]:
    crash, run = rl.exact.time_to_crash, rl.exact.long_run
    million = Fleet(
        working=500_000, spares=500_000, repairers=500, life=LIFE, repair=LIFE.scaled(1e-3)
    )
    thousand = Fleet(working=1_000, life=LIFE, repair=LOGNORMAL)
    found: dict[str, Callable[[], object]] = {
        "laundry: time to crash": partial(crash, LAUNDRY),
        "laundry: long run": partial(run, LAUNDRY),
        "laundry: a 400-point cdf": partial(curve, LAUNDRY),
        "laundry: a quantile": lambda: crash(LAUNDRY).quantile(0.9),
        "41 × 20 fleets, both questions": grid,
        "a million machines: time to crash": partial(crash, million),
        "a million machines: long run": partial(run, million),
        "1,000 machines, lognormal repair: time to crash": partial(
            crash, thousand.replace(working=500, spares=500)
        ),
        "1,000 machines, lognormal repair: long run": partial(run, thousand),
    }
    wide, long = phased(30, 6, 2, 4, 0.03), phased(20, 100, 3, 3, 0.12)
    for fleet, question in [
        (phased(1000, 33_000, 2, 1, 0.002), crash),
        (long, crash),
        (long, run),
        (phased(200, 35, 2, 2, 0.005), run),
        (phased(1000, 33, 2, 2, 0.001), crash),
        (wide, crash),
        (wide, curve),
    ]:
        widths = PhaseChain(fleet, 0, crashes=question is not run).widths
        what = {crash: "time to crash", run: "long run", curve: "a 400-point cdf"}[question]
        name = f"{widths.sum():,} phase states, levels up to {widths.max():,} wide: {what}"
        found[name] = partial(question, fleet)
    return found


def unlike(count: int, working: int, life: float, *, one_rate: bool) -> dict[str, Fleet]:
    return {
        f"kind {i}": Fleet(
            working=working,
            life=Exponential(mean=life * (1 + i)),
            repair=Exponential(mean=1 if one_rate else 1 + 0.37 * i % 2),
        )
        for i in range(count)
    }


def workshop_jobs() -> dict[str, Callable[[], object]]:
    crash, run, interval = rl.exact.time_to_crash, rl.exact.long_run, rl.exact.interval_availability
    eight = rl.Site(unlike(8, 1, 3, one_rate=False), repairers=1)
    ten = rl.Site(unlike(10, 1_000, 3_000, one_rate=True), repairers=1)
    apart = rl.Site({f"kind {i}": LAUNDRY.scaled(life=10 + i / 10) for i in range(1_000)})
    ruled = LAUNDRY.replace(
        transit=Exponential(mean=0.3),
        swap=Exponential(mean=0.05),
        spare_starts=0.95,
        shocks=rl.Shocks(rate=0.2, chance=0.1),
    )
    days = LAUNDRY.replace(shifts=rl.Shifts(period=1, on=[(0, 0.4)]))
    return {
        "laundry with four rules: long run": partial(run, ruled),
        "25 machines with four rules: long run": partial(
            run, ruled.replace(working=20, spares=5, repairers=4)
        ),
        "laundry with shifts: long run": partial(run, days),
        "eight unlike machines, one repairer, 109,601 states: long run": partial(run, eight),
        "ten fleets of 1,000 machines, one repairer at one rate: long run": partial(run, ten),
        "1,000 fleets with their own crews: long run": partial(run, apart),
        "1,000 fleets with their own crews: time to crash": partial(crash, apart),
        "1,000 fleets with their own crews: over time": partial(rl.exact.over_time, apart, [1, 10]),
        "laundry: interval availability over 12 months": lambda: interval(LAUNDRY, 12).cdf(0.8),
        "laundry: the same over 1,000 months": lambda: interval(LAUNDRY, 1_000).cdf(0.8),
    }


def beside_sparse_lu() -> None:
    """A general sparse solver on the same chain, as repairs get quicker."""
    print("\n| mean repair | mean time to crash | by SciPy's spsolve |\n|---|---|---|")
    for repair in (0.1, 0.01, 0.001, 0.0001):
        fleet = phased(10, 8, 2, 3, repair)
        chain = PhaseChain(fleet, 0, crashes=True).build()
        minus_q = -chain.rates.tolil()
        minus_q.setdiag(chain.rates.sum(axis=1))
        general = spsolve(minus_q.tocsr()[:-1, :-1].T, chain.start[:-1]).sum()
        print(f"| {repair} | {rl.exact.time_to_crash(fleet).mean:.6g} | {general:.6g} |")


def main() -> None:
    print(f"Python {platform.python_version()}, {platform.machine()}\n")
    rl.exact.time_to_crash(LAUNDRY.replace(repair=LOGNORMAL))  # imports are not timed
    rl.exact.time_to_crash(LAUNDRY).quantile(0.5)
    print("| work | CPU time |\n|---|---|")
    for name, work in (jobs() | workshop_jobs()).items():
        took = seconds(work)
        print(f"| {name} | " + (f"{took:.1f} s |" if took > 0.5 else f"{1e3 * took:.3g} ms |"))
    beside_sparse_lu()


if __name__ == "__main__":
    main()
