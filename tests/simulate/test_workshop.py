"""The general loop: against reference values, a plain Python loop, closed forms and exact."""

import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_close, mean_of
from workshop_reference import ReferenceWorkshop

import repairlab as rl
from repairlab import simulate
from repairlab.history import History
from repairlab.measures import MEASURES, NAMED_MEASURES
from repairlab.reports import LAUNDRY
from repairlab.simulate import parallel

pytestmark = pytest.mark.slow  # whichever comes first compiles the loop

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/workshop.json").read_text("utf-8"))
HOURS = rl.Shifts(period=1, on=[(0, 0.2), (0.35, 0.8)])
EVERY_RULE = rl.Fleet(
    working=3,
    spares=2,
    repairers=2,
    modes={
        "wear": rl.Mode(life=rl.Weibull(shape=2.5, mean=3), repair=rl.Uniform(0.1, 0.5)),
        "jam": rl.Mode(life=rl.Gamma(shape=2, mean=2), repair=rl.Constant(0.07), renews="mode"),
        "leak": rl.Mode(life=rl.Uniform(0, 9), repair=rl.Exponential(mean=0.2), age_kept=0.1),
    },
    standby="hot",
    transit=rl.Uniform(0, 0.3),
    swap=rl.Lognormal(mean=0.1, std=0.05),
    spare_starts=0.8,
    shocks=rl.Shocks(rate=0.3, chance=0.4, repair=rl.Exponential(mean=0.1)),
    shifts=HOURS,
    age_kept=0.4,
)
COLD = EVERY_RULE.replace(standby=rl.Weibull(shape=2, mean=4), swap=None, shifts=None)
PAIR = {"a": COLD, "b": LAUNDRY.replace(working=2, spares=1, repair=rl.Uniform(0, 0.4))}
MODELS = {
    "hot": EVERY_RULE,
    "cold": COLD,
    "own crews": rl.Site(PAIR | {"a": EVERY_RULE}),
    "first come": rl.Site(PAIR, repairers=2, shifts=HOURS),
    "priority": rl.Site(PAIR, repairers=2, shifts=HOURS, priority=["b", "a"]),
    "pre-emption": rl.Site(PAIR, repairers=2, shifts=HOURS, priority=["b", "a"], preempt=True),
}


def build(spec):
    if not isinstance(spec, dict):
        return spec
    given = {name: build(value) for name, value in spec.items() if name != "family"}
    kinds = {"fleets": rl.Site, "chance": rl.Shocks, "period": rl.Shifts, "working": rl.Fleet}
    kind = next((kinds[name] for name in kinds if name in spec), dict)
    return (getattr(rl, spec["family"]) if "family" in spec else kind)(**given)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_reference_values(case):
    model = build(case.get("fleet") or case["site"])
    run = simulate.long_run(model, failures=100_000, seed=1)
    crash = simulate.time_to_crash(model, ages=case.get("ages"), seed=1)
    for name, value in case["expected"].items():
        truth = rl.Estimate(value, case.get("stderr", {}).get(name, 0))
        assert_close(getattr(crash if name == "mean" else run, name), truth)
    for name, values in case.get("by_fleet", {}).items():
        for fleet, value in values.items():
            assert_close(getattr(run.fleets[fleet], name), value)


@pytest.mark.parametrize("name", MODELS)
def test_every_rule_at_once_agrees_with_a_plain_loop(name):
    model, reference = MODELS[name], ReferenceWorkshop(MODELS[name], seed=2)
    run = simulate.long_run(model, failures=100_000, seed=1)
    for measure, truth in reference.long_run(4_500).items():
        assert_close(getattr(run, measure), truth)
    assert run.down_at_start + run.failures == run.repairs + run.down_at_end
    assert run.probabilities @ np.arange(model.machines + 1) == pytest.approx(run.mean_down)
    ages = [2, 0.5, 4] if isinstance(model, rl.Fleet) else None
    truth = mean_of([reference.time_to_crash(ages) for _ in range(300)])
    assert_close(simulate.time_to_crash(model, ages=ages, seed=1).mean, truth)


