"""The long-run measures, from the shares of time and the flows that a method has found."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats
from ..errors import NoExactSolution
from ..fleet import Fleet, shelf_rate
from ..measures import SHARES, measures_by_state
from ..results import LongRun
from ..site import Model, Site, crew_size, members
from .answers import advising, possible

# By mode or other cause (on a site, by fleet and cause): its throughput, and its mean number down.
Causes = dict[Any, tuple[float, float]]


class Share(NamedTuple):
    """A share and the rest, each summed from its own terms so that the smaller keeps its digits."""

    part: float
    rest: float

    @classmethod
    def of(cls, chances: Floats, values: Any, whole: int = 1) -> "Share":
        return cls(float(chances @ values) / whole, float(chances @ (whole - values)) / whole)

    @property
    def value(self) -> float:
        return 1 - self.rest if self.part > 0.5 else self.part


class Flows(NamedTuple):
    """Shares of time, then events per unit of time."""

    filled: Share  # of the positions
    whole: Share  # with every position filled
    stocked: Share  # without a shortage
    shortages: float
    replacements: Share | None  # failures in a position that find a spare, and that do not
    at_once: float  # failures whose repair begins at once


class More(Mapping[str, Any]):
    """`LongRun._more`, worked out when first read, so that the usual measures cost no more."""

    causes: Callable[[], Causes]  # set by the method, or else by by_mode.py

    def __init__(self, flows: Flows | Callable[[], Flows], throughput: float, down: float) -> None:
        self._flows, self._throughput, self._mean_down = flows, throughput, down
        self.fleets: dict[str, LongRun] = {}

    @cached_property
    def flows(self) -> Flows:
        return self._flows() if callable(self._flows) else self._flows

    @cached_property
    def _items(self) -> dict[str, Any]:
        flows = self.flows
        rests = {"availability": flows.filled.rest, "system_availability": flows.whole.rest}
        with advising("Call simulate.long_run."), np.errstate(all="ignore"):
            shares = {"served_at_once": np.divide(flows.at_once, self._throughput)}
            if flows.replacements:
                found = Share(*np.divide(flows.replacements, sum(flows.replacements)))
                shares["fill_rate"], rests["fill_rate"] = found.value, found.rest
            short, begun = flows.stocked.rest, flows.shortages
            others = {"shortage_rate": begun, "mean_shortage": short and np.divide(short, begun)}
            items: dict[str, Any] = {x: float(possible(x, shares[x], 1)) for x in shares}
            items |= {name: float(possible(name, value)) for name, value in others.items()}
            items["shortfalls"] = {x: float(possible(x, rests[x], 1)) for x in rests}
        return items

    @cached_property
    def _by_mode(self) -> pd.DataFrame:
        with advising("For by_mode call simulate.long_run."):
            causes = self.causes()
            values = possible("by_mode", np.array(list(causes.values())))
        index = pd.Index(list(causes)).set_names(["fleet", "mode"] if self.fleets else "mode")
        return pd.DataFrame(values, index, ["throughput", "mean_down"])

    def __getitem__(self, name: str) -> Any:
        if name == "fleets":
            return self.fleets
        if name == "mean_shortage" and self._mean_down and self.flows.stocked.rest < 1e-300:
            raise NoExactSolution(
                "A shortage has a chance below 1e-300, too small for floats to give its mean "
                "length: in practice there is none. Pass fewer spares to see mean_shortage."
            )
        return self._by_mode if name == "by_mode" else self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self._items, "by_mode", "fleets"])

    def __len__(self) -> int:
        return len(self._items) + 2

    def __bool__(self) -> bool:
        return True


def more_of(run: LongRun) -> More:
    assert isinstance(run._more, More)
    return run._more


def long_run_from(
    fleet: Fleet, method: str, time_down: Floats, rising: Floats, mean_repair: float
) -> LongRun:
    """A textbook fleet's measures, from weights in proportion to the time with 0, 1, … machines
    down, and the mean rate of failures there. Little's law gives the throughput."""
    probabilities = time_down / time_down.sum()
    probabilities.flags.writeable = False
    by_state = measures_by_state(fleet)
    means: dict[str, Any] = {name: float(probabilities.dot(x)) for name, x in by_state.items()}
    for name in SHARES:
        if means[name] > 0.5:  # from the shortfall, so that rounding neither adds one nor passes 1
            means[name] = 1 - float(probabilities.dot(1.0 - by_state[name]))
    throughput = means["utilization"] * fleet.repairers / mean_repair
    wait = means["mean_waiting"] and means["mean_waiting"] / throughput
    return LongRun(
        fleet=fleet,
        method=method,
        probabilities=probabilities,
        throughput=throughput,
        mean_wait=wait,
        mean_downtime=wait + mean_repair,
        _more=More(
            partial(flows_by_level, fleet, probabilities, rising), throughput, means["mean_down"]
        ),
        **means,
    )


