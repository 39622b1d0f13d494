"""What the exact methods refuse: each refusal says why, and what to call instead."""

import dataclasses
import math
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import repairlab as rl
from repairlab import Constant, Erlang, Exponential, Fleet, Mode, Weibull
from repairlab._support import limits
from repairlab.exact import phase_chain, sweeps
from repairlab.exact.workshop_chain import WorkshopChain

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
    monkeypatch.setattr(sweeps, "most_sweeps", lambda widths: 0)
    monkeypatch.setattr(phase_chain, "MAX_ELIMINATION_WORK", 3 * 6**3)
    monkeypatch.setattr(sweeps, "MAX_ELIMINATION_WORK", 3 * 6**3)
    assert rl.exact.time_to_crash(fleet).mean == expected
    monkeypatch.setattr(sweeps, "MAX_ELIMINATION_WORK", 3 * 6**3 - 1)
    with pytest.raises(rl.NoExactSolution, match="did not settle"):
        rl.exact.time_to_crash(fleet)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spares", "reason"),
    [(limits.MAX_STATES - 10, "to follow that far"), (limits.MAX_STATES, "250,001 states")],
)
def test_a_distribution_out_of_reach_leaves_the_mean(spares, reason):
    balanced = LAUNDRY.replace(spares=spares, repair=Exponential(rate=5))
    crash = rl.exact.time_to_crash(balanced)
    assert crash.mean == pytest.approx((spares + 1) * (spares + 2) / 10)
    assert not crash.has_distribution
    with pytest.raises(rl.NoExactSolution, match=rf"{reason}.*simulate\.time_to_crash"):
        crash.cdf(crash.mean)
    with pytest.raises(rl.NoExactSolution, match=r"simulate\.over_time"):
        rl.exact.over_time(balanced, crash.mean)


@pytest.mark.slow
def test_early_times_stay_in_reach_after_a_refusal():
    fleet = LAUNDRY.replace(spares=200_000, repair=Exponential(rate=5))
    crash = rl.exact.time_to_crash(fleet, down=fleet.spares)
    assert not crash.has_distribution
    with pytest.raises(rl.NoExactSolution, match="to follow that far"):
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


@pytest.mark.slow
def test_exact_answers_load_no_compiler():
    code = (
        "import sys, repairlab as rl; e = rl.Erlang(phases=2, mean=1);"
        "rl.exact.time_to_crash(rl.Fleet(working=2, spares=1, life=e, repair=e)).quantile(0.5);"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def unlike(count):
    machines = (Fleet(working=1, life=WEAR, repair=Exponential(mean=1 + i)) for i in range(count))
    return {f"machine {i}": fleet for i, fleet in enumerate(machines)}


DAYS = rl.Shifts(period=2, on=[(0, 1)])
SHOCKS = rl.Shocks(rate=1, chance=0.5)


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"swap": Constant(1)}, r"swap=.*Constant\(1\) is not made of exponential phases"),
        ({"shifts": DAYS, "repair": Constant(0)}, "shifts="),
        ({"life": WEAR, "age_kept": 0.5}, "age_kept="),
        ({"life": WEAR, "standby": "hot", "swap": WEAR}, 'standby="hot" and swap='),
        ({"swap": WEAR, "working": 1_000}, "states.*past the limit"),
        ({"shifts": DAYS, "spares": 1_000}, "chain of shifts=.*past the limit"),
        ({"shocks": SHOCKS, "spares": 2_001}, "machines down, past the limit"),
        ({"shocks": SHOCKS, "spares": 400, "transit": WEAR}, "past the limit"),
    ],
)
def test_rules_without_a_method_are_named(question, changes, reason):
    with pytest.raises(rl.NoExactSolution, match=rf"{reason}.*Call simulate\.{question}"):
        QUESTIONS[question](LAUNDRY.replace(**changes))


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("crew", [None, 1])
def test_a_history_fleet_is_always_refused(question, crew):
    outages = {"machine": [1, 2, 1], "start": [1, 4, 8], "end": [2, 6, 9]}
    fleet = rl.read_log(pd.DataFrame(outages), fleet_size=3).fleet(model="history", spares=1)
    for model in (fleet, rl.Site({"a": fleet, "b": LAUNDRY}, repairers=crew)):
        with pytest.raises(rl.NoExactSolution, match=rf"history=.*Call simulate\.{question}"):
            QUESTIONS[question](model)


