import math

import numpy as np
import pytest
from scipy import stats
from support import assert_close

import repairlab as rl
from repairlab.measures import MEASURES
from repairlab.reports import LAUNDRY, SUPERMARKET, interference
from repairlab.simulate import long_run

ERLANG = {"life": rl.Erlang(phases=3, mean=1), "repair": rl.Erlang(phases=2, mean=0.125)}


@pytest.mark.slow
@pytest.mark.parametrize(
    "fleet",
    [
        SUPERMARKET.replace(spares=4, repairers=2),
        SUPERMARKET.replace(repairers=2, standby=rl.Exponential(rate=0.3)),
        interference(1),
        interference(12, normal_repair=True),
        LAUNDRY.replace(repair=rl.Constant(0.125)),
        LAUNDRY.replace(repairers=2, **ERLANG),
        LAUNDRY.replace(spares=0, repairers=2, life=rl.Weibull(shape=3, mean=1)),
        LAUNDRY.replace(working=300, spares=20, repairers=40),
    ],
)
@pytest.mark.parametrize("size", ["failures", "duration"])
def test_every_measure_matches_theory(fleet, size):
    theory = rl.exact.long_run(fleet)
    length = 500_000 if size == "failures" else 500_000 / theory.throughput
    sample = long_run(fleet, **{size: length}, seed=1)
    assert getattr(sample, size) == length
    for name in MEASURES:
        assert_close(getattr(sample, name), getattr(theory, name))
        assert not getattr(sample, name).note
    assert sample.probabilities.sum() == pytest.approx(1)
    assert sample.probabilities @ np.arange(fleet.machines + 1) == pytest.approx(sample.mean_down)
    assert sample.down_at_start + sample.failures == sample.repairs + sample.down_at_end


def test_failures_are_counted_by_mode():
    sample = long_run(interference(5), failures=400_001, seed=1)
    assert sum(sample.failures_by_mode.values()) == sample.failures == 400_001
    assert stats.binomtest(sample.failures_by_mode["A"], 400_001, 0.2105 / 0.3731).pvalue > 1e-4
    hot = rl.Fleet(
        working=1, spares=1, life=rl.Constant(5), repair=rl.Constant(1), standby=rl.Constant(2)
    )
    counts = long_run(hot, failures=2_000, seed=1).failures_by_mode
    assert counts == {"failure": 1_000, "standby": 1_000}


def test_the_warm_up_is_dropped():
    # From new this fleet takes 2,000 failures to use up its spares, and never recovers.
    fleet = rl.Fleet(working=2, spares=1_000, life=LAUNDRY.life, repair=rl.Exponential(rate=1))
    theory = rl.exact.long_run(fleet)
    assert_close(long_run(fleet, failures=5_000, seed=1).mean_down, theory.mean_down)
    assert long_run(fleet, failures=5_000, seed=1).mean_down.stderr < 1
    cold = long_run(fleet, failures=5_000, warmup=0, seed=1)
    assert cold.mean_down < 900 and "too short" in cold.mean_down.note
    assert (cold.down_at_start, cold.warmup_events) == (0, 0)


def test_histories_are_independent():
    # Were the histories copies of one, their batches would all agree.
    truth = rl.exact.long_run(LAUNDRY).utilization
    for seed in range(3):
        many = long_run(LAUNDRY, failures=128_000, histories=64, seed=seed).utilization
        one = long_run(LAUNDRY, failures=128_000, histories=1, seed=seed).utilization
        assert_close(many, truth)
        assert 0.5 < many.stderr / one.stderr < 2


@pytest.mark.parametrize("life", [1e3, 1e9, 1e18])
def test_short_repairs_keep_their_digits_in_a_long_history(life):
    fleet = rl.Fleet(working=1, life=rl.Exponential(mean=life), repair=rl.Constant(1e-3))
    assert long_run(fleet, seed=1).mean_downtime == pytest.approx(1e-3, rel=1e-9)


def test_a_history_beyond_float_range_says_so():
    with pytest.raises(OverflowError, match="larger unit"):
        long_run(LAUNDRY.replace(life=rl.Lognormal(mu=703, sigma=1)))


def test_rtol_holds_for_each_measure_asked():
    sample = long_run(SUPERMARKET, rtol=0.01, seed=1)
    assert all(getattr(sample, m).half_width() <= 0.01 * getattr(sample, m) for m in MEASURES)
    quick = long_run(SUPERMARKET, rtol=0.01, measures=["availability"], seed=1)
    assert quick.failures < sample.failures
    assert long_run(SUPERMARKET, rtol=0.01, seed=sample.seed).mean_wait == sample.mean_wait


def test_what_was_never_seen_is_said_so():
    fleet = LAUNDRY.replace(spares=12, repairers=8, repair=rl.Exponential(rate=80))
    sample, theory = long_run(fleet, failures=20_000, seed=1), rl.exact.long_run(fleet)
    assert str(sample.mean_wait) == "0 (never seen in 20,000 failures)"
    assert str(sample.availability) == "1 (never otherwise in 20,000 failures)"
    assert 0 < theory.mean_wait < sample.mean_wait.ci()[1]
    assert "± 0 " not in repr(sample)
    assert str(long_run(interference(1), failures=5_000, seed=1).mean_wait) == "0 (does not vary)"


@pytest.mark.parametrize("size", [{"failures": 1}, {"failures": 300}, {"duration": 1e-9}])
def test_a_run_too_short_says_so(size):
    sample = long_run(LAUNDRY, **size, seed=1)
    assert all(getattr(sample, name).note for name in MEASURES)


def test_a_fleet_without_randomness_has_no_error():
    clockwork = rl.Fleet(working=1, life=rl.Constant(0.7), repair=rl.Constant(0.1))
    assert str(long_run(clockwork, failures=5_000, seed=1).throughput) == "1.25 (does not vary)"


def test_heavy_tails_are_flagged_or_refused():
    heavy = long_run(LAUNDRY.replace(repair=stats.lomax(1.8, scale=0.01)), failures=50_000, seed=1)
    assert "infinite variance" in heavy.mean_down.note
    with pytest.raises(ValueError, match=r"repair=.* infinite mean"):
        long_run(LAUNDRY.replace(repair=stats.lomax(0.9)))


def test_a_weighted_sum_heeds_correlation():
    sample = long_run(interference(1), failures=50_000, seed=1)
    total = sample.weighted_sum({"availability": 1, "utilization": 1})
    assert total == pytest.approx(1) and total.stderr < 1e-12
    twice = sample.weighted_sum({"availability": -1, "utilization": 1})
    assert twice.stderr == pytest.approx(2 * sample.utilization.stderr)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failures": 10, "duration": 5}, "failures=10 and duration=5"),
        ({"failures": 0}, "failures=0"),
        ({"duration": math.inf}, "duration=inf"),
        ({"rtol": 0.1, "measures": ["uptime"]}, r"measures=\['uptime'\]"),
        ({"measures": ["availability"]}, "pass rtol"),
        ({"warmup": -1}, "warmup=-1"),
        ({"failures": 2, "histories": 3}, "failures=2"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        long_run(LAUNDRY, **arguments)


def test_there_is_no_long_run_without_a_repairer():
    with pytest.raises(ValueError, match="repairers=0"):
        long_run(LAUNDRY.replace(repairers=0))
