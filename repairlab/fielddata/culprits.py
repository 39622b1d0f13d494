"""Planned work and a few bad machines: what can look like bursts, and is mended in other ways."""

import re
from typing import Any

import numpy as np
from scipy import special

from .._support.language import say
from ..distributions import Distribution
from ..history import blow_numbers
from . import wording
from .record import Record
from .stretches import BLOW
from .timing import ALARMS, Result, Timing, hazard, passes

_PLANNED = re.compile(
    r"\b(planned|scheduled|preventi|routine|inspec|upgrad|overhaul|clean|maintenance|pm\b|servicing"
    r"|programad|planifi|planejad|geplant|wartung|programmat|manteni|manuten|revis)",
    re.IGNORECASE,
)
_UNPLANNED = re.compile(
    r"\b(unplan|unsched|non|not\b|no\b|não|ungeplant|corre[ct]|curati|emergen|forced|breakdown)",
    re.IGNORECASE,
)
_SMALLEST_BATCH, _FEWEST_BATCHES = 4, 5
_REGULAR = 0.7  # the share of batches that must keep to a calendar
_BAD_RATE, _BAD_SHARE = 3, 0.15  # bad machines fail this much more, and have this share of failures
_EXPLAINED = 0.75  # of an excess that remains significant
_NAMED = 3


def with_culprits(
    log: Record, life: Distribution, rng: np.random.Generator
) -> tuple[dict[str, Result], dict[str, str]]:
    """The tests of timing, without any outages that explain an alarm; and what those were."""
    timing, found = Timing(log, life, rng), dict[str, str]()
    if not (results := timing.results()):
        return {}, {}
    planned, (bad, badness, proven) = _planned(log), _bad_machines(log, life)
    among, blamed = np.ones(log.failed.size, bool), {}
    for name, suspects in {"planned work": planned, "bad machines": bad[log.machine]}.items():
        alarms = [test for test in results if not passes(test, results[test])]
        rest = timing.results(among & ~suspects) if alarms and suspects.any() else {}
        if explained := [x for x in alarms if x in rest and _explains(x, results[x], rest[x])]:
            blamed[name] = Result(1 / (1 - suspects.mean()), min(results[x][1] for x in explained))
            results, among = rest, among & ~suspects
    if "planned work" in blamed:
        found["planned work"] = say(
            "planned work takes machines down together ({share} of the outages are marked as "
            "planned or keep to a calendar)",
            share=wording.rough(planned.mean()),
        )
    if proven or "bad machines" in blamed:
        blamed["bad machines"], counts = badness, np.bincount(log.machine, minlength=bad.size)
        worst = np.argsort(-counts * bad, kind="stable")[: min(bad.sum(), _NAMED)]
        found["bad machines"] = say(
            "a few bad machines fail far more than the rest ({count:,} of {machines:,} have "
            "{share} of the failures, led by {names})",
            count=int(bad.sum()),
            machines=log.fleet_size,
            share=wording.rough(bad[log.machine].mean()),
            names=", ".join(log.machines[i] for i in worst),
        )
    return results | blamed, found


def _explains(test: str, before: Result, after: Result) -> bool:
    """The alarm is gone because the excess is, and not just for want of failures."""
    left = abs(np.log(after.ratio)) / abs(np.log(before.ratio))
    return bool(left < (0.5 if passes(test, after) else 1 - _EXPLAINED))


def _planned(log: Record) -> Any:
    """The outages whose cause says so, and those in batches that keep to a calendar."""
    named = [i for i, x in enumerate(log.causes) if _PLANNED.search(x) and not _UNPLANNED.search(x)]
    marked = np.isin(log.cause, named) if log.cause is not None else np.zeros(log.failed.size, bool)
    batch = blow_numbers(log.failed, BLOW * log.window / log.failed.size)
    sizes = np.bincount(batch)
    large = sizes >= max(_SMALLEST_BATCH, 2 * np.median(sizes) + 1)
    if large.sum() < _FEWEST_BATCHES:
        return marked
    # Small batches also come by chance, so only those like the largest are held to a calendar.
    large &= sizes >= np.sort(sizes)[-_FEWEST_BATCHES] / 2
    middles = np.cumsum(sizes) - sizes + sizes // 2
    gaps = np.diff(log.failed[middles[large]])
    regular = (np.abs(gaps / np.median(gaps) - 1) < 0.12).mean()
    if log.day:  # such as the first Tuesday of each month
        weeks = gaps / (7 * log.day)
        regular = max(regular, ((weeks > 0.5) & (np.abs(weeks - weeks.round()) < 0.03)).mean())
    return marked | large[batch] if regular >= _REGULAR else marked


def _bad_machines(log: Record, life: Distribution) -> tuple[Any, Result, bool]:
    """Which fail too often for their running time, and by how much.

    They are proven bad if they matter, and if even a life with early failures cannot explain them.
    """
    machine, duration = log.lives["machine"].to_numpy(), log.lives["duration"].to_numpy()
    counts = np.bincount(machine, ~log.lives["censored"], log.fleet_size)

    def chances(exposure: Any) -> tuple[Any, Any]:
        due = np.bincount(machine, exposure, log.fleet_size)
        due *= counts.sum() / max(due.sum(), 1e-300)
        return due, np.where(counts, special.gammainc(counts.clip(1), due), 1) * log.fleet_size

    (due, chance), (_, by_life) = chances(duration), chances(hazard(life, duration))
    bad = (chance <= 0.05) & (counts >= _BAD_RATE * due)
    alarm = ALARMS["bad machines"][0]
    if not bad.any() or chance[bad].min() > alarm:
        return np.zeros_like(bad), Result(1, 1), False
    proven = by_life[bad].min() <= alarm and counts[bad].sum() >= _BAD_SHARE * counts.sum()
    return bad, Result(counts[bad].sum() / max(due[bad].sum(), 1e-300), chance[bad].min()), proven
