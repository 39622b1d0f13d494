"""What a log shows, the fleet that it gives, the model check, the bootstrap and their plots."""

import os
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import repairlab as rl
from repairlab._support.limits import MAX_RESAMPLES

DATA = rl.reports.packaged("data")
BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "logs.py"))
simulated_log = BENCHMARK["simulated_log"]


def log_of(*rows, **options):
    columns = ["machine", "failed", "restored", "repair_started"][: len(rows[0])]
    return rl.read_log(pd.DataFrame(rows, columns=columns), **options)


def pairs(durations):
    return sorted(durations.itertuples(index=False, name=None))


@pytest.fixture(scope="module")
def pumps():
    return rl.read_log(DATA / "simulated_log.csv")


@pytest.fixture
def public():
    if "REPAIRLAB_PUBLIC_DATA" not in os.environ:
        pytest.skip("REPAIRLAB_PUBLIC_DATA does not name the folder of public logs")
    return Path(os.environ["REPAIRLAB_PUBLIC_DATA"])


def test_merging_censoring_and_counts_on_a_worked_example():
    log = log_of(
        *[("a", 2, 5), ("a", 2, 5), ("a", 3, 4), ("a", 5, 6), ("a", 10, 10)],
        *[("b", -3, 3), ("b", 15, None), ("c", 18, 25), ("c", 30, 31), ("c", -5, -4)],
        fleet_size=4,
        start=0,
        end=20,
    )
    assert log.outages.fillna(-1).values.tolist() == [
        ["b", -3, 3], ["a", 2, 6], ["a", 10, 10], ["b", 15, -1], ["c", 18, 25]
    ]  # fmt: skip
    assert pairs(log.lives) == [(2, 0), (4, 0), (10, 1), (12, 0), (18, 0), (20, 1)]
    assert pairs(log.later_lives) == [(4, 0), (10, 1), (12, 0)]
    assert pairs(log.repairs) == [(0, 0), (2, 1), (4, 0), (5, 1)]
    assert log.availability == pytest.approx(1 - 14 / 80)
    assert [log.replay(spares=k) for k in (0, 1, 2, 99)] == pytest.approx([0.45, 0.85, 1, 1])
    assert [log.spares_needed(share) for share in (0.4, 0.8, 0.9, 1)] == [0, 1, 2, 2]
    assert {name: n for name, n in log.counts.items() if n} == {
        "rows": 10,
        "repeated": 1,
        "merged into another": 2,
        "outside the window": 2,
        "outages": 5,
        "zero-length": 1,
        "still open": 2,
        "begun before the window": 1,
    }
    assert pickle.loads(pickle.dumps(log)).to_frame().equals(log.to_frame())


def test_plain_numbers_start_at_zero_unless_they_are_far_from_it():
    assert log_of(("a", 3, 4), ("a", 9, 10)).start == 0
    assert log_of(("a", 903, 904), ("a", 909, 910)).start == 903


def test_repair_starts_take_the_wait_out_and_show_the_crew():
    log = log_of(("a", 1, 4, 1), ("b", 2, 6, 4), ("a", 7, None, 7), ("b", 8, None, None), end=9)
    assert pairs(log.repairs) == [(2, 0), (2, 1), (3, 0)]
    with pytest.warns(rl.RepairlabWarning, match="only 2 "):
        assert log.fleet().repairers == 1
    assert "not possible" in repr(log.check())
    with pytest.raises(ValueError, match=r"row 0: restored is .?4.?, but repair_started is .?5"):
        log_of(("a", 1, 4, 5))


