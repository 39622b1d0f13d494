"""Whether a log looks like the model: machines that fail independently, at a steady rate.

Bursts and trend. Each failure's time is replaced by the number of failures that the fitted life
expected by then, summed over the machines running. Under the model these are uniform, whatever the
queue or the ageing (the time-rescaling theorem). Bursts are tested by the dispersion of counts in
equal stretches, and trend by the mean (Laplace's test). Ages at the start are unknown, so both
tests are also made at a constant rate per running machine, and the kinder result stands.

Machines down. The mean and variance of their number are ranked among histories simulated from the
model over the same window, until five lie as far out as the log (a sequential Monte Carlo test).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._support.checks import Floats
from .._support.display import Displayed, Rows
from .._support.seeds import Seed, SeedLike, child_seed, resolve_seed, stream
from ..distributions import Distribution
from ..fleet import Fleet
from .fitting import FEW_FAILURES, too_few
from .model import LogModel
from .outages import at_most, time_shares, under_way
from .record import Record

TARGET = 0.999  # the share of time for which spares are counted
FEWEST_TO_TEST = 10
_MOST_HISTORIES = 200
_ENOUGH_AS_FAR = 5
_HISTORY_FAILURES = 5_000
_MOST_STRETCHES = 400
_HAZARD_EVALUATIONS = 2_000_000
# A test fails at this p-value, and only past this ratio: in a long log anything is significant.
_ALARMS = {
    "bursts": (0.002, 1.25),
    "trend": (0.002, 1.1),
    "mean down": (0.005, 1.05),
    "variance down": (0.005, 1.1),
}
_FINDINGS = {
    "bursts": "failures come in bursts (their counts vary {:.1f} times as much as by chance)",
    "trend": "the failure rate drifts (in the second half it is {:.2f} times that of the first)",
    "mean down": "the log has {:.2f} times as many machines down as the model",
    "variance down": "the number down varies {:.1f} times as much as in the model",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ModelCheck(Displayed):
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
        return {x: int((self.table[f"{x}_at_most"] >= TARGET).idxmax()) for x in ("model", "log")}

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.tests.empty:
            return "The log has too few failures to test the model."
        if self.passed:
            return "No test contradicts the model."
        failed = self.tests.loc[~self.tests["passed"], "ratio"]
        findings = "; ".join(_FINDINGS[name].format(ratio) for name, ratio in failed.items())
        return f"The model does not fit this log: {findings}. {self._promise}"

    @property
    def _promise(self) -> str:
        needed = self.spares_needed
        return (
            f"The model promises that {_spares(self.spares)} will suffice {_share(self.promised)} "
            f"of the time; in the log that would have been {_share(self.replayed)}. To suffice "
            f"{_share(TARGET)} of the time, the model calls for {_spares(needed['model'])} and the "
            f"replay of the log for {needed['log']:,}."
        )

    def to_frame(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    @property
    def _outcome(self) -> str:
        return "not possible" if self.tests.empty else "passed" if self.passed else "FAILED"

    @property
    def _covered(self) -> tuple[str, str]:
        shares = f"model {_share(self.promised)}, log {_share(self.replayed)}"
        return f"time covered by {_spares(self.spares)}", shares

    def _title(self) -> str:
        return f"Model check: {self._outcome}"

    def _rows(self) -> Rows:
        rows, needed = [], self.spares_needed
        for name, ratio, p_value, passed in self.tests.itertuples():
            chance = f"p = {p_value:.2g}" if p_value >= 1e-4 else "p < 0.0001"
            outcome = "passed" if passed else "FAILED"
            rows.append((name, f"{outcome}: {ratio:.2f} times what is expected, {chance}"))
        return [
            *rows,
            self._covered,
            (f"spares for {_share(TARGET)}", f"model {needed['model']:,}, log {needed['log']:,}"),
        ]


def _spares(count: int) -> str:
    return f"{count:,} spare{'s' * (count != 1)}"


def _share(share: float) -> str:
    """A percentage with the digits that tell it from 100%."""
    nines = -math.floor(math.log10(1 - share) + 1e-9) if share < 1 else 0
    return f"{100 * share:.{min(max(nines - 2, 1), 12) if nines else 0}f}%"


def check_model(model: LogModel, fleet: Fleet | None, seed: SeedLike) -> ModelCheck:
    from ..decide.answers import evaluate

    log, seed = model.log, resolve_seed(seed)
    fleet = model.fleet(*[None] * 5) if fleet is None else model.check_fleet(fleet)
    # Without repair starts, a fitted repair is a downtime, which already holds the queue.
    downtime = not model.knows_waits and model.family_of("repair", fleet.repair)
    crew = None if model.knows_waits or downtime else fleet.repairers or None
    logged = model.fleet(None, None, crew, fleet.life, fleet.repair)
    # The tests look for what no life could explain, so they take the one that fits best.
    tested = logged
    if model.family_of("life", fleet.life) and log.working == log.fleet_size:
        tested = logged.replace(life=model.fit("life").distribution)
    answers = evaluate(logged, measures="mean_down", seed=child_seed(seed, 0))
    if answers.long_run is None:
        raise ValueError(
            f"The model of this log is {answers.reasons['mean_down']}; pass a shorter one."
        )
    table = _beside(answers.long_run.probabilities, log.probabilities)

    if results := _test_failures(log, tested.life, stream(seed, 1)):
        results |= _test_down(log, tested, child_seed(seed, 2))
    tests = pd.DataFrame(list(results.values()), list(results), ["ratio", "p_value"], dtype=float)
    tests["passed"] = np.array([_passes(name, *result) for name, result in results.items()], bool)

    notes = (
        [] if results else [f"The tests need {FEWEST_TO_TEST} failures or more inside the window."]
    )
    suggests_queue = False
    if downtime and results:
        # An unseen queue would spread the number down, with no fault in the model.
        suggests_queue = not tests.loc["variance down", "passed"] and tests["passed"].iloc[:2].all()
        tests = tests.drop("variance down")
        notes.append(
            "The log does not say when repairs began, so the model takes each downtime as "
            "independent of the others."
            + " They are not: long outages come together, as in a queue."
            * bool(suggests_queue)
        )
    return ModelCheck(
        fleet=logged,
        table=table,
        tests=tests.rename_axis("test"),
        spares=fleet.spares or int((table["model_at_most"] >= TARGET).idxmax()),
        notes=tuple(notes),
        _suggests_queue=bool(suggests_queue),
    )


def doubts_about(model: LogModel, fleet: Fleet, check: ModelCheck) -> list[str]:
    """What whoever builds this fleet must be told."""
    doubts = [] if check.passed else [f"{check.verdict} See log.check()."]
    peak = model.log.probabilities.size - 1
    if not model.knows_waits and model.family_of("repair", fleet.repair):
        advice = "Pass repair_started= to read_log, or repair= with the hands-on time."
        if 0 < fleet.repairers < peak:
            doubts.append(
                "Logged downtime includes any wait for a repairer, and up to "
                f"{peak:,} machines were down at once. As the repair time of a fleet with "
                f"repairers={fleet.repairers}, it counts the queue twice. {advice}"
            )
        elif check._suggests_queue:
            doubts.append(
                "Logged downtime includes any wait for a repairer, and here long outages come "
                f"together, as in a queue that this fleet lacks. {check._promise} {advice}"
            )
    parts = [part for part in ("life", "repair") if model.family_of(part, getattr(fleet, part))]
    if (fewest := min((model.fit(x).failures for x in parts), default=FEW_FAILURES)) < FEW_FAILURES:
        doubts.append(too_few(fewest))
    return doubts


def _passes(name: str, ratio: float, p_value: float) -> bool:
    alarm, negligible = _ALARMS[name]
    return p_value > alarm or 1 / negligible < ratio < negligible


def _beside(model: Floats, log: Floats) -> pd.DataFrame:
    size = max(log.size, int(np.argmax(at_most(model) > 1 - 1e-12)) + 1)
    shares = {"model": model, "log": log}
    shares = {name: np.pad(x, (0, max(size - x.size, 0))) for name, x in shares.items()}
    shares |= {f"{name}_at_most": at_most(x) for name, x in shares.items()}
    return pd.DataFrame({name: x[:size] for name, x in shares.items()}).rename_axis("down")


def _test_failures(
    log: Record, life: Any, rng: np.random.Generator
) -> dict[str, tuple[float, float]]:
    times, _, _, running = log.timeline
    # Times kept to the day would look like bursts: spread each over the clock's smallest step,
    # and leave out a step at each end, which the spreading covers only in part.
    steps = np.diff(np.unique(times[(times > 0) & (times < log.window)]))
    step = steps.min() if steps.size else 0
    failed = log.failed + (rng.random(log.failed.size) - 0.5) * step
    failed = failed[(failed > step) & (failed < log.window - step)]
    if failed.size < FEWEST_TO_TEST:
        return {}
    failed = np.append(failed, [step, log.window - step])
    clocks = [(times, np.append(0, np.cumsum(running * np.diff(times))))]
    if life.constant_hazard is None and log.working == log.fleet_size:
        clocks.append(_expected_failures(log, life))
    readings = []
    for grid, total in clocks:
        expected = np.interp(failed, grid, total)
        points = (expected[:-2] - expected[-2]) / max(expected[-1] - expected[-2], 1e-300)
        readings.append(_test_uniform(points, grid.size))
    return {
        name: max((x[name] for x in readings), key=lambda x: (_passes(name, *x), x[1], -x[0]))
        for name in ("bursts", "trend")
    }


def _expected_failures(log: Record, life: Distribution) -> tuple[Floats, Floats]:
    """At many times, the failures expected so far: the cumulative hazard of all lives."""
    began, ended = (log.lives[name].to_numpy() for name in ("began", "ended"))
    spans, copies = np.unique(began + 1j * ended, return_counts=True)
    began, ended = spans.real, spans.imag
    events = np.unique(log.timeline.times)
    points = max(_HAZARD_EVALUATIONS // (np.unique(log.machine).size + 1), 50)
    grid = np.unique(np.append(events[:: -(-events.size // points)], log.window))

    def hazard(ages: Floats) -> Floats:
        return -np.log(np.maximum(life.sf(ages), 1e-300))

    after_start, at_end = np.searchsorted(grid, began, "right"), np.searchsorted(grid, ended)
    total = np.bincount(at_end, copies * hazard(ended - began), grid.size).cumsum(dtype=float)
    # Each life adds its hazard so far at every point that it spans; in blocks, to bound memory.
    spanned = at_end - after_start
    for block in np.array_split(np.arange(began.size), spanned.sum() // 500_000 + 1):
        lives = np.repeat(block, spanned[block])
        at = after_start[lives] + np.arange(lives.size) - np.searchsorted(lives, lives)
        total += np.bincount(at, copies[lives] * hazard(grid[at] - began[lives]), grid.size)
    return grid, total


def _test_uniform(points: Floats, resolution: int) -> dict[str, tuple[float, float]]:
    size = points.size
    stretches = max(min(size // 2, _MOST_STRETCHES, resolution), 3)
    counts = np.histogram(points, stretches, (0, 1))[0]
    # A steady drift is not a burst, nor is a late burst a drift: each test allows for the other.
    order = np.arange(stretches)
    residuals = counts - np.polyval(np.polyfit(order, counts, 1), order)
    freedom = stretches - 2
    dispersion = residuals @ residuals / freedom * stretches / size
    # Small counts skew Pearson's statistic: take the χ² that has its first three moments.
    variance = 2 * freedom * (1 - 1 / size)
    third = 4 * variance * (1 + (stretches - 8) / (2 * size))
    matched = 8 * variance**3 / third**2
    score = matched + freedom * (dispersion - 1) * math.sqrt(2 * matched / variance)
    late = np.count_nonzero(points > 0.5)
    laplace = (points.mean() - 0.5) * math.sqrt(12 * size / max(dispersion, 1))
    return {
        "bursts": (dispersion, special.chdtrc(matched, max(score, 0))),
        "trend": ((late + 0.5) / (size - late + 0.5), 2 * special.ndtr(-abs(laplace))),
    }


def _test_down(log: Record, fleet: Fleet, seed: Seed) -> dict[str, tuple[float, float]]:
    from ..simulate import trace

    def moments(shares: Floats) -> tuple[float, float]:
        down = np.arange(shares.size)
        mean = shares @ down
        return float(mean), float(shares @ (down - mean) ** 2)

    until = log.window * min(_HISTORY_FAILURES / log.failed.size, 1)
    # The histories start with none down, so outages from before the window are left out.
    failed, restored = log.failed[log.failed >= 0], log.restored[log.failed >= 0]
    seen = np.array(moments(time_shares(*under_way(failed, restored, until))))
    simulated = np.empty((0, 2))
    while len(simulated) < _MOST_HISTORIES:
        history = trace(fleet, until=until, seed=child_seed(seed, len(simulated)), progress=False)
        steps = np.concatenate([[0], history["time"].to_numpy(), [until]])
        shares = time_shares(steps, np.append(0, history["down"].to_numpy()))
        simulated = np.vstack([simulated, moments(shares)])
        as_far = (simulated >= seen).sum(axis=0)
        as_far[0] = min(as_far[0], (simulated[:, 0] <= seen[0]).sum())
        if as_far.min() >= _ENOUGH_AS_FAR:
            break
    ratios = seen / np.maximum(simulated.mean(axis=0), 1e-300)
    p_values = (as_far + 1) / (len(simulated) + 1)
    return {"mean down": (ratios[0], p_values[0]), "variance down": (ratios[1], p_values[1])}
