"""The exact methods against a plain chain that follows every machine by name.

The plain chain knows nothing of counts, pooled modes or levels: each position holds a phase for
every mode, and each machine down remembers its mode. Its equations are solved densely.
"""

import math
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import repairlab as rl
from repairlab import Erlang, Exponential, Fleet, Mixture, Mode, PhaseType
from repairlab.fleet import failure_modes
from repairlab.measures import SHARES

CYCLIC = PhaseType([0.3, 0.7], [[-3, 2], [1, -2.5]])
QUICK, SLOW = Exponential(rate=9), Erlang(phases=2, mean=0.4)
AGEING_MODES = {
    "wear": Mode(life=Erlang(phases=2, mean=1.5), repair=SLOW),
    "shock": Mode(life=Exponential(rate=0.7), repair=QUICK),
}
MEMORYLESS_MODES = AGEING_MODES | {"wear": Mode(life=Exponential(rate=0.4), repair=SLOW)}
WARM = Exponential(rate=0.6)
FLEETS = {
    "birth-death": Fleet(working=3, spares=3, repairers=2, life=WARM, repair=QUICK, standby=WARM),
    "one repairer": Fleet(working=3, spares=3, life=WARM, repair=SLOW, standby=QUICK),
    "exponential modes": Fleet(working=2, spares=2, modes=MEMORYLESS_MODES, standby=WARM),
    "two on modes": Fleet(working=2, spares=2, repairers=2, modes=MEMORYLESS_MODES),
    "ageing modes": Fleet(working=2, spares=3, modes=AGEING_MODES, standby=WARM),
    "ageing modes, two": Fleet(working=1, spares=3, repairers=2, modes=AGEING_MODES),
    "cyclic": Fleet(working=3, spares=2, repairers=2, life=CYCLIC, repair=CYCLIC.scaled(0.2)),
    "mixed life": Fleet(working=2, spares=1, life=Mixture([SLOW, WARM], [1, 2]), repair=QUICK),
    "no spares": Fleet(working=3, repairers=2, life=CYCLIC, repair=QUICK),
    "one each": Fleet(working=2, repairers=3, modes=AGEING_MODES),
    "one each, spares": Fleet(working=2, spares=1, repairers=3, life=WARM, repair=SLOW),
    "no repairer": Fleet(working=2, spares=2, repairers=0, life=SLOW, standby=WARM),
    "nothing": Fleet(working=3, repairers=0, modes=AGEING_MODES),
}
TIMES = [0, 0.05, 0.7, 4]


def matrix_form(duration):
    if isinstance(duration, PhaseType):
        return duration.initial, duration.generator
    if isinstance(duration, Mixture):
        starts, generators = zip(*map(matrix_form, duration.parts), strict=True)
        starts = [weight * start for weight, start in zip(duration.weights, starts, strict=True)]
        return np.concatenate(starts), block_diag(*generators)
    size = getattr(duration, "phases", 1)
    return np.eye(size)[0], (np.eye(size, k=1) - np.eye(size)) * size / duration.mean


def draws(*choices):
    """Every combination of independent choices, each a list of (outcome, chance)."""
    for picks in product(*choices):
        if chance := math.prod(p for _, p in picks):
            yield tuple(outcome for outcome, _ in picks), chance


