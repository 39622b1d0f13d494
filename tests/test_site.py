"""A site as an argument. What it answers is tested beside each method."""

import pickle

import pytest

import repairlab as rl
from repairlab._support.limits import MAX_FLEETS
from repairlab.reports import LAUNDRY, SUPERMARKET
from repairlab.site import Start, check_start, crew_size, members

FLEETS = {"a": LAUNDRY, "<b>": SUPERMARKET}
DAY = rl.Shifts(period=1, on=[(0, 0.5)])


def test_each_fleet_gets_the_crew_that_serves_it():
    shared = rl.Site(FLEETS, repairers=3, shifts=DAY)
    assert {(x.repairers, x.shifts) for x in members(shared).values()} == {(3, DAY)}
    assert (crew_size(shared), crew_size(rl.Site(FLEETS)), shared.working) == (3, 2, 12)
    assert shared.fleets["a"] == LAUNDRY


def test_it_prints_as_typed_and_survives_a_pickle():
    site = rl.Site(FLEETS, repairers=2, priority=["<b>", "a"], preempt=True)
    assert eval(repr(site), dict(vars(rl))) == site == pickle.loads(pickle.dumps(site))
    assert "&lt;b&gt;" in site._repr_html_() and "<b>" not in site._repr_html_()


def test_copies():
    site = rl.Site(FLEETS, repairers=1).replace(spares={"a": 4}, repairers=2)
    assert members(site)["a"] == LAUNDRY.replace(spares=4, repairers=2)
    assert site.scaled(life=2).fleets["<b>"] == SUPERMARKET.scaled(life=2)
    assert check_start(site, {"<b>": 1}, None, until_crash=True) == [Start(0), Start(1)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rl.Site([LAUNDRY]), "pass a dict"),
        (lambda: rl.Site(dict.fromkeys(map(str, range(MAX_FLEETS + 1)), LAUNDRY)), "at most"),
        (lambda: rl.Site(FLEETS, repairers=1, priority=["a"]), "every fleet once"),
        (lambda: rl.Site(FLEETS, priority=list(FLEETS)), "pass repairers="),
        (lambda: rl.Site(FLEETS, repairers=1, preempt=True), "pass priority="),
        (lambda: rl.Site({**FLEETS, "c": LAUNDRY.replace(time_unit="days")}), "one unit"),
        (lambda: rl.Site({**FLEETS, "c": LAUNDRY.replace(shifts=DAY)}, repairers=1), "Site alone"),
        (lambda: rl.Site({"a": LAUNDRY.replace(repairers=0, repair=None)}, repairers=1), "repair="),
        (lambda: check_start(rl.Site(FLEETS), 1, None, until_crash=True), "down=1.*dict"),
    ],
)
def test_bad_input_names_the_fix(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
