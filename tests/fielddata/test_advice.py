"""The advice, its futures and the history fleet of a log. All logs but the public are simulated."""

import dataclasses
import math
import os
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support import assert_close, mean_of

import repairlab as rl
from repairlab.fielddata import drift, futures
from repairlab.fielddata.outages import time_shares, under_way

DATA = rl.reports.packaged("data")
BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "backtest.py"))
pytestmark = pytest.mark.filterwarnings("ignore::repairlab.RepairlabWarning")


def log_of(failed, downtime, machines=None, **options):
    machine = np.arange(len(failed)) % (machines or len(failed))
    rows = {"machine": machine, "failed": failed, "restored": np.add(failed, downtime)}
    return rl.read_log(pd.DataFrame(rows), **{"start": 0} | options)


def steady(seed, failures=1500, end=500):
    rng = np.random.default_rng(seed)
    return np.sort(rng.uniform(0, end, failures)), rng.exponential(2, failures)


@pytest.fixture(scope="module")
def bursty():
    return rl.read_log(DATA / "simulated_bursty_log.csv", fleet_size=60, end=730)


@pytest.fixture(scope="module")
def advice(bursty):
    return bursty.advise(share=0.99, horizon=146, confidence=0.9, seed=1)


def test_one_sort_counts_every_future_as_a_plain_count_does():
    rng = np.random.default_rng(1)
    future, begins = rng.integers(4, size=200), rng.random(200).round(2)
    ends = begins + rng.exponential(0.1, 200).round(2)
    shares = futures._shares(future, begins, ends, 5)
    for i in range(5):
        plain = time_shares(*under_way(begins[future == i], ends[future == i], 1))
        assert shares[i] == pytest.approx(
            np.pad(plain, (0, shares.shape[1]))[: shares.shape[1]], abs=1e-9
        )
    row = np.array([[0.5, 0.3, 0.2]])
    assert [math.ceil(futures.need(row, x)[0]) for x in (0.3, 0.5, 0.6, 0.8, 1)] == [0, 0, 1, 1, 2]


@pytest.mark.slow
def test_the_futures_agree_with_the_history_fleet(bursty):
    fleet = bursty.fleet(model="history", spares=200)
    rng, level = np.random.default_rng(1), np.ones((20, 1))
    rows = [futures.time_down(fleet.history, 60, level, 50_000, np.empty(0), rng) for _ in range(5)]
    result = rl.simulate.long_run(fleet, failures=400_000, seed=1)
    assert_close(result.mean_down, mean_of([x @ np.arange(x.size) for y in rows for x in y]))
    covered = mean_of([x[:11].sum() for y in rows for x in y])
    assert abs(result.probabilities[:11].sum() - covered) < 4 * 3 * covered.stderr


@pytest.mark.slow
def test_on_independent_failures_the_history_fleet_is_the_ordinary_one():
    log = log_of(*steady(1, 12_000, 4000), machines=200, end=4000)
    ordinary = rl.exact.long_run(log.fleet(spares=8, life="exponential", repair="exponential"))
    history = rl.simulate.long_run(log.fleet(model="history", spares=8), seed=1)
    # The log's own noise: it holds about 1,000 independent looks at the fleet.
    error = math.sqrt(0.15 * 0.85 / 1000)
    assert history.system_availability == pytest.approx(ordinary.system_availability, abs=4 * error)
    assert history.mean_down == pytest.approx(ordinary.mean_down, rel=0.02)
    assert "worst stretch" in " ".join(history.notes)


