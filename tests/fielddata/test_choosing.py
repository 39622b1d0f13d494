"""Columns are found by heading and content; a refusal or a warning gives a remedy that works."""

import re

import numpy as np
import pandas as pd
import pytest

import repairlab as rl


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_text(text, encoding)
        return tmp_path / "log.csv"

    return write


@pytest.mark.parametrize(
    "header",
    [
        "Equipamentos;Data da falha;Data do reparo",
        "N° machine;Date de début de panne;Date de remise en service",
        "Anlagennummer;Störungsbeginn;Störungsende",
        "Maschinen;Startzeit;Endzeit",
        "Macchine;Inizio guasto;Fine guasto",
        "Utilaje;Data începerii;Data remedierii",
        "ASSETNUM;ACTSTART;ACTFINISH",
        "Vehicle #;Date in;Date out",
        "turbine_num;time_on;time_off",
        "Pumps;Off;On",
        "Resource ID;Derating start;Derating end",
    ],
)
def test_headings_in_seven_languages(save, header):
    log = rl.read_log(save(f"{header}\nA;13.01.2024;15.01.2024\nB;20.01.2024;23.01.2024\n"))
    assert (log.fleet_size, log.availability) == (2, 0.75)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Failure", "1 2 3"),
        ("Fault", "17 4 17"),
        ("Failure", "leak jam leak"),
        ("Down time", "4 2 10"),
        ("Repair", "3 1 8"),
        ("Planned end", "200 300 500"),
        ("Nodes", "2 2 2"),
    ],
)
def test_a_counter_a_code_or_a_duration_is_never_a_time(save, heading, cells):
    rows = zip(cells.split(), ["A,100,104", "B,250,252", "A,400,410"], strict=True)
    log = rl.read_log(save(f"{heading},Host,Start,End\n" + "\n".join(map(",".join, rows))))
    assert (log.fleet_size, log.repairs["duration"].tolist()) == (2, [4, 2, 10])


@pytest.mark.parametrize(
    ("text", "downtime"),
    [
        ("Kone;Alku;Loppu\nK1;13.01.2024;14.01.2024\nK2;15.01.2024;17.01.2024", [1, 2]),
        ("lift,failed,seen,estimated return\na,1,2,9\nb,13,15,19\na,20,21,29", [2, 2]),
        ("machine,end,start\nA,2024-01-01,2024-01-03\nB,2024-01-04,2024-01-05", [2, 1]),
        ("machine,Failure,Repair\nA,100,2\nB,250,3\nA,400,5", [7, 3]),
        ("asset,completed,downtime (d)\nA,2024-01-13,1\nB,2024-01-20,3", [1, 3]),
        ("date,lift\n2024-01-13,A\n2024-01-14,A\n2024-01-14,B", [2, 1]),
        ("time,host,status\n0,A,1\n5,A,0\n7,A,1\n9,B,1", [2, 0]),
        ("time,tag,alarm\n1,A,ON\n4,A,OFF\n5,B,ON\n6,B,OFF", [3, 1]),
        ("time,unit,state\n0,A,Running\n1,A,Fault\n2,A,Maintenance\n4,A,Idle\n5,B,Idle", [3, 0]),
        ("A,jam,1,2\nB,leak,5,8\nA,leak,20,21", [2, 3]),
        # Three questions in one message: the order of dates, the unit, and a bad row.
        ("host,start,duration\nA,01/02/2024,12\nB,03/02/2024,6\nB,04/02/2024,?", [0.5, 0.25]),
    ],
)
def test_a_refusal_ends_with_a_call_that_works(save, text, downtime):
    with pytest.raises(ValueError) as refusal:
        rl.read_log(save(text))
    log = eval(str(refusal.value).splitlines()[-1])
    assert log.by_machine["downtime"].sort_index().tolist() == downtime


def test_the_guessed_call_keeps_the_arguments_given():
    frame = pd.DataFrame({"a": [1, 10, 20], "b": [2, 12, 23], "kind": "x"})
    with pytest.raises(ValueError) as refusal:
        rl.read_log(frame, unit="hours", where={"kind": "x"}, machine=[])
    log = eval(str(refusal.value).splitlines()[-1])
    assert (log.unit, log.counts["outages"]) == ("hours", 3)


def steady(machines=8, each=40, seed=1):
    """Independent machines that fail over 1,000 days, with short repairs."""
    rng = np.random.default_rng(seed)
    failed = rng.uniform(0, 1000, machines * each)
    table = pd.DataFrame({"machine": rng.integers(machines, size=failed.size), "failed": failed})
    return table.assign(restored=failed + rng.exponential(0.3, failed.size))


