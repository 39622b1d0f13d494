"""Workbooks (xlsx, xls, xlsb and ods), read by calamine as the values that they store."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from html import unescape
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._support.checks import shown
from .columns import Column, Unsettled, cell_text
from .tables import HEADER_SEARCH_ROWS, IsHeader, Table, check_bytes, find_header, table_below

MAX_SHEET_CELLS = 50_000_000  # in the rectangle round the filled cells, which is held in memory

Rows = list[list[Any]]
Unknown = dict[tuple[int, int], str]  # what stands in place of a value, by row and column

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# An error such as #N/A, or a formula that was never computed. One that gave "" has t="str".
_UNKNOWN = re.compile(
    r'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>'
    r'|(?![^>]* t="str")[^>]*><f[^>]*?(?:/>|>([^<]*)</f>)(?:<v ?/>|<v></v>)?</c>)'
)
# The records BoolErr and Formula of [MS-XLS], round the byte that marks their value as an error.
_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a]"
_XLS_ERROR = re.compile(rb"(\x05\x02\x08\x00.{6}%b)\x01" % _CODE, re.DOTALL)
_XLS_FORMULA_ERROR = re.compile(rb"(\x06\x00.{8})\x02(.%b.{3}\xff\xff)" % _CODE, re.DOTALL)
# A record of [MS-XLSB] begins with its type and its size, each in groups of seven bits.
_XLSB_RECORD = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]{0,3}[\0-\x7f])")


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
            pages[title] = _cells(page, data, archive, sources.get(title, ""))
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


def _parts(archive: zipfile.ZipFile, book: str) -> dict[str, str]:
    """Where each link of the workbook leads."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    return {x.get("Id", ""): "xl/" + x.get("Target", "").split("xl/")[-1] for x in links}


def _sources(archive: zipfile.ZipFile | None) -> dict[str, str]:
    """The XML of each sheet of an xlsx file, by its title."""
    if archive is None or "xl/workbook.xml" not in archive.namelist():
        return {}
    parts = _parts(archive, "workbook.xml")
    return {
        sheet.attrib["name"]: archive.read(parts[link]).decode(errors="replace")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _marked_in_ods(archive: zipfile.ZipFile | None, title: str) -> Iterator[tuple[int, int, Any]]:
    """Each cell and its place, if any spans rows or is an error: calamine tells neither."""
    if archive is None or "content.xml" not in archive.namelist():
        return
    content = archive.read("content.xml")
    if not re.search(rb'number-rows-spanned="(?!1")|>#[A-Z]|>Err:', content):
        return
    pages = ElementTree.fromstring(content).iter(f"{_ODS}table")
    top = 0
    for row in next(x for x in pages if x.get(f"{_ODS}name") == title).iter(f"{_ODS}table-row"):
        left = 0
        for cell in row:
            yield top, left, cell
            left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
        top += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _errors_in_xls(data: bytes, title: str, rows: Rows) -> Unknown:
    """The blanks that are filled in a copy whose errors have been made truth values."""
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        return {}
    copy = _XLS_FORMULA_ERROR.sub(b"\\1\x01\\2", _XLS_ERROR.sub(b"\\1\x00", data))
    if copy == data:
        return {}
    page = CalamineWorkbook.from_filelike(io.BytesIO(copy)).get_sheet_by_name(title)
    return {
        (top, left): "#ERROR"
        for top, row in enumerate(page.to_python(skip_empty_area=False))
        for left, value in enumerate(row)
        if isinstance(value, bool) and rows[top][left] == ""
    }


def _errors_in_xlsb(archive: zipfile.ZipFile | None, title: str, rows: Rows) -> Unknown:
    """The places of the records CellError and FmlaError, as far as the values reach."""
    if archive is None or "xl/workbook.bin" not in archive.namelist():
        return {}
    book, found = archive.read("xl/workbook.bin"), {}
    name = title.encode("utf-16-le")
    name = (len(name) // 2).to_bytes(4, "little") + name  # which follows its sheet's link
    parts = _parts(archive, "workbook.bin")
    data = archive.read(next(parts[x] for x in parts if x.encode("utf-16-le") + name in book))
    at = top = 0
    while record := _XLSB_RECORD.match(data, at):
        at = record.end()
        place = int.from_bytes(data[at : at + 4], "little")
        if record[1] == b"\0":
            top = place
        elif record[1] in b"\x03\x0b" and top < len(rows) and place < len(rows[top]):
            found[top, place] = "#ERROR"
        at += sum((byte & 127) << 7 * i for i, byte in enumerate(record[2]))
    return found


def _errors_in_xlsx(source: str) -> Unknown:
    found = _UNKNOWN.findall(source) if "<f" in source or 't="e"' in source else ()
    return {
        (int(line) - 1, _column_number(letters) - 1): unescape(error or f"={formula}")
        for letters, line, error, formula in found
    }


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


def _cells(page: Any, data: bytes, archive: zipfile.ZipFile | None, source: str) -> Rows:
    """A sheet's rows. A merged cell counts in each of its rows; an unknown value is no blank."""
    rows, merged = page.to_python(skip_empty_area=False), list(page.merged_cell_ranges or ())
    unknown = _errors_in_xlsx(source) | _errors_in_xls(data, page.name, rows)
    unknown |= _errors_in_xlsb(archive, page.name, rows)
    for top, left, cell in _marked_in_ods(archive, page.name):
        if (height := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
            merged.append(((top, left), (top + height - 1, left)))
        if re.fullmatch(r"#[A-Z/0]+[!?]|#N/?[AVD]|Err:\d+", text := "".join(cell.itertext())):
            unknown[top, left] = text
    for (top, left), text in unknown.items():
        rows += [[] for _ in range(top + 1 - len(rows))]
        rows[top] += [""] * (left + 1 - len(rows[top]))
        rows[top][left] = text
    width = max(map(len, rows), default=0)
    rows = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    for (top, left), (bottom, _) in merged:
        for row in rows[top + 1 : bottom + 1] if left < width else ():
            row[left] = rows[top][left]
    return rows
