"""The general event loop. docs/workshop.md states the rules that it plays.

Each machine has one entry in the calendar. An event changes that machine, may send one machine to
a position or the shelf, and may begin one repair. Whatever would take more, such as a shock or a
row of spares that do not start, is split into events at one time. So the loop can pause anywhere.
"""

import numpy as np

from ..._support.checks import Floats, Ints
from ..compile import compiled, inlined
from ..events import (
    ARRIVAL,
    COUNT_REACHED,
    FAILURE,
    FITTED,
    LATEST,
    OUT_OF_DRAWS,
    REPAIR,
    STALLED,
    TIME_UP,
    ring_append,
    ring_remove,
)
from . import blows, crews, lives
from .state import (
    BROKEN,
    DUD,
    FITTING,
    GIVEN,
    LOGGED,
    MENDING,
    MIXED,
    NONE,
    RUNNING,
    SHELVED,
    SHOCK,
    STARTING,
    STRUCK,
    TRAVELLING,
    Record,
    World,
    move,
    post,
    take,
    uniform,
)

_MOST_STALLED = 100_000  # events at one time, beyond ten for each machine


@inlined
def _count_down(occupancy: Floats, site: Record, fleet: Record, step: int, now: float) -> None:
    occupancy[np.uint64(site.down)] += now - site.changed
    occupancy[np.uint64(fleet.occupancy + fleet.down)] += now - fleet.changed
    site.changed = fleet.changed = now
    site.down, fleet.down = site.down + step, fleet.down + step
    if step and fleet.down == fleet.spares + (step > 0):
        fleet.shortages += step > 0
        site.shortages += site.short.level == 0
        move(fleet.short, step, now)
        move(site.short, step, now)


@inlined
def _count_empty(site: Record, fleet: Record, step: int, now: float) -> None:
    move(fleet.empty, step, now)
    move(site.empty, step, now)


@inlined
def _fail(world: World, number: int, machine: Record, fleet: Record, now: float) -> int:
    """Send a machine to the workshop. Returns the spare that is tried in its position."""
    site, state, crew = world.site[0], machine.state, world.crews[fleet.crew]
    if state == RUNNING:
        lives.grow_older(world.clocks, machine, fleet, machine.life)
    source = world.causes[machine.cause].repair
    if source == MIXED or state == BROKEN:
        mode = lives.first_mode(world, fleet)
        machine.cause = mode if state == BROKEN else np.int64(machine.cause)
        source = np.int64(world.causes[mode].own_repair)
    if source != GIVEN:
        machine.work = take(site, world.streams[np.uint64(source)], world.pool)
    cause = world.causes[machine.cause]
    lives.renew(site, world.clocks, machine, fleet, cause)
    cause.failures += 1
    site.failures += state != BROKEN
    move(cause.down, 1, now)
    _count_down(world.occupancy, site, fleet, 1, now)

    spare = NONE
    if machine.placed:
        if state != DUD:
            fleet.demands += 1
            _count_empty(site, fleet, 1, now)
        if world.after[fleet.shelf] == fleet.shelf:
            fleet.unmet += 1
        else:
            spare = int(ring_remove(world.after, world.before, world.after[fleet.shelf]))
    elif state >= RUNNING:
        ring_remove(world.after, world.before, np.uint32(number))
    machine.placed, machine.began = False, np.inf
    if crew.interrupts and not crew.free:
        crews.make_room(world, machine.fleet, crew, now)
    crews.join_line(world, np.uint32(number), fleet, fleet.line, now)
    return spare


@inlined
def _come_back(world: World, number: int, machine: Record, fleet: Record, now: float) -> None:
    cause = world.causes[machine.cause]
    cause.repairs += 1
    move(cause.down, -1, now)
    machine.placed = fleet.down > fleet.spares
    _count_down(world.occupancy, world.site[0], fleet, -1, now)
    if not machine.placed:
        ring_append(world.after, world.before, fleet.shelf, np.uint32(number))


