"""A planner's parts list, a row for each kind, as a Site and its prices."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import checks as check
from .._support.checks import Floats
from .._support.limits import MAX_FLEETS, MAX_MACHINES
from .._support.units import seconds_in
from ..distributions import Constant, Exponential
from ..files import Field, Table, Vocabulary, listing, open_table, unit_hinted, unit_named
from ..fleet import Fleet
from ..site import Site
from .workload import MAX_SPARES_TRIED

_WORDS = Vocabulary(
    {
        "name": "name nombre",
        "part": "part item kind component machine equipment pieza parte componente equipo máquina",
        "description": "description descripción",
        "installed": "installed working fitted population instalado instalada",
        "quantity": "quantity qty count number cantidad",
        "mtbf": "mtbf mttf mtbur life vida",
        "failure": "failure fallo falla avería",
        "rate": "rate lambda fit fpmh tasa",
        "repair": "repair mttr turnaround tat reparación",
        "lead": "lead delivery plazo entrega",
        "price": "price cost precio coste costo",
        "": "mean average unit each per media medio unitario",
    }
)
_HEADINGS = {
    "name": ["name|part", "description|part description"],
    "installed": ["installed|quantity installed", "quantity"],
    "mtbf": ["mtbf"],
    "rate": ["failure rate|rate", "failure"],
    "repair": ["repair"],
    "lead_time": ["lead"],
    "price": ["price|part price"],
}
_NEEDED = (("name",), ("installed",), ("mtbf", "rate"), ("repair", "lead_time"), ("price",))
_PER = re.compile(r"(?:\bper\b|\bpor\b|/)\s*(.*?)\s*([^\W\d]+)[\s)\]]*$", re.IGNORECASE)
_MULTIPLES = {"": 1, "thousand": 1e3, "1000": 1e3, "million": 1e6, "1e6": 1e6, "10^6": 1e6}
_MULTIPLES |= {"1000000": 1e6, "billion": 1e9, "1e9": 1e9, "10^9": 1e9}
_RATES_BY_NAME = {"fit": 1e9, "fits": 1e9, "fpmh": 1e6}  # failures in so many hours


class Parts(NamedTuple):
    """What `allocate` takes first."""

    site: Site
    prices: dict[str, float]


def read_parts(
    path: Any,
    *,
    name: Any = None,
    installed: Any = None,
    mtbf: Any = None,
    rate: Any = None,
    repair: Any = None,
    lead_time: Any = None,
    price: Any = None,
    unit: str | None = None,
    repairers: int | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Parts:
    """A site and its prices from a spreadsheet or DataFrame, with a row for each kind of part.

    A row has a `name`, the number `installed`, an `mtbf` or a failure `rate`, a `repair` time or a
    `lead_time` or both, and a `price`. These arguments name columns that are not recognised.
    Times are brought to `unit`, which is also that of any column that states none. Each is taken
    as the mean of an exponential. No repair waits, unless `repairers` gives a shared crew.
    """
    given = {"name": name, "installed": installed, "mtbf": mtbf, "rate": rate}
    given |= {"repair": repair, "lead_time": lead_time, "price": price}
    check.kind("unit", unit, str, '"hours"')

    def is_header(texts: list[str]) -> bool:
        return sum(x in texts or bool(_suited(texts, role)) for role, x in given.items()) > 2

    table = open_table(path, is_header, sheet, encoding)
    if len(table) > MAX_FLEETS:
        raise ValueError(f"{table.name} has {len(table):,} rows; pass at most {MAX_FLEETS:,}.")
    columns = _find_columns(table, given)
    names = columns["name"].each(str, object)
    _require(table, columns["name"], names != "", "a name")
    once = ~pd.Index(names).duplicated()
    _require(table, columns["name"], once, "each name once, with all its number installed")
    counts = columns["installed"].numbers(decimal)
    prices = columns["price"].numbers(decimal, money=True)
    most = MAX_MACHINES - MAX_SPARES_TRIED
    sound = (counts >= 1) & (counts <= most) & (counts == np.round(counts))
    _require(table, columns["installed"], sound, f"a whole number from 1 to {most:,}")
    _require(table, columns["price"], prices > 0, "a price above 0")
    times, unit = _times(table, columns, unit, decimal)
    lives = np.where(np.isnan(times["mtbf"]), times["rate"], times["mtbf"])
    table.refuse(np.isnan(lives), lambda _: "it has no MTBF and no failure rate; fill one in.")
    table.refuse(
        np.abs(times["mtbf"] / times["rate"] - 1) > 0.02,
        lambda _: "its MTBF and its failure rate disagree; pass mtbf= or rate= to say which holds.",
    )
    table.refuse(
        np.isnan(np.fmax(times["repair"], times["lead_time"])),
        lambda _: "it has no repair time and no lead time; fill one in.",
    )
    fleets = {}
    for i, part in enumerate(names):
        mending, lead = (float(times[x][i]) for x in ("repair", "lead_time"))
        fleets[part] = Fleet(
            working=counts[i],
            repairers=int(counts[i]) + MAX_SPARES_TRIED if mending > 0 else 1,  # nobody waits
            life=Exponential(mean=lives[i]),
            repair=Exponential(mean=mending) if mending > 0 else Constant(0),
            transit=Exponential(mean=lead) if lead > 0 else None,
            time_unit=unit,
        )
    return Parts(Site(fleets, repairers=repairers), dict(zip(names, prices.tolist(), strict=True)))


def _suited(headings: Sequence[str], role: str) -> list[int]:
    return _WORDS.best(headings, _HEADINGS[role], ignored=[""])


def _find_columns(table: Table, given: dict[str, Any]) -> dict[str, Field]:
    found = {role: table.called(role, x) for role, x in given.items() if x is not None}
    taken = {column.index for columns in found.values() for column in columns}
    headings = ["" if place in taken else text for place, text in enumerate(table.headings)]
    for roles in _NEEDED:
        # An MTBF that is named displaces a rate, but a lead time follows a repair.
        if not (found.keys() & roles) or "repair" in roles:
            for role in roles:
                found.setdefault(role, [table.fields[i] for i in _suited(headings, role)])
        if not any(found.get(role) for role in roles):
            raise ValueError(
                f"{table.name} has no column that reads as {' or '.join(roles)}; its columns are "
                f"{listing(table.headings)}. Pass {'= or '.join(roles)}= with one of them."
            )
    if given["name"] is None:  # a part's number and its name would both do
        found["name"] = found["name"][:1]
    for role, columns in found.items():
        if len(columns) > 1:
            raise ValueError(
                f"{table.name}: {role}= could be any of "
                f"{listing([x.heading for x in columns])}; pass {role}= with one of them."
            )
    return {role: columns[0] for role, columns in found.items() if columns}


def _require(table: Table, column: Field, sound: Any, wanted: str) -> None:
    table.refuse(~sound, lambda row: f"{column.heading} is {column[row]!r}; write {wanted}.")


def _stated_unit(role: str, heading: str) -> tuple[str | None, float]:
    """The unit in a heading, and how many of it a rate counts its failures in."""
    if role != "rate":
        return unit_hinted(heading), 1
    for word in re.findall(r"\w+", heading.casefold()):
        if word in _RATES_BY_NAME:
            return "hours", _RATES_BY_NAME[word]
    per = _PER.search(heading.replace("_", " "))
    multiple = per[1].casefold().replace(",", "").replace(" ", "") if per else ""
    if multiple not in _MULTIPLES or (per and not unit_named(per[2])) or "%" in heading:
        raise ValueError(
            f"The unit of {heading!r} cannot be told; head the column as in "
            '"failures per year" or "failure rate (per million hours)".'
        )
    return unit_named(per[2]) if per else unit_hinted(heading), _MULTIPLES[multiple]


def _times(
    table: Table, found: dict[str, Field], unit: str | None, decimal: str | None
) -> tuple[dict[str, Floats], str | None]:
    """Each column of times in one unit, a rate as its mean life, with NaN for blanks."""
    times = dict.fromkeys(("mtbf", "rate", "repair", "lead_time"), np.full(len(table), np.nan))
    columns = {role: found[role] for role in times if role in found}
    stated = {role: _stated_unit(role, column.heading) for role, column in columns.items()}
    spelled = {role: column.seconds() for role, column in columns.items() if role != "rate"}
    timed = [own for own, _ in stated.values() if own]
    timed += ["hours"] * any(np.isfinite(seconds).any() for seconds in spelled.values())
    common = unit or next(iter(timed), None)
    if timed and not seconds_in(common):
        raise ValueError(f'unit={unit!r} has no known length; pass one such as "hours" or "days".')
    length = seconds_in(common) or 1.0
    for role, column in columns.items():
        (own, multiple), values = stated[role], column.numbers(decimal)
        if timed and not (own or unit) and np.isfinite(values).any():
            raise ValueError(
                f"{table.name}: {column.heading!r} states no unit, though other times do; "
                'pass its unit, as in unit="hours".'
            )
        with np.errstate(divide="ignore"):
            values = multiple / values if role == "rate" else values
        values = values * ((seconds_in(own) or length) / length)
        values = np.where(np.isnan(values), spelled.get(role, values) / length, values)
        is_life = role in ("mtbf", "rate")
        sound = np.isfinite(values) & (values > 0 if is_life else values >= 0)
        wanted = "a number above 0" if is_life else "a time, 0 or more"
        _require(table, column, sound | column.blank, wanted)
        times[role] = values
    return times, common
