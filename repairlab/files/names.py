"""The names that people give to columns, units and machines, in English and Spanish."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from .._support.checks import shown

DAY = 86_400.0
# Each unit's length in seconds, and its other spellings.
UNITS = {
    "seconds": (1.0, "s sec secs second segundo segundos"),
    "minutes": (60.0, "min mins minute minuto minutos"),
    "hours": (3600.0, "h hr hrs hs hour hora horas"),
    "days": (DAY, "d day dia dias"),
    "weeks": (7 * DAY, "wk week semana semanas"),
    "months": (365.25 / 12 * DAY, "month mes meses"),
    "years": (365.25 * DAY, "yr year ano anos"),
}
_UNIT_NAMES = {word: unit for unit, (_, words) in UNITS.items() for word in [unit, *words.split()]}

# For each argument, groups of names with their filler words left out. An earlier group wins.
_ROLES = {
    "machine": (
        "machine|maquina|asset|activo|node|nodo|equipment|equipo",
        "server|servidor|host|hostname|device|dispositivo|vehicle|vehiculo|elevator|ascensor|lift"
        "|turbine|turbina|pump|bomba|truck|camion",
        "unit|unidad|serial|tag",
    ),
    "failed": (
        "failed|failure|fail|fault|breakdown|falla|fallo|averia|out service|outage start"
        "|failure start|fault start|downtime start|inicio falla|inicio parada|inicio averia",
        "start|started|begin|from|inicio|desde",
        "down|went down|stopped|pulled|parada|caida",
    ),
    "restored": (
        "restored|restore|restoration|repaired|fixed|resolved|recovered|returned|back service"
        "|return service|returned service|outage end|failure end|fault end|downtime end|repair end"
        "|repair finished|repair completed|reparado|reparada|restablecido|restablecimiento"
        "|restaurado|fin falla|fin parada|fin averia|fin reparacion",
        "end|ended|finish|finished|until|fin|final|hasta|termino",
        "up|back up|replaced|repair|reparacion",
    ),
    "repair_started": (
        "repair start|repair started|start repair|work start|work started|inicio reparacion",
        "started",
    ),
    "column": ("duration|duracion|downtime|repair|reparacion|life|lifetime|vida|ttr|ttf|tiempo",),
    "status": ("status|censored|censurado|event|failed|estado",),
}
_DATE_WORDS, _TIME_WORDS = {"date", "fecha", "day", "dia"}, {"time", "hora", "hour"}
_FILLERS = {*_DATE_WORDS, *_TIME_WORDS, *_UNIT_NAMES, "timestamp", "datetime", "utc", "id", "name"}
_FILLERS |= {"at", "on", "of", "in", "to", "de", "del", "la", "y", "no", "n", "number", "code"}
_FILLERS |= {"nombre", "numero", "codigo"}
_HINT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1b\xad\u200b\u200e\u200f\u2060\ufeff]")


def tidy(cell: Any) -> str:
    """A name without stray spaces and invisible characters; 12.0 is the name 12."""
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", str(cell))).split())
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def name_key(cell: Any) -> str:
    """What two spellings of one machine's name, or of one value of `where`, have in common."""
    return unicodedata.normalize("NFKC", tidy(cell)).casefold()


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a column's name, without case or accents; failedAt is two words."""
    letters = unicodedata.normalize("NFKD", name.replace("º", ""))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", bare).casefold()))


def unit_named(text: str) -> str | None:
    return _UNIT_NAMES.get(" ".join(words(text)))


def unit_hinted(column: str) -> str | None:
    """The unit in a name such as "failed (h)" or "failed_hours"."""
    plurals = [word for word in words(column)[-1:] if word.endswith("s")]
    return next(filter(None, map(unit_named, _HINT.findall(column) + plurals)), None)


def candidates(role: str, columns: Sequence[str]) -> list[int]:
    """The columns whose name suits this argument best."""
    keys = [
        " ".join(word for word in words(_HINT.sub(" ", name)) if word not in _FILLERS)
        for name in columns
    ]
    for group in _ROLES[role]:
        names = group.split("|")
        if found := [i for i, key in enumerate(keys) if key in names]:
            return found
    return [i for i, name in enumerate(columns) if role == "column" and unit_named(name)]


def named(name: Any, columns: Sequence[str]) -> list[int]:
    """The columns that a user means by `name`: the closest spelling wins."""
    spellings = (
        str.strip,
        lambda text: "".join(words(text.lower())),
        lambda text: "".join(words(_HINT.sub(" ", text).lower())),
    )
    for spell in spellings:
        wanted = spell(str(name))
        if wanted and (found := [i for i, text in enumerate(columns) if spell(text) == wanted]):
            return found
    return []


def as_list(value: Any) -> list[Any]:
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def listing(columns: Sequence[str]) -> str:
    names = [repr(name[:40]) for name in columns if name]
    return ", ".join(names[:40]) + (", …" if len(names) > 40 else "")


def choose(role: str, given: Any, columns: Sequence[str], source: str) -> list[int]:
    """The columns for one argument: those given, or else those recognised, which may be none."""
    if given is None:
        found = candidates(role, columns)
        if len(found) == 2 and role != "machine":
            for date, time in (found, found[::-1]):
                of_date, of_time = set(words(columns[date])), set(words(columns[time]))
                if of_date & _DATE_WORDS and of_time & _TIME_WORDS and not of_time & _DATE_WORDS:
                    return [date, time]
        if len(found) > 1:
            raise ValueError(
                f"{source}: {role}= could be any of {listing([columns[i] for i in found])}; "
                f"pass {role}= with one name, or with a list if it spans several columns."
            )
        return found
    chosen = []
    for name in as_list(given):
        if len(found := named(name, columns)) != 1:
            problem = f"{len(found)} columns called" if found else "no column"
            raise ValueError(
                f"{source} has {problem} {shown(name)} for {role}=; its columns are "
                f"{listing(columns)}. Pass a name that occurs once."
            )
        chosen += found
    return chosen


def event_column(columns: Sequence[str], sample: Sequence[Sequence[Any]]) -> str | None:
    """The column, if any, that says whether a row is a failure or a return to service."""
    for i, name in enumerate(columns):
        values = sorted({str(row[i]) for row in sample if len(row) > i})
        if len(values) == 2 and candidates("failed", values) and candidates("restored", values):
            return name
    return None
