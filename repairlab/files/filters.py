"""`where=`: which rows of a table are kept."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Mask, shown
from .columns import Column
from .dates import as_timestamps, read_dates
from .names import as_list, listing
from .tables import Field, Table

Where = Mapping[Any, Any] | Callable[[Any], Any] | None


def kept_rows(
    table: Table, where: Where, dayfirst: bool | None = None, decimal: str | None = None
) -> Mask:
    """`where` maps columns to a value, a list or a function of a cell; or is a function of a row.

    A function may take the whole column or table instead, and return a truth value for each row.
    """

    def typed(column: Field) -> pd.Series:
        if table.frame is not None:
            return table.frame.iloc[:, column.index]
        return pd.Series(_typed(column, dayfirst, decimal), table.lines)

    kept = np.ones(len(table), dtype=bool)
    if callable(where):
        frame = table.frame
        if frame is None:
            frame = pd.concat(map(typed, table.fields), axis=1)
            frame.columns = table.headings
        kept = _verdicts(table, where, frame.copy())
        if not kept.any():
            first = {name: shown(value) for name, value in frame.iloc[0].items()}
            raise ValueError(
                f"where= keeps no row of {table.name}; pass another function. "
                f"The first row has {', '.join(f'{x!r}: {y}' for x, y in first.items())}."
            )
    elif isinstance(where, Mapping):
        for name, wanted in where.items():
            column = table.called("where", [name])[0]
            if callable(wanted):
                kept &= _verdicts(table, wanted, typed(column).copy())
            else:
                kept &= column.among(as_list(wanted))
            if not kept.any():
                raise ValueError(
                    f"where={shown(where)} keeps no row of {table.name}; pass other values. The "
                    f"column {column.heading!r} holds {listing(column.names[1])}."
                )
    elif where is not None:
        raise TypeError(
            f'where={shown(where)} is no filter; pass a dict like {{"Status": "Stop"}}, '
            "or a function of a row."
        )
    return kept


def _typed(column: Column, dayfirst: bool | None, decimal: str | None) -> Any:
    """Numbers or dates, if every filled cell is one; otherwise text."""
    try:
        if column.kind == "number":
            numbers = column.numbers(decimal)
            if not np.isnan(numbers[~column.blank]).any():
                whole = ((numbers % 1 == 0) & (np.abs(numbers) < 2**53)).all()
                return numbers.astype(np.int64) if whole else numbers
        if column.kind == "date":
            dates = read_dates(column, dayfirst)
            if not np.isnan(dates.times[~dates.blank]).any():
                return as_timestamps(dates.times, bool(dates.zoned.any()))
    except ValueError:  # an ambiguous column is asked about only if it is read for its own sake
        pass
    return column.each(str, object)


def _verdicts(table: Table, function: Callable[[Any], Any], data: Any) -> Mask:
    try:
        whole = function(data)
    except Exception:  # it was written for one row, and is tried on each below
        whole = None
    if isinstance(whole, pd.Series | np.ndarray) and whole.shape == (len(data),):
        return pd.Series(whole).fillna(False).to_numpy(bool, copy=True)
    rows = (row for _, row in data.iterrows()) if data.ndim == 2 else data
    kept = np.zeros(len(data), bool)
    for i, row in enumerate(rows):
        try:
            kept[i] = bool(function(row))
        except Exception as error:
            raise ValueError(
                f"{table.name}, {table.at(i)}: the function in where= raised {error!r}; pass one "
                f"that gives True or False there. The columns are {listing(table.headings)}."
            ) from error
    return kept