@pytest.mark.slow
@settings(max_examples=15, derandomize=True, database=None, deadline=None)
@given(
    counts=st.tuples(st.integers(1, 6), st.integers(0, 3), st.integers(1, 3)),
    seed=st.integers(0, 1000),
    suffix=st.sampled_from([".csv", ".xlsx"]),
)
def test_a_log_written_from_a_trace_reads_back_the_same(tmp_path_factory, counts, seed, suffix):
    working, spares, repairers = counts
    fleet = rl.reports.LAUNDRY.replace(working=working, spares=spares, repairers=repairers)
    trace, rows, down = rl.simulate.trace(fleet, until=20, seed=seed), [], {}
    for event in trace.itertuples():
        if event.event == "failure":
            rows.append(down.setdefault(event.machine, [event.machine, event.time, None, None]))
        else:
            down.pop(event.machine)[2:] = event.time, event.started
    written = pd.DataFrame(rows, columns=["machine", "failed", "restored", "repair_started"])
    path = tmp_path_factory.mktemp("trace") / f"log{suffix}"
    (written.to_csv if suffix == ".csv" else written.to_excel)(path, index=False)
    log = rl.read_log(path, fleet_size=fleet.machines, working=working, start=0, end=20)
    pd.testing.assert_frame_equal(log.outages.astype(float), written.astype(float), rtol=1e-14)
    spans, level = np.diff([0, *trace["time"], 20]), np.append(0, trace["down"])
    assert log.replay(spares) == pytest.approx(spans[level <= spares].sum() / 20)
    running = np.minimum(fleet.machines - level, working) @ spans
    assert log.lives["duration"].sum() == pytest.approx(running)
    assert (~log.lives["censored"]).sum() == len(rows)


def test_the_fleet_recovers_the_one_behind_the_log():
    fleet = simulated_log(rl.reports.LAUNDRY, 400, seed=1).fleet()
    assert (fleet.working, fleet.spares, fleet.repairers) == (5, 2, 1)
    tolerance = 4 / 1900**0.5
    assert fleet.life.constant_hazard == pytest.approx(1, rel=tolerance)
    assert fleet.repair.mean == pytest.approx(1 / 8, rel=tolerance)


def test_a_repair_keeps_the_mean_of_the_log_and_wear_is_found():
    log = simulated_log(BENCHMARK["WEARING"], 250, seed=1, decimals=3)
    fleet = log.fleet(spares=3, repair="weibull")
    assert isinstance(fleet.life, rl.Weibull) and fleet.repairers == 103
    curve = rl.fit(log.repairs).kaplan_meier
    assert fleet.repair.mean == pytest.approx(curve.values[:-1] @ np.diff(curve.index))


@pytest.mark.slow
def test_downtime_as_repair_time_warns_of_the_queue():
    log = rl.read_log(DATA / "simulated_log.csv", repair_started=[])
    with pytest.warns(rl.RepairlabWarning, match="counts the queue twice.*repair_started="):
        log.fleet(repairers=1)
    assert log.fleet(repairers=1, repair=rl.Exponential(mean=2)).repair.mean == 2


@pytest.mark.slow
def test_an_unseen_queue_is_pointed_out_but_fails_no_test():
    fleet, window, _ = BENCHMARK["FROM_THE_MODEL"]["10 machines queue for 1 repairer"]
    log = rl.read_log(simulated_log(fleet, 3 * window, seed=1).outages, repair_started=[])
    assert log.check().passed
    with pytest.warns(rl.RepairlabWarning, match="as in a queue"):
        log.fleet()


@pytest.mark.slow
def test_the_check_is_quiet_on_logs_from_the_model():
    cases = BENCHMARK["FROM_THE_MODEL"].values()
    checks = [simulated_log(fleet, window, 1, **more).check() for fleet, window, more in cases]
    # Each has a chance of about 1 in 200 of a false alarm.
    assert sum(not check.passed for check in checks) <= 1
    assert all(len(check.tests) >= 3 for check in checks)


def test_many_failures_a_day_kept_to_the_day_are_no_bursts():
    fleet = rl.Fleet(
        working=2000, repairers=2000, life=rl.Exponential(mean=20), repair=rl.Exponential(mean=1)
    )
    log = simulated_log(fleet, 40, seed=1, decimals=0)
    assert log.counts["zero-length"] > 1000 and log.check().passed


