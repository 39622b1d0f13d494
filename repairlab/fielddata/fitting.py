"""Distributions fitted to durations, ranked by AIC, with intervals for their parameters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .._support import checks as check
from .._support.checks import Floats
from .._support.display import Rows, Tabulated
from .._support.language import Digits, joined, say
from .._support.terms import term
from ..distributions import Distribution
from ..errors import warn
from .likelihood import FAMILIES, covariance, distribution, log_likelihood, maximise
from .observed import checked, columns
from .sample import Sample, Spans

FEWEST_FOR_A_SHAPE = 3
FEW_FAILURES = 10
_UNSEEN_SHARE = 0.05  # of failures before the first entry, past which a note says so
# Each family's parameters, as the sum of these multiples of θ; all but mu are then exponentiated.
_PARAMETERS = {
    "exponential": {"mean": [1]},
    "weibull": {"shape": [0, 1], "scale": [1, 0]},
    "gamma": {"shape": [0, 1], "scale": [1, -1]},
    "lognormal": {"mu": [1, 0], "sigma": [0, 1]},
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Tabulated):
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
    _picture = "fits"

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
        """The share that lasts past each time, estimated without any family.

        It is a share of those that reach `first_entry`. With `intervals` it is Turnbull's
        estimate, which steps down at the end of each stretch that holds failures.
        """
        times, shares = self._survival
        if self.sample.longest > times[-1]:
            times, shares = np.append(times, self.sample.longest), np.append(shares, shares[-1])
        return pd.Series(shares, pd.Index(times, name="duration"), name="survival", copy=True)

    @cached_property
    def _survival(self) -> tuple[Floats, Floats]:
        return self.sample.survival()

    @property
    def first_entry(self) -> float:
        """The youngest age at which any machine was watched."""
        return self.sample.first_entry

    @property
    def intervals(self) -> int:
        """How many of the `failures` are known only to lie in an interval, or before a time."""
        spans = self.sample.spans
        return int(spans.weight[spans.vague].sum()) if spans else 0

    @property
    def extrapolated(self) -> bool:
        """Whether over a quarter of the best fit's mean lies beyond the longest duration seen."""
        return extrapolated(self.distribution, self.sample)

    @property
    def sample(self) -> Sample:
        """The durations, with ties counted once."""
        return self._sample

    def resampled(self, family: str, rng: np.random.Generator) -> tuple[Distribution, Sample]:
        """One step of a bootstrap: the family fitted to reweighted durations, and those."""
        sample = self.sample.reweighted(rng)
        return distribution(family, maximise(family, sample, self._thetas[family])), sample

    def _title(self) -> str:
        return say(
            "Fit to {failures:,} observed and {censored:,} censored durations, best first "
            "({level:g}% intervals)",
            failures=self.failures,
            censored=self.censored,
            level=100 * self.level,
        )

    def _rows(self) -> Rows:
        rows = []
        for family, row in self.table.iterrows():
            parts = [
                say("{name} {value:.4g} ({low:.4g} to {high:.4g})", name=term(name), **x)
                for name, x in self.parameters.loc[family].iterrows()
            ]
            mean = [] if family == "exponential" else [say("mean {mean:.4g}", mean=row["mean"])]
            rows.append(
                (term(family), joined("; ", [Digits(f"ΔAIC {row.delta_aic:.1f}"), *parts, *mean]))
            )
        return rows


def fit(
    durations: ArrayLike | pd.DataFrame,
    *,
    censored: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    family: str | None = None,
    level: float = 0.95,
) -> Fit:
    """Fit exponential, Weibull, gamma and lognormal distributions by maximum likelihood.

    `durations` is a list of numbers, or a table such as `log.lives`. `censored` is True where a
    duration was still running when last seen. `family` fits one family only. A duration of zero
    counts as one shorter than the shortest recorded.

    `entry` is the age from which each machine was watched. With `upper`, a failure came after its
    duration and by then: a duration of 0 says only "by then", and inf says "still running".
    `counts` says how many machines each row stands for. A table may hold these as columns.
    """
    result = fit_quietly(
        durations, family, level, censored=censored, entry=entry, upper=upper, counts=counts
    )
    for doubt in too_few(result.failures):
        warn(doubt)
    return result


def too_few(failures: int) -> Iterator[str]:
    """The doubt about a fit to so many failures, if there is one."""
    if failures < FEW_FAILURES:
        yield say(
            "The fit rests on only {failures} of the {needed} or more failures that it needs "
            "to tell the families apart or to give fair intervals; take it as a rough guide.",
            failures=failures,
            needed=FEW_FAILURES,
        )


def check_family(name: str, family: Any) -> str:
    if not isinstance(family, str) or family.lower() not in FAMILIES:
        raise ValueError(
            f"{name}={check.shown(family)} is unknown; pass one of {', '.join(FAMILIES)}."
        )
    return family.lower()


