"""compare and sweep: the choice of method, the reasons, the differences and the seeds."""

import itertools
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import repairlab as rl
from repairlab._support import progress
from repairlab._support.limits import MAX_TABLE_ROWS
from repairlab.decide import readable
from repairlab.decide.answers import ALL_MEASURES, CRASH, evaluate
from repairlab.reports import LAUNDRY

WEARING = LAUNDRY.replace(life=rl.Weibull(shape=1.5, mean=1))
# The laundry again, but spelled so that no exact method recognises it.
DISGUISED = LAUNDRY.replace(life=stats.genpareto(0))
QUICK = {"runs": 2_000, "failures": 40_000, "seed": 1}


def test_compare_gives_the_laundrys_exact_means():
    table = rl.compare(
        {"today": LAUNDRY, "spare": LAUNDRY.replace(spares=3), "two": LAUNDRY.replace(repairers=2)}
    )
    assert type(table) is pd.DataFrame
    assert list(table) == [*ALL_MEASURES, "method", "note"]
    assert list(table.index) == ["today", "spare", "two"]
    assert list(table[CRASH]) == pytest.approx([1.752, 3.6032, 2.584], rel=1e-12)
    assert set(table["method"]) == {"exact"} and set(table["note"]) == {""}


def test_a_simulated_row_agrees_with_its_exact_twin():
    table = rl.compare({"exact": LAUNDRY, "twin": DISGUISED}, **QUICK)
    exact, twin = table.iloc[0], table.iloc[1]
    assert list(table["method"]) == ["exact", "simulation"]
    for name in ALL_MEASURES:
        assert exact[f"{name}_stderr"] == 0
        assert abs(twin[name] - exact[name]) < 4 * twin[f"{name}_stderr"]
        assert twin[f"{name}_diff"] == pytest.approx(twin[name] - exact[name])


def test_the_interval_of_a_difference_adds_the_variances_and_decides_the_note():
    fleets = {"a": WEARING, "same": WEARING, "more": WEARING.replace(spares=4)}
    table = rl.compare(fleets, **QUICK)
    first = table.iloc[0]
    assert table.loc["same", CRASH] != first[CRASH]  # each row has its own seed
    for _, row in table.iloc[1:].iterrows():
        half = (row[f"{CRASH}_diff_high"] - row[f"{CRASH}_diff_low"]) / 2
        stderr = math.hypot(row[f"{CRASH}_stderr"], first[f"{CRASH}_stderr"])
        assert half == pytest.approx(1.96 * stderr, rel=2e-3)
    assert "cannot be told apart from 'a'" in table.loc["same", "note"]
    assert table.loc["more", f"{CRASH}_diff_low"] > 0
    assert "told apart" not in table.loc["more", "note"]


@pytest.mark.slow
def test_intervals_of_differences_cover_the_truth():
    fleets, tries = {"a": DISGUISED, "b": DISGUISED.replace(spares=3)}, 100
    rows = [rl.compare(fleets, measures=CRASH, runs=300, seed=s).iloc[1] for s in range(tries)]
    covered = sum(x[f"{CRASH}_diff_low"] < 1.8512 < x[f"{CRASH}_diff_high"] for x in rows)
    assert covered >= 0.95 * tries - 3.5 * math.sqrt(tries * 0.95 * 0.05)


def test_missing_measures_are_marked_and_the_rest_are_kept():
    fleets = {
        "alone": LAUNDRY.replace(repairers=0),
        "rare": WEARING.replace(spares=30, repairers=4),
        "vast": LAUNDRY.replace(spares=400, repairers=400),
    }
    table = rl.compare(fleets, **QUICK)
    alone, rare, vast = (row for _, row in table.iterrows())
    assert alone[CRASH] == pytest.approx(3 / 5) and math.isnan(alone["availability"])
    assert "no repairer" in alone["note"]
    assert math.isnan(rare[CRASH]) and "too rare" in rare["note"]
    assert "never" in rare["note"] and rare["availability_stderr"] > 0
    assert math.isnan(vast[CRASH]) and "beyond float range" in vast["note"]
    assert vast["throughput"] == pytest.approx(5)


