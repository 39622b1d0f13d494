"""Plots of a log as it was kept: machines down through time, and where the downtime came from."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from .._support.checks import count, shown
from .._support.language import current_language, local, say
from .style import COLORS, GREY, check_measure, count_axis, new_axes, plain, set_title

if TYPE_CHECKING:
    from ..fielddata import Log

MAX_BARS = 100
_MOST_STEPS = 1_500  # more cannot be seen, and would swell a PDF
_LONGEST_NAME = 36


def outages(log: "Log", *, ax: Axes | None = None) -> Axes:
    """The number of machines down over the whole window.

    Where it changes too often to draw, each short period shows its mean and its peak.
    """
    from ..fielddata import Log

    if not isinstance(log, Log):
        raise TypeError(f"log={shown(log)} is no log; pass the result of rl.read_log.")
    ax, record = new_axes(ax, (8, 3.6)), log.record
    lasting = np.diff(record.timeline.times) > 0
    edges = np.append(record.timeline.times[:-1][lasting], log.window)
    down = record.timeline.down[lasting]
    if down.size <= _MOST_STEPS:
        ax.stairs(down, _as_logged(log, edges), fill=True, color=COLORS[0], alpha=0.35)
        ax.stairs(down, _as_logged(log, edges), color=COLORS[0], linewidth=0.8)
    else:
        periods = np.linspace(0, log.window, _MOST_STEPS // 6 + 1)
        total = np.interp(periods, edges, np.append(0, np.cumsum(down * np.diff(edges))))
        steps = np.union1d(edges[:-1], periods[:-1])
        levels = down[np.searchsorted(edges, steps, "right") - 1]
        peaks = np.maximum.reduceat(levels, np.searchsorted(steps, periods[:-1]))
        series = {
            say("peak of each period"): (peaks, 0.35),
            say("mean of each period"): (np.diff(total) / np.diff(periods), 1),
        }
        for name, (values, alpha) in series.items():
            style: dict[str, Any] = {"fill": True, "color": COLORS[0], "alpha": alpha}
            ax.stairs(values, _as_logged(log, periods), label=plain(name), **style)
    overall = plain(say("overall mean, {mean:.3g}", mean=record.mean_down))
    ax.axhline(record.mean_down, color=COLORS[1], linestyle="--", linewidth=1.2, label=overall)
    ax.set_xlim(*_as_logged(log, np.array([0, log.window])))
    ax.set_ylim(0, 1.2 * max(down.max(), 1))
    count_axis(ax.yaxis, say("Machines down"))
    if isinstance(log.start, pd.Timestamp):
        _date_axis(ax)
    else:
        ax.set_xlabel(plain(say("Time ({unit})", unit=log.unit or say("time units"))))
    set_title(ax, say("Machines down, of {count:,}: {name}", count=log.fleet_size, name=log.name))
    ax.legend(loc="upper left", ncols=3, frameon=False, fontsize="small")
    return ax


def _as_logged(log: "Log", times: Any) -> Any:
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
    bars = ax.barh(np.arange(top), values.iloc[:top], color=COLORS[0])
    labels = [plain(say("{share:.0%}", share=float(share))) for share in shares[:top]]
    ax.bar_label(bars, labels, padding=3, color=GREY, fontsize="small")
    said = {text: text for text in table.attrs.get("said", ())}
    ax.set_yticks(np.arange(top), [plain(_short(said.get(x, x))) for x in values.index[:top]])
    ax.set_ylim(top - 0.4, -0.6)
    ax.set_xlim(0, 1.12 * values.iloc[0] or 1)
    ax.grid(axis="y", visible=False)
    ax.grid(axis="x", color="#e4e4e4", linewidth=0.7)
    if measure == "outages":
        count_axis(ax.xaxis, say("Outages, and their cumulative share"))
    else:
        unit = table.attrs.get("unit") or say("time units")
        ax.set_xlabel(plain(say("Downtime ({unit}), and its cumulative share", unit=unit)))
    counts = {"top": top, "count": values.size}
    by_cause = table.index.name == "cause"
    title = say("Causes, worst first") if by_cause else say("Machines, worst first")
    set_title(ax, say("{title}: {top:,} of {count:,}", title=title, **counts))
    return ax


def _short(name: object) -> str:
    text = local(name) if isinstance(name, str) else str(name)
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
