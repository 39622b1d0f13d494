"""A simulated number that knows its own error."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from ._support import checks as check
from ._support.checks import Floats
from ._support.language import Digits, alias, joined, local, say
from ._support.units import singular

__all__ = ["Estimate"]

# Seeing nothing in n tries bounds the chance by 3/n at 95%: about two such standard errors.
UNSEEN_STDERR = 1.53
FEW_EVENTS = 10
_NEARLY_NORMAL_HITS = 50
TOO_LITTLE = say("unreliable: too little was simulated")


class Estimate(float):
    """A float with a standard error, `stderr`, on `dof` degrees of freedom.

    `note` is empty where the interval can be trusted, and otherwise says why it cannot.
    The interval stays within `bounds`. Arithmetic gives plain floats.
    """

    __slots__ = ("bounds", "dof", "note", "stderr")
    stderr: float
    dof: float
    note: str
    bounds: tuple[float, float]

    def __new__(
        cls,
        value: float,
        stderr: float = math.inf,
        *,
        dof: float = math.inf,
        note: str = "",
        bounds: tuple[float, float] = (-math.inf, math.inf),
    ) -> "Estimate":
        if not stderr >= 0:
            raise ValueError(f"stderr={check.shown(stderr)} is no standard error; pass 0 or more.")
        self = super().__new__(cls, value)
        self.stderr, self.dof, self.note = float(stderr), float(dof), note
        self.bounds = bounds
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        make = partial(Estimate, dof=self.dof, note=self.note, bounds=self.bounds)
        return make, (float(self), self.stderr)

    def half_width(self, level: float = 0.95) -> float:
        """Half the length of the confidence interval, by Student's t."""
        return float(stdtrit(self.dof, (1 + check.fraction("level", level)) / 2)) * self.stderr

    def ci(self, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval, as (low, high)."""
        half = self.half_width(level)
        return max(self - half, self.bounds[0]), min(self + half, self.bounds[1])

    def __repr__(self) -> str:
        return local(describe(self))

    __str__ = __repr__


class _FewHits(Estimate):
    """A chance whose count of hits, or of misses, is too small for an interval with equal sides.

    It has Clopper and Pearson's interval, which comes from the binomial tails themselves.
    """

    __slots__ = ("hits", "tries")
    hits: int
    tries: int

    def __reduce__(self) -> tuple[Any, ...]:
        return proportion, (self.hits, self.tries)

    def half_width(self, level: float = 0.95) -> float:
        low, high = self.ci(level)
        return (high - low) / 2

    def ci(self, level: float = 0.95) -> tuple[float, float]:
        tail, misses = (1 - check.fraction("level", level)) / 2, self.tries - self.hits
        low = betaincinv(self.hits, misses + 1, tail)
        return float(low), float(betaincinv(self.hits + 1, misses, 1 - tail))


def describe(value: Any, *, percent: bool = False, unit: str | None = None) -> str:
    """A number as tables show it: exact ones to six digits, estimates to their error's two."""
    factor, suffix = (100, "%") if percent else (1, "")
    number = factor * float(value)
    if not isinstance(value, Estimate):
        # A share just short of 100% keeps the digits that tell it from 100%.
        nines = -math.floor(math.log10(1 - value)) if percent and 0 < value < 1 else 0
        return with_unit(f"{number:.{min(max(6, nines + 2), 16)}g}{suffix}", unit)
    half = factor * value.half_width()
    if not (0 < half < math.inf and math.isfinite(number)) or value.note.startswith("never"):
        remark = value.note or (say("no interval") if half else say("does not vary"))
        return say("{x} ({remark})", x=with_unit(f"{number:.6g}{suffix}", unit), remark=remark)
    level = "95%"
    last = int(f"{half:.1e}".split("e")[1]) - 1
    first = math.floor(math.log10(max(abs(number), half)))
    if (ends := value.ci()) != (value - value.half_width(), value + value.half_width()):
        # With ±, the reader would see an interval that passes what is possible.
        digits = max(first - last + 1, 2)
        written, low, high = (f"{factor * x:.{digits}g}{suffix}" for x in (value, *ends))
        level = say("95%: {low} to {high}", low=Digits(low), high=Digits(high))
    elif -5 < first < 6:
        written = " ± ".join(f"{round(x, -last):.{max(-last, 0)}f}{suffix}" for x in (number, half))
    else:
        pair = (f"{x / 10.0**first:.{first - last}f}" for x in (number, half))
        written = f"({' ± '.join(pair)})e{first:+03d}{suffix}"
    remark = joined("; ", [level, value.note]) if value.note else level
    return say("{x} ({remark})", x=with_unit(written, unit), remark=remark)


def with_unit(digits: str, unit: str | None) -> str:
    """A number that is written out already, followed by any unit."""
    if not unit:
        return joined("", [Digits(digits)])
    text = say("{x} {unit}", x=Digits(digits), unit=unit)
    return alias(text, say("1 {unit}", unit=singular(unit))) if digits == "1" else text


def from_batches(value: float, errors: Floats, note: str) -> Estimate:
    """An estimate whose squared stderr is the sum of its batches' squared `errors`.

    Skewed batches, as when a few episodes carry a measure, leave Student's interval too narrow.
    Fewer degrees of freedom make up for it. The Edgeworth expansion calls for 0.9 skew² more in
    1 / dof; a sample understates its skew, and 1.2 is what restores 95% in simulated fleets.
    """
    stderr = float(np.hypot.reduce(errors, initial=0))
    skew = cubes(errors, stderr) if 0 < stderr < math.inf else 0.0
    dof = 1 / (1 / max(errors.size - 1, 1) + 1.2 * skew * skew)
    return Estimate(value, stderr, dof=dof, note=note)


def cubes(values: Floats, unit: float) -> float:
    """Σ (value / unit)³, with only one copy of what may be a very long array."""
    scaled = values / unit
    return float(np.power(scaled, 3, out=scaled).sum())


def is_skewed(runs: Any, spread: Any, skew: Any, long_tailed: bool) -> Any:
    """Whether times are so much more skewed than exponential ones that their mean's interval fails.

    `spread` is their std ÷ their mean. Unless lives are known to be `long_tailed`, the excess
    must be more than the luck of an exponential sample can explain.
    """
    luck = runs**-0.5
    beyond = long_tailed | (spread > 1.1 + 6 * luck) | (abs(skew) > 2.5 + 50 * luck)
    return beyond & (runs < 200 * skew * skew)


def skewed_dof(runs: Any, skew: Any) -> Any:
    """The degrees of freedom for the mean of such times: as in `from_batches`, but fewer still,
    since a long tail hides most of its skew from a sample. The 2.5 is set by simulation."""
    return np.clip(1 / (1 / (runs - 1) + 2.5 * skew * skew / runs), np.minimum(2, runs - 1), None)


def bounded(value: Estimate, most: float = math.inf) -> Estimate:
    """The same estimate, of something that lies from 0 to `most`."""
    if isinstance(value, _FewHits):
        return value
    inside, bounds = min(max(value, 0), most), (0.0, float(most))
    return Estimate(inside, value.stderr, dof=value.dof, note=value.note, bounds=bounds)


def never_otherwise(runs: int) -> str:
    return say("never otherwise in {runs:,} runs", runs=runs)


def rests_on(runs: int) -> str:
    return say("unreliable: rests on only {runs} runs", runs=runs)


def proportion(hits: int, tries: int) -> Estimate:
    """A chance estimated from independent tries."""
    share, rarer = hits / tries, min(hits, tries - hits)
    if not rarer:
        note = never_otherwise(tries) if hits else say("never seen in {runs:,} runs", runs=tries)
        return Estimate(share, UNSEEN_STDERR / tries, note=note, bounds=(0.0, 1.0))
    note = rests_on(rarer) if rarer < FEW_EVENTS else ""
    kind = _FewHits if rarer < _NEARLY_NORMAL_HITS else Estimate
    estimate = kind(share, math.sqrt(share * (1 - share) / tries), note=note, bounds=(0.0, 1.0))
    if isinstance(estimate, _FewHits):
        estimate.hits, estimate.tries = hits, tries
    return estimate


def difference(first: float, second: float) -> float:
    """first − second for independent values: an Estimate, with Welch's dof, if either is one."""
    estimates = [value for value in (first, second) if isinstance(value, Estimate)]
    if not estimates:
        return first - second
    stderr = math.hypot(*(value.stderr for value in estimates))
    spread = 0.0
    if 0 < stderr < math.inf:
        spread = sum((value.stderr / stderr) ** 4 / value.dof for value in estimates)
    doubtful = any(value.note for value in estimates)
    note = TOO_LITTLE if doubtful else ""
    (low, high), (least, most) = (getattr(x, "bounds", (x, x)) for x in (first, second))
    dof, bounds = 1 / spread if spread else math.inf, (low - most, high - least)
    if not math.isfinite(first - second):
        bounds = -math.inf, math.inf
    return Estimate(first - second, stderr, dof=dof, note=note, bounds=bounds)
