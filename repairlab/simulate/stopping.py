"""When there are enough runs: a set number, or as many as a standard error calls for."""

import math

import numpy as np
from scipy.special import stdtrit

from .._support.checks import Floats
from ..estimate import is_skewed, skewed_dof

LEAST_RUNS = 100
LEAST_SKEWED_RUNS = 2_000
_Z = 1.959963984540054


class FixedRuns:
    """`needed` is the best guess of the runs in all, and `least_needed` a cautious one."""

    def __init__(self, runs: int) -> None:
        self.task, self.runs = f"runs={runs:,}", 0
        self.needed = self.least_needed = float(runs)

    def stop_within(self, times: Floats) -> int | None:
        """How many of these next runs complete the sample; None if they are not enough."""
        self.runs += times.size
        return times.size if self.runs == self.needed else None


class StoppingRule(FixedRuns):
    """At least 100 runs, then the first k with S/√k < stderr, or with t·S/√k ≤ rtol·mean.

    Very skewed times would meet that soonest when their long tail has not yet shown, and the mean
    is then too low. So while they look skewed, it takes 2,000 runs, and t is that of their wider
    interval. `long_tailed` says that the lives give reason to expect such times.
    """

    def __init__(self, name: str, tolerance: float, *, long_tailed: bool = False) -> None:
        super().__init__(LEAST_RUNS)
        self.task = f"{name}={tolerance:g}"
        self._relative, self._tolerance, self._long_tailed = name == "rtol", tolerance, long_tailed
        self._first, self._sums = 0.0, np.zeros(3)

    def stop_within(self, times: Floats) -> int | None:
        if not times.size:
            return None
        if not self.runs:
            self._first = float(times[0])
        # Sums about the first time avoid cancellation; running them on from the last total
        # rounds them the same way however the runs are grouped.
        scale = self._first or 1.0
        offsets = (times - self._first) / scale
        squares = offsets**2
        sums = np.array([offsets, squares, squares * offsets])
        sums[:, 0] += self._sums
        sums.cumsum(axis=1, out=sums)
        k = self.runs + np.arange(1.0, times.size + 1)
        self.runs, self._sums = self.runs + times.size, sums[:, -1]
        variance = np.maximum(sums[1] - sums[0] ** 2 / k, 0) / np.maximum(k - 1, 1)
        stderr = scale * np.sqrt(variance / k)
        mean = self._first + scale * sums[0] / k
        bound = np.broadcast_to(self._tolerance * (mean / _Z if self._relative else 1), k.shape)
        met = np.flatnonzero((k >= LEAST_RUNS) & ((stderr < bound) | (stderr == 0)))
        dofs = self._dofs(k[met], sums[:, met] / k[met], variance[met], mean[met] / scale)
        for i, dof in zip(met[dofs > 0], dofs[dofs > 0], strict=True):
            if not self._relative or stderr[i] * stdtrit(dof, 0.975) / _Z <= bound[i]:
                return int(i) + 1
        if self.runs >= LEAST_RUNS:
            excess = float(stderr[-1]) / float(bound[-1])
            self.needed = max(self.runs * excess * excess, self.runs + 1)
            margin = 1 + 20 / math.sqrt(self.runs)  # for the error in S
            self.least_needed = max(self.needed / margin, self.runs + 1)
        return None

    def _dofs(self, k: Floats, moments: Floats, variance: Floats, mean: Floats) -> Floats:
        """The degrees of freedom after each k runs; 0 where it is too soon to stop."""
        first, second, third = moments
        with np.errstate(all="ignore"):  # times that are all equal have no skew
            skew = (third - first * (3 * second - 2 * first * first)) / variance / np.sqrt(variance)
            skewed = (variance > 0) & is_skewed(
                k, np.sqrt(variance) / mean, skew, self._long_tailed
            )
            return np.where(skewed, skewed_dof(k, skew) * (k >= LEAST_SKEWED_RUNS), k - 1)
