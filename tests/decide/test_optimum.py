"""optimize and sensitivity, against brute force in fractions and a published case."""

import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import repairlab as rl
from repairlab.decide.answers import CRASH, evaluate
from repairlab.decide.floors import nothing_qualifies
from repairlab.reports import LAUNDRY

PRICES = rl.Costs(spare=40, repairer=900, downtime=6000)
# The laundry, spelled so that no exact method recognises it.
DISGUISED = LAUNDRY.replace(life=stats.genpareto(0))
QUICK = {"runs": 1_000, "failures": 40_000, "seed": 1}


def by_hand(spares, repairers, working=5, repair_rate=8):
    """Empty positions, system availability and mean time to crash, at failure rate 1."""
    weights = [Fraction(1)]
    for down in range(working + spares):
        running = min(working, working + spares - down)
        weights.append(weights[-1] * running / (repair_rate * min(down + 1, repairers)))
    empty = sum(max(down - spares, 0) * x for down, x in enumerate(weights)) / sum(weights)
    mean = sum(sum(weights[: k + 1]) / (working * weights[k]) for k in range(spares + 1))
    return empty, sum(weights[: spares + 1]) / sum(weights), mean


def test_rossettis_five_machines_want_two_repairers():
    # Rossetti, Simulation Modeling and Arena: the mean machines down with 1 to 5 repairers.
    down = [2.674, 1.661, 1.457, 1.430, 1.429]
    fleet = rl.Fleet(working=5, life=rl.Exponential(rate=0.1), repair=rl.Exponential(mean=4))
    best = rl.optimize(fleet, rl.Costs(repairer=30, downtime=60), repairers=range(1, 6))
    assert best.fleet == fleet.replace(repairers=2) and best.notes == ()
    published = [30 * crew + 60 * x for crew, x in enumerate(down, 1)]
    assert list(best.table["cost"]) == pytest.approx(published, abs=60 * 0.0005)
    parts = {"spare": 0, "repairer": 60, "downtime": 60 * 1.661}
    assert best.breakdown == pytest.approx(parts, abs=0.03)
    assert best.to_frame()["cost"].item() == best.cost == sum(best.breakdown.values())


@pytest.mark.slow
@settings(max_examples=40, derandomize=True, database=None, deadline=None)
@given(
    working=st.integers(1, 8),
    repair_rate=st.integers(1, 12),
    prices=st.tuples(*[st.integers(0, 500)] * 3),
    share=st.sampled_from([0, 0.51, 0.91, 0.991]),
    time=st.sampled_from([0, 1.01, 20.1]),
)
def test_optimize_matches_brute_force(working, repair_rate, prices, share, time):
    fleet = LAUNDRY.replace(working=working, repair=rl.Exponential(rate=repair_rate))
    costs = rl.Costs(spare=prices[0], repairer=prices[1], downtime=prices[2])
    allowed = {}
    for spares, repairers in itertools.product(range(7), range(1, 4)):
        empty, filled, mean = by_hand(spares, repairers, working, repair_rate)
        if filled >= share and mean >= time:
            allowed[spares, repairers] = (
                spares * prices[0] + repairers * prices[1] + empty * prices[2]
            )
    search = {"spares": range(7), "repairers": range(1, 4)}
    search["at_least"] = {"system_availability": share, CRASH: time}
    if not allowed:
        with pytest.raises(ValueError, match="No fleet"):
            rl.optimize(fleet, costs, **search)
        return
    best = rl.optimize(fleet, costs, **search)
    assert allowed[best.fleet.spares, best.fleet.repairers] == min(allowed.values())
    assert list(best.table["cost"][best.table["feasible"]]) == pytest.approx(list(allowed.values()))


def test_a_tiny_downtime_keeps_its_digits():
    best = rl.optimize(LAUNDRY, rl.Costs(spare=1, downtime=1e25), spares=range(70), repairers=3)
    costs = [spares + 10**25 * by_hand(spares, 3)[0] for spares in range(70)]
    assert best.fleet.spares == costs.index(min(costs)) and best.measures["availability"] == 1
    assert list(best.table["cost"]) == pytest.approx(costs, rel=1e-9)


def test_the_upper_edge_is_noted_only_where_it_binds():
    (note,) = rl.optimize(LAUNDRY, PRICES, spares=range(4), repairers=range(1, 5)).notes
    assert "spares=3 is the upper edge" in note
    assert rl.optimize(LAUNDRY, PRICES, spares=range(20), repairers=range(1, 5)).notes == ()
    dear = rl.Costs(repairer=1, downtime=1e6)
    assert "repairers=2 is the upper edge" in rl.optimize(LAUNDRY, dear, repairers=[2, 1]).notes[0]


