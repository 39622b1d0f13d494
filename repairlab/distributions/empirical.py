"""Durations that take set values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks as check
from .._support.checks import Floats
from .base import Distribution, brief, brief_list, no_density, order_statistic


class Empirical(Distribution):
    """One of the observed `values`, each equally likely."""

    values: Floats
    _sorted: Floats

    def __init__(self, values: ArrayLike) -> None:
        array = check.durations("values", values)
        array.flags.writeable = False
        self._define(
            {"values": array},
            _sorted=np.sort(array),
            mean=float(array.mean()),
            std=float(array.std()),
        )

    def __repr__(self) -> str:
        if self.values.size > 8:
            return f"Empirical(<{self.values.size:,} values, mean {self.mean:.6g}>)"
        return f"Empirical({brief_list(self.values)})"

    def _identity(self) -> tuple[Any, ...]:
        return (self._sorted.tobytes(),)

    def _evaluate(self, function: str, x: Floats) -> Floats:
        if function == "pdf":
            raise no_density(self)
        if function in ("ppf", "isf"):
            p = x if function == "ppf" else 1 - x
            return order_statistic(self._sorted, p)
        size, at_most = self._sorted.size, np.searchsorted(self._sorted, x, side="right")
        return np.asarray((at_most if function == "cdf" else size - at_most) / size)

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self._sorted.take(rng.integers(self._sorted.size, size=size))

    def _scaled(self, factor: float) -> Distribution:
        return Empirical(self.values * factor)


class Constant(Empirical):
    """A duration that is always `value`."""

    value: float

    def __init__(self, value: float) -> None:
        value = check.non_negative("value", value)
        super().__init__([value])
        self._define({"value": value})

    def __repr__(self) -> str:
        return f"Constant({brief(self.value)})"

    def _scaled(self, factor: float) -> Distribution:
        return Constant(self.value * factor)
