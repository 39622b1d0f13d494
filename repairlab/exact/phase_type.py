"""Phase-type lives and repairs, any number of repairers: both questions, from the phase chain.

From the start α, x = α(−Q)⁻¹ is the time spent in each state before the crash. Then E[T] = Σx and
E[T²] = 2·Σ x(−Q)⁻¹. In the long run πQ = 0.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from .._support.limits import MAX_ELIMINATION_WORK
from ..errors import NoExactSolution
from ..results import ExactCrash, LongRun
from .answers import mean_from_log, require
from .levels import ByLevel, Elimination
from .phase_chain import PhaseChain
from .steady import long_run_from
from .sums import sums_by
from .sweeps import Aggregation, most_sweeps
from .transient import ChainLaw
from .uniformization import Chain

METHOD = "phase-type chain"


def law(chain: PhaseChain, down: int) -> ChainLaw:
    return ChainLaw(partial(chain.build, down))


def time_to_crash(chain: PhaseChain, down: int) -> ExactCrash:
    mean, std = moments(*_solve(chain, down)[1])
    return ExactCrash(
        fleet=chain.fleet, method=METHOD, mean=mean, std=std, down=down, _law=law(chain, down)
    )


def long_run(chain: PhaseChain) -> LongRun:
    built, ((shapes, logs),) = _solve(chain, 0)
    moves, levels = built.rates.tocoo(), chain.levels
    failures = moves.data * (levels[moves.col] > levels[moves.row])
    rising = sums_by(levels[moves.row], np.concatenate(shapes)[moves.row] * failures)
    return long_run_from(chain.fleet, METHOD, np.exp(logs - logs.max()), rising, chain.repair.mean)


def moments(spent: ByLevel, twice: ByLevel) -> tuple[float, float]:
    """The mean and std of the time to crash, from x and x(−Q)⁻¹."""
    log_mean, log_half_square = np.logaddexp.reduce(spent.logs), np.logaddexp.reduce(twice.logs)
    mean = mean_from_log(log_mean)
    return mean, mean * math.sqrt(2 * math.exp(log_half_square - 2 * log_mean) - 1)


def _solve(chain: PhaseChain, down: int) -> tuple[Chain, list[ByLevel]]:
    widths = chain.widths
    work = float((widths.astype(float) ** 3).sum())
    sweep = work > MAX_ELIMINATION_WORK / 10 and _likely_sweeps(chain) <= most_sweeps(widths)
    if not sweep:
        what = f"the phase-type chain mixes too slowly to sweep, and with up to {widths.max():,} "
        require(work, MAX_ELIMINATION_WORK, what + "states a level its elimination takes {} steps")
    built = chain.build(down)
    sweeps = Aggregation(built.rates, widths, chain.guess()) if sweep else None
    return built, solve(built, widths, work, sweeps)


def solve(chain: Chain, widths: Any, work: float, sweeps: Aggregation | None) -> list[ByLevel]:
    """π; or x and x(−Q)⁻¹ if the chain crashes. Any `sweeps` come before elimination,
    which would take this much `work`."""

    def solved_by(solver: Elimination | Aggregation) -> list[ByLevel]:
        if not chain.crashes:
            return [solver.solve()]
        spent = solver.solve(ByLevel.of(chain.start, widths))
        return [spent, solver.solve(spent)]

    if sweeps:
        try:
            return solved_by(sweeps)
        except NoExactSolution:
            if work > MAX_ELIMINATION_WORK:
                raise
    return solved_by(Elimination(chain.rates, widths))


def _likely_sweeps(chain: PhaseChain) -> float:
    """A sweep moves about one machine on, so many machines and lingering phases take many."""
    ageing = [(chain.life, chain.fleet.working), (chain.repair, chain.crew)]
    return 50 + sum(0.7 * n + 2 * part.memory / part.mean for part, n in ageing if part.size > 1)
