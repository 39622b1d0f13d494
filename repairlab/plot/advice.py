"""Plots of what a log advises, of how that advice has fared, and of a bootstrap."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._support.checks import shown
from .._support.language import Digits, say
from ..fielddata import Advice, Bootstrap, wording
from ..measures import DURATIONS, PERCENTAGES
from .labels import MEASURE_NAMES
from .style import (
    COLORS,
    GREY,
    add_caveats,
    count_axis,
    new_axes,
    percent_axis,
    plain,
    set_title,
    time_label,
)


def advice(advice: Advice, *, ax: Axes | None = None) -> Axes:
    """The confidence that each number of spares gives, beside two simpler answers."""
    ax, confidence = _axes(advice, ax), advice.table["confidence"]
    marks = [
        (advice.spares, say("advice: {count:,}", count=advice.spares), "o", COLORS[0]),
        (
            advice.replay,
            say("the log as it stands: {count:,}", count=advice.replay),
            "s",
            COLORS[2],
        ),
        (
            advice.independent,
            say("independent failures: {count:,}", count=advice.independent),
            "^",
            COLORS[1],
        ),
    ]
    # The ends of the curve are flat, and a heavy tail is long.
    counts = [mark[0] for mark in marks]
    first = min(*counts, int((confidence < 0.01).sum()))
    last = max(*counts, min(int((confidence < 0.99).sum()), 2 * advice.spares - first + 2))
    drawn = confidence.loc[max(first - 1, 0) : last + 1]
    ax.plot(drawn.index, drawn, color=GREY, marker="." if len(drawn) <= 60 else "", linewidth=1.2)
    ax.axhline(advice.confidence, color=GREY, linestyle=":", linewidth=1)
    for size, (spares, label, marker, color) in zip((13, 9, 7), marks, strict=True):
        ax.vlines(spares, 0, confidence[spares], color=color, linewidth=1)
        ax.plot(spares, confidence[spares], marker, ms=size, mec="w", c=color, label=plain(label))
    ax.set_ylim(0, 1.04)
    percent_axis(ax.yaxis)
    count_axis(ax.xaxis, say("Spares"))
    ax.set_ylabel(plain(say("Confidence")))
    title = say(
        "Chance that every position is filled for {share} of the next {horizon}",
        share=wording.as_given(advice.share),
        horizon=wording.span(advice.horizon, advice.unit),
    )
    set_title(ax, title)
    ax.legend(loc="lower right", facecolor="white", edgecolor="none", framealpha=1)
    add_caveats(ax, advice.doubts)
    return ax


def backtest(advice: Advice, *, ax: Axes | None = None) -> Axes:
    """For each earlier period, the spares advised from the past alone, and those that it needed."""
    ax, periods = _axes(advice, ax), advice.backtest
    add_caveats(ax, advice.doubts)
    if periods.empty:
        set_title(ax, advice.track_record)
        ax.set(xticks=[], yticks=[])
        return ax
    kept = periods["kept"]
    for rows, label, color, hatch in [
        (periods[kept], say("needed"), "#c4c4c4", ""),
        (periods[~kept], say("needed, and not held"), COLORS[5], "//"),
    ]:
        if len(rows):
            ax.bar(rows.index, rows["needed"], 0.6, color=color, hatch=hatch, label=plain(label))
    ends = periods.index - 0.4, periods.index + 0.4
    ax.hlines(periods["advised"], *ends, color=COLORS[0], linewidth=3, label=plain(say("advised")))
    for shift, name, label, marker, color in [
        (-0.12, "replay", say("the log as it stood"), "s", COLORS[2]),
        (0.12, "independent", say("independent failures"), "^", COLORS[1]),
    ]:
        ax.plot(periods.index + shift, periods[name], marker, color=color, label=plain(label))
    starts = periods["start"]
    if pd.api.types.is_datetime64_any_dtype(starts):
        daily = starts.dt.date.is_unique
        labels = starts.dt.strftime("%Y-%m-%d" if daily else "%Y-%m-%d\n%H:%M").tolist()
    else:
        labels = [plain(Digits(f"{start:.6g}")) for start in starts]
    ax.set_xticks(periods.index, labels, size=8 if len(labels) > 5 else None)
    horizon = wording.span(advice.horizon, advice.unit)
    ax.set_xlabel(plain(say("Start of each period of {horizon}", horizon=horizon)))
    count_axis(ax.yaxis, say("Spares"))
    highest = np.max(periods[["advised", "needed", "replay", "independent"]].to_numpy())
    ax.set_ylim(0, 1.3 * max(highest, 1))
    title = say(
        "Advice from the past alone held in {kept} of {periods} periods",
        kept=int(kept.sum()),
        periods=len(periods),
    )
    set_title(ax, title)
    ax.legend(loc="upper center", ncols=3, frameon=False, fontsize=9)
    return ax


def bootstrap(result: Bootstrap, *, ax: Axes | None = None) -> Axes:
    """The answers of a bootstrap's resamples, with its value and its interval."""
    if not isinstance(result, Bootstrap):
        raise TypeError(
            f"result={shown(result)} is no bootstrap; pass the result of log.bootstrap."
        )
    ax, values = new_axes(ax), result.values[np.isfinite(result.values)]
    # Times to a crash may lie powers of ten apart.
    wide = values.min() > 0 and values.max() > 50 * values.min()
    edges = np.histogram_bin_edges(np.log(values) if wide else values, "rice")
    counts, edges = np.histogram(values, np.exp(edges) if wide else edges)
    ax.stairs(counts, edges, fill=True, color=COLORS[0], alpha=0.45)
    interval = say("{name}: {value}", name=result._level, value=result._interval)
    ends = [end for end in (result.low, result.high) if np.isfinite(end)]
    ax.vlines(ends, 0, counts.max(), color=GREY, linestyle="--", label=plain(interval))
    fitted = say("as fitted: {value}", value=result._number(result.value))
    ax.vlines(float(result.value), 0, counts.max(), color=COLORS[1], label=plain(fitted))
    name = MEASURE_NAMES[result.measure]
    ax.set_xlabel(time_label(name, result.fleet) if result.measure in DURATIONS else plain(name))
    if wide:
        ax.set_xscale("log")
    elif result.measure in PERCENTAGES:
        percent_axis(ax.xaxis)
    count_axis(ax.yaxis, say("Resamples"))
    ax.set_ylim(0, 1.25 * counts.max())
    set_title(
        ax, say("What {failures:,} failures leave open", failures=result.failures), result.fleet
    )
    ax.legend(loc="upper right", frameon=False)
    add_caveats(ax, result.notes)
    return ax


def _axes(advice: Advice, ax: Axes | None) -> Axes:
    if not isinstance(advice, Advice):
        raise TypeError(f"advice={shown(advice)} is no advice; pass the result of log.advise().")
    return new_axes(ax)
