"""The answers to the two questions, exact and simulated. Each shows as a small table."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._support import checks as check
from ._support.checks import Floats
from ._support.display import Displayed, Rows
from ._support.seeds import Seed
from .distributions.base import order_statistic
from .errors import NoExactSolution
from .estimate import TOO_LITTLE, Estimate, describe, from_batches, proportion
from .fleet import Fleet, all_distributions

__all__ = ["ExactCrash", "LongRun", "RareCrash", "SimulatedCrash", "SimulatedLongRun"]

SHARES = ("availability", "system_availability", "utilization")
MEASURES = (*SHARES, "mean_down", "mean_waiting", "mean_downtime", "mean_wait", "throughput")
DURATIONS = ("mean", "std", "mean_time_to_crash", "mean_downtime", "mean_wait", "cycle_length")


def measures_by_state(fleet: Fleet, states: ArrayLike | None = None) -> dict[str, Floats]:
    """The measures that depend only on the number down, at `states` (default: 0 … machines)."""
    down = np.arange(fleet.machines + 1.0) if states is None else np.asarray(states, dtype=float)
    busy = np.minimum(down, fleet.repairers)
    return {
        "availability": np.minimum(fleet.machines - down, fleet.working) / fleet.working,
        "system_availability": (down <= fleet.spares).astype(float),
        "utilization": busy / max(fleet.repairers, 1),
        "mean_down": down,
        "mean_waiting": down - busy,
    }


def check_measures(
    measures: Any, known: tuple[str, ...] = MEASURES, name: str = "measures"
) -> tuple[str, ...]:
    """The measures asked for, in the order of `known`. None means all."""
    several = isinstance(measures, Iterable) and not isinstance(measures, str)
    names = known if measures is None else list(measures) if several else [measures]
    if not names or any(each not in known for each in names):
        raise ValueError(
            f"{name}={check.shown(measures)} does not name measures; "
            f"pass one or more of {', '.join(known)}."
        )
    return tuple(each for each in known if each in names)


def describe_measure(name: str, value: float, time_unit: str | None) -> str:
    """A measure with its unit; shares become percentages."""
    unit = time_unit if name in DURATIONS else None
    if name == "throughput" and time_unit:
        unit = f"/ {time_unit.removesuffix('s') if len(time_unit) > 3 else time_unit}"
    return describe(value, percent=name in SHARES, unit=unit)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class _Result(Displayed):
    fleet: Fleet
    method: str
    notes: tuple[str, ...] = ()

    def _values(self) -> dict[str, float]:
        raise NotImplementedError

    def _counts(self) -> dict[str, int]:
        return {}

    def _rows(self) -> Rows:
        unit = self.fleet.time_unit
        rows = [(name, describe_measure(name, x, unit)) for name, x in self._values().items()]
        return rows + [(name, f"{count:,}") for name, count in self._counts().items()]

    def to_frame(self) -> pd.DataFrame:
        """A row a measure: its value (shares as fractions), standard error and 95% interval.

        Exact values have an error of 0.
        """
        rows = {
            name: (float(x), x.stderr, *x.ci()) if isinstance(x, Estimate) else (x, 0.0, x, x)
            for name, x in self._values().items()
        }
        columns = ["value", "stderr", "low", "high"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("measure")


class CrashLaw(Protocol):
    """The whole distribution of the time to crash, as an exact method supplies it."""

    def evaluate(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """cdf, sf and pdf, each to relative accuracy, at a flat array of finite times ≥ 0."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExactCrash(_Result):
    """The exact time to crash, from `down` machines down. Some methods give only the moments."""

    mean: float
    std: float
    down: int = 0
    _law: CrashLaw | None = None

    @property
    def has_distribution(self) -> bool:
        """Whether the method also gives cdf, sf, pdf and quantile."""
        return self._law is not None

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
        return f"Time to crash, exact ({self.method})"

    def _values(self) -> dict[str, float]:
        return {"mean": self.mean, "std": self.std}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimulatedCrash(_Result):
    """Independent runs to the crash. `times` holds inf for a run stopped at the `horizon`."""

    times: Floats
    events: int
    seed: Seed
    down: int = 0
    horizon: float | None = None
    method: str = "simulation"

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
            return Estimate(longest, note="one run gives no interval")
        if not spread:
            random = any(part.std for part in all_distributions(self.fleet))
            return Estimate(longest, 0, note=f"never otherwise in {self.runs:,} runs" * random)
        centre = float((self.times / self.runs).sum() if longest > 1e290 else self.times.mean())
        stderr = spread / math.sqrt(self.runs)
        return Estimate(centre, stderr, dof=self.runs - 1, note=self._too_few(50))

    @cached_property
    def std(self) -> Estimate:
        """The standard deviation of the time to crash, with its error by the delta method."""
        if not (spread := self._spread):
            return Estimate(0, self.mean.stderr, note=self.mean.note)
        if self.runs < 4:
            return Estimate(spread, note=self._too_few(4))
        squares = np.square((self.times - self.mean) / spread)
        errors = (squares - squares.mean()) * (spread / (2 * self.runs))
        return from_batches(spread, errors, self._too_few(100))

    def _too_few(self, least: int) -> str:
        return f"unreliable: only {self.runs} runs" if self.runs < least else ""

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
        return "Time to crash, simulated"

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
        survival = (f"no crash in {until}", describe(self.sf(self.horizon), percent=True))
        return [survival if row[0] == "survival" else row for row in super()._rows()]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RareCrash(_Result):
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

    def _title(self) -> str:
        return "Time to crash, by rare-event simulation"

    def _values(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in ("mean", "crash_probability", "cycle_length")}

    def _counts(self) -> dict[str, int]:
        return {"cycles": self.cycles, "events": self.events}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LongRun(_Result):
    """How a fleet does forever. `probabilities[k]` is the share of time with k machines down."""

    availability: float
    system_availability: float
    utilization: float
    mean_down: float
    mean_waiting: float
    mean_downtime: float
    mean_wait: float
    throughput: float
    probabilities: Floats

    def _title(self) -> str:
        return f"Long run, exact ({self.method})"

    def _values(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in MEASURES}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimulatedLongRun(LongRun):
    """The long-run measures as Estimates. Counts cover what was measured, after the warm-up,
    summed over the histories: down_at_start + failures = repairs + down_at_end."""

    failures: int
    repairs: int
    duration: float
    failures_by_mode: Mapping[str, int]
    down_at_start: int
    down_at_end: int
    histories: int
    warmup_events: int
    seed: Seed
    method: str = "simulation"
    # By measure, each batch's part of the error: their squares add up to the squared stderr.
    _errors: Mapping[str, Floats]

    @property
    def events(self) -> int:
        """Failures and finished repairs after the warm-up."""
        return self.failures + self.repairs

    def weighted_sum(self, weights: Mapping[str, float]) -> Estimate:
        """Σ weight × measure, such as a cost, with an error that heeds their correlation."""
        check_measures(weights, name="weights")
        terms = {name: weight for name, weight in weights.items() if check.real(name, weight)}
        total = sum(weight * getattr(self, name) for name, weight in terms.items())
        errors = sum((weight * self._errors[name] for name, weight in terms.items()), np.zeros(1))
        doubtful = any(getattr(self, name).note for name in terms)
        return from_batches(total, errors, TOO_LITTLE if doubtful else "")

    def _title(self) -> str:
        return "Long run, simulated"

    def _counts(self) -> dict[str, int]:
        modes = self.failures_by_mode if len(self.failures_by_mode) > 1 else {}
        return {"failures": self.failures} | {f"failures: {name}": n for name, n in modes.items()}