def test_the_burst_and_trend_tests_hold_their_level():
    from repairlab.fielddata.timing import _test_uniform

    rng = np.random.default_rng(1)
    for size in (20, 300):
        results = [_test_uniform(rng.random(size), 1000) for _ in range(1000)]
        for name in ("bursts", "trend"):
            alarms = sum(result[name][1] < 0.05 for result in results)
            assert 15 < alarms < 50 + 4 * (1000 * 0.05 * 0.95) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("test", "flaw"), [("bursts", {"burst": 15}), ("trend", {"growth": 6})])
def test_the_check_names_what_is_wrong(test, flaw):
    tests = BENCHMARK["disturbed_log"](1, **flaw).check().tests
    assert list(tests.index[~tests["passed"]]) == [test]


def test_a_wrong_repair_time_fails_the_check(pumps):
    with pytest.warns(rl.RepairlabWarning, match="times as many machines down"):
        pumps.fleet(repair=rl.Exponential(mean=0.5))


@pytest.mark.slow
def test_bursts_are_reported_unprompted_beside_the_binomial():
    log = rl.read_log(DATA / "simulated_bursty_log.csv", fleet_size=60)
    with pytest.warns(rl.RepairlabWarning, match=f"bursts.*the log for {log.spares_needed(0.999)}"):
        fleet = log.fleet(spares=6)
    check = log.check(fleet)
    down = fleet.repair.mean / (fleet.life.mean + fleet.repair.mean)
    assert check.table["model"].values == pytest.approx(
        stats.binom.pmf(check.table.index, 60, down)
    )
    assert check.promised == pytest.approx(stats.binom.cdf(6, 60, down))
    assert check.replayed == pytest.approx(log.replay(6))


def test_the_bootstrap_matches_the_delta_method_and_repeats():
    log = simulated_log(BENCHMARK["SMALL"], 2500, seed=1)
    fleet = log.fleet(life="exponential", repair=rl.Exponential(mean=4))
    result = log.bootstrap(fleet, resamples=1000, seed=1)  # without spares, T is life ÷ working
    assert result.value == pytest.approx(fleet.life.mean / 8)
    width = 2 * stats.norm.ppf(0.95) / result.failures**0.5
    assert np.log(result.high / result.low) == pytest.approx(width, rel=0.25)
    assert "repair was not fitted" in result.notes[0]
    first = log.bootstrap(fleet, resamples=20)
    assert (log.bootstrap(fleet, resamples=20, seed=first.seed).values == first.values).all()


@pytest.mark.slow
def test_bootstrap_intervals_cover_the_truth():
    truth, hits = rl.exact.time_to_crash(BENCHMARK["SMALL"].replace(spares=2)).mean, 0
    for seed in range(25):
        log = simulated_log(BENCHMARK["SMALL"], 600, seed)
        parts = {"life": log.lives, "repair": log.repairs}
        parts = {name: rl.fit(x, family="exponential").distribution for name, x in parts.items()}
        result = log.bootstrap(
            BENCHMARK["SMALL"].replace(spares=2, **parts), resamples=39, seed=seed
        )
        hits += result.low <= truth <= result.high
    assert hits >= 25 * 0.9 - 4 * (25 * 0.9 * 0.1) ** 0.5


def test_the_bootstrap_speaks_in_a_sentence_and_checks_its_arguments(pumps):
    fleet = pumps.fleet(spares=1, repairers=2)
    result = pumps.bootstrap(fleet, resamples=20, seed=1)
    words = str(result).split()
    assert words[:4] + words[5:8] == "mean time to crash days, 90% interval".split()  # noqa: SIM905
    assert float(words[4]) == pytest.approx(result.value, rel=0.05) and words[-2] == "138"
    with pytest.raises(ValueError, match="past the limit"):
        pumps.bootstrap(fleet, resamples=MAX_RESAMPLES + 1)
    with pytest.raises(ValueError, match="measure='uptime'"):
        pumps.bootstrap(fleet, "uptime")
    with pytest.raises(ValueError, match="Neither the life nor the repair"):
        pumps.bootstrap(rl.reports.LAUNDRY)


