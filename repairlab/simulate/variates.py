"""Exponential and normal variates in blocks, two to three times as fast as NumPy draws them.

Drawing would otherwise be half the cost of an event. The generator (SFC64) and the method (the
ziggurat of Marsaglia and Tsang, 2000, which is exact) are NumPy's own; here they share one loop
that keeps the generator in registers and picks the sign without a branch.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .._support.seeds import Seed, child_seed
from .compile import compiled, inlined

Bits = NDArray[np.uint64]
State = tuple[Any, Any, Any, Any]


def sfc64_state(seed: Seed) -> Bits:
    return np.random.SFC64(seed).state["state"]["state"]


@inlined
def sfc64(state: State) -> tuple[Any, State]:
    """64 random bits and the next state, exactly as numpy.random.SFC64 gives them."""
    a, b, c, counter = state
    bits = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    mixed = b ^ (b >> np.uint64(11))
    return bits, (mixed, c + (c << np.uint64(3)), rotated + bits, counter + np.uint64(1))


@inlined
def _fraction(bits: Any) -> float:
    """The top 53 bits, as a number in (0, 1]."""
    return (np.int64(bits >> np.uint64(11)) + 1) * 2.0**-53


def _ziggurat(
    base: float, tail: float, density: Callable[[float], float], inverse: Callable[[float], float]
) -> Floats:
    """The right edges of 256 layers of equal area that cover the density, and its heights there.
    The lowest layer stands for the rectangle up to `base` and the `tail` beyond it."""
    area = base * density(base) + tail
    edges = [area / density(base), base]
    while len(edges) < 256:
        edges.append(inverse(density(edges[-1]) + area / edges[-1]))
    return np.array([[*edges, 0.0], [*map(density, edges), 1.0]])


# These bases make the top layer close at height 1 (Marsaglia and Tsang).
_EXPONENTIAL_BASE, _NORMAL_BASE = 7.69711747013104972, 3.6541528853610088
_EXPONENTIAL = _ziggurat(
    _EXPONENTIAL_BASE, math.exp(-_EXPONENTIAL_BASE), lambda x: math.exp(-x), lambda y: -math.log(y)
)
_NORMAL = _ziggurat(
    _NORMAL_BASE,
    math.sqrt(math.pi / 2) * math.erfc(_NORMAL_BASE / math.sqrt(2)),
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
)


@compiled
def _fill(out: Floats, saved: Bits, layers: Floats, normal: bool) -> None:
    state = saved[0], saved[1], saved[2], saved[3]
    edges, heights = layers[0], layers[1]
    for i in range(out.size):
        while True:
            bits, state = sfc64(state)
            layer = np.int64(bits & np.uint64(255))
            x = _fraction(bits) * edges[layer]
            if x < edges[layer + 1]:  # under the curve for certain: 98 times in 100
                break
            more, state = sfc64(state)
            if layer:
                height = heights[layer] + _fraction(more) * (heights[layer + 1] - heights[layer])
                if height < math.exp(-x * x / 2 if normal else -x):
                    break
                continue
            beyond = -math.log(_fraction(more))
            while normal:
                beyond /= edges[1]
                more, state = sfc64(state)
                if -2 * math.log(_fraction(more)) > beyond * beyond:
                    break
                more, state = sfc64(state)
                beyond = -math.log(_fraction(more))
            x = edges[1] + beyond
            break
        out[i] = x * (1 - np.int64(bits >> np.uint64(7) & np.uint64(2))) if normal else x
    saved[0], saved[1], saved[2], saved[3] = state


class Variates(np.random.Generator):
    """A NumPy Generator whose two busiest methods run on a second stream, in the loop above."""

    def __init__(self, bit_generator: np.random.BitGenerator, second: Bits) -> None:
        super().__init__(bit_generator)
        self._second = second

    @classmethod
    def seeded(cls, seed: Seed) -> "Variates":
        return cls(np.random.SFC64(child_seed(seed, 0)), sfc64_state(child_seed(seed, 1)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Variates, (self.bit_generator, self._second)

    def standard_exponential(self, size: Any = None) -> Any:  # type: ignore[override]
        return self._block(size, _EXPONENTIAL, False)

    def standard_normal(self, size: Any = None) -> Any:  # type: ignore[override]
        return self._block(size, _NORMAL, True)

    def _block(self, size: Any, layers: Floats, normal: bool) -> Any:
        out = np.empty(() if size is None else size)
        _fill(out.reshape(-1), self._second, layers, normal)
        return float(out) if size is None else out
