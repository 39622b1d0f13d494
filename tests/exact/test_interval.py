"""Interval availability against Takács' formula, and against the moments of the time lost."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import repairlab as rl
from repairlab import Exponential, Fleet, Site
from repairlab.exact.choice import shares_by_state
from repairlab.reports import LAUNDRY
from repairlab.site import check_start

MACHINE = Fleet(working=1, life=Exponential(mean=8760 / 13), repair=Exponential(mean=240 / 13))


def takacs(share, horizon):
    """More failures within the running time than repairs within the time lost."""
    failures, repairs = share * horizon * 13 / 8760, (1 - share) * horizon * 13 / 240
    counts = np.arange(100_000)
    return stats.poisson(repairs).pmf(counts) @ stats.poisson(failures).sf(counts)


def test_the_published_figure():
    answer = pickle.loads(pickle.dumps(rl.exact.interval_availability(MACHINE, 8760)))
    assert answer.cdf(0.96) == pytest.approx(0.104624, abs=5e-7)
    assert answer.quantile(answer.cdf(0.96)) == pytest.approx(0.96, rel=1e-10)
    assert list(answer.cdf([0, 1])) == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [1e-6, 100, 8760, 876_000, 8_760_000])
def test_one_machine_follows_takacs(horizon):
    answer = rl.exact.interval_availability(MACHINE, horizon)
    shares = [0.5, 0.9, 0.96, 0.97, 0.973, 0.975, 0.98, 1 - 1e-12]
    expected = [takacs(share, horizon) for share in shares]
    assert list(answer.cdf(shares)) == pytest.approx(expected, rel=1e-8, abs=1e-25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "horizon", "down"),
    [
        (LAUNDRY, 100, 0),
        (LAUNDRY, 0.5, 4),
        (LAUNDRY.replace(repairers=0), 2, 0),
        (LAUNDRY.replace(swap=Exponential(mean=0.05), working=2), 3, 0),
        (Site({"a": LAUNDRY, "b": LAUNDRY.replace(working=1)}), 3, {"b": 1}),
    ],
)
def test_the_distribution_has_the_right_moments(model, horizon, down):
    chain, shares = shares_by_state(model, check_start(model, down, None, until_crash=False))
    q, up = chain.rates.toarray() * horizon, np.diag(shares[:, 1])
    q -= np.diag(q.sum(axis=1))
    blocks = expm(np.kron(np.eye(3), q) + np.kron(np.eye(3, k=1), up))[: len(q)]  # Van Loan's
    _, mean, half_square = (chain.start @ blocks).reshape(3, -1).sum(axis=1)
    answer = rl.exact.interval_availability(model, horizon, down=down)
    nodes, weights = np.polynomial.legendre.leggauss(100)
    x = (nodes + 1) / 2
    above = weights / 2 * (1 - answer.cdf(x))
    expected = pytest.approx([mean, mean, half_square], rel=1e-8)
    assert [answer.mean, above.sum(), above @ x] == expected


@pytest.mark.parametrize("life", [1, 1e20])
def test_any_loss_is_a_crash(life):
    fleet = LAUNDRY.scaled(life=life)
    chance = rl.exact.interval_availability(fleet, 50).cdf(math.nextafter(1, 0))
    assert chance == pytest.approx(rl.exact.time_to_crash(fleet).cdf(50), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("changes", "horizon", "reason"),
    [
        ({}, 1e6, "operations, past the limit"),
        ({}, 1e308, "operations, past the limit"),
        ({"shifts": rl.Shifts(period=2, on=[(0, 1)])}, 1, "shifts="),
        ({"repair": rl.Constant(1)}, 1, "exponential phases"),
    ],
)
def test_refusals(changes, horizon, reason):
    with pytest.raises(rl.NoExactSolution, match=rf"{reason}.*simulate\.interval_availability"):
        rl.exact.interval_availability(LAUNDRY.replace(**changes), horizon)


def test_a_bad_horizon():
    with pytest.raises(ValueError, match="horizon=0"):
        rl.exact.interval_availability(LAUNDRY, 0)