def test_a_history_keeps_weekdays_and_takes_its_arguments():
    log = rl.read_log(DATA / "simulated_log.csv", start="2023-01-01")  # a Sunday
    fleet = log.fleet(model="history", stretch=21)
    past = fleet.history
    assert (past.week, past.weekday, past.stretch, fleet.repairers) == (7, 6, 21, 1)
    assert past.repair.tolist() == pytest.approx(log.repairs["duration"].tolist())
    assert log.fleet(model="history").history.stretch % 7 == 0
    for wrong, words in [
        ({"model": "history", "stretch": 10}, "multiple of 7"),
        ({"model": "history", "life": "weibull"}, "life='weibull' cannot apply"),
        ({"model": "replay"}, "model='replay' is unknown"),
        ({"stretch": 7}, 'pass model="history"'),
    ]:
        with pytest.raises(ValueError, match=words):
            log.fleet(**wrong)


@pytest.mark.slow
def test_the_advice_lies_above_both_simpler_answers_on_a_bursty_log(bursty, advice):
    confidence = advice.table["confidence"]
    assert confidence[advice.spares - 1] < 0.9 <= confidence[advice.spares]
    assert confidence.is_monotonic_increasing and not advice.doubts
    assert advice.independent < advice.replay == bursty.spares_needed(0.99) <= advice.spares
    fleet = bursty.fleet(life="exponential", spares=advice.independent)
    assert advice.table["share_independent"][advice.independent] == pytest.approx(
        rl.exact.long_run(fleet).system_availability, abs=5e-4
    )
    assert advice.verdict.startswith(f"Hold {advice.spares} spares. With 90% confidence")
    again = bursty.advise(share=0.99, horizon=146, seed=advice.seed)
    assert pickle.loads(pickle.dumps(again)).table.equals(advice.table)


@pytest.mark.slow
def test_the_backtest_sees_only_the_past():
    failed, downtime = steady(2, 600)
    calm = log_of(failed, downtime, end=500).advise(horizon=100).backtest
    later = log_of(failed, np.where(failed + downtime > 400, 50, downtime), end=500)
    stormy = later.advise(horizon=100).backtest
    assert calm["advised"].equals(stormy["advised"]) and list(calm["start"]) == [200, 300, 400]
    period = rl.read_log(later.outages, start=400, end=500)
    last = stormy.iloc[-1]
    assert (last["needed"], last["kept"]) == (period.spares_needed(0.99), False)
    assert last["achieved"] == pytest.approx(period.replay(last["advised"]))


