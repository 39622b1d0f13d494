"""A progress bar that appears only for slow work and leaves nothing behind."""

import os
import shutil
import sys
from typing import Any

from tqdm import tqdm

from .checks import switch

DELAY_SECONDS = 2.0


class _NotebookLine:
    """A file whose last line shows under the running cell. It starts and ends as an empty
    display, so a saved notebook holds no trace of the bar."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        line = text.strip()
        if line and self._handle is None:
            self._handle = display({}, raw=True, display_id=True)
        if self._handle is not None:
            self._handle.update({"text/plain": line} if line else {}, raw=True)

    def flush(self) -> None:
        pass


class _Bar(tqdm):
    monitor_interval = 0  # no background thread


def progress_bar(description: str, progress: bool | None) -> Any:
    """A tqdm bar, for a `with` block, whose total is 1: `update` it with shares of the work.

    By default it shows in a notebook or a terminal, unless REPAIRLAB_PROGRESS is 0.
    """
    switch("progress", progress, optional=True)
    ipython = sys.modules.get("IPython")
    in_notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
    if progress is None:
        watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
        progress = watched and os.environ.get("REPAIRLAB_PROGRESS") != "0"
    return _Bar(
        desc=description,
        total=1.0,
        file=_NotebookLine() if in_notebook else sys.stderr,
        ncols=min(80, shutil.get_terminal_size().columns - 3),  # room for the ^C of Ctrl-C
        disable=not progress,
        delay=DELAY_SECONDS,
        leave=False,
        mininterval=0.2,
        miniters=0,
        smoothing=0,
        bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} to go",
    )


def show_share(bar: Any, share: float) -> None:
    """Move the bar to this share of the work."""
    bar.update(min(max(share, 0.0), 0.999) - bar.n)
