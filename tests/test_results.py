import math
import pickle
import statistics
from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import assert_close

import repairlab as rl
from repairlab.crashes import has_long_tail
from repairlab.estimate import bounded, describe, difference, proportion
from repairlab.reports import LAUNDRY
from repairlab.simulate.stopping import StoppingRule


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (1.7493, 0.0158, "1.749 ± 0.031 (95%)"),
        (12345.6, 160, "12350 ± 310 (95%)"),
        (1.7493, 0.0509, "1.75 ± 0.10 (95%)"),
        (-0.5, 1, "-0.5 ± 2.0 (95%)"),
        (1.658e15, 1e13, "(1.658 ± 0.020)e+15 (95%)"),
        (3.21e-9, 1e-10, "(3.21 ± 0.20)e-09 (95%)"),
        (2, 0, "2 (does not vary)"),
    ],
)
def test_an_estimate_prints_the_digits_that_its_error_supports(value, stderr, text):
    estimate = rl.Estimate(value, stderr)
    assert str(estimate) == repr(estimate) == f"{estimate}" == text


def test_an_estimate_is_a_float_with_a_t_interval():
    estimate = pickle.loads(pickle.dumps(rl.Estimate(10, 2, dof=15, note="doubtful")))
    assert estimate + 1 == 11 and f"{estimate:.1f}" == "10.0" and estimate.note == "doubtful"
    assert estimate.ci(0.9) == pytest.approx(stats.t(15, 10, 2).interval(0.9))
    assert rl.Estimate(0, 1).ci() == pytest.approx((-1.959964, 1.959964))
    with pytest.raises(ValueError, match="level=95"):
        estimate.ci(95)


def test_an_estimate_goes_wherever_a_float_does():
    assert statistics.mean([rl.Estimate(1, 0.1), rl.Estimate(2, 0.1)]) == 1.5
    assert pickle.loads(pickle.dumps(rl.Estimate(1, 0.1), 0)).stderr == 0.1
    assert str(rl.Estimate(math.nan, 1)) == "nan (no interval)"


def test_a_difference_has_welchs_interval():
    first, second = [1.0, 4, 2, 8, 5], [3.0, 3.5, 2]
    means = [rl.Estimate(stats.tmean(x), stats.sem(x), dof=len(x) - 1) for x in (first, second)]
    welch = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert difference(*means).ci() == pytest.approx(tuple(welch))


def test_an_event_never_seen_is_said_so_and_bounded_by_the_rule_of_three():
    never = proportion(0, 1000)
    assert str(never) == "0 (never seen in 1,000 runs)"
    assert never.ci()[1] == pytest.approx(3 / 1000, rel=0.01)
    assert "unreliable" in str(proportion(3, 1000))


def test_a_share_near_one_is_not_rounded_to_one():
    assert describe(1 - 2.5e-9, percent=True) == "99.99999975%"


def test_results_show_percentages_and_give_fractions():
    result = rl.exact.long_run(LAUNDRY.replace(working=7, spares=4))
    assert "92.3613%" in result._repr_html_() and "92.3613%" in repr(result)
    assert result.to_frame().loc["availability", "value"] == pytest.approx(0.923613095073)
    sample = rl.simulate.time_to_crash(LAUNDRY, runs=500, seed=1)
    row = sample.to_frame().loc["mean"]
    assert row.tolist() == [sample.mean, sample.mean.stderr, *sample.mean.ci()]


def test_users_text_stays_text_in_displays():
    name = "<b>A</b> & $x$"
    mode = rl.Mode(life=LAUNDRY.life, repair=LAUNDRY.repair)
    fleet = rl.Fleet(working=2, modes={name: mode, "B": mode}, time_unit=name)
    results = rl.exact.long_run(fleet), rl.simulate.long_run(fleet, failures=2000, seed=1)
    for shown in (fleet, *results):
        html = shown._repr_html_()
        assert "&lt;b&gt;A&lt;/b&gt; &amp; " in html and "<b>A" not in html and "$x$" not in html


def test_a_samples_curves_count_its_runs():
    sample = rl.simulate.time_to_crash(LAUNDRY, runs=200, seed=1)
    ordered = sorted(sample.times)
    assert sample.cdf([ordered[49], math.inf]).tolist() == [0.25, 1]
    assert sample.sf(ordered[49]) == 0.75
    assert sample.sf(ordered[49]).stderr == pytest.approx(math.sqrt(0.25 * 0.75 / 200))
    assert sample.quantile([0.25, 1]).tolist() == [ordered[49], ordered[-1]]
    assert sample.std == pytest.approx(stats.tstd(ordered))
    assert sample.mean.stderr == pytest.approx(stats.sem(ordered))
    with pytest.raises(ValueError, match="NaN"):
        sample.cdf(math.nan)


