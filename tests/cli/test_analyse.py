"""`repairlab analyse`, on simulated logs."""

import html
import inspect
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import repairlab as rl
from repairlab import cli
from repairlab.cli import flags

HOSTILE = ["<script>document.title='ran'</script>", "$a$ & $b$", "**x** `y` end=3", "'''\"\"\"\\"]
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A folder with a log whose names look like markup and code, and the report on it."""
    folder, rng = tmp_path_factory.mktemp("año"), np.random.default_rng(1)
    failed = np.sort(rng.uniform(0, 600, 200)).round(2)
    rows = {"machine": rng.choice(HOSTILE, 200), "failed": failed, "restored": failed + 0.5}
    table = pd.DataFrame(rows | {"reason": rng.choice(["<b>belt</b>", "seal"], 200)}, dtype=object)
    table.loc[7, "failed"] = "<i>soon</i>"
    table.to_csv(folder / "<b>it's.csv", index=False)
    given = ["--bad-rows", "skip", "--unit", "days", "--horizon", "60", "--fleet-size", "5"]
    command = ["analyse", str(folder / "<b>it's.csv"), *given, "--out", str(folder / "out")]
    assert cli.main(command) == 0
    return folder, command


@pytest.mark.slow
def test_the_notebook_runs_and_gives_the_answer_on_the_page(report, monkeypatch, capsys):
    monkeypatch.chdir(report[0] / "out")
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: plt.close("all"))
    notebook, namespace = nbformat.read("report.ipynb", as_version=4), {}
    nbformat.validate(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            assert not any(text in cell.source for text in ("<", "$", "**", "it's"))
            continue
        exec(cell.source, namespace)
        assert capsys.readouterr().out == "".join(x.get("text", "") for x in cell.outputs)
        assert not any("<script" in x.get("data", {}).get("text/html", "") for x in cell.outputs)
    assert namespace["fleet"].history and namespace["advice"].horizon == 60
    assert namespace["advice"].answer in (report[0] / "out" / "report.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.skipif(BROWSER is None, reason="no Chromium was found on PATH")
def test_the_page_shows_offline_with_names_as_text(report):
    from playwright.sync_api import sync_playwright

    address, requests = (report[0] / "out" / "report.html").as_uri(), []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=BROWSER, args=["--disable-background-networking"]
        )
        page = browser.new_context(offline=True).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.title().endswith("<b>it's.csv")
        assert page.locator("h2").first.inner_text() == "The answer"
        assert page.locator(".answer").inner_text().startswith("Hold ")
        text = page.locator("body").text_content()
        assert all(name in text for name in (*HOSTILE, "<b>belt</b>", "<i>soon</i>"))
        assert page.locator("script, b, i").count() == 0
        widths = page.eval_on_selector_all("img", "all => all.map(x => x.naturalWidth)")
        assert len(widths) == 6 and all(widths)
        browser.close()
    assert [url for url in requests if not url.startswith("data:")] == [address]


@pytest.mark.slow
def test_a_notebook_that_was_carried_on_in_is_kept(report):
    folder, command = report
    notebook = nbformat.read(folder / "out" / "report.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("# mine"))
    nbformat.write(notebook, folder / "out" / "report.ipynb")
    assert cli.main(command) == cli.main(command) == 0
    assert "# mine" in (folder / "out" / "report-1.ipynb").read_text("utf-8")
    assert not (folder / "out" / "report-2.ipynb").exists()


@pytest.mark.slow
def test_a_refusal_ends_with_a_command_that_works(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"P{i % 3},2024-01-{i:02} 08:00,2024-01-{i:02} 11:00\n" for i in range(1, 29))
    (tmp_path / "my log.csv").write_text(f"pump,first one,other one\n{rows}")
    assert cli.main(["analyse", "my log.csv", "--share", "0.9"]) == 2
    message = capsys.readouterr().err
    assert "failed=" not in message and not list(tmp_path.glob("report*"))
    assert cli.main(shlex.split(message.splitlines()[-1])[1:]) == 0
    assert "at least 90% of" in capsys.readouterr().out


@pytest.mark.slow
def test_a_doubt_about_the_reading_stands_once_on_the_page(tmp_path):
    path = Path(__file__).parents[1] / "cases" / "stale_open_row.csv"
    with pytest.warns(rl.RepairlabWarning) as caught:
        log = rl.read_log(path)
    assert any(note in str(caught[0].message) for note in log.notes)
    assert cli.main(["analyse", str(path), "--out", str(tmp_path)]) == 0
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert [page.count(flags.respelled(note)) for note in log.notes] == [1] * len(log.notes)


@pytest.mark.parametrize(
    ("given", "named"),
    [(["absent.csv"], "absent.csv"), (["log.csv", "--where", "Stop"], "NAME=VALUE")],
)
def test_what_cannot_be_read_gives_status_2(given, named, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["analyse", *given]) == 2
    assert named in capsys.readouterr().err


def test_every_argument_has_a_flag():
    calls = rl.read_log, rl.fielddata.Log.advise
    names = {name for call in calls for name in list(inspect.signature(call).parameters)[1:]}
    assert names == {*flags.READING, *flags.ADVISING}


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("pass fleet_size= or dayfirst=False.", "pass --fleet-size or --no-dayfirst."),
        (
            'pass where={"a b": ["x", "}"]}, end=-3.',
            "pass --where 'a b=x' --where 'a b=}' --end=-3.",
        ),
        ("the log's cell 'end=3' wants split=\";\"", "the log's cell 'end=3' wants --split ';'"),
        ('machine=["site", 2] or legend=', "--machine site --machine 2 or legend="),
    ],
)
def test_arguments_are_respelled_as_flags(message, expected):
    assert flags.respelled(message) == expected
