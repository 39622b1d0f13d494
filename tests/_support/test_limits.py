"""One step past each limit of the model and the simulator. The other limits are tested beside
what they limit, and docs/limits.md must state them rightly."""

import re
from pathlib import Path

import numpy as np
import pytest

import repairlab as rl
from repairlab import simulate
from repairlab._support import limits
from repairlab.reports import LAUNDRY


def test_the_manual_states_each_limit_at_its_value():
    root = Path(__file__).parents[2]
    code = "".join(path.read_text("utf-8") for path in root.glob("repairlab/**/*.py"))
    defined = {name: float(value) for name, value in re.findall(r"\b(\w+) = (\d[\d_.]*)\s", code)}
    rows = re.findall(r"([\d,.]+) <!-- (\w+) -->", (root / "docs/limits.md").read_text("utf-8"))
    stated = {name: float(value.replace(",", "")) for value, name in rows}
    assert stated == {name: defined[name] for name in stated}
    counted_in_work = ("_WORK", "_TRANSITIONS")
    assert {x for x in vars(limits) if x.isupper() and not x.endswith(counted_in_work)} <= {*stated}


def test_the_largest_fleet_is_allowed():
    assert LAUNDRY.replace(working=limits.MAX_MACHINES - 2).machines == limits.MAX_MACHINES


@pytest.mark.parametrize(
    ("name", "limit", "ask"),
    [
        ("working", limits.MAX_MACHINES, lambda n: LAUNDRY.replace(working=n, spares=0)),
        ("spares", limits.MAX_MACHINES - 5, lambda n: LAUNDRY.replace(spares=n)),
        ("repairers", limits.MAX_MACHINES, lambda n: LAUNDRY.replace(repairers=n)),
        ("runs", limits.MAX_RUNS, lambda n: simulate.time_to_crash(LAUNDRY, runs=n)),
        ("runs", limits.MAX_RUNS, lambda n: simulate.over_time(LAUNDRY, 1, runs=n)),
        ("times", limits.MAX_TIMES, lambda n: simulate.over_time(LAUNDRY, np.ones(n))),
        ("times", limits.MAX_TIMES, lambda n: rl.exact.over_time(LAUNDRY, np.ones(n))),
        ("histories", limits.MAX_HISTORIES, lambda n: simulate.long_run(LAUNDRY, histories=n)),
        ("workers", limits.MAX_WORKERS, lambda n: simulate.long_run(LAUNDRY, workers=n)),
        (
            "max_events",
            limits.MAX_TRACE_EVENTS,
            lambda n: simulate.trace(LAUNDRY, until=1, max_events=n),
        ),
    ],
)
def test_one_step_past_a_limit_is_refused(name, limit, ask):
    with pytest.raises(ValueError, match=f"{name}.*at most {limit:,}"):
        ask(limit + 1)


def test_one_failure_past_the_default_events_is_refused_before_any_is_played(monkeypatch):
    monkeypatch.delattr(simulate.steady, "History")
    with pytest.raises(rl.SimulationTooLong, match=r"max_events=1e\+10"):
        simulate.long_run(
            LAUNDRY, failures=limits.DEFAULT_MAX_EVENTS // 2 + 4, warmup=0, histories=1
        )
