"""How fast the number down rises, and by how much at once: with shocks and failed starts."""

import numpy as np

from .._support.checks import Floats
from ..fleet import Fleet, is_hot


def rise_rates(fleet: Fleet, failure_rate: float, shelf_rate: float) -> Floats:
    """By cause (failure, shock), from 0 … spares down, to 0 … spares + 1: the rate of that rise.

    The last column holds every rise that is a crash. It is summed from its parts, never taken as
    what the others leave, so the rarest rates keep their digits.
    """
    from scipy.stats import binom

    spares, starts, shocks = fleet.spares, fleet.spare_starts, fleet.shocks
    counts = np.arange(spares + 2)
    # To fill k positions takes j spares, or more than there are. Each adds one to the number down.
    emptied, tried = counts[1:, None], counts[1:-1]
    taken = np.zeros((spares + 2, spares + 2))
    taken[0, 0] = 1
    taken[1:, 1:-1] = starts * binom.pmf(emptied - 1, tried - 1, starts)
    taken[1:, -1] = binom.cdf(counts[:-1], spares, starts)

    rates = np.zeros((2, spares + 1, spares + 2))
    for down in range(spares + 1):
        on_shelf = spares - down
        rates[0, down, down:] = fleet.working * failure_rate * _lumped(taken[1], on_shelf + 1)
        rates[0, down, down + 1] += on_shelf * shelf_rate
    if shocks:
        hit = binom(fleet.working, shocks.chance)
        positions = np.append(hit.pmf(counts[:-1]), hit.sf(spares)) @ taken
        for down in range(spares + 1):
            exposed = (spares - down) * is_hot(fleet)
            lost = np.convolve(positions, binom.pmf(counts[: exposed + 1], exposed, shocks.chance))
            rates[1, down, down + 1 :] = shocks.rate * _lumped(lost, spares - down + 1)[1:]
    return rates


def _lumped(chances: Floats, last: int) -> Floats:
    return np.append(chances[:last], chances[last:].sum())
