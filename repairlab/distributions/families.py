"""The named families of distributions. Arguments that are easily confused are keyword-only."""

import math
from typing import Any, Self

import numpy as np

from .._support import checks as check
from .._support.checks import Floats
from ..errors import warn
from .base import Distribution


def _in_range(name: str, spelling: dict[str, Any], *values: float) -> None:
    if not all(0 < value < math.inf for value in values):
        given = ", ".join(f"{key}={value:g}" for key, value in spelling.items())
        raise ValueError(f"{name}({given}) is beyond float range; pass less extreme values.")


def _exp(x: float) -> float:
    return math.exp(x) if x < 709 else math.inf


class _ByName(Distribution):
    """A family whose arguments must be named, and which shows how when they are not."""

    _usage: str

    def __new__(cls, *bare: Any, **named: Any) -> Self:
        if bare:
            given = [*map(check.shown, bare), "…"]
            spellings = (f"{cls.__name__}({way.format(*given)})" for way in cls._usage.split("|"))
            raise TypeError(
                f"{cls.__name__}({', '.join(given[:-1])}) does not say what each number is; "
                f"write {' or '.join(spellings)}."
            )
        return super().__new__(cls)


class Exponential(_ByName):
    """A duration without memory. Give its `mean` or its `rate`, which is 1 / mean."""

    rate: float
    _usage = "mean={0}|rate={0}"

    def __init__(self, *, mean: float | None = None, rate: float | None = None) -> None:
        name = check.one_of("Exponential", mean=mean, rate=rate)
        given = check.positive(name, rate if mean is None else mean)
        _in_range("Exponential", {name: given}, 1 / given)
        mean, rate = (given, 1 / given) if name == "mean" else (1 / given, given)
        self._define({name: given}, mean=mean, rate=rate, std=mean)

    @property
    def constant_hazard(self) -> float:
        return self.rate

    def _frozen(self, stats: Any) -> Any:
        return stats.expon(scale=self.mean)

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        draws = rng.standard_exponential(size)
        draws *= self.mean
        return draws

    def _scaled(self, factor: float) -> Distribution:
        return Exponential(mean=self.mean * factor)


class _Shaped(_ByName):
    """A family with a `shape` and a `scale`, which is exponential at a shape of 1."""

    shape: float
    scale: float
    _usage = "shape={0}, scale={1}|shape={0}, mean={1}"

    @property
    def constant_hazard(self) -> float | None:
        return 1 / self.scale if self.shape == 1 else None


class Gamma(_Shaped):
    """A gamma duration with this `shape`, and either its `mean` or its `scale`."""

    def __init__(
        self, *, shape: float, mean: float | None = None, scale: float | None = None
    ) -> None:
        shape = check.positive("shape", shape)
        name = check.one_of("Gamma", mean=mean, scale=scale)
        given = check.positive(name, scale if mean is None else mean)
        mean, scale = (given, given / shape) if name == "mean" else (given * shape, given)
        spelling = {"shape": shape, name: given}
        _in_range("Gamma", spelling, mean, scale)
        self._define(spelling, mean=mean, scale=scale, std=scale * math.sqrt(shape))

    def _frozen(self, stats: Any) -> Any:
        return stats.gamma(self.shape, scale=self.scale)

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self.shape not in (1, 2, 3, 4):
            return rng.gamma(self.shape, self.scale, size)
        stages = rng.standard_exponential((int(self.shape), size))  # faster, while they are few
        return stages.sum(axis=0) * self.scale

    def _scaled(self, factor: float) -> Distribution:
        return Gamma(shape=self.shape, mean=self.mean * factor)


class Erlang(Gamma):
    """The sum of `phases` equal exponential stages; `mean` is the mean of the whole."""

    phases: int
    _usage = "phases={0}, mean={1}"

    def __init__(self, *, phases: int, mean: float) -> None:
        phases = check.count("phases", phases, least=1)
        super().__init__(shape=phases, mean=check.positive("mean", mean))
        self._define({"phases": phases, "mean": self.mean})

    def _scaled(self, factor: float) -> Distribution:
        return Erlang(phases=self.phases, mean=self.mean * factor)


class Weibull(_Shaped):
    """A Weibull duration, by `scale` or `mean`. A `shape` above 1 means wear."""

    def __init__(
        self, *, shape: float, scale: float | None = None, mean: float | None = None
    ) -> None:
        shape = check.positive("shape", shape)
        name = check.one_of("Weibull", scale=scale, mean=mean)
        given = check.positive(name, scale if mean is None else mean)
        first, second = math.lgamma(1 + 1 / shape), math.lgamma(1 + 2 / shape)
        ratio = _exp(first)
        mean, scale = (given, given / ratio) if name == "mean" else (given * ratio, given)
        spelling = {"shape": shape, name: given}
        _in_range("Weibull", spelling, mean, scale)
        std = mean * math.sqrt(max(math.expm1(second - 2 * first), 0))
        self._define(spelling, mean=mean, scale=scale, std=std)

    def _frozen(self, stats: Any) -> Any:
        return stats.weibull_min(self.shape, scale=self.scale)

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        # Whole-array arithmetic uses vector instructions; rng.weibull does not.
        draws = rng.standard_exponential(size)
        with np.errstate(divide="ignore"):
            np.log(draws, out=draws)
        draws /= self.shape
        np.exp(draws, out=draws)
        draws *= self.scale
        return draws

    def _scaled(self, factor: float) -> Distribution:
        return Weibull(shape=self.shape, scale=self.scale * factor)


