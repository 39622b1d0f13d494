"""What was assumed in reading a log, and the doubts about its names, each with its remedy."""

import re
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from ..._support.checks import shown
from ..._support.language import joined, say
from ...files import WESTERN, Field, Table, known_words, listing, name_key
from .calls import names_of, spell
from .guessing import likely_machine
from .headings import is_id, rank, values_about
from .layout import Layout
from .machines import joined_names

_NO_MACHINE = known_words("no_machine", ",")


def without(column: Field, values: list[str]) -> str:
    """The `where=` that leaves out the rows with these values."""
    kept = [x for x in dict.fromkeys(column.names[1]) if x not in values]
    return spell(where={column.name: kept})


def remarks(table: Table) -> list[str]:
    if not table.remarks:
        return []
    places = joined(" ", [table.place, shown(table.remarks)[1:-1]])
    return [say("Skipped as a comment, header, units or total: {places}.", places=places)]


def assumptions(layout: Layout, skipped: int) -> Iterator[str]:
    yield from remarks(layout.table)
    if skipped:
        yield say("Rows that were skipped ({count:,}) are in log.skipped.", count=skipped)
    if not layout["machine"]:
        yield say("No column names the machine, so all rows are of one.")
    elif layout.given["fleet_size"] is None:
        yield say("Machines that never failed are not counted without fleet_size=.")
    earlier = [x for x in layout.headed("reported") if x.kind == "date"]
    if earlier and layout["restored"] and not layout["repair_started"]:
        remedy = spell(failed=earlier[0].name, repair_started=names_of(layout["failed"]))
        yield say(
            "If machines were down from the time of the report, pass {remedy}.", remedy=remedy
        )
    elif not layout["repair_started"]:
        yield say("No column says when repairs began, so they include any wait for a repairer.")
    if layout.given["where"] is None and not layout["event"]:
        yield from _planned_work(layout)


def _planned_work(layout: Layout) -> Iterator[str]:
    for column in layout["cause"] + layout.unused:
        planned = values_about(column, "planned")
        if planned and len(planned) < len(column.few_values) < 10:
            yield say(
                "Rows with {values} under {column!r} count as failures. "
                "If they are planned work, pass {remedy}.",
                values=listing(planned),
                column=column.heading,
                remedy=without(column, planned),
            )
            return


def likely_cause(layout: Layout) -> str | None:
    found = [x for x in layout.headed("cause") if x.kind != "blank"]
    found.sort(key=lambda x: (not x.few_values, rank("cause", x.heading)))
    return found[0].heading if found and not layout["cause"] else None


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
    layout: Layout, names: list[str], rows: pd.DataFrame, counts: dict[str, int]
) -> Iterator[str]:
    """Machines that were taken for one, and one name that stands for several."""
    given, chosen, overlap = layout.given, layout["machine"], counts["merged into another"] > 0
    if overlap and not chosen:  # rows that only touch are no sign of a second machine
        distinct = rows[["failed", "restored"]].drop_duplicates()
        overlap = (distinct["failed"] < distinct["restored"].cummax().shift()).any()
    overlap |= layout.of_events and counts["repeated events"] + counts["nested events"] > 0
    if given["machine"] is None and not chosen and given["fleet_size"] is None:
        yield from _no_machine(layout, overlap)
    if chosen and given["where"] is None and overlap:
        yield from _names_at_several_sites(layout)
    if given["split"] is None and len(chosen) == 1:
        yield from _lists_of_names(names)


def _no_machine(layout: Layout, overlap: bool) -> Iterator[str]:
    others, guess = listing([layout.table.headings[x.index] for x in layout.unused]), ""
    if likely := likely_machine(layout, surely=True):
        guess = say(" The likeliest is {remedy}.", remedy=spell(machine=names_of(likely)))
    if guess or (overlap and others):
        yield say(
            "No column was recognised as the machine, yet the rows seem to be of several. "
            "Pass machine= with any of {others}, or fleet_size=1 for a single machine.{guess}",
            others=others,
            guess=guess,
        )


def _names_at_several_sites(layout: Layout) -> Iterator[str]:
    """Or with several serial numbers, if the column that was guessed holds only the kind."""
    chosen, guessed = layout["machine"], layout.given["machine"] is None
    finer = [x for x in layout.headed("machine") if guessed and is_id(x.heading)]
    for column in layout.headed("site") + finer:
        machine = joined_names(chosen)[0]
        sites = pd.Series(column.names[0]).groupby(machine).nunique()
        # Names that are numbered afresh at each site recur on most rows, if not for most machines.
        if (sites > 1).to_numpy()[machine].mean() > 0.5:
            yield say(
                "Most machines' names occur under more than one {site!r}. If those are "
                "different machines, pass {remedy}, or choose one with where=.",
                site=column.heading,
                remedy=spell(machine=names_of([column, *chosen])),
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
