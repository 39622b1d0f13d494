"""The spares that the period after a log may call for: its futures, and two allowances.

Drift, and the log being one sample. The downtime that each part of the log brought on is a series
whose level may drift. Every stretch is brought from the level of its own day to one drawn for the
future, by thinning its failures or adding others. Some futures draw on the later log alone.

Records. If periods are alike, the next one holds a worse stretch than any in the log with chance
horizon / (window + horizon), and resampling never shows it. So the worst futures, from about the
log's second worst stretch on, get a Pareto tail. How heavy it is follows from how far the log's own
worst parts lie apart (Hill's estimate).

A need is kept as a real number whose ceiling is the spares, so that small counts vary smoothly.
The constants were set on simulated logs: `python benchmarks/backtest.py simulated`.
"""

import dataclasses
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from ..history import History
from .drift import beginnings, levels
from .futures import need, time_down
from .record import Record
from .stretches import between, history_of, replayable

MAX_FUTURE_FAILURES = 2_000_000  # expected in one horizon

_QUANTILES, _FEWEST_FUTURES = 4000, 200
_SMALL_FUTURE = 500  # a future with fewer failures counts as this many, to bound their number
_FUTURES_IN_A_BATCH, _FAILURES_IN_A_BATCH = 70, 200_000
_SLIGHT = 0.04  # a beginning with less chance is left out
_PARTS, _FEWEST_PARTS, _FAILURES_IN_A_PART = 24, 4, 4
_TWO_ROUNDS = 14  # parts of whole days, the fewest that show a weekly rhythm
_ORDINARY = 0.75  # downtime counts towards the level up to this quantile
_STEPS_AHEAD, _MOST_DRIFT = 6, 4.0
_BEYOND = 1.2  # how far a future may stay above the levels that the log gives ground for
_WORST_PARTS = 5
_BY_CHANCE = 0.03  # they lie this far apart without any tail
_TAIL_DOUBT = 1.5  # so few leave the tail in doubt, which makes it heavier
_HEAVIEST = 0.35  # a wider gap is that between bursts and calm, and says nothing of the tail
_FEW_DOWN = 2  # added before taking ratios, since from 0 down to 1 is no heavy tail


class Question(NamedTuple):
    share: float
    horizon: float
    confidence: float
    working: int
    stretch: float | None

    def suits(self, log: Record) -> bool:
        """Whether this part of a log has a history to replay."""
        return replayable(log) and (self.stretch or 0) <= log.window

    def history(self, log: Record) -> History:
        return history_of(log, self.stretch, self.horizon)


def needs(log: Record, asked: Question, effort: float, rng: np.random.Generator) -> Floats:
    """Evenly spaced quantiles of the need. The futures hold about `effort` failures in all."""
    history, working = asked.history(log), asked.working
    rate = working / history.average.life.expectation + 1 / history.stretch
    if (size := rate * (asked.horizon + history.stretch)) > MAX_FUTURE_FAILURES:
        raise ValueError(
            f"horizon={asked.horizon:g} holds about {size:.3g} failures of {working:,} machines, "
            f"past the limit of {MAX_FUTURE_FAILURES:,}; pass a shorter horizon."
        )
    edges, series = _activity(history, rng)
    eras = {}
    for first, chance in beginnings(series).items():
        era = between(log, edges[first], log.window) if first else log
        if chance > _SLIGHT and asked.suits(era):
            eras[era] = chance
    eras = eras or {log: 1}
    found = []
    for era, chance in eras.items():
        weight = chance / sum(eras.values())
        futures = math.ceil(weight * max(effort / max(size, _SMALL_FUTURE), _FEWEST_FUTURES))
        batches = futures * min(max(1 / _FUTURES_IN_A_BATCH, size / _FAILURES_IN_A_BATCH), 1)
        drawn = _needs(era, asked, futures, math.ceil(batches), rng)
        found.append(np.quantile(drawn, _evenly(math.ceil(weight * _QUANTILES))))
    return np.sort(np.concatenate(found))


