"""What a page calls the library's columns and rows. Any other name is a user's, and is kept."""

from .._support.language import say
from .._support.units import singular
from ..measures import DURATIONS, RATES

_NAMES = {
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
    # Values and their errors
    "measure": say("measure"),
    "value": say("value"),
    "stderr": say("standard error"),
    "low": say("low"),
    "high": say("high"),
    "method": say("method"),
    "note": say("note"),
    "notes": say("notes"),
    "published": say("published"),
    "simulated": say("simulated"),
    "exact": say("exact"),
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
}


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
    if name in _NAMES:
        return _NAMES[name]
    stem, _, ending = name.rpartition("_")
    if not stem or (words := _in_words(stem)) is stem:
        return name
    endings = {
        "stderr": say("{name}, standard error", name=words),
        "diff": say("{name}, difference", name=words),
        "low": say("{name}, low", name=words),
        "high": say("{name}, high", name=words),
        "note": say("{name}, note", name=words),
    }
    return endings.get(ending, name)