def flows_by_level(fleet: Fleet, chances: Floats, rising: Floats) -> Flows:
    """Where machines fail one at a time, at these mean rates for each number down."""
    spares, failures, down = fleet.spares, chances * rising, np.arange(chances.size)
    empty = (down - spares).clip(0)
    stocked, shelf = Share.of(chances, empty == 0), shelf_rate(fleet)
    on_shelf = (shelf or 0) * (spares - down[:spares]) * chances[:spares]
    replaced = float((failures[:spares] - on_shelf).clip(0).sum())
    return Flows(
        filled=Share.of(chances, fleet.working - empty, fleet.working),
        whole=stocked,
        stocked=stocked,
        shortages=failures[spares],
        replacements=None if shelf is None else Share(replaced, failures[spares:].sum()),
        at_once=failures[: fleet.repairers].sum(),
    )


def assembled(
    model: Model,
    method: str,
    chances: Floats,
    flows: Flows,
    *,
    throughput: float,
    busy: float,
    waiting: float,
) -> LongRun:
    """Any long run. `busy` is the mean number of repairers at work, while on duty."""
    chances.flags.writeable = False
    mean_down, throughput = float(chances @ np.arange(chances.size)), float(throughput)
    return LongRun(
        fleet=model,
        method=method,
        probabilities=chances,
        availability=float(flows.filled.value),
        system_availability=float(flows.whole.value),
        utilization=float(possible("utilization", busy / crew_size(model), 1)),
        mean_down=mean_down,
        mean_waiting=float(waiting),
        throughput=throughput,
        mean_wait=float(waiting) / (throughput or math.nan),
        mean_downtime=mean_down / (throughput or math.nan),
        _more=More(flows, throughput, mean_down),
    )


def site_run(
    site: Site,
    method: str,
    runs: list[LongRun],
    chances: Floats,
    *,
    whole: Share,
    stocked: Share,
    shortages: float,
) -> LongRun:
    """A site's long run, from its fleets' and from what depends on all of them at once."""
    fleets, parts = members(site), [more_of(run).flows for run in runs]
    positions = np.array([fleet.working for fleet in fleets.values()])
    known = [part.replacements for part in parts if part.replacements]
    flows = Flows(
        filled=Share(*(positions / positions.sum()) @ np.array([part.filled for part in parts])),
        whole=whole,
        stocked=stocked,
        shortages=shortages,
        replacements=Share(*np.sum(known, axis=0)) if len(known) == len(parts) else None,
        at_once=sum(part.at_once for part in parts),
    )
    crews = [x.repairers * (x.shifts.share if x.shifts else 1) for x in fleets.values()]
    working = sum(run.utilization * crew for run, crew in zip(runs, crews, strict=True))
    on_duty = sum(crews) if site.repairers is None else crews[0]
    result = assembled(
        site,
        method,
        chances,
        flows,
        throughput=sum(run.throughput for run in runs),
        busy=crew_size(site) * working / on_duty,
        waiting=sum(run.mean_waiting for run in runs),
    )
    more = more_of(result)
    more.fleets = dict(zip(fleets, runs, strict=True))
    more.causes = partial(_of_each_fleet, more.fleets)
    return result


def _of_each_fleet(runs: dict[str, LongRun]) -> Causes:
    return {
        (name, cause): values
        for name, run in runs.items()
        for cause, values in more_of(run).causes().items()
    }
