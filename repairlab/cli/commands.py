"""The command line. Each command has a file, whose `add_to` gives it a parser and a `run`."""

import argparse
import sys
from collections.abc import Sequence

from .. import __version__
from ..export.whole import tidy_on_termination
from . import analyse, lab, project, reports

_COMMANDS = (lab, analyse, reports, project)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    parser = _parser()
    options, others = parser.parse_known_args(argv)
    if others and "others" not in options:  # only some commands pass flags on
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    options.others = others
    if options.command is None:
        parser.print_help()
        return 0
    if hasattr(sys.stdout, "reconfigure"):  # a console may lack a letter of a folder's name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with tidy_on_termination():
            return options.run(options)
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
    for command in _COMMANDS:
        command.add_to(commands)
    return parser
