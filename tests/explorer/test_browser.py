"""The explorer, the progress bar and the stop button, in real JupyterLab and a real browser.

Set REPAIRLAB_SCREENSHOTS to a folder to keep a picture of each tab.
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

import repairlab as rl
from repairlab.reports import packaged

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(BROWSER is None, reason="no Chromium was found on PATH"),
]

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
OFFLINE += ["--disable-quic", "--disable-gpu", "--no-first-run"]
PATIENCE = 300  # seconds; a first run compiles the simulator
SLOW_CELLS = [
    "import threading, repairlab as rl\nrl.compare({'a $x^2$ <i>b</i>': rl.reports.LAUNDRY})",
    "rare = rl.reports.LAUNDRY.replace(spares=40, repairers=9)\n"
    "rl.simulate.time_to_crash(rare, runs=1, max_events=10**17)",
    "print(sum(t.name.startswith('repairlab') for t in threading.enumerate()), 'at work')",
]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A JupyterLab on 127.0.0.1 with none of the user's settings: its folder, address and token."""
    home = tmp_path_factory.mktemp("lab")
    (folder := home / "work").mkdir()
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    private = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    private += ["JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    token = secrets.token_hex(16)
    env = {name: x for name, x in os.environ.items() if not name.startswith("REPAIRLAB_")}
    env |= {name: str(home / name) for name in private} | {"JUPYTER_TOKEN": token}
    settings = home / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / "apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += [f"--port={port}", "--port-retries=0", "--expose-app-in-browser"]
    command += ["--LabApp.extension_manager=readonly", "--LabApp.news_url=None"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE
        while not listening(port):
            assert server.poll() is None and time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.2)
        yield folder, f"http://127.0.0.1:{port}", token
    finally:
        family = [] if server.poll() else psutil.Process(server.pid).children(recursive=True)
        server.terminate()
        for kernel in psutil.wait_procs(family, timeout=10)[1]:
            kernel.kill()
        server.kill()
        server.wait()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=BROWSER, args=OFFLINE)
        expect.set_options(timeout=1000 * PATIENCE)
        yield chromium
        chromium.close()


@pytest.fixture
def run_notebook(lab, browser):
    """Opens a notebook, with its stored outputs removed, and starts all its cells."""
    folder, address, token = lab
    page = browser.new_page(viewport={"width": 1240, "height": 1100})
    page.set_default_timeout(1000 * PATIENCE)
    page.route(lambda url: not url.startswith(address), lambda route: route.abort())

    def run(notebook, name):
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.update(outputs=[], execution_count=None)
        nbformat.write(notebook, folder / name)
        page.goto(f"{address}/doc/tree/{name}?token={token}&reset")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
        )
        page.evaluate(
            "async () => { await jupyterapp.restored;"
            " await jupyterapp.shell.currentWidget.revealed; jupyterapp.shell.collapseLeft() }"
        )
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        return page

    yield run
    page.close()


def notebook_of(sources):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    return nbformat.v4.new_notebook(cells=cells, metadata=kernel)


def enter(box, text):
    """Key by key, as a person would: the browser may drop keys that fill() would let through."""
    box.select_text()
    box.press_sequentially(text)
    box.press("Enter")


def photograph(element, name):
    if folder := os.environ.get("REPAIRLAB_SCREENSHOTS"):
        element.page.wait_for_timeout(1500)  # the image is decoded after the table is shown
        element.screenshot(path=Path(folder, f"{name}.png"))


def test_a_slider_turns_1_752_into_3_603(run_notebook, lab):
    page = run_notebook(nbformat.read(packaged("notebooks") / "08_explorer.ipynb", 4), "x.ipynb")
    expect(page.locator(".jp-OutputArea-output", has_text="Exported")).to_be_attached()
    # Only the panel counts, as the prose around it quotes both numbers.
    output = page.locator(".jp-OutputArea", has=page.locator(".widget-slider"))
    panel = output.locator(".jp-OutputArea-output")
    panel.scroll_into_view_if_needed()
    expect(panel).to_contain_text("1.752")
    picture = panel.locator("img:visible")
    before = picture.get_attribute("src")

    panel.locator(".widget-slider", has_text="spares").get_by_role("slider").press("ArrowRight")
    expect(panel).to_contain_text("3.603")
    expect(panel).not_to_contain_text("1.752")
    expect(picture).not_to_have_attribute("src", before)
    expect(picture).to_have_js_property("naturalWidth", 858)

    panel.get_by_role("button", name="Pin").click()
    panel.locator(".widget-slider", has_text="spares").get_by_role("slider").press("ArrowLeft")
    expect(panel).to_contain_text("1.752")
    photograph(panel, "explorer")
    for tab, text in [
        ("Long run", "94.4393%"),
        ("Timeline", "one run"),
        ("Costs", "1311.46"),
        ("Python", "spares=2"),
        ("Time to crash", "3.603"),
    ]:
        panel.locator(".lm-TabBar-tab", has_text=tab).click()
        expect(panel).to_contain_text(text, use_inner_text=True)
        photograph(panel, tab)

    enter(panel.get_by_label("mean").first, "-1")
    expect(panel.get_by_role("status")).to_contain_text("must be positive")
    photograph(panel, "bad setting")
    expect(output.locator(".jp-OutputArea-child")).to_have_count(1)
    expect(page.locator(".jp-Notebook")).not_to_contain_text("Traceback")
    assert (lab[0] / "figures" / "explorer_panel.png").exists()


