"""What repairlab raises and warns of, beyond TypeError and ValueError for bad arguments."""


class NoExactSolution(ValueError):
    """No exact method covers this fleet. The message says why, and what to call instead."""


class BeyondFloatRange(NoExactSolution, OverflowError):
    """The exact mean time to crash is known, but is larger than any float."""


class SimulationTooLong(RuntimeError):
    """A simulation would pass `max_events`. The message says what to use instead."""


class RepairlabWarning(UserWarning):
    """An answer is given, with a reason not to take it at face value."""
