"""What the report on a log says, in order. Each piece comes with the code that makes it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from warnings import WarningMessage

import pandas as pd

from .. import plot
from .._support.language import say
from ..errors import RepairlabWarning
from ..fielddata import Advice, Log, read_log

_ROWS_SHOWN = 10


class Piece(NamedTuple):
    """`shown` is sentences, a result, a table, or a function that draws on `ax=`."""

    code: str
    shown: Any
    kind: str = ""  # how the page sets it: "answer", "doubt" or "detail"


class Section(NamedTuple):
    title: str
    about: str  # never holds text from the log, so it is safe as Markdown
    pieces: list[Piece]


class Analysis(NamedTuple):
    name: str
    verdict: str
    worries: list[str]  # about the reading
    setup: str
    sections: list[Section]


def analyse(
    path: Path,
    path_in_notebook: str,
    reading: dict[str, Any],
    advising: dict[str, Any],
    caught: Sequence[WarningMessage],
) -> Analysis:
    log = read_log(path, **reading)
    if log.likely_cause:
        reading = reading | {"cause": log.likely_cause}
        log = read_log(path, **reading)
    warned = [str(x.message) for x in caught if issubclass(x.category, RepairlabWarning)]
    worries = [note for note in log.notes if any(note in message for message in warned)]
    advice = log.advise(**advising)
    asked = {name: getattr(advice, name) for name in ("share", "horizon", "confidence")}
    setup = (
        "import matplotlib.pyplot as plt\n\nimport repairlab as rl\n\n"
        f"log = {_call('rl.read_log', [path_in_notebook], reading)}\n"
        f"advice = {_call('log.advise', [], asked | advising)}"
    )
    sections = [
        _answer(advice, worries),
        _reading(log),
        Section(
            say("Machines down over time"),
            say("Spares are needed at the peaks, so these matter more than the average."),
            [_figure("log.plot()", log.plot)],
        ),
        _worst(log),
        _check(log),
        *_advice(advice),
    ]
    return Analysis(log.name, advice.verdict, worries, setup, sections)


def _call(function: str, values: list[Any], named: dict[str, Any]) -> str:
    given = [*map(repr, values), *(f"{name}={value!r}" for name, value in named.items())]
    lines = "".join(f"    {each},\n" for each in given)
    return f"{function}(\n{lines})"


def _figure(code: str, draw: Callable[..., Any]) -> Piece:
    return Piece(f"{code}\nplt.show()", draw)


def _sentences(code: str, texts: Sequence[str], kind: str = "") -> list[Piece]:
    return [Piece(f'print(*{code}, sep="\\n")', list(texts), kind)] if texts else []


def _answer(advice: Advice, worries: list[str]) -> Section:
    pieces = [
        *_sentences("advice.doubts", advice.doubts, "doubt"),
        Piece("print(advice.answer)", [advice.answer], "answer"),
        Piece("print(advice.track_record)", [advice.track_record]),
    ]
    if worries:
        first = say("The file may have been misread, and that would change the answer:")
        pieces.append(Piece("", [first, *worries], "doubt"))
    return Section(say("The answer"), "", pieces)


def _reading(log: Log) -> Section:
    pieces = [Piece("log", log)]
    if len(log.skipped):
        told = say("Rows skipped: {count:,}. The first are these.", count=len(log.skipped))
        first = log.skipped.head(_ROWS_SHOWN)
        pieces += [Piece("", [told]), Piece(f"log.skipped.head({_ROWS_SHOWN})", first)]
    about = say("Everything below rests on this reading of the file, so check it first.")
    return Section(say("What was read"), about, pieces)


def _worst(log: Log) -> Section:
    names = ["by_machine", *["by_cause"] * (log.record.cause is not None)]
    tables: dict[str, pd.DataFrame] = {name: getattr(log, name) for name in names}
    pieces = []
    for name, table in tables.items():
        if len(table) > 1 and table["downtime"].any():
            pieces.append(_figure(f"rl.plot.pareto(log.{name})", partial(plot.pareto, table)))
        pieces.append(Piece(f"log.{name}.head({_ROWS_SHOWN})", table.head(_ROWS_SHOWN), "detail"))
    about = say("Where a few hold much of the downtime, mending them may cost less than spares.")
    if len(tables) == 1:
        return Section(say("The worst machines"), about, pieces)
    return Section(say("The worst machines and causes"), about, pieces)


def _check(log: Log) -> Section:
    title = say("Do the machines fail independently?")
    about = say(
        "The textbook model takes failures to come independently, at a steady rate. Where they do "
        "not, it tends to call for too few spares. The advice in this report does not rest on it."
    )
    try:
        check = log.check()
    except ValueError as error:
        told = say("The check was not possible: {reason}", reason=str(error))
        return Section(title, about, [Piece("", [told])])
    pieces = [
        Piece("check = log.check()\nprint(check.summary)", [check.summary]),
        _figure("check.plot()", check.plot),
        Piece("check", check, "detail"),
    ]
    return Section(title, about, pieces)


def _advice(advice: Advice) -> list[Section]:
    count = len(advice.doubts)
    how_many = [
        Piece("print(advice.comparison)", [advice.comparison]),
        _figure("advice.plot()", advice.plot),
        Piece("advice.table", advice.table, "detail"),
        *_sentences(f"advice.notes[{count}:]", advice.notes[count:]),
    ]
    tried = [Piece("", [advice.track_record])]
    if len(advice.backtest):
        tried += [
            _figure("rl.plot.backtest(advice)", partial(plot.backtest, advice)),
            Piece("advice.backtest", advice.backtest, "detail"),
        ]
    return [
        Section(
            say("How many spares?"),
            say("Each further spare makes it likelier that the target will be met."),
            how_many,
        ),
        Section(
            say("How has such advice fared?"),
            say(
                "For each earlier period, advice was made from what came before it, and set "
                "beside what then happened."
            ),
            tried,
        ),
    ]
