import csv
import shutil
import subprocess
import sys
from pathlib import Path

import mistune
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import repairlab as rl

NAMES = [
    "<b>R&D</b>",
    "$5 or $6",
    "100%_a_ #1",
    "a|b",
    "=1+1",
    "[x](y) *z*",
    "\\input{x}~^",
    "a--b",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("REPAIRLAB_FIGURES", str(tmp_path / "mis figuras ñ"))
    return tmp_path / "mis figuras ñ"


def picture():
    ax = Figure(figsize=(3, 2), layout="constrained").add_subplot()
    ax.plot([1, 20, 3], label="λ")
    ax.legend()
    return ax


def exported(table, suffix):
    return rl.export(table, "table", formats=suffix)[0].read_text(encoding="utf-8-sig")


def cells(table):
    lines = exported(table, "md").splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[:1] + lines[2:]]


def test_a_figure_becomes_png_and_vector_pdf(folder):
    png, pdf = paths = rl.export(picture(), "a.1")
    assert set(folder.iterdir()) == set(paths) == {folder / "a.1.png", folder / "a.1.pdf"}
    assert png.read_bytes().startswith(b"\x89PNG") and pdf.read_bytes().startswith(b"%PDF")
    assert not any(word in pdf.read_bytes() for word in (b"/Subtype /Image", b"/Type3", b"Date"))
    assert repr(paths) == "Exported a.1.png, a.1.pdf"


@pytest.mark.slow
def test_exporting_again_gives_the_same_bytes():
    def contents(subject):
        return [path.read_bytes() for path in rl.export(subject, "a", formats="png,pdf,svg")]

    ax = picture()
    first = contents(ax)
    assert contents(ax.figure) == first == contents(picture())
    assert b"dc:date" not in first[2]


def test_an_axes_in_a_subfigure_exports_its_whole_figure():
    ax = Figure(figsize=(2, 1)).subfigures(1, 2)[0].add_subplot()
    assert rl.export(ax, "a", formats=["svg"])[0].read_bytes().startswith(b"<?xml")


@pytest.mark.slow
def test_tables_do_not_load_matplotlib():
    script = "import sys, repairlab as rl; rl.export(rl.reports.published('laundry'), 'a');"
    subprocess.run(
        [sys.executable, "-c", f"{script}assert 'matplotlib' not in sys.modules"], check=True
    )


@pytest.mark.parametrize("start", [".", "notebooks"])
def test_the_default_folder_is_the_projects_figures(start, tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    monkeypatch.delenv("REPAIRLAB_FIGURES")
    monkeypatch.chdir(tmp_path / start)
    rl.export(pd.Series([1]), "a")
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {"a.csv", "a.md", "a.tex"}


@pytest.mark.parametrize(
    "name", ["../a", "a/b", "..\\a", "C:a", "..", "", "a\0", "a.", "NUL", "a.png", "a" * 201]
)
def test_a_name_is_only_a_name(name, tmp_path):
    with pytest.raises(ValueError, match="name="):
        rl.export(pd.Series([1]), name)
    assert not list(tmp_path.iterdir())


def test_bad_subjects_and_formats():
    with pytest.raises(TypeError, match="is a list; pass a Figure"):
        rl.export([1, 2], "a")
    with pytest.raises(ValueError, match="pass any of csv, md, tex"):
        rl.export(pd.Series([1]), "a", formats="png")
    with pytest.raises(ValueError, match="pass any of png, pdf, svg"):
        rl.export(picture(), "a", formats=[])


def test_an_interrupted_export_leaves_the_earlier_files_whole(folder, monkeypatch):
    before = {path: path.read_bytes() for path in rl.export(pd.Series([1, 2]), "a")}
    write = Path.write_bytes

    def stop_halfway(path, content):
        write(path, content[:3])
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_bytes", stop_halfway)
    with pytest.raises(KeyboardInterrupt):
        rl.export(pd.Series([3, 4]), "a")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_csv_keeps_every_digit_and_holds_no_formula():
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "-2.5%", 'máquina, "λ"']
    table = pd.DataFrame({"=name": texts, "x": -1 / 3}, index=pd.Index(["@row"] * 7, name="i"))
    head, *rows = csv.reader(exported(table, "csv").splitlines())
    assert head == ["i", "'=name", "x"]
    assert [row[1] for row in rows] == [f"'{text}" for text in texts[:5]] + texts[5:]
    assert (rows[0][0], float(rows[0][2])) == ("'@row", -1 / 3)


