"""The panel: its controls, tabs and buttons, and when each is redrawn."""

import dataclasses
import io
import itertools
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from .. import reports
from .._support.display import html_text
from .._support.language import current_language, language, local, say
from .._support.seeds import SeedLike, resolve_seed, stream
from .._support.terms import spoken
from ..caveats import caveats
from ..decide import Costs
from ..errors import RepairlabWarning, SimulationTooLong
from ..export import export
from ..export.model_file import save
from ..export.writing import FIGURE_FORMATS, check_name, default_folder
from ..fleet import Fleet, check_fleet, rules_in_force
from ..plot.labels import rules_label
from ..plot.style import add_caveats, take_caveats
from ..site import Site
from . import views
from .boxes import NumberBox, label_style
from .code import fleet_code
from .controls import FleetControls, small

PRESETS: dict[str, Fleet] = {
    say("Laundry"): reports.LAUNDRY,
    say("Supermarket"): reports.SUPERMARKET,
    say("Stopping rule"): reports.STOPPING_RULE,
    say("Slides"): reports.SLIDES,
    say("Interference"): reports.interference(),
}
_VIEWS = {
    say("Time to crash"): views.crash_view,
    say("Long run"): views.long_run_view,
    say("Timeline"): views.timeline_view,
    say("Costs"): views.costs_view,
}
_SIZE, _DPI = (6.6, 3.6), 130
_PRICES = ("spare", "repairer", "downtime")
_EXAMPLE_PRICES = Costs(spare=40, repairer=900, downtime=6000)


def explore(
    fleet: Fleet | None = None, *, costs: Costs | None = None, seed: SeedLike = 1
) -> "Explorer":
    """A panel on `fleet` (default: the laundry). Make it the last line of a notebook cell.

    `costs` fills the prices of the Costs tab, which otherwise are illustrative.
    """
    if costs is not None and not isinstance(costs, Costs):
        raise TypeError(f"costs is a {type(costs).__name__}; pass Costs(spare=..., repairer=...).")
    if isinstance(fleet, Site):
        raise TypeError(
            "fleet is a Site, and the explorer takes one fleet at a time; pass "
            f"site.fleets[{next(iter(fleet.fleets))!r}], which leaves out the queue for a shared "
            "crew, or compare whole sites with rl.compare."
        )
    fleet = reports.LAUNDRY if fleet is None else check_fleet(fleet)
    return Explorer(fleet, costs or _EXAMPLE_PRICES, seed)


