"""Fleets whose long run depends on a duration only through its mean.

A machine goes round work, repair and transit. The chance of each split among them is a product,
with the weights of exponential stages, wherever each stage is exponential or has no queue (Baskett,
Chandy, Muntz and Palacios). Transit never has one. Work has none without spares, or with hot ones.
Repair has none with a repairer for each machine, or if it takes no time, which is Palm's theorem.
"""

import math

import numpy as np

from .._support.checks import Floats
from ..errors import NoExactSolution
from ..fleet import Fleet, causes, failure_modes, is_hot, pooled_mode
from ..results import LongRun
from . import birth_death, renewal
from .answers import require
from .birth_death import Rates, balanced
from .conditions import mends_at_once, shelf_failures
from .steady import Share, assembled, flows_by_level
from .sums import MAX_CONVOLUTION_TERMS, log_convolve, log_of, log_products

METHOD = "insensitivity"


def work_is_covered(fleet: Fleet) -> bool:
    """Whether lives are exponential, or else no machine waits for a position."""
    return not fleet.spares or is_hot(fleet) or pooled_mode(fleet) is not None


def repair_rate(fleet: Fleet) -> float | None:
    """The rate of repair, if it is exponential and the same for every mode."""
    rates = {mode.repair.constant_hazard for mode in failure_modes(fleet).values()}
    return rates.pop() if len(rates) == 1 else None


def covers(fleet: Fleet, rules: set[str]) -> bool:
    if rules & {"shifts", "spare_starts"} or ("shocks" in rules and fleet.machines > 1):
        return False
    if "swap" in rules and fleet.spares:
        return False
    instant = mends_at_once(fleet)
    if instant and "transit" not in rules:  # a failure on the shelf would clear the ages kept
        return not (rules & {"age_kept", "renews"} and fleet.spares and "standby" in causes(fleet))
    no_queue = instant or fleet.repairers >= fleet.machines
    return work_is_covered(fleet) and (no_queue or repair_rate(fleet) is not None)


def as_exponential(fleet: Fleet, life: float, repair: float) -> Rates:
    """The rates of exponential lives and repairs with these means."""
    shelf = 1 / life if is_hot(fleet) else shelf_failures(fleet)
    return Rates(fleet, 1 / life, shelf, 1 / repair if repair else math.inf)


def long_run(fleet: Fleet, rules: set[str]) -> LongRun:
    life, repair = renewal.means(fleet, rules)
    transit, swap = (x.expectation if x else 0.0 for x in (fleet.transit, fleet.swap))
    if fleet.machines > 1 and (repair or transit or swap) and renewal.keeps_time(fleet):
        raise NoExactSolution(
            "lives and repairs take only set values, so the machines may stay in step for ever"
        )
    like = as_exponential(fleet, life + swap, repair)  # without spares, a swap is part of work
    if repair and not transit and not swap:
        return birth_death.long_run(like, METHOD)
    rates = like.rising(fleet.machines)
    crew = fleet.repairers if repair else fleet.machines
    down = np.arange(fleet.machines + 1.0)
    free: Floats
    if not repair + transit:
        chances, waiting, free = 1.0 * (down == 0), 0 * down, np.ones(down.size)
    elif crew < fleet.machines and transit:
        chances, waiting, free = _with_a_queue_and_transit(rates, crew, repair, transit)
    else:
        chances = balanced(rates[:-1], np.minimum(down[1:], crew) / (repair + transit))
        waiting, free = (down - crew).clip(0), np.where(down < crew, 1.0, 0.0)
    chances /= chances.sum()
    flows = flows_by_level(fleet, chances, rates)._replace(at_once=(chances * rates) @ free)
    if swap:  # each machine that is not down is being fitted, with this chance
        fitting = swap / (life + swap)
        up, log_all = life / (life + swap), -fleet.working * np.log1p(swap / life)
        filled, whole = flows.filled, flows.whole
        flows = flows._replace(
            filled=Share(filled.part * up, filled.rest + filled.part * fitting),
            whole=Share(whole.part * np.exp(log_all), whole.rest - whole.part * np.expm1(log_all)),
        )
    throughput = chances @ rates
    return assembled(
        fleet,
        METHOD,
        chances,
        flows,
        throughput=throughput,
        busy=throughput * repair,
        waiting=chances @ waiting,
    )


def _with_a_queue_and_transit(
    rates: Floats, crew: int, repair: float, transit: float
) -> tuple[Floats, Floats, Floats]:
    """For each number down: its weight, the mean queue, and the chance of a free repairer."""
    counts = np.arange(1.0, rates.size)
    # With k down, machines come back at least this slowly, which shows where the weights underflow.
    slowest = counts / (transit + repair + (counts - 1) * repair / crew)
    counts = counts[: 1 + (np.cumsum(np.log(rates[:-1] / slowest).clip(max=0)) > -800).sum()]
    size = counts.size + 1
    require(size**2, MAX_CONVOLUTION_TERMS, "the product form takes {} terms")
    away, held = log_products(transit / counts), log_products(repair / np.minimum(counts, crew))
    queued = held + log_of((np.arange(size) - crew).clip(0))
    down, waiting, free = (log_convolve(x, away, size) for x in (held, queued, held[:crew]))
    logs = log_products(rates[: size - 1]) + down
    parts = np.exp([logs - logs.max(), waiting - down, free - down])
    weights, mean_waiting, chance_free = np.pad(parts, ((0, 0), (0, rates.size - size)))
    return weights, mean_waiting, chance_free
