"""The arguments of `read_log` and `advise` as flags, and their messages respelled to match."""

import argparse
import ast
import re
import shlex
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


def _number(text: str) -> float:
    try:
        return int(text) if re.fullmatch(r"[-+]?\d+", text) else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no number; write one like 0.99") from None


def _number_or_text(text: str) -> float | str:
    return _number(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text) else text


def _column(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[1-9]\d{0,2}", text) else text


def _one_or_list(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _conditions(pairs: list[str]) -> dict[str, Any]:
    found: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise ValueError(f"{pair!r} is no pair; write it as NAME=VALUE, such as Status=Stop.")
        found.setdefault(name, []).append(value)
    return {name: _one_or_list(values) for name, values in found.items()}


def _column_or_dates(values: list[str]) -> Any:
    if len(values) == 1 and "=" not in values[0]:
        return _column(values[0])
    return {name: _number_or_text(str(time)) for name, time in _conditions(values).items()}


class _Kind(NamedTuple):
    metavar: str
    read: Callable[[str], Any]
    gather: Callable[[list[Any]], Any] | None = None  # for a flag that may be repeated


_COLUMN, _COLUMNS = _Kind("COLUMN", _column), _Kind("COLUMN", _column, _one_or_list)
_NUMBER, _TEXT, _TIME = _Kind("N", _number), _Kind("TEXT", str), _Kind("TIME", _number_or_text)
_VALUES, _DATES = _Kind("VALUE", str, _one_or_list), _Kind("COLUMN", str, _column_or_dates)

ADVISING = {
    "share": (_NUMBER, "of the time with every position filled (default: 0.99)"),
    "horizon": (_NUMBER, "the period to advise for, in --unit (default: a sixth of the log)"),
    "confidence": (_NUMBER, "that the advice will hold (default: 0.9)"),
    "stretch": (_NUMBER, "the length of the pieces of the log that are replayed"),
    "seed": (_NUMBER, "of the resampling (default: 0)"),
}
READING = {
    "fleet_size": (_NUMBER, "all the machines, whether they failed or not"),
    "working": (_NUMBER, "how many ran at once, if the rest were cold spares"),
    "unit": (_TEXT, "the unit of time of the answers (default: days)"),
    "start": (_TIME, "when watching began"),
    "end": (_TIME, "when watching ended"),
    "where": (_Kind("COLUMN=VALUE", str, _conditions), "keep only such rows"),
    "machine": (_COLUMNS, "names the machine"),
    "failed": (_COLUMNS, "when it failed"),
    "restored": (_COLUMNS, "when it was restored"),
    "repair_started": (_COLUMNS, "when its repair began"),
    "cause": (_COLUMNS, "why it failed"),
    "duration": (_Kind("COLUMN", _number_or_text), "how long it was down; or one number for all"),
    "duration_unit": (_TEXT, "the unit of those durations"),
    "uptime": (_COLUMN, "how long it ran before"),
    "time": (_COLUMNS, "the time, where a row is an event"),
    "event": (_COLUMN, "what happened then"),
    "down": (_VALUES, "an event that begins an outage"),
    "up": (_VALUES, "an event that ends one"),
    "installed": (_DATES, "when each entered service; or MACHINE=TIME"),
    "retired": (_DATES, "when each left service; or MACHINE=TIME"),
    "split": (_TEXT, "what parts several machines in one cell"),
    "gap": (_TIME, "join a machine's outages that are at most this far apart"),
    "longest_open": (_TIME, "skip rows that have been open for longer"),
    "bad_rows": (_Kind("error|skip", str), "what to do with rows that cannot be read"),
    "decimal": (_TEXT, "the decimal mark"),
    "sheet": (_TEXT, "of a workbook"),
    "encoding": (_TEXT, "of a text file, such as cp1250"),
}
_SWITCH = "dayfirst"


def add_flags(parser: argparse.ArgumentParser) -> None:
    repeats = "Repeat a flag to give several columns or values. A column may be given by number."
    for flags, title in ((ADVISING, ("the advice",)), (READING, ("reading the log", repeats))):
        group = parser.add_argument_group(*title)
        for name, (kind, about) in flags.items():
            action = "append" if kind.gather else "store"
            group.add_argument(
                _flag(name), type=kind.read, action=action, metavar=kind.metavar, help=about
            )
    about = "whether 01/02/2024 is the first of February"
    group.add_argument(_flag(_SWITCH), action=argparse.BooleanOptionalAction, help=about)


def arguments(options: argparse.Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that were given for `read_log`, and for `advise`."""
    given = {name: value for name, value in vars(options).items() if value is not None}
    for name, (kind, _) in READING.items():
        if kind.gather and name in given:
            given[name] = kind.gather(given[name])
    reading = {name: given[name] for name in (*READING, _SWITCH) if name in given}
    return reading, {name: given[name] for name in ADVISING if name in given}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_flags(given: Mapping[str, Any]) -> str:
    """Arguments as one would type them in a shell."""
    words = []
    for name, value in given.items():
        if isinstance(value, bool):
            words.append(_flag(name if value else f"no_{name}"))
            continue
        if isinstance(value, Mapping):
            value = [f"{key}={x}" for key, each in value.items() for x in _listed(each)]
        for text in map(str, _listed(value)):
            words.append(_flag(name) + ("=" if text.startswith("-") else " ") + shlex.quote(text))
    return " ".join(words)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


_QUOTED = r""""(?:[^"\\\n]|\\.)*"|(?<!\w)'(?:[^'\\\n]|\\.)*'"""
_LIST = rf"\[(?:{_QUOTED}|[^\]\"'])*\]"
_DICT = rf"\{{(?:{_QUOTED}|[^}}\"'])*\}}"
_LITERAL = rf"{_QUOTED}|{_LIST}|{_DICT}|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|True|False"
_NAMES = "|".join([*READING, *ADVISING, _SWITCH])
# Quoted text is matched first, so that what a file holds is never taken for an argument.
_ARGUMENT = re.compile(
    rf"{_QUOTED}|(?<![\w-])(?P<name>{_NAMES})=(?P<value>{_LITERAL})?(, (?=\w+=))?"
)


def respelled(message: str, others: Mapping[str, Any] | None = None) -> str:
    """A message of the library, with flags for arguments. A whole call gains the `others`."""

    def flag(found: re.Match[str]) -> str:
        if not found["name"]:
            return found[0]
        try:
            value = ast.literal_eval(found["value"])
        except (ValueError, SyntaxError):  # there is none, or it was cut short
            return " ".join(filter(None, [_flag(found["name"]), found["value"]])) + (found[3] or "")
        return as_flags({found["name"]: value}) + " " * bool(found[3])

    lines = []
    for line in message.split("\n"):
        if not line.startswith("rl.read_log("):
            lines.append(_ARGUMENT.sub(flag, line).replace(" to read_log", ""))
            continue
        call: Any = ast.parse(line, mode="eval").body
        given = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
        path = shlex.quote(ast.literal_eval(call.args[0]))
        lines.append(f"repairlab analyse {path} {as_flags(given | dict(others or {}))}")
    return "\n".join(lines)