class Lognormal(_ByName):
    """A duration whose log is normal: give that normal's `mu` and `sigma`, or `mean` and `std`."""

    mu: float
    sigma: float
    _usage = "mu={0}, sigma={1}|mean={0}, std={1}"

    def __init__(
        self,
        *,
        mu: float | None = None,
        sigma: float | None = None,
        mean: float | None = None,
        std: float | None = None,
    ) -> None:
        options = {"mu": mu, "sigma": sigma, "mean": mean, "std": std}
        spelling = {name: value for name, value in options.items() if value is not None}
        if list(spelling) == ["mu", "sigma"]:
            mu, sigma = check.real("mu", mu), check.positive("sigma", sigma)
            mean = _exp(mu + sigma * sigma / 2)
            std = mean * math.sqrt(math.expm1(sigma * sigma)) if sigma < 26 else math.inf
        elif list(spelling) == ["mean", "std"]:
            mean, std = check.positive("mean", mean), check.positive("std", std)
            sigma = math.sqrt(math.log1p((std / mean) * (std / mean)))
            mu = math.log(mean) - sigma * sigma / 2
        else:
            raise ValueError(
                f"Lognormal got {check.shown(spelling)}; pass mu= and sigma= (of the logarithm), "
                "or mean= and std= (of the duration)."
            )
        _in_range("Lognormal", spelling, mean, sigma, _exp(mu))
        self._define(spelling, mu=mu, sigma=sigma, mean=mean, std=std)

    def _frozen(self, stats: Any) -> Any:
        return stats.lognorm(self.sigma, scale=math.exp(self.mu))

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        draws = rng.standard_normal(size)
        draws *= self.sigma
        draws += self.mu
        return np.exp(draws, out=draws)

    def _scaled(self, factor: float) -> Distribution:
        return Lognormal(mu=self.mu + math.log(factor), sigma=self.sigma)


class Uniform(Distribution):
    """A duration equally likely to lie anywhere from `low` to `high`."""

    low: float
    high: float

    def __init__(self, low: float, high: float) -> None:
        low, high = check.non_negative("low", low), check.real("high", high)
        if high <= low:
            raise ValueError(
                f"high={high:g} must exceed low={low:g}; for a fixed time use Constant({low:g})."
            )
        width = high - low
        self._define({"low": low, "high": high}, mean=low + width / 2, std=width / math.sqrt(12))

    def _frozen(self, stats: Any) -> Any:
        return stats.uniform(self.low, self.high - self.low)

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.uniform(self.low, self.high, size)

    def _scaled(self, factor: float) -> Distribution:
        return Uniform(self.low * factor, self.high * factor)


class Normal(_ByName):
    """A normal duration truncated at zero. `mean` and `std` are those of the parent normal;
    `.expectation` and `.variance` are those of the duration."""

    _lift: float
    _usage = "mean={0}, std={1}"

    def __init__(self, *, mean: float, std: float) -> None:
        self._truncate(check.non_negative("mean", mean), check.positive("std", std))
        if self.expectation > 1.01 * self.mean:
            warn(
                f"{self!r} is truncated at zero, which moves its mean to {self.expectation:.4g}. "
                "To keep the mean, use Gamma or Lognormal."
            )

    def _truncate(self, mean: float, std: float) -> None:
        z = mean / std
        lift = math.exp(-z * z / 2) * math.sqrt(2 / math.pi) / math.erfc(-z / math.sqrt(2))
        self._define({"mean": mean, "std": std}, _lift=std * lift)

    @property
    def expectation(self) -> float:
        return self.mean + self._lift

    @property
    def variance(self) -> float:
        return self.std * self.std - self._lift * self.expectation

    def _frozen(self, stats: Any) -> Any:
        return stats.truncnorm(-self.mean / self.std, np.inf, loc=self.mean, scale=self.std)

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        draws = rng.standard_normal(size)
        draws *= self.std
        draws += self.mean
        negative = np.flatnonzero(draws < 0)
        if negative.size:
            draws[negative] = self._draw(rng, negative.size)
        return draws

    def _scaled(self, factor: float) -> Distribution:
        scaled = object.__new__(Normal)  # the user has been warned of the truncation once
        scaled._truncate(self.mean * factor, self.std * factor)
        return scaled
