"""Plots of what a log advises, of how that advice has fared, and of a bootstrap."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._support.language import Digits, say
from ..fielddata import Advice, Bootstrap, wording
from .style import (
    COLORS,
    GREY,
    check_kind,
    count_axis,
    finish,
    measure_axis,
    new_axes,
    percent_axis,
    plain,
)


def advice(advice: Advice, *, ax: Axes | None = None) -> Axes:
    """The confidence that each number of spares gives, beside two simpler answers."""
    check_kind("advice", advice, Advice, "advice", "the result of log.advise()")
    ax, confidence = new_axes(ax), advice.table["confidence"]
    advised, replay, independent = counts = advice.spares, advice.replay, advice.independent
    # The ends of the curve are flat, and a heavy tail is long.
    first = min(*counts, int((confidence < 0.01).sum()))
    last = max(*counts, min(int((confidence < 0.99).sum()), 2 * advised - first + 2))
    drawn = confidence.loc[max(first - 1, 0) : last + 1]
    ax.plot(drawn, color=GREY, marker="." if len(drawn) <= 60 else "", linewidth=1.2)
    ax.axhline(advice.confidence, color=GREY, linestyle=":", linewidth=1)

    def mark(spares: int, name: str, marker: str, size: int, color: str) -> None:
        ax.vlines(spares, 0, confidence[spares], color=color, linewidth=1)
        ax.plot(spares, confidence[spares], marker, ms=size, mec="w", c=color, label=plain(name))

    mark(advised, say("advice: {count:,}", count=advised), "o", 13, COLORS[0])
    mark(replay, say("the log as it stands: {count:,}", count=replay), "s", 9, COLORS[2])
    mark(independent, say("independent failures: {count:,}", count=independent), "^", 7, COLORS[1])
    ax.set_ylim(0, 1.04)
    count_axis(ax.xaxis, say("Spares"))
    percent_axis(ax.yaxis, say("Confidence"))
    ax.legend(loc="lower right", facecolor="white", edgecolor="none", framealpha=1)
    title = say(
        "Chance that every position is filled for {share} of the next {horizon}",
        share=wording.as_given(advice.share),
        horizon=wording.span(advice.horizon, advice.unit),
    )
    return finish(ax, title, notes=advice.doubts)


def backtest(advice: Advice, *, ax: Axes | None = None) -> Axes:
    """For each earlier period, the spares advised from the past alone, and those that it needed."""
    check_kind("advice", advice, Advice, "advice", "the result of log.advise()")
    ax, periods = new_axes(ax), advice.backtest
    if periods.empty:
        ax.set(xticks=[], yticks=[])
        return finish(ax, advice.track_record, notes=advice.doubts)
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
    ax.legend(loc="upper center", ncols=3, frameon=False, fontsize=9)
    title = say(
        "Advice from the past alone held in {kept} of {periods} periods",
        kept=int(kept.sum()),
        periods=len(periods),
    )
    return finish(ax, title, notes=advice.doubts)


def bootstrap(result: Bootstrap, *, ax: Axes | None = None) -> Axes:
    """The answers of a bootstrap's resamples, with its value and its interval."""
    check_kind("result", result, Bootstrap, "bootstrap", "the result of log.bootstrap")
    ax, values = new_axes(ax), result.values[np.isfinite(result.values)]
    # Times to a crash may lie powers of ten apart.
    wide = values.min() > 0 and values.max() > 50 * values.min()
    counts, edges = np.histogram(np.log(values) if wide else values, "rice")
    ax.stairs(counts, np.exp(edges) if wide else edges, fill=True, color=COLORS[0], alpha=0.45)
    interval = say("{name}: {value}", name=result._level, value=result._interval)
    ends = [end for end in (result.low, result.high) if np.isfinite(end)]
    ax.vlines(ends, 0, counts.max(), color=GREY, linestyle="--", label=plain(interval))
    fitted = say("as fitted: {value}", value=result._number(result.value))
    ax.vlines(float(result.value), 0, counts.max(), color=COLORS[1], label=plain(fitted))
    measure_axis(ax.xaxis, result.measure, result.fleet)
    if wide:
        ax.set_xscale("log")
    count_axis(ax.yaxis, say("Resamples"))
    ax.set_ylim(0, 1.25 * counts.max())
    ax.legend(loc="upper right", frameon=False)
    title = say("What {failures:,} failures leave open", failures=result.failures)
    return finish(ax, title, result.fleet, notes=result.notes)
