"""Plots of plans: what money spent on spares buys, and what each service interval costs."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .._support.checks import shown
from .._support.language import say
from ..decide import BestInterval, Plan
from .decisions import measure_label, nines_axis
from .labels import rounded
from .style import COLORS, GREY, add_caveats, format_ticks, new_axes, plain, set_title, time_label


def spares_frontier(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """System availability against the money spent on spares, up to the plan from `allocate`."""
    if not isinstance(plan, Plan):
        raise TypeError(f"plan={shown(plan)} is no plan; pass what allocate gives.")
    costs, shares = plan.frontier["cost"], plan.frontier["system_availability"]
    ax = new_axes(ax)
    nines_axis(ax.yaxis, shares)
    look = ".-" if len(costs) < 100 else "-"
    label = plain(say("efficient plans"))
    ax.plot(costs, shares, look, drawstyle="steps-post", color=COLORS[0], label=label)
    label = plain(say("the plan: {spares:,} spares", spares=plan.site.spares))
    ax.plot(plan.cost, plan.system_availability, "*", ms=15, color=COLORS[1], label=label)
    if plan.budget is not None:
        ax.axvline(plan.budget, color=GREY, linestyle="--", lw=1, label=plain(say("budget")))
    elif plan.at_least:
        ax.axhline(plan.at_least, color=GREY, linestyle="--", lw=1, label=plain(say("floor")))
    ax.set_xlabel(plain(say("Money spent on spares")))
    ax.set_ylabel(plain(measure_label("system_availability")))
    set_title(ax, say("What money spent on spares buys ({method})", method=plan.method))
    ax.legend(edgecolor="none", fontsize="small")
    add_caveats(ax, plan.notes)
    return ax


def interval_costs(best: BestInterval, *, ax: Axes | None = None) -> Axes:
    """The cost of each service interval from `best_interval`, beside that of no service."""
    if not isinstance(best, BestInterval):
        raise TypeError(f"best={shown(best)} is no interval; pass what best_interval gives.")
    table, never = best.table.iloc[:-1], best.table["cost"].iloc[-1]
    # Far dearer intervals would flatten the part that matters.
    table = table[table["cost"] <= np.fmax(3 * best.cost, 1.2 * never)]
    ax = new_axes(ax)
    ax.set_xscale("log")
    errors = 1.96 * table["cost_stderr"] if "cost_stderr" in table else None
    label = plain(say("with service") if errors is None else say("with service (95% intervals)"))
    ax.errorbar(table["interval"], table["cost"], errors, fmt=".-", color=COLORS[0], label=label)
    if math.isfinite(never):
        ax.axhline(never, color=GREY, linestyle="--", lw=1, label=plain(say("run to failure")))
    if math.isfinite(best.interval):
        label = plain(say("cheapest: {interval}", interval=rounded(best.interval)))
        ax.plot(best.interval, best.cost, "*", ms=15, color=COLORS[1], label=label)
    ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    format_ticks(ax.xaxis, StrMethodFormatter("{x:,g}"))
    ax.set_xlabel(time_label(say("Running time between services"), best.fleet))
    ax.set_ylabel(plain(measure_label("cost", best.fleet.time_unit)))
    set_title(ax, say("Cost against the service interval ({method})", method=best.method))
    ax.legend(edgecolor="none", fontsize="small")
    add_caveats(ax, best.notes)
    return ax
