import json
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import repairlab as rl
from repairlab import cli
from repairlab.reports import packaged

WRITE = "import os, pathlib, sys; out = pathlib.Path(os.environ['REPAIRLAB_FIGURES'])"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    folder = tmp_path / "mi lavandería"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.delenv("REPAIRLAB_FIGURES")


def notebook(name, *sources, folder="notebooks"):
    cells = [nbformat.v4.new_markdown_cell("# Title"), *map(nbformat.v4.new_code_cell, sources)]
    path = Path(folder, f"{name}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


def test_version_and_help(capsys):
    command = [sys.executable, "-m", "repairlab", "--version"]
    assert subprocess.check_output(command, text=True) == f"repairlab {rl.__version__}\n"
    assert cli.main([]) == 0
    assert "reports" in capsys.readouterr().out


def test_init_copies_everything_and_overwrites_nothing(capsys):
    mine = notebook("03_laundry", "mine", folder="año 1/notebooks")
    before = mine.read_bytes()
    assert cli.main(["init", "año 1"]) == 0
    assert mine.read_bytes() == before and "kept 1 already there" in capsys.readouterr().out
    for folder, pattern in (("notebooks", "*.ipynb"), ("data", "*.csv"), ("data", "README.md")):
        copies = {path.name for path in Path("año 1", folder).glob(pattern)}
        assert copies == {path.name for path in packaged(folder).glob(pattern)} != set()


def test_reports_uses_this_interpreter_and_the_options(tmp_path, monkeypatch):
    decoy = tmp_path / "jupyter" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Other", "language": "python"}
    (decoy / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    figure = (
        "import repairlab as rl, matplotlib.figure as m; rl.export(m.Figure((1, 1)).gca(), 'a')"
    )
    who = "(out / 'who.txt').write_text(sys.prefix + pathlib.Path.cwd().name, 'utf-8'); 6 * 7000"
    path = notebook("01_mine", figure, WRITE, who)
    before = path.read_bytes()
    notebook("02_unasked", "1 / 0")
    assert cli.main(["reports", "1", "--out", "salida ñ", "--format", "svg", "--html"]) == 0
    out = Path("salida ñ")
    assert {file.name for file in out.iterdir()} == {"a.svg", "who.txt", "01_mine.html"}
    assert (out / "who.txt").read_text("utf-8") == f"{sys.prefix}notebooks"
    assert "42000" in (out / "01_mine.html").read_text("utf-8")
    assert path.read_bytes() == before


def test_failures_are_named_and_spoil_nothing(capsys):
    Path("figures").mkdir()
    Path("figures/a.csv").write_text("earlier")
    path = notebook("01_bad", f"{WRITE}; (out / 'a.csv').write_text('half')", "spares = 1 / 0")
    before = path.read_bytes()
    notebook("02_good", f"{WRITE}; (out / 'b.csv').write_text('new')")
    notebook("03_dies", "import os; os._exit(1)")
    notebook("04_broken").write_text("{ not a notebook")
    assert cli.main(["reports"]) == 1
    said = capsys.readouterr().err
    assert (
        "01_bad.ipynb failed in cell 3, shown as [2]:\n    spares = 1 / 0\nZeroDivisionError"
        in said
    )
    assert "03_dies.ipynb failed in cell 2, shown as [1]: the kernel died" in said
    assert "04_broken.ipynb cannot be read" in said
    files = {file.name: file.read_text() for file in Path("figures").iterdir()}
    assert files == {"a.csv": "earlier", "b.csv": "new"}
    assert path.read_bytes() == before


def test_packaged_notebooks_run_on_a_copy(tmp_path, monkeypatch):
    source = (
        f"{WRITE}; open('stray', 'w').close(); import shutil; shutil.copy('../data/a.csv', out)"
    )
    notebook("01_packaged", source, folder=tmp_path / "notebooks")
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "a.csv").write_text("1")
    monkeypatch.setattr(cli.commands, "packaged", lambda folder: tmp_path / folder)
    assert cli.main(["reports"]) == 0
    assert Path("figures/a.csv").read_text() == "1" and not list(tmp_path.rglob("stray"))


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        ([], [1, 2, 7, 10, 11]),
        (["1"], [1]),
        (["10", "02", "2"], [10, 2]),
        (["repair"], [2]),
        (["Rare-Crashes"], [10]),
        (["decis", "01_start.ipynb"], [11, 1]),
    ],
)
def test_names_by_number_or_word(names, numbers):
    stems = "01_start 02_repair_problem 07_spare_or_repairer 10_rare_crashes 11_log_to_decision"
    chosen = cli.commands._select([Path(f"{stem}.ipynb") for stem in stems.split()], names)
    assert [int(path.name[:2]) for path in chosen] == numbers


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reports", "laundromat"], "03_laundry"),
        (["reports", "0"], "no notebook is named '0'"),
        (["reports", "--format", "gif"], "--format gif"),
        (["reports", "--out", "file"], "file"),
        (["init", "file"], "file"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(arguments, message, capsys):
    Path("file").touch()
    assert cli.main(arguments) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["file"]
