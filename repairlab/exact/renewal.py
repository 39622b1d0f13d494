"""How often each mode strikes one machine, per unit of its running time.

The modes whose repair clears every age end a *cycle*, of length T. By the renewal-reward theorem,
each mode's rate is its mean count in a cycle over E[T]. For one that ends cycles, the count is its
chance of striking first. For one whose repair changes no age, it is E[H(T)], where H = −log S is
its cumulative hazard. If no mode ends cycles, each that is mended alone strikes once a mean life.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial

import numpy as np

from .._support.checks import Floats
from ..distributions import Constant, Distribution, Exponential, Weibull
from ..errors import NoExactSolution
from ..fleet import Fleet, age_left, causes, failure_modes, pooled_mode
from ..rules import Mode
from .conditions import named, rules_that_matter
from .first_failure import FirstFailure
from .quadrature import doubling, integrate, is_discrete, jumps, lattice, leaves, parts_of
from .sums import log_chance


def require_long_run(fleet: Fleet) -> None:
    """Refuse a fleet that never settles, whichever way it is asked."""
    if fleet.history:
        return
    modes = (fleet.modes or {}).values()
    repairs = [fleet.repair, fleet.shocks and fleet.shocks.chance and fleet.shocks.repair]
    stops = [("repair", x) for x in (*repairs, *(mode.repair for mode in modes))]
    for name, duration in [*stops, ("transit", fleet.transit), ("swap", fleet.swap)]:
        if duration and duration.expectation == math.inf:
            raise NoExactSolution(
                f"The mean {name} time is infinite, so the fleet has no long run; "
                f"pass a {name} with a finite mean, or call simulate.over_time."
            )
    if fleet.age_kept or modes:
        _require_renewal(fleet)


def _require_renewal(fleet: Fleet) -> None:
    """Refuse a fleet with a mode that ages, and whose age nothing lowers."""
    modes = failure_modes(fleet)
    renewing = [mode for mode in modes.values() if age_left(fleet, mode) < 1]
    rules = rules_that_matter(fleet, crashes=False) & {"shocks", "spare_starts"}
    shelved = fleet.spares and "standby" in causes(fleet)
    if any(x.renews == "machine" for x in renewing) or (fleet.age_kept < 1 and (rules or shelved)):
        return
    for mode in modes.values():
        if mode.life.constant_hazard is None and age_left(fleet, mode) == 1:
            raise NoExactSolution(
                f"With age_kept=1 nothing renews a machine whose life is {mode.life!r}, so it ages "
                "for ever and has no long run. Add a mode that renews it, such as a service with "
                "a Constant life and age_kept=0, or call simulate.over_time."
            )


def _modes(fleet: Fleet) -> Mapping[str, Mode]:
    """To a lone machine, shocks are one more mode."""
    modes = failure_modes(fleet)
    if not (shocks := fleet.shocks) or not shocks.chance:
        return modes
    repair = shocks.repair or Constant(usual_repair(fleet))
    shock = Mode(life=Exponential(rate=shocks.rate * shocks.chance), repair=repair)
    return {**modes, causes(fleet)["shocks"]: shock}


def usual_repair(fleet: Fleet) -> float:
    """The mean repair of the mode that strikes a new machine first."""
    modes = failure_modes(fleet)
    means = [mode.repair.expectation for mode in modes.values()]
    return means[0] if len(set(means)) == 1 else float(_first_chances(FirstFailure(modes)) @ means)


def means(fleet: Fleet, rules: set[str]) -> tuple[float, float]:
    """The mean running time from one failure to the next, and the mean repair."""
    if rules & {"age_kept", "renews", "shocks"}:
        rates, repairs = np.array(list(strikes(fleet).values())).T
        return float(1 / rates.sum()), float(rates @ repairs / rates.sum())
    if pooled := pooled_mode(fleet):
        return 1 / pooled[0], pooled[1].expectation
    return _mean(FirstFailure(failure_modes(fleet))), usual_repair(fleet)


def strikes(fleet: Fleet) -> dict[str, tuple[float, float]]:
    """By mode: its failures per unit of running time, and its mean repair."""
    modes = _modes(fleet)
    ageing = {name for name, mode in modes.items() if mode.life.constant_hazard is None}
    rates = {name: mode.life.constant_hazard or 0.0 for name, mode in modes.items()}
    touched = {x: ageing if modes[x].renews == "machine" else ageing & {x} for x in modes}
    kept = {name: age_left(fleet, modes[name]) for name in modes if touched[name]}
    if partly := [share for share in kept.values() if 0 < share < 1]:
        raise NoExactSolution(f"age_kept={partly[0]:g} leaves each machine an age of its own")
    ending = {x: modes[x] for x in kept if not kept[x] and touched[x] == ageing}
    if not ending:
        rates |= {name: 1 / _mean(FirstFailure({name: modes[name]})) for name in ageing}
    else:
        first = FirstFailure(ending)
        length = _mean(first)
        rates |= dict(zip(ending, (_first_chances(first) / length).tolist(), strict=True))
        for name in ageing - set(ending):
            if not kept[name]:
                raise NoExactSolution(
                    f"with {named({'renews'})}, {name!r} is renewed both alone and by other modes"
                )
            hazard = partial(_cumulative_hazard, modes[name].life)
            rates[name] = float(_by_first(first, hazard).sum()) / length
    return {name: (rates[name], mode.repair.expectation) for name, mode in modes.items()}


def keeps_time(fleet: Fleet) -> bool:
    """Whether a machine's failures and returns keep to a grid of times for ever."""
    modes = list(failure_modes(fleet).values())
    has_atoms = any(map(is_discrete, parts_of(*(mode.life for mode in modes))))
    if not has_atoms or (fleet.shocks and fleet.shocks.chance):
        return False
    lasting = bool(rules_that_matter(fleet, crashes=False) & {"age_kept", "renews"})
    lives = FirstFailure(failure_modes(fleet)).lives
    timed, random = [], []  # each part of a life that can strike, with the repair that follows
    for m, mode in enumerate(modes):
        others = [] if lasting else lives[:m] + lives[m + 1 :]
        for leaf in (x for x in parts_of(lives[m]) if _strikes_first(x, others)):
            if is_discrete(leaf):
                timed.append((leaf, mode.repair))
            elif lasting and (mode.renews == "mode" or age_left(fleet, mode) == 1):
                random.append(mode.repair)  # it delays the others' failures only by its stop
            else:
                return False
    away = [x for x in (fleet.transit, fleet.swap) if x]
    stops = [*away, *random, *(repair for _, repair in timed)]
    if not all(map(is_discrete, parts_of(*stops))):
        return False
    if len(timed) != 1 or len(random) != 1 or any(x.std for x in (*stops, timed[0][0])):
        return True
    life, repair = timed[0]
    stop, delay = (sum(x.expectation for x in (own, *away)) for own in (repair, random[0]))
    return not delay or not _spreads_evenly(stop, life.expectation + stop, delay)


