"""The look that all plots share. It is set on each Axes, never globally."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from .._support.checks import shown
from ..fleet import Fleet
from ..site import Model

# Okabe and Ito's palette for colour-blind eyes. Line styles and markers tell series apart in grey.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")
LINESTYLES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (9, 2)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#555555"


def new_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """The given Axes, or else a new pyplot figure's, with a light grid and an open frame."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax={shown(ax)} is not an Axes; pass one matplotlib Axes, or None.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e4e4e4", linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def plain(text: object) -> str:
    """Users' text as matplotlib must be given it: no mathtext, and no hiding from the legend."""
    escaped = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def time_label(what: str, fleet: Model | None) -> str:
    """An axis label with the fleet's unit of time."""
    return f"{what} ({plain((fleet and fleet.time_unit) or 'time units')})"


def fleet_label(fleet: Fleet) -> str:
    spares = f"{fleet.spares:,} spare{'s' * (fleet.spares != 1)}"
    repairers = f"{fleet.repairers:,} repairer{'s' * (fleet.repairers != 1)}"
    return f"{fleet.working:,} working, {spares}, {repairers}"


def percent_axis(axis: Any) -> None:
    """Label an axis of fractions in percent, with all the digits that its ticks need."""
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.12g}%"))
