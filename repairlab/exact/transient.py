"""Following a chain through time, by the cheapest way that reaches the times asked for."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._support.checks import Floats
from .._support.limits import MAX_DENSE_STATES, MAX_STEPPING_WORK
from ..errors import NoExactSolution
from .answers import advising
from .leaping import Leaping
from .uniformization import Chain, Squaring, Stepping, Uniformized


class Transient:
    """Expected rewards over time: by steps while they are cheap, then by squaring or by leaps."""

    def __init__(self, chain: Chain, rewards: Floats) -> None:
        size = chain.start.size
        budget = min(size**3, MAX_STEPPING_WORK)
        first = Stepping(chain, rewards, budget) if size > 300 else Squaring(chain, rewards)
        self._solvers: list[Uniformized] = [first]  # the last one used comes first

    def expected(self, times: Floats) -> Floats:
        solver, *others = self._solvers
        try:
            return solver.expected(times)
        except NoExactSolution:
            if isinstance(solver, Squaring):
                raise
        if isinstance(solver, Stepping) and not others:
            small = solver.size - solver.chain.crashes <= MAX_DENSE_STATES
            others = [Squaring(solver.chain, solver.rewards) if small else Leaping(solver)]
        self._solvers = [*others, solver]
        return others[0].expected(times)


class ChainLaw:
    """The distribution of the time until a chain crashes. The chain is built on first use."""

    def __init__(self, build: Callable[[], Chain]) -> None:
        self._build = build

    @cached_property
    def _transient(self) -> Transient:
        chain = self._build()
        crashed = np.zeros(chain.start.size)
        crashed[-1] = 1
        return Transient(chain, np.column_stack([crashed, 1 - crashed, chain.rates @ crashed]))

    def evaluate(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        with advising("The mean and std stand; for the distribution call simulate.time_to_crash."):
            cdf, sf, pdf = self._transient.expected(times).T
        # The smaller tail is the accurate one, and the two must sum to 1.
        return np.where(cdf < sf, cdf, 1 - sf), np.where(cdf < sf, 1 - cdf, sf), pdf
