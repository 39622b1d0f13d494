"""The explorer's controls for a fleet. What the user has not touched stays exactly as given."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from .. import distributions
from .._support.display import html_text
from .._support.limits import MAX_EXPLORER_MACHINES
from ..distributions import Distribution
from ..fleet import Fleet, Mode, shelf_life

# Each family's arguments, with the values that keep a mean of m when the family is picked.
FAMILIES: dict[str, Callable[[float], dict[str, float]]] = {
    "Exponential": lambda m: {"mean": m},
    "Constant": lambda m: {"value": m},
    "Erlang": lambda m: {"mean": m, "phases": 2},
    "Gamma": lambda m: {"mean": m, "shape": 2.5},
    "Weibull": lambda m: {"mean": m, "shape": 2},
    "Lognormal": lambda m: {"mean": m, "std": m / 2},
    "Normal": lambda m: {"mean": m, "std": m / 4},
    "Uniform": lambda m: {"low": m / 2, "high": 1.5 * m},
}
AS_GIVEN, NEVER = "as given", "never"
LABEL = {"description_width": "70px"}


def number_box(name: str = "", value: float = 0.0) -> widgets.FloatText:
    style = {"description_width": "70px"}
    return widgets.FloatText(value, description=name, style=style, layout={"width": "150px"})


class DistributionControl(widgets.VBox):
    """A family and its parameters. `optional` adds the choice "never", which stands for None."""

    def __init__(
        self, title: str, given: Distribution | None, changed: Callable[[], None], optional: bool
    ) -> None:
        self._title, self._given, self._changed = title, given, changed
        self._touched = self._filling = False
        self._mean = given.expectation if given is not None else 1.0
        name = NEVER if given is None else type(given).__name__
        if given is not None and (name not in FAMILIES or type(given) is not _family(name)):
            name = AS_GIVEN
        extras = [NEVER] * optional + [AS_GIVEN] * (name == AS_GIVEN)
        self.family = widgets.Dropdown(
            options=[*extras, *FAMILIES], value=name, layout={"width": "150px"}
        )
        self.boxes = [number_box(), number_box()]
        self._caption = widgets.HTML()
        heading = widgets.HTML(f"<b>{html_text(title)}</b>", layout={"width": "150px"})
        rows = [widgets.HBox([heading, self.family]), widgets.HBox(self.boxes), self._caption]
        super().__init__(rows, layout={"margin": "4px 0 0 0"})
        self._fill({key: getattr(given, key) for key in self._defaults()})
        self.family.observe(self._pick_family, "value")
        for box in self.boxes:
            box.observe(self._edit, "value")

    def distribution(self) -> Distribution | None:
        if self.family.value == NEVER:
            return None
        if self.family.value == AS_GIVEN or not self._touched:
            return self._given
        arguments = {key: box.value for key, box in zip(self._defaults(), self.boxes, strict=False)}
        try:
            distribution = _family(self.family.value)(**arguments)
        except ValueError as error:
            raise ValueError(f"{self._title}: {error}") from None
        self._mean = distribution.expectation
        return distribution

    def _defaults(self) -> dict[str, float]:
        mean = self._mean if 0 < self._mean < 1e300 else 1.0
        return FAMILIES[self.family.value](mean) if self.family.value in FAMILIES else {}

    def _fill(self, arguments: dict[str, float]) -> None:
        self._filling = True
        for box in self.boxes[len(arguments) :]:
            box.layout.display = "none"
        for box, (name, value) in zip(self.boxes, arguments.items(), strict=False):
            box.description, box.value, box.layout.display = name, float(f"{value:.6g}"), None
        kept = self.family.value == AS_GIVEN
        self._caption.value = f"<small>{html_text(repr(self._given))}</small>" if kept else ""
        self._filling = False

    def _pick_family(self, _: Any) -> None:
        self._fill(self._defaults())
        self._edit(None)

    def _edit(self, _: Any) -> None:
        if not self._filling:
            self._touched = True
            self._changed()


def _family(name: str) -> Any:
    return getattr(distributions, name)


class FleetControls(widgets.VBox):
    """Sliders for the counts, in `counts`, and a control for each distribution, in `durations`."""

    def __init__(self, given: Fleet, changed: Callable[[], None]) -> None:
        self._given, self._changed = given, changed
        self.counts = {
            name: widgets.IntSlider(
                getattr(given, name),
                min=least,
                max=max(most, 2 * getattr(given, name)),
                description=name,
                continuous_update=False,
                style=LABEL,
                layout={"width": "305px"},
            )
            for name, least, most in (("working", 1, 30), ("spares", 0, 15), ("repairers", 0, 10))
        }
        for slider in self.counts.values():
            slider.observe(self._slide, "value")
        owners: dict[str, Any] = {f"{name}: ": mode for name, mode in (given.modes or {}).items()}
        durations = {
            f"{prefix}{name}": getattr(owner, name)
            for prefix, owner in (owners or {"": given}).items()
            for name in ("life", "repair")
        }
        self.durations = {
            title: DistributionControl(title, value, changed, value is None or title == "standby")
            for title, value in (durations | {"standby": shelf_life(given)}).items()
        }
        self.durations["standby"].family.tooltip = "The life of a spare on the shelf"
        unit = f"<small>Times are in {html_text(given.time_unit or 'any one unit')}.</small>"
        super().__init__([*self.counts.values(), *self.durations.values(), widgets.HTML(unit)])

    def fleet(self) -> Fleet:
        """The fleet that the controls spell; a bad setting raises."""
        changes: dict[str, Any] = {name: slider.value for name, slider in self.counts.items()}
        changes |= {title: control.distribution() for title, control in self.durations.items()}
        if self._given.modes:
            changes["modes"] = {
                name: Mode(life=changes.pop(f"{name}: life"), repair=changes.pop(f"{name}: repair"))
                for name in self._given.modes
            }
        return self._given.replace(**changes)

    def _slide(self, change: Any) -> None:
        slider = change["owner"]
        if slider.value == slider.max < MAX_EXPLORER_MACHINES:  # the end of a slider is no limit
            slider.max *= 2
        self._changed()
