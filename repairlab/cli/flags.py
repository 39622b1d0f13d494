"""The arguments of `read_log` and `advise` as flags, and their messages respelled to match."""

import argparse
import ast
import re
import shlex
from collections.abc import Mapping
from typing import Any


def _number(text: str) -> float:
    try:
        return int(text) if re.fullmatch(r"[-+]?\d+", text) else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no number; write one like 0.99") from None


def _number_or_text(text: str) -> float | str:
    return _number(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text) else text


def _column(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[1-9]\d{0,2}", text) else text


_NUMBER, _TEXT = {"metavar": "N", "type": _number}, {"metavar": "TEXT"}
_TIME = {"metavar": "TIME", "type": _number_or_text}
_COLUMN = {"metavar": "COLUMN", "type": _column}
_COLUMNS = _COLUMN | {"action": "append"}
_VALUES = {"metavar": "VALUE", "action": "append"}
_DATES = {"metavar": "COLUMN", "action": "append"}
_SWITCH = {"action": argparse.BooleanOptionalAction}

# By argument: how argparse reads its flag, and its help.
Flags = dict[str, tuple[Any, str]]
ADVISING: Flags = {
    "share": (_NUMBER, "of the time with every position filled (default: 0.99)"),
    "horizon": (_NUMBER, "the period to advise for, in --unit (default: a sixth of the log)"),
    "confidence": (_NUMBER, "that the advice will hold (default: 0.9)"),
    "stretch": (_NUMBER, "the length of the pieces of the log that are replayed"),
    "seed": (_NUMBER, "of the resampling (default: 0)"),
}
READING: Flags = {
    "fleet_size": (_NUMBER, "all the machines, whether they failed or not"),
    "working": (_NUMBER, "how many ran at once, if the rest were cold spares"),
    "unit": (_TEXT, "the unit of time of the answers (default: days)"),
    "start": (_TIME, "when watching began"),
    "end": (_TIME, "when watching ended"),
    "where": (_VALUES | {"metavar": "COLUMN=VALUE"}, "keep only such rows"),
    "machine": (_COLUMNS, "names the machine"),
    "failed": (_COLUMNS, "when it failed"),
    "restored": (_COLUMNS, "when it was restored"),
    "repair_started": (_COLUMNS, "when its repair began"),
    "cause": (_COLUMNS, "why it failed"),
    "duration": (_TIME | {"metavar": "COLUMN"}, "how long it was down; or one number for all"),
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
    "bad_rows": ({"metavar": "error|skip"}, "what to do with rows that cannot be read"),
    "decimal": (_TEXT, "the decimal mark"),
    "sheet": (_TEXT, "of a workbook"),
    "encoding": (_TEXT, "of a text file, such as cp1250"),
    "dayfirst": (_SWITCH, "whether 01/02/2024 is the first of February"),
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    repeats = "Repeat a flag to give several columns or values. A column may be given by number."
    for flags, title in ((ADVISING, ("the advice",)), (READING, ("reading the log", repeats))):
        group = parser.add_argument_group(*title)
        for name, (kind, about) in flags.items():
            group.add_argument(_flag(name), help=about, **kind)


def arguments(options: argparse.Namespace, flags: Flags) -> dict[str, Any]:
    """Those of `READING` or of `ADVISING` that were given."""
    given = {name: getattr(options, name) for name in flags}
    return {name: _gathered(name, value) for name, value in given.items() if value is not None}


def _gathered(name: str, value: Any) -> Any:
    """A flag that may be repeated comes as a list, which may stand for one value or for a dict."""
    if name == "where":
        return _pairs(value)
    if name in ("installed", "retired"):
        if len(value) == 1 and "=" not in value[0]:
            return _column(value[0])
        return {machine: _number_or_text(str(time)) for machine, time in _pairs(value).items()}
    return _one_or_list(value) if isinstance(value, list) else value


def _pairs(texts: list[str]) -> dict[str, Any]:
    found: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise ValueError(f"{text!r} is no pair; write it as NAME=VALUE, such as Status=Stop.")
        found.setdefault(name, []).append(value)
    return {name: _one_or_list(values) for name, values in found.items()}


def _one_or_list(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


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
_NAMES = "|".join(READING | ADVISING)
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
