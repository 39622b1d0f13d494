"""SciPy's whole catalogue on [0, ∞), frozen and new-style, shifted and scaled, as life and repair.

Each distribution is either refused with a reason, or its exact answers lie in their range, agree
with simulated ones, and come unchanged through a pickle and a model file.

    python benchmarks/catalogue.py [NAME ...] [--seconds 3] [--size 4000]

The families and their shapes are those of SciPy's own tests, with heavy tails added. A case that
takes more than its CPU seconds is given up and listed. This needs Linux or macOS.
"""

import argparse
import math
import pickle
import signal
import warnings
import zlib
from collections import Counter
from functools import partial

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import repairlab as rl
from repairlab.distributions import as_distribution
from repairlab.export.model_file import as_toml, from_toml

HEAVY = [
    *[(name, (shape,)) for name in ("invweibull", "fisk", "loglaplace") for shape in (0.8, 1.5)],
    *[("invgamma", (1.5,)), ("kappa3", (1.5,)), ("kappa3", (3.5,)), ("genextreme", (-1.2,))],
    *[("burr", (0.9, 2)), ("burr12", (2, 0.4)), ("mielke", (2, 1.5)), ("gengamma", (0.4, -2))],
    *[("f", (5, 3)), ("betaprime", (2, 0.9)), ("yulesimon", (1.5,)), ("kappa4", (1, -1.1))],
]
FAMILIES = [
    (name, tuple(x)) for name, x in distcont + distdiscrete + HEAVY if isinstance(name, str)
]
FORMS = ("frozen", "shifted", "new-style")
MOST_ERRORS = 4.5  # standard errors; chance passes this once in 150,000 comparisons


def built(name, shapes, form, rng):
    """The family in this form, moved to start at 0 or above; None if it has no such form."""
    family = getattr(stats, name)
    low = family.support(*shapes)[0]
    if low == -math.inf:
        return None
    shift, scale = rng.uniform(0.05, 0.95), 10 ** rng.uniform(-2, 2)
    discrete = isinstance(family, stats.rv_discrete)
    if form == "frozen":
        return family(*shapes, loc=max(-low, 0))
    if form == "shifted":
        if discrete:
            return as_distribution(name, family(*shapes, loc=shift - low)).scaled(scale)
        return family(*shapes, loc=(shift - low) * scale, scale=scale)
    names = (family.shapes or "").replace(",", " ").split()
    try:
        made = stats.make_distribution(family)(**dict(zip(names, shapes, strict=True)))
    except NotImplementedError:
        return None
    return made if discrete else made * scale + (shift - low) * scale


def questions(duration):
    """Each exact method that takes any distribution: its question, a fleet, and the measure."""
    typical = duration.quantile(0.75) or duration.expectation
    as_life = rl.Fleet(working=3, repairers=3, life=duration, repair=rl.Exponential(mean=typical))
    as_repair = rl.Fleet(
        working=3, spares=1, life=rl.Exponential(mean=4 * typical), repair=duration
    )
    return [
        ("long_run", as_life, "availability"),
        ("time_to_crash", as_life, "mean"),
        ("long_run", as_repair, "availability"),
        ("time_to_crash", as_repair, "mean"),
    ]


def judge(source, seed, size=4_000):
    """What became of each question. A wrong answer raises AssertionError."""
    try:
        duration = as_distribution("duration", source)
    except ValueError as reason:
        return [f"refused at once: {reason}"]
    assert duration.quantile(0) <= duration.mean <= duration.quantile(1), "the mean is impossible"
    copy = pickle.loads(pickle.dumps(duration))
    assert copy == duration, "the pickle differs"
    assert (copy.sample(8, seed=seed) == duration.sample(8, seed=seed)).all(), "the pickle differs"
    fleet = questions(duration)[0][1]
    assert from_toml(as_toml(fleet)) == fleet, "the model file differs"
    draws = duration.sample(size // 4, seed=seed)
    for t in duration.quantile([0.1, 0.5, 0.9]):
        below = stats.binomtest(np.count_nonzero(draws <= t), draws.size, duration.cdf(t))
        assert below.pvalue > 1e-6, "the draws do not follow the cdf"
    outcomes = []
    for (question, fleet, measure), (_, twin, _) in zip(
        *map(questions, (duration, copy)), strict=True
    ):
        try:
            result = getattr(rl.exact, question)(fleet)
        except rl.NoExactSolution as reason:
            outcomes.append(f"refused: {reason}")
            continue
        exact = getattr(result, measure)
        assert 0 <= exact <= (1 if measure == "availability" else math.inf), f"{measure}={exact}"
        assert exact == getattr(getattr(rl.exact, question)(twin), measure), "the pickle differs"
        if (duration.variance if question == "long_run" else result.std) == math.inf:
            outcomes.append("in range, with no variance to compare by")
            continue
        effort = {"failures" if question == "long_run" else "runs": size}
        sample = getattr(getattr(rl.simulate, question)(fleet, seed=seed, **effort), measure)
        allowed = MOST_ERRORS * sample.stderr + 1e-9 * exact
        assert abs(sample - exact) <= allowed, f"{question} of {fleet}: {exact} and {sample!r}"
        outcomes.append("agrees")
    return outcomes


def case(name, shapes, form):
    """A seeded distribution, and the function that judges it."""
    seed = zlib.crc32(f"{name} {shapes} {form}".encode())
    source = built(name, shapes, form, np.random.default_rng(seed))
    return source, partial(judge, source, seed)


class OutOfTime(BaseException):
    """No handler within SciPy may catch this."""


def give_up(*_):
    raise OutOfTime


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--size", type=int, default=4_000, help="runs or failures to simulate")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    judge(stats.halfnorm(), 1)  # compiles the simulator, outside any time limit
    signal.signal(signal.SIGPROF, give_up)
    totals = Counter()
    for name, shapes in FAMILIES:
        for form in FORMS if name in options.names or not options.names else ():
            signal.setitimer(signal.ITIMER_PROF, options.seconds)
            try:
                source, run = case(name, shapes, form)
                outcomes = [] if source is None else run(options.size)
            except OutOfTime:
                outcomes = ["out of time"]
            except Exception as error:
                outcomes = [f"WRONG: {error!r}"]
            signal.setitimer(signal.ITIMER_PROF, 0)
            totals.update(outcome.partition(":")[0] for outcome in outcomes)
            totals["distributions"] += bool(outcomes)
            for outcome in dict.fromkeys(outcomes):
                if not outcome.startswith(("agrees", "in range")) and "infinite" not in outcome:
                    print(f"{name}{shapes}, {form}: {outcome}", flush=True)
    print(*(f"{count:6,} {outcome}" for outcome, count in totals.most_common()), sep="\n")
    return bool(totals["WRONG"])


if __name__ == "__main__":
    raise SystemExit(main())
