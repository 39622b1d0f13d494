"""One run, event by event."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..fleet import Fleet
from .style import COLORS, GREY, fleet_label, new_axes, time_label


def timeline(trace: pd.DataFrame, *, by_machine: bool = False, ax: Axes | None = None) -> Axes:
    """One run of simulate.trace: the number of machines down, with the crash marked.

    `by_machine=True` gives each machine a row instead, showing its waits and repairs.
    """
    if not isinstance(trace, pd.DataFrame) or "fleet" not in trace.attrs or "event" not in trace:
        raise TypeError(f"trace is a plain {type(trace).__name__}; pass what simulate.trace gives.")
    fleet, until = trace.attrs["fleet"], trace.attrs["until"]
    times = np.concatenate([[0], trace["time"], [until]])
    down = np.concatenate([[trace.attrs["down"]], trace["down"]]).astype(int)
    down = np.append(down, down[-1])
    ax = new_axes(ax, (6.4, 3.4))
    highest = fleet.machines - 1 if by_machine else max(down.max(), fleet.spares + 1)
    if by_machine:
        handles = _draw_machines(ax, trace, fleet, until)
    else:
        ax.step(times, down, where="post", color=COLORS[0], linewidth=1.4)
        short: Any = {"color": COLORS[1], "alpha": 0.3, "linewidth": 0, "label": "short-handed"}
        ax.fill_between(times, np.maximum(down, fleet.spares), fleet.spares, step="post", **short)
        ax.axhline(fleet.spares, color=GREY, linestyle="--", linewidth=1, label="shelf empty")
        ax.set(ylabel="Machines down", ylim=(-0.1, 1.25 * highest))
        handles = []
    if fleet.spares and down[0] <= fleet.spares < down.max():
        crash = times[np.argmax(down > fleet.spares)]
        ax.axvline(crash, ymax=0.86, color="black", linestyle=":", label=f"crash at {crash:.3g}")
    ax.yaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= highest])
    ax.set(xlim=(0, until or 1), xlabel=time_label("Time", fleet))
    ax.set_title(f"One run: {fleet_label(fleet)}")
    handles += ax.get_legend_handles_labels()[0]
    ax.legend(handles=handles, loc="upper right", ncols=3, edgecolor="none", framealpha=1)
    return ax


def _draw_machines(ax: Axes, trace: pd.DataFrame, fleet: Fleet, until: float) -> list[Any]:
    first_down = fleet.machines - trace.attrs["down"]
    failures, repairs = (trace[trace["event"] == event] for event in ("failure", "repair"))
    machine = np.append(np.arange(first_down, fleet.machines), failures["machine"])
    failed = np.append(np.zeros(trace.attrs["down"]), failures["time"])
    # First come, first served: each outage takes the next repairer to be free. This also
    # dates the repairs that are unfinished at the end, which have no row of their own.
    freed = [np.zeros(fleet.repairers), repairs["time"], np.full(failed.size, until)]
    started = np.maximum(failed, np.concatenate(freed)[: failed.size])
    ends = {key: iter(rows["time"]) for key, rows in repairs.groupby("machine")}
    ended = [next(ends.get(key, iter(())), until) for key in machine]
    spans = {"waiting": (failed, started, "#f0c36b"), "in repair": (started, ended, COLORS[0])}
    for start, end, color in spans.values():
        ax.hlines(machine, start, end, color=color, linewidth=np.clip(120 / fleet.machines, 0.5, 9))
    ax.set(ylabel="Machine", ylim=(-0.6, 1.2 * fleet.machines))
    return [Patch(color=color, label=name) for name, (*_, color) in spans.items()]
