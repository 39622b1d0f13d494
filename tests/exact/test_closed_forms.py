"""Rules and sites that need no chain: against published figures, formulas, and the chain."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import gammainc

import repairlab as rl
from repairlab import Constant, Erlang, Exponential, Fleet, Mode, Shocks, Site, Uniform, Weibull
from repairlab.exact import workshop
from repairlab.measures import MEASURES, NAMED_MEASURES, SHARES
from repairlab.reports import LAUNDRY
from repairlab.site import check_start

LIFE, WEAR, ZERO = Exponential(mean=1), Erlang(phases=2, mean=1), Constant(0)
WEIBULL = Weibull(shape=2.5, scale=1000)
FANS = Fleet(working=3, spares=1, life=LIFE.scaled(4), repair=Exponential(rate=8))


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-300)


def assert_same_run(a, b, names=(*MEASURES, *NAMED_MEASURES)):
    assert {x: getattr(a, x) for x in names} == close({x: getattr(b, x) for x in names})
    assert a.probabilities == close(b.probabilities)
    assert a.by_mode.to_numpy() == close(b.by_mode.to_numpy())
    assert a._more["shortfalls"] == close(b._more["shortfalls"])


def test_planners_measures_of_textbook_fleets():
    assert rl.exact.long_run(LAUNDRY).fill_rate == pytest.approx(0.7051, abs=5e-5)
    pair = rl.exact.long_run(Fleet(working=2, life=LIFE, repair=Exponential(rate=2)))
    assert [pair.served_at_once, pair.fill_rate] == close([2 / 3, 0])


def test_a_spare_that_may_not_start():
    unit = Fleet(working=1, spares=1, repairers=0, life=Exponential(rate=0.0005), spare_starts=0.95)
    assert rl.exact.time_to_crash(unit).sf(730) == pytest.approx(0.934909, abs=5e-7)


def test_lives_in_turn_agree_with_the_chain():
    fleet = Fleet(working=1, spares=4, repairers=0, life=WEAR, spare_starts=0.7, swap=WEAR)
    start = {"down": 1, "ages": [2]}
    chain = rl.exact.time_to_crash(fleet, **start)
    summed = rl.exact.time_to_crash(fleet.replace(swap=Uniform(1 - 0.6, 1 + 0.6)), **start)
    assert (summed.method, summed.mean) == ("sum of lives", close(chain.mean))
    assert summed.std**2 == close(chain.std**2 - 3 * 0.7 * (0.5 - 1.2**2 / 12))


def test_two_parts_that_are_mended_alone():
    parts = {f"{x}": Mode(life=Constant(x), repair=Constant(10), renews="mode") for x in (100, 120)}
    run = rl.exact.long_run(Fleet(working=1, modes=parts))
    assert run.availability == pytest.approx(0.84507, abs=5e-6)
    assert list(run.by_mode.throughput) == close([run.availability / 100, run.availability / 120])
    with pytest.raises(rl.NoExactSolution, match="stay in step"):
        rl.exact.long_run(Fleet(working=2, repairers=2, modes=parts))


def test_minor_faults_that_leave_the_wear_alone():
    modes = {
        "wear": Mode(life=Weibull(shape=3, mean=50), repair=Constant(5)),
        "jam": Mode(life=Exponential(mean=2), repair=Uniform(0, 0.2), renews="mode"),
    }
    run, up = rl.exact.long_run(Fleet(working=7, repairers=7, modes=modes)), 1 / (1 + 0.1 + 0.05)
    assert [run.availability, run.system_availability] == close([up, up**7])
    assert list(run.by_mode.mean_down) == close([7 * up * 0.1, 7 * up * 0.05])


def serviced(interval, kept, life=WEIBULL, repair=ZERO):
    wear = Mode(life=life, repair=repair, age_kept=kept)
    return Fleet(
        working=1, modes={"wear": wear, "service": Mode(life=Constant(interval), repair=ZERO)}
    )


@pytest.mark.slow
@pytest.mark.parametrize("interval", [1e-3, 493.047, 4000])
@pytest.mark.parametrize("repair", [ZERO, Uniform(0, 60)])
def test_age_replacement_and_minimal_repair(interval, repair):
    hazard = (interval / 1000) ** 2.5
    running = WEIBULL.mean * gammainc(1 / 2.5, hazard)
    for kept, counts, length in [
        (0, [-math.expm1(-hazard), math.exp(-hazard)], running),
        (1, [hazard, 1], interval),
    ]:
        found = rl.exact.long_run(serviced(interval, kept, repair=repair)).by_mode
        rates = np.array(counts) / (length + counts[0] * repair.mean)
        assert list(found.throughput) == pytest.approx(rates, rel=1e-11, abs=0)
        assert list(found.mean_down) == close([rates[0] * repair.mean, 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kept", "prices", "interval", "cost"),
    [(0, [5, 1], 493.047, 0.00346204), (1, [1, 5], 1618.64, 0.00514834)],
)
def test_published_service_intervals(kept, prices, interval, cost):
    def hourly(time):
        return rl.exact.long_run(serviced(time, kept)).by_mode.throughput @ prices

    best = minimize_scalar(hourly, bracket=(0.9 * interval, 1.1 * interval), tol=1e-7)
    assert [best.x, best.fun] == pytest.approx([interval, cost], rel=4e-6)


def test_minimal_repairs_until_a_shock_renews():
    fleet = Fleet(working=1, modes={"wear": Mode(life=WEIBULL, repair=ZERO, age_kept=1)})
    run = rl.exact.long_run(fleet.replace(shocks=Shocks(mean=250, chance=0.5)))
    assert list(run.by_mode.throughput) == close([math.gamma(3.5) * 0.5**2.5 / 500, 1 / 500])


@pytest.mark.parametrize("spares", [0, 2])
def test_wear_that_nothing_renews_has_no_long_run(spares):
    with pytest.raises(rl.NoExactSolution, match=r"age_kept=1 nothing renews.*no long run"):
        rl.exact.long_run(LAUNDRY.replace(life=WEIBULL, age_kept=1, spares=spares))


@pytest.mark.parametrize("crew", [1, 2, 7])
def test_only_the_mean_transit_matters(crew):
    fleet = LAUNDRY.replace(repairers=crew, transit=Exponential(mean=0.3))
    assert_same_run(
        rl.exact.long_run(fleet.replace(transit=Constant(0.3))), workshop.long_run(fleet)
    )


def test_transit_in_a_fleet_of_a_million():
    fleet = LAUNDRY.replace(working=10**6, life=LIFE.scaled(1e6), transit=Uniform(0, 4))
    # An M/M/1 queue and then a delay, but for the few machines that are down.
    assert rl.exact.long_run(fleet).mean_down == pytest.approx(1 / 7 + 2, rel=1e-5)


def test_a_lead_time_follows_palm():
    fleet = Fleet(working=10**4, spares=5, life=LIFE.scaled(1e4), repair=ZERO, transit=Constant(2))
    run = rl.exact.long_run(fleet)
    assert run.probabilities[:7] / run.probabilities[0] == close(
        stats.poisson(2).pmf(range(7)) / math.exp(-2)
    )
    assert (run.utilization, run.mean_wait, run.mean_downtime) == (0, 0, close(2))
    # With one spare, a crash is a failure within the lead time of the one before.
    assert rl.exact.time_to_crash(fleet.replace(spares=1)).mean == close(1 - 1 / math.expm1(-2))


def test_a_swap_alone_lowers_availability_and_never_crashes():
    fleet = LAUNDRY.replace(spares=0, repair=ZERO, swap=Uniform(0, 0.5))
    run = rl.exact.long_run(fleet)
    assert [run.availability, run.system_availability, run.mean_down] == close([0.8, 0.8**5, 0])
    assert rl.exact.time_to_crash(fleet.replace(spares=1)).mean == math.inf


def test_two_hot_units():
    pair = Fleet(working=1, spares=1, repairers=0, standby="hot", life=Weibull(shape=3, scale=1))
    crash = rl.exact.time_to_crash(pair)
    assert crash.mean == close(math.gamma(4 / 3) * (2 - 2 ** (-1 / 3)))
    assert crash.mean == pytest.approx(1.0772, abs=5e-5)
    assert [crash.cdf(1e-10), crash.sf(5)] == close([1e-60, 2 * math.exp(-125)])


@pytest.mark.parametrize("start", [{}, {"down": 1, "ages": [0, 0.5, 0.5, 3]}])
def test_unrepaired_hot_spares_agree_with_the_chain(start):
    fleet = Fleet(working=2, spares=3, repairers=0, standby="hot", life=WEAR)
    starts = check_start(fleet, start.get("down", 0), start.get("ages"), until_crash=True)
    a, b = rl.exact.time_to_crash(fleet, **start), workshop.time_to_crash(fleet, starts)
    times = np.array([1e-9, 1e-4, 0.5, 30])
    assert [a.mean, a.std, *a.cdf(times), *a.pdf(times)] == pytest.approx(
        [b.mean, b.std, *b.cdf(times), *b.pdf(times)], rel=1e-8, abs=0
    )
    assert rl.exact.over_time(fleet, times, **start).system_availability.to_numpy() == close(
        b.sf(times)
    )


def test_old_machines_without_spares():
    ages, life = [0.2, 0.8, 0.8, 4], Weibull(shape=3, scale=1)
    fleet = LAUNDRY.replace(working=4, spares=0, life=life, shocks=Shocks(rate=2, chance=0.5))

    def survival(t):
        return math.exp(sum(age**3 - (age + t) ** 3 for age in ages) - 2 * t * (1 - 0.5**4))

    crash = pickle.loads(pickle.dumps(rl.exact.time_to_crash(fleet, ages=ages)))
    assert [crash.mean, crash.sf(0.3)] == close([quad(survival, 0, 3)[0], survival(0.3)])


def test_an_old_machine_meets_its_set_life():
    crash = rl.exact.time_to_crash(Fleet(working=2, repairers=0, life=Constant(5)), ages=[1, 3])
    assert [crash.mean, crash.median, crash.std] == pytest.approx([2, 2, 0], abs=1e-12)
    assert not crash.has_distribution
    with pytest.raises(rl.NoExactSolution, match="no density"):
        crash.pdf(1)


@pytest.mark.parametrize("changes", [{}, {"swap": WEAR}, {"repair": Constant(0.1)}])
@pytest.mark.parametrize("crew", [None, 1])
def test_a_site_of_one_fleet_answers_as_that_fleet(changes, crew):
    fleet = LAUNDRY.replace(**changes)
    site = Site({"only": fleet}, repairers=crew)
    assert_same_run(rl.exact.long_run(site), rl.exact.long_run(fleet))
    a, b = rl.exact.time_to_crash(site, down={"only": 1}), rl.exact.time_to_crash(fleet, down=1)
    assert (a.mean, a.std, a.method, a.fleet, a.down) == (
        b.mean,
        b.std,
        b.method,
        site,
        {"only": 1},
    )


@pytest.mark.slow
@pytest.mark.parametrize("life", [1e-3, 1, 1e12])
@pytest.mark.parametrize("crew", [1, 2, None])
def test_product_forms_agree_with_the_chain(crew, life):
    worn = FANS.replace(working=2, spares=0, life=WEAR)
    site = Site({"a": FANS, "b": worn, "c": FANS.replace(working=1)}, repairers=crew).scaled(
        life=life
    )
    a, b = rl.exact.long_run(site), workshop.long_run(site)
    assert a.method == ("product form" if crew else "independent fleets")
    assert_same_run(a, b)
    for name in site.fleets:
        assert_same_run(a.fleets[name], b.fleets[name])


def test_like_fleets_on_one_crew_are_one_fleet():
    fleet = Fleet(working=300, life=LIFE.scaled(900), repair=LIFE)
    site = rl.exact.long_run(Site(dict.fromkeys("abc", fleet), repairers=1))
    whole = rl.exact.long_run(fleet.replace(working=900))
    for name in (*MEASURES, *NAMED_MEASURES):
        assert getattr(site, name) == close(getattr(whole, name)), name


@pytest.mark.parametrize("life", [1, 1e20])
def test_the_first_crash_of_independent_fleets(life):
    site = Site({"a": LAUNDRY, "b": FANS.replace(spares=2), "c": LAUNDRY}).scaled(life=life)
    for down in ({}, {"b": 2}):
        a = rl.exact.time_to_crash(site, down=down)
        b = workshop.time_to_crash(site, check_start(site, down, None, until_crash=True))
        assert [a.mean, a.std, a.cdf(1), a.pdf(b.mean)] == close(
            [b.mean, b.std, b.cdf(1), b.pdf(b.mean)]
        )


def test_a_fleet_that_hardly_or_never_crashes_leaves_the_others():
    others = {"b": LAUNDRY.replace(repair=ZERO), "c": LAUNDRY.replace(spares=40).scaled(life=1e9)}
    crash = rl.exact.time_to_crash(Site({"a": LAUNDRY} | others))
    assert crash.mean == close(rl.exact.time_to_crash(LAUNDRY).mean)
    assert rl.exact.time_to_crash(Site(dict.fromkeys("ab", others["b"]))).mean == math.inf


def test_a_thousand_independent_fleets():
    site = Site({f"{i}": FANS.scaled(life=100 + i) for i in range(1_000)})
    run = rl.exact.long_run(site)
    shares = [part.system_availability for part in run.fleets.values()]
    assert run.system_availability == close(float(mpmath.fprod(shares)))
    assert run.mean_down == close(sum(part.mean_down for part in run.fleets.values()))


def test_hot_spares_with_a_repairer_each_over_time():
    fleet = FANS.replace(standby="hot", repairers=4, life=WEAR, transit=LIFE)
    start = {"down": 1, "ages": [1, 2, 2]}
    shared = Site({"a": fleet, "b": fleet.replace(working=1, spares=0)}, repairers=5)
    starts = check_start(fleet, **start, until_crash=False)
    chain, rewards = workshop.shares_by_state(fleet, starts)
    expected = rl.exact.transient.Transient(chain, rewards).expected(np.array([0, 0.4]))
    assert rl.exact.over_time(fleet, [0, 0.4], **start).to_numpy() == close(expected)
    late, run = rl.exact.over_time(shared, 1e9), rl.exact.long_run(shared)
    assert list(late.iloc[0]) == close([getattr(run, share) for share in SHARES])


def test_utilization_is_of_each_crews_time_on_duty():
    days = FANS.replace(shifts=rl.Shifts(period=4, on=[(0, 1)]))
    site = Site({"a": days, "b": LAUNDRY})
    run, night = rl.exact.long_run(site), rl.exact.over_time(site, 2).utilization
    assert run.utilization == close(run.throughput / 8 / 1.25)
    assert list(night) == close(list(rl.exact.over_time(LAUNDRY, 2).utilization))


def test_one_chain_serves_crews_with_and_without_shifts():
    days = FANS.replace(shifts=rl.Shifts(period=4, on=[(0, 1)]))
    site = Site({"a": days, "b": LAUNDRY})
    assert_same_run(workshop.long_run(site), rl.exact.long_run(site))
    both, a, b = (rl.exact.time_to_crash(model) for model in (site, days, LAUNDRY))
    assert both.sf(6.5) == close(a.sf(6.5) * b.sf(6.5))


NEUTRAL = {
    "transit": ZERO,
    "swap": ZERO,
    "shocks": Shocks(rate=1, chance=0),
    "shifts": rl.Shifts(period=1, on=[(0, 1)]),
    "age_kept": 0.5,
}


def test_neutral_rules_change_nothing():
    fleet = LAUNDRY.replace(**NEUTRAL)
    assert_same_run(rl.exact.long_run(fleet), rl.exact.long_run(LAUNDRY))
    assert rl.exact.time_to_crash(fleet, ages=[1] * 5).mean == rl.exact.time_to_crash(LAUNDRY).mean


@pytest.mark.slow
@pytest.mark.parametrize("life", [1, 1e8])
def test_a_queue_too_wide_to_eliminate_agrees_with_the_product_form(life):
    machines = {
        f"{i}": Fleet(working=1, life=LIFE.scaled(life * i), repair=LIFE) for i in range(1, 8)
    }
    site = Site(machines, repairers=1)
    assert_same_run(workshop.long_run(site), rl.exact.long_run(site))


def weekly_service(running, repair):
    wear = Mode(life=WEIBULL, repair=Constant(repair), age_kept=1)
    modes = {"wear": wear, "service": Mode(life=Constant(running), repair=Constant(8))}
    return Fleet(working=2, repairers=2, modes=modes)


def test_repairs_of_whole_days_keep_weekly_services_in_step():
    # Every service then takes the last 8 hours of a day, so two coincide three times too often.
    with pytest.raises(rl.NoExactSolution, match="stay in step"):
        rl.exact.long_run(weekly_service(160, 24))


@pytest.mark.parametrize(("running", "repair"), [(160, 16), (160, 5), (50 * math.pi, 24)])
def test_other_repairs_spread_the_services_over_the_clock(running, repair):
    up = running / (running + 8 + repair * (running / 1000) ** 2.5)
    assert rl.exact.long_run(weekly_service(running, repair)).system_availability == close(up**2)


def test_the_length_of_a_shortage_too_rare_for_floats_is_refused():
    rare, rarer = (rl.exact.long_run(FANS.replace(spares=spares)) for spares in (200, 400))
    assert rare.mean_shortage == close(rl.exact.long_run(FANS).mean_shortage)
    assert rarer.fill_rate == 1
    with pytest.raises(rl.NoExactSolution, match="below 1e-300"):
        rarer.mean_shortage  # noqa: B018
    assert rl.exact.long_run(FANS.replace(repair=ZERO)).mean_shortage == 0


def test_a_table_over_time_carries_the_fleets_notes():
    modes = {"wear": Mode(life=WEAR, repair=LIFE), "jam": Mode(life=LIFE, repair=LIFE)}
    fleet = Fleet(working=1, modes=modes)
    assert rl.exact.over_time(fleet, 1).attrs["notes"] == rl.exact.long_run(fleet).notes != ()
    assert not rl.exact.over_time(LAUNDRY, 1).attrs


@pytest.mark.slow
@pytest.mark.parametrize("life", [1e-3, 1, 1e3, 1e12])
def test_many_fleets_in_shifts_crash_as_one_chain_does(life, monkeypatch):
    hours = rl.Shifts(period=0.5, on=[(0.1, 0.2), (0.3, 0.45)])
    site = Site({"a": LAUNDRY, "b": FANS, "c": FANS}, shifts=hours).scaled(life=life)
    chain = rl.exact.time_to_crash(site, down={"a": 1})
    monkeypatch.setattr(rl.exact.workshop_chain, "MAX_PERIODIC_STATES", 5)
    apart = rl.exact.time_to_crash(site, down={"a": 1})
    assert (chain.method, apart.method) == ("workshop chain", "independent fleets")
    assert [apart.mean, apart.std] == close([chain.mean, chain.std])


@pytest.mark.slow
@pytest.mark.parametrize(
    "b",
    [
        FANS.replace(shifts=rl.Shifts(period=2, on=[(0.2, 0.6)])),
        FANS.replace(shifts=rl.Shifts(period=0.7, on=[(0.2, 0.6)])),
        FANS.replace(spares=0, life=Weibull(shape=3, scale=3)),
        FANS.replace(spares=0, life=Constant(4.3)),
    ],
)
def test_crews_with_hours_of_their_own(b):
    a = LAUNDRY.replace(shifts=rl.Shifts(period=1, on=[(0, 0.5)]))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    times = (np.arange(400)[:, None] + (nodes + 1) / 2) / 10  # the hours change only at tenths
    survival = rl.exact.time_to_crash(a).sf(times) * rl.exact.time_to_crash(b).sf(times)
    mean = rl.exact.time_to_crash(Site({"a": a, "b": b})).mean
    assert mean == close((survival @ weights).sum() / 20)
