"""Units of time, by the names that people give them."""

DAY = 86_400.0
# Each unit's length in seconds, and its names as plural:singular. The first is its English name.
_UNITS = {
    0.001: "milliseconds:millisecond ms:ms millis:milli milisegundos:milisegundo",
    1.0: "seconds:second secs:sec s:s seg:seg segundos:segundo secondes:seconde Sekunden:Sekunde"
    " Sek:Sek secondi:secondo secunde:secundă",
    60.0: "minutes:minute mins:min mn:mn minutos:minuto Minuten:Minute minuti:minuto",
    3600.0: "hours:hour hrs:hr h:h hs:h horas:hora heures:heure Stunden:Stunde Std:Std ore:ora",
    DAY: "days:day d:d días:día dias:dia jours:jour Tage:Tag giorni:giorno zile:zi",
    7 * DAY: "weeks:week wks:wk semanas:semana semaines:semaine Wochen:Woche settimane:settimana"
    " săptămâni:săptămână saptamani:saptamana",
    365.25 / 12 * DAY: "months:month meses:mes mois:mois Monate:Monat mesi:mese luni:lună",
    365.25 * DAY: "years:year yrs:yr años:año anos:ano ans:an Jahre:Jahr anni:anno ani:an",
}
_PAIRS = [(pair.split(":"), length) for length, names in _UNITS.items() for pair in names.split()]
_SINGULAR = {plural.casefold(): one for (plural, one), _ in _PAIRS}
_SECONDS = {name.casefold(): length for names, length in _PAIRS for name in names}
_SYMBOLS = ("ms", "s", "min", "h", "d")
ENGLISH = {length: names.partition(":")[0] for length, names in _UNITS.items()}


def singular(unit: str) -> str:
    """One of the unit, as in "per hour". A word that is not known is left as it was written."""
    return _SINGULAR.get(unit.casefold(), unit)


def seconds_in(unit: object) -> float | None:
    """The length of a unit, if it is known."""
    return _SECONDS.get(str(unit).strip(" .").casefold())


def in_english(unit: object) -> str | None:
    """The English for a known unit, singular or plural as it is. A symbol such as "h" has none."""
    name = str(unit).strip(" .").casefold()
    if name not in _SECONDS or name in _SYMBOLS:
        return None
    plural = ENGLISH[_SECONDS[name]]
    return plural if name in _SINGULAR else singular(plural)
