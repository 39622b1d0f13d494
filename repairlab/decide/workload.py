"""Rough sizes from means alone: where a search starts, and why more spares may not help."""

from typing import NamedTuple

from .._support.language import joined, say
from ..fleet import Fleet, changed, failure_modes, rules_in_force
from .effort import failure_rate

MAX_SPARES_TRIED = 1_000_000  # for one fleet, by spares_needed and allocate


class Workload(NamedTuple):
    """With every position filled: the repairers kept `busy`, and the machines `away` if none
    had to wait."""

    busy: float
    away: float

    @property
    def ample(self) -> float:
        """Spares past which a measure that has stopped rising is not merely slow to start."""
        return 2 * self.away + 8


def workload(fleet: Fleet) -> Workload:
    modes = list(failure_modes(fleet).values())
    rates = [1 / mode.life.expectation for mode in modes]
    works = [rate * mode.repair.expectation for rate, mode in zip(rates, modes, strict=True)]
    usual = sum(works) / (sum(rates) or 1)
    if shocks := fleet.shocks:
        repair = shocks.repair.expectation if shocks.repair else usual
        works.append(shocks.rate * shocks.chance * repair)
    rate = failure_rate(changed(fleet, spares=0))
    duds = 1 / fleet.spare_starts - 1 if fleet.spare_starts else 0  # for each spare that starts
    busy = fleet.working * sum(works) + rate * duds * usual
    busy /= fleet.shifts.share if fleet.shifts else 1
    travel = fleet.transit.expectation if fleet.transit else 0
    return Workload(busy, busy + rate * (1 + duds) * travel)


def ceiling_on_spares(fleet: Fleet) -> str:
    """Why the long run may stay short of 100% with any number of spares; else empty."""
    if (busy := workload(fleet).busy) >= fleet.repairers:
        return say(
            "the crew cannot keep up: the failures bring work for {busy:.3g} repairers, and there "
            "are {repairers:,}",
            busy=busy,
            repairers=fleet.repairers,
        )
    if not fleet.spare_starts:
        return say("no spare ever starts")
    reasons = []
    if fleet.standby is not None:
        reasons.append(say("spares fail too, until the crew cannot keep up with them"))
    if "swap" in rules_in_force(fleet):
        reasons.append(
            say("a position stands empty during every swap, however many spares there are")
        )
    if fleet.history and not reasons:
        return say("the crew cannot keep up with the log's failures")
    return joined("; ", reasons)
