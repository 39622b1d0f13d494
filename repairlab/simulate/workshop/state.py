"""What the general loop keeps, as arrays of records, and the small steps that all its parts take.

Fleets are numbered from the most urgent down, and machines fleet by fleet. Times are in ticks.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats, Ints
from ..compile import either, inlined
from ..events import Ids
from ..variates import sfc64

Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]

# A machine's state says what happens when it is `due`. These happen at once, in this order:
STARTING, BROKEN, STRUCK, DUD = range(4)  # lacks a life; down at time 0; hit; does not start
# At equal times these come next,
MENDING, TRAVELLING, FITTING, WAITING = range(4, 8)
# and these last. A fleet's shocks and its logged failures have a place among the machines.
RUNNING, SHELVED, SHOCK, LOGGED = range(8, 12)

NONE = -1  # in place of a machine, a stream or a cause
MIXED, GIVEN = -2, -3  # a repair: that of the mode to strike a new machine first; the logged one


def _record(**fields: Any) -> np.dtype[Any]:
    # Without the compiler, NumPy's own attributes, such as size and shape, would hide a field.
    assert not fields.keys() & dir(np.record)
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


_INDEX = np.uint32  # unsigned, which spares the loop a test for negative indices

# A count whose `area` under the curve, and whose time `above` zero, are summed when it moves.
GAUGE = _record(level=float, moved=float, area=float, above=float)
MACHINE = _record(
    due=float,
    since=float,  # when it last began to run
    life=float,  # how long it runs from then, if left alone
    work=float,  # what is left of its repair
    began=float,  # its repair
    fleet=_INDEX,
    cause=_INDEX,  # of its next or present failure
    clocks=_INDEX,  # the first of its own
    state=np.uint8,
    placed=bool,  # whether it holds a position
)
# One for each machine and mode. The running time `left` is negative until it is drawn.
CLOCK = _record(age=float, left=float)
# A fleet's modes come first among its causes, and only they have a life.
CAUSE = _record(
    down=GAUGE,
    failures=int,
    repairs=int,
    repair=int,  # a stream
    kept=float,  # the share of an age that the repair leaves
    alone=bool,  # whether it leaves the other modes as they are
    life=_INDEX,  # a stream
    rival=_INDEX,  # another of lives, as one event may need two: see lives.first_mode
    own_repair=_INDEX,  # a stream, even where `repair` is GIVEN
    family=np.uint8,  # the rest serves lives that go on from an age: see lives.py
    form=float,
    scale=float,
    top=float,
    first_rung=int,
    rungs=int,
    reach=float,
    outgrown=float,
)
FLEET = _record(
    empty=GAUGE,  # positions
    short=GAUGE,
    queued=GAUGE,
    held=GAUGE,  # machines that have a repairer, on duty or not
    worked=GAUGE,  # the same, by a clock that runs only on duty
    down=int,
    changed=float,  # when `down` last did
    demands=int,  # failures in a position
    unmet=int,
    served=int,
    shortages=int,
    first=int,  # machine
    working=int,
    spares=int,
    down_at_start=int,
    occupancy=int,  # its first place there
    first_mode=_INDEX,
    modes=_INDEX,
    crew=_INDEX,
    shelf=_INDEX,  # rings
    line=_INDEX,
    bench=_INDEX,
    transit=int,  # streams
    swap=int,
    shelf_life=int,
    shock_gap=int,
    history=int,
    shelf_cause=_INDEX,
    shock_cause=_INDEX,
    start_cause=_INDEX,
    hot=bool,
    spare_starts=float,
    log_escape=float,  # the logarithm of one machine's chance of getting through a shock
    window=float,
    stretch_began=float,
    logged_time=float,  # the coming row of the history
    logged_repair=float,
    threshold=float,
)
CREW = _record(
    duty=GAUGE,  # its size, by the clock that runs only on duty
    repairers=int,
    free=int,
    waiting=int,
    first_line=int,  # none before it holds a machine
    ranked=bool,  # whether each fleet has a line of its own
    interrupts=bool,  # whether a machine can lose its repairer
    preempts=bool,  # even after the work has begun
    period=float,  # 0 without shifts
    hours=float,  # on duty in a period
    origin=float,  # a time at which a period began
    first_spell=_INDEX,
    end_spell=_INDEX,
)
SPELL = _record(start=float, end=float, rest=float, hours_before=float)  # `rest` comes before it
# With fewer variates left than its `slack`, a stream is refilled as soon as any other is.
STREAM = _record(next=_INDEX, end=_INDEX, slack=_INDEX, floor=float, wanted=bool)
SITE = _record(
    empty=GAUGE,
    short=GAUGE,  # fleets
    down=int,
    changed=float,
    shortages=int,
    now=float,
    rewound=float,  # how far the clock has been set back in all
    rewind_after=float,
    whole_ticks=bool,
    scattered=bool,  # whether first lives are cut short at random
    failures=int,
    events=int,
    events_before=int,  # this run
    stalled=int,  # events since time last passed
    under_way=bool,
    mark=int,
    rows=int,
    dry=bool,  # whether a stream is wanted
)


class World(NamedTuple):
    site: Records  # one
    fleets: Records
    crews: Records
    spells: Records
    causes: Records
    machines: Records
    clocks: Records
    first_ages: Floats  # by machine
    # The calendar is a tournament tree, as in events.py, with a leaf for each machine.
    keys: Ints
    owners: Ids
    # Shelves, lines and benches are rings of machines, each closed by an entry of its own.
    after: Ids
    before: Ids
    occupancy: Floats  # time spent with each number down: at the site, then in each fleet
    streams: Records
    pool: Floats  # the streams' variates
    bits: NDArray[np.uint64]


@inlined
def post(keys: Ints, owners: Ids, number: int, machine: Record) -> None:
    """Enter a machine's event in the calendar. The lower number wins what is still a tie."""
    # Times are never negative, so their bits sort as they do, and leave one over for the state.
    key = (np.float64(machine.due).view(np.int64) - 2**62 + 2) * 2 + (machine.state >= RUNNING)
    key = either(machine.state < MENDING, np.int64(-(2**63)) + machine.state, key)
    one, node, winner = np.uint64(1), np.uint64((keys.size >> 1) + number), np.uint32(number)
    keys[node] = key
    while node > one:
        rival = keys[node ^ one]
        beaten = rival < key + np.int64(node & one)
        winner, key = either(beaten, owners[node ^ one], winner), either(beaten, rival, key)
        node >>= one
        keys[node], owners[node] = key, winner


@inlined
def move(gauge: Record, step: int, now: float) -> None:
    span = now - gauge.moved
    gauge.area += gauge.level * span
    gauge.above += min(gauge.level, 1.0) * span
    gauge.level += step
    gauge.moved = now


@inlined
def take(site: Record, stream: Record, pool: Floats) -> float:
    """The loop pauses after the event that empties a stream, so each event finds one variate."""
    variate = pool[stream.next]
    stream.next += 1
    if stream.next == stream.end:
        site.dry = stream.wanted = True
    return variate


@inlined
def uniform(saved: NDArray[np.uint64]) -> float:
    """A variate in [0, 1)."""
    bits, state = sfc64((saved[0], saved[1], saved[2], saved[3]))
    saved[0], saved[1], saved[2], saved[3] = state
    return np.int64(bits >> np.uint64(11)) * 2.0**-53
