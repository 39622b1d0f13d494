"""The measures by name, and what every answer has in common."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._support import checks as check
from ._support.checks import Floats
from ._support.display import Displayed, Rows
from ._support.language import Digits, say
from ._support.terms import CAUSES, term
from ._support.units import singular
from .caveats import caveats
from .estimate import Estimate, describe
from .fleet import Fleet
from .site import Model, members

SHARES = ("availability", "system_availability", "utilization")
MEASURES = (*SHARES, "mean_down", "mean_waiting", "mean_downtime", "mean_wait", "throughput")
# Long-run measures that are shown, tabulated or aimed at only when they are named.
NAMED_MEASURES = ("fill_rate", "served_at_once", "shortage_rate", "mean_shortage")
PERCENTAGES = (*SHARES, "fill_rate", "served_at_once", "survival")
RATES = ("throughput", "shortage_rate")
DURATIONS = (
    *("mean", "std", "median", "mean_time_to_crash", "std_time_to_crash", "cycle_length"),
    *("mean_downtime", "mean_wait", "mean_shortage"),
)


def measures_by_state(fleet: Fleet, states: ArrayLike | None = None) -> dict[str, Floats]:
    """The measures that depend only on the number down, at `states` (default: 0 … machines)."""
    down = np.arange(fleet.machines + 1.0) if states is None else np.asarray(states, dtype=float)
    busy = np.minimum(down, fleet.repairers)
    return {
        "availability": np.minimum(fleet.machines - down, fleet.working) / fleet.working,
        "system_availability": (down <= fleet.spares).astype(float),
        "utilization": busy / max(fleet.repairers, 1),
        "mean_down": down,
        "mean_waiting": down - busy,
    }


def check_measures(
    measures: Any,
    known: tuple[str, ...] = MEASURES,
    name: str = "measures",
    only_if_named: tuple[str, ...] = NAMED_MEASURES,
) -> tuple[str, ...]:
    """The measures asked for, in the order of `known`. None means all of those."""
    several = isinstance(measures, Iterable) and not isinstance(measures, str)
    names = known if measures is None else list(measures) if several else [measures]
    known = (*known, *only_if_named)
    if not names or any(each not in known for each in names):
        raise ValueError(
            f"{name}={check.shown(measures)} does not name measures; "
            f"pass one or more of {', '.join(known)}."
        )
    return tuple(each for each in known if each in names)


def own_causes(model: Model) -> list[str]:
    """The names of causes that are the library's words, as no user gave them to a mode."""
    given = {name for fleet in members(model).values() for name in fleet.modes or ()}
    return [words for name, words in CAUSES.items() if name not in given]


def describe_measure(name: str, value: float, time_unit: str | None) -> str:
    """A measure with its unit; shares become percentages."""
    unit = time_unit if name in DURATIONS else None
    if name in RATES and time_unit:
        unit = say("/ {unit}", unit=singular(time_unit))
    return describe(value, percent=name in PERCENTAGES, unit=unit)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Displayed):
    fleet: Model
    method: str
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        vars(self)["notes"] = tuple(dict.fromkeys([*self.notes, *caveats(self.fleet)]))

    def _values(self) -> dict[str, float]:
        raise NotImplementedError

    def _counts(self) -> dict[str, int]:
        return {}

    def _rows(self) -> Rows:
        unit = self.fleet.time_unit
        rows = [(term(name), describe_measure(name, x, unit)) for name, x in self._values().items()]
        return rows + [(term(name), Digits(f"{count:,}")) for name, count in self._counts().items()]

    def to_frame(self) -> pd.DataFrame:
        """A row a measure: its value (shares as fractions), standard error and 95% interval.

        Exact values have an error of 0.
        """
        rows = {
            name: (float(x), x.stderr, *x.ci()) if isinstance(x, Estimate) else (x, 0.0, x, x)
            for name, x in self._values().items()
        }
        columns = ["value", "stderr", "low", "high"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("measure")
