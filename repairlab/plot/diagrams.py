"""Pictures of the model itself: a fleet, a site, and a fleet's Markov chain."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch

from .._support.language import current_language, joined, say
from ..fleet import (
    Fleet,
    age_left,
    failure_modes,
    pooled_mode,
    rules_in_force,
    shelf_life,
    shelf_rate,
)
from ..rules import Shifts
from ..site import Model, Site, check_model, members
from .labels import brief, cut, fleet_label, rules_label
from .style import COLORS, GREY, new_axes, plain

_MOST_ICONS, _MOST_STATES, _MOST_FLEETS, _MOST_MODES = 24, 7, 5, 3
_WORK, _SHOP, _SHELF, _ON_THE_WAY = *COLORS[:3], COLORS[4]
_LINE = 0.23  # the height of a line of small text


def fleet_diagram(fleet: Model, *, ax: Axes | None = None) -> Axes:
    """How machines circulate: from work to the workshop, to the shelf, and back to work.

    Each rule in force has its place on the way. A site gets a row for each of its fleets.
    """
    if isinstance(fleet := check_model(fleet), Site):
        return _site_diagram(fleet, ax)
    rules = rules_in_force(fleet)
    lives, repairs = (plain(joined("\n", x(fleet)), 46) for x in (_lives, _repairs))
    lines = 1 + max(text.count("\n") for text in (lives, repairs))
    title = say("The fleet: {counts}", counts=fleet_label(fleet))
    ax = _canvas(ax, 10, max(5.6, 5.1 + _LINE * lines), title)
    stock = say("Hot spares, running") if "standby" in rules else say("Shelf of spares")
    work = _station(ax, 2, 4.1, say("Working"), fleet.working, _WORK)
    shop = _station(ax, 8, 4.1, say("Workshop"), fleet.repairers, _SHOP)
    shelf = _station(ax, 5, 1.0, stock, fleet.spares, _SHELF)
    for x, text in ((2, lives), (8, repairs)):
        ax.text(x, 5.05, text, ha="center", va="bottom", size=8, color=GREY)
    _arrow(ax, (2, 4.1), (8, 4.1), patchA=work, patchB=shop)
    _write(ax, 5, 4.4, say("fails"))
    if fleet.shocks and "shocks" in rules:
        _arrow(ax, (2, 3.75), (8, 3.75), patchA=work, patchB=shop, color=_SHOP, linewidth=2)
        shocks = say(
            "shocks: mean gap {gap:.3g},\neach hits {share:.3g}%",
            gap=fleet.shocks.mean,
            share=100 * fleet.shocks.chance,
        )
        _write(ax, 5, 3.62, shocks, va="top", size=8, color=_SHOP)

    if "transit" in rules:
        road = _stage(ax, 8.7, say("In transit"), fleet.transit)
        _arrow(ax, (8.3, 4.1), (8.3, 1), patchA=shop, patchB=road)
        _arrow(ax, (8.7, 1), (5, 1), patchA=road, patchB=shelf)
    else:
        _arrow(ax, (8.4, 4.1), (5, 0.9), -0.4, patchA=shop, patchB=shelf)
    if "swap" in rules:
        bench = _stage(ax, 1.3, say("Being fitted"), fleet.swap)
        _arrow(ax, (5, 1), (1.3, 1), patchA=shelf, patchB=bench)
        _arrow(ax, (1.7, 1), (1.7, 4.1), patchA=bench, patchB=work)
    else:
        _arrow(ax, (5, 0.9), (1.6, 4.1), -0.4, patchA=shelf, patchB=work)
    aged = "age_kept" in rules or "renews" in rules
    repaired = say("repaired,\nnot as new") if aged else say("repaired,\nas new")
    _write(ax, *((8.4, 2.5) if "transit" in rules else (8.2, 1.7)), repaired, ha="left")
    replaces = say("replaces a\nfailed one")
    _write(ax, *((1.6, 2.5) if "swap" in rules else (1.8, 1.7)), replaces, ha="right")
    if losses := _shelf_losses(fleet):
        _arrow(ax, (5.4, 1), (8, 4.1), patchA=shelf, patchB=shop, linestyle="--")
        _write(ax, 6.2, 2.45, joined("\n", losses), ha="right", size=8)
    return ax


def _lives(fleet: Fleet) -> list[str]:
    if history := fleet.history:
        logged = say(
            "as logged: {count:,} failures, in stretches of {stretch:.4g}",
            count=history.failed.size,
            stretch=history.stretch,
        )
        paced = [say("at {pace:.3g} times the rate", pace=history.pace)]
        return [logged, *paced * (history.pace != 1)]
    return _by_mode(fleet, [brief(mode.life, 42) for mode in failure_modes(fleet).values()])


def _repairs(fleet: Fleet) -> list[str]:
    if not fleet.repairers:
        return []
    rules, texts = rules_in_force(fleet), []
    for mode in failure_modes(fleet).values():
        parts = [brief(mode.repair, 42)]
        if fleet.history and not fleet.repair:
            parts = [say("as logged: mean {mean:.4g}", mean=mode.repair.expectation)]
        if (kept := age_left(fleet, mode)) and "age_kept" in rules:
            parts.append(say("keeps {share:.3g}% of the age", share=100 * kept))
        if mode.renews == "mode" and "renews" in rules:
            parts.append(say("this mode only"))
        texts.append(joined(", ", parts))
    lines = _by_mode(fleet, texts)
    if fleet.shocks and fleet.shocks.repair and "shocks" in rules:
        lines.append(say("after a shock: {repair}", repair=brief(fleet.shocks.repair, 42)))
    if fleet.shifts and "shifts" in rules:
        lines.append(_hours(fleet.shifts))
    return lines


def _by_mode(fleet: Fleet, texts: Sequence[str]) -> list[str]:
    names = list(failure_modes(fleet))
    lines: list[str] = [joined(": ", pair) for pair in zip(names, texts, strict=True)]
    if len(lines) > _MOST_MODES:
        return [*lines[: _MOST_MODES - 1], "…"]
    return lines if len(lines) > 1 else list(texts)


def _hours(shifts: Shifts) -> str:
    if len(shifts.on) > 1:
        share = 100 * shifts.share
        return say("on duty {share:.3g}% of every {period:.4g}", share=share, period=shifts.period)
    (start, end), period = shifts.on[0], shifts.period
    return say(
        "on duty {start:.4g}–{end:.4g} of every {period:.4g}", start=start, end=end, period=period
    )


def _shelf_losses(fleet: Fleet) -> list[str]:
    """The ways from the shelf straight to the workshop."""
    rules, losses = rules_in_force(fleet), list[str]()
    if "standby" in rules:
        losses.append(say("fail like the rest"))
    elif life := shelf_life(fleet):
        losses.append(say("fails on the shelf: mean life {mean:.4g}", mean=life.expectation))
    if "spare_starts" in rules:
        losses.append(say("{share:.3g}% fail to start", share=100 * (1 - fleet.spare_starts)))
    return losses


def _site_diagram(site: Site, ax: Axes | None) -> Axes:
    names = list(site.priority or site.fleets)
    shown, pitch = names[:_MOST_FLEETS], 2.7
    more = len(names) - len(shown)
    top = pitch * len(shown) + 0.5 * bool(more)
    ax = _canvas(ax, 12, top, say("The site: {counts}", counts=fleet_label(site)))
    rows = [top - 0.95 - pitch * place for place in range(len(shown))]
    if site.repairers is not None:
        middle, height = (rows[0] + rows[-1]) / 2, rows[0] - rows[-1] + 1.5
        _station(ax, 10.3, middle, say("Shared crew"), site.repairers, _SHOP, height)
        order = say("in order of priority") if site.priority else say("first come, first served")
        lines: list[str] = [order, *[say("urgent work interrupts")] * site.preempt]
        if (shifts := site.crewed[names[0]].shifts) and shifts.share < 1:
            lines.append(_hours(shifts))
        below = middle - 0.85 if len(rows) > 1 else rows[0] - 1.4
        _write(ax, 10.3, below, joined("\n", lines), 28, va="top", size=8, color=GREY)
    for rank, (name, y) in enumerate(zip(shown, rows, strict=True), 1):
        fleet = site.crewed[name]
        _station(ax, 1.7, y, say("Spares"), fleet.spares, _SHELF)
        _station(ax, 5.6, y, cut(name, 16), fleet.working, _WORK)
        if site.repairers is None:
            _station(ax, 10.3, y, say("Own crew"), fleet.repairers, _SHOP)
        _arrow(ax, (3.3, y), (4, y))
        _arrow(ax, (7.2, y), (8.7, y))
        _write(ax, 7.95, y + 0.25, say("fails"), size=8)
        if site.priority:
            _write(ax, 7.95, y - 0.25, say("rank {rank}", rank=rank), size=8)
        ax.plot([8.7, 8, 8, 1.7], [y - 0.6, y - 0.6, y - 1.2, y - 1.2], c=GREY, lw=1)
        _arrow(ax, (1.7, y - 1.2), (1.7, y - 0.82), shrinkA=0, shrinkB=0, mutation_scale=10)
        _write(ax, 0.1, y - 1.28, _summary(fleet), 80, ha="left", va="top", size=7, color=GREY)
    if more:
        _write(ax, 4, 0.15, say("Fleets not drawn: {more:,}", more=more), color=GREY)
    return ax


def _summary(fleet: Fleet) -> str:
    """A fleet's durations and rules, in a line."""
    modes = failure_modes(fleet)
    parts: list[str] = [say("{count:,} failure modes", count=len(modes))]
    if len(modes) == 1:
        (mode,) = modes.values()
        parts = [say("mean life {mean:.4g}", mean=mode.life.expectation)]
        if fleet.repairers:
            parts.append(say("mean repair {mean:.4g}", mean=mode.repair.expectation))
    if shelf_life(fleet):
        parts.append(say("spares fail on the shelf"))
    return joined(", ", filter(None, [*parts, rules_label(fleet)]))


