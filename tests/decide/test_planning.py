"""spares_needed, repairers_needed and best_interval, against closed forms and published figures."""

import itertools
import math
import operator
from fractions import Fraction

import pytest
from scipy import stats

import repairlab as rl
from repairlab.reports import LAUNDRY

WEAR = rl.Weibull(shape=2.5, scale=1000)
DISGUISED = LAUNDRY.replace(life=stats.genpareto(0))  # so that no exact method recognises it


def by_hand(spares, repairers, working=5):
    """The laundry's empty positions, system availability and mean time to crash."""
    ups = [min(working, working + spares - down) for down in range(working + spares)]
    ratios = [Fraction(up, 8 * min(down, repairers)) for down, up in enumerate(ups, 1)]
    weights = [*itertools.accumulate(ratios, operator.mul, initial=Fraction(1))]
    below = list(itertools.accumulate(weights))
    empty = sum(k * x for k, x in enumerate(weights[spares:])) / below[-1]
    mean = sum(below[k] / (working * weights[k]) for k in range(spares + 1))
    return empty, below[spares] / below[-1], mean


@pytest.mark.parametrize("floor", [0, 0.5, 0.9, 0.99, 1 - 1e-12])
def test_the_fewest_spares_are_those_of_a_plain_search(floor):
    fewest = next(n for n in itertools.count() if by_hand(n, 1)[1] >= floor)
    found = rl.spares_needed(LAUNDRY, system_availability=floor)
    assert found == fewest and type(found) is int


def test_every_floor_must_be_met():
    fewest = next(n for n in itertools.count() if by_hand(n, 1)[2] >= 1e4)
    assert rl.spares_needed(LAUNDRY, system_availability=0.9, mean_time_to_crash=1e4) == fewest


@pytest.mark.slow
@pytest.mark.parametrize(("horizon", "floor"), [(26_280, 0.95), (876_000, 0.999), (1, 1 - 1e-14)])
def test_spares_with_no_repair_are_a_poisson_quantile(horizon, floor):
    unit = rl.Fleet(working=1, repairers=0, life=rl.Exponential(mean=8760))
    fewest = next(n for n in itertools.count() if stats.poisson.sf(n, horizon / 8760) <= 1 - floor)
    assert rl.spares_needed(unit, survival=floor, horizon=horizon) == fewest


def test_a_crew_that_cannot_keep_up_sets_a_ceiling():
    swamped = LAUNDRY.replace(working=10)
    with pytest.raises(ValueError, match=r"cannot keep up.*1\.25 repairers.*it is 0\.8"):
        rl.spares_needed(swamped, availability=0.81)
    fewest = next(n for n in itertools.count() if by_hand(n, 1, working=10)[0] <= 2.01)
    assert rl.spares_needed(swamped, availability=0.799) == fewest


def test_a_swap_sets_a_ceiling():
    with pytest.raises(ValueError, match="during every swap"):
        rl.spares_needed(LAUNDRY.replace(swap=rl.Exponential(mean=0.05)), availability=0.99)


def test_the_fewest_repairers_of_a_fleet_and_of_a_site():
    busy = LAUNDRY.replace(working=40, spares=12)
    fewest = next(n for n in itertools.count(1) if by_hand(12, n, working=40)[1] >= 0.99)
    assert rl.repairers_needed(busy, system_availability=0.99) == fewest
    assert rl.repairers_needed(LAUNDRY, mean_time_to_crash=0.5) == 0
    site = rl.Site({"a": LAUNDRY, "b": LAUNDRY})
    crew = rl.repairers_needed(site, system_availability=0.9)
    table = rl.sweep(site, repairers=[crew - 1, crew], measures="system_availability")
    assert list(table["system_availability"] >= 0.9) == [False, True]
    with pytest.raises(ValueError, match="even a repairer for every machine"):
        rl.repairers_needed(LAUNDRY, system_availability=0.999)


