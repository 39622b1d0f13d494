import math

import numpy as np
import pytest
from scipy import stats
from support import ReferenceFleet, assert_close, mean_of

import repairlab as rl
from repairlab.reports import LAUNDRY, STOPPING_RULE, SUPERMARKET, interference
from repairlab.simulate import time_to_crash

WEAR = {"life": rl.Weibull(shape=2.5, mean=1), "repair": rl.Lognormal(mean=0.3, std=0.2)}
WEARING_MODES = {
    "wear": rl.Mode(life=rl.Weibull(shape=3, mean=1.5), repair=rl.Constant(0.6)),
    "early": rl.Mode(life=rl.Gamma(shape=0.6, mean=4), repair=rl.Uniform(0, 0.1)),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fleet", "down"),
    [
        (LAUNDRY, 0),
        (LAUNDRY, 2),
        (LAUNDRY.replace(spares=0), 0),
        (LAUNDRY.replace(repairers=0), 1),
        (LAUNDRY.replace(repairers=9), 0),
        (SUPERMARKET.replace(spares=4, repairers=2), 0),
        (SUPERMARKET.replace(repairers=2, standby=rl.Exponential(rate=0.7)), 1),
        (interference(12).replace(spares=2, repairers=2), 2),
        (LAUNDRY.replace(life=rl.Erlang(phases=3, mean=1), repairers=2), 1),
    ],
)
@pytest.mark.parametrize("horizon", [None, 1e9], ids=["fastest loop", "general loop"])
def test_the_whole_distribution_matches_theory(fleet, down, horizon):
    theory = rl.exact.time_to_crash(fleet, down=down)
    sample = time_to_crash(fleet, runs=40_000, down=down, horizon=horizon, seed=1)
    assert_close(sample.mean, theory.mean)
    assert_close(sample.std, theory.std)
    for share in (0.01, 0.3, 0.9):
        assert_close(sample.cdf(theory.quantile(share)), share)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "down"),
    [
        (WEAR, 0),
        (WEAR | {"repairers": 2, "spares": 3}, 3),
        (WEAR | {"standby": rl.Uniform(0.4, 0.6), "spares": 4, "repairers": 2}, 0),
        ({"modes": WEARING_MODES, "repairers": 2}, 1),
        ({"modes": WEARING_MODES, "standby": rl.Weibull(shape=4, mean=0.5), "spares": 3}, 0),
        ({"life": stats.invgauss(1), "repair": rl.Empirical([0, 0.1, 0.5])}, 0),
    ],
)
def test_any_fleet_matches_the_plain_reference_loop(changes, down):
    fleet = LAUNDRY.replace(**changes)
    reference = ReferenceFleet(fleet, seed=1)
    times = [reference.time_to_crash(down) for _ in range(4_000)]
    sample = time_to_crash(fleet, runs=40_000, down=down, seed=1)
    assert_close(sample.mean, mean_of(times))
    assert stats.ks_2samp(sample.times, times).pvalue > 1e-4


def test_both_loops_count_the_same_events():
    # By Wald's identity failures are nλT, and all but spares + 1 of them were repaired.
    for horizon in (None, 1e9):
        sample = time_to_crash(LAUNDRY, runs=100_000, horizon=horizon, seed=1)
        failures = (sample.events / sample.runs + 3) / 2
        assert_close(rl.Estimate(failures, 5 * sample.mean.stderr), 5 * 1.752)


def test_a_repair_that_ends_as_a_machine_fails_comes_first():
    fleet = rl.Fleet(working=1, spares=1, life=rl.Constant(1), repair=rl.Constant(1))
    assert time_to_crash(fleet, runs=3, horizon=50, seed=1).censored.all()
    late = time_to_crash(fleet.replace(repair=rl.Constant(1.001)), runs=100, seed=1)
    assert str(late.mean) == "2 (does not vary)"


@pytest.mark.slow
@pytest.mark.parametrize("unit", [0.1, 1 / 24, 1e-7, math.pi])
@pytest.mark.parametrize("repair", [rl.Empirical([1, 2]), stats.randint(1, 3)])
def test_ties_do_not_depend_on_the_unit_of_time(unit, repair):
    whole = rl.Fleet(working=3, spares=2, life=rl.Empirical([2, 3, 4, 5]), repair=repair)
    pair = (whole, 1), (whole.scaled(life=unit, repair=unit), unit)
    first, second = (time_to_crash(f, horizon=7 * u, seed=1).times / u for f, u in pair)
    assert second == pytest.approx(first, rel=1e-12)
    first, second = (rl.simulate.long_run(f, failures=9_000, seed=1).mean_wait / u for f, u in pair)
    assert second == pytest.approx(first, rel=1e-12)
    first, second = (rl.simulate.trace(f, until=90 * u, seed=1) for f, u in pair)
    assert second.down.equals(first.down) and np.allclose(second.time, unit * first.time, atol=0)
    first, second = (rl.simulate.over_time(f, 6 * u, seed=1).iloc[0] for f, u in pair)
    assert second.equals(first)


