"""What whoever builds a fleet from a log, or uses a copy of it, must be told."""

import dataclasses

from .._support.language import joined, say
from ..errors import warn
from ..fleet import Fleet, Origin, double_counting
from .checking import check_model, remedy
from .fitting import too_few
from .model import LogModel

_FAR_SHORTER = 0.9


def with_remarks(model: LogModel, fleet: Fleet) -> Fleet:
    """The fleet, carrying its caveats. Its doubts are warned of."""
    caveats, doubts = ([], []) if fleet.history else _remarks(model, fleet)
    most_down = model.log.most_down if model.is_downtime(fleet) else 0
    fleet = dataclasses.replace(fleet, _origin=Origin(tuple(caveats), most_down))
    for doubt in filter(None, [*doubts, double_counting(fleet)]):
        warn(doubt)
    return fleet


def _remarks(model: LogModel, fleet: Fleet) -> tuple[list[str], list[str]]:
    """What every answer about a fitted fleet must carry, and what is warned of once."""
    check, doubts = check_model(model, fleet, 0), []
    caveats: list[str] = []
    if not check.passed:
        failed = say("This fleet failed the check against its log, and may need more spares.")
        caveats.append(joined(" ", [failed, check.summary, remedy()]))
        doubts.append(f"{check.verdict} See log.check().")
    if check._suggests_queue and not 0 < fleet.repairers < model.log.most_down:
        queue = say(
            "Logged downtime includes any wait for a repairer, and here long outages come "
            "together, as in a queue that this fleet lacks."
        )
        caveats.append(joined(" ", [queue, remedy()]))
        doubts.append(
            f"{queue} {check._promise} Pass repair_started= to read_log, or repair= with the "
            f"hands-on time. {remedy()}"
        )
    if parts := model.families(fleet):
        doubts += too_few(min(model.fit(part).failures for part in parts))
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
