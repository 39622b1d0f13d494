"""From the histories' sums to the long run of a fleet, or of a site and each of its fleets."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .._support.language import say
from .._support.seeds import Seed
from ..estimate import Estimate
from ..fleet import Fleet, all_distributions, failure_modes, rules_in_force
from ..measures import MEASURES
from ..results import SimulatedLongRun
from ..site import Model, Site, crew_size, members
from .batches import COLUMNS, Ratio, estimate, lag_one, never_seen
from .history import Record
from .scenario import Scenario
from .settling import TOO_SHORT, Settling
from .world import mode_names

_LEAST_FAILURES = 1_000
_BY_MODE = ("throughput", "mean_down")
# No pandas Index here: the first text that Arrow stores reserves a gigabyte of address space.
_BY_MODE_COLUMNS = [*_BY_MODE, *(f"{name}_stderr" for name in _BY_MODE)]


def summarize(
    scenario: Scenario,
    settling: Settling,
    records: list[Record],
    seed: Seed,
    duration: float | None,
) -> SimulatedLongRun:
    model, summary = scenario.model, _Summary(scenario, settling, records, seed, duration)
    whole = summary.result(model, 0, 0, 0)
    if not isinstance(model, Site):
        return whole
    fleets, several = {}, len(scenario.fleets) > 1
    cause, state = 0, (model.machines + 1) * several
    for part, (name, fleet) in enumerate(members(model).items(), several):
        fleets[name] = summary.result(fleet, part, cause, state)
        cause, state = cause + len(mode_names(fleet)), state + fleet.machines + 1
    return replace(whole, _more={**(whole._more or {}), "fleets": fleets})


class _Summary:
    def __init__(
        self,
        scenario: Scenario,
        settling: Settling,
        records: list[Record],
        seed: Seed,
        duration: float | None,
    ) -> None:
        self._settling, self._records = settling, records
        # The machines that one crew serves, unless each fleet has its own.
        self._sharing = 0 if scenario.model.repairers is None else scenario.model.machines
        self._sums = np.concatenate([record.sums for record in records])
        self._by_cause = np.concatenate([record.by_cause for record in records])
        self._occupancy = sum((record.occupancy for record in records), np.zeros(1))
        self._seed, self._duration = seed, duration

    def result(self, model: Model, part: int, cause: int, state: int) -> SimulatedLongRun:
        """Of the whole or of one fleet, whose causes and states begin at these places."""
        records, fleets = self._records, members(model)
        sums = dict(zip(COLUMNS, self._sums[:, part].T, strict=True))
        time, failures, repairs = self._sums[:, part, :3].sum(axis=0)
        labels = [(name, mode) for name, fleet in fleets.items() for mode in mode_names(fleet)]
        keys = [f"{name}: {mode}" if isinstance(model, Site) else mode for name, mode in labels]
        by_cause = self._by_cause[:, cause : cause + len(keys)]
        longest = max(
            x.repair.expectation for y in fleets.values() for x in failure_modes(y).values()
        )
        ratios = _ratios(model, sums, longest, self._never_waits(model))
        for key, (_, ended, down) in zip(keys, by_cause.transpose(1, 2, 0), strict=True):
            ratios[f"throughput: {key}"] = Ratio(ended, sums["duration"], 1)
            ratios[f"mean_down: {key}"] = Ratio(down, sums["duration"], longest)

        groups, doubt = self._grouping(model, sums)
        values, errors = {}, {}
        for name, ratio in ratios.items():
            if ratio.bottom.any():
                values[name], errors[name] = estimate(ratio, groups, doubt, failures)
            else:
                values[name], errors[name] = _unseen(name, failures), np.full(groups, math.inf)
        more: dict[str, Any] = {name: x for name, x in values.items() if name not in MEASURES}
        more["by_mode"] = _by_mode(model, labels, keys, values)
        probabilities = self._occupancy[state : state + model.machines + 1] / time
        probabilities.flags.writeable = False
        counts = by_cause[:, :, 0].sum(axis=0).astype(int).tolist()
        return SimulatedLongRun(
            fleet=model,
            **{name: values[name] for name in MEASURES},  # type: ignore[arg-type]
            probabilities=probabilities,
            failures=int(failures),
            repairs=int(repairs),
            duration=self._duration or float(time),
            failures_by_mode=dict(zip(keys, counts, strict=True)),
            down_at_start=int(sum(record.down_at_start[part] for record in records)),
            down_at_end=int(sum(record.down_at_end[part] for record in records)),
            histories=len(records),
            warmup_events=sum(record.warmup_events for record in records),
            seed=self._seed,
            notes=self._settling.notes,
            _more=more,
            _errors=errors,
        )

    def _never_waits(self, model: Model) -> bool:
        def ample(fleet: Fleet) -> bool:
            return fleet.repairers >= (
                self._sharing or fleet.machines
            ) and "shifts" not in rules_in_force(fleet)

        return all(map(ample, members(model).values()))

    def _grouping(self, model: Model, sums: dict[str, Floats]) -> tuple[int, str]:
        """Into how many groups the batches are joined, and any doubt about all the intervals."""
        correlation = lag_one(sums["mean_down"], sums["duration"])
        groups = 64 if correlation < 0.1 else 32 if correlation < 0.25 else 16
        warmups = [record.warmup_time for record in self._records]
        groups, doubt = self._settling.judge(groups, sums, warmups)
        remembers = correlation > 0.7 and not self._settling.is_apart(len(warmups))
        parts = [x for fleet in members(model).values() for x in all_distributions(fleet)]
        if sums["failures"].sum() < _LEAST_FAILURES or remembers:
            doubt = TOO_SHORT
        elif any(part.std == math.inf for part in parts):
            doubt = say("unreliable: a distribution has infinite variance")
        return min(groups, sums["duration"].size), doubt


def _ratios(
    model: Model, sums: dict[str, Floats], repair: float, never_waits: bool
) -> dict[str, Ratio]:
    """An episode is taken to be one machine, for one `repair` time."""
    time, repairs, failures = sums["duration"], sums["repairs"], sums["failures"]

    def share(name: str, whole: Floats, among: int) -> Ratio:
        return Ratio(sums[name], whole, repair / among, sums[f"not {name}"])

    met = np.maximum(sums["demands"] - sums["unmet"], 0)
    return {
        "availability": share("availability", time, model.working),
        "system_availability": share("system_availability", time, 1),
        "utilization": share("utilization", sums["duty"], crew_size(model)),
        "mean_down": Ratio(sums["mean_down"], time, repair),
        "mean_waiting": Ratio(sums["mean_waiting"], time, repair, settled=never_waits),
        "mean_downtime": Ratio(sums["mean_down"], repairs, repair),
        "mean_wait": Ratio(sums["mean_waiting"], repairs, repair, settled=never_waits),
        "throughput": Ratio(repairs, time, 1),
        "fill_rate": Ratio(met, sums["demands"], 1, sums["unmet"], settled=not model.spares),
        "served_at_once": Ratio(
            sums["served"], failures, 1, failures - sums["served"], never_waits
        ),
        "shortage_rate": Ratio(sums["shortages"], time, 1),
        "mean_shortage": Ratio(sums["short"], sums["shortages"], repair),
    }


def _unseen(name: str, failures: float) -> Estimate:
    """A measure of something that never happened."""
    if name == "mean_shortage":
        return Estimate(0, note=never_seen(failures), bounds=(0, math.inf))
    missed = dict.fromkeys(("fill_rate", "served_at_once"), say("never saw a failure"))
    missed["utilization"] = say("never saw a shift")
    return Estimate(math.nan, note=missed.get(name, say("never saw a repair end")))


def _by_mode(
    model: Model, labels: list[tuple[str, str]], keys: list[str], values: dict[str, Estimate]
) -> pd.DataFrame:
    found = [[values[f"{name}: {key}"] for name in _BY_MODE] for key in keys]
    rows = np.array([[*row, *(x.stderr for x in row)] for row in found], float)
    index = pd.Index(keys, name="mode")
    if isinstance(model, Site):
        index = pd.MultiIndex.from_tuples(labels, names=["fleet", "mode"])
    return pd.DataFrame(rows, index, _BY_MODE_COLUMNS)
