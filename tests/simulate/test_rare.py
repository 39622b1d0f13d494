import pytest
from scipy import stats
from support import assert_close

import repairlab as rl
from repairlab.reports import LAUNDRY, SLIDES, interference
from repairlab.simulate import rare_crash


def reliable(repair, spares=5, repairers=1, **more):
    life = rl.Exponential(rate=0.001)
    return rl.Fleet(
        working=10, spares=spares, repairers=repairers, life=life, repair=repair, **more
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "fleet",
    [
        LAUNDRY.replace(working=7, spares=12, repairers=2, repair=rl.Exponential(rate=80)),
        reliable(rl.Constant(1)),
        reliable(rl.Lognormal(mu=-0.125, sigma=0.5)),
        reliable(rl.Erlang(phases=2, mean=1), spares=6, repairers=2),
        reliable(rl.Lognormal(mu=0, sigma=1)),
        reliable(rl.Mixture([rl.Constant(1e-3), rl.Constant(1e3)], weights=[1, 1e-8]), spares=2),
        reliable(stats.pareto(3.5), spares=3),
        reliable(rl.Empirical([0, 1, 2, 5]), standby=rl.Exponential(rate=0.002)),
        reliable(rl.PhaseType([1, 0], [[-2, 1], [0, -0.5]]), spares=2, repairers=2),
        interference(2).replace(spares=5, repairers=3),
        LAUNDRY,
        LAUNDRY.replace(repair=rl.Constant(0.125)),
        LAUNDRY.replace(repairers=0),
        LAUNDRY.replace(spares=0),
        SLIDES,
    ],
)
def test_the_mean_matches_theory_however_rare_the_crash(fleet):
    result = rare_crash(fleet, rtol=0.03, seed=1)
    assert result.mean.half_width() <= 0.03 * result.mean and not result.notes
    assert_close(result.mean, rl.exact.time_to_crash(fleet).mean)


@pytest.mark.slow
def test_cycles_that_sink_and_rise_again_keep_their_share():
    # The load is just light enough for sinking cycles to be thinned, and they matter most there.
    fleet = LAUNDRY.replace(spares=8, repair=rl.Exponential(rate=25.5))
    result = rare_crash(fleet, rtol=0.005, seed=1)
    gamblers_ruin = 1 / sum((25.5 / 5) ** k for k in range(9))
    assert_close(result.crash_probability, gamblers_ruin)


@pytest.mark.slow
def test_it_matches_plain_simulation_where_there_is_no_theory():
    fleet = LAUNDRY.replace(spares=4, repairers=3, repair=rl.Weibull(shape=0.7, mean=0.2))
    plain = rl.simulate.time_to_crash(fleet, runs=100_000, seed=1)
    assert_close(rare_crash(fleet, seed=2).mean, plain.mean)


def test_ageing_is_refused():
    with pytest.raises(ValueError, match=r"life=Weibull.* is not exponential"):
        rare_crash(LAUNDRY.replace(life=rl.Weibull(shape=2, mean=1)))
    with pytest.raises(ValueError, match=r"standby=Constant\(1\) is not exponential"):
        rare_crash(LAUNDRY.replace(standby=rl.Constant(1)))


@pytest.mark.slow
def test_degenerate_weights_are_reported(monkeypatch):
    monkeypatch.setattr(rl.simulate.rare, "_CYCLES", 4)  # too few to keep the rare long repairs
    with pytest.warns(rl.RepairlabWarning, match="degenerate"):
        result = rare_crash(reliable(rl.Lognormal(mu=0, sigma=1), spares=4), seed=1, workers=1)
    assert "unreliable" in str(result.mean) and "degenerate" in repr(result)


def test_a_mean_beyond_float_range_says_so():
    with pytest.raises(OverflowError, match="float range"):
        rare_crash(reliable(rl.Exponential(rate=1e40), spares=9), seed=1)


def test_endless_cycles_are_refused():
    crowded = LAUNDRY.replace(working=160, spares=60, repairers=60)
    with pytest.raises(rl.SimulationTooLong, match="seldom sound"):
        rare_crash(crowded, seed=1, max_events=2e7)
