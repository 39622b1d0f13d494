"""The Python that rebuilds a fleet, to the last digit."""

import numbers
from typing import Any

import numpy as np

from ..distributions import Distribution
from ..distributions.scipy_adapter import SciPyDistribution
from ..fleet import Fleet

MOST_NUMBERS = 5_000  # a longer list is no longer code that anyone would paste
POSITIONAL = ("value", "values", "low", "high", "parts", "initial", "generator")


class _Unspellable(Exception):
    """A distribution that has no short source text."""


def fleet_code(fleet: Fleet) -> str:
    """Source that defines `fleet`. A distribution that cannot be typed out, such as a very long
    Empirical, is taken from `given`, the fleet that the explorer was opened with."""
    heading = {"import repairlab as rl"}

    def spelled(distribution: Distribution, path: str) -> str:
        try:
            source = _source(distribution)
        except _Unspellable:
            heading.add("# `given` stands for the fleet that you passed to rl.explore.")
            return f"given.{path}"
        if "scipy." in source:
            heading.add("import scipy.stats")
        return source

    lines = []
    for name, value in vars(fleet).items():
        if isinstance(value, Distribution):
            lines.append(f"{name}={spelled(value, name)},")
        elif name == "modes" and value:
            lines.append("modes={")
            for key, mode in value.items():
                lines.append(f"    {key!r}: rl.Mode(")
                for part, time in vars(mode).items():
                    lines.append(f"        {part}={spelled(time, f'modes[{key!r}].{part}')},")
                lines.append("    ),")
            lines.append("},")
        elif value is not None:
            lines.append(f"{name}={value!r},")
    call = ["fleet = rl.Fleet(", *(f"    {line}" for line in lines), ")"]
    return "\n".join([*sorted(heading, reverse=True), "", *call])


def _source(value: Any) -> str:
    if isinstance(value, SciPyDistribution):
        return _scipy_source(value)
    if isinstance(value, Distribution) and type(value).__module__.startswith("repairlab."):
        arguments = (
            _source(x) if name in POSITIONAL else f"{name}={_source(x)}"
            for name, x in value._spelling.items()
        )
        return f"rl.{type(value).__name__}({', '.join(arguments)})"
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
    arguments = [_literal(x) for x in frozen.args]
    arguments += [f"{key}={_literal(x)}" for key, x in frozen.kwds.items()]
    return f"scipy.stats.{name}({', '.join(arguments)})"


def _literal(value: Any) -> str:
    return repr(float(value)) if isinstance(value, float) and np.isfinite(value) else _source(value)