def test_plots_draw_the_fits_and_the_table(pumps):
    fit, check = rl.fit(pumps.lives), pumps.check()
    steps, best, *others = rl.plot.fits(fit, ax=Figure().add_subplot()).lines
    assert list(steps.get_ydata()) == list(fit.kaplan_meier) and len(others) == 3
    assert best.get_ydata() == pytest.approx(fit.distribution.sf(best.get_xdata()))
    ax = rl.plot.model_check(check, ax=Figure().add_subplot())
    drawn = check.table.loc[ax.lines[0].get_xdata()]
    assert list(ax.lines[0].get_ydata()) == list(drawn["model"])
    assert list(ax.patches[0].get_data().values) == list(drawn["log"])
    for plot in (rl.plot.fits, rl.plot.model_check):
        with pytest.raises(TypeError, match="pass the result of"):
            plot(pumps)


def test_users_text_stays_text(pumps):
    hostile = "<b>$\\oops$&_%"
    rows = pd.read_csv(DATA / "simulated_bursty_log.csv", skiprows=1, names=None)
    rows.columns = [hostile, "down", "up"]
    log = rl.read_log(rows, machine=hostile, unit=hostile)
    html = log._repr_html_()
    assert html.count("&lt;b&gt;<span>$</span>") == 2 and "<b>$" not in html
    ax = rl.plot.fits(rl.fit(log.repairs), ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()  # as mathtext, the label could not be drawn
    assert hostile in ax.get_xlabel().replace("\\$", "$")


def test_the_samples_are_what_their_script_makes():
    for name, make in runpy.run_path(str(DATA / "simulated_logs.py"))["LOGS"].items():
        assert (DATA / name).read_text() == make()
        assert make().startswith("# Simulated")


@pytest.mark.slow
def test_the_gpu_fleet(public):
    path = public / "gpu_faults_paired.csv"
    log = rl.read_log(path, unit="days", fleet_size=400, start=0, end=349)
    assert (len(log.outages), log.counts["zero-length"], log.spares_needed(1)) == (582, 14, 35)
    assert (log.availability, log.replay(spares=20)) == pytest.approx(
        (0.976853, 0.862353), abs=1e-6
    )
    assert log.check().promised == pytest.approx(0.99947, abs=1e-5)
    with pytest.warns(rl.RepairlabWarning, match=r"20 spares.*99\.95%.*86\.2%.*the log for 33"):
        rl.read_log(path, unit="days", fleet_size=400).fleet()


def test_the_other_public_logs(public):
    lifts = rl.read_log(public / "mta_elevator_outages.csv", restored="first_missed")
    assert (lifts.counts["rows"], lifts.counts["still open"]) == (4359, 8)
    turbine = rl.read_log(
        public / "kelmarsh_turbine_status.csv", unit="s", where={"Status": "Stop"}
    )
    assert turbine.repairs["duration"].tolist() == pytest.approx([760_109, 42, 56, 256])
    sensors = rl.read_log(public / "compass_sensor_maintenance.csv", machine=["Site", "Location"])
    assert (sensors.counts["rows"], sensors.end) == (40, pd.Timestamp("2022-11-09 14:00"))


def test_the_fans_and_the_transceiver(public):
    hours, status = (
        rl.read_durations(public / "genfan.csv", column=x) for x in ("hours", "status")
    )
    fans = rl.fit(hours, censored=status == 0, family="weibull").distribution
    assert (fans.shape, fans.scale) == pytest.approx((1.058446, 26296.8), rel=3e-6)
    radio = rl.fit(rl.read_durations(public / "transceiver_repair.csv")).distribution
    assert (radio.mu, radio.sigma) == pytest.approx((0.658392, 1.101791), abs=1e-6)
