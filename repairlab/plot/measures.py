"""Plots of measures: across fleets, over time, and by the number of machines down."""

import math
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from .._support.language import joined, local, say
from ..crashes import RareChance
from ..estimate import Estimate, describe
from ..measures import DURATIONS, MEASURES, NAMED_MEASURES, SHARES
from ..results import (
    ExactCrash,
    ExactInterval,
    LongRun,
    RareCrash,
    SimulatedCrash,
    SimulatedInterval,
)
from ..site import Model, members
from .labels import IN_PERCENT, MEASURE_NAMES, span_of
from .series import Entry, Series, all_results, begin, conclude, fleet_of, gather, is_simulated
from .style import (
    COLORS,
    GREY,
    add_caveats,
    check_measure,
    count_axis,
    finish,
    measure_axis,
    percent_axis,
    plain,
    time_axis,
)

_LONG_RUN = "simulate.long_run or exact.long_run"
_COUNTS = {
    "spares": say("Spares"),
    "working": say("Working machines"),
    "repairers": say("Repairers"),
}
_ATTRIBUTES = {
    "mean_time_to_crash": "mean",
    "std_time_to_crash": "std",
    "interval_availability": "mean",
}
_MOST_FLEETS = 5  # of a site, to be drawn beside the whole
_LETTERS_AN_INCH, _NARROWEST = 14, 13  # of a tick's label


def agreement(*results: Any, measure: str | None = None, ax: Axes | None = None) -> Axes:
    """Theory against simulation: one measure for each label, with 95% error bars.

    Numbers as labels make a numeric axis. `measure` is by default the mean time to crash, or
    the chance of one if a rare crash has a horizon; for long runs, the availability.
    """
    kinds = ExactCrash, SimulatedCrash, RareCrash, LongRun, ExactInterval, SimulatedInterval
    series = gather(results, kinds, "time_to_crash, rare_crash, long_run or interval_availability")
    everything = all_results(series)
    fleet = everything[0].fleet
    horizon, *others = {getattr(x, "horizon", None) for x in everything} - {None} or {None}
    known = [x for x in MEASURE_NAMES if all(x in _measures(r, horizon) for r in everything)]
    if not known:
        raise TypeError("results mix the answers to different questions; pass one kind.")
    measure = check_measure(measure or known[0], known)
    name = MEASURE_NAMES[measure]
    if measure in ("survival", "chance"):
        if others:
            raise ValueError(f"results mix horizons, and so have no one {measure}; pass one.")
        name = say("{measure} within {span}", measure=name, span=span_of(horizon, fleet))
    numeric = all(isinstance(one.label, numbers.Real) for one in series)
    ax, entries = begin(ax, series)
    points = [(one.label if numeric else one.place, one) for one in entries]
    exact, simulated = _values(points, measure, horizon)
    if exact:
        look: Any = {} if numeric and len(exact) > 1 else {"ls": "", "marker": "_", "ms": 22}
        ax.plot(*zip(*exact, strict=True), c=COLORS[0], mew=2, label=plain(say("exact")), **look)
    label = plain(say("simulated, 95% interval"))
    _draw_estimates(ax, simulated, color=COLORS[1], marker="o", label=label)
    if not numeric:
        _name_places(ax, ["" if one.label is None else one.label for one in series])
    for count, counted in _COUNTS.items():
        if numeric and all(x == getattr(one.result.fleet, count) for x, one in points):
            count_axis(ax.xaxis, counted)
    measure_axis(ax.yaxis, measure, fleet)
    if len(points) == 1:
        _write_out(ax, (exact + simulated)[0], measure, fleet)
    if exact and simulated:
        name = say("{measure}, theory against simulation", measure=name)
    ax.legend()  # in a frame, or its marker would pass for a point
    return finish(ax, name, *{result.fleet for result in everything})


