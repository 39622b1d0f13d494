"""SciPy's own distributions, frozen or new-style, behind our interface."""

import pickle
from typing import Any

import numpy as np

from .._support import checks as check
from .._support.checks import Floats
from .base import Distribution, no_density


class SciPyDistribution(Distribution):
    """A frozen or new-style SciPy distribution, `source`, times `factor`."""

    source: Any
    factor: float
    discrete: bool
    _new_style: bool

    _NEW_NAMES = (("sf", "ccdf"), ("ppf", "icdf"), ("isf", "iccdf"))

    def __init__(self, source: Any, factor: float = 1.0) -> None:
        from scipy import stats

        new_style = hasattr(source, "icdf")
        family = type(getattr(source, "dist", source))
        if new_style:
            discrete = any(base.__name__ == "DiscreteDistribution" for base in family.__mro__)
            std, block_size = source.standard_deviation(), self._block_size
        else:
            discrete, std = issubclass(family, stats.rv_discrete), source.std()
            generic = stats.rv_discrete if discrete else stats.rv_continuous
            # Without a sampler or a quantile function, SciPy finds a root for every draw.
            slow = family._rvs is generic._rvs and family._ppf is generic._ppf
            block_size = 32 if slow else self._block_size
        # SciPy gives NaN for some moments that diverge.
        mean, std = (np.inf if np.isnan(x) else factor * float(x) for x in (source.mean(), std))
        self._define(
            {"source": source, "factor": factor},
            mean=mean,
            std=std,
            discrete=discrete,
            _new_style=new_style,
            _block_size=block_size,
        )

    def __repr__(self) -> str:
        scaling = "" if self.factor == 1 else f" × {self.factor:.12g}"
        return describe_scipy(self.source) + scaling

    def __getstate__(self) -> Any:
        import cloudpickle  # SciPy builds new-style classes inside functions, which defeats pickle

        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def _identity(self) -> tuple[Any, ...]:
        return repr(self), self.mean, self.std

    def _evaluate(self, function: str, x: Floats) -> Floats:
        if function == "pdf" and self.discrete:
            raise no_density(self)
        name = dict(self._NEW_NAMES).get(function, function) if self._new_style else function
        method = getattr(self.source, name)
        if function in ("ppf", "isf"):
            return self.factor * np.maximum(method(x), self.source.support()[0])
        t = x / self.factor
        # New-style discrete distributions interpolate between their atoms.
        values = method(np.floor(t) if self.discrete and self._new_style else t)
        return values / self.factor if function == "pdf" else values

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self._new_style:
            draws = self.source.sample(size, rng=rng)
        elif self.discrete and hasattr(self.source, "dist"):
            # SciPy would add loc and then cut the sum down to a whole number.
            family, named = self.source.dist, dict(self.source.kwds)
            shapes, rest = self.source.args[: family.numargs], self.source.args[family.numargs :]
            shift = named.pop("loc", sum(rest))
            draws = family.rvs(*shapes, **named, size=size, random_state=rng) + shift
        else:
            draws = self.source.rvs(size=size, random_state=rng)
        draws = np.multiply(draws, self.factor, dtype=float)
        if size and not draws.min() >= 0:
            raise ValueError(f"{self!r} drew {draws.min()}; pass a distribution on [0, ∞).")
        return draws

    def _scaled(self, factor: float) -> Distribution:
        return SciPyDistribution(self.source, self.factor * factor)


def describe_scipy(source: Any) -> str:
    """A SciPy distribution as one would type it, never as an address in memory."""
    if hasattr(source, "icdf"):
        return " ".join(str(source).split())
    if not hasattr(source, "dist"):
        return f"scipy.stats.{type(source).__name__}(...)"
    arguments = [check.shown(value) for value in source.args]
    arguments += [f"{name}={check.shown(value)}" for name, value in source.kwds.items()]
    return f"scipy.stats.{source.dist.name}({', '.join(arguments)})"
