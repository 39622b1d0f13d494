"""Workbooks (xlsx, xls, xlsb and ods), read by calamine as the values that they store."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import unescape
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._support.checks import shown
from .columns import Column, Unsettled, cell_text
from .tables import HEADER_SEARCH_ROWS, IsHeader, Table, check_bytes, find_header, table_below

MAX_SHEET_CELLS = 50_000_000  # in the rectangle round the filled cells, which is held in memory

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# An error such as #N/A, or a formula that was never computed. One that gave "" has t="str".
_UNKNOWN = re.compile(
    r'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>'
    r'|(?![^>]* t="str")[^>]*><f[^>]*?(?:/>|>([^<]*)</f>)(?:<v ?/>|<v></v>)?</c>)'
)


def open_workbook(name: str, data: bytes, is_header: IsHeader, sheet: str | None) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = None
    if data.startswith(b"PK"):
        with _readable(name):
            archive = zipfile.ZipFile(io.BytesIO(data))
        check_bytes(f"{name}, unpacked,", sum(part.file_size for part in archive.infolist()))
    with _readable(name):
        book, sources = CalamineWorkbook.from_filelike(io.BytesIO(data)), _sources(archive)
    sheets = [x for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
    visible = [x.name for x in sheets if x.visible == SheetVisibleEnum.Visible]
    titles = [x.name for x in sheets if x.name == sheet] if sheet is not None else visible
    if not titles:
        raise ValueError(f"{name} has no sheet={shown(sheet)}; pass one of {book.sheet_names}.")
    pages = {}
    for title in titles:
        _check_extent(f"{name}, sheet {title!r},", sources.get(title, ""))
        with _readable(name):
            page = book.get_sheet_by_name(title)
            merged = page.merged_cell_ranges or _merged_in_ods(archive, title)
            pages[title] = _cells(page, merged, sources.get(title, ""))
    headers = {
        title: find_header([list(map(cell_text, x)) for x in rows[:HEADER_SEARCH_ROWS]], is_header)
        for title, rows in pages.items()
    }
    title = max(headers, key=lambda x: (headers[x].score, len(pages[x]), headers[x].agreement))
    header = headers[title]
    if header.score and len(alike := [x for x in headers if headers[x].score == header.score]) > 1:
        raise Unsettled(
            f"{name} has such a table on each of {alike}; pass one as sheet=.", sheet=title
        )
    rows = pages[title][header.first :]
    columns = [Column.of(row[i] for row in rows) for i in range(len(header.headings))]
    name = f"{name}, sheet {title!r}" if len(sheets) > 1 else name
    return table_below(name, header, columns, np.arange(len(rows)) + header.first + 1)


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows in many ways, a panic of calamine's among them
        raise ValueError(
            f"{name} is no readable xlsx, ods or old .xls workbook ({error}); "
            "save it again without a password, or as CSV."
        ) from None


def _sources(archive: zipfile.ZipFile | None) -> dict[str, str]:
    """The XML of each sheet of an xlsx file, by its title."""
    if archive is None or "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {x.get("Id"): "xl/" + x.get("Target", "").split("xl/")[-1] for x in links}
    return {
        sheet.attrib["name"]: archive.read(parts[link]).decode(errors="replace")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _merged_in_ods(archive: zipfile.ZipFile | None, title: str) -> Iterator[Any]:
    """The corners of cells that span rows, which calamine gives for the other formats only."""
    if archive is None or "content.xml" not in archive.namelist():
        return
    if not re.search(rb'number-rows-spanned="(?!1")', content := archive.read("content.xml")):
        return
    pages = ElementTree.fromstring(content).iter(f"{_ODS}table")
    top = 0
    for row in next(x for x in pages if x.get(f"{_ODS}name") == title).iter(f"{_ODS}table-row"):
        left = 0
        for cell in row:
            if (height := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                yield (top, left), (top + height - 1, left)
            left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
        top += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_extent(name: str, source: str) -> None:
    filled = re.findall(r'<c r="([A-Z]+)(\d{1,20})"[^>]*(?<!/)>', source)
    width = max(map(_column_number, {letters for letters, _ in filled}), default=0)
    if (cells := width * max((int(row) for _, row in filled), default=0)) > MAX_SHEET_CELLS:
        raise ValueError(
            f"{name} spans {cells:,} cells, past the limit of {MAX_SHEET_CELLS:,}; "
            "delete any stray cell far from the table, or save it as CSV."
        )


def _cells(page: Any, merged: Iterable[Any], source: str) -> list[list[Any]]:
    """A sheet's rows. A merged cell counts in each of its rows; an unknown value is no blank."""
    rows = page.to_python(skip_empty_area=False)
    if "<f" in source or 't="e"' in source:
        for letters, line, error, formula in _UNKNOWN.findall(source):
            row, column = int(line) - 1, _column_number(letters) - 1
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = unescape(error or f"={formula}")
    width = max(map(len, rows), default=0)
    rows = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    for (top, left), (bottom, _) in merged:
        for row in rows[top + 1 : bottom + 1] if left < width else ():
            row[left] = rows[top][left]
    return rows
