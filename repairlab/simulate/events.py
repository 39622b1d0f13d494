"""The plain event loop, for a fleet without rules. It follows Ross, Simulation, ch. 7.

Each machine is working, on the shelf, in the queue or with a repairer. Two calendars hold the
coming failures and the coming ends of repairs; the earlier entry is the next event, and a repair
wins a tie. The loop draws nothing itself: it takes variates from blocks, and returns when one is
used up. All its state is in arrays, so it can be paused, pickled and resumed anywhere.

Arguments that may be None are compiled away when they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats, Ints
from .compile import compiled_and_inlined, either, inlined

Ids = NDArray[np.uint32]  # unsigned, which spares the loop a test for negative indices

# Why a loop returned.
CRASHED, TIME_UP, COUNT_REACHED, OUT_OF_DRAWS, STALLED = range(5)
# A row of a journal, and its kinds of event. This loop writes the first six places.
ROW = ("time", "machine", "down", "mode", "started", "event", "filled", "fitting")
FAILURE, REPAIR, ARRIVAL, FITTED = range(4)
# Places in World.counts.
DOWN, FAILURES, REPAIRS, DRAWN, SHELF_DRAWN, PLACED, MARK, RUN_START = range(8)
SERVED, UNMET, SHORTAGES = range(8, 11)  # counted only beside a Tally
NEVER, LATEST = np.iinfo(np.int64).max, np.finfo(float).max


class Draws(NamedTuple):
    """A block of lives, each with the mode that ends it and the repair time that follows."""

    life: Floats
    repair: Floats
    mode: Ids


class Calendar(NamedTuple):
    """A tournament tree. Its second half has a time for each owner; node i repeats the earlier of
    nodes 2i and 2i + 1, so node 1 is the next event. Unlike a heap, it updates without a branch."""

    time: Floats
    owner: Ids


class World(NamedTuple):
    working: int
    spares: int
    repairers: int
    down_at_start: int
    rewind_after: float  # the clock is set back to 0 past this, so short repairs keep their digits
    clock: Floats  # its reading, and how far it has been set back in all
    counts: Ints
    failures: Calendar  # by machine
    repairs: Calendar  # by repairer
    repair_time: Floats  # by machine, for its next or present failure
    mode: Ids  # likewise
    began: Floats  # likewise, when the repair did; kept only for a journal
    bench: Ids  # by repairer: the machine in hand
    idle: Ids  # a stack of repairers, free from index `down` on
    # The queue and the shelf are rings of machines, each closed by an entry past the last machine.
    after: Ids
    before: Ids
    occupancy: Floats  # time spent with each number down


class Tally(NamedTuple):
    """What only the long run asks for. Spares on the shelf are the cause after the modes."""

    by_cause: Floats  # a row each: failures, repairs, and time down
    failed_at: Floats  # by machine, NaN while it is sound; empty unless there are several causes


@inlined
def _schedule(calendar: Calendar, owner: int, time: float) -> float:
    """Set an owner's time, and return the earliest of all."""
    one, node = np.uint64(1), np.uint64((calendar.time.size >> 1) + owner)
    calendar.time[node] = time
    # Times are never negative, so their bits sort as they do, and integers compare faster.
    key, winner = np.float64(time).view(np.int64), np.uint32(owner)
    while node > one:
        rival = np.float64(calendar.time[node ^ one]).view(np.int64)
        winner = either(rival < key, calendar.owner[node ^ one], winner)
        key = either(rival < key, rival, key)
        node >>= one
        calendar.time[node], calendar.owner[node] = np.int64(key).view(np.float64), winner
    return np.int64(key).view(np.float64)


@inlined
def ring_append(after: Ids, before: Ids, ring: int, machine: int) -> None:
    last = before[ring]
    after[last], before[machine] = machine, last
    after[machine], before[ring] = ring, machine


@inlined
def ring_remove(after: Ids, before: Ids, machine: int) -> int:
    previous, following = before[machine], after[machine]
    after[previous], before[following] = following, previous
    after[machine] = machine  # which marks it as in no ring
    return machine


@inlined
def _begin_life(world: World, machine: int, now: float, draws: Draws, index: int) -> float:
    """Returns when it will end."""
    draw = np.uint64(index)
    world.repair_time[machine], world.mode[machine] = draws.repair[draw], draws.mode[draw]
    end = now + draws.life[draw]
    _schedule(world.failures, machine, end)
    return end


