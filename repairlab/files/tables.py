"""A CSV, TSV or xlsx file, or a DataFrame, as a table whose rows remember their line."""

import codecs
import csv
import datetime
import io
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support.checks import shown
from .._support.limits import MAX_FILE_BYTES, MAX_FILE_ROWS
from .names import unit_named

Cells = NDArray[Any]  # text, but for what a spreadsheet or a DataFrame stores as a number
Row = tuple[int, Sequence[Any]]
IsHeader = Callable[[list[str]], bool]

HEADER_SEARCH_ROWS = 200
WESTERN = "windows-1252"  # told by its own mark, and so surer than the detector's guesses
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOTAL = re.compile(r"(grand )?(total(s|es| general)?|suma?):?", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+.,]?\d[-+\d.,:/eET ]*")
_UNCOMPUTED_FORMULA = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


@dataclass
class Table:
    """A header, and the rows below it, which `take` reads once."""

    name: str
    columns: list[str]
    rows: Iterator[Row] | pd.DataFrame
    sample: list[Sequence[Any]]
    place: str = "row"
    delimiter: str = ""
    guessed_encoding: str | None = None
    skipped: list[int] = field(default_factory=list)
    lines: Any = ()

    def take(self, wanted: list[int]) -> dict[int, Cells]:
        """The cells of these columns. Sets `lines`, and lists in `skipped` what is not data."""
        if isinstance(self.rows, pd.DataFrame):
            self.lines = self.rows.index
            taken = {i: _frame_cells(self.rows.iloc[:, i]) for i in wanted}
        else:
            taken = self._read(self.rows, wanted)
        if not len(self.lines):
            raise ValueError(f"{self.name} has no rows below its header; pass one with data.")
        return taken

    def _read(self, rows: Iterator[Row], wanted: list[int]) -> dict[int, Cells]:
        lines: list[int] = []
        taken: dict[int, list[Any]] = {i: [] for i in wanted}
        width, totals = len(self.columns), []
        for line, cells in rows:
            first = str(cells[0]).strip() if cells else ""
            if not first or first[0] in "#`" or first == self.columns[0] or not lines:
                if not (filled := _filled(cells)) or filled == ["```"]:
                    continue
                first = filled[0]
                if self._is_remark(filled, below_header=not lines):
                    self.skipped.append(line)
                    continue
            if len(cells) != width:
                if _filled(cells[width:]):
                    raise ValueError(
                        f"{self.name}, {self.place} {line}: {shown(cells[width:])} lies beyond the "
                        f"{width} columns of the header; name that column, or put quotes round "
                        "a value that holds the separator."
                    )
                cells = [*cells, *[""] * (width - len(cells))]
            if first[0] in "TtGgSs" and _TOTAL.fullmatch(first):
                totals.append(line)
            lines.append(line)
            for i, column in taken.items():
                column.append(cells[i])
        if totals and totals == lines[-1:]:
            self.skipped.append(lines.pop())
        self.lines = np.array(lines)
        return {i: np.array(column, dtype=object)[: len(lines)] for i, column in taken.items()}

    def _is_remark(self, filled: list[str], *, below_header: bool) -> bool:
        """A comment, the header again, or a row of units."""
        if filled[0].startswith("# ") and not any(map(_NUMERIC.fullmatch, filled)):
            return True
        units = (unit_named(text) or re.fullmatch(r"[(\[]\D*[)\]]|\W+", text) for text in filled)
        return filled == _filled(self.columns) or (below_header and all(units))

    def at(self, row: int) -> str:
        return f"{self.place} {shown(self.lines[row])}"

    def refuse(self, bad: NDArray[np.bool_], problem: Callable[[int], str]) -> None:
        """Raise for the first bad row, if there is one, and say where the next ones are."""
        if (rows := np.flatnonzero(bad)).size:
            more = ", ".join(map(self.at, rows[1:6])) + (", …" if rows.size > 6 else "")
            more = more and f" The same goes for {rows.size - 1:,} more: {more}."
            raise ValueError(f"{self.name}, {self.at(rows[0])}: {problem(rows[0])}{more}")


