"""A model with its start, and the choice of the loop that plays it."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from .._support.checks import Floats
from .._support.seeds import Seed
from ..fleet import Fleet, all_distributions, failure_modes, rules_in_force
from ..site import Model, Start, check_model, check_start, members
from .batches import Batch
from .events import Ints
from .workshop.simulation import WorkshopSimulation
from .world import PlainSimulation, block_size


class Simulation(Protocol):
    """A model's state and its random stream, as plain data that a loop plays on.

    Each call plays for a millisecond or so, and may end before it gets anywhere: call it again.
    Times are in ticks, of which a unit has `per_unit`, except in a Batch and in results of runs.
    """

    per_unit: float

    @property
    def events(self) -> int:
        """Failures and finished repairs so far, with the shocks that struck nobody."""

    @property
    def failures(self) -> int: ...

    @property
    def now(self) -> float: ...

    @property
    def occupancy(self) -> Floats:
        """The time with each number down after the warm-up: in all, then in each of several
        fleets."""

    def in_ticks(self, times: Any) -> Any: ...

    def advance(self, until: float, last_failure: int) -> int:
        """Play one history on, up to a time or a failure. Returns why it stopped."""

    def close_batch(self) -> None:
        """End a batch, of which the first is the warm-up. This may set `now` back."""

    def batches(self) -> Batch: ...

    def record(self, until: float, most: int) -> tuple[int, Floats]:
        """As `advance`, with a ROW for each of at `most` so many events."""

    def pending(self) -> tuple[Floats, Floats]:
        """The times of the coming failures, and of the ends of the repairs in hand; some inf."""

    def crash_times(self, most: int, marks: Floats) -> tuple[Floats, Ints]:
        """Of at `most` so many more runs, the crash (inf if past the last mark) and the events."""

    def shares_at(self, most: int, marks: Floats) -> tuple[Floats, Ints]:
        """Likewise the SHARES, by share, run and mark."""


class Scenario:
    """`plain` is the only fleet, if the plain loop can play it."""

    def __init__(self, model: Model, starts: list[Start]) -> None:
        self.model, self.starts, self.fleets = model, starts, list(members(model).values())
        textbook = len(self.fleets) == 1 and not rules_in_force(self.fleets[0])
        self.plain: Fleet | None = self.fleets[0] if textbook and not starts[0].ages else None

    @classmethod
    def checked(cls, model: Any, down: Any, ages: Any, *, until_crash: bool) -> "Scenario":
        return cls(model, check_start(check_model(model), down, ages, until_crash=until_crash))

    def simulation(self, seed: Seed, *, scattered: bool = False) -> Simulation:
        """With `scattered`, each machine begins at a random point of its first life."""
        if self.plain:
            return PlainSimulation(self.plain, self.starts[0].down, seed, scattered)
        return WorkshopSimulation(self.model, self.starts, seed, scattered)

    @property
    def bytes(self) -> int:
        """An upper bound on the memory of one simulation, with the sums that are made from it."""
        if self.plain:
            return 250 * self.plain.machines + 2**21
        clocks = sum(fleet.machines * len(failure_modes(fleet)) for fleet in self.fleets)
        streams = sum(len(all_distributions(fleet)) for fleet in self.fleets)
        pool = min(2**20 * streams, 2**26) + 2**14 * streams
        return 300 * self.model.machines + 16 * clocks + pool

    @property
    def block_events(self) -> int:
        """So many events are worth setting a simulation up for."""
        return 16 * min(map(block_size, self.fleets)) * (1 + len(self.fleets) // 8)


def as_given(down: Any, ages: Any) -> dict[str, Any]:
    """A checked start as a result records it, in copies that the caller's changes cannot reach."""
    if isinstance(ages, Mapping):
        ages = {name: as_given(0, values)["ages"] for name, values in ages.items()}
    elif ages is not None:
        ages = tuple(np.asarray(ages, float).tolist())
    return {"down": dict(down) if isinstance(down, Mapping) else int(down), "ages": ages}
