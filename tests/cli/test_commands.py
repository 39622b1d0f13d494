import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

import repairlab as rl
from repairlab import cli
from repairlab.cli.reports import _select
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


@pytest.mark.slow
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
    for folder, pattern in (
        ("notebooks", "*.ipynb"),
        ("data", "*.csv"),
        ("data", "README.md"),
        ("docs", "*"),
    ):
        copies = {path.name for path in Path("año 1", folder).glob(pattern)}
        assert copies == {path.name for path in packaged(folder).glob(pattern)} != set()


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_packaged_notebooks_run_on_a_copy(tmp_path, monkeypatch):
    source = (
        f"{WRITE}; open('stray', 'w').close(); import shutil; shutil.copy('../data/a.csv', out)"
    )
    notebook("01_packaged", source, folder=tmp_path / "notebooks")
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "a.csv").write_text("1")
    monkeypatch.setattr("repairlab.cli.project.packaged", lambda folder: tmp_path / folder)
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
    chosen = _select([Path(f"{stem}.ipynb") for stem in stems.split()], names)
    assert [int(path.name[:2]) for path in chosen] == numbers


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reports", "laundromat"], "03_laundry"),
        (["reports", "0"], "no notebook is named '0'"),
        (["reports", "--format", "gif"], "--format gif"),
        (["reports", "--out", "file"], "file"),
        (["init", "file"], "file"),
        (["lab", "file"], "file"),
        (["lab", "--ip", "127.0.0.1"], "--name=value"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(arguments, message, capsys):
    Path("file").touch()
    assert cli.main(arguments) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["file"]


def test_an_unknown_flag_is_refused(capsys):
    with pytest.raises(SystemExit):
        cli.main(["init", "a", "--force"])
    assert "unrecognized arguments: --force" in capsys.readouterr().err


@pytest.mark.slow
def test_every_link_of_the_web_pages_leads_to_a_file():
    Path("docs").mkdir()
    Path("docs/a b.md").write_text("## The Check\n[back](../notebooks/01_a.ipynb) ![](pic.png)")
    Path("docs/pic.png").write_bytes(b"picture")
    path = notebook("01_a", "import repairlab as rl, pandas; rl.export(pandas.Series([1]), 't.md')")
    content = nbformat.read(path, 4)
    content.cells[0].source = (
        "[self](01_a.ipynb#Top) [not run](02_b.ipynb) [manual](../docs/a%20b.md#the-check) "
        "[gone](../docs/gone.md) [web](https://example.org/x.ipynb)"
    )
    nbformat.write(content, path)
    notebook("02_b")
    assert cli.main(["reports", "1", "--html", "--out", "site"]) == 0

    def links(page):
        body = Path("site", page).read_text("utf-8").partition("<body")[2]
        return re.findall(r'(?:href|src)="([^#"][^"]*)"', body)

    manual = "linked/docs/a%20b.html#the-check"
    assert links("01_a.html") == ["01_a.html#Top", manual, "https://example.org/x.ipynb", "t.md"]
    assert links("linked/docs/a b.html") == ["../../01_a.html", "pic.png"]
    assert 'id="the-check"' in Path("site/linked/docs/a b.html").read_text("utf-8")
    assert Path("site/linked/docs/pic.png").exists() and Path("site/t.md").exists()


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_termination_leaves_no_temporary_file_and_no_kernel(tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    waits = "open('draft', 'w').write(str(os.getpid())); os.rename('draft', 'pid'); time.sleep(600)"
    notebook("01_slow", f"{WRITE}; (out / 'a.csv').touch(); import time; {waits}")
    command = [sys.executable, "-m", "repairlab", "reports"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(temporary)}) as process:
        while not Path("notebooks/pid").exists() and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert not [*temporary.iterdir(), *Path("figures").iterdir()]
    assert not psutil.pid_exists(int(Path("notebooks/pid").read_text()))


@pytest.mark.parametrize(
    ("inside", "arguments", "root"),
    [
        (".", [], "repairlab-notebooks"),
        (".", ["new"], "new"),
        (".", ["mine"], "mine"),
        (".", ["mine/notebooks"], "mine"),
        ("mine", [], "mine"),
        ("mine/notebooks", [], "mine"),
    ],
)
def test_lab_opens_the_folder_that_holds_everything(inside, arguments, root, monkeypatch):
    mine = notebook("01_start", "mine", folder="mine/notebooks").resolve()
    before, root, launched = mine.read_bytes(), Path(root).resolve(), []
    monkeypatch.setattr("jupyterlab.labapp.LabApp.launch_instance", launched.extend)
    monkeypatch.chdir(inside)
    assert cli.main(["lab", "--port", "9", *arguments, "--no-browser"]) == 0
    assert launched == [
        f"--ServerApp.root_dir={root}",
        "--LabApp.default_url=/lab/tree/notebooks/01_start.ipynb",
        *("--port=9", "--no-browser"),
    ]
    for part in ("notebooks/01_start.ipynb", "docs/logs.md", "data/README.md", "figures"):
        assert (root / part).exists()
    assert mine.read_bytes() == before
