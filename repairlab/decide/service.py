"""The cheapest interval between planned services.

A grid of intervals around the machine's lives grows until its cheapest lies inside, and is then
refined. The result is set against the fleet with no service at all.
"""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.display import Displayed, Rows
from .._support.language import say
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER
from .._support.seeds import Seed, SeedLike
from .._support.terms import term
from ..caveats import caveats
from ..distributions import Constant
from ..estimate import Estimate, describe, difference
from ..fleet import Fleet, changed, check_fleet, failure_modes
from .answers import EXACT, Answers, ask, could_be_zero, method_of_choice
from .costs import Costs, check_costs, cost_columns, cost_rows
from .effort import FAILURES, RUNS, Effort
from .rows import answer_all, tabulate

MAX_DOUBLINGS = 30  # of the grid's reach, either way
_QUESTION = ask(("availability", "throughput"))
_WORTHWHILE = 1e-9  # a smaller share of the cost is within the error of an exact method


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BestInterval(Displayed):
    """The cheapest running time between services, the `cost` per unit of time, and that `fleet`.

    Where running to failure is best, `interval` is inf, and the fleet lacks the service `mode`.
    `table` has a row for each interval tried, and a last one for no service.
    """

    interval: float
    cost: float
    fleet: Fleet
    mode: str
    breakdown: dict[str, float]
    table: pd.DataFrame
    method: str
    notes: tuple[str, ...]
    seed: Seed
    _picture = "interval_costs"

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def _title(self) -> str:
        return say("Best interval for {mode} ({method})", mode=self.mode, method=self.method)

    def _rows(self) -> Rows:
        unit, never = self.fleet.time_unit, self.interval == math.inf
        interval = say("never: run to failure") if never else describe(self.interval, unit=unit)
        parts = {name: part for name, part in self.breakdown.items() if part}
        return [(term("interval"), interval), *cost_rows(self.cost, parts, unit)]


def best_interval(
    fleet: Fleet,
    costs: Costs,
    mode: str = "service",
    *,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
) -> BestInterval:
    """The `Constant` life of this `mode` that makes the fleet cheapest at these `costs`.

    The life that the mode has now is set aside. The other arguments are those of `compare`.
    """
    if mode not in (modes := check_fleet(fleet, needs_repairer=True).modes or {}) or len(modes) < 2:
        raise ValueError(
            f"mode={check.shown(mode)} must be one of two or more modes, and this fleet has "
            f'{list(modes) or "none"}; pass a fleet with modes={{"wear": Mode(...), "service": '
            "Mode(life=Constant(100), repair=...)}."
        )
    if not (check_costs(costs, fleet).repair or costs.downtime):
        raise ValueError(
            f"costs={costs!r} prices neither repairs nor downtime, so every interval costs the "
            f'same; pass Costs(repair={{"wear": 5, {mode!r}: 1}}), or downtime=.'
        )
    effort = Effort(RUNS, failures, seed, workers, executor, progress, max_events).checked()
    search = _Search(fleet, costs, mode, effort)
    interval, notes = search.refined(search.bracketed()), list[str]()
    saving = difference(search.cost(math.inf), search.cost(interval))
    # Many intervals had their chance to look cheap, so the doubt allowed is small.
    doubt = saving.half_width(0.999) if isinstance(saving, Estimate) else 0
    if saving <= max(doubt, _WORTHWHILE * search.cost(interval)):
        interval = math.inf
        notes.append(
            say("Running to failure is best, as far as simulation can tell.")
            if doubt
            else say("Running to failure is best: no interval between services is cheaper.")
        )
    else:
        notes += search.doubts(interval)
    best, tried = search.rows[interval], sorted({*search.shown, interval})
    best.notes += notes
    rows = [search.rows[each] for each in tried]
    columns = {"interval": tried} | cost_columns(rows)
    return BestInterval(
        interval=interval,
        cost=best.cost,
        fleet=best.fleet,
        mode=mode,
        breakdown=best.breakdown,
        table=tabulate(rows, _QUESTION.measures, effort.seed, before=columns),
        method=method_of_choice(best, rows),
        notes=(*notes, *caveats(best.fleet)),
        seed=effort.seed,
    )


