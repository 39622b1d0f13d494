"""The distributions of lives and repair times."""

from .base import Distribution
from .composite import Mixture
from .composite import as_distribution as as_distribution
from .empirical import Constant, Empirical
from .families import Erlang, Exponential, Gamma, Lognormal, Normal, Uniform, Weibull
from .phase_type import PhaseType

__all__ = [
    "Constant",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Lognormal",
    "Mixture",
    "Normal",
    "PhaseType",
    "Uniform",
    "Weibull",
]