def interference(*results: Any, ax: Axes | None = None) -> Axes:
    """Availability (D) and repairer utilization (O) against the number of working machines (S).

    Pass lists of long runs, one for each S, or dicts of label to such lists.
    """
    ax, entries = begin(ax, gather(results, LongRun, _LONG_RUN, by_fleet=False))
    for one in {entry.place: entry for entry in entries}.values():  # one of each series
        points = [(x.result.fleet.working, x) for x in entries if x.place == one.place]
        for measure, name, face in (
            ("availability", say("D, availability"), None),
            ("utilization", say("O, utilization"), "white"),
        ):
            exact, simulated = _values(points, measure)
            name = name if one.label is None else joined(": ", [name, one.label])
            look = {"color": one.color, "marker": one.marker, "markerfacecolor": face}
            if exact:
                line = {"color": one.color} if simulated else look | {"label": plain(name)}
                ax.plot(*zip(*exact, strict=True), linestyle=one.linestyle, **line)
            _draw_estimates(ax, simulated, label=plain(name), **look)
    count_axis(ax.xaxis, say("Working machines, S"))
    percent_axis(ax.yaxis, say("Share of time"))
    ax.set_ylim(0, 1.02)
    title = say("Availability and utilization against the number of machines")
    return conclude(ax, entries, title, say("points: simulated, lines: exact"))


def over_time(*results: Any, measure: str = "availability", ax: Axes | None = None) -> Axes:
    """One share against time: exact curves, and simulated points with 95% error bars."""
    source = "simulate.over_time or exact.over_time"
    series = gather(results, pd.DataFrame, source)
    measure = check_measure(measure, SHARES)
    if any(measure not in frame for frame in all_results(series)):
        raise ValueError(f"results holds a table without {measure!r}; pass results of {source}.")
    ax, entries = begin(ax, series)
    for one in entries:
        frame = one.result.sort_index()
        times, shares = frame.index.to_numpy(float), frame[measure].to_numpy(float)
        look: Any = one.line | {"label": one.legend_text()}
        if not is_simulated(frame):
            ax.plot(times, shares, linewidth=2, **look)
            continue
        half = 1.96 * frame[f"{measure}_stderr"].to_numpy(float)
        low, high = np.clip([shares - half, shares + half], 0, 1)
        ax.fill_between(times, low, high, color=one.color, alpha=0.2, linewidth=0)
        if not one.leads:
            look["linestyle"] = ""
        every = math.ceil(len(times) / 30)
        ax.plot(times, shares, marker=one.marker, markersize=3.5, markevery=every, **look)
        if doubts := sum(bool(re.search(rf"\b{measure}\b", x)) for x in frame.get("note", ())):
            doubt = say(
                "{name}: at {doubts:,} of {times:,} times, too few runs differed for the "
                "interval to be trusted.",
                name=one.name,
                doubts=doubts,
                times=len(times),
            )
            add_caveats(ax, [doubt])
    time_axis(ax.xaxis, say("Time"), fleet_of(entries[0].result))
    percent_axis(ax.yaxis, MEASURE_NAMES[measure])
    key = say("points and bands: simulated (95%), lines: exact")
    return conclude(ax, entries, say("{measure} over time", measure=MEASURE_NAMES[measure]), key)


def machines_down(*results: Any, ax: Axes | None = None) -> Axes:
    """The long-run share of time with each number of machines down, over the likely range.

    A small site on its own is drawn with each of its fleets.
    """
    series = gather(results, LongRun, _LONG_RUN)
    drawn = _with_fleets(series)
    everything = all_results(drawn)
    ends = [np.searchsorted(r.probabilities.cumsum(), [1e-4, 1 - 1e-4]) for r in everything]
    first, last = np.min(ends), np.max(ends)
    ax, entries = begin(ax, drawn)
    for one in entries:
        one.note_doubt(one.result.mean_down)
        shares, label = one.result.probabilities[first : last + 2], one.legend_text()
        if is_simulated(one.result):
            ax.stairs(
                shares,
                first + np.arange(shares.size + 1) - 0.5,
                fill=True,
                facecolor=to_rgba(one.color, 0.2),
                edgecolor=one.color,
                linewidth=0.8,
                linestyle=one.linestyle,
                label=label,
            )
        else:
            marker = one.marker if shares.size <= 60 else ""
            ax.plot(first + np.arange(shares.size), shares, marker=marker, label=label, **one.line)
    spares, *others = {result.fleet.spares for result in everything}
    # A site can be short of one kind with spares of another to spare.
    lone = all(len(members(result.fleet)) == 1 for result in everything)
    if lone and not others and spares and first <= spares <= last:
        label = plain(say("short-handed beyond here"))
        ax.axvline(spares + 0.5, color=GREY, linestyle=":", label=label)
    count_axis(ax.xaxis, say("Machines down"))
    ax.set_ylim(bottom=0, auto=None)
    percent_axis(ax.yaxis, say("Share of time"))
    given = entries[: len(all_results(series))]  # the title is of a site, and not of its fleets
    return conclude(ax, given, say("Machines down"), say("bars: simulated, lines: exact"))


