"""Where the money for a site's spares should go."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.display import Displayed, Rows
from .._support.language import say
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER
from .._support.progress import progress_bar, show_share
from .._support.seeds import Seed, SeedLike
from .._support.terms import term
from ..caveats import caveats
from ..estimate import describe, difference
from ..site import Site, by_fleet, check_model
from .answers import EXACT, Answers, answer, could_be_zero, method_of_choice, one_line
from .effort import FAILURES, RUNS, Effort
from .knapsack import unbeaten
from .rows import tabulate
from .sharing import LEADERS_STATES, SharedSearch
from .stocking import (
    FILLED,
    QUESTION,
    Curve,
    Goal,
    Tick,
    availability_of,
    cost_of,
    loss_of,
    marginal_path,
    stock,
)

MAX_FILLED_IN = 1_000  # counts of spares that are worked out only to complete the frontier
_FLEETS_SHOWN = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Plan(Displayed):
    """The `spares` of each fleet, their `cost`, and the `site` that holds them.

    `shortfall` is 1 − `system_availability`, with all its digits. `frontier` has the plans on the
    way to this one, by cost. If it is not `proved` best, `notes` says why, and `gap` is the most
    that another could gain, in availability under a budget and else in cost; None if unknown.
    """

    site: Site
    spares: dict[str, int]
    cost: float
    system_availability: float
    shortfall: float
    frontier: pd.DataFrame
    table: pd.DataFrame
    budget: float | None
    at_least: float | None
    proved: bool
    gap: float | None
    method: str
    notes: tuple[str, ...]
    seed: Seed
    _picture = "spares_frontier"

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`: a row a fleet, with its spares, their cost and its availability."""
        return self.table

    def _title(self) -> str:
        if self.budget is not None:
            text = say("Spares for a budget of {budget:,.12g}", budget=self.budget)
        else:
            text = say("Spares for system_availability ≥ {floor:.15g}", floor=self.at_least)
        return say("{title} ({method})", title=text, method=self.method)

    def _rows(self) -> Rows:
        rows: list[tuple[str, str]] = [
            (say("{fleet}: spares", fleet=name), say("{count:,}", count=count))
            for name, count in list(self.spares.items())[:_FLEETS_SHOWN]
        ]
        if (more := len(self.spares) - _FLEETS_SHOWN) > 0:
            rows.append(("…", say("{more:,} more in .table", more=more)))
        rows.append((term("cost"), say("{cost:,.12g}", cost=self.cost)))
        rows.append((term(FILLED), describe(self.system_availability, percent=True)))
        return rows + [(term("shortfall"), describe(self.shortfall))] * (self.shortfall < 1e-6)


class _Found(NamedTuple):
    counts: Sequence[int]
    rows: Sequence[Answers]  # of each fleet
    availability: float
    shortfall: float
    points: list[tuple[float, float]]  # the cost and loss of other plans
    method: str
    gap: float | None
    notes: list[str]


def allocate(
    site: Site,
    prices: Mapping[str, float],
    *,
    budget: float | None = None,
    at_least: float | None = None,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
) -> Plan:
    """Each fleet's spares, for the highest system availability within a `budget`, or for the
    lowest cost that reaches `at_least`.

    `prices` has the price of one spare of each fleet. It is paid on every spare of the plan: those
    that the site holds now are set aside. The other arguments are those of `compare`.
    """
    if not isinstance(site, Site):
        raise TypeError(
            f'site={check.shown(site)} is not a Site; pass Site({{"pumps": fleet, ...}}), '
            "or call spares_needed for one fleet."
        )
    check_model(site, needs_repairer=True)
    each = _check_prices(site, prices)
    if check.one_of("allocate", budget=budget, at_least=at_least) == "budget":
        goal = Goal(budget := check.non_negative("budget", budget))
    elif (at_least := check.share("at_least", at_least)) == 1:
        raise ValueError(
            "at_least=1 is more than any spares can promise; pass less, such as 0.999."
        )
    else:  # with room for the rounding of a floor that is close to 1
        goal = Goal(None, -math.log(at_least) + 2.0**-54 if at_least else 1e300)
    effort = Effort(RUNS, failures, seed, workers, executor, progress, max_events).checked()
    search = _shared if site.repairers is not None and len(site.fleets) > 1 else _independent
    with progress_bar("Allocating", progress) as bar:
        found = search(site, each, goal, effort, partial(show_share, bar))
    spares, cost = dict(zip(site.fleets, found.counts, strict=True)), cost_of(each, found.counts)
    stocked = site.replace(spares=spares)
    if at_least is not None and could_be_zero(difference(found.shortfall, 1 - at_least)):
        found.notes.append(
            say("Simulation cannot settle that the plan meets the floor; raise failures=.")
        )
    for row in found.rows:
        row.notes += found.notes
    notes = (*found.notes, *caveats(stocked))
    paid = [cost_of([price], [count]) for price, count in zip(each, found.counts, strict=True)]
    working = [fleet.working for fleet in site.fleets.values()]
    columns = {"working": working, "spares": list(found.counts), "price": each, "cost": paid}
    index = pd.Index(list(site.fleets), name="fleet")
    return Plan(
        site=stocked,
        spares=spares,
        cost=cost,
        system_availability=found.availability,
        shortfall=found.shortfall,
        frontier=_frontier(found, cost, notes),
        table=tabulate(found.rows, [FILLED], effort.seed, before=columns, index=index),
        budget=budget,
        at_least=at_least,
        proved=found.gap == 0 and found.method == EXACT,
        gap=found.gap,
        method=found.method,
        notes=notes,
        seed=effort.seed,
    )


