"""Every example in the manual runs, and every link in it leads somewhere."""

import os
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "data" / "README.md"]


def examples(page):
    """Each block's code, and whether it needs the public data."""
    found = re.findall(
        r"^```python( public-data)?\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    )
    return [(code, bool(public)) for public, code in found]


def run(page, public, folder, monkeypatch):
    namespace = {"__name__": "__main__"}
    monkeypatch.chdir(folder)
    try:
        for code, needs_data in examples(page):
            if public or not needs_data:
                monkeypatch.chdir(public if needs_data else folder)
                exec(compile(code, page.name, "exec"), namespace)
    finally:
        plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    public = os.environ.get("REPAIRLAB_PUBLIC_DATA")
    run(page, public and Path(public).resolve(), tmp_path, monkeypatch)
    if not public and any(needs_data for _, needs_data in examples(page)):
        pytest.skip("only some examples ran, as REPAIRLAB_PUBLIC_DATA is unset")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
