"""Runs a notebook's code in this process, which is much cheaper than a kernel and real exports.

To read what a notebook says with other parameters, and to see its figures in a folder:

    python tests/notebook_runner.py notebooks/03_laundry.ipynb "SPARES = 0" --figures /some/folder

With no parameters given, the worked solutions run too.
"""

import argparse
import ast
import contextlib
import io
import itertools
import re
import tempfile
import time
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
from IPython.display import Markdown

import repairlab as rl
from repairlab.export.figures import as_figure, is_animation

SOLUTION = re.compile(r"<details>\s*<summary>Solution.*?</details>", re.DOTALL)
CODE_AND_OUTPUT = re.compile(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", re.DOTALL)


def other_parameters(notebook):
    """Snippets of code, each of which is tried in turn right after the parameter cell."""
    return notebook.metadata.get("repairlab", {}).get("other_parameters", [])


def is_parameter_cell(cell):
    return "parameters" in cell.metadata.get("tags", [])


def solutions(notebook):
    """The code of each folded solution, and what it says that the code prints ("" if nothing)."""
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return [pair for folded in SOLUTION.findall(text) for pair in CODE_AND_OUTPUT.findall(folded)]


def run(notebook, parameters="", figures=None):
    """Runs every cell, and returns the names that they defined."""
    names = {"__name__": "__main__", "display": _display}
    with _cheap_exports(), _drawing(figures) as draw:
        for cell in notebook.cells:
            if cell.cell_type == "code":
                started = time.process_time()
                _execute(cell.source, names)
                if is_parameter_cell(cell):
                    _execute(parameters, names)
                draw()
                if (seconds := time.process_time() - started) > 3:
                    print(f"[{seconds:.0f} s in the cell {cell.source.splitlines()[0]!r}]")
    return names


def run_solution(code, names):
    """What the code shows in a new cell at the end of the notebook."""
    with (
        _cheap_exports(),
        _drawing(None) as draw,
        contextlib.redirect_stdout(io.StringIO()) as shown,
    ):
        _execute(code, dict(names))
        draw()
    return "".join(f"{line.rstrip()}\n" for line in shown.getvalue().splitlines())


def _execute(source, names):
    """As in a notebook, a last expression is shown."""
    tree = ast.parse(source)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, "<cell>", "exec"), names)
    if last:
        _display(eval(compile(ast.Expression(last.value), "<cell>", "eval"), names))


def _display(*things):
    for thing in things:
        if hasattr(thing, "_repr_html_"):
            thing._repr_html_()
        if isinstance(thing, pd.DataFrame):
            print(thing.to_string())
        elif thing is not None:
            print(thing.data if isinstance(thing, Markdown) else repr(thing))


@contextlib.contextmanager
def _cheap_exports():
    """Tables are written, to a temporary folder. Figures are not: each is drawn once anyway."""
    export = rl.export

    def cheaply(subject, name, **options):
        if as_figure(subject) is None and not is_animation(subject):
            export(subject, name, **options | {"folder": folder})

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(rl, "export", cheaply):
        yield


@contextlib.contextmanager
def _drawing(folder):
    """Gives a function that draws and closes the open figures, as the end of a cell does."""
    numbers = itertools.count(1)

    def draw():
        for figure in map(plt.figure, plt.get_fignums()):
            if folder:
                figure.savefig(folder / f"{next(numbers):02}.png", dpi=80)
            else:
                figure.draw_without_rendering()
        plt.close("all")

    plt.switch_backend("agg")
    with mock.patch.object(plt, "show", draw), mock.patch("IPython.display.display", _display):
        try:
            yield draw
        finally:
            plt.close("all")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebook", type=Path)
    parser.add_argument("parameters", nargs="?", default="", help="code to run after their cell")
    parser.add_argument("--figures", type=lambda x: Path(x).resolve(), help="where to save them")
    arguments = parser.parse_args()
    if arguments.figures:
        arguments.figures.mkdir(parents=True, exist_ok=True)
    notebook = nbformat.read(arguments.notebook, as_version=4)
    with contextlib.chdir(arguments.notebook.parent):
        names = run(notebook, arguments.parameters, arguments.figures)
        for code, _ in [] if arguments.parameters else solutions(notebook):
            print(f"\nSolution:\n{run_solution(code, names)}")
    print(f"[{time.process_time():.0f} s in all]")