def random_model(rng):
    def duration(low, high):
        return rl.Exponential(mean=rng.uniform(low, high))

    def fleet(working, spares):
        rules = {
            "transit": duration(0.05, 0.3),
            "swap": duration(0.02, 0.2),
            "spare_starts": rng.uniform(0.6, 1),
            "shocks": rl.Shocks(rate=0.5, chance=rng.uniform(0.2, 0.9)),
            "standby": "hot" if rng.random() < 0.5 else duration(1, 4),
            "age_kept": rng.random(),
        }
        chosen = {name: rule for name, rule in rules.items() if rng.random() < 0.4}
        sizes = {
            "working": int(working),
            "spares": int(spares),
            "repairers": int(rng.choice([1, 2])),
        }
        return rl.Fleet(**sizes, life=duration(0.7, 2), repair=duration(0.2, 0.5), **chosen)

    if rng.random() < 0.5:
        lone = fleet(rng.integers(2, 5), rng.integers(3))
        return lone.replace(shifts=HOURS) if rng.random() < 0.4 else lone
    crews = [{}, {"repairers": 1}, {"repairers": 2, "priority": ["b", "a"]}]
    crews.append({"repairers": 1, "priority": ["b", "a"], "preempt": True})
    return rl.Site({name: fleet(2, rng.integers(2)) for name in "ab"}, **crews[rng.integers(4)])


@pytest.mark.parametrize("seed", range(16))
def test_random_fleets_and_sites_with_random_rules_agree_with_exact(seed):
    model = random_model(np.random.default_rng(seed))
    run, theory = simulate.long_run(model, failures=100_000, seed=seed), rl.exact.long_run(model)
    for name in (*MEASURES, *NAMED_MEASURES):
        assert_close(getattr(run, name), getattr(theory, name))
    # With shifts, the chain that tells the causes apart can pass its limit.
    for name in () if model.shifts else ("throughput", "mean_down"):
        assert run.by_mode.index.equals(theory.by_mode.index)
        for key, truth in zip(run.failures_by_mode, theory.by_mode[name], strict=True):
            assert_close(run.weighted_sum({f"{name}: {key}": 1}), truth)
    assert_close(simulate.time_to_crash(model, seed=seed).mean, rl.exact.time_to_crash(model).mean)
    down = 1 if isinstance(model, rl.Fleet) else {"a": 1, "b": 2}
    assert_shares_agree(model, model, seed, down=down)


def assert_shares_agree(simulated, solved, seed=1, **start):
    seen = simulate.over_time(simulated, [0, 0.3, 0.7], **start, seed=seed)
    for name, truths in rl.exact.over_time(solved, [0, 0.3, 0.7], **start).items():
        for value, stderr, truth in zip(seen[name], seen[f"{name}_stderr"], truths, strict=True):
            assert_close(rl.Estimate(value, stderr), truth)


@pytest.mark.parametrize(("repairers", "down"), [(0, 1), (0, 4), (2, 4), (2, 7)])
def test_any_start_with_swaps_and_any_crew(repairers, down):
    rules = {"swap": rl.Exponential(mean=0.1), "spare_starts": 0.8, "standby": "hot"}
    fleet = LAUNDRY.replace(repairers=repairers, **rules)
    assert_shares_agree(fleet, fleet, down=down)


@pytest.mark.parametrize("preempt", [False, True])
def test_repairs_of_no_length_wait_for_the_shift_and_for_their_turn(preempt):
    quick = PAIR["b"].replace(repair=rl.Empirical([0, 0, 0.2]))
    pair = {"a": quick, "b": quick.scaled(life=0.7)}
    site = rl.Site(pair, repairers=1, shifts=HOURS, priority=["b", "a"], preempt=preempt)
    run = simulate.long_run(site, failures=50_000, seed=1)
    for measure, truth in ReferenceWorkshop(site, seed=2).long_run(4_500).items():
        assert_close(getattr(run, measure), truth)


