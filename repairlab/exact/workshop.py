"""Workshop rules and shared crews: every question, from the workshop chain."""

from functools import partial
from typing import Any

import numpy as np

from .._support.checks import Floats
from .._support.limits import MAX_ELIMINATION_WORK
from ..results import ExactCrash, LongRun
from ..site import Model, Site, Start, crew_size
from .levels import ByLevel, moments, reaches
from .periodic import Periodic
from .steady import Causes, Flows, Share, assembled, more_of, site_run
from .sums import sums_by
from .sweeps import CheckedAggregation, solve
from .transient import ChainLaw
from .uniformization import Chain
from .workshop_chain import Built, WorkshopChain

METHOD = "workshop chain"


def time_to_crash(model: Model, starts: list[Start]) -> ExactCrash:
    built = WorkshopChain(model, crashes=True).build(starts)
    periodic = built.chain.shifts is not None
    mean, std = Periodic(built.chain).moments() if periodic else moments(*_solve(built))
    return ExactCrash(fleet=model, method=METHOD, mean=mean, std=std, _law=ChainLaw(built.chain))


def _solve(built: Built) -> list[ByLevel]:
    widths = np.unique(built.down, return_counts=True)[1]
    ends = np.cumsum(widths, dtype=float)
    # A move past the next level fills in the rates to all those between, which must be stored.
    filled = ends[reaches(built.chain.rates, widths)] - np.append(ends[1:], ends[-1])
    work = float(widths @ (widths**2.0 + filled * widths.clip(1_000)))
    wide = work > MAX_ELIMINATION_WORK / 5
    sweeps = (
        CheckedAggregation(built.chain.rates, widths, np.ones(built.down.size)) if wide else None
    )
    return solve(built.chain, widths, work, sweeps)


class _View:
    """One fleet's numbers in each state of the chain."""

    def __init__(self, chain: WorkshopChain, built: Built, number: int) -> None:
        self.number, self.moves = number, chain.fleets[number]
        self.crew, place = chain.served[number]
        moves, fleet = self.moves, self.moves.fleet
        numbers: dict[Any, int] = {}
        self.which = np.array([numbers.setdefault(x[number], len(numbers)) for x in built.states])
        self.stocks, self.lines = list(numbers), [state[place] for state in built.states]
        counts = [(x[-1], moves.count(x, "life"), moves.count(x, "transit")) for x in self.stocks]
        self.down, running, travelling = np.array(counts)[self.which].T
        self.filled, self.held = np.minimum(running, fleet.working), self.down - travelling
        own = [job.fleet == number for job in self.crew.jobs].__getitem__
        self.busy = np.array([sum(map(own, line[: self.crew.size])) for line in self.lines])
        self.whole, self.stocked = self.filled == fleet.working, self.down <= fleet.spares

    def shortages(self) -> Floats:
        """The rate at which a shortage begins, in each state."""
        spares, events = self.moves.fleet.spares, self.moves.events
        rates = [sum(x.rate for x in events(y) if x.after[-1] > spares) for y in self.stocks]
        return np.array(rates)[self.which] * self.stocked


def shares_by_state(model: Model, starts: list[Start]) -> tuple[Chain, Floats]:
    """The chain that carries on past the crash, and a column for each of the SHARES."""
    chain = WorkshopChain(model, crashes=False)
    built = chain.build(starts)
    views = [_View(chain, built, number) for number in range(len(chain.fleets))]
    filled = sum(view.filled for view in views)
    busy = sum(view.busy for view in views) / max(crew_size(model), 1)
    return built.chain, np.column_stack([filled / model.working, filled == model.working, busy])


def long_run(model: Model, *, labelled: bool = False) -> LongRun:
    chain = WorkshopChain(model, crashes=False, labelled=labelled)
    built = chain.build()
    if chain.shifts:
        off, on = Periodic(built.chain).long_run()
    else:
        off, on = np.zeros(built.down.size), _solve(built)[0].shares()
    views = [_View(chain, built, number) for number in range(len(chain.fleets))]
    runs = [_fleet_run(model, view, off, on) for view in views]
    if not isinstance(model, Site):
        return runs[0]
    chances, stocked = off + on, np.all([view.stocked for view in views], axis=0)
    return site_run(
        model,
        METHOD,
        runs,
        sums_by(built.down, chances, model.machines + 1),
        whole=Share.of(chances, np.all([view.whole for view in views], axis=0)),
        stocked=Share.of(chances, stocked),
        shortages=(chances * stocked) @ sum(view.shortages() for view in views),
    )


