"""How the event loops are compiled: on first use, without the GIL, and cached on disk.

With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger, and give the same answers.
None takes a NumPy Generator: numba crashes if Ctrl-C comes while it unpacks one.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from .cache import SealedCache

# The loops allocate nothing, so they can do without reference counting, which is slow.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_PLAIN_PYTHON = vars(numba.config)["DISABLE_JIT"]


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    if _PLAIN_PYTHON:  # compiled arithmetic wraps around in silence, and the generator needs that
        return np.errstate(all="ignore")(function)
    options |= _OPTIONS
    loop = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder for a cache can be written
        loop._cache = SealedCache(function, options)
    return loop


def compiled_and_inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A loop that is merged into its callers. Short runs are three to four times as fast so."""
    return compiled(function, forceinline=True)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A step of a compiled loop. It compiles faster for having no way in from Python."""
    unwrapped: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=True, **unwrapped, **_OPTIONS)(function)


def _plain_either(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return chosen if condition else otherwise


def _either(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return chosen(condition, chosen, chosen), emit


# `chosen if condition else otherwise`, for a condition that is a coin toss. Left to itself the
# compiler makes it a branch, and the processor's wrong guesses double the cost of an event.
either: Any = _plain_either if _PLAIN_PYTHON else intrinsic(_either)
