"""What a page calls the library's columns and rows. Any other name is a user's, and is kept."""

from ._support.language import alias, joined, say
from ._support.terms import NAMES, term
from ._support.units import singular
from .measures import DURATIONS, RATES


def heading(name: str, time_unit: str | None = None) -> str:
    """An identifier in words, with its unit if it has one."""
    words = _in_words(name)
    measure = name.removesuffix("_diff")
    if time_unit and measure in (*DURATIONS, "time", "interval"):
        return say("{name} ({unit})", name=words, unit=time_unit)
    if time_unit and measure in RATES:
        return say("{name} (per {unit})", name=words, unit=singular(time_unit))
    return words


def _in_words(name: str) -> str:
    if name in NAMES:
        return NAMES[name]
    if name.startswith("spares: "):
        return term(name)
    stem, _, ending = name.rpartition("_")
    if not stem or (words := _in_words(stem)) is stem:
        return name
    endings = {
        "stderr": say("{name}, standard error", name=words),
        "diff": say("{name}, difference", name=words),
        "low": say("{name}, low", name=words),
        "high": say("{name}, high", name=words),
        "note": say("{name}, note", name=words),
        "mean": alias(name, joined(", ", [words, NAMES["mean"]])),
    }
    return endings.get(ending, name)
