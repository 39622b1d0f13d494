"""Binomial chances, and convolutions of weights that are kept as logs. No term is negative."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.checks import Floats

MAX_CONVOLUTION_TERMS = 1_000_000_000


def binomial(tries: int, most: int, chance: Any, against: Any) -> Floats:
    """A row for each of 0 … `most` hits, as far as there are tries. `against` is 1 − chance."""
    hits = np.arange(min(most, tries) + 1.0).reshape(-1, *[1] * np.ndim(chance))
    ways = np.cumsum(np.log(np.where(hits, (tries + 1 - hits) / hits.clip(1), 1)), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        hit, miss = log_chance(chance, against), log_chance(against, chance)
        misses = tries - hits
        return np.exp(ways + np.where(hits, hits * hit, 0) + np.where(misses, misses * miss, 0))


def log_of(weights: Any) -> Floats:
    """The log, which is −∞ for a weight of 0."""
    with np.errstate(divide="ignore"):
        return np.log(weights)


def log_chance(chance: Any, against: Any) -> Floats:
    """The log of a chance, from whichever of it and its complement has the digits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(chance < 0.5, np.log(chance), np.log1p(-against))


def sums_by(groups: Any, weights: Floats, size: int = 0) -> Floats:
    """The total weight of each group, numbered from 0."""
    return np.bincount(groups, weights, size).astype(float, copy=False)


def log_products(factors: Floats) -> Floats:
    """The logs of 1, f₀, f₀f₁, …"""
    return np.append(0, np.cumsum(log_of(factors)))


def log_slide(short: Floats, long: Floats) -> Floats:
    """log Σⱼ exp(short[j] + long[j + k]), for each k at which `short` fits within `long`."""
    windows, sums = sliding_window_view(long, short.size), []
    across = short.size < min(64, len(windows))  # NumPy is quick only along the longer side
    for rows in np.array_split(windows, min(windows.size // 50_000 + 1, len(windows))):
        terms = np.add(rows, short, order="F" if across else "C")
        peaks = terms.max(axis=1)
        terms -= peaks.clip(-1e300)[:, None]
        np.maximum(terms, -100, out=terms)  # an exp that underflows is slow
        sums.append(peaks + np.log(np.exp(terms, out=terms).sum(axis=1)))
    return np.concatenate(sums)


def log_convolve(a: Floats, b: Floats, size: int | None = None) -> Floats:
    """The logs of the convolution of exp(a) and exp(b), or of its first `size` terms."""
    short, long = sorted([a, b], key=len)
    padded = np.pad(long, short.size - 1, constant_values=-np.inf)
    return log_slide(short[::-1], padded[: size and size + short.size - 1])