@inlined
def _deploy(world: World, machine: Record, fleet: Record, from_shelf: bool, now: float) -> None:
    """Take a sound machine its next step: into a swap, to work, or to rest on the shelf."""
    site, state = world.site[0], machine.state
    if from_shelf:
        machine.placed = True
        dud = fleet.spare_starts < 1 and uniform(world.bits) >= fleet.spare_starts
        if state == RUNNING and (dud or fleet.swap != NONE):
            lives.grow_older(world.clocks, machine, fleet, now - machine.since)
        if dud:
            machine.state, machine.due, machine.cause = DUD, now, fleet.start_cause
            return
    if machine.placed and state != STARTING:
        if fleet.swap != NONE and state != FITTING:
            swap = take(site, world.streams[np.uint64(fleet.swap)], world.pool)
            machine.state, machine.due = FITTING, now + swap
            return
        _count_empty(site, fleet, -1, now)
    if not (machine.placed or fleet.hot):
        machine.state, machine.due, machine.cause = SHELVED, np.inf, fleet.shelf_cause
        if fleet.shelf_life != NONE:
            machine.due = now + take(site, world.streams[fleet.shelf_life], world.pool)
    elif fleet.history != NONE:
        machine.state, machine.due = RUNNING, np.inf
    elif state != RUNNING:
        lives.run(world, machine, fleet, now)


@inlined
def _play_event(world: World, number: int, now: float, rows: Floats) -> None:
    site, machine = world.site[0], world.machines[number]
    fleet, state = world.fleets[machine.fleet], machine.state
    event, cause, deployed = NONE, machine.cause, NONE
    if state in (MENDING, TRAVELLING):
        event = REPAIR if state == MENDING else ARRIVAL
        if state == MENDING:
            site.events += 1
            crews.release(world, np.uint32(number), fleet, now)
        if state == MENDING and fleet.transit != NONE:
            transit = take(site, world.streams[np.uint64(fleet.transit)], world.pool)
            machine.state, machine.due = TRAVELLING, now + transit
        else:
            _come_back(world, number, machine, fleet, now)
            deployed = number
    elif state in (FITTING, STARTING):
        event, deployed = FITTED if state == FITTING else NONE, number
    elif state >= SHOCK:
        if state == SHOCK:
            if machine.placed:  # its first turn only draws the time of the first shock
                blows.shock(world, fleet, now)
            machine.placed = True
            machine.due = now + take(site, world.streams[fleet.shock_gap], world.pool)
        else:
            machine.due = blows.replay(world, fleet, now)
        # One that strikes nobody takes time too, so it counts against the budget.
        site.events += world.machines[world.owners[1]].state != STRUCK
    else:
        deployed = _fail(world, number, machine, fleet, now)
        event, cause = NONE if state == BROKEN else FAILURE, machine.cause
        site.events += state != BROKEN

    swapped = NONE
    if deployed != NONE:
        other = world.machines[np.uint64(deployed)]
        _deploy(world, other, fleet, deployed != number, now)
        swapped = deployed if other.state == FITTING else NONE
        if deployed != number:
            post(world.keys, world.owners, deployed, other)
    served = crews.serve_next(world, world.crews[fleet.crew], now)
    if served == number:
        fleet.served += machine.began == now
    elif served != NONE:
        post(world.keys, world.owners, served, world.machines[np.uint64(served)])
    post(world.keys, world.owners, number, machine)

    if rows.size and event != NONE:
        row = rows[site.rows]
        row[0], row[1], row[2], row[3] = site.rewound + now, number, fleet.down, cause
        row[4] = site.rewound + machine.began if event == REPAIR else np.nan
        row[5], row[6], row[7] = event, fleet.working - fleet.empty.level, swapped
        site.rows += 1


@compiled
def settle(world: World, back: float) -> None:
    """Bring every sum up to now, and then set the clock `back`."""
    site = world.site[0]
    now, later = site.now, site.now - back
    for fleet in world.fleets:
        _count_down(world.occupancy, site, fleet, 0, now)
        for gauge in (fleet.empty, fleet.short, fleet.queued, fleet.held, site.empty, site.short):
            move(gauge, 0, now)
        move(fleet.worked, 0, crews.on_duty(world.crews[fleet.crew], world.spells, now)[0])
    for crew in world.crews:
        move(crew.duty, 0, crews.on_duty(crew, world.spells, now)[0])
        crew.origin = -((back - crew.origin) % crew.period) if crew.period else 0.0
        crew.duty.moved = crews.on_duty(crew, world.spells, later)[0]
    for cause in world.causes:
        move(cause.down, 0, now)
        cause.down.moved = later
    for fleet in world.fleets:
        fleet.empty.moved = fleet.short.moved = fleet.queued.moved = fleet.held.moved = later
        fleet.changed, fleet.worked.moved = later, world.crews[fleet.crew].duty.moved
        fleet.stretch_began -= back
    site.now = site.changed = site.empty.moved = site.short.moved = later
    site.rewound += back
    for number in range(world.machines.size if back else 0):
        machine = world.machines[number]
        machine.due -= back
        machine.since -= back
        machine.began -= back
        post(world.keys, world.owners, number, machine)


