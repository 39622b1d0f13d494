"""The panel: its controls, tabs and buttons, and when each is redrawn."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from .. import reports
from .._support.display import html_text
from .._support.seeds import SeedLike, resolve_seed, stream
from ..decide import Costs
from ..errors import RepairlabWarning, SimulationTooLong
from ..export import export
from ..fleet import Fleet, check_fleet
from . import views
from .code import fleet_code
from .controls import LABEL, FleetControls, number_box

PRESETS = {
    "Laundry": reports.LAUNDRY,
    "Supermarket": reports.SUPERMARKET,
    "Stopping rule": reports.STOPPING_RULE,
    "Slides": reports.SLIDES,
    "Interference": reports.interference(),
}
_VIEWS = {
    "Time to crash": views.crash_view,
    "Long run": views.long_run_view,
    "Timeline": views.timeline_view,
    "Costs": views.costs_view,
}
_SIZE, _DPI = (6.6, 3.6), 130
_EXAMPLE_PRICES = Costs(spare=40, repairer=900, downtime=6000)


def explore(
    fleet: Fleet | None = None, *, costs: Costs | None = None, seed: SeedLike = 1
) -> "Explorer":
    """A panel on `fleet` (default: the laundry). Make it the last line of a notebook cell.

    `costs` fills the prices of the Costs tab, which otherwise are illustrative.
    """
    if costs is not None and not isinstance(costs, Costs):
        raise TypeError(f"costs is a {type(costs).__name__}; pass Costs(spare=..., repairer=...).")
    fleet = reports.LAUNDRY if fleet is None else check_fleet(fleet)
    return Explorer(fleet, costs or _EXAMPLE_PRICES, seed)


class Explorer(widgets.VBox):
    """The panel that `explore` returns. Other cells can read its state.

    `fleet` is the last valid setting, `pinned` the fleet pinned or None, `code` the Python that
    rebuilds `fleet`, and `figure` the matplotlib Figure on show or None.
    """

    def __init__(self, fleet: Fleet, costs: Costs, seed: SeedLike) -> None:
        self.fleet = fleet
        self.pinned: Fleet | None = None
        self.figure: Figure | None = None
        self._seeds = stream(resolve_seed(seed))
        self._seed = resolve_seed(self._seeds)
        self._presets = PRESETS if fleet in PRESETS.values() else {"Your fleet": fleet} | PRESETS
        start = next(name for name, preset in self._presets.items() if preset == fleet)
        self._presets = self._presets | {start: fleet}

        self._preset = widgets.Dropdown(
            options=list(self._presets), value=start, description="preset", style=LABEL
        )
        self._preset.layout.width = "305px"
        self._controls = FleetControls(fleet, self._redraw)
        self._side = widgets.Box([self._controls])
        self._pin = widgets.ToggleButton(
            description="Pin", tooltip="Keep this fleet to compare with"
        )
        self._prices = {name: number_box(name, price) for name, price in vars(costs).items()}
        self._floor = number_box("floor, %")
        self._floor.tooltip = "The least system availability that will do"
        self._name = widgets.Text(
            "explorer", description="file", style=LABEL, layout={"width": "220px"}
        )
        self._message = widgets.HTML(layout={"min_height": "30px"})
        self._pinned_text = widgets.HTML()
        # Each tab keeps one image and one table, whose contents are swapped: nothing flickers.
        self._images = [
            widgets.Image(layout={"width": "100%", "max_width": "660px"}) for _ in _VIEWS
        ]
        self._tables = [widgets.HTML() for _ in _VIEWS]
        self._code = widgets.HTML()
        pages = [[image, table] for image, table in zip(self._images, self._tables, strict=True)]
        prices = [*self._prices.values(), self._floor]
        pages[-1].insert(0, widgets.HBox(prices, layout={"flex_flow": "row wrap"}))
        self._tabs = widgets.Tab(
            [*map(widgets.VBox, pages), self._code],
            titles=(*_VIEWS, "Python"),
            layout={"flex": "1 1 480px", "min_width": "0"},
        )
        buttons = [self._pin, _button("New sample", self._resample), _button("Reset", self._load)]
        top = [self._preset, *buttons, self._name, _button("Export figure", self._export)]
        for button in buttons:
            button.layout.width = "110px"
        side = widgets.VBox([self._side, self._pinned_text], layout={"flex": "0 0 325px"})
        rows = [
            widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in (top, [side, self._tabs])
        ]
        super().__init__([rows[0], self._message, rows[1]])

        self._preset.observe(self._load, "value")
        self._pin.observe(self._toggle_pin, "value")
        self._tabs.observe(self._redraw, "selected_index")
        for box in prices:
            box.observe(self._redraw, "value")
        self._redraw()

    @property
    def code(self) -> str:
        return fleet_code(self.fleet)

    def __repr__(self) -> str:
        return "<The repairlab explorer: run this cell in JupyterLab to use it>"

    def _load(self, _: Any = None) -> None:
        old, self._controls = (
            self._controls,
            FleetControls(self._presets[self._preset.value], self._redraw),
        )
        self._side.children = [self._controls]
        _close(old)
        self._redraw()

    def _toggle_pin(self, _: Any) -> None:
        self.pinned = self.fleet if self._pin.value else None
        self._pin.description = "Unpin" if self.pinned else "Pin"
        text = f"<b>Pinned:</b> {html_text(repr(self.pinned))}" if self.pinned else ""
        self._pinned_text.value = f'<div style="line-height:1.3;font-size:smaller">{text}</div>'
        self._redraw()

    def _resample(self, _: Any) -> None:
        self._seed = resolve_seed(self._seeds)
        self._redraw()

    def _export(self, _: Any) -> None:
        self._guarded(self._write_figure)

    def _write_figure(self) -> str:
        if self.figure is None:
            raise ValueError("There is no figure on show to export.")
        paths = export(self.figure, self._name.value)
        return f"{paths!r} to {paths[0].parent}."

    def _redraw(self, _: Any = None) -> None:
        """Work out the tab on show; the others wait until they are opened."""
        tab, self.figure = self._tabs.selected_index or 0, None
        drew = self._guarded(lambda: self._draw(tab))
        if tab < len(_VIEWS):  # never leave an old answer beside a new setting
            self._images[tab].layout.display = None if self.figure else "none"
            if not drew:
                self._tables[tab].value = ""
        elif not drew:
            self._code.value = ""

    def _draw(self, tab: int) -> str:
        self.fleet = self._controls.fleet()
        if tab == len(_VIEWS):
            self._code.value = (
                f'<pre style="line-height:1.4;white-space:pre-wrap">{html_text(self.code)}</pre>'
            )
            return ""
        fleets, remark = {views.CURRENT: self.fleet}, ""
        if self.pinned and self.pinned.time_unit != self.fleet.time_unit:
            remark = "The pinned fleet has another unit of time, so it is left out."
        elif self.pinned:
            fleets[views.PINNED] = self.pinned
        for fleet in fleets.values():
            views.check_size(fleet)
        prices = {name: box.value for name, box in self._prices.items()}
        scene = views.Scene(fleets, self._seed, prices, self._floor.value / 100)
        # Not through pyplot, which would keep every figure and show it under the cell.
        figure = Figure(figsize=_SIZE, layout="constrained")
        ax = figure.add_subplot()
        table = list(_VIEWS.values())[tab](scene, ax)
        if ax.has_data():
            figure.savefig(png := io.BytesIO(), format="png", dpi=_DPI)
            self._images[tab].value, self.figure = png.getvalue(), figure
        self._tables[tab].value = table
        return remark

    def _guarded(self, action: Callable[[], str]) -> bool:
        """Do it, and show its remark, warnings or error in the panel. True if it succeeded."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                remark, succeeded = action(), True
            except (ValueError, TypeError, OSError, SimulationTooLong) as error:
                remark, succeeded = str(error), False
            except (Exception, KeyboardInterrupt) as error:  # a traceback would go to a hidden log
                remark, succeeded = f"This setting was not worked out: {error!r}", False
        ours = [str(x.message) for x in caught if issubclass(x.category, RepairlabWarning)]
        text = html_text(" ".join([remark, *dict.fromkeys(ours)]).strip())
        colour = "inherit" if succeeded else "var(--jp-error-color1, #b00020)"
        self._message.value = text and f'<div role="status" style="color:{colour}">{text}</div>'
        return succeeded


def _button(text: str, action: Callable[[Any], None]) -> widgets.Button:
    button = widgets.Button(description=text)
    button.on_click(action)
    return button


def _close(widget: Any) -> None:
    """Free a widget and its parts, which the kernel and the browser would otherwise keep."""
    for part in (
        *getattr(widget, "children", ()),
        *(getattr(widget, x, None) for x in ("layout", "style")),
    ):
        if isinstance(part, widgets.Widget):
            _close(part)
    widget.close()
