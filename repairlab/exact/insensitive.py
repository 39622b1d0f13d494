"""Fleets whose long run depends on a life or a repair only through its mean.

The birth-death formula holds, at rates 1/mean, wherever each of the two stages is exponential or
has no queue (the product form of Baskett, Chandy, Muntz and Palacios). Work has no queue without
spares, and repair has none with a repairer for each machine.
"""

import numpy as np

from .._support.checks import Floats
from ..distributions import Distribution
from ..errors import NoExactSolution
from ..fleet import Fleet, failure_modes, pooled_mode
from ..results import LongRun
from . import birth_death
from .answers import long_run_from
from .first_failure import FirstFailure
from .quadrature import doubling, integrate, is_discrete, lattice, leaves

METHOD = "insensitivity"


def covers(fleet: Fleet) -> bool:
    repairs = [mode.repair for mode in failure_modes(fleet).values()]
    if not any(repair.expectation for repair in repairs):
        return True
    rates = {repair.constant_hazard for repair in repairs}
    return (not fleet.spares or pooled_mode(fleet) is not None) and (
        fleet.repairers >= fleet.machines or (len(rates) == 1 and None not in rates)
    )


def long_run(fleet: Fleet, shelf: float) -> LongRun:
    if pooled := pooled_mode(fleet):
        life, repair = 1 / pooled[0], pooled[1].expectation
    else:
        life, repair = FirstFailure(fleet, 1).moments()[0], _mean_repair(fleet)
    if life == np.inf:
        raise NoExactSolution("the mean life is infinite, so failures die out")
    if repair:
        return birth_death.long_run(birth_death.Rates(fleet, 1 / life, shelf, 1 / repair), METHOD)
    failures = fleet.working / life + fleet.spares * shelf
    return long_run_from(fleet, METHOD, np.eye(1, fleet.machines + 1)[0], 0.0, failures)


def _mean_repair(fleet: Fleet) -> float:
    """The mean over the modes, each weighted by the chance that it strikes first."""
    modes = list(failure_modes(fleet).values())
    means = {mode.repair.expectation for mode in modes}
    first = FirstFailure(fleet, 1)
    if len(means) == 1 and not (first.has_atoms and any(means)):
        return means.pop()
    total, mean, drifts = 0.0, 0.0, fleet.working == 1
    lives = first.lives
    for m, mode in enumerate(modes):
        for weight, leaf in leaves(lives[m]):
            if chance := weight * _strikes_first(leaf, lives[:m] + lives[m + 1 :]):
                total, mean = total + chance, mean + chance * mode.repair.expectation
                cycle = [leaf, *(part for _, part in leaves(mode.repair))]
                drifts |= not all(map(is_discrete, cycle))
    if not drifts:
        raise NoExactSolution(
            "lives and repairs take only set values, so the machines may stay in step for ever"
        )
    if len(means) > 1 and total < 1 - 1e-8:
        raise NoExactSolution("two failure modes can strike at the same instant")
    return means.pop() if len(means) == 1 else mean / total


def _strikes_first(life: Distribution, others: list[Distribution]) -> float:
    def all_later(t: Floats) -> Floats:
        return np.prod([other.sf(t) for other in others], axis=0)

    if not others:
        return 1.0
    if is_discrete(life):
        times, masses = lattice(life, np.inf)
        return float(masses @ all_later(times))
    shares = np.append(0, doubling(1e-20, 1))
    return float(integrate(lambda p: all_later(life.quantile(p)), shares, floor=1e-16)[1].sum())
