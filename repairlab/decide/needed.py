"""The fewest spares, or repairers, that meet some floors: by doubling, and then by halving.

The search takes it that one more never makes a measure worse.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from .._support.limits import DEFAULT_EVENTS_PER_ANSWER, MAX_MACHINES, MAX_RUNS
from .._support.seeds import SeedLike
from ..caveats import caveats
from ..errors import SimulationTooLong, warn
from ..fleet import Fleet, check_fleet
from ..site import Model, Site, check_model, members
from .answers import CRASH, MORE_IS_BETTER, SURVIVAL, Answers, answer, ask, could_be_zero
from .effort import FAILURES, RUNS, Effort
from .floors import Verdict, check_floors, judge, reached, spell
from .rows import varied
from .workload import MAX_SPARES_TRIED, ceiling_on_spares, workload

SECOND_LOOK = 10  # times the runs and failures, for a count that the first leaves open


def spares_needed(
    fleet: Fleet,
    *,
    horizon: float | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
    **floors: float,
) -> int:
    """The fewest spares that meet the `floors`, such as `system_availability=0.99`, or
    `survival=0.95` with a `horizon`; also availability, mean_time_to_crash and fill_rate.

    If no number will do, a ValueError says why. If simulation cannot tell two counts apart, a
    warning says so. The other arguments are those of `compare`.
    """
    if isinstance(fleet, Site):
        raise TypeError(
            "fleet is a Site, whose fleets each need spares of their own; pass one of site.fleets, "
            "or call allocate(site, prices=..., at_least=...)."
        )
    if "served_at_once" in floors:
        raise ValueError("Spares do not raise served_at_once; pass it to repairers_needed.")
    effort = Effort(runs, failures, seed, workers, executor, False, max_events).checked()
    search = _Search(check_fleet(fleet), "spares", floors, horizon, effort)
    lasting = [name for name in floors if name not in (CRASH, SURVIVAL) and floors[name]]
    if lasting and not fleet.repairers:
        raise ValueError(
            f"No number of spares gives {spell(lasting[0], floors[lasting[0]])}: with no repairer "
            "every machine ends up down. Pass repairers=1, or ask for survival= with a horizon=."
        )
    most = min(MAX_SPARES_TRIED, MAX_MACHINES - fleet.working)
    load = workload(fleet)
    start = int(min(load.away, most)) if lasting else 0
    return search.fewest(start, most, ceiling_on_spares(fleet) if lasting else "", load.ample)


def repairers_needed(
    fleet: Model,
    *,
    horizon: float | None = None,
    runs: int = RUNS,
    failures: int = FAILURES,
    seed: SeedLike = None,
    workers: int | None = None,
    executor: Executor | None = None,
    max_events: int = DEFAULT_EVENTS_PER_ANSWER,
    **floors: float,
) -> int:
    """The fewest repairers, for a site in one shared crew, that meet the `floors`.

    The arguments are those of `spares_needed`, and served_at_once can be a floor too.
    """
    effort = Effort(runs, failures, seed, workers, executor, False, max_events).checked()
    search = _Search(check_model(fleet), "repairers", floors, horizon, effort)
    most = min(fleet.machines, MAX_MACHINES)
    busy = sum(workload(member).busy for member in members(fleet).values())
    return search.fewest(math.ceil(min(busy, most)), most)


class _Search:
    def __init__(
        self, model: Model, what: str, floors: Mapping[str, float], horizon: Any, effort: Effort
    ) -> None:
        if not floors or not floors.keys() <= set(MORE_IS_BETTER):
            unknown = "".join([f"{x}= is unknown" for x in floors if x not in MORE_IS_BETTER][:1])
            raise TypeError(
                f"{unknown or 'No floor is given'}; pass one such as system_availability=0.99, "
                f"on any of {', '.join(MORE_IS_BETTER)}."
            )
        self.model, self.what, self.effort = model, what, effort
        self.floors = check_floors(floors, spelling="{}")
        if horizon is not None and SURVIVAL not in floors:
            raise ValueError(f"horizon={horizon!r} applies only to survival; pass survival=0.95.")
        for name, floor in self.floors.items():
            if floor == 1 and name not in (CRASH, "served_at_once"):
                raise ValueError(
                    f"No number of {what} makes {name}=1 certain; pass less, such as 0.999."
                )
        self.question = ask(list(floors), horizon)._replace(floors=self.floors)
        self.rows: dict[int, Answers] = {}

    def fewest(self, start: int, most: int, ceiling: str = "", ample: float = math.inf) -> int:
        """`ceiling` says why the measures might level off, which they would do past `ample`."""
        low, high, step = -1, start, 1
        while self._falls_short(high):
            if high == most or (ceiling and step > ample and self._levels_off(low, high)):
                raise self._no_number(high, ceiling)
            low, high, step = high, min(high + step, most), 2 * step
        high -= bisect_left(range(high - 1, low, -1), True, key=self._falls_short)
        if self._verdict(high).missed:
            raise SimulationTooLong(
                f"Fewer than {high:,} {self.what} will not do, and {high:,} cannot be judged "
                f"({self.rows[high].note}); raise max_events=, or lower runs= or failures=."
            )
        if unsure := [x for x in self.rows if x <= high and not self._verdict(x).settled]:
            warn(
                f"Simulation cannot tell whether {min(unsure):,} or {max(unsure) + 1:,} "
                f"{self.what} are needed, as the floor lies within its 95% interval. {high:,} is "
                "the best guess; take the larger to be safe, or raise failures= or runs=."
            )
        for caveat in caveats(self.rows[high].fleet):
            warn(caveat)
        return high

    def _falls_short(self, count: int) -> bool:
        """Whether it is seen to miss a floor. One that cannot be judged may well be too good."""
        model, effort = varied(self.model, **{self.what: count}), self.effort
        row = self.rows[count] = answer(model, self.question, effort.branch(count, 0))
        if not self._verdict(count).settled and not row.reasons:
            runs, failures = min(SECOND_LOOK * effort.runs, MAX_RUNS), SECOND_LOOK * effort.failures
            row = answer(
                model, self.question, effort.branch(count, 1, runs=runs, failures=failures)
            )
            if not row.reasons:
                self.rows[count] = row
        return bool(self._missed(count))

    def _verdict(self, count: int) -> Verdict:
        return judge(self.rows[count], self.floors)

    def _missed(self, count: int) -> list[str]:
        missed, unsettled = self._verdict(count)
        return [x for x in missed if x not in unsettled or x in self.rows[count].values]

    def _levels_off(self, low: int, high: int) -> bool:
        """Whether doubling gained so little that the doublings still to come cannot be enough."""
        row = self.rows[high]
        for name in set(self._missed(high)) - {CRASH, SURVIVAL}:
            gain = row.minus(self.rows[low], name)
            if could_be_zero(gain) or 30 * gain < row.shortfalls[name] - (1 - self.floors[name]):
                return True
        return False

    def _no_number(self, count: int, ceiling: str) -> ValueError:
        row, name = self.rows[count], self._missed(count)[-1]
        value = reached(row, name) if name in row.values else "0"
        if self.what == "repairers":
            why, fix = "even a repairer for every machine is not enough", "Add spares"
        else:
            why = ceiling or f"the search ends at {count:,}"
            fix = "Add repairers or speed up repairs"
            if "swap" in why:
                fix = f"{fix}, shorten the swap" if "crew" in why else "Shorten the swap"
        return ValueError(
            f"No number of {self.what} gives {spell(name, self.floors[name])}, as {why}. "
            f"With {count:,} it is {value}. {fix}, or lower the floor."
        )
