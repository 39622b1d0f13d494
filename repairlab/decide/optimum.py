"""The cheapest spares and repairers, found by trying every combination in the ranges given.

Every combination is tried since neither cost nor any floor need be monotone once lives age.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import pandas as pd

from .._support.display import Displayed, Rows
from .._support.language import joined, say
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER
from .._support.seeds import Seed, SeedLike
from .._support.terms import spoken, term, terms
from ..caveats import caveats
from ..estimate import describe, difference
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
from .costs import Bill, Costs, bill, check_costs
from .display import shown_readably
from .effort import FAILURES, RUNS, Effort
from .floors import answer_with_floor, check_floors, judge, nothing_qualifies, setting, spell
from .rows import answer_all, grid, spares_by_fleet, tabulate, warn_of_double_counting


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


def cost_rows(cost: float, breakdown: Mapping[str, float], unit: str | None) -> Rows:
    total = describe_measure("throughput", cost, unit)  # a rate, like throughput
    return [
        (term("cost"), total),
        *((term(f"{x}_cost"), describe(y)) for x, y in breakdown.items()),
    ]


def cost_columns(bills: Sequence[Bill]) -> dict[str, list[Any]]:
    parts = {f"{name}_cost": [each.parts[name] for each in bills] for name in bills[0].parts}
    return {"cost": [each.total for each in bills], **parts}


def _counts(fleets: Sequence[Model]) -> dict[str, list[int]]:
    crews = [crew_size(fleet) for fleet in fleets]
    return {"spares": [x.spares for x in fleets], **spares_by_fleet(fleets), "repairers": crews}


class _Candidate:
    """One combination, priced and judged."""

    def __init__(self, row: Answers, costs: Costs, floors: Mapping[str, float]) -> None:
        self.row, self.fleet, self.crew = row, row.fleet, crew_size(row.fleet)
        self.shortfall = row.shortfalls.get("availability", math.nan if self.crew else 1)
        self.bill: Bill = row.bill or bill(row, costs)
        self.cost, self.owned = (
            self.bill.total,
            self.bill.parts["spare"] + self.bill.parts["repairer"],
        )
        verdicts = {name: judge(row, name, floor) for name, floor in floors.items()}
        self.feasible = all(verdict.met for verdict in verdicts.values())
        self.ruled_out = any(v.settled and not v.met for v in verdicts.values())
        self.unsettled = terms(x for x, verdict in verdicts.items() if not verdict.settled)
        if self.unsettled:
            note = say("simulation cannot settle the floor on {measures}", measures=self.unsettled)
            self.row = replace(row, notes=[*row.notes, note])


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
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events)
    axes = {"spares": spares, "repairers": repairers}
    fleets = grid(fleet, {name: values for name, values in axes.items() if values is not None})
    fleets = list(
        dict(zip(zip(*_counts(fleets).values(), strict=True), fleets, strict=True)).values()
    )
    floors = check_floors(at_least)
    question = ask(measures, horizon, also=["availability", *floors])
    warn_of_double_counting(fleet, fleets)
    # Rare crashes would take nearly all the time, and without a floor they decide nothing.
    thrifty = measures is None and CRASH not in floors
    solve = partial(answer_and_price, costs=costs, crash_floor=floors.get(CRASH, 0.0))
    rows = answer_all(fleets, question, replace(effort, crash_if_cheap=thrifty), solve)
    best = choose(rows, costs, floors, question.measures, effort.seed)
    if thrifty and CRASH not in best.measures:
        row = fleets.index(best.fleet)  # its seed is unchanged, and so is its cost
        rows[row] = solve(best.fleet, question, effort.branch(row, executor=None))
        best = choose(rows, costs, floors, question.measures, effort.seed)
    return best


def answer_and_price(
    fleet: Model, question: Question, effort: Effort, *, costs: Costs, crash_floor: float = 0.0
) -> Answers:
    question = question._replace(by_mode=isinstance(costs.repair, Mapping))
    row = answer_with_floor(fleet, question, effort, crash_floor=crash_floor)
    row.bill = bill(row, costs)
    return row


def choose(
    rows: Sequence[Answers],
    costs: Costs,
    floors: Mapping[str, float],
    measures: Sequence[str],
    seed: Seed,
) -> Optimum:
    """The cheapest of some fleets whose answers are known."""
    counts = _counts([row.fleet for row in rows])
    candidates = [_Candidate(row, costs, floors) for row in rows]
    if not any(candidate.feasible for candidate in candidates):
        raise nothing_qualifies(rows, floors)
    best, *tied = _cheapest(candidates)
    columns = counts | cost_columns([candidate.bill for candidate in candidates])
    columns["feasible"] = [candidate.feasible for candidate in candidates]
    doubts = [*_edge_notes(best.fleet, counts), *_doubts(best, tied, candidates)]
    return Optimum(
        fleet=best.fleet,
        cost=best.cost,
        breakdown=best.bill.parts,
        measures=best.row.values,
        table=tabulate([x.row for x in candidates], measures, seed, before=columns),
        costs=costs,
        at_least=floors,
        method=method_of_choice(best.row, rows),
        notes=(*doubts, *caveats(best.fleet)),
        seed=seed,
    )


def _cheapest(candidates: Sequence[_Candidate]) -> list[_Candidate]:
    """The feasible candidates of least cost, the preferred one first."""
    priced = [x for x in candidates if x.feasible and not math.isnan(x.cost)]
    if not priced:
        raise ValueError(
            f"No fleet could be priced ({candidates[-1].row.note}); "
            "raise max_events= or lower failures=."
        )
    least = min(candidate.cost for candidate in priced)
    tied = [candidate for candidate in priced if candidate.cost <= least * (1 + ROUNDING)]
    return sorted(tied, key=lambda x: (float(f"{x.shortfall:.9e}"), x.crew, x.fleet.spares))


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
    best: _Candidate, tied: Sequence[_Candidate], candidates: Sequence[_Candidate]
) -> Iterable[str]:
    leaders = {best, *tied}
    others = [x for x in candidates if x not in leaders and not x.ruled_out]
    close = [x for x in others if x.feasible and could_be_zero(difference(x.cost, best.cost))]
    unsettled = [x for x in others if not x.feasible and x.cost < best.cost]
    unpriced = [x for x in others if math.isnan(x.cost) and x.owned < best.cost]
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
    if best.unsettled:
        yield say(
            "Simulation cannot settle that the best meets the floor on {measures}; "
            "raise failures= or runs=.",
            measures=best.unsettled,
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


def _listed(candidates: Sequence[_Candidate]) -> str:
    cheapest = sorted(candidates, key=lambda candidate: candidate.cost)[:3]
    rest = len(candidates) - len(cheapest)
    named = joined(", ", (spoken(f"({setting(candidate.fleet)})") for candidate in cheapest))
    return say("{named} and {rest:,} more", named=named, rest=rest) if rest else named
