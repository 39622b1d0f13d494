"""Which method answers a fleet or a site, for the time to crash and for the long run."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from ..errors import BeyondFloatRange, NoExactSolution
from ..fleet import SAME_TIME, Fleet, changed, failure_modes, pooled_mode, shelf_life
from ..results import ExactCrash, LongRun
from ..site import Model, Site, Start, members
from . import (
    birth_death,
    embedded,
    first_failure,
    independent,
    insensitive,
    order,
    phase_type,
    product_form,
    renewal,
    workshop,
)
from .birth_death import Rates
from .phase_chain import PhaseChain
from .steady import Causes, more_of
from .stock import mends_at_once, named, rules_that_matter, shelf_failures
from .workshop_chain import WorkshopChain

Answer = TypeVar("Answer")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put a refusal in its place: the fleet of a site, or the rules that called for the method."""
    try:
        yield
    except BeyondFloatRange:
        raise
    except NoExactSolution as refusal:
        raise NoExactSolution(f"{subject} {vars(refusal).get('reason', refusal)}") from None


def calling_for_a_chain(model: Model, starts: list[Start], *, crashes: bool) -> str:
    """The rules that leave only the workshop chain, to name in its refusal."""
    rules = set().union(*(rules_that_matter(x, crashes=crashes) for x in members(model).values()))
    rules |= {"ages"} if any(start.ages for start in starts) else set()
    if isinstance(model, Site):
        return f"this site{f', with {named(rules)},' if rules else ''} needs one chain, but"
    return f"with {named(rules)} it takes a chain, but"


def exponential(fleet: Fleet, crew: int) -> Rates | None:
    """The rates, if nothing that matters has memory. Without a crew, repairs do not matter."""
    if (pooled := pooled_mode(fleet)) and (pooled[1].constant_hazard or not crew):
        return Rates(fleet, pooled[0], shelf_failures(fleet), pooled[1].constant_hazard or 0.0)
    return None


def time_to_crash(model: Model, starts: list[Start]) -> ExactCrash:
    """The result may be for an equivalent fleet, and need not record its start."""
    if isinstance(model, Fleet) or len(starts) == 1:
        (fleet,) = members(model).values()
        return _fleet_crash(fleet, starts[0])
    if independent.apart(model, crashes=True):
        if any(fleet.shifts and fleet.spares for fleet in members(model).values()):
            with suppress(NoExactSolution):  # an integral would have to follow every spell
                return workshop.time_to_crash(model, starts)
            with about("the fleets keep shifts=, and"):
                return _earliest_crash(model, starts)
        return _earliest_crash(model, starts)
    return _chain_crash(model, starts)


def _chain_crash(model: Model, starts: list[Start]) -> ExactCrash:
    with about(calling_for_a_chain(model, starts, crashes=True)):
        return workshop.time_to_crash(model, starts)


def _fleet_crash(fleet: Fleet, start: Start) -> ExactCrash:
    rules = rules_that_matter(fleet, crashes=True)
    if not rules and not start.ages:
        return _textbook_crash(fleet, start.down)
    if not fleet.spares:
        return order.time_to_crash(fleet, first_failure.METHOD, order.unspared(fleet, start))
    if not fleet.repairers and rules == {"standby"}:
        parts = order.machines(fleet, fleet.machines - start.down, start.ages)
        return order.time_to_crash(fleet, order.METHOD, parts, fleet.spares - start.down)
    if fleet.repairers and mends_at_once(fleet) and "shifts" not in rules:
        if not rules & {"transit", "shocks", "spare_starts"}:
            return first_failure.never(fleet, start.down)
        if rules == {"transit"} and not fleet.modes:  # a lead time is a repair with no queue
            lead_time = changed(fleet, repair=fleet.transit, transit=None, repairers=fleet.spares)
            with about("with transit= as the repair,"):
                return _fleet_crash(lead_time, start)
    try:
        return _chain_crash(fleet, [start])
    except NoExactSolution:
        if fleet.working > 1 or fleet.repairers or fleet.standby or "shocks" in rules:
            raise
    return _lives_in_turn(fleet, start)


