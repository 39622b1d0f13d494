"""Rules that follow the manual and still surprise are remarked on, and only where they matter."""

import dataclasses
import re

import pytest

import repairlab as rl
from repairlab.caveats import caveats
from repairlab.fleet import Origin
from repairlab.reports import LAUNDRY, interference

WEAR, BRIEF = rl.Weibull(shape=3, scale=1), rl.Constant(0.05)


def gearbox(other, **rules):
    modes = {"gearbox": rl.Mode(life=WEAR, repair=BRIEF)}
    return LAUNDRY.replace(modes=modes | {"other": rl.Mode(life=other, repair=BRIEF, **rules)})


@pytest.mark.parametrize(
    ("fleet", "remark"),
    [
        (LAUNDRY.replace(life=WEAR, standby=WEAR), 'standby="hot"'),
        (gearbox(rl.Exponential(mean=0.1)), "'gearbox'.*renews=\"mode\""),
    ],
)
def test_the_result_names_the_rule_that_was_meant(fleet, remark):
    (note,) = rl.simulate.time_to_crash(fleet, runs=100, seed=1).notes
    assert re.search(remark, note)


@pytest.mark.parametrize(
    "fleet",
    [
        interference(),
        LAUNDRY.replace(standby=LAUNDRY.life),
        LAUNDRY.replace(life=WEAR, standby="hot"),
        LAUNDRY.replace(life=WEAR, standby=WEAR, spares=0),
        gearbox(rl.Exponential(mean=100)),
        gearbox(rl.Constant(0.5)),
        gearbox(rl.Exponential(mean=0.1), renews="mode"),
    ],
)
def test_nothing_is_said_where_nothing_surprises(fleet):
    assert caveats(fleet) == []


def test_what_a_log_cast_doubt_on_follows_every_copy():
    logged = dataclasses.replace(LAUNDRY.replace(repairers=7), _origin=Origin(("Bursts.",), 4))
    assert rl.exact.long_run(logged.replace(spares=3).scaled(life=2)).notes == ("Bursts.",)
    with pytest.warns(rl.RepairlabWarning, match="queue twice"):
        small = logged.scaled(repair=0.8).replace(repairers=2)
    assert "queue twice" in rl.exact.time_to_crash(small.replace(spares=1)).notes[1]
    assert caveats(small.replace(repair=BRIEF)) == ["Bursts."]
    assert "a: Logged downtime" in caveats(rl.Site({"a": logged}, repairers=1))[1]
