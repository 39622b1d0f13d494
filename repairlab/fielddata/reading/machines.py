"""The names in a log: its machines, and their causes of failure."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._support import checks as check
from ..._support.checks import Mask
from ..._support.language import say
from ...files import Column, listing, name_key
from .badrows import BadRows
from .layout import Layout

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
    counts = Counter[str]()
    for name, count in zip(spellings, np.bincount(codes).tolist(), strict=False):
        counts[name] += count
    keys = {name: name_key(name) for name in spellings}
    best = {keys[x]: x for x in sorted(sorted(+counts, reverse=True), key=counts.__getitem__)}
    places = {key: place for place, key in enumerate(sorted(best))}
    renumbered = np.array([places.get(keys[name], -1) for name in spellings], np.intp)
    return renumbered[codes], [best[key] for key in places]


def refuse_nameless(bad: BadRows, columns: Sequence[Column], split: str | None) -> None:
    for column in columns:
        nameless = column.each(lambda name: _is_nameless(name.replace(split or " ", "")))
        part = f" in {column.heading!r}" * (len(columns) > 1)
        bad.add(nameless, column, f"the machine is blank{part}; name it on every row.")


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


def count_fleet(layout: Layout, seen: int) -> tuple[int, int]:
    """How many machines there are, and how many of them ran at once."""
    table, stated, working = layout.table, layout.given["fleet_size"], layout.given["working"]
    size = stated or seen
    if size < seen:
        raise ValueError(
            f"fleet_size={size} is fewer than the {seen:,} machines that {table.name} names; "
            f"pass {seen:,} or more, or mend misspelt names."
        )
    if stated and stated > 1 and not layout["machine"]:
        raise ValueError(
            f"fleet_size={size}, but no column of {table.name} was recognised as the machine; "
            f"pass machine= with any of {listing(table.headings)}."
        )
    working = size if working is None else check.count("working", working, least=1)
    if working > size:
        raise ValueError(f"working={working} exceeds the {size:,} machines; pass fleet_size=.")
    return size, working
