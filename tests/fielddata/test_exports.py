"""Made-up logs in the habits of real exports are read rightly, or say what would mislead."""

import re

import pandas as pd
import pytest

import repairlab as rl

STARTS = pd.date_range("2024-01-13 08:30", periods=24, freq="31h")
HOUR = pd.Timedelta(hours=1)


@pytest.fixture
def export(tmp_path):
    """A file of 24 outages of 2 hours on 3 machines, each written by the template."""

    def write(header, template):
        rows = [
            template.format(m=f"P{i % 3}", s=s, e=s + 2 * HOUR, later=s + 93 * HOUR)
            for i, s in enumerate(STARTS)
        ]
        (tmp_path / "log.csv").write_text("\n".join([header, *rows]), "utf-8")
        return tmp_path / "log.csv"

    return write


def assert_right(log):
    assert log.outages["failed"].dt.tz_localize(None).tolist() == STARTS.tolist()
    assert (log.fleet_size, log.by_machine["downtime"].sum()) == (3, pytest.approx(2))


@pytest.mark.parametrize(
    "style",
    [
        "%a %b %d %H:%M:%S %Y",
        "%a %b %d %H:%M:%S UTC %Y",
        "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)",
        "%Y-%m-%d %H:%M:%S +0000 UTC",
        "%H:%M %d/%m/%Y",
    ],
)
def test_dates_as_programs_write_them(export, style):
    assert_right(rl.read_log(export("node,down,up", f"{{m}},{{s:{style}}},{{e:{style}}}")))


def test_named_zones_carry_an_outage_across_a_change_of_clocks():
    frame = pd.DataFrame({"start": ["2024-03-10 01:00 EST"], "end": ["2024-03-10 04:00 EDT"]})
    log = rl.read_log(frame, unit="hours")
    assert (log.start, log.window) == (pd.Timestamp("2024-03-10 06:00Z"), 2)


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("Asset,Year,Month,Day,Hour,Minute,Duration (h)", "{m},{s:%Y,%m,%d},{s.hour},30,2"),
        ("Asset,Day,Month,Year,Time,Duration (h)", "{m},{s:%d,%b,%Y,%H:%M},2"),
        ("Asset,Start,Duration (mm:ss)", "{m},{s},120:00"),
        ("Asset,Start,Duration,Unit", "{m},{s},120,MIN"),
        ("time,node,old_state,new_state", "{s},{m},UP,DOWN\n{e},{m},DOWN,UP"),
        ("time,node,from,to", "{s},{m},UP,DOWN\n{e},{m},DOWN,UP"),
        ("time,asset,downtime event", "{s},{m},START\n{e},{m},STOP"),
        ("time,asset,event", "{s},{m},STOP\n{e},{m},START"),
        ("time,asset,event", "{s},{m},outage_start\n{e},{m},outage_stop"),
        ("Utilaj,Ora opririi,Ora pornirii", "{m},{s},{e}"),
        ("lift,outofservice,estimatedreturntoservice,returntoservice", "{m},{s},{later},{e}"),
    ],
)
def test_a_first_call_works(export, header, template):
    assert_right(rl.read_log(export(header, template)))


def test_a_time_of_day_in_six_digits(export):
    path = export("Asset,a,b,c,d", "{m},{s:%Y%m%d,%H%M%S},{e:%Y%m%d,%H%M%S}")
    assert_right(rl.read_log(path, failed=["a", "b"], restored=["c", "d"]))


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("time,asset,action", "{s},{m},opened\n{e},{m},closed"),
        ("time,machine,running", "{s},{m},0\n{e},{m},1"),
        ("time,machine,state", "{s},{m},ACTIVE\n{s},{m},ACK\n{e},{m},CLEARED"),
        ("time,machine,state", "{s},{m},Fault\n{e},{m},No fault\n{e},{m},OK"),
    ],
)
def test_the_call_that_is_guessed_is_right(export, header, template):
    with pytest.raises(ValueError, match="likeliest call") as refusal:
        rl.read_log(export(header, template))
    assert_right(eval(str(refusal.value).splitlines()[-1]))


