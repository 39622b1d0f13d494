"""Whether a model has a long run, and how long it takes to forget its start.

Most fleets have forgotten it after twenty lives a machine. Rules can take longer, and so can nearly
regular lives, which keep machines in step. If a cycle from one renewal to the next has the length
X, close to a period p, a wave in the machines' phases fades by |E exp(2πi X/p)|² in each cycle.
Where that is slow, histories start with the phases scattered, warm up until what is left of a wave
has faded, and are many: the error then comes from their differences alone.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.language import say
from .._support.seeds import stream
from ..distributions import Distribution
from ..fleet import (
    Fleet,
    age_left,
    all_distributions,
    causes,
    failure_modes,
    failure_rate,
    rules_in_force,
)
from ..rules import Mode
from ..site import Model, members
from .batches import lag_one
from .scenario import Scenario
from .ticks import set_values

MAX_WARMUP_FAILURES = 20_000_000  # in all histories, where more than the usual is called for

_LEAST_FAILURES = 1_000
_APART = 32  # histories
_STRETCHES_A_GROUP = 10
_IN_STEP = say("unreliable: lives are so regular that the fleet did not settle")
_TOO_SHORT = say("unreliable: the run is too short")


class Warmup(NamedTuple):
    """It lasts so many `failures`, and then goes on to this `time` or to the `most` failures."""

    failures: int
    time: float
    most: int
    scattered: bool


def require_long_run(model: Model) -> None:
    for fleet in members(model).values():
        modes = failure_modes(fleet)
        life = min((x.life for x in modes.values()), key=lambda x: x.expectation)
        parts = [("life", life), ("transit", fleet.transit), ("swap", fleet.swap)]
        parts += [("repair", x.repair) for x in modes.values()]
        parts += [("repair", fleet.shocks.repair)] if fleet.shocks and fleet.shocks.chance else []
        for name, part in parts:
            if part and part.expectation == math.inf:
                raise ValueError(
                    f"{name}={part!r} has an infinite mean, so the fleet never settles; "
                    "pass a distribution with a finite mean, or ask for over_time."
                )
        for mode in modes.values():
            if mode.life.constant_hazard is None and not _is_renewed(fleet, mode):
                raise ValueError(
                    f"age_kept=1 has no long run with life={mode.life!r}, as nothing renews the "
                    "machine and its age grows for ever; pass a smaller age_kept, add a mode that "
                    "renews it in time (Mode(life=Constant(...), repair=..., age_kept=0)), or ask "
                    "for time_to_crash or over_time."
                )


def _renewing(fleet: Fleet, mode: Mode) -> list[Mode]:
    """The modes whose repair makes this one younger."""
    touching = [x for x in failure_modes(fleet).values() if x is mode or x.renews == "machine"]
    return [x for x in touching if age_left(fleet, x) < 1]


def _is_renewed(fleet: Fleet, mode: Mode) -> bool:
    if age_left(fleet, mode) < 1:
        return True
    # A machine that reaches the end of a bounded life fails at once, again and again.
    if (end := mode.life.quantile(1)) < math.inf:
        return any(other.life.quantile(1) < end for other in _renewing(fleet, mode))
    return bool(_renewing(fleet, mode) or (causes(fleet) and fleet.age_kept < 1))


def _rough_throughput(fleet: Fleet) -> float:
    failing = fleet.working / min(mode.life.expectation for mode in failure_modes(fleet).values())
    if rules_in_force(fleet):
        failing = failure_rate(fleet)
    benches = min(fleet.repairers, fleet.machines)
    stages = (benches, _slowest_repair(fleet)), (fleet.machines, _away(fleet))
    return min([failing, *(places / time for places, time in stages if time)])


def _slowest_repair(fleet: Fleet) -> float:
    """Its mean, with the hours off duty."""
    mean = max(mode.repair.expectation for mode in failure_modes(fleet).values())
    return mean / fleet.shifts.share if fleet.shifts else mean


def _away(fleet: Fleet) -> float:
    return sum(part.expectation for part in (fleet.transit, fleet.swap) if part)


class _Cycle(NamedTuple):
    """From one renewal of a mode to the next: its mean, and how fast a wave fades in each."""

    mean: float
    fading: float  # by the lives alone
    jitter: float  # further, if every failure leaves its position empty until it is mended


@np.errstate(all="ignore")
def _cycle(fleet: Fleet, mode: Mode, slow: float) -> _Cycle:
    """Judged from a sample that is the same for every seed. Jitter counts if fading is `slow`."""
    rng, size = stream(0), min(1_024, *(x._block_size for x in all_distributions(fleet)))

    def drawn(part: Distribution | None) -> Floats:
        return part._draw(rng, size) if part and part.expectation else np.zeros(size)

    modes = _renewing(fleet, mode) or [mode]
    lives = np.array([drawn(x.life) for x in modes])
    repairs = np.array([drawn(x.repair) for x in modes])[lives.argmin(axis=0), np.arange(size)]
    life = lives.min(axis=0)
    if fleet.shocks and fleet.shocks.chance and fleet.age_kept < 1:
        life = np.minimum(life, drawn(fleet.shocks.gap) / fleet.shocks.chance)
    # Lives on a lattice, such as 100 or 200, keep step at a part of the typical life.
    periods = np.append(np.sort(life)[size // 2] / np.arange(1, 7), life.mean())
    periods = periods[(periods > 0) & (periods < math.inf), None]
    life = life + drawn(fleet.swap)
    whole = life + repairs + drawn(fleet.transit)

    def fading(times: Floats) -> float:
        waves = abs(np.exp(2j * np.pi * times / periods).mean(axis=1))
        return -2 * math.log(np.nan_to_num(waves).max(initial=1e-9))

    alone = max(fading(life), 0)
    return _Cycle(float(whole.mean()), alone, max(fading(whole) - alone, 0) if alone < slow else 0)


class Settling:
    """What the long run of a scenario needs. `failures` is its usual warm-up."""

    def __init__(self, scenario: Scenario) -> None:
        self.throughput = sum(map(_rough_throughput, members(scenario.model).values()))
        # Twenty lives a machine, for ages to scatter and the queue to fill.
        self.failures = max(1_000, 20 * scenario.machines)
        self._scenario, self._time, parts = scenario, 0.0, scenario.durations
        self._stretch = max(x.history.stretch if x.history else 0.0 for x in scenario.fleets)
        self._regular: list[_Cycle] = []
        for fleet in scenario.fleets:
            self._allow_for(fleet)
        by_chance = any({"spare_starts", "history"} & {*rules_in_force(x)} for x in scenario.fleets)
        self.notes: tuple[str, ...] = ()
        if self._regular and not (by_chance or any(part.std for part in parts)):
            self._regular = []
            self.notes = (
                say(
                    "Nothing in this fleet is random, so it never forgets its start. "
                    "The answer holds for machines that all start new at once."
                ),
            )
        # Where every duration takes set values, a scattered start would do away with real ties.
        self._scattered = bool(self._regular) and not all(set_values(x).size for x in parts)
        self._memory = self._time_to_fade(1)
        stretches = 64 * _STRETCHES_A_GROUP * self._stretch * self.throughput
        self.least_failures = int(min(stretches, MAX_WARMUP_FAILURES))

    def _allow_for(self, fleet: Fleet) -> None:
        scenario, ruled = self._scenario, not self._scenario.plain
        if ruled:
            self._time = max(self._time, 20 * (_slowest_repair(fleet) + _away(fleet)))
        if fleet.shifts and fleet.shifts.share < 1:
            self._time = max(self._time, 4 * fleet.shifts.period)
        if fleet.history:
            self._time = max(self._time, 2 * (fleet.history.stretch + fleet.history.repair.max()))
        ageing = [x for x in failure_modes(fleet).values() if x.life.constant_hazard is None]
        # Machines that start together make a wave as many times too strong as they are.
        together = scenario.machines if ruled else scenario.working
        slow = (math.log(together) + 3) / max(20, self.failures / scenario.working)
        for mode in ageing if ruled else ageing[: together > 1]:
            cycle = _cycle(fleet, mode, slow)
            if ruled and cycle.mean < math.inf:
                kept = max((age_left(fleet, x) for x in _renewing(fleet, mode)), default=0)
                self._time = max(self._time, cycle.mean * (12 + 8 / (1 - kept)))
            if together > 1 and cycle.fading < slow:
                self._regular.append(cycle)

    def _time_to_fade(self, unmet: float) -> float:
        """By a factor of e, if this share of the failures find no spare."""
        rates = [(x.fading + unmet * x.jitter) / x.mean for x in self._regular]
        return 1 / max(min(rates), 1e-300) if rates else 0.0

    def histories(self, usual: int, failures: float) -> int:
        return max(usual, _APART) if self._regular and failures >= 10 * _APART else usual

    def warmup(self, given: int | None, failures: float, histories: int) -> Warmup:
        if given is not None:
            return Warmup(given, 0, given, self._scattered)
        usual = max(self.failures, min(int(failures / histories / 100), 10**6))
        most = max(usual, MAX_WARMUP_FAILURES // histories)
        fadings = 3 if self._scattered else 3 + math.log(self._scenario.machines)
        fade = fadings * self._memory
        if self._memory * self.throughput > most:  # in vain, and the result will say so
            fade = 0
        return Warmup(usual, max(self._time, fade), most, self._scattered)

    def judge(self, model: Model, sums: dict[str, Floats], warmups: list[float]) -> tuple[int, str]:
        """Into how many groups the batches of the model, or of one of its fleets, are joined;
        and any doubt about all the intervals."""
        correlation = lag_one(sums["mean_down"], sums["duration"])
        groups = 64 if correlation < 0.1 else 32 if correlation < 0.25 else 16
        duration, warmup, doubt = sums["duration"].sum(), np.mean(warmups), ""
        while groups > 16 and duration < groups * _STRETCHES_A_GROUP * self._stretch:
            groups //= 2
        if duration < 4 * groups * self._stretch:
            doubt = _TOO_SHORT
        if warmup < self._time / 4:
            doubt = say("unreliable: the warm-up is too short")
        # Whether the errors come from the differences between histories alone.
        apart = self._regular and len(warmups) >= _APART // 2
        if self._regular:
            memory = self._time_to_fade(sums["unmet"].sum() / max(sums["demands"].sum(), 1))
            groups = len(warmups) if apart else 16
            lasted = warmup + duration / len(warmups) / 10
            if lasted < memory or (not apart and duration < 100 * memory):
                doubt = _IN_STEP
        parts = [x for fleet in members(model).values() for x in all_distributions(fleet)]
        if sums["failures"].sum() < _LEAST_FAILURES or (correlation > 0.7 and not apart):
            doubt = _TOO_SHORT
        elif any(part.std == math.inf for part in parts):
            doubt = say("unreliable: a distribution has infinite variance")
        return min(groups, sums["duration"].size), doubt
