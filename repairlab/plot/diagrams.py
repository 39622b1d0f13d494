"""Pictures of the model itself: the fleet, its Markov chain, and one run event by event."""

import re
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, Patch
from matplotlib.ticker import MaxNLocator

from ..fleet import Fleet, check_fleet, failure_modes, pooled_mode, shelf_rate
from .style import COLORS, GREY, fleet_label, new_axes, plain, time_label

_MOST_ICONS = 24
_MOST_STATES = 7
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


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


def fleet_diagram(fleet: Fleet, *, ax: Axes | None = None) -> Axes:
    """How machines circulate: from work to the workshop, to the shelf, and back to work."""
    fleet = check_fleet(fleet)
    ax = _canvas(ax, 10, 5.6, f"The fleet: {fleet_label(fleet)}")
    modes = failure_modes(fleet)

    def described(part: str) -> str:
        texts = [
            f"{name}: " * (len(modes) > 1) + repr(getattr(m, part)) for name, m in modes.items()
        ]
        texts = [re.sub(r"\d+\.\d{5,}", lambda x: f"{float(x[0]):.4g}", text) for text in texts]
        texts = [*texts[:2], "…"] if len(texts) > 3 else texts
        return plain("\n".join(textwrap.shorten(text, 42, placeholder=" …") for text in texts))

    work = _station(ax, 2, 4.1, "Working", fleet.working, 0, "s")
    shop = _station(ax, 8, 4.1, "Workshop", fleet.repairers, 1, "o")
    shelf = _station(ax, 5, 1.0, "Shelf of spares", fleet.spares, 2, "s")
    ax.text(2, 5.05, described("life"), ha="center", va="bottom", fontsize=8, color=GREY)
    if fleet.repairers:
        ax.text(8, 5.05, described("repair"), ha="center", va="bottom", fontsize=8, color=GREY)
    _arrow(ax, (2, 4.1), (8, 4.1), 0, patchA=work, patchB=shop)
    _arrow(ax, (8.4, 4.1), (5, 0.9), -0.4, patchA=shop, patchB=shelf)
    _arrow(ax, (5, 0.9), (1.6, 4.1), -0.4, patchA=shelf, patchB=work)
    ax.text(5, 4.4, "fails", **_CENTRED)
    ax.text(8.2, 1.7, "repaired,\nas new", va="center")
    ax.text(1.8, 1.7, "replaces a\nfailed one", ha="right", va="center")
    if fleet.standby is not None:
        _arrow(ax, (5, 1), (8, 4.1), 0, patchA=shelf, patchB=shop, linestyle="--")
        ax.text(6.2, 2.6, "fails on the shelf", ha="right", va="center")
    return ax


def chain_diagram(fleet: Fleet, *, ax: Axes | None = None) -> Axes:
    """The Markov chain of an exponential fleet up to the crash, with the rate of each move."""
    pooled, decay = pooled_mode(check_fleet(fleet)), shelf_rate(fleet)
    if pooled is None or decay is None or not (repair_rate := pooled[1].constant_hazard):
        raise ValueError(
            "fleet has a life or a repair that is not exponential, so the number down is no "
            "Markov chain; pass an exponential fleet, or draw fleet_diagram."
        )
    crash = fleet.spares + 1
    whole = crash < _MOST_STATES
    states = list(range(crash + 1)) if whole else [0, 1, 2, None, crash - 2, crash - 1, crash]
    unit = f" (rates in 1 / {plain(fleet.time_unit)})" if fleet.time_unit else ""
    ax = _canvas(ax, 2 * len(states), 2.2, f"Markov chain of machines down{unit}")
    size = 10 if len(states) < 6 else 8
    for place, down in enumerate(states):
        x, color = 2 * place + 1, COLORS[down == crash]
        if down is None:
            ax.text(x, 1, "⋯", fontsize=14, **_CENTRED)
            continue
        look = {"facecolor": to_rgba(color, 0.15), "edgecolor": color}
        ax.add_patch(Circle((x, 1), 0.42, linewidth=3 if down == crash else 1.2, **look))
        ax.text(x, 1, f"{down}\ncrash" if down == crash else str(down), size=size, **_CENTRED)
        if down < crash:
            rate = fleet.working * pooled[0] + (fleet.spares - down) * decay
            _arrow(ax, (x + 0.36, 1.27), (x + 1.64, 1.27), -0.35)
            ax.text(x + 1, 1.58, f"fail\n{rate:.4g}", ha="center", va="bottom", size=size)
        if 0 < down < crash and fleet.repairers:
            rate = min(down, fleet.repairers) * repair_rate
            _arrow(ax, (x - 0.36, 0.73), (x - 1.64, 0.73), -0.35)
            ax.text(x - 1, 0.42, f"{rate:.4g}\nrepair", ha="center", va="top", size=size)
    return ax


def _canvas(ax: Axes | None, width: float, height: float, title: str) -> Axes:
    ax = new_axes(ax, (6.4, min(6.4 * height / width + 0.6, 4.0)))
    ax.set(xlim=(0, width), ylim=(-0.1, height), aspect="equal", title=title)
    ax.set_axis_off()
    return ax


def _station(ax: Axes, x: float, y: float, name: str, count: int, hue: int, icon: str) -> Any:
    """A box with an icon for each machine or repairer in it, or else their number."""
    look: dict[str, Any] = {"facecolor": to_rgba(COLORS[hue], 0.1), "edgecolor": COLORS[hue]}
    box = ax.add_patch(FancyBboxPatch((x - 1.5, y - 0.75), 3, 1.5, "round,pad=0.1", **look))
    ax.text(x, y + 0.5, name, weight="bold", **_CENTRED)
    if 0 < count <= _MOST_ICONS:
        rows = -(-count // 8)
        across = -(-count // rows)
        row, column = np.divmod(np.arange(count), across)
        xs, ys = x + 0.36 * (column - (across - 1) / 2), y - 0.25 - 0.33 * (row - (rows - 1) / 2)
        ax.plot(xs, ys, icon, color=COLORS[hue], markersize=9)
    else:
        ax.text(x, y - 0.25, f"{count:,}", size=14, color=COLORS[hue], **_CENTRED)
    return box


def _arrow(ax: Axes, start: Any, end: Any, bend: float, **look: Any) -> None:
    look |= {"arrowstyle": "-|>", "mutation_scale": 14, "color": GREY}
    ax.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", **look))