@pytest.mark.slow
def test_doubts_come_first(bursty):
    short = bursty.advise(horizon=500)
    assert short.backtest.empty and short.verdict.startswith("The log is too short")
    assert short.notes[0] == short.doubts[0] and repr(short).count("too short") == 1
    failed, downtime = steady(3, 600)
    worse = log_of(failed, downtime * 4 ** (failed // 100 - 2), end=500).advise(horizon=100)
    assert worse.verdict.startswith("The advice failed its own backtest")
    assert "only 2 of" in log_of([1, 5], [1, 1]).advise().verdict


@pytest.mark.slow
def test_open_outages_and_growth_and_service_dates_are_allowed_for():
    failed, downtime = steady(4, 600)
    usual = log_of(failed, downtime, fleet_size=700, end=500).advise(horizon=20).spares
    stuck = log_of(
        [*failed, *range(440, 460)], [*downtime, *[np.nan] * 20], fleet_size=700, end=500
    )
    assert stuck.advise(horizon=20).spares >= usual + 15
    rising, falling = (500 * x for x in ((failed / 500) ** 0.5, 1 - (failed / 500) ** 0.5))
    assert log_of(rising, downtime, end=500).advise(horizon=20).spares > usual
    assert log_of(falling, downtime, end=500).advise(horizon=20).spares < usual
    whole = log_of(failed, downtime, machines=100, end=500)
    rows = whole.outages[(whole.outages["machine"].astype(int) < 50) | (whole.outages.failed > 400)]
    entered = {str(machine): 400 for machine in range(50, 100)}
    grown = rl.read_log(rows, start=0, end=500, installed=entered)
    assert grown.advise(horizon=50).working == 100
    assert grown.advise(horizon=50).spares == pytest.approx(whole.advise(horizon=50).spares, abs=1)


@pytest.mark.slow
def test_times_kept_to_the_day_do_not_raise_the_advice():
    failed, downtime = steady(5, 3000, 100)
    fine = log_of(failed, downtime, end=100).advise(horizon=15)
    coarse = log_of(failed.round(), (failed + downtime).round() - failed.round(), end=100)
    assert coarse.advise(horizon=15).spares == pytest.approx(fine.spares, rel=0.08)


def test_a_single_position_is_spoken_of_as_one(advice):
    assert "keeps every one of the 60 positions filled" in advice.answer
    single = log_of([1, 5], [1, 1], machines=1).advise(horizon=5)
    assert "keeps the one position filled" in single.answer
    with rl.language("es"):
        assert "el único puesto" in repr(single)


@pytest.mark.parametrize(
    ("advised", "needed", "said"),
    [
        ([1, 1], [0, 1], "1 spare, where hindsight needed 0.5."),
        ([1, 2, 2], [2, 2, 2], "1.67 spares, where hindsight needed 2."),
        ([1230, 1238], [1000, 1004], "1,234 spares, where hindsight needed 1,002."),
    ],
)
def test_the_track_record_words_its_means(advice, advised, needed, said):
    backtest = pd.DataFrame({"advised": advised, "needed": needed, "kept": True})
    assert dataclasses.replace(advice, backtest=backtest).track_record.endswith(f"it was {said}")


def test_a_steady_series_has_the_level_of_students_interval():
    series, rng = np.tile([0.9, 1.1], 12), np.random.default_rng(1)
    _, paths = drift.levels(series, np.array([1.1]), 20_000, rng)
    high = 1 + stats.t.ppf(0.9, 23) * stats.sem(series)
    assert np.quantile(paths, 0.9) == pytest.approx(high, abs=0.01)
    teething = series + 5 * (np.arange(24) < 5) * rng.random(24)
    assert drift.beginnings(teething)[0] < 0.05 < 0.3 < drift.beginnings(series)[0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["independent", "bursty", "weekly"])
def test_confidence_means_what_it_says(kind):
    trials = [BENCHMARK["trial"](kind, seed) for seed in range(60)]
    kept = np.mean([came <= foretold for foretold, came in trials], axis=0)
    levels = np.array(BENCHMARK["LEVELS"])
    assert (abs(kept - levels) < 0.05 + 3 * np.sqrt(levels * (1 - levels) / 60)).all()


@pytest.mark.slow
def test_the_advice_keeps_its_promise_on_the_public_logs():
    if "REPAIRLAB_PUBLIC_DATA" not in os.environ:
        pytest.skip("REPAIRLAB_PUBLIC_DATA does not name the folder of public logs")
    periods = BENCHMARK["real_backtests"](Path(os.environ["REPAIRLAB_PUBLIC_DATA"]))
    assert len(periods) == 24 and periods["kept"].sum() >= 21


@pytest.mark.parametrize(
    "wrong",
    [{"share": 99}, {"horizon": 0}, {"horizon": 1e12}, {"confidence": 0.9999}, {"working": 0}],
)
def test_bad_arguments_are_named(bursty, wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))}=.*pass"):
        bursty.advise(**wrong)


def test_the_plots_draw_the_table_and_the_backtest(bursty, advice):
    curve, _, *marks = advice.plot(ax=Figure().add_subplot()).lines
    assert list(curve.get_ydata()) == list(advice.table["confidence"][curve.get_xdata()])
    assert [x.get_xdata()[0] for x in marks] == [advice.spares, advice.replay, advice.independent]
    ax = rl.plot.backtest(advice, ax=Figure().add_subplot())
    assert sorted(bar.get_height() for bar in ax.patches) == sorted(advice.backtest["needed"])
    ax = rl.plot.backtest(bursty.advise(horizon=500), ax=Figure().add_subplot())
    assert "no earlier period" in ax.get_title()
    with pytest.raises(TypeError, match="pass the result of"):
        rl.plot.advice(bursty)
