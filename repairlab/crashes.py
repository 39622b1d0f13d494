"""The time to crash: exact, simulated, and by rare-event simulation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._support import checks as check
from ._support.checks import Floats
from ._support.display import Rows
from ._support.language import say
from ._support.seeds import Seed
from ._support.terms import term
from .distributions.base import order_statistic
from .errors import NoExactSolution
from .estimate import (
    Estimate,
    bounded,
    cubes,
    describe,
    from_batches,
    is_skewed,
    never_otherwise,
    proportion,
    skewed_dof,
)
from .fleet import all_distributions, failure_modes, rules_in_force
from .measures import Result
from .site import Model, members

_OF_CYCLES = ("mean", "crash_probability", "cycle_length")


def has_long_tail(model: Model) -> bool:
    """Whether a life is so spread out, and machines so few, that crash times inherit its tail."""
    lives = [x.life for fleet in members(model).values() for x in failure_modes(fleet).values()]
    return any(life.std > 1.01 * math.sqrt(model.working) * life.expectation for life in lives)


class CrashLaw(Protocol):
    """The whole distribution of the time to crash, as an exact method supplies it.

    One that may refuse late times says so by an attribute `reaches_every_time`.
    """

    def evaluate(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """cdf, sf and pdf, each to relative accuracy, at a flat array of finite times ≥ 0."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExactCrash(Result):
    """The exact time to crash, from `down` machines down. Some methods give only the moments."""

    mean: float
    std: float
    down: int | Mapping[str, int] = 0
    ages: Any = None
    _law: CrashLaw | None = None
    _picture = "survival"

    @property
    def median(self) -> float:
        """The time by which a crash is as likely as not."""
        return self.quantile(0.5)

    @property
    def has_distribution(self) -> bool:
        """Whether the method also gives cdf, sf, pdf and quantile, at every time."""
        return self._law is not None and getattr(self._law, "reaches_every_time", True)

    def cdf(self, t: ArrayLike) -> Any:
        """The chance of a crash by time t."""
        return self._curve(0, t)

    def sf(self, t: ArrayLike) -> Any:
        """The chance of getting past time t."""
        return self._curve(1, t)

    def pdf(self, t: ArrayLike) -> Any:
        """The density of the time to crash."""
        return self._curve(2, t)

    def quantile(self, p: ArrayLike) -> Any:
        """The time by which the chance of a crash reaches p."""
        shares = check.probabilities("p", p)
        return check.like_input(np.vectorize(self._quantile, otypes=[float])(shares))

    def _curve(self, which: int, t: ArrayLike) -> Any:
        if self._law is None:
            raise NoExactSolution(
                f"The method '{self.method}' gives only the mean and std of the time to crash; "
                "for its distribution call simulate.time_to_crash."
            )
        times = check.floats("t", t)
        inside = (times >= 0) & np.isfinite(times)
        values = np.where(times < 0, float(which == 1), float(which == 0))
        if inside.any():
            values[inside] = self._law.evaluate(times[inside])[which]
        return check.like_input(values)

    def _quantile(self, p: float) -> float:
        from scipy.optimize import brentq

        if p in (0, 1):
            self.cdf(0)
            return math.inf if p else 0.0

        def excess(t: float) -> float:  # on the smaller tail, which keeps its relative accuracy
            return self.cdf(t) / p - 1 if p < 0.5 else 1 - self.sf(t) / (1 - p)

        low = high = self.mean
        while excess(high) < 0:
            low, high = high, 2 * high
        while low and excess(low) > 0:
            low, high = low / 16, low
        return low if low == high else brentq(excess, low, high, xtol=5e-324, rtol=1e-13)

    def _title(self) -> str:
        return say("Time to crash, exact ({method})", method=term(self.method))

    def _values(self) -> dict[str, float]:
        return {"mean": self.mean, "std": self.std}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimulatedCrash(Result):
    """Independent runs to the crash. `times` holds inf for a run stopped at the `horizon`."""

    times: Floats
    events: int
    seed: Seed
    down: int | Mapping[str, int] = 0
    ages: Any = None
    horizon: float | None = None
    method: str = "simulation"
    _picture = "histogram"

    @property
    def runs(self) -> int:
        return self.times.size

    @property
    def censored(self) -> NDArray[np.bool_]:
        """Which runs reached the horizon without a crash."""
        return np.isinf(self.times)

    @cached_property
    def mean(self) -> Estimate:
        """The mean time to crash. There is none if any run was censored."""
        spread, longest = self._spread, float(self.times.max())
        if self.runs == 1:
            return Estimate(longest, note=say("one run gives no interval"))
        if not spread:
            random = any(
                "spare_starts" in rules_in_force(x) or any(y.std for y in all_distributions(x))
                for x in members(self.fleet).values()
            )
            return Estimate(longest, 0, note=never_otherwise(self.runs) if random else "")
        centre = float((self.times / self.runs).sum() if longest > 1e290 else self.times.mean())
        skew = cubes(self.times - centre, spread) / self.runs
        dof, note = self.runs - 1, self._too_few(50)
        if is_skewed(self.runs, spread / centre, skew, has_long_tail(self.fleet)):
            doubt = say("unreliable: only {runs} runs of very skewed times", runs=self.runs)
            dof, note = skewed_dof(self.runs, skew), doubt if self.runs < 300 else ""
        return bounded(Estimate(centre, spread / math.sqrt(self.runs), dof=dof, note=note))

    @cached_property
    def std(self) -> Estimate:
        """The standard deviation of the time to crash, with its error by the delta method."""
        if not (spread := self._spread):
            return Estimate(0, self.mean.stderr, note=self.mean.note)
        if self.runs < 4:
            return Estimate(spread, note=self._too_few(4))
        errors = self.times - self.mean  # worked in place, as the runs may fill the memory
        np.square(np.divide(errors, spread, out=errors), out=errors)
        errors -= errors.mean()
        errors *= spread / (2 * self.runs)
        return bounded(from_batches(spread, errors, self._too_few(100)))

    @property
    def median(self) -> Estimate:
        """The time by which half the runs had crashed. Its error is from the runs around it."""
        reach = min(1 / math.sqrt(self.runs), 0.5)  # two standard errors of the share crashed
        low, high = order_statistic(self._sorted, np.array([0.5 - reach, 0.5 + reach]))
        median, dof = self.quantile(0.5), 4 * reach * self.runs  # two for each gap in between
        stderr = (high - low) / 4 if self.runs > 1 else math.inf
        return bounded(Estimate(median, stderr, dof=dof, note=self._too_few(100)))

    def runs_table(self) -> pd.DataFrame:
        """A row a run, for `export`: its `time`, and whether the horizon `censored` it there."""
        times = np.minimum(self.times, self.horizon or math.inf)
        runs = pd.RangeIndex(1, self.runs + 1, name="run")
        return pd.DataFrame({"time": times, "censored": self.censored}, runs)

    def _too_few(self, least: int) -> str:
        return say("unreliable: only {runs} runs", runs=self.runs) if self.runs < least else ""

    @cached_property
    def _spread(self) -> float:
        self._require_within_horizon(math.inf, "The mean and std")
        low, high = self.times.min(), self.times.max()
        return float(high * (self.times / high).std(ddof=1)) if low < high else 0.0

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.times)

    def cdf(self, t: ArrayLike) -> Any:
        """The share of runs that crashed by time t: an Estimate, or an array for an array."""
        return self._share(self._crashed_by(t))

    def sf(self, t: ArrayLike) -> Any:
        """The share of runs that got past time t: an Estimate, or an array for an array."""
        return self._share(self.runs - self._crashed_by(t))

    def quantile(self, p: ArrayLike) -> Any:
        """The least time by which a share p of the runs had crashed."""
        shares = check.probabilities("p", p)
        times = order_statistic(self._sorted, shares)
        self._require_within_horizon(np.max(times, initial=0), f"Quantiles at p={check.shown(p)}")
        return check.like_input(times)

    def _crashed_by(self, t: ArrayLike) -> Any:
        times = check.floats("t", t)
        self._require_within_horizon(times.max(initial=0), f"Chances at t={check.shown(t)}")
        return np.searchsorted(self._sorted, times, side="right")

    def _share(self, hits: Any) -> Any:
        return hits / self.runs if np.ndim(hits) else proportion(int(hits), self.runs)

    def _require_within_horizon(self, time: float, subject: str) -> None:
        if self.horizon is not None and time > self.horizon and self.censored.any():
            raise ValueError(
                f"{subject} are unknown: {self.censored.sum():,} of {self.runs:,} runs were "
                f"censored at horizon={self.horizon:g}. Use .sf(t) or .cdf(t) up to the horizon, "
                "or simulate without one."
            )

    def _title(self) -> str:
        return say("Time to crash, simulated")

    def _values(self) -> dict[str, float]:
        values: dict[str, float] = {}
        if not self.censored.any():
            values |= {"mean": self.mean, "std": self.std}
        if self.horizon is not None:
            values["survival"] = self.sf(self.horizon)
        return values

    def _counts(self) -> dict[str, int]:
        censored = {} if self.horizon is None else {"censored": int(self.censored.sum())}
        return {"runs": self.runs, **censored, "events": self.events}

    def _rows(self) -> Rows:
        if self.horizon is None:
            return super()._rows()
        until = describe(self.horizon, unit=self.fleet.time_unit)
        survival = (
            say("no crash in {span}", span=until),
            describe(self.sf(self.horizon), percent=True),
        )
        return [survival if row[0] == "survival" else row for row in super()._rows()]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RareCrash(Result):
    """The mean time to crash, as the mean length of a cycle ÷ the chance that one crashes.

    A cycle starts with every machine sound and ends when that is so again, or at the crash.
    """

    mean: Estimate
    crash_probability: Estimate
    cycle_length: Estimate
    cycles: int
    events: int
    seed: Seed
    method: str = "splitting"
    horizon: float | None = None
    _picture = "agreement"

    def __getattr__(self, name: str) -> Any:
        """Says how to get what only the other kind of request gives."""
        if name == "chance":
            raise AttributeError(
                "A chance is of a crash by a set time; pass horizon= to rare_crash."
            )
        if name in _OF_CYCLES:
            raise AttributeError(
                f"Cycles cut at a horizon give no {name}; call rare_crash without horizon=."
            )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _title(self) -> str:
        return say("Time to crash, by rare-event simulation")

    def _values(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in _OF_CYCLES}

    def _counts(self) -> dict[str, int]:
        return {"cycles": self.cycles, "events": self.events}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RareChance(RareCrash):
    """The `chance` of a crash by the `horizon`, from a start with every machine sound."""

    horizon: float = field()
    chance: Estimate
    mean: Estimate = field(init=False)
    crash_probability: Estimate = field(init=False)
    cycle_length: Estimate = field(init=False)

    def _title(self) -> str:
        span = describe(self.horizon, unit=self.fleet.time_unit)
        return say("Chance of a crash within {span}, by rare-event simulation", span=span)

    def _values(self) -> dict[str, float]:
        return {"chance": self.chance}
