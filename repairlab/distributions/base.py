"""What every distribution of a duration can do."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks as check
from .._support.checks import Floats
from .._support.resources import require_memory
from .._support.seeds import SeedLike, resolve_seed, stream


class Distribution:
    """The distribution of a life or a repair time: immutable, and on [0, ∞).

    A family supplies `_frozen` (its scipy.stats twin), `_draw` and `_scaled`.
    """

    mean: float
    std: float
    _spelling: dict[str, Any]
    # Draws per call while simulating: few enough for Ctrl-C to be answered promptly.
    _block_size = 32_768

    def _define(self, spelling: dict[str, Any], **attributes: Any) -> None:
        """Set the attributes, once. `spelling` holds the arguments as repr gives them back."""
        vars(self).update(spelling, _spelling=spelling, **attributes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A distribution is immutable; make a new one to change {name}.")

    def __repr__(self) -> str:
        arguments = (f"{name}={brief(value)}" for name, value in self._spelling.items())
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _identity(self) -> tuple[Any, ...]:
        return self.mean, self.std

    def __eq__(self, other: object) -> bool:
        same_family = isinstance(other, Distribution) and type(other) is type(self)
        return same_family and self._identity() == other._identity()  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((type(self), self._identity()))

    def __getstate__(self) -> dict[str, Any]:
        cached = ("_scipy", "_ladder")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @property
    def expectation(self) -> float:
        """The mean of what is drawn. It differs from `.mean` only for the truncated Normal."""
        return self.mean

    @property
    def variance(self) -> float:
        """The variance of what is drawn."""
        return self.std * self.std

    @property
    def constant_hazard(self) -> float | None:
        """The rate, if this is an exponential distribution under any name; otherwise None."""
        return None

    def cdf(self, t: ArrayLike) -> Any:
        """P(X ≤ t)."""
        return self._apply("cdf", check.floats("t", t))

    def sf(self, t: ArrayLike) -> Any:
        """P(X > t)."""
        return self._apply("sf", check.floats("t", t))

    def pdf(self, t: ArrayLike) -> Any:
        """The density at t."""
        return self._apply("pdf", check.floats("t", t))

    def quantile(self, p: ArrayLike) -> Any:
        """The least t with cdf(t) ≥ p."""
        return self._apply("ppf", check.probabilities("p", p))

    def sample(self, size: int, *, seed: SeedLike = None) -> Floats:
        """`size` independent draws."""
        size = check.count("size", size)
        require_memory(24 * size, f"size={size:,}")
        return self._draw(stream(resolve_seed(seed)), size)

    def scaled(self, factor: float) -> "Distribution":
        """The distribution of `factor` times this duration."""
        return self._scaled(check.positive("factor", factor))

    def _apply(self, function: str, x: Floats) -> Any:
        with np.errstate(over="ignore", divide="ignore"):
            return check.like_input(self._evaluate(function, x))

    def _evaluate(self, function: str, x: Floats) -> Floats:
        """One of cdf, sf, pdf, ppf and isf, by its SciPy name, on checked input."""
        if function != "pdf":
            return getattr(self._scipy, function)(x)
        with np.errstate(invalid="ignore"):  # far in the tail, SciPy multiplies infinity by zero
            density = self._scipy.pdf(x)
        return np.where(np.isnan(density), 0.0, density)

    @cached_property
    def _scipy(self) -> Any:
        from scipy import stats  # slow to import, and most answers never need it

        return self._frozen(stats)

    def _frozen(self, stats: Any) -> Any:
        raise NotImplementedError

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        raise NotImplementedError

    def _scaled(self, factor: float) -> "Distribution":
        raise NotImplementedError


def brief(value: float) -> str:
    """A parameter for reading: as it was typed if that took few digits, and otherwise to six."""
    typed = f"{value:.12g}"
    return typed if float(typed) == float(f"{value:.9g}") else f"{float(f'{value:.6g}'):.12g}"


def brief_list(values: Floats) -> str:
    return str(np.vectorize(lambda value: float(brief(value)))(values).tolist())


def normalized(shares: Floats) -> Floats:
    """Shares that sum to 1. Those that already do keep their last digits, as in a saved model."""
    total = shares.sum()
    return shares if abs(total - 1) < 1e-15 else shares / total


def order_statistic(ordered: Floats, p: Floats) -> Floats:
    """The least of the sorted values that a share p of them do not exceed."""
    rank = np.ceil(p * ordered.size).astype(int)
    rank -= (rank - 1) / ordered.size >= p  # the product may have been rounded upwards
    return ordered[np.maximum(rank - 1, 0)]


def no_density(distribution: Distribution) -> ValueError:
    return ValueError(f"{distribution!r} has no density, as it has atoms; use cdf or sf.")
