"""Laws that every exact answer obeys, over random fleets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import repairlab as rl
from repairlab.measures import DURATIONS, MEASURES

quick = settings(max_examples=40, derandomize=True, database=None, deadline=None)

means = st.floats(-3, 3).map(lambda power: 10**power)
exponential = st.builds(rl.Exponential, mean=means)
erlang = st.builds(rl.Erlang, phases=st.just(2), mean=means)
phased = exponential | erlang | st.builds(rl.Mixture, st.tuples(exponential, exponential))
general = (
    st.builds(rl.Constant, means)
    | st.builds(rl.Weibull, shape=st.floats(0.3, 5), mean=means)
    | st.builds(rl.Lognormal, mu=st.floats(-5, 5), sigma=st.floats(0.1, 3))
)


def fleets(**arguments):
    counts = {"working": st.integers(1, 5), "spares": st.integers(0, 4)}
    return st.builds(rl.Fleet, **{**counts, "repairers": st.integers(1, 3), **arguments})


cold = fleets(life=exponential, repair=exponential)
chains = cold | fleets(life=phased, repair=phased, standby=st.none() | exponential)
solvable = (
    chains
    | fleets(life=exponential, repair=general, repairers=st.just(1))
    | fleets(life=general, repair=exponential, spares=st.just(0))
)


def close(expected):
    return pytest.approx(expected, rel=1e-7, abs=1e-300)


@pytest.mark.slow
@quick
@given(solvable, st.sampled_from([1e-100, 1 / 60, 24, 1e100]))
def test_the_unit_of_time_only_rescales(fleet, unit):
    other = fleet.scaled(life=unit, repair=unit, standby=unit)
    crash, rescaled = rl.exact.time_to_crash(fleet), rl.exact.time_to_crash(other)
    assert [rescaled.mean, rescaled.std] == close([unit * crash.mean, unit * crash.std])
    if crash.has_distribution:
        assert rescaled.sf(2 * rescaled.mean) == close(crash.sf(2 * crash.mean))
    run, rerun = rl.exact.long_run(fleet), rl.exact.long_run(other)
    for name in MEASURES:
        factor = unit if name in DURATIONS else 1 / unit if name == "throughput" else 1
        assert getattr(rerun, name) == close(factor * getattr(run, name))


@quick
@given(solvable)
def test_flows_balance_and_littles_law_holds(fleet):
    run, down = rl.exact.long_run(fleet), np.arange(fleet.machines + 1)
    assert run.probabilities.min() >= 0
    assert run.probabilities.sum() == close(1)
    shelved = run.probabilities @ (fleet.spares - down).clip(0)
    failures = run.availability * fleet.working / fleet.life.expectation
    assert run.throughput == close(
        failures + (shelved * fleet.standby.rate if fleet.standby else 0)
    )
    assert run.mean_down == close(run.throughput * run.mean_downtime)
    assert run.mean_waiting == close(run.throughput * run.mean_wait)


@pytest.mark.slow
@quick
@given(chains, st.sampled_from([1e-100, 1e-12, 0.05, 0.5, 0.99, 1 - 1e-12]))
def test_cdf_and_quantile_invert_each_other(fleet, p):
    crash = rl.exact.time_to_crash(fleet)
    time = crash.quantile(p)
    assert [crash.cdf(time), crash.sf(time)] == close([p, 1 - p])


@quick
@given(cold)
def test_another_spare_or_repairer_never_hastens_the_crash(fleet):
    mean = rl.exact.time_to_crash(fleet).mean
    assert rl.exact.time_to_crash(fleet.replace(spares=fleet.spares + 1)).mean > mean
    assert rl.exact.time_to_crash(fleet.replace(repairers=fleet.repairers + 1)).mean >= mean
