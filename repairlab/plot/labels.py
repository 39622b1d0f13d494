"""What plots call measures, fleets and rules. All of it goes through `plain` to be drawn."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._support.language import joined, say
from .._support.terms import spoken
from .._support.units import singular
from ..estimate import describe
from ..fleet import rules_in_force
from ..measures import PERCENTAGES
from ..rules import arguments
from ..site import Model, Site, crew_size, members

MEASURE_NAMES = {
    "mean": say("Mean time to crash"),
    "mean_time_to_crash": say("Mean time to crash"),
    "std": say("Standard deviation of time to crash"),
    "std_time_to_crash": say("Standard deviation of time to crash"),
    "median": say("Median time to crash"),
    "chance": say("Chance of a crash"),
    "survival": say("Chance of no crash"),
    "interval_availability": say("Mean interval availability"),
    "availability": say("Availability"),
    "system_availability": say("System availability"),
    "utilization": say("Repairer utilization"),
    "mean_down": say("Mean machines down"),
    "mean_waiting": say("Mean machines waiting"),
    "mean_downtime": say("Mean downtime"),
    "mean_wait": say("Mean wait for a repairer"),
    "throughput": say("Repairs per unit of time"),
    "fill_rate": say("Fill rate"),
    "served_at_once": say("Failures served at once"),
    "shortage_rate": say("Shortages per unit of time"),
    "mean_shortage": say("Mean length of a shortage"),
}
IN_PERCENT = (*PERCENTAGES, "interval_availability")
_RULE_NAMES = {
    "transit": say("transit"),
    "swap": say("swaps"),
    "spare_starts": say("failed starts"),
    "shocks": say("shocks"),
    "shifts": say("shifts"),
    "standby": say("hot spares"),
    "age_kept": say("kept ages"),
    "renews": say("repairs of one mode"),
    "history": say("failures as logged"),
}
_COUNTS = ("working", "spares", "repairers")


def fleet_label(model: Model) -> str:
    """The counts of a fleet or a site."""
    spares, crew = model.spares, crew_size(model)
    parts = [
        say("{count:,} working", count=model.working),
        say("1 spare") if spares == 1 else say("{count:,} spares", count=spares),
        say("1 repairer") if crew == 1 else say("{count:,} repairers", count=crew),
    ]
    if isinstance(model, Site) and len(model.fleets) > 1:
        parts.insert(0, say("{count:,} fleets", count=len(model.fleets)))
    return joined(", ", parts)


def rules_label(model: Model) -> str:
    """The names of the rules in force; empty for a textbook fleet."""
    rules = {rule for fleet in members(model).values() for rule in rules_in_force(fleet)}
    names = [name for rule, name in _RULE_NAMES.items() if rule in rules]
    if isinstance(model, Site) and model.priority:
        names.append(say("pre-emption") if model.preempt else say("priorities"))
    return joined(", ", names)


def distinct_labels(models: Sequence[Model]) -> list[str]:
    """Each one's counts, and a line for every other argument in which they differ."""
    given = [model._crew() if isinstance(model, Site) else arguments(model) for model in models]
    labels = []
    for model, own in zip(models, given, strict=True):
        label = fleet_label(model)
        for name, value in own.items():
            if (
                name not in _COUNTS
                and value is not None
                and any(x.get(name) != value for x in given)
            ):
                label = joined("\n", [label, spoken(f"{name}={brief(value)}")])
        labels.append(label)
    return labels


def brief(value: Any, width: int = 48) -> str:
    """A distribution or a rule as one would type it, to four digits and cut to `width`."""
    text = re.sub(r"\d+\.\d{5,}(e[-+]\d+)?", lambda x: f"{float(x[0]):.4g}", repr(value))
    return spoken(textwrap.shorten(text, width, placeholder=" …"))


def row_names(table: pd.DataFrame | pd.Series) -> list[Any]:
    """The index, in which the library's own words can be translated again."""
    said = {text: text for text in table.attrs.get("said", ())}
    return [said.get(name, name) for name in table.index]


def cut(name: str, width: int) -> str:
    return name if len(name) <= width else name[: width - 1] + "…"


def span_of(time: Any, model: Model) -> str:
    """A length of time, with its unit."""
    unit = model.time_unit
    return describe(time, unit=singular(unit) if unit and time == 1 else unit)


def rounded(value: float) -> str:
    """A number for a legend: three digits, or all its whole ones."""
    return say("{x:,.0f}", x=value) if 99.95 <= value < 1e7 else say("{x:#.3g}", x=value)
