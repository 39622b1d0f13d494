"""From the histories' sums to the long run of a fleet, or of a site and each of its fleets."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .._support.language import say
from .._support.seeds import Seed
from ..estimate import Estimate
from ..fleet import Fleet, failure_modes, rules_in_force
from ..measures import MEASURES
from ..results import SimulatedLongRun
from ..site import Model, Site, crew_size, members
from .batches import COLUMNS, Batches, Ratio, estimate, never_seen
from .scenario import Scenario, cause_names
from .settling import Settling

_BY_MODE = ("throughput", "mean_down")
# No pandas Index here: the first text that Arrow stores reserves a gigabyte of address space.
_BY_MODE_COLUMNS = [*_BY_MODE, *(f"{name}_stderr" for name in _BY_MODE)]


def summarize(
    scenario: Scenario,
    settling: Settling,
    records: list[Batches],
    seed: Seed,
    duration: float | None,
) -> SimulatedLongRun:
    whole = scenario.model
    all_sums = np.concatenate([record.sums[1:] for record in records])
    all_causes = np.concatenate([record.by_cause[1:] for record in records])
    by_cause = dict(zip(scenario.causes, all_causes.transpose(1, 2, 0), strict=True))
    warmups = [record.sums[0, 0, 0] for record in records]

    def result(model: Model, part: int, fleets: Mapping[str, Fleet]) -> SimulatedLongRun:
        """Of the whole, or of one of its fleets."""
        sums = dict(zip(COLUMNS, all_sums[:, part].T, strict=True))
        time, failures, repairs = all_sums[:, part, :3].sum(axis=0)
        modes = [mode for fleet in fleets.values() for mode in failure_modes(fleet).values()]
        longest = max(mode.repair.expectation for mode in modes)
        never_waits = all(_never_waits(fleet, scenario) for fleet in fleets.values())
        ratios, counts = _ratios(model, sums, longest, never_waits), {}
        labels = [(name, cause) for name, fleet in fleets.items() for cause in cause_names(fleet)]
        keys = [f"{name}: {cause}" if isinstance(model, Site) else cause for name, cause in labels]
        for key, label in zip(keys, labels, strict=True):
            begun, ended, down = by_cause[label]
            counts[key] = int(begun.sum())
            ratios[f"throughput: {key}"] = Ratio(ended, sums["duration"], 1)
            ratios[f"mean_down: {key}"] = Ratio(down, sums["duration"], longest)

        groups, doubt = settling.judge(model, sums, warmups)
        values, errors = {}, {}
        for name, ratio in ratios.items():
            if ratio.bottom.any():
                values[name], errors[name] = estimate(ratio, groups, doubt, failures)
            else:
                values[name], errors[name] = _unseen(name, failures), np.full(groups, math.inf)
        more: dict[str, Any] = {name: x for name, x in values.items() if name not in MEASURES}
        more["by_mode"] = _by_mode(model, labels, keys, values)
        probabilities = sum(record.occupancy[part] for record in records) / time
        probabilities.flags.writeable = False
        return SimulatedLongRun(
            fleet=model,
            **{name: values[name] for name in MEASURES},  # type: ignore[arg-type]
            probabilities=probabilities,
            failures=int(failures),
            repairs=int(repairs),
            duration=duration or float(time),
            failures_by_mode=counts,
            down_at_start=int(sum(record.down[0, part] for record in records)),
            down_at_end=int(sum(record.down[-1, part] for record in records)),
            histories=len(records),
            warmup_events=sum(record.warmup_events for record in records),
            seed=seed,
            notes=settling.notes,
            _more=more,
            _errors=errors,
        )

    found = result(whole, 0, members(whole))
    if not isinstance(whole, Site):
        return found
    # The fleets' parts follow the whole's, unless the only fleet is the whole.
    parts = {name: part for part, name in enumerate(scenario.names, len(whole.fleets) > 1)}
    each = {name: result(x, parts[name], {name: x}) for name, x in members(whole).items()}
    return replace(found, _more={**(found._more or {}), "fleets": each})


def _never_waits(fleet: Fleet, scenario: Scenario) -> bool:
    served = fleet if scenario.model.repairers is None else scenario
    return fleet.repairers >= served.machines and "shifts" not in rules_in_force(fleet)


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
