"""Relative accuracy at the extremes, against textbook formulas in hundreds of digits."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import repairlab as rl
from repairlab import Erlang, Exponential, Fleet, Mode, PhaseType


@pytest.fixture(autouse=True, scope="module")
def many_digits():
    with mp.workdps(400):
        yield


def close(expected, rel=1e-8):
    return pytest.approx(np.array(expected, dtype=float), rel=rel, abs=1e-305)


def exponential(working, spares, repairers, life, repair, shelf=0):
    return Fleet(
        working=working,
        spares=spares,
        repairers=repairers,
        life=Exponential(rate=life),
        repair=Exponential(rate=repair),
        standby=Exponential(rate=shelf) if shelf else None,
    )


def rising(fleet, k):
    shelf = mp.mpf(fleet.standby.rate if fleet.standby else 0) * max(fleet.spares - k, 0)
    return mp.mpf(fleet.life.rate) * min(fleet.working, fleet.machines - k) + shelf


def falling(fleet, k):
    return mp.mpf(fleet.repair.rate) * min(k, fleet.repairers)


def generator(fleet):
    matrix = mp.zeros(fleet.spares + 1)
    for k in range(fleet.spares + 1):
        matrix[k, k] = -rising(fleet, k) - falling(fleet, k)
        if k:
            matrix[k - 1, k], matrix[k, k - 1] = rising(fleet, k - 1), falling(fleet, k)
    return matrix


def moments(matrix, down):
    first = mp.lu_solve(-matrix, mp.ones(matrix.rows, 1))
    return first[down], mp.sqrt(2 * mp.lu_solve(-matrix, first)[down] - first[down] ** 2)


def stationary(fleet):
    weights = [mp.mpf(1)]
    for k in range(fleet.machines):
        weights.append(weights[-1] * rising(fleet, k) / falling(fleet, k + 1))
    return np.array(weights) / sum(weights)


rates = st.floats(-6, 6).map(lambda power: 10**power)
fleets = st.builds(
    exponential,
    working=st.integers(1, 20),
    spares=st.integers(0, 8),
    repairers=st.integers(1, 5),
    life=rates,
    repair=rates,
    shelf=st.just(0) | rates,
)


@settings(max_examples=40, derandomize=True, database=None, deadline=None)
@given(fleets, st.data())
def test_exponential_fleets_agree_with_mpmath(fleet, data):
    down = data.draw(st.integers(0, fleet.spares))
    crash, run = rl.exact.time_to_crash(fleet, down=down), rl.exact.long_run(fleet)
    assert [crash.mean, crash.std] == close(moments(generator(fleet), down))
    chances, counts = stationary(fleet), np.arange(fleet.machines + 1)
    assert run.probabilities == close(chances)
    assert run.mean_waiting == close(chances @ (counts - fleet.repairers).clip(0))
    running = (fleet.machines - counts).clip(max=fleet.working)
    assert run.availability == close(chances @ running / fleet.working)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fleet", "down"),
    [
        (exponential(5, 2, 1, 1, 8), 0),
        (exponential(7, 12, 2, 1, 80), 0),
        (exponential(7, 12, 2, 1, 80, 0.5), 12),
        (exponential(2, 10, 1, 0.5, 1e30), 0),
        (exponential(3, 10, 1, 1, 1e-9, 1e-3), 4),
    ],
    ids=["laundry", "mean 1e15", "from the brink", "mean 1e300", "overloaded"],
)
def test_both_tails_of_the_time_to_crash(fleet, down):
    matrix, crash = generator(fleet), rl.exact.time_to_crash(fleet, down=down)
    assert [crash.mean, crash.std] == close(moments(matrix, down))
    size = matrix.rows
    balance = [mp.sqrt(chance) for chance in stationary(fleet)[:size]]
    symmetric = mp.diag(balance) * matrix * mp.diag([1 / x for x in balance])
    with mp.workdps(700):
        values, vectors = mp.eigsy(symmetric)
        weights = [vectors[down, i] * mp.fdot(vectors[:, i], balance) for i in range(size)]
        times = [1e-9, 1e-3, 1, 1e6, 1e15, 1e200, *(crash.mean * np.array([0.01, 1, 30, 600]))]
        terms = [[w * mp.exp(x * t) for w, x in zip(weights, values, strict=True)] for t in times]
        sf = np.array([mp.fsum(row) / balance[down] for row in terms])
        pdf = [-mp.fdot(row, values) / balance[down] for row in terms]
    assert crash.sf(times) == close(sf)
    assert crash.cdf(times) == close(1 - sf)
    assert crash.pdf(times) == close(pdf)


def test_a_long_chain_keeps_both_tails():
    """Without repairs the time to crash is Erlang; 501 states are followed step by step."""
    crash = rl.exact.time_to_crash(exponential(2, 499, 0, 0.5, 1))
    times = [1, 100, 400, 500, 700, 1500, 1e15]
    assert crash.cdf(times) == close([mp.gammainc(500, 0, t, regularized=True) for t in times])
    assert crash.sf(times) == close([mp.gammainc(500, t, regularized=True) for t in times])


TRANSFORMS = {
    "constant": (rl.Constant(0.5), lambda u: mp.exp(-u / 2)),
    "empirical": (rl.Empirical([0, 1, 1, 4]), lambda u: (1 + 2 * mp.exp(-u) + mp.exp(-4 * u)) / 4),
    "uniform": (rl.Uniform(1, 3), lambda u: (mp.exp(-u) - mp.exp(-3 * u)) / (2 * u)),
    "singular at 0": (rl.Gamma(shape=0.125, scale=2), lambda u: (1 + 2 * u) ** -0.125),
    "singular at 1": (stats.gamma(0.25, loc=1), lambda u: mp.exp(-u) * (1 + u) ** -0.25),
    "singular ends": (stats.beta(0.25, 0.5), lambda u: mp.hyp1f1(0.25, 0.75, -u)),
    "narrow": (rl.Gamma(shape=2**20, mean=1), lambda u: (1 + u / 2**20) ** -(2**20)),
    "heavy": (stats.pareto(1.0625), lambda u: 1.0625 * mp.expint(2.0625, u)),
    "no mean": (stats.levy(), lambda u: mp.exp(-mp.sqrt(2 * u))),
    "discrete": (stats.geom(0.25), lambda u: 1 / (4 * mp.exp(u) - 3)),
    "new style": (stats.Uniform(a=0, b=1), lambda u: -mp.expm1(-u) / u),
    "phase-type": (
        PhaseType([1, 0], [[-1024, 1], [0, -0.125]]),
        lambda u: (1023 + 1 / (1 + 8 * u)) / (1024 + u),
    ),
    "mixture": (
        rl.Mixture([rl.Constant(1), Erlang(phases=2, mean=2)], [3, 1]),
        lambda u: (3 * mp.exp(-u) + (1 + u) ** -2) / 4,
    ),
}


def of_generator(fleet, values):
    """f(Q) from f at Q's diagonal, for the chain that only rises, by divided differences."""
    up = [rising(fleet, k) for k in range(len(values))]
    matrix = mp.diag(values)
    for gap in range(1, len(up)):
        for i, j in zip(range(len(up)), range(gap, len(up)), strict=False):
            matrix[i, j] = (up[i] * matrix[i + 1, j] - up[j - 1] * matrix[i, j - 1]) / (
                up[i] - up[j]
            )
    return matrix


