"""What a student writes on the board: the generator of the birth-death chain, and E[T] from it.

With k down, failures come at rate aₖλ and repairs at rate bₖμ. The passage from k to k+1 takes
hₖ = (1 + bₖμ·hₖ₋₁) / (aₖλ) on average, so λ·E[T] = λ·Σhₖ is a polynomial in μ/λ.
"""

from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.limits import MAX_FORMULA_SPARES, MAX_GENERATOR_STATES
from ..errors import NoExactSolution
from ..fleet import Fleet, check_down, pooled_mode, rules_in_force, shelf_rate
from ..site import check_model, members
from .birth_death import Rates


def generator(fleet: Fleet, *, until_crash: bool = False) -> pd.DataFrame:
    """The rates from each number of machines down (a row) to each other (a column).

    Each row sums to 0. With `until_crash`, the last state is the crash, which is never left.
    """
    rates = _rates(fleet, "generator")
    check.switch("until_crash", until_crash)
    top = rates.fleet.spares + 1 if until_crash else rates.fleet.machines
    if top >= MAX_GENERATOR_STATES:
        raise ValueError(
            f"This generator has {top + 1:,} states, past the limit of {MAX_GENERATOR_STATES:,}; "
            "pass a smaller fleet, or call exact.long_run or exact.time_to_crash for its answers."
        )
    matrix = np.diag(rates.rising(top - 1), 1) + np.diag(rates.falling(top)[1:], -1)
    if until_crash:
        matrix[-1] = 0
    matrix -= np.diag(matrix.sum(axis=1))
    return pd.DataFrame(matrix).rename_axis(index="from", columns="to")


def formula(fleet: Fleet, *, down: int = 0) -> Any:
    """The mean time to crash as a SymPy expression in Symbol("lambda") and Symbol("mu").

    They are one machine's failure rate and one repairer's rate. A spare's failure rate on the
    shelf enters as the share of λ that it is in this fleet.
    """
    rates = _rates(fleet, "formula")
    fleet = rates.fleet
    down = check_down(fleet, down, until_crash=True)
    if fleet.spares > MAX_FORMULA_SPARES:
        raise ValueError(
            f"spares={fleet.spares:,} gives a formula too long to read; pass at most "
            f"{MAX_FORMULA_SPARES}, or call exact.time_to_crash for its value."
        )
    import sympy  # slow to import, and nothing else needs it

    life, repair, ratio = sympy.symbols(["lambda", "mu", "ratio"])
    on_shelf = sympy.Rational(Fraction(f"{rates.shelf / rates.life:.15g}"))
    passage = total = sympy.Poly(0, ratio, domain="QQ")
    for k in range(fleet.spares + 1):
        failing = fleet.working + (fleet.spares - k) * on_shelf
        passage = (1 + passage * min(k, fleet.repairers) * ratio) * (1 / failing)
        total += passage * int(k >= down)
    return sympy.together(total.as_expr(repair / life) / life)


def _rates(model: Any, what: str) -> Rates:
    """The rates, if the number of machines down is the whole state."""
    fleet, *others = members(check_model(model)).values()
    rules = [rule for rule in rules_in_force(fleet) if rule != "standby"]
    pooled, on_shelf = pooled_mode(fleet), shelf_rate(fleet)
    if others:
        reason = "a site has several fleets"
    elif rules:
        reason = f"this one has {' and '.join(f'{rule}=' for rule in rules)}"
    elif pooled is None or on_shelf is None:
        reason = "this one has a life with memory"
    elif fleet.repairers and not pooled[1].constant_hazard:
        reason = f"this one has repair={pooled[1]!r}"
    else:
        return Rates(fleet, pooled[0], on_shelf, pooled[1].constant_hazard or 0.0)
    raise NoExactSolution(
        f"exact.{what} needs a plain fleet with exponential lives and repairs, but {reason}. "
        "Call exact.time_to_crash or simulate.time_to_crash for the numbers."
    )
