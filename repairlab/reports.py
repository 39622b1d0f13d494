"""The five reports' fleets and published figures, and what the notebooks on them share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._support import checks as check
from ._support.display import html_text
from ._support.language import Digits, alias, joined, local, say
from ._support.terms import term
from .distributions import Exponential, Normal
from .errors import SimulationTooLong
from .estimate import describe
from .fleet import Fleet, Mode, changed
from .measures import DURATIONS, SHARES
from .results import ExactCrash, LongRun, RareCrash, SimulatedCrash, SimulatedLongRun

__all__ = [
    "LAUNDRY",
    "SLIDES",
    "STOPPING_RULE",
    "SUPERMARKET",
    "Surprise",
    "interference",
    "or_say_why",
    "published",
    "side_by_side",
    "surprise",
]

_NONE = say("none for this fleet")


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
    simulated: Mapping[Any, SimulatedCrash | RareCrash | SimulatedLongRun | None],
    exact: Mapping[Any, ExactCrash | LongRun | None],
    *,
    measures: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Published, simulated and exact values as text, a row for each label and measure.

    A z is a distance from the exact value in standard errors. Published figures were simulated
    too, so each has its own error, which follows from its report's sample size. A figure is shown
    only beside the very fleet that it was published for; if none is left, a note says so.
    `measures` is by default mean and std, or for long runs availability and utilization.
    None stands for a result that could not be had.
    """
    if not (isinstance(simulated, Mapping) and isinstance(exact, Mapping) and simulated):
        raise TypeError("simulated and exact must hold results; pass two dicts of label to result.")
    printed, rows = list(_printed()), []
    for label, sample in simulated.items():
        theory = exact.get(label)
        given: list[Any] = [result for result in (theory, sample) if result is not None]
        crash = isinstance(sample, SimulatedCrash | RareCrash | None) and isinstance(
            theory, ExactCrash | None
        )
        long_run = isinstance(sample, SimulatedLongRun | None) and (
            theory is None or type(theory) is LongRun
        )
        starts = list(map(_start, given)) if crash or long_run else []
        if label not in exact or not (crash or long_run) or starts != starts[::-1]:
            raise ValueError(
                f"simulated and exact do not match at {check.shown(label)}; under each label pass "
                "a simulated and an exact answer to one question about one fleet."
            )
        known = ["mean", "std"] if crash else list(given[0].to_frame().index)
        records = [record for fleet, record in printed if (fleet, 0) in starts and theory]
        # Of several published samples, the one nearest in size.
        records.sort(key=lambda row: abs(math.log(row.get("runs", 1) / getattr(sample, "runs", 1))))
        for measure in measures or (known if crash else ("availability", "utilization")):
            if measure not in known:
                raise ValueError(f"measures holds {check.shown(measure)}; pass any of {known}.")
            record = next((row for row in records if measure in row), None)
            rows.append({"case": label, **_comparison(measure, record, sample, theory)})
    table = pd.DataFrame(rows).set_index(["case", "measure"])
    if (table["published"] == local(_NONE)).all():
        table["note"] = local(say("other parameters: the report no longer applies"))
    return table


def _start(result: Any) -> tuple[Any, Any]:
    """What an answer depends on. The unit of time is only a label."""
    model = result.fleet
    model = changed(model, time_unit=None) if isinstance(model, Fleet) else model
    return model, getattr(result, "down", 0)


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
    estimate: Any = getattr(sample, measure, None)
    truth: Any = getattr(theory, measure, None)
    either, name = sample or theory, term(measure)
    unit = either.fleet.time_unit if either and measure in DURATIONS else None

    def text(value: float | None) -> str:
        return local(_NONE if value is None else describe(value, percent=measure in SHARES))

    def z(value: float, stderr: float) -> str:
        known = truth is not None and math.isfinite(truth) and 0 < stderr < math.inf
        return local(Digits(f"{round((value - truth) / stderr, 1) + 0.0:+.1f}")) if known else ""

    return {
        "measure": local(say("{name} ({unit})", name=name, unit=unit) if unit else name),
        "published": text(record[measure] if record else None),
        "simulated (95%)": text(estimate).removesuffix(" (95%)"),
        "exact": text(truth),
        "z published": z(record[measure], _stderr(measure, record, sample, theory))
        if record
        else "",
        "z simulated": "" if estimate is None else z(estimate, estimate.stderr),
    }


def _stderr(measure: str, record: dict[str, Any], sample: Any, theory: Any) -> float:
    """The standard error of a published figure."""
    if "stderr" in record:
        return record["stderr"]
    if "stops" in record:
        if sample is None:
            return math.inf
        return getattr(sample, measure).stderr * math.sqrt(sample.failures / record["stops"])
    if measure == "mean":
        return theory.std / math.sqrt(record["runs"])
    # A sample's sd varies with the fourth moment of the distribution.
    deviations = np.linspace(-theory.mean, 30 * theory.std, 400)
    fourth = np.trapezoid(deviations**4 * theory.pdf(theory.mean + deviations), deviations)
    return math.sqrt((fourth - theory.std**4) / record["runs"]) / (2 * theory.std)


class Surprise(NamedTuple):
    """Of `figures` figures, the one furthest from its exact value: its row's `label`, and its z."""

    source: str
    figures: int
    label: Any = None
    z: float = 0.0

    @property
    def chance(self) -> float:
        """That one of so many independent, normal figures lies at least this far out."""
        each = math.erfc(abs(self.z) / math.sqrt(2))
        return -math.expm1(self.figures * math.log1p(-each)) if each < 1 else 1.0

    def __repr__(self) -> str:
        return local(self._sentence())

    def _sentence(self) -> str:
        facts = {"source": term(self.source), "figures": self.figures, "z": abs(self.z)}
        if not self.figures:
            return say(
                "No {source} figure has an error and an exact value to be judged by.", **facts
            )
        if abs(self.z) <= 2:
            return say(
                "No {source} figure, of {figures}, is more than {z:.1f} "
                "standard errors from the exact value, which is as close as chance allows.",
                **facts,
            )
        odds = say("more often than not")
        if self.chance < 1e-4:
            odds = say("less than one time in 10,000")
        elif self.chance < 0.5:
            odds = say("roughly one time in {times:,.0f}", times=float(f"{1 / self.chance:.2g}"))
        return say(
            "The furthest {source} figure, of {figures}, is {z:.1f} standard errors {side}: "
            "{where}. Among that many, chance alone puts one so far out {odds}.",
            side=alias("high", say("above")) if self.z > 0 else alias("low", say("below")),
            where=joined(", ", self.label) if isinstance(self.label, tuple) else self.label,
            odds=odds,
            **facts,
        )

    def _repr_html_(self) -> str:
        return f"<p>{html_text(repr(self))}</p>"


def surprise(table: pd.DataFrame, source: str = "simulated") -> Surprise:
    """How far the "simulated" or the "published" figures of a `side_by_side` table stray."""
    if f"z {source}" not in getattr(table, "columns", ()):
        raise ValueError(
            f"table has no z for source={check.shown(source)}; pass a table from side_by_side, "
            'and "simulated" or "published".'
        )
    rows = [(label, float(z.replace(",", "."))) for label, z in table[f"z {source}"].items() if z]
    return Surprise(source, len(rows), *max(rows, key=lambda row: abs(row[1]), default=(None, 0)))


@contextmanager
def or_say_why() -> Iterator[None]:
    """If a step in this block is refused, print the reason and let the notebook carry on."""
    try:
        yield
    except (ValueError, SimulationTooLong) as refusal:
        print(f"Not for this fleet: {refusal}")
