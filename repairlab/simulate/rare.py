"""A crash that is too rare to wait for: its mean time, or its chance by a horizon.

With exponential lives the fleet starts afresh whenever every machine is sound, so
E[T] = E[length of a cycle] / P(a cycle ends in a crash). Independent populations of cycles each
estimate both without bias, and the spread between populations gives the standard error.
"""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support import checks as check
from .._support.checks import Floats
from .._support.language import say
from .._support.limits import DEFAULT_MAX_EVENTS
from .._support.seeds import Seed, SeedLike, child_seed, resolve_seed
from ..crashes import RareChance, RareCrash
from ..distributions import Distribution
from ..errors import warn
from ..estimate import Estimate, bounded
from ..fleet import Fleet, failure_modes, pooled_mode, rules_in_force, shelf_rate
from ..site import Model, check_model, members
from .bursts import rise_rates
from .horizon import CELLS, chance_by_horizon
from .parallel import Job, Runner
from .runs import least_events
from .splitting import Splitting, Tally, rough_events
from .staged import REPAIR, SHOCK_REPAIR, TRANSIT, StagedSplitting, Workshop

MAX_STAGED_SPARES = 200  # with a horizon, transit, failed starts or shocks

_CYCLES = 4_096
_LEAST_POPULATIONS = 40
_LEAST_CHANCE = 1e-290
_INSTEAD = "Use exact.time_to_crash where it applies, or simulate.time_to_crash."
_ADVICE = (
    "Use exact.time_to_crash where it applies, or a larger rtol or max_events. "
    "Cycles are long where all machines are seldom sound at once."
)


class _Plan(NamedTuple):
    """How one fleet's populations are played, and what that will take."""

    population: Callable[[Seed], Job[Tally]]
    size: int
    spares: int
    cycle_events: float  # a low forecast, over all stages
    cycle_bytes: int
    event_cost: int = 1  # in events of a compiled loop


class _Found(NamedTuple):
    estimates: dict[str, Estimate]  # the first is the one that rtol applies to
    cycles: int
    events: int


def rare_crash(
    fleet: Model,
    *,
    horizon: float | None = None,
    rtol: float = 0.01,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
) -> RareCrash:
    """Estimate the `mean` time to crash, to a 95% half-width of `rtol`, however rare the crash.

    With a `horizon`, estimate instead the `chance` of a crash by then. All machines start sound.
    Lives, at work and on the shelf, must be exponential; repairs and repairers can be any.
    Hot spares, transit, failed starts and shocks are honoured; swaps and shifts are refused.
    """
    span = math.inf if horizon is None else check.positive("horizon", horizon)
    plans = _plans(check_model(fleet), span)
    rtol, seed = check.fraction("rtol", rtol), resolve_seed(seed)
    found, budget = [], max_events
    for number, plan in enumerate(plans):
        with Runner(workers, executor, progress, budget) as runner:
            own_seed = child_seed(seed, number) if len(plans) > 1 else seed
            found.append(_play(runner, plan, rtol, own_seed))
        budget = max(budget - found[-1].events * plan.event_cost, 1)

    notes: tuple[str, ...] = ()
    if any(estimate.note for part in found for estimate in part.estimates.values()):
        notes = (
            say(
                "The weights are degenerate: a few cycles carry the estimate, so the truth may be "
                "far outside its interval. Check it against exact.time_to_crash where that applies."
            ),
        )
        warn(notes[0])
    common: dict[str, Any] = {"fleet": fleet, "seed": seed, "notes": notes}
    common |= {"cycles": sum(x.cycles for x in found), "events": sum(x.events for x in found)}
    if horizon is None:
        common |= found[0].estimates
        return RareCrash(**common)
    chance = _any_of([part.estimates["chance"] for part in found])
    return RareChance(horizon=span, chance=chance, **common)


def _plans(model: Model, horizon: float) -> list[_Plan]:
    """One for each fleet that can crash."""
    fleets = members(model)
    if len(fleets) > 1 and model.repairers:
        raise ValueError(
            f"rare_crash cannot follow fleets that share repairers={model.repairers}. {_INSTEAD}"
        )
    if len(fleets) > 1 and horizon == math.inf:
        raise ValueError(
            "The mean times to crash of a site's fleets do not give the site's; pass horizon= for "
            f"its chance of a crash by then, or ask about one of its .fleets. {_INSTEAD}"
        )
    plans = []
    for name, fleet in fleets.items():
        try:
            plans.append(_plan(fleet, horizon))
        except ValueError as error:
            raise ValueError(f"{name}: {error}" if name else str(error)) from None
    if not any(plans):
        repair = _memoryless(next(iter(fleets.values())))[2]
        raise ValueError(f"repair={repair!r} takes no time, so there is never a crash to estimate.")
    return list(filter(None, plans))


