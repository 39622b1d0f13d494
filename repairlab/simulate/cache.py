"""Compiled loops on disk. A file that is stale, damaged or unwritable costs only a recompile.

Numba's own store watches just the file that defines a loop, and trusts whatever it reads. Here
each loop has a file for each signature, sealed with a hash of its contents and of all the code
and constants that were compiled into it.
"""

import contextlib
import hashlib
import pickle
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_SEAL_BYTES = 32


class SealedCache(FunctionCache):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        self._compiler = numba.__version__, vars(numba.config)["BOUNDSCHECK"], options

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        # Whatever goes wrong with a copy, compiling afresh mends it.
        with contextlib.suppress(Exception):
            stored = self._path(sig, target_context.codegen()).read_bytes()
            seal, payload = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
            if seal == self._seal(sig, payload):
                return self._impl.rebuild(target_context, pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        path, payload = self._path(sig, data.codegen), dumps(self._impl.reduce(data))
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        with contextlib.suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._seal(sig, payload) + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, sig: Any, codegen: Any) -> Path:
        variant = hashlib.sha256(repr((sig, codegen.magic_tuple())).encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{self._impl.filename_base}.{variant}.nbc")

    def _seal(self, sig: Any, payload: bytes) -> bytes:
        recipe = self._compiler, list(_ingredients((self._py_func, sig), set()))
        return hashlib.sha256(repr(recipe).encode() + payload).digest()


def _ingredients(value: Any, seen: set[FunctionType]) -> Iterator[Any]:
    """What the compiler takes from a value. It reads code as it was imported, not from files."""
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)  # within a decorator
    parts: Any = ()
    if isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen and not value.__module__.startswith(("numpy", "numba")):
            seen.add(value)
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            parts = value.__code__, value.__defaults__, closure, _globals_used(value)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        parts = value.co_consts
    elif isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", None)
        parts = value
    elif isinstance(value, numba.types.BaseTuple):
        yield getattr(value, "fields", None)
        parts = value
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", None)
    elif isinstance(value, int | float | str | np.generic | np.dtype | None):
        yield value
    for part in parts:
        yield from _ingredients(part, seen)


def _globals_used(function: FunctionType) -> list[Any]:
    """The globals that a function names, also as `module.name`."""
    names: list[str] = []
    codes = [function.__code__]
    for code in codes:
        names += code.co_names
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    used = [function.__globals__.get(name) for name in names]
    modules = [vars(module) for module in used if isinstance(module, ModuleType)]
    own = [x for x in modules if x["__name__"] not in ("numpy", "numba", "math")]
    return used + [module[name] for module in own for name in names if name in module]
