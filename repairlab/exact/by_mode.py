"""`by_mode` for the methods that count only the machines down, worked out when first read."""

from functools import partial

import numpy as np

from .._support.checks import Floats
from ..fleet import Fleet, causes, failure_modes, pooled_mode, shelf_life, shelf_rate
from ..results import LongRun
from ..site import Model, members
from . import phase_chain, product_form, renewal, workshop
from .steady import Causes, more_of


def prepare(result: LongRun) -> None:
    """Tell each fleet's long run how to find its causes, unless its method has done so."""
    shared = result.method == product_form.METHOD  # otherwise the fleets are independent
    for number, run in enumerate(result.fleets.values() or [result]):
        if not hasattr(more := more_of(run), "causes"):
            model, place = (result.fleet, number) if shared else (run.fleet, 0)
            found = run.method, run.probabilities, run.throughput, run.mean_wait
            more.causes = partial(_causes, model, place, *found)


def _causes(
    model: Model, number: int, method: str, chances: Floats, failures: float, wait: float
) -> Causes:
    fleet = list(members(model).values())[number]
    # Spares fail when the queue is short, and each ageing mode at its own moments.
    ageing = method == phase_chain.METHOD and len(fleet.modes or ()) > 1 and not pooled_mode(fleet)
    if wait and (ageing or (fleet.spares and shelf_life(fleet))):
        return workshop.causes_of(model, number)
    return _waiting_alike(fleet, chances, failures, wait)


def _waiting_alike(fleet: Fleet, chances: Floats, failures: float, wait: float) -> Causes:
    """By Little's law, where the mean wait is the same whatever the cause."""
    others, strikes = causes(fleet), renewal.strikes(fleet)
    shelved = float(chances[: fleet.spares] @ np.arange(fleet.spares, 0, -1))
    on_shelf = shelved * (shelf_rate(fleet) or 0) if "standby" in others else 0.0
    scale = (failures - on_shelf) / sum(rate for rate, _ in strikes.values())
    rows = {name: (scale * rate, repair) for name, (rate, repair) in strikes.items()}
    if "standby" in others:
        rows[others["standby"]] = on_shelf, on_shelf and renewal.usual_repair(fleet)
    away = wait + (fleet.transit.expectation if fleet.transit else 0)
    names = [*failure_modes(fleet), *others.values()]
    return {name: (rows[name][0], rows[name][0] * (away + rows[name][1])) for name in names}
