"""The choice between the plain loop and the general one.

Either kind of `Simulation` is a model's state and its random stream, as plain data that a loop
plays on. Both have the methods that `PlainSimulation` describes. Each call plays for a millisecond
or so, and may end before it gets anywhere: call it again. Times are in the scenario's ticks, except
in `Batches`.
"""

from .._support.seeds import Seed
from .scenario import Scenario
from .workshop.simulation import WorkshopSimulation
from .world import PlainSimulation

Simulation = PlainSimulation | WorkshopSimulation


def begin(scenario: Scenario, seed: Seed, *, scattered: bool = False) -> Simulation:
    """With `scattered`, each machine begins at a random point of its first life."""
    return (PlainSimulation if scenario.plain else WorkshopSimulation)(scenario, seed, scattered)
