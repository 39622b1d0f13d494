"""`repairlab reports`: run notebooks, and gather what they export."""

import argparse
import asyncio
import itertools
import re
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._support.progress import progress_bar, show_share
from ..export.whole import tidy_on_termination, write_whole
from ..export.writing import FIGURE_FORMATS, check_formats, default_folder
from .notebooks import NotebookFailed, execute
from .pages import write_pages
from .project import copy_packaged

_AT_ONCE = 2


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


def run(options: argparse.Namespace) -> int:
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
    turn, finished = asyncio.Semaphore(_AT_ONCE), itertools.count(1)
    failed, executed = list[str](), dict[Path, Any]()

    def advance(share: float) -> None:
        show_share(bar, bar.n + share / len(notebooks))

    async def run_one(path: Path) -> None:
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
                notebook = await execute(path, environment, scratch, advance)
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
        bar.clear()
        print(f"[{next(finished)}/{len(notebooks)}] {line}", file=stream, flush=True)

    whole: Any = asyncio.current_task()
    stop = partial(whole.get_loop().call_soon_threadsafe, whole.cancel)
    with progress_bar("Running notebooks", None) as bar, tidy_on_termination(stop):
        try:
            # After an error, Ctrl-C or SIGTERM, the group waits until every kernel is shut down.
            async with asyncio.TaskGroup() as group:
                for path in notebooks:
                    group.create_task(run_one(path))
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None
    write_pages(executed, options.out)  # only now is it known which pages there are to link to
    return sorted(failed)