@compiled
def clear_sums(world: World) -> None:
    site = world.site[0]
    site.rewound, site.shortages = 0.0, 0
    for fleet in world.fleets:
        fleet.demands = fleet.unmet = fleet.served = fleet.shortages = 0
        duty = world.crews[fleet.crew].duty
        for gauge in (fleet.empty, fleet.short, fleet.queued, fleet.held, fleet.worked, duty):
            gauge.area = gauge.above = 0.0
    for cause in world.causes:
        cause.failures, cause.repairs, cause.down.area = 0, 0, 0.0
    site.empty.above = site.short.above = 0.0


@inlined
def _begin_run(world: World) -> None:
    """Set up time 0. The machines' first events, all at once, draw their lives and repairs."""
    site = world.site[0]
    site.now = site.rewound = site.changed = site.empty.moved = site.short.moved = 0.0
    site.empty.level = site.empty.above = site.short.level = 0.0
    site.down = site.mark = site.stalled = 0
    site.under_way, site.events_before = True, site.events
    for entry in range(world.after.size):
        world.after[entry] = world.before[entry] = entry
    for crew in world.crews:
        crew.free, crew.waiting, crew.origin = crew.repairers, 0, 0.0
    for fleet in world.fleets:
        fleet.down, fleet.short.level, fleet.held.level = 0, 0.0, 0.0
        fleet.empty.level = max(fleet.down_at_start - fleet.spares, 0)
        site.empty.level += fleet.empty.level
        if fleet.history != NONE:
            blows.skip_to_fresh_stretch(world, fleet)
    for number in range(world.machines.size):
        machine = world.machines[number]
        fleet = world.fleets[machine.fleet]
        machine.due, machine.placed = 0.0, False
        if machine.state not in (SHOCK, LOGGED):
            sound = number - fleet.first < fleet.working + fleet.spares - fleet.down_at_start
            machine.state = STARTING if sound else BROKEN
            machine.placed = sound and number - fleet.first < fleet.working
            if sound and not machine.placed:
                ring_append(world.after, world.before, fleet.shelf, np.uint32(number))
            for k in range(fleet.modes):
                clock = world.clocks[machine.clocks + k]
                clock.age, clock.left = world.first_ages[number], lives.UNDRAWN
        post(world.keys, world.owners, number, machine)


@inlined
def _observe(world: World, seen: Floats) -> None:
    """The positions that are empty, and the share of the repairers on duty who are at work."""
    present = busy = 0
    for crew in world.crews:
        if not crews.on_duty(crew, world.spells, world.site[0].now)[1]:
            present, busy = present + crew.repairers, busy + crew.repairers - crew.free
    seen[0], seen[1] = world.site[0].empty.level, busy / max(present, 1)


@compiled
def play(
    world: World,
    marks: Floats,
    last_failure: int,
    until_crash: bool,
    rows: Floats,
    ends: Floats,
    events: Ints,
    seen: Floats,
) -> tuple[int, int]:
    """Play on, and return why it stopped and how many runs it finished.

    A run ends at the last of the times `marks`, or at its crash. `ends` then gets the time of the
    crash, or else the time spent with a position empty, and `seen` has what each mark found. With
    no room in `ends`, one history goes on: up to the mark, `last_failure` or the last of `rows`.
    """
    site, run = world.site[0], 0
    while True:
        if not site.under_way:
            _begin_run(world)
        if site.dry:
            return OUT_OF_DRAWS, run
        number = np.int64(world.owners[1])
        time, now = world.machines[world.owners[1]].due, site.now
        full = rows.size > 0 and site.rows == rows.shape[0]
        if site.failures == last_failure or (full and world.machines[number].state != STARTING):
            return COUNT_REACHED, run

        until = min(marks[site.mark], LATEST) - site.rewound
        if time <= until:
            site.now, site.stalled = time, (site.stalled + 1) * (time == now)
            if site.stalled > _MOST_STALLED + 10 * world.machines.size:
                return STALLED, run
            if time > site.rewind_after and time > now:
                settle(world, np.floor(time) if site.whole_ticks else time)
            _play_event(world, number, site.now, rows)
            if not (until_crash and site.short.level):
                continue
            ends[run] = site.rewound + site.now
        else:
            site.now = until
            if not ends.size:
                return TIME_UP, run
            _observe(world, seen[run, site.mark])
            site.mark += 1
            if site.mark < marks.size:
                continue
            move(site.empty, 0, until)
            ends[run] = np.inf if until_crash else site.empty.above
        events[run], site.under_way = site.events - site.events_before, False
        run += 1
        if run == ends.size:
            return COUNT_REACHED, run