@inlined
def _shelve(world: World, machine: int, now: float, shelf_draws: Draws | None) -> float:
    """Returns when it will fail there."""
    ring_append(world.after, world.before, np.uint32(world.working + world.spares + 1), machine)
    if shelf_draws is None:
        return np.inf
    world.counts[SHELF_DRAWN] += 1
    return _begin_life(world, machine, now, shelf_draws, world.counts[SHELF_DRAWN] - 1)


@inlined
def _begin_repair(
    world: World, repairer: int, machine: int, now: float, journal: Floats | None
) -> float:
    """Returns when the earliest of all repairs will end."""
    world.bench[repairer] = machine
    if journal is not None:
        world.began[machine] = world.clock[1] + now
    return _schedule(world.repairs, repairer, now + world.repair_time[machine])


@inlined
def _send_to_workshop(
    world: World, machine: int, down: int, now: float, journal: Floats | None
) -> float:
    """Returns when the earliest of all repairs will end."""
    if down <= world.repairers:
        return _begin_repair(world, world.idle[np.uint64(down - 1)], machine, now, journal)
    ring_append(world.after, world.before, np.uint32(world.working + world.spares), machine)
    return world.repairs.time[1]


@inlined
def _rewind(world: World, tally: Tally | None, now: float) -> None:
    world.clock[1] += now
    for node in range(world.failures.time.size):
        world.failures.time[node] -= now
    for node in range(world.repairs.time.size):
        world.repairs.time[node] -= now
    if tally is not None:
        for machine in range(tally.failed_at.size):
            tally.failed_at[machine] -= now


@inlined
def _used_up(draws: Draws | None, drawn: int) -> bool:
    if draws is None:
        return False
    return drawn == draws.life.size


@compiled_and_inlined
def start(world: World, draws: Draws, shelf_draws: Draws | None) -> bool:
    """Set up time 0, at which the last machines have just failed. False if the draws ran out."""
    counts, machines, down = world.counts, world.working + world.spares, world.down_at_start
    if counts[PLACED] == 0:
        world.clock[0], world.clock[1], counts[DOWN] = 0.0, 0.0, down
        world.failures.time[:] = np.inf
        world.repairs.time[:] = np.inf
        for entry in range(machines + 2):
            world.after[entry] = world.before[entry] = entry
        for repairer in range(world.idle.size):
            world.idle[repairer] = repairer
    for place in range(counts[PLACED], machines):
        drawn, machine = counts[DRAWN], np.uint32(place)
        if _used_up(draws, drawn) or _used_up(shelf_draws, counts[SHELF_DRAWN]):
            return False
        if place >= machines - down:
            world.repair_time[place], world.mode[place] = draws.repair[drawn], draws.mode[drawn]
            _send_to_workshop(world, machine, place - (machines - down) + 1, 0.0, None)
            counts[DRAWN] += 1
        elif place < world.working:
            _begin_life(world, machine, 0.0, draws, drawn)
            counts[DRAWN] += 1
        else:
            _shelve(world, machine, 0.0, shelf_draws)
        counts[PLACED] += 1
    return True


