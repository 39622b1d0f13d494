"""One option from each menu, for the least total loss within a capacity of weight.

This is the multiple-choice knapsack. Allowing mixtures of options gives a convex bound, which
marginal analysis along each menu's lower hull attains. Options that the bound rules out are
dropped, and the other menus are added one at a time, keeping each partial choice that no other
beats on both weight and loss, and whose bound is below the best known. Weights are any floats,
and sums are of positive terms, so losses of 1e-20 are told apart as well as losses of 1.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Floats
from .answers import ROUNDING

MAX_PARTIAL_CHOICES = 4_000_000  # over all menus; past this, the most promising are kept
NARROW = 64  # partial choices at a time, for a good first answer


def unbeaten(weights: Floats, losses: Floats) -> Any:
    """The places of the points that no other beats on both, from the lightest."""
    order = np.lexsort((losses, weights))
    least = np.minimum.accumulate(losses[order])
    return order[np.append(True, least[1:] < least[:-1])]


class Menu:
    """Labelled options, without those that are beaten. `hull` has the places of the convex ones."""

    def __init__(self, labels: Any, weights: Floats, losses: Floats) -> None:
        kept = unbeaten(weights, losses)
        self.labels, self.weights, self.losses = labels[kept], weights[kept], losses[kept]
        x, y = self.weights.tolist(), self.losses.tolist()
        hull, rates = [0], list[float]()
        for i in range(1, kept.size):
            while (rate := (y[hull[-1]] - y[i]) / (x[i] - x[hull[-1]])) > (rates or [math.inf])[-1]:
                del hull[-1], rates[-1]
            hull.append(i)
            rates.append(rate)
        self.hull = hull
        ends = np.array(hull)
        self.steps = np.array([np.diff(self.weights[ends]), -np.diff(self.losses[ends]), rates])


class Steps:
    """Every step along the menus' hulls, from the best gain for its weight to the worst."""

    def __init__(self, menus: Sequence[Menu]) -> None:
        steps = np.hstack([menu.steps for menu in menus])
        order = np.argsort(-steps[2], kind="stable")
        self.weights, self.gains, self.rates = steps[:, order]
        self.owners = np.repeat(np.arange(len(menus)), [len(x.hull) - 1 for x in menus])[order]

    def lost(self, room: Floats, first: int = 0) -> Floats:
        """The gains that the menus from `first` on must forgo, with this room for their steps."""
        left = self.owners >= first
        ends = np.append(np.cumsum(self.weights[left]), math.inf)
        after = np.append(np.cumsum(self.gains[left][::-1])[::-1], [0, 0])[1:]
        step = np.searchsorted(ends, room, side="right")
        ends[-1] = 0
        return after[step] + np.append(self.rates[left], 0)[step] * (ends[step] - room)


class Choice(NamedTuple):
    """A label from each menu, their `loss`, and a `bound` that no choice can beat."""

    labels: list[int]
    loss: float
    bound: float

    @property
    def proved(self) -> bool:
        return self.loss - self.bound <= ROUNDING * self.loss


def best_choice(menus: Sequence[Menu], capacity: float, widest: float) -> Choice | None:
    """The best found with up to `widest` partial choices at a time; None if nothing fits."""
    if (room := capacity - math.fsum(menu.weights[0] for menu in menus)) < 0:
        return None
    steps = Steps(menus)
    taken = int(np.searchsorted(np.cumsum(steps.weights), room, side="right"))
    counts = np.bincount(steps.owners[:taken], minlength=len(menus))
    places = [(menu, menu.hull[count]) for menu, count in zip(menus, counts, strict=True)]
    bound = math.fsum(menu.losses[-1] for menu in menus) + float(steps.lost(np.array(room)))
    best = Choice(
        [int(x.labels[i]) for x, i in places], math.fsum(x.losses[i] for x, i in places), bound
    )
    width = NARROW
    while not best.proved and width <= widest:
        rate = steps.rates[taken]
        slack = best.loss - bound + ROUNDING * (best.loss + rate * capacity)
        left = [_within(menu, rate, slack) for menu in menus]
        most = max(MAX_PARTIAL_CHOICES // max(sum(x.labels.size > 1 for x in left), 16), NARROW)
        best = _improved(best, left, capacity, min(width, most))
        if width >= most:
            break
        width *= 16
    return best


def _within(menu: Menu, rate: float, slack: float) -> Menu:
    """Without the options that alone would raise the bound by more than `slack`."""
    priced = menu.losses + rate * menu.weights
    kept = priced <= priced.min() + slack
    if kept.all():
        return menu
    return Menu(menu.labels[kept], menu.weights[kept], menu.losses[kept])


def _improved(best: Choice, menus: Sequence[Menu], capacity: float, width: int) -> Choice:
    # Coarse menus go first, so that the bound on those still to come is tight.
    order = sorted(
        (i for i, menu in enumerate(menus) if menu.labels.size > 1),
        key=lambda i: -np.diff(menus[i].weights).max(),
    )
    if not order:
        return best._replace(bound=best.loss)
    steps = Steps([menus[i] for i in order])
    # Weights count from each menu's lightest option, and losses from its least.
    room = capacity - math.fsum(menu.weights[0] for menu in menus)
    least = math.fsum(menu.losses[-1] for menu in menus)
    weights, losses, trail, dropped = np.zeros(1), np.full(1, least), [], math.inf
    for stage, menu in enumerate((menus[i] for i in order), 1):
        weights = np.add.outer(menu.weights - menu.weights[0], weights).ravel()
        losses = np.add.outer(menu.losses - menu.losses[-1], losses).ravel()
        bounds = losses + steps.lost(room - weights, stage)
        kept = np.flatnonzero((weights <= room) & (bounds <= best.loss * (1 + ROUNDING)))
        if not kept.size:
            return best._replace(bound=max(best.bound, min(dropped, best.loss)))
        kept = kept[unbeaten(weights[kept], losses[kept])]
        if kept.size > width:
            kept = kept[np.argpartition(bounds[kept], width)]
            dropped, kept = min(dropped, bounds[kept[width]]), kept[:width]
        trail.append(np.divmod(kept, weights.size // menu.labels.size))
        weights, losses = weights[kept], losses[kept]
    # Of choices that differ only by rounding, the lightest.
    place = np.where(losses <= losses.min() * (1 + ROUNDING / 2), weights, math.inf).argmin()
    loss, labels = float(losses[place]), [int(menu.labels[0]) for menu in menus]
    for i, (options, parents) in zip(order[::-1], trail[::-1], strict=True):
        labels[i], place = int(menus[i].labels[options[place]]), parents[place]
    return Choice(labels, loss, max(best.bound, min(float(dropped), loss)))
