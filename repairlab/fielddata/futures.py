"""The number of machines down in many futures pieced together from a history.

A future begins with the outages still open, and goes on with stretches of the log, as a history
fleet does. Nobody waits for a repairer and no position is empty, so the number down is a sum of
intervals, and needs no event loop.
"""

import math

import numpy as np

from .._support.checks import Floats, Ints
from ..history import History

_TICKS = 2**40  # in a horizon


def time_down(
    history: History,
    working: int,
    level: Floats,
    horizon: float,
    ages: Floats,
    rng: np.random.Generator,
) -> Floats:
    """A row for each future: its share of time with 0, 1, 2, … down.

    `level` has a row for each future too, with a multiple of the failure rate in even steps of it.
    Large blows do not follow it. At the start, outages of these `ages` are open.
    """
    futures, steps = level.shape
    # Stretches begin on a Monday, and a future on the day when the log ends.
    late = (history.weekday + history.window) % history.week if history.week else 0
    each = math.ceil((late + horizon) / history.stretch)
    drawn, logged = history.scatter(rng, futures * each, working * max(level.max(), 1))
    future, nth = np.divmod(drawn.stretch, each)
    begins = (drawn.time + nth * history.stretch - late) / horizon
    step = (begins * steps).astype(int).clip(0, steps - 1)
    pace = np.where((history.blows.size > history.blows.usual)[logged], 1, level[future, step])
    # What failed at the log's last instant is among the open outages already.
    kept = (begins > 1e-9) & (begins < 1) & (drawn.threshold < working * pace)
    rest = _rest(history, np.tile(ages, futures), rng)
    future = np.append(future[kept], np.arange(futures).repeat(ages.size))
    begins = np.append(begins[kept], np.zeros(rest.size))
    return _shares(future, begins, begins + np.append(drawn.repair[kept], rest) / horizon, futures)


def need(shares: Floats, share: float) -> Floats:
    """For each row of shares of time, the spares that cover `share`, less the part not needed."""
    beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1] - shares
    spares = np.argmax(beyond <= (1 - share) * (1 + 1e-9), axis=1)
    rows = np.arange(spares.size)
    slack = (1 - share - beyond[rows, spares]) / shares[rows, spares]
    return spares - slack.clip(0, 1 - 1e-9)


def _shares(future: Ints, begins: Floats, ends: Floats, futures: int) -> Floats:
    """One sort orders all futures: a key holds the future, the time, and whether it is a start."""
    origin = future * _TICKS
    starts, stops = (origin + (x.clip(0, 1) * _TICKS).astype(np.int64) for x in (begins, ends))
    lasting = stops > starts
    keys = np.sort(np.concatenate([2 * starts[lasting] + 1, 2 * stops[lasting]]))
    ticks, down = keys >> 1, np.cumsum(2 * (keys & 1) - 1)
    width = down.max(initial=0) + 1
    cells = np.minimum(ticks[:-1] // _TICKS, futures - 1) * width + down[:-1]
    shares = np.bincount(cells, np.diff(ticks) / _TICKS, futures * width).astype(float)
    shares = shares.reshape(futures, width)
    shares[:, 0] = 1 - shares[:, 1:].sum(axis=1)
    return shares


def _rest(history: History, ages: Floats, rng: np.random.Generator) -> Floats:
    """What is left of open outages: each ends as a longer one did."""
    lengths = np.sort(history.completed(rng))
    longer = np.searchsorted(lengths, ages, "right")
    like = lengths[rng.integers(np.minimum(longer, lengths.size - 1), lengths.size)]
    return np.where(like > ages, like - ages, rng.exponential(history.tail, ages.size))
