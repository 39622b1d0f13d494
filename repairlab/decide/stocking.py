"""The best spares for fleets that do not affect each other.

The site's system availability is then the product of theirs, so their losses, −log of each, add
up, and the choice is a knapsack. Few counts of spares need be worked out. Between two that have
been, the lowest count is taken to be as good as the upper one, which flatters it unless a spare
can do harm. A best choice that uses no flattered count is therefore the best of all.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.limits import MAX_MACHINES
from ..estimate import Estimate
from ..fleet import Fleet, changed
from .answers import ROUNDING, Answers, ask, could_be_zero, linear
from .effort import Effort
from .floors import reached
from .knapsack import NARROW, Choice, Menu, Steps, best_choice
from .rows import answer_row
from .workload import MAX_SPARES_TRIED, ceiling_on_spares, workload

FILLED = "system_availability"
QUESTION = ask(FILLED)
NEGLIGIBLE = 1e-100  # a loss that is not worth another spare
HOPELESS = 700.0  # the loss of an availability too small for a float

Counts = tuple[int, ...]
Tick = Callable[[float], None]  # shows the share of a search that is done


class Goal(NamedTuple):
    """The least loss within a `budget`; or, if that is None, the least cost within a `loss`."""

    budget: float | None
    loss: float = math.inf


def cost_of(prices: Sequence[float], counts: Sequence[int]) -> float:
    """In decimal, so that three at 0.1 cost 0.3."""
    return float(sum(Decimal(repr(x)) * count for x, count in zip(prices, counts, strict=True)))


def loss_of(row: Answers) -> float:
    if FILLED not in row.values:
        raise ValueError(
            f"There is no {FILLED} to allocate for ({row.reasons[FILLED]}), in {row.fleet!r}; "
            "pass fleets that have a long run, or raise max_events=."
        )
    if (shortfall := row.shortfalls[FILLED]) < 0.5:
        return -math.log1p(-shortfall)
    return min(-math.log(max(row.values[FILLED], 1e-308)), HOPELESS)


class Curve:
    """One fleet's loss at the counts of spares worked out so far."""

    def __init__(self, name: str, fleet: Fleet, price: float, goal: Goal, effort: Effort) -> None:
        self.name, self.fleet, self.price = name, fleet, price
        self._goal, self._effort = goal, effort
        affordable = math.inf if goal.budget is None else goal.budget / price * (1 + ROUNDING)
        self._most = int(min(affordable, MAX_SPARES_TRIED, MAX_MACHINES - fleet.working))
        self._load = workload(fleet)
        self.rows: dict[int, Answers] = {}
        self.losses: dict[int, float] = {}
        self.loss(0)
        self._write_menu()

    def loss(self, count: int) -> float:
        if count not in self.losses:
            row = answer_row(
                changed(self.fleet, spares=count), QUESTION, self._effort.branch(count)
            )
            self.rows[count], self.losses[count] = row, loss_of(row)
        return self.losses[count]

    def look_into(self, flattered: int) -> None:
        """Halve the gap that this count begins; or, past the last, go well beyond it."""
        if above := [count for count in self.losses if count > flattered]:
            self.loss((flattered + min(above)) // 2)
        else:
            beyond = max(flattered + flattered // 2, self._load.away)
            self.loss(int(min(beyond, self._most)))
        self._write_menu()

    def _write_menu(self) -> None:
        counts = sorted(self.losses)
        options = dict(self.losses)
        options |= {a + 1: self.losses[b] for a, b in pairwise(counts)}
        if counts[-1] < self._most and not self._levelled(counts):
            options[counts[-1] + 1] = 0.0
        labels, losses = np.array(list(options)), np.array(list(options.values()))
        sides = self.price * labels, losses
        self.menu = Menu(labels, *(sides if self._goal.budget is not None else sides[::-1]))

    def _levelled(self, counts: list[int]) -> bool:
        """Whether still more spares would gain nothing."""
        top = counts[-1]
        if self.losses[top] < NEGLIGIBLE:
            return True
        half = max(count for count in counts if count <= top // 2)
        if half < self._load.ample or not ceiling_on_spares(self.fleet):
            return False
        gain = self.rows[top].minus(self.rows[half], FILLED)
        return could_be_zero(gain) or gain <= ROUNDING * self.rows[top].shortfalls[FILLED]


def stock(curves: Sequence[Curve], goal: Goal, tick: Tick = lambda _: None) -> Choice:
    """The best count for each curve. The choice's `loss` is a cost where that is what is least."""
    capacity = (goal.loss if goal.budget is None else goal.budget) * (1 + ROUNDING)
    sound, rounds = None, 0
    for widest in (0, NARROW, math.inf):
        while True:
            if (choice := best_choice([x.menu for x in curves], capacity, widest)) is None:
                raise _out_of_reach(curves, goal)
            chosen = zip(curves, choice.labels, strict=True)
            if not (flattered := [(x, count) for x, count in chosen if count not in x.losses]):
                break
            if sound and widest == math.inf and not choice.proved:  # each try would take long
                return sound._replace(bound=max(sound.bound, choice.bound))
            for curve, count in flattered:
                curve.look_into(count)
            tick(1 - 0.9 ** (rounds := rounds + 1))
        sound = choice if not sound or choice.loss <= sound.loss else sound
        sound = sound._replace(bound=choice.bound)
    assert sound is not None
    return sound


def _out_of_reach(curves: Sequence[Curve], goal: Goal) -> ValueError:
    worst = max(curves, key=lambda curve: curve.menu.weights[0])
    best = worst.rows[min(worst.losses, key=worst.losses.__getitem__)]
    why = ceiling_on_spares(worst.fleet) or "the search ends there"
    return ValueError(
        f"No spares reach at_least={math.exp(-goal.loss):.12g}: {worst.name!r} gets no further "
        f"than {reached(best, FILLED)}, with {best.fleet.spares:,} spares, as {why}. "
        "Add repairers, speed up the work, or lower at_least=."
    )


def availability_of(rows: Sequence[Answers]) -> tuple[float, float]:
    """The product over independent fleets, and its shortfall from 1, with any error."""
    values, shortfall = [row.values[FILLED] for row in rows], -math.expm1(-sum(map(loss_of, rows)))
    product = 1 - shortfall if shortfall < 0.5 else math.prod(values)
    if not (estimates := [x for x in values if isinstance(x, Estimate)]):
        return product, shortfall
    stderr = math.hypot(*(x.stderr * (product / x if x else 1) for x in estimates))
    chief = max(estimates, key=lambda x: x.stderr)
    lacking = Estimate(shortfall, stderr, dof=chief.dof, note=chief.note, bounds=(0.0, 1.0))
    return linear(lacking, -1, 1), lacking


def marginal_path(curves: Sequence[Curve]) -> Iterator[tuple[int, int, float, float]]:
    """Purchases in order of their gain for the money: whose, how many, and the cost and loss
    after each. The first buys nothing. Each plan on the way is the best at its own cost."""
    menus = []
    for curve in curves:
        counts = np.array(list(curve.losses))
        menus.append(Menu(counts, curve.price * counts, np.array(list(curve.losses.values()))))
    steps, least = Steps(menus), math.fsum(menu.losses[-1] for menu in menus)
    losses = least + np.append(np.cumsum(steps.gains[::-1])[::-1], 0)
    yield 0, 0, 0.0, losses[0]
    spent = Decimal(0)
    for owner, weight, loss in zip(steps.owners, steps.weights, losses[1:], strict=True):
        bought = round(weight / curves[owner].price)
        spent += bought * Decimal(repr(curves[owner].price))
        yield owner, bought, float(spent), loss
