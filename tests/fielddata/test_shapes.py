"""Every shape of log gives the outages that were written into it."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from fielddata.log_shapes import START, WINDOW, events, history, shapes

import repairlab as rl

SHAPES = shapes(history())


@pytest.fixture
def read(tmp_path):
    def written(text, **options):
        (tmp_path / "log.csv").write_text(text, "utf-8")
        return rl.read_log(tmp_path / "log.csv", **options)

    return written


def spans(log):
    return log.outages.iloc[:, :3].fillna(np.inf).to_numpy().tolist()


@pytest.mark.parametrize("name", SHAPES)
def test_a_history_is_the_same_in_every_shape(read, name):
    text, options = SHAPES[name]
    pd.testing.assert_frame_equal(read(text, **options).outages, history(), check_dtype=False)


def test_daily_snapshots_are_the_outages_that_they_show(read):
    table = history(unit="D", size=1)
    days = pd.date_range(*WINDOW.values(), inclusive="left")
    state = {
        (day, name): ((rows["failed"] <= day) & (day < rows["restored"])).any()
        for day in days
        for name, rows in table.groupby("machine")
    } | {(day, "P-4"): False for day in days}
    rows = pd.Series(state).rename_axis(["date", "machine"]).map({True: "down", False: "up"})
    rows = rows.reset_index(name="status")
    only_down = rl.read_log(rows[rows["status"] == "down"].iloc[:, :2], duration=1)
    pd.testing.assert_frame_equal(only_down.outages, table, check_dtype=False)
    for options in ({}, {"duration": datetime.timedelta(days=1)}):
        log = read(rows.to_csv(index=False), **options)
        pd.testing.assert_frame_equal(log.outages, table, check_dtype=False)
        assert (log.fleet_size, log.start) == (4, START)


def test_snapshots_in_fractions_still_touch():
    rows = pd.DataFrame({"time": np.round(np.arange(1, 30) * 0.1, 1)})
    assert spans(rl.read_log(rows, duration=0.1)) == [["machine", 0.1, 3.0]]


@pytest.mark.parametrize(
    ("sequence", "outages", "counts"),
    [
        ("DDUU", [(0, 3)], (0, 1, 0)),
        ("DDUDUU", [(0, 5)], (0, 2, 0)),
        ("DDUDU", [(0, 2), (3, 4)], (1, 0, 0)),
        ("UDUU", [(1, 2)], (0, 0, 2)),
        ("DUDD", [(0, 1), (2, np.inf)], (1, 0, 0)),
        ("DUUDDUUDDU", [(0, 1), (3, 6), (7, 9)], (1, 1, 1)),
        ("DDDUUUUU" * 3, [(0, 3), (8, 11), (16, 19)], (6, 0, 12)),
        ("DDUU" * 12 + "DDU", [*((4 * i, 4 * i + 3) for i in range(12)), (48, 50)], (1, 12, 0)),
    ],
)
def test_repeated_nested_and_unmatched_events_are_told_apart(sequence, outages, counts):
    rows = pd.DataFrame({"node": "a", "time": range(len(sequence)), "what": list(sequence)})
    log = rl.read_log(rows, down="D", up="U")
    assert spans(log) == [["a", *x] for x in outages]
    assert tuple(log.counts[f"{x} events"] for x in ("repeated", "nested", "unmatched")) == counts
    assert "events" in repr(log)


def test_overlapping_faults_as_events_agree_with_the_same_as_rows():
    rng = np.random.default_rng(2)
    failed = rng.integers(0, 300, 400)  # whole numbers, so that many events tie
    table = pd.DataFrame({"machine": rng.integers(0, 5, 400), "failed": failed})
    table["restored"] = failed + rng.integers(0, 9, 400)
    shuffled = events(table).sample(frac=1, random_state=1)
    assert spans(rl.read_log(shuffled)) == spans(rl.read_log(table))


def test_the_first_of_several_running_states_ends_an_outage(read):
    text = "t,unit,s\n0,a,FAULT\n1,a,REPAIR\n2,a,IDLE\n3,a,RUN\n4,a,NOTE\n"
    log = read(text, time="t", event="s", down=["fault", "repair"], up=["idle", "run"])
    assert spans(log) == [["a", 0, 2]] and log.counts["rows of other states"] == 1


@pytest.mark.parametrize(
    ("early", "late"), [("08:00,08:30", "23:30,00:15"), ("800,830", "2330,15")]
)
def test_one_date_serves_both_ends_and_an_outage_may_pass_midnight(read, early, late):
    text = f"Date,Machine,Start,End\n2024-01-13,A,{early}\n2024-01-14,B,{late}\n"
    assert read(text, unit="minutes").repairs["duration"].tolist() == [30, 45]


def test_a_header_of_two_rows(read):
    text = "Asset,Failure,,Restored,\n,Date,Time,Date,Time\nA,13/01/24,8:00,13/01/24,9:30\n"
    assert read(text, unit="hours").window == 1.5


def test_times_between_failures_and_to_repair_are_laid_end_to_end(read):
    log = read("No,Machine,TBF (h),TTR (min)\n1,A,100,120\n2,B,40,30\n3,A,50,60\n")
    assert spans(log) == [["B", 40, 40.5], ["A", 100, 102], ["A", 152, 153]]
    assert log.availability == pytest.approx(190 / 193.5)


@pytest.mark.parametrize("role", ["restored", "repair_started"])
def test_times_up_do_not_mix_with_points_in_time(read, role):
    with pytest.raises(ValueError, match=f"{role}= names points in time.*uptime="):
        read("tbf,downtime,start,x\n10,1,10,11\n20,2,31,33\n", uptime="tbf", **{role: "x"})


def test_several_machines_in_a_cell(read):
    log = read('site,host,failed,restored\nN,"a, b,",1,2\nN,B,4,5\n', machine=[1, 2], split=",")
    assert [row[1:] for row in spans(log)] == [[1, 2], [1, 2], [4, 5]] and log.fleet_size == 2


CAUSES = "machine,failed,restored,Reason\nA,-1,1,wear\nA,4,6,Wear\nB,2,3,\nB,5,,wear\nB,8,9,jam\n"


@pytest.mark.filterwarnings("ignore:.*swallows")
def test_downtime_by_machine_and_by_cause(read):
    log = read(CAUSES, cause="reason", start=0, end=10, fleet_size=3)
    assert log.outages["cause"].tolist() == ["wear", "unknown", "wear", "wear"]
    assert log.by_machine.T.to_dict("list") == {"B": [2, 6, 2, 3], "A": [2, 3, 7, 1.5]}
    by_cause = {"wear": [3, 8, 21 / 2, 8 / 3], "unknown": [1, 1, 21, 1]}
    assert log.by_cause.T.to_dict("list") == by_cause
    assert list(log.by_cause) == ["outages", "downtime", "mtbf", "mttr"]
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(log)).by_cause, log.by_cause)
    with pytest.raises(ValueError, match='cause="Reason"'):
        _ = read(CAUSES).by_cause


def test_columns_that_take_turns_are_the_causes(read):
    text = "failed,restored,Hardware,Software\n1,2,disk,\n3,4,,kernel\n5,6,,\n"
    causes = read(text, cause=["Hardware", "Software"]).outages["cause"]
    assert causes.tolist() == ["Hardware", "Software", "unknown"]


@pytest.mark.parametrize(
    "where",
    [
        lambda row: row["kind"].startswith("fault") and row["level"] > 1,
        lambda rows: rows["kind"].str.startswith("fault") & (rows["level"] > 1),
        lambda row: row.failed.day == 14,
        {"kind": lambda text: "fault" in text, "level": lambda level: level > 1},
    ],
)
def test_where_takes_a_function_of_a_row_a_table_or_a_cell(read, where):
    rows = ["13,fault a,1", "14,fault b,2", "15,test,3"]
    text = "restored,failed,kind,level\n" + "".join(f"2024-01-20,2024-01-{x}\n" for x in rows)
    log = read(text, where=where)
    assert (log.window, log.counts["left out by where="]) == (6, 2)
    with pytest.raises(ValueError, match=r"line 2: the function in where= raised KeyError"):
        read(text, where=lambda row: row["typo"])


SERVICE = "machine,failed,restored,in,gone\nA,2,3,,\nB,6,7,5,\nC,3,,,4\n"


@pytest.mark.parametrize(
    "dates",
    [
        {"installed": "in", "retired": "gone"},
        {"installed": {"b": 5, "A": None}, "retired": pd.Series({"C": 4, "A": 99})},
    ],
)
def test_machines_count_only_while_in_service(read, dates):
    log = read(SERVICE, start=0, end=10, fleet_size=4, **dates)
    assert log.availability == pytest.approx(1 - 3 / (10 + 5 + 4 + 10))
    assert sorted(log.lives["duration"]) == [1, 2, 3, 3, 7, 10]
    assert sorted(log.later_lives["duration"]) == [1, 3, 7]
    assert log.probabilities.tolist() == [0.7, 0.3] and "2.9 in service" in repr(log)


def test_service_dates_may_add_machines_and_must_make_sense(read):
    text, options = SHAPES["a row per outage"][0], dict(WINDOW)
    log = read(text, installed={"P-9": datetime.date(2024, 2, 12)}, **options)
    assert log.fleet_size == 4 and log.record.mean_in_service == pytest.approx(3.25)
    assert log.by_machine.loc["P-9", ["outages", "mtbf"]].tolist() == [0, np.inf]
    with pytest.warns(rl.RepairlabWarning, match=r"outside their machine's service \(4\)"):
        read(text, installed={"P-1": "2024-02-20"}, **options)
    with pytest.raises(ValueError, match="retired= has 'soon' for 'P-1'"):
        read(text, retired={"P-1": "soon"})
    with pytest.raises(ValueError, match="'P-1' is retired before"):
        read(text, installed={"P-1": "2024-02-01"}, retired={"P-1": "2024-01-01"})


def test_an_empty_list_says_that_no_column_has_dates_of_service():
    assert rl.read_log(history(), installed=[], retired=[]).record.service is None


def test_the_record_knows_the_weekday_by_the_logs_own_clock(read):
    log = read("failed,restored\n2024-01-02 06:00-08:00,2024-01-03 06:00-08:00\n", unit="hours")
    assert (log.record.weekday, log.record.day) == (30, 24)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": -1}, "gap=-1"),
        ({"duration": -1}, "duration=-1"),
        ({"bad_rows": "drop"}, "bad_rows='drop' is unknown"),
        ({"failed": 2, "restored": 3, "duration": 1}, "pass only one"),
        ({"machine": 0}, "no column 0 for machine=.*a number from 1"),
        ({"event": "machine", "down": "off"}, r"no row with down=\['off'\]"),
        ({"event": "machine", "down": "P-1", "up": "p-1"}, "overlap"),
        ({"split": 1}, "split=1"),
        ({"where": "P-1"}, "is no filter"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rl.read_log(history(), **options)
