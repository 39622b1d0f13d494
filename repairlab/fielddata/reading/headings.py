"""What a log's headings and states mean, in terms of the concepts in words.toml."""

import re
from functools import lru_cache
from pathlib import Path

from ...files import Column, Vocabulary, words

WORDS = Vocabulary.load(Path(__file__).with_name("words.toml"))
meaning = WORDS.meaning
_SUBJECTS = frozenset({"machine", "device", "unit", "event"})
_DENIALS = frozenset(words("no not non sin sem não sans pas kein keine nicht senza nessun fără nu"))


def _with(first: str, others: str) -> str:
    return "|".join(f"{word} {other}" for word in first.split("|") for other in others.split("|"))


_OUTAGE = "failure|down|downtime|out service|failure down"
_BEGINS = _with(_OUTAGE, "start|started")
# For each argument, the concepts that its heading may have, from the surest to the least sure.
TIERS = {
    "machine": ("machine|machine unit|machine device", "device|device unit", "unit"),
    "failed": (
        f"failure|out service|{_BEGINS}",
        "start",
        "reported|failure reported",
        "started",
        "down|downtime|failure down",
        "opened|failure opened|on|off|out",
    ),
    "restored": (
        "restored|restored service|back service|back running|"
        f"{_with(_OUTAGE + '|repair|work', 'end|restored')}",
        "end",
        "up|back up|uptime|repair|running|up running|restored running",
        "closed|failure closed|on|off|out",
    ),
    "repair_started": (_with("repair|work", "start|started"), "started"),
    "duration": (
        f"downtime|{_with(_OUTAGE, 'duration')}",
        "duration",
        _OUTAGE,
        "repair|repair duration",
    ),
    "uptime": ("uptime|up|running",),
    "cause": ("cause|failure cause|down cause|downtime cause",),
    "installed": ("installed",),
    "retired": ("retired",),
    "reported": ("reported|failure reported",),
    "site": ("site",),
}


@lru_cache(maxsize=4096)
def rank(role: str, heading: str) -> int | None:
    """How surely the heading names this column: 0 is surest, and None is not at all."""
    return WORDS.rank(heading, TIERS[role], () if role == "machine" else _SUBJECTS)


def is_exact(role: str, heading: str) -> bool:
    """Whether it names this column with no unknown word."""
    return rank(role, heading) is not None and not meaning(heading).unknown


def is_id(heading: str) -> bool:
    """Whether it marks an identifier, as "no." and "code" do."""
    return "id" in meaning(heading).marks


def may_last(heading: str) -> bool:
    """Whether numbers under it might be lengths of time. A "failure time" is a point in time."""
    concepts, marks, _ = meaning(heading)
    if concepts - _SUBJECTS == {"failure"}:  # as in "breakdown hours"
        return "unit" in marks and "time" not in marks and "(" not in heading
    lengths = concepts & {"duration", "downtime", "uptime"} or marks & {"time", "unit"}
    return bool(lengths) and any(rank(x, heading) is not None for x in ("duration", "uptime"))


def is_plain(heading: str) -> bool:
    """Whether it says no more than "date", "time" or "event time"."""
    concepts, marks, unknown = meaning(heading)
    return concepts <= _SUBJECTS | {"state"} and not unknown and bool(concepts or marks)


def states(column: Column) -> dict[str, list[str]]:
    """A column's few distinct values, as those that mean "down", "restored" (an outage's end),
    "running", "harmless" or something "unknown". Empty if there are many."""
    if column.kind != "text" or len(values := column.few_values) < 2:
        return {}
    meanings = {
        "down": f"{_OUTAGE}|out|{_with(_OUTAGE, 'start|started|on|opened|reported')}|reported",
        "restored": "|".join([*TIERS["restored"][:2], _with(_OUTAGE, "off|closed")]),
        "running": "up|back|back up|running|service|back service|up running",
        "harmless": "harmless",
    }
    # Where it is the outage that starts, as in "fault_start" or "start" under "downtime", "stop"
    # is its end.
    topic = meaning(column.heading).concepts
    subject = "outage " * (bool(topic & {"failure", "down", "downtime"}) and "start" not in topic)
    said = {x: x for x in values}
    if any(_fit(subject + x, _BEGINS) == 0 for x in values):
        said = {x: re.sub("(?i)stop(ped)?$", " end", x) for x in values}
    # Beside "stop", "start" is a machine starting; beside "end", it is an outage starting.
    stops = any(_fit(x, meanings["down"]) is not None for x in said.values())
    meanings["restored" if stops else "down"] += "|start|started"
    # Beside "running", "repair" is a state; beside "failure" alone, it is the outage's end.
    if not any(_fit(x, meanings["running"]) is not None for x in values):
        meanings["restored"] += "|repair"
    found: dict[str, list[str]] = {}
    for value, text in said.items():
        fits = (x for x, tier in meanings.items() if _fit(text, tier) == 0)
        found.setdefault("unknown" if _denies(value) else next(fits, "unknown"), []).append(value)
    return found


def _fit(value: str, tier: str) -> int | None:
    """0 if the value says just that, 1 if it has unknown words too, and otherwise None."""
    return WORDS.rank(value, [tier], _SUBJECTS)


def values_about(column: Column, *concepts: str) -> list[str]:
    """Those of a column's few distinct values that speak of any of these, among other things."""
    values = column.few_values if column.kind == "text" else []
    labels = [x for x in values if len(words(x)) < 6 and not _denies(x)]  # and not a remark
    return [x for x in labels if meaning(x).concepts & set(concepts)]


def _denies(value: str) -> bool:
    """As "no fault" does. In a heading, "no" is a number."""
    return not _DENIALS.isdisjoint(words(value))
