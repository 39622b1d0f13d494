"""From a log's outages to the history that a fleet replays, and the length of its stretches."""

import dataclasses
import math

import numpy as np

from .._support.checks import Floats
from ..history import History, blow_numbers
from .outages import accrued
from .record import Record

# A stretch lies between these shares of the log: each cut may split a burst, and few do not vary.
_SHORTEST, _LONGEST = 1 / 25, 1 / 8
_MEMORIES_IN_A_STRETCH = 4
_STEPS = 4096
_FEWEST_TICKS = 10
# Fewer than this share of the machines say too little about the whole fleet.
_FEWEST_SERVING = 0.1
# Failures closer than this share of the mean gap are one blow; as few come so close by chance.
BLOW = 0.1


def history_of(log: Record, stretch: float | None, horizon: float | None = None) -> History:
    """The log's failures, each with its repair time.

    To foretell a `horizon`, each has its whole downtime instead, and a stretch that is chosen from
    the log is not much longer than that horizon.
    """
    log = in_service(log)
    inside = log.failed >= 0
    failed, restored = log.failed[inside], log.restored[inside]
    if not replayable(log):
        raise ValueError(
            "No outage both begins and ends inside the window, so the log has no history to "
            "replay; pass a longer log, or a wider start= and end= to read_log."
        )
    began = failed if horizon else _repairs_began(log)[inside]
    week, weekday = _cycle(log), log.weekday or 0
    if not week and stretch is None and (week := _tick(failed)):
        weekday = week / 2 - failed[0]
    stretch = _stretch(log, week, horizon or math.inf) if stretch is None else stretch
    together = BLOW * log.window / failed.size
    return History(
        failed=failed,
        repair=np.maximum(np.minimum(restored, log.window) - began, 0),
        censored=restored > log.window,
        running=_running(log, failed, together),
        window=log.window,
        stretch=stretch,
        week=week,
        weekday=weekday % week if week else 0,
        together=together,
    )


def between(log: Record, start: float, end: float) -> Record:
    """The log as it would have been read with this window."""
    kept = (log.failed <= end) & ((log.restored > start) | (log.failed >= start))
    dated = log.weekday is not None and log.day
    return dataclasses.replace(
        log,
        machine=log.machine[kept],
        failed=log.failed[kept] - start,
        restored=log.restored[kept] - start,
        window=end - start,
        repair_started=None if log.repair_started is None else log.repair_started[kept] - start,
        cause=None if log.cause is None else log.cause[kept],
        service=None if log.service is None else log.service.clip(start, end) - start,
        weekday=((log.weekday or 0) + start) % (7 * dated) if dated else None,
    )


def served(log: Record) -> tuple[float, float]:
    """The window, less any time at either end in which hardly any machine served."""
    times, _, serving, _ = log.timeline
    enough = np.flatnonzero(serving >= _FEWEST_SERVING * serving.max())
    return float(times[enough[0]]), float(times[enough[-1] + 1])


def in_service(log: Record) -> Record:
    return log if log.service is None else between(log, *served(log))


def positions(log: Record) -> int:
    """The machines at work in the fleet as the log leaves it."""
    return min(int(in_service(log).timeline.in_service[-1]), log.working)


def replayable(log: Record) -> bool:
    return bool(((log.failed >= 0) & (log.restored <= log.window)).any())


def _repairs_began(log: Record) -> Floats:
    """Where nobody noted the start, the outage waited for the usual share of its time."""
    began, downtime = log.repair_began, np.minimum(log.restored, log.window) - log.failed
    known = began <= log.window
    waiting = (began - log.failed)[known].sum() / max(downtime[known].sum(), 1e-300)
    return np.where(np.isnan(began), log.failed + waiting * downtime, began)


def _running(log: Record, failed: Floats, together: float) -> Floats:
    """The machines that ran just before each failure's blow."""
    times, _, _, running = log.timeline
    blow = blow_numbers(failed, together)
    began = failed[np.searchsorted(blow, blow)]
    before = running[np.maximum(np.searchsorted(times, began) - 1, 0)]
    return np.maximum(before, max(_FEWEST_SERVING * running.max(), 1))


def _cycle(log: Record) -> float | None:
    """What stretches keep aligned: weeks, or in a log of a few days, the hours of the day."""
    if log.weekday is None or not log.day:
        return None
    return next((x * log.day for x in (7, 1) if log.window >= 3 * x * log.day), None)


def _tick(failed: Floats) -> float | None:
    """The step of a coarse clock. Stretches keep to it, lest two days' failures meet at a cut."""
    steps = np.diff(np.unique(failed))
    if steps.size < _FEWEST_TICKS or steps.sum() > _STEPS * steps.min():
        return None
    ticks = steps / steps.min()
    return float(steps.min()) if np.allclose(ticks, ticks.round(), rtol=0, atol=1e-6) else None


def _stretch(log: Record, week: float | None, enough: float) -> float:
    """A few times as long as the number down remembers its past."""
    times, down, serving, _ = log.timeline
    grid = np.linspace(0, log.window, _STEPS + 1)
    series = np.diff(accrued(times, down / np.maximum(serving, 1), grid))
    spectrum = np.abs(np.fft.rfft(series - series.mean(), 2 * _STEPS)) ** 2
    covariance = np.fft.irfft(spectrum)[:_STEPS]
    memory = covariance[: np.argmax(covariance <= 0)].sum() / max(covariance[0], 1e-300) / _STEPS
    length = log.window * min(max(_MEMORIES_IN_A_STRETCH * memory, _SHORTEST), _LONGEST)
    length = min(length, 2 * enough)
    if week:
        return week * max(round(length / week), 1)
    return round(length, 1 - math.floor(math.log10(length)))
