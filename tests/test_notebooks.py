"""What nbval would let through: cells never run, and stored output that should not be there."""

import re
from pathlib import Path

import nbformat
import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
LOCAL_PATH = re.compile(
    r"(?<![\w.<])/(home|root|Users|work|tmp|var|usr|opt)/|\b[A-Z]:\\|site-packages"
)
PROGRESS_BAR = re.compile(r"\d% ?\||it/s|\r")


@pytest.fixture(params=sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def notebook(request):
    return nbformat.read(request.param, as_version=4)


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