def test_the_plain_loop_gives_the_planners_measures():
    modes = {
        "a": rl.Mode(life=rl.Exponential(mean=2), repair=rl.Exponential(mean=0.1)),
        "b": rl.Mode(life=rl.Exponential(mean=3), repair=rl.Exponential(mean=0.3)),
    }
    assert_close(simulate.long_run(LAUNDRY, seed=1).fill_rate, rl.Estimate(0.7051, 3e-5))
    fleet = LAUNDRY.replace(modes=modes, standby=rl.Exponential(mean=1))
    run, theory = simulate.long_run(fleet, seed=1), rl.exact.long_run(fleet)
    for name in NAMED_MEASURES:
        assert_close(getattr(run, name), getattr(theory, name))
    for mode, row in run.by_mode.iterrows():
        assert_close(
            rl.Estimate(row.mean_down, row.mean_down_stderr), theory.by_mode.mean_down[mode]
        )
    assert run.by_mode.mean_down.sum() == pytest.approx(run.mean_down)


def test_published_figures():
    unit = {"working": 1, "spares": 1, "repairers": 0}
    doubtful = rl.Fleet(**unit, life=rl.Exponential(rate=0.0005), spare_starts=0.95)
    runs = simulate.time_to_crash(doubtful, runs=200_000, horizon=730, seed=1)
    assert_close(runs.sf(730), 0.934909)
    hot = rl.Fleet(**unit, life=rl.Weibull(shape=3, scale=1), standby="hot")
    assert_close(simulate.time_to_crash(hot, runs=100_000, seed=1).mean, 1.0772)
    parts = {
        str(life): rl.Mode(life=rl.Constant(life), repair=rl.Constant(10), renews="mode")
        for life in (100, 120)
    }
    run = simulate.long_run(rl.Fleet(working=1, modes=parts), failures=110_000, seed=1)
    assert run.availability == pytest.approx(0.84507, abs=1e-5)
    takacs = rl.Fleet(
        working=1, life=rl.Exponential(rate=13 / 8760), repair=rl.Exponential(mean=240 / 13)
    )
    year = simulate.interval_availability(takacs, 8760, runs=100_000, seed=1)
    assert_close(year.cdf(0.96), 0.104624)


@pytest.mark.parametrize(
    ("life", "age"),
    [
        (rl.Weibull(shape=3, scale=1), 8),
        (rl.Weibull(shape=0.5, scale=1), 0.2),
        (rl.Gamma(shape=3, scale=1), 7),
        (rl.Gamma(shape=3, scale=1), 20),
        (rl.Gamma(shape=0.4, scale=1), 7),
        (rl.Normal(mean=10, std=1), 17),
        (rl.Lognormal(mu=0, sigma=0.5), 30),
        (rl.Uniform(1, 3), 2.999),
        (rl.Empirical([1, 2, 2, 3, 7]), 2),
        (rl.Mixture([rl.Exponential(mean=1), rl.Weibull(shape=2, scale=9)]), 40),
        (stats.fisk(5), 20),
    ],
)
def test_what_is_left_of_a_life_is_exact_far_into_the_tail(life, age):
    fleet = rl.Fleet(working=1, repairers=0, life=life)
    runs = simulate.time_to_crash(fleet, ages=[age], runs=20_000, seed=1)
    for time in runs.quantile([0.1, 0.5, 0.9]):
        if truth := fleet.life.sf(age + time) / fleet.life.sf(age):
            assert_close(runs.sf(time), truth)


@pytest.mark.parametrize(
    ("life", "until", "hazard"),
    [
        (rl.Weibull(shape=2, scale=1), 200, 200**2),
        (rl.Gamma(shape=2, scale=1), 30_000, 30_000 - math.log(30_001)),
    ],
)
def test_minimal_repairs_come_as_the_cumulative_hazard_says(life, until, hazard):
    fleet = rl.Fleet(working=1, life=life, repair=rl.Constant(0), age_kept=1)
    failures = len(simulate.trace(fleet, until=until, seed=1)) / 2
    assert_close(rl.Estimate(failures, math.sqrt(hazard)), hazard)


def answers(model, **how):
    how["seed"] = 3
    return (
        simulate.time_to_crash(model, runs=how.pop("runs", 500), **how).times.tobytes(),
        simulate.long_run(model, failures=9_000, histories=2, **how).to_frame().to_dict(),
        simulate.over_time(model, [0.5, 2], runs=500, **how).to_dict(),
        simulate.interval_availability(model, 2, runs=500, **how).shares.tobytes(),
        simulate.trace(model, until=9, **how).time.tolist(),
    )