class Plain:
    """A state is (positions, in repair, waiting)."""

    def __init__(self, fleet, down=0):
        self.fleet = fleet
        self.lives = [matrix_form(mode.life) for mode in failure_modes(fleet).values()]
        self.repairs = [matrix_form(mode.repair) for mode in failure_modes(fleet).values()]
        self.mix = list(enumerate(self.chance_of_each_mode()))
        start = defaultdict(float)
        for waiting, chance in draws(*[self.mix] * down):
            for state, p in self.filled((), (), waiting):
                start[state] += chance * p
        states, rates = list(start), defaultdict(float)
        index = {state: i for i, state in enumerate(states)}
        for i, state in enumerate(states):
            for after, rate in self.events(*state):
                for target, p in self.filled(*after) if rate > 1e-12 else ():
                    if target not in index:
                        index[target] = len(states)
                        states.append(target)
                    rates[i, index[target]] += rate * p
        self.generator = np.zeros((len(states), len(states)))
        for (i, j), rate in rates.items():
            self.generator[i, j] += rate
            self.generator[i, i] -= rate
        self.start = np.array([start.get(state, 0) for state in states])
        self.down = np.array([len(busy) + len(waiting) for _, busy, waiting in states])

    def chance_of_each_mode(self):
        if len(self.lives) == 1:
            return [1.0]
        (a, s), (b, t) = self.lives
        both = np.kron(s, np.eye(len(t))) + np.kron(np.eye(len(s)), t)
        first = np.kron(a, b) @ np.linalg.solve(both, np.kron(s.sum(axis=1), np.ones(len(t))))
        return [first, 1 - first]

    def filled(self, positions, busy, waiting):
        fleet = self.fleet
        empty = min(fleet.working, fleet.machines - len(busy) - len(waiting)) - len(positions)
        new = list(draws(*(list(enumerate(start)) for start, _ in self.lives)))
        free = fleet.repairers - len(busy)
        begun = [[((m, i), p) for i, p in enumerate(self.repairs[m][0])] for m in waiting[:free]]
        for (added, p), (jobs, q) in product(draws(*[new] * empty), draws(*begun)):
            yield (positions + added, busy + jobs, waiting[free:]), p * q

    def events(self, positions, busy, waiting):
        for k, phases in enumerate(positions):
            for m, i in enumerate(phases):
                row = self.lives[m][1][i]
                yield (positions[:k] + positions[k + 1 :], busy, (*waiting, m)), -row.sum()
                for j, rate in enumerate(row):
                    moved = (*phases[:m], j, *phases[m + 1 :])
                    yield ((*positions[:k], moved, *positions[k + 1 :]), busy, waiting), rate
        for k, (m, i) in enumerate(busy):
            row = self.repairs[m][1][i]
            yield (positions, busy[:k] + busy[k + 1 :], waiting), -row.sum()
            for j, rate in enumerate(row):
                yield (positions, (*busy[:k], (m, j), *busy[k + 1 :]), waiting), rate
        shelved = self.fleet.spares - len(busy) - len(waiting)
        for m, share in self.mix if self.fleet.standby else ():
            yield (positions, busy, (*waiting, m)), shelved * share * self.fleet.standby.rate

    def shares(self, chances):
        fleet = self.fleet
        return [
            chances @ np.minimum(fleet.machines - self.down, fleet.working) / fleet.working,
            chances @ (self.down <= fleet.spares),
            chances @ np.minimum(self.down, fleet.repairers) / max(fleet.repairers, 1),
        ]


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("from_new", [True, False])
@pytest.mark.parametrize("name", FLEETS)
def test_time_to_crash(name, from_new):
    fleet = FLEETS[name]
    down = 0 if from_new else fleet.spares
    plain, answer = Plain(fleet, down), rl.exact.time_to_crash(fleet, down=down)
    alive = plain.down <= fleet.spares
    start, generator = plain.start[alive], plain.generator[alive][:, alive]
    spent = np.linalg.solve(-generator.T, start)
    square = 2 * np.linalg.solve(-generator.T, spent).sum()
    assert answer.mean == close(spent.sum())
    assert answer.std == close(math.sqrt(square - spent.sum() ** 2))
    states = np.array([start @ expm(t * generator) for t in TIMES])
    assert answer.sf(TIMES) == close(states.sum(axis=1))
    assert answer.cdf(TIMES) == close(1 - states.sum(axis=1))
    assert answer.pdf(TIMES) == close(states @ -generator.sum(axis=1))


@pytest.mark.parametrize("name", [name for name in FLEETS if FLEETS[name].repairers])
def test_long_run(name):
    fleet = FLEETS[name]
    plain, answer = Plain(fleet), rl.exact.long_run(fleet)
    balance = np.vstack([plain.generator.T[1:], np.ones(plain.down.size)])
    chances = np.linalg.solve(balance, np.eye(plain.down.size)[-1])
    repairs = chances @ (plain.generator * (plain.down < plain.down[:, None])).sum(axis=1)
    assert answer.probabilities == close(np.bincount(plain.down, chances))
    assert [getattr(answer, share) for share in SHARES] == close(plain.shares(chances))
    assert answer.throughput == close(repairs)
    assert answer.mean_downtime == close(chances @ plain.down / repairs)
    assert answer.mean_wait == close(chances @ (plain.down - fleet.repairers).clip(0) / repairs)


@pytest.mark.slow
@pytest.mark.parametrize("sound", [None, 1, 0])
@pytest.mark.parametrize("name", FLEETS)
def test_over_time(name, sound):
    fleet = FLEETS[name]
    down = 0 if sound is None else fleet.machines - sound
    plain, table = Plain(fleet, down), rl.exact.over_time(fleet, TIMES[::-1], down=down)
    expected = [plain.shares(plain.start @ expm(t * plain.generator)) for t in TIMES[::-1]]
    assert table.to_numpy() == close(np.array(expected))
    assert (table.index.name, list(table.index)) == ("time", TIMES[::-1])
    assert tuple(table.columns) == SHARES
