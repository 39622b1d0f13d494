"""A table's numbers as CSV or as a workbook. Text never becomes a formula."""

import csv
import datetime
import io
import itertools
import math
import numbers
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.language import joined, local, say
from ..estimate import Estimate
from ..headings import heading
from .tables import Column, Table, holds_shares, in_words, is_missing, is_number

MAX_SHEET_ROWS, MAX_SHEET_COLUMNS, MAX_CELL_LETTERS = 1_048_575, 16_384, 32_767  # Excel's own

_SIGNED_NUMBER = re.compile(r"[+-]\d*[.,]?\d+(e[+-]?\d+)?%?")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_NO_DATE = datetime.datetime(1980, 1, 1)  # the earliest that a zip file can hold


def as_csv(table: Table, decimal: str) -> bytes:
    """Identifiers and every digit. With decimal commas, semicolons separate the cells."""

    def written(cell: Any) -> str:
        if is_number(cell):
            return str(float(cell) if isinstance(cell, Estimate) else cell).replace(".", decimal)
        text = "" if is_missing(cell) else str(cell)
        formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
        return f"'{text}" if formula and not _SIGNED_NUMBER.fullmatch(text) else text

    columns = [[name + ending, *cells] for (name, cells), ending in _spread(table, decimal)]
    writer = csv.writer(buffer := io.StringIO(), delimiter=";" if decimal == "," else ",")
    writer.writerows(map(written, row) for row in itertools.zip_longest(*columns))
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # the mark guides Excel


def _spread(table: Table, decimal: str) -> Iterator[tuple[Column, str]]:
    """Each column, with any ending for its name.

    An Estimate's 95% half-width gets a column of its own, and so do the notes: in the first
    row, as lines above or below the table would trip up the programs that read it."""
    for name, cells in table.columns:
        yield Column(name, cells), ""
        if any(isinstance(cell, Estimate) for cell in cells):
            halves = [cell.half_width() if isinstance(cell, Estimate) else None for cell in cells]
            yield Column(name, halves), " ± (95%)"
        if any(notes := [cell.note if isinstance(cell, Estimate) else "" for cell in cells]):
            yield Column(name, [local(x, decimal=decimal) for x in notes]), " note"
    if table.notes:
        yield Column("notes", [" ".join(local(x, decimal=decimal) for x in table.notes)]), ""


def as_workbook(table: Table, decimal: str) -> bytes:
    """Readable headings over unrounded numbers, which a spreadsheet shows in its user's way."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    columns, rows = list(_spread(table, decimal)), len(table.frame)
    if len(columns) > MAX_SHEET_COLUMNS or rows > MAX_SHEET_ROWS:
        raise ValueError(
            f"The table has {rows:,} rows and {len(columns):,} columns, and a "
            f'sheet at most {MAX_SHEET_ROWS:,} and {MAX_SHEET_COLUMNS:,}; pass formats="csv".'
        )
    book = Workbook()
    sheet = book.active
    sheet.freeze_panes = "A2"
    for number, (column, ending) in enumerate(columns, 1):
        title = heading(column.name, table.time_unit)
        title = say("{name} note", name=title) if ending == " note" else joined("", [title, ending])
        shares, cells = holds_shares(column), [title, *in_words(column, table.time_unit)]
        values = [_sheet_value(cell, decimal) for cell in cells]
        for row, value in enumerate(values, 1):
            cell = sheet.cell(row, number, value)
            if isinstance(value, str):  # and it stays text when it is edited
                cell.data_type, cell.quotePrefix = "s", True
            elif shares:
                cell.number_format = "0.00##%"
        sheet.cell(1, number).font = Font(bold=True)
        longest = max(len(str(x)) if not isinstance(x, float) else 11 for x in values[:1000])
        sheet.column_dimensions[get_column_letter(number)].width = min(longest, 60) + 2
    return _without_dates(book)


def _sheet_value(cell: Any, decimal: str) -> Any:
    if is_missing(cell):
        return None
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, numbers.Integral):
        return int(cell) if abs(int(cell)) < 10**15 else str(cell)  # or a sheet would round it
    if is_number(cell):
        return float(cell) if math.isfinite(cell) else str(float(cell))
    if isinstance(cell, datetime.date) and not getattr(cell, "tzinfo", None) and cell.year > 1900:
        return cell
    text = local(cell, decimal=decimal)
    if len(text) > MAX_CELL_LETTERS:
        raise ValueError(
            f"A cell has {len(text):,} letters, and one in a sheet at most {MAX_CELL_LETTERS:,}; "
            'pass formats="csv".'
        )
    return _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text) or None


def _without_dates(book: Any) -> bytes:
    from openpyxl.writer.excel import ExcelWriter

    book.properties.created = book.properties.modified = _NO_DATE
    book.properties.creator = None
    dated, undated = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(dated, "w")).save()  # book.save would stamp the time
    with zipfile.ZipFile(dated) as parts, zipfile.ZipFile(undated, "w") as archive:
        for name in parts.namelist():
            archive.writestr(zipfile.ZipInfo(name), parts.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
