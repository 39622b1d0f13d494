"""Numbers as the advice and the check put them into sentences."""

import math
from typing import Any

from .._support.language import Digits, say
from ..estimate import with_unit


def mean(counts: Any) -> float:
    """To three digits, or to all its whole ones."""
    value = float(counts.mean())
    rounded = float(f"{value:.3g}" if value < 100 else round(value))
    return int(rounded) if rounded.is_integer() else rounded


def spares(count: float) -> str:
    return say("1 spare") if count == 1 else say("{count:,} spares", count=count)


def percent(share: float) -> str:
    """A percentage with the digits that tell it from 100%."""
    nines = -math.floor(math.log10(1 - share) + 1e-9) if share < 1 else 0
    return Digits(f"{100 * share:.{min(max(nines - 2, 1), 12) if nines else 0}f}%")


def as_given(share: float) -> str:
    """A percentage that the user chose, with all its digits."""
    return Digits(f"{100 * share:.12g}%")


def span(length: float, unit: str | None) -> str:
    rounded = float(f"{length:.4g}")
    return with_unit(f"{rounded:,.15g}", unit or say("time units"))


def rough(share: float) -> str:
    return Digits(f"{100 * share:.2g}%" if share < 0.995 else "100%")
