"""Plots of the time to crash: its density, its survival curve and its running mean."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from scipy.special import stdtrit

from .._support import checks as check
from .._support.language import say
from .._support.limits import MAX_BINS
from ..errors import NoExactSolution
from ..results import ExactCrash, SimulatedCrash
from .labels import rounded
from .series import Entry, Series, all_results, begin, conclude, gather
from .style import add_caveats, count_axis, measure_axis, percent_axis, plain, time_axis

_CURVE_POINTS = 400
_MOST_POINTS = 2_000
_FIRST_BAND = 10  # an interval from fewer skewed runs would mislead
_LATEST = 1e306  # matplotlib overflows on an axis that reaches further


def crash_series(results: Any) -> list[Series]:
    kinds = SimulatedCrash, ExactCrash
    return gather(results, kinds, "simulate.time_to_crash or exact.time_to_crash")


def samples_in(results: list[Any]) -> list[SimulatedCrash]:
    samples = [result for result in results if isinstance(result, SimulatedCrash)]
    if not samples:
        raise ValueError("results holds no runs; pass a result of simulate.time_to_crash too.")
    return samples


def histogram(
    *results: Any,
    bins: int = 40,
    until: float | None = None,
    counts: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Histograms of simulated times to crash, under the exact densities.

    Heights are shares of all runs, so they stay right when runs lie beyond `until` or a horizon.
    `counts=True` gives the runs in each bin instead, under the numbers to be expected.
    An exact result without a density shows as a line at its mean.
    """
    series = crash_series(results)
    bins, until = check.count("bins", bins, least=1, most=MAX_BINS), _until(series, until)
    ax, entries = begin(ax, series)
    everything = all_results(series)
    for one in entries:
        result, scale = one.result, 1.0
        if counts:  # a density is scaled to the runs of its own label, or else to the first
            sample = samples_in(one.series + everything)[0]
            scale = sample.runs * _known_until(sample, until) / bins
        if isinstance(result, ExactCrash):
            _draw_exact(one, result.pdf, until, scale)
            continue
        runs, edges = np.histogram(result.times, bins, (0, _known_until(result, until)))
        ax.stairs(
            runs if counts else runs / result.runs / np.diff(edges),
            edges,
            fill=True,
            facecolor=to_rgba(one.color, 0.25 if len(series) == 1 else 0.07),
            edgecolor=to_rgba(one.color, 1 if one.leads else 0.7),
            linewidth=1.4 if one.leads else 0.7,
            linestyle=one.linestyle if one.leads else "-",
            label=_legend_text(one),
        )
    if all(isinstance(x, SimulatedCrash) and x.censored.all() for x in everything):
        ax.text(0.5, 0.5, plain(say("No run crashed.")), ha="center", transform=ax.transAxes)
    fleet = everything[0].fleet
    time_axis(ax.xaxis, say("Time to crash"), fleet)
    ax.set_xlim(0, until)
    ax.set_ylim(bottom=0, auto=None)
    if counts:
        count_axis(ax.yaxis, say("Runs"))
    else:
        unit = fleet.time_unit or say("time units")
        ax.set_ylabel(plain(say("Probability density (1 / {unit})", unit=unit)))
    key = say("bars: simulated, lines: exact")
    return conclude(ax, entries, say("Time to crash"), key, "upper right")


def survival(*results: Any, until: float | None = None, ax: Axes | None = None) -> Axes:
    """The chance of no crash so far: exact curves, and simulated ones with their 95% bands."""
    series = crash_series(results)
    until = _until(series, until)
    ax, entries = begin(ax, series)
    for one in entries:
        if isinstance(result := one.result, SimulatedCrash):
            times = np.linspace(0, _known_until(result, until), _CURVE_POINTS)
            one.draw_shares(times, result.sf(times), _legend_text(one))
        elif not _draw_exact(one, result.sf, until) and len(one.series) == 1:
            _draw_bounds(one, until)
    ax.set(xlim=(0, until), ylim=(0, 1.02))
    time_axis(ax.xaxis, say("Time"), entries[0].result.fleet)
    percent_axis(ax.yaxis, say("Chance of no crash so far"))
    key = say("bands: simulated (95%), lines: exact")
    return conclude(ax, entries, say("Survival without a crash"), key)


def running_mean(*results: Any, bars: bool = False, ax: Axes | None = None) -> Axes:
    """The mean of the first k runs against k, with its 95% band, and the exact mean.

    `bars=True` draws a bar for each k instead, which suits a few dozen runs.
    """
    series = crash_series(results)
    samples = samples_in(all_results(series))
    centres = [sample.mean for sample in samples]  # raises if any run was censored
    runs = max(sample.runs for sample in samples)
    if bars and runs > MAX_BINS:
        raise ValueError(f"bars=True would draw {runs:,} bars; pass at most {MAX_BINS:,} runs.")
    ax, entries = begin(ax, series)
    for one in entries:
        label = _legend_text(one)
        if isinstance(one.result, ExactCrash):
            look = {"color": "black", "linestyle": "--"} if len(series) == 1 else one.line
            ax.axhline(one.result.mean, linewidth=1, label=label, **look)
            continue
        k, means, half = _running(one.result)
        if bars:
            ax.bar(k, means, width=0.7, color=one.color, alpha=0.7, label=label)
        else:
            ax.plot(k, means, label=label, **one.line)
            ax.fill_between(k, means - half, means + half, color=one.color, alpha=0.2, lw=0)
    count_axis(ax.xaxis, say("Runs so far"))
    if not bars:
        whole = ax.xaxis.get_major_formatter()  # which a change of scale discards
        ax.set(xscale="log", xlim=(1, max(runs, 2)))
        ax.xaxis.set_major_formatter(whole)
    ax.set_ylim(0, max(ax.get_ylim()[1] * (1.2 if bars else 1), 1.5 * max(centres)))
    measure_axis(ax.yaxis, "mean", samples[0].fleet)
    key = say("bands: simulated (95%), level lines: exact")
    if bars:
        key = say("bars: simulated, lines: exact")
    return conclude(ax, entries, say("Running mean"), key, "upper right" if bars else "best")


