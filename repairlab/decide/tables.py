"""Tables of fleets: a few named ones side by side, or every combination of some arguments."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import pandas as pd

from .._support import checks as check
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER, MAX_TABLE_ROWS
from .._support.seeds import Seed, SeedLike
from ..errors import RepairlabWarning
from ..estimate import Estimate
from ..fleet import Fleet
from .answers import Answers, check_measures
from .effort import FAILURES, RUNS, Effort
from .rows import answer_all, grid, tabulate


def compare(
    fleets: Mapping[str, Fleet],
    *,
    measures: str | Iterable[str] | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
) -> pd.DataFrame:
    """A row for each named fleet: its `measures` (default: all), their `method`, and a `note`.

    Values are exact where they can be. Otherwise the time to crash takes `runs` runs and the
    long run `failures` failures, each within `max_events`. A simulated measure gains the columns
    `_stderr`, `_diff` (from the first fleet), `_diff_low` and `_diff_high` (its 95% interval).
    `.attrs["seed"]` repeats the table.
    """
    _check_named_fleets(fleets)
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events)
    measures = check_measures(measures)
    rows = answer_all(list(fleets.values()), measures, effort)
    simulated = [
        name for name in measures if any(isinstance(row.values.get(name), Estimate) for row in rows)
    ]
    index = pd.Index(list(fleets), name="fleet", tupleize_cols=False)
    return comparison(rows, index, measures, simulated, effort.seed)


def _check_named_fleets(fleets: Any) -> None:
    if not isinstance(fleets, Mapping):
        raise TypeError(
            f"fleets={check.shown(fleets)} gives no names; "
            'pass a dict such as {"today": fleet, "one more spare": bigger}.'
        )
    if not 0 < len(fleets) <= MAX_TABLE_ROWS:
        raise ValueError(f"fleets holds {len(fleets):,} fleets; pass 1 to {MAX_TABLE_ROWS:,}.")
    for name, fleet in fleets.items():
        if not isinstance(fleet, Fleet):
            raise TypeError(
                f"fleets[{check.shown(name)}]={check.shown(fleet)} is not a Fleet; "
                "pass Fleet(working=..., ...)."
            )
    if len(units := {fleet.time_unit for fleet in fleets.values() if fleet.time_unit}) > 1:
        warnings.warn(
            f"The fleets count time in {' and '.join(sorted(units))}, and nothing is converted. "
            "Bring them to one unit with Fleet.scaled before comparing times.",
            RepairlabWarning,
            stacklevel=3,
        )


def comparison(
    rows: Sequence[Answers],
    index: pd.Index,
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
            columns[f"{name}_diff_low"] = [low for low, _ in ends]
            columns[f"{name}_diff_high"] = [high for _, high in ends]
    for position, row in enumerate(others):
        if alike := [name for name in gaps if could_be_zero(gaps[name][position])]:
            where = "any measure" if len(alike) == len(measures) > 1 else ", ".join(alike)
            row.notes.append(f"cannot be told apart from '{index[0]}' on {where}")
    return tabulate(rows, measures, seed, after=columns, index=index)


def could_be_zero(gap: float) -> bool:
    """Whether a simulated difference has zero within its 95% interval."""
    return isinstance(gap, Estimate) and gap.stderr > 0 and abs(gap) <= gap.half_width()


def sweep(
    fleet: Fleet,
    *,
    measures: str | Iterable[str] | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
    **axes: Any,
) -> pd.DataFrame:
    """A row for each combination of the `axes`, which are any arguments of Fleet, each with a
    list of values: `sweep(fleet, spares=range(6), repair=[Constant(1), Exponential(mean=1)])`.

    The columns are the axes, then those of `compare` without the differences. A swept
    distribution gets its name as text, and a column such as `repair_mean`.
    """
    if not axes:
        raise TypeError("sweep has nothing to vary; pass values such as spares=range(6).")
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events)
    fleets, measures = grid(fleet, axes), check_measures(measures)
    rows = answer_all(fleets, measures, effort)
    columns: dict[str, Any] = {}
    for name in axes:
        values = [getattr(member, name) for member in fleets]
        columns[name] = [x if isinstance(x, int | str) else repr(x) for x in values]
        if name in ("life", "repair", "standby"):
            # A shelf life or repair time of None never ends.
            columns[f"{name}_mean"] = [math.inf if x is None else x.expectation for x in values]
    return tabulate(rows, measures, effort.seed, before=columns)
