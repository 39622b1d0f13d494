"""What nbval would let through: cells never run, unclean output, solutions, other parameters."""

import re
from pathlib import Path

import nbformat
import pytest
from notebook_runner import (
    SOLUTION,
    is_parameter_cell,
    other_parameters,
    run,
    run_solution,
    solutions,
)

FOLDER = Path(__file__).parents[1] / "notebooks"
LOCAL_PATH = re.compile(
    r"(?<![\w.<])/(home|root|Users|work|tmp|var|usr|opt)/|\b[A-Z]:\\|site-packages"
)
PROGRESS_BAR = re.compile(r"\d% ?\||it/s|\r")
NOTEBOOKS = {
    path.stem: nbformat.read(path, as_version=4) for path in sorted(FOLDER.glob("*.ipynb"))
}


@pytest.fixture(params=NOTEBOOKS)
def notebook(request):
    return NOTEBOOKS[request.param]


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_it_was_run_from_top_to_bottom(notebook):
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1)) != []


def test_stored_output_is_clean(notebook):
    for cell in code_cells(notebook):
        for output in cell.outputs:
            assert output.output_type != "error" and output.get("name") != "stderr", cell.source
            shown = [
                str(x) for kind, x in output.get("data", {}).items() if kind.startswith("text/")
            ]
            for text in (output.get("text", ""), *shown):
                assert not LOCAL_PATH.search(text) and not PROGRESS_BAR.search(text), cell.source


def test_links_lead_to_notebooks(notebook):
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert [
        name for name in re.findall(r"]\((\w+\.ipynb)", text) if not (FOLDER / name).exists()
    ] == []


def test_one_cell_holds_the_parameters_and_others_are_tried(notebook):
    assert sum(map(is_parameter_cell, code_cells(notebook))) == 1
    assert other_parameters(notebook), "List some in metadata.repairlab.other_parameters."


def test_exercises_have_solutions_with_code(notebook):
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    folded = SOLUTION.findall(text)
    assert folded or "Something to try" not in text
    assert all("```python" in solution for solution in folded)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if solutions(NOTEBOOKS[name])])
def test_solutions_run_and_print_what_they_say(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    names = run(NOTEBOOKS[name])
    for code, stated in solutions(NOTEBOOKS[name]):
        shown = run_solution(code, names)
        assert shown == stated or not stated, code


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        pytest.param(name, parameters, id=f"{name}-{number}")
        for name, notebook in NOTEBOOKS.items()
        for number, parameters in enumerate(other_parameters(notebook), 1)
    ],
)
def test_it_runs_with_other_parameters(name, parameters, monkeypatch, capsys):
    monkeypatch.chdir(FOLDER)
    run(NOTEBOOKS[name], parameters)
    assert not re.findall(r".*\bnan\b.*", capsys.readouterr().out)
