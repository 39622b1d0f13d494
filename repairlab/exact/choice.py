"""Which method answers a fleet or a site, for the time to crash and for the long run."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ..errors import BeyondFloatRange, NoExactSolution
from ..fleet import Fleet, changed, pooled_mode
from ..results import ExactCrash, LongRun
from ..rules import Shifts
from ..site import Model, Site, Start, members
from . import (
    birth_death,
    embedded,
    first_failure,
    independent,
    insensitive,
    order,
    product_form,
    renewal,
    workshop,
)
from .answers import about
from .birth_death import Rates
from .conditions import mends_at_once, needing_a_chain, rules_that_matter, shelf_failures
from .phase_chain import PhaseChain
from .transient import ChainLaw
from .workshop_chain import WorkshopChain

Answer = TypeVar("Answer")


def time_to_crash(model: Model, starts: list[Start]) -> ExactCrash:
    """The result may be for an equivalent fleet, and need not record its start."""
    if isinstance(model, Fleet) or len(starts) == 1:
        (fleet,) = members(model).values()
        return _fleet_crash(fleet, starts[0])
    if not independent.apart(model, crashes=True):
        with needing_a_chain(model, starts, crashes=True):
            return workshop.time_to_crash(model, starts)
    fleets = members(model).values()
    in_shifts = (x for x in fleets if "shifts" in rules_that_matter(x, crashes=True))
    if hours := {fleet.shifts for fleet in in_shifts if fleet.shifts}:
        with suppress(NoExactSolution):  # a small chain serves however slowly the fleets settle
            return workshop.time_to_crash(model, starts)
    return _earliest_crash(model, starts, hours)


def _fleet_crash(fleet: Fleet, start: Start) -> ExactCrash:
    if rates := birth_death.rates_of(fleet, crashes=True):
        return birth_death.time_to_crash(rates, start.down)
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
        with needing_a_chain(fleet, [start], crashes=True):
            return workshop.time_to_crash(fleet, [start])
    except NoExactSolution:
        if fleet.working > 1 or fleet.repairers or fleet.standby or "shocks" in rules:
            raise
    return order.lives_in_turn(fleet, start)


def _textbook_crash(fleet: Fleet, down: int) -> ExactCrash:
    crew = min(fleet.repairers, fleet.spares)  # no more are ever busy before the crash
    if crew and first_failure.cannot_crash(fleet, down):
        return first_failure.never(fleet, down)
    if not fleet.spares:
        return first_failure.time_to_crash(fleet)
    shelf, pooled = shelf_failures(fleet), pooled_mode(fleet)
    methods = [lambda: PhaseChain(fleet, shelf, crashes=True).time_to_crash(down)]
    if pooled and crew == 1:
        rising, law = Rates(fleet, pooled[0], shelf, 0.0), None
        with suppress(NoExactSolution):
            law = PhaseChain(fleet, shelf, crashes=True).law(down)
        methods.insert(0, lambda: embedded.time_to_crash(rising, pooled[1], down, law))
    elif fleet.working == 1 and not crew and not shelf:
        methods.append(lambda: order.lives_in_turn(fleet, Start(down)))
    return _first_to_answer(fleet, methods)


def _earliest_crash(site: Site, starts: list[Start], hours: set[Shifts]) -> ExactCrash:
    """Of independent fleets. Each needs its whole distribution, as the means do not suffice."""
    kinds = list(zip(members(site).values(), starts, strict=True))
    names, parts = dict(zip(kinds, site.fleets, strict=True)), []
    for (fleet, start), copies in Counter(kinds).items():
        with about(f"for {names[fleet, start]!r},"):
            parts += [x._replace(copies=x.copies * copies) for x in _ends(fleet, start)]
    if not parts:
        return first_failure.never(fleet, 0)
    return order.time_to_crash(site, independent.METHOD, parts, hours=hours)


def _ends(fleet: Fleet, start: Start) -> list[order.Part]:
    """The independent times whose first is this fleet's crash."""
    if not fleet.spares:
        return order.unspared(fleet, start)
    try:
        crash = _fleet_crash(fleet, start)
    except BeyondFloatRange:
        chain = WorkshopChain(fleet, crashes=True).build([start]).chain
        return [order.Part(ChainLaw(chain), 1, 1e308)]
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
        return _fleet_run(model)
    fleets, apart = members(model), independent.apart(model, crashes=False)
    if apart and sum(map(_keeps_time, fleets.values())) < 2:
        runs = []
        for name, fleet in fleets.items():
            with about(f"for {name!r},"):
                runs.append(_fleet_run(fleet))
        return independent.long_run(model, runs)
    if product_form.covers(model):
        return product_form.long_run(model)
    in_step = "fleets with shifts= or with set times may stay in step and need one chain, but"
    with about(in_step) if apart else needing_a_chain(model, [], crashes=False):
        return workshop.long_run(model)


def _keeps_time(fleet: Fleet) -> bool:
    """Whether the chance that the fleet is down depends on the clock for ever."""
    rules = rules_that_matter(fleet, crashes=False)
    stops = rules & {"transit", "swap"} or not mends_at_once(fleet)
    return "shifts" in rules or (bool(stops) and renewal.keeps_time(fleet))


def _fleet_run(fleet: Fleet) -> LongRun:
    if rates := birth_death.rates_of(fleet, crashes=False):
        return birth_death.long_run(rates)
    rules = rules_that_matter(fleet, crashes=False)
    if insensitive.covers(fleet, rules):
        return insensitive.long_run(fleet, rules)
    if rules:
        with needing_a_chain(fleet, [], crashes=False):
            return workshop.long_run(fleet)
    shelf = shelf_failures(fleet)
    methods = [lambda: PhaseChain(fleet, shelf, crashes=False).long_run()]
    if fleet.repairers == 1 and (pooled := pooled_mode(fleet)):
        rising = Rates(fleet, pooled[0], shelf, 0.0)
        methods.insert(0, lambda: embedded.long_run(rising, pooled[1]))
    return _first_to_answer(fleet, methods)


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
        closed = not model.spares if crashes else insensitive.covers(model, rules)
        if closed or birth_death.rates_of(model, crashes=crashes):
            return 0
        if rules:
            return WorkshopChain(model, crashes=crashes).size
        crew = min(model.repairers, model.spares if crashes else model.machines)
        if crew == 1 and pooled_mode(model):
            return 1 + (model.spares if crashes else model.machines)
        return int(PhaseChain(model, 0.0, crashes=crashes).widths.sum())
    return 0
