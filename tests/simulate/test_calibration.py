"""A small, seeded version of benchmarks/calibration.py."""

import math

import pytest
from calibration import CASES, coverage


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_95_percent_intervals_cover_about_95_percent(case):
    costly = {"rare_crash": 40, "regular lives": 12, "workshop": 60}
    seeds = next((count for kind, count in costly.items() if case.startswith(kind)), 200)
    shares, stderr = coverage(case, seeds), math.sqrt(0.95 * 0.05 / seeds)
    assert shares.min() > 0.95 - 4 * stderr
    if shares.size > 1 and seeds >= 200:  # intervals that are far too wide would cover every time
        assert shares.min() < 1
