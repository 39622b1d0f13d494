"""Checks of arguments. Each error names the argument, its value and the fix."""

import math
import numbers
import reprlib
from collections.abc import Collection, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .language import language
from .limits import MAX_TIMES

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and without NumPy's wrapping."""
    with language("en"):
        return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def real(name: str, value: Any) -> float:
    # The plain types come first, as the abstract one is slow to test.
    if isinstance(value, bool) or not isinstance(value, (int, float, numbers.Real)):
        raise TypeError(f"{name}={shown(value)} is not a number; pass an int or a float.")
    if (isinstance(value, int) and value.bit_length() > 1023) or not math.isfinite(value):
        raise ValueError(f"{name}={shown(value)} is not finite; pass a finite number.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if real(name, value) <= 0:
        raise ValueError(f"{name}={shown(value)} must be positive; pass a number above 0.")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    if real(name, value) < 0:
        raise ValueError(f"{name}={shown(value)} cannot be negative; pass 0 or more.")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """A number strictly between 0 and 1, such as a confidence level."""
    if not 0 < real(name, value) < 1:
        raise ValueError(
            f"{name}={shown(value)} must lie between 0 and 1; pass a fraction, not a percentage."
        )
    return float(value)


def share(name: str, value: Any) -> float:
    """A number from 0 to 1, such as a chance."""
    if not 0 <= real(name, value) <= 1:
        raise ValueError(
            f"{name}={shown(value)} must lie from 0 to 1; pass a fraction, not a percentage."
        )
    return float(value)


def count(name: str, value: Any, *, least: int = 0, most: float = math.inf) -> int:
    """A whole number. NumPy integers and floats such as 1e6 pass; True and 2.5 do not."""
    if real(name, value) % 1:
        below = max(math.floor(value), least)
        raise ValueError(
            f"{name}={shown(value)} must be a whole number; pass {below} or {below + 1}."
        )
    if value < least:
        raise ValueError(f"{name}={shown(value)} is too small; pass {least:,} or more.")
    if value > most:
        raise ValueError(f"{name}={shown(value)} is past the limit; pass at most {most:,}.")
    return int(value)


def kind(name: str, value: Any, wanted: type, example: str) -> None:
    """An optional argument of one class."""
    if value is not None and not isinstance(value, wanted):
        what = "label" if wanted is str else wanted.__name__
        raise TypeError(f"{name}={shown(value)} is no {what}; pass one such as {example}.")


def switch(name: str, value: Any, *, optional: bool = False) -> None:
    """True or False; or None too, if it is `optional`."""
    if value not in (True, False) and not (optional and value is None):
        choices = "True, False or None" if optional else "True or False"
        raise TypeError(f"{name}={shown(value)} is no switch; pass {choices}.")


def choice(name: str, value: Any, known: Collection[str]) -> None:
    """One of a few words."""
    if not isinstance(value, str) or value not in known:
        few = " or ".join(f'"{word}"' for word in known)
        choices = few if len(known) <= 2 else f"one of {', '.join(known)}"
        raise ValueError(f"{name}={shown(value)} is unknown; pass {choices}.")


def one_of(owner: str, **options: object) -> str:
    """The name of the only option that is not None."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(f"{name}={shown(options[name])}" for name in given) or "none"
        choices = " or ".join(f"{name}=" for name in options)
        raise ValueError(f"{owner} takes exactly one of {choices}, and got {got}; pass just one.")
    return given[0]


def floats(name: str, values: Any) -> Floats:
    """A new float array of any shape, free of NaN."""
    try:
        if np.asarray(values).dtype.kind not in "iufO":
            raise TypeError
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name}={shown(values)} is not numeric; pass a number or a list of numbers."
        ) from None
    if np.isnan(array).any():
        raise ValueError(f"{name}={shown(values)} holds NaN; remove it or pass a number.")
    return array


def probabilities(name: str, values: Any) -> Floats:
    array = floats(name, values)
    if (outside := array[(array < 0) | (array > 1)]).size:
        raise ValueError(f"{name} holds {shown(outside[0])}; pass fractions from 0 to 1.")
    return array


def durations(name: str, values: Any) -> Floats:
    """A flat, non-empty array of finite numbers, none negative."""
    array = np.atleast_1d(floats(name, values))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name}={shown(values)} must be a flat list; pass one number or more.")
    if (bad := array[(array < 0) | np.isinf(array)]).size:
        raise ValueError(f"{name} holds {shown(bad[0])}; pass finite numbers, 0 or more.")
    return array


def time_grid(times: Any) -> Floats:
    """The `times` of over_time, in the order given."""
    if (size := length(times)) > MAX_TIMES:
        raise ValueError(f"times holds {size:,} values; pass at most {MAX_TIMES:,}.")
    return durations("times", times)


def length(values: Any) -> int:
    """How many values there are, found without making them; 1 for what has no length."""
    if isinstance(values, range):  # whose len() overflows
        return max(-((values.start - values.stop) // values.step), 0)
    scalar = getattr(values, "ndim", None) == 0
    return len(values) if isinstance(values, Sized) and not scalar else 1


def like_input(values: Any) -> Any:
    """A float where a number went in, an array where an array did."""
    return float(values) if np.ndim(values) == 0 else np.asarray(values, dtype=float)
