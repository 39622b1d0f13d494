"""The Markov chain of a fleet whose lives and repairs are made of exponential phases.

A state holds the number down (its level), how many working machines are in each phase of life, and
how many repairs are in each phase. Where ageing modes differ in their repair, the way a machine
failed says something of the other machines' ages, so the state also holds the kinds of repair that
wait in the queue, in order, as the digits of one number.

From the start α, x = α(−Q)⁻¹ is the time spent in each state before the crash. Then E[T] = Σx and
E[T²] = 2·Σ x(−Q)⁻¹. In the long run πQ = 0.

The workshop chain covers these fleets too, but finds its states one by one. This one numbers them
by formula, in whole arrays, which builds a large chain some 30 times as fast.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from scipy import sparse

from .._support.checks import Floats
from .._support.limits import MAX_ELIMINATION_WORK, MAX_STATES, MAX_TRANSITIONS
from ..distributions import Exponential
from ..fleet import Fleet, failure_modes, pooled_mode
from ..results import ExactCrash, LongRun
from .answers import require
from .birth_death import Rates
from .levels import ByLevel, moments
from .phases import Spreads, as_phases, first_of, one_of, spreads
from .steady import long_run_from
from .sums import sums_by
from .sweeps import Aggregation, most_sweeps, solve
from .transient import ChainLaw
from .uniformization import Chain

METHOD = "phase-type chain"


@dataclass(frozen=True)
class _Moves:
    """Transitions under construction, one an entry: the source, the rate and the state so far."""

    source: Any
    rate: Any
    level: Any
    lives: Any
    repairs: Any
    queue: Any

    def take(self, which: Any) -> "_Moves":
        return _Moves(*(column[which] for column in vars(self).values()))

    def through(self, part: str, matrix: Any, block: Any = 0) -> "_Moves":
        """Branch by the rows of a matrix, or of a stack of them, on one part of the state."""
        rows = getattr(self, part) + block * matrix.shape[1]
        size = int(np.diff(matrix.indptr)[rows].sum())
        require(size, MAX_TRANSITIONS, "the phase-type chain has {} transitions of one kind")
        branches = matrix[rows].tocoo()
        moves = self.take(branches.row)
        return replace(moves, rate=moves.rate * branches.data, **{part: branches.col})


class PhaseChain:
    """Making one only counts the states, and refuses too many; `build` does the work."""

    def __init__(self, fleet: Fleet, shelf: float, *, crashes: bool) -> None:
        self.fleet, self.shelf, self.crashes = fleet, shelf, crashes
        self.top = fleet.spares if crashes else fleet.machines
        self.crew = min(fleet.repairers, self.top)
        modes = [(mode.life, mode.repair) for mode in failure_modes(fleet).values()]
        if pooled := pooled_mode(fleet):  # the mode is independent of all else: draw it later
            modes = [(Exponential(rate=pooled[0]), pooled[1])]
        repairs = [repair if self.crew else Exponential(rate=1) for _, repair in modes]
        kinds = list(dict.fromkeys(repairs))
        life = reduce(first_of, [as_phases(life) for life, _ in modes])
        kind_of_mode = np.eye(len(kinds))[[kinds.index(repair) for repair in repairs]]
        self.life = replace(life, exits=life.exits @ kind_of_mode)
        self.mix = life.spent @ self.life.exits if kinds[1:] else np.ones(1)
        self._kinds = [as_phases(kind) for kind in kinds]
        self.repair = one_of(self._kinds, self.mix)
        self.widths = self._count()

    def _count(self) -> Any:
        require(self.top + 1, MAX_STATES, "the phase-type chain has at least {} states")
        parts = zip(*(x.tolist() for x in self._parts(np.arange(self.top + 1))), strict=True)
        widths, states = [], 0
        for at_work, busy, waiting in parts:
            ways = spreads(at_work, self.life.size) * spreads(busy, self.repair.size)
            widths.append(ways * self.mix.size**waiting)
            if (states := states + widths[-1]) > 1e15:
                break
        require(states, MAX_STATES, "the phase-type chain has {} states")
        return np.array(widths)

    def _parts(self, level: Any) -> tuple[Any, Any, Any]:
        """How many machines are at work, in repair and waiting."""
        busy = np.minimum(level, self.crew)
        return np.minimum(self.fleet.working, self.fleet.machines - level), busy, level - busy

    @cached_property
    def levels(self) -> Any:
        """The number down in each state."""
        return np.repeat(np.arange(self.top + 1), self.widths)

    @cached_property
    def _spreads(self) -> tuple[Spreads, Spreads]:
        working = self.fleet.working
        lives = Spreads(self.life, working - 1 if self.crashes else 0, working)
        return lives, Spreads(self.repair, 0, self.crew)

    def _independent(self, level: int, life: Floats, repair: Floats) -> Floats:
        """The chances within a level, if each machine is in a phase by these shares."""
        (lives, repairs), (at_work, busy, waiting) = self._spreads, self._parts(level)
        queued = [self.mix] * waiting if self.mix.size > 1 else []
        parts = [lives.scattered(at_work, life), repairs.scattered(busy, repair), *queued]
        return reduce(np.multiply.outer, parts).ravel()

    def guess(self) -> Floats:
        """Roughly how each level's time is shared among its states."""
        shares = (self.life.spent / self.life.mean, self.repair.spent / self.repair.mean)
        return np.concatenate([self._independent(k, *shares) for k in range(self.top + 1)])

    def build(self, down: int = 0) -> Chain:
        lives, repairs = self._spreads
        offsets, size = np.append(0, np.cumsum(self.widths)), self.levels.size + self.crashes

        def number(moves: _Moves) -> Any:
            level = np.minimum(moves.level, self.top)
            at_work, busy, waiting = self._parts(level)
            rank = (moves.lives - lives.first(at_work)) * repairs.width(busy)
            rank = (rank + moves.repairs - repairs.first(busy)) * self.mix.size**waiting
            return np.where(moves.level > self.top, size - 1, offsets[level] + rank + moves.queue)

        source = np.arange(self.levels.size)
        at_work, busy, waiting = self._parts(self.levels)
        rank, queue = np.divmod(source - offsets[self.levels], self.mix.size**waiting)
        in_life, in_repair = np.divmod(rank, repairs.width(busy))
        in_life, in_repair = in_life + lives.first(at_work), in_repair + repairs.first(busy)
        states = _Moves(source, np.ones(source.size), self.levels, in_life, in_repair, queue)
        rates = sum(
            sparse.csr_array((moves.rate, (moves.source, number(moves))), shape=(size, size))
            for moves in self._transitions(states, lives, repairs)
        )
        start = np.zeros(size)
        fresh = self._independent(down, self.life.start, self.repair.start)
        start[offsets[down] : offsets[down + 1]] = fresh
        return Chain(rates, start, self.crashes, self._settling())

    def _transitions(self, states: _Moves, lives: Spreads, repairs: Spreads) -> Iterator[_Moves]:
        spares, kinds = self.fleet.spares, self.mix.size
        new_life = lives.entries([self.life.start])
        new_repair = repairs.entries([one_of(self._kinds, only).start for only in np.eye(kinds)])

        def sent_for_repair(moves: _Moves, kind: int) -> _Moves:
            free = moves.level < self.crew
            queue = np.where(free, 0, moves.queue * kinds + kind)
            moves = replace(moves, level=moves.level + 1, queue=queue)
            return moves.through("repairs", new_repair, free * (1 + kind))

        yield states.through("lives", lives.moves())
        yield states.through("repairs", repairs.moves())
        for kind, share in enumerate(self.mix):
            failed = states.through("lives", lives.exits(kind))
            yield sent_for_repair(failed.through("lives", new_life, failed.level < spares), kind)
            if self.shelf:
                stocked = states.take(states.level < spares)
                rate = share * self.shelf * (spares - stocked.level)
                yield sent_for_repair(replace(stocked, rate=rate), kind)
        mended = states.through("repairs", repairs.exits(0))
        mended = mended.through("lives", new_life, mended.level > spares)
        waiting = self._parts(mended.level)[2]
        head, queue = np.divmod(mended.queue, kinds ** np.maximum(waiting - 1, 0))
        mended = replace(mended, level=mended.level - 1, queue=queue)
        yield mended.through("repairs", new_repair, (waiting > 0) * (1 + head))

    def _settling(self) -> float:
        rates = Rates(self.fleet, 1 / self.life.mean, self.shelf, 1 / self.repair.mean)
        return rates.settling(self.top, max(self.life.memory, self.repair.memory))

    def law(self, down: int) -> ChainLaw:
        return ChainLaw(partial(self.build, down))

    def time_to_crash(self, down: int) -> ExactCrash:
        mean, std = moments(*self._solve(down)[1])
        law = self.law(down)
        return ExactCrash(fleet=self.fleet, method=METHOD, mean=mean, std=std, down=down, _law=law)

    def long_run(self) -> LongRun:
        built, ((shapes, logs),) = self._solve(0)
        moves, levels = built.rates.tocoo(), self.levels
        failures = moves.data * (levels[moves.col] > levels[moves.row])
        rising = sums_by(levels[moves.row], np.concatenate(shapes)[moves.row] * failures)
        time_down = np.exp(logs - logs.max())
        return long_run_from(self.fleet, METHOD, time_down, rising, self.repair.mean)

    def _solve(self, down: int) -> tuple[Chain, list[ByLevel]]:
        widths = self.widths
        work = float((widths.astype(float) ** 3).sum())
        sweep = work > MAX_ELIMINATION_WORK / 10 and self._likely_sweeps() <= most_sweeps(widths)
        if not sweep:
            what = (
                f"the phase-type chain mixes too slowly to sweep, and with up to {widths.max():,} "
                "states a level its elimination takes {} steps"
            )
            require(work, MAX_ELIMINATION_WORK, what)
        built = self.build(down)
        sweeps = Aggregation(built.rates, widths, self.guess()) if sweep else None
        return built, solve(built, widths, work, sweeps)

    def _likely_sweeps(self) -> float:
        """A sweep moves about one machine on, so many machines and lingering phases take many."""
        ageing = [(self.life, self.fleet.working), (self.repair, self.crew)]
        return 50 + sum(0.7 * n + 2 * x.memory / x.mean for x, n in ageing if x.size > 1)