def _plan(fleet: Fleet, horizon: float) -> _Plan | None:
    rate, on_shelf, repair = _memoryless(fleet)
    rules, spares = set(rules_in_force(fleet)) - {"standby"}, fleet.spares
    if spares and fleet.repairers and not repair.expectation and not rules:
        return None
    if horizon == math.inf and not rules:
        rates = fleet.working * rate + np.arange(spares, -1, -1) * on_shelf
        size = min(_CYCLES, 4 * repair._block_size)
        events = rough_events(rates, repair.expectation, fleet.repairers) / 2
        compiled = partial(Splitting, rates, repair, fleet.repairers, size)
        return _Plan(compiled, size, spares, events, 80 * min(fleet.repairers, spares))

    shop = _workshop(fleet, rate, on_shelf, repair)._replace(horizon=horizon)
    if horizon < math.inf and horizon * float(shop.rates[0]) > 1 / _LEAST_CHANCE:
        raise ValueError(f"horizon={horizon:g} holds over 1e290 failures; pass a shorter one.")
    size = min(_CYCLES, *(4 * law._block_size for law in shop.laws.values()))
    by_horizon = spares * (1 + horizon * float(shop.rates.min()))
    events = min(rough_events(shop.rates, *shop.service), by_horizon) / 2
    population = partial(StagedSplitting, shop, size)
    return _Plan(population, size, spares, events, 400 * (spares + 4), 10 + spares)


def _memoryless(fleet: Fleet) -> tuple[float, float, Distribution]:
    """The failure rate of a machine and of a spare, and the repair time."""
    for rule in rules_in_force(fleet):
        if rule == "history":
            raise ValueError(
                "A fleet with history= fails as its log did, which holds no crash too rare to "
                "wait for. Use simulate.time_to_crash with horizon=, or log.advise()."
            )
        if rule in ("swap", "shifts"):
            raise ValueError(
                f"With {rule}={getattr(fleet, rule)!r}, a fleet with no machine down does not "
                f"start afresh, and rare_crash does not apply. {_INSTEAD}"
            )
    pooled, on_shelf = pooled_mode(fleet), shelf_rate(fleet)
    if pooled is None or on_shelf is None:
        lives = [mode.life for mode in failure_modes(fleet).values()]
        ageing = next((life for life in lives if not life.constant_hazard), None)
        culprit = f"life={ageing!r}" if ageing else f"standby={fleet.standby!r}"
        raise ValueError(
            f"{culprit} is not exponential, so the fleet never starts afresh and rare_crash does "
            "not apply. Use exact.time_to_crash with Erlang or PhaseType lives, "
            "or simulate.time_to_crash."
        )
    return pooled[0], on_shelf, pooled[1]


def _workshop(fleet: Fleet, rate: float, on_shelf: float, repair: Distribution) -> Workshop:
    if fleet.spares > MAX_STAGED_SPARES:
        raise ValueError(
            f"spares={fleet.spares:,} is past rare_crash's limit of {MAX_STAGED_SPARES} with a "
            f"horizon or a workshop rule. {_INSTEAD}"
        )
    rules, laws = rules_in_force(fleet), {REPAIR: repair}
    rises = rise_rates(fleet, rate, on_shelf)
    if fleet.transit and "transit" in rules:
        laws[TRANSIT] = fleet.transit
    if fleet.shocks and "shocks" in rules and fleet.shocks.repair not in (None, repair):
        if "spare_starts" in rules:
            raise ValueError(
                "rare_crash cannot combine spare_starts= with shocks= that have a repair of their "
                f"own; drop one of them. {_INSTEAD}"
            )
        laws[SHOCK_REPAIR] = fleet.shocks.repair or repair
    else:
        rises = rises.sum(axis=0, keepdims=True)
    return Workshop(rises, laws, fleet.repairers)


