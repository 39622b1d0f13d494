"""Plots of a fit to durations, and of a log beside its model."""

import numpy as np
from matplotlib.axes import Axes

from .._support.checks import shown
from .._support.language import joined, say
from .._support.terms import FAMILIES
from ..fielddata import Fit, ModelCheck
from .style import (
    COLORS,
    GREY,
    LINESTYLES,
    add_caveats,
    count_axis,
    new_axes,
    percent_axis,
    plain,
    set_title,
)

_MOST_STEPS = 2_000  # more cannot be seen, and would swell a PDF
_MOST_DOTS = 60


def fits(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Each fitted family's survival curve over the Kaplan–Meier estimate from the data."""
    if not isinstance(fit, Fit):
        raise TypeError(f"fit={shown(fit)} is no fit; pass the result of rl.fit.")
    ax, observed, start = new_axes(ax), fit.kaplan_meier, fit.first_entry
    observed = observed.iloc[np.unique(np.linspace(0, observed.size - 1, _MOST_STEPS).astype(int))]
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
        style = {"color": COLORS[i], "linestyle": LINESTYLES[i], "linewidth": 1.4}
        ax.plot(times, fitted.sf(times) / max(fitted.sf(start), 1e-300), label=label, **style)
    # Under heavy censoring the curves never leave the top of a full scale.
    ax.set_ylim(max(2 * observed.iloc[-1] - 1, 0), 1 + (1 - observed.iloc[-1]) / 50)
    ax.set_xlim(0, times[-1])
    percent_axis(ax.yaxis)
    ax.set_xlabel(plain(say("Duration ({unit})", unit=fit.unit or say("time units"))))
    of_those = say("Share that lasts longer, of those that reach {start:.4g}", start=start)
    ax.set_ylabel(plain(of_those if start else say("Share that lasts longer"), 40))
    set_title(
        ax,
        say(
            "Fits to {failures:,} observed and {censored:,} censored durations",
            failures=fit.failures,
            censored=fit.censored,
        ),
    )
    ax.legend(frameon=False)
    add_caveats(ax, fit.notes)
    return ax


def model_check(check: ModelCheck, *, ax: Axes | None = None) -> Axes:
    """The share of time at each number of machines down: in the log, and by its model."""
    if not isinstance(check, ModelCheck):
        raise TypeError(f"check={shown(check)} is no model check; pass the result of log.check().")
    ax, table = new_axes(ax), check.table
    visible = table.index[(table["log"] > 0) | (table["model"] > table["model"].max() / 1000)]
    table = table.loc[visible[0] : visible[-1]]
    edges = np.append(table.index, table.index[-1] + 1) - 0.5
    ax.stairs(table["log"], edges, fill=True, color=COLORS[0], alpha=0.45, label=plain(say("log")))
    marker = "o" if len(table) <= 60 else ""
    ax.plot(
        table.index,
        table["model"],
        color=COLORS[1],
        marker=marker,
        markersize=4,
        label=plain(say("model")),
    )
    if check.spares <= table.index[-1]:
        ax.axvline(
            check.spares + 0.5,
            ymax=0.7,  # below the legend
            color=GREY,
            linestyle="--",
            linewidth=1,
            label=plain(joined(":\n", check._covered)),
        )
    percent_axis(ax.yaxis)
    ax.set_ylim(0, 1.3 * table[["log", "model"]].max().max())
    count_axis(ax.xaxis, say("Machines down"))
    ax.set_ylabel(plain(say("Share of time")))
    title = say(
        "Machines down in the log and in its model (check {outcome})", outcome=check._outcome
    )
    set_title(ax, title)
    ax.legend(loc="upper right", facecolor="white", edgecolor="none", framealpha=1)
    return ax
