"""What a cell can be, told from its shape: its text in lower case, with every digit made 0.

A column has few shapes however long it is, so a pattern is matched once for each of them.
"""

import re
from collections import defaultdict
from functools import lru_cache

from .._support.units import DAY, seconds_in
from .names import LANGUAGES, known_words, unaccented

BLANKS = known_words("blank", ",")
_ZEROS = str.maketrans("123456789−’", "000000000-'")


def _months() -> dict[str, int]:
    """Each month's names, and every beginning of three letters or more that is only its own."""
    found = defaultdict(set)
    for language in LANGUAGES:
        for number, names in enumerate(language["months"].split(","), 1):
            for start in {name[:end] for name in names.split() for end in range(3, 12)}:
                found[start].add(number)
    return {start: numbers.pop() for start, numbers in found.items() if len(numbers) == 1}


MONTHS = _months()
_WEEKDAYS = "|".join(sorted({name[:2] for name in known_words("weekdays")}))
_WEEKDAY = rf"(?:(?:{_WEEKDAYS})[a-z]*(?:-feira)?\.?,? (?:den |le )?)?"
_NAME, _YEAR = r"(?P<name>[a-z]+)\.?", "(?P<year>0000|00)"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|er)?"
# Hours ahead of UTC. CST is taken for America's; names that are more in doubt are not read.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1}
ZONES |= {"mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "brt": -3, "edt": -4}
ZONES |= {"est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_CLOCK = (
    r"(?P<hour>00?)(?=[:h]|\.00| ?[ap])"
    r"(?:[:h.](?P<minute>00)(?:[:.](?P<second>00)(?:[.,:](?P<fraction>0{1,6})0*)?)?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?| ?h(?:rs?|s)?\.?| uhr)?"
    rf" ?(?:\(?(?P<zone>{'|'.join(ZONES)})\)?)? ?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>00?):?(?P<zone_minute>00)?(?: [a-z]{3,4}| \([a-z ]+\))?)?"
)
_AT = "|".join(sorted(known_words("at", ",")))
_THEN_CLOCK = rf"(?:(?:[t_:]|,? (?:(?:{_AT}|-) )?){_CLOCK})?"
_EITHER = rf"(?P<day>00?)(?P<either>[-/.]) ?(?P<month>00?)[-/.] ?{_YEAR}"
_DATES = (
    rf"(?P<year>0000)[-/.](?P<month>00?)[-/.]{_DAY}{_THEN_CLOCK}",
    rf"{_EITHER}{_THEN_CLOCK}",
    rf"{_DAY}(?:[-/.]|\.? (?:de |of )?)?{_NAME}(?:[-/]|,? (?:del? )?)?{_YEAR}{_THEN_CLOCK}",
    rf"{_NAME}[-/ ]{_DAY}(?:[-/]|,? ){_YEAR}{_THEN_CLOCK}",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}{_THEN_CLOCK}",
    rf"{_NAME} {_DAY} {_CLOCK} (?P<year>0000)",
    rf"{_CLOCK},? {_EITHER}",
)
COMPACT_DATE = r"^0{8}(?:[t ]?00:?00:?(?:00)?)?(?:\.0)?z?$"
NUMBERS = {
    mark: rf"^[-+]?(?:(?:0+|0{{1,3}}(?:[{group} ']000)+)(?:[{mark}]0*)?|[{mark}]0+)(?:e[-+]?0+)?$"
    for mark, group in (".,", ",.")
}
_AMOUNT = r"0+(?:[.,]0+)?"
_STOPWATCH = re.compile(rf"(?:(0+)[.:](?=00?:00:00))?(0+):(00)(?::({_AMOUNT}))?$")
_WITH_UNIT = re.compile(rf"({_AMOUNT}) ?([a-z]+)\.?,? ?")


@lru_cache(maxsize=4096)
def shape_of(text: str) -> str:
    plain = text if text.isascii() else unaccented(text)
    return " ".join(plain.lower().split()).translate(_ZEROS)


def match_date(shape: str) -> re.Match[str] | None:
    for pattern in _DATES:
        match = re.fullmatch(_WEEKDAY + pattern, shape)
        if match and match.groupdict().get("name", "may") in MONTHS:
            return match
    return None


def digit_seconds(shape: str) -> list[float] | None:
    """What each digit is worth in a duration like 1:30, 2 days 04:00:00, 1h30 or PT45M."""
    if iso := re.fullmatch(r"p((?:0+[wd])?)(?:t(.+))?", shape):
        shape = iso[1] + (iso[2] or "")
    parts: list[tuple[str, float | None]] = []
    while match := _WITH_UNIT.match(shape):
        # Alone, m might be months.
        minutes = match[2] == "m" and (iso or parts or match.end() < len(shape))
        parts.append((match[1], 60 if minutes else seconds_in({"w": "wk"}.get(match[2], match[2]))))
        shape = shape[match.end() :]
    if clock := _STOPWATCH.match(shape):
        parts += zip(clock.groups(""), (DAY, 3600, 60, 1), strict=True)
    elif shape == "00" and parts and parts[-1][1] == 3600:
        parts.append((shape, 60))
    elif shape:
        return None
    worth = []
    for amount, seconds in parts:
        whole, *fraction = map(len, re.split("[.,]", amount))
        if seconds is None or whole > 15:
            return None
        worth += [seconds * 10.0**power for power in range(whole - 1, -1 - sum(fraction), -1)]
    return worth or None


@lru_cache(maxsize=4096)
def kind_of(shape: str) -> str:
    """One of blank, number, date, clock (a time of day, or h:mm), duration and text."""
    if shape in BLANKS:
        return "blank"
    if "0" not in shape or len(shape) > 90:
        return "text"
    if any(re.match(pattern, shape) for pattern in NUMBERS.values()):
        return "number"
    if match_date(shape):
        return "date"
    if re.fullmatch(_CLOCK, shape):
        return "clock"
    return "duration" if digit_seconds(shape) else "text"
