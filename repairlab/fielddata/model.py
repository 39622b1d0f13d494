"""The distributions and the crew that a log implies, for its fleet, its check and its bootstrap."""

from typing import Any

import numpy as np

from .._support.checks import shown
from ..distributions import Distribution
from ..fleet import Fleet, changed, check_fleet
from ..history import History
from ..site import Site
from .fitting import FEW_FAILURES, Fit, check_family, fit_quietly
from .record import Record
from .sample import Sample
from .stretches import positions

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
        unseen |= hopeful and fit.extrapolated
        return "exponential" if unseen else fit.family

    def fitted(self, part: str, family: str) -> Distribution:
        fit = self.fit(part)
        if family not in fit.distributions:
            raise ValueError(
                f'{part}="{family}" cannot be had; leave it out. {" ".join(fit.notes)}'
            )
        return _with_load(part, family, fit.distributions[family], fit.sample)

    def refitted(self, part: str, family: str, rng: np.random.Generator) -> Distribution:
        fit = self.fit(part)
        try:
            return _with_load(part, family, *fit.resampled(family, rng))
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

    def families(self, fleet: Fleet) -> dict[str, str]:
        """The family of each part of the fleet that was fitted to this log."""
        found = {part: self.family_of(part, getattr(fleet, part)) for part in ("life", "repair")}
        return {part: family for part, family in found.items() if family}

    def chosen(self, part: str, given: Any) -> Any:
        """The fit of the family that is named, or that the log prefers; else what was given."""
        if given is None:
            return self.fitted(part, self.default_family(part))
        return self.fitted(part, check_family(part, given)) if isinstance(given, str) else given

    def fleet(
        self,
        working: Any = None,
        spares: Any = None,
        repairers: Any = None,
        life: Any = None,
        repair: Any = None,
        history: History | None = None,
    ) -> Fleet:
        """By default, the fleet as the log leaves it, with the life and repair that it prefers."""
        log = self.log
        fleet = Fleet(
            working=positions(log) if working is None else working,
            spares=log.fleet_size - log.working if spares is None else spares,
            life=life if history else self.chosen("life", life),
            repair=None if history and repair is None else self.chosen("repair", repair),
            history=history,
            time_unit=log.unit,
        )
        return changed(
            fleet, repairers=log.crew or fleet.machines if repairers is None else repairers
        )

    def is_downtime(self, fleet: Fleet) -> bool:
        """Whether the fleet's repair time is the log's whole downtime, and so holds its queue."""
        logged = self.family_of("repair", fleet.repair) if fleet.repair else fleet.history
        return bool(logged) and not self.knows_waits

    def as_logged(self, fleet: Fleet) -> Fleet:
        """This fleet, with all its rules, at the size that the log had on average."""
        log = self.log
        machines = max(round(log.mean_in_service), 1)
        working = min(log.working, machines)
        crew = None if self.knows_waits or self.is_downtime(fleet) else fleet.repairers
        crew = crew or log.crew or machines
        return changed(fleet, working=working, spares=machines - working, repairers=crew)

    def life_to_test(self, fleet: Fleet) -> Distribution:
        """The tests look for what no life could explain, so they take the one that fits best."""
        assert fleet.life is not None
        if self.family_of("life", fleet.life) and self.log.working == self.log.fleet_size:
            return self.fit("life").distribution
        return fleet.life

    def check_fleet(self, fleet: Any) -> Fleet:
        if isinstance(fleet, Site):
            raise TypeError(
                "fleet= is a Site, but a log holds one kind of machine, and cannot allow for a "
                "shared crew; pass one of site.fleets."
            )
        if check_fleet(fleet).history:
            raise ValueError(
                "fleet= replays a history, which has no fit to test or to resample; pass one from "
                "log.fleet(), or use log.advise(), which has a backtest and allows for sampling."
            )
        if fleet.life is None or fleet.repair is None:
            raise ValueError(
                f"fleet={shown(fleet)} has no single life and repair; pass one from log.fleet()."
            )
        return fleet


def _with_load(part: str, family: str, fitted: Distribution, sample: Sample) -> Distribution:
    """A fit keeps its shape but takes the log's own mean, on which every answer hangs."""
    if part == "repair":
        mean = sample.time_per_failure if family == "exponential" else sample.mean()
        return fitted.scaled(mean / fitted.expectation)
    # Young machines that wear have failed less than they will, so their shorter mean stands.
    wearing = fitted.std < fitted.expectation < sample.time_per_failure
    if wearing or family == "exponential":
        return fitted
    return fitted.scaled(sample.time_per_failure / fitted.expectation)
