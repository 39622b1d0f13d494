"""Decisions on fleets with rules, on sites and on logged fleets, and on named measures."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_close

import repairlab as rl
from repairlab.decide import readable
from repairlab.decide.answers import CRASH, evaluate
from repairlab.fleet import Origin
from repairlab.reports import LAUNDRY

DISGUISED = LAUNDRY.replace(life=stats.genpareto(0))  # so that no exact method recognises it
SITE = rl.Site({"a": LAUNDRY, "b": LAUNDRY.replace(working=2, spares=1)}, repairers=1)
LOGGED = dataclasses.replace(LAUNDRY, repairers=4, _origin=Origin(("It failed the check.",), 4))


def test_a_sweep_varies_any_rule_and_goes_to_parquet(tmp_path):
    axes = {
        "transit": [None, rl.Exponential(mean=0.1)],
        "spare_starts": [1, 0.9],
        "standby": [None, "hot"],
    }
    table = rl.sweep(LAUNDRY, **axes, measures="availability", seed=np.random.SeedSequence(1))
    last = LAUNDRY.replace(**{name: values[1] for name, values in axes.items()})
    assert table["availability"].iloc[-1] == rl.exact.long_run(last).availability
    assert set(table["transit_mean"]) == {0, 0.1} and set(table["spare_starts"]) == {1, 0.9}
    table.to_parquet(tmp_path / "table")
    assert readable(pd.read_parquet(tmp_path / "table")).equals(readable(table))


def test_sensitivity_adds_transit_and_swaps_only_where_there_are_some():
    fleet = LAUNDRY.replace(transit=rl.Exponential(mean=0.11))
    table = rl.sensitivity(fleet, measures="availability").table
    faster = rl.exact.long_run(fleet.replace(transit=rl.Exponential(mean=0.1))).availability
    assert table.loc["10% faster transit", "availability"] == pytest.approx(faster)
    assert len(table) == 6 and "b: one more spare" in rl.sensitivity(SITE).table.index


def test_a_site_is_compared_and_optimized():
    table = rl.compare({"fleet": LAUNDRY, "site": rl.Site({"a": LAUNDRY})})
    assert list(table.iloc[0, :-2]) == pytest.approx(list(table.iloc[1, :-2]))
    costs = rl.Costs(spare=1, repairer=3, downtime=100)
    best = rl.optimize(SITE, costs, repairers=[1, 2, 3], spares={"b": [0, 1]})
    totals = {}
    for crew, spares in np.ndindex(3, 2):
        site = SITE.replace(repairers=crew + 1, spares={"b": spares})
        totals[site] = (
            site.spares + 3 * (crew + 1) + 700 * (1 - rl.exact.long_run(site).availability)
        )
    assert best.fleet == min(totals, key=totals.get)
    assert best.to_frame()["cost"].item() == pytest.approx(min(totals.values()))


def test_a_horizon_adds_survival_which_can_be_a_floor():
    unrepaired = LAUNDRY.replace(repairers=0)
    table = rl.sweep(unrepaired, spares=range(4), horizon=0.5)
    assert list(table["survival"]) == pytest.approx(stats.poisson.cdf(range(4), 2.5))
    search = {"spares": range(12), "horizon": 0.5, "at_least": {"survival": 0.99}}
    assert rl.optimize(unrepaired, rl.Costs(spare=1), **search).cost == stats.poisson.ppf(0.99, 2.5)


def test_new_measures_appear_only_when_named():
    table = rl.compare({"a": LAUNDRY}, measures=["fill_rate", "std_time_to_crash"])
    assert list(table) == ["std_time_to_crash", "fill_rate", "method", "note"]
    assert table["fill_rate"].item() == pytest.approx(0.7051, abs=5e-5)


@pytest.mark.slow
def test_a_rare_chance_is_simulated_by_splitting():
    fleet = LAUNDRY.replace(spares=2, repairers=2, repair=rl.Exponential(mean=1e-3))
    twin = fleet.replace(repair=stats.genpareto(0, scale=1e-3))
    answers = evaluate(twin, measures="survival", horizon=1, runs=1_000, seed=1)
    assert answers.method == "rare-event simulation" and answers.values["survival"].ci()[1] <= 1
    assert_close(answers.shortfalls["survival"], rl.exact.time_to_crash(fleet).cdf(1))


@pytest.mark.slow
def test_repairs_are_priced_by_mode_both_ways():
    repair, prices = rl.Exponential(rate=8), rl.Costs(downtime=9, repair={"x": 10, "y": 2})
    found = []
    for life in (rl.Exponential(mean=4), stats.genpareto(0, scale=4)):
        modes = {
            "x": rl.Mode(life=life, repair=repair),
            "y": rl.Mode(life=rl.Exponential(rate=0.75), repair=repair),
        }
        search = {"spares": 2, "measures": "availability", "failures": 50_000, "seed": 1}
        found.append(rl.optimize(LAUNDRY.replace(modes=modes), prices, **search))
    truth = rl.exact.long_run(LAUNDRY)
    assert found[0].breakdown["repair"] == pytest.approx(4 * truth.throughput)
    assert_close(found[1].cost, 4 * truth.throughput + 45 * (1 - truth.availability))
    assert rl.optimize(LAUNDRY, rl.Costs(repair=4), spares=2).cost == pytest.approx(
        4 * truth.throughput
    )
    assert repr(rl.Costs(spare=1)) == "Costs(spare=1, repairer=0, downtime=0)" and hash(prices)


def test_caveats_travel_with_every_answer_and_its_csv(tmp_path):
    results = [
        rl.compare({"a": LOGGED}),
        rl.optimize(LOGGED, rl.Costs(spare=1), spares=[1, 2]),
        rl.sensitivity(LOGGED),
        rl.allocate(rl.Site({"a": LOGGED}), {"a": 1}, budget=2),
    ]
    for result in results:
        (path,) = rl.export(result, "table", folder=tmp_path, formats="csv")
        assert "failed the check" in path.read_text("utf-8")
        assert "failed the check" in result._repr_html_()
    with pytest.warns(rl.RepairlabWarning, match="failed the check"):
        rl.spares_needed(LOGGED, availability=0.9)


def test_counting_the_queue_twice_is_warned_of_once():
    with pytest.warns(rl.RepairlabWarning, match="queue twice") as caught:
        table = rl.sweep(LOGGED, repairers=[1, 2, 4])
    assert len(caught) == 1 and caught[0].filename == __file__
    assert list(table["note"].str.contains("queue twice")) == [True, True, False]


@pytest.mark.slow
def test_a_choice_among_simulated_fleets_is_not_called_exact():
    best = rl.optimize(
        DISGUISED, rl.Costs(spare=1), spares=[0, 1], runs=100, failures=20_000, seed=1
    )
    assert list(best.table["method"]) == ["exact", "simulation"] and best.fleet.spares == 0
    assert "exact" not in best.method and math.isfinite(best.measures[CRASH])
