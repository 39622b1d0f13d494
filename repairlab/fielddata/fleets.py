"""The fleet that a log gives, and what whoever builds it, or uses a copy of it, must be told."""

import dataclasses
import warnings
from typing import Any

from .._support.checks import shown
from .._support.language import joined, say
from ..errors import RepairlabWarning
from ..fleet import Fleet, Origin, double_counting
from .checking import check_model, remedy
from .fitting import FEW_FAILURES, too_few
from .model import LogModel
from .stretches import history_of

_FAR_SHORTER = 0.9


def logged_fleet(
    model: LogModel, kind: str, counts: dict[str, Any], life: Any, repair: Any, stretch: Any
) -> Fleet:
    caveats: list[str] = []
    doubts: list[str] = []
    if kind == "history":
        repair = repair if repair is None else model.chosen("repair", repair)
        history = history_of(model.log, stretch)
        fleet = model.fleet(**counts, history=history, life=life, repair=repair)
    elif kind != "independent":
        raise ValueError(f'model={shown(kind)} is unknown; pass "independent" or "history".')
    elif stretch is not None:
        raise ValueError(f'stretch={shown(stretch)} is for a history fleet; pass model="history".')
    else:
        parts = {"life": model.chosen("life", life), "repair": model.chosen("repair", repair)}
        fleet = model.fleet(**counts, **parts)
        caveats, doubts = _remarks(model, fleet)
    most_down = model.log.probabilities.size - 1 if model.is_downtime(fleet) else 0
    fleet = dataclasses.replace(fleet, _origin=Origin(tuple(caveats), most_down))
    for doubt in filter(None, [*doubts, double_counting(fleet)]):
        warnings.warn(doubt, RepairlabWarning, stacklevel=3)
    return fleet


def _remarks(model: LogModel, fleet: Fleet) -> tuple[list[str], list[str]]:
    """What every answer about a fitted fleet must carry, and what is warned of once."""
    check, doubts = check_model(model, fleet, 0), []
    caveats: list[str] = []
    if not check.passed:
        failed = say("This fleet failed the check against its log, and may need more spares.")
        caveats.append(joined(" ", [failed, check.summary, remedy()]))
        doubts.append(f"{check.verdict} See log.check().")
    if check._suggests_queue and not 0 < fleet.repairers < model.log.probabilities.size - 1:
        queue = say(
            "Logged downtime includes any wait for a repairer, and here long outages come "
            "together, as in a queue that this fleet lacks."
        )
        caveats.append(joined(" ", [queue, remedy()]))
        doubts.append(
            f"{queue} {check._promise} Pass repair_started= to read_log, or repair= with the "
            f"hands-on time. {remedy()}"
        )
    parts = [part for part in ("life", "repair") if model.family_of(part, getattr(fleet, part))]
    if (fewest := min((model.fit(x).failures for x in parts), default=FEW_FAILURES)) < FEW_FAILURES:
        doubts.append(too_few(fewest))
    if fleet.life and "life" in parts:
        logged = model.fit("life").sample.time_per_failure
        if fleet.life.expectation < _FAR_SHORTER * logged:
            caveats.append(
                say(
                    "The fitted life has a mean of {fitted:.4g}, though the log has a failure "
                    "every {logged:.4g} of running. Its machines wear, and are taken to have been "
                    "new at its start, so they will fail more often than they have so far.",
                    fitted=fleet.life.expectation,
                    logged=logged,
                )
            )
    return caveats, doubts