@compiled_and_inlined
def play(
    world: World,
    draws: Draws,
    shelf_draws: Draws | None,
    journal: Floats | None,
    tally: Tally | None,
    until: float,
    last_failure: int,
    crash_at: int,
) -> int:
    """Play events up to time `until`, failure number `last_failure`, `crash_at` machines down, or
    the last ROW of the journal."""
    counts, now = world.counts, world.clock[0]
    until = min(until, LATEST) - world.clock[1]  # finite, so that no event at infinity is played
    down, drawn, failures, repairs = counts[DOWN], counts[DRAWN], counts[FAILURES], counts[REPAIRS]
    queue = np.uint32(world.working + world.spares)
    shelf = np.uint32(queue + 1)
    # Copies of the calendars' first entries: waiting to read them back would stall the loop.
    next_failure, next_repair, row = world.failures.time[1], world.repairs.time[1], 0
    while True:
        if failures == last_failure or (journal is not None and row == journal.shape[0]):
            outcome = COUNT_REACHED
            break
        if _used_up(draws, drawn) or _used_up(shelf_draws, counts[SHELF_DRAWN]):
            outcome = OUT_OF_DRAWS
            break
        time = min(next_failure, next_repair)
        if time > until:
            world.occupancy[down] += until - now
            now, outcome = until, TIME_UP
            break
        world.occupancy[np.uint64(down)] += time - now
        now = time

        repaired = next_repair <= next_failure
        if repaired:
            repairer = world.repairs.owner[1]
            machine = world.bench[repairer]
            mode = world.mode[machine]
            down, repairs = down - 1, repairs + 1
            if tally is not None and tally.failed_at.size:
                tally.by_cause[mode, 1] += 1
                tally.by_cause[mode, 2] += now - tally.failed_at[machine]
                tally.failed_at[machine] = np.nan
            if down >= world.spares:
                next_failure = min(next_failure, _begin_life(world, machine, now, draws, drawn))
                drawn += 1
            else:
                next_failure = min(next_failure, _shelve(world, machine, now, shelf_draws))
            if down >= world.repairers:
                first = ring_remove(world.after, world.before, world.after[queue])
                next_repair = _begin_repair(world, repairer, first, now, journal)
            else:
                world.idle[np.uint64(down)] = repairer
                next_repair = _schedule(world.repairs, repairer, np.inf)
        else:
            machine = world.failures.owner[1]
            down, failures = down + 1, failures + 1
            if down == crash_at:
                outcome = CRASHED
                break
            if now > world.rewind_after:
                _rewind(world, tally, now)
                until, now = until - now, 0.0
            next_failure = _schedule(world.failures, machine, np.inf)
            mode = world.mode[machine]
            if tally is not None:
                counts[SERVED] += down <= world.repairers
                counts[UNMET] += down > world.spares
                counts[SHORTAGES] += down == world.spares + 1
                if tally.failed_at.size:
                    tally.by_cause[mode, 0] += 1
                    tally.failed_at[machine] = now
            if shelf_draws is not None and world.after[machine] != machine:
                ring_remove(world.after, world.before, machine)
            elif down <= world.spares:
                spare = ring_remove(world.after, world.before, world.after[shelf])
                _begin_life(world, spare, now, draws, drawn)
                next_failure = world.failures.time[1]  # the spare's shelf life may have been next
                drawn += 1
            next_repair = _send_to_workshop(world, machine, down, now, journal)

        if journal is not None:
            entry = journal[row]
            entry[0], entry[1], entry[2], entry[3] = world.clock[1] + now, machine, down, mode
            entry[4] = world.began[machine] if repaired else np.nan
            entry[5] = REPAIR if repaired else FAILURE
            row += 1
    world.clock[0] = now
    counts[DOWN], counts[DRAWN], counts[FAILURES], counts[REPAIRS] = down, drawn, failures, repairs
    return outcome


@compiled_and_inlined
def play_runs(
    world: World,
    draws: Draws,
    shelf_draws: Draws | None,
    crash_at: int,
    marks: Floats,
    times: Floats,
    events: Ints,
    seen: Floats,
) -> int:
    """Play independent runs, each to its crash or the last of the times `marks`, until the draws
    or the room for results run out. Returns how many finished; the next may be under way.

    `times` gets each crash, or inf. `seen` gets, by run and mark, the positions that are empty and
    the share of the repairers who are at work.
    """
    counts = world.counts
    for run in range(times.size):
        if not start(world, draws, shelf_draws):
            return run
        outcome = TIME_UP
        while outcome == TIME_UP and counts[MARK] < marks.size:
            until = marks[counts[MARK]]
            outcome = play(world, draws, shelf_draws, None, None, until, NEVER, crash_at)
            if outcome == OUT_OF_DRAWS:
                return run
            down, crew = counts[DOWN], world.repairers
            seen[run, counts[MARK], 0] = max(down - world.spares, 0)
            seen[run, counts[MARK], 1] = min(down, crew) / max(crew, 1)
            counts[MARK] += 1
        times[run] = world.clock[0] + world.clock[1] if outcome == CRASHED else np.inf
        events[run] = counts[FAILURES] + counts[REPAIRS] - counts[RUN_START]
        counts[RUN_START] += events[run]
        counts[PLACED] = counts[MARK] = 0
    return times.size
