"""Plots of the time to crash: its density, its survival curve and its running mean."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from scipy.special import stdtrit

from .._support import checks as check
from .._support.limits import MAX_BINS
from ..results import ExactCrash, SimulatedCrash
from .series import Series, all_results, finish, gather, styled_axes
from .style import percent_axis, plain, time_label

_KINDS, _SOURCE = (SimulatedCrash, ExactCrash), "simulate.time_to_crash or exact.time_to_crash"
_CURVE_POINTS = 400
_MOST_POINTS = 2_000
_FIRST_BAND = 10  # an interval from fewer skewed runs would mislead


def histogram(
    *results: Any, bins: int = 40, until: float | None = None, ax: Axes | None = None
) -> Axes:
    """Histograms of simulated times to crash, under the exact densities.

    Heights are shares of all runs, so they stay right when runs lie beyond `until` or a horizon.
    An exact result without a distribution shows as a line at its mean.
    """
    series = gather(results, _KINDS, _SOURCE)
    bins, until = check.count("bins", bins, least=1, most=MAX_BINS), _until(series, until)
    ax, alone = styled_axes(ax, series), len(series) == 1
    for one in series:
        for result in one.results:
            if isinstance(result, ExactCrash):
                _draw_exact(ax, one, result, result.pdf, until)
                continue
            counts, edges = np.histogram(result.times, bins, (0, _known_until(result, until)))
            leads = result is one.results[-1]
            ax.stairs(
                counts / (result.runs * np.diff(edges)),
                edges,
                fill=True,
                facecolor=to_rgba(one.color, 0.25 if alone else 0.07),
                edgecolor=to_rgba(one.color, 1 if leads else 0.7),
                linewidth=1.4 if leads else 0.7,
                linestyle=one.linestyle if leads else "-",
                label=one.legend_text(result, _summary(result)),
            )
    fleet = series[0].results[0].fleet
    ax.set(xlim=(0, until), xlabel=time_label("Time to crash", fleet))
    ax.set_ylim(bottom=0, auto=None)
    ax.set_ylabel(f"Probability density (1 / {plain(fleet.time_unit or 'time units')})")
    return finish(ax, series, "Time to crash", "bars: simulated, lines: exact", "upper right")


def survival(*results: Any, until: float | None = None, ax: Axes | None = None) -> Axes:
    """The chance of no crash so far: exact curves, and simulated ones with their 95% bands."""
    series = gather(results, _KINDS, _SOURCE)
    until = _until(series, until)
    ax = styled_axes(ax, series)
    for one in series:
        for result in one.results:
            if isinstance(result, ExactCrash):
                _draw_exact(ax, one, result, result.sf, until)
                continue
            times = np.linspace(0, _known_until(result, until), _CURVE_POINTS)
            shares = result.sf(times)
            # Wilson's interval, which keeps its width at 0% and 100%.
            pull = 1.96**2 / result.runs
            half = np.sqrt(pull * shares * (1 - shares) + pull**2 / 4)
            low, high = ((shares + pull / 2 + side) / (1 + pull) for side in (-half, half))
            ax.fill_between(times, low, high, color=one.color, alpha=0.25, linewidth=0, step="post")
            ax.step(
                times,
                shares,
                where="post",
                color=one.color,
                linestyle=one.linestyle,
                linewidth=1.6 if result is one.results[-1] else 0.6,
                label=one.legend_text(result, _summary(result)),
            )
    ax.set(xlim=(0, until), ylim=(0, 1.02), ylabel="Chance of no crash so far")
    ax.set_xlabel(time_label("Time", series[0].results[0].fleet))
    percent_axis(ax.yaxis)
    return finish(ax, series, "Survival without a crash", "bands: simulated (95%), lines: exact")


def running_mean(*results: Any, bars: bool = False, ax: Axes | None = None) -> Axes:
    """The mean of the first k runs against k, with its 95% band, and the exact mean.

    `bars=True` draws a bar for each k instead, which suits a few dozen runs.
    """
    series = gather(results, _KINDS, _SOURCE)
    samples = [result for result in all_results(series) if isinstance(result, SimulatedCrash)]
    if not samples:
        raise ValueError("results holds no runs; pass a result of simulate.time_to_crash too.")
    centres = [sample.mean for sample in samples]  # raises if any run was censored
    runs = max(sample.runs for sample in samples)
    if bars and runs > MAX_BINS:
        raise ValueError(f"bars=True would draw {runs:,} bars; pass at most {MAX_BINS:,} runs.")
    ax = styled_axes(ax, series)
    for one in series:
        for result in one.results:
            look: dict[str, Any] = {"color": one.color, "linestyle": one.linestyle}
            label = one.legend_text(result, _summary(result))
            if isinstance(result, ExactCrash):
                alone: Any = {"color": "black", "linestyle": "--"} if len(series) == 1 else {}
                ax.axhline(result.mean, linewidth=1, label=label, **look | alone)
                continue
            k, means, half = _running(result)
            if bars:
                ax.bar(k, means, width=0.7, color=one.color, alpha=0.7, label=label)
            else:
                ax.plot(k, means, label=label, **look)
                ax.fill_between(k, means - half, means + half, color=one.color, alpha=0.2, lw=0)
    if bars:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    else:
        ax.set(xscale="log", xlim=(1, max(runs, 2)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.5 * max(centres)))
    ax.set(xlabel="Runs so far", ylabel=time_label("Mean time to crash", samples[0].fleet))
    return finish(ax, series, "Running mean", "bands: simulated (95%), level lines: exact")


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


def _draw_exact(ax: Axes, one: Series, result: ExactCrash, curve: Any, until: float) -> None:
    look = {"color": one.color, "linestyle": one.linestyle, "linewidth": 2}
    look["label"] = one.legend_text(result, _summary(result))
    if result.has_distribution:
        times = until * np.linspace(0, 1, _CURVE_POINTS) ** 1.5  # closer where the curve bends
        ax.plot(times, curve(times), **look)
    elif math.isfinite(result.mean):
        ax.axvline(result.mean, ymax=0.75, **look)
    else:
        ax.plot([], [], **look)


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
            ends.append(result.mean + (3.5 if len(series) == 1 else 2) * result.std)
    return max((float(end) for end in ends if 0 < end < math.inf), default=1.0)


def _summary(result: SimulatedCrash | ExactCrash) -> str:
    """What the legend adds to a label."""
    if isinstance(result, SimulatedCrash) and result.censored.any():
        return f": {result.censored.sum():,} of {result.runs:,} runs outlast {result.horizon:g}"
    if math.isinf(result.mean):
        return ": never crashes"
    mean = f"{result.mean:,.0f}" if 100 <= result.mean < 1e7 else f"{result.mean:#.3g}"
    return f": mean {mean} {result.fleet.time_unit or ''}".rstrip()
