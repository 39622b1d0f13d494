"""Plots of decisions: the grid searched, the efficient choices, and what money or a change buys."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .._support.language import Digits, current_language, local, say
from .._support.units import singular
from ..caveats import caveats
from ..decide import BestInterval, Optimum, Plan, Sensitivity
from ..decide.answers import ALL_MEASURES, CRASH, MORE_IS_BETTER, ONLY_IF_NAMED
from ..measures import DURATIONS, PERCENTAGES
from ..site import crew_size
from .labels import MEASURE_NAMES, rounded, row_names
from .style import (
    COLORS,
    check_kind,
    check_measure,
    finish,
    format_ticks,
    guide,
    new_axes,
    percent_axis,
    plain,
    time_axis,
)

_MEASURES = (*ALL_MEASURES, *ONLY_IF_NAMED)
_MOST_LABELLED_COLUMNS, _MOST_LABELLED_ROWS = 13, 12


def heat_map(
    result: Optimum | pd.DataFrame, *, measure: str | None = None, ax: Axes | None = None
) -> Axes:
    """One measure over spares × repairers, from `optimize` or from a `sweep` of those two.

    For an optimum the measure is by default the cost; the best cell is framed, and those that
    miss a floor are hatched. For a sweep it is by default the first one.
    """
    best = result if isinstance(result, Optimum) else None
    table = best.table if best else result
    if not isinstance(table, pd.DataFrame) or not {"spares", "repairers"} <= set(table):
        raise TypeError(
            "result lacks spares or repairers; pass what optimize gives, or a sweep of both."
        )
    if best:  # a site's spares can be shared out in several ways: show the best
        ranked = table.sort_values(["feasible", "cost"], ascending=[False, True])
        table = ranked.drop_duplicates(["spares", "repairers"])
    if table.duplicated(["spares", "repairers"]).any():
        raise ValueError("result repeats some spares and repairers; pass one row for each pair.")
    known = [name for name in ("cost", *_MEASURES) if name in table]
    measure = check_measure(measure or next(iter(known), "cost"), known)
    cells = table.pivot(index="repairers", columns="spares", values=measure)
    values = np.ma.masked_invalid(cells.to_numpy(float))
    if not values.count():
        raise ValueError(f"measure={measure!r} has no finite value to draw; see the table's notes.")
    wide = measure not in PERCENTAGES and 0 < 20 * values.min() < values.max()
    norm = (LogNorm if wide else Normalize)(values.min(), values.max())
    ax = new_axes(ax, (7.2, 4.0))
    ax.grid(visible=False)
    x, y = (np.arange(size + 1) - 0.5 for size in values.shape[::-1])
    mesh = ax.pcolormesh(
        x, y, values, cmap="cividis" if measure in MORE_IS_BETTER else "cividis_r", norm=norm
    )
    name = _measure_label(measure, table.attrs.get("time_unit"))
    scale = ax.figure.colorbar(mesh, ax=ax, label=plain(name), pad=0.02).ax.yaxis
    if measure in PERCENTAGES:
        percent_axis(scale, name)
    else:
        format_ticks(scale, scale.get_major_formatter())
    for axis, counts in ((ax.xaxis, cells.columns), (ax.yaxis, cells.index)):
        every = math.ceil(len(counts) / 14)
        axis.set_ticks(
            range(0, len(counts), every), [plain(Digits(f"{n:,}")) for n in counts[::every]]
        )
    handles: list[Any] = []
    if best:
        left = x[cells.columns.get_loc(best.fleet.spares)]
        bottom = y[cells.index.get_loc(crew_size(best.fleet))]
        frame = Rectangle((left, bottom), 1, 1, fill=False, label=plain(say("cheapest")))
        frame.set(edgecolor=COLORS[1], linewidth=3, zorder=4, clip_on=False)
        handles.append(ax.add_patch(frame))
    if "feasible" in table and not table["feasible"].all():
        misses = ~table.pivot(index="repairers", columns="spares", values="feasible").to_numpy(bool)
        look: Any = {"hatch": "///", "edgecolor": "#999999", "linewidth": 0}
        ax.pcolor(x, y, np.ma.masked_equal(misses, False), **look).set_facecolor("none")
        handles.append(Patch(fill=False, label=plain(say("misses a floor")), **look))
    if len(cells.columns) <= _MOST_LABELLED_COLUMNS and len(cells) <= _MOST_LABELLED_ROWS:
        for (row, column), value in np.ndenumerate(cells.to_numpy(float)):
            fill = mesh.to_rgba(value) if math.isfinite(value) else (1, 1, 1, 1)
            box = {"facecolor": fill, "linewidth": 0, "pad": 1}  # keeps the hatching off the digits
            ink = "black" if sum(fill[:3]) > 1.45 else "white"
            text = plain(Digits(_brief(value, measure)))
            ax.text(column, row, text, ha="center", va="center", size=8, color=ink, bbox=box)
    if handles:
        ax.legend(
            handles=handles,
            loc="upper right",
            bbox_to_anchor=(1, -0.08),
            frameon=False,
            ncols=2,
            fontsize="small",
            borderpad=0,
            columnspacing=1,
            handletextpad=0.5,
        )
    ax.set(xlabel=plain(say("Spares")), ylabel=plain(say("Repairers")))
    ax.xaxis.label.set(x=0.25 if handles else 0.5)
    title = say("{measure} over spares and repairers", measure=_measure_label(measure))
    if f"{measure}_stderr" in table:
        title = say("{title}, by simulation", title=title)
    return finish(ax, title, notes=best.notes if best else table.attrs.get("caveats", ()))


def cost_frontier(
    optimum: Optimum, *, measure: str = "availability", ax: Axes | None = None
) -> Axes:
    """Cost against an availability, or the mean time to crash, for every fleet tried.

    The efficient fleets, which no other beats on both, are joined and labelled (spares, repairers).
    """
    check_kind("optimum", optimum, Optimum, "optimum", "what optimize gives")
    measure = check_measure(measure, [name for name in MORE_IS_BETTER if name in optimum.table])
    table = optimum.table[np.isfinite(optimum.table[["cost", measure]]).all(axis=1)]
    if table.empty:
        raise ValueError(f"measure={measure!r} has no finite value to draw; see the table's notes.")
    ranked = table.sort_values(["cost", measure], ascending=[True, False])
    efficient = ranked[ranked[measure] > ranked[measure].cummax().shift(fill_value=-1)]
    others = ranked.drop(efficient.index)
    ax, unit = new_axes(ax), optimum.fleet.time_unit
    if measure != CRASH:
        _nines_axis(ax.xaxis, measure, table[measure])
    else:
        ax.set(xscale="log", xlabel=plain(_measure_label(measure, unit)))
        format_ticks(ax.xaxis, ax.xaxis.get_minor_formatter(), "minor")
    if 0 < 20 * table["cost"].min() < table["cost"].max():
        ax.set_yscale("log")
    label = plain(say("beaten on both"))
    ax.plot(others[measure], others["cost"], ".", color="#999999", label=label)
    label = plain(say("efficient (spares, repairers)"))
    ax.plot(efficient[measure], efficient["cost"], "o-", ms=4.5, color=COLORS[0], label=label)
    ax.margins(x=0.1, y=0.1)
    ax.autoscale_view()
    labelled = -math.inf
    for row in efficient.itertuples():
        place, text = (getattr(row, measure), row.cost), f"({row.spares}, {row.repairers})"
        across = (ax.transScale + ax.transLimits).transform(place)[0]
        if across - labelled > 0.09:  # only where there is room
            labelled = across
            ax.annotate(text, place, (2, -14), textcoords="offset points", size=8, color=COLORS[0])
    if math.isfinite(best := optimum.measures.get(measure, math.nan)):
        counts = {"spares": optimum.fleet.spares, "repairers": crew_size(optimum.fleet)}
        _star(ax, best, optimum.cost, say("cheapest: ({spares}, {repairers})", **counts))
    if floor := optimum.at_least.get(measure):
        guide(ax.axvline, floor, say("floor"))
    ax.set_ylabel(plain(_measure_label("cost", unit)))
    ax.legend(edgecolor="none", fontsize="small")
    title = say("Cost against {measure}", measure=_within_sentence(_measure_label(measure)))
    return finish(ax, title, notes=optimum.notes)


def sensitivity_bars(
    sensitivity: Sensitivity, *, measure: str | None = None, ax: Axes | None = None
) -> Axes:
    """What each change adds to one measure (by default the first), with any 95% intervals."""
    if not isinstance(sensitivity, Sensitivity):
        raise TypeError(
            f"sensitivity is a {type(sensitivity).__name__}; pass what sensitivity gives."
        )
    known = [name for name in _MEASURES if name in sensitivity.table]
    measure = check_measure(measure or known[0], known)
    table, points = sensitivity.table.iloc[1:], measure in PERCENTAGES
    factor = 100 if points else 1
    gains, errors = factor * table[f"{measure}_diff"], None
    if f"{measure}_diff_high" in table:
        errors = (factor * table[f"{measure}_diff_high"] - gains).fillna(0)
    ax = new_axes(ax, (6.4, min(1.2 + 0.4 * len(table), 12)))
    ax.grid(axis="y", visible=False)
    lengths = gains.where(np.isfinite(gains), 0)
    english = current_language() == "en"  # other languages need more room
    changes = [plain(change, None if english else 20) for change in row_names(table)]
    places = range(len(changes))
    ax.set_yticks(places, changes)
    bars = ax.barh(places, lengths, 0.6, xerr=errors, capsize=3, color=COLORS[0], alpha=0.8)
    labels = [plain(say("unknown") if math.isnan(x) else Digits(f"{x:+.3g}")) for x in gains]
    ax.bar_label(bars, labels, padding=4)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.margins(x=0.18)
    ax.yaxis.set_inverted(True)
    name = _within_sentence(_measure_label(measure, sensitivity.fleet.time_unit))
    label = say("Change in {measure}", measure=name)
    if points:
        label = say("{label} (percentage points)", label=label)
    if errors is not None:
        label = say("{label}, with 95% intervals", label=label)
    ax.set_xlabel(plain(label))
    finish(ax, say("What each change buys"), sensitivity.fleet, notes=caveats(sensitivity.fleet))
    if not english:
        ax.title.set_fontsize("medium")
    return ax


def spares_frontier(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """System availability against the money spent on spares, up to the plan from `allocate`."""
    check_kind("plan", plan, Plan, "plan", "what allocate gives")
    costs, shares = plan.frontier["cost"], plan.frontier["system_availability"]
    ax = new_axes(ax)
    _nines_axis(ax.yaxis, "system_availability", shares)
    look = ".-" if len(costs) < 100 else "-"
    label = plain(say("efficient plans"))
    ax.plot(costs, shares, look, drawstyle="steps-post", color=COLORS[0], label=label)
    name = say("the plan: {spares:,} spares", spares=plan.site.spares)
    _star(ax, plan.cost, plan.system_availability, name)
    if plan.budget is not None:
        guide(ax.axvline, plan.budget, say("budget"))
    elif plan.at_least:
        guide(ax.axhline, plan.at_least, say("floor"))
    ax.set_xlabel(plain(say("Money spent on spares")))
    ax.legend(edgecolor="none", fontsize="small")
    title = say("What money spent on spares buys ({method})", method=plan.method)
    return finish(ax, title, notes=plan.notes)


def interval_costs(best: BestInterval, *, ax: Axes | None = None) -> Axes:
    """The cost of each service interval from `best_interval`, beside that of no service."""
    check_kind("best", best, BestInterval, "interval", "what best_interval gives")
    table, never = best.table.iloc[:-1], best.table["cost"].iloc[-1]
    # Far dearer intervals would flatten the part that matters.
    table = table[table["cost"] <= np.fmax(3 * best.cost, 1.2 * never)]
    ax = new_axes(ax)
    ax.set_xscale("log")
    errors = 1.96 * table["cost_stderr"] if "cost_stderr" in table else None
    label = plain(say("with service") if errors is None else say("with service (95% intervals)"))
    ax.errorbar(table["interval"], table["cost"], errors, fmt=".-", color=COLORS[0], label=label)
    if math.isfinite(never):
        guide(ax.axhline, never, say("run to failure"))
    if math.isfinite(best.interval):
        name = say("cheapest: {interval}", interval=rounded(best.interval))
        _star(ax, best.interval, best.cost, name)
    ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    format_ticks(ax.xaxis, StrMethodFormatter("{x:,g}"))
    time_axis(ax.xaxis, say("Running time between services"), best.fleet)
    ax.set_ylabel(plain(_measure_label("cost", best.fleet.time_unit)))
    ax.legend(edgecolor="none", fontsize="small")
    title = say("Cost against the service interval ({method})", method=best.method)
    return finish(ax, title, notes=best.notes)


def _star(ax: Axes, x: float, y: float, name: str) -> None:
    """Mark the best choice."""
    ax.plot(x, y, "*", ms=15, color=COLORS[1], label=plain(name))


def _measure_label(measure: str, unit: str | None = None) -> str:
    if measure == "cost":
        return say("Cost (per {unit})", unit=singular(unit)) if unit else say("Cost")
    name = MEASURE_NAMES[measure]
    return say("{what} ({unit})", what=name, unit=unit) if unit and measure in DURATIONS else name


def _within_sentence(label: str) -> str:
    text = local(label)
    return text[0].lower() + text[1:]


def _brief(value: float, measure: str) -> str:
    """A value short enough for a cell."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    if measure in PERCENTAGES:
        return ">99.99%" if 0.9999 < value < 1 else f"{100 * value:.4g}%"
    return (
        f"{value:,.0f}"
        if 100 <= value < 1e5
        else f"{value:.3g}".replace("e+0", "e").replace("e+", "e")
    )