def fit_quietly(durations: Any, family: Any = None, level: float = 0.95, **more: Any) -> Fit:
    """`fit`, without its warning. `more` is its censored, entry, upper and counts."""
    given = columns(durations, more)
    observed = checked(**given)
    families = list(FAMILIES) if family is None else [check_family("family", family)]
    reach = special.ndtri((1 + check.fraction("level", level)) / 2) * np.array([0, -1, 1])
    sample = Sample.of(observed)
    _require_something_to_fit(observed, sample)
    shaped = _shows_a_shape(observed, sample)
    notes: list[str] = []
    thetas, parameters, rows, fitted = {}, {}, {}, {}
    for name in families:
        try:
            if name != "exponential" and not shaped:
                raise ValueError(
                    say(
                        "a shape needs {count} failures or more, not all equal",
                        count=FEWEST_FOR_A_SHAPE,
                    )
                )
            theta = maximise(name, sample)
            spread, fitted[name] = covariance(name, theta, sample), distribution(name, theta)
        except ValueError as error:
            why = error.args[0] if ";" not in str(error) else str(error).split(";")[0]
            reason = say("No {family} fit: {reason}.", family=term(name), reason=why)
            if family is not None or name == "exponential":
                raise ValueError(
                    f'{reason} Use family="exponential", Constant or Empirical.'
                ) from None
            notes.append(reason)
            continue
        thetas[name], best = theta, log_likelihood(name, theta, sample)
        rows[name] = (fitted[name].expectation, best, 2 * theta.size - 2 * best)
        for parameter, weights in _PARAMETERS[name].items():
            bounds = weights @ theta + reach * math.sqrt(weights @ spread @ weights)
            with np.errstate(over="ignore"):
                parameters[name, parameter] = bounds if parameter == "mu" else np.exp(bounds)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "log_likelihood", "aic"])
    table = table.sort_values("aic", kind="stable").rename_axis("family")
    table["delta_aic"] = table["aic"] - table["aic"].min()
    intervals = pd.DataFrame(parameters, ["value", "low", "high"]).T
    notes += _notes(sample, fitted[table.index[0]])
    if given["upper"] is not None and given["censored"] is None and np.any(pd.isna(given["upper"])):
        notes.append(
            say(
                "Where upper is blank, the duration counts as a failure at that very time. "
                "For one that was still running, pass inf as its upper."
            )
        )
    return Fit(
        distributions={name: fitted[name] for name in table.index},
        table=table,
        parameters=intervals.rename_axis(["family", "parameter"]).loc[table.index],
        failures=int(sample.failures),
        censored=int(observed.weight[~observed.ended].sum()),
        level=level,
        unit=durations.attrs.get("unit") if isinstance(durations, pd.DataFrame) else None,
        notes=tuple(notes),
        _sample=sample,
        _thetas=thetas,
    )


def _notes(sample: Sample, best: Distribution) -> Iterator[str]:
    if sample.zeros:
        yield say(
            "Durations of zero ({count:,}) count as shorter than the shortest recorded, "
            "{shortest:.4g}.",
            count=int(sample.zeros),
            shortest=sample.shortest,
        )
    if extrapolated(best, sample):
        yield say(
            "Much of the best fit's mean lies beyond the longest duration seen, "
            "{longest:.4g}, and so rests on the family rather than on the data.",
            longest=sample.longest,
        )
    if (start := sample.first_entry) and best.cdf(start) > _UNSEEN_SHARE:
        yield say(
            "Nothing was watched before age {start:.4g}. By the best fit {share:.0%} fail sooner, "
            "which rests on the family rather than on the data.",
            start=start,
            share=best.cdf(start),
        )
    yield from too_few(int(sample.failures))


def extrapolated(fitted: Distribution, sample: Sample) -> bool:
    """Whether over a quarter of the mean comes from beyond the longest duration seen."""
    if not sample.spans:
        return bool(sample.mean() < 0.75 * fitted.expectation and sample.censored.size)
    # The data's own curve may start late, or be slow to find; the fitted one stands in.
    times = sample.longest * np.linspace(0, 1, 200) ** 3
    return bool(np.trapezoid(fitted.sf(times), times) < 0.75 * fitted.expectation)


def _shows_a_shape(rows: Spans, sample: Sample) -> bool:
    """Not if one and the same duration could explain them all."""
    ends = rows.high[rows.ended & (rows.high > 0)]
    latest = rows.low.max() if rows.vague.any() else ends.max()
    return sample.failures >= FEWEST_FOR_A_SHAPE and latest > ends.min()


def _require_something_to_fit(rows: Spans, sample: Sample) -> None:
    watched = float(rows.weight @ (rows.low - rows.entry))
    if not sample.failures:
        raise ValueError(
            f"All {int(rows.weight.sum()):,} durations are censored, and a fit needs a failure. "
            f"With a constant failure rate, the mean is above {watched / math.log(20):.3g} "
            "(95% confidence); pass a distribution with that mean for a cautious answer."
        )
    if sample.shortest == math.inf:
        raise ValueError(
            f"All {int(sample.failures):,} finished durations are zero, so nothing can be fitted; "
            "record times more finely than the durations, or use Constant(0)."
        )
    if not watched:
        raise ValueError(
            "No duration is known to have lasted past its entry, so any mean short enough fits; "
            "add the machines that had not failed, with censored=, or the times last seen working."
        )
