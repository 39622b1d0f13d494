"""Censored maximum likelihood, against SciPy's own and against closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

import repairlab as rl

SCIPY = {
    "exponential": stats.expon,
    "weibull": stats.weibull_min,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
}


def censored_sample(truth, size, share_censored, seed=1):
    lives, cut = truth.sample(size, seed=seed), truth.quantile(1 - share_censored)
    return np.minimum(lives, cut), lives > cut


def tight(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-9, ftol=1e-11, disp=0, maxfun=5000)


@pytest.mark.parametrize("family", SCIPY)
def test_ties_zeros_and_censoring_agree_with_scipy(family):
    rng = np.random.default_rng(1)
    times, censored = np.round(3 * rng.weibull(1.3, 200)), rng.random(200) < 0.3
    zeros = np.ones(np.sum((times == 0) & ~censored))
    positive = times > 0
    data = stats.CensoredData(
        times[positive & ~censored], left=zeros, right=times[positive & censored]
    )
    theirs = SCIPY[family](*SCIPY[family].fit(data, floc=0, optimizer=tight))
    fit = rl.fit(times, censored=censored, family=family)
    assert fit.distribution.cdf([1, 3, 8]) == pytest.approx(theirs.cdf([1, 3, 8]), rel=1e-5)
    best = theirs.logpdf(times[positive & ~censored]).sum() + theirs.logsf(times[censored]).sum()
    best += theirs.logcdf(zeros).sum()
    parameters = len(fit.parameters)
    assert fit.table.loc[family, "aic"] == pytest.approx(2 * parameters - 2 * best)
    assert f"zero ({zeros.size})" in fit.notes[0]


def test_intervals_match_closed_forms():
    times = rl.Lognormal(mu=1, sigma=0.5).sample(50, seed=1)
    logs, z = np.log(times), stats.norm.ppf(0.95) * np.array([0, -1, 1])
    found = rl.fit(times, level=0.9).parameters.loc
    assert found["exponential", "mean"].values == pytest.approx(times.mean() * np.exp(z / 50**0.5))
    assert found["lognormal", "mu"].values == pytest.approx(logs.mean() + z * logs.std() / 50**0.5)
    assert found["lognormal", "sigma"].values == pytest.approx(
        logs.std() * np.exp(z / 10), rel=1e-5
    )


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("weibull", rl.Weibull(shape=3, scale=5)),
        ("gamma", rl.Gamma(shape=4, scale=5)),
        ("lognormal", rl.Lognormal(mu=2, sigma=1)),
    ],
)
def test_the_true_family_ranks_first_and_survives_heavy_censoring(family, truth):
    fit = rl.fit(truth.sample(3000, seed=1))
    assert fit.family == fit.table.index[0] == family and fit.table["aic"].is_monotonic_increasing
    times, censored = censored_sample(truth, 20_000, 0.99)
    fit = rl.fit(times, censored=censored, level=0.9999)
    assert len(fit.table) == 4 and "beyond the longest" in fit.notes[0]
    for name, row in fit.parameters.loc[family].iterrows():
        assert row.low < getattr(truth, name) < row.high


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_unit_of_time_only_rescales(factor):
    times, censored = censored_sample(rl.Weibull(shape=2, scale=1), 100, 0.5)
    plain, scaled = (rl.fit(times * x, censored=censored).table for x in (1, factor))
    assert scaled["mean"].values / factor == pytest.approx(plain["mean"].values, rel=1e-5)
    assert scaled["delta_aic"].values == pytest.approx(plain["delta_aic"].values, abs=1e-6)


def test_nearly_constant_durations_still_fit():
    fit = rl.fit(rl.Uniform(999, 1001).sample(50, seed=1))
    assert len(fit.table) == 4 and fit.distribution.mean == pytest.approx(1000, abs=0.5)


def test_kaplan_meier_agrees_with_scipy():
    rng = np.random.default_rng(2)
    times, censored = rng.integers(12, size=80), rng.random(80) < 0.4
    theirs = stats.ecdf(stats.CensoredData.right_censored(times, censored)).sf
    ours = rl.fit(times, censored=censored).kaplan_meier
    assert ours.values == pytest.approx(theirs.evaluate(ours.index))


def test_too_few_failures_are_explained():
    with pytest.raises(ValueError, match=r"All 3 durations are censored.*above 100"):
        rl.fit([100, 100, 100], censored=[True] * 3)
    with pytest.warns(rl.RepairlabWarning, match="only 2 "):
        fit = rl.fit([1, 2, 9], censored=[0, 0, 1])
    assert list(fit.distributions) == ["exponential"] and fit.distribution.mean == pytest.approx(6)
    with pytest.raises(ValueError, match="not all equal"):
        rl.fit([2] * 20, family="weibull")
    with pytest.raises(ValueError, match="are zero"):
        rl.fit([0] * 20)


@pytest.mark.parametrize(
    ("durations", "options", "message"),
    [
        ([1, -2], {}, "durations holds -2"),
        ([1, np.nan], {}, "NaN"),
        ([], {}, "one number or more"),
        ([1, 2], {"censored": [True]}, "pass 2 values"),
        ([1, 2], {"censored": [1, 2]}, "censored="),
        ([1, 2], {"family": "normal"}, "family='normal'"),
        ([1, 2], {"level": 95}, "level=95"),
    ],
)
def test_bad_arguments_are_named(durations, options, message):
    with pytest.raises(ValueError, match=message):
        rl.fit(durations, **options)