def _needs(
    log: Record, asked: Question, futures: int, batches: int, rng: np.random.Generator
) -> Floats:
    share, horizon, _, working, _ = asked
    history = asked.history(log)
    edges, series = _activity(history, rng)
    past, paths = _levels(series, horizon / np.ptp(edges), futures, rng)
    level = np.interp(history.failed, (edges[1:] + edges[:-1]) / 2, past)
    level[history.blows.size > history.blows.usual] = 1
    steady = dataclasses.replace(history, running=history.running * level)
    ages = log.window - log.failed[log.restored > log.window]
    # Futures of a like level go together, as each batch is drawn for its highest.
    paths = paths[np.argsort(paths.max(axis=1))]
    found = [
        need(time_down(steady, working, batch, horizon, ages, rng), share)
        for batch in np.array_split(paths, batches)
    ]
    # What each part would call for, if the rest of a horizon were calm.
    alone = 1 - min((1 - share) * horizon / (edges[1] - edges[0]), 0.5)
    peaks = [need(between(log, *ends).probabilities[None], alone) for ends in pairwise(edges)]
    future, logged = (np.concatenate(found), paths.mean(axis=1)), (np.concatenate(peaks), past)
    return _with_records(future, logged, 2 / (log.window / horizon + 2), working)


def _activity(history: History, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The edges of equal parts that end with the log, and the root of the downtime of each.

    Bursts and long outages are the resampler's to replay, so here they count as ordinary
    ones. A sum of random outages varies as its mean does, and its root therefore evenly.
    """
    count = min(max(history.failed.size // _FAILURES_IN_A_PART, _FEWEST_PARTS), _PARTS)
    length = history.window / count
    for cycle in (history.week, history.week / 7) if history.week else ():
        if length >= cycle / 2 and (cycle == history.week or count >= _TWO_ROUNDS):
            length = cycle * max(math.floor(length / cycle), 1)
            break
    edges = history.window - length * np.arange(math.floor(history.window / length + 1e-9), -1, -1)
    lengths = history.completed(rng)
    ordinary = np.quantile(lengths[lengths > 0], _ORDINARY) if lengths.any() else 0
    brought = np.minimum(lengths, min(ordinary, length)) / history.running
    brought *= np.minimum(history.blows.usual / history.blows.size, 1)
    series = np.histogram(history.failed, edges, weights=brought)[0].clip(0)
    if not series.any():
        return edges, series + 1
    roots = np.sqrt(series / series.mean())
    if history.week and length < history.week and roots.size >= _TWO_ROUNDS:
        # The rhythm is the resampler's too. Parts of whole days repeat it after seven.
        phase = np.arange(roots.size) % 7
        roots += roots.mean() - (np.bincount(phase, roots) / np.bincount(phase))[phase]
    return edges, roots


def _levels(
    series: Floats, horizon: float, futures: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """As multiples of the usual level: that of each past part, and its path in each future."""
    roots = levels(series, 1 + horizon * _evenly(_STEPS_AHEAD), futures, rng)
    past, paths = (np.maximum(x, 0) ** 2 for x in roots)
    past, paths = (np.maximum(x / past.mean(), 1 / _MOST_DRIFT) for x in (past, paths))
    paths = np.minimum(paths, _MOST_DRIFT * past.max())
    # Records are the tail's to allow for. So no future stays far above both the likeliest level
    # and the highest that the log kept up for a horizon.
    width = min(max(round(horizon * past.size), 1), past.size)
    kept_up, held = np.convolve(past, np.ones(width) / width, "valid").max(), paths.mean(axis=1)
    most = max(kept_up, np.median(held)) * _BEYOND
    return past, paths * np.minimum(most / held, 1)[:, None]


def _with_records(
    future: tuple[Floats, Floats], logged: tuple[Floats, Floats], record: float, working: int
) -> Floats:
    """The futures' needs, with a tail on the worst `record` of them. Each pair is needs and levels.

    What the level explains is set aside meanwhile, or drift would be allowed for twice.
    """
    found, level = np.log(future[0] + _FEW_DOWN), np.log(future[1])
    peaks, past = np.log(logged[0] + _FEW_DOWN), np.log(logged[1])
    slope = min(max(np.cov(level, found)[0, 1] / (level.var() + 1e-12), 0), 1)
    worst = np.sort(peaks - slope * past)[: -_WORST_PARTS - 2 : -1]
    heaviness = min(_TAIL_DOUBT * max(worst[:-1].mean() - worst[-1] - _BY_CHANCE, 0), _HEAVIEST)
    # Each future is repeated, to fill out the tail.
    order = np.argsort(found - slope * level).repeat(math.ceil(_QUANTILES / found.size))
    found, explained, beyond = found[order], slope * level[order], 1 - _evenly(order.size)
    tail = np.quantile(found - explained, 1 - record) + heaviness * np.log(record / beyond)
    # No blow takes more than all the machines that run.
    tail = np.minimum(tail + explained, math.log(working + _FEW_DOWN))
    found = np.where(beyond < record, np.maximum(found, tail), found)
    return (np.exp(found) - _FEW_DOWN).round(9)


def _evenly(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count
