"""From a plot's arguments to series: the results that share a label, and so a look."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from .._support.checks import shown
from ..fleet import Fleet
from ..results import RareCrash, SimulatedCrash, SimulatedLongRun
from .style import COLORS, GREY, LINESTYLES, MARKERS, fleet_label, new_axes, plain


def fleet_of(result: Any) -> Fleet | None:
    return result.attrs.get("fleet") if isinstance(result, pd.DataFrame) else result.fleet


def is_simulated(result: Any) -> bool:
    if isinstance(result, pd.DataFrame):
        return "availability_stderr" in result
    return isinstance(result, SimulatedCrash | SimulatedLongRun | RareCrash)


@dataclass
class Series:
    label: Any
    results: list[Any]
    color: str = COLORS[0]
    linestyle: Any = LINESTYLES[0]
    marker: str = MARKERS[0]

    def legend_text(self, result: Any, detail: str = "") -> str | None:
        """A labelled series gets one entry, on its last result; a lone one gets one for each."""
        if self.label is None:
            return ("simulated" if is_simulated(result) else "exact") + plain(detail)
        return plain(f"{self.label}{detail}") if result is self.results[-1] else None


def _labelled(given: Any, label: Any = None) -> Iterator[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        for key, value in given.items():
            yield from _labelled(value, key)
    elif isinstance(given, list | tuple):
        for value in given:
            yield from _labelled(value, label)
    else:
        yield label, given


def gather(results: Any, kinds: Any, source: str, *, by_fleet: bool = True) -> list[Series]:
    """Series in the order given, each with its simulated results before its exact ones.

    Results without a label are told apart by their fleets. `source` names the calls that
    return the right `kinds`.
    """
    pairs = list(_labelled(results))
    wrong = [result for _, result in pairs if not isinstance(result, kinds)]
    if wrong or not pairs:
        got = f"a {type(wrong[0]).__name__}" if wrong else "nothing"
        raise TypeError(f"results holds {got}; pass results of {source}, or dicts of them.")
    fleets = list(dict.fromkeys(fleet_of(result) for label, result in pairs if label is None))
    names = [fleet_label(fleet) if fleet else "fleet" for fleet in fleets]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    groups: dict[Any, list[Any]] = {}
    for label, result in pairs:
        if label is None and by_fleet and len(fleets) > 1:
            label = names[fleets.index(fleet_of(result))]
        groups.setdefault(label, []).append(result)
    units = {fleet.time_unit for _, result in pairs if (fleet := fleet_of(result))} - {None}
    if len(units) > 1:
        mixed = " and ".join(sorted(map(shown, units)))
        raise ValueError(f"results mix the time units {mixed}; pass fleets that share one.")
    return [
        Series(label, sorted(group, key=is_simulated, reverse=True))
        for label, group in groups.items()
    ]


def styled_axes(ax: Axes | None, series: Sequence[Series]) -> Axes:
    """The Axes to draw on. Each series gets a look that is not on it yet."""
    ax = new_axes(ax)
    used = {to_hex(line.get_color()) for line in ax.lines}
    used |= {to_hex(patch.get_edgecolor()) for patch in ax.patches}
    first = next((index for index, color in enumerate(COLORS) if color not in used), 0)
    for index, one in enumerate(series, first):
        one.color = COLORS[index % len(COLORS)]
        one.linestyle = LINESTYLES[index % len(LINESTYLES)]
        one.marker = MARKERS[index % len(MARKERS)]
    return ax


def all_results(series: Sequence[Series]) -> list[Any]:
    return [result for one in series for result in one.results]


def finish(ax: Axes, series: Sequence[Series], title: str, key: str, loc: Any = "best") -> Axes:
    """Add the title and the legend. `key` says how simulated and exact results are drawn."""
    results = all_results(series)
    fleet, *others = {fleet_of(result) for result in results}
    ax.set_title(f"{title}: {fleet_label(fleet)}" if fleet and not others else title)
    both = len({is_simulated(result) for result in results}) == 2
    labelled = any(one.label is not None for one in series)
    legend = ax.legend(title=key if both and labelled else None, loc=loc, alignment="left")
    legend.get_frame().set_linewidth(0)
    legend.get_title().set(color=GREY, fontsize="small")
    return ax