def remedied(table, message):
    """The log as read with the arguments that its only warning proposes."""
    with pytest.warns(rl.RepairlabWarning, match=message) as caught:
        rl.read_log(table)
    assert len(caught) == 1
    remedy = re.findall(r'\w+=(?:\{.*?\}|\[.*?\]|".*?"|-?\d+(?:\.\d+)?)', str(caught[0].message))
    return rl.read_log(table, **eval(f"dict({', '.join(set(remedy) - {'fleet_size=1'})})"))


@pytest.mark.slow
def test_ordinary_logs_bring_no_warning():
    for seed, (machines, each) in enumerate([(2, 6), (3, 100), (8, 40), (60, 5), (300, 1)] * 6):
        assert rl.read_log(steady(machines, each, seed)).fleet_size <= machines


def test_rows_left_open_by_mistake():
    stale = pd.DataFrame({"machine": [8, 9, 3], "failed": [100, 400, 999.9]})
    log = remedied(pd.concat([steady(), stale], ignore_index=True), r"row 320 has no end.*\(2\)")
    assert log.skipped["line"].tolist() == [320, 321] and log.counts["still open"] == 1
    assert log.fleet_size == 10 and log.availability > 0.98


def test_many_open_rows_among_long_repairs():
    table = steady().assign(restored=lambda x: x["failed"] + 100 * (x["restored"] - x["failed"]))
    stale = pd.DataFrame({"machine": range(8, 28), "failed": np.linspace(600, 790, 20)})
    with pytest.warns(rl.RepairlabWarning, match=r"Such rows \(20\)"):
        rl.read_log(pd.concat([table, stale]), end=1000)


@pytest.mark.parametrize("times", [(-900, -899), (990, 2500), (3000, 3001)])
def test_a_window_stretched_by_a_few_rows(times):
    strays = pd.DataFrame([(i, *times) for i in range(5)], columns=steady().columns)
    log = remedied(pd.concat([steady(), strays]), r"lies far.*\(5 of 325\)")
    assert log.window == pytest.approx(1000, abs=15)


def test_machines_that_seem_to_enter_or_leave_service():
    table = steady()
    late = table[(table["machine"] > 0) | (table["failed"] > 600)]
    log = remedied(late.assign(machine=late["machine"].astype(str)), r"Some machines \(1\)")
    assert log.record.service[0, 0] == pytest.approx(600, abs=60)
    table = steady(machines=40, each=20)
    with pytest.warns(rl.RepairlabWarning, match="retired="):
        rl.read_log(table[(table["machine"] > 19) | (table["failed"] < 500)])
    dated = table.assign(commissioned=np.where(table["machine"] == 1, 1, -50))
    assert remedied(dated, "enter or leave").record.service[1, 0] > 0


def test_rows_cut_at_midnight(save):
    path = save("failed,restored\n2024-01-01 8:00,2024-01-01 23:59\n2024-01-02,2024-01-02 8:00")
    assert remedied(path, "cut into daily rows").counts["joined across a gap"] == 1


def test_rows_that_are_no_outages(save):
    path = save("start,end,state\n0,8,Running\n8,9,Stopped\n9,10,Running")
    assert remedied(path, "also holds 'Running'").availability == 0.9


def test_machines_that_were_taken_for_one(save):
    assert (
        remedied(save("ci,failed,restored\ns1,1,2\ns2,3,4\ns1,5,6"), "seem to be").fleet_size == 2
    )
    text = "site,node,failed,restored\nN,1,1,5\nS,1,2,6\nN,2,7,8\nS,2,8,9"
    assert remedied(save(text), "more than one 'site'").fleet_size == 4


def test_a_guessed_code_page_is_announced_with_its_rival(save):
    path = save("machine,failed,restored\nJeřáb,1,2", "cp1250")
    with pytest.warns(rl.RepairlabWarning, match="'Jeøáb'.*'Jeřáb' if it is encoding=\"cp1250\""):
        rl.read_log(path)
    assert rl.read_log(path, encoding="cp1250").by_machine.index[0] == "Jeřáb"
    assert rl.read_log(save("Maşină;Început;Sfârşit\nA;1;2\nB;3;4", "cp1250")).fleet_size == 2


def test_every_kind_of_bad_row_is_counted_and_put_on_record(save):
    path = save("machine,failed,restored\nA,1,2\nA,x,4\n,5,6\nB,8,7\nB,9,9,5\nA,9,10\n")
    with pytest.raises(ValueError, match=r'line 3.*4 rows are bad.*bad_rows="skip"'):
        rl.read_log(path)
    log = rl.read_log(path, bad_rows="skip")
    assert log.skipped[["line", "value"]].to_numpy().tolist() == [
        [3, "x"],
        [4, ""],
        [5, "7"],
        [6, "5"],
    ]
    assert (log.counts["skipped"], log.counts["outages"]) == (4, 2)
