"""How the level of a series has drifted, and where it may go next.

The series is a constant, plus noise, plus perhaps a drift: a Gaussian process that either wanders
and returns (Ornstein–Uhlenbeck, with a short, a middling or a long memory) or is a steady trend.
Each kind and size of drift is weighed by how well it explains the series, with the constant and the
size of the noise integrated out (Bayesian kriging; Handcock and Stein 1993). So a steady series
gets almost no drift, and a restless one a wide forecast.

A fleet may also have left its early days behind, with their teething troubles. So the series is
read from several beginnings, each weighed by how well it foretells the last quarter.
"""

from itertools import product

import numpy as np
from scipy import special

from .._support.checks import Floats

_STEADY = 0.5  # the chance of no drift, before the series is seen
_MEMORIES = (0.1, 0.4, 2.0, None)  # in lengths of the series; None is the trend
_SIZES = (0.5, 2.0, 8.0, 32.0)  # the variance of the drift, over that of the noise
_BEGINNINGS = {0: 0.5, 0.25: 0.25, 0.5: 0.25}  # each with its chance, before the series is seen
_JUDGED_FROM, _FEWEST_TO_FORGET = 0.75, 12
_ROUNDING = 1e-9


def levels(
    series: Floats, ahead: Floats, paths: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The likeliest level at each of the series' even steps, and `paths` draws of it `ahead`.

    `ahead` holds times since the series began, in lengths of the series.
    """
    size = series.size
    times = np.append((np.arange(size) + 0.5) / size, ahead)
    evidence, means, spreads = _explanations(series, times)
    weights = special.softmax(evidence)
    drawn = [
        mean[size:]
        + rng.standard_normal((count, ahead.size)) @ spread.T / _student(rng, size, count)
        for mean, spread, count in zip(means, spreads, rng.multinomial(paths, weights), strict=True)
    ]
    return weights @ means[:, :size], np.concatenate(drawn)


def beginnings(series: Floats) -> dict[int, float]:
    """The steps from which the series may still bear on its future, each with its chance."""
    size = series.size
    if size < _FEWEST_TO_FORGET:
        return {0: 1.0}

    def evidence(part: Floats) -> float:
        return special.logsumexp(_explanations(part, (np.arange(part.size) + 0.5) / size)[0])

    firsts, judged = [round(size * x) for x in _BEGINNINGS], round(size * _JUDGED_FROM)
    foretold = [evidence(series[first:]) - evidence(series[first:judged]) for first in firsts]
    chances = special.softmax(foretold + np.log(list(_BEGINNINGS.values())))
    return dict(zip(firsts, chances, strict=True))


def _explanations(series: Floats, times: Floats) -> tuple[Floats, Floats, Floats]:
    """What `_krige` gives for each kind of drift, with its prior chance in the evidence."""
    drifts = [np.zeros((times.size, times.size))]
    drifts += [ratio * _kernel(times, memory) for memory, ratio in product(_MEMORIES, _SIZES)]
    prior = np.append(_STEADY, np.full(len(drifts) - 1, (1 - _STEADY) / (len(drifts) - 1)))
    evidence, means, spreads = zip(*(_krige(series, drift) for drift in drifts), strict=True)
    return evidence + np.log(prior), np.array(means), np.array(spreads)


def _student(rng: np.random.Generator, size: int, count: int) -> Floats:
    """What turns normal draws into Student's, since the noise is itself estimated."""
    return np.sqrt(rng.chisquare(size - 1, (count, 1)) / (size - 1))


def _kernel(times: Floats, memory: float | None) -> Floats:
    if memory is None:
        return 4 * np.outer(times - 0.5, times - 0.5)
    return np.exp(-np.abs(times[:, None] - times) / memory)


def _krige(series: Floats, drift: Floats) -> tuple[float, Floats, Floats]:
    """The log of the evidence, the mean level at all times, and a root of its covariance ahead."""
    size = series.size
    covariance = drift[:size, :size] + np.eye(size)
    inverse = np.linalg.inv(covariance)
    pull, precision = inverse.sum(axis=0), inverse.sum()
    constant = pull @ series / precision
    residuals = series - constant
    noise = max(residuals @ inverse @ residuals / (size - 1), _ROUNDING)
    evidence = special.gammaln((size - 1) / 2) - (size - 1) / 2 * np.log(np.pi * (size - 1) * noise)
    evidence -= (np.linalg.slogdet(covariance)[1] + np.log(precision)) / 2
    link = drift[size:, :size]
    unexplained = 1 - link @ pull
    doubt = drift[size:, size:] - link @ inverse @ link.T
    doubt += np.outer(unexplained, unexplained) / precision + _ROUNDING * np.eye(len(link))
    mean = constant + drift[:, :size] @ inverse @ residuals
    return evidence, mean, np.linalg.cholesky(noise * doubt)
