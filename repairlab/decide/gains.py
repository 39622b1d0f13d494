"""What each of four improvements buys, and the prices at which a spare equals a repairer.

If a spare gains a and a repairer gains b, they buy the same for the money when the spare's price
is a/b times the repairer's. With a = x − z and b = y − z from independent estimates, the delta
method gives Var(a/b) = (Var x + (a/b)² Var y + (1 − a/b)² Var z) / b².
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import pandas as pd

from .._support import checks as check
from .._support.display import Displayed, Rows
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER
from .._support.seeds import Seed, SeedLike
from ..estimate import Estimate, describe
from ..fleet import Fleet, check_fleet
from .answers import AVAILABILITIES, GOALS, Answers, check_measures
from .display import readable, table_html
from .effort import FAILURES, RUNS, Effort
from .rows import answer_all
from .tables import comparison, could_be_zero


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivity(Displayed):
    """`table` compares the fleet with four improvements; its `_diff` columns are their gains.

    `break_even[measure]` is the price of a spare ÷ the price of a repairer at which both buy as
    much of that measure for the money. Below it, the spare is the better buy.
    """

    fleet: Fleet
    table: pd.DataFrame
    break_even: Mapping[str, float]
    notes: tuple[str, ...]
    seed: Seed

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def _title(self) -> str:
        return "A spare is the better buy while its price ÷ a repairer's is below"

    def _rows(self) -> Rows:
        ratios = self.break_even.items()
        return [(f"for {name}", "–" if math.isnan(x) else describe(x)) for name, x in ratios]

    def _repr_html_(self) -> str:
        return table_html(self.table, turned=True) + super()._repr_html_()

    def __repr__(self) -> str:
        return f"{readable(self.table).T.to_string()}\n\n{super().__repr__()}"


def sensitivity(
    fleet: Fleet,
    *,
    step: float = 0.1,
    measures: str | Iterable[str] | None = GOALS,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
) -> Sensitivity:
    """What one more spare, one more repairer, longer life and faster repair each buy.

    Lives at work are multiplied by 1 + `step`, and repair times divided by it. The other
    arguments are those of `compare`.
    """
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events)
    step, measures, seed = check.fraction("step", step), check_measures(measures), effort.seed
    fleets = {
        "as it is": check_fleet(fleet),
        "one more spare": fleet.replace(spares=fleet.spares + 1),
        "one more repairer": fleet.replace(repairers=fleet.repairers + 1),
        f"{100 * step:g}% longer life": fleet.scaled(life=1 + step),
        f"{100 * step:g}% faster repair": fleet.scaled(repair=1 / (1 + step)),
    }
    rows = answer_all(list(fleets.values()), measures, effort)
    ratios = {name: _break_even(rows[:3], name) for name in measures if name in GOALS}
    return Sensitivity(
        fleet=fleet,
        table=comparison(rows, pd.Index(list(fleets), name="change"), measures, measures, seed),
        break_even={name: ratio for name, (ratio, _) in ratios.items()},
        notes=tuple(f"{name}: {remark}." for name, (_, remark) in ratios.items() if remark),
        seed=seed,
    )


def _break_even(rows: Sequence[Answers], measure: str) -> tuple[float, str]:
    """The ratio, and a remark where it is 0, infinite or unknown."""
    spare, repairer = (row.minus(rows[0], measure) for row in rows[1:])
    if not (math.isfinite(spare) and math.isfinite(repairer)):
        return math.nan, "no break-even, as a value is missing or infinite"
    if could_be_zero(repairer):
        return math.nan, "no break-even, as simulation cannot tell the repairer's gain from none"
    values = [(x.shortfalls if measure in AVAILABILITIES else x.values)[measure] for x in rows]
    noise = 1e-9 * values[0]  # what two exact methods may differ by on the same answer
    if repairer <= noise:
        if spare <= noise or could_be_zero(spare):
            return math.nan, "neither a spare nor a repairer is seen to buy anything"
        return math.inf, "one more repairer buys nothing, so the spare wins at any price"
    if spare <= noise and not could_be_zero(spare):
        return 0.0, "one more spare buys nothing, so the repairer wins at any price"
    ratio = spare / repairer
    estimates = [gain for gain in (spare, repairer) if isinstance(gain, Estimate)]
    if not estimates:
        return ratio, ""
    z, x, y = (getattr(value, "stderr", 0.0) for value in values)
    stderr = math.hypot(x, ratio * y, (1 - ratio) * z) / repairer
    note = next((gain.note for gain in estimates if gain.note), "")
    return Estimate(ratio, stderr, dof=min(gain.dof for gain in estimates), note=note), ""
