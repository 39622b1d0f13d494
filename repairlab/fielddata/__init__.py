"""From a maintenance log to a fleet: reading files, outages, fitting and the model check."""

from .advice import Advice
from .bootstrap import Bootstrap
from .checking import ModelCheck
from .fitting import Fit, fit
from .log import Log
from .reading import read_durations, read_log

__all__ = ["Advice", "Bootstrap", "Fit", "Log", "ModelCheck", "fit", "read_durations", "read_log"]
