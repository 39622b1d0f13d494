"""The time to crash both ways, for fleets that one way or the other cannot answer."""

import math

import pytest

import repairlab as rl
from repairlab.decide.both import both_ways
from repairlab.reports import LAUNDRY

RELIABLE = LAUNDRY.replace(working=10, spares=3).scaled(life=24, repair=8 / 30)
WEAR = rl.Weibull(shape=2, mean=1)


def agree(crash):
    return abs(crash.simulated.mean - crash.exact.mean) < 4 * crash.simulated.mean.stderr


def test_an_easy_fleet_gets_just_what_the_two_calls_give():
    crash = both_ways(LAUNDRY, runs=500, seed=3)
    sample = rl.simulate.time_to_crash(LAUNDRY, runs=500, seed=3)
    assert list(crash.simulated.times) == list(sample.times)
    assert crash.mean == pytest.approx(1.752) and crash.notes == ()
    assert crash.curves == [crash.simulated, crash.exact] and crash.distribution is crash.exact
    assert "1.752 months" in repr(crash)


def test_long_runs_are_made_fewer():
    crash = both_ways(LAUNDRY, runs=100_000, seed=1, max_events=50_000)
    assert crash.simulated.runs == 1000 and agree(crash) and "only 1,000" in crash.notes[0]


@pytest.mark.slow
def test_a_reliable_fleet_turns_to_rare_events():
    crash = both_ways(RELIABLE, seed=1)
    assert isinstance(crash.simulated, rl.RareCrash) and agree(crash)
    assert crash.curves == [crash.exact] and crash.results == [crash.simulated, crash.exact]


@pytest.mark.slow
def test_without_an_exact_method_the_runs_stand_alone():
    crash = both_ways(LAUNDRY.replace(life=WEAR), runs=500, seed=1)
    assert crash.exact is None and crash.mean is crash.simulated.mean
    assert crash.curves == [crash.distribution] == [crash.simulated]


def test_a_fleet_beyond_every_method_has_no_mean_and_says_so():
    crash = both_ways(RELIABLE.replace(life=WEAR.scaled(24)), seed=1, max_events=200_000)
    assert crash.mean is None and crash.distribution.censored.any() and len(crash.notes) == 3
    assert not crash.outlasts(both_ways(LAUNDRY, runs=2, seed=1))


def test_a_fleet_that_cannot_crash_is_not_waited_for():
    crash = both_ways(LAUNDRY.replace(repair=rl.Constant(0)), seed=1)
    assert crash.mean == math.inf and crash.simulated is None
    assert crash.outlasts(both_ways(LAUNDRY, runs=2, seed=1)) and not crash.outlasts(crash)


def test_one_outlasts_another_only_beyond_rounding_and_chance():
    def crash(fleet, seed=1):
        return both_ways(fleet, runs=400, seed=seed)

    # With one spare, a second repairer has nothing to do before the crash.
    one, two = (crash(LAUNDRY.replace(spares=1, repairers=crew)) for crew in (1, 2))
    assert not one.outlasts(two) and not two.outlasts(one) and crash(LAUNDRY).outlasts(one)
    worn = LAUNDRY.replace(life=WEAR)
    first, second = crash(worn), crash(worn.scaled(life=1.001, repair=1.001))
    assert second.mean > first.mean and not second.outlasts(first)
    assert crash(worn.replace(spares=3), seed=2).outlasts(first)
