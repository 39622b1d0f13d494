"""What was assumed in reading a log, and the doubts about its names, each with its remedy."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..._support.checks import shown
from ..._support.language import joined, say
from ...files import WESTERN, Table, known_words, listing, name_key
from .calls import spell
from .guessing import likely_machine
from .headings import WORDS, rank, values_about
from .layout import Layout
from .machines import joined_names

_NO_MACHINE = known_words("no_machine", ",")


def without(table: Table, index: int, values: list[str]) -> str:
    """The `where=` that leaves out the rows with these values."""
    kept = [x for x in dict.fromkeys(table.column(index).names[1]) if x not in values]
    return spell(where={table.spelled([index]): kept})


def remarks(table: Table) -> list[str]:
    if not table.remarks:
        return []
    places = joined(" ", [table.place, shown(table.remarks)[1:-1]])
    return [say("Skipped as a comment, header, units or total: {places}.", places=places)]


def assumptions(table: Table, layout: Layout, given: dict[str, Any], skipped: int) -> Iterator[str]:
    yield from remarks(table)
    if skipped:
        yield say("Rows that were skipped ({count:,}) are in log.skipped.", count=skipped)
    if not layout.columns["machine"]:
        yield say("No column names the machine, so all rows are of one.")
    elif given["fleet_size"] is None:
        yield say("Machines that never failed are not counted without fleet_size=.")
    earlier = [i for i in layout.headed(table, "reported") if table.column(i).kind == "date"]
    if earlier and layout.columns["restored"] and not layout.columns["repair_started"]:
        begun = table.spelled(layout.columns["failed"])
        remedy = spell(failed=table.spelled(earlier[:1]), repair_started=begun)
        yield say(
            "If machines were down from the time of the report, pass {remedy}.", remedy=remedy
        )
    elif not layout.columns["repair_started"]:
        yield say("No column says when repairs began, so they include any wait for a repairer.")
    if given["where"] is None and not layout.columns["event"]:
        yield from _planned_work(table, layout)


def _planned_work(table: Table, layout: Layout) -> Iterator[str]:
    for i in [*layout.columns["cause"], *layout.unused(table)]:
        planned = values_about(table.column(i), "planned")
        if planned and len(planned) < len(table.column(i).few_values()) < 10:
            yield say(
                "Rows with {values} under {column!r} count as failures. "
                "If they are planned work, pass {remedy}.",
                values=listing(planned),
                column=table.headings[i],
                remedy=without(table, i, planned),
            )
            return


def likely_cause(table: Table, layout: Layout) -> str | None:
    found = [i for i in layout.headed(table, "cause") if table.column(i).kind != "blank"]
    found.sort(key=lambda i: (not table.column(i).few_values(), rank("cause", table.headings[i])))
    return table.headings[found[0]] if found and not layout.columns["cause"] else None


def odd_names(names: list[str]) -> Iterator[str]:
    """Names that count as machines of their own, though they may be none."""
    spellings = defaultdict(list)
    for name in names:
        spellings[tuple(re.findall(r"[^\W\d_]+|[1-9]\d*|0(?!\d)", name.casefold()))].append(name)
    if alike := next((x for parts, x in spellings.items() if parts and x[1:]), None):
        yield say(
            "The names {names} count as different machines; if they are one, spell them alike.",
            names=listing(alike),
        )
    if vague := [x for x in names if x.casefold() in _NO_MACHINE]:
        yield say(
            "Rows under {names} count as a machine's; if they are not, drop them with where=.",
            names=listing(vague),
        )


def about_encoding(table: Table, names: list[str]) -> tuple[list[str], list[str]]:
    """A note on a guessed code page; or a doubt, if another would spell a name otherwise."""
    foreign = [name for name in names if not name.isascii()] if table.guessed_encoding else []
    if not foreign:
        return [], []
    guess = table.guessed_encoding
    for name in foreign if guess == WESTERN else ():
        other = name.encode(WESTERN, "replace").decode("cp1250", "replace")
        if other.replace("ń", "ñ").replace("Ń", "Ñ") != name:  # alone, ñ is surely Spanish
            doubt = say(
                "The file is not UTF-8, so its code page was guessed. It has the name {name!r} if "
                'that is encoding="windows-1252", as was taken, and {other!r} if it is '
                'encoding="cp1250"; pass encoding= to settle it.',
                name=name,
                other=other,
            )
            return [], [doubt]
    text = say(
        "The file is not UTF-8. Read as {encoding}, it has the name {name}; if that is wrong, "
        "pass encoding=.",
        encoding=guess,
        name=shown(foreign[0]),
    )
    return ([text], []) if guess == WESTERN else ([], [text])


def about_names(
    table: Table,
    layout: Layout,
    names: list[str],
    rows: pd.DataFrame,
    counts: dict[str, int],
    given: dict[str, Any],
) -> Iterator[str]:
    """Machines that were taken for one, and one name that stands for several."""
    chosen, overlap = layout.columns["machine"], counts["merged into another"] > 0
    if overlap and not chosen:  # rows that only touch are no sign of a second machine
        distinct = rows[["failed", "restored"]].drop_duplicates()
        overlap = (distinct["failed"] < distinct["restored"].cummax().shift()).any()
    overlap |= layout.of_events and counts["repeated events"] + counts["nested events"] > 0
    if given["machine"] is None and not chosen and given["fleet_size"] is None:
        yield from _no_machine(table, layout, overlap)
    if chosen and given["where"] is None and overlap:
        yield from _names_at_several_sites(table, layout, guessed=given["machine"] is None)
    if given["split"] is None and len(chosen) == 1:
        yield from _lists_of_names(names)


def _no_machine(table: Table, layout: Layout, overlap: bool) -> Iterator[str]:
    likely = likely_machine(table, layout, surely=True)
    others = listing([table.headings[i] for i in layout.unused(table)])
    guess = ""
    if likely is not None:
        guess = say(" The likeliest is {remedy}.", remedy=spell(machine=table.spelled([likely])))
    if guess or (overlap and others):
        yield say(
            "No column was recognised as the machine, yet the rows seem to be of several. "
            "Pass machine= with any of {others}, or fleet_size=1 for a single machine.{guess}",
            others=others,
            guess=guess,
        )


def _names_at_several_sites(table: Table, layout: Layout, guessed: bool) -> Iterator[str]:
    """Or with several serial numbers, if the column that was `guessed` holds only the kind."""
    chosen = layout.columns["machine"]
    finer = [
        i for i in layout.headed(table, "machine") if "id" in WORDS.meaning(table.headings[i]).marks
    ]
    for i in layout.headed(table, "site") + finer * guessed:
        machine = joined_names([table.column(x) for x in chosen])[0]
        sites = pd.Series(table.column(i).names[0]).groupby(machine).nunique()
        # Names that are numbered afresh at each site recur on most rows, if not for most machines.
        if (sites > 1).to_numpy()[machine].mean() > 0.5:
            yield say(
                "Most machines' names occur under more than one {site!r}. If those are "
                "different machines, pass {remedy}, or choose one with where=.",
                site=table.headings[i],
                remedy=spell(machine=table.spelled([i, *chosen])),
            )
            return


def _lists_of_names(names: list[str]) -> Iterator[str]:
    for mark in filter("".join(names).__contains__, ",;|+&/"):
        known = set(map(name_key, names))
        for name in names:
            if sum(name_key(part) in known for part in name.split(mark)) > 1:
                yield say(
                    "{name} is taken for one machine, but seems to name several; "
                    "if so, pass {remedy}.",
                    name=shown(name),
                    remedy=spell(split=mark),
                )
                return
