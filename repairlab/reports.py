"""The fleets of the five reports, and the figures that the reports published."""

from importlib.resources import files
from pathlib import Path

import pandas as pd

from . import _checks as check
from .distributions import Exponential, Normal
from .fleet import Fleet, Mode

__all__ = ["LAUNDRY", "SLIDES", "STOPPING_RULE", "SUPERMARKET", "interference", "published"]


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
