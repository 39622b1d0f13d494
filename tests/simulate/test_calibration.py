"""A small, seeded version of benchmarks/calibration.py."""

import math

import pytest
from calibration import CASES, coverage


@pytest.mark.parametrize("case", CASES)
def test_95_percent_intervals_cover_about_95_percent(case):
    seeds = 40 if case.startswith("rare_crash") else 200
    shares, stderr = coverage(case, seeds), math.sqrt(0.95 * 0.05 / seeds)
    assert shares.min() > 0.95 - 4 * stderr
    if shares.size > 1:  # intervals that are far too wide would cover every time
        assert shares.min() < 1
