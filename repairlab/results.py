"""The answers, exact and simulated. Each shows as a small table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._support import checks as check
from ._support.checks import Floats
from ._support.display import Rows
from ._support.language import Digits, joined, say
from ._support.seeds import Seed
from ._support.terms import term
from .crashes import ExactCrash, RareChance, RareCrash, SimulatedCrash
from .distributions.base import order_statistic
from .errors import NoExactSolution
from .estimate import TOO_LITTLE, Estimate, bounded, describe, from_batches, proportion, rests_on
from .measures import DURATIONS as DURATIONS
from .measures import MEASURES, Result, check_measures, own_causes
from .measures import SHARES as SHARES

__all__ = [
    "ExactCrash",
    "ExactInterval",
    "LongRun",
    "RareChance",
    "RareCrash",
    "SimulatedCrash",
    "SimulatedInterval",
    "SimulatedLongRun",
]

_FLEETS_SHOWN = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LongRun(Result):
    """How a fleet does forever. `probabilities[k]` is the share of time with k machines down.

    For a site these are over all its machines and repairers, and `fleets` has each fleet's own.
    """

    availability: float
    system_availability: float
    utilization: float
    mean_down: float
    mean_waiting: float
    mean_downtime: float
    mean_wait: float
    throughput: float
    probabilities: Floats
    # NAMED_MEASURES and by_mode, as far as the method gives them; for a site, `fleets` too.
    _more: Mapping[str, Any] | None = None
    _picture = "machines_down"

    @property
    def fill_rate(self) -> float:
        """The share of failures in a position that find a spare which starts."""
        return self._further("fill_rate")

    @property
    def served_at_once(self) -> float:
        """The share of all failures whose repair begins at once."""
        return self._further("served_at_once")

    @property
    def shortage_rate(self) -> float:
        """Shortages, spells with more than `spares` down, begun per unit of time."""
        return self._further("shortage_rate")

    @property
    def mean_shortage(self) -> float:
        """The mean length of a shortage; 0 if there are none."""
        return self._further("mean_shortage")

    @property
    def by_mode(self) -> pd.DataFrame:
        """A row for each mode or other cause: its `throughput`, and its `mean_down`."""
        table = self._further("by_mode").copy()
        table.attrs["said"] = own_causes(self.fleet)
        return table

    @property
    def fleets(self) -> Mapping[str, "LongRun"]:
        """Each fleet's own long run, by its name in the site; empty for a lone fleet."""
        return (self._more or {}).get("fleets", {})

    def _further(self, name: str) -> Any:
        if self._more is None:
            raise ValueError(f"This stored result has no {name}; call long_run on its .fleet.")
        if name not in self._more:
            raise NoExactSolution(
                f"The method '{self.method}' does not give {name}; call simulate.long_run."
            )
        return self._more[name]

    def _rows(self) -> Rows:
        rows = list(super()._rows())
        for name, part in list(self.fleets.items())[:_FLEETS_SHOWN]:
            heading = joined(": ", [name, term("availability")])
            rows.append((heading, describe(part.availability, percent=True)))
        if (more := len(self.fleets) - _FLEETS_SHOWN) > 0:
            rows.append(("…", say("{more:,} more in .fleets", more=more)))
        return rows

    def _title(self) -> str:
        return say("Long run, exact ({method})", method=term(self.method))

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
        check_measures(weights, tuple(self._errors), "weights", ())
        terms = {name: weight for name, weight in weights.items() if check.real(name, weight)}
        more = self._more or {}
        values = {name: more[name] if name in more else getattr(self, name) for name in terms}
        total = sum(weight * values[name] for name, weight in terms.items())
        errors = sum((weight * self._errors[name] for name, weight in terms.items()), np.zeros(1))
        doubtful = any(value.note for value in values.values())
        return from_batches(total, errors, TOO_LITTLE if doubtful else "")

    def _title(self) -> str:
        return say("Long run, simulated")

    def _counts(self) -> dict[str, int]:
        modes = self.failures_by_mode if len(self.failures_by_mode) > 1 and not self.fleets else {}
        own = {name: name for name in own_causes(self.fleet)}
        named: dict[str, int] = {
            joined(": ", [term("failures"), own.get(name, name)]): n for name, n in modes.items()
        }
        return {"failures": self.failures} | named


