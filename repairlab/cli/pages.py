"""Executed notebooks as web pages, with every link leading somewhere within their folder.

A link to a notebook leads to its page, and one to an export to that file. The manual's pages and
other files of the project are brought along. A link whose target is missing becomes plain text.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import nbformat

from ..export.whole import write_whole


def write_pages(notebooks: Mapping[Path, Any], out: Path) -> None:
    """A page in `out` for each executed notebook, by its path."""
    pages = _Pages(out, {path.stem for path in notebooks})
    for path, notebook in notebooks.items():
        home = path.resolve().parent
        project = home.parent if home.name == "notebooks" else home
        pages.write(notebook, home / path.name, out / f"{path.stem}.html", project)


class _Pages:
    def __init__(self, out: Path, stems: set[str]) -> None:
        self.out, self.stems = out, stems
        self.brought: set[Path] = set()

    def write(self, notebook: Any, source: Path, page: Path, project: Path) -> None:
        from bs4 import BeautifulSoup
        from nbconvert import HTMLExporter

        resources = {"metadata": {"name": source.stem}}
        html = HTMLExporter().from_notebook_node(notebook, resources)[0]
        soup: Any = BeautifulSoup(html, "html.parser")
        for heading in soup.select("h1, h2, h3, h4"):  # the manual spells anchors as GitHub does
            anchor = re.sub(r"[^\w -]", "", heading.get_text()).lower().replace(" ", "-")
            heading.insert(0, soup.new_tag("span", id=anchor))
        for tag in soup.select("a[href], img[src]"):
            attribute = "href" if tag.name == "a" else "src"
            address = urlsplit(tag[attribute])
            if address.scheme or address.netloc or not address.path:
                continue
            if target := self._target((source.parent / unquote(address.path)).resolve(), project):
                relative = Path(os.path.relpath(target, page.parent)).as_posix()
                tag[attribute] = address._replace(path=quote(relative)).geturl()
            else:
                tag.unwrap()
        write_whole(page, str(soup).encode())

    def _target(self, file: Path, project: Path) -> Path | None:
        """Where a file that is linked to lies among the pages."""
        if file.suffix == ".ipynb":
            page = self.out / f"{file.stem}.html"
            return page if file.stem in self.stems or page.exists() else None
        if file.parent == project / "figures" and (self.out / file.name).exists():
            return self.out / file.name
        if not (file.is_file() and file.is_relative_to(project)):
            return None
        copy = self.out / "linked" / file.relative_to(project)
        copy = copy.with_suffix(".html") if file.suffix == ".md" else copy
        if copy not in self.brought:
            self.brought.add(copy)
            if file.suffix == ".md":
                text = nbformat.v4.new_markdown_cell(file.read_text("utf-8", "replace"))
                self.write(nbformat.v4.new_notebook(cells=[text]), file, copy, project)
            else:
                write_whole(copy, file.read_bytes())
        return copy
