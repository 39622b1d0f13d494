"""Whether a log looks like the model: like machines that fail independently, at a steady rate.

The times of failure are tested first, and any alarm is laid at the door of planned work or of a few
bad machines if it goes away without them. Then the mean and variance of the number down are ranked
among histories simulated from the model over the whole window, until five lie as far out as the
log (a sequential Monte Carlo test). A long log gets fewer histories, and Student's test.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from .._support.checks import Floats
from .._support.display import Rows, Tabulated
from .._support.language import joined, say
from .._support.seeds import Seed, SeedLike, child_seed, resolve_seed, stream
from .._support.terms import TESTS
from ..distributions import Distribution
from ..fleet import Fleet, changed, rules_in_force
from . import wording
from .culprits import with_culprits
from .model import LogModel
from .outages import at_most, fewest_spares, time_shares, under_way
from .record import Record
from .timing import FEWEST_TO_TEST, Result, passes

TARGET = 0.999  # the share of time for which spares are counted
_FEWEST_HISTORIES, _MOST_HISTORIES = 4, 200
_ENOUGH_AS_FAR = 5
_SIMULATED_FAILURES = 1_000_000
# These leave the times of failure as the life has them.
_WORKSHOP_ONLY = {"transit", "shifts"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ModelCheck(Tabulated):
    """A log beside its model, `fleet`.

    `table` has a row for each number down: the share of time at it (`model`, `log`) and at or
    below it (`model_at_most`, `log_at_most`). `tests` has a row a test: the `ratio` of what was
    seen to what was expected, its `p_value`, and whether it `passed`. With `spares` spares, the
    model `promised` one share of time without a shortage, and the log `replayed` another.
    """

    fleet: Fleet
    table: pd.DataFrame
    tests: pd.DataFrame
    spares: int
    notes: tuple[str, ...]
    _suggests_queue: bool
    _culprits: tuple[tuple[str, str], ...] = ()

    _picture = "model_check"

    @property
    def passed(self) -> bool:
        """Whether no test contradicts the model."""
        return bool(self.tests["passed"].all())

    @property
    def promised(self) -> float:
        return float(self.table["model_at_most"].get(self.spares, 1.0))

    @property
    def replayed(self) -> float:
        return float(self.table["log_at_most"].get(self.spares, 1.0))

    @property
    def spares_needed(self) -> dict[str, int]:
        """The spares that suffice 99.9% of the time, by the "model" and by the "log"."""
        return {x: fewest_spares(self.table[f"{x}_at_most"], TARGET) for x in ("model", "log")}

    @property
    def findings(self) -> dict[str, str]:
        """What each failed test found, in plain words."""
        failed, culprits = self.tests.loc[~self.tests["passed"], "ratio"], dict(self._culprits)
        return {str(x): culprits.get(str(x)) or _finding(str(x), failed[x]) for x in failed.index}

    @property
    def summary(self) -> str:
        """The outcome in plain words, with no figures on spares and no code."""
        if self.tests.empty:
            return say("The log has too few failures to test the model.")
        if self.passed:
            return say("No test contradicts the model.")
        findings = joined("; ", self.findings.values())
        return say("The model does not fit this log: {findings}.", findings=findings)

    @property
    def verdict(self) -> str:
        """The `summary` and, if the check failed, what that costs and what to use instead."""
        return self.summary if self.passed else joined(" ", [self.summary, self._promise, remedy()])

    @property
    def _promise(self) -> str:
        return say(
            "The model promises that {spares} will suffice {promised} of the time; in the log that "
            "would have been {replayed}. To suffice {target} of the time, the model calls for "
            "{by_model} and the replay of the log for {by_log:,}.",
            spares=wording.spares(self.spares),
            promised=wording.percent(self.promised),
            replayed=wording.percent(self.replayed),
            target=wording.percent(TARGET),
            by_model=wording.spares(self.spares_needed["model"]),
            by_log=self.spares_needed["log"],
        )

    @property
    def _outcome(self) -> str:
        return say("not possible") if self.tests.empty else _outcome(self.passed)

    @property
    def _covered(self) -> tuple[str, str]:
        promised, replayed = wording.percent(self.promised), wording.percent(self.replayed)
        return (
            say("time covered by {spares}", spares=wording.spares(self.spares)),
            say("model {model}, log {log}", model=promised, log=replayed),
        )

    def _title(self) -> str:
        return say("Model check: {outcome}", outcome=self._outcome)

    def _rows(self) -> Rows:
        rows = []
        for name, ratio, p_value, passed in self.tests.itertuples():
            chance = say("p = {p:.2g}", p=p_value) if p_value >= 1e-4 else say("p < 0.0001")
            found = say(
                "{outcome}: {ratio:.2f} times what is expected, {chance}",
                outcome=_outcome(passed),
                ratio=ratio,
                chance=chance,
            )
            rows.append((TESTS[name], found))
        needed = say("model {model:,}, log {log:,}", **self.spares_needed)
        return [
            *rows,
            self._covered,
            (say("spares for {share}", share=wording.percent(TARGET)), needed),
            *((say("found"), finding) for finding in self.findings.values()),
        ]


def remedy() -> str:
    return say(
        'Use log.fleet(model="history"), which fails as the log did, or log.advise() for the '
        "spares to hold."
    )


def _outcome(passed: bool) -> str:
    return say("passed") if passed else say("FAILED")


def _finding(test: str, ratio: float) -> str:
    return {
        "bursts": say(
            "failures come in bursts (their counts vary {ratio:.1f} times as much as by chance)",
            ratio=ratio,
        ),
        "trend": say(
            "the failure rate drifts (in the second half it is {ratio:.2f} times that of the "
            "first)",
            ratio=ratio,
        ),
        "weekly rhythm": say(
            "failures follow a weekly rhythm (the busiest day has {ratio:.1f} times the average)",
            ratio=ratio,
        ),
        "daily rhythm": say(
            "failures follow a daily rhythm (the busiest hours have {ratio:.1f} times the average)",
            ratio=ratio,
        ),
        "mean down": say(
            "the log has {ratio:.2f} times as many machines down as the model", ratio=ratio
        ),
        "variance down": say(
            "the number down varies {ratio:.1f} times as much as in the model", ratio=ratio
        ),
    }[test]


def check_model(model: LogModel, fleet: Fleet | None, seed: SeedLike) -> ModelCheck:
    from ..decide.answers import evaluate

    log, seed = model.log, resolve_seed(seed)
    fleet = model.fleet() if fleet is None else model.check_fleet(fleet)
    logged = model.as_logged(fleet)
    answers = evaluate(logged, measures="mean_down", seed=child_seed(seed, 0))
    if answers.long_run is None:
        raise ValueError(
            f"The model of this log is {answers.reasons['mean_down']}; pass a shorter one."
        )
    table = _beside(answers.long_run.probabilities, log.probabilities)

    life, notes = model.life_to_test(fleet), []
    results, culprits = with_culprits(log, life, stream(seed, 1))
    if not results:
        notes.append(
            say(
                "The tests need {fewest} failures or more inside the window.", fewest=FEWEST_TO_TEST
            )
        )
    else:
        if rules := [rule for rule in rules_in_force(logged) if rule not in _WORKSHOP_ONLY]:
            results, culprits = {}, {}
            notes.append(
                say(
                    "The times of failure cannot be tested under {rules}. The number down is "
                    "tested with every rule in force.",
                    rules=", ".join(f"{rule}=" for rule in rules),
                )
            )
        if log.failed.size > _SIMULATED_FAILURES:
            notes.append(say("The log is too long for the number down to be tested."))
        else:
            results |= _test_down(log, logged, life, child_seed(seed, 2))

    suggests_queue = False
    if log.service is not None:  # the model has one size, so its number down varies less
        results.pop("variance down", None)
    elif model.is_downtime(fleet) and "bursts" in results and "variance down" in results:
        # An unseen queue would spread the number down, with no fault in the model.
        suggests_queue = not passes("variance down", results.pop("variance down"))
        suggests_queue &= all(passes(x, results[x]) for x in results if x != "mean down")
        notes.append(
            say(
                "The log does not say when repairs began, so the model takes each downtime as "
                "independent of the others."
            )
        )
        if suggests_queue:
            notes.append(say("Yet long outages come together, as in a queue."))
    tests = pd.DataFrame(list(results.values()), list(results), list(Result._fields), dtype=float)
    tests["passed"] = np.array([passes(name, result) for name, result in results.items()], bool)
    return ModelCheck(
        fleet=logged,
        table=table,
        tests=tests.rename_axis("test"),
        spares=fleet.spares or fewest_spares(table["model_at_most"], TARGET),
        notes=tuple(notes),
        _suggests_queue=suggests_queue,
        _culprits=tuple(culprits.items()),
    )


def _beside(model: Floats, log: Floats) -> pd.DataFrame:
    size = max(log.size, int(np.argmax(at_most(model) > 1 - 1e-12)) + 1)
    table = pd.DataFrame({"model": pd.Series(model), "log": pd.Series(log)}).fillna(0)
    for name in ("model", "log"):
        table[f"{name}_at_most"] = at_most(table[name].to_numpy())
    return table.head(size).rename_axis("down")


def _test_down(log: Record, fleet: Fleet, life: Distribution, seed: Seed) -> dict[str, Result]:
    from ..simulate import trace

    def moments(shares: Floats) -> tuple[float, float]:
        down = np.arange(shares.size)
        mean = shares @ down
        return float(mean), float(shares @ (down - mean) ** 2)

    # Machines that enter at their own times do not age in step, as those of a history do.
    fleet = changed(fleet, life=life) if log.service is None else fleet
    # The histories start with none down, so outages from before the window are left out.
    failed, restored = log.failed[log.failed >= 0], log.restored[log.failed >= 0]
    seen = np.array(moments(time_shares(*under_way(failed, restored, log.window))))
    most = min(max(_SIMULATED_FAILURES // failed.size, _FEWEST_HISTORIES), _MOST_HISTORIES)
    simulated = np.empty((0, 2))
    for count in range(1, most + 1):
        events = trace(fleet, until=log.window, seed=child_seed(seed, count - 1), progress=False)
        steps = np.concatenate([[0], events["time"].to_numpy(), [log.window]])
        shares = time_shares(steps, np.append(0, events["down"].to_numpy()))
        simulated = np.vstack([simulated, moments(shares)])
        as_far = (simulated >= seen).sum(axis=0)
        as_far[0] = min(as_far[0], (simulated[:, 0] <= seen[0]).sum())
        if as_far.min() >= _ENOUGH_AS_FAR:
            break
    p_values, expected = (as_far + 1) / (count + 1), simulated.mean(axis=0)
    if most < _MOST_HISTORIES:
        spread = simulated.std(axis=0, ddof=1) * math.sqrt(1 + 1 / count)
        beyond = special.stdtr(count - 1, (expected - seen) / np.maximum(spread, 1e-300))
        beyond[0] = 2 * min(beyond[0], 1 - beyond[0])
        p_values = np.where(as_far, p_values, beyond)
    results = map(Result, seen / np.maximum(expected, 1e-300), p_values)
    return dict(zip(("mean down", "variance down"), results, strict=True))
