"""The Python that rebuilds a fleet, to the last digit."""

import numbers
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions import Distribution
from ..distributions.scipy_adapter import SciPyDistribution
from ..fleet import Fleet
from ..history import History
from ..rules import Mode, Shifts, Shocks, arguments

MOST_NUMBERS = 5_000  # a longer list is no longer code that anyone would paste
POSITIONAL = ("value", "values", "low", "high", "parts", "initial", "generator")
_GIVEN = (
    "# `given` stands for the fleet that you passed to rl.explore: part of it cannot be typed out."
)


class _Unspellable(Exception):
    """A distribution or a history that has no short source text."""


def fleet_code(fleet: Fleet, scaling: Mapping[str, float] | None = None) -> str:
    """Source that defines `fleet`. What cannot be typed out, such as a very long Empirical or a
    history, is taken from `given`, the fleet that the explorer was opened with. `scaling` holds
    the factors by which the history has been scaled since."""
    heading = {"import repairlab as rl"}

    def spelled(value: Any, path: str) -> str:
        if isinstance(value, Mapping):
            pairs = [f"{key!r}: {spelled(x, f'{path}[{key!r}]')}" for key, x in value.items()]
            return _block("{", pairs, "}")
        if isinstance(value, Fleet | Mode | Shocks | Shifts):
            given = [f"{key}={spelled(x, f'{path}.{key}')}" for key, x in arguments(value).items()]
            return _block(f"rl.{type(value).__name__}(", given, ")")
        if not isinstance(value, Distribution | History):
            return repr(list(value) if isinstance(value, tuple) else value)
        try:
            source = _source(value)
        except _Unspellable:
            heading.add(_GIVEN)
            factors = ", ".join(f"{name}={x!r}" for name, x in (scaling or {}).items())
            return f"{path}.scaled({factors})" if factors and isinstance(value, History) else path
        if "scipy." in source:
            heading.add("import scipy.stats")
        return source

    source = f"fleet = {spelled(fleet, 'given')}"
    # A fleet that is built anew knows nothing of the log that this one came from.
    notes = [f"# {line}" for note in fleet._origin.caveats for line in textwrap.wrap(note, 90)]
    return "\n".join([*sorted(heading, reverse=True), "", *notes, source])


def _block(opening: str, lines: list[str], closing: str) -> str:
    return "\n".join([opening, *(textwrap.indent(f"{line},", "    ") for line in lines), closing])


def _source(value: Any) -> str:
    if isinstance(value, SciPyDistribution):
        return _scipy_source(value)
    if isinstance(value, Distribution) and type(value).__module__.startswith("repairlab."):
        given = (
            _source(x) if name in POSITIONAL else f"{name}={_source(x)}"
            for name, x in value._spelling.items()
        )
        return f"rl.{type(value).__name__}({', '.join(given)})"
    if isinstance(value, np.ndarray | np.generic) and value.size <= MOST_NUMBERS:
        return _source(value.tolist())
    if isinstance(value, list | tuple) and len(value) <= MOST_NUMBERS:
        return f"[{', '.join(map(_source, value))}]"
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0").replace("inf", "float('inf')")
    raise _Unspellable


def _scipy_source(distribution: SciPyDistribution) -> str:
    from scipy import stats

    frozen = distribution.source
    family = getattr(frozen, "dist", None)
    name = getattr(family, "name", "")
    if not name or type(getattr(stats, name, None)) is not type(family) or distribution.factor != 1:
        raise _Unspellable
    # Numbers keep their spelling, which is part of a SciPy distribution's identity here.
    given = [_literal(x) for x in frozen.args]
    given += [f"{key}={_literal(x)}" for key, x in frozen.kwds.items()]
    return f"scipy.stats.{name}({', '.join(given)})"


def _literal(value: Any) -> str:
    return repr(float(value)) if isinstance(value, float) and np.isfinite(value) else _source(value)
