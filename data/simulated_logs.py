"""Write the two simulated sample logs beside this script: `python data/simulated_logs.py`.

The loop is the script's own, so the logs test the library rather than repeat it.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

DAYS = 730
FIRST_DAY = datetime(2023, 1, 1)
Outage = tuple[int, float, float, float]  # machine, failed, repair started, restored


def outages(
    rng: np.random.Generator,
    *,
    machines: int,
    repairers: int,
    mean_life: float,
    mean_repair: float,
    surges: Sequence[float] = (),
) -> Iterator[Outage]:
    """Exponential lives and lognormal repairs (sigma 0.8), first come, first served.

    A surge brings down each running machine, with a chance of one in four, within half a day.
    """

    def next_failure(now: float) -> float:
        wear = now + rng.exponential(mean_life)
        hits = (t + rng.uniform(0, 0.5) for t in surges if now < t < wear and rng.random() < 0.25)
        return min(next(hits, wear), wear)

    failures = sorted((next_failure(0), machine) for machine in range(machines))
    free_at = [0.0] * repairers
    while failures[0][0] < DAYS:
        failed, machine = failures[0]
        started = max(failed, free_at[0])
        restored = started + rng.lognormal(math.log(mean_repair) - 0.8**2 / 2, 0.8)
        heapq.heapreplace(free_at, restored)
        heapq.heapreplace(failures, (next_failure(restored), machine))
        yield machine + 1, failed, started, restored


def pump_log() -> str:
    """12 pumps and one repairer, as the model has them, with dates to the minute."""
    lines = [
        "# Simulated data: 12 pumps and one repairer",
        "machine,failed,repair started,restored",
    ]
    rng = np.random.default_rng(1)
    for pump, *times in outages(rng, machines=12, repairers=1, mean_life=60, mean_repair=2):
        dates = (f"{FIRST_DAY + timedelta(t):%Y-%m-%d %H:%M}" if t < DAYS else "" for t in times)
        lines.append(f"pump {pump:02d},{','.join(dates)}")
    return "\n".join(lines) + "\n"


def bursty_log() -> str:
    """60 servers that also fail together in power surges, with times as plain days."""
    lines = ["# Simulated data: 60 servers hit by power surges", "node,down (days),up (days)"]
    rng = np.random.default_rng(2)
    surges = np.sort(rng.uniform(0, DAYS, 10)).tolist()
    for node, failed, _, restored in outages(
        rng, machines=60, repairers=60, mean_life=250, mean_repair=6, surges=surges
    ):
        lines.append(
            f"server {node:02d},{failed:.2f},{f'{restored:.2f}' if restored < DAYS else ''}"
        )
    return "\n".join(lines) + "\n"


LOGS = {"simulated_log.csv": pump_log, "simulated_bursty_log.csv": bursty_log}

if __name__ == "__main__":
    for name, make in LOGS.items():
        Path(__file__).with_name(name).write_text(make(), encoding="utf-8", newline="\n")
