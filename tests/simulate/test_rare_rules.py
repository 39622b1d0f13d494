"""rare_crash with a horizon, with workshop rules and on sites."""

import itertools
import math
import pickle
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from scipy import stats
from support import assert_close

import repairlab as rl
from repairlab.reports import LAUNDRY
from repairlab.simulate import horizon as grid
from repairlab.simulate import parallel, rare_crash

E = rl.Exponential
RELIABLE = rl.Fleet(working=4, spares=3, life=E(rate=1e-4), repair=E(rate=1))
DISKS = rl.Fleet(
    working=17,
    spares=3,
    repairers=20,
    standby="hot",
    life=E(rate=0.00405),
    repair=rl.Constant(6.5 / 365),
    time_unit="years",
)


@pytest.fixture(autouse=True)
def small_populations(monkeypatch):
    monkeypatch.setattr(rl.simulate.rare, "_CYCLES", 512)


def moves(fleet, queue, travelling):
    """The rates out of a state: the repair rates of those in the workshop, and how many travel."""
    own, shelf = fleet.repair.rate, fleet.spares - len(queue) - travelling
    hot, starts = fleet.standby == "hot", fleet.spare_starts

    def fill(positions, line, rate):
        if not positions or len(line) + travelling > fleet.spares:
            yield (line, travelling), rate
            return
        yield from fill(positions - 1, line, rate * starts)
        if starts < 1:
            yield from fill(positions, (*line, own), rate * (1 - starts))

    yield from fill(1, (*queue, own), mpmath.mpf(fleet.working * fleet.life.rate))
    if fleet.standby:
        yield ((*queue, own), travelling), shelf * (fleet.life if hot else fleet.standby).rate
    if shocks := fleet.shocks:
        mend = (shocks.repair or fleet.repair).rate
        for hit, idle in itertools.product(range(fleet.working + 1), range(shelf * hot + 1)):
            odds = stats.binom.pmf([hit, idle], [fleet.working, shelf * hot], shocks.chance).prod()
            yield from fill(hit, queue + (mend,) * (hit + idle), mpmath.mpf(shocks.rate * odds))
    for i, rate in enumerate(queue[: fleet.repairers]):
        yield (queue[:i] + queue[i + 1 :], travelling + bool(fleet.transit)), rate
    if travelling:
        yield (queue, travelling - 1), travelling * fleet.transit.rate


@mpmath.workdps(40)
def theory(fleet, horizon=None):
    """The mean, or the chance by the horizon, from a plain chain in which all is exponential."""
    states, rates = [((), 0)], defaultdict(mpmath.mpf)
    for i, state in enumerate(states):
        for target, rate in moves(fleet, *state):
            rates[i, i] -= rate
            if len(target[0]) + target[1] <= fleet.spares:
                states += [target] * (target not in states)
                rates[i, states.index(target)] += rate
    generator = mpmath.zeros(len(states))
    for place, rate in rates.items():
        generator[place] = rate
    if horizon is None:
        return float(mpmath.lu_solve(-generator, mpmath.ones(len(states), 1))[0])
    return float(1 - sum(mpmath.expm(generator * horizon)[0, :]))