def test_what_is_typed_is_what_is_answered_exported_and_saved(run_notebook, lab):
    page = run_notebook(notebook_of(["import repairlab as rl\nrl.explore()"]), "typed.ipynb")
    panel, figures = page.locator(".jp-OutputArea-output"), lab[0] / "figures"
    expect(panel).to_contain_text("1.752")
    expect(panel.get_by_label("spare_starts")).to_be_hidden()
    panel.get_by_role("button", name="Pin").click()
    expect(panel).to_contain_text("pinned, exact")
    enter(panel.get_by_placeholder("working"), "200")
    enter(panel.get_by_label("mean").first, "0,25")
    fleet = rl.reports.LAUNDRY.replace(working=200, life=rl.Exponential(mean=0.25))
    expect(panel).to_contain_text(f"{rl.exact.time_to_crash(fleet).mean:.6g}")
    expect(panel.get_by_placeholder("working")).to_have_value("200")
    for name in ("explorer.png", "explorer_2.png"):
        panel.get_by_role("button", name="Export figure").click()
        expect(panel.get_by_role("status")).to_contain_text(name)
        assert (figures / name).exists()
    photograph(panel, "typed")

    panel.locator(".lm-TabBar-tab", has_text="Python").click()
    panel.get_by_text("Workshop rules").click()
    enter(panel.get_by_label("spare_starts"), "0,9")
    expect(panel).to_contain_text("In force: failed starts")
    panel.get_by_role("button", name="Save fleet").click()
    expect(panel.get_by_role("status")).to_contain_text("explorer.toml")
    assert rl.load(figures / "explorer.toml") == fleet.replace(spare_starts=0.9)
    photograph(panel, "rules")


def test_the_growing_mean_plays_by_itself(run_notebook):
    source = "import repairlab as rl\nsample = rl.simulate.time_to_crash(rl.reports.SLIDES, seed=1)"
    page = run_notebook(notebook_of([f"{source}\nrl.plot.growing_mean(sample, runs=9)"]), "a.ipynb")
    picture = page.locator(".jp-OutputArea-output img")
    expect(picture).to_have_js_property("complete", True)
    seen, deadline = set(), time.monotonic() + PATIENCE
    while len(seen) < 4:
        assert time.monotonic() < deadline
        seen.add(picture.screenshot())
    expect(page.locator(".jp-OutputArea-output")).to_have_count(1)


def test_an_endless_simulation_shows_a_bar_and_the_stop_button_ends_it(run_notebook, lab):
    notebook = notebook_of(SLOW_CELLS)
    notebook.cells[1].metadata["tags"] = ["raises-exception"]  # so that the next cell still runs
    page = run_notebook(notebook, "slow.ipynb")
    table, endless, after = (page.locator(".jp-Cell").nth(i) for i in range(3))
    bar = endless.locator(".jp-OutputArea-output", has_text="to go")
    expect(bar).to_contain_text("Simulating")
    photograph(page.locator(".jp-Notebook"), "progress")
    # By now MathJax has had its chance at the fleet's name.
    expect(table.locator("tbody th")).to_have_text("a $x^2$ <i>b</i>")
    expect(table.locator("mjx-container, tbody i")).to_have_count(0)

    page.locator('.jp-Toolbar [data-command="notebook:interrupt-kernel"]').click()
    expect(endless).to_contain_text("KeyboardInterrupt")
    expect(endless.locator(".jp-OutputArea")).not_to_contain_text("to go")
    expect(after.locator(".jp-OutputArea")).to_contain_text("0 at work")

    page.evaluate("jupyterapp.commands.execute('docmanager:save').then(() => null)")
    saved = nbformat.read(lab[0] / "slow.ipynb", 4).cells[1].outputs
    assert saved[-1].ename == "KeyboardInterrupt"
    assert not any(output.get("data") or output.get("text") for output in saved)
