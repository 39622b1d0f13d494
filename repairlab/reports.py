"""The fleets of the five reports, and the figures that the reports published."""

import math
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._support import checks as check
from .distributions import Exponential, Normal
from .estimate import describe
from .fleet import Fleet, Mode
from .measures import DURATIONS, SHARES
from .results import ExactCrash, LongRun, SimulatedCrash, SimulatedLongRun

__all__ = [
    "LAUNDRY",
    "SLIDES",
    "STOPPING_RULE",
    "SUPERMARKET",
    "interference",
    "published",
    "side_by_side",
]

_UNPUBLISHED = "none for this fleet"


def _exponential(working: int, spares: int, rates: tuple[float, float], unit: str | None) -> Fleet:
    life, repair = (Exponential(rate=rate) for rate in rates)
    return Fleet(working=working, spares=spares, life=life, repair=repair, time_unit=unit)


SLIDES = _exponential(10, 2, (1, 1), None)
LAUNDRY = _exponential(5, 2, (1, 8), "months")
SUPERMARKET = _exponential(7, 3, (1, 8), "months")
STOPPING_RULE = _exponential(5, 2, (0.1, 0.5), "hours")


def interference(working: int = 10, *, normal_repair: bool = False) -> Fleet:
    """The interference report's workshop: no spares, one worker, failure modes A and B."""
    modes = {}
    for name, failure_rate, repair_rate in (("A", 0.2105, 3.8533), ("B", 0.1626, 3.4218)):
        mean = 1 / repair_rate
        repair = Normal(mean=mean, std=mean / 4) if normal_repair else Exponential(rate=repair_rate)
        modes[name] = Mode(life=Exponential(rate=failure_rate), repair=repair)
    return Fleet(working=working, modes=modes)


def packaged(folder: str) -> Path:
    """The `notebooks` or `data` folder: inside an installed package, beside it in a checkout."""
    package = Path(str(files("repairlab")))
    return package / folder if (package / folder).is_dir() else package.parent / folder


def published(name: str) -> pd.DataFrame:
    """A report's published figures, from data/<name>.csv. data/README.md credits each."""
    tables = {path.stem: path for path in sorted(packaged("data").glob("*.csv"))}
    names = [stem for stem in tables if not stem.startswith("simulated")]
    if name not in names:
        raise ValueError(f"name={check.shown(name)} is no report; pass one of {', '.join(names)}.")
    return pd.read_csv(tables[name])


def side_by_side(
    simulated: Mapping[Any, SimulatedCrash | SimulatedLongRun],
    exact: Mapping[Any, ExactCrash | LongRun],
    *,
    measures: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Published, simulated and exact values as text, a row for each label and measure.

    A z is a distance from the exact value in standard errors. Published figures were simulated
    too, so each has its own error, which follows from its report's sample size. A figure is shown
    only beside the very fleet that it was published for; if none is left, a note says so.
    `measures` is by default mean and std, or for long runs availability and utilization.
    """
    if not (isinstance(simulated, Mapping) and isinstance(exact, Mapping) and simulated):
        raise TypeError("simulated and exact must hold results; pass two dicts of label to result.")
    printed, rows = list(_printed()), []
    for label, sample in simulated.items():
        theory: Any = exact.get(label)
        crash = isinstance(sample, SimulatedCrash) and isinstance(theory, ExactCrash)
        long_run = isinstance(sample, SimulatedLongRun) and type(theory) is LongRun
        if not (crash or long_run) or _start(sample) != _start(theory):
            raise ValueError(
                f"simulated and exact do not match at {check.shown(label)}; under each label pass "
                "a simulated and an exact answer to one question about one fleet."
            )
        known = list(theory.to_frame().index)
        records = [record for fleet, record in printed if (fleet, 0) == _start(sample)]
        # Of several published samples, the one nearest in size.
        records.sort(key=lambda row: abs(math.log(row.get("runs", 1) / getattr(sample, "runs", 1))))
        for measure in measures or (known if crash else ("availability", "utilization")):
            if measure not in known:
                raise ValueError(f"measures holds {check.shown(measure)}; pass any of {known}.")
            record = next((row for row in records if measure in row), None)
            rows.append({"case": label, **_comparison(measure, record, sample, theory)})
    table = pd.DataFrame(rows).set_index(["case", "measure"])
    if (table["published"] == _UNPUBLISHED).all():
        table["note"] = "other parameters: the report no longer applies"
    return table


def _start(result: Any) -> tuple[Fleet, int]:
    """What an answer depends on. The unit of time is only a label."""
    return result.fleet.replace(time_unit=None), getattr(result, "down", 0)


def _printed() -> Iterator[tuple[Fleet, dict[str, Any]]]:
    """Each row of the reports' tables, with its fleet."""
    bases = {"laundry": LAUNDRY, "supermarket": SUPERMARKET, "stopping_rule": STOPPING_RULE}
    for name, base in bases.items():
        for row in published(name).to_dict("records"):
            yield (
                base.replace(spares=row["spares"], repairers=row["repairers"], time_unit=None),
                row,
            )
    for row in published("interference").to_dict("records"):
        shares = {name: row[f"{name}_percent"] / 100 for name in ("availability", "utilization")}
        yield interference(row["working"], normal_repair=row["repair"] == "normal"), row | shares


def _comparison(measure: str, record: Any, sample: Any, theory: Any) -> dict[str, Any]:
    estimate, truth, percent = getattr(sample, measure), getattr(theory, measure), measure in SHARES
    unit = sample.fleet.time_unit if measure in DURATIONS else None

    stderr = _stderr(measure, record, sample, theory) if record else 0

    def z(value: float, stderr: float) -> str:
        return f"{round((value - truth) / stderr, 1) + 0.0:+.1f}" if 0 < stderr < math.inf else ""

    return {
        "measure": f"{measure} ({unit})" if unit else measure,
        "published": describe(record[measure], percent=percent) if record else _UNPUBLISHED,
        "simulated (95%)": describe(estimate, percent=percent).removesuffix(" (95%)"),
        "exact": describe(truth, percent=percent),
        "z published": z(record[measure], stderr) if record else "",
        "z simulated": z(estimate, estimate.stderr),
    }


def _stderr(measure: str, record: dict[str, Any], sample: Any, theory: Any) -> float:
    """The standard error of a published figure."""
    if "stderr" in record:
        return record["stderr"]
    if "stops" in record:
        return getattr(sample, measure).stderr * math.sqrt(sample.failures / record["stops"])
    if measure == "mean":
        return theory.std / math.sqrt(record["runs"])
    # A sample's sd varies with the fourth moment of the distribution.
    deviations = np.linspace(-theory.mean, 30 * theory.std, 400)
    fourth = np.trapezoid(deviations**4 * theory.pdf(theory.mean + deviations), deviations)
    return math.sqrt((fourth - theory.std**4) / record["runs"]) / (2 * theory.std)