@pytest.mark.slow
def test_a_rare_crash_with_exponential_lives_is_still_answered():
    fleet = LAUNDRY.replace(spares=12, repairers=2)
    answers = evaluate(
        fleet.replace(repair=stats.genpareto(0, scale=1 / 8)), seed=1, measures=CRASH
    )
    mean = answers.values[CRASH]
    assert answers.method == "rare-event simulation"
    assert abs(mean - rl.exact.time_to_crash(fleet).mean) < 4 * mean.stderr


@pytest.mark.slow
def test_a_simulated_mean_beyond_float_range_gives_its_reason():
    fleet = LAUNDRY.replace(spares=4, repairers=2, repair=rl.Uniform(0, 1e-75))
    answers = evaluate(fleet, measures=CRASH, seed=1)
    assert "float range" in answers.reasons[CRASH] and answers.crash_exceeds > 1e270


def test_fewer_runs_than_asked_for_are_noted():
    answers = evaluate(DISGUISED, measures=CRASH, seed=1, max_events=100_000)
    assert 400 <= answers.crash.runs < 10_000 and answers.crash.events < 100_000
    assert f"only {answers.crash.runs:,} runs" in answers.note
    assert abs(answers.values[CRASH] - 1.752) < 4 * answers.values[CRASH].stderr


def test_a_long_run_that_cannot_be_simulated_gives_its_reason():
    assert "too long" in evaluate(WEARING, measures="availability", max_events=1_000).note
    endless = WEARING.replace(repair=stats.pareto(0.5))
    assert "infinite mean" in evaluate(endless, measures="availability").note


def test_a_measure_not_asked_for_is_not_computed():
    assert evaluate(WEARING, measures="availability", **QUICK).crash is None
    assert evaluate(WEARING, measures=[CRASH], **QUICK).long_run is None


@pytest.mark.slow
def test_an_exact_table_loads_no_compiler_and_no_plotting():
    script = (
        "import sys, repairlab as rl; rl.sweep(rl.reports.LAUNDRY, spares=[1, 2]);"
        "assert not {'numba', 'matplotlib', 'ipywidgets'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_sweep_has_a_row_for_each_combination():
    table = rl.sweep(LAUNDRY, spares=np.arange(4), repairers=(n for n in (1, 2)), working=7)
    pairs = list(zip(table["spares"], table["repairers"], strict=True))
    assert pairs == list(itertools.product(range(4), (1, 2)))
    for (spares, repairers), mean in zip(pairs, table[CRASH], strict=True):
        step = total = 0
        for down in range(spares + 1):  # the mean passage from `down` to one more
            step = (1 + 8 * min(down, repairers) * step) / 7
            total += step
        assert mean == pytest.approx(total, rel=1e-12)


def test_sweep_varies_distributions_and_modes():
    repairs = [rl.Constant(0.125), stats.expon(scale=0.25)]
    table = rl.sweep(LAUNDRY.replace(spares=1), repair=repairs, standby=None)
    assert list(table["repair"]) == ["Constant(0.125)", "Exponential(mean=0.25)"]
    assert list(table["repair_mean"]) == [0.125, 0.25]
    overtaken = np.array([1 - math.exp(-5 / 8), 5 / 9])  # the chance of a failure within a repair
    assert list(table[CRASH]) == pytest.approx((1 + 1 / overtaken) / 5)
    modes = rl.reports.interference().modes
    table = rl.sweep(LAUNDRY, modes=[modes, {"A": modes["A"]}], spares=0)
    assert list(table[CRASH]) == pytest.approx([1 / (5 * 0.3731), 1 / (5 * 0.2105)])


@pytest.mark.slow
def test_the_recorded_seed_repeats_a_table_on_any_workers_or_executor():
    axes = {"spares": [1, 2], "repairers": [1, 2], "runs": 500, "failures": 5_000}
    table = rl.sweep(WEARING, **axes)
    seed = table.attrs["seed"]
    pd.testing.assert_frame_equal(table, rl.sweep(WEARING, **axes, seed=seed, workers=2))
    with ThreadPoolExecutor(3) as pool:
        again = rl.sweep(WEARING, **axes, seed=seed, executor=pool)
    pd.testing.assert_frame_equal(table, again, check_exact=True)
    assert not table.equals(rl.sweep(WEARING, **axes, seed=seed + 1))


@pytest.mark.slow
def test_a_sweep_runs_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "protocol": "tcp", "processes": False}
    place |= {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, **place) as cluster, cluster.get_client() as client:
        table = rl.sweep(WEARING, spares=[1, 2], executor=client.get_executor(), **QUICK)
    pd.testing.assert_frame_equal(table, rl.sweep(WEARING, spares=[1, 2], **QUICK))


