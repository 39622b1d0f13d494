"""Plots. Each takes results and `ax=`, returns the Axes, and changes no global setting.

Where a plot takes `*results`, each is a result, a list of them, or a dict of label to either.
Results that share a label share a look, so `histogram(samples, theories)` pairs them up.
"""

from .advice import advice, backtest, bootstrap
from .animation import growing_mean
from .crash import histogram, running_mean, survival
from .decisions import cost_frontier, heat_map, interval_costs, sensitivity_bars, spares_frontier
from .diagrams import chain_diagram, fleet_diagram
from .interval import interval_availability
from .logs import fits, model_check, outages, pareto
from .measures import agreement, interference, machines_down, over_time
from .timeline import timeline

__all__ = [
    "advice",
    "agreement",
    "backtest",
    "bootstrap",
    "chain_diagram",
    "cost_frontier",
    "fits",
    "fleet_diagram",
    "growing_mean",
    "heat_map",
    "histogram",
    "interference",
    "interval_availability",
    "interval_costs",
    "machines_down",
    "model_check",
    "outages",
    "over_time",
    "pareto",
    "running_mean",
    "sensitivity_bars",
    "spares_frontier",
    "survival",
    "timeline",
]
