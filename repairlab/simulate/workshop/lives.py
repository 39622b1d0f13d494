"""How machines age, and how long a life goes on from an age.

Each mode of each machine has an age, and the running time left until it strikes. What is left of a
life T at the age a follows T − a given T > a, and is drawn exactly:

- A Weibull's cumulative hazard is inverted.
- Any other life has a ladder of streams. Rung j holds draws of T given that T passes its `floor`,
  where survival is e⁻ʲ. The highest rung below a is drawn from until a draw passes a.
- Far in the tail of a gamma or a normal, where survival may be below float range, a proposal that
  bounds the density is thinned (Dagpunar, 1978; Marsaglia, 1964).
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats
from ...fleet import SAME_TIME
from ..compile import compiled, inlined
from .state import RUNNING, STARTING, Record, Records, World, take, uniform

OTHER, MEMORYLESS, WEIBULL, GAMMA, NORMAL, LOGNORMAL = range(6)
UNDRAWN = -1.0


@inlined
def _tail(mode: Record, age: float, bits: NDArray[np.uint64]) -> float:
    """A normal has its mean as `form` and its std as `scale`; a lognormal, its logarithm's."""
    while True:
        excess = -math.log1p(-uniform(bits))
        if mode.family == WEIBULL:
            hazard = (age / mode.scale) ** mode.form
            if hazard < 1:
                return max(mode.scale * (hazard + excess) ** (1 / mode.form) - age, 0.0)
            return age * math.expm1(math.log1p(excess / hazard) / mode.form)
        if mode.family == GAMMA:
            slack = max(mode.form - 1, 0.0) / age
            left = excess / (1 / mode.scale - slack)
            chance = math.exp((mode.form - 1) * math.log1p(left / age) - slack * left)
        else:
            z = ((age if mode.family == NORMAL else math.log(age)) - mode.form) / mode.scale
            beyond = math.sqrt(z * z + 2 * excess)
            left, chance = mode.scale * 2 * excess / (beyond + z), z / beyond
            left = left if mode.family == NORMAL else age * math.expm1(left)
        if uniform(bits) < chance:
            return left


@compiled
def _residual(
    site: Record, mode: Record, age: float, streams: Records, pool: Floats, bits: NDArray[np.uint64]
) -> float:
    """What is left of a life at this age; UNDRAWN if the supply must first be asked for more."""
    if age >= mode.top:
        return 0.0 if mode.family == OTHER else _tail(mode, age, bits)
    if age >= mode.reach:
        site.dry, mode.outgrown = True, age
        return UNDRAWN
    low, high = mode.first_rung, mode.first_rung + mode.rungs
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if streams[middle].floor <= age else (low, middle)
    rung = streams[low]
    while rung.next < rung.end:
        life = take(site, rung, pool)
        if life > age:
            return life - age
    site.dry = rung.wanted = True
    return UNDRAWN


@inlined
def run(world: World, machine: Record, fleet: Record, now: float) -> None:
    """Let a machine run until the first of its modes strikes, or leave it STARTING to try again."""
    site, life, cause = world.site[0], np.inf, fleet.first_mode
    machine.state, machine.due = STARTING, now
    for k in range(fleet.modes):
        clock, mode = world.clocks[machine.clocks + k], world.causes[fleet.first_mode + k]
        if clock.left < 0:
            if clock.age == 0 or mode.family == MEMORYLESS:
                clock.left = take(site, world.streams[mode.life], world.pool)
            else:
                clock.left = _residual(site, mode, clock.age, world.streams, world.pool, world.bits)
                if clock.left < 0:
                    return
            if site.scattered and not site.failures:
                clock.left *= uniform(world.bits)
        if clock.left < life:
            life, cause = clock.left, np.uint32(fleet.first_mode + k)
    machine.state, machine.cause = RUNNING, cause
    machine.since, machine.life, machine.due = now, life, now + life


@inlined
def grow_older(clocks: Records, machine: Record, fleet: Record, ran: float) -> None:
    for k in range(fleet.modes):
        clock = clocks[machine.clocks + k]
        clock.age, clock.left = clock.age + ran, max(clock.left - ran, 0.0)


@inlined
def renew(site: Record, clocks: Records, machine: Record, fleet: Record, cause: Record) -> None:
    """Set the ages as the repair will leave them. A mode that is left as it was keeps its time to
    strike, even if that is now: two services that fall due together are both done."""
    for k in range(fleet.modes):
        if fleet.first_mode + k == machine.cause or not (cause.alone or cause.kept == 1):
            clock = clocks[machine.clocks + k]
            age = clock.age * cause.kept if cause.kept else 0.0
            if age and site.whole_ticks and abs(age - np.rint(age)) <= SAME_TIME * age:
                age = np.rint(age)
            clock.age, clock.left = age, UNDRAWN


@inlined
def first_mode(world: World, fleet: Record) -> int:
    """The mode that strikes a new machine first."""
    first, shortest = int(fleet.first_mode), np.inf
    if fleet.modes > 1:
        for number in range(first, first + fleet.modes):
            life = take(world.site[0], world.streams[world.causes[number].rival], world.pool)
            if life < shortest:
                first, shortest = number, life
    return first
