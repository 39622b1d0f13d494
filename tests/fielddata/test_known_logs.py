"""Made-up files with a known trap each, and real public logs, against their right values."""

import os
from pathlib import Path

import pytest

import repairlab as rl

CASES = Path(__file__).parent.parent / "cases"


def case(name, **options):
    return rl.read_log(CASES / f"{name}.csv", **options)


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("failure_number", {}, {"outages": 5, "availability": 0.992}),
        ("up_and_down_durations", {}, {"availability": 770 / 781}),
        ("plural_machine_heading", {}, {"fleet_size": 3, "availability": 0.8}),
        ("row_per_event", {}, {"outages": 4, "availability": 0.96, "repeated events": 1}),
        ("start_and_duration", {}, {"outages": 3, "availability": 0.9375}),
        ("split_date_and_hour", {}, {"outages": 3, "still open": 1}),
        ("blank_repair_start", {}, {"outages": 2, "with an unknown wait": 1}),
        ("several_machines_a_cell", {"split": ","}, {"fleet_size": 3, "availability": 0.7}),
        ("no_header", {"machine": 1, "failed": 2, "restored": 3}, {"outages": 2}),
        ("bad_rows", {"bad_rows": "skip"}, {"outages": 1, "skipped": 3}),
        ("stale_open_row", {"longest_open": 3}, {"availability": 0.99305}),
        *(
            (x, {}, {"outages": 2})
            for x in ("portuguese", "fault_code", "row_of_formats", "no_header")
        ),
    ],
)
def test_a_case_has_its_right_values(name, options, right):
    found = case(name, **options).to_frame()["value"]
    assert found[list(right)].to_dict() == pytest.approx(right, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("stale_open_row", r'line 2 .*longest_open=3 or where=\{"status": "Closed"\}'),
        ("late_restorations", 'end="2024-01-31"'),
        ("several_machines_a_cell", 'split=","'),
    ],
)
def test_a_case_that_would_mislead_brings_its_remedy(name, message):
    with pytest.warns(rl.RepairlabWarning, match=message):
        case(name)


def test_the_window_that_is_proposed_restores_the_time_between_failures():
    lives = case("late_restorations", end="2024-01-31").lives
    assert lives["duration"].sum() / (~lives["censored"]).sum() == pytest.approx(11.97, abs=0.005)


def test_a_repair_with_an_unknown_wait_is_left_out_of_the_repairs():
    log = case("blank_repair_start", unit="hours")
    assert log.repairs["duration"].tolist() == [1] and log.record.crew == 1


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        (
            "blank_name_part",
            {"machine": ["site", "node"]},
            "line 4: the machine is blank in 'node'",
        ),
        ("bad_rows", {}, '3 rows are bad.*bad_rows="skip"'),
        ("blank_first_heading", {}, "columns are 'when', 'rack'"),
    ],
)
def test_a_case_is_refused_for_the_right_reason(name, options, message):
    with pytest.raises(ValueError, match=message):
        case(name, **options)


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("month_column", {}, [30, 45, 12, 90]),
        ("true_false", {"column": "dead"}, [1, 0, 1]),
        ("timedelta_text", {"unit": "hours"}, [0.5, 26]),
    ],
)
def test_a_column_of_durations(name, options, right):
    assert rl.read_durations(CASES / f"{name}.csv", **options).tolist() == right


def public(name, **options):
    if not (folder := os.environ.get("REPAIRLAB_PUBLIC_DATA")):
        pytest.skip("REPAIRLAB_PUBLIC_DATA is unset")
    return rl.read_log(Path(folder) / f"{name}.csv", **options)


def test_the_gpu_events_need_no_column_named():
    log = public("gpu_fault_events", fleet_size=400, start=0, end=349)
    assert (log.counts["outages"], log.counts["zero-length"]) == (582, 14)
    assert (log.availability, log.replay(20)) == pytest.approx((0.976853, 0.862353), abs=5e-7)
    assert public("gpu_fault_events").outages.equals(public("gpu_faults_paired").outages)


def test_the_power_plants_need_no_column_named():
    with pytest.warns(rl.RepairlabWarning) as caught:
        log, joined = (public("caiso_plant_trouble", gap=gap) for gap in (None, 0.0007))
    assert (log.counts["outages"], joined.counts["outages"]) == (16_250, 14_689)
    assert log.availability == pytest.approx(0.940896, abs=5e-7)
    assert 'start="2023-12-31"' in str(caught[0].message) and "gap=0.0007" in str(caught[1].message)


def test_los_alamos_needs_only_a_system_and_its_nodes():
    causes = ["Facilities", "Hardware", "Human Error", "Network", "Undetermined", "Software"]
    with pytest.warns(rl.RepairlabWarning, match='installed="node install"'):
        log = public("lanl_failures", where={"System": 2}, machine="nodenum", cause=causes)
    assert (log.fleet_size, log.counts["outages"], log.spares_needed(0.999)) == (49, 7041, 19)
    assert log.availability == pytest.approx(0.995675, abs=5e-7)
    assert set(causes) <= set(log.by_cause.index)


def test_the_lifts_true_end_is_guessed_and_the_late_alarms_are_noticed():
    with pytest.raises(ValueError, match='restored="first_missed"'):
        public("mta_elevator_outages")
    with pytest.warns(rl.RepairlabWarning, match='end="2015-12-31"'):
        log = public("turbine_alarms", where={"stop_cat": lambda x: x.startswith("fault")})
    assert (log.fleet_size, log.counts["left out by where="]) == (2, 4565)
