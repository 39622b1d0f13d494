"""The time to crash both ways, as far as either can be had in a few seconds.

`compare` gives one number by the best method. A lesson wants the results themselves, side by side,
and has to go on whatever fleet its reader types in.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from .. import exact
from .._support.display import Displayed, Rows
from .._support.language import say
from .._support.seeds import SeedLike
from ..caveats import caveats
from ..errors import BeyondFloatRange, NoExactSolution, SimulationTooLong
from ..estimate import describe, difference
from ..results import ExactCrash, RareCrash, SimulatedCrash
from ..site import Model, check_model
from .answers import ROUNDING, could_be_zero
from .effort import RUNS, Effort, failure_rate

EVENTS = 30_000_000  # for each attempt: a second or so
MOST_STATES = 20_000  # of an exact chain, likewise
FEWEST_RUNS = 100
RARE_RTOL = 0.05


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BothWays(Displayed):
    """A fleet's `exact` and `simulated` time to crash. If either is None, the `notes` say why."""

    fleet: Model
    exact: ExactCrash | None
    simulated: SimulatedCrash | RareCrash | None
    distribution: ExactCrash | SimulatedCrash  # the best source of cdf, sf and quantile
    notes: tuple[str, ...]

    @property
    def mean(self) -> float | None:
        """The exact mean, or else the simulated one, or else None."""
        best = self.exact or self.simulated
        return best.mean if best else None

    @property
    def results(self) -> list[ExactCrash | SimulatedCrash | RareCrash]:
        """Those of the two that were had, as `plot.agreement` takes them."""
        return [result for result in (self.simulated, self.exact) if result]

    @property
    def curves(self) -> list[ExactCrash | SimulatedCrash]:
        """What `plot.histogram` and `plot.survival` can draw of it, which is never nothing."""
        results = self.simulated, self.distribution, self.exact
        return [x for x in dict.fromkeys(results) if isinstance(x, ExactCrash | SimulatedCrash)]

    def outlasts(self, other: "BothWays") -> bool:
        """Whether this mean is known to be the longer, beyond rounding and simulation's error."""
        if self.mean is None or other.mean is None or self.mean <= other.mean * (1 + ROUNDING):
            return False
        return not could_be_zero(difference(self.mean, other.mean))

    def plot(self, **options: Any) -> Any:
        """The histogram of the runs, under the exact density."""
        return import_module("repairlab.plot").histogram(self.curves, **options)

    def _title(self) -> str:
        return say("Time to crash")

    def _rows(self) -> Rows:
        def shown(result: Any) -> str:
            return describe(result.mean, unit=self.fleet.time_unit) if result else say("none")

        return [
            (say("simulated mean"), shown(self.simulated)),
            (say("exact mean"), shown(self.exact)),
        ]


def both_ways(
    fleet: Model, *, runs: int = RUNS, seed: SeedLike = None, max_events: int = EVENTS
) -> BothWays:
    """`exact.time_to_crash` and `simulate.time_to_crash` of any fleet, without a long wait.

    If `runs` runs would pass `max_events`, it makes fewer, then turns to `simulate.rare_crash`.
    If no method gives the whole distribution, `distribution` holds runs stopped at a horizon.
    """
    from .. import simulate  # loads the compiler, which exact answers never need

    check_model(fleet)
    effort = Effort(runs, seed=seed, max_events=max_events, max_states=MOST_STATES).checked()
    notes: list[str] = []
    theory, sample = _solve(fleet, effort, notes), None
    if theory is None or math.isfinite(theory.mean):
        sample = _simulate(fleet, theory, effort, notes)
    distribution: ExactCrash | SimulatedCrash
    if theory and theory.has_distribution:
        distribution = theory
    elif isinstance(sample, SimulatedCrash):
        distribution = sample
    else:  # a failure and its repair are two events, and half of those allowed are kept in hand
        runs = min(effort.runs, 10 * FEWEST_RUNS)
        horizon = float(f"{effort.max_events / (4 * runs * (failure_rate(fleet) or 1)):.1g}") / 2
        distribution = simulate.time_to_crash(fleet, runs=runs, horizon=horizon, **effort.running())
        notes.append(say("Chances and curves come from runs stopped at {time:g}.", time=horizon))
    notes += [*caveats(fleet), *(note for x in (theory, sample) if x for note in x.notes)]
    return BothWays(
        fleet=fleet,
        exact=theory,
        simulated=sample,
        distribution=distribution,
        notes=tuple(dict.fromkeys(notes)),
    )


def _solve(fleet: Model, effort: Effort, notes: list[str]) -> ExactCrash | None:
    try:
        effort.require_small(fleet, crashes=True)
        theory = exact.time_to_crash(fleet)
    except BeyondFloatRange:
        notes.append(say("The exact mean is beyond float range (over 1e308)."))
    except NoExactSolution:
        notes.append(say("No quick exact method covers this fleet."))
    else:
        if math.isinf(theory.mean):
            notes.append(say("The mean is infinite, so no simulation can estimate it."))
        return theory
    return None


def _simulate(
    fleet: Model, theory: ExactCrash | None, effort: Effort, notes: list[str]
) -> SimulatedCrash | RareCrash | None:
    from .. import simulate

    failures = theory.mean * failure_rate(fleet) if theory else 0  # in a run
    count = effort.runs
    while count == effort.runs or count >= FEWEST_RUNS:
        if count * failures <= effort.max_events:
            with suppress(SimulationTooLong):
                sample = simulate.time_to_crash(fleet, runs=count, **effort.running())
                if count < effort.runs:
                    notes.append(say("Runs are long, so only {runs:,} were made.", runs=count))
                return sample
        count //= 10
    with suppress(SimulationTooLong, OverflowError, ValueError):  # such as for lives that age
        rare = simulate.rare_crash(fleet, rtol=RARE_RTOL, **effort.running())
        notes.append(say("Crashes are too rare to wait for, so rare-event simulation was used."))
        return rare
    notes.append(say("Crashes are too rare for a simulation of a few seconds to give a mean."))
    return None
