"""Tables as CSV, with every digit, and as Markdown and LaTeX, rounded for reading."""

import csv
import io
import math
import numbers
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..estimate import Estimate, describe
from ..measures import SHARES
from .latex import tabular

Column = tuple[str, list[Any]]
_SIGNED_NUMBER = re.compile(r"[+-]\d*\.?\d+(e[+-]?\d+)?%?")
_MARKUP = re.compile(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])")  # _ is harmless inside a word
_STARTS_WITH_NUMBER = re.compile(r"[(+−-]?(\d[\d.,]*(e[+-]?\d+)?%?|inf)($| ±)")


def render(table: pd.DataFrame, suffix: str) -> bytes:
    if suffix == "csv":
        text = _csv(_columns(table))
        return text.encode("ascii" if text.isascii() else "utf-8-sig")  # the mark guides Excel
    columns = _columns(table)
    texts = [[" ".join(x.split()) for x in (name, *_texts(name, cells))] for name, cells in columns]
    right = [all(_STARTS_WITH_NUMBER.match(x) for x in column[1:] if x) for column in texts]
    return (tabular if suffix == "tex" else _markdown)(texts, right).encode()


def _columns(table: pd.DataFrame) -> list[Column]:
    """The index, unless it only numbers the rows, and then the columns."""
    index, columns = table.index, []
    if table.columns.empty or any(index.names) or not pd.api.types.is_integer_dtype(index):
        for level, name in enumerate(index.names):
            columns.append(("" if name is None else str(name), list(index.get_level_values(level))))
    elif not index.equals(pd.RangeIndex(len(index))):
        columns.append(("", list(index)))
    for name, cells in table.items():
        parts = name if isinstance(name, tuple) else (name,)
        columns.append((", ".join(str(part) for part in parts if part != ""), list(cells)))
    return columns


def _missing(cell: Any) -> bool:
    return pd.api.types.is_scalar(cell) and bool(pd.isna(cell))


def _is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool) and not _missing(cell)


def _texts(name: str, cells: list[Any]) -> list[str]:
    """A column for reading: up to six digits, with the decimal points in line where they can be."""
    values = [cell for cell in cells if _is_number(cell)]
    percent = name.removesuffix("_stderr") in SHARES and all(0 <= x <= 1 for x in values)
    plain = [float(x) for x in values if not isinstance(x, Estimate) and math.isfinite(x)]
    largest = max(map(abs, plain), default=0)
    decimals = max((len(np.format_float_positional(x, 6, fractional=False).split(".")[1])
                    for x in plain), default=0)  # fmt: skip
    whole = all(x.is_integer() for x in plain) and largest < 1e12
    aligned = whole or (decimals <= 8 and largest < 10.0 ** (7 - decimals))
    pattern = f"{',' * (largest >= 1e4)}.{decimals}f"

    def text(cell: Any) -> str:
        if not _is_number(cell):
            return "" if _missing(cell) else str(cell)
        if isinstance(cell, Estimate) or percent:
            return describe(cell, percent=percent)
        if isinstance(cell, numbers.Integral) and (whole or not aligned):
            return format(cell, "," * (largest >= 1e4))
        return format(float(cell) + 0.0, pattern) if aligned else describe(cell)

    return [text(cell) for cell in cells]


def _csv(columns: list[Column]) -> str:
    """An Estimate keeps all its digits, and its 95% half-width gets a column of its own."""
    written = []
    for name, cells in columns:
        written.append([name, *cells])
        if any(isinstance(cell, Estimate) for cell in cells):
            halves = [cell.half_width() if isinstance(cell, Estimate) else None for cell in cells]
            written.append([f"{name} ± (95%)", *halves])
        if any(notes := [cell.note if isinstance(cell, Estimate) else "" for cell in cells]):
            written.append([f"{name} note", *notes])
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_csv_cell, row) for row in zip(*written, strict=True))
    return buffer.getvalue()


def _csv_cell(cell: Any) -> str:
    if _is_number(cell):
        return str(float(cell) if isinstance(cell, Estimate) else cell)
    text = "" if _missing(cell) else str(cell)
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if formula and not _SIGNED_NUMBER.fullmatch(text) else text


def _markdown(columns: Sequence[Sequence[str]], right: Sequence[bool]) -> str:
    entities = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
    padded = []
    for column, to_right in zip(columns, right, strict=True):
        texts = [_MARKUP.sub(r"\\\g<0>", x).translate(entities) for x in column]
        width = max(3, *map(len, texts))
        texts.insert(1, "-" * (width - 1) + (":" if to_right else "-"))
        padded.append([x.rjust(width) if to_right else x.ljust(width) for x in texts])
    return "".join(f"| {' | '.join(row)} |\n" for row in zip(*padded, strict=True))
