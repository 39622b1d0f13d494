"""What each improvement buys, and the prices at which a spare equals a repairer.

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
from .._support.language import say
from .._support.limits import DEFAULT_EVENTS_PER_ANSWER
from .._support.seeds import Seed, SeedLike
from .._support.terms import term
from ..caveats import caveats
from ..estimate import Estimate, describe
from ..fleet import rules_in_force
from ..site import Model, Site, check_model, members
from .answers import GOALS, MORE_IS_BETTER, Answers, ask, could_be_zero, labelled
from .display import on_its_side, readable, table_html
from .effort import FAILURES, RUNS, Effort
from .rows import answer_all, varied
from .tables import comparison


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivity(Displayed):
    """`table` compares the fleet with each improvement; its `_diff` columns are their gains.

    `break_even[measure]` is the price of a spare ÷ the price of a repairer at which both buy as
    much of that measure for the money. Below it, the spare is the better buy.
    """

    fleet: Model
    table: pd.DataFrame
    break_even: Mapping[str, float]
    notes: tuple[str, ...]
    seed: Seed
    _picture = "sensitivity_bars"

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def _title(self) -> str:
        return say("A spare is the better buy while its price ÷ a repairer's is below")

    def _rows(self) -> Rows:
        ratios = self.break_even.items()
        rows = [(say("for {measure}", measure=term(name)), x) for name, x in ratios]
        return [(name, "–" if math.isnan(x) else describe(x)) for name, x in rows] or [("", "–")]

    def _repr_html_(self) -> str:
        return table_html(self.table, turned=True) + super()._repr_html_()

    def __repr__(self) -> str:
        return f"{on_its_side(readable(self.table)).to_string()}\n\n{super().__repr__()}"


def sensitivity(
    fleet: Model,
    *,
    step: float = 0.1,
    measures: str | Iterable[str] | None = GOALS,
    horizon: float | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
) -> Sensitivity:
    """What one more spare, one more repairer, longer life and faster repair each buy.

    Lives at work are multiplied by 1 + `step`, and repair times divided by it, as are any transit
    and swaps. A site gets a spare for each fleet in turn. The other arguments are as in `compare`.
    """
    effort = Effort(runs, failures, seed, workers, executor, progress, max_events).checked()
    step, question = check.fraction("step", step), ask(measures, horizon)
    spares = _one_more(check_model(fleet), "spares", say("one more spare"))
    repairers = _one_more(fleet, "repairers", say("one more repairer"))
    fleets = {say("as it is"): fleet} | spares | repairers | _stretched(fleet, step)
    rows, measures = answer_all(list(fleets.values()), question, effort), question.measures
    bought = rows[1 : 1 + len(spares)], rows[1 + len(spares) :][: len(repairers)]
    ratios = {x: _break_even(rows[0], *bought, x) for x in measures if x in MORE_IS_BETTER}
    table = comparison(rows, "change", list(fleets), measures, measures, effort.seed)
    table.attrs["said"] += list(fleets)
    return Sensitivity(
        fleet=fleet,
        table=table,
        break_even={name: ratio for name, (ratio, _) in ratios.items()},
        notes=(
            *(labelled(term(name), why) for name, (_, why) in ratios.items() if why),
            *caveats(fleet),
        ),
        seed=effort.seed,
    )


def _one_more(model: Model, count: str, label: str) -> dict[str, Model]:
    """The ways to add one to the "spares" or the "repairers", by name."""

    def larger(owner: Model) -> Model:
        return varied(owner, **{count: getattr(owner, count) + 1})

    if isinstance(model, Site) and (count == "spares" or model.repairers is None):
        return {
            labelled(name, label): model.replace(fleets={**model.fleets, name: larger(fleet)})
            for name, fleet in model.fleets.items()
        }
    return {label: larger(model)}


def _stretched(model: Model, step: float) -> dict[str, Model]:
    rules = {rule for fleet in members(model).values() for rule in rules_in_force(fleet)}
    percent, faster = 100 * step, 1 / (1 + step)
    fleets: dict[str, Model] = {
        say("{percent:g}% longer life", percent=percent): model.scaled(life=1 + step),
        say("{percent:g}% faster repair", percent=percent): model.scaled(repair=faster),
    }
    if "transit" in rules:
        fleets[say("{percent:g}% faster transit", percent=percent)] = model.scaled(transit=faster)
    if "swap" in rules:
        fleets[say("{percent:g}% faster swap", percent=percent)] = model.scaled(swap=faster)
    return fleets


def _break_even(
    now: Answers, spares: Sequence[Answers], repairers: Sequence[Answers], measure: str
) -> tuple[float, str]:
    """The ratio for the best spare and repairer, and a remark where it is 0, inf or unknown."""
    rows = [max(ways, key=lambda row: row.minus(now, measure)) for ways in (spares, repairers)]
    spare, repairer = (row.minus(now, measure) for row in rows)
    if not (math.isfinite(spare) and math.isfinite(repairer)):
        return math.nan, say("no break-even, as a value is missing or infinite.")
    if could_be_zero(repairer):
        unseen = say("no break-even, as simulation cannot tell the repairer's gain from none.")
        return math.nan, unseen
    values = [row.shortfalls.get(measure, row.values[measure]) for row in (now, *rows)]
    noise = 1e-9 * values[0]  # what two exact methods may differ by on the same answer
    if repairer <= noise:
        if spare <= noise or could_be_zero(spare):
            return math.nan, say("neither a spare nor a repairer is seen to buy anything.")
        return math.inf, say("one more repairer buys nothing, so the spare wins at any price.")
    if spare <= noise and not could_be_zero(spare):
        return 0.0, say("one more spare buys nothing, so the repairer wins at any price.")
    ratio = spare / repairer
    estimates = [gain for gain in (spare, repairer) if isinstance(gain, Estimate)]
    if not estimates:
        return ratio, ""
    z, x, y = (getattr(value, "stderr", 0.0) for value in values)
    stderr = math.hypot(x, ratio * y, (1 - ratio) * z) / repairer
    note = next((gain.note for gain in estimates if gain.note), "")
    return Estimate(ratio, stderr, dof=min(gain.dof for gain in estimates), note=note), ""
