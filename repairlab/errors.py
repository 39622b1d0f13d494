"""What repairlab raises and warns of, beyond TypeError and ValueError for bad arguments."""

import sys
import traceback
import warnings


class NoExactSolution(ValueError):
    """No exact method covers this fleet. The message says why, and what to call instead."""


class BeyondFloatRange(NoExactSolution, OverflowError):
    """The exact mean time to crash is known, but is larger than any float."""


class SimulationTooLong(RuntimeError):
    """A simulation would pass `max_events`. The message says what to use instead."""


class RepairlabWarning(UserWarning):
    """An answer is given, with a reason not to take it at face value."""


def warn(doubt: str) -> None:
    """Give a RepairlabWarning that points at the user's own line, however deep it arises."""
    modules = [x.f_globals.get("__name__") for x, _ in traceback.walk_stack(sys._getframe())]
    ours = [depth for depth, name in enumerate(modules, 1) if str(name).startswith("repairlab.")]
    warnings.warn(doubt, RepairlabWarning, stacklevel=ours[-1] + 1)
