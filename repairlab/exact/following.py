"""Which method follows a fleet or a site through time, past any crash."""

from collections import Counter
from typing import Any

import numpy as np

from .._support.checks import Floats
from ..fleet import Fleet, changed, is_hot
from ..measures import SHARES, measures_by_state
from ..rules import Shifts
from ..site import Model, Site, Start, members
from . import birth_death, independent, order, workshop
from .answers import about
from .conditions import needing_a_chain, rules_that_matter, shelf_failures
from .phase_chain import PhaseChain
from .transient import follow
from .uniformization import Chain


def shares_by_state(model: Model, starts: list[Start]) -> tuple[Chain, Floats]:
    """The model's chain, and a column for each of the SHARES."""
    (fleet, *others), (down, ages) = members(model).values(), starts[0]
    if others or ages or rules_that_matter(fleet, crashes=False):
        with needing_a_chain(model, starts, crashes=False):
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
