"""`repairlab analyse`: from a log to a page that a manager can read, and the notebook behind it."""

import argparse
import itertools
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from .._support.language import local
from ..errors import RepairlabWarning
from ..export.whole import write_whole
from . import flags


def add_to(commands: Any) -> None:
    about = "advise on spares from a maintenance log, in report.html and report.ipynb"
    parser = commands.add_parser("analyse", aliases=["analyze"], help=about, description=about)
    parser.set_defaults(run=_run)
    parser.add_argument("log", type=Path, metavar="LOG", help="a text file, workbook or Parquet")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: here)")
    flags.add_flags(parser)


def _run(options: argparse.Namespace) -> int:
    from .analysis import analyse  # these load the plots, which --help does not need
    from .report import as_notebook, as_page, was_edited

    reading, advising = flags.arguments(options)
    path, folder = options.log.expanduser(), (options.out or Path()).expanduser()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RepairlabWarning)
            found = analyse(path, _seen_from(folder, path), reading, advising, caught)
    except (TypeError, ValueError) as error:
        others = advising | ({"out": options.out} if options.out else {})
        raise ValueError(flags.respelled(str(error), others)) from None
    page, notebook = folder / "report.html", folder / "report.ipynb"
    if was_edited(notebook):
        names = (folder / f"report-{number}.ipynb" for number in itertools.count(1))
        kept = notebook.rename(next(name for name in names if not name.exists()))
        print(f"The notebook that you had changed is now {kept}.")
    write_whole(page, as_page(found))
    write_whole(notebook, as_notebook(found))
    for worry in found.worries:
        print(flags.respelled(local(worry)), file=sys.stderr)
    print(f"{local(found.verdict)}\nWrote {page} and {notebook}.")
    return 0


def _seen_from(folder: Path, path: Path) -> str:
    """The log's path as the notebook will need it."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path.resolve())
