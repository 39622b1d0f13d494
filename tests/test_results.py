import math
import pickle
import statistics

import pytest
from scipy import stats

import repairlab as rl
from repairlab.estimate import describe, difference, proportion
from repairlab.reports import LAUNDRY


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
