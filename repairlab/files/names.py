"""Names as people spell them, and what the words of a heading mean."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from .._support.units import ENGLISH, seconds_in, singular

Item = TypeVar("Item")

LANGUAGES = tomllib.loads(Path(__file__).with_name("words.toml").read_text("utf-8")).values()
_HINT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1b\xad\u200b\u200e\u200f\u2060\ufeff]")


def known_words(kind: str, separator: str = " ") -> set[str]:
    """One entry of words.toml, in all languages."""
    return {word for x in LANGUAGES if kind in x for word in x[kind].split(separator)}


_MARKS = {word: mark for mark in ("filler", "id", "time", "date") for word in known_words(mark)}
_ENDINGS = sorted(known_words("endings"), key=lambda ending: (len(ending), ending))


def tidy(cell: Any) -> str:
    """A name without stray spaces and invisible characters; 12.0 is the name 12."""
    if isinstance(cell, str) and cell.isascii() and cell.isalnum():
        return cell
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", str(cell))).split())
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def name_key(cell: Any) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", tidy(cell)).casefold()


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", re.sub("[º°]", "", text))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a heading, without case or accents; failedAt is two words, and # is "no"."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unaccented(name).replace("#", " no "))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def unit_named(text: str) -> str | None:
    """The English name of a unit of time."""
    return ENGLISH.get(seconds_in(" ".join(words(text))) or 0)


def unit_hinted(heading: str) -> str | None:
    """The unit in a heading such as "failed (h)", "hours down" or "length_min"."""
    hints = [word for hint in _HINT.findall(heading) for word in words(hint.removeprefix("in "))]
    said = words(_HINT.sub(" ", heading))
    # A singular, as in "start day", names a point in time and no unit.
    plurals = [word for word in said if singular(word).casefold() != word]
    short = [word for word in said[-1:] if len(word) < 4 and word not in _MARKS]
    return next(filter(None, map(unit_named, hints * (len(hints) == 1) + plurals + short)), None)


def named(name: Any, headings: Sequence[str]) -> list[int]:
    """The columns that a user means by `name`: the closest spelling wins."""
    spellings = (
        str.strip,
        lambda text: "".join(words(text.lower())),
        lambda text: "".join(words(_HINT.sub(" ", text).lower())),
    )
    for spell in spellings:
        wanted = spell(str(name))
        if wanted and (found := [i for i, text in enumerate(headings) if spell(text) == wanted]):
            return found
    return []


def as_list(value: Any) -> list[Any]:
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def best_ranked(items: Iterable[Item], rank: Callable[[Item], int | None]) -> list[Item]:
    """The items that share the lowest rank, of those that have one."""
    ranked = [(place, item) for item in items if (place := rank(item)) is not None]
    least = min((place for place, _ in ranked), default=None)
    return [item for place, item in ranked if place == least]


def listing(names: Sequence[str]) -> str:
    quoted = [repr(name[:40]) for name in names if name]
    return ", ".join(quoted[:40]) + (", …" if len(quoted) > 40 else "")


class Meaning(NamedTuple):
    """The `concepts` in a text; its `marks`, of "date", "time", "id" and "unit"; and whether it
    has `unknown` words too."""

    concepts: frozenset[str]
    marks: frozenset[str]
    unknown: bool


class Vocabulary:
    """Concepts, each with its words in any language, by which headings are understood.

    Case, accents, word order, plurals, hints in brackets and small words do not matter, and a
    compound such as STARTDATE or Störungsende is taken apart.
    """

    def __init__(self, concepts: Mapping[str, str]) -> None:
        self._concepts = {word: name for name, text in concepts.items() for word in words(text)}
        self.meaning = lru_cache(maxsize=4096)(self._meaning)

    @classmethod
    def load(cls, path: Path) -> "Vocabulary":
        """From a TOML file that has a table of concepts for each language."""
        tables = tomllib.loads(path.read_text("utf-8")).values()
        names = dict.fromkeys(name for table in tables for name in table)
        return cls({name: " ".join(table.get(name, "") for table in tables) for name in names})

    def rank(self, text: str, tiers: Sequence[str], ignored: Iterable[str] = ()) -> int | None:
        """The first tier with a phrase that has just this text's concepts, but for those `ignored`.

        A tier is like "failure|down start". Unknown words put a text behind all the tiers.
        """
        concepts, _, unknown = self.meaning(text)
        concepts = concepts.difference(ignored)
        for place, tier in enumerate(tiers):
            if any(concepts == set(phrase.split()) for phrase in tier.split("|")):
                return place + unknown * len(tiers)
        return None

    def best(
        self, headings: Sequence[str], tiers: Sequence[str], ignored: Iterable[str] = ()
    ) -> list[int]:
        """The columns that share the best rank."""
        return best_ranked(range(len(headings)), lambda i: self.rank(headings[i], tiers, ignored))

    def _meaning(self, text: str) -> Meaning:
        said = [
            part for word in words(_HINT.sub(" ", text)) for part in self._split(word) or [word]
        ]
        unknown = not all(map(self._stem, said))
        hints = [words(hint) for hint in _HINT.findall(text)]
        said += [self._stem(hint[0]) for hint in hints if len(hint) == 1]
        # A small word such as "to" or "on" has a meaning only where nothing else has.
        found = [word for word in said if word in self._concepts]
        concepts = {self._concepts[word] for word in [x for x in found if x not in _MARKS] or found}
        marks = {_MARKS.get(word, "filler") for word in said} | {unit_hinted(text) and "unit"}
        return Meaning(frozenset(concepts), frozenset(filter(None, marks - {"filler"})), unknown)

    def _stem(self, word: str) -> str:
        """The known word that this one is a form of, or nothing."""
        stems = [word.removesuffix(x) for x in _ENDINGS if len(word) - len(x) > 2]
        known = (x for x in [word, *stems] if x in self._concepts or x in _MARKS or seconds_in(x))
        return next(known, "")

    def _split(self, word: str, shortest: int = 3) -> list[str]:
        """The known words that make up this one, if any do."""
        # Two letters begin or end too many words to be one there, but for such as "id".
        if stem := self._stem(word):
            return [stem] * (shortest == 3 or len(stem) > 2 or _MARKS.get(stem) in ("id", "date"))
        for cut in range(shortest, len(word) - 1) if len(word) < 32 else ():
            head = self._stem(word[:cut])
            if head and (cut > 2 or head in ("to", "of")) and (tail := self._split(word[cut:], 2)):
                return [head, *tail]
        return []