def _play(runner: Runner, plan: _Plan, rtol: float, seed: Seed) -> _Found:
    """Populations, until they meet `rtol`."""
    task = work = f"rtol={rtol:g}"
    if plan.event_cost > 1:
        work = f"Counting each of these slow events as {plan.event_cost}, {task}"
    populations: list[Tally] = []
    events, needed, next_look = 0, float(_LEAST_POPULATIONS), _LEAST_POPULATIONS
    # Each spare adds about 1 / size to a population's relative variance, or more.
    cycles = max(plan.size * needed, 2 * plan.spares / rtol / rtol)
    for each in plan.spares, plan.cycle_events:
        runner.require_events(cycles * each * plan.event_cost, work, _ADVICE)
    runner.require_memory(plan.size * plan.cycle_bytes, 2**20, 0, task)
    for tally in runner.run(plan.population(child_seed(seed, n)) for n in itertools.count()):
        events += tally.events
        if not math.isnan(tally.cycle_length):
            populations.append(tally)
        if len(populations) == next_look:
            timed = populations[0].timeline is not None
            estimates = _chance(populations) if timed else _mean_and_parts(populations)
            first = next(iter(estimates.values()))
            excess = first.half_width() / (rtol * first) if first else 0
            needed = next_look * excess * excess
            # Weights that stay degenerate over this many populations will not recover.
            if (excess <= 1 and not first.note) or (first.note and next_look >= 500):
                break
            next_look = math.ceil(min(max(needed, 1.2 * next_look), 3 * next_look))
            runner.require_memory(
                plan.size * plan.cycle_bytes, 2**20, 32 * CELLS * next_look * timed, task
            )
        # A population is thousands of cycles: unlike a run, it is never long by luck.
        cost = events / (len(populations) + 1) * needed / 2
        cost = max(cost, least_events(events, len(populations), needed))
        runner.require_events(cost * plan.event_cost, work, _ADVICE)
        runner.show(len(populations) / max(needed, next_look))
    return _Found(estimates, plan.size * len(populations), events)


def _mean_and_parts(populations: list[Tally]) -> dict[str, Estimate]:
    """The mean time to crash, the chance of a crash in a cycle, and a cycle's mean length."""
    pairs = np.array([(x.crash_probability, x.cycle_length) for x in populations])
    chance, length = map(float, pairs.mean(axis=0))
    if chance < _LEAST_CHANCE or length / chance == math.inf:
        raise OverflowError(
            "The chance of a crash in a cycle is below 1e-290, so the mean time to crash is at "
            "the edge of float range or beyond it."
        )
    chances, lengths = (pairs / [chance, length]).T
    note = _doubt(chances - lengths)
    return {
        "mean": bounded(_estimate(length / chance, chances - lengths, note)),
        "crash_probability": bounded(_estimate(chance, chances, note), 1),
        "cycle_length": bounded(_estimate(length, lengths, note)),
    }


def _chance(populations: list[Tally]) -> dict[str, Estimate]:
    chance, effects, of_grid = chance_by_horizon(np.array([x.timeline for x in populations]))
    if min(chance, max(x.crash_probability for x in populations)) < _LEAST_CHANCE:
        return {"chance": Estimate(0, 0)}
    # Where all but nothing is left to chance, the skew of what is left does no harm.
    note = _doubt(effects / chance) if effects.std() > of_grid else ""
    sampled = _estimate(chance, effects / chance, note)
    stderr = math.hypot(sampled.stderr, of_grid)
    return {"chance": Estimate(chance, stderr, dof=sampled.dof, note=note)}


def _estimate(value: float, relative: Floats, note: str) -> Estimate:
    stderr = value * float(relative.std(ddof=1)) / math.sqrt(relative.size)
    return Estimate(value, stderr, dof=relative.size - 1, note=note)


def _doubt(residuals: Floats) -> str:
    """By Cochran's rule for when a mean of skewed values is close enough to normal."""
    spread = float(residuals.std())
    skew = float(np.mean((residuals / spread) ** 3)) if spread > 1e-13 else 0.0
    degenerate = residuals.size < 25 * skew * skew
    return say("unreliable: the weights are degenerate") if degenerate else ""


def _any_of(chances: list[Estimate]) -> Estimate:
    """The chance that any of these independent fleets crashes."""
    values = np.clip(chances, 0, 1)
    with np.errstate(divide="ignore"):
        total = -math.expm1(np.log1p(-values).sum())
    if total < _LEAST_CHANCE:
        raise OverflowError(
            "The chance of a crash, in a cycle or by the horizon, is below 1e-290: at the edge of "
            "float range or beyond it."
        )
    # A fleet's error counts only as far as all the others survive.
    before, after = (np.cumprod(np.append(1, 1 - x[:-1])) for x in (values, values[::-1]))
    errors = np.array([x.stderr for x in chances]) * before * after[::-1]
    dof, note = min(x.dof for x in chances), max(x.note for x in chances)
    return bounded(Estimate(total, math.hypot(*errors), dof=dof, note=note), 1)