@pytest.mark.slow
@pytest.mark.parametrize("life", [2.0**-30, 0.25, 32])
@pytest.mark.parametrize("name", TRANSFORMS)
def test_any_repair_time(name, life):
    repair, transform = TRANSFORMS[name]
    fleet = exponential(3, 4, 1, life, 1, life / 2).replace(repair=repair)
    up, size = [rising(fleet, k) for k in range(fleet.machines)], fleet.spares + 1

    def crash_transform(z):
        """E[exp(−zT)] from 2 down, by the equations of the first repair."""
        ends = of_generator(fleet, [transform(u + z) for u in up[:size]])
        spent = of_generator(fleet, [(1 - transform(u + z)) / (u + z) for u in up[:size]])
        system, crashes = mp.eye(size), mp.zeros(size, 1)
        system[0, 1] = -up[0] / (up[0] + z)
        for i in range(1, size):
            crashes[i] = spent[i, size - 1] * up[size - 1]
            for j in range(i, size):
                system[i, j - 1] -= ends[i, j]
        return mp.lu_solve(system, crashes)[2]

    crash = rl.exact.time_to_crash(fleet, down=2)
    with mp.workdps(150):
        z = mp.mpf("1e-20") / crash.mean
        before, after = mp.log(crash_transform(-z)), mp.log(crash_transform(z))
    assert crash.method == "embedded chain"
    assert crash.mean == close((before - after) / (2 * z))
    assert crash.std == close(mp.sqrt(before + after) / z)
    if name != "no mean":
        ends = of_generator(fleet, [*map(transform, up), 1])
        left = [mp.mpf(1)]  # how often a repair leaves k down, by the balance of k − 1
        for k in range(1, fleet.machines):
            inflow = sum(left[i] * ends[max(i, 1), k] for i in range(k))
            left.append((left[-1] - inflow) / ends[k, k])
        cycle = sum(left) * fleet.repair.expectation + left[0] / up[0]
        chances = [x / u / cycle for x, u in zip(left, up, strict=True)]
        # The mean repair is known to 16 digits only, and so is what the others leave over.
        probabilities = rl.exact.long_run(fleet).probabilities
        assert probabilities[:-1] == close(chances)
        assert probabilities[-1] == pytest.approx(float(1 - sum(chances)), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("life", [2.0**-20, 2.0**-11, 2.0**-9])
@pytest.mark.parametrize("name", ["uniform", "singular at 0"])
def test_a_thousand_machines_agree_with_takacs(name, life):
    repair, transform = TRANSFORMS[name]
    fleet = Fleet(working=1000, life=Exponential(rate=life), repair=repair)
    with mp.workdps(40):
        total = term = mp.mpf(1)
        for k in range(1, 1000):
            term *= (1 / transform(k * mp.mpf(life)) - 1) * (1000 - k) / k
            total += term
        idle = 1 / (1 + 1000 * life * repair.mean * total)
    run = rl.exact.long_run(fleet)
    assert run.system_availability == close(idle)
    assert run.availability == close((1 - idle) / (1000 * life * repair.mean))


def test_a_stiff_phase_chain():
    """One machine of two phases, and fast repairs: its generator can be written down."""
    fleet = Fleet(working=1, spares=9, life=Erlang(phases=2, mean=2), repair=Exponential(rate=1e16))
    matrix = mp.zeros(20)
    for state in range(20):
        matrix[state, state] = -1 - mp.mpf(1e16) * (state > 1)
        if state < 19:
            matrix[state, state + 1] = 1
        if state > 1:
            matrix[state, state - 2] = mp.mpf(1e16)
    crash = rl.exact.time_to_crash(fleet)
    assert crash.mean > 1e160
    assert [crash.mean, crash.std] == close(moments(matrix, 0))
    assert crash.sf(crash.mean * np.array([1, 500])) == close(np.exp([-1, -500]))
    assert crash.cdf(1e15) == close(1e15 / crash.mean)


@pytest.mark.parametrize(
    ("life", "mean", "std"),
    [
        (rl.Constant(3), 3, 0),
        (rl.Uniform(0, 5), 1, math.sqrt(2 / 3)),
        (rl.Weibull(shape=0.5, scale=16), 2, math.sqrt(20)),
        (stats.pareto(0.75), 1.5, math.sqrt(0.75)),
        (stats.pareto(0.5), 2, math.inf),
        (stats.pareto(0.25), math.inf, math.inf),
        (stats.geom(0.5), 16 / 15, 4 / 15),
        (rl.Empirical([1, 2]), 17 / 16, math.sqrt(15) / 16),
    ],
)
def test_first_failure_of_four(life, mean, std):
    fleet = Fleet(working=4, repairers=0, life=life)
    crash = rl.exact.time_to_crash(fleet)
    assert [crash.mean, crash.std] == close([mean, std])
    assert crash.sf(1.5) == close(fleet.life.sf(1.5) ** 4)


def test_first_failure_of_a_million_with_two_modes():
    lives = {"A": rl.Weibull(shape=2, scale=1 / 3), "B": rl.Weibull(shape=2, scale=1 / 4)}
    modes = {name: Mode(life=life, repair=life) for name, life in lives.items()}
    crash = rl.exact.time_to_crash(Fleet(working=10**6, modes=modes))
    twin, times = stats.weibull_min(2, scale=1 / 5000), [0, 1e-100, 1e-4, 5e-3]
    assert (crash.cdf(1e308), crash.pdf(1e308)) == (1, 0)
    assert [crash.mean, crash.std] == close([twin.mean(), twin.std()])
    for curve in ("cdf", "sf", "pdf"):
        assert getattr(crash, curve)(times) == close(getattr(twin, curve)(times))
    assert crash.quantile([0, 1e-30, 0.9, 1]) == close(twin.ppf([0, 1e-30, 0.9, 1]))