def _textbook_crash(fleet: Fleet, down: int) -> ExactCrash:
    crew = min(fleet.repairers, fleet.spares)  # no more are ever busy before the crash
    if rates := exponential(fleet, crew):
        return birth_death.time_to_crash(rates, down)
    if crew and _never_crashes(fleet, down):
        return first_failure.never(fleet, down)
    if not fleet.spares:
        return first_failure.time_to_crash(fleet)
    shelf, pooled = shelf_failures(fleet), pooled_mode(fleet)
    methods = [lambda: phase_type.time_to_crash(PhaseChain(fleet, shelf, crashes=True), down)]
    if pooled and crew == 1:
        rising, law = Rates(fleet, pooled[0], shelf, 0.0), None
        with suppress(NoExactSolution):
            law = phase_type.law(PhaseChain(fleet, shelf, crashes=True), down)
        methods.insert(0, lambda: embedded.time_to_crash(rising, pooled[1], down, law))
    elif fleet.working == 1 and not crew and not shelf:
        methods.append(lambda: _lives_in_turn(fleet, Start(down)))
    return _first_to_answer(fleet, methods)


def _never_crashes(fleet: Fleet, down: int) -> bool:
    """Whether repairs take no time, or each position is always mended before it can fail again."""
    modes = failure_modes(fleet).values()
    if mends_at_once(fleet):
        return True
    if down or fleet.standby or fleet.spares < fleet.working or pooled_mode(fleet):
        return False
    rounds = math.ceil(fleet.working / fleet.repairers)
    longest = rounds * max(mode.repair.quantile(1) for mode in modes) * (1 - SAME_TIME)
    return longest < math.inf and all(mode.life.quantile(0) >= longest for mode in modes)


def _lives_in_turn(fleet: Fleet, start: Start) -> ExactCrash:
    """One machine at work, cold spares and no repairer: its life, and then a swap and a life for
    each spare that starts."""
    mean, std = first = first_failure.FirstFailure(fleet, 1).moments()
    if start.ages:
        first = order.OrderLaw(order.machines(fleet, 1, start.ages), 0).moments()
    if fleet.swap:
        mean, std = mean + fleet.swap.expectation, math.hypot(std, math.sqrt(fleet.swap.variance))
    if started := (fleet.spares - start.down) * fleet.spare_starts:
        if fleet.spare_starts < 1:
            std = math.hypot(std, mean * math.sqrt(1 - fleet.spare_starts))
        first = first[0] + started * mean, math.hypot(first[1], math.sqrt(started) * std)
    return ExactCrash(fleet=fleet, method="sum of lives", mean=first[0], std=first[1])


def _earliest_crash(site: Site, starts: list[Start]) -> ExactCrash:
    """Of independent fleets. Each needs its whole distribution, as the means do not suffice."""
    names = dict(zip(zip(members(site).values(), starts, strict=True), site.fleets, strict=True))
    parts = []
    for (fleet, start), copies in Counter(zip(members(site).values(), starts, strict=True)).items():
        with about(f"for {names[fleet, start]!r},"):
            parts += [x._replace(copies=x.copies * copies) for x in _ends(fleet, start)]
    if not parts:
        return first_failure.never(fleet, 0)
    return order.time_to_crash(site, independent.METHOD, parts)


def _ends(fleet: Fleet, start: Start) -> list[order.Part]:
    """The independent times whose first is this fleet's crash."""
    if not fleet.spares:
        rules_that_matter(fleet, crashes=True)
        return order.unspared(fleet, start)
    try:
        crash = _fleet_crash(fleet, start)
    except BeyondFloatRange:
        chain = WorkshopChain(fleet, crashes=True).build([start]).chain
        return [order.Part(workshop.law(chain), 1, 1e308)]
    if crash._law:
        return [order.Part(crash._law, 1, crash.mean)]
    if crash.has_distribution:  # it cannot crash
        return []
    raise NoExactSolution(
        f"the method '{crash.method}' gives only the mean and std, and the first crash of several "
        "fleets depends on their whole distributions"
    )


