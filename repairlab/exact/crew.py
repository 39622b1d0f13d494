"""The machines at one crew's workshop, and what can happen to them next.

A *line* lists their jobs in the order of service, and the crew works on the first. A job is a
number that stands for a fleet and a phase of repair, or for a choice of phases not yet made.
Unless repairs can be interrupted, the order of the jobs in hand is forgotten.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from ..distributions import Distribution
from ..site import Model, Site
from .phases import as_phases, spreads
from .quadrature import leaves
from .stock import FleetMoves

Line = tuple[int, ...]


class Job(NamedTuple):
    fleet: int
    cause: int | None  # kept only in a labelled chain
    choices: tuple[tuple[int, float], ...] = ()  # the jobs that it may turn out to be
    moves: tuple[tuple[int, float], ...] = ()
    exit: float = 0.0


class Crew:
    """The repairers of some fleets, by number. A lower rank goes first."""

    def __init__(self, model: Model, fleets: dict[int, FleetMoves], *, labelled: bool) -> None:
        self.fleets, self.labelled = fleets, labelled
        self.size = fleets[min(fleets)].fleet.repairers
        self.ranks, self.preempt = [], False
        if isinstance(model, Site) and model.priority and len(fleets) > 1:
            self.ranks, self.preempt = list(map(model.priority.index, model.fleets)), model.preempt
        self.jobs: list[Job] = []
        self._known: dict[Any, int] = {}
        self.job_of: dict[int, list[int]] = {}  # by fleet, then by cause
        for number, fleet in fleets.items():
            repairs = fleet.queued_repairs(labelled=labelled)[: -1 if labelled else None]
            self.job_of[number] = [
                self._job(number, cause if labelled else None, repair)
                for cause, repair in enumerate(repairs)
            ]
        self.rank = [self.ranks[job.fleet] if self.ranks else 0 for job in self.jobs]
        self.keeps_shifts = any("shifts" in fleet.rules for fleet in fleets.values())
        self._chooses = any(job.choices for job in self.jobs)

    def _job(self, fleet: int, cause: int | None, repair: Distribution) -> int:
        choices: dict[int, float] = defaultdict(float)
        for weight, leaf in leaves(repair):
            phases = as_phases(leaf)
            first = self._known.setdefault(
                (fleet, cause, leaf.constant_hazard or leaf), len(self.jobs)
            )
            if first == len(self.jobs):
                for row, exits in zip(phases.moves.toarray().tolist(), phases.exits, strict=True):
                    moves = tuple((first + i, rate) for i, rate in enumerate(row) if rate)
                    self.jobs.append(Job(fleet, cause, moves=moves, exit=float(exits[0])))
            for i in phases.start.nonzero()[0].tolist():
                choices[first + i] += weight * float(phases.start[i])
        if len(choices) == 1:
            return next(iter(choices))
        job = Job(fleet, cause, choices=tuple(choices.items()))
        if job not in self._known:
            self._known[job] = len(self.jobs)
            self.jobs.append(job)
        return self._known[job]

    def joined(self, line: Line, jobs: Line) -> list[tuple[Line, float]]:
        """Each line that may follow when these jobs, in the order of their ranks, arrive."""
        line += jobs
        if self.ranks:
            kept = 0 if self.preempt else self.size
            line = (*line[:kept], *sorted(line[kept:], key=self.rank.__getitem__))
        return self._begun(line)

    def _begun(self, line: Line) -> list[tuple[Line, float]]:
        """Settle the phase of each job that is newly in hand."""
        in_hand, queue = line[: self.size], line[self.size :]
        ordered: Any = tuple if self.preempt else sorted
        chances = {tuple(ordered(in_hand)): 1.0}
        for job in in_hand if self._chooses else ():
            if choices := self.jobs[job].choices:
                before, chances = chances, defaultdict(float)
                for (jobs, chance), (choice, share) in itertools.product(before.items(), choices):
                    i = jobs.index(job)
                    chances[tuple(ordered((*jobs[:i], choice, *jobs[i + 1 :])))] += chance * share
        return [(jobs + queue, chance) for jobs, chance in chances.items()]

    def work(self, line: Line) -> Iterator[tuple[float, Line, int | None]]:
        """Each step of a repair: its rate, the line after, and the fleet if the repair ends."""
        in_hand, i = line[: self.size], 0
        while i < len(in_hand):
            job, alike = self.jobs[line[i]], 1 if self.preempt else in_hand.count(line[i])
            for other, rate in job.moves:
                for after, chance in self._begun((*line[:i], other, *line[i + 1 :])):
                    yield alike * rate * chance, after, None
            if job.exit:
                for after, chance in self._begun(line[:i] + line[i + 1 :]):
                    yield alike * job.exit * chance, after, job.fleet
            i += alike

    def ahead(self, line: Line, fleet: int) -> int:
        """How many jobs a new one of this fleet would have to let go first, just now."""
        if not self.preempt:
            return len(line)
        return sum(self.rank[job] <= self.ranks[fleet] for job in line)

    def states(self, limit: float) -> float:
        """At most how many states these fleets have together. Counting stops past the limit."""
        ways = [fleet.ways().tolist() for fleet in self.fleets.values()]
        if (least := math.prod(min(sum(each), 1e15) for each in ways)) > limit:
            return least
        owned = [[job for job in self.jobs if job.fleet == number] for number in self.fleets]
        phases = [sum(not job.choices for job in jobs) for jobs in owned]
        kinds = [len(set(self.job_of[number])) for number in self.fleets]
        shapes = list(zip(map(len, owned), phases, kinds, strict=True))
        lines, total = cache(self._lines), 0.0  # fleets of one shape may change places
        for held in itertools.product(*(range(len(each)) for each in ways)):
            stocks = math.prod(each[count] for each, count in zip(ways, held, strict=True))
            present = sorted(pair for pair in zip(held, shapes, strict=True) if pair[0])
            if (total := total + stocks * min(lines(*present), 1e20)) > limit:
                break
        return total

    def _lines(self, *fleets: tuple[int, tuple[int, int, int]]) -> int:
        """How many lines there are, given each fleet's number at the workshop, and how many jobs,
        phases of repair and kinds of waiting job it has."""
        if self.preempt:  # of each fleet, as many as there are repairers may have been begun
            return math.prod(
                jobs ** min(count, self.size) * kinds ** max(count - self.size, 0)
                for count, (jobs, _, kinds) in fleets
            )
        held, total = tuple(count for count, _ in fleets), 0
        for busy in _splits(held, min(self.size, sum(held))):
            lines, queued = 1, 0
            for in_hand, (count, (_, phases, kinds)) in zip(busy, fleets, strict=True):
                waiting = count - in_hand
                queued += waiting
                orders = 1 if self.ranks else math.comb(queued, waiting)
                lines *= spreads(in_hand, phases) * kinds**waiting * orders
            total += lines
        return total


def _splits(most: Line, total: int) -> Iterator[Line]:
    """Every way to take this total from piles of these sizes."""
    if not most:
        yield ()
        return
    for taken in range(max(total - sum(most[1:]), 0), min(most[0], total) + 1):
        yield from ((taken, *others) for others in _splits(most[1:], total - taken))
