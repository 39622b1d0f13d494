"""One run, event by event."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .._support.language import say
from ..rules import Shifts
from ..site import Model, members
from .series import notes_of
from .spells import (
    FITTING,
    IN_REPAIR,
    IN_TRANSIT,
    WAITING,
    Spell,
    down_at_start,
    off_duty,
    on_duty,
    spells,
)
from .style import (
    COLORS,
    GREY,
    LINESTYLES,
    add_caveats,
    count_axis,
    finish,
    guide,
    new_axes,
    plain,
    time_axis,
)

_STATES: dict[int, tuple[str, str]] = {
    WAITING: (say("waiting"), "#f0c36b"),
    IN_REPAIR: (say("in repair"), COLORS[0]),
    IN_TRANSIT: (say("in transit"), COLORS[2]),
    FITTING: (say("being fitted"), COLORS[4]),
}
_SHORT: dict[str, Any] = {"color": COLORS[1], "linewidth": 0, "step": "post"}
_MOST_SHIFTS = 300  # more cannot be told apart
_MOST_LINES = 4  # with more fleets, one line counts them all
_MOST_NAMES = 20


def timeline(trace: pd.DataFrame, *, by_machine: bool = False, ax: Axes | None = None) -> Axes:
    """One run of simulate.trace: the number of machines down, with the crash marked.

    `by_machine=True` gives each machine a row instead, showing its waits, repairs, transits and
    fittings. Hours off duty are shaded.
    """
    if not isinstance(trace, pd.DataFrame) or "fleet" not in trace.attrs or "event" not in trace:
        raise TypeError(f"trace is a plain {type(trace).__name__}; pass what simulate.trace gives.")
    model, until = trace.attrs["fleet"], trace.attrs["until"]
    ax = new_axes(ax, (6.4, 3.4))
    add_caveats(ax, notes_of(trace))
    hours = _hours_to_show(ax, model, until)
    times = np.concatenate([[0], trace["time"], [until]])
    parts, short = _levels(trace)
    if by_machine:
        handles = _draw_machines(ax, trace, hours)
    else:
        handles = []
        _draw_counts(ax, trace, times, parts, short)
        if len(shared := set(hours.values())) == 1:
            _shade(ax, shared.pop(), until, (0, 1), transform=ax.get_xaxis_transform())
        elif any(hours.values()):
            add_caveats(ax, [say("The fleets have different hours, which by_machine=True shows.")])
    if model.spares and not short[0] and short.any():
        label = plain(say("crash at {time:.3g}", time=(crash := times[np.argmax(short > 0)])))
        ax.axvline(crash, ymax=0.86, color="black", linestyle=":", label=label)
    ax.set_xlim(0, until or 1)
    time_axis(ax.xaxis, say("Time"), model)
    handles += {x.get_label(): x for x in ax.get_legend_handles_labels()[0]}.values()
    if len(handles) > 3:  # room for the legend's further rows
        ax.set_ylim(top=ax.get_ylim()[1] * (1 + 0.13 * ((len(handles) - 1) // 3)))
    ax.legend(
        handles=handles,
        loc="upper right",
        ncols=3,
        edgecolor="none",
        framealpha=1,
        fontsize="small" if len(handles) > 3 else None,
    )
    return finish(ax, say("One run"), model)


def _levels(trace: pd.DataFrame) -> tuple[dict[Any, Any], Any]:
    """At time 0, after each row and at the end: the machines down, in each of a few fleets or
    else in all (under None), and the number of fleets that are short."""
    fleets, first = members(trace.attrs["fleet"]), down_at_start(trace)
    rows = trace.groupby("fleet").indices if "fleet" in trace else {"": range(len(trace))}
    apart, down = 1 < len(fleets) <= _MOST_LINES, trace["down"].to_numpy(int)
    steps = {name: np.zeros(len(trace) + 2, int) for name in (fleets if apart else [None])}
    short = np.zeros(len(trace) + 2, int)
    for name, fleet in fleets.items():
        own = np.array(rows.get(name, []), int)
        levels, places = np.append(first[name], down[own]), np.append(0, own + 1)
        steps[name if apart else None][places] += np.diff(levels, prepend=0)
        short[places] += np.diff(levels > fleet.spares, prepend=0)
    return {name: changes.cumsum() for name, changes in steps.items()}, short.cumsum()


def _hours_to_show(ax: Axes, model: Model, until: float) -> dict[str, Shifts | None]:
    hours = {name: fleet.shifts for name, fleet in members(model).items()}
    if any(
        x and x.share < 1 and len(x.on) * until / x.period > _MOST_SHIFTS for x in hours.values()
    ):
        add_caveats(ax, [say("The run has too many shifts to show the hours off duty.")])
        return dict.fromkeys(hours)
    return hours


def _shade(ax: Axes, shifts: Shifts | None, until: float, band: Any, **place: Any) -> None:
    if spans := [(start, end - start) for start, end in off_duty(shifts, 0, until)]:
        ax.broken_barh(
            spans, band, color="#ececec", lw=0, zorder=0, label=plain(say("off duty")), **place
        )


def _draw_counts(
    ax: Axes, trace: pd.DataFrame, times: Any, parts: dict[Any, Any], short: Any
) -> None:
    model = trace.attrs["fleet"]
    for place, (name, down) in enumerate(parts.items()):
        look: Any = {"color": COLORS[place], "ls": LINESTYLES[place], "lw": 1.4}
        ax.step(times, down, where="post", label=None if name is None else plain(name), **look)
    highest, label = max(down.max() for down in parts.values()), plain(say("short-handed"))
    if len(members(model)) == 1:
        spares, highest = model.spares, max(highest, model.spares + 1)
        ax.fill_between(
            times, np.maximum(parts[None], spares), spares, label=label, alpha=0.3, **_SHORT
        )
        guide(ax.axhline, spares, say("shelf empty"))
    else:
        ax.fill_between(times, highest * (short > 0), label=label, alpha=0.15, **_SHORT)
    on_the_way = spells(trace) if "filled" in trace else []  # only rules add that column
    for state in (IN_TRANSIT, FITTING):
        if edges := sorted(
            edge for x in on_the_way if x.state == state for edge in ((x.start, 1), (x.end, -1))
        ):
            (name, color), (when, steps) = _STATES[state], zip(*edges, strict=True)
            counts = np.cumsum(steps)
            highest = max(highest, counts.max())
            ax.fill_between(
                when, counts, step="post", color=color, alpha=0.45, lw=0, label=plain(name)
            )
    _rows_axis(ax, say("Machines down"), highest, (-0.1, 1.25 * max(highest, 1)))


def _draw_machines(ax: Axes, trace: pd.DataFrame, hours: dict[str, Shifts | None]) -> list[Any]:
    model, until = trace.attrs["fleet"], trace.attrs["until"]
    fleets = members(model)
    edges = np.cumsum([0, *(fleet.machines for fleet in fleets.values())])
    lowest = dict(zip(fleets, edges, strict=False))
    drawn = [part for spell in spells(trace) for part in _paused(spell, hours[spell.machine[0]])]
    handles = []
    for state, (name, color) in _STATES.items():
        lines = [
            (lowest[x.machine[0]] + x.machine[1], x.start, x.end) for x in drawn if x.state == state
        ]
        if lines or state in (WAITING, IN_REPAIR):
            width = np.clip(100 / model.machines, 0.5, 9)
            ax.hlines(*np.reshape(lines, (-1, 3)).T, color=color, linewidth=width)
            handles.append(Patch(color=color, label=plain(name)))
    for name, fleet in fleets.items():
        _shade(ax, hours[name], until, (lowest[name] - 0.5, fleet.machines))
    _rows_axis(ax, say("Machine"), model.machines - 1, (-0.6, 1.2 * model.machines))
    if 1 < len(fleets) <= _MOST_NAMES:
        ax.set_yticks((edges[:-1] + edges[1:] - 1) / 2, [plain(name, 16) for name in fleets])
        ax.set_yticks(edges - 0.5, minor=True)
        ax.grid(axis="y", which="major", visible=False)
        ax.grid(axis="y", which="minor", color=GREY, linewidth=0.7)
    return handles


def _paused(spell: Spell, shifts: Shifts | None) -> list[Spell]:
    """A repair as its parts on duty, and the waits between them."""
    if spell.state != IN_REPAIR:
        return [spell]
    parts = ((IN_REPAIR, on_duty), (WAITING, off_duty))
    return [
        Spell(spell.machine, state, *x) for state, cut in parts for x in cut(shifts, *spell[2:])
    ]


def _rows_axis(ax: Axes, name: str, highest: int, limits: tuple[float, float]) -> None:
    ax.set_ylim(limits)
    count_axis(ax.yaxis, name)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= highest])
