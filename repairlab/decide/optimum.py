"""The cheapest spares and repairers, found by trying every combination in the ranges given.

Every combination is tried since neither cost nor any floor need be monotone once lives age.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import pandas as pd

from .._support.display import Displayed, Rows
from .._support.language import joined, say
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER
from .._support.seeds import Seed, SeedLike
from .._support.terms import spoken, term, terms
from ..caveats import caveats
from ..estimate import difference
from ..measures import describe_measure
from ..site import Model, Site, check_model, crew_size
from .answers import (
    CRASH,
    MORE_IS_BETTER,
    ROUNDING,
    Answers,
    Question,
    ask,
    could_be_zero,
    method_of_choice,
)
from .costs import Costs, check_costs, cost_columns, cost_rows, empty_share
from .display import shown_readably
from .effort import FAILURES, RUNS, Effort
from .floors import Verdict, check_floors, judge, nothing_qualifies, setting, spell
from .rows import answer_all, answer_row, grid, spares_by_fleet, tabulate, warn_of_double_counting


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Optimum(Displayed):
    """The cheapest `fleet` that meets the floors, and its `cost` per unit of time.

    `breakdown` splits the cost by the names in Costs, and `measures` holds the fleet's own.
    `table` has a row for every combination tried. `notes` gives any reason for doubt.
    """

    fleet: Any  # a Fleet or a Site, as was given
    cost: float
    breakdown: Mapping[str, float]
    measures: Mapping[str, float]
    table: pd.DataFrame
    costs: Costs
    at_least: Mapping[str, float]
    method: str
    notes: tuple[str, ...]
    seed: Seed
    _picture = "heat_map"

    def to_frame(self) -> pd.DataFrame:
        """The best row of `table`."""
        counts = pd.DataFrame(_counts([self.fleet])).iloc[0]
        return shown_readably(self.table[(self.table[counts.index] == counts).all(axis=1)])

    def _title(self) -> str:
        fields = {"count": len(self.table), "method": self.method}
        if not (floors := [spell(name, floor) for name, floor in self.at_least.items()]):
            return say("Cheapest of {count:,} fleets ({method})", **fields)
        spelled = reduce(lambda a, b: say("{first} and {second}", first=a, second=b), floors)
        return say(
            "Cheapest of {count:,} fleets, with {floors} ({method})", floors=spelled, **fields
        )

    def _rows(self) -> Rows:
        unit = self.fleet.time_unit
        goals = [name for name in MORE_IS_BETTER if name in self.measures]
        return [
            *(
                (term(name), say("{count:,}", count=n))
                for name, (n,) in _counts([self.fleet]).items()
            ),
            *cost_rows(self.cost, self.breakdown, unit),
            *((term(name), describe_measure(name, self.measures[name], unit)) for name in goals),
        ]


def _counts(fleets: Sequence[Model]) -> dict[str, list[int]]:
    crews = [crew_size(fleet) for fleet in fleets]
    return {"spares": [x.spares for x in fleets], **spares_by_fleet(fleets), "repairers": crews}


def optimize(
    fleet: Model,
    costs: Costs,
    *,
    spares: int | Iterable[int] | Mapping[str, Any] | None = None,
    repairers: int | Iterable[int] | None = None,
    at_least: Mapping[str, float] | None = None,
    measures: str | Iterable[str] | None = None,
    horizon: float | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
) -> Optimum:
    """The cheapest combination of `spares` and `repairers`; one left out stays as in `fleet`.

    For a site, `repairers` is its shared crew, and `spares` a dict of ranges by fleet.
    `at_least` sets floors on any of availability, system_availability, mean_time_to_crash,
    survival, fill_rate and served_at_once. Of equally cheap fleets the most available wins, then
    the smallest. The other arguments are those of `compare`; availability and the measures with
    floors are always computed. A time to crash that is costly to simulate is found only for the
    best fleet, unless a floor or `measures` names it.
    """
    check_costs(costs, check_model(fleet))
    if spares is None and repairers is None:
        raise TypeError("optimize has nothing to search; pass spares=range(...) or repairers=.")
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events).checked()
    axes = {"spares": spares, "repairers": repairers}
    fleets = grid(fleet, {name: values for name, values in axes.items() if values is not None})
    settings = zip(*_counts(fleets).values(), strict=True)
    fleets = list(dict(zip(settings, fleets, strict=True)).values())  # each only once
    floors = check_floors(at_least)
    question = ask(measures, horizon, also=["availability", *floors])._replace(floors=floors)
    warn_of_double_counting(fleet, fleets)
    # Rare crashes would take nearly all the time, and without a floor they decide nothing.
    thrifty = measures is None and CRASH not in floors
    rows = answer_all(fleets, question, effort._replace(crash_if_cheap=thrifty), costs)
    best = choose(rows, question, costs, effort.seed)
    if thrifty and CRASH not in best.measures:
        row = fleets.index(best.fleet)  # its seed is unchanged, and so is its cost
        rows[row] = answer_row(best.fleet, question, effort.branch(row, executor=None), costs)
        best = choose(rows, question, costs, effort.seed)
    return best


def choose(rows: Sequence[Answers], question: Question, costs: Costs, seed: Seed) -> Optimum:
    """The cheapest of some fleets that have been priced at these costs."""
    verdicts = {row: judge(row, question.floors) for row in rows}
    if not (feasible := [row for row in rows if not verdicts[row].missed]):
        raise nothing_qualifies(rows, question.floors)
    if not (known := [row for row in feasible if not math.isnan(row.cost)]):
        raise ValueError(
            f"No fleet could be priced ({rows[-1].note}); raise max_events= or lower failures=."
        )
    least = min(row.cost for row in known)
    best, *tied = sorted((x for x in known if x.cost <= least * (1 + ROUNDING)), key=_preference)
    counts = _counts([row.fleet for row in rows])
    columns = counts | cost_columns(rows) | {"feasible": [not x.missed for x in verdicts.values()]}
    doubts = [*_edge_notes(best.fleet, counts), *_doubts(best, tied, verdicts)]
    return Optimum(
        fleet=best.fleet,
        cost=best.cost,
        breakdown=best.breakdown,
        measures=best.values,
        table=tabulate(
            [_noted(*x) for x in verdicts.items()], question.measures, seed, before=columns
        ),
        costs=costs,
        at_least=question.floors,
        method=method_of_choice(best, rows),
        notes=(*doubts, *caveats(best.fleet)),
        seed=seed,
    )


def _preference(row: Answers) -> tuple[float, int, int]:
    return float(f"{empty_share(row):.9e}"), crew_size(row.fleet), row.fleet.spares


def _noted(row: Answers, verdict: Verdict) -> Answers:
    if not verdict.unsettled:
        return row
    note = say(
        "simulation cannot settle the floor on {measures}", measures=terms(verdict.unsettled)
    )
    return replace(row, notes=[*row.notes, note])


def _edge_notes(best: Model, counts: Mapping[str, list[int]]) -> Iterable[str]:
    for name, (count,) in _counts([best]).items():
        useful = best.machines if name == "repairers" else math.inf
        total = name == "spares" and isinstance(best, Site)
        if min(counts[name]) < count == max(counts[name]) < useful and not total:
            yield say(
                "{name}={count} is the upper edge of the range searched, and more may be "
                "cheaper still; widen {argument}=.",
                name=term(name),
                count=count,
                argument=name.partition(":")[0],
            )
    if not crew_size(best):
        yield say(
            "With no repairer every machine ends up down, and the cost is that of an idle fleet."
        )


def _doubts(
    best: Answers, tied: Sequence[Answers], verdicts: Mapping[Answers, Verdict]
) -> Iterable[str]:
    leaders = {best, *tied}
    others = [x for x in verdicts if x not in leaders and not verdicts[x].ruled_out]
    feasible = [x for x in others if not verdicts[x].missed]
    close = [x for x in feasible if could_be_zero(difference(x.cost, best.cost))]
    unsettled = [x for x in others if verdicts[x].missed and x.cost < best.cost]
    unpriced = [
        x
        for x in others
        if math.isnan(x.cost) and x.breakdown["spare"] + x.breakdown["repairer"] < best.cost
    ]
    if tied:
        yield say(
            "{fleets} would cost the same; the most available, then the smallest, wins.",
            fleets=_listed(tied),
        )
    if close:
        yield say(
            "Simulation cannot separate the best from {fleets}; raise failures=.",
            fleets=_listed(close),
        )
    if verdicts[best].unsettled:
        yield say(
            "Simulation cannot settle that the best meets the floor on {measures}; "
            "raise failures= or runs=.",
            measures=terms(verdicts[best].unsettled),
        )
    if unsettled:
        yield say(
            "{fleets} would be cheaper, but simulation cannot settle the floors there; "
            "raise failures= or runs=, or max_events=.",
            fleets=_listed(unsettled),
        )
    if unpriced:
        yield say(
            "{fleets} could not be priced, and may be cheaper; raise max_events=.",
            fleets=_listed(unpriced),
        )
    if doubt := getattr(best.cost, "note", ""):
        yield say(
            "The simulated downtime of the best is doubtful ({doubt}); raise failures=.",
            doubt=doubt,
        )


def _listed(rows: Sequence[Answers]) -> str:
    cheapest, rest = sorted(rows, key=lambda row: row.cost)[:3], len(rows) - 3
    named = joined(", ", (spoken(f"({setting(row.fleet)})") for row in cheapest))
    return say("{named} and {rest:,} more", named=named, rest=rest) if rest > 0 else named
