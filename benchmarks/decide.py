"""How long tables, allocation and the explorer take, in CPU seconds, with compilation excluded.

Run: python benchmarks/decide.py
"""

import itertools
import platform
import statistics
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

import repairlab as rl
from repairlab.reports import LAUNDRY

WEARING = LAUNDRY.replace(life=rl.Weibull(shape=1.5, mean=1))
GRID = {"spares": range(41), "repairers": range(1, 21)}


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of some repeats, after one that warms up."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times[1:])


def solvers_alone() -> None:
    for spares, repairers in itertools.product(*GRID.values()):
        fleet = LAUNDRY.replace(spares=spares, repairers=repairers)
        rl.exact.time_to_crash(fleet)
        rl.exact.long_run(fleet)


def hopeless_cells() -> None:
    axes = {"spares": range(20, 30), "repairers": range(3, 13)}
    table = rl.sweep(WEARING, **axes, measures="mean_time_to_crash", seed=1, progress=False)
    assert table["note"].str.contains("too rare").all()


def allocation(kinds: int = 1_000) -> None:
    """On a simulated parts list, whose prices span four orders of magnitude."""
    rng = np.random.default_rng(1)
    counts, lives = rng.integers(1, 40, kinds), rng.lognormal(9, 1, kinds)
    repairs, prices = rng.uniform(50, 1_500, kinds), rng.lognormal(5, 1.5, kinds)
    parts = {"installed": counts, "mtbf": lives, "repair": repairs, "price": prices}
    site, priced = rl.read_parts(pd.DataFrame(parts).rename_axis("name").reset_index())
    print(f"\n| `allocate`, {kinds:,} kinds | CPU seconds | spares | availability | gap |")
    print("|---|---|---|---|---|")
    money = round(float(prices @ (3 * counts * repairs / lives + 4)))
    for goal in ({"budget": money}, {"at_least": 0.99}):
        start = time.process_time()
        plan = rl.allocate(site, priced, **goal, progress=False)
        taken, share = time.process_time() - start, plan.system_availability
        print(f"| {goal} | {taken:.1f} | {plan.site.spares:,} | {share:.6f} | {plan.gap:.2g} |")


def redraw(fleet: rl.Fleet, tab: int) -> float:
    """Each move is to a fleet not seen before, so that no answer is remembered."""
    panel = rl.explore(fleet)
    panel._tabs.selected_index = tab
    slider = panel._controls.counts["working"]
    taken = seconds(lambda: setattr(slider, "value", slider.value + 1))
    assert panel.figure is not None
    return taken


def main() -> None:
    print(f"{platform.machine()}, Python {platform.python_version()}\n")
    alone = seconds(solvers_alone)
    swept = seconds(lambda: rl.sweep(LAUNDRY, **GRID))
    prices = rl.Costs(spare=40, repairer=900, downtime=6000)
    searched = seconds(lambda: rl.optimize(LAUNDRY, prices, **GRID))
    print("| table | CPU seconds | ÷ the solvers alone |\n|---|---|---|")
    print(f"| `sweep`, 41 × 20 exact | {swept:.2f} | {swept / alone:.1f} |")
    print(f"| `optimize`, 41 × 20 exact | {searched:.2f} | {searched / alone:.1f} |")
    print(f"| `sweep`, 100 crashes too rare to simulate | {seconds(hopeless_cells, 1):.1f} | |")
    allocation()
    print("\n| redraw, CPU seconds | Time to crash | Long run | Timeline | Costs |")
    print("|---|---|---|---|---|")
    for name, fleet in (("laundry", LAUNDRY), ("with Weibull lives", WEARING)):
        print(f"| {name} | {' | '.join(f'{redraw(fleet, tab):.2f}' for tab in range(4))} |")


if __name__ == "__main__":
    main()
