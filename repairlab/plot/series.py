"""From a plot's arguments to series: the results that share a label, and so a look."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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
from .style import COLORS, GREY, LINESTYLES, MARKERS, add_caveats, finish, new_axes, plain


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


class Series(NamedTuple):
    label: Any
    results: list[Any]


@dataclass
class Entry:
    """One result on its Axes, with the `label`, the `place` and the look of its `series`."""

    result: Any
    ax: Axes
    label: Any
    series: list[Any]
    place: int
    color: str
    linestyle: Any
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.color, "linestyle": self.linestyle}

    @property
    def leads(self) -> bool:
        """Whether it stands for its series: the last result does, which is exact if any is."""
        return self.result is self.series[-1]

    @property
    def name(self) -> Any:
        if self.label is not None:
            return self.label
        return say("simulated") if is_simulated(self.result) else say("exact")

    def legend_text(self, detail: str = "") -> str | None:
        """A labelled series is in the legend once; a lone one is there for each of its results."""
        if self.label is not None and not self.leads:
            return None
        return plain(
            say("{name}: {detail}", name=self.name, detail=detail) if detail else self.name
        )

    def note_doubt(self, value: float) -> None:
        """Say under the plot if this is an Estimate whose interval cannot be trusted."""
        if note := getattr(value, "note", ""):
            add_caveats(self.ax, [say("{name}: {remark}.", name=self.name, remark=note)])

    def draw_shares(self, x: Any, shares: Any, label: str | None) -> None:
        """Shares of the runs as steps, in Wilson's 95% band, which keeps its width at 0%."""
        pull = 1.96**2 / self.result.runs
        half = np.sqrt(pull * shares * (1 - shares) + pull**2 / 4)
        low, high = ((shares + pull / 2 + side) / (1 + pull) for side in (-half, half))
        self.ax.fill_between(x, low, high, color=self.color, alpha=0.25, linewidth=0, step="post")
        width = 1.6 if self.leads else 0.6
        self.ax.step(x, shares, where="post", lw=width, label=label, **self.line)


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


def all_results(series: Sequence[Series]) -> list[Any]:
    return [result for one in series for result in one.results]


def begin(ax: Axes | None, series: Sequence[Series]) -> tuple[Axes, list[Entry]]:
    """The Axes to draw on, with the results' notes, and an entry for each result.

    Each series gets a look that is not yet on the Axes.
    """
    ax, entries = new_axes(ax), list[Entry]()
    add_caveats(ax, [note for result in all_results(series) for note in notes_of(result)])
    used = {to_hex(line.get_color()) for line in ax.lines}
    used |= {to_hex(patch.get_edgecolor()) for patch in ax.patches}
    first = next((index for index, color in enumerate(COLORS) if color not in used), 0)
    for place, (label, results) in enumerate(series):
        look = [each[(first + place) % len(each)] for each in (COLORS, LINESTYLES, MARKERS)]
        entries += [Entry(result, ax, label, results, place, *look) for result in results]
    return ax, entries


def conclude(ax: Axes, entries: Sequence[Entry], title: str, key: str, loc: Any = "best") -> Axes:
    """Add the legend and the title. `key` says how simulated and exact results are drawn."""
    both = len({is_simulated(one.result) for one in entries}) == 2
    labelled = any(one.label is not None for one in entries)
    legend = ax.legend(title=plain(key) if both and labelled else None, loc=loc, alignment="left")
    legend.get_frame().set_linewidth(0)
    legend.get_title().set(color=GREY, fontsize="small")
    return finish(ax, title, *{fleet_of(one.result) for one in entries})
