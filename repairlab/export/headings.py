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
