"""Text for people, which is English until it is drawn or tabulated in another language.

`say` marks a sentence where it is made, and `local` translates it where it is shown. So errors,
which never pass through `local`, stay in English, and so does whatever a user wrote.
"""

import numbers
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from string import Formatter
from typing import Any

from .units import in_english

CATALOGUES = Path(__file__).with_name("locale")  # a gettext file for each language but English
_DECIMAL_COMMA = str.maketrans({".": ",", ",": "\N{NARROW NO-BREAK SPACE}"})
_chosen: ContextVar[str | None] = ContextVar("language", default=None)


@contextmanager
def language(code: str) -> Iterator[None]:
    """Within this block, draw and tabulate in "en" or "es". REPAIRLAB_LANGUAGE sets the default."""
    token = _chosen.set(_known("code", code))
    try:
        yield
    finally:
        _chosen.reset(token)


def current_language() -> str:
    name = "REPAIRLAB_LANGUAGE"
    return _chosen.get() or _known(name, os.environ.get(name) or "en")


def _known(name: str, code: Any) -> str:
    """The language of a code such as "es" or "es_AR.UTF-8"."""
    short = str(code).replace("-", "_").partition("_")[0].lower()
    if short not in _languages():
        known = " or ".join(map(repr, _languages()))
        raise ValueError(f"{name}={code!r:.40} is no language of repairlab; pass {known}.")
    return short


@cache
def _languages() -> list[str]:
    return ["en", *sorted(path.stem for path in CATALOGUES.glob("*.po"))]


@cache
def catalogue(code: str) -> dict[str, str]:
    from babel.messages.pofile import read_po

    with (CATALOGUES / f"{code}.po").open("rb") as file:
        return {str(x.id): str(x.string) for x in read_po(file) if x.id and not x.fuzzy}


class Text(str):
    """An English sentence that remembers how it was made, so that it can be made again."""

    template: str
    values: dict[str, Any]


class Alias(Text):
    """What English shows as it is, such as an identifier, and other languages in `words`."""

    words: str


class Digits(str):
    """Numbers that have been written out already, with a point before their decimals."""


def say(template: str, /, **values: Any) -> Text:
    """`template.format(**values)`. The template is a literal, which the catalogues translate.

    Of the values, numbers get the decimal mark, what `say` made is translated in turn, and so is
    a known unit of time in a field named `unit`.
    """
    return _text(template, values)


def _text(template: str, values: dict[str, Any]) -> Text:
    text = Text(template.format(**values))
    text.template, text.values = template, values
    return text


def joined(separator: str, parts: Iterable[Any]) -> Text:
    """`separator.join(parts)`, with each part still to be translated."""
    values = {f"part{i}": part for i, part in enumerate(parts)}
    return _text(separator.join(f"{{{name}}}" for name in values), values)


def alias(english: str, words: str) -> Alias:
    text = Alias(english)
    text.words = words
    return text


_UNITS: dict[str, Text] = {
    str(name): name
    for names in (
        (say("millisecond"), say("milliseconds")),
        (say("second"), say("seconds"), say("minute"), say("minutes"), say("hour"), say("hours")),
        (say("day"), say("days"), say("week"), say("weeks")),
        (say("month"), say("months"), say("year"), say("years")),
    )
    for name in names
}


class _LocalFields(Formatter):
    """A translation may also choose a word by a count, as in "{runs:corrida|corridas}"."""

    def __init__(self, decimal: str | None) -> None:
        self._local = partial(local, decimal=decimal)

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        translated = self._local(value) if isinstance(value, str) else value
        return super().convert_field(translated, conversion)

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            one, several = format_spec.split("|")
            return one if value in (1, "1") else several
        text = format(value, format_spec)
        return self._local(Digits(text)) if isinstance(value, numbers.Real) else text


def decimal_mark() -> str:
    return "." if current_language() == "en" else ","


def local(text: str, *, decimal: str | None = None) -> str:
    """What `say` made, in the language in force and by default with its `decimal` mark.

    Any other text, such as a user's, is kept.
    """
    if isinstance(text, Digits) and (decimal or decimal_mark()) == ",":
        return text.translate(_DECIMAL_COMMA)
    if not isinstance(text, Text):
        return str(text)
    english = (code := current_language()) == "en"
    if isinstance(text, Alias):
        return str(text) if english else local(text.words, decimal=decimal)
    if english and decimal != ",":
        return str(text)
    template, values = text.template, text.values
    if not english:
        template = catalogue(code).get(template) or template
        if unit := in_english(values.get("unit")):
            values = values | {"unit": _UNITS[unit]}
    return _LocalFields(decimal).format(template, **values)
