"""Distributions fitted to durations, ranked by AIC, with intervals for their parameters."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .._support import checks as check
from .._support.checks import Floats
from .._support.display import Displayed, Rows
from ..distributions import Distribution
from ..errors import RepairlabWarning
from .likelihood import FAMILIES, Sample, covariance, distribution, log_likelihood, maximise

FEWEST_FOR_A_SHAPE = 3
FEW_FAILURES = 10
# Each family's parameters, as the sum of these multiples of θ; all but mu are then exponentiated.
_PARAMETERS = {
    "exponential": {"mean": [1]},
    "weibull": {"shape": [0, 1], "scale": [1, 0]},
    "gamma": {"shape": [0, 1], "scale": [1, -1]},
    "lognormal": {"mu": [1, 0], "sigma": [0, 1]},
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Displayed):
    """The fitted `distributions` by family, best first.

    `table` has a row a family; `parameters` a row a parameter, with its interval at `level`.
    """

    distributions: dict[str, Distribution]
    table: pd.DataFrame
    parameters: pd.DataFrame
    failures: int
    censored: int
    level: float
    unit: str | None
    notes: tuple[str, ...]
    _sample: Sample
    _thetas: dict[str, Floats]

    @property
    def family(self) -> str:
        """The family with the lowest AIC."""
        return next(iter(self.distributions))

    @property
    def distribution(self) -> Distribution:
        """The distribution with the lowest AIC."""
        return self.distributions[self.family]

    @property
    def kaplan_meier(self) -> pd.Series:
        """The share that lasts past each time, estimated without any family."""
        times, shares = self._sample.survival()
        if self._sample.longest > times[-1]:
            times, shares = np.append(times, self._sample.longest), np.append(shares, shares[-1])
        return pd.Series(shares, pd.Index(times, name="duration"), name="survival")

    def to_frame(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def _title(self) -> str:
        counts = f"{self.failures:,} observed and {self.censored:,} censored durations"
        return f"Fit to {counts}, best first ({100 * self.level:g}% intervals)"

    def _rows(self) -> Rows:
        rows = []
        for family, row in self.table.iterrows():
            parts = [
                f"{name} {x.value:.4g} ({x.low:.4g} to {x.high:.4g})"
                for name, x in self.parameters.loc[family].iterrows()
            ]
            mean = [] if family == "exponential" else [f"mean {row['mean']:.4g}"]
            rows.append((family, "; ".join([f"ΔAIC {row.delta_aic:.1f}", *parts, *mean])))
        return rows


def fit(
    durations: ArrayLike | pd.DataFrame,
    *,
    censored: ArrayLike | None = None,
    family: str | None = None,
    level: float = 0.95,
) -> Fit:
    """Fit exponential, Weibull, gamma and lognormal distributions by maximum likelihood.

    `durations` is a list of numbers, or a table such as `log.lives`. `censored` is True where a
    duration was still running when last seen. `family` fits one family only. A duration of zero
    counts as one shorter than the shortest recorded.
    """
    result = fit_quietly(durations, censored, family, level)
    if result.failures < FEW_FAILURES:
        warnings.warn(too_few(result.failures), RepairlabWarning, stacklevel=2)
    return result


def too_few(failures: int) -> str:
    return (
        f"The fit rests on only {failures} of the {FEW_FAILURES} or more failures that it needs "
        "to tell the families apart or to give fair intervals; take it as a rough guide."
    )


def check_family(name: str, family: Any) -> str:
    if not isinstance(family, str) or family.lower() not in FAMILIES:
        raise ValueError(
            f"{name}={check.shown(family)} is unknown; pass one of {', '.join(FAMILIES)}."
        )
    return family.lower()


def fit_quietly(
    durations: Any, censored: Any = None, family: Any = None, level: float = 0.95
) -> Fit:
    times, cut = _checked(durations, censored)
    families = list(FAMILIES) if family is None else [check_family("family", family)]
    z = special.ndtri((1 + check.fraction("level", level)) / 2)
    sample = Sample.of(times, cut)
    failures, notes = int(sample.failures), []
    if not sample.failed.size:
        raise ValueError(_nothing_to_fit(times, failures))
    thetas, parameters, rows, fitted = {}, {}, {}, {}
    for name in families:
        try:
            if name != "exponential" and (failures < FEWEST_FOR_A_SHAPE or sample.failed.size < 2):
                raise ValueError(
                    f"a shape needs {FEWEST_FOR_A_SHAPE} failures or more, not all equal"
                )
            theta = maximise(name, sample)
            spread, fitted[name] = covariance(name, theta, sample), distribution(name, theta)
        except ValueError as error:
            reason = f"No {name} fit: {str(error).split(';')[0]}."
            if family is not None or name == "exponential":
                raise ValueError(
                    f'{reason} Use family="exponential", Constant or Empirical.'
                ) from None
            notes.append(reason)
            continue
        thetas[name], best = theta, log_likelihood(name, theta, sample)
        rows[name] = (fitted[name].expectation, best, 2 * theta.size - 2 * best)
        for parameter, weights in _PARAMETERS[name].items():
            bounds = weights @ theta + z * math.sqrt(weights @ spread @ weights) * np.array(
                [0, -1, 1]
            )
            with np.errstate(over="ignore"):
                parameters[name, parameter] = bounds if parameter == "mu" else np.exp(bounds)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "log_likelihood", "aic"])
    table = table.sort_values("aic", kind="stable").rename_axis("family")
    table["delta_aic"] = table["aic"] - table["aic"].min()
    index = pd.MultiIndex.from_tuples(parameters, names=["family", "parameter"])
    intervals = pd.DataFrame(list(parameters.values()), index, ["value", "low", "high"])
    if sample.zeros:
        notes.append(
            f"Durations of zero ({sample.zeros:,}) count as shorter than the shortest recorded, "
            f"{sample.failed_at[0]:.4g}."
        )
    if extrapolated(fitted[table.index[0]], sample):
        notes.append(
            f"Much of the best fit's mean lies beyond the longest duration seen, "
            f"{sample.longest:.4g}, and so rests on the family rather than on the data."
        )
    if failures < FEW_FAILURES:
        notes.append(too_few(failures))
    return Fit(
        distributions={name: fitted[name] for name in table.index},
        table=table,
        parameters=intervals.loc[table.index],
        failures=failures,
        censored=int(cut.sum()),
        level=level,
        unit=durations.attrs.get("unit") if isinstance(durations, pd.DataFrame) else None,
        notes=tuple(notes),
        _sample=sample,
        _thetas=thetas,
    )


def extrapolated(fitted: Distribution, sample: Sample) -> bool:
    """Whether over a quarter of the mean comes from beyond the longest duration seen."""
    return bool(sample.mean() < 0.75 * fitted.expectation and sample.censored.size)


def _nothing_to_fit(times: Floats, failures: int) -> str:
    if failures:
        return (
            f"All {failures:,} finished durations are zero, so nothing can be fitted; "
            "record times more finely than the durations, or use Constant(0)."
        )
    return (
        f"All {times.size:,} durations are censored, and a fit needs a failure. With a constant "
        f"failure rate, the mean is above {times.sum() / math.log(20):.3g} (95% confidence); "
        "pass a distribution with that mean for a cautious answer."
    )


def _checked(durations: Any, censored: Any) -> tuple[Floats, Any]:
    if isinstance(durations, pd.DataFrame):
        if "duration" not in durations or (censored is not None and "censored" in durations):
            raise ValueError(
                f"durations has the columns {check.shown(list(durations))}; pass a table of "
                "duration and censored, such as log.lives, or one column with censored=."
            )
        durations, censored = durations["duration"], durations.get("censored", censored)
    times = check.durations("durations", durations)
    mask = np.zeros(times.size, dtype=bool) if censored is None else np.asarray(censored)
    if mask.shape != times.shape or not pd.Series(mask).isin([0, 1, False, True]).all():
        raise ValueError(
            f"censored={check.shown(mask.tolist())} does not fit the durations; pass "
            f"{times.size:,} values, True where the duration was still running and False elsewhere."
        )
    return times, mask.astype(bool)
