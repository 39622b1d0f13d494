"""Workshop rules and sites against a plain chain, which plays the manual one machine at a time.

It knows nothing of counts, levels or pooled modes: each machine holds a stage for every mode, and
each job its cause. Durations are Erlang. Its equations are solved densely, or by mpmath.
"""

import math
import pickle
from collections import defaultdict
from itertools import product

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm

import repairlab as rl
from repairlab import Erlang, Exponential, Fleet, Mode, Shifts, Shocks, Site
from repairlab.exact import levels, sweeps, workshop
from repairlab.exact.workshop_chain import WorkshopChain
from repairlab.fleet import failure_modes
from repairlab.measures import MEASURES, NAMED_MEASURES, SHARES
from repairlab.site import crew_size, members


def lasting(mean, phases=1):
    return Erlang(phases=phases, mean=mean)


BASE = Fleet(working=2, spares=2, life=lasting(1), repair=lasting(0.3))
ONE = BASE.replace(working=1, spares=1, life=lasting(2), repair=lasting(0.5))
SHOCKS, DAY = Shocks(rate=0.5, chance=0.4), Shifts(period=2, on=[(0.2, 0.7), (1, 1.8)])
FOUR = {"transit": lasting(0.2), "swap": lasting(0.1), "spare_starts": 0.8, "shocks": SHOCKS}
MODES = {
    "a": Mode(life=lasting(2), repair=lasting(0.6)),
    "b": Mode(life=lasting(1), repair=lasting(0.1)),
}
WEARING = MODES | {"a": Mode(life=lasting(2, 2), repair=lasting(0.6))}
PAIR = {"x": BASE.replace(spares=1), "y": ONE}
RICH = {"x": ONE.replace(shocks=SHOCKS, transit=lasting(0.4)), "y": ONE.replace(modes=MODES)}
STAGED = {"x": ONE.replace(spares=0), "y": BASE.replace(spares=1, repair=lasting(0.4, 2))}
MODELS = {
    "textbook": BASE.replace(standby=lasting(3), repairers=2),
    "embedded": BASE.replace(spares=1, modes=MODES, standby=lasting(3)),
    "phases": BASE.replace(spares=1, modes=WEARING),
    "transit": BASE.replace(transit=lasting(0.5, 2), standby=lasting(3), repairers=2),
    "swap": BASE.replace(swap=lasting(0.2, 2), life=lasting(1, 2)),
    "swap, no spares": BASE.replace(spares=0, swap=lasting(0.2), transit=lasting(0.3)),
    "never starts": BASE.replace(spare_starts=0),
    "all four": BASE.replace(**FOUR, repairers=2),
    "hot": BASE.replace(**FOUR, standby="hot", spares=1),
    "hot wear": BASE.replace(standby="hot", life=lasting(1, 2), spares=1),
    "hot wear, shocks": BASE.replace(standby="hot", life=lasting(1, 2), spares=1, shocks=SHOCKS),
    "own shock repair": BASE.replace(
        spares=1, spare_starts=0.7, shocks=Shocks(rate=1, chance=1, repair=lasting(0.9, 2))
    ),
    "modes, shocks": ONE.replace(modes=WEARING, shocks=SHOCKS),
    "shifts": BASE.replace(shifts=DAY, shocks=SHOCKS, transit=lasting(0.2), spares=1),
    "shifts, modes": ONE.replace(shifts=DAY, modes=MODES),
    "own crews": Site(RICH),
    "own crews, shifts": Site(PAIR, shifts=DAY),
    "ample crew": Site(PAIR, repairers=6),
    "fcfs": Site(RICH, repairers=1),
    "product form": Site(PAIR | {"y": ONE.replace(repair=lasting(0.3))}, repairers=2),
    "priority": Site(RICH, repairers=1, priority=["y", "x"]),
    "preempt": Site(STAGED, repairers=2, priority=["x", "y"], preempt=True),
    "preempt, shifts": Site(PAIR, repairers=1, priority=["y", "x"], preempt=True, shifts=DAY),
}


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-14)


def stages(duration):
    return duration.phases, duration.phases / duration.mean


