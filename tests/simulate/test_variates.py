import math
import pickle

import numba
import numpy as np
import pytest
from scipy import stats

from repairlab.simulate import variates
from repairlab.simulate.variates import Variates, sfc64, sfc64_state


def test_the_compiled_generator_is_numpys_bit_for_bit():
    state, step = tuple(sfc64_state(7)), numba.njit(lambda state: sfc64(state))
    for expected in np.random.SFC64(7).random_raw(200):
        bits, state = step(tuple(map(np.uint64, state)))
        assert bits == expected


@pytest.mark.parametrize("layers", [variates._EXPONENTIAL, variates._NORMAL])
def test_all_layers_of_the_ziggurat_have_one_area(layers):
    edges, heights = layers
    assert edges[1:-1] * np.diff(heights[1:]) == pytest.approx(edges[0] * heights[1], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "law"), [("standard_exponential", stats.expon), ("standard_normal", stats.norm)]
)
def test_variates_fit_in_the_body_and_far_into_the_tails(method, law):
    draw, tails = getattr(Variates.seeded(1), method), np.geomspace(1e-6, 1e-3, 12)
    body = np.linspace(0.002, 0.998, 499)
    shares = np.concatenate([[0], tails, body, 1 - tails[::-1], [1]])
    counts = sum(np.histogram(draw(2_000_000), law.ppf(shares))[0] for _ in range(10))
    expected = counts.sum() * np.diff(shares)
    assert counts.sum() == 20_000_000
    assert stats.chisquare(counts, expected).pvalue > 1e-4
    assert (abs(counts - expected) < 5 * np.sqrt(expected))[-13:].all()
    draws = draw(1_000_000)
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / math.sqrt(draws.size)


def test_a_pickled_stream_carries_on_where_it_was():
    rng = Variates.seeded(3)
    rng.standard_normal(10), rng.random(10)
    copy = pickle.loads(pickle.dumps(rng))
    assert copy.standard_normal((2, 2)).tolist() == rng.standard_normal((2, 2)).tolist()
    assert copy.random() == rng.random()
