"""The best spares for fleets that share a crew, where one's spares lengthen the others' queue.

Where the plans within reach are few, all are tried. Otherwise the search starts from the best plan
for stand-ins, the fleets on their own with repairs slowed by the others' work, and trades spares
while that helps. Plans are screened quickly, and the leaders are then worked out in full.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, product

from ..estimate import difference
from ..site import Site
from .answers import EXACT, ROUNDING, Answers, could_be_zero
from .effort import Effort
from .floors import reached
from .rows import answer_all
from .stocking import (
    FILLED,
    QUESTION,
    Counts,
    Curve,
    Goal,
    Tick,
    cost_of,
    loss_of,
    marginal_path,
    stock,
)
from .workload import workload

MAX_PLANS_IN_ALL = 400  # for every one to be tried
MAX_PLANS = 600  # that are screened before trading stops
SCREENING_STATES = 5_000  # larger chains are simulated at first
LEADERS_STATES = 100_000
MOST_LEADERS = 12
TRADED = 4  # fleets that may give up spares in one round, and that may gain some


class SharedSearch:
    """`rows` holds every plan tried, and `exhaustive` says whether that is all that could win."""

    def __init__(
        self, site: Site, prices: Sequence[float], goal: Goal, effort: Effort, tick: Tick
    ) -> None:
        self._site, self._prices, self._goal, self._effort = site, prices, goal, effort
        failures = min(effort.failures, max(effort.failures // 10, 10_000))
        self._quick = effort._replace(failures=failures, max_states=SCREENING_STATES)
        self._tick, self._curves = tick, list(self._stand_ins())
        self.rows: dict[Counts, Answers] = {}
        self.exhaustive = False

    def best(self) -> Counts:
        if (limit := self._goal.budget) is None:
            limit = self.cost(self._first_to_reach())
        plans = list(islice(self._affordable(limit * (1 + ROUNDING)), MAX_PLANS_IN_ALL + 1))
        self.exhaustive = len(plans) <= MAX_PLANS_IN_ALL
        if self.exhaustive:
            self._try(plans)
        else:
            self._try(self._on_the_way(limit))
            while len(self.rows) < MAX_PLANS and self._try(self._trades(self._leader())):
                pass
        return self._confirmed()

    def cost(self, plan: Counts) -> float:
        return cost_of(self._prices, plan)

    def rivals(self, best: Counts) -> list[Counts]:
        """The plans that simulation cannot put behind this one, the likeliest first."""
        if self._goal.budget is not None:
            gaps = {x: row.minus(self.rows[best], FILLED) for x, row in self.rows.items()}
            close = [x for x in gaps if x != best and could_be_zero(gaps[x])]
        else:
            floor, cost = -math.expm1(-self._goal.loss), self.cost(best)
            gaps = {x: difference(row.shortfalls[FILLED], floor) for x, row in self.rows.items()}
            close = [x for x in gaps if self.cost(x) < cost and could_be_zero(gaps[x])]
        return sorted(close, key=lambda plan: loss_of(self.rows[plan]))

    def _meets(self, plan: Counts) -> bool:
        return loss_of(self.rows[plan]) <= self._goal.loss * (1 + ROUNDING)

    def _leader(self) -> Counts:
        def rank(plan: Counts) -> tuple[float, float]:
            loss, cost = loss_of(self.rows[plan]), self.cost(plan)
            if self._goal.budget is not None:
                return float(f"{loss:.12e}"), cost
            return cost if self._meets(plan) else math.inf, loss

        return min(self.rows, key=rank)

    def _try(self, plans: Iterable[Counts], effort: Effort | None = None) -> bool:
        """Screen those that are new, or work all out with this effort. Says if there were any."""
        fresh = [plan for plan in dict.fromkeys(plans) if effort or plan not in self.rows]
        for first in range(0, len(fresh), 16):
            some, names = fresh[first : first + 16], self._site.fleets
            sites = [self._site.replace(spares=dict(zip(names, x, strict=True))) for x in some]
            each = (effort or self._quick).branch(bool(effort) + 0, *some[0], progress=False)
            self.rows |= zip(some, answer_all(sites, QUESTION, each), strict=True)
            self._tick(len(self.rows) / MAX_PLANS)
        return bool(fresh)

    def _confirmed(self) -> Counts:
        """The leader, once it has been worked out in full, on a fresh seed, as have its rivals."""
        done, full = set[Counts](), self._effort._replace(max_states=LEADERS_STATES)
        while True:
            if not self._meets(best := self._leader()):  # the screening had flattered them all
                self._first_to_reach()
                self.exhaustive = False
                continue
            rivals = self.rivals(best)[: max(MOST_LEADERS - len(done), 0)]
            due = [x for x in (best, *rivals) if x not in done and self.rows[x].method != EXACT]
            if not self._try(due, full):
                return best
            done.update(due)

    def _stand_ins(self) -> Iterator[Curve]:
        fleets, crew = self._site.crewed, self._site.repairers or 1
        busy = {name: workload(fleet).busy / crew for name, fleet in fleets.items()}
        order = self._site.priority
        for i, ((name, fleet), price) in enumerate(zip(fleets.items(), self._prices, strict=True)):
            ahead = order[: order.index(name)] if order else fleets.keys() - {name}
            taken = min(math.fsum(busy[other] for other in ahead), 0.9)
            slowed = 1 + taken**crew / (1 - taken)
            # A stand-in must keep up, or it would rule out what the site can reach.
            slowed = max(min(slowed, 0.9 / (busy[name] or 1)), 1)
            effort = self._quick.branch(2, i)
            yield Curve(name, fleet.scaled(repair=slowed), price, self._goal, effort)

    def _first_to_reach(self) -> Counts:
        """A plan that meets the floor: the stand-ins are asked for ever more until one does."""
        loss, plan = self._goal.loss, (0,) * len(self._prices)
        for attempt in range(8):
            more = [count + bool(attempt) * (1 + count // 2) for count in plan]
            with suppress(ValueError):  # the stand-ins cannot, but the site may
                if attempt < 3:
                    more = stock(self._curves, Goal(None, loss / 3**attempt)).labels
            self._try([plan := tuple(more)])
            if self._meets(plan):
                return plan
        busy = sum(workload(fleet).busy for fleet in self._site.crewed.values())
        crew, best = self._site.repairers or 0, self.rows[self._leader()]
        why = "the crew cannot keep up: " * (busy >= crew)
        raise ValueError(
            f"No spares were found that reach at_least={math.exp(-loss):.12g}; the best reached is "
            f"{reached(best, FILLED)}, with {best.fleet.spares:,} spares, and {why}the failures "
            f"bring work for {busy:.3g} of the {crew:,} repairers. Add repairers, speed up the "
            "work, or lower at_least=."
        )

    def _affordable(self, money: float) -> Iterator[Counts]:
        """Every plan that the money buys, as an odometer would count them."""
        plan = [0] * len(self._prices)
        while True:
            yield tuple(plan)
            spent = math.fsum(x * count for x, count in zip(self._prices, plan, strict=True))
            for i, price in enumerate(self._prices):
                if spent + price <= money:
                    plan[i] += 1
                    break
                spent, plan[i] = spent - price * plan[i], 0
            else:
                return

    def _on_the_way(self, limit: float) -> list[Counts]:
        """The stand-ins' best plan within the limit, and some cheaper ones for the frontier."""
        plan = [0] * len(self._prices)
        start = stock(self._curves, self._goal).labels if self._goal.budget else plan
        plans, mark = [tuple(start)], 0.0
        for owner, bought, cost, _ in marginal_path(self._curves):
            plan[owner] += bought
            if mark <= cost < limit:
                plans.append(tuple(plan))
                mark = cost + limit / 12
        return plans

    def _trades(self, plan: Counts) -> Iterator[Counts]:
        """Plans that cost no more than the budget, or than this one, and differ in two fleets."""
        limit = (self._goal.budget or self.cost(plan)) * (1 + ROUNDING)
        prices, spare = self._prices, limit - self.cost(plan)

        def worth(i: int, count: int) -> float:
            return (self._curves[i].loss(count - 1) - self._curves[i].loss(count)) / prices[i]

        held = [i for i, count in enumerate(plan) if count]
        givers = sorted(held, key=lambda i: worth(i, plan[i]))[:TRADED]
        takers = sorted(range(len(plan)), key=lambda i: -worth(i, plan[i] + 1))[:TRADED]
        moves = [{i: -1} for i in givers] + [{j: 1} for j in takers]
        for i, j in product(givers, takers):
            if i != j:
                sold = max(math.ceil((prices[j] - spare) / prices[i]), 1)
                bought = min(int((spare + prices[i]) / prices[j]), 2 * plan[j] + 2)
                moves += [{i: -1, j: 1}, {i: -sold, j: 1}, {i: -1, j: bought}]
        for move in moves:
            other = tuple(count + move.get(i, 0) for i, count in enumerate(plan))
            if min(other) >= 0 and self.cost(other) <= limit:
                yield other