def _fleet_run(model: Model, view: _View, off: Floats, on: Floats) -> LongRun:
    moves, crew, chances = view.moves, view.crew, off + on
    if not crew.keeps_shifts:
        off, on = 0 * off, chances
    fleet, dud = moves.fleet, moves.cause_of.get("spare_starts", 0)
    # Failures depend on the state only through the stock, and the number of jobs ahead.
    ahead = np.array([crew.ahead(line, view.number) for line in view.lines])
    pairs, which = np.unique(ahead * len(view.stocks) + view.which, return_inverse=True)
    failures, places = [0.0] * len(moves.causes), [0.0] * len(moves.causes)
    replaced = unreplaced = at_once = 0.0
    shares = (x.tolist() for x in (pairs, sums_by(which, chances), sums_by(which, on)))
    for pair, share, on_duty in zip(*shares, strict=True):
        before, stock = divmod(pair, len(view.stocks))
        for event in moves.events(view.stocks[stock]):
            flow, free = share * event.rate, crew.size - before
            unreplaced += flow * (event.in_position - event.replaced)
            replaced += flow * event.replaced
            at_once += on_duty * event.rate * min(event.failed + event.duds, max(free, 0))
            for cause, count in ((event.cause, event.failed), (dud, event.duds)):
                failures[cause] += flow * count
                places[cause] += flow * (_triangle(count - free) - _triangle(-free))
                free -= count
    flows = Flows(
        filled=Share.of(chances, view.filled, fleet.working),
        whole=Share.of(chances, view.whole),
        stocked=Share.of(chances, view.stocked),
        shortages=float(chances @ view.shortages()),
        replacements=None if moves.all_run else Share(replaced, unreplaced),
        at_once=at_once,
    )
    waiting = on @ (view.held - view.busy) + off @ view.held
    run = assembled(
        fleet,
        METHOD,
        sums_by(view.down, chances, fleet.machines + 1),
        flows,
        throughput=sum(failures),
        busy=on @ view.busy / on.sum(),
        waiting=waiting,
    )
    held = _held_by_cause(view, chances, np.array(failures), np.array(places), waiting)
    if held is None:
        more_of(run).causes = partial(causes_of, model, view.number, labelled=True)
    else:
        away = held + np.array(failures) * (fleet.transit.expectation if fleet.transit else 0)
        rows = zip(failures, away.tolist(), strict=True)
        more_of(run).causes = partial(dict, dict(zip(moves.causes, rows, strict=True)))
    return run


def _triangle(count: int) -> int:
    """1 + 2 + … + count: the places that so many take in a queue."""
    return count * (count + 1) // 2 if count > 0 else 0


def _held_by_cause(
    view: _View, chances: Floats, failures: Floats, places: Floats, waiting: float
) -> Floats | None:
    """The mean number at the workshop by cause; None if it takes a labelled chain to tell."""
    moves, crew = view.moves, view.crew
    if crew.labelled:
        lengths = [len(line) for line in view.lines]
        jobs = np.array([job for line in view.lines for job in line], dtype=int)
        held = sums_by(jobs, chances.repeat(lengths), len(crew.jobs))
        own = [i for i, job in enumerate(crew.jobs) if job.fleet == view.number]
        return sums_by([crew.jobs[i].cause or 0 for i in own], held[own], failures.size)
    in_repair = failures * [repair.expectation for repair in moves.repairs]
    modes, paused = len(moves.mix), crew.preempt or crew.keeps_shifts
    # Exponential modes find the same queue, and wait alike unless a longer repair pauses more.
    alike = len(moves.life.places) == 1 and not failures[modes:].any()
    alike &= not paused or len(set(moves.repairs[:modes])) == 1
    if alike or not waiting or np.count_nonzero(failures) == 1:
        return in_repair + waiting * failures / failures.sum()
    if not (crew.ranks or paused) and len({job.exit for job in crew.jobs if not job.choices}) == 1:
        return in_repair + waiting * places / places.sum()  # each place takes the same time
    return None


def causes_of(model: Model, number: int, *, labelled: bool = False) -> Causes:
    """`by_mode` for one of the model's fleets."""
    run = long_run(model, labelled=labelled)
    return more_of(list(run.fleets.values())[number] if run.fleets else run).causes()