def chain_diagram(fleet: Model, *, ax: Axes | None = None) -> Axes:
    """The Markov chain of an exponential fleet up to the crash, with the rate of each move."""
    fleet, *others = members(check_model(fleet)).values()
    if others:
        raise ValueError(
            "fleet is a Site, whose state is more than one number down; "
            "pass one of its .fleets, or draw fleet_diagram."
        )
    if rules := [rule for rule in rules_in_force(fleet) if rule != "standby"]:
        raise ValueError(
            f"chain_diagram cannot show {' or '.join(f'{rule}=' for rule in rules)}, as it draws "
            "only chains that step up and down by one machine at steady rates; draw fleet_diagram."
        )
    pooled, decay = pooled_mode(fleet), shelf_rate(fleet)
    if pooled is None or decay is None or not (repair_rate := pooled[1].constant_hazard):
        raise ValueError(
            "fleet has a life or a repair that is not exponential, so the number down is no "
            "Markov chain; pass an exponential fleet, or draw fleet_diagram."
        )
    crash = fleet.spares + 1
    whole = crash < _MOST_STATES
    states = list(range(crash + 1)) if whole else [0, 1, 2, None, crash - 2, crash - 1, crash]
    title = say("Markov chain of machines down")
    if fleet.time_unit:
        title = say("Markov chain of machines down (rates in 1 / {unit})", unit=fleet.time_unit)
    ax = _canvas(ax, 2 * len(states), 2.2, title)
    size = 10 if len(states) < 6 else 8
    for place, down in enumerate(states):
        x, color = 2 * place + 1, COLORS[down == crash]
        if down is None:
            _write(ax, x, 1, "⋯", size=14)
            continue
        rim = 3 if down == crash else 1.2
        ax.add_patch(Circle((x, 1), 0.42, fc=to_rgba(color, 0.15), ec=color, lw=rim))
        _write(ax, x, 1, say("{down}\ncrash", down=down) if down == crash else str(down), size=size)
        if down < crash:
            rate = fleet.working * pooled[0] + (fleet.spares - down) * decay
            _arrow(ax, (x + 0.36, 1.27), (x + 1.64, 1.27), -0.35)
            _write(ax, x + 1, 1.58, say("fail\n{rate:.4g}", rate=rate), va="bottom", size=size)
        if 0 < down < crash and fleet.repairers:
            rate = min(down, fleet.repairers) * repair_rate
            _arrow(ax, (x - 0.36, 0.73), (x - 1.64, 0.73), -0.35)
            _write(ax, x - 1, 0.42, say("{rate:.4g}\nrepair", rate=rate), va="top", size=size)
    return ax


