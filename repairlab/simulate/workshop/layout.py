"""From a fleet or a site to the arrays of the general loop. A neutral rule leaves no mark."""

import math

import numpy as np

from ..._support.seeds import Seed, child_seed
from ...distributions import Distribution, Exponential, Gamma, Lognormal, Normal, Weibull
from ...fleet import Fleet, age_left, causes, failure_modes, rules_in_force, shelf_life
from ...site import Site
from ..scenario import Scenario
from ..ticks import Ticks
from ..variates import sfc64_state
from . import lives, state
from .state import GIVEN, LOGGED, MIXED, NONE, SHOCK, Record, Records, World
from .supply import Supply

_FAR = 6  # standard deviations past the centre, from which a tail is drawn without a ladder


def lay_out(scenario: Scenario, supply: Supply, seed: Seed) -> World:
    """The world before its first run. Its streams are added to `supply`."""
    model, ticks, numbers = scenario.model, scenario.ticks, np.arange(len(scenario.fleets))
    fleets = np.zeros(numbers.size, state.FLEET)
    all_causes = np.zeros(len(scenario.causes), state.CAUSE)
    first_ages = np.zeros(model.machines)
    machine = cause = 0
    for record, fleet, (down, ages) in zip(fleets, scenario.fleets, scenario.starts, strict=True):
        record.first, record.first_mode, record.down_at_start = machine, cause, down
        _set_rules(record, fleet, supply)
        cause += _set_causes(all_causes, record, fleet, supply)
        if ages:
            first_ages[machine : machine + len(ages)] = ticks.of(np.array(ages))
        machine += fleet.machines
    fleets["occupancy"] = model.machines + 1 + fleets["first"] + numbers

    shared = model.repairers is not None
    crews, spells = _crews(scenario.fleets[:1] if shared else scenario.fleets, ticks)
    fleets["crew"] = line = 0 if shared else numbers
    if isinstance(model, Site) and model.priority:
        crews[0].ranked, crews[0].preempts, line = True, model.preempt, numbers
        crews[0].interrupts = model.preempt or crews[0].period > 0

    machines = _machines(fleets)
    shelves, benches, lines, entries = machines.size + np.arange(4) * numbers.size
    fleets["shelf"], fleets["bench"] = shelves + numbers, benches + numbers
    fleets["line"] = lines + line
    crews["first_line"] = fleets["line"][: crews.size]
    site = np.zeros(1, state.SITE)
    site["rewind_after"], site["whole_ticks"] = scenario.rewind_after, ticks.whole
    leaves = 1 << (machines.size - 1).bit_length()
    return World(
        site=site,
        fleets=fleets,
        crews=crews,
        spells=spells,
        causes=all_causes,
        machines=machines,
        clocks=np.zeros(fleets["modes"][machines["fleet"]].sum(), state.CLOCK),
        first_ages=first_ages,
        keys=np.full(2 * leaves, np.iinfo(np.int64).max - 1),
        owners=np.append(np.zeros(leaves, np.uint32), np.arange(leaves, dtype=np.uint32)),
        after=np.zeros(entries, np.uint32),
        before=np.zeros(entries, np.uint32),
        occupancy=np.zeros(2 * model.machines + numbers.size + 1),
        streams=supply.streams,
        pool=supply.pool,
        bits=sfc64_state(child_seed(seed, 2)),
    )


def _set_rules(record: Record, fleet: Fleet, supply: Supply) -> None:
    rules, shelf = rules_in_force(fleet), shelf_life(fleet)
    record.working, record.spares = fleet.working, fleet.spares
    record.hot, record.spare_starts = "standby" in rules, fleet.spare_starts
    for name in ("transit", "swap"):
        record[name] = supply.add(getattr(fleet, name)) if name in rules else NONE
    record.shelf_life = supply.add(shelf) if shelf and fleet.spares else NONE
    record.history = record.shock_gap = NONE
    if fleet.history:
        record.history, record.threshold = supply.add_history(fleet), np.inf
        record.window = supply.ticks.of(fleet.history.window)
    if fleet.shocks and "shocks" in rules:
        chance = fleet.shocks.chance
        record.log_escape = math.log1p(-chance) if chance < 1 else -math.inf
        aimed = -math.expm1(fleet.machines * record.log_escape)
        record.shock_gap = supply.add(Exponential(mean=min(fleet.shocks.mean / aimed, 1e300)))


