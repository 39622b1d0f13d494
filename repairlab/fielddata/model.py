"""The distributions and the crew that a log implies, for its fleet, its check and its bootstrap."""

from typing import Any

import numpy as np

from .._support.checks import Floats, shown
from ..distributions import Distribution
from ..fleet import Fleet, check_fleet
from .fitting import FEW_FAILURES, Fit, check_family, extrapolated, fit_quietly
from .likelihood import Sample, distribution, maximise
from .record import Record

# A second parameter costs the exact solvers, so it must beat the exponential by this much AIC.
CLEAR_AIC = 4.0


class LogModel:
    """`part` is "life" or "repair" throughout."""

    def __init__(self, log: Record) -> None:
        self.log = log
        self.knows_waits = log.repair_started is not None
        self._fits: dict[str, Fit] = {}

    def fit(self, part: str) -> Fit:
        if part not in self._fits:
            durations = self.log.lives if part == "life" else self.log.repairs
            try:
                if durations.empty:
                    raise ValueError("None lies inside the window.")
                self._fits[part] = fit_quietly(durations)
            except ValueError as error:
                raise ValueError(f"The log gives no {part}: pass {part}=. {error}") from None
        return self._fits[part]

    def default_family(self, part: str) -> str:
        """The best family, if it clearly beats the exponential and the log can show its mean."""
        fit, log = self.fit(part), self.log
        if fit.failures < FEW_FAILURES or fit.table.loc["exponential", "delta_aic"] < CLEAR_AIC:
            return "exponential"
        if part == "repair":
            return fit.family
        # Among spares, a log does not tell which machine ran when: only the total is known.
        unseen = log.working < log.fleet_size
        hopeful = fit.distribution.expectation > fit.distributions["exponential"].expectation
        unseen |= hopeful and extrapolated(fit.distribution, fit._sample)
        return "exponential" if unseen else fit.family

    def fitted(self, part: str, family: str) -> Distribution:
        fit = self.fit(part)
        if family not in fit.distributions:
            raise ValueError(
                f'{part}="{family}" cannot be had; leave it out. {" ".join(fit.notes)}'
            )
        return _with_load(part, family, fit._thetas[family], fit._sample)

    def refitted(self, part: str, family: str, rng: np.random.Generator) -> Distribution:
        fit = self.fit(part)
        sample = fit._sample.reweighted(rng)
        try:
            return _with_load(part, family, maximise(family, sample, fit._thetas[family]), sample)
        except ValueError:
            raise ValueError(
                f"The {family} {part} is too loosely fitted, from {fit.failures:,} failures, to be "
                f'resampled; pass a fleet from log.fleet({part}="exponential").'
            ) from None

    def family_of(self, part: str, given: Distribution | None) -> str | None:
        """The family, if `given` was fitted to this log."""
        try:
            fits = self.fit(part).distributions
        except ValueError:
            return None
        return next((x for x in fits if given in (fits[x], self.fitted(part, x))), None)

    def fleet(self, working: Any, spares: Any, repairers: Any, life: Any, repair: Any) -> Fleet:
        log, parts = self.log, {"life": life, "repair": repair}
        for part, given in parts.items():
            if given is None or isinstance(given, str):
                family = self.default_family(part) if given is None else check_family(part, given)
                parts[part] = self.fitted(part, family)
        fleet = Fleet(
            working=log.working if working is None else working,
            spares=log.fleet_size - log.working if spares is None else spares,
            time_unit=log.unit,
            **parts,
        )
        return fleet.replace(
            repairers=log.crew or fleet.machines if repairers is None else repairers
        )

    def check_fleet(self, fleet: Any) -> Fleet:
        if check_fleet(fleet).life is None or fleet.repair is None:
            raise ValueError(
                f"fleet={shown(fleet)} has no single life and repair; pass one from log.fleet()."
            )
        return fleet


def _with_load(part: str, family: str, theta: Floats, sample: Sample) -> Distribution:
    """A repair time keeps its fitted shape but the log's own mean, on which every answer hangs."""
    fitted = distribution(family, theta)
    if part == "life":
        return fitted
    mean = sample.time_per_failure if family == "exponential" else sample.mean()
    return fitted.scaled(mean / fitted.expectation)
