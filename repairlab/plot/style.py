"""The look that all plots share. It is set on each Axes, never globally."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import (
    Formatter,
    FuncFormatter,
    MaxNLocator,
    ScalarFormatter,
    StrMethodFormatter,
)

from .._support.checks import shown
from .._support.language import Digits, current_language, joined, language, local, say
from ..measures import DURATIONS
from ..site import Model
from .labels import IN_PERCENT, MEASURE_NAMES, fleet_label, rules_label

# Okabe and Ito's palette for colour-blind eyes. Line styles and markers tell series apart in grey.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")
LINESTYLES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (9, 2)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#555555"
_CAVEATS = "caveats"  # the gid of the text under a plot
_MOST_CAVEATS = 4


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
    for axis in (ax.xaxis, ax.yaxis):
        if type(usual := axis.get_major_formatter()) is ScalarFormatter:
            format_ticks(axis, usual)
    return ax


def format_ticks(axis: Any, english: Formatter, which: str = "major") -> None:
    """Write ticks as `english` does, with the decimal mark of the language now in force."""
    set_formatter = getattr(axis, f"set_{which}_formatter")
    set_formatter(english)
    if (code := current_language()) != "en":
        set_formatter(_LocalTicks(english, code))


class _LocalTicks(Formatter):
    """It keeps its language, as ticks are written only when the figure is shown or exported."""

    def __init__(self, english: Formatter, code: str) -> None:
        self._english, self._code = english, code

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._local(self._english(x, pos))

    def set_locs(self, locs: Any) -> None:
        self._english.set_locs(locs)

    def get_offset(self) -> str:
        return self._local(self._english.get_offset())

    def _local(self, text: str) -> str:
        with language(self._code):
            text = local(Digits(text))
        return text.replace(",", "{,}") if "$" in text else text  # or mathtext adds a space


def plain(text: object, width: int | None = None) -> str:
    """Any text as matplotlib must be given it, once: in the language in force, with no mathtext,
    not hidden from the legend, and in lines of at most `width` characters."""
    words = local(text if isinstance(text, str) else joined("", [text]))
    if width:
        words = "\n".join(textwrap.fill(line, width) for line in words.splitlines())
    escaped = words.replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def guide(line: Callable[..., Any], place: float, name: str, **look: Any) -> None:
    """A dashed line to read the rest against. `line` is an Axes' axhline or axvline."""
    line(place, color=GREY, linestyle="--", linewidth=1, label=plain(name), **look)


def finish(ax: Axes, title: str, *models: Model | None, notes: Sequence[str] = ()) -> Axes:
    """Add the notes, and a title with the counts of a lone model and the rules that all have."""
    if notes:
        add_caveats(ax, notes)
    if len(models) == 1 and models[0]:
        title = say("{title}: {fleet}", title=title, fleet=fleet_label(models[0]))
    rules, *others = {rules_label(model) if model else "" for model in models} or {""}
    if rules and not others:
        title = say("{title}\nwith {rules}", title=title, rules=rules)
    text = ax.set_title(plain(title, 78))
    if max(map(len, text.get_text().split("\n"))) > 62:  # or it would pass the figure's edge
        text.set_fontsize("medium")
    return ax


def add_caveats(ax: Axes, notes: Iterable[str]) -> None:
    """Write notes under the plot, after any that are there, so that they travel with the figure."""
    remarks = list(dict.fromkeys([*take_caveats(ax), *(local(note) for note in notes if note)]))
    if not remarks:
        return
    lines: list[str] = [say("Note: {remark}", remark=x) for x in remarks[:_MOST_CAVEATS]]
    if (more := len(remarks) - _MOST_CAVEATS) > 0:
        lines.append(say("Further notes, which the results give: {more:,}.", more=more))
    width = max(round(20 * ax.bbox.width / ax.figure.dpi), 20)  # characters to the inch
    ax.annotate(
        "\n".join(plain(line, width) for line in lines),
        (0, 0),
        (0, -5),
        xycoords=("axes fraction", lambda canvas: ax.xaxis.get_tightbbox(canvas) or ax.bbox),
        textcoords="offset points",
        va="top",
        size=7,
        color=GREY,
        gid=_CAVEATS,
        label="\0".join(["_", *remarks]),  # kept for a later call; the _ keeps it from the legend
    )


def take_caveats(ax: Axes) -> list[str]:
    """Remove the notes from under a plot, and return them."""
    for text in ax.texts:
        if text.get_gid() == _CAVEATS:
            text.remove()
            return str(text.get_label()).split("\0")[1:]
    return []


def percent_axis(axis: Any, name: str, width: int | None = None) -> None:
    """Name an axis of fractions, and label it in percent with all the digits that it needs."""
    axis.set_label_text(plain(name, width))
    format_ticks(axis, FuncFormatter(lambda share, _: f"{100 * share:.12g}%"))


def time_axis(axis: Any, name: str, model: Model | None) -> None:
    """Name an axis of times, with the model's unit."""
    unit = (model and model.time_unit) or say("time units")
    axis.set_label_text(plain(say("{what} ({unit})", what=name, unit=unit)))


def measure_axis(axis: Any, measure: str, model: Model | None) -> None:
    name = MEASURE_NAMES[measure]
    if measure in DURATIONS:
        time_axis(axis, name, model)
    elif measure in IN_PERCENT:
        percent_axis(axis, name)
    else:
        axis.set_label_text(plain(name))


def count_axis(axis: Any, name: str) -> None:
    """Name an axis of whole numbers."""
    axis.set_label_text(plain(name))
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    format_ticks(axis, StrMethodFormatter("{x:,.0f}"))


def check_kind(name: str, value: Any, kind: type, noun: str, wanted: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name}={shown(value)} is no {noun}; pass {wanted}.")


def check_measure(measure: str, known: Sequence[str]) -> str:
    if measure not in known:
        raise ValueError(f"measure={shown(measure)} is unknown here; pass {', '.join(known)}.")
    return measure
