"""The cheapest spares and repairers, found by trying every combination in the ranges given.

    cost = spare × spares + repairer × repairers + downtime × E[max(machines down − spares, 0)]

Every combination is tried since neither cost nor any floor need be monotone once lives age.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from .._support import checks as check
from .._support.display import Displayed, Rows
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER
from .._support.seeds import Seed, SeedLike
from ..estimate import describe, difference
from ..fleet import Fleet, check_fleet
from ..measures import describe_measure
from .answers import CRASH, GOALS, ROUNDING, Answers, answer, check_measures, linear
from .display import shown_readably
from .effort import FAILURES, RUNS, Effort
from .floors import answer_with_floor, check_floors, judge, nothing_qualifies, setting, spell
from .rows import answer_all, grid, tabulate
from .tables import could_be_zero

PARTS = ("spare", "repairer", "downtime")


@dataclass(frozen=True, kw_only=True)
class Costs:
    """Prices per unit of time: of a spare owned, a repairer employed, and a working position
    left empty."""

    spare: float = 0
    repairer: float = 0
    downtime: float = 0

    def __post_init__(self) -> None:
        for name in PARTS:
            check.non_negative(name, getattr(self, name))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Optimum(Displayed):
    """The cheapest `fleet` that meets the floors, and its `cost` per unit of time.

    `breakdown` splits the cost by the names in Costs, and `measures` holds the fleet's own.
    `table` has a row for every combination tried. `notes` gives any reason for doubt.
    """

    fleet: Fleet
    cost: float
    breakdown: Mapping[str, float]
    measures: Mapping[str, float]
    table: pd.DataFrame
    costs: Costs
    at_least: Mapping[str, float]
    method: str
    notes: tuple[str, ...]
    seed: Seed

    def to_frame(self) -> pd.DataFrame:
        """The best row of `table`."""
        table, fleet = self.table, self.fleet
        best = (table["spares"] == fleet.spares) & (table["repairers"] == fleet.repairers)
        return shown_readably(table[best])

    def _title(self) -> str:
        floors = " and ".join(spell(name, floor) for name, floor in self.at_least.items())
        return (
            f"Cheapest of {len(self.table):,} fleets{floors and ', with '}{floors} ({self.method})"
        )

    def _rows(self) -> Rows:
        unit = self.fleet.time_unit
        goals = [name for name in GOALS if name in self.measures]
        return [
            ("spares", f"{self.fleet.spares:,}"),
            ("repairers", f"{self.fleet.repairers:,}"),
            ("cost", describe_measure("throughput", self.cost, unit)),  # a rate, like throughput
            *((f"{name}_cost", describe(part)) for name, part in self.breakdown.items()),
            *((name, describe_measure(name, self.measures[name], unit)) for name in goals),
        ]


class _Candidate:
    """One combination, priced and judged."""

    def __init__(self, row: Answers, costs: Costs, floors: Mapping[str, float]) -> None:
        self.row, self.fleet = row, row.fleet
        # With no repairer, every position ends up empty.
        self.shortfall = row.shortfalls.get("availability", math.nan if row.fleet.repairers else 1)
        owned = float(costs.spare * self.fleet.spares), float(costs.repairer * self.fleet.repairers)
        downtime = linear(self.shortfall, float(costs.downtime * self.fleet.working))
        self.breakdown = dict(zip(PARTS, (*owned, downtime), strict=True))
        self.owned, self.cost = sum(owned), linear(downtime, 1, sum(owned))
        verdicts = {name: judge(row, name, floor) for name, floor in floors.items()}
        self.feasible = all(verdict.met for verdict in verdicts.values())
        self.ruled_out = any(v.settled and not v.met for v in verdicts.values())
        self.unsettled = [name for name, verdict in verdicts.items() if not verdict.settled]
        if self.unsettled:
            note = f"simulation cannot settle the floor on {', '.join(self.unsettled)}"
            self.row = replace(row, notes=[*row.notes, note])


def optimize(
    fleet: Fleet,
    costs: Costs,
    *,
    spares: int | Iterable[int] | None = None,
    repairers: int | Iterable[int] | None = None,
    at_least: Mapping[str, float] | None = None,
    measures: str | Iterable[str] | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
) -> Optimum:
    """The cheapest combination of `spares` and `repairers`; one left out stays as in `fleet`.

    `at_least` sets floors on any of availability, system_availability and mean_time_to_crash.
    Of equally cheap fleets the most available wins, then the smallest. The other arguments are
    those of `compare`; availability and the measures with floors are always computed. A time to
    crash that is costly to simulate is found only for the best fleet, unless a floor or
    `measures` names it.
    """
    check_fleet(fleet)
    if not isinstance(costs, Costs):
        raise TypeError(
            f"costs={check.shown(costs)} is not a Costs; "
            "pass Costs(spare=..., repairer=..., downtime=...)."
        )
    if spares is None and repairers is None:
        raise TypeError("optimize has nothing to search; pass spares=range(...) or repairers=.")
    axes = {"spares": spares, "repairers": repairers}
    fleets = grid(fleet, {name: values for name, values in axes.items() if values is not None})
    fleets = list({(member.spares, member.repairers): member for member in fleets}.values())
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events)
    floors, seed = check_floors(at_least), effort.seed
    # Rare crashes would take nearly all the time, and without a floor they decide nothing.
    thrifty = measures is None and CRASH not in floors
    measures = check_measures([*check_measures(measures), "availability", *floors])
    solve = partial(answer_with_floor, crash_floor=floors.get(CRASH, 0.0))
    rows = answer_all(fleets, measures, replace(effort, crash_if_cheap=thrifty), solve)
    best = choose(rows, costs, floors, measures, seed)
    if thrifty and CRASH not in best.measures:
        row = fleets.index(best.fleet)  # its seed is unchanged, and so is its cost
        rows[row] = answer(best.fleet, measures, effort.branch(row, executor=None))
        best = choose(rows, costs, floors, measures, seed)
    return best


def choose(
    rows: Sequence[Answers],
    costs: Costs,
    floors: Mapping[str, float],
    measures: Sequence[str],
    seed: Seed,
) -> Optimum:
    """The cheapest of some fleets whose answers are known."""
    fleets = [row.fleet for row in rows]
    candidates = [_Candidate(row, costs, floors) for row in rows]
    if not any(candidate.feasible for candidate in candidates):
        raise nothing_qualifies(rows, floors)
    best, *tied = _cheapest(candidates)
    columns: dict[str, Any] = {
        name: [getattr(x, name) for x in fleets] for name in ("spares", "repairers")
    }
    columns["cost"] = [candidate.cost for candidate in candidates]
    for name in PARTS:
        columns[f"{name}_cost"] = [candidate.breakdown[name] for candidate in candidates]
    columns["feasible"] = [candidate.feasible for candidate in candidates]
    return Optimum(
        fleet=best.fleet,
        cost=best.cost,
        breakdown=best.breakdown,
        measures=best.row.values,
        table=tabulate([x.row for x in candidates], measures, seed, before=columns),
        costs=costs,
        at_least=floors,
        method=best.row.method,
        notes=(*_edge_notes(best.fleet, fleets), *_doubts(best, tied, candidates)),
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
    return sorted(
        tied, key=lambda x: (float(f"{x.shortfall:.9e}"), x.fleet.repairers, x.fleet.spares)
    )


def _edge_notes(best: Fleet, fleets: Sequence[Fleet]) -> Iterable[str]:
    for name, useful in (("spares", math.inf), ("repairers", best.machines)):
        tried = {getattr(fleet, name) for fleet in fleets}
        if len(tried) > 1 and getattr(best, name) == max(tried) < useful:
            yield (
                f"{name}={max(tried)} is the upper edge of the range searched, and more may be "
                f"cheaper still; widen {name}=."
            )
    if not best.repairers:
        yield "With no repairer every machine ends up down, and the cost is that of an idle fleet."


def _doubts(
    best: _Candidate, tied: Sequence[_Candidate], candidates: Sequence[_Candidate]
) -> Iterable[str]:
    leaders = {best, *tied}
    others = [x for x in candidates if x not in leaders and not x.ruled_out]
    close = [x for x in others if x.feasible and could_be_zero(difference(x.cost, best.cost))]
    unsettled = [x for x in others if not x.feasible and x.cost < best.cost]
    unpriced = [x for x in others if math.isnan(x.cost) and x.owned < best.cost]
    more = "raise failures= or runs="
    if tied:
        yield f"{_listed(tied)} would cost the same; the most available, then the smallest, wins."
    if close:
        yield f"Simulation cannot separate the best from {_listed(close)}; raise failures=."
    if best.unsettled:
        floors = ", ".join(best.unsettled)
        yield f"Simulation cannot settle that the best meets the floor on {floors}; {more}."
    if unsettled:
        yield (
            f"{_listed(unsettled)} would be cheaper, but simulation cannot settle the floors "
            f"there; {more}, or max_events=."
        )
    if unpriced:
        yield f"{_listed(unpriced)} could not be priced, and may be cheaper; raise max_events=."
    if caveat := getattr(best.cost, "note", ""):
        yield f"The simulated downtime of the best is doubtful ({caveat}); raise failures=."


def _listed(candidates: Sequence[_Candidate]) -> str:
    cheapest = sorted(candidates, key=lambda candidate: candidate.cost)[:3]
    rest = len(candidates) - len(cheapest)
    named = ", ".join(f"({setting(candidate.fleet)})" for candidate in cheapest)
    return f"{named} and {rest:,} more" if rest else named
