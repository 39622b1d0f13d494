"""Prices, and what a fleet costs at them for each unit of time:

    spare × spares + repairer × repairers + downtime × empty positions + repair × repairs

with the last two as long-run means.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import checks as check
from .._support.display import Rows
from .._support.terms import term
from ..estimate import TOO_LITTLE, Estimate, bounded, describe, from_batches
from ..fleet import causes, failure_modes
from ..measures import describe_measure
from ..results import LongRun, SimulatedLongRun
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


def priced(row: Answers, costs: Costs) -> Answers:
    """The same row, with its `cost` and `breakdown` set anew."""
    model, result, crew = row.fleet, row.long_run, crew_size(row.fleet)
    parts = {"spare": float(costs.spare * model.spares), "repairer": float(costs.repairer * crew)}
    owned, position = sum(parts.values()), float(costs.downtime * model.working)
    parts["downtime"] = running = linear(empty_share(row), position)
    if costs.repair and result:
        parts["repair"], running = _with_repairs(result, costs.repair, running, position)
    elif costs.repair:
        parts["repair"] = math.nan if crew else 0.0  # with no repairer, nothing is repaired
        running += parts["repair"]
    row.cost, row.breakdown = linear(running, 1, owned), parts
    return row


def empty_share(row: Answers) -> float:
    """Of the positions, in the long run. With no repairer, all end up empty."""
    return row.shortfalls.get("availability", math.nan if crew_size(row.fleet) else 1)


def _with_repairs(
    result: LongRun, price: float | Mapping[str, float], downtime: float, position: float
) -> tuple[float, float]:
    """The cost of repairs, and its sum with that of `downtime` at this price for all positions."""
    if isinstance(price, Mapping):
        prices = np.array([_price(price, label) for label in result.by_mode.index])
        repairs = float(prices @ result.by_mode["throughput"].to_numpy(float))
    else:
        repairs = price * result.throughput
    if not isinstance(result, SimulatedLongRun):
        return repairs, downtime + repairs
    # Repairs and downtime rise together, so their errors are added batch by batch.
    if isinstance(price, Mapping):
        errors = prices @ [result._errors[f"throughput: {x}"] for x in result.failures_by_mode]
    else:
        errors = price * result._errors["throughput"]
    note = TOO_LITTLE if getattr(result.throughput, "note", "") else ""
    alone = bounded(from_batches(repairs, errors, note))
    if isinstance(downtime, Estimate):
        errors, note = errors - position * result._errors["availability"], note or downtime.note
        if downtime.note:  # the batches may have seen no downtime, which is not to say none
            errors = np.append(errors, downtime.stderr)
    return alone, bounded(
        from_batches(downtime + repairs, np.nan_to_num(errors, nan=math.inf), note)
    )


def _price(prices: Mapping[str, float], label: Any) -> float:
    """Of a row of by_mode. On a site, a mode with no price of its own takes its fleet's."""
    fleet, mode = label if isinstance(label, tuple) else (label, label)
    return prices.get(mode, prices.get(fleet, 0.0))


def cost_columns(rows: Sequence[Answers]) -> dict[str, list[Any]]:
    parts = {f"{name}_cost": [row.breakdown[name] for row in rows] for name in rows[0].breakdown}
    return {"cost": [row.cost for row in rows], **parts}


def cost_rows(cost: float, breakdown: Mapping[str, float], unit: str | None) -> Rows:
    total = describe_measure("throughput", cost, unit)  # a rate, like throughput
    return [
        (term("cost"), total),
        *((term(f"{x}_cost"), describe(y)) for x, y in breakdown.items()),
    ]