TIMED = Fleet(working=1, life=Constant(3), repair=Constant(1))


@pytest.mark.parametrize(
    ("question", "site", "reason"),
    [
        ("long_run", rl.Site(unlike(9), repairers=1), "states.*past the limit"),
        ("over_time", rl.Site(unlike(500), repairers=2), "states.*past the limit"),
        ("long_run", rl.Site({"a": TIMED, "b": TIMED}), "stay in step"),
        ("long_run", rl.Site({"a": TIMED, "b": LAUNDRY.replace(shifts=DAYS)}), "stay in step"),
        (
            "long_run",
            rl.Site({"a": LAUNDRY, "b": LAUNDRY}, repairers=1, priority=["a", "b"], shifts=DAYS),
            "shifts= with priority=",
        ),
        (
            "time_to_crash",
            rl.Site({"a": LAUNDRY, "b": LAUNDRY.replace(repair=Constant(1))}),
            "for 'b', .* only the mean and std",
        ),
    ],
)
def test_sites_without_a_method(question, site, reason):
    with pytest.raises(rl.NoExactSolution, match=rf"{reason}.*Call simulate\.{question}"):
        QUESTIONS[question](site)


def test_a_split_by_mode_out_of_reach_leaves_the_rest():
    run = rl.exact.long_run(LAUNDRY.replace(repair=Constant(0.1), standby=Exponential(mean=2)))
    assert 0 < run.fill_rate < 1
    with pytest.raises(rl.NoExactSolution, match=r"For by_mode call simulate\.long_run"):
        run.by_mode  # noqa: B018


def test_sweeps_notice_a_drift_too_slow_to_see():
    slow = LAUNDRY.replace(working=1, spares=1, life=WEAR.scaled(1e15))
    chain, _, down = WorkshopChain(rl.Site({"a": LAUNDRY, "b": slow}), crashes=False).build()
    with pytest.raises(rl.NoExactSolution, match="sweep"):
        sweeps.CheckedAggregation(chain.rates, np.bincount(down), np.ones(down.size)).solve()


def test_the_size_of_a_chain_is_known_without_building_it():
    states = partial(rl.exact.chain_states, crashes=False)
    memoryless = {name: x.replace(life=LAUNDRY.life) for name, x in unlike(8).items()}
    assert states(rl.Site(memoryless, repairers=1)) == 109_601
    assert states(LAUNDRY) == states(rl.Site(memoryless)) == 0
    assert (
        states(LAUNDRY.replace(repair=Constant(1))) == states(LAUNDRY.replace(shocks=SHOCKS)) == 8
    )
    assert rl.exact.chain_states(LAUNDRY.replace(life=WEAR), crashes=True) == 3 * 6


@pytest.mark.parametrize("wrong", [1.11, -0.1, math.nan])
def test_an_answer_outside_its_range_is_refused(monkeypatch, wrong):
    run = dataclasses.replace(rl.exact.long_run(LAUNDRY), availability=wrong)
    monkeypatch.setattr(rl.exact.birth_death, "long_run", lambda fleet: run)
    monkeypatch.setattr(rl.exact.choice, "over_time", lambda *_: np.full((1, 3), wrong))
    for question in ("long_run", "over_time"):
        with pytest.raises(rl.NoExactSolution, match=rf"came out as {wrong}.*simulate\.{question}"):
            QUESTIONS[question](LAUNDRY)


def test_a_calendar_of_many_spells_is_refused_before_its_matrices_are_made():
    year = rl.Shifts(period=365, on=[(day, day + 0.3 + day / 1e4) for day in range(365)])
    with pytest.raises(rl.NoExactSolution, match=r"spells of shifts=.*past the limit"):
        rl.exact.long_run(LAUNDRY.replace(working=900, shifts=year))


def test_has_distribution_does_not_follow_a_chain_that_squaring_has_room_for(monkeypatch):
    crash = rl.exact.time_to_crash(LAUNDRY.replace(spares=310, repair=Exponential(rate=5)))
    with monkeypatch.context() as patch:
        patch.delattr(rl.exact.transient.Transient, "expected")
        assert crash.has_distribution
    assert crash.cdf(1e300) == 1
