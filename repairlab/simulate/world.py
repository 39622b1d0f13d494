"""The Python side of the plain loop: it allocates the arrays and draws the blocks of variates."""

from functools import cached_property
from typing import Any

import numpy as np

from .._support.checks import Floats
from .._support.seeds import Seed
from ..distributions import Exponential
from ..fleet import Fleet, all_distributions, causes, failure_modes, pooled_mode, shelf_life
from ..measures import SHARES, measures_by_state
from ..site import Model, Start, members
from . import events
from .batches import AREAS, COLUMNS, Batch
from .compile import compiled
from .events import (
    DOWN,
    FAILURES,
    NEVER,
    REPAIRS,
    ROW,
    Calendar,
    Draws,
    Ids,
    Ints,
    Journal,
    Tally,
    World,
)
from .ticks import in_ticks, ticks_per_unit
from .variates import Variates

# Blocks start small, so that a short run draws little, and grow to the distributions' own limit.
_FIRST_BLOCK = 2048
_NO_DRAWS = Draws(np.empty(0), np.empty(0), np.empty(0, np.uint32))


def mode_names(fleet: Fleet) -> list[str]:
    """The names that a loop's numbers of causes stand for."""
    return [*failure_modes(fleet), *causes(fleet).values()]


def block_size(fleet: Fleet) -> int:
    return min(distribution._block_size for distribution in all_distributions(fleet))


def rewind_after(model: Model) -> float:
    """A rewind touches every machine, so a large fleet does it less often."""
    means = (part.expectation for x in members(model).values() for part in all_distributions(x))
    return min(filter(None, means)) * 2.0**16 * max(model.machines, 16)


def _calendar(owners: int) -> Calendar:
    leaves = 1 << max(owners - 1, 0).bit_length()
    return Calendar(np.empty(2 * leaves), np.arange(2 * leaves, dtype=np.uint32) % leaves)


@compiled
def _keep_earlier(life: Floats, mode: Ids, rival_life: Floats, rival_mode: int) -> None:
    for i in range(life.size):
        mode[i] = rival_mode if rival_life[i] < life[i] else mode[i]
        life[i] = min(life[i], rival_life[i])


@compiled
def _deal(repair: Floats, mode: Ids, pile: Floats, next_in_pile: Ints) -> None:
    for i in range(repair.size):
        repair[i] = pile[next_in_pile[mode[i]]]
        next_in_pile[mode[i]] += 1


@compiled
def _integrate(
    spent: Floats, per_unit: float, heights: Floats, areas: Floats, kept: Floats
) -> None:
    """Move the time `spent` with each number down to `kept`, and sum the areas under `heights`."""
    for down in range(spent.size):
        if spent[down]:
            time, spent[down] = spent[down] / per_unit, 0.0
            kept[down] += time
            for k in range(areas.size):
                areas[k] += heights[k, down] * time


@compiled
def _book_time_down(by_cause: Floats, failed_at: Floats, mode: Ids, now: float) -> None:
    """That of the machines which are still down."""
    for machine in range(failed_at.size):
        if not np.isnan(failed_at[machine]):
            by_cause[mode[machine], 2] += now - failed_at[machine]
            failed_at[machine] = now


