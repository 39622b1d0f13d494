"""The uncertainty of a fit, carried into an answer.

Each resample gives every life and repair a random exponential weight (Rubin's Bayesian bootstrap,
which unlike drawing with replacement never leaves a heavily censored sample without a failure),
refits the same families, and solves that fleet. The interval is between percentiles of the answers.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.checks import Floats
from .._support.display import Displayed, Rows
from .._support.language import Digits, alias, joined, local, say
from .._support.limits import MAX_RESAMPLES
from .._support.progress import progress_bar, show_share
from .._support.seeds import Seed, SeedLike, child_seed, resolve_seed, stream
from .._support.terms import term
from ..caveats import caveats
from ..estimate import Estimate
from ..fleet import Fleet, changed, rules_in_force
from ..measures import DURATIONS, PERCENTAGES
from .fitting import too_few
from .model import LogModel

# The size of each resample's simulation, where there is no exact method.
_RUNS, _FAILURES, _EVENTS = 200, 20_000, 4_000_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Bootstrap(Displayed):
    """A `measure` of `fleet`: its `value`, and an interval from `low` to `high` at `level`.

    `values` holds each resample's answer. Printing gives one sentence.
    """

    fleet: Fleet
    measure: str
    value: float
    low: float
    high: float
    level: float
    failures: int
    values: Floats
    method: str
    seed: Seed
    notes: tuple[str, ...]

    _picture = "bootstrap"

    def __str__(self) -> str:
        sentence = say(
            "{measure} {value}, {level} {interval}, from {failures:,} failures",
            measure=alias(self.measure.replace("_", " "), term(self.measure)),
            value=joined("", [self._number(self.value), self._unit]),
            level=self._level,
            interval=self._interval,
            failures=self.failures,
        )
        return local(sentence)

    def to_frame(self) -> pd.DataFrame:
        """One row: the value and its interval, with shares as fractions."""
        row = {"value": float(self.value), "low": self.low, "high": self.high}
        return pd.DataFrame(row, pd.Index([self.measure], name="measure"))

    def _number(self, value: float) -> str:
        """To the digits that tell the value from the nearer end of its interval."""
        factor, suffix = (100, "%") if self.measure in PERCENTAGES else (1, "")
        gaps = [abs(x - self.value) for x in (self.low, self.high)]
        gap = min((x for x in gaps if 0 < x < math.inf), default=0)
        if not gap or not 0 < value < math.inf:
            return Digits(f"{factor * value:.6g}{suffix}")
        digits = math.floor(math.log10(value)) - math.floor(math.log10(gap)) + 2
        digits = min(max(digits, 2), 15) if gap < self.value / 10 else 2
        rounded = float(f"{factor * value:.{digits}g}")
        return Digits(f"{rounded:,.{digits if rounded >= 1e7 else 15}g}{suffix}")

    @property
    def _unit(self) -> str:
        unit = self.fleet.time_unit
        return say(" {unit}", unit=unit) if unit and self.measure in DURATIONS else ""

    @property
    def _interval(self) -> str:
        return say("{low} to {high}", low=self._number(self.low), high=self._number(self.high))

    @property
    def _level(self) -> str:
        return say("{level:g}% interval", level=100 * self.level)

    def _title(self) -> str:
        return say("Bootstrap of the fit ({method})", method=self.method)

    def _rows(self) -> Rows:
        basis = say(
            "{failures:,} failures, {resamples:,} resamples",
            failures=self.failures,
            resamples=self.values.size,
        )
        return [
            (term(self.measure), joined("", [self._number(self.value), self._unit])),
            (self._level, joined("", [self._interval, self._unit])),
            (say("from"), basis),
        ]


def bootstrap(
    model: LogModel,
    fleet: Fleet,
    measure: str,
    level: float,
    resamples: int,
    seed: SeedLike,
    progress: bool | None,
) -> Bootstrap:
    from ..decide.answers import ALL_MEASURES, evaluate

    fleet, seed = model.check_fleet(fleet), resolve_seed(seed)
    level = check.fraction("level", level)
    fewest = math.ceil(round(2 / (1 - level), 6))
    resamples = check.count("resamples", resamples, least=fewest, most=MAX_RESAMPLES)
    check.choice("measure", measure, ALL_MEASURES)
    if not (families := model.families(fleet)):
        raise ValueError(
            "Neither the life nor the repair of this fleet was fitted to this log; "
            "pass a fleet from log.fleet(), with any counts."
        )
    fixed = {
        "life": say("The life was not fitted to this log, and is held fixed."),
        "repair": say("The repair was not fitted to this log, and is held fixed."),
    }
    notes: list[str] = [fixed[part] for part in fixed if part not in families]
    if rules := ", ".join(f"{rule}=" for rule in rules_in_force(fleet)):
        notes.append(say("Every resample follows {rules} as given, with no error.", rules=rules))
    centre = evaluate(fleet, measures=measure, seed=child_seed(seed, 0))
    if measure not in centre.values:
        raise ValueError(
            f"This fleet has no {measure} ({centre.reasons[measure]}); "
            'pass another measure, such as "system_availability".'
        )
    values, errors = np.full(resamples, np.nan), np.zeros(resamples)
    with progress_bar("bootstrap", progress) as bar:
        for i in range(resamples):
            rng = stream(seed, 1, i)
            refitted = {part: model.refitted(part, x, rng) for part, x in families.items()}
            answers = evaluate(
                changed(fleet, **refitted),
                measures=measure,
                seed=child_seed(seed, 2, i),
                runs=_RUNS,
                failures=_FAILURES,
                max_events=_EVENTS,
                workers=1,
            )
            if isinstance(value := answers.values.get(measure, np.nan), Estimate):
                errors[i] = value.stderr
            values[i] = value
            show_share(bar, (i + 1) / resamples)
    if unsolved := int(np.isnan(values).sum()):
        if measure != "mean_time_to_crash" or unsolved > resamples / 2:
            raise ValueError(
                f"The {measure} of {unsolved} of {resamples} resamples is out of reach; pass a "
                'fleet from log.fleet(life="exponential", repair="exponential"), which is exact.'
            )
        values[np.isnan(values)] = math.inf
        notes.append(
            say(
                "{count} resamples crash too rarely to be solved, and count as infinite.",
                count=unsolved,
            )
        )
    rank = math.floor(round((resamples + 1) * (1 - level) / 2, 6))
    low, high = np.sort(values)[[rank - 1, -rank]].tolist()
    if np.median(errors) > (high - low) / 8:
        notes.append(say("Simulation noise widens this interval by a tenth or more."))
    failures = model.fit(next(iter(families))).failures
    return Bootstrap(
        fleet=fleet,
        measure=measure,
        value=centre.values[measure],
        low=low,
        high=high,
        level=level,
        failures=failures,
        values=values,
        method=centre.method,
        seed=seed,
        notes=(*notes, *too_few(failures), *caveats(fleet)),
    )