def _check_prices(site: Site, prices: Any) -> list[float]:
    prices = by_fleet(site, "prices", prices.to_dict() if isinstance(prices, pd.Series) else prices)
    if unpriced := [name for name in site.fleets if name not in prices]:
        raise ValueError(f"prices lacks {check.shown(unpriced)}; pass a price for every fleet.")
    return [check.positive(f"prices[{name!r}]", prices[name]) for name in site.fleets]


def _independent(site: Site, prices: list[float], goal: Goal, effort: Effort, tick: Tick) -> _Found:
    curves = [
        Curve(name, fleet, price, goal, effort.branch(i))
        for i, ((name, fleet), price) in enumerate(zip(site.crewed.items(), prices, strict=True))
    ]
    choice, notes = stock(curves, goal, tick), list[str]()
    chosen = list(zip(curves, choice.labels, strict=True))
    rows, tried = [x.rows[n] for x, n in chosen], [row for x in curves for row in x.rows.values()]
    gap = 0.0 if choice.proved else choice.loss - choice.bound
    if gap and goal.budget is not None:
        gap = -math.exp(-choice.bound) * math.expm1(-gap)
        notes.append(
            say(
                "This plan is not proved best: another may be up to {gap:.2g} more available.",
                gap=gap,
            )
        )
    elif gap:
        notes.append(
            say("This plan is not proved best: another may cost up to {gap:.3g} less.", gap=gap)
        )
    if simulated := sum(any(x.method != EXACT for x in curve.rows.values()) for curve in curves):
        notes.append(
            say(
                "The plan is chosen on simulated values for {count:,} of the fleets. Another whose "
                "availability lies within the interval may be as good; raise failures=.",
                count=simulated,
            )
        )
    elif sum(max(curve.losses) + 1 - len(curve.losses) for curve in curves) <= MAX_FILLED_IN:
        for curve, count in chosen:
            for fewer in range(count):
                curve.loss(fewer)
    points = [(cost, loss) for _, _, cost, loss in marginal_path(curves)]
    method = method_of_choice(min(rows, key=lambda row: row.method != EXACT), tried)
    return _Found(choice.labels, rows, *availability_of(rows), points, method, gap, notes)


def _shared(site: Site, prices: list[float], goal: Goal, effort: Effort, tick: Tick) -> _Found:
    search = SharedSearch(site, prices, goal, effort, tick)
    best = search.best()
    row, tried = search.rows[best], list(search.rows.values())
    method, notes = method_of_choice(row, tried), list[str]()
    if not search.exhaustive:
        notes.append(
            say(
                "With a shared crew there are too many plans to try them all. This is the best of "
                "{count:,}, found by trading spares between fleets; it is not proved best.",
                count=len(tried),
            )
        )
    elif method != EXACT:
        notes.append(say("Every plan within reach was tried, some by simulation."))
    if rivals := search.rivals(best):
        notes.append(
            say(
                "Simulation cannot separate this plan from {count:,} of the others, such as "
                "{spares}; raise failures=.",
                count=len(rivals),
                spares=check.shown(dict(zip(site.fleets, rivals[0], strict=True))),
            )
        )
    # The search kept only the site's value. Each fleet's own comes from one more look.
    limit = None if row.method == EXACT else LEADERS_STATES
    whole = answer(row.fleet, QUESTION, effort.branch(3, max_states=limit))
    assert whole.long_run is not None
    rows = [
        Answers(
            x.fleet, {FILLED: x.system_availability}, notes=list(x.notes), methods=whole.methods
        )
        for x in whole.long_run.fleets.values()
    ]
    points = [(search.cost(plan), loss_of(other)) for plan, other in search.rows.items()]
    gap = 0.0 if search.exhaustive and method == EXACT else None
    return _Found(
        best, rows, row.values[FILLED], row.shortfalls[FILLED], points, method, gap, notes
    )


def _frontier(found: _Found, cost: float, notes: Sequence[str]) -> pd.DataFrame:
    """The cheaper plans that no other beats, and then the plan itself."""
    costs, losses = np.array(found.points).T
    kept = unbeaten(costs, losses)
    kept = kept[(costs[kept] < cost) & (-np.expm1(-losses[kept]) > found.shortfall)]
    table = pd.DataFrame(
        {
            "cost": [*costs[kept], cost],
            FILLED: [*np.exp(-losses[kept]), float(found.availability)],
            "shortfall": [*-np.expm1(-losses[kept]), float(found.shortfall)],
        }
    )
    if note := one_line(notes):
        table["note"] = [""] * kept.size + [note]
        table.attrs["remarks"] = {note: list(notes)}
    return table
