"""From what single cycles do to the chance of a crash by a horizon, however many cycles fit in.

Let λ be the rate at which a sound fleet has a failure. A time u after that, let G(u) be the chance
that the cycle has crashed, and Q(u) that it has crashed or still goes on. The chance p(t) that all
machines are sound at time t, and that there has been no crash, obeys a renewal equation:

    p(t) + λ ∫ p(t − u) Q(u) du = 1,    and    P(crash by t) = λ ∫ p(t − u) G(u) du.

Both are solved on a grid, from the exact integrals of Q and G over its cells. So a repair may be
far shorter than a cell, or longer than the horizon. A *timeline* holds those integrals, times λ:
a row for cycles that go on, and a row for cycles that have crashed.
"""

import numpy as np

from .._support.checks import Floats

CELLS = 1_024


def time_in_cells(shares: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """For weighted moments, as shares of the horizon: the weight of each cell that lies before
    its moment, and that lies after."""
    place = shares * CELLS
    cell = np.minimum(place.astype(int), CELLS - 1)
    whole, before, after = (
        np.bincount(cell, weight * part, CELLS) for part in (1, place - cell, 1 - (place - cell))
    )
    later, earlier = np.cumsum(whole[:0:-1])[::-1], np.cumsum(whole[:-1])
    return before + np.append(later, 0), after + np.append(0, earlier)


def chance_by_horizon(timelines: Floats) -> tuple[float, Floats, float]:
    """The chance; each population's share in its error; and the error that the grid may add."""
    timeline = timelines.mean(axis=0)
    grids = [timeline.reshape(2, -1, joined).sum(axis=2) for joined in (1, 2, 4)]
    crashed = [_solve(grid, np.cumsum(grid[1])) for grid in grids]  # by the end of each cell
    fine, middle, coarse = (float(curve[-1]) for curve in crashed)
    # The grid's error is in proportion to its cells, so two grids cancel it (Richardson).
    chance, rougher = 2 * fine - middle, 2 * middle - coarse
    # The chance's derivatives by the timeline's cells, for the delta method.
    sound, lost = (_solve(timeline, x)[::-1] for x in (np.ones(CELLS), crashed[0]))
    effects = timelines[:, 1] @ (sound - lost) - timelines[:, 0] @ lost
    return chance, effects - effects.mean(), abs(chance - rougher) + 1e-12 * chance


def _solve(timeline: Floats, right: Floats) -> Floats:
    """The x with x + λ Q ∗ x = right."""
    from scipy.linalg import solve_toeplitz

    column = timeline.sum(axis=0)
    column[0] += 1
    return solve_toeplitz((column / column[0], np.eye(1, column.size)[0]), right / column[0])
