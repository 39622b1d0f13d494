"""Decisions about fleets that came from a simulated log."""

import pytest

import repairlab as rl


@pytest.fixture(scope="module")
def log():
    return rl.read_log(rl.reports.packaged("data") / "simulated_bursty_log.csv", fleet_size=60)


@pytest.mark.slow
def test_a_failed_check_reaches_the_optimum_the_table_and_their_exports(log, tmp_path):
    with pytest.warns(rl.RepairlabWarning, match="bursts"):
        fleet = log.fleet(repair="exponential")
    best = rl.optimize(fleet, rl.Costs(spare=1, downtime=50), spares=range(9), repairers=[60])
    for number, made in enumerate((best, best.table, rl.sweep(fleet, spares=[7]))):
        for path in rl.export(made, f"made{number}", folder=tmp_path):
            assert "bursts" in path.read_text("utf-8"), path.name
    with pytest.warns(rl.RepairlabWarning, match="queue twice") as caught:
        rl.sweep(fleet, repairers=[2, 3], measures="availability")
    assert len(caught) == 1


@pytest.mark.slow
def test_a_history_fleet_calls_for_about_the_spares_that_its_log_did(log):
    history, effort = log.fleet(model="history"), {"failures": 50_000, "seed": 1}
    with pytest.warns(rl.RepairlabWarning):
        needed = rl.spares_needed(history, system_availability=0.99, **effort)
    floor = {"system_availability": 0.99}
    best = rl.optimize(
        history, rl.Costs(spare=1), spares=[7, 25], repairers=[60], at_least=floor, **effort
    )
    assert abs(needed - log.spares_needed(0.99)) <= 2
    assert best.fleet.spares == 25 and "worst stretch" in " ".join(best.notes)


def test_every_reason_for_a_ceiling_is_named():
    fleet = rl.reports.LAUNDRY.replace(swap=rl.Exponential(mean=0.003), standby="hot")
    with pytest.raises(ValueError, match=r"spares fail too.*every swap.*Add repairers"):
        rl.spares_needed(fleet, availability=0.98)
