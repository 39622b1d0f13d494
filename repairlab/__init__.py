"""How many spares and repairers does a fleet of machines need? Exact and simulated answers."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from ._support.language import language
from ._support.renamed import answer_to_old_names as _answer_to_old_names
from .distributions import (
    Constant,
    Distribution,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Lognormal,
    Mixture,
    Normal,
    PhaseType,
    Uniform,
    Weibull,
)
from .errors import BeyondFloatRange, NoExactSolution, RepairlabWarning, SimulationTooLong
from .estimate import Estimate
from .export import export
from .fleet import Fleet
from .history import History
from .results import (
    ExactCrash,
    ExactInterval,
    LongRun,
    RareChance,
    RareCrash,
    SimulatedCrash,
    SimulatedInterval,
    SimulatedLongRun,
)
from .rules import Mode, Shifts, Shocks
from .site import Site

if TYPE_CHECKING:
    from . import decide, exact, fielddata, plot, reports, simulate
    from .decide import (
        Costs,
        allocate,
        best_interval,
        compare,
        optimize,
        read_parts,
        repairers_needed,
        sensitivity,
        spares_needed,
        sweep,
    )
    from .explorer import explore
    from .export.model_file import load, save
    from .fielddata import fit, read_durations, read_log

__version__ = "1.1.0"

_answer_to_old_names()

# Loaded on first use, so that the import brings in no compiler, plotting or widget library.
_LAZY_MODULES = ("decide", "exact", "fielddata", "plot", "reports", "simulate")
_LAZY_NAMES = {
    **dict.fromkeys(("Costs", "compare", "optimize", "sensitivity", "sweep"), "decide"),
    **dict.fromkeys(("allocate", "best_interval", "read_parts"), "decide"),
    **dict.fromkeys(("repairers_needed", "spares_needed"), "decide"),
    **dict.fromkeys(("load", "save"), "export.model_file"),
    **dict.fromkeys(("fit", "read_durations", "read_log"), "fielddata"),
    "explore": "explorer",
}

__all__ = [
    "BeyondFloatRange",
    "Constant",
    "Costs",
    "Distribution",
    "Empirical",
    "Erlang",
    "Estimate",
    "ExactCrash",
    "ExactInterval",
    "Exponential",
    "Fleet",
    "Gamma",
    "History",
    "Lognormal",
    "LongRun",
    "Mixture",
    "Mode",
    "NoExactSolution",
    "Normal",
    "PhaseType",
    "RareChance",
    "RareCrash",
    "RepairlabWarning",
    "Shifts",
    "Shocks",
    "SimulatedCrash",
    "SimulatedInterval",
    "SimulatedLongRun",
    "SimulationTooLong",
    "Site",
    "Uniform",
    "Weibull",
    "allocate",
    "best_interval",
    "compare",
    "decide",
    "exact",
    "explore",
    "export",
    "fielddata",
    "fit",
    "language",
    "load",
    "optimize",
    "plot",
    "read_durations",
    "read_log",
    "read_parts",
    "repairers_needed",
    "reports",
    "save",
    "sensitivity",
    "simulate",
    "spares_needed",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return _import_module(f".{name}", __name__)
    if name in _LAZY_NAMES:
        return getattr(_import_module(f".{_LAZY_NAMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