def test_a_fleet_that_is_always_just_in_time_never_crashes():
    fleet = rl.Fleet(working=3, spares=3, life=rl.Constant(0.3), repair=rl.Constant(0.1))
    assert rl.exact.time_to_crash(fleet).mean == math.inf
    assert time_to_crash(fleet, runs=2, horizon=1e5, seed=1).censored.all()


def test_runs_that_happen_to_be_equal_are_not_called_constant():
    seldom_long = rl.Mixture([rl.Constant(1), rl.Constant(1000)], weights=[1, 1e-9])
    sample = time_to_crash(LAUNDRY.replace(spares=0, life=seldom_long), rtol=0.01, seed=1)
    assert str(sample.mean) == "1 (never otherwise in 100 runs)"


@pytest.mark.parametrize("d", [0.1, 0.5, 5])
def test_the_reports_stopping_rule_stops_at_the_first_k(d):
    sample = time_to_crash(STOPPING_RULE, stderr=d, seed=1)
    times = time_to_crash(STOPPING_RULE, runs=12_000, seed=1).times
    k = next(k for k in range(100, times.size) if times[:k].std(ddof=1) / math.sqrt(k) < d)
    assert sample.times.tolist() == times[:k].tolist()
    assert sample.events == time_to_crash(STOPPING_RULE, runs=k, seed=1).events


def test_rtol_stops_at_the_first_interval_that_is_narrow_enough():
    sample = time_to_crash(LAUNDRY, rtol=0.005, seed=1)
    shorter = time_to_crash(LAUNDRY, runs=sample.runs - 1, seed=1)
    assert (
        sample.mean.half_width() / sample.mean <= 0.005 < shorter.mean.half_width() / shorter.mean
    )


def test_runs_stopped_at_the_horizon_are_censored():
    sample = time_to_crash(LAUNDRY, runs=20_000, horizon=2, seed=1)
    assert_close(sample.sf(2), 1 - 0.6841005316908002)
    assert_close(sample.cdf(1), 0.4098621947498986)
    assert sample.quantile(0.5) < 2
    assert "no crash in 2 months" in repr(sample) and "mean" not in sample.to_frame().index
    asks = (
        lambda: sample.mean,
        lambda: sample.std,
        lambda: sample.sf(3),
        lambda: sample.quantile(0.9),
    )
    for ask in asks:
        with pytest.raises(ValueError, match="censored at horizon=2"):
            ask()


def test_few_runs_say_so():
    assert "no interval" in str(time_to_crash(LAUNDRY, runs=1, seed=1).mean)
    assert "unreliable" in str(time_to_crash(LAUNDRY, runs=5, seed=1).mean)


@pytest.mark.slow
def test_every_kind_of_seed_repeats():
    sequence, state = np.random.SeedSequence(5), np.random.get_state()[1].copy()  # noqa: NPY002
    generator = np.random.default_rng(5)
    results = [
        time_to_crash(LAUNDRY, runs=50, seed=seed)
        for seed in (None, None, np.int64(6), sequence, generator, generator)
    ]
    for result in results:
        assert (time_to_crash(LAUNDRY, runs=50, seed=result.seed).times == result.times).all()
    assert len({result.times[0] for result in results}) == len(results)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"runs": 10, "stderr": 0.5}, "runs=10 and stderr=0.5"),
        ({"runs": 0}, "runs=0"),
        ({"stderr": 0}, "stderr=0"),
        ({"rtol": 5}, "rtol=5"),
        ({"down": 3}, "down=3 .* at most 2"),
        ({"horizon": -1}, "horizon=-1"),
        ({"horizon": 1, "rtol": 0.1}, "pass runs="),
        ({"seed": 1.5}, "seed=1.5"),
        ({"seed": -1}, "seed=-1"),
        ({"workers": 0}, "workers=0"),
        ({"executor": 4}, "executor=4"),
        ({"progress": "yes"}, "progress='yes'"),
        ({"max_events": 0}, "max_events=0"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        time_to_crash(LAUNDRY, **arguments)
