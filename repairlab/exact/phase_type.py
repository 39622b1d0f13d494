"""Phase-type lives and repairs, any number of repairers: both questions, from the phase chain.

From the start α, x = α(−Q)⁻¹ is the time spent in each state before the crash. Then E[T] = Σx and
E[T²] = 2·Σ x(−Q)⁻¹. In the long run πQ = 0.
"""

import math
from functools import partial

import numpy as np

from .._support.checks import Floats
from .._support.limits import MAX_ELIMINATION_WORK
from ..errors import NoExactSolution
from ..results import ExactCrash, LongRun
from .answers import long_run_from, mean_from_log, require
from .levels import Aggregation, ByLevel, Elimination, most_sweeps
from .phase_chain import PhaseChain
from .transient import ChainLaw

METHOD = "phase-type chain"


def law(chain: PhaseChain, down: int) -> ChainLaw:
    return ChainLaw(partial(chain.build, down))


def time_to_crash(chain: PhaseChain, down: int) -> ExactCrash:
    log_mean, log_half_square = (np.logaddexp.reduce(logs) for logs in _solve(chain, down))
    mean = mean_from_log(log_mean)
    std = mean * math.sqrt(2 * math.exp(log_half_square - 2 * log_mean) - 1)
    return ExactCrash(
        fleet=chain.fleet, method=METHOD, mean=mean, std=std, down=down, _law=law(chain, down)
    )


def long_run(chain: PhaseChain) -> LongRun:
    (logs,) = _solve(chain, 0)
    return long_run_from(chain.fleet, METHOD, np.exp(logs - logs.max()), chain.repair.mean)


def _solve(chain: PhaseChain, down: int) -> list[Floats]:
    """The logs of each level's total: of π, or of x and x(−Q)⁻¹ if the chain crashes."""
    widths = chain.widths
    work = int((widths.astype(float) ** 3).sum())
    sweep = work > MAX_ELIMINATION_WORK / 10 and _likely_sweeps(chain) <= most_sweeps(widths)
    if not sweep:
        what = f"the phase-type chain mixes too slowly to sweep, and with up to {widths.max():,} "
        require(work, MAX_ELIMINATION_WORK, what + "states a level its elimination takes {} steps")
    built = chain.build(down)

    def solved_by(solver: Elimination | Aggregation) -> list[Floats]:
        if not chain.crashes:
            return [solver.solve().logs]
        spent = solver.solve(ByLevel.of(built.start, widths))
        return [spent.logs, solver.solve(spent).logs]

    if sweep:
        try:
            return solved_by(Aggregation(built.rates, widths, chain.guess()))
        except NoExactSolution:
            if work > MAX_ELIMINATION_WORK:
                raise
    return solved_by(Elimination(built.rates, widths))


def _likely_sweeps(chain: PhaseChain) -> float:
    """A sweep moves about one machine on, so many machines and lingering phases take many."""
    ageing = [(chain.life, chain.fleet.working), (chain.repair, chain.crew)]
    return 50 + sum(0.7 * n + 2 * part.memory / part.mean for part, n in ageing if part.size > 1)
