"""A faster loop to the crash, for fleets in which every duration is exponential.

The number down is then the whole state. With k down, the next event is a failure with chance
λₖ / (λₖ + μₖ), after a wait that is exponential with rate λₖ + μₖ whichever event it is. The loop
plays every event but only counts the waits at each rate; m waits at one rate add up to a gamma
variate of shape m, which is drawn when the run is over. Nothing is approximated.
"""

import numpy as np

from .._support.checks import Floats, Ints
from .._support.seeds import Seed, child_seed, stream
from ..fleet import Fleet, pooled_mode, shelf_rate
from .compile import compiled
from .runs import Chunk
from .variates import Bits, sfc64, sfc64_state

_EVENTS_PER_CALL, _MOST_COUNTS = 2**19, 2**20


@compiled
def _play_runs(
    saved: Bits, odds: Ints, waits: Ints, first: int, down: int, counts: Floats, events: Ints
) -> tuple[int, int]:
    """Returns how many runs finished, and how many machines are down in the one under way.

    `odds` is the chance of a failure by number down, in units of 2⁻⁶². The last of `waits` also
    serves every greater number down. Each finished run leaves its waits in a row of `counts`.
    """
    state = saved[0], saved[1], saved[2], saved[3]
    budget, last, run = _EVENTS_PER_CALL, waits.size - 1, 0
    while run < events.size:
        while down < odds.size and budget:
            bits, state = sfc64(state)
            waits[np.uint64(min(down, last))] += 1
            # Up or down by the sign of a difference: a branch here could never be predicted.
            down -= (np.int64(bits >> np.uint64(2)) - odds[np.uint64(down)]) >> 63 | 1
            budget -= 1
        if down < odds.size:
            break
        events[run] = 0
        for k in range(waits.size):
            counts[run, k] = waits[k]
            events[run] += waits[k]
            waits[k] = 0
        down, run = first, run + 1
    saved[0], saved[1], saved[2], saved[3] = state
    return run, down


@compiled
def _add_up(gammas: Floats, mean_waits: Floats, times: Floats) -> None:
    """In a fixed order: with `@`, the last bits of a seeded run would be up to BLAS."""
    for run in range(times.size):
        for k in range(mean_waits.size):
            times[run] += gammas[run, k] * mean_waits[k]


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
        odds = (failing / total * 2.0**62).astype(np.int64)
        self._mean_waits = 1 / (total if on_shelf else total[: fleet.repairers + 1])
        self._waits, self._down = np.zeros(self._mean_waits.size, np.int64), down
        self._setting = sfc64_state(child_seed(seed, 0)), odds, self._waits, down
        self._rng = stream(seed, 1)

    def play(self, most: int) -> Chunk:
        events = np.empty(min(most, 2**14, 1 + _MOST_COUNTS // self._waits.size), np.int64)
        counts = np.empty((events.size, self._waits.size))
        finished, self._down = _play_runs(*self._setting, self._down, counts, events)
        times = np.zeros(finished)
        _add_up(self._rng.standard_gamma(counts[:finished]), self._mean_waits, times)
        return Chunk(times, events[:finished].copy(), int(self._waits.sum()))
