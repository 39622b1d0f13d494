"""Runs notebooks from top to bottom and stores their output in place, as the tests will compare it.

    python tools/store_outputs.py notebooks/03_laundry.ipynb [more notebooks] [--figures figures]

Exports go to a temporary folder, unless --figures names one. A notebook that fails is left alone.
"""

import argparse
import asyncio
import os
import sys
import tempfile
from pathlib import Path

import nbformat

from repairlab.cli.notebooks import NotebookFailed, execute


def store(path: Path, figures: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = str(figures.resolve() if figures else scratch)
        environment = {"REPAIRLAB_FIGURES": folder, "REPAIRLAB_PROGRESS": "0"}
        notebook = asyncio.run(execute(path.resolve(), environment, Path(scratch), lambda _: None))
    # Versions and the state of widgets would differ from run to run.
    notebook.metadata.language_info = {"name": "python"}
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = joined(cell.outputs)
    nbformat.write(notebook, path)


def joined(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Printed text arrives in pieces, cut wherever the kernel happened to flush it."""
    whole: list[nbformat.NotebookNode] = []
    for output in outputs:
        if whole and output.output_type == "stream" and whole[-1].get("name") == output.name:
            whole[-1].text += output.text
        else:
            whole.append(output)
    return whole


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebooks", nargs="+", type=Path)
    parser.add_argument("--figures", type=Path, help="the folder for exports")
    arguments = parser.parse_args()
    os.environ.pop("REPAIRLAB_FORMATS", None)
    for path in arguments.notebooks:
        try:
            store(path, arguments.figures)
        except NotebookFailed as error:
            sys.exit(f"{path} {error}")
        print(f"Stored {path}")