def _with_fleets(series: list[Series]) -> list[Series]:
    label, results = series[0]
    names, *others = {tuple(result.fleets) for result in results}
    if len(series) > 1 or others or not 1 < len(names) <= _MOST_FLEETS:
        return series
    whole = Series(say("the whole site") if label is None else label, results)
    return [whole, *(Series(name, [x.fleets[name] for x in results]) for name in names)]


def _measures(result: Any, horizon: float | None) -> tuple[str, ...]:
    """Those that a result can give, beside others that have this horizon."""
    if isinstance(result, LongRun):
        return (*MEASURES, *NAMED_MEASURES)
    if isinstance(result, ExactInterval | SimulatedInterval):
        return ("interval_availability",)
    means, chances = ("mean", "mean_time_to_crash"), ("chance", "survival") if horizon else ()
    if isinstance(result, RareCrash):
        return chances if isinstance(result, RareChance) else means
    return (*means, "std", "std_time_to_crash", "median", *chances)


def _value(result: Any, measure: str, horizon: float | None) -> float:
    if measure not in ("chance", "survival"):
        return getattr(result, _ATTRIBUTES.get(measure, measure))
    if not isinstance(result, RareChance):
        return result.cdf(horizon) if measure == "chance" else result.sf(horizon)
    chance = result.chance
    if measure == "chance":
        return chance
    return Estimate(1 - chance, chance.stderr, dof=chance.dof, note=chance.note, bounds=(0, 1))


def _values(
    points: list[tuple[Any, Entry]], measure: str, horizon: float | None = None
) -> tuple[list[Any], list[Any]]:
    """The exact and the simulated (x, value) pairs, each in order of x. Doubts are noted."""
    exact, simulated = list[Any](), list[Any]()
    for x, one in sorted(points, key=lambda point: point[0]):
        value = _value(one.result, measure, horizon)
        (simulated if isinstance(value, Estimate) else exact).append((x, value))
        one.note_doubt(value)
        if math.isinf(value):
            add_caveats(one.ax, [say("{name}: infinite, and so not drawn.", name=one.name)])
    return exact, simulated


def _draw_estimates(ax: Axes, points: list[tuple[Any, Estimate]], **look: Any) -> None:
    if points:
        x, values = zip(*points, strict=True)
        ends = [value.ci() if value.stderr < math.inf else (np.nan, np.nan) for value in values]
        centres = np.array(values, float)
        reach = np.abs(np.transpose(ends) - centres)
        ax.errorbar(x, centres, reach, ls="", ms=4.5, capsize=3, zorder=3, **look)


def _name_places(ax: Axes, labels: list[Any]) -> None:
    """Each label is wrapped to its share of the width; in small type, or turned, if need be."""
    names = [local(joined("", [label])) for label in labels]
    room = _LETTERS_AN_INCH * ax.bbox.width / ax.figure.dpi / len(names)
    needed, look = min(_NARROWEST, max(map(len, names))), dict[str, Any]()
    if 1.4 * room < needed:
        room, look = 2 * _NARROWEST, {"size": "x-small", "rotation": 90}
    else:
        names = [name.replace(", ", ",\n") for name in names]
        if room < needed:
            room, look = 1.4 * room, {"size": "x-small"}
    ax.set_xticks(range(len(names)), [plain(name, int(room)) for name in names], **look)
    ax.set_xlim(-0.5, len(names) - 0.5)


def _write_out(ax: Axes, point: Any, measure: str, fleet: Model) -> None:
    """A lone point has nothing to be read against but zero, so it gets its number too."""
    value, percent = point[1], measure in IN_PERCENT
    text = describe(value, percent=percent, unit=fleet.time_unit if measure in DURATIONS else None)
    ax.annotate(plain(text, 32), point, (14, 0), textcoords="offset points", va="center")
    if 0 < value < math.inf:
        ax.set_ylim(0, max(ax.get_ylim()[1], 1.02 if percent else 1.4 * value))
