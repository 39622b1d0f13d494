"""A warning points at the line that the user wrote."""

import pytest

import repairlab as rl


def test_a_warning_names_the_users_file_from_any_depth(tmp_path):
    with pytest.warns(rl.RepairlabWarning, match="truncated") as shallow:
        fleet = rl.reports.LAUNDRY.replace(repair=rl.Normal(mean=1, std=2))
    rl.save(fleet, tmp_path / "fleet.toml")
    with pytest.warns(rl.RepairlabWarning, match="truncated") as deep:
        rl.load(tmp_path / "fleet.toml")
    assert {warning.filename for warning in (*shallow, *deep)} == {__file__}
