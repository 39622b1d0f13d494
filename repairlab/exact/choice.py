"""Which method answers a fleet or a site: for the time to crash, the long run, and given times."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any, TypeVar

import numpy as np

from .._support.checks import Floats
from ..errors import BeyondFloatRange, NoExactSolution
from ..fleet import Fleet, changed, is_hot, pooled_mode
from ..measures import SHARES, measures_by_state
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
from .conditions import mends_at_once, named, rules_that_matter, shelf_failures
from .phase_chain import PhaseChain
from .transient import ChainLaw, follow
from .uniformization import Chain
from .workshop_chain import WorkshopChain

Answer = TypeVar("Answer")


def time_to_crash(model: Model, starts: list[Start]) -> ExactCrash:
    """The result may be for an equivalent fleet, and need not record its start."""
    if isinstance(model, Fleet) or len(starts) == 1:
        (fleet,) = members(model).values()
        return _fleet_crash(fleet, starts[0])
    if not independent.apart(model, crashes=True):
        with _needing_a_chain(model, starts, crashes=True):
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
        with _needing_a_chain(fleet, [start], crashes=True):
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
    with about(in_step) if apart else _needing_a_chain(model, [], crashes=False):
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
        with _needing_a_chain(fleet, [], crashes=False):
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


def shares_by_state(model: Model, starts: list[Start]) -> tuple[Chain, Floats]:
    """The model's chain, and a column for each of the SHARES."""
    (fleet, *others), (down, ages) = members(model).values(), starts[0]
    if others or ages or rules_that_matter(fleet, crashes=False):
        with _needing_a_chain(model, starts, crashes=False):
            return workshop.shares_by_state(model, starts)
    if rates := birth_death.rates_of(fleet, crashes=False):
        chain, levels = birth_death.endless_chain(rates, down)
    else:
        phases = PhaseChain(fleet, shelf_failures(fleet), crashes=False)
        chain, levels = phases.build(down), phases.levels
    by_state = measures_by_state(fleet, levels)
    return chain, np.column_stack([by_state[name] for name in SHARES])


def over_time(model: Model, times: Floats, starts: list[Start]) -> Floats:
    """A row for each time, and a column for each of the SHARES."""
    if isinstance(model, Site) and independent.apart(model, crashes=False):
        return _fleet_by_fleet(model, times, starts)
    if isinstance(model, Fleet) and not 0 < model.repairers < model.machines:
        rules = rules_that_matter(model, crashes=False)
        hot = is_hot(model) and not rules & {"swap", "spare_starts"}
        if (hot or not model.spares) and "shocks" not in rules:
            return _machine_by_machine(model, times, starts[0])
    return _by_chain(model, times, starts)


def _by_chain(model: Model, times: Floats, starts: list[Start]) -> Floats:
    chain, rewards = shares_by_state(model, starts)
    shares = follow(chain, rewards).expected(times)
    if chain.shifts:
        shares[:, SHARES.index("utilization")] *= _on_duty(chain.shifts, times)
    return shares


def _on_duty(shifts: Shifts, times: Floats) -> Any:
    return np.searchsorted(np.ravel(shifts.on), times % shifts.period, side="right") % 2


def _fleet_by_fleet(site: Site, times: Floats, starts: list[Start]) -> Floats:
    filled, whole, busy = shares = np.outer([0.0, 1.0, 0.0], np.ones(times.size))
    crew = np.zeros(times.size)
    for (name, fleet), start in zip(members(site).items(), starts, strict=True):
        with about(f"for {name!r},"):
            own = over_time(fleet, times, [start]).T
        filled += own[0] * (fleet.working / site.working)
        whole *= own[1]
        busy += own[2] * fleet.repairers
        crew += fleet.repairers * (_on_duty(fleet.shifts, times) if fleet.shifts else 1)
    busy /= site.repairers or crew.clip(1)
    return shares.T


def _machine_by_machine(fleet: Fleet, times: Floats, start: Start) -> Floats:
    """With no queue for repair or for a position, the machines are independent."""
    machine = changed(fleet, working=1, spares=0, repairers=min(fleet.repairers, 1))
    ages = Counter(start.ages) if start.ages else {0.0: fleet.machines - start.down}
    kinds = {Start(ages=(age,) if age else None): count for age, count in ages.items()}
    groups, running, busy = [], np.zeros(times.size), np.zeros(times.size)
    for own, count in [*kinds.items(), (Start(down=1), start.down)]:
        if not count:
            continue
        if fleet.repairers:
            up, _, in_repair = _by_chain(machine, times, [own]).T
            busy += in_repair * (count / fleet.repairers)
        else:
            up = (1 - own.down) * order.machines(machine, 1, own.ages)[0].law.evaluate(times)[1]
        running += up * count
        groups.append((count, 1 - up.clip(0, 1), up, 0.0))
    held = 10 * times.size  # these are all in memory at once, so each counts for more
    order.require_few([group[0] for group in groups], fleet.spares, held)
    chances = order.tally(groups, fleet.spares)[1]
    idle = (fleet.spares - np.arange(len(chances))) @ chances  # hot spares, on average
    return np.column_stack([(running - idle) / fleet.working, chances.sum(axis=0), busy])


def _needing_a_chain(
    model: Model, starts: list[Start], *, crashes: bool
) -> AbstractContextManager[None]:
    """Begins a refusal with the rules that left only the workshop chain."""
    rules = set().union(*(rules_that_matter(x, crashes=crashes) for x in members(model).values()))
    rules |= {"ages"} if any(start.ages for start in starts) else set()
    if isinstance(model, Site):
        return about(f"this site{f', with {named(rules)},' if rules else ''} needs one chain, but")
    return about(f"with {named(rules)} it takes a chain, but")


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
