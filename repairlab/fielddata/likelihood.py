"""Weighted maximum likelihood for censored durations, with the location fixed at 0.

A failure at t adds log f(t), a duration censored at t adds log S(t), and a failure recorded as 0
adds log F(r), where r is the shortest positive duration (Meeker and Escobar's likelihood for
right- and left-censored data). This is what scipy.stats maximises for CensoredData. It is written
out here to take weights, which count ties once and let the bootstrap refit in milliseconds.

Each family is searched over θ = (log scale, log shape), so no unit of time is special.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from .._support.checks import Floats
from ..distributions import Distribution, Exponential, Gamma, Lognormal, Weibull

FAMILIES = {"exponential": Exponential, "weibull": Weibull, "gamma": Gamma, "lognormal": Lognormal}


@dataclass(frozen=True)
class Sample:
    """Distinct durations, in order, with the weight of the failures and of the censored."""

    failed_at: Floats
    longest: float
    log_failed: Floats
    failed: NDArray[Any]
    log_censored: Floats
    censored: NDArray[Any]
    zeros: float

    @classmethod
    def of(cls, durations: Floats, censored: Any) -> "Sample":
        positive, longest = durations > 0, float(durations.max())
        ended, ended_counts = np.unique(durations[positive & ~censored], return_counts=True)
        cut, cut_counts = np.unique(durations[positive & censored], return_counts=True)
        zeros = (~positive & ~censored).sum()
        return cls(ended, longest, np.log(ended), ended_counts, np.log(cut), cut_counts, zeros)

    @property
    def failures(self) -> float:
        return float(self.failed.sum() + self.zeros)

    @property
    def time_per_failure(self) -> float:
        censored = (self.censored * np.exp(self.log_censored)).sum()
        return float((self.failed * self.failed_at).sum() + censored) / self.failures

    def reweighted(self, rng: np.random.Generator) -> "Sample":
        """A resample: every duration gets an exponential weight, so no failure is ever lost."""
        failed, censored = rng.standard_gamma(self.failed), rng.standard_gamma(self.censored)
        return replace(self, failed=failed, censored=censored, zeros=rng.standard_gamma(self.zeros))

    def survival(self) -> tuple[Floats, Floats]:
        """Kaplan and Meier's estimate: from each time on, the share still running."""
        gone = np.append(0, np.cumsum(self.censored))
        at_risk = np.cumsum(self.failed[::-1])[::-1] + gone[-1]
        at_risk = at_risk - gone[np.searchsorted(self.log_censored, self.log_failed)]
        at_zero = 1 - self.zeros / (self.failures + gone[-1])
        shares = at_zero * np.cumprod(np.maximum(np.append(1, 1 - self.failed / at_risk), 0))
        return np.append(0, self.failed_at), shares

    def mean(self) -> float:
        """The area under that curve: the plain mean where nothing is censored."""
        times, shares = self.survival()
        return float(shares @ np.diff(times, append=self.longest))


def log_sf(family: str, theta: Floats, log_t: Floats) -> Floats:
    z, shape = log_t - theta[0], np.exp(theta[1]) if len(theta) > 1 else 1.0
    if family == "lognormal":
        return special.log_ndtr(-z / shape)
    if family == "gamma":  # its scale here is the mean, which is nearly independent of the shape
        return np.log(np.maximum(special.gammaincc(shape, shape * np.exp(z)), 1e-300))
    return -np.exp(shape * z)


def _log_pdf(family: str, theta: Floats, log_t: Floats) -> Floats:
    z, log_shape = log_t - theta[0], theta[1] if len(theta) > 1 else 0.0
    shape = np.exp(log_shape)
    if family == "lognormal":
        return -0.5 * (z / shape) ** 2 - log_t - (log_shape + 0.5 * math.log(2 * math.pi))
    if family == "gamma":
        return shape * (z - np.exp(z)) - log_t + (shape * log_shape - special.gammaln(shape))
    return shape * z - np.exp(shape * z) - log_t + log_shape


def log_likelihood(family: str, theta: Floats, sample: Sample) -> float:
    with np.errstate(all="ignore"):
        total = (sample.failed * _log_pdf(family, theta, sample.log_failed)).sum()
        total += (sample.censored * log_sf(family, theta, sample.log_censored)).sum()
        if sample.zeros:
            below = -np.expm1(log_sf(family, theta, sample.log_failed[:1])[0])
            total += sample.zeros * np.log(below)
    return float(total) if np.isfinite(total) else -1e300


def maximise(family: str, sample: Sample, near: Floats | None = None) -> Floats:
    """The best θ. Starting `near` the answer, as the bootstrap does, four digits are enough."""
    theta = np.array([math.log(sample.time_per_failure), 0.0])
    if family == "exponential":
        theta = theta[:1]
        if not sample.zeros:
            return theta
    theta, step = (theta, 0.5) if near is None else (near, sample.failures**-0.5)
    found = optimize.minimize(
        lambda theta: -log_likelihood(family, theta, sample),
        theta,
        method="Nelder-Mead",
        options={
            "initial_simplex": np.vstack([theta, theta + step * np.eye(theta.size)]),
            "xatol": 1e-8 if near is None else 1e-2 * step,
            "fatol": 1e-9 * sample.failures if near is None else 1e-3,
            "maxfev": 2000,
        },
    )
    if not found.success or np.abs(found.x[1:]).sum() > 20:
        raise ValueError("the likelihood has no maximum")
    return found.x


def covariance(family: str, theta: Floats, sample: Sample) -> Floats:
    """The inverse of the observed information, by central differences."""
    shape = math.exp(theta[-1])
    spread = {"weibull": 1 / shape, "gamma": shape**-0.5, "lognormal": shape}.get(family, 1.0)
    steps = np.diag([1e-3 * spread, 1e-3][: theta.size])

    def curvature(a: Floats, b: Floats) -> float:
        corners = [log_likelihood(family, theta + x, sample) for x in (a + b, -a - b, a - b, b - a)]
        return (corners[2] + corners[3] - corners[0] - corners[1]) / (4 * a.sum() * b.sum())

    information = np.array([[curvature(a, b) for a in steps] for b in steps])
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0):
        raise ValueError("the likelihood has no maximum")
    return np.linalg.inv(information)


def distribution(family: str, theta: Floats) -> Distribution:
    with np.errstate(over="ignore"):
        scale, shape = np.exp(theta[[0, -1]]).tolist()
    if family == "lognormal":
        return Lognormal(mu=float(theta[0]), sigma=shape)
    if family == "gamma":
        return Gamma(shape=shape, mean=scale)
    return Weibull(shape=shape, scale=scale) if family == "weibull" else Exponential(mean=scale)