def _spreads_evenly(stop: float, cycle: float, delay: float) -> bool:
    """Whether a stop that comes once a cycle, and some delays later, covers all clock times alike.

    It begins on the grid that divides both, and must last a whole number of that grid's steps.
    """
    ratio = Fraction(cycle / delay).limit_denominator(10_000)
    steps = stop / delay * ratio.denominator
    has_grid = math.isclose(ratio, cycle / delay, rel_tol=1e-14)
    return not has_grid or math.isclose(steps, round(steps))


def _mean(first: FirstFailure) -> float:
    if (mean := first.moments()[0]) == math.inf:
        raise NoExactSolution("the mean life is infinite, so failures die out")
    return mean


def _cumulative_hazard(life: Distribution, t: Floats) -> Floats:
    if isinstance(life, Weibull):
        return (t / life.scale) ** life.shape
    if any(map(is_discrete, parts_of(life))):
        raise NoExactSolution(f"with age_kept=1, {life!r} strikes again at once at its set values")
    return -log_chance(life.sf(t), life.cdf(t))


def _first_chances(first: FirstFailure) -> Floats:
    """Each mode's chance of striking first."""
    chances = _by_first(first)
    if chances.sum() < 1 - 1e-8:
        raise NoExactSolution("two failure modes can strike at the same instant")
    return chances / chances.sum()


def _by_first(first: FirstFailure, value: Callable[[Floats], Floats] | None = None) -> Floats:
    """For each mode, E[value(T); that mode strikes first]."""
    lives = first.lives
    return np.array(
        [
            sum(w * _strikes_first(x, lives[:m] + lives[m + 1 :], value) for w, x in leaves(life))
            for m, life in enumerate(lives)
        ]
    )


def _strikes_first(
    life: Distribution, others: list[Distribution], value: Callable[[Floats], Floats] | None = None
) -> float:
    def weighed(t: Floats) -> Floats:
        later = np.prod([np.ones(t.shape), *(other.sf(t) for other in others)], axis=0)
        if value:
            later[later > 0] *= value(t[later > 0])
            if not np.isfinite(later).all():
                raise NoExactSolution("with age_kept=1, failures may come without end in a cycle")
        return later

    if not others and not value:
        return 1.0
    if is_discrete(life):
        times, masses = lattice(life, np.inf)
        return float(masses @ weighed(times))
    marks, total = jumps(*others), 0.0
    # Over the life's quantiles: each half from its own end, where a chance has all its digits.
    for inverse, shares in (("ppf", life.cdf(marks)), ("isf", life.sf(marks))):
        edges = np.union1d(np.append(0, doubling(1e-20, 0.5)), shares[shares < 0.5])
        edges = edges[edges > 0] if inverse == "isf" else edges

        def at(p: Floats, inverse: str = inverse) -> Floats:
            return weighed(life._apply(inverse, p))

        rough = total + float((at(edges[1:] / 2) * edges[1:]).max())
        total += float(integrate(at, edges, floor=1e-16 * (rough or 1))[1].sum())
    return total