class IntervalLaw(Protocol):
    """The distribution of an interval availability, as an exact method supplies it."""

    def cdf(self, shares: Floats) -> Floats:
        """The chance of at most each share, for a flat array of shares from 0 to below 1."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExactInterval(Result):
    """The share of the time from 0 to `horizon` with every position filled."""

    horizon: float
    mean: float
    _law: IntervalLaw
    _picture = "interval_availability"

    def cdf(self, x: ArrayLike) -> Any:
        """The chance that the share is at most x."""
        shares = check.probabilities("x", x)
        values = np.ones(shares.shape)
        if (short := shares < 1).any():
            values[short] = self._law.cdf(shares[short])
        return check.like_input(values)

    def quantile(self, p: ArrayLike) -> Any:
        """The least share x with cdf(x) ≥ p."""
        chances = check.probabilities("p", p)
        return check.like_input(np.vectorize(self._quantile, otypes=[float])(chances))

    def _quantile(self, p: float) -> float:
        from scipy.optimize import brentq

        top = math.nextafter(1, 0)
        if self.cdf(0) >= p or self.cdf(top) < p:  # never up and never down are atoms
            return float(self.cdf(0) < p)
        return brentq(lambda x: self.cdf(x) - p, 0, top, xtol=1e-15, rtol=1e-13)

    def _title(self) -> str:
        span = describe(self.horizon, unit=self.fleet.time_unit)
        return say(
            "Interval availability over {span}, exact ({method})",
            span=span,
            method=term(self.method),
        )

    def _values(self) -> dict[str, float]:
        return {"mean": self.mean}

    def _rows(self) -> Rows:
        return [(term("mean"), describe(self.mean, percent=True))]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimulatedInterval(Result):
    """For each run, its share of the time from 0 to `horizon` with every position filled."""

    horizon: float
    shares: Floats
    events: int
    seed: Seed
    method: str = "simulation"
    _picture = "interval_availability"

    @property
    def runs(self) -> int:
        return self.shares.size

    @cached_property
    def mean(self) -> Estimate:
        lost = 1 - self.shares
        if (short := int(np.count_nonzero(lost))) == 0:
            return proportion(self.runs, self.runs)
        errors = (lost.mean() - lost) / math.sqrt(self.runs * max(self.runs - 1, 1))
        note = rests_on(short) if short < 30 else ""
        return bounded(from_batches(1 - lost.mean(), errors, note), 1)

    def cdf(self, x: ArrayLike) -> Any:
        """The share of runs with at most x: an Estimate, or an array for an array."""
        hits = np.searchsorted(self._sorted, check.probabilities("x", x), side="right")
        return hits / self.runs if np.ndim(hits) else proportion(int(hits), self.runs)

    def quantile(self, p: ArrayLike) -> Any:
        """The least share that a part p of the runs did not exceed."""
        return check.like_input(order_statistic(self._sorted, check.probabilities("p", p)))

    def runs_table(self) -> pd.DataFrame:
        """A row a run, for `export`."""
        return pd.DataFrame({"share": self.shares}, pd.RangeIndex(1, self.runs + 1, name="run"))

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.shares)

    def _title(self) -> str:
        span = describe(self.horizon, unit=self.fleet.time_unit)
        return say("Interval availability over {span}, simulated", span=span)

    def _values(self) -> dict[str, float]:
        return {"mean": self.mean}

    def _rows(self) -> Rows:
        return [
            (term("mean"), describe(self.mean, percent=True)),
            (term("runs"), Digits(f"{self.runs:,}")),
        ]