def open_table(source: Any, is_header: IsHeader, sheet: str | None, encoding: str | None) -> Table:
    """The table under the first row that `is_header`; failing that, under the likeliest header."""
    if isinstance(source, pd.DataFrame):
        _check_rows("The DataFrame", len(source))
        columns = [str(name).strip() for name in source.columns]
        sample = source.head(HEADER_SEARCH_ROWS).to_numpy().tolist()
        return Table("The DataFrame", columns, source, sample)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"path={shown(source)} is no file; pass a path or a DataFrame.")
    path = Path(source).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"path={str(source)!r} is no file; pass a CSV, TSV or xlsx file.")
    _check_bytes(path.name, path.stat().st_size)
    data = path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        return _open_workbook(path.name, data, is_header, sheet)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise ValueError(
            f"{path.name} is an old .xls, a protected workbook or another binary file; "
            "save it as CSV or plain xlsx."
        )
    if sheet is not None:
        raise ValueError(
            f"sheet={shown(sheet)} needs a workbook, and {path.name} is text; drop it."
        )
    return _open_text(path.name, data, is_header, encoding)


def _check_bytes(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"{name} holds {size:,} bytes, past the limit of {MAX_FILE_BYTES:,}; "
            "drop the columns that are not needed, or split it by period."
        )


def _check_rows(name: str, rows: int) -> None:
    if rows > MAX_FILE_ROWS:
        raise ValueError(f"{name} is past the limit of {MAX_FILE_ROWS:,} rows; split it by period.")


def _filled(cells: Sequence[Any]) -> list[str]:
    return [text for cell in cells if (text := str(cell).strip())]


def _find_header(top: list[Row], is_header: IsHeader) -> tuple[bool, int, int]:
    """Whether a header was recognised, how well the rows agree on a width, and its position."""
    widths = [len(_filled(cells)) for _, cells in top]
    for position, (_, cells) in enumerate(top):
        texts = [str(cell).strip() for cell in cells]
        # "Start, 2024-01-01, End, 2024-12-31" is a title, for all its words.
        if widths[position] and is_header(texts) and not any(map(_NUMERIC.fullmatch, texts)):
            below = sum(len(row) == len(cells) for _, row in top[position:])
            return True, below * (len(cells) > 1), position
    usual, rows = max(Counter(filter(None, widths)).items(), key=lambda x: x[::-1], default=(0, 0))
    position = next((i for i, width in enumerate(widths) if width >= usual), 0)
    return False, rows * (usual > 1 and len(top[position][1]) >= max(widths)), position


def _table(name: str, top: list[Row], position: int, rest: Iterator[Row]) -> Table:
    if not any(_filled(cells) for _, cells in top):
        raise ValueError(f"{name} is empty; pass a file with a header and rows of data.")
    columns = [str(cell).strip() for cell in top[position][1]]
    if all(map(_NUMERIC.fullmatch, _filled(columns))):  # no header: that row is data
        columns, position = [f"column {i + 1}" for i in range(len(columns))], position - 1
    below = top[position + 1 :]
    return Table(name, columns, chain(below, rest), [cells for _, cells in below])


def _open_text(name: str, data: bytes, is_header: IsHeader, encoding: str | None) -> Table:
    text, guessed = _decode(name, data, encoding)
    text = text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    _check_rows(name, max(text.count("\n"), text.count("\r")))
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    content = text[declared.end() if declared else 0 :].encode(errors="replace")

    def rows(delimiter: str, strict: bool) -> Iterator[Row]:
        stream = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise ValueError(
                    f"{name}, line {line}: the row cannot be split into cells ({error}); "
                    "close or remove its quotation mark."
                ) from None

    found = {
        delimiter: _find_header(list(islice(rows(delimiter, False), HEADER_SEARCH_ROWS)), is_header)
        # On a tie the first wins, so that a lone column with decimal commas stays whole.
        for delimiter in (declared[1] if declared and declared[1] not in '" ' else "\t;,|")
    }
    delimiter = max(found, key=lambda delimiter: found[delimiter][:2])
    rest = rows(delimiter, True)
    table = _table(name, list(islice(rest, HEADER_SEARCH_ROWS)), found[delimiter][2], rest)
    table.place, table.delimiter, table.guessed_encoding = "line", delimiter, guessed
    return table


