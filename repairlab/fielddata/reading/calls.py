"""Arguments spelled as Python, and refusals that end in the call that will probably work."""

import json
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..._support import checks as check
from ..._support.checks import shown
from ...files import Field, Unsettled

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


def one_or_all(values: list[Any]) -> Any:
    """As an argument takes them: a single value needs no list."""
    return values[0] if len(values) == 1 else values


def names_of(columns: list[Field]) -> Any:
    """What an argument would call these columns."""
    return one_or_all([column.name for column in columns])


def check_options(given: Mapping[str, Any]) -> None:
    """The arguments that settle how cells are read."""
    for name, example in {"unit": "hours", "duration_unit": "minutes", "split": ","}.items():
        if not isinstance(value := given.get(name), str | None):
            raise TypeError(f'{name}={shown(value)} will not do; pass a text such as "{example}".')
    if given.get("decimal") not in (None, ".", ","):
        raise ValueError(f'decimal={shown(given["decimal"])} is no decimal mark; pass "." or ",".')
    check.switch("dayfirst", given.get("dayfirst"), optional=True)


def read_or_guess(
    name: str, read: Callable[[dict[str, Any]], Answer], given: dict[str, Any]
) -> Answer:
    """`read(given)`. If that leaves something open, follow the guesses, and refuse with them all.

    So one message holds every question, and the call that it ends with has been tried.
    """
    try:
        return read(given)
    except Unsettled as error:
        message, guess = str(error), error.guess
    if not guess:
        raise ValueError(message)
    messages, guessed = [message], guess
    for _ in range(_MOST_GUESSES - 1):
        try:
            read(given | guessed)
            break
        except ValueError as error:
            message, guess = str(error), getattr(error, "guess", {})
        if guess.keys() <= guessed.keys():
            messages.append(f"With {spell(**guessed)}, this would remain: {message}")
            raise ValueError("\n".join(messages))
        messages.append(message)
        guessed |= guess
    arguments = {x: y for x, y in (given | guessed).items() if y is not None}
    path = arguments.pop("path")
    if arguments.get("bad_rows") == "error":
        del arguments["bad_rows"]
    source = literal(path) if isinstance(path, str | os.PathLike) else "frame"
    messages.append("The likeliest call, if it matches what you know:")
    raise ValueError("\n".join([*messages, f"rl.{name}({source}, {spell(**arguments)})"]))
