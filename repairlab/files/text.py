"""Text files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from .._support.checks import shown
from .._support.language import say
from .columns import Column
from .tables import HEADER_SEARCH_ROWS, IsHeader, Table, check_rows, find_header, table_below

Row = tuple[int, list[str]]  # the line on which it begins, and its cells
Cells = tuple[list[Any], Any, dict[int, list[str]]]  # by column; their lines; any beyond the last

WESTERN = "windows-1252"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_text(name: str, data: bytes, is_header: IsHeader, encoding: str | None) -> Table:
    guessed = None
    if encoding is not None or not data.isascii() or b"\0" in data:
        text, guessed = _decode(name, data, encoding)
        data = text.replace("\0", "").replace("\ufeff", "").encode(errors="replace")
    data = data.rstrip(b"\x1a")
    check_rows(name, (ends := data.count(b"\n")) or data.count(b"\r"))
    delimiters = "\t;,|"  # on a tie the first wins, so a lone column of decimal commas stays whole
    if declared := re.match(rb'"?sep=([^\w\s"\x80-\xff]|\t)"?[,;\t]*(?=[\r\n])', data, re.I):
        data, delimiters = data[declared.end() :], declared[1].decode()
    present = data[:100_000].decode(errors="ignore")
    delimiters = delimiters[0] + "".join(x for x in delimiters[1:] if x in present)
    tops = {x: list(islice(_rows(name, data, x, False), HEADER_SEARCH_ROWS)) for x in delimiters}
    headers = {x: find_header([cells for _, cells in top], is_header) for x, top in tops.items()}
    delimiter = max(headers, key=lambda x: (headers[x].score > 0, headers[x].agreement))
    header, top = headers[delimiter], tops[delimiter]
    width, found = max(len(header.headings), 1), None
    if top[header.first :]:
        first, last = top[header.first][0], ends + (not data.endswith(b"\n"))
        found = _regular(data, delimiter, width, np.arange(first, last + 1))
    rows = islice(_rows(name, data, delimiter, True), header.first, None)
    columns, lines, overflow = found or _irregular(rows, width)
    table = table_below(name, header, list(map(Column, columns)), lines)
    table.place, table.delimiter, table.guessed_encoding = say("line"), delimiter, guessed
    table.overflow = overflow
    return table


def _rows(name: str, data: bytes, delimiter: str, strict: bool) -> Iterator[Row]:
    stream = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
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


def _regular(data: bytes, delimiter: str, width: int, lines: Any) -> Cells | None:
    """The cells, quickly, if each of these lines is a full row."""
    if not lines.size:
        return None
    *_, above = islice(re.finditer(rb"\A|\r\n?|\n", data), lines[0])
    body = data[above.end() :]
    if b'"' in body and (body.count(b'"') % 2 or f'{delimiter} "'.encode() in body):
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(body),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.large_string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    return (table.columns, lines, {}) if table.num_rows == lines.size else None


def _irregular(rows: Iterator[Row], width: int) -> Cells:
    """The cells of rows of any width."""
    chunks: list[list[Any]] = [[] for _ in range(width)]
    lines, overflow = [], {}
    while block := list(islice(rows, 20_000)):
        for line, cells in block:
            lines.append(line)
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    overflow[line] = cells[width:]
                cells[:] = (cells + [""] * width)[:width]
        for chunk, column in zip(chunks, zip(*(x for _, x in block), strict=True), strict=True):
            chunk.append(pa.array(column, pa.large_string()))
    return [pa.chunked_array(x, pa.large_string()) for x in chunks], np.array(lines, int), overflow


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
        if re.search("[a-z\udce2][\udcba\udcfe\udcb3\udcb9][a-z]", text):  # º, þ, ³ or ¹ in a word
            return data.decode("cp1250", "replace"), "cp1250"
        western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return text.translate(western), WESTERN
    from charset_normalizer import from_bytes

    pages = [f"cp{page}" for page in (932, 949, 950, 874, *range(1250, 1259))]
    if match := from_bytes(data, cp_isolation=["gb18030", *pages]).best():
        return _decode(name, data, match.encoding)[0], match.encoding
    raise ValueError(
        f"{name} is in no encoding that can be told; pass encoding=, or save as UTF-8."
    )
