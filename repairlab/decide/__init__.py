"""Decisions: compare fleets, sweep a grid, and find the cheapest spares and repairers."""

from .costs import Costs
from .display import readable
from .gains import Sensitivity, sensitivity
from .optimum import Optimum, optimize
from .tables import compare, sweep

__all__ = [
    "Costs",
    "Optimum",
    "Sensitivity",
    "compare",
    "optimize",
    "readable",
    "sensitivity",
    "sweep",
]
