"""SciPy's distributions: their moments, their atoms and their pickles."""

import copy
import math
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import catalogue
import cloudpickle
import numpy as np
import pytest
from scipy import stats

import repairlab as rl
from repairlab.distributions import as_distribution
from repairlab.distributions.scipy_adapter import SciPyDistribution

LAUNDRY = rl.reports.LAUNDRY
LOGNORMAL = stats.exp(stats.Normal(mu=-3, sigma=0.3))
NEW_STYLE = [
    LOGNORMAL,
    2 * stats.truncate(stats.Normal(mu=1, sigma=2), 0) + 0.5,
    abs(stats.Normal(mu=3, sigma=2)),
    stats.Normal(mu=3, sigma=0.5) ** 2,
    stats.order_statistic(LOGNORMAL, r=2, n=3),
    stats.Mixture([LOGNORMAL, stats.Uniform(a=1, b=2)], weights=[0.25, 0.75]),
    stats.make_distribution(stats.gamma)(a=2.5),
]


def ours(source):
    return as_distribution("life", source)


def portrait(distribution):
    return repr(distribution), distribution.cdf(0.9), distribution.sample(3, seed=1).tolist()


@pytest.mark.parametrize("source", NEW_STYLE, ids=range(len(NEW_STYLE)))
def test_copies_and_pickles_are_the_same_distribution(source):
    original = ours(source).scaled(3)
    twice = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(original))))
    for twin in (copy.copy(original), copy.deepcopy(original), twice):
        assert twin == original and portrait(twin) == portrait(original)


@pytest.mark.slow
def test_a_fresh_process_opens_the_same_distributions():
    script = (
        "import pickle, sys; print([(repr(x), x.cdf(0.9), x.sample(3, seed=1).tolist())"
        " for x in pickle.load(sys.stdin.buffer)])"
    )
    originals = [ours(source) for source in NEW_STYLE]
    said = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(originals))
    assert said.decode().strip() == str([portrait(x) for x in originals])


@pytest.mark.slow
def test_an_executor_simulates_the_fleet_that_it_was_given():
    fleet = LAUNDRY.replace(repair=LOGNORMAL)
    here = rl.simulate.time_to_crash(fleet, runs=500, seed=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        there = rl.simulate.time_to_crash(fleet, runs=500, seed=1, executor=executor)
    assert there.mean == here.mean


def opened_from_first_release(source, mean):
    """1.0.0 stored its attributes with cloudpickle, and SciPy's moments unchecked."""
    opened = object.__new__(SciPyDistribution)
    opened.__setstate__(cloudpickle.dumps({"source": source, "factor": 2.0, "mean": mean}))
    return opened


def test_pickles_of_the_first_release_are_mended():
    spoilt = pickle.loads(cloudpickle.dumps(LOGNORMAL))  # as after a second trip
    for source in (LOGNORMAL, spoilt):
        assert opened_from_first_release(source, 0.1).cdf(2 * math.exp(-3)) == pytest.approx(0.5)
    assert opened_from_first_release(stats.invweibull(0.8), -9.8).mean == math.inf


class Forgetful(stats.rv_continuous):
    """Keeps a parameter where pickle does not look."""

    def _cdf(self, x):
        return x ** float(os.environ["POWER"])

    def _ppf(self, p):
        return p ** (1 / float(os.environ["POWER"]))


def test_a_distribution_that_would_change_or_cannot_travel_is_refused(monkeypatch):
    monkeypatch.setenv("POWER", "2")
    source = Forgetful(a=0, b=1, name="forgetful")
    data = pickle.dumps(ours(source))
    monkeypatch.setenv("POWER", "3")
    with pytest.raises(pickle.UnpicklingError, match="its cdf has changed"):
        pickle.loads(data)
    source.lock = threading.Lock()
    with pytest.raises(pickle.PicklingError, match=r"Forgetful.* cannot be pickled"):
        pickle.dumps(ours(source))


@pytest.mark.parametrize("loc", [0.1, 0.4, 0.7, 1 / 3, 2.3])
@pytest.mark.parametrize("factor", [1, 0.1, 3, 1 / 7])
def test_a_shifted_and_scaled_discrete_distribution_keeps_its_atoms(loc, factor):
    shifted = ours(stats.binom(3, 0.5, loc=loc)).scaled(factor)
    atoms = (np.arange(4) + loc) * factor
    listed = rl.Empirical(np.repeat(atoms, [1, 3, 3, 1]))
    for times in (atoms, atoms - 1e-9, atoms + 0.5 * factor):
        assert shifted.cdf(times) == pytest.approx(listed.cdf(times))
        assert shifted.sf(times) == pytest.approx(listed.sf(times))
    assert shifted.quantile([0, 0.3, 0.6, 1]).tolist() == atoms.tolist()
    assert set(shifted.sample(200, seed=1)) == set(atoms)
    for changes in ({"repair": shifted}, {"life": shifted, "spares": 0}):
        twin = {name: listed if x is shifted else x for name, x in changes.items()}
        means = [rl.exact.time_to_crash(LAUNDRY.replace(**x)).mean for x in (changes, twin)]
        assert means[0] == pytest.approx(means[1], rel=1e-12)


def test_a_repair_of_two_fractional_values():
    repair = stats.bernoulli(0.5, loc=0.4)
    fleet = rl.Fleet(working=5, spares=2, life=rl.Exponential(mean=30), repair=repair)
    assert rl.exact.time_to_crash(fleet).mean == pytest.approx(483.3, abs=0.05)


class Harmonic(stats.rv_discrete):
    def _pmf(self, k):
        return 1 / (k * (k + 1.0))


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("source", "mean", "variance"),
    [
        (stats.invweibull(0.8), math.inf, math.inf),
        (stats.invweibull(0.4, loc=1, scale=1e-6), math.inf, math.inf),
        (stats.invweibull(1.5), math.gamma(1 / 3), math.inf),
        (stats.gengamma(0.4, -2), math.inf, math.inf),
        (stats.pareto(1.001), 1001, math.inf),
        (stats.pareto(2), 2, math.inf),
        (stats.pareto(2.01), 2.01 / 1.01, 2.01 / 1.01**2 / 0.01),
        (1 / stats.Uniform(a=0, b=1), math.inf, math.inf),
        (stats.make_distribution(stats.invweibull)(c=0.4), math.inf, math.inf),
        (Harmonic(a=1, name="harmonic"), math.inf, math.inf),
        (stats.yulesimon(1.5, loc=0.5), 3.5, math.inf),
        # Finite, though SciPy says otherwise or misses part of the tail.
        (stats.truncexpon(1e-6), 5e-7 - 1e-12 / 12, 1e-12 / 12),
        (
            stats.exponweib(2, 0.1),
            math.factorial(10) * (2 - 2**-10),
            math.factorial(20) * (2 - 2**-20) - (math.factorial(10) * (2 - 2**-10)) ** 2,
        ),
        # Right as SciPy gives them, and hard to integrate.
        (stats.beta(0.01, 0.01), 0.5, 0.25 / 1.02),
        (stats.gamma(0.01, loc=1), 1.01, 0.01),
        (stats.poisson(1e9), 1e9, 1e9),
        (stats.bernoulli(0, loc=0.5), 0.5, 0),
    ],
)
def test_moments_are_those_of_the_density(source, mean, variance):
    checked = ours(source)
    assert (checked.mean, checked.variance) == pytest.approx((mean, variance), rel=1e-7, abs=0)