def _running(sample: SimulatedCrash) -> tuple[Any, Any, Any]:
    """Run counts, thinned evenly on a log scale, with the mean and 95% half-width at each."""
    k = np.arange(1, sample.runs + 1)
    if sample.runs > _MOST_POINTS:
        k = np.unique(np.geomspace(1, sample.runs, _MOST_POINTS).round().astype(int))
    deviations = sample.times - sample.mean
    sums, squares = deviations.cumsum()[k - 1], np.square(deviations).cumsum()[k - 1]
    dof = np.maximum(k - 1, 1)
    half = stdtrit(dof, 0.975) * np.sqrt(np.maximum(squares - sums**2 / k, 0) / (dof * k))
    return k, sample.mean + sums / k, np.where(k < _FIRST_BAND, np.nan, half)


def _draw_exact(one: Entry, curve: Any, until: float, scale: float = 1) -> bool:
    """Draw the curve, or else mark the mean. True if there was a curve."""
    ax, result = one.ax, one.result
    look: Any = one.line | {"linewidth": 2, "label": _legend_text(one)}
    if result.has_distribution:
        times = until * np.linspace(0, 1, _CURVE_POINTS) ** 1.5  # closer where the curve bends
        with suppress(NoExactSolution, ValueError):  # past a solver's limit; atoms have no density
            ax.plot(times, scale * curve(times), **look)
            return True
    if math.isfinite(result.mean):
        ax.axvline(result.mean, ymax=0.75, **look)
        if len(one.series) == 1:
            add_caveats(ax, [say("The exact method gives no curve here; a simulation would.")])
    else:
        ax.plot([], [], **look)
    return False


def _draw_bounds(one: Entry, until: float) -> None:
    """Where any survival curve with this mean and std lies, by Cantelli's and Markov's bounds."""
    mean, std = one.result.mean, one.result.std
    if not 0 < mean < math.inf:
        return
    times = np.linspace(0, until, _CURVE_POINTS + 1)[1:]
    with np.errstate(all="ignore"):
        tail = np.nan_to_num(1 / (1 + np.square((times - mean) / std)), nan=1)
    early = times < mean
    low, high = np.where(early, 1 - tail, 0), np.where(early, 1, np.fmin(tail, mean / times))
    label = plain(say("possible with this mean and std")) if one.label is None else None
    one.ax.fill_between(
        times, low, high, fc="none", ec=one.color, hatch="..", alpha=0.4, label=label
    )


def _known_until(sample: SimulatedCrash, until: float) -> float:
    return min(until, sample.horizon or until) if sample.censored.any() else until


def _until(series: list[Series], until: float | None) -> float:
    """The end of the time axis: by default, where nearly every run has crashed."""
    if until is not None:
        return check.positive("until", until)
    share = 0.99 if len(series) == 1 else 0.95
    ends = []
    for result in all_results(series):
        if isinstance(result, SimulatedCrash):
            end = 1.05 * np.quantile(result.times, share, method="inverted_cdf")
            ends.append(_known_until(result, end))
        elif len(series) == 1 and len(series[0].results) > 1:
            ends.append(0 if result.has_distribution else 1.05 * result.mean)
        else:
            ends.append(_exact_end(result, 3.5 if len(series) == 1 else 2))
    return min(max((float(end) for end in ends if 0 < end < math.inf), default=1.0), _LATEST)


def _exact_end(result: ExactCrash, deviations: float) -> float:
    if math.isfinite(result.mean):  # a heavy tail's std would squeeze the curve into a corner
        spread = min(max(result.std, 0.05 * result.mean), 3 * result.mean)
        return min(result.mean + deviations * spread, _LATEST)
    end = 1.0
    while not _never_crashes(result) and result.sf(end) > 0.1 and end < 1e30:
        end *= 2
    return end


def _never_crashes(result: Any) -> bool:
    """Of a result with an infinite mean: whether that is more than a heavy tail."""
    return not result.has_distribution or result.sf(1e100) == 1


def _legend_text(one: Entry) -> str | None:
    """The label with the mean. A doubt about that mean goes under the plot."""
    result = one.result
    if isinstance(result, SimulatedCrash) and result.censored.any():
        detail = say(
            "{censored:,} of {runs:,} runs outlast {horizon:g}",
            censored=result.censored.sum(),
            runs=result.runs,
            horizon=result.horizon,
        )
    elif math.isinf(result.mean):
        detail = say("never crashes") if _never_crashes(result) else say("infinite mean")
    else:
        mean, unit = rounded(result.mean), result.fleet.time_unit
        detail = say("mean {x} {unit}", x=mean, unit=unit) if unit else say("mean {x}", x=mean)
        one.note_doubt(result.mean)
    return one.legend_text(detail)
