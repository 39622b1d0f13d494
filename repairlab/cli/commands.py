"""The command line. Each command has a file with its `run`, which is loaded only when needed."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import __version__
from ..export.whole import tidy_on_termination
from .flags import add_flags
from .lab import NEW_FOLDER


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    parser = _parser()
    options, others = parser.parse_known_args(argv)
    if others and options.command != "lab":  # no other command passes flags on
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    options.others = others
    if options.command is None:
        parser.print_help()
        return 0
    if hasattr(sys.stdout, "reconfigure"):  # a console may lack a letter of a folder's name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with tidy_on_termination():
            return import_module(f".{options.file}", __package__).run(options)
    except (OSError, ValueError) as error:
        print(f"repairlab {options.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Only work that had finished wrote files.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="repairlab", description="How many spares and repairers does a fleet of machines need?"
    )
    parser.add_argument("--version", action="version", version=f"repairlab {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, file: str, about: str, **more: Any) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=about, description=about, **more)
        added.set_defaults(file=file)
        return added

    about = "open JupyterLab on the start notebook, with figures, data and the manual in reach"
    more = "Any other flag goes to JupyterLab, written as --no-browser or --ip=127.0.0.1."
    add = command("lab", "lab", about, epilog=more).add_argument
    where = f"a folder to work in (default: the one that you are in, or else ./{NEW_FOLDER})"
    add("folder", nargs="?", type=Path, metavar="DIR", help=where)
    add("--port", type=int, help="the port to serve on (default: 8888)")

    about = "advise on spares from a maintenance log, in report.html and report.ipynb"
    analyse = command("analyse", "analyse", about, aliases=["analyze"])
    analyse.add_argument("log", type=Path, metavar="LOG", help="a text file, workbook or Parquet")
    analyse.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: here)")
    add_flags(analyse)

    about = "re-run the notebooks, and write their figures and tables"
    more = "It runs those in ./notebooks, or else the packaged ones, and alters none of them."
    add = command("reports", "reports", about, epilog=more).add_argument
    add("names", nargs="*", metavar="NAME", help="a number (3), a word (laundry) or a file")
    add("--out", type=Path, metavar="DIR", help="where to write (default: figures)")
    add("--format", default="png,pdf", metavar="LIST", help="of png,pdf,svg (default: png,pdf)")
    add("--html", action="store_true", help="also write each notebook as a web page")

    about = "copy the packaged notebooks, data and manual to a folder; never overwrites"
    command("init", "project", about).add_argument("folder", type=Path, metavar="DIR")
    return parser
