"""The formula and the generator, against a hand derivation, each other and the solver."""

import numpy as np
import pytest
import sympy

import repairlab as rl
from repairlab._support.limits import MAX_FORMULA_SPARES, MAX_GENERATOR_STATES
from repairlab.exact.textbook import formula, generator
from repairlab.reports import LAUNDRY, SUPERMARKET, interference

LIFE, REPAIR = sympy.Symbol("lambda"), sympy.Symbol("mu")


def test_the_laundry():
    by_hand = (75 * LIFE**2 + 10 * LIFE * REPAIR + REPAIR**2) / (125 * LIFE**3)
    assert formula(LAUNDRY) == by_hand
    rows = [[-5, 5, 0, 0], [8, -13, 5, 0], [0, 8, -13, 5], [0, 0, 0, 0]]
    assert generator(LAUNDRY, until_crash=True).to_numpy().tolist() == rows
    assert rl.exact.long_run(LAUNDRY).probabilities @ generator(LAUNDRY).to_numpy() == (
        pytest.approx(np.zeros(8), abs=1e-14)
    )


@pytest.mark.parametrize(
    ("changes", "down"),
    [
        ({"repairers": 2}, 1),
        ({"repairers": 0}, 0),
        ({"spares": 0}, 0),
        ({"standby": "hot"}, 0),
        ({"standby": rl.Exponential(mean=3)}, 2),
    ],
)
def test_the_formula_solves_the_generator(changes, down):
    fleet = SUPERMARKET.replace(**changes)
    rates = generator(fleet, until_crash=True).to_numpy()[:-1, :-1]
    means = np.linalg.solve(-rates, np.ones(len(rates)))
    value = formula(fleet, down=down).subs({LIFE: 1, REPAIR: 8})
    assert float(value) == pytest.approx(means[down], rel=1e-12)


def test_the_largest_formula_has_the_solvers_value():
    fleet = LAUNDRY.replace(spares=MAX_FORMULA_SPARES, repairers=3)
    value = formula(fleet).subs({LIFE: 1, REPAIR: 8})
    assert float(value) == pytest.approx(rl.exact.time_to_crash(fleet).mean, rel=1e-12)
    with pytest.raises(ValueError, match="at most"):
        formula(fleet.replace(spares=MAX_FORMULA_SPARES + 1))
    with pytest.raises(ValueError, match="past the limit"):
        generator(LAUNDRY.replace(working=MAX_GENERATOR_STATES - 2))


@pytest.mark.parametrize("call", [formula, generator])
@pytest.mark.parametrize(
    ("fleet", "reason"),
    [
        (LAUNDRY.replace(transit=rl.Exponential(mean=1)), "transit="),
        (LAUNDRY.replace(life=rl.Weibull(shape=2, scale=1)), "memory"),
        (interference(), "repair=Mixture"),
        (rl.Site({"a": LAUNDRY, "b": LAUNDRY}), "site"),
    ],
)
def test_anything_else_is_refused_by_name(call, fleet, reason):
    with pytest.raises(rl.NoExactSolution, match=reason):
        call(fleet)