def test_neutral_rules_and_a_site_of_one_change_nothing():
    neutral = {
        "transit": rl.Constant(0),
        "swap": rl.Constant(0),
        "shocks": rl.Shocks(rate=1, chance=0),
        "shifts": rl.Shifts(period=1, on=[(0, 1)]),
        "age_kept": 0.5,
    }
    for fleet in (LAUNDRY, LAUNDRY.replace(spare_starts=0.9)):
        assert answers(fleet) == answers(fleet.replace(**neutral)) == answers(rl.Site({"a": fleet}))


def test_results_depend_neither_on_workers_nor_on_pauses(monkeypatch):
    monkeypatch.setattr(parallel, "_REMOTE_SLICE_SECONDS", 0)
    site = MODELS["pre-emption"]
    with ThreadPoolExecutor(2) as executor:
        assert answers(site, executor=executor, runs=60_000) == answers(
            site, runs=60_000, workers=1
        )


@pytest.mark.parametrize("hour", [1 / 24, 0.1, 60])
def test_ties_with_shifts_do_not_depend_on_the_unit(hour):
    def rows(hour):
        fleet = rl.Fleet(
            working=3,
            spares=1,
            life=rl.Empirical([20 * hour, 31 * hour, 47 * hour]),
            repair=rl.Empirical([3 * hour, 9 * hour]),
            transit=rl.Constant(hour),
            shifts=rl.Shifts(period=24 * hour, on=[(8 * hour, 17 * hour)]),
        )
        return simulate.trace(fleet, until=50_000 * hour, seed=1)

    plain, other = rows(1), rows(hour)
    assert other.event.equals(plain.event)
    assert other.time.to_numpy() == pytest.approx(plain.time.to_numpy() * hour, rel=1e-12)
    ends = plain.time[plain.event == "repair"] % 24
    assert (ends.min() > 8, ends.max()) == (True, 17)


def test_setting_the_clock_back_keeps_the_shifts():
    fleet = LAUNDRY.replace(shifts=HOURS, repairers=2)
    hurried = fleet.replace(swap=rl.Exponential(mean=1e-7))  # rewinds at nearly every failure
    run, theory = simulate.long_run(hurried, failures=200_000, seed=1), rl.exact.long_run(fleet)
    for name in ("availability", "utilization", "mean_wait"):
        assert_close(getattr(run, name), getattr(theory, name))


def test_a_spare_gets_a_life_of_its_own_when_a_shock_has_drawn_on_the_modes():
    lasting = rl.Mode(life=rl.Constant(1_000), repair=rl.Constant(0.01))
    shocks = rl.Shocks(rate=1, chance=1)
    fleet = rl.Fleet(working=1, spares=3, modes={"a": lasting, "b": lasting}, shocks=shocks)
    assert set(simulate.trace(fleet, until=5_000, seed=1)["mode"]) == {"shock"}


def test_what_cannot_be_played_is_refused():
    wearing = LAUNDRY.replace(life=rl.Weibull(shape=2, mean=1), age_kept=1)
    with pytest.raises(ValueError, match="age_kept=1 has no long run"):
        simulate.long_run(wearing)
    with pytest.raises(ValueError, match="without time passing"):
        simulate.over_time(wearing.replace(life=rl.Constant(1), repair=rl.Constant(0)), [2])
    with pytest.raises(ValueError, match=r"transit=.*infinite mean"):
        simulate.long_run(LAUNDRY.replace(transit=stats.pareto(1)))
    with pytest.raises(ValueError, match="at most 100,000"):
        simulate.trace(LAUNDRY, until=1e6, event_list=True)


def logged(failed, repair, window, **more):
    size = len(failed)
    known = {"censored": np.zeros(size, bool), "running": np.full(size, 5.0)}
    return History(failed=failed, repair=repair, window=window, **known, **more)


def test_a_history_of_independent_failures_agrees_with_the_ordinary_fleet():
    rng, size = np.random.default_rng(1), 200_000
    history = logged(
        rng.uniform(0, size / 5, size), rng.exponential(1 / 8, size), size / 5, stretch=20
    )
    fleet = rl.Fleet(working=5, spares=2, history=history)
    run, theory = simulate.long_run(fleet, failures=20_000, seed=1), rl.exact.long_run(LAUNDRY)
    assert_close(run.availability, theory.availability)
    crash = simulate.time_to_crash(fleet.replace(repair=LAUNDRY.repair), runs=2_000, seed=1)
    assert_close(crash.mean, rl.exact.time_to_crash(LAUNDRY).mean)
    assert "too short" in simulate.long_run(fleet, failures=2_000, seed=1).availability.note


