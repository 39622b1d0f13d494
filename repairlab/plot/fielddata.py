"""Plots of a fit to durations, and of a log beside its model."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._support.checks import shown
from .style import COLORS, GREY, LINESTYLES, new_axes, percent_axis, plain

if TYPE_CHECKING:
    from ..fielddata import Fit, ModelCheck

_MOST_STEPS = 2_000  # more cannot be seen, and would swell a PDF


def fits(fit: "Fit", *, ax: Axes | None = None) -> Axes:
    """Each fitted family's survival curve over the Kaplan–Meier estimate from the data."""
    from ..fielddata import Fit

    if not isinstance(fit, Fit):
        raise TypeError(f"fit={shown(fit)} is no fit; pass the result of rl.fit.")
    ax, observed = new_axes(ax), fit.kaplan_meier
    observed = observed.iloc[np.unique(np.linspace(0, observed.size - 1, _MOST_STEPS).astype(int))]
    ax.step(
        observed.index,
        observed,
        where="post",
        color="#b0b0b0",
        linewidth=3.5,
        label="data (Kaplan–Meier)",
    )
    times = observed.index[-1] * np.linspace(0, 1, 400) ** 2
    for i, (family, fitted) in enumerate(fit.distributions.items()):
        behind = f"ΔAIC {fit.table.loc[family, 'delta_aic']:.1f}" if i else "best"
        name = family.replace("weibull", "Weibull")
        style = {"color": COLORS[i], "linestyle": LINESTYLES[i], "linewidth": 1.4}
        ax.plot(times, fitted.sf(times), label=f"{name} ({behind})", **style)
    # Under heavy censoring the curves never leave the top of a full scale.
    ax.set_ylim(max(2 * observed.iloc[-1] - 1, 0), 1 + (1 - observed.iloc[-1]) / 50)
    ax.set_xlim(0, times[-1])
    percent_axis(ax.yaxis)
    ax.set_xlabel(f"Duration ({plain(fit.unit or 'time units')})")
    ax.set_ylabel("Share that lasts longer")
    ax.set_title(f"Fits to {fit.failures:,} observed and {fit.censored:,} censored durations")
    ax.legend(frameon=False)
    return ax


def model_check(check: "ModelCheck", *, ax: Axes | None = None) -> Axes:
    """The share of time at each number of machines down: in the log, and by its model."""
    from ..fielddata import ModelCheck

    if not isinstance(check, ModelCheck):
        raise TypeError(f"check={shown(check)} is no model check; pass the result of log.check().")
    ax, table = new_axes(ax), check.table
    visible = table.index[(table["log"] > 0) | (table["model"] > table["model"].max() / 1000)]
    table = table.loc[visible[0] : visible[-1]]
    edges = np.append(table.index, table.index[-1] + 1) - 0.5
    ax.stairs(table["log"], edges, fill=True, color=COLORS[0], alpha=0.45, label="log")
    marker = "o" if len(table) <= 60 else ""
    ax.plot(
        table.index, table["model"], color=COLORS[1], marker=marker, markersize=4, label="model"
    )
    if check.spares <= table.index[-1]:
        ax.axvline(
            check.spares + 0.5,
            ymax=0.7,  # below the legend
            color=GREY,
            linestyle="--",
            linewidth=1,
            label=":\n".join(check._covered),
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    percent_axis(ax.yaxis)
    ax.set_ylim(0, 1.3 * table[["log", "model"]].max().max())
    ax.set_xlabel("Machines down")
    ax.set_ylabel("Share of time")
    ax.set_title(f"Machines down in the log and in its model (check {check._outcome})")
    ax.legend(loc="upper right", facecolor="white", edgecolor="none", framealpha=1)
    return ax
