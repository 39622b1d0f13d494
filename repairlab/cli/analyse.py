"""`repairlab analyse`: from a log to a page that a manager can read, and the notebook behind it."""

import argparse
import itertools
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from .. import plot
from .._support.language import local, say
from ..errors import RepairlabWarning
from ..export.whole import write_whole
from ..fielddata import Advice, Log, read_log
from . import flags
from .report import Report, was_edited

_ROWS_SHOWN = 10


def run(options: argparse.Namespace) -> int:
    reading, advising = (flags.arguments(options, x) for x in (flags.READING, flags.ADVISING))
    path, folder = options.log.expanduser(), (options.out or Path()).expanduser()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RepairlabWarning)
            log = read_log(path, **reading)
            if log.likely_cause:  # read anew, so that the report rests on the call that it shows
                reading["cause"] = log.likely_cause
                log = read_log(path, **reading)
            worries = [x for x in log.notes if any(x in str(each.message) for each in caught)]
            advice = log.advise(**advising)
    except (TypeError, ValueError) as error:
        others = advising | ({"out": options.out} if options.out else {})
        raise ValueError(flags.respelled(str(error), others)) from None
    asked = {name: getattr(advice, name) for name in ("share", "horizon", "confidence")}
    report = Report(
        log.name,
        "import matplotlib.pyplot as plt\n\nimport repairlab as rl\n\n"
        f"log = {_call('rl.read_log', _seen_from(folder, path), **reading)}\n"
        f"advice = {_call('log.advise', **asked | advising)}",
    )
    _tell_answer(report, advice, worries)
    _tell_reading(report, log)
    _tell_worst(report, log)
    _tell_check(report, log)
    _tell_advice(report, advice)

    page, notebook = folder / "report.html", folder / "report.ipynb"
    if was_edited(notebook):
        names = (folder / f"report-{number}.ipynb" for number in itertools.count(1))
        kept = notebook.rename(next(name for name in names if not name.exists()))
        print(f"The notebook that you had changed is now {kept}.")
    write_whole(page, report.page())
    write_whole(notebook, report.notebook())
    for worry in worries:
        print(flags.respelled(local(worry)), file=sys.stderr)
    print(f"{local(advice.verdict)}\nWrote {page} and {notebook}.")
    return 0


def _seen_from(folder: Path, path: Path) -> str:
    """The log's path as the notebook will need it."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path.resolve())


def _call(function: str, *values: Any, **named: Any) -> str:
    given = [*map(repr, values), *(f"{name}={value!r}" for name, value in named.items())]
    lines = "".join(f"    {each},\n" for each in given)
    return f"{function}(\n{lines})"


def _tell_answer(report: Report, advice: Advice, worries: list[str]) -> None:
    report.section(say("The answer"))
    if advice.doubts:
        report.sentences(*advice.doubts, code=r'print(*advice.doubts, sep="\n")', kind="doubt")
    report.sentences(advice.answer, code="print(advice.answer)", kind="answer")
    report.sentences(advice.track_record, code="print(advice.track_record)")
    if worries:
        first = say("The file may have been misread, and that would change the answer:")
        report.sentences(first, *worries, kind="doubt")


def _tell_reading(report: Report, log: Log) -> None:
    about = say("Everything below rests on this reading of the file, so check it first.")
    report.section(say("What was read"), about)
    report.table("log", log, folded=False)
    if count := len(log.skipped):
        report.sentences(say("Rows skipped: {count:,}. The first are these.", count=count))
        first = log.skipped.head(_ROWS_SHOWN)
        report.table(f"log.skipped.head({_ROWS_SHOWN})", first, folded=False)
    about = say("Spares are needed at the peaks, so these matter more than the average.")
    report.section(say("Machines down over time"), about)
    report.figure("log.plot()", plot.outages, log)


def _tell_worst(report: Report, log: Log) -> None:
    title, tables = say("The worst machines"), {"log.by_machine": log.by_machine}
    if log.record.cause is not None:
        title, tables["log.by_cause"] = say("The worst machines and causes"), log.by_cause
    about = say("Where a few hold much of the downtime, mending them may cost less than spares.")
    report.section(title, about)
    for name, table in tables.items():
        if len(table) > 1 and table["downtime"].any():
            report.figure(f"rl.plot.pareto({name})", plot.pareto, table)
        report.table(f"{name}.head({_ROWS_SHOWN})", table.head(_ROWS_SHOWN))


def _tell_check(report: Report, log: Log) -> None:
    about = say(
        "The textbook model takes failures to come independently, at a steady rate. Where they do "
        "not, it tends to call for too few spares. The advice in this report does not rest on it."
    )
    report.section(say("Do the machines fail independently?"), about)
    try:
        with warnings.catch_warnings(action="ignore"):
            check = log.check()
    except ValueError as error:
        report.sentences(say("The check was not possible: {reason}", reason=str(error)))
        return
    report.sentences(check.summary, code="check = log.check()\nprint(check.summary)")
    report.figure("check.plot()", plot.model_check, check)
    report.table("check", check)


def _tell_advice(report: Report, advice: Advice) -> None:
    about = say("Each further spare makes it likelier that the target will be met.")
    report.section(say("How many spares?"), about)
    report.sentences(advice.comparison, code="print(advice.comparison)")
    report.figure("advice.plot()", plot.advice, advice)
    report.table("advice.table", advice.table)
    told = len(advice.doubts)
    report.sentences(*advice.notes[told:], code=rf'print(*advice.notes[{told}:], sep="\n")')
    about = say(
        "For each earlier period, advice was made from what came before it, and set beside what "
        "then happened."
    )
    report.section(say("How has such advice fared?"), about)
    report.sentences(advice.track_record)
    if len(advice.backtest):
        report.figure("rl.plot.backtest(advice)", plot.backtest, advice)
        report.table("advice.backtest", advice.backtest)