def _canvas(ax: Axes | None, width: float, height: float, title: str) -> Axes:
    ax = new_axes(ax, (6.4, 6.4 * height / width + 0.45))
    ax.set(xlim=(0, width), ylim=(-0.1, height), aspect="equal", title=plain(title, 72))
    ax.set_axis_off()
    return ax


def _write(ax: Axes, x: float, y: float, text: str, width: int | None = None, **look: Any) -> None:
    look = {"ha": "center", "va": "center"} | look
    ax.text(x, y, plain(text, width), **look)


def _box(ax: Axes, x: float, y: float, width: float, height: float, color: str) -> Any:
    corner, fill = (x - width / 2, y - height / 2), to_rgba(color, 0.1)
    return ax.add_patch(FancyBboxPatch(corner, width, height, "round,pad=0.1", fc=fill, ec=color))


def _station(
    ax: Axes, x: float, y: float, name: str, count: int, color: str, height: float = 1.5
) -> Any:
    """A box with an icon for each machine or repairer in it, or else their number."""
    _write(ax, x, y + 0.5, name, weight="bold")
    if 0 < count <= _MOST_ICONS:
        rows = -(-count // 8)
        across = -(-count // rows)
        row, column = np.divmod(np.arange(count), across)
        xs, ys = x + 0.36 * (column - (across - 1) / 2), y - 0.25 - 0.33 * (row - (rows - 1) / 2)
        ax.plot(xs, ys, "o" if color == _SHOP else "s", color=color, markersize=9)
    else:
        _write(ax, x, y - 0.25, say("{count:,}", count=count), size=14, color=color)
    return _box(ax, x, y, 3, height, color)


def _stage(ax: Axes, x: float, name: str, duration: Any) -> Any:
    """A box for a stage that takes time, but no repairer."""
    _write(ax, x, 1.3, name, weight="bold")
    width, size = (22, 8) if current_language() == "en" else (25, 7)
    _write(ax, x, 0.8, brief(duration, 42), width, size=size, color=GREY)
    return _box(ax, x, 1, 2.3, 1.1, _ON_THE_WAY)


def _arrow(ax: Axes, start: Any, end: Any, bend: float = 0, **look: Any) -> None:
    usual: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 14, "color": GREY}
    ax.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", **usual | look))
