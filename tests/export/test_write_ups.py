"""Workbooks, decimal commas, headings, notes, animations and links."""

import csv
import datetime
import shutil
import subprocess
import time
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure
from PIL import Image
from pylatexenc.latex2text import LatexNodes2Text

import repairlab as rl
from repairlab.export import latex, spreadsheets

LAUNDRY = rl.reports.LAUNDRY
TEXTS = ["=1+1", "+A1", "@x", "12e3", "007", "#N/A", "-inf", "1.5", "Sprężarka"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("REPAIRLAB_FIGURES", str(tmp_path / "out"))
    return tmp_path / "out"


def text_of(subject, suffix, **options):
    path = rl.export(subject, "table", formats=suffix, **options)[0]
    if suffix == "xlsx":
        return "\n".join(map(str, openpyxl.load_workbook(path).active.values))
    return path.read_text(encoding="utf-8-sig")


def test_a_suffix_chooses_the_format(folder):
    assert rl.export(pd.Series([1]), "t.XLSX") == (folder / "t.xlsx",) == tuple(folder.iterdir())
    assert [x.name for x in rl.export(pd.Series([1]), "t.md", formats="md,csv")] == [
        "t.md",
        "t.csv",
    ]
    for name, formats in [("t.xls", None), ("t.json", None), ("t.csv", "md"), ("t.csv.md", None)]:
        with pytest.raises(ValueError, match="name="):
            rl.export(pd.Series([1]), name, formats=formats)


def test_a_workbook_holds_numbers_as_numbers_and_text_as_text():
    table = pd.DataFrame({"=name": TEXTS, "system_availability": 1 / 3})
    sheet = openpyxl.load_workbook(rl.export(table, "t.xlsx")[0]).active
    assert [(x.value, x.data_type) for x in sheet["A"]] == [(x, "s") for x in ["=name", *TEXTS]]
    assert (sheet["B1"].value, sheet["B2"].value) == ("system availability", 1 / 3)
    assert sheet["B2"].number_format.endswith("%")


def test_a_workbook_takes_every_kind_of_cell():
    noon = pd.Timestamp("2024-01-02 12:00")
    cells = [np.inf, None, np.True_, 10**17 + 1, noon, noon.tz_localize("UTC"), "a\x07", [1]]
    table = pd.Series([*cells, rl.Estimate(1.5, 0.1)], name="mean_wait", dtype=object)
    head, *rows = openpyxl.load_workbook(rl.export(table, "t.xlsx")[0]).active.values
    assert head == ("mean wait", "mean wait ± (95%)")
    assert rows.pop() == pytest.approx((1.5, 0.1959964))
    assert [row[0] for row in rows] == [
        *("inf", None, True, "100000000000000001", datetime.datetime(2024, 1, 2, 12)),
        *("2024-01-02 12:00:00+00:00", "a_x0007_", "[1]"),
    ]


def test_a_workbook_has_no_dates_and_refuses_what_it_would_cut(monkeypatch):
    first = rl.export(pd.Series([1, 2]), "t.xlsx")[0].read_bytes()
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert rl.export(pd.Series([1, 2]), "t.xlsx")[0].read_bytes() == first
    with pytest.raises(ValueError, match="40,000 letters"):
        rl.export(pd.Series(["a" * 40_000]), "t.xlsx")
    monkeypatch.setattr(spreadsheets, "MAX_SHEET_ROWS", 1)
    with pytest.raises(ValueError, match="has 2 rows"):
        rl.export(pd.Series([1, 2]), "t.xlsx")


def test_decimal_commas_change_numbers_and_nothing_else():
    table = pd.DataFrame({"v1.0": ["1.5", "a; b"], "x": [-1 / 3, 2.5], "n": [12_345, 1]})
    path = rl.export(table, "t.csv", decimal=",")[0]
    read = pd.read_csv(path, sep=";", decimal=",")
    pd.testing.assert_frame_equal(read, table)
    for suffix in ("md", "tex"):
        page = text_of(table, suffix, decimal=",")
        assert all(x in page for x in ("v1.0", "1.5", "0,333333", "2,5")) and "12,345" not in page
    assert "1,752 months" in text_of(rl.exact.time_to_crash(LAUNDRY), "md", decimal=",")
    assert "1,752" in text_of(rl.sweep(LAUNDRY, spares=[2]), "md", decimal=",")
    with pytest.raises(ValueError, match="decimal=';'"):
        rl.export(table, "t", decimal=";")


def test_pages_have_words_and_csv_has_identifiers():
    mine = pd.DataFrame({"pump_id": [1], "pump_id_low": [2]})
    for subject in (rl.sweep(LAUNDRY, spares=[1, 2]), rl.exact.long_run(LAUNDRY)):
        assert "system_availability" in text_of(subject, "csv")
        for suffix in ("md", "tex", "xlsx"):
            page = text_of(subject, suffix)
            assert "system" in page and "_" not in page and "months" in page
    assert text_of(mine, "md").startswith("| pump_id | pump_id_low |")


@pytest.mark.parametrize("suffix", ["csv", "md", "tex", "xlsx"])
def test_notes_travel_with_every_format(suffix):
    class Advice:
        notes = ("The log is short",)

        def to_frame(self):
            return pd.DataFrame({"spares": [1, 2]})

    result = rl.exact.long_run(LAUNDRY)
    vars(result)["notes"] = Advice.notes
    table, empty = Advice().to_frame(), Advice().to_frame().iloc[:0]
    table.attrs["notes"], empty.attrs["notes"] = list(Advice.notes), Advice.notes[0]
    for subject in (result, Advice(), table, table["spares"], empty):
        assert text_of(subject, suffix).count("The log is short") == 1
    assert [row["spares"] for row in csv.DictReader(text_of(table, "csv").split("\n"))] == [
        "1",
        "2",
    ]


def test_latex_keeps_names_and_text_that_looks_like_a_number():
    names = ["Sprężarka", "Győr műhely", "Þórður", "Łódź «A»", "12e3", "1e-5", "-inf"]
    for name in names:
        assert name in LatexNodes2Text().latex_to_text(text_of(pd.Series([name]), "tex"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("needs_t1", [False, True])
def test_every_character_that_passes_without_a_warning_compiles(needs_t1, folder):
    with warnings.catch_warnings(action="ignore"):
        escaped = {chr(code): latex.escape(chr(code)) for code in range(32, 0x2300)}
    letters = [
        char
        for char, text in escaped.items()
        if "U+" not in text and bool(latex._NEEDS_T1.search(text)) == needs_t1
    ]
    table = pd.Series(["x".join(letters[i : i + 20]) for i in range(0, len(letters), 20)])
    table.attrs["notes"] = ["100% of $5"]
    rl.export(table, "table.tex")
    page = r"\documentclass{article}\begin{document}\noindent\input{table}\end{document}"
    (folder / "page.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout[-2000:].decode(errors="replace")


def test_an_animation_becomes_the_same_gif_every_time(folder, monkeypatch):
    monkeypatch.setenv("REPAIRLAB_FORMATS", "svg")
    figure = Figure(figsize=(1, 1))
    caption = figure.text(0.5, 0.5, "")
    animation = FuncAnimation(figure, lambda k: caption.set_text(k), 3, interval=150)
    (path,) = rl.export(animation, "film")
    first = path.read_bytes()
    with Image.open(path) as film:
        assert (path.name, film.n_frames, film.info["duration"]) == ("film.gif", 3, 150)
    assert rl.export(animation, "film.gif")[0].read_bytes() == first
    assert list(folder.iterdir()) == [path]


def test_links_lead_from_the_notebook_and_hold_no_path_of_the_machine(tmp_path, monkeypatch):
    def shown(**options):
        return rl.export(pd.Series([1]), "a #1&", formats="md", **options)._repr_html_()

    (project := tmp_path / "project" / "notebooks").mkdir(parents=True)
    monkeypatch.chdir(project)
    usual = 'Exported <a href="../figures/a%20%231%26.md">a #1&amp;.md</a>'
    assert shown() == usual
    monkeypatch.delenv("REPAIRLAB_FIGURES")
    assert shown() == usual == shown(folder=project.parent / "figures")
    assert 'href="paper/a' in shown(folder="paper")
    assert shown(folder=tmp_path / "elsewhere") == "Exported a #1&amp;.md"


@pytest.mark.parametrize("language", ["en", "es"])
def test_a_workbook_keeps_a_user_s_heading_that_ends_like_one_of_ours(language):
    names = ("delivery note", "mean_wait note", "mean_wait ± (95%)")
    with rl.language(language):
        (path,) = rl.export(pd.DataFrame(dict.fromkeys(names, 1), index=[0]), "t.xlsx")
    assert next(openpyxl.load_workbook(path).active.values) == names


@pytest.mark.parametrize("suffix", ["csv", "md", "tex", "xlsx"])
def test_a_table_may_have_remarks_of_its_own(suffix):
    table = pd.DataFrame({"pump": ["north"]})
    table.attrs["remarks"] = "counted by hand"
    assert "north" in text_of(table, suffix)
