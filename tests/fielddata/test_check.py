"""What the model check names, and what a fleet from a log carries. The logs are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import repairlab as rl

CASES = Path(__file__).parents[1] / "cases"
DATA = rl.reports.packaged("data")
pytestmark = pytest.mark.filterwarnings("ignore::repairlab.RepairlabWarning")


def disturbed(more, machines=None):
    """600 independent failures of 200 machines in 700 days, and `more`."""
    rng = np.random.default_rng(1)
    failed = np.append(rng.uniform(0, 700, 600), more)
    machine = rng.integers(200, size=failed.size)
    machine[600:] = machine[600:] if machines is None else machines
    rows = {
        "machine": machine,
        "failed": failed,
        "restored": failed + 0.02 * rng.random(failed.size),
    }
    return rl.read_log(pd.DataFrame(rows), unit="days", fleet_size=200, start=0, end=700)


def batches(times, size=15, spread=0.1):
    return np.repeat(times, size) + spread * np.random.default_rng(2).random(size * len(times))


IRREGULAR = [31.3, 77.9, 205.1, 222.6, 390.4, 515.8, 561.2, 688.5]


@pytest.mark.slow
def test_planned_work_is_told_from_bursts_by_its_calendar_or_its_cause():
    assert list(disturbed(batches(IRREGULAR)).check().findings) == ["bursts"]
    assert list(disturbed(batches(np.arange(10, 700, 30.4))).check().findings) == ["planned work"]
    rng = np.random.default_rng(3)
    for cause, found in [("Planned service", "planned work"), ("unplanned maintenance", "bursts")]:
        rows = disturbed(batches(IRREGULAR)).outages
        near = np.abs(rows["failed"].to_numpy()[:, None] - IRREGULAR - 0.05).min(axis=1) <= 0.05
        rows["why"] = np.where(near, cause, rng.choice(["disk", "fan"], len(rows)))
        log = rl.read_log(rows, unit="days", fleet_size=200, cause="why")
        assert list(log.check().findings) == [found]


@pytest.mark.slow
@pytest.mark.parametrize("spread", [3, 700])
def test_a_few_bad_machines_are_named(spread):
    begins = [100, 300, 600] if spread == 3 else [0, 0, 0]
    check = disturbed(batches(begins, 60, spread), np.repeat([7, 8, 9], 60)).check()
    assert list(check.findings) == ["bad machines"] and "burst" not in check.verdict
    assert sorted(check.findings["bad machines"].split("led by ")[1][:-1].split(", ")) == list(
        "789"
    )


@pytest.mark.slow
def test_office_hours_are_a_rhythm_and_no_bursts():
    check = rl.read_log(CASES / "office_hours.csv").check()
    assert list(check.findings) == ["weekly rhythm", "daily rhythm"]
    assert "burst" not in check.verdict and 'model="history"' in check.verdict


@pytest.mark.slow
def test_a_late_surge_is_compared_over_the_whole_window():
    check = rl.read_log(CASES / "late_surge.csv").check()
    assert list(check.findings) == ["trend"]
    assert check.tests.loc["mean down", "ratio"] == pytest.approx(1, abs=0.1)


def test_the_life_keeps_the_failure_rate_of_the_log():
    log = rl.read_log(CASES / "life_mean.csv")
    life, lives = log.fleet().life, log.lives
    assert life.constant_hazard is None
    assert life.mean == pytest.approx(lives["duration"].sum() / (~lives["censored"]).sum())


@pytest.mark.slow
def test_a_failed_check_and_a_queue_counted_twice_follow_every_copy():
    log = rl.read_log(DATA / "simulated_bursty_log.csv", fleet_size=60)
    fleet = log.fleet(repair="exponential").replace(spares=7).scaled(repair=0.8)
    assert "failed the check" in rl.exact.long_run(fleet).notes[0]
    for made in (fleet, log.fleet(model="history")):
        with pytest.warns(rl.RepairlabWarning, match="counts the queue twice"):
            made.replace(repairers=2)


@pytest.mark.slow
def test_the_check_and_the_bootstrap_honour_rules_or_refuse():
    log = rl.read_log(DATA / "simulated_log.csv")
    fleet = log.fleet(spares=2, repair="exponential")
    slow = fleet.replace(transit=rl.Exponential(mean=10))
    assert list(log.check(slow).findings) == ["mean down"]
    shaken = log.check(fleet.replace(shocks=rl.Shocks(rate=1e-4, chance=0.1)))
    assert "bursts" not in shaken.tests.index and "under shocks=" in shaken.notes[0]
    result = log.bootstrap(slow, "mean_down", resamples=20, seed=1)
    assert result.low > 2 * rl.exact.long_run(fleet).mean_down and "transit=" in result.notes[0]
    assert result.plot(ax=Figure().add_subplot()).patches[0].get_data().values.sum() == 20
    for method in (log.check, log.bootstrap):
        with pytest.raises(ValueError, match="replays a history"):
            method(log.fleet(model="history"))
        with pytest.raises(TypeError, match="is a Site"):
            method(rl.Site({"pumps": fleet}))
