"""A shared crew that mends every machine at one exponential rate, first come, first served.

With kᵢ down in fleet i and K in all, the long run has the product form

    π(k) ∝ W(K) · Πᵢ aᵢ(kᵢ),    aᵢ(k) = Π_{j<k} uᵢⱼ / (μ·(j + 1)),    W(K) = Π_{j≤K} j / min(j, c).

The sums over the other fleets are convolutions (Buzen's method), from the first fleet on and from
the last one back, kept as logs.
"""

import itertools
from functools import partial

import numpy as np
from scipy.special import logsumexp

from .._support.checks import Floats
from ..results import LongRun
from ..site import Site, crew_size, members
from . import insensitive, renewal
from .answers import require
from .conditions import rules_that_matter
from .steady import Share, assembled, flows_by_level, site_run
from .sums import MAX_CONVOLUTION_TERMS, log_convolve, log_of, log_products, log_slide

METHOD = "product form"


def covers(site: Site) -> bool:
    fleets = members(site).values()
    if site.repairers is None or site.priority or not all(map(insensitive.work_is_covered, fleets)):
        return False
    rules = set().union(*(rules_that_matter(fleet, crashes=False) for fleet in fleets))
    rates = {insensitive.repair_rate(fleet) for fleet in fleets}
    return rules <= {"standby", "age_kept", "renews"} and len(rates) == 1 and None not in rates


def _earlier(weights: list[Floats]) -> list[Floats]:
    """Before each fleet, and after the last: the weight of each number down so far."""
    return list(itertools.accumulate(weights, log_convolve, initial=np.zeros(1)))


def _later(weights: list[Floats], crowding: Floats) -> list[Floats]:
    """After each fleet: the weight of all that follows, for each number down so far."""
    last = crowding[: sum(each.size - 1 for each in weights) + 1]
    backwards = itertools.accumulate(weights[:0:-1], lambda x, y: log_slide(y, x), initial=last)
    return list(backwards)[::-1]


def _joint(weights: list[Floats], earlier: list[Floats], later: list[Floats]) -> list[Floats]:
    """For each fleet, the weight of each of its numbers down."""
    parts = zip(weights, earlier, later, strict=False)
    return [
        own + log_slide(before, after[: before.size + own.size - 1]) for own, before, after in parts
    ]


def long_run(site: Site) -> LongRun:
    fleets, crew = list(members(site).values()), crew_size(site)
    require(site.machines**2 / 2, MAX_CONVOLUTION_TERMS, "the product form takes {} terms")
    rising = []
    for fleet in fleets:
        life, repair = renewal.means(fleet, rules_that_matter(fleet, crashes=False))
        rising.append(insensitive.as_exponential(fleet, life, repair).rising(fleet.machines))
    weights = [log_products(x[:-1] * repair / np.arange(1, x.size)) for x in rising]
    down = np.arange(site.machines + 1.0)
    crowding = log_products(down[1:] / np.minimum(down[1:], crew))
    earlier = _earlier(weights)
    crowding -= logsumexp(earlier[-1] + crowding)  # which makes every sum a chance
    later = _later(weights, crowding)

    def chances(parts: list[Floats], factors: Floats, before: list[Floats]) -> list[Floats]:
        after = _later(parts, crowding + log_of(factors))
        return [np.exp(logs) for logs in _joint(parts, before, after)]

    own = [np.exp(logs - logsumexp(logs)) for logs in _joint(weights, earlier, later)]
    few = [each[:crew] for each in weights]
    idle = chances(few, np.where(down < crew, 1.0, 0.0), _earlier(few))
    mean_down = np.array([x @ down[: x.size] for x in own])
    throughputs = np.array([x @ rates for x, rates in zip(own, rising, strict=True)])
    waiting = mean_down - throughputs * repair
    if (waiting < 0.01 * mean_down).any():  # too few digits are left: sum the queue itself
        queued = chances(weights, (down - crew).clip(0) / down.clip(1), earlier)
        waiting = np.array([x @ down[: x.size] for x in queued])
    runs = []
    for i, fleet in enumerate(fleets):
        flows = flows_by_level(fleet, own[i], rising[i])
        flows = flows._replace(at_once=float(idle[i] @ rising[i][:crew]))
        run = partial(assembled, fleet, METHOD, own[i], flows, throughput=throughputs[i])
        runs.append(run(busy=throughputs[i] * repair, waiting=waiting[i]))
    covered = [x[: fleet.spares + 1] for x, fleet in zip(weights, fleets, strict=True)]
    none_short = _earlier(covered)
    calm = chances(covered, np.ones(down.size), none_short)
    first_short = zip(_joint(weights, none_short, later), covered, strict=True)
    stocked = Share(calm[0].sum(), sum(np.exp(x[y.size :]).sum() for x, y in first_short))
    shortages = sum(x[-1] * rates[x.size - 1] for x, rates in zip(calm, rising, strict=True))
    in_all = np.exp(earlier[-1] + crowding)
    return site_run(site, METHOD, runs, in_all, whole=stocked, stocked=stocked, shortages=shortages)
