"""The library's identifiers in words: for pages, and for languages other than English."""

import re
from collections.abc import Iterable

from .language import Digits, Text, alias, joined, say


def _by_name(*words: Text) -> dict[str, Text]:
    return {str(x): x for x in words}


# Columns and rows, as a page heads them.
NAMES = {
    # Measures
    "availability": say("availability"),
    "system_availability": say("system availability"),
    "utilization": say("utilization"),
    "mean_down": say("mean machines down"),
    "mean_waiting": say("mean machines waiting"),
    "mean_downtime": say("mean downtime"),
    "mean_wait": say("mean wait"),
    "throughput": say("throughput"),
    "fill_rate": say("fill rate"),
    "served_at_once": say("served at once"),
    "shortage_rate": say("shortage rate"),
    "mean_shortage": say("mean shortage"),
    "mean_time_to_crash": say("mean time to crash"),
    "std_time_to_crash": say("standard deviation of time to crash"),
    "survival": say("chance of no crash"),
    "chance": say("chance"),
    "mean": say("mean"),
    "median": say("median"),
    "std": say("standard deviation"),
    "cycle_length": say("cycle length"),
    "crash_probability": say("chance of a crash in a cycle"),
    "cycles": say("cycles"),
    "events": say("events"),
    "share": say("share"),
    # Values and their errors
    "measure": say("measure"),
    "value": say("value"),
    "stderr": say("standard error"),
    "low": say("low"),
    "high": say("high"),
    "method": say("method"),
    "note": say("note"),
    "notes": say("notes"),
    "case": say("case"),
    "simulated (95%)": say("simulated (95%)"),
    "published": say("published"),
    "simulated": say("simulated"),
    "exact": say("exact"),
    "z published": say("z published"),
    "z simulated": say("z simulated"),
    # Fleets and decisions
    "fleet": say("fleet"),
    "working": say("working"),
    "spares": say("spares"),
    "repairers": say("repairers"),
    "spare_starts": say("chance that a spare starts"),
    "age_kept": say("age kept"),
    "cost": say("cost"),
    "change": say("change"),
    "interval": say("interval"),
    "spare_cost": say("cost of spares"),
    "repairer_cost": say("cost of repairers"),
    "downtime_cost": say("cost of downtime"),
    "repair_cost": say("cost of repairs"),
    "price": say("price"),
    "shortfall": say("shortfall"),
    "life": say("life"),
    "repair": say("repair"),
    "standby": say("standby"),
    "transit": say("transit"),
    "swap": say("swap"),
    "shocks": say("shocks"),
    "shifts": say("shifts"),
    "feasible": say("feasible"),
    # Runs and logs
    "time": say("time"),
    "run": say("run"),
    "runs": say("runs"),
    "event": say("event"),
    "machine": say("machine"),
    "mode": say("mode"),
    "cause": say("cause"),
    "failures": say("failures"),
    "outages": say("outages"),
    "downtime": say("downtime"),
    "mtbf": say("mean time between failures"),
    "mttr": say("mean time to repair"),
    "fleet_size": say("fleet size"),
    "repair_started": say("repair started"),
    "down": say("down"),
    "started": say("started"),
    "failed": say("failed"),
    "restored": say("restored"),
    "censored": say("censored"),
    "filled": say("filled"),
    "fitting": say("fitting"),
    "duration": say("duration"),
    "entry": say("entry"),
    "line": say("line"),
    "reason": say("reason"),
    "uptime": say("uptime"),
    "installed": say("installed"),
    "retired": say("retired"),
    "window": say("window"),
    "failure_times": say("pending failures"),
    "repair_times": say("pending repairs"),
    # Fits, checks and advice
    "family": say("family"),
    "parameter": say("parameter"),
    "log_likelihood": say("log-likelihood"),
    "aic": say("AIC"),
    "delta_aic": say("AIC above the best"),
    "test": say("test"),
    "ratio": say("ratio"),
    "p_value": say("p-value"),
    "passed": say("passed"),
    "model": say("model"),
    "log": say("log"),
    "model_at_most": say("model, at most so many down"),
    "log_at_most": say("log, at most so many down"),
    "confidence": say("confidence"),
    "share_independent": say("share covered, independent model"),
    "share_replay": say("share covered, log replayed"),
    "period": say("period"),
    "start": say("start"),
    "end": say("end"),
    "advised": say("advised"),
    "needed": say("needed"),
    "achieved": say("achieved"),
    "kept": say("kept"),
    "independent": say("independent"),
    "replay": say("replay"),
}
METHODS = _by_name(
    say("birth-death chain"),
    say("cannot crash"),
    say("embedded chain"),
    say("first failure"),
    say("independent fleets"),
    say("insensitivity"),
    say("order statistic"),
    say("phase-type chain"),
    say("product form"),
    say("sum of lives"),
    say("uniformization"),
    say("workshop chain"),
    say("exact"),
    say("simulation"),
    say("rare-event simulation"),
    say("splitting"),
)
EVENTS = _by_name(
    say("failure"),
    say("repair"),
    say("arrival"),
    say("fitted"),
)
FAMILIES = {
    "exponential": say("exponential"),
    "weibull": say("Weibull"),
    "gamma": say("gamma"),
    "lognormal": say("lognormal"),
}
CAUSES = _by_name(say("failure"), say("standby"), say("shock"), say("failed start"))
TESTS = _by_name(
    *(say("bursts"), say("trend"), say("weekly rhythm"), say("daily rhythm")),
    *(say("planned work"), say("bad machines"), say("mean down"), say("variance down")),
)
PARAMETERS = _by_name(say("mean"), say("shape"), say("scale"))
# What fleets, rules and distributions are spelled with.
_ARGUMENTS = _by_name(
    say("Fleet"),
    say("Site"),
    say("Mode"),
    say("Shocks"),
    say("Shifts"),
    say("History"),
    say("Costs"),
    say("Exponential"),
    say("Constant"),
    say("Uniform"),
    say("Mixture"),
    say("Empirical"),
    say("PhaseType"),
    say("fleets"),
    say("modes"),
    say("hot"),
    say("history"),
    say("priority"),
    say("preempt"),
    say("renews"),
    say("on"),
    say("unit"),
    say("rate"),
    say("phases"),
    say("weights"),
    say("values"),
    say("spare"),
    say("repairer"),
    say("failures in"),
    say("stretches of"),
    say("mean repair"),
    say("at"),
    say("times the rate"),
    say("None"),
    say("True"),
    say("False"),
)
_WORDS = NAMES | METHODS | FAMILIES | PARAMETERS | _ARGUMENTS | {"time_unit": say("unit of time")}
_PHRASES = "|".join(name for name in _ARGUMENTS if " " in name)
_PIECES = re.compile(
    r"""(?<=unit=)'(?P<unit>[^']*)'|(?:(?<=standby=)|(?<=renews=))'(?P<choice>\w+)'"""
    r"""|(?P<name>'(?:\\.|[^'])*'|"(?:\\.|[^"])*")|(?P<number>\d+(?:,\d{3})*(?:\.\d+)?)"""
    rf"|(?P<word>{_PHRASES}|\w+)|(?P<comma>,)|."
)