def test_a_sweep_shows_one_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    rl.sweep(WEARING, spares=[1, 2, 3], progress=True, **QUICK)
    shown = capsys.readouterr().err
    assert "3 fleets" in shown and "Simulating" not in shown


def test_tables_show_percentages_and_keep_names_as_text():
    table = rl.compare({"<b>$1 & $2</b>": LAUNDRY, "b": WEARING}, **QUICK)
    html = table._repr_html_()
    assert "<b>" not in html and "&lt;b&gt;<span>$</span>1 &amp; <span>$</span>2" in html
    assert f"{100 * table['availability'].iloc[0]:.6g}%" in html
    text = readable(table)
    assert text.iloc[0, 0] == "1.752" and "±" in text.loc["b", "availability"]
    assert text.columns[0] == "mean_time_to_crash (months)"
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)


def test_a_readable_interval_is_that_of_the_estimate_in_any_order_of_rows():
    best = rl.optimize(WEARING, rl.Costs(downtime=1e4), spares=[1, 2, 6], **QUICK)
    shown = readable(best.table.sort_values("cost"))["cost"].iloc[0]
    assert repr(best.cost).startswith(shown) and "±" in shown


def test_mixed_units_of_time_warn():
    with pytest.warns(rl.RepairlabWarning, match="hours and months"):
        rl.compare({"a": LAUNDRY, "b": rl.reports.STOPPING_RULE})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.compare([LAUNDRY]), "pass a dict"),
        (lambda: rl.compare({}), "holds 0 fleets"),
        (lambda: rl.compare({"a": 3}), r"fleets\['a'\]=3"),
        (lambda: rl.compare(dict.fromkeys(range(MAX_TABLE_ROWS + 1), LAUNDRY)), "100,001 fleets"),
        (lambda: rl.compare({"a": LAUNDRY}, measures=["uptime"]), "measures="),
        (lambda: rl.compare({"a": LAUNDRY}, runs=0), "runs=0"),
        (lambda: rl.compare({"a": LAUNDRY}, workers=0), "workers=0"),
        (lambda: rl.compare({"a": LAUNDRY}, executor=4), "executor=4"),
        (lambda: rl.sweep(LAUNDRY), "nothing to vary"),
        (lambda: rl.sweep("laundry", spares=[1]), "not a Fleet"),
        (lambda: rl.sweep(LAUNDRY, spare=[1]), "no spare="),
        (lambda: rl.sweep(LAUNDRY, spares=[]), "is empty"),
        (lambda: rl.sweep(LAUNDRY, spares=[1, 2.5]), "spares=2.5"),
        (lambda: rl.sweep(LAUNDRY, life=[1, 2]), "bare number"),
        (lambda: rl.sweep(LAUNDRY, life={"a": LAUNDRY.life}), "is a dict"),
        (lambda: rl.sweep(LAUNDRY, spares=range(MAX_TABLE_ROWS + 1)), "100,000 combinations"),
        (lambda: rl.sweep(LAUNDRY, spares=itertools.count()), "100,000 combinations"),
        (lambda: rl.sweep(LAUNDRY, spares=range(400), repairers=range(400)), "combinations"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
