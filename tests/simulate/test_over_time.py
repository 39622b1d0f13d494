"""over_time and trace: the fleet as time goes by, past any crash."""

import numpy as np
import pytest
from support import ReferenceFleet, assert_close, mean_of

import repairlab as rl
from repairlab.measures import SHARES
from repairlab.reports import LAUNDRY, interference
from repairlab.simulate import over_time, trace


def estimate(table, time, name):
    return rl.Estimate(table.loc[time, name], table.loc[time, f"{name}_stderr"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fleet", "down"),
    [
        (LAUNDRY, 0),
        (LAUNDRY.replace(repairers=2, standby=rl.Exponential(rate=1)), 7),
        (LAUNDRY.replace(repairers=0), 1),
        (LAUNDRY.replace(life=rl.Erlang(phases=3, mean=1)), 3),
    ],
)
def test_shares_match_theory_at_times_in_any_order(fleet, down):
    times = [2, 0, 0.1, 0.5]
    theory = rl.exact.over_time(fleet, times, down=down)
    sample = over_time(fleet, times, runs=40_000, down=down, seed=1)
    assert sample.index.tolist() == times and sample.loc[0, "note"] == ""
    for time in times:
        for name in SHARES:
            assert_close(estimate(sample, time, name), theory.loc[time, name])


def test_ageing_spares_match_the_plain_reference_loop():
    fleet = LAUNDRY.replace(life=rl.Weibull(shape=4, mean=1), standby=rl.Uniform(0.2, 0.9))
    reference = ReferenceFleet(fleet, seed=1)
    running = [min(7 - reference.down_at(1.2, down=1), 5) / 5 for _ in range(4_000)]
    sample = over_time(fleet, [1.2], runs=40_000, down=1, seed=1)
    assert_close(estimate(sample, 1.2, "availability"), mean_of(running))


def test_a_share_that_never_varied_says_so():
    row = over_time(LAUNDRY, 1e-3, runs=1_000, seed=1).iloc[0]
    assert row.system_availability == 1 and row.system_availability_stderr > 0
    assert "system_availability never varied" in row.note


def test_a_trace_worked_by_hand():
    fleet = rl.Fleet(working=1, spares=1, life=rl.Constant(2), repair=rl.Constant(3))
    rows = trace(fleet, until=8)[["time", "event", "machine", "down"]]
    assert list(rows.itertuples(index=False, name=None)) == [
        (2, "failure", 0, 1),
        (4, "failure", 1, 2),
        (5, "repair", 0, 1),
        (7, "failure", 0, 2),
        (8, "repair", 1, 1),
    ]


def test_a_long_trace_keeps_the_rules():
    fleet = interference(20).replace(spares=2, repairers=2, standby=rl.Exponential(rate=1))
    rows = trace(fleet, until=10_000, seed=1)
    failures, repairs = rows[rows.event == "failure"], rows[rows.event == "repair"]
    assert len(rows) > 100_000 and rows.time.is_monotonic_increasing
    assert (np.where(rows.event == "failure", 1, -1).cumsum() == rows.down).all()
    assert (rows.event != rows.groupby("machine").event.shift()).all()
    assert (rows["mode"].groupby(rows.machine).shift()[repairs.index] == repairs["mode"]).all()
    # First come, first served: a repair begins at its failure, or when a repairer comes free.
    begun = repairs.sort_values("started")[:-2]
    assert begun.machine.tolist() == failures.machine[: len(begun)].tolist()
    free = np.append([0, 0], repairs.time)[: len(begun)]
    assert (begun.started == np.maximum(failures.time.to_numpy()[: len(begun)], free)).all()
    spent = repairs.time - repairs.started
    for mode, mean in (("A", 1 / 3.8533), ("B", 1 / 3.4218), ("standby", 0.27378)):
        assert_close(mean_of(spent[repairs["mode"] == mode]), mean)
    assert trace(fleet, until=5, seed=1).equals(rows[rows.time <= 5])


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="times holds -1"):
        over_time(LAUNDRY, [-1])
    with pytest.raises(ValueError, match="down=8"):
        over_time(LAUNDRY, [1], down=8)
    with pytest.raises(ValueError, match="until=nan"):
        trace(LAUNDRY, until=float("nan"))
    with pytest.raises(TypeError, match="fleet='laundry'"):
        trace("laundry", until=1)