def _nines_axis(axis: Any, measure: str, shares: pd.Series) -> None:
    """Give 90%, 99% and 99.9% equal steps, where the shares come that close to 100%."""
    percent_axis(axis, MEASURE_NAMES[measure])
    gaps = 1 - shares[shares < 1]
    if gaps.empty or (gaps.min() > 0.01 and shares.max() < 1):
        return
    # Where 100% itself is drawn: past the first nine, and with room for a margin within a float.
    least = np.clip(gaps.min() / 3, 1e-14, 0.1)
    getattr(axis.axes, f"set_{axis.axis_name}scale")(
        "function",
        functions=(
            lambda x: -np.log10(np.maximum(1 + least - x, 1e-300)),
            lambda z: 1 + least - 10.0**-z,
        ),
    )
    most = math.floor(-math.log10(least))
    nines = range(1, most + 1, math.ceil(most / 5))
    ticks: dict[float, str] = {
        1 - 10.0**-n: say("{count} nines", count=n)
        if n > 7
        else Digits(f"{100 - 10.0 ** (2 - n):.{max(n - 2, 0)}f}%")
        for n in nines
    }
    ticks |= {0.5: "50%"} if shares.min() < 0.6 and most < 8 else {}
    axis.set_ticks(list(ticks), list(map(plain, ticks.values())))