def test_a_tie_goes_to_the_most_available_and_then_the_smallest():
    search = {"spares": [2, 3], "repairers": [2, 1], "at_least": {CRASH: 2.5}}
    best = rl.optimize(LAUNDRY, rl.Costs(spare=1, repairer=1), **search)
    assert by_hand(2, 2)[0] < by_hand(3, 1)[0]
    assert (best.fleet.spares, best.fleet.repairers) == (2, 2)
    assert "(spares=3, repairers=1) would cost the same" in " ".join(best.notes)
    idle = rl.optimize(LAUNDRY, rl.Costs(downtime=1), repairers=range(12, 0, -1))
    assert idle.fleet.repairers == LAUNDRY.machines


def test_no_repairer_is_priced_as_an_idle_fleet():
    best = rl.optimize(LAUNDRY, PRICES, repairers=range(4))
    assert best.table["cost"][0] == 2 * 40 + 5 * 6000 and best.fleet.repairers > 0
    wages = rl.Costs(repairer=900, downtime=1)
    assert "no repairer" in rl.optimize(LAUNDRY, wages, repairers=range(4)).notes[0]
    floored = rl.optimize(LAUNDRY, wages, repairers=range(4), at_least={"availability": 0.1})
    assert floored.fleet.repairers == 1 and floored.notes == ()


def test_a_floor_is_met_by_its_own_value_but_not_by_rounding_to_one():
    costs, fleet = rl.Costs(spare=1), rl.reports.STOPPING_RULE
    for spares, mean in enumerate([2, 6, 12, 20, 30, 42]):
        assert rl.optimize(fleet, costs, spares=range(9), at_least={CRASH: mean}).cost == spares
    with pytest.raises(ValueError, match=r"best reached is 1 − \S+e-\d\d, at spares=60"):
        rl.optimize(LAUNDRY, costs, spares=[50, 60], repairers=3, at_least={"availability": 1})


def test_nothing_qualifies_names_the_floor_and_the_best_value():
    floors = {"availability": 0.5, "system_availability": 0.999}
    with pytest.raises(ValueError) as error:
        rl.optimize(LAUNDRY, PRICES, spares=range(3), repairers=[1, 2], at_least=floors)
    assert "system_availability ≥ 0.999" in str(error.value) and "0.5" not in str(error.value)
    assert f"{float(by_hand(2, 2)[1]):.6g}, at spares=2, repairers=2" in str(error.value)


def test_floors_that_conflict_are_named_together():
    # The spare buys more time, and the repairer more availability.
    rows = [evaluate(LAUNDRY.replace(spares=3)), evaluate(LAUNDRY.replace(repairers=2))]
    message = str(nothing_qualifies(rows, {CRASH: 3, "availability": 0.985}))
    assert "mean_time_to_crash ≥ 3 together with availability ≥ 0.985" in message


def test_a_mean_beyond_float_range_meets_any_floor():
    search = {"spares": [2, 400], "repairers": 400, "at_least": {CRASH: 1e300}}
    assert rl.optimize(LAUNDRY, PRICES, **search).fleet.spares == 400


@pytest.mark.slow
def test_a_crash_too_rare_to_simulate_is_tested_against_the_floor():
    search = {"spares": [1, 30], "repairers": 3, "max_events": 10**6, **QUICK}
    best = rl.optimize(DISGUISED, PRICES, at_least={CRASH: 100}, **search)
    assert best.fleet.spares == 30 and "above the floor" in best.table["note"][1]
    with pytest.raises(ValueError, match="could not settle 1 of the fleets"):
        rl.optimize(DISGUISED, PRICES, at_least={CRASH: 1e12}, **search)


def test_simulated_costs_agree_with_brute_force():
    best = rl.optimize(DISGUISED, PRICES, spares=[1, 2], repairers=[1, 2], **QUICK)
    for row in best.table.itertuples():
        truth = 40 * row.spares + 900 * row.repairers + 6000 * by_hand(row.spares, row.repairers)[0]
        assert abs(row.cost - truth) < 4 * row.cost_stderr < 0.2 * truth
    assert isinstance(best.cost, rl.Estimate) and best.fleet.spares == 2


