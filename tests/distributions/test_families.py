import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from support import assert_close, mean_of

import repairlab as rl
from repairlab.distributions import as_distribution
from repairlab.simulate.variates import Variates

# Ours, beside an independent spelling of the same distribution.
CONTINUOUS = [
    (rl.Exponential(mean=2), stats.expon(scale=2)),
    (rl.Exponential(rate=8), stats.expon(scale=0.125)),
    (rl.Erlang(phases=3, mean=6), stats.gamma(3, scale=2)),
    (rl.Erlang(phases=7, mean=7), stats.gamma(7)),
    (rl.Gamma(shape=0.5, mean=1), stats.chi2(1)),
    (rl.Gamma(shape=2.5, scale=2), stats.chi2(5)),
    (rl.Weibull(shape=2, scale=math.sqrt(2)), stats.rayleigh()),
    (rl.Weibull(shape=2, mean=math.sqrt(math.pi / 2)), stats.rayleigh()),
    (rl.Lognormal(mu=0, sigma=1), stats.gibrat()),
    (rl.Lognormal(mean=math.exp(0.5), std=math.sqrt(math.e**2 - math.e)), stats.gibrat()),
    (rl.Uniform(1, 4), stats.uniform(1, 3)),
    (rl.Normal(mean=2.5, std=1), stats.truncnorm(-2.5, np.inf, loc=2.5)),
    (rl.Mixture([rl.Uniform(0, 1), rl.Uniform(1, 4)], weights=[1, 3]), stats.uniform(0, 4)),
    (rl.PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
    (rl.PhaseType([0.5, 0.5], [[-3, 2], [1, -2]]), stats.expon()),
    (stats.invgauss(0.5), stats.invgauss(0.5)),
    (stats.expon(loc=1), stats.expon(loc=1)),
    (stats.weibull_min(2, 0, math.sqrt(2)), stats.rayleigh()),
    (stats.lognorm(s=1), stats.gibrat()),
    (stats.exp(stats.Normal()), stats.gibrat()),
    (stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
]
CASES = [(as_distribution("life", ours), twin) for ours, twin in CONTINUOUS]
each_case = pytest.mark.parametrize(("ours", "twin"), CASES, ids=[repr(d) for d, _ in CASES])


@each_case
def test_mathematics_matches_an_independent_twin(ours, twin):
    p = np.array([1e-9, 0.1, 0.5, 0.9, 1 - 1e-6])
    t = twin.ppf(p)
    assert ours.expectation == pytest.approx(twin.mean())
    assert ours.variance == pytest.approx(twin.var())
    assert ours.cdf(t) == pytest.approx(p, rel=1e-5, abs=0)
    assert ours.sf(t) == pytest.approx(1 - p, rel=1e-5, abs=0)
    assert ours.pdf(t) == pytest.approx(twin.pdf(t), rel=1e-6, abs=0)
    assert ours.quantile(p) == pytest.approx(t, rel=1e-6, abs=0)
    assert ours.quantile([0, 1]) == pytest.approx(twin.support())
    assert (ours.cdf(-1), ours.sf(-1), ours.sf(math.inf), ours.pdf(1e300)) == (0, 1, 0, 0)
    assert type(ours.cdf(1)) is float


@each_case
def test_draws_follow_the_twin(ours, twin):
    for draws in (ours.sample(20_000, seed=1), ours._draw(Variates.seeded(1), 20_000)):
        assert stats.kstest(draws, twin.cdf).pvalue > 1e-4


@each_case
def test_scaling_and_pickling(ours, twin):
    assert ours.scaled(3).cdf(3 * twin.median()) == pytest.approx(0.5)
    assert ours.scaled(3).expectation == pytest.approx(3 * twin.mean())
    assert_close(mean_of(ours.scaled(3).sample(5_000, seed=2)), 3 * twin.mean())
    copy = pickle.loads(pickle.dumps(ours))
    assert copy == ours and hash(copy) == hash(ours) and "0x" not in repr(copy)


def test_atoms():
    observed = rl.Empirical([3, 1, 1, 5])
    assert observed.cdf([0.9, 1, 4, 5]).tolist() == [0, 0.5, 0.75, 1]
    assert observed.quantile([0, 0.5, 0.51, 1]).tolist() == [1, 1, 3, 5]
    assert_close(mean_of(observed.sample(10_000, seed=1)), 2.5)
    assert rl.Constant(2).sample(3).tolist() == [2, 2, 2]
    assert rl.Mixture([rl.Constant(1), rl.Exponential(mean=2)]).quantile(0.5) == 1
    table = as_distribution("life", stats.rv_discrete(values=([1, 2.5], [0.25, 0.75])))
    assert (table.mean, table.cdf(2)) == (2.125, 0.25)
    assert as_distribution("life", stats.poisson(3)).cdf(0.5) == pytest.approx(math.exp(-3))
    with pytest.raises(ValueError, match="no density"):
        observed.pdf(1)


def test_discrete_draws_keep_a_fractional_shift():
    for shifted in (stats.binom(2, 0.5, 0.25), stats.binom(2, p=0.5, loc=0.25)):
        assert set(as_distribution("life", shifted).sample(200, seed=1)) == {0.25, 1.25, 2.25}


def test_quantiles_of_observed_values_survive_rounding():
    hundred = np.arange(1, 101)
    assert rl.Empirical(hundred).quantile(hundred / 100).tolist() == hundred.tolist()


def test_a_phase_type_with_millions_of_jumps_can_be_drawn():
    restless = rl.PhaseType([1, 0], [[-1e6, 1e6], [1e6, -1e6 - 1]])
    assert stats.kstest(restless.sample(5_000, seed=1), stats.expon(scale=2).cdf).pvalue > 1e-4


def test_normal_keeps_its_parents_parameters_and_warns_of_truncation():
    with pytest.warns(rl.RepairlabWarning, match=r"moves its mean to 1\.288"):
        wide = rl.Normal(mean=1, std=1)
    assert (wide.mean, wide.std) == (1, 1)
    assert wide.expectation == pytest.approx(integrate.quad(wide.sf, 0, 20)[0])


@pytest.mark.parametrize(
    "disguise",
    [
        stats.expon(scale=2),
        stats.expon(0, 2),
        stats.gamma(1, scale=2),
        rl.Weibull(shape=1, mean=2),
        rl.Mixture([rl.Exponential(mean=2), rl.Erlang(phases=1, mean=2)]),
        rl.PhaseType([1], [[-0.5]]),
    ],
)
def test_an_exponential_is_recognised_under_any_name(disguise):
    assert as_distribution("life", disguise).constant_hazard == pytest.approx(0.5)


def test_repr_keeps_the_spelling_and_distributions_cannot_change():
    assert repr(rl.Exponential(rate=8)) == "Exponential(rate=8)"
    assert rl.Exponential(rate=8) == rl.Exponential(mean=0.125) != rl.Exponential(mean=8)
    with pytest.raises(AttributeError, match="immutable"):
        rl.Exponential(rate=8).rate = 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rl.Exponential(8), r"Exponential\(mean=8\) or Exponential\(rate=8\)"),
        (lambda: rl.Weibull(2, 3), r"Weibull\(shape=2, scale=3\) or Weibull\(shape=2, mean=3\)"),
        (lambda: rl.Exponential(), "exactly one of mean= or rate="),
        (lambda: rl.Exponential(mean=1, rate=2), "mean=1 and rate=2"),
        (lambda: rl.Exponential(rate=math.nan), "rate=nan"),
        (lambda: rl.Exponential(rate=-1), "rate=-1 must be positive"),
        (lambda: rl.Exponential(mean="2"), "mean='2' is not a number"),
        (lambda: rl.Exponential(mean=1e-320), "beyond float range"),
        (lambda: rl.Erlang(phases=2.5, mean=1), "phases=2.5"),
        (lambda: rl.Weibull(shape=0.001, scale=1), "beyond float range"),
        (lambda: rl.Lognormal(mu=0, std=1), "mu= and sigma="),
        (lambda: rl.Uniform(2, 2), r"Constant\(2\)"),
        (lambda: rl.Uniform(-1, 2), "low=-1"),
        (lambda: rl.Constant(-1), "value=-1"),
        (lambda: rl.Empirical([]), r"values=\[\]"),
        (lambda: rl.Empirical([1, math.nan]), "NaN"),
        (lambda: rl.Empirical([1, -2]), "values holds -2"),
        (lambda: rl.Mixture([2.0]), r"parts\[0\]=2.0 is a bare number"),
        (lambda: rl.Mixture([rl.Constant(1)], weights=[1, 2]), "pass 1 weights"),
        (lambda: rl.PhaseType([0.5], [[-1]]), "initial sums to 0.5"),
        (lambda: rl.PhaseType([1], [[1]]), "no sub-generator"),
        (lambda: rl.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never ends"),
        (lambda: rl.Exponential(mean=1).quantile(95), "p holds 95"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
