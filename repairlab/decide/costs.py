"""Prices, and what a fleet costs at them for each unit of time:

    spare × spares + repairer × repairers + downtime × empty positions + repair × repairs

with the last two as long-run means.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support import checks as check
from ..estimate import TOO_LITTLE, Estimate, bounded, from_batches
from ..fleet import causes, failure_modes
from ..results import SimulatedLongRun
from ..rules import Named, spelled
from ..site import Model, crew_size, members
from .answers import Answers, linear


@dataclass(frozen=True, kw_only=True, repr=False)
class Costs:
    """Prices per unit of time: of a spare owned, a repairer employed, and a working position
    left empty. `repair` is paid for each repair: one price, or a dict of prices by mode."""

    spare: float = 0
    repairer: float = 0
    downtime: float = 0
    repair: float | Mapping[str, float] = 0

    def __post_init__(self) -> None:
        for name in ("spare", "repairer", "downtime"):
            check.non_negative(name, getattr(self, name))
        if not isinstance(self.repair, Mapping):
            check.non_negative("repair", self.repair)
            return
        prices = {x: check.non_negative(f"repair[{x!r}]", y) for x, y in self.repair.items()}
        vars(self)["repair"] = Named("repair", prices, float, "50") if prices else 0

    def __repr__(self) -> str:
        return spelled("Costs", vars(self) | {"repair": self.repair or None})


def check_costs(costs: Any, model: Model) -> Costs:
    if not isinstance(costs, Costs):
        raise TypeError(
            f"costs={check.shown(costs)} is not a Costs; "
            "pass Costs(spare=..., repairer=..., downtime=...)."
        )
    if isinstance(costs.repair, Mapping):
        known = [name for name in members(model) if name]
        for fleet in members(model).values():
            known += [*failure_modes(fleet), *causes(fleet).values()]
        if unknown := [name for name in costs.repair if name not in known]:
            raise ValueError(
                f"costs has a repair price for {unknown[0]!r}, which is no mode of this fleet; "
                f"pass prices for any of {check.shown(list(dict.fromkeys(known)))}, or one for all."
            )
    return costs


class Bill(NamedTuple):
    """A `total`, NaN if it cannot be had, and its `parts` by the names in Costs."""

    total: float
    parts: dict[str, float]


def bill(row: Answers, costs: Costs) -> Bill:
    model, result = row.fleet, row.long_run
    crew, position = crew_size(model), float(costs.downtime * model.working)
    parts = {"spare": float(costs.spare * model.spares), "repairer": float(costs.repairer * crew)}
    owned = sum(parts.values())
    # With no repairer, every position ends up empty, and nothing is repaired.
    empty = row.shortfalls.get("availability", math.nan if crew else 1)
    parts["downtime"] = running = linear(empty, position)
    if not costs.repair:
        return Bill(linear(running, 1, owned), parts)
    if result is None:
        parts["repair"] = math.nan if crew else 0.0
        return Bill(sum(parts.values()), parts)
    if isinstance(costs.repair, Mapping):
        prices = np.array([_price(costs.repair, label) for label in result.by_mode.index])
        parts["repair"] = float(prices @ result.by_mode["throughput"].to_numpy(float))
    else:
        parts["repair"] = linear(result.throughput, costs.repair)
    running += parts["repair"]
    if isinstance(result, SimulatedLongRun):
        # Repairs and downtime rise together, so their errors are added batch by batch.
        if isinstance(costs.repair, Mapping):
            errors = prices @ [result._errors[f"throughput: {x}"] for x in result.failures_by_mode]
        else:
            errors = costs.repair * result._errors["throughput"]
        note = TOO_LITTLE if getattr(result.throughput, "note", "") else ""
        parts["repair"] = bounded(from_batches(parts["repair"], errors, note))
        if isinstance(downtime := parts["downtime"], Estimate):
            errors, note = errors - position * result._errors["availability"], note or downtime.note
            if downtime.note:  # the batches may have seen no downtime, which is not to say none
                errors = np.append(errors, downtime.stderr)
        running = bounded(from_batches(running, np.nan_to_num(errors, nan=math.inf), note))
    return Bill(linear(running, 1, owned), parts)


def _price(prices: Mapping[str, float], label: Any) -> float:
    """Of a row of by_mode. On a site, a mode with no price of its own takes its fleet's."""
    fleet, mode = label if isinstance(label, tuple) else (label, label)
    return prices.get(mode, prices.get(fleet, 0.0))