@pytest.mark.parametrize(("tries", "chance"), [(20, 0.1), (1000, 0.005), (1000, 0.99), (400, 0.12)])
def test_chances_of_few_hits_cover_and_stay_possible(tries, chance):
    hits = np.arange(tries + 1)
    low, high = np.array([proportion(int(count), tries).ci() for count in hits]).T
    assert low.min() == 0 and high.max() == 1
    covering = hits[(low <= chance) & (chance <= high)]
    assert 0.93 < stats.binom.pmf(covering, tries, chance).sum() < 0.99


def test_few_hits_have_the_exact_binomial_interval_also_after_a_pickle():
    few = pickle.loads(pickle.dumps(proportion(3, 1000)))
    assert few.ci(0.9) == pytest.approx(tuple(stats.binomtest(3, 1000).proportion_ci(0.9)))
    assert str(few) == "0.003 (95%: 0.00062 to 0.0087; unreliable: rests on only 3 runs)"


def test_bounds_hold_the_value_and_the_interval_of_a_difference():
    assert bounded(rl.Estimate(1.01, 0.1), 1).ci() == pytest.approx((0.804, 1), abs=1e-3)
    assert difference(proportion(2, 2), proportion(0, 2)).ci() == (-1, 1)
    assert difference(proportion(1, 2), 0.25).ci() == (-0.25, 0.75)


def sample_of(times, fleet=LAUNDRY):
    return rl.SimulatedCrash(fleet=fleet, times=times, events=0, seed=0)


def assert_covers(estimates, truth):
    share = np.mean([low <= truth <= high for low, high in (x.ci() for x in estimates)])
    assert abs(share - 0.95) < 3 * math.sqrt(0.95 * 0.05 / len(estimates))


def test_the_medians_interval_covers():
    draws = np.random.default_rng(1).exponential(size=(1500, 150))
    assert_covers([sample_of(times).median for times in draws], math.log(2))


def test_the_median_needs_only_half_of_the_runs_to_crash():
    whole = rl.simulate.time_to_crash(LAUNDRY, runs=2000, horizon=2, seed=1)
    assert_close(whole.median, rl.exact.time_to_crash(LAUNDRY).median)
    with pytest.raises(ValueError, match="censored"):
        _ = rl.simulate.time_to_crash(LAUNDRY, runs=200, horizon=0.1, seed=1).median


SKEWED = rl.Fleet(working=1, repairers=0, life=rl.Lognormal(mu=0, sigma=1.5))


def stopped(draws, name, tolerance, fleet):
    rule = StoppingRule(name, tolerance, long_tailed=has_long_tail(fleet))
    parts, stop = [], None
    while not stop:
        stop = rule.stop_within(times := draws(2100))
        parts.append(times[:stop])
    return sample_of(np.concatenate(parts), fleet)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "tolerance"), [("rtol", 0.2), ("stderr", 1), ("runs", 300)])
def test_the_mean_of_very_skewed_times_covers(name, tolerance):
    draws = partial(np.random.default_rng(1).lognormal, 0, 1.5)
    if name == "runs":
        means = [sample_of(draws(tolerance), SKEWED).mean for _ in range(1000)]
    else:
        means = [stopped(draws, name, tolerance, SKEWED).mean for _ in range(1000)]
    assert_covers(means, math.exp(1.5**2 / 2))
    assert name != "rtol" or all(x.half_width() <= 0.2 * x for x in means)


def test_skew_is_noticed_without_a_hint_from_the_lives_and_few_such_runs_say_so():
    draws = partial(np.random.default_rng(1).lognormal, 0, 2)
    assert stopped(draws, "stderr", 100, LAUNDRY).runs == 2000
    assert "very skewed" in sample_of(draws(100), SKEWED).mean.note


def test_exponential_times_keep_the_reports_rule_and_students_interval():
    draws = partial(np.random.default_rng(1).exponential, 1)
    for _ in range(300):
        sample = stopped(draws, "stderr", 10, LAUNDRY)
        assert (sample.runs, sample.mean.dof) == (100, 99)
