"""The Python side of the plain loop: it allocates the arrays and draws the blocks of variates."""

from functools import cached_property
from typing import Any

import numpy as np

from .._support.checks import Floats, Ints
from .._support.seeds import Seed
from ..fleet import failure_modes, shelf_life
from ..measures import SHARES, measures_by_state
from . import events
from .batches import AREAS, COLUMNS, Batches
from .compile import compiled
from .events import DRAWN, FAILURES, NEVER, REPAIRS, SHELF_DRAWN, Draws, Ids, Tally
from .scenario import Scenario
from .variates import Variates

# Blocks start small, so that a short run draws little, and grow to the distributions' own limit.
_FIRST_BLOCK = 2048
_NO_DRAWS = Draws(np.empty(0), np.empty(0), np.empty(0, np.uint32))


def _calendar(owners: int) -> events.Calendar:
    leaves = 1 << max(owners - 1, 0).bit_length()
    return events.Calendar(np.empty(2 * leaves), np.arange(2 * leaves, dtype=np.uint32) % leaves)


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
def _integrate(spent: Floats, unit: float, heights: Floats, areas: Floats, kept: Floats) -> None:
    """Move the time `spent` with each number down to `kept`, and sum the areas under `heights`."""
    for down in range(spent.size):
        if spent[down]:
            time, spent[down] = spent[down] / unit, 0.0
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
    """A fleet without rules, in the plain loop."""

    def __init__(self, scenario: Scenario, seed: Seed, scattered: bool) -> None:
        (fleet,), kinds = scenario.fleets, len(scenario.causes)
        self._fleet, self._ticks, self._largest_block = fleet, scenario.ticks, scenario.block_size
        self._rng, self._unscattered = Variates.seeded(seed), fleet.working * scattered
        self._modes, self._standby = list(failure_modes(fleet).values()), shelf_life(fleet)
        self._draws = _NO_DRAWS
        self._shelf_draws = None if self._standby is None else _NO_DRAWS
        machines, benches = fleet.machines, min(fleet.repairers, fleet.machines)
        self._world = events.World(
            working=fleet.working,
            spares=fleet.spares,
            repairers=fleet.repairers,
            down_at_start=scenario.starts[0].down,
            rewind_after=scenario.rewind_after,
            clock=np.zeros(2),
            counts=np.zeros(events.SHORTAGES + 1, np.int64),
            failures=_calendar(machines),
            repairs=_calendar(benches),
            repair_time=np.zeros(machines),
            mode=np.zeros(machines, np.uint32),
            began=np.zeros(machines),
            bench=np.zeros(benches, np.uint32),
            idle=np.zeros(benches, np.uint32),
            after=np.zeros(machines + 2, np.uint32),
            before=np.zeros(machines + 2, np.uint32),
            occupancy=np.zeros(machines + 1),
        )
        self._tally = Tally(np.zeros((kinds, 3)), np.full(machines * (kinds > 1), np.nan))
        self._occupancy = np.zeros(machines + 1)
        self._closed: list[tuple[Any, ...]] = []

    @property
    def events(self) -> int:
        """Failures and finished repairs so far."""
        return self.failures + self._world.counts.item(REPAIRS)

    @property
    def failures(self) -> int:
        return self._world.counts.item(FAILURES)

    @property
    def now(self) -> float:
        return float(self._world.clock.sum())

    def advance(self, until: float, last_failure: int) -> int:
        """Play one history on, up to a time or a failure. Returns why it stopped."""
        return self._play(None, self._tally, until, last_failure)

    def write(self, until: float, rows: Floats) -> tuple[int, int]:
        """As `advance`, with a ROW an event while `rows` has room. Also returns how many."""
        before = self.events
        return self._play(rows, None, until, NEVER), self.events - before

    def pending(self) -> tuple[Floats, Floats]:
        """The times of the coming failures, and of the ends of the repairs in hand; some inf."""
        world = self._world
        failures, repairs = (x.time[x.time.size // 2 :] for x in (world.failures, world.repairs))
        return failures + world.clock[1], repairs + world.clock[1]

    def play_runs(self, marks: Floats, until_crash: bool, *results: Any) -> int:
        """Play runs to the last of the times `marks`, or to the crash. Returns how many finished;
        `events.play_runs` says what the `results` get."""
        crash_at = self._fleet.spares + 1 if until_crash else NEVER
        return events.play_runs(self._world, *self._blocks(), crash_at, marks, *results)

    def close_batch(self) -> None:
        """End a batch, of which the first is the warm-up. This may set `now` back."""
        world, (by_cause, failed_at), per_unit = self._world, self._tally, self._ticks.per_unit
        spent, areas = world.occupancy, np.zeros(len(AREAS))
        duration = np.add.reduce(spent[spent.nonzero()] / per_unit)
        _integrate(spent, per_unit, self._heights, areas, self._occupancy)
        if not self._closed:
            self._occupancy[:] = 0
        if failed_at.size:
            _book_time_down(by_cause, failed_at, world.mode, world.clock[0])
        self._closed.append((duration, areas, world.counts.copy(), by_cause.copy()))
        world.clock[1] = 0
        by_cause.fill(0)

    def batches(self) -> Batches:
        duration, areas, counts, by_cause = map(np.array, zip(*self._closed, strict=True))
        sums, added = dict(zip(AREAS, areas.T, strict=True)), np.diff(counts, axis=0, prepend=0).T
        by_cause[:, :, 2] /= self._ticks.per_unit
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
        table = np.column_stack([sums[name] for name in COLUMNS])[:, None]
        warmup_events = int(counts[0, FAILURES] + counts[0, REPAIRS])
        return Batches(table, by_cause, counts[:, [events.DOWN]], [self._occupancy], warmup_events)

    @cached_property
    def _heights(self) -> Floats:
        by_state = measures_by_state(self._fleet)
        by_state |= {f"not {name}": 1 - by_state[name] for name in SHARES}
        return np.array([by_state[name] for name in AREAS])

    def _play(self, journal: Floats | None, tally: Tally | None, until: float, last: int) -> int:
        world, blocks = self._world, self._blocks()
        if world.counts[events.PLACED] < world.mode.size and not events.start(world, *blocks):
            return events.OUT_OF_DRAWS
        return events.play(world, *blocks, journal, tally, float(until), last, NEVER)

    def _blocks(self) -> tuple[Draws, Draws | None]:
        """The variates for work and for the shelf, after replacing whichever block is used up."""
        counts, shelf = self._world.counts, self._shelf_draws
        if counts[DRAWN] == self._draws.life.size:
            self._draws, counts[DRAWN] = self._draw_after(self._draws), 0
            if first := min(self._unscattered, self._draws.life.size):
                self._draws.life[:first] *= self._rng.random(first)
                self._unscattered -= first
        elif self._standby and shelf and counts[SHELF_DRAWN] == shelf.life.size:
            # A shelf failure is repaired like any other: it borrows a working failure's repair.
            _, repair, mode = self._draw_after(shelf)
            mode[:] = len(self._modes)
            life = self._ticks.of(self._standby._draw(self._rng, repair.size))
            self._shelf_draws, counts[SHELF_DRAWN] = Draws(life, repair, mode), 0
        return self._draws, self._shelf_draws

    def _draw_after(self, previous: Draws) -> Draws:
        size = min(max(4 * previous.life.size, _FIRST_BLOCK), self._largest_block)
        rng, in_ticks, (first, *others) = self._rng, self._ticks.of, self._modes
        life, mode = in_ticks(first.life._draw(rng, size)), np.zeros(size, np.uint32)
        if not others:
            return Draws(life, in_ticks(first.repair._draw(rng, size)), mode)
        for number, other in enumerate(others, 1):
            _keep_earlier(life, mode, in_ticks(other.life._draw(rng, size)), number)
        sizes = np.array([np.count_nonzero(mode == number) for number in range(len(self._modes))])
        piles = [each.repair._draw(rng, int(n)) for each, n in zip(self._modes, sizes, strict=True)]
        repair = np.empty(size)
        _deal(repair, mode, np.concatenate(piles), sizes.cumsum() - sizes)
        return Draws(life, in_ticks(repair), mode)
