"""Failures from outside a machine: shocks, and those of a history.

Each only marks its victims as STRUCK. They then fail one by one, before anything else happens.
"""

import math

import numpy as np

from ..compile import inlined
from ..events import ring_remove
from .lives import grow_older
from .state import RUNNING, STRUCK, Record, World, post, take, uniform


@inlined
def _strike(world: World, number: int, fleet: Record, cause: int, now: float) -> None:
    machine = world.machines[number]
    grow_older(world.clocks, machine, fleet, now - machine.since)
    if not machine.placed:  # a hot spare, which must replace no other victim
        ring_remove(world.after, world.before, np.uint32(number))
    machine.state, machine.due, machine.cause = STRUCK, now, cause
    post(world.keys, world.owners, number, machine)


@inlined
def shock(world: World, fleet: Record, now: float) -> None:
    """Only shocks that aim at some machine are played. Geometric gaps lead from one to the next."""
    machines = fleet.working + fleet.spares
    aimed = -math.expm1(machines * fleet.log_escape)
    place = np.floor(math.log1p(-aimed * uniform(world.bits)) / fleet.log_escape)
    while place < machines:
        if world.machines[fleet.first + int(place)].state == RUNNING:
            _strike(world, fleet.first + int(place), fleet, fleet.shock_cause, now)
        place += 1 + np.floor(math.log1p(-uniform(world.bits)) / fleet.log_escape)


@inlined
def replay(world: World, fleet: Record, now: float) -> float:
    """Play the coming row of the history, and return the time of the next.

    A row is a time within its stretch, a repair and a threshold, which is inf at the stretch's end.
    """
    running = fleet.working - fleet.empty.level + fleet.hot * max(fleet.spares - fleet.down, 0)
    if fleet.threshold == np.inf:
        fleet.stretch_began += fleet.logged_time
    elif running > fleet.threshold:
        while True:
            number = fleet.first + int(uniform(world.bits) * (fleet.working + fleet.spares))
            if world.machines[number].state == RUNNING:
                break
        _strike(world, number, fleet, fleet.first_mode, now)
        # Logs are full of ties. Less a few roundings, a repair ends first here as it did there.
        rounding = 2.0**-49 * (now + fleet.window + fleet.logged_repair)
        world.machines[number].work = max(fleet.logged_repair - rounding, 0.0)
    stream = world.streams[fleet.history]
    fleet.logged_time, fleet.logged_repair = world.pool[stream.next], world.pool[stream.next + 1]
    stream.next += 2
    fleet.threshold = take(world.site[0], stream, world.pool)
    return max(fleet.stretch_began + fleet.logged_time, now)


@inlined
def skip_to_fresh_stretch(world: World, fleet: Record) -> None:
    """A block of rows holds whole stretches, so the end of this one is at hand."""
    stream = world.streams[fleet.history]
    while fleet.threshold < np.inf:
        stream.next += 2
        fleet.threshold = take(world.site[0], stream, world.pool)
    fleet.stretch_began = fleet.logged_time = 0.0
