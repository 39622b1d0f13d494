"""Units of time, by the names that people give them."""

DAY = 86_400.0
# Each unit's length in seconds, and its names as plural:singular.
_UNITS = {
    1.0: "seconds:second secs:sec segundos:segundo secondes:seconde Sekunden:Sekunde",
    60.0: "minutes:minute mins:min minutos:minuto Minuten:Minute minuti:minuto",
    3600.0: "hours:hour hrs:hr horas:hora heures:heure Stunden:Stunde ore:ora",
    DAY: "days:day días:día dias:dia jours:jour Tage:Tag giorni:giorno zile:zi",
    7 * DAY: "weeks:week semanas:semana semaines:semaine Wochen:Woche settimane:settimana",
    365.25 / 12 * DAY: "months:month meses:mes mois:mois Monate:Monat mesi:mese luni:lună",
    365.25 * DAY: "years:year años:año anos:ano ans:an Jahre:Jahr anni:anno ani:an",
}
_PAIRS = [(pair.split(":"), length) for length, names in _UNITS.items() for pair in names.split()]
_SINGULAR = {plural.casefold(): one for (plural, one), _ in _PAIRS}
_SECONDS = {name.casefold(): length for names, length in _PAIRS for name in names}


def singular(unit: str) -> str:
    """One of the unit, as in "per hour". A word that is not known is left as it was written."""
    return _SINGULAR.get(unit.casefold(), unit)


def seconds_in(unit: object) -> float | None:
    """The length of a unit, if it is known."""
    return _SECONDS.get(str(unit).casefold())
