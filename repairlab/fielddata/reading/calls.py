"""Arguments spelled as Python, and refusals that end in the call that will probably work."""

import json
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..._support.checks import shown
from ...errors import RepairlabWarning
from ...files import Unsettled

Answer = TypeVar("Answer")
_MOST_GUESSES = 6


def literal(value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, list | tuple | set):
        return f"[{', '.join(map(literal, value))}]"
    if hasattr(value, "items"):
        return f"{{{', '.join(f'{literal(x)}: {literal(y)}' for x, y in value.items())}}}"
    if callable(value):
        return name if (name := getattr(value, "__name__", "")).isidentifier() else "..."
    if hasattr(value, "total_seconds"):
        return f'pd.Timedelta("{value}")'
    if hasattr(value, "isoformat"):
        return literal(str(value))
    return repr(value.item() if isinstance(value, np.generic) else value)


def spell(**arguments: Any) -> str:
    return ", ".join(f"{name}={literal(value)}" for name, value in arguments.items())


def check_options(given: Mapping[str, Any]) -> None:
    """The arguments that settle how cells are read."""
    for name, example in {"unit": "hours", "duration_unit": "minutes", "split": ","}.items():
        if not isinstance(value := given.get(name), str | None):
            raise TypeError(f'{name}={shown(value)} will not do; pass a text such as "{example}".')
    if given.get("decimal") not in (None, ".", ","):
        raise ValueError(f'decimal={shown(given["decimal"])} is no decimal mark; pass "." or ",".')
    if given.get("dayfirst") not in (None, True, False):
        raise TypeError(
            f"dayfirst={shown(given['dayfirst'])} is no switch; pass True, False or None."
        )


def read_or_guess(
    name: str, read: Callable[[dict[str, Any]], Answer], given: dict[str, Any]
) -> Answer:
    """`read(given)`. If that leaves something open, follow the guesses, and refuse with them all.

    So one message holds every question, and the call that it ends with has been tried.
    """
    messages, guessed = list[str](), dict[str, Any]()
    for _ in range(_MOST_GUESSES):
        try:
            answer = read(given | guessed)
        except ValueError as error:
            guess = error.guess if isinstance(error, Unsettled) else {}
            if not messages and not isinstance(error, Unsettled):
                raise
            if guess.keys() - guessed.keys():
                messages.append(str(error))
                guessed |= guess
                continue
            if messages:
                messages.append(f"With {spell(**guessed)}, this would remain: {error}")
            raise ValueError("\n".join(messages or [str(error)])) from None
        if not messages:
            return answer
        break
    arguments = {x: y for x, y in (given | guessed).items() if y is not None and x != "path"}
    if arguments.get("bad_rows") == "error":
        del arguments["bad_rows"]
    source = literal(given["path"]) if isinstance(given["path"], str | os.PathLike) else "frame"
    call = f"rl.{name}({source}, {spell(**arguments)})"
    raise ValueError(
        "\n".join([*messages, "The likeliest call, if it matches what you know:", call])
    )


def warn_of(name: str, doubts: list[str]) -> None:
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt}", RepairlabWarning, stacklevel=3)
