"""The phase-type distribution: the time until a finite Markov chain is absorbed.

With start probabilities α and sub-generator T, P(X > t) = α exp(Tt) 1 and E[Xᵏ] = k! α (−T)⁻ᵏ 1.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks as check
from .._support.checks import Floats
from .base import Distribution, brief_list, normalized


class PhaseType(Distribution):
    """`initial[i]` is the chance of starting in phase i. `generator[i][j]` is the rate from phase
    i to j, and its diagonal holds minus the total rate of leaving each phase."""

    initial: Floats
    generator: Floats
    exit_rates: Floats

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        start, rates = check.durations("initial", initial), check.floats("generator", generator)
        if abs(start.sum() - 1) > 1e-9:
            raise ValueError(f"initial sums to {start.sum():g}; pass probabilities that sum to 1.")
        exits = _exit_rates(rates, start.size)
        start = normalized(start)
        for array in (start, rates, exits):
            array.flags.writeable = False
        remaining = np.linalg.solve(-rates, np.ones(start.size))
        mean = float(start @ remaining)
        square = 2 * float(start @ np.linalg.solve(-rates * mean, remaining / mean))
        self._define(
            {"initial": start, "generator": rates},
            exit_rates=exits,
            mean=mean,
            std=mean * math.sqrt(max(square - 1, 0)),
        )

    def __repr__(self) -> str:
        if self.initial.size > 6:
            return f"PhaseType(<{self.initial.size} phases, mean {self.mean:.6g}>)"
        return f"PhaseType({brief_list(self.initial)}, {brief_list(self.generator)})"

    def _identity(self) -> tuple[Any, ...]:
        return self.initial.tobytes(), self.generator.tobytes()

    @property
    def constant_hazard(self) -> float | None:
        same = (self.exit_rates == self.exit_rates[0]).all()
        return float(self.exit_rates[0]) if same else None

    @cached_property
    def _ladder(self) -> list[tuple[float, Floats]]:
        """Steps of time that halve, each with the chain's transition matrix over it."""
        from scipy.linalg import expm

        size = self.initial.size
        chain = np.zeros((size + 1, size + 1))
        chain[:size] = np.column_stack([self.generator, self.exit_rates])
        # From a time by which survival has underflowed, to one that no phase can notice.
        longest = 2000 * np.linalg.solve(-self.generator, np.ones(size)).max()
        shortest = 2.0**-60 / np.abs(self.generator).max()
        powers = range(math.ceil(math.log2(longest)), math.floor(math.log2(shortest)), -1)
        return [(2.0**power, expm(2.0**power * chain).clip(0, 1)) for power in powers]

    def _evaluate(self, function: str, x: Floats) -> Floats:
        """Walk down the ladder, taking each step that does not pass the time or chance asked."""
        time = np.zeros(x.shape)
        state = np.broadcast_to(np.append(self.initial, 0), (*x.shape, self.initial.size + 1))
        alive = np.append(np.ones(self.initial.size), 0)
        for step, matrix in self._ladder:
            later = state @ matrix
            if function == "ppf":
                taken = np.where(x < 0.5, later[..., -1] < x, later @ alive > 1 - x)
            else:
                taken = later @ alive > x if function == "isf" else time + step <= x
            time, state = time + step * taken, np.where(taken[..., None], later, state)
        if function in ("ppf", "isf"):
            return np.where(x == (function == "ppf"), np.inf, time)
        if function == "pdf":
            return np.where(x < 0, 0.0, state[..., :-1] @ self.exit_rates)
        survival = np.minimum(state @ alive, 1)
        failure = np.where(survival < 0.5, 1 - survival, state[..., -1])
        return failure if function == "cdf" else survival

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        leaving = -np.diag(self.generator)
        if np.linalg.solve(-self.generator, leaving).max() > 100:  # too many jumps to follow
            return self._evaluate("isf", 1 - rng.random(size))
        jumps = np.cumsum(self.generator + np.diag(leaving), axis=1) / leaving[:, None]
        draws, alive = np.zeros(size), np.arange(size)
        phase = rng.choice(leaving.size, size, p=self.initial)
        while alive.size:
            draws[alive] += rng.standard_exponential(alive.size) / leaving[phase]
            phase = (rng.random(alive.size)[:, None] >= jumps[phase]).sum(axis=1)
            alive, phase = alive[phase < leaving.size], phase[phase < leaving.size]
        return draws

    def _scaled(self, factor: float) -> Distribution:
        return PhaseType(self.initial, self.generator / factor)


def _exit_rates(rates: Floats, size: int) -> Floats:
    """The rate of absorption from each phase, once `rates` is seen to be a sub-generator."""
    quoted = f"generator={check.shown(rates.tolist())}"
    if rates.shape != (size, size) or np.isinf(rates).any():
        raise ValueError(f"{quoted} does not match initial; pass {size}×{size} finite rates.")
    leaving = -np.diag(rates)
    moves = rates + np.diag(leaving)
    exits = np.array([-math.fsum(row) for row in rates])
    rounding = 4 * np.finfo(float).eps * np.abs(leaving)
    if (moves < 0).any() or (exits < -rounding).any():
        raise ValueError(
            f"{quoted} is no sub-generator; pass rates of 0 or more off the diagonal, "
            "and rows that sum to 0 or less."
        )
    exits[exits <= rounding] = 0
    ends = exits > 0
    for _ in range(size):
        ends |= moves @ ends > 0
    if not ends.all():
        raise ValueError(
            f"{quoted} never ends from phase {np.argmin(ends)}; let some row that it leads to "
            "sum to less than 0."
        )
    return exits
