"""The fewest spares, or repairers, that meet some floors: by doubling, and then by halving.

The search takes it that one more never makes a measure worse.
"""

import math
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from .._support.limits import DEFAULT_EVENTS_PER_ANSWER, MAX_MACHINES, MAX_RUNS
from .._support.seeds import SeedLike
from ..caveats import caveats
from ..errors import RepairlabWarning, SimulationTooLong
from ..fleet import Fleet, check_fleet
from ..site import Model, Site, check_model, members
from .answers import CRASH, MORE_IS_BETTER, SURVIVAL, Answers, ask, could_be_zero
from .effort import FAILURES, RUNS, Effort
from .floors import Verdict, answer_with_floor, check_floors, judge, reached, spell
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
    effort = Effort(runs, failures, seed, workers, executor, False, max_events)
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
    effort = Effort(runs, failures, seed, workers, executor, False, max_events)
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
            if floor == 1 and name != CRASH and name != "served_at_once":
                raise ValueError(
                    f"No number of {what} makes {name}=1 certain; pass less, such as 0.999."
                )
        self.question = ask(list(floors), horizon)
        self.rows: dict[int, Answers] = {}

    def fewest(self, start: int, most: int, ceiling: str = "", ample: float = math.inf) -> int:
        """`ceiling` says why the measures might level off, which they would do past `ample`."""
        low, high, step = -1, start, 1
        while self._falls_short(high):
            if high == most or (ceiling and step > ample and self._levels_off(low, high)):
                raise self._no_number(high, ceiling)
            low, high, step = high, min(high + step, most), 2 * step
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._falls_short(middle) else (low, middle)
        if not self._verdict(high).met:
            raise SimulationTooLong(
                f"Fewer than {high:,} {self.what} will not do, and {high:,} cannot be judged "
                f"({self.rows[high].note}); raise max_events=, or lower runs= or failures=."
            )
        for doubt in (*self._doubts(high), *caveats(self.rows[high].fleet)):
            warnings.warn(doubt, RepairlabWarning, stacklevel=3)
        return high

    def _falls_short(self, count: int) -> bool:
        """Whether it is seen to miss a floor. One that cannot be judged may well be too good."""
        model, effort = varied(self.model, **{self.what: count}), self.effort
        closer = replace(
            effort,
            runs=min(SECOND_LOOK * effort.runs, MAX_RUNS),
            failures=SECOND_LOOK * effort.failures,
        )
        for look, each in enumerate((effort, closer)):
            row = answer_with_floor(
                model,
                self.question,
                each.branch(count, look),
                crash_floor=self.floors.get(CRASH, 0),
            )
            if not look or row.values.keys() >= self.rows[count].values.keys():
                self.rows[count] = row
            if self._verdict(count).settled or row.reasons:
                break
        return bool(self._missed(count))

    def _missed(self, count: int) -> list[str]:
        row = self.rows[count]
        verdicts = {name: judge(row, name, floor) for name, floor in self.floors.items()}
        return [x for x, (met, sure) in verdicts.items() if not met and (sure or x in row.values)]

    def _verdict(self, count: int) -> Verdict:
        verdicts = [judge(self.rows[count], name, floor) for name, floor in self.floors.items()]
        sure = Verdict(False) in verdicts or all(verdict.settled for verdict in verdicts)
        return Verdict(all(verdict.met for verdict in verdicts), sure)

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

    def _doubts(self, count: int) -> list[str]:
        """About the counts that simulation neither confirms nor rules out."""
        if not (unsure := [x for x in self.rows if x <= count and not self._verdict(x).settled]):
            return []
        return [
            f"Simulation cannot tell whether {min(unsure):,} or {max(unsure) + 1:,} {self.what} "
            f"are needed, as the floor lies within its 95% interval. {count:,} is the best guess; "
            "take the larger to be safe, or raise failures= or runs=."
        ]
