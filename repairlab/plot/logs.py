"""Plots of a log: what it holds, the fits to its durations, and the check of its model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from .._support.checks import count, shown
from .._support.language import current_language, joined, local, say
from .._support.terms import FAMILIES
from ..fielddata import Fit, Log, ModelCheck
from .labels import cut, row_names
from .style import (
    COLORS,
    GREY,
    LINESTYLES,
    check_kind,
    check_measure,
    count_axis,
    finish,
    guide,
    new_axes,
    percent_axis,
    plain,
)

MAX_BARS = 100
_MOST_STEPS, _MOST_AGES = 1_500, 2_000  # more cannot be seen, and would swell a PDF
_MOST_DOTS = 60
_LONGEST_NAME = 36
_AREA: dict[str, Any] = {"fill": True, "color": COLORS[0]}


def outages(log: Log, *, ax: Axes | None = None) -> Axes:
    """The number of machines down over the whole window.

    Where it changes too often to draw, each short period shows its mean and its peak.
    """
    check_kind("log", log, Log, "log", "the result of rl.read_log")
    ax, record = new_axes(ax, (8, 3.6)), log.record
    lasting = np.diff(record.timeline.times) > 0
    edges = np.append(record.timeline.times[:-1][lasting], log.window)
    down = record.timeline.down[lasting]
    if down.size <= _MOST_STEPS:
        ax.stairs(down, _as_logged(log, edges), alpha=0.35, **_AREA)
        ax.stairs(down, _as_logged(log, edges), color=COLORS[0], linewidth=0.8)
    else:
        periods = np.linspace(0, log.window, _MOST_STEPS // 6 + 1)
        total = np.interp(periods, edges, np.append(0, np.cumsum(down * np.diff(edges))))
        steps = np.union1d(edges[:-1], periods[:-1])
        levels = down[np.searchsorted(edges, steps, "right") - 1]
        peaks = np.maximum.reduceat(levels, np.searchsorted(steps, periods[:-1]))
        means, places = np.diff(total) / np.diff(periods), _as_logged(log, periods)
        ax.stairs(peaks, places, alpha=0.35, label=plain(say("peak of each period")), **_AREA)
        ax.stairs(means, places, label=plain(say("mean of each period")), **_AREA)
    overall = plain(say("overall mean, {mean:.3g}", mean=record.mean_down))
    ax.axhline(record.mean_down, color=COLORS[1], linestyle="--", linewidth=1.2, label=overall)
    ax.set_xlim(*_as_logged(log, np.array([0, log.window])))
    ax.set_ylim(0, 1.2 * max(down.max(), 1))
    count_axis(ax.yaxis, say("Machines down"))
    if isinstance(log.start, pd.Timestamp):
        _date_axis(ax)
    else:
        ax.set_xlabel(plain(say("Time ({unit})", unit=log.unit or say("time units"))))
    ax.legend(loc="upper left", ncols=3, frameon=False, fontsize="small")
    title = say("Machines down, of {count:,}: {name}", count=log.fleet_size, name=log.name)
    return finish(ax, title)


def _as_logged(log: Log, times: Any) -> Any:
    """Times since the window's start as the log's own numbers, or as matplotlib's dates."""
    if not isinstance(log.start, pd.Timestamp):
        return log.start + times
    first, last = date2num([log.start, log.end])
    return first + times / log.window * (last - first)


def _date_axis(ax: Axes) -> None:
    locator = AutoDateLocator(maxticks=9)
    # Months are named in English only, so other languages get their numbers.
    formats = ["%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%S.%f"]
    numeric = {"formats": formats, "zero_formats": formats, "show_offset": False}
    options: dict[str, Any] = {} if current_language() == "en" else numeric
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, **options))
    ax.set_xlabel(plain(say("Date")))


