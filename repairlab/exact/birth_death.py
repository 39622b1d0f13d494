"""Exponential lives and repairs: the number of machines down is a birth-death chain.

With k of N = n + s machines down, it rises at rate uₖ = λ·min(n, N−k) + ν·max(s−k, 0) and falls at
rate dₖ = μ·min(k, c). With rₖ = dₖ/uₖ, the passage from k to k+1 has mean and second moment

    hₖ = 1/uₖ + rₖ·hₖ₋₁        mₖ = 2hₖ² + rₖ·mₖ₋₁

by conditioning on the first jump, and the time to crash is the sum of these independent passages.
In the long run πₖ₊₁·dₖ₊₁ = πₖ·uₖ. Nothing is subtracted.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from .._support.checks import Floats
from .._support.limits import MAX_STATES
from ..fleet import Fleet, pooled_mode, shelf_rate
from ..results import ExactCrash, LongRun
from ..site import Model
from .answers import mean_from_log, require
from .conditions import rules_that_matter
from .steady import long_run_from
from .transient import ChainLaw
from .uniformization import Chain

METHOD = "birth-death chain"


@dataclass(frozen=True)
class Rates:
    """A fleet with the rates at which one machine fails at work, fails on the shelf, is mended."""

    fleet: Fleet
    life: float
    shelf: float
    repair: float

    def rising(self, top: int) -> Floats:
        """uₖ for k = 0 … top."""
        down, fleet = np.arange(top + 1.0), self.fleet
        rates = self.life * np.minimum(fleet.working, fleet.machines - down)
        if self.shelf:
            rates += self.shelf * np.maximum(fleet.spares - down, 0)
        return rates

    def falling(self, top: int) -> Floats:
        """dₖ for k = 0 … top."""
        return self.repair * np.minimum(np.arange(top + 1.0), self.fleet.repairers)

    def settling(self, top: int, memory: float = 0) -> float:
        """Roughly when the start is forgotten: the number down must drift, or diffuse, over
        0 … top a few times, and the `memory` of any duration must fade."""
        up, down = self.rising(top), self.falling(top)
        speed = np.abs(up - down) + (up + down) / (top + 1)
        return 3 * float((1 / speed[speed > 0]).sum()) + 10 * memory


def rates_of(model: Model, *, crashes: bool) -> Rates | None:
    """The rates of a lone fleet, if no rule applies and nothing that matters has memory."""
    if not isinstance(model, Fleet) or not (pooled := pooled_mode(model)):
        return None
    life, shelf, repair = pooled[0], shelf_rate(model), pooled[1].constant_hazard
    if not model.repairers or (crashes and not model.spares):  # no machine comes back
        repair = repair or 0.0
    if shelf is None or repair is None or rules_that_matter(model, crashes=crashes):
        return None
    return Rates(model, life, shelf, repair)


def time_to_crash(rates: Rates, down: int) -> ExactCrash:
    rising, falling = rates.rising(rates.fleet.spares), rates.falling(rates.fleet.spares)
    with np.errstate(over="ignore"):
        ratios, holds = (falling / rising).tolist(), (1 / rising).tolist()
    passage = 0.0
    passages = [
        passage := hold + ratio * passage for hold, ratio in zip(holds, ratios, strict=True)
    ]
    mean = sum(passages[down:])
    if mean == math.inf:
        mean = mean_from_log(_log_mean(rising, falling, down))
    square = variance = 0.0  # in units of mean², as the variance itself may overflow
    for k, (passage, ratio) in enumerate(zip(passages, ratios, strict=True)):
        own = (passage / mean) ** 2
        spread = own + ratio * square
        square = own + spread
        if k >= down:
            variance += spread
    return ExactCrash(
        fleet=rates.fleet,
        method=METHOD,
        mean=mean,
        std=mean * math.sqrt(variance),
        down=down,
        _law=ChainLaw(partial(_chain, rates, down, rates.fleet.spares + 1, crashes=True)),
    )


def _log_mean(rising: Floats, falling: Floats, down: int) -> float:
    """log Σ hₖ, from hₖ = (π₀ + … + πₖ) / (πₖ·uₖ)."""
    if not falling.any():
        return math.inf
    weights = np.append(0, np.cumsum(np.log(rising[:-1]) - np.log(falling[1:])))
    passages = np.logaddexp.accumulate(weights) - weights - np.log(rising)
    return float(np.logaddexp.reduce(passages[down:]))


def long_run(rates: Rates, method: str = METHOD) -> LongRun:
    top = rates.fleet.machines
    rising, falling = rates.rising(top), rates.falling(top)[1:]
    weights = balanced(rising[:-1], falling)
    return long_run_from(rates.fleet, method, weights, rising, 1 / rates.repair)


def balanced(rising: Floats, falling: Floats) -> Floats:
    """Weights in proportion to π, from the rates up and down across each cut."""
    # Outwards from the likeliest state every factor is at most 1, so nothing overflows.
    peak = np.count_nonzero(rising > falling)
    below = (falling[:peak] / rising[:peak])[::-1].cumprod()[::-1]
    above = (rising[peak:] / falling[peak:]).cumprod()
    return np.concatenate([below, [1.0], above])


def endless_chain(rates: Rates, down: int) -> tuple[Chain, Floats]:
    """The chain that carries on past the crash, and the number down in each of its states.

    P(k or more down at t) ≤ π(k or more) / π(`down` or more), so the states where that bound
    underflows are left out.
    """
    top = rates.fleet.machines
    if rates.fleet.repairers:
        ratios = np.log(rates.rising(top)[down:-1]) - np.log(rates.falling(top)[down + 1 :])
        top = down + int(np.count_nonzero(np.cumsum(np.minimum(ratios, 0)) > -800))
    top = max(top, 1)
    return _chain(rates, down, top, crashes=False), np.arange(top + 1.0)


def _chain(rates: Rates, down: int, top: int, *, crashes: bool) -> Chain:
    require(top + 1 - crashes, MAX_STATES, "the chain to follow through time has {} states")
    rising, falling = rates.rising(top)[:-1], rates.falling(top)[1:]
    if crashes:
        falling[-1] = 0
    start = np.zeros(top + 1)
    start[down] = 1
    moves = sparse.diags_array([rising, falling], offsets=[1, -1], format="csr")
    return Chain(moves, start, crashes, rates.settling(top))
