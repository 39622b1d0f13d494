"""What the notebooks' prose says of every fleet, computed for many."""

import numpy as np
import pytest

import repairlab as rl
from repairlab.reports import STOPPING_RULE, interference

FLEETS = [
    STOPPING_RULE.replace(working=n).scaled(repair=x) for n in (1, 5, 40) for x in (0.2, 1, 3)
]


def over_spares(fleet, measure):
    crashes = (rl.exact.time_to_crash(fleet.replace(spares=s)) for s in range(7))
    return np.array([getattr(crash, measure) for crash in crashes])


@pytest.mark.parametrize("fleet", FLEETS)
def test_each_spare_adds_more_hours_than_the_last_and_fewer_percent(fleet):
    means = over_spares(fleet, "mean")
    assert (np.diff(means, 2) > 0).all() and (np.diff(np.log(means), 2) < 0).all()


def test_the_variance_is_of_degree_four_where_repairs_just_match_failures():
    assert np.diff(over_spares(STOPPING_RULE, "std") ** 2, 4) == pytest.approx([16] * 3)


@pytest.mark.parametrize("fleet", FLEETS)
def test_a_second_repairer_widens_the_spread_and_needs_two_spares_to_matter(fleet):
    one, two = over_spares(fleet, "std"), over_spares(fleet.replace(repairers=2), "std")
    assert two[:2] == pytest.approx(one[:2]) and (two[2:] > one[2:]).all()


@pytest.mark.parametrize("machines", [2, 6, 13, 20])
def test_steadier_repairs_raise_both_availability_and_utilization(machines):
    wild, steady = (
        rl.exact.long_run(interference(machines, normal_repair=x)) for x in (False, True)
    )
    assert steady.availability > wild.availability and steady.utilization > wild.utilization
