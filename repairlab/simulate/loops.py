"""What the plain loop and the general one both offer, and the choice between them."""

from typing import Protocol

from .._support.checks import Floats, Ints
from .._support.seeds import Seed
from .batches import Record
from .scenario import Scenario
from .workshop.simulation import WorkshopSimulation
from .world import PlainSimulation


class Simulation(Protocol):
    """A model's state and its random stream, as plain data that a loop plays on.

    Each call plays for a millisecond or so, and may end before it gets anywhere: call it again.
    Times are in the scenario's ticks, except in a Record.
    """

    @property
    def events(self) -> int:
        """Failures and finished repairs so far, with the shocks that struck nobody."""

    @property
    def failures(self) -> int: ...

    @property
    def now(self) -> float: ...

    def advance(self, until: float, last_failure: int) -> int:
        """Play one history on, up to a time or a failure. Returns why it stopped."""

    def close_batch(self) -> None:
        """End a batch, of which the first is the warm-up. This may set `now` back."""

    def batches(self) -> Record: ...

    def write(self, until: float, rows: Floats) -> tuple[int, int]:
        """As `advance`, with a ROW an event while `rows` has room. Also returns how many."""

    def pending(self) -> tuple[Floats, Floats]:
        """The times of the coming failures, and of the ends of the repairs in hand; some inf."""

    def play_runs(
        self, marks: Floats, until_crash: bool, ends: Floats, events: Ints, seen: Floats
    ) -> int:
        """Play runs to the last of the times `marks`, or the crash, and return how many finished.

        `ends` gets each one's crash, or inf. `seen` gets, by run and mark, the positions that are
        empty and the share of the repairers on duty who are at work.
        """


def begin(scenario: Scenario, seed: Seed, *, scattered: bool = False) -> Simulation:
    """With `scattered`, each machine begins at a random point of its first life."""
    return (PlainSimulation if scenario.plain else WorkshopSimulation)(scenario, seed, scattered)