def test_markdown_renders_names_as_they_were_typed():
    page = mistune.create_markdown(escape=False, plugins=["table", "math"])(
        exported(pd.DataFrame({"name": NAMES}), "md")
    )
    shown = [cell.split("</td>")[0] for cell in page.split("<td>")[1:]]
    assert shown == [mistune.escape(name) for name in NAMES]


def test_estimates_keep_their_error():
    table = pd.Series([rl.Estimate(1.74912345, 0.016), 1.752], name="mean", dtype=object)
    assert cells(table) == [["mean"], ["1.749 ± 0.031 (95%)"], ["1.752"]]
    assert r"1.749 $\pm$ 0.031 (95\%)" in exported(table, "tex")
    head, first, second = csv.reader(exported(table, "csv").splitlines())
    assert (head, second) == (["mean", "mean ± (95%)"], ["1.752", ""])
    assert [float(x) for x in first] == pytest.approx([1.74912345, 0.016 * 1.959964])


def test_numbers_are_rounded_for_reading():
    table = pd.DataFrame(
        {
            "a": [1.5, 12.25, np.nan],
            "b": [9e6, 3, -4],
            "c": [1.7e15, 1 / 3, np.inf],
            "availability": [0.5, 1 - 1e-9, 1],
        }
    )
    assert cells(table)[1:] == [
        ["1.50", "9,000,000", "1.7e+15", "50%"],
        ["12.25", "3", "0.333333", "99.9999999%"],
        ["", "-4", "inf", "100%"],
    ]
    assert r"1.7$\times10^{15}$" in exported(table, "tex")


def test_levels_of_rows_and_columns_are_kept():
    table = pd.DataFrame(
        {("x", "mean"): [1]}, pd.MultiIndex.from_tuples([(2, "b")], names=["s", None])
    )
    assert cells(table) == [["s", "", "x, mean"], ["2", "b", "1"]]
    assert cells(table.iloc[:0]) == [["s", "", "x, mean"]]


def test_a_result_exports_with_its_units():
    theory = rl.exact.time_to_crash(rl.reports.LAUNDRY)
    assert cells(theory)[1] == ["mean", "1.752 months"]
    table = pd.read_csv(rl.export(theory, "a")[0], index_col="measure")
    pd.testing.assert_frame_equal(table, theory.to_frame())


def test_a_comparison_reads_as_in_a_notebook():
    worn = rl.reports.LAUNDRY.replace(life=rl.Weibull(shape=2, mean=1))
    table = rl.compare({"worn": worn}, measures="mean_time_to_crash", runs=100, seed=1)
    head, row = cells(table)
    assert head[1] == "mean time to crash (months)" and " ± " in row[1]
    assert "mean_time_to_crash_stderr" in exported(table, "csv")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_without_any_package(folder):
    names = [*NAMES, '± λ μ σ √ − ≈ Δ ² "q"', "Cașcaval Arderí ñ ß", "wide words " * 20, "机"]
    table = pd.DataFrame({"name & more": names, "a long heading, 95%": -1e-20})
    with pytest.warns(rl.RepairlabWarning, match="cannot set '机'"):
        rl.export(table, "table")
    page = r"\documentclass{article}\begin{document}\noindent\input{table}\end{document}"
    (folder / "page.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    assert run.returncode == 0 and b"Overfull" not in run.stdout, run.stdout
