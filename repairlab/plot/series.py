"""From a plot's arguments to series: the results that share a label, and so a look."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from .._support.checks import shown
from .._support.language import say
from .._support.units import seconds_in
from ..caveats import caveats
from ..results import RareCrash, SimulatedCrash, SimulatedInterval, SimulatedLongRun
from ..site import Model
from .labels import distinct_labels
from .style import COLORS, GREY, LINESTYLES, MARKERS, add_caveats, new_axes, plain, set_title


def fleet_of(result: Any) -> Model | None:
    return result.attrs.get("fleet") if isinstance(result, pd.DataFrame) else result.fleet


def is_simulated(result: Any) -> bool:
    if isinstance(result, pd.DataFrame):
        return "availability_stderr" in result
    return isinstance(result, SimulatedCrash | SimulatedLongRun | SimulatedInterval | RareCrash)


def notes_of(result: Any) -> Sequence[str]:
    """A result's notes. A table's are in its attrs, or come with its fleet."""
    if not isinstance(result, pd.DataFrame):
        return result.notes
    fleet = fleet_of(result)
    return [*result.attrs.get("notes", ()), *(caveats(fleet) if fleet else ())]


def doubt_about(value: Any, name: str) -> str:
    """The note on an Estimate whose interval cannot be trusted; for any other value, nothing."""
    note = getattr(value, "note", "")
    return note and say("{name}: {remark}.", name=name, remark=note)


@dataclass
class Series:
    label: Any
    results: list[Any]
    color: str = COLORS[0]
    linestyle: Any = LINESTYLES[0]
    marker: str = MARKERS[0]

    def legend_text(self, result: Any, detail: str = "") -> str | None:
        """A labelled series gets one entry, on its last result; a lone one gets one for each."""
        if self.label is not None and result is not self.results[-1]:
            return None
        name = self.name_of(result)
        return plain(say("{name}: {detail}", name=name, detail=detail) if detail else name)

    def name_of(self, result: Any) -> Any:
        if self.label is not None:
            return self.label
        return say("simulated") if is_simulated(result) else say("exact")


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
    labels = iter(distinct_labels([fleet for fleet in fleets if fleet]))
    names = [next(labels) if fleet else say("fleet") for fleet in fleets]
    if len(set(names)) < len(names):
        names = [say("{name} ({n})", name=name, n=n) for n, name in enumerate(names, 1)]
    groups: dict[Any, list[Any]] = {}
    for label, result in pairs:
        if label is None and by_fleet and len(fleets) > 1:
            label = names[fleets.index(fleet_of(result))]
        groups.setdefault(label, []).append(result)
    units = {fleet.time_unit for _, result in pairs if (fleet := fleet_of(result))} - {None}
    if len({seconds_in(unit) or unit for unit in units}) > 1:
        mixed = " and ".join(sorted(map(shown, units)))
        raise ValueError(f"results mix the time units {mixed}; pass fleets that share one.")
    return [
        Series(label, sorted(group, key=is_simulated, reverse=True))
        for label, group in groups.items()
    ]


def styled_axes(ax: Axes | None, series: Sequence[Series]) -> Axes:
    """The Axes to draw on, with the results' notes. Each series gets a look not yet on it."""
    ax = new_axes(ax)
    add_caveats(ax, [note for result in all_results(series) for note in notes_of(result)])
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


def draw_shares(ax: Axes, one: Series, sample: Any, x: Any, shares: Any, label: str | None) -> None:
    """Shares of a sample's runs as steps, in Wilson's 95% band, which keeps its width at 0%."""
    pull = 1.96**2 / sample.runs
    half = np.sqrt(pull * shares * (1 - shares) + pull**2 / 4)
    low, high = ((shares + pull / 2 + side) / (1 + pull) for side in (-half, half))
    ax.fill_between(x, low, high, color=one.color, alpha=0.25, linewidth=0, step="post")
    width = 1.6 if sample is one.results[-1] else 0.6
    ax.step(x, shares, where="post", color=one.color, ls=one.linestyle, lw=width, label=label)


def finish(ax: Axes, series: Sequence[Series], title: str, key: str, loc: Any = "best") -> Axes:
    """Add the title and the legend. `key` says how simulated and exact results are drawn."""
    results = all_results(series)
    set_title(ax, title, *{fleet_of(result) for result in results})
    both = len({is_simulated(result) for result in results}) == 2
    labelled = any(one.label is not None for one in series)
    legend = ax.legend(
        title=plain(key) if key and both and labelled else None, loc=loc, alignment="left"
    )
    legend.get_frame().set_linewidth(0)
    legend.get_title().set(color=GREY, fontsize="small")
    return ax
