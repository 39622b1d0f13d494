"""How long a user waits: for rare_crash, for a refusal, and for Ctrl-C. Wall time, all cores.

python benchmarks/waiting.py
"""

import _thread
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import repairlab as rl
from repairlab.reports import SUPERMARKET

HOPELESS = SUPERMARKET.replace(spares=12, repairers=2, repair=rl.Exponential(rate=80))
ARRAY = rl.Fleet(working=10, spares=5, life=rl.Exponential(rate=0.001), repair=rl.Constant(1))
VERY_RELIABLE = [
    HOPELESS,
    ARRAY,
    ARRAY.replace(repair=rl.Lognormal(mu=-0.125, sigma=0.5)),
    ARRAY.replace(spares=6, repairers=2, repair=rl.Erlang(phases=2, mean=1)),
]


def seconds_until(ending: type[BaseException], request: Callable[[], Any]) -> float:
    began = time.perf_counter()
    with suppress(ending):
        request()
        raise AssertionError(f"The request ended without {ending.__name__}.")
    return time.perf_counter() - began


def main() -> None:
    wearing = HOPELESS.replace(life=rl.Weibull(shape=2, mean=1))
    for fleet in (SUPERMARKET, wearing.replace(spares=1)):  # compile first
        rl.simulate.time_to_crash(fleet), rl.simulate.long_run(fleet)
    rl.simulate.rare_crash(SUPERMARKET)

    print("| working + spares, repairers | repair | exact | rare_crash to 1% | seconds |")
    print("|---|---|---|---|---|")
    for fleet in VERY_RELIABLE:
        began = time.perf_counter()
        mean = rl.simulate.rare_crash(fleet, rtol=0.01, seed=1, progress=False).mean
        seconds, truth = time.perf_counter() - began, rl.exact.time_to_crash(fleet).mean
        assert abs(mean - truth) < 4 * mean.stderr
        size = f"{fleet.working} + {fleet.spares}, {fleet.repairers}"
        print(f"| {size} | {fleet.repair} | {truth:.3e} | {mean} | {seconds:.1f} |")

    print()
    crash = partial(rl.simulate.time_to_crash, progress=False)
    for name, fleet in (("exponential", HOPELESS), ("Weibull", wearing)):
        seconds = seconds_until(rl.SimulationTooLong, partial(crash, fleet, runs=10_000))
        print(f"10,000 hopeless runs with {name} lives are refused in {seconds:.2f} s.")
    endless = {
        "one endless run": partial(crash, wearing, runs=1),
        "a long run on all cores": partial(rl.simulate.long_run, wearing, failures=4e9),
        "rare_crash": partial(rl.simulate.rare_crash, VERY_RELIABLE[3], rtol=0.001),
    }
    for name, request in endless.items():
        threading.Timer(1, _thread.interrupt_main).start()
        print(f"Ctrl-C ends {name} in {seconds_until(KeyboardInterrupt, request) - 1:.2f} s.")


if __name__ == "__main__":
    main()
