"""The explorer's controls for a fleet. What the user has not touched stays exactly as given."""

import dataclasses
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from .. import distributions
from .._support import checks as check
from .._support.display import html_text
from .._support.language import current_language, joined, language, local, say
from .._support.terms import spoken, term
from ..fleet import Fleet, changed, rules_in_force
from ..rules import Shifts, Shocks
from .boxes import CountControl, NumberBox, label_style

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
AS_GIVEN = say("as given")
# Choices that are no family, with the argument that each stands for.
NEVER, NO_TIME, LOGGED = {say("never"): None}, {say("no time"): None}, {say("as logged"): None}
HOT = {say("hot"): "hot"}


class DistributionControl(widgets.VBox):
    """A family and its parameters, or else one of the `others`."""

    def __init__(
        self, title: str, given: Any, redraw: Callable[..., None], others: dict[Any, Any]
    ) -> None:
        self._title, self._given, self._redraw, self._others = title, given, redraw, others
        self._touched = self._filling = False
        self._language = current_language()
        self._mean = getattr(given, "expectation", 1.0)
        name = next((key for key, value in others.items() if value == given), type(given).__name__)
        if name not in others and (
            name not in FAMILIES or type(given) is not getattr(distributions, name)
        ):
            name, self._others = AS_GIVEN, others | {AS_GIVEN: given}
        options = [(local(term(choice)), choice) for choice in (*self._others, *FAMILIES)]
        self.family = widgets.Dropdown(options=options, value=name, layout={"width": "150px"})
        self.boxes = [NumberBox(), NumberBox()]
        self._caption = widgets.HTML()
        rows = [widgets.HBox([_heading(title), self.family]), widgets.HBox(self.boxes)]
        super().__init__([*rows, self._caption], layout={"margin": "4px 0 0 0"})
        self._fill({key: getattr(given, key) for key in self._defaults()})
        self.family.observe(self._pick_family, "value")
        for box in self.boxes:
            box.observe(self._edit, "value")

    def distribution(self) -> Any:
        if self.family.value in self._others:
            return self._others[self.family.value]
        if not self._touched:
            return self._given
        try:
            numbers = {
                key: box.number() for key, box in zip(self._defaults(), self.boxes, strict=False)
            }
            distribution = getattr(distributions, self.family.value)(**numbers)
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
            box.layout.display = None
            box.call(name)
            box.put(value)
        self._caption.value = (
            small(spoken(repr(self._given))) if self.family.value == AS_GIVEN else ""
        )
        self._filling = False

    def _pick_family(self, _: Any) -> None:
        with language(self._language):
            self._fill(self._defaults())
        self._edit()

    def _edit(self, _: Any = None) -> None:
        if not self._filling:
            self._touched = True
            self._redraw()


class RuleControls(widgets.Accordion):
    """The workshop rules, folded away unless the fleet came with one."""

    def __init__(self, given: Fleet, redraw: Callable[..., None]) -> None:
        self._given, shocks = given, given.shocks
        self.durations = {
            name: DistributionControl(name, getattr(given, name), redraw, NO_TIME)
            for name in ("transit", "swap")
        }
        wide: Any = {"style": {"description_width": "150px"}, "layout": {"width": "304px"}}
        shares = ["spare_starts", *["age_kept"] * (not given.history)]
        self.shares = {name: NumberBox(name, getattr(given, name), **wide) for name in shares}
        self.gap = NumberBox(say("mean gap"), shocks.mean if shocks else None)
        self.gap.placeholder = local(say("never"))
        self.chance = NumberBox("chance", shocks.chance if shocks else 0.3)
        self.shifts = widgets.Text(
            local(AS_GIVEN) if given.shifts else "",
            description=local(term("shifts")),
            placeholder=local(say("such as Mon-Fri 08:00-17:00")),
            continuous_update=False,
            style=label_style(),
            layout={"width": "304px"},
        )
        self._hours_given = self.shifts.value
        for box in (*self.shares.values(), self.gap, self.chance, self.shifts):
            box.observe(redraw, "value")
        rows = [*self.durations.values(), _heading("shocks"), widgets.HBox([self.gap, self.chance])]
        rows += [*self.shares.values(), self.shifts]
        rows += [widgets.HTML(small(spoken(repr(given.shifts))))] if given.shifts else []
        used = {*self.durations, *shares, "shocks", "shifts"} & {*rules_in_force(given)}
        super().__init__(
            [widgets.VBox(rows, layout={"margin": "-10px -15px"})],
            titles=[local(say("Workshop rules"))],
            selected_index=0 if used else None,
        )

    def changes(self) -> dict[str, Any]:
        changes = {name: control.distribution() for name, control in self.durations.items()}
        changes |= {name: box.number() for name, box in self.shares.items()}
        return changes | {"shocks": self._shocks(), "shifts": self._shifts()}

    def _shocks(self) -> Shocks | None:
        if not self.gap.value.strip():
            return None
        given, mean = self._given.shocks, self.gap.number()
        timing = given.gap._spelling if given and given.mean == mean else {"mean": mean}
        try:
            return Shocks(**timing, chance=self.chance.number(), repair=given and given.repair)
        except ValueError as error:
            raise ValueError(f"shocks: {error}") from None

    def _shifts(self) -> Shifts | None:
        if (hours := self.shifts.value.strip()) in ("", self._hours_given):
            return self._given.shifts if hours else None
        if self._given.time_unit is None:
            raise ValueError('shifts need a unit of time; pass a fleet with time_unit="hours".')
        return Shifts.weekly(hours, unit=self._given.time_unit)


