"""Seeds, and the independent random streams that grow from one. There is no global state."""

import numbers

import numpy as np

from .checks import shown

Seed = int | np.random.SeedSequence
SeedLike = Seed | np.integer | np.random.Generator | None


def resolve_seed(seed: SeedLike) -> Seed:
    """The value that a result records: passing it as `seed=` repeats the result."""
    if seed is None or isinstance(seed, np.random.Generator):
        # 63 bits, so that the seed survives a table or a spreadsheet's text cell.
        return int(np.random.default_rng(seed).integers(2**63))
    if isinstance(seed, np.random.SeedSequence):
        return seed
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
        raise TypeError(f"seed={shown(seed)} is no seed; pass an int, SeedSequence or Generator.")
    if int(seed) < 0:
        raise ValueError(f"seed={shown(seed)} cannot be negative; pass 0 or more.")
    return int(seed)


def child_seed(seed: Seed, *path: int) -> np.random.SeedSequence:
    """An independent seed for each path. Unlike `spawn`, this leaves the parent unchanged."""
    if isinstance(seed, int):
        return np.random.SeedSequence(seed, spawn_key=path)
    return np.random.SeedSequence(
        seed.entropy, spawn_key=(*seed.spawn_key, *path), pool_size=seed.pool_size
    )


def stream(seed: Seed, *path: int) -> np.random.Generator:
    """A generator on SFC64, the fastest of NumPy's; its counter keeps streams from overlapping."""
    return np.random.Generator(np.random.SFC64(child_seed(seed, *path)))
