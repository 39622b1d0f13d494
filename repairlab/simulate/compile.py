"""How the event loops are compiled: on first use, without the GIL, and cached on disk."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

# The loops allocate nothing, so they can do without reference counting, which is slow.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A step of a compiled loop. The cache watches only the loop's own file for changes."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def _either(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return chosen(condition, chosen, chosen), emit


# `chosen if condition else otherwise`, for a condition that is a coin toss. Left to itself the
# compiler makes it a branch, and the processor's wrong guesses double the cost of an event.
either: Any = intrinsic(_either)