class _Search:
    def __init__(self, fleet: Fleet, costs: Costs, mode: str, effort: Effort) -> None:
        self._fleet, self._costs, self._mode, self._effort = fleet, costs, mode, effort
        self.rows: dict[float, Answers] = {}
        self.shown: list[float] = []

    def cost(self, interval: float) -> float:
        """inf where there is no long run."""
        self._try([interval])
        return math.inf if math.isnan(total := self.rows[interval].cost) else total

    def _try(self, intervals: Iterable[float]) -> None:
        if fresh := [interval for interval in intervals if interval not in self.rows]:
            fleets, effort = list(map(self._serviced, fresh)), self._effort.branch(len(self.rows))
            self.rows |= zip(fresh, answer_all(fleets, _QUESTION, effort, self._costs), strict=True)

    def _show(self, intervals: Iterable[float]) -> float:
        """Add these to the table, and give the cheapest finite interval there."""
        self.shown = sorted({*self.shown, *map(float, intervals)})
        self._try(self.shown)
        return min(self.shown[:-1], key=self.cost)

    def _serviced(self, interval: float) -> Fleet:
        modes = dict(failure_modes(self._fleet))
        if interval == math.inf:
            del modes[self._mode]
        else:
            modes[self._mode] = replace(modes[self._mode], life=Constant(interval))
        return changed(self._fleet, modes=modes)

    def bracketed(self) -> float:
        others = failure_modes(self._serviced(math.inf)).values()
        lives = [x.life.quantile(0.5) or x.life.expectation for x in others]
        # No round ratio to a life, with which a service could fall due at the same instant.
        low, high = min(lives) / 15, 8 * max(lives)
        points = min(math.ceil(2 * math.log2(high / low)), 40)
        best = self._show([*np.geomspace(low, high, points), math.inf])
        if self.cost(best) == math.inf:
            raise ValueError(
                f"No interval could be priced ({self.rows[best].note}); "
                "raise max_events= or lower failures=."
            )
        for _ in range(MAX_DOUBLINGS):
            pays = self.cost(best) < self.cost(math.inf) * (1 - _WORTHWHILE)
            if not pays or not self._at_edge(best):
                break
            best = self._show([best / 2 if best == self.shown[0] else 2 * best])
        return best

    def refined(self, best: float) -> float:
        from scipy.optimize import minimize_scalar

        if self._at_edge(best):
            return best
        best = self._show(np.geomspace(*self._around(best), 10)[1:-1])
        if self.rows[best].method != EXACT:
            near = [x for x in self.shown if 1 / 1.7 < x / best < 1.7]
            # Worked out afresh, since the cheapest of many noisy costs is too low.
            vertex = self._vertex(best, near)
            worse = difference(self.cost(vertex), self.cost(best))
            return vertex if worse <= 0 or could_be_zero(worse) else best
        ends, options = self._around(best), {"xatol": 1e-7 * best}
        found = float(minimize_scalar(self.cost, bounds=ends, method="bounded", options=options).x)
        # At its flat bottom a cost gives only half the digits; a parabola gives the rest.
        vertex = self._vertex(found, [found * (1 + step) for step in (-1e-4, 0, 1e-4)])
        least = min(self.cost(found), self.cost(best)) * (1 + _WORTHWHILE)
        return next(x for x in (vertex, found, best) if self.cost(x) <= least)

    def _at_edge(self, interval: float) -> bool:
        return interval in (self.shown[0], self.shown[-2])  # the last is inf

    def _around(self, interval: float) -> tuple[float, float]:
        place = self.shown.index(interval)
        return self.shown[place - 1], self.shown[place + 1]

    def _vertex(self, centre: float, intervals: list[float]) -> float:
        """The bottom of a parabola through these intervals' costs, if it lies among them."""
        x, y = np.log(np.array(intervals) / centre), np.array(list(map(self.cost, intervals)))
        if x.size < 3 or not np.isfinite(y).all():
            return centre
        bend, slope, _ = np.polyfit(x, y - y.min(), 2)
        inside = bend > 0 and x.min() < -slope / (2 * bend) < x.max()
        return centre * math.exp(-slope / (2 * bend)) if inside else centre

    def doubts(self, best: float) -> Iterable[str]:
        if self._at_edge(best):
            yield say("The cost still falls at the edge of the search, so no interval is the best.")
        if self.cost(math.inf) == math.inf:
            yield say(
                "Running to failure has no cost to compare with ({why}).",
                why=self.rows[math.inf].reasons["throughput"],
            )
        gaps = {x: difference(self.cost(x), self.cost(best)) for x in self.shown[:-1] if x != best}
        if close := [
            x
            for x, gap in gaps.items()
            if could_be_zero(gap) or gap < 0 < getattr(gap, "stderr", 0)
        ]:
            yield say(
                "Simulation cannot separate the intervals from {low:.4g} to {high:.4g}; "
                "raise failures=.",
                low=min(*close, best),
                high=max(*close, best),
            )