@pytest.mark.slow
def test_a_costly_crash_is_simulated_only_for_the_best_unless_asked_for():
    search = {"spares": [1, 6, 7], "repairers": 2, "max_events": 4 * 10**7, **QUICK}
    search["at_least"] = {"system_availability": 0.99}
    best = rl.optimize(DISGUISED, rl.Costs(spare=1), **search)
    assert best.fleet.spares == 6 and "costly to simulate" in best.table["note"][2]
    assert abs(best.measures[CRASH] - by_hand(6, 2)[2]) < 4 * best.measures[CRASH].stderr
    asked = rl.optimize(DISGUISED, rl.Costs(spare=1), measures=CRASH, **search)
    assert asked.table[CRASH].notna().all()
    assert list(asked.table["availability"]) == list(best.table["availability"])


@pytest.mark.slow
def test_close_leaders_and_close_floors_are_noted():
    # Each of these holds 95% of the time, whatever the seed.
    even = rl.Costs(spare=float(by_hand(2, 1)[0] - by_hand(3, 1)[0]), downtime=1)
    floor = {"system_availability": float(by_hand(2, 1)[1])}
    close = unsettled = 0
    for seed in range(10):
        search = {"spares": [2, 3], "measures": "availability", "failures": 40_000, "seed": seed}
        close += "cannot separate" in " ".join(rl.optimize(DISGUISED, even, **search).notes)
        best = rl.optimize(DISGUISED, rl.Costs(spare=1), at_least=floor, **search)
        unsettled += "cannot settle" in " ".join(best.notes)
    assert close >= 7 and unsettled >= 7
    clear = rl.optimize(DISGUISED, PRICES, spares=[0, 3, 40], measures="availability", **QUICK)
    assert clear.notes == ()


def test_sensitivity_of_the_laundry():
    result = rl.sensitivity(LAUNDRY)
    longer = 1.1 * by_hand(2, 1, repair_rate=Fraction(88, 10))[2]
    gains = [0, 1.8512, 0.832, longer - 1.752, longer / 1.1 - 1.752]
    assert list(result.table[f"{CRASH}_diff"]) == pytest.approx(gains)
    assert result.break_even[CRASH] == pytest.approx(2.225)
    assert "10% faster repair" in repr(result) and "2.225" in result._repr_html_()


@pytest.mark.parametrize("spares", [2, 60])
def test_the_break_even_for_availability_keeps_its_digits(spares):
    now, spare, repairer = (by_hand(*x)[0] for x in ((spares, 2), (spares + 1, 2), (spares, 3)))
    result = rl.sensitivity(LAUNDRY.replace(spares=spares, repairers=2))
    assert result.break_even["availability"] == pytest.approx((now - spare) / (now - repairer))


def test_a_repairer_who_buys_nothing_never_breaks_even():
    result = rl.sensitivity(LAUNDRY.replace(repairers=2))
    assert result.break_even[CRASH] == math.inf and "buys nothing" in result.notes[0]
    alone = rl.sensitivity(LAUNDRY.replace(repairers=0))
    assert math.isnan(alone.break_even["availability"]) and "missing" in alone.notes[0]


@pytest.mark.slow
def test_a_simulated_break_even_has_an_honest_error():
    ratios = [
        rl.sensitivity(DISGUISED, measures=CRASH, runs=3_000, seed=seed).break_even[CRASH]
        for seed in range(30)
    ]
    squares = sum(((ratio - 2.225) / ratio.stderr) ** 2 for ratio in ratios)
    assert stats.chi2.ppf(1e-4, 30) < squares < stats.chi2.isf(1e-4, 30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.Costs(spare=-1), "spare=-1"),
        (lambda: rl.Costs(downtime=math.nan), "downtime=nan"),
        (lambda: rl.optimize(LAUNDRY, {"spare": 1}, spares=[1]), "not a Costs"),
        (lambda: rl.optimize(LAUNDRY, PRICES), "nothing to search"),
        (lambda: rl.optimize(LAUNDRY, PRICES, spares=range(10**12)), "combinations"),
        (lambda: rl.optimize(LAUNDRY, PRICES, spares=[1], at_least=0.9), "pass a dict"),
        (lambda: rl.optimize(LAUNDRY, PRICES, spares=[1], at_least={"up": 1}), "names 'up'"),
        (lambda: rl.optimize(LAUNDRY, PRICES, spares=1, at_least={"availability": 99}), "fraction"),
        (lambda: rl.optimize(DISGUISED, PRICES, spares=[1], max_events=1000), "could be priced"),
        (lambda: rl.sensitivity(LAUNDRY, step=10), "step=10"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
