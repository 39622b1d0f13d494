"""What the exact methods refuse: each refusal says why, and what to call instead."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import repairlab as rl
from repairlab import Constant, Erlang, Exponential, Fleet, Mode, Weibull
from repairlab._support import limits
from repairlab.exact import levels, phase_chain, phase_type

LAUNDRY = Fleet(working=5, spares=2, life=Exponential(rate=1), repair=Exponential(rate=8))
WEAR = Erlang(phases=2, mean=1)
QUESTIONS = {
    "time_to_crash": rl.exact.time_to_crash,
    "long_run": rl.exact.long_run,
    "over_time": lambda fleet: rl.exact.over_time(fleet, [1]),
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"life": Weibull(shape=2, mean=1)}, "Weibull.* is not made of exponential phases"),
        ({"repair": Constant(1), "repairers": 2}, "Constant.* is not made of exponential phases"),
        ({"standby": WEAR}, "spares age on the shelf"),
        ({"life": Erlang(phases=10, mean=1), "working": 10**6}, "states, past the limit"),
        ({"life": Erlang(phases=limits.MAX_PHASES + 1, mean=1)}, "1,001 phases"),
    ],
)
def test_fleets_without_a_method(question, changes, reason):
    with pytest.raises(rl.NoExactSolution, match=rf"{reason}.*Call simulate\.{question}"):
        QUESTIONS[question](LAUNDRY.replace(**changes))


@pytest.mark.parametrize(
    ("question", "changes", "reason"),
    [
        ("time_to_crash", {"spares": limits.MAX_EMBEDDED_STATES + 1}, "5,001 states"),
        ("long_run", {"working": limits.MAX_EMBEDDED_STATES - 1}, "5,001 states"),
        ("long_run", {"working": 4_000, "repair": stats.lomax(2)}, "operations, past the limit"),
        (
            "time_to_crash",
            {"life": WEAR, "repair": WEAR, "working": 83_333, "spares": 1},
            "250,002 states",
        ),
        (
            "time_to_crash",
            {"life": WEAR, "repair": WEAR, "working": 3_000, "spares": 10},
            "elimination",
        ),
        ("long_run", {"repair": stats.pareto(1)}, "mean repair time is infinite"),
        ("long_run", {"life": stats.pareto(1), "repair": Constant(0)}, "mean life is infinite"),
        ("long_run", {"life": Constant(3), "spares": 0, "repairers": 5}, "stay in step"),
        ("time_to_crash", {"life": stats.zipf(3), "spares": 0}, "values that matter"),
    ],
)
def test_past_a_limit(question, changes, reason):
    with pytest.raises(rl.NoExactSolution, match=rf"{reason}.*simulate\."):
        QUESTIONS[question](LAUNDRY.replace(**{"repair": Constant(1), **changes}))


def test_modes_that_can_tie_are_refused():
    modes = {name: Mode(life=Constant(1), repair=WEAR.scaled(len(name))) for name in ("A", "BB")}
    with pytest.raises(rl.NoExactSolution, match="same instant"):
        rl.exact.long_run(Fleet(working=1, modes=modes))


def test_too_many_transitions(monkeypatch):
    monkeypatch.setattr(phase_chain, "MAX_TRANSITIONS", 10)
    with pytest.raises(rl.NoExactSolution, match="transitions"):
        rl.exact.long_run(LAUNDRY.replace(life=WEAR))


def test_sweeps_that_do_not_settle_give_way_to_elimination(monkeypatch):
    fleet = LAUNDRY.replace(life=WEAR)
    expected = rl.exact.time_to_crash(fleet).mean
    monkeypatch.setattr(levels, "most_sweeps", lambda widths: 0)
    monkeypatch.setattr(phase_type, "MAX_ELIMINATION_WORK", 3 * 6**3)
    assert rl.exact.time_to_crash(fleet).mean == expected
    monkeypatch.setattr(phase_type, "MAX_ELIMINATION_WORK", 3 * 6**3 - 1)
    with pytest.raises(rl.NoExactSolution, match="did not settle"):
        rl.exact.time_to_crash(fleet)


@pytest.mark.parametrize(
    ("spares", "reason"),
    [(limits.MAX_STATES - 10, "operations"), (limits.MAX_STATES, "250,001 states")],
)
def test_a_distribution_out_of_reach_leaves_the_mean(spares, reason):
    balanced = LAUNDRY.replace(spares=spares, repair=Exponential(rate=5))
    crash = rl.exact.time_to_crash(balanced)
    assert crash.mean == pytest.approx((spares + 1) * (spares + 2) / 10)
    with pytest.raises(rl.NoExactSolution, match=rf"{reason}.*simulate\.time_to_crash"):
        crash.cdf(crash.mean)
    with pytest.raises(rl.NoExactSolution, match=r"simulate\.over_time"):
        rl.exact.over_time(balanced, crash.mean)


def test_early_times_stay_in_reach_after_a_refusal():
    fleet = LAUNDRY.replace(spares=200_000, repair=Exponential(rate=5))
    crash = rl.exact.time_to_crash(fleet, down=fleet.spares)
    with pytest.raises(rl.NoExactSolution, match="operations"):
        crash.cdf(1e12)
    near = rl.exact.time_to_crash(fleet.replace(spares=200), down=200)
    assert crash.cdf(1) == pytest.approx(near.cdf(1), rel=1e-9)


@pytest.mark.parametrize(
    ("changes", "size"),
    [
        ({}, "1e400"),  # (μ/λ)⁴⁰
        ({"repair": Constant(1e-10)}, "1e447"),  # 40!·1e400 by one long repair, 6 times less by two
        ({"life": WEAR.scaled(2)}, "1e800"),  # each failure takes two phases
    ],
)
def test_a_mean_past_float_range_gives_its_size(changes, size):
    fleet = Fleet(working=1, spares=40, life=Exponential(rate=1), repair=Exponential(rate=1e10))
    with pytest.raises(rl.BeyondFloatRange, match=f"about {size}"):
        rl.exact.time_to_crash(fleet.replace(**changes))


def test_bad_arguments():
    with pytest.raises(ValueError, match="down=3"):
        rl.exact.time_to_crash(LAUNDRY, down=3)
    with pytest.raises(ValueError, match="down=8"):
        rl.exact.over_time(LAUNDRY, [1], down=8)
    with pytest.raises(ValueError, match="times"):
        rl.exact.over_time(LAUNDRY, [1, np.nan])
    with pytest.raises(ValueError, match="repairers=0"):
        rl.exact.long_run(LAUNDRY.replace(repairers=0))
    with pytest.raises(TypeError, match="not a Fleet"):
        rl.exact.long_run("laundry")


def test_exact_answers_load_no_compiler():
    code = (
        "import sys, repairlab as rl; e = rl.Erlang(phases=2, mean=1);"
        "rl.exact.time_to_crash(rl.Fleet(working=2, spares=1, life=e, repair=e)).quantile(0.5);"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
