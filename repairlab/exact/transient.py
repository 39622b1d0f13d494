"""Following a chain through time, by the cheapest way that reaches the times asked for."""

import math
import sys
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._support.checks import Floats
from .._support.limits import MAX_DENSE_STATES, MAX_STEPPING_WORK
from ..errors import NoExactSolution
from .answers import advising, possible, tails
from .leaping import Leaping
from .periodic import Periodic
from .uniformization import MAX_SQUARED_ENTRIES, Chain, Squaring, Stepping, Uniformized

_FEW_STATES = 300  # squaring so few reaches any time within its limits


class Transient:
    """Expected rewards over time: by steps while they are cheap, then by squaring or by leaps."""

    def __init__(self, chain: Chain, rewards: Floats) -> None:
        size = chain.start.size
        budget = min(size**3, MAX_STEPPING_WORK)
        first = Stepping(chain, rewards, budget) if size > _FEW_STATES else Squaring(chain, rewards)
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

    def reaches_every_time(self) -> bool:
        """Where squaring has no room to spare, the only sure way to know is to follow the chain."""
        solver = self._solvers[0]
        # Enough for a million times as long as the chain should take to settle.
        powers = 20 + math.log2(1 + solver.rate * solver.chain.settling)
        has_room = solver.size <= MAX_DENSE_STATES and powers * solver.size**2 < MAX_SQUARED_ENTRIES
        if solver.size <= _FEW_STATES or has_room:
            return True
        try:
            self.expected(np.array([sys.float_info.max]))
            if isinstance(last := self._solvers[0], Leaping):
                self.expected(np.array([last.first]))
        except NoExactSolution:
            return False
        return True


def follow(chain: Chain, rewards: Floats) -> Transient | Periodic:
    return Periodic(chain, rewards) if chain.shifts else Transient(chain, rewards)


class ChainLaw:
    """The distribution of the time until a chain crashes. If not yet built, it is on first use."""

    def __init__(self, build: Callable[[], Chain] | Chain) -> None:
        self._build = build

    @cached_property
    def _transient(self) -> Transient | Periodic:
        chain = self._build() if callable(self._build) else self._build
        crashed = np.zeros(chain.start.size)
        crashed[-1] = 1
        return follow(chain, np.column_stack([crashed, 1 - crashed, chain.rates @ crashed]))

    @cached_property
    def reaches_every_time(self) -> bool:
        try:
            return isinstance(self._transient, Periodic) or self._transient.reaches_every_time()
        except NoExactSolution:
            return False

    def evaluate(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        with advising("The mean and std stand; for the distribution call simulate.time_to_crash."):
            parts = np.array_split(times, times.size // 3000 + 1)
            cdf, sf, pdf = np.vstack([self._transient.expected(part) for part in parts]).T
            return *tails(cdf, sf), possible("a density", pdf)
