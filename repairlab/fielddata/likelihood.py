"""Weighted maximum likelihood for censored durations, with the location fixed at 0.

A failure at t adds log f(t), a duration censored at t adds log S(t), and a failure recorded as 0
adds log F(r), where r is the shortest positive duration. One between a and b adds log(S(a) − S(b)),
and whatever was watched only from age e takes away log S(e) (Meeker and Escobar, ch. 11). But for
that last term, this is what scipy.stats maximises for CensoredData. It is written out here also to
take weights, which count ties once and let the bootstrap refit in milliseconds.

Each family is searched over θ = (log scale, log shape), so no unit of time is special.
"""

import math

import numpy as np
from scipy import optimize, special

from .._support.checks import Floats
from .._support.language import say
from ..distributions import Distribution, Exponential, Gamma, Lognormal, Weibull
from .sample import Sample, Spans

FAMILIES = {"exponential": Exponential, "weibull": Weibull, "gamma": Gamma, "lognormal": Lognormal}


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


def _of_spans(family: str, theta: Floats, spans: Spans) -> float:
    def lasting(times: Floats) -> Floats:
        logs = log_sf(family, theta, np.log(times))
        if family == "gamma":  # S rounds to 1 early in life, where F still has its digits
            shape, early = np.exp(theta[1]), logs > -1e-4
            scaled = shape * times[early] / np.exp(theta[0])
            logs[early] = np.log1p(-special.gammainc(shape, scaled))
        return logs

    terms, exact, vague = np.empty(spans.low.size), spans.low == spans.high, spans.vague
    terms[exact] = _log_pdf(family, theta, np.log(spans.low[exact]))
    terms[~exact] = lasting(spans.low[~exact])
    terms[vague] += np.log(-np.expm1(lasting(spans.high[vague]) - terms[vague]))
    return (spans.weight * (terms - lasting(spans.entry))).sum()


def log_likelihood(family: str, theta: Floats, sample: Sample) -> float:
    with np.errstate(all="ignore"):
        total = (sample.failed * _log_pdf(family, theta, sample.log_failed)).sum()
        total += (sample.censored * log_sf(family, theta, sample.log_censored)).sum()
        if sample.zeros:
            below = -np.expm1(log_sf(family, theta, np.log([sample.shortest]))[0])
            total += sample.zeros * np.log(below)
        if sample.spans:
            total += _of_spans(family, theta, sample.spans)
    return float(total) if np.isfinite(total) else -1e300


def maximise(family: str, sample: Sample, near: Floats | None = None) -> Floats:
    """The best θ. Starting `near` the answer, as the bootstrap does, four digits are enough."""
    theta = np.array([math.log(sample.time_per_failure), 0.0])
    if family == "exponential":
        theta = theta[:1]
        if not (sample.zeros or (sample.spans and sample.spans.vague.any())):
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
        raise ValueError(say("the likelihood has no maximum"))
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
    # Entry ages and intervals can leave a level ridge, whose curvature is only rounding.
    units = np.outer(*[1e3 * steps.diagonal()] * 2)
    least = 1e-3 if sample.spans else 0
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information * units)[0] > least):
        raise ValueError(say("the likelihood has no maximum"))
    return np.linalg.inv(information)


def distribution(family: str, theta: Floats) -> Distribution:
    with np.errstate(over="ignore"):
        scale, shape = np.exp(theta[[0, -1]]).tolist()
    if family == "lognormal":
        return Lognormal(mu=float(theta[0]), sigma=shape)
    if family == "gamma":
        return Gamma(shape=shape, mean=scale)
    return Weibull(shape=shape, scale=scale) if family == "weibull" else Exponential(mean=scale)
