"""Mixtures, and how any other object becomes a distribution."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks as check
from .._support.checks import Floats
from .base import Distribution, brief, normalized
from .empirical import Constant
from .families import Exponential, Gamma, Lognormal, Weibull
from .scipy_adapter import SciPyDistribution
from .scipy_names import describe_scipy, is_new_style, parameters


class Mixture(Distribution):
    """A draw from one of `parts`, picked in proportion to `weights` (equal by default)."""

    parts: tuple[Distribution, ...]
    weights: tuple[float, ...]

    def __init__(self, parts: Iterable[Any], weights: ArrayLike | None = None) -> None:
        if not isinstance(parts, Iterable):
            raise TypeError(f"parts={check.shown(parts)} is no list; pass a list of distributions.")
        members = tuple(as_distribution(f"parts[{i}]", part) for i, part in enumerate(parts))
        if not members:
            raise ValueError("parts=[] is empty; pass one distribution or more.")
        shares = np.ones(len(members)) if weights is None else check.durations("weights", weights)
        if shares.size != len(members) or not shares.any():
            raise ValueError(
                f"weights={check.shown(weights)} does not fit parts; "
                f"pass {len(members)} weights, not all zero."
            )
        self._define({"parts": members, "weights": tuple(normalized(shares).tolist())})
        mean = sum(weight * part.expectation for weight, part in self._weighted())
        offsets = ((w, part.variance, part.expectation - mean) for w, part in self._weighted())
        variance = sum(w * (within + offset * offset) for w, within, offset in offsets)
        self._define(
            self._spelling,
            mean=mean,
            std=math.sqrt(variance) if mean < math.inf else math.inf,
            _block_size=min(part._block_size for part in members),
        )

    def _weighted(self) -> list[tuple[float, Distribution]]:
        """The parts that can occur, each after its weight."""
        return [pair for pair in zip(self.weights, self.parts, strict=True) if pair[0]]

    def __repr__(self) -> str:
        weights = ", ".join(map(brief, self.weights))
        return f"Mixture({list(self.parts)}, weights=[{weights}])"

    def _identity(self) -> tuple[Any, ...]:
        return self.parts, self.weights

    @property
    def constant_hazard(self) -> float | None:
        rates = {part.constant_hazard for _, part in self._weighted()}
        return rates.pop() if len(rates) == 1 else None

    def _evaluate(self, function: str, x: Floats) -> Floats:
        if function in ("ppf", "isf"):
            ends = [part.quantile([0, 1]) for _, part in self._weighted()]
            p = x if function == "ppf" else 1 - x
            inside = self._invert(function, x)
            at_top = x == (1 if function == "ppf" else 0)
            return np.where(at_top, np.max(ends), np.where(p == 0, np.min(ends), inside))
        total = sum(weight * part._evaluate(function, x) for weight, part in self._weighted())
        return np.asarray(total) if function == "pdf" else np.minimum(total, 1.0)

    def _invert(self, function: str, p: Floats) -> Floats:
        """ppf or isf by bisection on the bits of a float, so that atoms are hit exactly."""
        below, above = (p, 1 - p) if function == "ppf" else (1 - p, p)
        low = np.full(p.shape, -1)
        high = np.full(p.shape, np.array(np.inf).view(np.int64))
        for _ in range(63):
            middle = np.asarray(np.maximum(low + (high - low) // 2, 0))
            t = middle.view(float)
            reached = np.where(
                below < 0.5,
                self._evaluate("cdf", t) >= np.maximum(below, 5e-324),
                self._evaluate("sf", t) <= above,
            )
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high.view(float)

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        sizes = rng.multinomial(size, self.weights)
        pairs = zip(self.parts, sizes, strict=True)
        draws = np.concatenate([part._draw(rng, int(share)) for part, share in pairs])
        rng.shuffle(draws)
        return draws

    def _scaled(self, factor: float) -> Distribution:
        return Mixture([part._scaled(factor) for part in self.parts], self.weights)


def as_distribution(name: str, value: Any) -> Distribution:
    """`value` as a Distribution, or an error about the argument called `name`."""
    if isinstance(value, Distribution):
        return value
    if isinstance(value, numbers.Number):
        number = check.shown(value)
        raise TypeError(
            f"{name}={number} is a bare number, which could be a mean or a rate; write "
            f"Exponential(mean={number}) or Exponential(rate={number}), "
            f"or Constant({number}) for a fixed time."
        )
    if isinstance(value, type) or not hasattr(value, "support"):
        raise TypeError(
            f"{name}={check.shown(value)} is not a distribution; pass one such as "
            "Exponential(mean=2), Empirical(values) or scipy.stats.gamma(2, scale=3)."
        )
    if getattr(value, "numargs", 0):
        raise TypeError(
            f"{name}=scipy.stats.{value.name} has no parameters yet; "
            f"call it, as in scipy.stats.{value.name}({value.shapes})."
        )
    with np.errstate(all="ignore"):
        lowest = value.support()[0]
        if np.ndim(lowest) or np.isnan(lowest):
            raise ValueError(
                f"{name}={describe_scipy(value)} has invalid or array parameters; "
                "pass one valid number for each."
            )
        if lowest < 0 and not _is_rounding(value, lowest):
            raise ValueError(
                f"{name}={describe_scipy(value)} can go negative; pass a distribution on [0, ∞), "
                "such as Normal(mean=, std=), which is truncated at zero."
            )
        return _own_twin(value) or SciPyDistribution(value)


def _is_rounding(source: Any, lowest: float) -> bool:
    """Whether a start below zero is only rounding, as in truncnorm(-m / s, inf, m, s)."""
    if lowest == -math.inf:
        return False
    return -lowest < 1e-11 * (source.icdf if is_new_style(source) else source.ppf)(0.5)


def _own_twin(frozen: Any) -> Distribution | None:
    """The same distribution as one of ours, which the exact solvers recognise."""
    from scipy import stats

    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "xk"):  # rv_discrete(values=...)
        shift = parameters(frozen).get("loc", 0)
        return Mixture([Constant(x + shift) for x in family.xk], family.pk)
    twins = {
        type(stats.expon): lambda scale: Exponential(mean=scale),
        type(stats.gamma): lambda scale, a: Gamma(shape=a, scale=scale),
        type(stats.erlang): lambda scale, a: Gamma(shape=a, scale=scale),
        type(stats.weibull_min): lambda scale, c: Weibull(shape=c, scale=scale),
        type(stats.lognorm): lambda scale, s: Lognormal(mu=math.log(scale), sigma=s),
    }
    twin: Any = twins.get(type(family))
    if twin is None or family is frozen:
        return None
    given = {"loc": 0, "scale": 1.0} | parameters(frozen)
    return twin(**given) if given.pop("loc") == 0 else None
