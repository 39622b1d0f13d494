"""The names in a log: its machines, and their causes of failure."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._support.language import say
from ...files import Column, Mask, Table, listing, name_key
from .badrows import BadRows

Names = tuple[Any, list[str]]  # each row's place in a list of names, and that list


def _is_nameless(name: str) -> bool:
    return not name.strip(" /-?")


def joined_names(columns: Sequence[Column]) -> Names:
    """The cells of several columns as one name, like "North / 12"."""
    codes, names = columns[0].names
    for column in columns[1:]:
        more, others = column.names
        codes, pairs = pd.factorize(codes.astype(np.int64) * len(others) + more)
        parts = ((names[x // len(others)], others[x % len(others)]) for x in pairs)
        names = [" / ".join(filter(None, part)) for part in parts]
    return codes, names


def unified(codes: Any, spellings: list[str]) -> Names:
    """The names in use, in order, each in the commonest of its spellings."""
    rows = np.bincount(codes, minlength=len(spellings)).tolist()
    counts: dict[str, int] = {}
    for name, count in zip(spellings, rows, strict=True):
        counts[name] = counts.get(name, 0) + count
    keys = {name: name_key(name) for name in counts}
    best = {
        keys[x]: x
        for x in sorted(sorted(counts, reverse=True), key=counts.__getitem__)
        if counts[x]
    }
    places = {key: place for place, key in enumerate(sorted(best))}
    renumbered = np.array([places.get(keys[name], -1) for name in spellings], np.intp)
    return renumbered[codes], [best[key] for key in places]


def refuse_nameless(bad: BadRows, columns: Sequence[Column], split: str | None) -> None:
    for column in columns:
        codes, names = column.names
        nameless = np.array([_is_nameless(name.replace(split or " ", "")) for name in names])[codes]
        part = f" in {column.heading!r}" * (len(columns) > 1)
        bad.add(nameless, column, partial(_blank_machine, part))


def _blank_machine(part: str, _: int) -> str:
    return f"the machine is blank{part}; name it on every row."


def read_machines(
    columns: Sequence[Column], good: Mask, split: str | None
) -> tuple[Any, Any, list[str]]:
    """Each good row, once for each machine that it names; those machines; and their names."""
    rows = np.flatnonzero(good)
    if not columns:
        return rows, np.zeros(rows.size, np.intp), ["machine"]
    if not split:
        codes, names = joined_names(columns)
        return rows, *unified(codes[rows], names)
    parts: list[Column] = []
    for column in columns:
        codes, names = column.names
        lists = [[x.strip() for x in name.split(split) if not _is_nameless(x)] for name in names]
        cells = pd.Series(lists, dtype=object).iloc[codes[rows]].reset_index(drop=True).explode()
        again = cells.index.to_numpy()
        rows, parts = rows[again], [*(x.take(again) for x in parts), Column.of(cells)]
    return rows, *unified(*joined_names(parts))


def read_causes(columns: Sequence[Column], rows: Any) -> Names:
    """The cause on each of these rows. Where columns take turns, the one filled is the cause."""
    filled = np.array([~column.blank[rows] for column in columns])
    if len(columns) > 1 and filled.sum(axis=0).max() == 1:
        codes = np.where(filled.any(axis=0), filled.argmax(axis=0), len(columns))
        names = [*(column.heading for column in columns), ""]
    else:
        codes, names = joined_names([column.take(rows) for column in columns])
    return unified(codes, [say("unknown") if _is_nameless(name) else name for name in names])


def count_fleet(table: Table, given: int | None, seen: int, named: bool) -> int:
    if given is None:
        return seen
    if given < seen:
        raise ValueError(
            f"fleet_size={given} is fewer than the {seen:,} machines that {table.name} names; "
            f"pass {seen:,} or more, or mend misspelt names."
        )
    if given > 1 and not named:
        raise ValueError(
            f"fleet_size={given}, but no column of {table.name} was recognised as the machine; "
            f"pass machine= with any of {listing(table.headings)}."
        )
    return given
