"""The repairers: their lines, their priorities and their hours.

Changes of shift are no events. A crew has a second clock that runs only on duty, and a repair ends
when that clock has advanced by its length. So a quiet year costs nothing.
"""

import numpy as np

from ..compile import inlined
from ..events import ring_append, ring_remove
from .state import MENDING, NONE, WAITING, Record, Records, World, move, post


@inlined
def on_duty(crew: Record, spells: Records, time: float) -> tuple[float, float]:
    """The duty clock at this time, and how long it is until that clock runs."""
    if not crew.period:
        return time, 0.0
    periods = np.floor((time - crew.origin) / crew.period)
    phase = time - crew.origin - periods * crew.period
    duty, wait = periods * crew.hours, spells[crew.first_spell].start + crew.period - phase
    for number in range(crew.first_spell, crew.end_spell):
        spell = spells[number]
        duty += min(max(phase, spell.start), spell.end) - spell.start
        wait = min(wait, spell.start - phase if phase < spell.end else np.inf)
    return duty, max(wait, 0.0)


@inlined
def _time_at(crew: Record, spells: Records, duty: float) -> float:
    """When the duty clock first reads this. Rounding never leaves work for the next shift."""
    nearly = duty * (1 - 2.0**-49)
    periods = np.floor(nearly / crew.hours)
    nearly -= periods * crew.hours
    time = crew.origin + periods * crew.period + (duty - periods * crew.hours)
    for number in range(crew.first_spell, crew.end_spell):
        time += spells[number].rest * (nearly >= spells[number].hours_before)
    return time


@inlined
def join_line(world: World, number: int, fleet: Record, behind: int, now: float) -> None:
    """Put a machine in its fleet's line, just before the entry `behind`."""
    machine, crew = world.machines[number], world.crews[fleet.crew]
    machine.state, machine.due = WAITING, np.inf
    ring_append(world.after, world.before, behind, number)
    move(fleet.queued, 1, now)
    crew.waiting += 1
    crew.first_line = min(crew.first_line, np.int64(fleet.line))


@inlined
def release(world: World, number: int, fleet: Record, now: float) -> float:
    """Free a machine's repairer. Returns the duty clock."""
    crew = world.crews[fleet.crew]
    duty, _ = on_duty(crew, world.spells, now)
    move(fleet.held, -1, now)
    move(fleet.worked, -1, duty)
    crew.free += 1
    if crew.interrupts:
        ring_remove(world.after, world.before, number)
    return duty


@inlined
def make_room(world: World, rank: int, crew: Record, now: float) -> None:
    """Take a repairer from the least urgent machine below this rank that may lose one."""
    for other in range(world.fleets.size - 1, rank, -1):
        fleet = world.fleets[other]
        if not fleet.held.level:
            continue
        number = world.before[fleet.bench]  # the last of them to fail
        machine = world.machines[number]
        if machine.began > now or crew.preempts:
            duty = release(world, number, fleet, now)
            if machine.began > now:
                machine.began = np.inf
            else:
                machine.work = max(on_duty(crew, world.spells, machine.due)[0] - duty, 0.0)
            join_line(world, number, fleet, world.after[fleet.line], now)
            post(world.keys, world.owners, number, machine)
            return


@inlined
def serve_next(world: World, crew: Record, now: float) -> int:
    """If a repairer is free and a machine waits, bring them together. Returns that machine."""
    if not (crew.free and crew.waiting):
        return NONE
    while crew.ranked and world.after[crew.first_line] == crew.first_line:
        crew.first_line += 1
    number = ring_remove(world.after, world.before, world.after[crew.first_line])
    machine = world.machines[number]
    fleet = world.fleets[machine.fleet]
    crew.free, crew.waiting = crew.free - 1, crew.waiting - 1
    if crew.interrupts:
        ring_append(world.after, world.before, fleet.bench, number)
    duty, wait = on_duty(crew, world.spells, now)
    move(fleet.queued, -1, now)
    move(fleet.held, 1, now)
    move(fleet.worked, 1, duty)
    machine.state, machine.due = MENDING, duty + machine.work
    if crew.period:
        machine.due = max(now + wait, _time_at(crew, world.spells, machine.due))
    machine.began = min(machine.began, now + wait)
    return int(number)
