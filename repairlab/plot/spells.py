"""From a trace's events to what each machine was doing between them.

A trace has no row for a repair that is interrupted, or unfinished at its end. So the workshop's
queue is played again here, from the order of the failures and repairs, by docs/workshop.md.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from ..fleet import rules_in_force
from ..rules import Shifts
from ..site import Site, check_start, members

WAITING, IN_REPAIR, IN_TRANSIT, FITTING = range(4)
Machine = tuple[str, int]  # its fleet's name, and its number there
Diary = dict[Any, list[tuple[float, int | None]]]  # by machine, when it entered which state


class Spell(NamedTuple):
    machine: Machine
    state: int
    start: float
    end: float


def down_at_start(trace: pd.DataFrame) -> dict[str, int]:
    model = trace.attrs["fleet"]
    starts = check_start(model, trace.attrs["down"], None, until_crash=False)
    return {name: start.down for name, start in zip(members(model), starts, strict=True)}


def on_duty(shifts: Shifts | None, start: float, end: float) -> Iterator[tuple[float, float]]:
    """The parts of this time in which repairers work."""
    if shifts is None or shifts.share == 1:
        yield start, end
        return
    rounding = 1e-12 * max(start, shifts.period)
    for number in itertools.count(math.floor(start / shifts.period)):
        for begins, ends in ((number * shifts.period + x for x in hours) for hours in shifts.on):
            if begins >= end - rounding:
                return
            if ends > start + rounding:
                yield max(begins, start), min(ends, end)


def off_duty(shifts: Shifts | None, start: float, end: float) -> list[tuple[float, float]]:
    edges = [start, *itertools.chain(*on_duty(shifts, start, end)), end]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def spells(trace: pd.DataFrame) -> list[Spell]:
    """Every spell of a machine that is waiting, in repair, in transit or being fitted.

    A repair runs on through the hours off duty here; `on_duty` cuts them out.
    """
    model = trace.attrs["fleet"]
    diary: Diary = defaultdict(list)
    fleets = members(model)
    crews = {name: _Crew(diary, x.repairers, x.shifts) for name, x in fleets.items()}
    ranks = dict.fromkeys(fleets, 0)
    if isinstance(model, Site) and model.repairers is not None:
        shared = _Crew(diary, model.repairers, next(iter(crews.values())).shifts, model.preempt)
        crews = dict.fromkeys(fleets, shared)
        ranks |= {name: rank for rank, name in enumerate(model.priority or ())}
    down = down_at_start(trace)
    for name in sorted(fleets, key=ranks.__getitem__):
        for number in range(fleets[name].machines - down[name], fleets[name].machines):
            crews[name].admit((name, number), ranks[name], 0.0)
    row: Any
    for row in trace.itertuples():
        name = getattr(row, "fleet", "")
        machine = name, row.machine
        if row.event == "failure":
            crews[name].admit(machine, ranks[name], row.time)
        elif row.event == "repair":
            travels = "transit" in rules_in_force(fleets[name])
            diary[machine].append((row.time, IN_TRANSIT if travels else None))
            crews[name].release(machine, row.time)
        else:
            diary[machine].append((row.time, None))
        if not pd.isna(fitted := getattr(row, "fitting", None)):
            diary[name, fitted].append((row.time, FITTING))
    last = trace.attrs["until"], None
    found = [
        Spell(machine, state, start, end)
        for machine, changes in diary.items()
        for (start, state), (end, _) in itertools.pairwise([*changes, last])
        if state is not None
    ]
    return sorted(found, key=lambda spell: spell.start)


class _Crew:
    """Machines are served by rank, and then in the order of their failures."""

    def __init__(
        self, diary: Diary, size: int, shifts: Shifts | None, preempt: bool = False
    ) -> None:
        self._diary, self._size, self.shifts, self._preempt = diary, size, shifts, preempt
        self._tickets = itertools.count()
        self._queue: list[tuple[int, int, Machine]] = []
        self._served: dict[Machine, tuple[int, int, Machine]] = {}

    def admit(self, machine: Machine, rank: int, time: float) -> None:
        self._diary[machine].append((time, WAITING))
        heapq.heappush(self._queue, (rank, next(self._tickets), machine))
        if len(self._served) == self._size:
            lower = [x for x in self._served.values() if x[0] > rank and self._yields(x[2], time)]
            if lower:
                heapq.heappush(self._queue, ousted := self._served.pop(max(lower)[2]))
                self._diary[ousted[2]].append((time, WAITING))
        self._serve(time)

    def release(self, machine: Machine, time: float) -> None:
        if self._served.pop(machine, None) is None:  # rounding told a tie otherwise
            self._queue = sorted(x for x in self._queue if x[2] != machine)
        self._serve(time)

    def _yields(self, machine: Machine, time: float) -> bool:
        """Without pre-emption, only a repair that still waits for the shift to begin gives way."""
        began, _ = next(on_duty(self.shifts, self._diary[machine][-1][0], math.inf))
        return self._preempt or began > time

    def _serve(self, time: float) -> None:
        while self._queue and len(self._served) < self._size:
            ticket = heapq.heappop(self._queue)
            self._served[ticket[2]] = ticket
            self._diary[ticket[2]].append((time, IN_REPAIR))
