"""Plots of measures: across fleets, over time, and by the number of machines down."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator

from .._support.checks import shown
from ..estimate import Estimate
from ..fleet import Fleet
from ..measures import DURATIONS, MEASURES, SHARES
from ..results import ExactCrash, LongRun, RareCrash, SimulatedCrash
from .series import all_results, finish, fleet_of, gather, is_simulated, styled_axes
from .style import COLORS, GREY, new_axes, percent_axis, plain, time_label

_LONG_RUN = "simulate.long_run or exact.long_run"
_NAMES = {
    "mean": "Mean time to crash",
    "std": "Standard deviation of time to crash",
    "availability": "Availability",
    "system_availability": "System availability",
    "utilization": "Repairer utilization",
    "mean_down": "Mean machines down",
    "mean_waiting": "Mean machines waiting",
    "mean_downtime": "Mean downtime",
    "mean_wait": "Mean wait for a repairer",
    "throughput": "Repairs per unit of time",
}
_COUNTS = {"spares": "Spares", "working": "Working machines", "repairers": "Repairers"}


def agreement(*results: Any, measure: str | None = None, ax: Axes | None = None) -> Axes:
    """Theory against simulation: one measure for each label, with 95% error bars.

    Numbers as labels make a numeric axis. `measure` is by default the mean time to crash,
    or for long runs the availability.
    """
    kinds = ExactCrash, SimulatedCrash, RareCrash, LongRun
    series = gather(results, kinds, "time_to_crash, rare_crash or long_run")
    everything = all_results(series)
    known = [name for name in ("mean", "std", *MEASURES) if all(_has(r, name) for r in everything)]
    if not known:
        raise TypeError("results mix times to crash with long runs; pass one kind.")
    measure = _check_measure(measure or known[0], known)
    numeric = all(isinstance(one.label, numbers.Real) for one in series)
    points = [
        (one.label if numeric else place, result)
        for place, one in enumerate(series)
        for result in one.results
    ]
    exact, simulated = _split(points, measure)
    ax = new_axes(ax)
    if exact:
        look: Any = {} if numeric and len(exact) > 1 else {"ls": "", "marker": "_", "ms": 22}
        ax.plot(*zip(*exact, strict=True), color=COLORS[0], mew=2, label="exact", **look)
    _draw_estimates(ax, simulated, color=COLORS[1], marker="o", label="simulated, 95% interval")
    if not numeric:
        labels = ["" if one.label is None else str(one.label) for one in series]
        ax.set_xticks(range(len(series)), [plain(text.replace(", ", ",\n")) for text in labels])
        ax.set_xlim(-0.5, len(series) - 0.5)
    for count, name in _COUNTS.items():
        if numeric and all(x == getattr(result.fleet, count) for x, result in points):
            _count_axis(ax, name)
    _measure_axis(ax, measure, everything[0].fleet)
    title = _NAMES[measure] + (", theory against simulation" if exact and simulated else "")
    ax.set_title(title)
    ax.legend(frameon=False)
    return ax


def interference(*results: Any, ax: Axes | None = None) -> Axes:
    """Availability (D) and repairer utilization (O) against the number of working machines (S).

    Pass lists of long runs, one for each S, or dicts of label to such lists.
    """
    series = gather(results, LongRun, _LONG_RUN, by_fleet=False)
    ax = styled_axes(ax, series)
    for one in series:
        points = [(result.fleet.working, result) for result in one.results]
        for measure, letter, face in (("availability", "D", None), ("utilization", "O", "white")):
            exact, simulated = _split(points, measure)
            name = f"{letter}, {measure}" + ("" if one.label is None else f": {one.label}")
            look = {"color": one.color, "marker": one.marker, "markerfacecolor": face}
            if exact:
                line = {"color": one.color} if simulated else look | {"label": plain(name)}
                ax.plot(*zip(*exact, strict=True), linestyle=one.linestyle, **line)
            _draw_estimates(ax, simulated, label=plain(name), **look)
    _count_axis(ax, "Working machines, S")
    ax.set(ylim=(0, 1.02), ylabel="Share of time")
    percent_axis(ax.yaxis)
    title = "Availability and utilization against the number of machines"
    return finish(ax, series, title, "points: simulated, lines: exact")


def over_time(*results: Any, measure: str = "availability", ax: Axes | None = None) -> Axes:
    """One share against time: exact curves, and simulated points with 95% error bars."""
    source = "simulate.over_time or exact.over_time"
    series = gather(results, pd.DataFrame, source)
    measure = _check_measure(measure, SHARES)
    if any(measure not in frame for frame in all_results(series)):
        raise ValueError(f"results holds a table without {measure!r}; pass results of {source}.")
    ax = styled_axes(ax, series)
    for one in series:
        for result in one.results:
            frame = result.sort_index()
            times, shares = frame.index.to_numpy(float), frame[measure].to_numpy(float)
            look: Any = {"color": one.color, "label": one.legend_text(result)}
            if not is_simulated(frame):
                ax.plot(times, shares, linestyle=one.linestyle, linewidth=2, **look)
                continue
            half = 1.96 * frame[f"{measure}_stderr"].to_numpy(float)
            low, high = np.clip([shares - half, shares + half], 0, 1)
            ax.fill_between(times, low, high, color=one.color, alpha=0.2, linewidth=0)
            look["linestyle"] = one.linestyle if result is one.results[-1] else ""
            every = math.ceil(len(times) / 30)
            ax.plot(times, shares, marker=one.marker, markersize=3.5, markevery=every, **look)
    ax.set_xlabel(time_label("Time", fleet_of(series[0].results[0])))
    _measure_axis(ax, measure, None)
    key = "points and bands: simulated (95%), lines: exact"
    return finish(ax, series, f"{_NAMES[measure]} over time", key)


def machines_down(*results: Any, ax: Axes | None = None) -> Axes:
    """The long-run share of time with each number of machines down, over the likely range."""
    series = gather(results, LongRun, _LONG_RUN)
    everything = all_results(series)
    ends = [np.searchsorted(r.probabilities.cumsum(), [1e-4, 1 - 1e-4]) for r in everything]
    first, last = np.min(ends), np.max(ends)
    ax = styled_axes(ax, series)
    for one in series:
        for result in one.results:
            shares = result.probabilities[first : last + 2]
            down = first + np.arange(shares.size)
            label = one.legend_text(result)
            if is_simulated(result):
                look: Any = {
                    "facecolor": to_rgba(one.color, 0.2),
                    "edgecolor": one.color,
                    "lw": 0.8,
                }
                edges = np.append(down, down[-1] + 1) - 0.5
                ax.stairs(shares, edges, fill=True, linestyle=one.linestyle, label=label, **look)
            else:
                marker = one.marker if shares.size <= 60 else ""
                ax.plot(down, shares, c=one.color, ls=one.linestyle, marker=marker, label=label)
    spares, *others = {result.fleet.spares for result in everything}
    if not others and spares and first <= spares <= last:
        ax.axvline(spares + 0.5, color=GREY, linestyle=":", label="short-handed beyond here")
    _count_axis(ax, "Machines down")
    ax.set_ylim(bottom=0, auto=None)
    ax.set_ylabel("Share of time")
    percent_axis(ax.yaxis)
    return finish(ax, series, "Machines down", "bars: simulated, lines: exact")


def _has(result: Any, measure: str) -> bool:
    """Like hasattr, but without computing a mean that censored runs would refuse."""
    return measure in dir(result)


def _check_measure(measure: str, known: Sequence[str]) -> str:
    if measure not in known:
        raise ValueError(f"measure={shown(measure)} is unknown here; pass {', '.join(known)}.")
    return measure


def _split(points: list[tuple[Any, Any]], measure: str) -> tuple[list[Any], list[Any]]:
    """The exact and the simulated (x, value) pairs, each in order of x."""
    values = sorted(((x, getattr(r, measure)) for x, r in points), key=lambda pair: pair[0])
    exact = [pair for pair in values if not isinstance(pair[1], Estimate)]
    return exact, [pair for pair in values if isinstance(pair[1], Estimate)]


def _draw_estimates(ax: Axes, points: list[tuple[Any, Estimate]], **look: Any) -> None:
    if points:
        x, values = zip(*points, strict=True)
        half = [value.half_width() if value.stderr < math.inf else np.nan for value in values]
        ax.errorbar(x, np.array(values, float), half, ls="", ms=4.5, capsize=3, zorder=3, **look)


def _count_axis(ax: Axes, name: str) -> None:
    ax.set_xlabel(name)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _measure_axis(ax: Axes, measure: str, fleet: Fleet | None) -> None:
    ax.set_ylabel(time_label(_NAMES[measure], fleet) if measure in DURATIONS else _NAMES[measure])
    if measure in SHARES:
        percent_axis(ax.yaxis)
