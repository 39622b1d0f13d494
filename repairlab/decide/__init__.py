"""Decisions: compare fleets, find the cheapest spares and repairers, and spend a budget."""

from .both import BothWays, both_ways
from .costs import Costs
from .display import readable
from .gains import Sensitivity, sensitivity
from .needed import repairers_needed, spares_needed
from .optimum import Optimum, optimize
from .parts import Parts, read_parts
from .plan import Plan, allocate
from .service import BestInterval, best_interval
from .tables import compare, sweep

__all__ = [
    "BestInterval",
    "BothWays",
    "Costs",
    "Optimum",
    "Parts",
    "Plan",
    "Sensitivity",
    "allocate",
    "best_interval",
    "both_ways",
    "compare",
    "optimize",
    "read_parts",
    "readable",
    "repairers_needed",
    "sensitivity",
    "spares_needed",
    "sweep",
]