@pytest.mark.parametrize(
    ("header", "template", "sign"),
    [
        ("Asset,Created,Closed,Downtime (h)", "{m},{s},{e:%Y-%m-%d} 23:59,2", "times the downtime"),
        ("Asset,Date,Downtime (h)", "{m},{s},2\n{m},{later:%Y-%m-%d},0", "have no downtime"),
        ("Asset,Status,Start,End", "{m},Done,{s},{e}\n{m},Cancelled,{e},{later}", "'Cancelled'"),
        ("Asset,Kind,Start,End", "{m},fault_a,{s},{e}\n{m},other,{e},{later}", "merge into 3"),
        ("Asset,Kind,Start,End", "{m},Unplanned stop,{s},{e}\n{m},Run,{e},{later}", "holds 'Run'"),
        ("time,asset,alarm", "{s},{m},START\n{e},{m},STOP", "mean the opposite"),
        ("Line,Start,End", "{m} filler,{s},{e}", "The likeliest"),
    ],
)
def test_the_remedy_of_a_warning_gives_the_right_log(export, header, template, sign):
    path = export(header, template)
    with pytest.warns(rl.RepairlabWarning) as caught:
        rl.read_log(path)
    (message,) = (str(x.message) for x in caught if sign in str(x.message))
    remedy = re.search(r"(?:pass|likeliest is) (\w+=[^;]+?)(;|\.$)", message)[1]
    assert_right(rl.read_log(path, **eval(f"dict({remedy})")))


def test_hours_and_minutes_add_up(export):
    path = export("Asset,Start,hours,minutes", "{m},{s},1,60")
    assert_right(rl.read_log(path, duration=["hours", "minutes"]))


def test_names_that_may_be_no_machines_of_their_own_are_noted():
    names = ["P-01", "p 1", "P-10", "1-11", "11-1", "ALL"]
    log = rl.read_log(pd.DataFrame({"machine": names, "failed": 1, "restored": 2}))
    assert log.fleet_size == 6
    assert "names 'p 1', 'P-01' count" in log.notes[-2] and "under 'ALL' count" in log.notes[-1]


def test_planned_work_among_the_failures_is_noted(export):
    path = export("Asset,Type,Start,End", "{m},Corrective,{s},{e}\n{m},Preventive,{e},{e}")
    assert 'where={"Type": ["Corrective"]}' in rl.read_log(path).notes[-1]


def test_names_that_recur_in_several_fleets_are_doubted_even_if_their_column_is_named(export):
    path = export("System,No,Start,End", "1,{m},{s},{e}\n2,{m},{s},{later:%Y-%m-%d}")
    with pytest.warns(rl.RepairlabWarning) as caught:
        rl.read_log(path, machine="No")
    assert any('machine=["System", "No"]' in str(x.message) for x in caught)


@pytest.mark.parametrize(
    ("installed", "retired", "days"),
    [
        ("Mar-04", "4-Apr", 61),
        ("2004-03", "04/2004", 61),
        ("marzo de 2004", "current", 306),
        ("before tracking", "2004 Apr", 121),
        ("2004", "2004", 366),
        ("", "active", 366),
    ],
)
def test_a_month_of_service_counts_whole(installed, retired, days):
    row = {"machine": "A", "failed": "2004-04-01", "restored": "2004-04-02"}
    frame = pd.DataFrame([row | {"came": installed, "went": retired}])
    window = {"start": "2004-01-01", "end": "2005-01-01"}
    for came, went in (("came", "went"), ({"A": installed}, {"A": retired})):
        log = rl.read_log(frame, installed=came, retired=went, **window)
        assert log.availability == pytest.approx(1 - 1 / days)
