"""Answers for many fleets: a seed for each, one progress bar, and the columns of their table."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, wait
from functools import partial
from itertools import islice, product
from typing import Any

import pandas as pd

from .._support import checks as check
from .._support.limits import MAX_TABLE_ROWS
from .._support.progress import progress_bar, show_share
from .._support.seeds import Seed
from ..estimate import Estimate
from ..fleet import Fleet, Mode, check_fleet
from .answers import Answers, answer
from .display import shown_readably
from .effort import Effort


def grid(fleet: Fleet, axes: Mapping[str, Any]) -> list[Fleet]:
    """The fleet at every combination of the axes' values, the last axis varying fastest."""
    check_fleet(fleet)
    listed = [_listed(name, values) for name, values in axes.items()]
    if math.prod(map(len, listed)) > MAX_TABLE_ROWS:
        raise ValueError(
            f"The values of {' × '.join(axes)} make more than {MAX_TABLE_ROWS:,} combinations; "
            "pass fewer, such as range(0, 1000, 50), and then look closer."
        )
    return [fleet.replace(**dict(zip(axes, values, strict=True))) for values in product(*listed)]


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, Mapping) and not any(isinstance(x, Mode) for x in values.values()):
        raise TypeError(
            f"{name}={check.shown(values)} is a dict; pass a list, or name fleets with compare."
        )
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return [values]
    if not (listed := list(islice(values, MAX_TABLE_ROWS + 1))):
        raise ValueError(f"{name}={check.shown(values)} is empty; pass one value or more.")
    return listed


def answer_all(
    fleets: Sequence[Fleet],
    measures: Sequence[str],
    effort: Effort,
    solve: Callable[..., Answers] = answer,
) -> list[Answers]:
    """Each fleet's answers, from the seed of its position. An executor gets a task a fleet."""
    executor = effort.executor
    # An executor supplies the parallelism.
    alone: Any = {"executor": None, "workers": effort.workers or 1} if executor else {}
    tasks = [
        partial(_answer_row, solve, fleet, measures, effort.branch(position, **alone))
        for position, fleet in enumerate(fleets)
    ]
    rows = []
    with progress_bar(f"{len(tasks):,} fleets", effort.progress) as bar:
        futures: list[Future[Answers]] = []
        try:
            if executor is not None:
                futures.extend(executor.submit(task) for task in tasks)
            for position, task in enumerate(tasks):
                # Short waits keep the bar moving, and let Ctrl-C through on Windows.
                while futures and wait([futures[position]], timeout=0.2).not_done:
                    show_share(bar, position / len(tasks))
                rows.append(futures[position].result() if futures else task())
                show_share(bar, len(rows) / len(tasks))
        finally:
            for future in futures:
                future.cancel()
    return rows


def _answer_row(solve: Callable[..., Answers], *question: Any) -> Answers:
    answers = solve(*question)
    answers.crash = answers.long_run = None  # their arrays would pile up over a large grid
    return answers


def tabulate(
    rows: Sequence[Answers],
    measures: Sequence[str],
    seed: Seed,
    *,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    index: pd.Index | None = None,
) -> pd.DataFrame:
    """The columns `before`, the measures, the columns `after`, then `method` and `note`.

    A column with any simulated value is followed by its standard errors.
    """
    given = {name: [row.values.get(name, math.nan) for row in rows] for name in measures}
    columns, dof = {}, dict[float, float]()
    for name, values in {**(before or {}), **given}.items():
        columns[name] = values
        if estimates := [value for value in values if isinstance(value, Estimate)]:
            errors = [math.nan if math.isnan(x) else getattr(x, "stderr", 0.0) for x in values]
            columns |= {name: list(map(float, values)), f"{name}_stderr": errors}
            # Keyed by the error, so that `readable` finds it however the rows are rearranged.
            dof |= {x.stderr: x.dof for x in estimates if x.dof < math.inf}
    columns |= after or {}
    columns |= {"method": [row.method for row in rows], "note": [row.note for row in rows]}
    table = pd.DataFrame(columns, index=index)
    units = {row.fleet.time_unit for row in rows}
    table.attrs = {"seed": seed, "time_unit": units.pop() if len(units) == 1 else None, "dof": dof}
    return shown_readably(table)
