"""What every answer about a fleet must say beside its numbers."""

from collections.abc import Iterator

from ._support.language import say
from .fleet import Fleet, age_left, double_counting, failure_modes, shelf_life
from .rules import Mode
from .site import Model, members

# Other repairs matter to a mode if they renew it at least this often in one of its mean lives.
_RENEWALS_THAT_MATTER = 0.5


def caveats(model: Model) -> list[str]:
    """Each remark on a fleet; on a site, each after its fleet's name."""
    return [
        say("{fleet}: {remark}", fleet=name, remark=remark) if name else remark
        for name, fleet in members(model).items()
        for remark in _remarks(fleet)
    ]


def _remarks(fleet: Fleet) -> Iterator[str]:
    yield from fleet._origin.caveats
    if doubt := double_counting(fleet):
        yield doubt
    if history := fleet.history:
        yield say(
            "This fleet replays stretches of {stretch:.4g} from a log of {window:.4g} {unit}. "
            "Intervals hold only the noise of simulating: they leave out that the log is one "
            "sample, which a longer simulation does not mend. Nothing worse than the log's worst "
            "stretch has been seen. log.advise() allows for that.",
            stretch=history.stretch,
            window=history.window,
            unit=fleet.time_unit or say("time units"),
        )
    if fleet.spares and (shelf := shelf_life(fleet)) and shelf.constant_hazard is None:
        yield say(
            "A spare ages on the shelf, but starts a fresh life when it is put to work. "
            'For hot spares, which keep their age, pass standby="hot".'
        )
    modes = failure_modes(fleet)
    for name, mode in modes.items():
        # A set life is a planned service, which is meant to renew and to be renewed.
        if fleet.repairers and mode.life.constant_hazard is None and mode.life.std:
            others = [x for key, x in modes.items() if key != name and _renews_others(fleet, x)]
            rate = sum(1 / other.life.expectation for other in others)
            if rate * mode.life.expectation >= _RENEWALS_THAT_MATTER:
                yield say(
                    "Repairs of other modes renew the whole machine, so {mode!r} seldom reaches "
                    'its old age. If they leave it as it was, give those modes renews="mode".',
                    mode=name,
                )


def _renews_others(fleet: Fleet, mode: Mode) -> bool:
    return mode.renews == "machine" and not age_left(fleet, mode) and bool(mode.life.std)
