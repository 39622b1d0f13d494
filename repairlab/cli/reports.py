"""`repairlab reports`: run notebooks, and gather what they export."""

import argparse
import asyncio
import re
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._support.progress import progress_bar, show_share
from ..export.whole import tidy_on_termination, write_whole
from ..export.writing import FIGURE_FORMATS, check_formats, default_folder
from .project import copy_packaged

_AT_ONCE = 2


def add_to(commands: Any) -> None:
    about = "re-run the notebooks, and write their figures and tables"
    where = "It runs those in ./notebooks, or else the packaged ones, and alters none of them."
    parser = commands.add_parser("reports", help=about, description=about, epilog=where)
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="a number (3), a word (laundry) or a file")
    add("--out", type=Path, metavar="DIR", help="where to write (default: figures)")
    add("--format", default="png,pdf", metavar="LIST", help="of png,pdf,svg (default: png,pdf)")
    add("--html", action="store_true", help="also write each notebook as a web page")


def _notebooks_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*.ipynb"))


def _select(notebooks: list[Path], names: Sequence[str]) -> list[Path]:
    """The notebooks that each name means: a file, a number, whole words, or else part of a name."""

    def words(text: str) -> str:
        parts = re.split(r"[\W_]+", text.removesuffix(".ipynb").casefold())
        return "_".join(["", *(part.lstrip("0") or part for part in parts), ""])

    chosen = []
    for name in names:
        if name.endswith(".ipynb") and Path(name).is_file():
            chosen.append(Path(name))
            continue
        found = [path for path in notebooks if words(name) in words(path.stem)]
        if not found and name and not name.isdigit():
            found = [path for path in notebooks if name.casefold() in path.stem.casefold()]
        if not found:
            known = ", ".join(path.stem for path in notebooks)
            raise ValueError(f"no notebook is named {name!r}; pass a number or a word of: {known}.")
        chosen += found
    return list(dict.fromkeys(path.absolute() for path in (chosen if names else notebooks)))


def _run(options: argparse.Namespace) -> int:
    try:
        options.format = ",".join(check_formats(options.format, FIGURE_FORMATS))
    except ValueError:
        raise ValueError(f"--format {options.format} is unknown; pass png, pdf or svg.") from None
    options.out = (options.out or default_folder()).expanduser()
    with tempfile.TemporaryDirectory(prefix="repairlab-", ignore_cleanup_errors=True) as scratch:
        notebooks = _notebooks_in(Path() if Path.cwd().name == "notebooks" else Path("notebooks"))
        origin = "your" if notebooks else "the packaged"
        if not notebooks:  # a copy, so that nothing is ever written into the installation
            copy_packaged(Path(scratch))
            notebooks = _notebooks_in(Path(scratch, "notebooks"))
        notebooks = _select(notebooks, options.names)
        try:
            options.out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OSError(f"{error}; pass a folder that you can write to with --out.") from None
        print(f"Running {len(notebooks)} of {origin} notebooks.", flush=True)
        failed = asyncio.run(_run_all(notebooks, Path(scratch), options))
    if failed:
        print(f"Failed: {', '.join(failed)}. Their earlier files are unchanged.", file=sys.stderr)
        return 1
    print(f"Figures and tables are in {options.out}")
    return 0


async def _run_all(notebooks: list[Path], scratch: Path, options: argparse.Namespace) -> list[str]:
    """The names of the notebooks that failed. The others' files are written."""
    from .notebooks import NotebookFailed, execute
    from .pages import write_pages

    turn, failed, finished = asyncio.Semaphore(_AT_ONCE), [], 0
    executed: dict[Path, Any] = {}

    async def run(path: Path, bar: Any) -> None:
        nonlocal finished
        # Exports wait here until the whole notebook has run, so figures never mix two runs.
        stage = Path(tempfile.mkdtemp(dir=scratch))
        environment = {
            "REPAIRLAB_FIGURES": str(stage),
            "REPAIRLAB_FORMATS": options.format,
            "REPAIRLAB_PROGRESS": "0",
        }
        async with turn:
            start, stream = time.perf_counter(), sys.stdout
            try:
                notebook = await execute(
                    path,
                    environment,
                    scratch,
                    lambda share: show_share(bar, bar.n + share / len(notebooks)),
                )
            except NotebookFailed as error:
                failed.append(path.name)
                line, stream = f"{path.name} {error}", sys.stderr
            else:
                if options.html:
                    executed[path] = notebook
                files = [file for file in stage.rglob("*") if file.is_file()]
                for file in files:
                    write_whole(options.out / file.relative_to(stage), file.read_bytes())
                line = f"{path.stem}: {len(files)} files, {time.perf_counter() - start:.0f} s"
        finished += 1
        bar.clear()
        print(f"[{finished}/{len(notebooks)}] {line}", file=stream, flush=True)

    def cancel() -> None:
        for task in tasks:
            if not task.cancelling():
                task.cancel()

    loop = asyncio.get_running_loop()
    with progress_bar("Running notebooks", None) as bar:
        tasks = [asyncio.create_task(run(path, bar)) for path in notebooks]
        with tidy_on_termination(stop=lambda: loop.call_soon_threadsafe(cancel)):
            try:
                await asyncio.gather(*tasks)
            finally:  # after an error, Ctrl-C or SIGTERM, every kernel is still shut down
                cancel()
                await asyncio.wait(tasks)
    write_pages(executed, options.out)  # only now is it known which pages there are to link to
    return sorted(failed)
