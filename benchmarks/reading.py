"""How fast logs are read, beside pandas.read_csv on the same file, and how memory grows.

    python benchmarks/reading.py

Times are the least CPU time of five interleaved runs. Memory is the rise in the peak of a fresh
process. The logs are simulated.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import repairlab as rl

ROWS, MACHINES, TARGET = 500_000, 1_000, 6


def outages(rows: int) -> pd.DataFrame:
    """Machines that run for 10 days and are down for 1, on average, in order of failure."""
    rng = np.random.default_rng(1)
    up, down = rng.exponential([[[10]], [[1]]], (2, MACHINES, rows // MACHINES))
    restored = np.cumsum(up + down, axis=1)
    times = {"failed": (restored - down).ravel(), "restored": restored.ravel()}
    table = pd.DataFrame({"machine": np.repeat(np.arange(MACHINES), rows // MACHINES), **times})
    return table.round(3).sort_values("failed")


def shapes(table: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, list[str]]]:
    """Each file's rows, and the columns that pandas is asked to read as dates."""
    ends = ["failed", "restored"]
    dates = {x: pd.to_datetime((table[x] * 86_400).round() + 1e9, unit="s") for x in ends}
    lengths = (table["restored"] - table["failed"]).round(3)
    events = table.iloc[: len(table) // 2].melt("machine", var_name="event", value_name="time")
    return {
        "plain numbers": (table, []),
        "plain numbers, shuffled": (table.sample(frac=1, random_state=1), []),
        "start and duration": (table.drop(columns="restored").assign(duration=lengths), []),
        "a row per event": (events.sort_values("time"), []),
        "dates": (table.assign(**dates), ends),
    }


def cpu_seconds(read, *arguments, **options) -> float:
    before = time.process_time()
    read(*arguments, **options)
    return time.process_time() - before


def peak_bytes() -> int:
    """On Linux, getrusage would also count the peak of the process that started this one."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(path: Path) -> None:
    print(f"{ROWS:,} rows (target for plain numbers: {TARGET} times pandas)")
    for name, (table, dates) in shapes(outages(ROWS)).items():
        table.to_csv(path, index=False)
        runs = [
            (cpu_seconds(rl.read_log, path), cpu_seconds(pd.read_csv, path, parse_dates=dates))
            for _ in range(5)
        ]
        ours, theirs = np.min(runs, axis=0)
        print(f"  {name:24} {ours:5.2f} s, pandas {theirs:5.2f} s: {ours / theirs:4.1f} times")
    print("memory, plain numbers")
    for rows in (ROWS // 2, ROWS, 2 * ROWS, 4 * ROWS):
        outages(rows).to_csv(path, index=False)
        rise = int(subprocess.check_output([sys.executable, __file__, path]))
        print(f"  {rows:9,} rows {rise / 1e6:5.0f} MB, {rise / rows:4.0f} bytes a row")


if __name__ == "__main__":
    if sys.argv[1:]:
        warnings.simplefilter("ignore", rl.RepairlabWarning)  # the machines stop at different times
        read_log, before = rl.read_log, peak_bytes()
        read_log(sys.argv[1])
        print(peak_bytes() - before)
    else:
        with tempfile.TemporaryDirectory() as folder:
            main(Path(folder) / "log.csv")
