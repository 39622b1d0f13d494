"""What must hold of the simulator for any fleet."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close

import repairlab as rl
from repairlab.measures import DURATIONS, MEASURES

quick = settings(derandomize=True, database=None, deadline=None, max_examples=25)


def phase_type(means):
    return st.one_of(
        st.builds(rl.Exponential, mean=means),
        st.builds(rl.Erlang, phases=st.integers(2, 3), mean=means),
        st.builds(
            rl.Mixture, st.lists(st.builds(rl.Exponential, mean=means), min_size=2, max_size=2)
        ),
    )


def any_shape(means):
    return st.one_of(
        phase_type(means),
        st.builds(rl.Weibull, shape=st.floats(0.6, 4), mean=means),
        st.builds(rl.Lognormal, mean=means, std=means),
        st.builds(rl.Uniform, st.just(0), means),
    )


def fleets(shapes):
    """Repairs are slow enough for every kind of event to be common."""
    return st.builds(
        rl.Fleet,
        working=st.integers(3, 5),
        spares=st.integers(0, 2),
        repairers=st.integers(1, 2),
        life=shapes(st.floats(0.5, 2)),
        repair=shapes(st.floats(0.2, 0.6)),
        standby=st.none() | st.builds(rl.Exponential, mean=st.floats(1, 5)),
    )


@pytest.mark.slow
@quick
@given(fleets(phase_type), st.integers(0, 2))
def test_simulated_agrees_with_exact(fleet, down):
    down = min(down, fleet.spares)
    sample = rl.simulate.time_to_crash(fleet, down=down, seed=1)
    assert_close(sample.mean, rl.exact.time_to_crash(fleet, down=down).mean)
    long_run, theory = (
        rl.simulate.long_run(fleet, failures=100_000, seed=1),
        rl.exact.long_run(fleet),
    )
    for name in ("availability", "mean_wait", "throughput"):
        assert_close(getattr(long_run, name), getattr(theory, name))


@pytest.mark.slow
@quick
@given(fleets(any_shape), st.sampled_from([1e-6, 24, 1e9]))
def test_changing_the_unit_of_time_rescales_the_answers(fleet, factor):
    pair = fleet, fleet.scaled(life=factor, repair=factor, standby=factor)
    old, new = (rl.simulate.time_to_crash(each, runs=200, seed=1) for each in pair)
    assert new.times == pytest.approx(factor * old.times, rel=1e-9, abs=0)
    old, new = (rl.simulate.long_run(each, failures=2_000, seed=1) for each in pair)
    for name in MEASURES:
        power = 1 if name in DURATIONS else -1 if name == "throughput" else 0
        assert getattr(new, name) == pytest.approx(getattr(old, name) * factor**power, 1e-6, 0)


@pytest.mark.slow
@quick
@given(fleets(any_shape))
def test_flow_balance_and_littles_law(fleet):
    run = rl.simulate.long_run(fleet, failures=100_000, seed=1)
    assert run.probabilities.sum() == pytest.approx(1)
    # Repairs end as fast as busy repairers finish them, and as fast as machines fail.
    mending = {"utilization": fleet.repairers / fleet.repair.expectation, "throughput": -1}
    assert_close(run.weighted_sum(mending), 0)
    if fleet.standby is None:
        failing = {"availability": fleet.working / fleet.life.expectation, "throughput": -1}
        assert_close(run.weighted_sum(failing), 0)
    # Little's law, against the waits of single machines in a trace. Waits are correlated, so the
    # trace's error is the long run's, scaled to its length.
    rows = rl.simulate.trace(fleet, until=run.duration / 4, seed=2)
    waits = (rows.started - rows.groupby("machine").time.shift()).dropna()
    assert_close(run.mean_wait, rl.Estimate(waits.mean(), 2 * run.mean_wait.stderr))


@quick
@given(fleets(any_shape), st.floats(0.001, 1))
def test_a_samples_cdf_and_quantile_invert_each_other(fleet, p):
    sample = rl.simulate.time_to_crash(fleet, runs=500, seed=1)
    assert -1e-12 < sample.cdf(sample.quantile(p)) - p < 1 / 500 + 1e-12
