"""One fleet's machines outside the workshop, and what can happen to them next.

A *stock* counts the machines in each phase of life, of a swap and of transit, and lastly all that
are down. The rest lie on the shelf. Hot spares that age are counted with the machines at work.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import betainc

from .._support.checks import Floats
from ..distributions import Distribution, Exponential, Mixture
from ..errors import NoExactSolution
from ..fleet import Fleet, causes, failure_modes, is_hot
from ..site import Start
from .birth_death import Rates
from .conditions import mends_at_once, rules_that_matter, shelf_failures
from .phases import Phases, as_phases, first_of, spreads
from .sums import binomial
from .uniformization import Chain, Squaring

Stock = tuple[int, ...]
CRASH: Stock = ()


class Event(NamedTuple):
    """At this rate the stock becomes `after`: so many `failed` of one `cause`, and then some
    `duds` do not start. Of the failures `in_position`, some are `replaced` from the shelf."""

    rate: float
    after: Stock
    cause: int = 0
    failed: int = 0
    duds: int = 0
    in_position: int = 0
    replaced: int = 0


class _Stage:
    """Life, a swap or transit: phases whose counts are at these `places` of a stock."""

    def __init__(self, phases: Phases, first: int) -> None:
        self.phases, self.places = phases, range(first, first + phases.size)
        self.start = self.entry(phases.start)
        self.moves = [self.entry(row) for row in phases.moves.toarray()]
        self.exits = phases.exits.tolist()

    def entry(self, weights: Floats) -> list[tuple[int, float]]:
        return [pair for pair in zip(self.places, weights.tolist(), strict=True) if pair[1] > 0]

    def aged(self, ages: Floats) -> list[list[tuple[int, float]]]:
        """For each age, the chance of each phase, given that it has lasted so long."""
        phases, size = self.phases, self.phases.size
        rates = np.pad(np.c_[phases.moves.toarray(), phases.exits.sum(axis=1)], ((0, 1), (0, 0)))
        life = Chain(sparse.csr_array(rates), np.append(phases.start, 0), crashes=False)
        # Unlike a general matrix exponential, this keeps the digits of the unlikeliest phase.
        weights = Squaring(life, np.eye(size + 1, size)).expected(ages)
        if not weights.sum(axis=1).min() > 1e-290:
            raise NoExactSolution(f"hardly any life outlasts the age of {ages.max():g} in ages=")
        return [self.entry(row / row.sum()) for row in weights]


def _changed(stock: Stock, place: int, change: int) -> Stock:
    counts = list(stock)
    counts[place] += change
    return tuple(counts)


def _entered(
    chances: dict[Stock, float], entry: list[tuple[int, float]], machines: int = 1
) -> dict[Stock, float]:
    """The chance of each stock, once these machines have each taken a place by `entry`."""
    if len(entry) == 1:
        return {_changed(stock, entry[0][0], machines): p for stock, p in chances.items()}
    for _ in range(machines):
        before, chances = chances, defaultdict(float)
        for stock, chance in before.items():
            for place, share in entry:
                chances[_changed(stock, place, 1)] += chance * share
    return chances


class FleetMoves:
    """The events of one fleet. Its `causes` are its modes, then those of its rules."""

    def __init__(self, fleet: Fleet, *, crashes: bool, alone: bool) -> None:
        self.fleet, self.top = fleet, fleet.spares if crashes else fleet.machines
        self.rules = rules = rules_that_matter(fleet, crashes=crashes)
        self.all_run = "standby" in rules
        if rules & {"age_kept", "renews"}:
            raise NoExactSolution("none follows the ages that machines keep through a repair")
        if self.all_run and rules & {"swap", "spare_starts"}:
            raise NoExactSolution("none follows the order in which ageing hot spares are taken")
        self.shelf = 0.0 if self.all_run else shelf_failures(fleet)
        modes = failure_modes(fleet)
        self.life = _Stage(reduce(first_of, [as_phases(x.life) for x in modes.values()]), 0)
        self.stages, self.size = {"life": self.life}, len(self.life.places)
        for name in ("swap", "transit"):
            if name in rules:
                self.stages[name] = _Stage(as_phases(getattr(fleet, name)), self.size)
                self.size = self.stages[name].places.stop
        self.fitted = self.stages.get("swap", self.life).start
        # With a repair of zero and a crew of its own, a failed machine sets off at once.
        self.direct = (
            alone and rules & {"transit", "shifts"} == {"transit"} and mends_at_once(fleet)
        )
        self.mix = (self.life.phases.spent @ self.life.phases.exits).tolist()
        others = causes(fleet)
        self.causes = [*modes, *others.values()]
        self.cause_of = {rule: len(modes) + i for i, rule in enumerate(others)}
        own = [mode.repair for mode in modes.values()]
        self.usual = own[0] if len(set(own)) == 1 else Mixture(own, self.mix)
        special = {"shocks": fleet.shocks.repair} if fleet.shocks and "shocks" in rules else {}
        self.repairs = own + [special.get(rule) or self.usual for rule in others]
        self._events: dict[Stock, list[Event]] = {}

    def queued_repairs(self, *, labelled: bool) -> list[Distribution]:
        """For each cause and then for a machine that starts down, what the workshop must know.

        The mode of an exponential life is independent of all else, so it can be drawn later.
        """
        repairs = [*self.repairs, self.usual]
        if self.direct or not self.top or not self.fleet.repairers:
            return [Exponential(rate=1)] * len(repairs)
        later = 0 if labelled or len(self.life.places) > 1 else len(self.mix)
        return [self.usual] * later + repairs[later:]

    def count(self, stock: Stock, stage: str) -> int:
        places = self.stages[stage].places if stage in self.stages else range(0)
        return sum(stock[places.start : places.stop])

    def _running(self, down: int) -> int:
        up = self.fleet.machines - down
        return up if self.all_run else min(self.fleet.working, up)

    def _shelved(self, down: int) -> int:
        return 0 if self.all_run else max(self.fleet.spares - down, 0)

    def ways(self) -> Floats:
        """How many stocks there are with 0, 1, … `top` machines in the workshop."""
        downs = range(self.top + 1)
        up = sum(len(stage.places) for name, stage in self.stages.items() if name != "transit")
        ways = np.array([min(spreads(self._running(k), up), 1e20) for k in downs], dtype=float)
        if transit := self.stages.get("transit"):
            away = [min(spreads(k, len(transit.places)), 1e20) for k in downs]
            ways = np.convolve(ways[::-1], np.array(away, dtype=float))[self.top :: -1]
        return ways[:1] if self.direct else ways

    def settling(self) -> float:
        """Roughly how long the fleet takes to forget its start."""
        means = {name: stage.phases.mean for name, stage in self.stages.items()}
        away = max(x.expectation for x in self.queued_repairs(labelled=True)) * (not self.direct)
        away += means.get("transit", 0)
        rates = Rates(self.fleet, 1 / means["life"], self.shelf, 1 / away)
        return rates.settling(self.top, max(self.life.phases.memory, means.get("swap", 0), away))

    def start(self, start: Start) -> dict[Stock, float]:
        chances = self._sent({(*[0] * self.size, start.down): 1.0}, start.down)
        if not start.ages:
            return _entered(chances, self.life.start, self._running(start.down))
        ages, counts = np.unique(start.ages, return_counts=True)
        for entry, machines in zip(self.life.aged(ages), counts.tolist(), strict=True):
            chances = _entered(chances, entry, machines)
        return chances

    def _sent(self, chances: dict[Stock, float], machines: int) -> dict[Stock, float]:
        return _entered(chances, self.stages["transit"].start, machines) if self.direct else chances

    def mended(self, stock: Stock) -> dict[Stock, float]:
        """Once a repair has ended."""
        if "transit" in self.stages:
            return _entered({stock: 1.0}, self.stages["transit"].start)
        return self._returned(stock)

    def _returned(self, stock: Stock) -> dict[Stock, float]:
        needed = self.all_run or stock[-1] > self.fleet.spares
        return _entered({_changed(stock, -1, -1): 1.0}, self.fitted, int(needed))

    def events(self, stock: Stock) -> list[Event]:
        if stock not in self._events:
            self._events[stock] = [event for event in self._find(stock) if event.rate > 0]
        return self._events[stock]

    def _find(self, stock: Stock) -> Iterator[Event]:
        for name, stage in self.stages.items():
            for place, moves, exits in zip(stage.places, stage.moves, stage.exits, strict=True):
                if not (machines := stock[place]):
                    continue
                left = _changed(stock, place, -1)
                for other, rate in moves:
                    yield Event(machines * rate, _changed(left, other, 1))
                if name == "life":
                    for mode, rate in enumerate(exits):
                        yield from self._failures(machines * rate, left, mode, 1, 1)
                    continue
                swapped = name == "swap"
                ends = _entered({left: 1.0}, self.life.start) if swapped else self._returned(left)
                yield from (Event(machines * exits[0] * p, after) for after, p in ends.items())
        if rate := self.shelf * self._shelved(stock[-1]):
            ways = enumerate(self.mix) if is_hot(self.fleet) else [(self.cause_of["standby"], 1)]
            for cause, share in ways:
                yield from self._failures(rate * share, stock, cause, 1, 0)
        if "shocks" in self.rules:
            yield from self._shocks(stock)

    def _shocks(self, stock: Stock) -> Iterator[Event]:
        shocks = self.fleet.shocks
        assert shocks is not None
        groups: list[tuple[int | None, int]] = [(i, stock[i]) for i in self.life.places]
        groups.append((None, self._shelved(stock[-1]) if is_hot(self.fleet) else 0))
        outcomes = [(shocks.rate, stock, 0, 0)]
        for place, machines in (group for group in groups if group[1]):
            before, outcomes = outcomes, []
            chances = binomial(machines, self.top, shocks.chance, 1 - shocks.chance).tolist()
            for rate, left, failed, in_position in before:
                room = self.top - stock[-1] - failed
                if machines > room:
                    yield Event(rate * betainc(room + 1, machines - room, shocks.chance), CRASH)
                for hit, chance in enumerate(chances[: room + 1]):
                    after = left if place is None else _changed(left, place, -hit)
                    placed = in_position + hit * (place is not None)
                    outcomes.append((rate * chance, after, failed + hit, placed))
        for rate, left, failed, in_position in outcomes:
            if failed:
                yield from self._failures(rate, left, self.cause_of["shocks"], failed, in_position)

    def _failures(
        self, rate: float, left: Stock, cause: int, failed: int, in_position: int
    ) -> Iterator[Event]:
        """These have failed at once; then spares are tried for the positions that they left."""
        if not rate:
            return
        shelved = self._shelved(left[-1]) - (failed - in_position)
        for chance, replaced, duds in _tries(in_position, shelved, self.fleet.spare_starts):
            if left[-1] + failed + duds > self.top:
                yield Event(rate * chance, CRASH)
                continue
            chances = self._sent({_changed(left, -1, failed + duds): chance}, failed + duds)
            for after, p in _entered(chances, self.fitted, replaced).items():
                yield Event(rate * p, after, cause, failed, duds, in_position, replaced)


def _tries(wanted: int, shelved: int, starts: float) -> Iterator[tuple[float, int, int]]:
    """The chance of each number of spares that start and that do not, when tried one by one."""
    if starts == 1 or not wanted or not shelved:
        yield 1.0, min(wanted, shelved), 0
        return
    for started, chance in enumerate(binomial(shelved, wanted - 1, starts, 1 - starts).tolist()):
        yield chance, started, shelved - started
    chance = starts**wanted
    for duds in range(shelved - wanted + 1):
        yield chance, wanted, duds
        chance *= (1 - starts) * (wanted + duds) / (duds + 1)