def _decode(name: str, data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed."""
    if encoding is None:
        encoding = next((code for mark, code in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), None
    except (UnicodeError, LookupError, TypeError) as error:
        if encoding is not None:
            raise ValueError(
                f"{name} cannot be read as {shown(encoding)} ({error}); "
                "pass the right encoding=, or save it as UTF-8."
            ) from None
    # Detectors misjudge short Western files, whose mark is that accents come singly.
    text = data.decode("utf-8", "surrogateescape")
    if not re.search("[^\0-\x7f]{2}[\udc80-\udcff]|[\udc80-\udcff][^\0-\x7f]{2}", text):
        western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return text.translate(western), WESTERN
    from charset_normalizer import from_bytes

    pages = [f"cp{page}" for page in (932, 949, 950, 874, *range(1250, 1259))]
    if match := from_bytes(data, cp_isolation=["gb18030", *pages]).best():
        return _decode(name, data, match.encoding)[0], match.encoding
    raise ValueError(
        f"{name} is in no encoding that can be told; pass encoding=, or save as UTF-8."
    )


def _open_workbook(name: str, data: bytes, is_header: IsHeader, sheet: str | None) -> Table:
    import openpyxl

    def damaged(error: Exception) -> ValueError:
        return ValueError(
            f"{name} is no readable xlsx workbook ({error}); save it again, or as CSV."
        )

    def rows(page: Any) -> Iterator[Row]:
        try:
            page.reset_dimensions()  # exporters often state them wrongly
            for line, values in enumerate(page.iter_rows(values_only=True), 1):
                _check_rows("a sheet", line)
                yield line, [_cell(value) for value in values]
        except Exception as error:  # a damaged archive fails in many ways
            raise damaged(error) from None

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception as error:
        raise damaged(error) from None
    _check_bytes(f"{name}, unpacked,", sum(part.file_size for part in archive.infolist()))
    try:
        # A formula that was never computed has no value: it must show as itself, not as a blank.
        parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
        computed = not any(map(_UNCOMPUTED_FORMULA.search, parts))
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not used
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
    except Exception as error:
        raise damaged(error) from None
    pages = {page.title: rows(page) for page in book.worksheets if sheet in (None, page.title)}
    if not pages:
        raise ValueError(f"{name} has no sheet={shown(sheet)}; pass one of {book.sheetnames}.")
    tops = {title: list(islice(page, HEADER_SEARCH_ROWS)) for title, page in pages.items()}
    found = {title: _find_header(top, is_header) for title, top in tops.items()}
    if len(matching := [title for title in found if found[title][0]]) > 1:
        raise ValueError(f"{name} has such a table on each of {matching}; pass one as sheet=.")
    title = max(found, key=lambda title: (*found[title][:2], len(tops[title])))
    name = f"{name}, sheet {title!r}" if len(book.worksheets) > 1 else name
    return _table(name, tops[title], found[title][2], pages[title])


def _cell(value: Any) -> Any:
    """Numbers stay numbers. The rest becomes text, and midnight becomes a bare date."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA or value != value:
        return ""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        return value
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).removesuffix(" 00:00:00")


def _frame_cells(column: pd.Series) -> Cells:
    if column.dtype.kind != "M":
        return np.array([_cell(value) for value in column.tolist()], dtype=object)
    zoned = column.dt.tz is not None
    times = (column.dt.tz_convert(None) if zoned else column).to_numpy("datetime64[us]")
    texts = np.datetime_as_string(times, timezone="UTC" if zoned else "naive").tolist()
    return np.array([text.removesuffix("T00:00:00.000000") for text in texts], dtype=object)
