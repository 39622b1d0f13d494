"""A model with its start, numbered as the loops number it, and what playing it will take."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..fleet import Fleet, all_distributions, causes, failure_modes, rules_in_force
from ..site import Model, check_model, check_start, members
from .ticks import Ticks, find_ticks


class Scenario:
    """Its `fleets` go from the most urgent down, and machines and `causes` are numbered through
    them all. `plain` is the only fleet, if the plain loop can play it."""

    def __init__(
        self, model: Model, down: Any = 0, ages: Any = None, *, until_crash: bool = False
    ) -> None:
        starts = check_start(check_model(model), down, ages, until_crash=until_crash)
        listed = members(model)
        start_of = dict(zip(listed, starts, strict=True))
        self.model, self.names = model, list(getattr(model, "priority", None) or listed)
        self.working, self.machines = model.working, model.machines
        self.fleets = [listed[name] for name in self.names]
        self.starts = [start_of[name] for name in self.names]
        self.causes = [(name, cause) for name in self.names for cause in cause_names(listed[name])]
        self.durations = [part for fleet in self.fleets for part in all_distributions(fleet)]
        self.block_size = min(part._block_size for part in self.durations)
        textbook = len(self.fleets) == 1 and not rules_in_force(self.fleets[0])
        self.plain = self.fleets[0] if textbook and not starts[0].ages else None

    @cached_property
    def ticks(self) -> Ticks:
        return find_ticks(self.fleets, self.starts)

    @property
    def rewind_after(self) -> float:
        """In ticks. A rewind touches every machine, so a large fleet does it less often."""
        briefest = min(part.expectation for part in self.durations if part.expectation)
        return briefest * 2.0**16 * max(self.machines, 16) * self.ticks.per_unit

    @property
    def bytes(self) -> int:
        """An upper bound on the memory of one simulation, with the sums that are made from it."""
        if self.plain:
            return 250 * self.machines + 2**21
        clocks = sum(fleet.machines * len(failure_modes(fleet)) for fleet in self.fleets)
        streams = len(self.durations)
        pool = min(2**20 * streams, 2**26) + 2**14 * streams
        return 300 * self.machines + 16 * clocks + pool


def cause_names(fleet: Fleet) -> list[str]:
    """Its modes, and then whatever else sends a machine to the workshop."""
    return [*failure_modes(fleet), *causes(fleet).values()]


def as_given(down: Any, ages: Any) -> dict[str, Any]:
    """A checked start as a result records it, in copies that the caller's changes cannot reach."""
    if isinstance(ages, Mapping):
        ages = {name: as_given(0, values)["ages"] for name, values in ages.items()}
    elif ages is not None:
        ages = tuple(np.asarray(ages, float).tolist())
    return {"down": dict(down) if isinstance(down, Mapping) else int(down), "ages": ages}
