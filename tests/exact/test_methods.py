"""Which method a fleet gets; and where two methods, or the simulator, cover it, that they agree."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import repairlab as rl
from repairlab import Constant, Erlang, Exponential, Fleet, Mixture, Mode, Uniform, Weibull
from repairlab._support.limits import MAX_DENSE_STATES
from repairlab.exact import birth_death, embedded, levels, sweeps
from repairlab.exact.leaping import Leaping
from repairlab.exact.phase_chain import PhaseChain
from repairlab.exact.uniformization import Squaring, Stepping
from repairlab.measures import MEASURES, SHARES

LIFE, REPAIR, WARM = Exponential(rate=1), Exponential(rate=8), Exponential(rate=0.3)
WEAR, STAGED = Erlang(phases=3, mean=1), Erlang(phases=2, mean=0.125)
LAUNDRY = Fleet(working=5, spares=2, life=LIFE, repair=REPAIR)
PHASED_MODES = {
    "wear": Mode(life=WEAR, repair=STAGED.scaled(4)),
    "shock": Mode(life=LIFE, repair=REPAIR),
}
GENERAL_MODES = {
    "wear": Mode(life=Weibull(shape=3, mean=1), repair=Constant(0.6)),
    "service": Mode(life=Constant(1.1), repair=Uniform(0, 0.1)),
    "shock": Mode(life=stats.lomax(3), repair=REPAIR),
}
BIRTH_DEATH, EMBEDDED, PHASES = "birth-death chain", "embedded chain", "phase-type chain"
FIRST, INSENSITIVE = "first failure", "insensitivity"
# The changes to the laundry, then the methods for the time to crash and the long run.
CASES = {
    "warm": ({"standby": WARM, "repairers": 2}, BIRTH_DEATH, BIRTH_DEATH),
    "scipy": (
        {"life": stats.expon(), "repair": Weibull(shape=1, mean=0.2)},
        BIRTH_DEATH,
        BIRTH_DEATH,
    ),
    "constant": ({"repair": Constant(0.2), "standby": LIFE}, EMBEDDED, EMBEDDED),
    "some instant": ({"repair": rl.Empirical([0, 0, 0.5])}, EMBEDDED, EMBEDDED),
    "one spare": ({"repair": Uniform(0, 1), "spares": 1, "repairers": 6}, EMBEDDED, INSENSITIVE),
    "wear": ({"life": WEAR, "repair": STAGED, "repairers": 2, "standby": WARM}, PHASES, PHASES),
    "modes": ({"working": 2, "modes": PHASED_MODES, "standby": LIFE}, PHASES, PHASES),
    "no spares": ({"spares": 0, "life": Uniform(0.5, 1)}, FIRST, INSENSITIVE),
    "one each": ({"spares": 0, "repairers": 5, "modes": GENERAL_MODES}, FIRST, INSENSITIVE),
    "in turn": ({"working": 1, "repairers": 0, "modes": GENERAL_MODES}, "sum of lives", None),
    "no repairer": ({"repairers": 0, "repair": Constant(1)}, BIRTH_DEATH, None),
}


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-300)


def assert_same_run(a, b):
    assert [getattr(a, name) for name in MEASURES] == close([getattr(b, name) for name in MEASURES])
    assert a.probabilities == close(b.probabilities)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_simulator_agrees(name):
    changes, for_crash, for_long_run = CASES[name]
    fleet = LAUNDRY.replace(**changes)
    theory = rl.exact.time_to_crash(fleet, down=fleet.spares)
    sample = rl.simulate.time_to_crash(fleet, down=fleet.spares, runs=20_000, seed=1)
    pairs = [(theory.mean, sample.mean), (theory.std, sample.std)]
    assert theory.method == for_crash
    if theory.has_distribution:
        pairs.append((0.3, sample.cdf(theory.quantile(0.3))))
    if for_long_run:
        run, history = (
            rl.exact.long_run(fleet),
            rl.simulate.long_run(fleet, failures=200_000, seed=1),
        )
        pairs += [(getattr(run, name), getattr(history, name)) for name in MEASURES]
        assert run.method == for_long_run
    for exact, estimate in pairs:
        assert abs(estimate - exact) <= 4.5 * estimate.stderr + 1e-12


@pytest.mark.parametrize("name", ["warm", "wear", "modes", "in turn"])
def test_the_simulator_agrees_over_time(name):
    fleet = LAUNDRY.replace(**CASES[name][0])
    fleet, down = (fleet, 3) if fleet.repairers else (fleet.replace(working=3, spares=0), 0)
    theory = rl.exact.over_time(fleet, [0.1, 0.3], down=down)
    sample = rl.simulate.over_time(fleet, [0.1, 0.3], down=down, runs=20_000, seed=1)
    for share in SHARES:
        assert (abs(theory[share] - sample[share]) <= 4.5 * sample[f"{share}_stderr"] + 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize("life", [1e-9, 1, 1e4])
@pytest.mark.parametrize("repair", [REPAIR, Mixture([STAGED, Exponential(mean=50)], [999, 1])])
def test_the_three_chains_agree(repair, life):
    fleet = Fleet(working=6, spares=9, life=Exponential(rate=life), repair=repair)
    fleet = fleet.replace(standby=Exponential(rate=life / 3))
    rates = birth_death.Rates(fleet, life, life / 3, 0)
    crashes = [
        rl.exact.time_to_crash(fleet, down=4),
        embedded.time_to_crash(rates, repair, 4, None),
        PhaseChain(fleet, life / 3, crashes=True).time_to_crash(4),
    ]
    runs = [
        rl.exact.long_run(fleet),
        embedded.long_run(rates, repair),
        PhaseChain(fleet, life / 3, crashes=False).long_run(),
    ]
    for crash, run in zip(crashes[1:], runs[1:], strict=True):
        assert [crash.mean, crash.std] == close([crashes[0].mean, crashes[0].std])
        assert_same_run(run, runs[0])
    times = crashes[0].mean * np.array([1e-6, 1, 50])
    assert crashes[0].pdf(times) == close(crashes[2].pdf(times))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"life": WEAR, "repair": STAGED, "repairers": 2},
        {"life": WEAR, "repair": STAGED.scaled(1e-9), "spares": 6},
        {"life": Mixture([WEAR, WARM]), "repair": STAGED.scaled(1e3)},
        {"life": rl.PhaseType([0, 1], [[-3, 1], [3, -3]]), "standby": WARM},
        {"modes": PHASED_MODES, "working": 3},
        {"life": WEAR, "repairers": 0},
    ],
)
def test_sweeps_agree_with_elimination(changes):
    fleet = LAUNDRY.replace(**changes)
    for crashes in [True, False] if fleet.repairers else [True]:
        chain = PhaseChain(fleet, WARM.rate if fleet.standby else 0, crashes=crashes)
        built = chain.build(down=1)
        source = levels.ByLevel.of(built.start, chain.widths) if crashes else None
        swept = sweeps.Aggregation(built.rates, chain.widths, chain.guess()).solve(source).logs
        folded = levels.Elimination(built.rates, chain.widths).solve(source).logs
        scale = 0 if crashes else swept.max() - folded.max()
        assert np.exp(swept - scale) == close(np.exp(folded))


@pytest.mark.slow
def test_a_chain_too_wide_to_eliminate_agrees_with_insensitivity():
    fleet = Fleet(working=20, repairers=2, life=Erlang(phases=5, mean=1), repair=REPAIR)
    chain = PhaseChain(fleet, 0, crashes=False)
    assert chain.widths.max() > 10_000
    assert_same_run(chain.long_run(), rl.exact.long_run(fleet))


def test_insensitivity_weighs_ageing_modes_as_the_chain_does():
    fleet = Fleet(working=4, repairers=4, modes=PHASED_MODES)
    chain = PhaseChain(fleet, 0, crashes=False)
    assert_same_run(chain.long_run(), rl.exact.long_run(fleet))


def crash_rewards(chain):
    crashed = np.eye(chain.start.size)[-1]
    return np.column_stack([crashed, 1 - crashed, chain.rates @ crashed])


@pytest.mark.slow
@pytest.mark.parametrize("speed", [0.01, 1, 3])
def test_steps_agree_with_squaring(speed):
    fleet = LAUNDRY.replace(spares=8, life=WEAR, repair=STAGED.scaled(1 / speed), repairers=2)
    chain = PhaseChain(fleet, 0, crashes=True).build(down=1)
    rewards = crash_rewards(chain)
    times = np.append(np.geomspace(1e-9, 1e15, 49), 0)
    stepped = Stepping(chain, rewards, 1e9).expected(times)
    assert stepped == close(Squaring(chain, rewards).expected(times))


@pytest.mark.slow
@pytest.mark.parametrize("crashes", [True, False])
@pytest.mark.parametrize("speed", [0.01, 1, 1e3, 1e7])
def test_leaps_agree_with_squaring(speed, crashes):
    fleet = LAUNDRY.replace(spares=4, life=WEAR, repair=STAGED.scaled(1 / speed), repairers=2)
    phases = PhaseChain(fleet, 0, crashes=crashes)
    chain = phases.build(down=1)
    rewards = crash_rewards(chain) if crashes else np.eye(fleet.machines + 1)[phases.levels]
    times = np.append(np.geomspace(1e-9, 1e45, 1_100), 0)
    leaping = Leaping(Stepping(chain, rewards, 1e9))
    assert leaping.expected(times) == close(Squaring(chain, rewards).expected(times))
    assert leaping.leaps


@pytest.mark.slow
def test_leaps_keep_the_far_tail():
    life = Mixture([Exponential(mean=0.02), Erlang(phases=2, mean=1)], weights=[0.7, 0.3])
    fleet = Fleet(working=1, spares=179, repairers=0, life=life, repair=REPAIR)
    chain = PhaseChain(fleet, 0, crashes=True).build()
    rewards, times = crash_rewards(chain), np.linspace(0, 600, 25)
    expected = Squaring(chain, rewards).expected(times)
    assert 0 < expected[-1, 1] < 1e-200
    assert Leaping(Stepping(chain, rewards, 1e9)).expected(times) == close(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fleet",
    [
        Fleet(working=20, spares=4, repairers=2, life=Erlang(phases=3, mean=1e4), repair=WEAR),
        LAUNDRY.replace(spares=2_500, repair=Exponential(rate=5)),
    ],
    ids=["stiff", "slow to mix"],
)
def test_the_distribution_of_a_large_chain_has_its_moments(fleet):
    crash = rl.exact.time_to_crash(fleet)
    assert crash.has_distribution
    assert list(crash.cdf([0, 1e308])) == [0, 1]
    logs = np.log(crash.mean) + np.linspace(-30, 5, 700)
    times = np.exp(logs)
    weighted = times * crash.sf(times)
    assert np.trapezoid(weighted, logs) == close(crash.mean)
    assert np.trapezoid(2 * times * weighted, logs) == close(crash.mean**2 + crash.std**2)
    assert pickle.loads(pickle.dumps(crash)).cdf(crash.quantile(0.1)) == close(0.1)


def test_a_large_stiff_fleet_over_time_follows_one_of_its_machines():
    # With a repairer each, the machines are independent.
    machine = Fleet(working=1, life=Erlang(phases=3, mean=1e5), repair=WEAR)
    fleet = machine.replace(working=10, repairers=10)
    assert PhaseChain(fleet, 0, crashes=False).widths.sum() > MAX_DENSE_STATES
    times = np.geomspace(1e-2, 1e9, 23)
    alone, together = rl.exact.over_time(machine, times), rl.exact.over_time(fleet, times)
    assert together.utilization.to_numpy() == close(alone.utilization.to_numpy())
    assert together.system_availability.to_numpy() == close(alone.availability.to_numpy() ** 10)


@pytest.mark.parametrize(
    "changes", [{"working": 10**6, "life": LIFE.scaled(1e6)}, CASES["modes"][0]]
)
def test_over_time_ends_at_the_long_run(changes):
    fleet = LAUNDRY.replace(**changes)
    run, late = rl.exact.long_run(fleet), rl.exact.over_time(fleet, [1e300], down=2)
    assert list(late.iloc[0]) == close([getattr(run, share) for share in SHARES])


@pytest.mark.slow
def test_an_early_time_does_not_freeze_a_chain_that_changes_slowly():
    fleet = Fleet(working=160, spares=1, life=Mixture([LIFE, WARM]), repair=REPAIR.scaled(1e-16))
    crash = rl.exact.time_to_crash(fleet)
    assert crash.cdf(1e-14) > 0
    assert crash.sf(crash.mean) == close(math.exp(-1))


def test_over_time_for_a_million_independent_machines():
    fleet = Fleet(working=10**6, repairers=10**6, life=Exponential(rate=1e-6), repair=REPAIR)
    in_repair = 1e-6 / (8 + 1e-6) * -math.expm1(-(8 + 1e-6) * 0.1)
    expected = [1 - in_repair, math.exp(1e6 * math.log1p(-in_repair)), in_repair]
    assert list(rl.exact.over_time(fleet, 0.1).iloc[0]) == close(expected)


def test_a_repair_that_never_ends_in_time_leaves_only_the_failures():
    fleet = LAUNDRY.replace(spares=3, repair=Constant(1e5))
    crash = rl.exact.time_to_crash(fleet, down=2)
    assert [crash.mean, crash.std] == close([2 / 5, math.sqrt(2) / 5])


def test_one_repairer_has_a_distribution_only_if_repairs_are_phases():
    modes = {"A": Mode(life=LIFE, repair=STAGED), "B": Mode(life=WARM, repair=REPAIR)}
    phased = rl.exact.time_to_crash(LAUNDRY.replace(modes=modes))
    times = np.linspace(0, 40 * phased.mean, 20_001)
    assert np.trapezoid(phased.sf(times), times) == pytest.approx(phased.mean, rel=1e-6)
    constant = rl.exact.time_to_crash(LAUNDRY.replace(repair=Constant(0.1)))
    assert not constant.has_distribution
    with pytest.raises(rl.NoExactSolution, match=r"simulate\.time_to_crash"):
        constant.cdf(1)


@pytest.mark.parametrize(
    "changes",
    [
        {"repair": Constant(0)},
        {"working": 2, "life": Uniform(2, 3), "repair": Constant(1)},
        {"working": 2, "repairers": 2, "life": Constant(1), "repair": Constant(1)},
    ],
)
def test_fleets_that_cannot_crash(changes):
    fleet = LAUNDRY.replace(**changes)
    crash = rl.exact.time_to_crash(fleet)
    assert (crash.mean, crash.sf(1e300), crash.quantile(0.5)) == (math.inf, 1, math.inf)
    assert rl.simulate.time_to_crash(fleet, runs=100, horizon=50, seed=1).censored.all()


@pytest.mark.parametrize("life", [LIFE, WEAR])
def test_a_shortfall_below_rounding_leaves_a_share_of_exactly_one(life):
    for spares in range(12, 20):
        run = rl.exact.long_run(LAUNDRY.replace(spares=spares, life=life.scaled(100)))
        assert run.availability == run.system_availability == 1


def test_repairs_that_take_no_time():
    run = rl.exact.long_run(LAUNDRY.replace(life=Uniform(0, 1), repair=Constant(0), standby=WARM))
    assert (run.system_availability, run.utilization, run.mean_downtime) == (1, 0, 0)
    assert run.throughput == close(5 / 0.5 + 2 * 0.3)


def test_a_first_failure_with_atoms_has_no_density():
    crash = rl.exact.time_to_crash(Fleet(working=2, repairers=0, life=rl.Empirical([1, 3])))
    assert (crash.cdf(1), list(crash.quantile([0.7, 0.8]))) == (close(0.75), [1, 3])
    with pytest.raises(rl.NoExactSolution, match="no density"):
        crash.pdf(1)


@pytest.mark.parametrize("name", ["warm", "wear", "no spares"])
def test_answers_pickle_and_cannot_be_changed(name):
    fleet = LAUNDRY.replace(**CASES[name][0])
    crash = rl.exact.time_to_crash(fleet)
    assert pickle.loads(pickle.dumps(crash)).cdf(0.6) == crash.cdf(0.6)
    with pytest.raises(ValueError, match="read-only"):
        rl.exact.long_run(fleet).probabilities[0] = 1