def pareto(
    table: pd.DataFrame, *, measure: str = "downtime", top: int = 12, ax: Axes | None = None
) -> Axes:
    """The `top` rows of `log.by_cause` or `log.by_machine`, by "downtime" or "outages".

    Beside each bar is the share of the whole that it and those above it make.
    """
    check_measure(measure, ("downtime", "outages"))
    if not isinstance(table, pd.DataFrame) or measure not in table or table.empty:
        raise TypeError(f"table={shown(table)} will not do; pass log.by_cause or log.by_machine.")
    values = table[measure].sort_values(ascending=False, kind="stable")
    shares = values.cumsum().to_numpy() / (values.sum() or 1)
    top = min(count("top", top, least=1, most=MAX_BARS), values.size)
    ax = new_axes(ax, (6.8, 1.4 + 0.27 * max(top, 4)))
    bars = ax.barh(range(top), values.iloc[:top], color=COLORS[0])
    labels = [plain(say("{share:.0%}", share=float(share))) for share in shares[:top]]
    ax.bar_label(bars, labels, padding=3, color=GREY, fontsize="small")
    names = row_names(values.iloc[:top])
    ax.set_yticks(range(top), [plain(cut(local(name), _LONGEST_NAME)) for name in names])
    ax.set_ylim(top - 0.4, -0.6)
    ax.set_xlim(0, 1.12 * values.iloc[0] or 1)
    ax.grid(axis="y", visible=False)
    ax.grid(axis="x", color="#e4e4e4", linewidth=0.7)
    if measure == "outages":
        count_axis(ax.xaxis, say("Outages, and their cumulative share"))
    else:
        unit = table.attrs.get("unit") or say("time units")
        ax.set_xlabel(plain(say("Downtime ({unit}), and its cumulative share", unit=unit)))
    by_cause = table.index.name == "cause"
    title = say("Causes, worst first") if by_cause else say("Machines, worst first")
    return finish(ax, say("{title}: {top:,} of {count:,}", title=title, top=top, count=values.size))


def fits(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Each fitted family's survival curve over the Kaplan–Meier estimate from the data."""
    check_kind("fit", fit, Fit, "fit", "the result of rl.fit")
    ax, observed, start = new_axes(ax), fit.kaplan_meier, fit.first_entry
    observed = observed.iloc[np.unique(np.linspace(0, observed.size - 1, _MOST_AGES).astype(int))]
    ages = np.maximum(observed.index, start)
    label = plain(say("data (Turnbull)") if fit.intervals else say("data (Kaplan–Meier)"))
    if fit.intervals and observed.size <= _MOST_DOTS:  # between inspections the curve is unknown
        ax.plot(ages, observed, "o", color="#909090", label=label, clip_on=False)
    else:
        ax.step(ages, observed, where="post", color="#b0b0b0", linewidth=3.5, label=label)
    times = start + (ages[-1] - start) * np.linspace(0, 1, 400) ** 2
    for i, (family, fitted) in enumerate(fit.distributions.items()):
        name, behind = FAMILIES[family], fit.table.loc[family, "delta_aic"]
        label = say("{family} (ΔAIC {behind:.1f})", family=name, behind=behind)
        label = plain(label if i else say("{family} (best)", family=name))
        shares = fitted.sf(times) / max(fitted.sf(start), 1e-300)
        ax.plot(times, shares, color=COLORS[i], ls=LINESTYLES[i], lw=1.4, label=label)
    # Under heavy censoring the curves never leave the top of a full scale.
    ax.set_ylim(max(2 * observed.iloc[-1] - 1, 0), 1 + (1 - observed.iloc[-1]) / 50)
    ax.set_xlim(0, times[-1])
    ax.set_xlabel(plain(say("Duration ({unit})", unit=fit.unit or say("time units"))))
    of_those = say("Share that lasts longer, of those that reach {start:.4g}", start=start)
    percent_axis(ax.yaxis, of_those if start else say("Share that lasts longer"), 40)
    ax.legend(frameon=False)
    title = say(
        "Fits to {failures:,} observed and {censored:,} censored durations",
        failures=fit.failures,
        censored=fit.censored,
    )
    return finish(ax, title, notes=fit.notes)


def model_check(check: ModelCheck, *, ax: Axes | None = None) -> Axes:
    """The share of time at each number of machines down: in the log, and by its model."""
    check_kind("check", check, ModelCheck, "model check", "the result of log.check()")
    ax, table = new_axes(ax), check.table
    visible = table.index[(table["log"] > 0) | (table["model"] > table["model"].max() / 1000)]
    table = table.loc[visible[0] : visible[-1]]
    edges = np.append(table.index, table.index[-1] + 1) - 0.5
    ax.stairs(table["log"], edges, fill=True, color=COLORS[0], alpha=0.45, label=plain(say("log")))
    marker = "o" if len(table) <= 60 else ""
    ax.plot(table["model"], color=COLORS[1], marker=marker, ms=4, label=plain(say("model")))
    if check.spares <= table.index[-1]:
        covered = joined(":\n", check._covered)
        guide(ax.axvline, check.spares + 0.5, covered, ymax=0.7)  # which ends below the legend
    ax.set_ylim(0, 1.3 * table[["log", "model"]].max().max())
    count_axis(ax.xaxis, say("Machines down"))
    percent_axis(ax.yaxis, say("Share of time"))
    ax.legend(loc="upper right", facecolor="white", edgecolor="none", framealpha=1)
    title = say(
        "Machines down in the log and in its model (check {outcome})", outcome=check._outcome
    )
    return finish(ax, title)
