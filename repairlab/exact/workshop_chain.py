"""The Markov chain of any fleet or site whose durations are made of exponential phases.

A state holds each fleet's stock and each crew's line. The states are found by following every event
from the start, and are then numbered by level: the machines down in all.
"""

import itertools
import math
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._support.limits import MAX_STATES
from ..errors import NoExactSolution
from ..rules import Shifts
from ..site import Model, Start, members
from .answers import require
from .crew import Crew, Line
from .periodic import MAX_PERIODIC_STATES
from .phases import spreads
from .stock import CRASH, FleetMoves, Stock
from .uniformization import Chain

MAX_WORKSHOP_DOWN = 2_000
MAX_WORKSHOP_TRANSITIONS = 3_000_000
_TOO_MANY = "the workshop chain has about {} transitions"

State = tuple[Any, ...]  # the stocks, and then the lines


class Built(NamedTuple):
    chain: Chain
    states: list[State]
    down: Any  # in each state


class WorkshopChain:
    """Making one only counts the states, and refuses too many; `build` does the work.

    A `labelled` chain remembers why each machine in the workshop failed.
    """

    def __init__(self, model: Model, *, crashes: bool, labelled: bool = False) -> None:
        self.crashes = crashes
        fleets = members(model).values()
        shared = model.repairers is not None and len(fleets) > 1
        top = model.spares if crashes else model.machines
        require(top, MAX_WORKSHOP_DOWN, "the workshop chain has up to {} machines down")
        self.fleets = [FleetMoves(x, crashes=crashes, alone=not shared) for x in fleets]
        numbered = dict(enumerate(self.fleets))
        groups = [numbered] if shared else [{i: fleet} for i, fleet in numbered.items()]
        self.crews = [Crew(model, group, labelled=labelled) for group in groups]
        # For each fleet, its crew and the place of that crew's line in a state.
        self.served = [(x, len(fleets) + i) for i, x in enumerate(self.crews) for _ in x.fleets]
        self.shifts = self._shifts()
        self.size = self._count()

    def _shifts(self) -> Shifts | None:
        hours = {fleet.fleet.shifts for fleet in self.fleets if "shifts" in fleet.rules}
        if len(hours) > 1:
            raise NoExactSolution("the crews keep different shifts=")
        if hours and any(crew.ranks and not crew.preempt for crew in self.crews):
            raise NoExactSolution(
                "the workshop chain takes shifts= with priority= only if preempt="
            )
        return next(iter(hours), None)

    def _count(self) -> int:
        limit = MAX_PERIODIC_STATES if self.shifts else MAX_STATES
        size = math.prod(crew.states(limit) for crew in self.crews)
        what = "the chain of shifts=" if self.shifts else "the workshop chain"
        require(size, limit, f"the count of states in {what} reaches {{}}")
        outcomes = len(self.fleets) + sum(
            spreads(fleet.top // 3, len(fleet.life.places) + 1)
            for fleet in self.fleets
            if "shocks" in fleet.rules
        )
        require(size * min(outcomes, size + 1), MAX_WORKSHOP_TRANSITIONS, _TOO_MANY)
        return int(size)

    def _start(self, starts: list[Start]) -> dict[State, float]:
        """Machines that start down queue in the order of their fleets, or of their priority."""
        parts: list[Any] = [x.start(y).items() for x, y in zip(self.fleets, starts, strict=True)]
        for crew in self.crews:
            queued = [i for i, fleet in crew.fleets.items() if not fleet.direct]
            jobs = [crew.job_of[i][-1] for i in queued for _ in range(starts[i].down)]
            parts.append(crew.joined((), tuple(sorted(jobs, key=crew.rank.__getitem__))))
        return {
            tuple(part for part, _ in choice): math.prod(chance for _, chance in choice)
            for choice in itertools.product(*parts)
        }

    def _moves(self, state: State) -> Iterator[tuple[float, State, bool]]:
        """Each way out of a state: its rate, where it leads, and whether it stops off duty."""
        for i, fleet in enumerate(self.fleets):
            crew, place = self.served[i]
            for event in fleet.events(state[i]):
                if event.after == CRASH:
                    yield event.rate, CRASH, False
                elif not event.failed or fleet.direct:
                    yield event.rate, (*state[:i], event.after, *state[i + 1 :]), False
                else:
                    jobs = (crew.job_of[i][event.cause],) * event.failed
                    if event.duds:
                        jobs += (crew.job_of[i][fleet.cause_of["spare_starts"]],) * event.duds
                    for line, chance in crew.joined(state[place], jobs):
                        yield event.rate * chance, _with(state, i, event.after, place, line), False
        for place, crew in enumerate(self.crews, len(self.fleets)):
            stops = crew.keeps_shifts
            for rate, line, owner in crew.work(state[place]):
                if owner is None:
                    yield rate, (*state[:place], line, *state[place + 1 :]), stops
                    continue
                for stock, chance in self.fleets[owner].mended(state[owner]).items():
                    yield rate * chance, _with(state, owner, stock, place, line), stops

    def build(self, starts: list[Start] | None = None) -> Built:
        first = self._start(starts or [Start()] * len(self.fleets))
        states = list(first)
        numbers = {CRASH: -1} | {state: i for i, state in enumerate(states)}
        sources, targets, rates, stopping = array("i"), array("i"), array("d"), array("b")
        for source, state in enumerate(states):  # which grows as new states are met
            for rate, after, stops in self._moves(state):
                if (target := numbers.setdefault(after, len(states))) == len(states):
                    states.append(after)
                sources.append(source)
                targets.append(target)
                rates.append(rate)
                stopping.append(stops)
            require(len(rates), MAX_WORKSHOP_TRANSITIONS, _TOO_MANY)
        count, size = len(self.fleets), len(states) + self.crashes
        down = np.array([sum(stock[-1] for stock in state[:count]) for state in states])
        # Within a level, later phases are met later. Sweeps are quickest if those come first.
        order = np.lexsort((-np.arange(down.size), down))
        number = np.append(np.argsort(order), size - 1)
        rows, columns = number[np.array(sources)], number[np.array(targets)]
        values = np.array(rates)

        def matrix(kept: Any) -> Any:
            return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=(size, size))

        start = np.zeros(size)
        start[number[: len(first)]] = list(first.values())
        off_duty = matrix(np.array(stopping) == 0) if self.shifts else None
        settling = sum(fleet.settling() for fleet in self.fleets)
        chain = Chain(matrix(values > 0), start, self.crashes, settling, self.shifts, off_duty)
        return Built(chain, [states[i] for i in order], down[order])


def _with(state: State, fleet: int, stock: Stock, place: int, line: Line) -> State:
    parts = list(state)
    parts[fleet], parts[place] = stock, line
    return tuple(parts)
