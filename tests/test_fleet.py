import dataclasses
import pickle

import numpy as np
import pytest
from scipy import stats

import repairlab as rl
from repairlab.fleet import pooled_mode
from repairlab.reports import LAUNDRY, interference


def test_a_fleet_is_an_immutable_value():
    for fleet in (LAUNDRY, interference(3), LAUNDRY.replace(life=stats.invgauss(1))):
        assert {fleet: "found"}[pickle.loads(pickle.dumps(fleet))] == "found"
    with pytest.raises(dataclasses.FrozenInstanceError):
        LAUNDRY.spares = 3
    with pytest.raises(TypeError):
        interference(3).modes["C"] = None
    assert (LAUNDRY.replace(spares=3).spares, LAUNDRY.spares) == (3, 2)


def test_repr_rebuilds_the_fleet():
    for fleet in (LAUNDRY, interference(3)):
        assert eval(repr(fleet), vars(rl)) == fleet


def test_counts_may_be_numpy_integers():
    fleet = LAUNDRY.replace(working=np.int8(100), spares=np.uint8(200))
    assert fleet.machines == 300 and type(fleet.working) is int


def test_replace_swaps_modes_for_a_life_and_back():
    workshop = LAUNDRY.replace(modes=interference().modes)
    assert workshop.life is None
    assert workshop.replace(life=LAUNDRY.life, repair=LAUNDRY.repair) == LAUNDRY


def test_scaled_stretches_every_mode():
    mode = interference().scaled(life=2, repair=0.5).modes["B"]
    assert (mode.life.rate, mode.repair.rate) == pytest.approx((0.1626 / 2, 3.4218 * 2))


def test_exponential_modes_pool_to_the_reports_mean_repair():
    rate, repair = pooled_mode(interference())
    assert (rate, repair.mean) == pytest.approx((0.3731, 0.27378), abs=5e-6)


def test_without_repairers_no_repair_time_is_needed():
    fleet = rl.Fleet(working=2, spares=1, repairers=0, life=rl.Exponential(mean=1))
    assert rl.exact.time_to_crash(fleet).mean == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"working": 0}, "working=0 is too small; pass 1 or more"),
        ({"spares": 2.5}, "spares=2.5 must be a whole number; pass 2 or 3"),
        ({"spares": True}, "spares=True"),
        ({"repairers": -1}, "repairers=-1"),
        ({"repair": 8}, r"repair=8 .*Exponential\(mean=8\) or Exponential\(rate=8\)"),
        ({"repair": None}, "repair is missing"),
        ({"life": stats.norm(5, 1)}, r"life=scipy.stats.norm\(5, 1\) can go negative"),
        ({"life": stats.Normal(mu=5, sigma=1)}, "life=.* can go negative"),
        ({"life": stats.gamma}, "no parameters yet"),
        ({"life": stats.gamma(-1)}, "invalid"),
        ({"life": stats.expon(scale=[1, 2])}, "array parameters"),
        ({"life": rl.Exponential}, "not a distribution"),
        ({"life": rl.Constant(0)}, r"life=Constant\(0\) is always zero"),
        ({"standby": rl.Empirical([0, 0])}, "standby=.* is always zero"),
        ({"modes": {}}, "names no mode"),
        ({"modes": {"A": rl.Exponential(mean=1)}}, r"Mode\(life="),
        ({"modes": interference().modes, "life": LAUNDRY.life}, "one or the other"),
        ({"time_unit": 3}, "time_unit=3"),
        ({"spare": 3}, "no spare="),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        LAUNDRY.replace(**changes)
