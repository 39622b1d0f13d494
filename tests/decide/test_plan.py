"""allocate against brute force in fractions, and read_parts."""

import itertools
import math
import pickle
from fractions import Fraction
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import Bounds, LinearConstraint, milp
from support import assert_close

import repairlab as rl
from repairlab.decide import knapsack, sharing


def fleet(working, repair_rate, repairers=1):
    life, repair = rl.Exponential(rate=1), rl.Exponential(rate=repair_rate)
    return rl.Fleet(working=working, repairers=repairers, life=life, repair=repair)


@cache
def filled(working, repair_rate, repairers, spares):
    weights = [Fraction(1)]
    for down in range(working + spares):
        running = min(working, working + spares - down)
        weights.append(weights[-1] * running / (repair_rate * min(down + 1, repairers)))
    return sum(weights[: spares + 1]) / sum(weights)


def all_plans(kinds, prices, money):
    """The cost and the availability of everything that the money buys."""
    for plan in itertools.product(*(range(int(money / price) + 1) for price in prices)):
        if (cost := sum(x * count for x, count in zip(prices, plan, strict=True))) <= money:
            yield cost, math.prod(filled(*x, count) for x, count in zip(kinds, plan, strict=True))


def site_of(kinds, **crew):
    return rl.Site({str(i): fleet(*kind) for i, kind in enumerate(kinds)}, **crew)


def named(prices):
    return {str(i): float(price) for i, price in enumerate(prices)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_a_plan_is_the_best_of_all_at_any_prices(seed):
    rng = np.random.default_rng(seed)
    kinds = [tuple(map(int, rng.integers(1, [9, 14, 6]))) for _ in range(3)]
    prices = [Fraction(int(x), 10) for x in rng.integers(7, 60, 3)]
    money = Fraction(int(rng.integers(10, 250)), 10)
    plans = list(all_plans(kinds, prices, money))
    plan = rl.allocate(site_of(kinds), named(prices), budget=float(money))
    assert plan.cost <= float(money) and plan.proved and plan.gap == 0 and plan.notes == ()
    for cost, share in zip(
        plan.frontier["cost"], plan.frontier["system_availability"], strict=True
    ):
        best = max(x for paid, x in plans if float(paid) <= cost)
        assert share == pytest.approx(float(best), rel=1e-11)
    assert plan.system_availability == pytest.approx(float(max(x for _, x in plans)), rel=1e-11)
    floor = plan.system_availability * rng.uniform(0.7, 1)
    cheapest = rl.allocate(site_of(kinds), named(prices), at_least=floor)
    assert cheapest.cost == float(min(cost for cost, share in plans if share >= floor))
    assert cheapest.system_availability >= floor


def test_availability_near_one_keeps_its_digits():
    kinds, prices = [(2, 900, 2), (3, 5000, 1)], [Fraction(3), Fraction(2)]
    plan = rl.allocate(site_of(kinds), named(prices), budget=50)
    shortfall = 1 - max(share for _, share in all_plans(kinds, prices, 50))
    assert shortfall < 1e-25 and plan.shortfall == pytest.approx(float(shortfall), rel=1e-9, abs=0)
    assert "shortfall" in repr(plan)


def test_prices_are_paid_on_every_spare_and_add_up_in_decimal():
    site = site_of([(3, 9, 1)]).replace(spares={"0": 7})
    plan = rl.allocate(site, {"0": 0.1}, budget=0.3)
    assert plan.spares == {"0": 3} and plan.cost == 0.3 and plan.site.spares == 3
    assert pickle.loads(pickle.dumps(plan)).to_frame()["cost"].sum() == 0.3


def test_a_vast_budget_and_a_crew_that_cannot_keep_up():
    site = site_of([(5, 4, 1), (2, 50, 1)])
    plan = rl.allocate(site, named([1, 1]), budget=1e12)
    assert plan.system_availability == pytest.approx(float(filled(5, 4, 1, 300)), rel=1e-10)
    assert plan.cost < 1_000
    with pytest.raises(ValueError, match=r"'0' gets no further.*cannot keep up"):
        rl.allocate(site, named([1, 1]), at_least=0.9)


def many_kinds(count):
    rng = np.random.default_rng(1)
    kinds = [(int(n), int(n * x), 50) for n, x in rng.uniform([1, 1], [20, 9], (count, 2))]
    return kinds, np.round(rng.lognormal(3, 1.5, count), 2) + 0.01


@pytest.mark.slow
def test_many_kinds_agree_with_an_integer_programme():
    kinds, prices = many_kinds(40)
    budget, levels = 2.5 * prices.sum(), np.arange(14)
    plan = rl.allocate(site_of(kinds), named(prices), budget=budget)
    losses = np.array([[-math.log(filled(*kind, int(n))) for n in levels] for kind in kinds])
    rules = [
        LinearConstraint(np.kron(np.eye(len(kinds)), np.ones(levels.size)), 1, 1),
        LinearConstraint(np.outer(prices, levels).ravel(), 0, budget),
    ]
    found = milp(
        1e4 * losses.ravel(),
        constraints=rules,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 1e-9},
    )
    assert plan.proved and -1e4 * math.log(plan.system_availability) == pytest.approx(found.fun)


