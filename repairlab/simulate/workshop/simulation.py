"""The Python side of the general loop."""

import numpy as np

from ..._support.checks import Floats
from ..._support.seeds import Seed, child_seed
from ...site import Model, Start, members
from ..batches import Batch
from ..events import NEVER, ROW, STALLED, Ints
from ..ticks import in_ticks, ticks_per_unit
from ..variates import sfc64_state
from ..world import mode_names
from . import loop
from .layout import Layout, ranked
from .state import CAUSE, CREW, DUD, FLEET, MENDING, RUNNING, SHELVED, SITE, STRUCK
from .sums import summed
from .supply import Supply

_RECORDS = SITE, FLEET, CREW, CAUSE
_NO_ROWS, _NO_RUNS = np.empty((0, len(ROW))), (np.empty(0), np.empty(0, int), np.empty((0, 0, 2)))


class WorkshopSimulation:
    """Any fleet or site, in the general loop. It offers what `scenario.Simulation` lists."""

    def __init__(self, model: Model, starts: list[Start], seed: Seed, scattered: bool) -> None:
        self._ticks, self._working = ticks_per_unit(model, starts), model.working
        self.per_unit = self._ticks or 1.0
        self._supply = Supply(seed, self._ticks)
        layout = Layout(model, starts, self._supply, self._ticks)
        self.world, self._lives = layout.world, layout.lives
        self.world.bits[:] = sfc64_state(child_seed(seed, 2))
        self.world.site["scattered"], self.world.site["dry"] = scattered, True
        # The loop has the fleets by rank, and the caller has them as the site lists them.
        rank = {name: number for number, name in enumerate(ranked(model))}
        self._listed = np.array([rank[name] for name in members(model)])
        fleets = self.world.fleets[self._listed]
        counts = [len(mode_names(fleet)) for fleet in members(model).values()]
        self._causes = _ranges(fleets["first_mode"], counts)
        self._machines = _ranges(fleets["first"], fleets["working"] + fleets["spares"])
        self._states = np.arange(model.machines + 1)
        if len(rank) > 1:
            own = _ranges(fleets["occupancy"], fleets["working"] + fleets["spares"] + 1)
            self._states = np.append(self._states, own)
        self._under_way: Floats | None = None
        self._closed: list[list[bytes]] = []
        self._renumbered = np.argsort(self._machines), np.argsort(self._causes)

    @property
    def events(self) -> int:
        return int(self.world.site["events"][0])

    @property
    def failures(self) -> int:
        return int(self.world.site["failures"][0])

    @property
    def now(self) -> float:
        site = self.world.site[0]
        return float(site.rewound + site.now)

    @property
    def occupancy(self) -> Floats:
        return self.world.occupancy[self._states] / self.per_unit

    def in_ticks(self, times: Floats | float) -> Floats:
        return in_ticks(times, self._ticks)

    def _play(self, *request: object) -> tuple[int, int]:
        world, supply = self.world, self._supply
        if world.site["dry"][0]:
            for number in world.causes["outgrown"].nonzero()[0].tolist():
                supply.add_ladder(world.causes[number], self._lives[number])
            supply.refill()
            world.site["dry"] = False
            if world.streams is not supply.streams or world.pool is not supply.pool:
                world = self.world = world._replace(streams=supply.streams, pool=supply.pool)
        outcome, runs = loop.play(world, *request)
        if outcome == STALLED:
            raise ValueError(
                "Failures come without time passing, as when age_kept=1 leaves a machine at the "
                "end of a bounded life; pass a smaller age_kept, or a mode that renews it in time."
            )
        return outcome, runs

    def advance(self, until: float, last_failure: int) -> int:
        return self._play(np.array([until], float), last_failure, False, _NO_ROWS, *_NO_RUNS)[0]

    def record(self, until: float, most: int) -> tuple[int, Floats]:
        rows = np.empty((most, len(ROW)))
        self.world.site["rows"] = 0
        outcome, _ = self._play(np.array([until], float), NEVER, False, rows, *_NO_RUNS)
        rows = rows[: self.world.site["rows"][0]].copy()
        machines, causes = self._renumbered
        for name, listed in (("machine", machines), ("fitting", machines), ("mode", causes)):
            column = rows[:, ROW.index(name)]
            column[column >= 0] = listed[column[column >= 0].astype(int)]
        return outcome, rows

    def pending(self) -> tuple[Floats, Floats]:
        states, due = self.world.machines["state"], self.world.machines["due"]
        due = due + self.world.site["rewound"]
        return due[np.isin(states, (RUNNING, SHELVED, STRUCK, DUD))], due[states == MENDING]

    def _play_runs(
        self, most: int, marks: Floats, until_crash: bool
    ) -> tuple[Floats, Ints, Floats]:
        ends, events = np.empty(most), np.empty(most, np.int64)
        seen = np.empty((most + 1, marks.size, 2))
        if self._under_way is not None:
            seen[0] = self._under_way
        _, runs = self._play(marks, NEVER, until_crash, _NO_ROWS, ends, events, seen)
        self._under_way = seen[runs].copy()
        return ends[:runs], events[:runs].copy(), seen[:runs]

    def crash_times(self, most: int, marks: Floats) -> tuple[Floats, Ints]:
        times, events, _ = self._play_runs(most, marks, True)
        return times / self.per_unit, events

    def shares_at(self, most: int, marks: Floats) -> tuple[Floats, Ints]:
        _, events, seen = self._play_runs(most, marks, False)
        empty, busy = seen[..., 0], seen[..., 1]
        return np.array([(self._working - empty) / self._working, empty == 0, busy]), events

    def shares_until(self, most: int, marks: Floats) -> tuple[Floats, Ints]:
        """Each run's share of the time up to the last mark with every position filled."""
        lost, events, _ = self._play_runs(most, marks, False)
        return np.maximum(marks[-1] - lost, 0) / marks[-1], events

    def close_batch(self) -> None:
        world = self.world
        loop.settle(world, 0.0)
        # As bytes, since copying records field by field would cost more than a short batch does.
        records = (world.site, world.fleets, world.crews, world.causes)
        self._closed.append([each.tobytes() for each in records])
        loop.clear_sums(world)
        if len(self._closed) == 1:
            world.occupancy[:] = 0

    def batches(self) -> Batch:
        site, fleets, crews, causes = (
            np.frombuffer(b"".join(kept), kind).reshape(len(kept), -1)
            for kept, kind in zip(zip(*self._closed, strict=True), _RECORDS, strict=True)
        )
        return summed(site, fleets, crews, causes, self._listed, self._causes, self.per_unit)


def _ranges(starts: Ints, sizes: Ints | list[int]) -> Ints:
    return np.concatenate([np.arange(x, x + n) for x, n in zip(starts, sizes, strict=True)])
