"""Runs a notebook in a kernel of this very interpreter, and never writes to the notebook."""

import asyncio
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

_COLOR_CODE = re.compile(r"\x1b\[[\d;]*m")


class NotebookFailed(Exception):
    """Says in which cell, and with what error."""


async def execute(
    path: Path, environment: Mapping[str, str], scratch: Path, advance: Callable[[float], object]
) -> Any:
    """The executed notebook. `advance` is told each share of its cells as it is done."""
    try:
        notebook = nbformat.read(path, as_version=4)
        cells = [(i, cell) for i, cell in enumerate(notebook.cells) if cell.cell_type == "code"]
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise NotebookFailed(f"cannot be read as a notebook: {error}") from None
    connection = str(scratch / f"kernel-{uuid.uuid4().hex}.json")  # removed however the run ends
    kernels = KernelSpecManager(kernel_dirs=[])  # which leaves only this interpreter
    manager = AsyncKernelManager(kernel_spec_manager=kernels, connection_file=connection)
    client = NotebookClient(notebook, km=manager, timeout=None, record_timing=False)
    # Under another backend, plt.show() would open a window and wait for it to be closed.
    env = {**os.environ, **environment, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    with tempfile.TemporaryFile() as log:
        try:
            try:
                await client.async_start_new_kernel(
                    cwd=str(path.parent), env=env, stdout=log, stderr=log
                )
                await client.async_start_new_kernel_client()
            except RuntimeError as error:
                log.seek(0)
                said = log.read().decode(errors="replace")[-2000:]
                raise NotebookFailed(f"could not start a kernel: {error}\n{said}") from None
            for count, (index, cell) in enumerate(cells, 1):
                await _execute_cell(client, cell, index, count)
                advance(1 / len(cells))
            client.set_widgets_metadata()
        finally:
            if client.kc is not None:
                client.kc.stop_channels()
            if manager.has_kernel:
                await manager.shutdown_kernel(now=True)
    return notebook


async def _execute_cell(client: NotebookClient, cell: Any, index: int, count: int) -> None:
    where = f"failed in cell {index + 1}, shown as [{count}]"
    try:
        await client.async_execute_cell(cell, index, execution_count=count)
    except CellExecutionError as error:
        problem = _COLOR_CODE.sub("", f"{error.ename}: {error.evalue}")
        source = "\n".join(f"    {line}" for line in cell.source.splitlines())
        raise NotebookFailed(f"{where}:\n{source}\n{problem}") from None
    except DeadKernelError:
        # nbclient reports Ctrl-C as a dead kernel too.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError from None
        raise NotebookFailed(f"{where}: the kernel died, perhaps for lack of memory.") from None