@pytest.mark.slow
def test_an_unproved_plan_reports_a_gap_that_holds(monkeypatch):
    kinds, prices = many_kinds(40)
    search = {"site": site_of(kinds), "prices": named(prices), "budget": 2.5 * prices.sum()}
    best = rl.allocate(**search)
    monkeypatch.setattr(knapsack, "MAX_PARTIAL_CHOICES", 1)
    monkeypatch.setattr(knapsack, "NARROW", 1)
    plan = rl.allocate(**search)
    assert not plan.proved and "not proved best" in plan.notes[0] and plan.cost <= search["budget"]
    assert 0 <= best.system_availability - plan.system_availability <= plan.gap


@pytest.mark.slow
def test_a_simulated_fleet_makes_the_plan_simulated():
    site = site_of([(5, 8, 1), (2, 9, 1)])
    exact = rl.allocate(site, named([2, 1]), budget=7)
    disguised = site.fleets["0"].replace(life=stats.genpareto(0))
    site = site.replace(fleets={**site.fleets, "0": disguised})
    plan = rl.allocate(site, named([2, 1]), budget=7, failures=100_000, seed=1)
    assert plan.spares == exact.spares and not plan.proved and "exact" not in plan.method
    assert_close(plan.system_availability, exact.system_availability)


@pytest.mark.slow
@pytest.mark.parametrize("most_plans", [400, 9])
def test_a_shared_crew_agrees_with_brute_force(most_plans, monkeypatch):
    monkeypatch.setattr(sharing, "MAX_PLANS_IN_ALL", most_plans)
    site = site_of([(3, 8, 1), (2, 12, 1)], repairers=1, priority=["0", "1"], preempt=True)
    shares = {
        (a, b): rl.exact.long_run(site.replace(spares={"0": a, "1": b})).system_availability
        for a in range(5)
        for b in range(10 - 2 * a)
    }
    plan = rl.allocate(site, named([2, 1]), budget=9)
    assert tuple(plan.spares.values()) == max(shares, key=shares.get)
    assert plan.system_availability == pytest.approx(max(shares.values()))
    assert plan.proved == (most_plans == 400) == (not plan.notes)
    cheapest = rl.allocate(site, named([2, 1]), at_least=0.85)
    assert cheapest.cost == min(2 * a + b for (a, b), share in shares.items() if share >= 0.85)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"site": fleet(1, 1), "budget": 1}, "not a Site"),
        ({}, "exactly one of"),
        ({"budget": -1}, "budget=-1"),
        ({"at_least": 99}, "not a percentage"),
        ({"at_least": 1}, "pass less"),
        ({"budget": 1, "prices": {}}, r"lacks \['0'\]"),
        ({"budget": 1, "prices": {"0": 0}}, "must be positive"),
        ({"budget": 1, "prices": {"0": 1, "x": 1}}, "does not name fleets"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rl.allocate(**{"site": site_of([(1, 9, 1)]), "prices": {"0": 1}} | arguments)


PARTS = {
    "Part": ["pump", "=fan"],
    "Number installed": [4, 1],
    "MTBF (h)": [2400, 8760],
    "Lead time (days)": [10, 36.5],
    "Unit price": ["$1,250.50", "$80"],
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_parts_list_becomes_a_plan_and_a_table(tmp_path, suffix):
    path, table = tmp_path / f"parts.{suffix}", pd.DataFrame(PARTS)
    (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
    site, prices = rl.read_parts(path)
    assert prices == {"pump": 1250.5, "=fan": 80} and site.time_unit == "hours"
    plan = rl.allocate(site, prices, budget=80)
    assert plan.system_availability == pytest.approx(
        float(filled(4, 10, 9, 0) * filled(1, 10, 9, 1))
    )
    (written,) = rl.export(plan, "plan", folder=tmp_path, formats="csv")
    assert list(pd.read_csv(written)["spares"]) == [0, 1]


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Failures per year", 4.383),
        ("failure rate (per million hours)", 500),
        ("Failure rate (1/h)", 0.0005),
        ("FIT", 500_000),
        ("mttf_days", 2000 / 24),
    ],
)
def test_a_life_can_be_stated_in_many_ways(heading, value):
    row = {"name": "a", "qty": 2, heading: value, "MTTR": "2 days", "cost": 3}
    (part,) = rl.read_parts(pd.DataFrame([row]), unit="hours").site.fleets.values()
    assert (part.life.mean, part.repair.mean, part.working) == pytest.approx((2000, 48, 2))
    assert part.repairers > 1_000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Part": ["a", "a"]}, "each name once"),
        ({"Number installed": [4, 1.5]}, "whole number"),
        ({"MTBF (h)": [1, 0]}, "above 0"),
        ({"MTBF (h)": [1, None]}, "no MTBF"),
        ({"Unit price": [1, "ask"]}, "'ask'"),
        ({"Repair time": [1, 2]}, "states no unit"),
        ({"Failures per hour": [1, 2]}, "disagree"),
        ({"Unit price": None}, "Pass price="),
    ],
)
def test_a_bad_parts_list_is_refused_with_the_reason(changes, message):
    with pytest.raises(ValueError, match=message):
        rl.read_parts(pd.DataFrame({x: y for x, y in (PARTS | changes).items() if y}))
