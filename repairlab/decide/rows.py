"""Answers for many fleets: a seed for each, one progress bar, and the columns of their table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, wait
from functools import partial
from itertools import islice, product
from typing import Any

import pandas as pd

from .._support import checks as check
from .._support.frames import Frame
from .._support.limits import MAX_TABLE_ROWS
from .._support.progress import progress_bar, show_share
from .._support.seeds import Seed
from ..caveats import caveats
from ..errors import warn
from ..estimate import Estimate
from ..fleet import Mode, changed, double_counting
from ..site import Model, Site, by_fleet, check_model, members
from .answers import Answers, Question, answer, one_line
from .costs import Costs, priced
from .display import shown_readably
from .effort import Effort


def grid(fleet: Model, axes: Mapping[str, Any]) -> list[Any]:
    """The fleet at every combination of the axes' values, the last axis varying fastest."""
    check_model(fleet)
    listed = [_listed(fleet, name, values) for name, values in axes.items()]
    return [varied(fleet, **dict(zip(axes, x, strict=True))) for x in _combinations(axes, listed)]


def varied(model: Model, **changes: Any) -> Any:
    """A copy with some arguments changed, which warns of nothing."""
    return model.replace(**changes) if isinstance(model, Site) else changed(model, **changes)


def warn_of_double_counting(model: Model, copies: Iterable[Model]) -> None:
    """Once, if some of the copies count the queue twice and the model itself does not."""
    if not any(map(double_counting, members(model).values())):
        doubts = (double_counting(fleet) for copy in copies for fleet in members(copy).values())
        if doubt := next(filter(None, doubts), ""):
            warn(doubt)


def _combinations(names: Iterable[str], listed: list[list[Any]]) -> Iterable[tuple[Any, ...]]:
    if math.prod(map(len, listed)) > MAX_TABLE_ROWS:
        raise ValueError(
            f"The values of {' × '.join(names)} make more than {MAX_TABLE_ROWS:,} combinations; "
            "pass fewer, such as range(0, 1000, 50), and then look closer."
        )
    return product(*listed)


def _listed(model: Model, name: str, values: Any) -> list[Any]:
    if isinstance(values, Mapping):
        if isinstance(model, Site) and name == "spares":
            stocks = by_fleet(model, name, values)
            each = [_listed(model, f"spares[{x!r}]", counts) for x, counts in stocks.items()]
            return [dict(zip(stocks, x, strict=True)) for x in _combinations(stocks, each)]
        if name != "fleets" and not any(isinstance(x, Mode) for x in values.values()):
            raise TypeError(
                f"{name}={check.shown(values)} is a dict; pass a list, or name fleets with compare."
            )
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return [values]
    if not (listed := list(islice(values, MAX_TABLE_ROWS + 1))):
        raise ValueError(f"{name}={check.shown(values)} is empty; pass one value or more.")
    return [listed] if name == "priority" and isinstance(listed[0], str) else listed


def spares_by_fleet(sites: Sequence[Model]) -> dict[str, list[int]]:
    """A column for the spares of each fleet of a site; none for a lone fleet."""
    names = sites[0].fleets if isinstance(sites[0], Site) else {}
    return {f"spares: {name}": [members(x)[name].spares for x in sites] for name in names}


def answer_all(
    fleets: Sequence[Model], question: Question, effort: Effort, costs: Costs | None = None
) -> list[Answers]:
    """Each fleet's answers, from the seed of its position. An executor gets a task a fleet."""
    if executor := effort.executor:  # it supplies the parallelism
        effort = effort._replace(executor=None, workers=effort.workers or 1)
    tasks = [
        partial(answer_row, fleet, question, effort.branch(position), costs)
        for position, fleet in enumerate(fleets)
    ]
    rows = []
    with progress_bar(f"{len(tasks):,} fleets", effort.progress) as bar:
        futures: list[Future[Answers]] = []
        try:
            if executor:
                futures.extend(map(executor.submit, tasks))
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


def answer_row(
    fleet: Model, question: Question, effort: Effort, costs: Costs | None = None
) -> Answers:
    """`answer`, priced at any `costs`, and without the results, whose arrays would pile up."""
    if costs:
        question = question._replace(by_mode=isinstance(costs.repair, Mapping))
    row = answer(fleet, question, effort)
    if costs:
        priced(row, costs)
    row.crash = row.long_run = None
    return row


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
    methods, remarks = [row.method for row in rows], [row.remarks for row in rows]
    notes = list(map(one_line, remarks))
    columns |= {"method": list(map(str, methods)), "note": notes}
    # Only a Frame can take a SeedSequence to Parquet.
    table = (pd.DataFrame if isinstance(seed, int) else Frame)(columns, index=index)
    units = {row.fleet.time_unit for row in rows}
    table.attrs = {"seed": seed, "time_unit": units.pop() if len(units) == 1 else None, "dof": dof}
    # What was said, for `readable` to say in the language then in force.
    table.attrs["said"] = list(dict.fromkeys(methods))
    table.attrs["remarks"] = {x: y for x, y in zip(notes, remarks, strict=True) if y}
    doubted = (row.fleet for row in rows if row.notes)
    table.attrs["caveats"] = list(dict.fromkeys(x for fleet in doubted for x in caveats(fleet)))
    return shown_readably(table)