class Explorer(widgets.VBox):
    """The panel that `explore` returns. Other cells can read its state.

    `fleet` is the last valid setting, `pinned` the fleet pinned or None, `code` the Python that
    rebuilds `fleet`, and `figure` the matplotlib Figure on show or None.
    """

    def __init__(self, fleet: Fleet, costs: Costs, seed: SeedLike) -> None:
        self.fleet, self._costs, self._scaling = fleet, costs, dict[str, float]()
        self._language = current_language()  # the controls are used long after this call
        self.pinned: Fleet | None = None
        self.figure: Figure | None = None
        self._seeds = stream(resolve_seed(seed))
        self._seed = resolve_seed(self._seeds)
        start = next((name for name in PRESETS if PRESETS[name] == fleet), say("Your fleet"))
        self._presets = PRESETS | {start: fleet} if start in PRESETS else {start: fleet} | PRESETS

        self._preset = widgets.Dropdown(
            options=[(local(name), name) for name in self._presets],
            value=start,
            description=local(say("preset")),
            style=label_style(),
            layout={"width": "305px"},
        )
        self._controls = FleetControls(fleet, self._redraw)
        self._side = widgets.Box([self._controls])
        self._pin = widgets.ToggleButton(
            description=local(say("Pin")),
            tooltip=local(say("Keep this fleet to compare with")),
            layout={"width": "auto"},
        )
        self._prices = {name: NumberBox(name, getattr(costs, name)) for name in _PRICES}
        self._floor = NumberBox(say("floor, %"), 0)
        self._floor.tooltip = local(say("The least system availability that will do"))
        self._name = widgets.Text(
            "explorer",
            description=local(say("file")),
            layout={"width": "190px"},
            style={"description_width": "55px"},
        )
        self._message = widgets.HTML(layout={"min_height": "30px"})
        self._pinned_text, self._notes = widgets.HTML(), widgets.HTML()
        # Each tab keeps one image and one text, whose contents are swapped: nothing flickers.
        self._images = [
            widgets.Image(layout={"width": "100%", "max_width": "660px"}) for _ in _VIEWS
        ]
        self._texts = [widgets.HTML() for _ in (*_VIEWS, "Python")]
        pages = [list(pair) for pair in zip(self._images, self._texts, strict=False)]
        prices = [*self._prices.values(), self._floor]
        pages[-1].insert(0, _row(prices))
        self._tabs = widgets.Tab(
            [*map(widgets.VBox, pages), self._texts[-1]], titles=(*map(local, _VIEWS), "Python")
        )
        top = [self._preset, self._pin, _button(say("New sample"), self._resample)]
        top += [_button(say("Reset"), self._load), self._name]
        top += [_button(say("Export figure"), lambda _: self._guarded(self._write_figure))]
        top += [_button(say("Save fleet"), lambda _: self._guarded(self._write_fleet))]
        side = widgets.VBox([self._side, self._pinned_text], layout={"flex": "0 0 325px"})
        main = widgets.VBox(
            [self._tabs, self._notes], layout={"flex": "1 1 480px", "min_width": "0"}
        )
        super().__init__([_row(top), self._message, _row([side, main])])

        self._preset.observe(self._load, "value")
        self._pin.observe(self._toggle_pin, "value")
        self._tabs.observe(self._redraw, "selected_index")
        for box in prices:
            box.observe(self._redraw, "value")
        self._redraw()

    @property
    def code(self) -> str:
        return fleet_code(self.fleet, self._scaling)

    def __repr__(self) -> str:
        return local(say("<The repairlab explorer: run this cell in JupyterLab to use it>"))

    def _load(self, _: Any = None) -> None:
        old = self._controls
        with language(self._language):
            self._controls = FleetControls(self._presets[self._preset.value], self._redraw)
        self._side.children = [self._controls]
        _close(old)
        self._redraw()

    def _toggle_pin(self, _: Any) -> None:
        self.pinned = self.fleet if self._pin.value else None
        with language(self._language):
            self._pin.description = local(say("Unpin") if self.pinned else say("Pin"))
            pinned = small(say("Pinned: {fleet}", fleet=spoken(repr(self.pinned))))
        self._pinned_text.value = pinned if self.pinned else ""
        self._redraw()

    def _resample(self, _: Any) -> None:
        self._seed = resolve_seed(self._seeds)
        self._redraw()

    def _write_figure(self) -> str:
        if self.figure is None:
            raise ValueError("There is no figure on show to export.")
        paths = export(self.figure, _unused(self._name.value, FIGURE_FORMATS))
        names = ", ".join(path.name for path in paths)
        return say("Exported {names} to {folder}.", names=names, folder=str(paths[0].parent))

    def _write_fleet(self) -> str:
        path = default_folder() / f"{_unused(self._name.value, ['toml'])}.toml"
        save(self._controls.fleet(), path)
        return say("Saved. To read it back: rl.load({path!r})", path=path.as_posix())

    def _redraw(self, _: Any = None) -> None:
        """Work out the tab on show; the others wait until they are opened."""
        tab, self.figure = self._tabs.selected_index or 0, None
        self._notes.value = ""
        if not self._guarded(lambda: self._draw(tab)):
            self._texts[tab].value = ""  # never leave an old answer beside a new setting
        if tab < len(_VIEWS):
            self._images[tab].layout.display = None if self.figure else "none"

    def _draw(self, tab: int) -> str:
        self.fleet, self._scaling = self._controls.fleet(), self._controls.scaling()
        self._show_notes([])
        if rules_in_force(self.fleet):  # seconds on the Costs tab, and at the first compilation
            self._message.value = small(say("Working it out…"))
        if tab == len(_VIEWS):
            style = "line-height:1.4;white-space:pre-wrap"
            self._texts[tab].value = f'<pre style="{style}">{html_text(self.code)}</pre>'
            return ""
        fleets: dict[str, Fleet] = {views.CURRENT: self.fleet}
        remark = ""
        if self.pinned and self.pinned.time_unit != self.fleet.time_unit:
            remark = say("The pinned fleet has another unit of time, so it is left out.")
        elif self.pinned:
            fleets[views.PINNED] = self.pinned
        for fleet in fleets.values():
            views.check_size(fleet)
        scene = views.Scene(fleets, self._seed, self._priced)
        # Not through pyplot, which would keep every figure and show it under the cell.
        figure = Figure(figsize=_SIZE, layout="constrained")
        ax = figure.add_subplot()
        table = list(_VIEWS.values())[tab](scene, ax)
        if ax.has_data():
            # The panel has room for the notes beside the picture. An export keeps them in it.
            self._show_notes(notes := take_caveats(ax))
            figure.savefig(png := io.BytesIO(), format="png", dpi=_DPI)
            add_caveats(ax, notes)
            self._images[tab].value, self.figure = png.getvalue(), figure
        self._texts[tab].value = table
        return remark

    def _priced(self) -> tuple[Costs, float]:
        prices = {name: box.number() for name, box in self._prices.items()}
        return dataclasses.replace(self._costs, **prices), self._floor.number() / 100

    def _show_notes(self, drawn: list[str]) -> None:
        notes = dict.fromkeys(map(local, [*caveats(self.fleet), *drawn]))
        lines = [say("Note: {remark}", remark=note) for note in notes]
        if rules := rules_label(self.fleet):
            lines.insert(0, say("In force: {rules}.", rules=rules))
        self._notes.value = "".join(map(small, lines))

    def _guarded(self, action: Callable[[], str]) -> bool:
        """Do it, and show its remark, warnings or error in the panel. True if it succeeded."""
        with language(self._language), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                remark, succeeded = local(action()), True
            except (ValueError, TypeError, OSError, SimulationTooLong) as error:
                remark, succeeded = str(error), False
            except (Exception, KeyboardInterrupt) as error:  # a traceback would go to a hidden log
                remark, succeeded = f"This setting was not worked out: {error!r}", False
        ours = [str(x.message) for x in caught if issubclass(x.category, RepairlabWarning)]
        text = html_text(" ".join([remark, *dict.fromkeys(ours)]).strip())
        colour = "inherit" if succeeded else "var(--jp-error-color1, #b00020)"
        self._message.value = text and f'<div role="status" style="color:{colour}">{text}</div>'
        return succeeded


def _row(children: list[Any]) -> widgets.HBox:
    return widgets.HBox(children, layout={"flex_flow": "row wrap"})


def _button(text: str, action: Callable[[Any], object]) -> widgets.Button:
    button = widgets.Button(description=local(text), layout={"width": "auto"})
    button.on_click(action)
    return button


def _unused(name: str, suffixes: Iterable[str]) -> str:
    """The name, numbered if that is needed to leave earlier files as they are."""
    check_name(name)
    names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
    return next(
        x for x in names if not any((default_folder() / f"{x}.{y}").exists() for y in suffixes)
    )


def _close(widget: Any) -> None:
    """Free a widget and its parts, which the kernel and the browser would otherwise keep."""
    for part in (
        *getattr(widget, "children", ()),
        *(getattr(widget, x, None) for x in ("layout", "style")),
    ):
        if isinstance(part, widgets.Widget):
            _close(part)
    widget.close()