@pytest.mark.slow
def test_simulation_says_when_it_cannot_tell_two_counts_apart():
    assert rl.spares_needed(DISGUISED, system_availability=0.87, failures=50_000, seed=1) == 3
    with pytest.warns(rl.RepairlabWarning, match="whether 2 or 3 spares"):
        for seed in range(3):  # each warns nine times in ten
            floor = float(by_hand(2, 1)[1])
            rl.spares_needed(DISGUISED, system_availability=floor, failures=20_000, seed=seed)


def serviced(wear=WEAR, **rule):
    modes = {
        "wear": rl.Mode(life=wear, repair=rl.Constant(0), **rule),
        "service": rl.Mode(life=rl.Constant(100), repair=rl.Constant(0)),
    }
    return rl.Fleet(working=1, modes=modes, time_unit="hours")


@pytest.mark.slow
def test_age_replacement_matches_the_published_optimum():
    best = rl.best_interval(serviced(), rl.Costs(repair={"wear": 5, "service": 1}))
    assert (round(best.interval, 3), round(best.cost, 8)) == (493.047, 0.00346204)
    assert best.method == "exact" and best.fleet.modes["service"].life.mean == best.interval
    assert best.table["cost"].iloc[-1] == pytest.approx(5 / WEAR.mean)


@pytest.mark.slow
@pytest.mark.parametrize("overhaul", [5, 1e-4, 1e4])
def test_minimal_repair_matches_its_closed_form(overhaul):
    best = rl.best_interval(serviced(age_kept=1), rl.Costs(repair={"wear": 1, "service": overhaul}))
    interval = 1000 * (overhaul / 1.5) ** 0.4  # 1618.64 for an overhaul at 5
    assert best.interval == pytest.approx(interval, rel=1e-7)
    assert best.cost == pytest.approx((overhaul + overhaul / 1.5) / interval, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("wear", "price"), [(rl.Exponential(mean=1000), 1), (WEAR, 6)])
def test_running_to_failure_can_be_best(wear, price):
    best = rl.best_interval(serviced(wear), rl.Costs(repair={"wear": 5, "service": price}))
    assert best.interval == math.inf and "Running to failure is best" in best.notes[0]
    assert best.cost == pytest.approx(5 / wear.mean) and "service" not in best.fleet.modes


@pytest.mark.slow
def test_a_simulated_interval_is_close_to_the_exact_one():
    modes = {
        x: rl.Mode(life=y.life, repair=rl.Uniform(0, 1e-3)) for x, y in serviced().modes.items()
    }
    fleet = rl.Fleet(working=2, spares=1, modes=modes)
    costs = rl.Costs(repair={"wear": 5, "service": 1})
    best = rl.best_interval(fleet, costs, failures=100_000, seed=1)
    assert best.method == "simulation" and "cannot separate" in best.notes[0]
    assert abs(best.cost - 2 * 0.00346204) < 4 * best.cost.stderr < 2e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.spares_needed(LAUNDRY), "No floor"),
        (lambda: rl.spares_needed(LAUNDRY, uptime=0.9), "uptime= is unknown"),
        (lambda: rl.spares_needed(LAUNDRY, availability=99), "availability=99"),
        (lambda: rl.spares_needed(LAUNDRY, availability=1), "pass less"),
        (lambda: rl.spares_needed(LAUNDRY, survival=0.9), "horizon="),
        (lambda: rl.spares_needed(LAUNDRY, availability=0.9, horizon=1), "only to survival"),
        (lambda: rl.spares_needed(LAUNDRY.replace(repairers=0), fill_rate=0.9), "no repairer"),
        (lambda: rl.spares_needed(rl.Site({"a": LAUNDRY}), availability=0.9), "allocate"),
        (lambda: rl.best_interval(LAUNDRY, rl.Costs(repair=1)), "mode='service'"),
        (lambda: rl.best_interval(serviced(), rl.Costs(spare=1)), "neither repairs"),
        (lambda: rl.best_interval(serviced(), rl.Costs(repair={"waer": 1})), "'waer'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