class PlainSimulation:
    """A fleet without rules, in the plain loop. It offers what `scenario.Simulation` lists."""

    def __init__(self, fleet: Fleet, down: int, seed: Seed, scattered: bool) -> None:
        self._fleet, self._down, self._unscattered = fleet, down, fleet.working * scattered
        self._modes, self._standby = list(failure_modes(fleet).values()), shelf_life(fleet)
        self._rng, self._largest_block = Variates.seeded(seed), block_size(fleet)
        self.draws = _NO_DRAWS
        self.shelf_draws = None if self._standby is None else _NO_DRAWS
        machines, repairers = fleet.machines, min(fleet.repairers, fleet.machines)
        self._ticks = ticks_per_unit(fleet, [Start(down)])
        self.per_unit = self._ticks or 1.0
        self.world = World(
            working=fleet.working,
            spares=fleet.spares,
            repairers=repairers,
            rewind_after=rewind_after(fleet) * self.per_unit,
            clock=np.zeros(2),
            counts=np.zeros(events.SHORTAGES + 1, np.int64),
            failures=_calendar(machines),
            repairs=_calendar(repairers),
            repair_time=np.zeros(machines),
            mode=np.zeros(machines, np.uint32),
            bench=np.zeros(repairers, np.uint32),
            idle=np.zeros(repairers, np.uint32),
            after=np.zeros(machines + 2, np.uint32),
            before=np.zeros(machines + 2, np.uint32),
            occupancy=np.zeros(machines + 1),
        )
        self._under_way: Ids | None = None
        self._closed: list[tuple[Any, ...]] = []

    @property
    def events(self) -> int:
        return int(self.world.counts[FAILURES] + self.world.counts[REPAIRS])

    @property
    def failures(self) -> int:
        return int(self.world.counts[FAILURES])

    @property
    def now(self) -> float:
        return float(self.world.clock[0] + self.world.clock[1])

    def in_ticks(self, times: Any) -> Any:
        return in_ticks(times, self._ticks)

    def advance(self, until: float, last_failure: int) -> int:
        return self._play(None, self._tally, until, last_failure)

    def record(self, until: float, most: int) -> tuple[int, Floats]:
        before, rows = self.events, np.empty((most, len(ROW)))
        outcome = self._play(Journal(rows, self._began), None, until, NEVER)
        return outcome, rows[: self.events - before].copy()

    def pending(self) -> tuple[Floats, Floats]:
        world = self.world
        failures, repairs = (x.time[x.time.size // 2 :] for x in (world.failures, world.repairs))
        return failures + world.clock[1], repairs + world.clock[1]

    def crash_times(self, most: int, marks: Floats) -> tuple[Floats, Ints]:
        times, counts, _ = self._play_runs(most, marks, self._fleet.spares + 1)
        return times / self.per_unit, counts

    def shares_at(self, most: int, marks: Floats) -> tuple[Floats, Ints]:
        _, counts, down_at_mark = self._play_runs(most, marks, NEVER)
        return self._heights[: len(SHARES), down_at_mark], counts

    def close_batch(self) -> None:
        world, (by_cause, failed_at) = self.world, self._tally
        spent, areas = world.occupancy, np.zeros(len(AREAS))
        duration = (spent[spent > 0] / self.per_unit).sum()
        _integrate(spent, self.per_unit, self._heights, areas, self.occupancy)
        if not self._closed:
            self.occupancy[:] = 0
        if failed_at.size:
            _book_time_down(by_cause, failed_at, world.mode, world.clock[0])
        self._closed.append((duration, areas, world.counts.copy(), by_cause.copy()))
        world.clock[1] = by_cause[:] = 0

    def batches(self) -> Batch:
        duration, areas, counts, by_cause = map(np.array, zip(*self._closed, strict=True))
        sums, added = dict(zip(AREAS, areas.T, strict=True)), np.diff(counts, axis=0, prepend=0).T
        by_cause[:, :, 2] /= self.per_unit
        if not self._tally.failed_at.size:
            by_cause[:, 0] = np.transpose([added[FAILURES], added[REPAIRS], sums["mean_down"]])
        sums |= {
            "duration": duration,
            "failures": added[FAILURES],
            "repairs": added[REPAIRS],
            "duty": duration,
            "short": sums["not system_availability"],
            "demands": by_cause[:, : len(self._modes), 0].sum(axis=1),
            "unmet": added[events.UNMET],
            "served": added[events.SERVED],
            "shortages": added[events.SHORTAGES],
        }
        table = np.column_stack([sums[name] for name in COLUMNS])
        return Batch(table[:, None], by_cause, counts[:, [DOWN]])

    @cached_property
    def occupancy(self) -> Floats:
        return np.zeros(self._fleet.machines + 1)

    @cached_property
    def _heights(self) -> Floats:
        by_state = measures_by_state(self._fleet)
        by_state |= {f"not {name}": 1 - by_state[name] for name in SHARES}
        return np.array([by_state[name] for name in AREAS])

    @cached_property
    def _began(self) -> Floats:
        return np.zeros(self._fleet.machines)

    @cached_property
    def _tally(self) -> Tally:
        machines, kinds = self._fleet.machines, len(mode_names(self._fleet))
        failed_at = np.full(machines * (kinds > 1), np.nan)
        return Tally(np.zeros((kinds, 3)), failed_at)

    def _play(self, journal: Journal | None, tally: Tally | None, until: float, last: int) -> int:
        self._refill()
        world, blocks = self.world, (self.draws, self.shelf_draws)
        placed = world.counts[events.PLACED] == self._fleet.machines
        if not (placed or events.start(world, *blocks, self._down)):
            return events.OUT_OF_DRAWS
        return events.play(world, *blocks, journal, tally, float(until), last, NEVER)

    def _play_runs(self, most: int, marks: Floats, crash_at: int) -> tuple[Floats, Ints, Ids]:
        self._refill()
        times, counts = np.empty(most), np.empty(most, np.int64)
        seen = np.empty((most + 1, marks.size), np.uint32)
        if self._under_way is not None:
            seen[0] = self._under_way
        blocks = self.draws, self.shelf_draws
        runs = events.play_runs(
            self.world, *blocks, self._down, crash_at, marks, times, counts, seen
        )
        self._under_way = seen[runs].copy()
        return times[:runs], counts[:runs].copy(), seen[:runs]

    def _refill(self) -> None:
        """Replace whichever block of variates is used up."""
        counts = self.world.counts
        if counts[events.DRAWN] == self.draws.life.size:
            self.draws, counts[events.DRAWN] = self._draw_after(self.draws), 0
            if first := min(self._unscattered, self.draws.life.size):
                self.draws.life[:first] *= self._rng.random(first)
                self._unscattered -= first
        elif self.shelf_draws and counts[events.SHELF_DRAWN] == self.shelf_draws.life.size:
            assert self._standby is not None
            # A shelf failure is repaired like any other: it borrows a working failure's repair.
            _, repair, mode = self._draw_after(self.shelf_draws)
            mode[:] = len(self._modes)
            life = self.in_ticks(self._standby._draw(self._rng, repair.size))
            self.shelf_draws, counts[events.SHELF_DRAWN] = Draws(life, repair, mode), 0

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