def _set_causes(all_causes: Records, record: Record, fleet: Fleet, supply: Supply) -> int:
    """Returns how many the fleet has."""
    modes, others, first = failure_modes(fleet).values(), causes(fleet), int(record.first_mode)
    ages_matter = bool({"age_kept", "renews"} & set(rules_in_force(fleet)))
    record.modes = len(modes)
    for cause, mode in zip(all_causes[first:], modes, strict=False):
        cause.life, cause.own_repair = supply.add(mode.life), supply.add(mode.repair)
        if len(modes) > 1:
            cause.rival = supply.add(mode.life)
        cause.repair = GIVEN if fleet.history else int(cause.own_repair)
        if ages_matter:
            cause.kept, cause.alone = age_left(fleet, mode), mode.renews == "mode"
        cause.family, cause.form, cause.scale, cause.top = _tail(mode.life, supply.ticks)
    fields = {"standby": "shelf_cause", "shocks": "shock_cause", "spare_starts": "start_cause"}
    for number, rule in enumerate(others, first + len(modes)):
        cause, record[fields[rule]] = all_causes[number], number
        cause.repair, cause.kept = MIXED, fleet.age_kept * ages_matter
        if rule == "shocks" and fleet.shocks and fleet.shocks.repair:
            cause.repair = supply.add(fleet.shocks.repair)
    return len(modes) + len(others)


def _crews(fleets: list[Fleet], ticks: Ticks) -> tuple[Records, Records]:
    """The crew of each of these fleets, and the spells of their shifts."""
    crews = np.zeros(len(fleets), state.CREW)
    spells: list[tuple[float, ...]] = []
    for crew, fleet in zip(crews, fleets, strict=True):
        crew.repairers = crew["duty"]["level"] = fleet.repairers
        if fleet.shifts and "shifts" in rules_in_force(fleet):
            crew.period, crew.first_spell, rested = ticks.of(fleet.shifts.period), len(spells), 0.0
            for start, end in ticks.of(np.array(fleet.shifts.on)):
                spells.append((start, end, start - rested, crew.hours))
                crew.hours, rested = crew.hours + end - start, end
            crew.end_spell = len(spells)
    return crews, np.array(spells, state.SPELL)


def _machines(fleets: Records) -> Records:
    """After the true ones comes each fleet's source of logged failures, and of shocks."""
    owned = np.repeat(np.arange(fleets.size), fleets["working"] + fleets["spares"])
    struck, kind = np.nonzero(np.column_stack([fleets["history"], fleets["shock_gap"]]) != NONE)
    machines = np.zeros(owned.size + struck.size, state.MACHINE)
    machines["fleet"] = np.append(owned, struck)
    machines["state"][owned.size :] = np.where(kind, SHOCK, LOGGED)
    modes = fleets["modes"][machines["fleet"]]
    machines["clocks"] = modes.cumsum() - modes
    return machines


def _tail(life: Distribution, ticks: Ticks) -> tuple[int, float, float, float]:
    """A life's family and two parameters, and the age from which it needs no ladder."""
    unit = ticks.per_unit
    if life.constant_hazard:
        return lives.MEMORYLESS, 0, 0, 0
    if isinstance(life, Weibull):
        return lives.WEIBULL, life.shape, life.scale * unit, 0
    if isinstance(life, Gamma):
        far = life.mean + _FAR * max(life.std, life.scale)
        return lives.GAMMA, life.shape, life.scale * unit, far * unit
    if isinstance(life, Normal):
        return lives.NORMAL, life.mean * unit, life.std * unit, (life.mean + _FAR * life.std) * unit
    if isinstance(life, Lognormal):
        far = math.exp(min(life.mu + _FAR * life.sigma, 700))
        return lives.LOGNORMAL, life.mu + math.log(unit), life.sigma, far * unit
    return lives.OTHER, 0, 0, float(ticks.of(life.quantile(1)))