def term(name: str) -> str:
    """An identifier, which English shows as it is and other languages in words.

    Never pass it a name that a user chose.
    """
    if isinstance(name, Text):
        return name
    if name.startswith("spares: "):  # of one fleet of a site
        return joined(": ", [term("spares"), name.removeprefix("spares: ")])
    return alias(name, _WORDS[name]) if name in _WORDS else name


def short_term(name: str) -> str:
    """As `term`, where there is little room."""
    return say("std") if name == "std" else term(name)


def terms(names: Iterable[str]) -> str:
    return joined(", ", map(term, names))


def spoken(code: str) -> str:
    """A fleet, rule or distribution as one would type it, which other languages put in words.

    Quoted names are the user's, and are kept. Semicolons part the numbers, which take commas.
    """
    return alias(code, joined("", map(_piece, _PIECES.finditer(code))))


def _piece(found: re.Match[str]) -> str:
    text = found[found.lastgroup or 0]
    match found.lastgroup:
        case "unit":
            return say("{unit}", unit=text)
        case "word" | "choice":
            return short_term(text)
        case "number":
            return Digits(text)
        case "comma":
            return ";"
    return text


def argument_row(name: str, value: object) -> tuple[str, str]:
    """An argument and its value, as a row of a fleet's or a site's table."""
    text = str(value) if isinstance(value, str) else repr(value)
    return term(name), say("{unit}", unit=text) if name == "time_unit" else spoken(text)
