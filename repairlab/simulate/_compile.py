"""How the event loops are compiled: on first use, without the GIL, and cached on disk."""

from collections.abc import Callable
from typing import Any

import numba

# The loops allocate nothing, so they can do without reference counting, which is slow.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A step of a compiled loop. Keep it in that loop's file: the cache watches only that one."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