@pytest.mark.parametrize("shape", [0.4, 0.8])
def test_an_infinite_mean_life_has_no_long_run(shape):
    with pytest.raises(rl.NoExactSolution, match="mean life is infinite"):
        rl.exact.long_run(LAUNDRY.replace(spares=0, life=stats.invweibull(shape)))


def test_a_normal_cut_at_zero_is_accepted_however_it_rounds():
    pairs = [(m, s) for m in np.arange(1, 30) / 10 for s in (0.3, 0.7, 1.1)]
    below = [(m, s) for m, s in pairs if -m / s * s + m < 0]
    assert below
    for m, s in below:
        cut = ours(stats.truncnorm(-m / s, np.inf, m, s))
        assert cut.quantile(0) == 0 and cut.sample(100, seed=1).min() >= 0
        assert cut.mean == pytest.approx(m + s * stats.norm.pdf(m / s) / stats.norm.cdf(m / s))
    with pytest.raises(ValueError, match="can go negative"):
        ours(stats.truncnorm(-1.000001, np.inf, 1, 1))


def test_parameters_print_as_typed_or_to_six_digits():
    assert repr(rl.Exponential(mean=1 / 30)) == "Exponential(mean=0.0333333)"
    assert repr(rl.Uniform(0.1 + 0.2, 1234567.25)) == "Uniform(low=0.3, high=1234567.25)"
    assert repr(rl.Empirical([1, 2 / 3])) == "Empirical([1.0, 0.666667])"
    assert repr(ours(stats.lomax(3, scale=1 / 3))) == "scipy.stats.lomax(3, scale=0.333333)"
    assert ours(stats.lomax(3, 0, 1 / 3)) == ours(stats.lomax(c=3.0, loc=0, scale=1 / 3))
    assert ours(stats.lomax(3, scale=1 / 3)) != ours(stats.lomax(3, scale=0.333333))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::repairlab.RepairlabWarning")
@pytest.mark.parametrize("form", catalogue.FORMS)
@pytest.mark.parametrize("name", ["burr", "levy", "poisson_binom", "randint", "triang", "wald"])
def test_part_of_the_catalogue_agrees_both_ways(name, form):
    source, judge = catalogue.case(name, dict(reversed(catalogue.FAMILIES))[name], form)
    assert (source is None and name == "poisson_binom") or "agrees" in judge()


@pytest.mark.slow
def test_a_circular_family_on_a_line_draws_within_its_support():
    line = stats.vonmises_line(4, loc=7, scale=0.1)
    assert stats.kstest(ours(line).sample(1_000, seed=1), line.cdf).pvalue > 1e-4
