"""The rows that cannot be read: all counted, and then refused or put on record."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Mask
from ...files import Column, Table, Unsettled

Problem = str | Callable[[int], str]  # what is wrong with any such row, or with a given one


class BadRows:
    """`good` marks the wanted rows in which nothing wrong has been found so far."""

    def __init__(self, table: Table, wanted: Mask) -> None:
        self.table, self.good = table, wanted.copy()
        self._found: list[tuple[Column | None, Problem]] = []
        self._finding = np.full(len(table), -1, np.int8)
        too_wide = table.too_wide()
        self.good |= too_wide  # their cells have slipped, so a filter cannot judge them
        self.add(too_wide, None, table.beyond)

    def add(self, bad: Mask, column: Column | None, problem: Problem) -> None:
        self._finding[bad & self.good] = len(self._found)
        self._found.append((column, problem))
        self.good &= ~bad

    def _reason(self, row: int) -> str:
        _, problem = self._found[self._finding[row]]
        return problem if isinstance(problem, str) else problem(row)

    def refuse(self, skip: bool, **guess: Any) -> None:
        """Raise if there are bad rows, unless they are to be skipped and some good ones remain."""
        bad = self._finding >= 0
        if not bad.any() or (skip and self.good.any()):
            return
        complaint = self.table.complaint(bad, self._reason)
        if not self.good.any():
            raise Unsettled(f'{complaint} With bad_rows="skip", no row would be left.', **guess)
        raise Unsettled(
            f'{complaint} To leave out such rows, with a record of them, pass bad_rows="skip".',
            **guess or {"bad_rows": "skip"},
        )

    def _value(self, row: int) -> str:
        column, _ = self._found[self._finding[row]]
        if column is None:
            return ", ".join(self.table.overflow[self.table.lines[row]])
        return column[row]

    def skipped(self) -> pd.DataFrame:
        rows = np.flatnonzero(self._finding >= 0).tolist()
        lines = list(self.table.lines[rows])
        values, reasons = list(map(self._value, rows)), list(map(self._reason, rows))
        return pd.DataFrame({"line": lines, "value": values, "reason": reasons})