@pytest.mark.parametrize(
    "rules",
    [
        {"shifts": HOURS, "repairers": 2},
        {"shocks": rl.Shocks(rate=0.5, chance=0.4), "standby": "hot"},
        {"standby": "hot", "swap": rl.Exponential(mean=0.05), "spare_starts": 0.8},
        {"standby": rl.Exponential(mean=1), "transit": rl.Exponential(mean=0.1)},
    ],
    ids=", ".join,
)
def test_a_history_takes_the_rules_as_the_ordinary_fleet_does(rules):
    failed = np.random.default_rng(1).uniform(0, 20_000, 100_000)
    history = logged(failed, np.ones(failed.size), 20_000, stretch=5)
    ordinary = LAUNDRY.replace(**rules)
    fleet = ordinary.replace(life=None, history=history)
    run, theory = simulate.long_run(fleet, failures=20_000, seed=1), rl.exact.long_run(ordinary)
    for name in MEASURES:
        assert_close(getattr(run, name), getattr(theory, name))
    assert_shares_agree(fleet, ordinary, down=4)


def test_a_history_keeps_its_ties_and_one_that_cannot_crash_is_stopped():
    history = logged(np.arange(100) * 0.1, np.full(100, 0.1), 10, stretch=10)
    fleet = rl.Fleet(working=5, spares=1, repairers=5, history=history)
    assert simulate.time_to_crash(fleet, horizon=9.9, runs=200, seed=1).censored.all()
    with pytest.raises(rl.SimulationTooLong, match=r"nothing bad enough.*horizon="):
        simulate.time_to_crash(fleet.replace(spares=3), max_events=10**8, seed=1)


@pytest.mark.parametrize("model", [LAUNDRY, LAUNDRY.replace(transit=rl.Constant(0.1))])
def test_the_event_list_foretells_the_next_event(model):
    rows = simulate.trace(model, until=9, event_list=True, seed=1)
    assert rows.iloc[:, :-2].equals(simulate.trace(model, until=9, seed=1))
    for row, later in zip(rows.itertuples(), rows[1:].itertuples(), strict=False):
        if later.event != "arrival":
            assert later.time == getattr(row, f"{later.event}_times")[0]


def test_a_sites_trace_names_the_fleet_and_goes_to_parquet(tmp_path):
    site = rl.Site(PAIR | {"a": EVERY_RULE.replace(shifts=None)}, repairers=2, priority=["b", "a"])
    rows = simulate.trace(site, until=50, down={"b": 1}, seed=1)
    ours = rows[rows.fleet == "a"]
    assert ours.down.equals(
        ours.event.map({"failure": 1, "arrival": -1}).fillna(0).cumsum().astype(int)
    )
    assert set(ours.fitting.dropna()) == set(ours.machine[ours.event == "fitted"]) == set(range(5))
    assert set(rows["mode"][rows.fleet == "b"]) == {"failure"}
    for table in (rows, simulate.over_time(site, [1], runs=10)):
        table.to_parquet(tmp_path / "table.parquet")
        assert pd.read_parquet(tmp_path / "table.parquet").shape == table.shape
        assert pickle.loads(pickle.dumps(table)).attrs["fleet"] == site


def test_regular_lives_settle_or_the_result_says_that_they_cannot():
    regular = rl.Fleet(
        working=100, repairers=2, life=rl.Normal(mean=100, std=2), repair=rl.Exponential(mean=0.5)
    )
    run = simulate.long_run(regular, failures=50_000, seed=1)
    assert_close(run.mean_wait, rl.exact.long_run(regular).mean_wait)
    assert not run.mean_wait.note
    frozen = regular.replace(life=rl.Constant(100), spares=30)
    assert "did not settle" in simulate.long_run(frozen, failures=50_000, seed=1).mean_wait.note
    clockwork = frozen.replace(repair=rl.Constant(0.5))
    assert "never forgets" in simulate.long_run(clockwork, failures=5_000, seed=1).notes[0]
