"""From a fleet or a site to the arrays of the general loop. A neutral rule leaves no mark."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...distributions import Distribution, Exponential, Gamma, Lognormal, Normal, Weibull
from ...fleet import Fleet, causes, failure_modes, rules_in_force, shelf_life
from ...site import Model, Site, Start, members
from ..ticks import in_ticks
from ..world import mode_names, rewind_after
from . import lives, state
from .state import GIVEN, LOGGED, MIXED, NONE, SHOCK, Record, World
from .supply import Supply

_FAR = 6  # standard deviations past the centre, from which a tail is drawn without a ladder


def ranked(model: Model) -> Mapping[str, Fleet]:
    """The fleets in the loop's order."""
    fleets = members(model)
    return {name: fleets[name] for name in getattr(model, "priority", None) or fleets}


class Layout:
    """`world` lacks only its random bits and its streams. `lives` has each mode's, by cause."""

    def __init__(
        self, model: Model, starts: list[Start], supply: Supply, ticks: float | None
    ) -> None:
        self._supply, self._ticks = supply, ticks
        self.lives: dict[int, Distribution] = {}
        fleets, start_of = ranked(model), dict(zip(members(model), starts, strict=True))
        shared = isinstance(model, Site) and model.repairers is not None
        priority = isinstance(model, Site) and model.priority is not None
        self._fleets = np.zeros(len(fleets), state.FLEET)
        self._causes = np.zeros(sum(len(mode_names(x)) for x in fleets.values()), state.CAUSE)
        self._spells: list[tuple[float, ...]] = []
        self._sources: list[tuple[int, int]] = []  # of shocks and logged failures: fleet, state
        crews = np.zeros(1 if shared else len(fleets), state.CREW)
        first_ages = np.zeros(model.machines)

        machine = cause = 0
        for number, (name, fleet) in enumerate(fleets.items()):
            record, (down, ages) = self._fleets[number], start_of[name]
            record.first, record.first_mode, record.down_at_start = machine, cause, down
            record.occupancy = first_ages.size + 1 + machine + number
            record.crew = 0 if shared else number
            self._add_rules(number, fleet)
            self._add_causes(record, fleet)
            if record.crew == number:
                self._add_crew(crews[number], fleet)
            if ages:
                first_ages[machine : machine + len(ages)] = in_ticks(np.array(ages), ticks)
            machine, cause = machine + fleet.machines, cause + len(mode_names(fleet))
        if isinstance(model, Site) and priority:
            crews[0].ranked, crews[0].preempts = True, model.preempt
            crews[0].interrupts = model.preempt or crews[0].period > 0

        machines = self._machines()
        numbers = np.arange(len(fleets))
        rings = machines.size + np.arange(3) * len(fleets)
        self._fleets["shelf"], self._fleets["bench"] = rings[0] + numbers, rings[1] + numbers
        self._fleets["line"] = rings[2] + (numbers if priority else self._fleets["crew"])
        crews["first_line"] = self._fleets["line"][: crews.size]
        site = np.zeros(1, state.SITE)
        site["rewind_after"], site["whole_ticks"] = rewind_after(model) * (ticks or 1), bool(ticks)
        leaves = 1 << (machines.size - 1).bit_length()
        self.world = World(
            site=site,
            fleets=self._fleets,
            crews=crews,
            spells=np.array(self._spells, state.SPELL),
            causes=self._causes,
            machines=machines,
            clocks=np.zeros(self._fleets["modes"][machines["fleet"]].sum(), state.CLOCK),
            first_ages=first_ages,
            keys=np.full(2 * leaves, np.iinfo(np.int64).max - 1),
            owners=np.zeros(2 * leaves, np.uint32),
            after=np.zeros(rings[2] + len(fleets), np.uint32),
            before=np.zeros(rings[2] + len(fleets), np.uint32),
            occupancy=np.zeros(2 * model.machines + len(fleets) + 1),
            streams=supply.streams,
            pool=supply.pool,
            bits=np.zeros(4, np.uint64),
        )
        self.world.owners[leaves:] = np.arange(leaves)

    def _machines(self) -> Any:
        counts = self._fleets["working"] + self._fleets["spares"]
        owned = np.repeat(np.arange(counts.size), counts)
        machines = np.zeros(owned.size + len(self._sources), state.MACHINE)
        machines["fleet"][: owned.size] = owned
        for source, (fleet, kind) in zip(machines[owned.size :], self._sources, strict=True):
            source.fleet, source.state = fleet, kind
        modes = self._fleets["modes"][machines["fleet"]]
        machines["clocks"] = modes.cumsum() - modes
        return machines

    def _add_rules(self, number: int, fleet: Fleet) -> None:
        record, rules, supply = self._fleets[number], rules_in_force(fleet), self._supply
        record.working, record.spares = fleet.working, fleet.spares
        record.hot, record.spare_starts = "standby" in rules, fleet.spare_starts
        for name in ("transit", "swap"):
            record[name] = supply.add(getattr(fleet, name)) if name in rules else NONE
        shelf = shelf_life(fleet)
        record.shelf_life = supply.add(shelf) if shelf and fleet.spares else NONE
        record.history = NONE
        if fleet.history:
            record.history, record.threshold = supply.add_history(fleet), np.inf
            record.window = in_ticks(fleet.history.window, self._ticks)
            self._sources.append((number, LOGGED))
        if fleet.shocks and "shocks" in rules:
            chance = fleet.shocks.chance
            record.log_escape = math.log1p(-chance) if chance < 1 else -math.inf
            aimed = -math.expm1(fleet.machines * record.log_escape)
            record.shock_gap = supply.add(Exponential(mean=min(fleet.shocks.mean / aimed, 1e300)))
            self._sources.append((number, SHOCK))

    def _add_causes(self, record: Record, fleet: Fleet) -> None:
        modes, first = failure_modes(fleet).values(), int(record.first_mode)
        record.modes = len(modes)
        for number, mode in enumerate(modes, first):
            cause, self.lives[number] = self._causes[number], mode.life
            cause.life, cause.own_repair = map(self._supply.add, (mode.life, mode.repair))
            if len(modes) > 1:
                cause.rival = self._supply.add(mode.life)
            cause.repair = GIVEN if fleet.history else int(cause.own_repair)
            cause.kept = fleet.age_kept if mode.age_kept is None else mode.age_kept
            cause.alone = mode.renews == "mode"
            cause.family, cause.form, cause.scale, cause.top = _tail(mode.life, self._ticks)
        fields = {"standby": "shelf_cause", "shocks": "shock_cause", "spare_starts": "start_cause"}
        for number, rule in enumerate(causes(fleet), first + len(modes)):
            cause, record[fields[rule]] = self._causes[number], number
            cause.repair, cause.kept = MIXED, fleet.age_kept
            if rule == "shocks" and fleet.shocks and fleet.shocks.repair:
                cause.repair = self._supply.add(fleet.shocks.repair)
        if not {"age_kept", "renews"} & set(rules_in_force(fleet)):
            mine = self._causes[first : first + len(mode_names(fleet))]
            mine["kept"], mine["alone"] = 0, False

    def _add_crew(self, crew: Record, fleet: Fleet) -> None:
        crew.repairers = crew["duty"]["level"] = fleet.repairers
        if not fleet.shifts or "shifts" not in rules_in_force(fleet):
            return
        crew.period, crew.first_spell = (
            in_ticks(fleet.shifts.period, self._ticks),
            len(self._spells),
        )
        rested = 0.0
        for start, end in in_ticks(np.array(fleet.shifts.on), self._ticks):
            self._spells.append((start, end, start - rested, crew.hours))
            crew.hours, rested = crew.hours + end - start, end
        crew.end_spell = len(self._spells)


def _tail(life: Distribution, ticks: float | None) -> tuple[int, float, float, float]:
    """A life's family and two parameters, and the age from which it needs no ladder."""
    unit = ticks or 1.0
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
    return lives.OTHER, 0, 0, float(in_ticks(life.quantile(1), ticks))
