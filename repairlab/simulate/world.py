"""The Python side of the event loop: it allocates the arrays and draws the blocks of variates."""

from typing import Any

import numpy as np

from .._support.checks import Floats
from .._support.seeds import Seed
from ..distributions import Exponential
from ..fleet import Fleet, all_distributions, failure_modes, pooled_mode, shelf_life
from . import events
from .compile import compiled
from .events import Calendar, Draws, Ids, World
from .ticks import in_ticks, ticks_per_unit
from .variates import Variates

# Blocks start small, so that a short run draws little, and grow to the distributions' own limit.
_FIRST_BLOCK = 2048
_NO_DRAWS = Draws(np.empty(0), np.empty(0), np.empty(0, np.uint32))


def mode_names(fleet: Fleet) -> list[str]:
    """The names that the loop's mode numbers stand for."""
    names = list(failure_modes(fleet))
    shelf = "standby"
    while shelf in names:
        shelf += " (on the shelf)"
    return names if fleet.standby is None else [*names, shelf]


def block_size(fleet: Fleet) -> int:
    return min(distribution._block_size for distribution in all_distributions(fleet))


def world_bytes(fleet: Fleet) -> int:
    """An upper bound on the memory of one Simulation, with the sums that are made from it."""
    return 250 * fleet.machines + 2**21


def _calendar(owners: int) -> Calendar:
    leaves = 1 << max(owners - 1, 0).bit_length()
    return Calendar(np.empty(2 * leaves), np.tile(np.arange(leaves, dtype=np.uint32), 2))


@compiled
def _keep_earlier(life: Floats, mode: Ids, rival_life: Floats, rival_mode: int) -> None:
    for i in range(life.size):
        mode[i] = rival_mode if rival_life[i] < life[i] else mode[i]
        life[i] = min(life[i], rival_life[i])


@compiled
def _deal(repair: Floats, mode: Ids, pile: Floats, next_in_pile: events.Ints) -> None:
    for i in range(repair.size):
        repair[i] = pile[next_in_pile[mode[i]]]
        next_in_pile[mode[i]] += 1


class Simulation:
    """One fleet's state, its random stream, and the variates drawn from it but not yet used.

    The world counts time in ticks, of which a unit has `per_unit`.
    """

    def __init__(self, fleet: Fleet, seed: Seed) -> None:
        self._modes, self._standby = list(failure_modes(fleet).values()), shelf_life(fleet)
        self._rng, self._largest_block = Variates.seeded(seed), block_size(fleet)
        self.draws = _NO_DRAWS
        self.shelf_draws = None if self._standby is None else _NO_DRAWS
        machines, repairers = fleet.machines, min(fleet.repairers, fleet.machines)
        self._ticks = ticks_per_unit(fleet)
        self.per_unit = self._ticks or 1.0
        briefest = min(filter(None, (part.expectation for part in all_distributions(fleet))))
        self.world = World(
            working=fleet.working,
            spares=fleet.spares,
            repairers=repairers,
            # A rewind touches every machine, so a large fleet does it less often.
            rewind_after=briefest * self.per_unit * 2.0**16 * max(machines, 16),
            clock=np.zeros(2),
            counts=np.zeros(8, np.int64),
            failures=_calendar(machines),
            repairs=_calendar(repairers),
            repair_time=np.zeros(machines),
            mode=np.zeros(machines, np.uint32),
            bench=np.zeros(repairers, np.uint32),
            idle=np.zeros(repairers, np.uint32),
            after=np.zeros(machines + 2, np.uint32),
            before=np.zeros(machines + 2, np.uint32),
            occupancy=np.zeros(machines + 1),
            by_mode=np.zeros(len(self._modes) + 1, np.int64),
        )

    @property
    def events(self) -> int:
        return int(self.world.counts[events.FAILURES] + self.world.counts[events.REPAIRS])

    def in_ticks(self, times: Any) -> Any:
        return in_ticks(times, self._ticks)

    def refill(self) -> bool:
        """Replace whichever block of variates is used up; False if none was."""
        counts = self.world.counts
        if counts[events.DRAWN] == self.draws.life.size:
            self.draws, counts[events.DRAWN] = self._draw_after(self.draws), 0
        elif self.shelf_draws and counts[events.SHELF_DRAWN] == self.shelf_draws.life.size:
            assert self._standby is not None
            # A shelf failure is repaired like any other: it borrows a working failure's repair.
            _, repair, mode = self._draw_after(self.shelf_draws)
            mode[:] = len(self._modes)
            life = self.in_ticks(self._standby._draw(self._rng, repair.size))
            self.shelf_draws, counts[events.SHELF_DRAWN] = Draws(life, repair, mode), 0
        else:
            return False
        return True

    def _draw_after(self, previous: Draws) -> Draws:
        size = min(max(4 * previous.life.size, _FIRST_BLOCK), self._largest_block)
        rng, (first, *others) = self._rng, self._modes
        life, mode = self.in_ticks(first.life._draw(rng, size)), np.zeros(size, np.uint32)
        if not others:
            return Draws(life, self.in_ticks(first.repair._draw(rng, size)), mode)
        for number, other in enumerate(others, 1):
            _keep_earlier(life, mode, self.in_ticks(other.life._draw(rng, size)), number)
        sizes = np.array([np.count_nonzero(mode == number) for number in range(len(self._modes))])
        piles = [each.repair._draw(rng, int(n)) for each, n in zip(self._modes, sizes, strict=True)]
        repair = np.empty(size)
        _deal(repair, mode, np.concatenate(piles), sizes.cumsum() - sizes)
        return Draws(life, self.in_ticks(repair), mode)


def one_machine_twin(fleet: Fleet) -> Fleet:
    """A smaller fleet with the same time to crash, if lives are exponential.

    Until the crash all positions are filled, so they fail as one machine at n times the rate.
    """
    if (pooled := pooled_mode(fleet)) is None:
        return fleet
    rate, repair = pooled
    return fleet.replace(working=1, life=Exponential(rate=fleet.working * rate), repair=repair)