def long_run(model: Model) -> LongRun:
    if isinstance(model, Fleet):
        return _with_causes(_fleet_run(model), model, 0)
    fleets = members(model)
    if independent.apart(model, crashes=False) and sum(map(_keeps_time, fleets.values())) < 2:
        runs = []
        for name, fleet in fleets.items():
            with about(f"for {name!r},"):
                runs.append(long_run(fleet))
        return independent.long_run(model, runs)
    if product_form.covers(model):
        result = product_form.long_run(model)
        for number, run in enumerate(result.fleets.values()):
            _with_causes(run, model, number)
        return result
    if independent.apart(model, crashes=False):
        with about(
            "fleets with shifts= or with set times may stay in step and need one chain, but"
        ):
            return workshop.long_run(model)
    return _chain_run(model)


def _chain_run(model: Model) -> LongRun:
    with about(calling_for_a_chain(model, [], crashes=False)):
        return workshop.long_run(model)


def _keeps_time(fleet: Fleet) -> bool:
    """Whether the chance that the fleet is down depends on the clock for ever."""
    rules = rules_that_matter(fleet, crashes=False)
    stops = rules & {"transit", "swap"} or not mends_at_once(fleet)
    return "shifts" in rules or (bool(stops) and renewal.keeps_time(fleet))


def _fleet_run(fleet: Fleet) -> LongRun:
    rules = rules_that_matter(fleet, crashes=False)
    if not rules and (rates := exponential(fleet, fleet.repairers)):
        return birth_death.long_run(rates)
    if insensitive.covers(fleet, rules):
        return insensitive.long_run(fleet, rules)
    if rules:
        return _chain_run(fleet)
    shelf = shelf_failures(fleet)
    methods = [lambda: phase_type.long_run(PhaseChain(fleet, shelf, crashes=False))]
    if fleet.repairers == 1 and (pooled := pooled_mode(fleet)):
        rising = Rates(fleet, pooled[0], shelf, 0.0)
        methods.insert(0, lambda: embedded.long_run(rising, pooled[1]))
    return _first_to_answer(fleet, methods)


def _with_causes(run: LongRun, model: Model, number: int) -> LongRun:
    if (more := more_of(run)).causes is None:
        measures = run.probabilities, run.throughput, run.mean_wait
        more.causes = partial(_causes, model, number, run.method, measures)
    return run


def _causes(model: Model, number: int, method: str, measures: Any) -> Causes:
    """`by_mode` for the methods that count only the machines down."""
    fleet = list(members(model).values())[number]
    # Spares fail when the queue is short, and each ageing mode at its own moments.
    ageing = method == phase_type.METHOD and len(fleet.modes or ()) > 1 and not pooled_mode(fleet)
    if measures[-1] and (ageing or (fleet.spares and shelf_life(fleet))):
        return workshop.causes_of(model, number)
    return insensitive.causes_that_wait_alike(fleet, *measures)


def _first_to_answer(fleet: Fleet, methods: list[Callable[[], Answer]]) -> Answer:
    reasons = []
    for method in methods:
        try:
            return method()
        except BeyondFloatRange:
            raise
        except NoExactSolution as refusal:
            reasons.append(str(refusal))
    if len(methods) == 1:
        lacks = "repairers=1" if pooled_mode(fleet) else "exponential lives"
        reasons.append(f"the embedded chain needs {lacks}")
    raise NoExactSolution(", and ".join(reasons))


def chain_states(model: Model, *, crashes: bool) -> float:
    """How many states the chain has that would answer, found without building it.

    It is 0 where a closed form answers at any size, and where no method does, since a refusal is
    quick. `crashes` asks about the time to crash, and otherwise it is about the long run.
    """
    fleets = list(members(model).values())
    with suppress(NoExactSolution):
        if isinstance(model, Site):
            if independent.apart(model, crashes=crashes):
                return sum(chain_states(fleet, crashes=crashes) for fleet in fleets)
            closed = not crashes and product_form.covers(model)
            return 0 if closed else WorkshopChain(model, crashes=crashes).size
        rules = rules_that_matter(model, crashes=crashes)
        if (not model.spares) if crashes else insensitive.covers(model, rules):
            return 0
        if rules:
            return WorkshopChain(model, crashes=crashes).size
        crew = min(model.repairers, model.spares if crashes else model.machines)
        if exponential(model, crew):
            return 0
        if crew == 1 and pooled_mode(model):
            return 1 + (model.spares if crashes else model.machines)
        return int(PhaseChain(model, 0.0, crashes=crashes).widths.sum())
    return 0
