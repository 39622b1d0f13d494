"""Tables of fleets: a few named ones side by side, or every combination of some arguments."""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import pandas as pd

from .._support import checks as check
from .._support.language import say
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER, MAX_TABLE_ROWS
from .._support.seeds import Seed, SeedLike
from .._support.terms import spoken, terms
from ..distributions import Distribution
from ..errors import warn
from ..estimate import Estimate
from ..measures import PERCENTAGES
from ..site import Model, Site
from .answers import Answers, ask, could_be_zero
from .effort import FAILURES, RUNS, Effort
from .rows import answer_all, grid, spares_by_fleet, tabulate, warn_of_double_counting

# The durations that a sweep can vary, and the mean of one that is None.
_MEAN_OF_NONE = {"life": math.inf, "repair": math.inf, "standby": math.inf, "transit": 0, "swap": 0}


def compare(
    fleets: Mapping[str, Model],
    *,
    measures: str | Iterable[str] | None = None,
    horizon: float | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
) -> pd.DataFrame:
    """A row for each named fleet or site: its `measures`, their `method`, and a `note`.

    The measures are by default the mean time to crash and the usual long-run ones. A `horizon`
    adds `survival`, the chance of no crash by then.

    Values are exact where they can be. Otherwise the time to crash takes `runs` runs and the
    long run `failures` failures, each within `max_events`. A simulated measure gains the columns
    `_stderr`, `_diff` (from the first fleet), `_diff_low` and `_diff_high` (its 95% interval).
    `.attrs["seed"]` repeats the table.
    """
    _check_named_fleets(fleets)
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events).checked()
    question = ask(measures, horizon)
    rows, measures = answer_all(list(fleets.values()), question, effort), question.measures
    simulated = [
        name for name in measures if any(isinstance(row.values.get(name), Estimate) for row in rows)
    ]
    return comparison(rows, "fleet", list(fleets), measures, simulated, effort.seed)


def _check_named_fleets(fleets: Any) -> None:
    if not isinstance(fleets, Mapping):
        raise TypeError(
            f"fleets={check.shown(fleets)} gives no names; "
            'pass a dict such as {"today": fleet, "one more spare": bigger}.'
        )
    if not 0 < len(fleets) <= MAX_TABLE_ROWS:
        raise ValueError(f"fleets holds {len(fleets):,} fleets; pass 1 to {MAX_TABLE_ROWS:,}.")
    for name, fleet in fleets.items():
        if not isinstance(fleet, Model):
            raise TypeError(
                f"fleets[{check.shown(name)}]={check.shown(fleet)} is not a Fleet or a Site; "
                "pass Fleet(working=..., ...)."
            )
    if len(units := {fleet.time_unit for fleet in fleets.values() if fleet.time_unit}) > 1:
        warn(
            f"The fleets count time in {' and '.join(sorted(units))}, and nothing is converted. "
            "Bring them to one unit with Fleet.scaled before comparing times."
        )


def comparison(
    rows: Sequence[Answers],
    title: str,
    names: Sequence[Any],
    measures: Sequence[str],
    differenced: Sequence[str],
    seed: Seed,
) -> pd.DataFrame:
    """The table of `rows`, with each one's difference from the first in the `differenced`."""
    first, *others = rows
    gaps = {name: [row.minus(first, name) for row in others] for name in differenced}
    columns: dict[str, list[float]] = {}
    for name, values in gaps.items():
        own = 0.0 if name in first.values else math.nan
        columns[f"{name}_diff"] = [own, *map(float, values)]
        if any(isinstance(value, Estimate) for value in values):
            ends = [x.ci() if isinstance(x, Estimate) else (x, x) for x in (own, *values)]
            most = 1.0 if name in PERCENTAGES else math.inf
            columns[f"{name}_diff_low"] = [max(low, -most) for low, _ in ends]
            columns[f"{name}_diff_high"] = [min(high, most) for _, high in ends]
    for position, row in enumerate(others):
        if alike := [name for name in gaps if could_be_zero(gaps[name][position])]:
            where = say("any measure") if len(alike) == len(measures) > 1 else terms(alike)
            row.notes.append(
                say("cannot be told apart from '{first}' on {where}", first=names[0], where=where)
            )
    index = pd.Index(
        [str(x) if isinstance(x, str) else x for x in names], name=title, tupleize_cols=False
    )
    return tabulate(rows, measures, seed, after=columns, index=index)


def sweep(
    fleet: Model,
    *,
    measures: str | Iterable[str] | None = None,
    horizon: float | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
    **axes: Any,
) -> pd.DataFrame:
    """A row for each combination of the `axes`, which are any arguments of Fleet or Site, each
    with its values: `sweep(fleet, spares=range(6), repair=[Constant(1), Exponential(mean=1)])`.

    The columns are the axes, then those of `compare` without the differences. A swept
    distribution gets its name as text, and a column such as `repair_mean`.
    """
    if not axes:
        raise TypeError("sweep has nothing to vary; pass values such as spares=range(6).")
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events).checked()
    fleets, question = grid(fleet, axes), ask(measures, horizon)
    warn_of_double_counting(fleet, fleets)
    rows = answer_all(fleets, question, effort)
    columns: dict[str, Any] = {}
    said: list[str] = []
    for name in axes:
        values = [getattr(member, name) for member in fleets]
        plain = all(isinstance(x, int | float) for x in values)
        columns[name] = values if plain else [x if isinstance(x, str) else repr(x) for x in values]
        if not plain and name != "time_unit":
            said += map(spoken, dict.fromkeys(columns[name]))
        if name in _MEAN_OF_NONE:
            columns[f"{name}_mean"] = [_mean(x, _MEAN_OF_NONE[name]) for x in values]
        if name == "spares" and isinstance(fleet, Site):
            columns |= spares_by_fleet(fleets)
    table = tabulate(rows, question.measures, effort.seed, before=columns)
    table.attrs["said"] += said
    return table


def _mean(duration: Distribution | str | None, of_none: float) -> float:
    """Hot spares have no shelf life of their own."""
    if isinstance(duration, Distribution):
        return duration.expectation
    return float(of_none) if duration is None else math.nan