class Plain:
    """A state is each fleet's machines outside the workshop, and the jobs in order of service.

    A machine is its place and its stages. A job is its fleet, cause, mode of repair and stage.
    """

    def __init__(self, model, *, crashes=False):
        self.model, self.fleets = model, list(members(model).values())
        self.modes = [failure_modes(fleet) for fleet in self.fleets]
        self.shared = isinstance(model, Site) and model.repairers is not None
        order = self.shared and model.priority
        self.rank = [order.index(name) if order else 0 for name in members(model)]
        first = [
            [self.new(f, "work")] * fleet.working + [self.new(f, "shelf")] * fleet.spares
            for f, fleet in enumerate(self.fleets)
        ]
        self.states, self.moves = [(tuple(tuple(sorted(x)) for x in first), ())], []
        numbers = {self.states[0]: 0}
        for i, state in enumerate(self.states):
            for rate, f, machines, jobs, counts in self.events(state):
                after = ((*state[0][:f], tuple(sorted(machines)), *state[0][f + 1 :]), tuple(jobs))
                if rate and not (crashes and self.short(after)) and after not in numbers:
                    numbers[after] = len(self.states)
                    self.states.append(after)
                if rate:
                    self.moves.append((i, numbers.get(after), rate, f, counts))

    def new(self, f, place):
        return place, (0,) * len(self.modes[f])

    def down(self, state, f):
        return self.fleets[f].machines - sum(place != "transit" for place, _ in state[0][f])

    def short(self, state):
        return any(self.down(state, f) > x.spares for f, x in enumerate(self.fleets))

    def in_hand(self, jobs):
        """Where in the list the jobs are that a repairer has."""
        rivals = [
            [x for x in jobs[:i] if self.shared or x[0] == job[0]] for i, job in enumerate(jobs)
        ]
        return [i for i, job in enumerate(jobs) if len(rivals[i]) < self.fleets[job[0]].repairers]

    def usual(self, f):
        """The chance that each mode strikes a new machine first; at most one has stages."""
        lives = {name: stages(mode.life) for name, mode in self.modes[f].items()}
        total = sum(rate for _, rate in lives.values())
        name, *other = lives
        chance = (lives[name][1] / total) ** lives[name][0]
        return {name: chance} | dict.fromkeys(other, 1 - chance)

    def repair(self, f, kind):
        return self.fleets[f].shocks.repair if kind == "shock" else self.modes[f][kind].repair

    def fail(self, rate, f, machines, jobs, causes, vacant, counts=()):
        """Queue each of the failed, then try spares for the vacant positions."""
        fleet, spare = self.fleets[f], next((x for x in machines if x[0] == "shelf"), None)
        if causes:
            cause, *others = causes
            own = cause in self.modes[f] or (cause == "shock" and fleet.shocks.repair)
            fixed = 0 if self.shared and self.model.preempt else len(self.in_hand(jobs))
            at = len(jobs)
            while at > fixed and self.rank[jobs[at - 1][0]] > self.rank[f]:
                at -= 1
            for kind, chance in ({cause: 1} if own else self.usual(f)).items():
                after = [*jobs[:at], (f, cause, kind, 0), *jobs[at:]]
                more = (*counts, cause, *["at once"] * (at in self.in_hand(after)))
                yield from self.fail(rate * chance, f, machines, after, others, vacant, more)
        elif vacant and spare:
            rest = list(machines)
            rest.remove(spare)
            fitted = [*rest, ("swap", (0,)) if fleet.swap else ("work", spare[1])]
            starts = fleet.spare_starts
            yield from self.fail(rate * starts, f, fitted, jobs, [], vacant - 1, (*counts, "met"))
            yield from self.fail(
                rate * (1 - starts), f, rest, jobs, ["failed start"], vacant, counts
            )
        else:
            yield rate, f, machines, jobs, (*counts, *["unmet"] * vacant)

    def back(self, f, machines):
        fleet = self.fleets[f]
        if sum(place in ("work", "swap") for place, _ in machines) == fleet.working:
            return [*machines, self.new(f, "shelf")]
        return [*machines, ("swap", (0,)) if fleet.swap else self.new(f, "work")]

    def events(self, state):
        jobs = list(state[1])
        for f, (fleet, machines) in enumerate(zip(self.fleets, state[0], strict=True)):
            runs = ("work", "shelf") if fleet.standby == "hot" else ("work",)
            for i, (place, ages) in enumerate(machines):
                rest = [*machines[:i], *machines[i + 1 :]]
                if place in runs:
                    for m, (name, mode) in enumerate(self.modes[f].items()):
                        last, rate = stages(mode.life)
                        if ages[m] + 1 < last:
                            older = (*ages[:m], ages[m] + 1, *ages[m + 1 :])
                            yield rate, f, [*rest, (place, older)], jobs, ()
                        else:
                            yield from self.fail(rate, f, rest, jobs, [name], int(place == "work"))
                elif place != "shelf":
                    last, rate = stages(getattr(fleet, place))
                    ended = [*rest, self.new(f, "work")] if place == "swap" else self.back(f, rest)
                    after = [*rest, (place, (ages[0] + 1,))] if ages[0] + 1 < last else ended
                    yield rate, f, after, jobs, ()
                elif fleet.standby:
                    yield from self.fail(1 / fleet.standby.mean, f, rest, jobs, ["standby"], 0)
            exposed, safe = ([x for x in machines if (x[0] in runs) == y] for y in (True, False))
            for hits in product([False, True], repeat=len(exposed)) if fleet.shocks else ():
                chance = fleet.shocks.chance
                rate = fleet.shocks.rate * math.prod(chance if x else 1 - chance for x in hits)
                rest = safe + [x for x, hit in zip(exposed, hits, strict=True) if not hit]
                vacant = sum(hit and x[0] == "work" for x, hit in zip(exposed, hits, strict=True))
                yield from self.fail(rate * any(hits), f, rest, jobs, ["shock"] * sum(hits), vacant)
        for i in self.in_hand(jobs):
            f, cause, kind, stage = jobs[i]
            (last, rate), machines = stages(self.repair(f, kind)), state[0][f]
            going_on = [(f, cause, kind, stage + 1)] * (stage + 1 < last)
            if not going_on:
                away = self.fleets[f].transit
                machines = [*machines, ("transit", (0,))] if away else self.back(f, machines)
            yield rate, f, machines, jobs[:i] + going_on + jobs[i + 1 :], ("crew",)

    def generator(self, *, on=True, zeros=np.zeros):
        q = zeros((len(self.states),) * 2)
        for i, j, rate, _, counts in self.moves:
            if on or "crew" not in counts:
                q[i, i] -= rate
                if j is not None:
                    q[i, j] += rate
        return q

    def passage(self, end):
        """From time 0 to the end: the transition matrix, and the time off duty and on."""
        size, shifts = len(self.states), self.fleets[0].shifts
        edges = [2 * k + x for k in range(9) for x in np.ravel(DAY.on)] if shifts else [0]
        edges = [0, *(x for x in edges if x < end), end]
        moved, spent = np.eye(size), np.zeros((2, size, size))
        for i, length in enumerate(np.diff(edges)):
            both = np.block(
                [[self.generator(on=i % 2), np.eye(size)], [np.zeros((size, 2 * size))]]
            )
            step = expm(both * length)[:size]
            spent[i % 2] += moved @ step[:, size:]
            moved = moved @ step[:, :size]
        return moved, spent

    def shares(self, numbers):
        """In each state: the share of these fleets' positions filled, whether all are, the busy."""
        positions = sum(self.fleets[f].working for f in numbers)
        filled = np.array(
            [sum(x[0] == "work" for f in numbers for x in s[0][f]) for s in self.states]
        )
        busy = [sum(s[1][i][0] in numbers for i in self.in_hand(s[1])) for s in self.states]
        return filled / positions, filled == positions, np.array(busy)

    def long_run(self, numbers, crew):
        """Every measure over these fleets, and by cause the failures and those at the workshop."""
        moved, spent = self.passage(2)
        balance = np.vstack([(moved - np.eye(len(moved))).T[1:], np.ones(len(moved))])
        off, on = np.linalg.solve(balance, np.eye(len(moved))[-1]) @ spent / 2
        chances, (filled, whole, busy) = off + on, self.shares(numbers)
        down = np.array([[self.down(state, f) for f in numbers] for state in self.states])
        short = (down > [self.fleets[f].spares for f in numbers]).any(axis=1)
        flows, held = defaultdict(float), defaultdict(float)
        for i, j, rate, f, counts in self.moves:
            flows["short"] += chances[i] * rate * (short[j] and not short[i])
            for name in counts if f in numbers else ():
                flows[name] += (on if name == "at once" else chances)[i] * rate
        for chance, (_, jobs) in zip(chances, self.states, strict=True):
            for f, cause, *_ in jobs:
                held[cause] += chance * (f in numbers)
        throughput, waiting = sum(flows[x] for x in held), sum(held.values()) - on @ busy
        mean_down = chances @ down.sum(axis=1)
        measures = [chances @ filled, chances @ whole, on @ busy / on.sum() / crew, mean_down]
        measures += [waiting, mean_down / throughput, waiting / throughput, throughput]
        measures += [flows["met"] / (flows["met"] + flows["unmet"]), flows["at once"] / throughput]
        measures += [flows["short"], chances @ short / flows["short"]]
        named = dict(zip((*MEASURES, *NAMED_MEASURES), measures, strict=True))
        return named, np.bincount(down.sum(axis=1), chances), flows, held


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_long_run(name):
    model = MODELS[name]
    plain, answer = Plain(model), pickle.loads(pickle.dumps(rl.exact.long_run(model)))
    parts = [([f], run) for f, run in enumerate(answer.fleets.values())]
    for numbers, run in [(range(len(plain.fleets)), answer), *parts]:
        expected, chances, flows, held = plain.long_run(numbers, crew_size(run.fleet))
        if "hot wear" in name:  # it would take the order of the spares
            del expected["fill_rate"]
        assert {key: getattr(run, key) for key in expected} == close(expected)
        assert run.probabilities == close(chances)
        for share, rest in run._more["shortfalls"].items():
            assert rest == close(1 - expected[share])
        if not run.fleets:
            away = run.fleet.transit.mean if run.fleet.transit else 0
            rows = np.array([[flows[x], held[x] + away * flows[x]] for x in run.by_mode.index])
            assert run.by_mode.to_numpy() == close(rows)
    assert list(answer.by_mode.sum()) == close([answer.throughput, answer.mean_down])
    assert answer.by_mode.index.names == (["fleet", "mode"] if parts else ["mode"])


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_time_to_crash(name):
    plain, answer = Plain(MODELS[name], crashes=True), rl.exact.time_to_crash(MODELS[name])
    moved, spent = plain.passage(2)
    assert answer.mean == close(np.linalg.solve(np.eye(len(moved)) - moved, spent.sum((0, 2)))[0])
    assert answer.has_distribution
    assert answer.fleet is MODELS[name]
    for time in (0.5, 4.9):
        alive = plain.passage(time)[0][0]
        assert pickle.loads(pickle.dumps(answer)).sf(time) == close(alive.sum())
        assert answer.pdf(time) == close(-(alive @ plain.generator()).sum())
    times = np.linspace(0, 30 * answer.mean, 6_001)
    square = np.trapezoid(2 * times * answer.sf(times), times)
    assert answer.std**2 + answer.mean**2 == pytest.approx(square, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_over_time_and_the_mean_over_an_interval(name):
    model = MODELS[name]
    plain, answer = Plain(model), rl.exact.over_time(model, [2.5, 0.9])
    filled, whole, busy = plain.shares(range(len(plain.fleets)))
    for time, row in answer.iterrows():
        moved, spent = plain.passage(time)
        on = time == 2.5 or "shifts" not in name
        expected = moved[0] @ np.column_stack([filled, whole, on * busy / crew_size(model)])
        assert list(row[list(SHARES)]) == close(list(expected))
    if "shifts" not in name:
        mean = rl.exact.interval_availability(model, 0.9).mean
        assert mean == close(spent[1, 0] @ whole / 0.9)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("crashes", [True, False])
def test_the_count_of_states_is_close_and_never_too_low(name, crashes):
    chain = WorkshopChain(MODELS[name], crashes=crashes)
    assert len(chain.build().states) <= chain.size <= 3 * len(chain.build().states)


def rare(scale):
    fleet = ONE.replace(spares=3, life=lasting(scale))
    shocks = Shocks(rate=1 / scale, chance=1 / scale)
    return {
        "transit": fleet.replace(transit=lasting(2)),
        "swap": fleet.replace(swap=lasting(0.1), working=2, spares=2),
        "starts": fleet.replace(spare_starts=1 - 2.0**-40, spares=2),
        "shocks": fleet.replace(shocks=shocks, working=2, spares=2),
        "site": Site(
            {"x": fleet.replace(spares=2), "y": ONE.replace(life=lasting(scale**2))}, repairers=1
        ),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", rare(2))
@pytest.mark.parametrize("scale", [1e11, 1e40])
def test_rare_crashes_keep_their_digits(name, scale):
    model = rare(scale)[name]
    crash, run = rl.exact.time_to_crash(model), rl.exact.long_run(model)
    with mpmath.workdps(400):
        q = Plain(model, crashes=True).generator(zeros=lambda shape: mpmath.zeros(*shape))
        means = mpmath.lu_solve(-q, mpmath.ones(q.rows, 1))
        std = mpmath.sqrt(2 * mpmath.lu_solve(-q, means)[0] - means[0] ** 2)
        plain = Plain(model)
        q = plain.generator(zeros=lambda shape: mpmath.zeros(*shape)).T
        q[0, :] = mpmath.ones(1, q.cols)
        chances = mpmath.lu_solve(q, mpmath.eye(q.rows)[:, 0])
        whole = plain.shares(range(len(plain.fleets)))[1]
        lost = sum(chance for chance, up in zip(chances, whole, strict=True) if not up)
    assert crash.mean > 1e30
    got = [crash.mean, crash.std, run._more["shortfalls"]["system_availability"]]
    assert got == pytest.approx([float(x) for x in (means[0], std, lost)], rel=1e-10, abs=0)
    assert crash.cdf(1e6) == pytest.approx(1e6 / crash.mean, rel=1e-4, abs=0)


@pytest.mark.parametrize("scale", [1e3, 1e20])
def test_rare_crashes_with_shifts_keep_their_digits(scale):
    fleet = ONE.replace(spares=2, life=lasting(scale), shifts=Shifts(period=3, on=[(0, 1)]))
    plain, crash = Plain(fleet, crashes=True), rl.exact.time_to_crash(fleet)
    with mpmath.workdps(120):
        on, off = (plain.generator(on=x, zeros=lambda shape: mpmath.zeros(*shape)) for x in (1, 0))
        day, night, one = mpmath.expm(on), mpmath.expm(2 * off), mpmath.eye(3)
        spent = (day - one) / 1 * on**-1 + day * (night - one) * off**-1
        mean = sum(((one - day * night) ** -1 * spent)[0, :])
        crashed = 1 - sum(((day * night) ** 1_000)[0, :])
    expected = pytest.approx([float(mean), float(crashed)], rel=1e-10, abs=0)
    assert [crash.mean, crash.cdf(3_000)] == expected
    assert crash.sf([crash.mean, 1e308]) == pytest.approx([math.exp(-1), 0], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["all four", "own shock repair", "priority", "preempt"])
@pytest.mark.parametrize("crashes", [True, False])
@pytest.mark.parametrize("life", [1e-2, 1, 1e9])
def test_sweeps_agree_with_elimination(name, crashes, life):
    chain, _, down = WorkshopChain(MODELS[name].scaled(life=life), crashes=crashes).build()
    widths = np.bincount(down)
    source = levels.ByLevel.of(chain.start, widths) if crashes else None
    swept = sweeps.CheckedAggregation(chain.rates, widths, np.ones(down.size)).solve(source)
    folded = levels.Elimination(chain.rates, widths).solve(source)
    assert swept.shares() == pytest.approx(folded.shares(), rel=1e-8, abs=1e-25)
    assert not crashes or swept.logs == close(folded.logs)


def test_a_lead_time_needs_no_repairer():
    rules = {"swap": lasting(0.1), "spare_starts": 0.8, "shocks": SHOCKS}
    bought = BASE.replace(repair=rl.Constant(0), transit=lasting(0.7, 2), **rules)
    mended = BASE.replace(repair=bought.transit, repairers=4, **rules)
    a, b = rl.exact.long_run(bought), rl.exact.long_run(mended)
    assert a.utilization == a.mean_wait == 0
    assert a.probabilities == close(b.probabilities)
    assert a.by_mode.to_numpy() == close(b.by_mode.to_numpy())
    a, b = (rl.exact.time_to_crash(fleet, down=1) for fleet in (bought, mended))
    assert [a.mean, a.std] == close([b.mean, b.std])


def test_the_workshop_chain_starts_as_the_textbook_chain_does():
    fleet = BASE.replace(modes=WEARING, standby=lasting(2), spares=3)
    general = workshop.time_to_crash(fleet, [rl.site.Start(down=2)])
    assert general.mean == close(rl.exact.time_to_crash(fleet, down=2).mean)


def test_an_old_machine_starts_in_a_later_phase():
    fleet = Fleet(working=1, spares=1, life=lasting(2, 2), repair=Exponential(rate=3))
    # At age 3 the two phases have the odds 1 : 3. Only the first life is shortened.
    old, new = rl.exact.time_to_crash(fleet, ages=[3]), rl.exact.time_to_crash(fleet)
    assert (old.mean, old.ages) == (close(new.mean - 3 / 4), [3])


@pytest.mark.parametrize("age", [1e-3, 0.05, 300])
def test_an_old_machine_keeps_the_digits_of_its_unlikeliest_phase(age):
    fleet = Fleet(working=1, spares=1, repairers=0, life=lasting(30, 30))
    odds = [mpmath.mpf(age) ** k / mpmath.factorial(k) for k in range(30)]
    rest = [mpmath.gammainc(60 - k, 0, 0.01, regularized=True) for k in range(30)]
    expected = pytest.approx(float(mpmath.fdot(odds, rest) / sum(odds)), rel=1e-10, abs=0)
    assert rl.exact.time_to_crash(fleet, ages=[age]).cdf(0.01) == expected