class FleetControls(widgets.VBox):
    """Sliders for the counts, in `counts`; a control for each distribution, in `durations`; the
    `rules`; and for a history fleet, the `factors` that scale its lives and logged repairs."""

    def __init__(self, given: Fleet, redraw: Callable[..., None]) -> None:
        self._given = given
        self._counts = {
            name: CountControl(name, getattr(given, name), least, most)
            for name, least, most in (("working", 1, 30), ("spares", 0, 15), ("repairers", 0, 10))
        }
        self.counts = {name: control.slider for name, control in self._counts.items()}
        scalable = ("life", "repair") if given.history else ()
        self.factors = {name: NumberBox(joined(" ", [term(name), "×"]), 1) for name in scalable}
        for box in (*(x.box for x in self._counts.values()), *self.factors.values()):
            box.observe(redraw, "value")
        durations: dict[str, tuple[Any, dict[Any, Any]]] = {
            joined(": ", [mode, term(name)]): (getattr(times, name), {})
            for mode, times in (given.modes or {}).items()
            for name in ("life", "repair")
        }
        if given.history:
            durations["repair"] = given.repair, LOGGED
        elif not given.modes:
            durations["life"] = given.life, {}
            durations["repair"] = given.repair, {} if given.repair else NEVER
        durations["standby"] = given.standby, NEVER | HOT
        self.durations = {
            title: DistributionControl(title, value, redraw, others)
            for title, (value, others) in durations.items()
        }
        tip = say("The life of a spare on the shelf. A hot one runs and ages like the rest.")
        self.durations["standby"].family.tooltip = local(tip)
        self.rules = RuleControls(given, redraw)
        rows: list[Any] = [*self._counts.values()]
        if given.history:
            rows += [_heading(say("history")), widgets.HBox([*self.factors.values()])]
        unit = say("Times are in {unit}.", unit=given.time_unit or say("any one unit"))
        super().__init__([*rows, *self.durations.values(), self.rules, widgets.HTML(small(unit))])

    def scaling(self) -> dict[str, float]:
        """The arguments of `scaled` that make this fleet's history from the given one."""
        factors = {name: box.number() for name, box in self.factors.items()}
        return {name: check.positive(f"{name} ×", x) for name, x in factors.items() if x != 1}

    def fleet(self) -> Fleet:
        """The fleet that the controls spell; a bad setting raises."""
        given, changes = self._given, self.rules.changes()
        changes |= {name: control.count() for name, control in self._counts.items()}
        changes |= {title: control.distribution() for title, control in self.durations.items()}
        if given.modes:
            changes["modes"] = {
                name: dataclasses.replace(
                    mode, life=changes.pop(f"{name}: life"), repair=changes.pop(f"{name}: repair")
                )
                for name, mode in given.modes.items()
            }
        if given.history and (scaling := self.scaling()):
            if "repair" in scaling and changes["repair"]:
                raise ValueError('repair × scales logged repairs; pick "as logged", or type 1.')
            changes["history"] = given.history.scaled(**scaling)
        return changed(given, **changes)


def _heading(title: str) -> widgets.HTML:
    return widgets.HTML(f"<b>{html_text(term(title))}</b>", layout={"width": "150px"})


def small(text: str) -> str:
    return f'<div style="line-height:1.3;font-size:smaller">{html_text(text)}</div>'
