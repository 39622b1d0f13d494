"""Censored maximum likelihood, against SciPy's own and against closed forms."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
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
    with np.errstate(all="ignore"):  # on its way, the search meets chances of 0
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
        ([1, 2], {"entry": [0, 3]}, r"entry\[1\] is 3, past its duration"),
        ([1, 2], {"entry": [0, -1]}, "entry holds -1"),
        ([1, 2], {"entry": [0, np.nan]}, "entry=.*NaN"),
        ([1, 2], {"entry": [0, 0, 0]}, "pass 2 values"),
        ([1, 2], {"upper": [0.5, 1]}, r"upper\[0\] is 0.5, below .*1 more"),
        ([1, 2], {"upper": [2, 3], "censored": [0, 1]}, r"upper\[1\].*censored"),
        ([0, 0], {"upper": [2, 3]}, "any mean short enough"),
        ([1, 2], {"entry": [1, 2]}, "any mean short enough"),
        ([4, 5], {"entry": 1, "upper": np.inf, "counts": 3}, "All 6 .*above 7.01"),
        ([1, 2], {"counts": [1, 0.5]}, "whole number"),
        ([1, 2], {"counts": [1, -1]}, "counts holds -1"),
        ([1, 2], {"counts": [0, 0]}, "only zeros"),
        ([1, 2], {"counts": 1e300}, "too many"),
        (pd.DataFrame({"duration": [1], "entry": [0]}), {"entry": [0]}, "one column with entry="),
    ],
)
def test_bad_arguments_are_named(durations, options, message):
    with pytest.raises(ValueError, match=message):
        rl.fit(durations, **options)


def inspected(size, seed=1, every=1.0):
    """Simulated Weibull lives: watched from random ages, and some found only at an inspection."""
    rng = np.random.default_rng(seed)
    life, entry = 5 * rng.weibull(2, size), rng.integers(4, size=size) * every
    life, entry = life[life > entry], entry[life > entry]
    end, seen = entry + 5 * every, rng.random(life.size) < 0.3
    low = np.minimum(np.where(seen, life, life // every * every), end)
    high = np.where(life > end, np.inf, np.where(seen, life, low + every))
    return entry, low, high


@pytest.mark.slow
@pytest.mark.parametrize("family", SCIPY)
def test_intervals_and_left_censoring_agree_with_scipy(family):
    _, low, high = inspected(300)
    data = stats.CensoredData.interval_censored(np.where(low == 0, -np.inf, low), high)
    theirs = SCIPY[family](*SCIPY[family].fit(data, floc=0, optimizer=tight))
    fit = rl.fit(low, upper=high, family=family)
    assert fit.distribution.cdf([1, 3, 8]) == pytest.approx(theirs.cdf([1, 3, 8]), rel=1e-5)
    assert (fit.failures, fit.censored) == (np.isfinite(high).sum(), np.isinf(high).sum())


@pytest.mark.slow
@pytest.mark.parametrize("family", SCIPY)
def test_with_entry_ages_too_the_fit_tops_a_plain_likelihood(family):
    entry, low, high = inspected(300)

    def plain(law):
        chance = np.where(low == high, law.pdf(low), law.sf(low) - law.sf(high))
        return np.log(chance / law.sf(entry)).sum()

    def law_of(logs):
        return SCIPY[family](*np.exp(logs[1:]), scale=np.exp(logs[0]))

    theirs = law_of(tight(lambda x: -plain(law_of(x)), np.ones(1 + (family != "exponential"))))
    fit = rl.fit(low, entry=entry, upper=high, family=family)
    assert fit.distribution.mean == pytest.approx(theirs.mean(), rel=1e-5)
    assert fit.table.loc[family, "log_likelihood"] == pytest.approx(plain(theirs))


def test_an_exponential_mean_is_the_time_watched_per_failure():
    with pytest.warns(rl.RepairlabWarning):
        fit = rl.fit([34, 41, 50], censored=[0, 0, 1], entry=[30, 35, 42])
    assert fit.distributions["exponential"].mean == pytest.approx((4 + 6 + 8) / 2)
    assert fit.first_entry == 30 and any("before age 30" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [("rte_power_transformer", 3.46597, 81.4432), ("rte_circuit_breaker", 3.72675, 81.1473)],
)
def test_rtes_lifetimes_give_the_published_fits(name, shape, scale):
    if not (folder := os.environ.get("REPAIRLAB_PUBLIC_DATA")):
        pytest.skip("REPAIRLAB_PUBLIC_DATA is unset")
    rows = pd.read_csv(Path(folder, f"{name}.csv"))
    fit = rl.fit(rows.time, censored=rows.event == 0, entry=rows.entry)
    weibull = fit.distributions["weibull"]
    assert (weibull.shape, weibull.scale) == pytest.approx((shape, scale), rel=2e-6)
    assert len(fit.table) == 4


@pytest.mark.parametrize("plain", [True, False])
def test_counts_stand_for_repeated_rows(plain):
    entry, low, high = inspected(60)
    table = pd.DataFrame({"duration": low, "censored": np.isinf(high)})
    table = table if plain else table.assign(entry=entry, upper=high)
    counts = np.random.default_rng(1).integers(4, size=low.size)
    short, long = rl.fit(table, counts=counts), rl.fit(table.loc[table.index.repeat(counts)])
    assert repr(short) == repr(long)
    pd.testing.assert_series_equal(short.kaplan_meier, long.kaplan_meier)


def test_neutral_arguments_change_nothing_and_a_blank_upper_is_explained():
    times = rl.Weibull(shape=2, scale=1).sample(30, seed=1)
    assert rl.fit(times, entry=0, upper=times, counts=1).table.equals(rl.fit(times).table)
    blank = rl.fit(times, upper=[None] * 30)
    assert blank.table.equals(rl.fit(times).table) and "upper is blank" in blank.notes[0]


def test_kaplan_meier_counts_each_machine_at_risk_from_its_entry():
    rng = np.random.default_rng(3)
    entry = rng.integers(2, 8, size=200)
    times, censored = entry + rng.integers(1, 9, size=200), rng.random(200) < 0.4
    ours, share = rl.fit(times, censored=censored, entry=entry).kaplan_meier, 1
    for t in range(3, times.max() + 1):
        share *= 1 - np.sum((times == t) & ~censored) / np.sum((entry < t) & (t <= times))
        assert ours.asof(t) == pytest.approx(share)


def test_a_curve_that_ends_before_others_enter_says_so():
    fit = rl.fit([1, *range(11, 21)], entry=[0] + [10] * 10)
    with pytest.warns(rl.RepairlabWarning, match="by age 1 had failed"):
        assert fit.kaplan_meier.asof(5) == 0


@pytest.mark.slow
def test_turnbull_on_single_inspections_is_the_isotonic_regression():
    rng = np.random.default_rng(4)
    when = np.sort(rng.uniform(0, 3, 150))
    failed = rng.exponential(size=150) < when
    fit = rl.fit(np.where(failed, 0, when), upper=np.where(failed, when, np.inf))
    assert fit.intervals == failed.sum()
    theirs = optimize.isotonic_regression(failed).x
    assert 1 - fit.kaplan_meier.asof(when).to_numpy() == pytest.approx(theirs, abs=2e-3)


def test_turnbull_with_entry_ages_finds_the_true_curve_and_the_plot_follows():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    entry, low, high = inspected(2000)
    late = entry > 0
    fit = rl.fit(low[late], entry=entry[late], upper=high[late])
    ages = np.arange(1.0, 8)
    truth = np.exp((1 - ages**2) / 25)  # of those that reach the first entry, at 1
    error = 0.5 / np.sqrt(np.sum(entry == 1))  # at most, from the first to enter alone
    assert fit.kaplan_meier.asof(ages).to_numpy() == pytest.approx(truth, abs=4 * error)
    ax = fit.plot()
    data, best, *_ = ax.get_lines()
    assert "Turnbull" in data.get_label() and "reach 1" in ax.get_ylabel()
    assert np.interp(ages, *best.get_data()) == pytest.approx(truth, abs=4 * error)
    pyplot.close()


@pytest.mark.parametrize(
    ("low", "high"), [([0, 5], [5, np.inf]), ([0, 5], [5, 10]), ([0, 2, 3], [4, 6, 9])]
)
def test_intervals_that_cannot_show_a_shape_give_none(low, high):
    fit = rl.fit(low, upper=high, counts=1000)
    assert list(fit.distributions) == ["exponential"] and "No weibull fit" in fit.notes[0]


def test_resamples_keep_entry_ages_and_centre_on_the_fit():
    entry, low, high = inspected(400)
    fit, rng = rl.fit(low, entry=entry, upper=high, family="exponential"), np.random.default_rng(1)
    logs = np.log([fit.resampled("exponential", rng)[0].mean for _ in range(50)])
    value, _, top = np.log(fit.parameters.iloc[0])
    assert abs(logs.mean() - value) < 4 * logs.std() / 50**0.5 < 4 * (top - value) / 50**0.5