RULES = {
    "hot": {"standby": "hot"},
    "transit": {"transit": E(mean=5)},
    "failed starts": {"spare_starts": 0.999, "standby": E(rate=1e-4)},
    "a rare shock": {"shocks": rl.Shocks(rate=1e-12, chance=0.3), "standby": "hot"},
    "a slight shock": {"shocks": rl.Shocks(rate=0.1, chance=1e-3, repair=E(mean=9))},
    "a rare shock, busy": {
        "life": E(rate=0.05),
        "spares": 9,
        "working": 12,
        "repair": E(rate=4),
        "shocks": rl.Shocks(rate=1e-6, chance=0.6),
    },
    "all, hot": {
        "life": E(rate=0.2),
        "repairers": 2,
        "standby": "hot",
        "transit": E(mean=0.3),
        "spare_starts": 0.8,
        "shocks": rl.Shocks(rate=0.5, chance=0.2),
    },
    "a queue of two kinds": {
        "life": E(rate=0.1),
        "shocks": rl.Shocks(rate=0.4, chance=0.3, repair=E(rate=9)),
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [None, 3])
@pytest.mark.parametrize("rules", RULES)
def test_rules_match_a_plain_chain(rules, horizon):
    fleet = RELIABLE.replace(**RULES[rules])
    result = rare_crash(fleet, horizon=horizon, rtol=0.04, seed=1, workers=1)
    estimate = result.chance if horizon else result.mean
    assert estimate.half_width() <= 0.04 * estimate
    assert_close(estimate, theory(fleet, horizon))


ERLANG = RELIABLE.replace(repairers=2, repair=rl.Erlang(phases=2, mean=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fleet", "horizon"),
    [
        *((ERLANG, horizon) for horizon in (1e-3, 1, 30, 1e6, 1e11)),
        *((LAUNDRY, horizon) for horizon in (0.1, 2, 1e9)),
        (LAUNDRY.replace(spares=0), 0.2),
        (LAUNDRY.replace(repairers=0), 0.2),
        (LAUNDRY.replace(working=80, spares=8, repairers=8), 0.02),
    ],
)
def test_the_chance_holds_from_within_a_repair_to_beyond_the_mean(fleet, horizon):
    chance = rare_crash(fleet, horizon=horizon, rtol=0.04, seed=1, workers=1).chance
    assert_close(chance, rl.exact.time_to_crash(fleet).cdf(horizon))
    assert 0 <= chance.ci()[0] <= chance <= chance.ci()[1] <= 1


@pytest.mark.slow
def test_disks_replaced_in_a_set_time():
    rate, wait = DISKS.life.rate, DISKS.repair.mean
    # Four must fail within one replacement time, which is all but the only way.
    year = 4 * math.comb(20, 4) * rate**4 * wait**3 * (1 - 0.75 * wait) / (1 + rate * wait) ** 20
    assert year == pytest.approx(2.9e-11, rel=0.01)
    assert_close(rare_crash(DISKS, horizon=1, seed=1).chance, year)
    # Before the first replacement, the number failed is binomial.
    many = rare_crash(DISKS.replace(spares=9), horizon=0.01, rtol=0.05, seed=1).chance
    assert_close(many, stats.binom.sf(9, 26, -math.expm1(-0.01 * rate)))


def test_a_rare_shock_takes_most_of_the_disks_durability():
    shaken = DISKS.replace(shocks=rl.Shocks(mean=1000, chance=0.1))
    at_once = -math.expm1(-stats.binom.sf(3, 20, 0.1) / 1000)
    chance = rare_crash(shaken, horizon=1, seed=1).chance
    assert at_once < chance < 1.01 * at_once  # the rest is a shock beside an ordinary failure


@pytest.mark.slow
@pytest.mark.parametrize("repair", [rl.Constant(0), rl.Constant(0.5)])
def test_transit_with_no_queue_adds_to_the_repair(repair):
    journey = rl.Uniform(1, 3)
    fleet = RELIABLE.replace(repairers=3, repair=repair, transit=journey)
    whole = RELIABLE.replace(repairers=3, repair=rl.Uniform(1 + repair.mean, 3 + repair.mean))
    assert_close(*(rare_crash(x, rtol=0.03, seed=1).mean for x in (fleet, whole)))


@pytest.mark.slow
def test_a_long_tailed_repair_over_a_long_horizon_agrees_with_the_mean():
    fleet = RELIABLE.replace(repair=rl.Lognormal(mu=0, sigma=1))
    chance = rare_crash(fleet, horizon=1e6, rtol=0.05, seed=1).chance
    assert_close(chance, -math.expm1(-1e6 / rl.exact.time_to_crash(fleet).mean))


def test_the_grid_keeps_each_moments_time_before_and_after():
    shares, weight = np.array([0, 1e-30, 0.3, 1]), np.array([1.0, 2, 3, 4])
    before, after = grid.time_in_cells(shares, weight)
    assert before.mean() == pytest.approx(shares @ weight)
    assert before + after == pytest.approx(weight.sum())


@pytest.mark.slow
def test_neutral_rules_and_a_site_of_one_fleet_change_nothing():
    neutral = LAUNDRY.replace(transit=rl.Constant(0), swap=rl.Constant(0), age_kept=0.5)
    site = rl.Site({"only": LAUNDRY.replace(repairers=9)}, repairers=1)
    for horizon in (None, 1):
        first, *others = (
            rare_crash(x, horizon=horizon, rtol=0.1, seed=1) for x in (LAUNDRY, neutral, site)
        )
        assert all(first.to_frame().equals(other.to_frame()) for other in others)
    assert others[-1].fleet is site


@pytest.mark.slow
def test_fleets_with_their_own_crews_combine():
    fleets = {"a": LAUNDRY, "b": LAUNDRY.replace(spares=3), "c": RELIABLE}
    safe = {"safe": LAUNDRY.replace(repair=rl.Constant(0))}
    survival = math.prod(rl.exact.time_to_crash(x).sf(1) for x in fleets.values())
    chance = rare_crash(rl.Site(fleets | safe), horizon=1, rtol=0.05, seed=1).chance
    assert_close(chance, 1 - survival)


@pytest.mark.slow
def test_the_chance_does_not_depend_on_workers_or_pauses(monkeypatch):
    monkeypatch.setattr(parallel, "_REMOTE_SLICE_SECONDS", 0)
    request = {"fleet": DISKS, "horizon": 1, "rtol": 0.1, "seed": 5}
    with ThreadPoolExecutor(2) as executor:
        far = rare_crash(**request, executor=executor, workers=1)
    assert far.to_frame().equals(rare_crash(**request, workers=1).to_frame())


@pytest.mark.slow
def test_each_kind_of_result_shows_plots_pickles_and_points_to_the_other():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    mean, chance = (rare_crash(DISKS, horizon=h, rtol=0.1, seed=1) for h in (None, 2))
    assert "within 2 years" in repr(pickle.loads(pickle.dumps(chance)))
    for result, value in (mean, mean.mean), (chance, chance.chance):
        low, high = result.plot().get_ylim()
        assert low < value < high and isinstance(result, rl.RareCrash)
        pyplot.close()
    with pytest.raises(AttributeError, match="pass horizon="):
        _ = mean.chance
    with pytest.raises(AttributeError, match="without horizon="):
        _ = chance.mean


SHOCKS = rl.Shocks(rate=1, chance=0.1, repair=E(mean=3))
PAIR = {"a": LAUNDRY, "b": LAUNDRY}


@pytest.mark.parametrize(
    ("model", "horizon", "message"),
    [
        (LAUNDRY.replace(swap=E(mean=0.1)), None, "swap=.*simulate.time_to_crash"),
        (LAUNDRY.replace(shifts=rl.Shifts(period=1, on=[(0, 0.5)])), 1, "shifts="),
        (rl.Site({"a": LAUNDRY}, shifts=rl.Shifts(period=1, on=[(0, 0.5)])), 1, "a: With shifts="),
        (LAUNDRY.replace(shocks=SHOCKS, spare_starts=0.9), None, "spare_starts= with shocks="),
        (LAUNDRY.replace(standby="hot", life=rl.Weibull(shape=2, mean=1)), 1, "not exponential"),
        (rl.Site(PAIR, repairers=2), 1, "share repairers=2"),
        (rl.Site(PAIR), None, "pass horizon="),
        (LAUNDRY.replace(spares=201), 1, "limit of 200"),
        (LAUNDRY, 0, "horizon=0"),
        (LAUNDRY, 1e300, "shorter"),
    ],
)
def test_what_is_not_honoured_is_refused_by_name(model, horizon, message):
    with pytest.raises(ValueError, match=message):
        rare_crash(model, horizon=horizon)


def test_a_history_is_refused():
    past = rl.History(
        failed=[1, 5], repair=[1, 1], censored=[False] * 2, running=[5, 5], window=10, stretch=2
    )
    with pytest.raises(ValueError, match="history= fails as its log did"):
        rare_crash(rl.Fleet(working=5, spares=2, history=past))


def test_hopeless_requests_with_a_horizon_say_so():
    with pytest.raises(OverflowError, match="float range"):
        rare_crash(LAUNDRY, horizon=1e-200, seed=1)
    with pytest.raises(rl.SimulationTooLong, match="slow events"):
        rare_crash(LAUNDRY.replace(working=160, spares=60, repairers=60), horizon=100)
