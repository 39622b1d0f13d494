"""A faster loop to the crash, for fleets in which every duration is exponential.

The number down is then the whole state. With k down, the next event is a failure with chance
λₖ / (λₖ + μₖ), after a wait that is exponential with rate λₖ + μₖ whichever event it is. The loop
plays every event but only counts the waits at each rate; m waits at one rate add up to a gamma
variate of shape m, which is drawn when the run is over. Nothing is approximated.
"""

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._seeds import Seed, stream
from ..fleet import Fleet, pooled_mode, shelf_rate
from ._compile import compiled, inlined
from .events import Ids, Ints

Bits = NDArray[np.uint64]
_EVENTS_PER_CALL = 2**19


@inlined
def _sfc64(a: int, b: int, c: int, counter: int) -> tuple[int, int, int, int, int]:
    """A step of NumPy's SFC64, to the same bits. Calling NumPy's would double an event's cost."""
    bits = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    a, b = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
    return bits, a, b, rotated + bits, counter + np.uint64(1)


@compiled
def _count_waits(
    generator: Bits, odds: Bits, rate_of: Ids, first: int, at: Ints, waits: Ints, budget: int
) -> int:
    """Play up to `budget` events, a run to each row of `waits`. Returns how many runs finished."""
    a, b, c, counter = generator[0], generator[1], generator[2], generator[3]
    down, run = at[0], 0
    for _ in range(budget):
        bits, a, b, c, counter = _sfc64(a, b, c, counter)
        state = np.uint64(down)
        waits[np.uint64(run), rate_of[state]] += 1
        down += 2 * np.int64(bits >> np.uint64(1) < odds[state]) - 1
        if down == odds.size:
            down, run = first, run + 1
            if run == waits.shape[0]:
                break
    generator[0], generator[1], generator[2], generator[3] = a, b, c, counter
    at[0] = down
    return run


def is_all_exponential(fleet: Fleet) -> bool:
    pooled = pooled_mode(fleet)
    return bool(pooled and pooled[1].constant_hazard) and shelf_rate(fleet) is not None


class CountingPlayer:
    """Plays runs to the crash of an all-exponential fleet."""

    overhead = 4

    def __init__(self, fleet: Fleet, down: int, seed: Seed) -> None:
        pooled, on_shelf = pooled_mode(fleet), shelf_rate(fleet)
        assert pooled and pooled[1].constant_hazard and on_shelf is not None
        states = np.arange(fleet.spares + 1)
        failing = fleet.working * pooled[0] + (fleet.spares - states) * on_shelf
        total = failing + np.minimum(states, fleet.repairers) * pooled[1].constant_hazard
        rates, rate_of = np.unique(total, return_inverse=True)
        self._means, self._rate_of = 1 / rates, rate_of.astype(np.uint32)
        self._odds = (failing / total * 2.0**63).astype(np.uint64)
        self._generator = stream(seed, 0).bit_generator.state["state"]["state"]
        self._rng = stream(seed, 1)
        self._first, self._at = down, np.array([down], np.int64)
        self._under_way = np.zeros(rates.size, np.int64)
        self._finished_events = 0

    @property
    def events(self) -> int:
        return self._finished_events + int(self._under_way.sum())

    def play(self, most: int) -> tuple[Floats, Ints]:
        room = min(most, max(2**15 // self._means.size, 1))
        waits = np.zeros((room + 1, self._means.size), np.int64)
        waits[0] = self._under_way
        finished = _count_waits(
            self._generator,
            self._odds,
            self._rate_of,
            self._first,
            self._at,
            waits[:room],
            _EVENTS_PER_CALL,
        )
        self._under_way, waits = waits[finished].copy(), waits[:finished]
        events = waits.sum(axis=1)
        self._finished_events += int(events.sum())
        return (self._rng.standard_gamma(waits) * self._means).sum(axis=1), events
