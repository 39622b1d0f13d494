"""A table from any source: text, a workbook, Parquet or a DataFrame, packed or not."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._support.checks import shown
from . import tables
from .columns import Column, Unsettled
from .tables import IsHeader, Table, check_bytes, check_rows
from .text import open_text
from .workbooks import open_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_TABLES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"}


def open_table(
    source: Any,
    is_header: IsHeader,
    sheet: str | None = None,
    encoding: str | None = None,
    *,
    ragged: bool = False,
) -> Table:
    """The table under the row that `is_header` likes best; failing that, under the likeliest one.

    `sheet` names a sheet of a workbook, or a file in a zip archive. Rows that are wider than the
    header are refused, unless they may be `ragged`.
    """
    if hasattr(source, "to_pandas"):  # a table of Arrow's or of Polars'
        source = source.to_pandas()
    if isinstance(source, pd.DataFrame):
        table = _open_frame("The DataFrame", source)
    elif isinstance(source, str | os.PathLike):
        table = _open_file(source, is_header, sheet, encoding)
    else:
        raise TypeError(f"path={shown(source)} is no file; pass a path or a DataFrame.")
    if not len(table):
        raise ValueError(f"{table.name} has no rows below its header; pass one with data.")
    check_rows(table.name, len(table))
    if not ragged:
        table.refuse(table.too_wide(), table.beyond)
    return table


def _open_file(source: Any, is_header: IsHeader, sheet: str | None, encoding: str | None) -> Table:
    path = Path(source).expanduser()
    if not path.is_file():
        raise FileNotFoundError(
            f"path={str(source)!r} is no file; pass a CSV, TSV or Parquet file, or a workbook."
        )
    check_bytes(path.name, path.stat().st_size)
    try:
        name, data, sheet = _unpacked(path.name, path.read_bytes(), sheet)
    except PermissionError:
        raise
    except _DAMAGE as error:
        raise ValueError(
            f"{path.name} is no readable xlsx workbook or archive ({error}); "
            "save it again without a password, or as CSV."
        ) from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return open_workbook(name, data, is_header, sheet)
    if sheet is not None:
        raise ValueError(f"sheet={shown(sheet)} needs a workbook, and {name} is none; drop it.")
    if data.startswith(b"PAR1") and b"\0" in data:
        return _open_parquet(name, data)
    if data.startswith((b"%PDF", b"\x89PNG", b"SQLite format", b"7z\xbc", b"Rar!", *_PACKED)):
        raise ValueError(f"{name} is a binary file of another kind; save its table as CSV or xlsx.")
    return open_text(name, data, is_header, encoding)


def _unpacked(name: str, data: bytes, sheet: str | None) -> tuple[str, bytes, str | None]:
    """What an archive holds, and `sheet` unless that chose it. Other files stay as they are."""
    stream = next(
        (x(io.BytesIO(data)) for mark, x in _PACKED.items() if data.startswith(mark)), None
    )
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if not {"[Content_Types].xml", "content.xml", "xl/workbook.xml"} & set(archive.namelist()):
            member = _member(name, archive, sheet)
            name, sheet = f"{name}, file {member!r}", None if sheet == member else sheet
            stream = archive.open(member)
    if stream is not None:
        # A stated size can lie, so unpacking stops once past the limit.
        blocks, size = [], 0
        while size <= tables.MAX_FILE_BYTES and (block := stream.read(1 << 24)):
            blocks.append(block)
            size += len(block)
        check_bytes(f"{name}, unpacked so far,", size)
        data = b"".join(blocks)
    return name, data, sheet


def _member(name: str, archive: zipfile.ZipFile, sheet: str | None) -> str:
    paths = {x.filename: PurePosixPath(x.filename) for x in archive.infolist() if not x.is_dir()}
    files = [name for name, path in paths.items() if not path.name.startswith(".")]
    if sheet is not None and sheet in files:
        return sheet
    files = [name for name in files if paths[name].suffix.lower() in _TABLES] or files
    if not files:
        raise ValueError(f"{name} is empty; pass an archive that holds a table.")
    if files[1:]:
        largest = max(files, key=lambda name: archive.getinfo(name).file_size)
        raise Unsettled(f"{name} holds the files {files[:40]}; pass one as sheet=.", sheet=largest)
    return files[0]


def _open_parquet(name: str, data: bytes) -> Table:
    from pyarrow import parquet

    batches, size = [], 0
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        for batch in file.iter_batches(4096):
            if (size := size + batch.nbytes) > tables.MAX_FILE_BYTES:
                break
            batches.append(batch)
        else:
            frame = pa.Table.from_batches(batches, file.schema_arrow).to_pandas()
    except Exception as error:  # damage shows in many ways
        raise ValueError(f"{name} is no readable Parquet file ({error}); save it again.") from None
    check_bytes(f"{name}, unpacked so far,", size)
    return _open_frame(name, frame)


def _open_frame(name: str, frame: pd.DataFrame) -> Table:
    lines = frame.index
    if levels := [x for x in lines.names if x is not None and x not in frame.columns]:
        frame = frame.reset_index(levels)
    headings = [str(heading).strip() for heading in frame.columns]
    headed = not isinstance(frame.columns, pd.RangeIndex) and frame.columns.dtype.kind != "i"
    return Table(
        name, headings, lambda i: _column(frame.iloc[:, i]), lines, headed=headed, frame=frame
    )


def _column(series: pd.Series) -> Column:
    """Arrow writes the usual types as text quickly; Python does the rest."""
    try:
        values = pa.array(series, from_pandas=True)
        if pa.types.is_floating(values.type):
            values = pc.cast(values, pa.float64())
            whole = pc.all(pc.equal(pc.round(values), values)).as_py()
            return Column(
                pc.cast(values, pa.int64()) if whole else values, np.ones(len(series), bool)
            )
        if pa.types.is_timestamp(values.type):
            text = pc.cast(values, pa.large_string())
            return Column(pc.replace_substring_regex(text, r" 00:00:00(\.0+)?$", ""))
        if pa.types.is_integer(values.type) or "string" in str(values.type):
            return Column(values, np.full(len(series), pa.types.is_integer(values.type)))
    except (pa.ArrowException, ValueError, TypeError, OverflowError):
        pass
    return Column.of(series.tolist())
