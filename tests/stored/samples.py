"""One object of each public kind, and what can be asked of it.

Run under a release, this file stores the objects with their answers:
    python tests/stored/samples.py
"""

import gzip
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import repairlab as rl


def fleets():
    laundry = rl.reports.LAUNDRY
    repairs = [
        rl.Constant(0.1),
        rl.Empirical([0.1, 0.2, 0.05]),
        rl.Erlang(phases=2, mean=0.1),
        rl.Gamma(shape=1.5, mean=0.1),
        rl.Lognormal(mu=-2, sigma=0.5),
        rl.Mixture([rl.Constant(0.1), rl.Exponential(mean=0.2)], [1, 3]),
        rl.Normal(mean=0.1, std=0.02),
        rl.PhaseType([1, 0], [[-20, 10], [0, -15]]),
        rl.Uniform(0, 0.2),
        rl.Weibull(shape=2, scale=0.1),
        stats.invgauss(0.5, scale=0.25),
        stats.randint(0, 2),
        stats.Uniform(a=0.05, b=0.2),
    ]
    made = {f"fleet {i}": laundry.replace(repair=repair) for i, repair in enumerate(repairs)}
    return made | {
        "laundry": laundry,
        "modes": rl.reports.interference(4),
        "standby": laundry.replace(standby=rl.Exponential(mean=5)),
    }


def results():
    laundry = rl.reports.LAUNDRY
    erlang = laundry.replace(life=rl.Erlang(phases=2, mean=1))
    crashes = {
        "birth-death": laundry,
        "phases": erlang,
        "embedded": laundry.replace(repair=rl.Erlang(phases=2, mean=0.1)),
        "moments only": laundry.replace(repair=rl.Constant(0.1)),
        "first failure": laundry.replace(spares=0, life=rl.Weibull(shape=2, scale=1)),
        "never": laundry.replace(repair=rl.Constant(0)),
        "in turn": laundry.replace(working=1, repairers=0, life=rl.Weibull(shape=2, scale=1)),
    }
    made = {f"crash: {name}": rl.exact.time_to_crash(fleet) for name, fleet in crashes.items()}
    for name in ("birth-death", "phases"):  # a result that has been used holds its solver
        made[f"crash: {name}, used"] = rl.exact.time_to_crash(crashes[name])
        made[f"crash: {name}, used"].cdf(1)
    costs = rl.Costs(spare=40, repairer=900, downtime=6000)
    return made | {
        "long run": rl.exact.long_run(laundry),
        "simulated crash": rl.simulate.time_to_crash(laundry, runs=200, seed=1),
        "simulated long run": rl.simulate.long_run(laundry, failures=20_000, seed=1),
        "rare crash": rl.simulate.rare_crash(laundry, rtol=0.1, seed=1),
        "estimate": rl.Estimate(1.5, 0.1, dof=9, note="a note"),
        "trace": rl.simulate.trace(laundry, until=1, seed=1),
        "over time": rl.simulate.over_time(laundry, [0, 1], runs=100, seed=1),
        "sweep": rl.sweep(laundry, spares=[1, 2], seed=1),
        "costs": costs,
        "optimum": rl.optimize(laundry, costs, spares=range(4), repairers=[1, 2], seed=1),
        "sensitivity": rl.sensitivity(laundry, seed=1),
    }


def workshops():
    laundry, soon = rl.reports.LAUNDRY, rl.Exponential(mean=0.05)
    fleets = {
        "transit": laundry.replace(transit=soon),
        "rules": laundry.replace(
            swap=soon, spare_starts=0.9, shocks=rl.Shocks(rate=0.5, chance=0.3)
        ),
        "shifts": laundry.replace(shifts=rl.Shifts(period=1, on=[(0, 0.75)])),
        "hot": laundry.replace(standby="hot"),
        "own crews": rl.Site({"a": laundry, "b": laundry.replace(working=2)}),
        "one crew": rl.Site({"a": laundry, "b": laundry}, repairers=2, priority=["b", "a"]),
    }
    made = dict(fleets)
    for name, model in fleets.items():
        made[f"{name}: long run"] = rl.exact.long_run(model)
        made[f"{name}: crash"] = rl.exact.time_to_crash(model)
        made[f"{name}: crash, used"] = rl.exact.time_to_crash(model)
        made[f"{name}: crash, used"].cdf(1)
    wear = rl.Mode(life=rl.Weibull(shape=3, scale=1), repair=soon)
    serviced = rl.Fleet(
        working=1, modes={"wear": wear, "service": rl.Mode(life=rl.Constant(1), repair=soon)}
    )
    prices = rl.Costs(repair={"wear": 5, "service": 1})
    return made | {
        "interval": rl.exact.interval_availability(laundry.replace(working=1, spares=0), 1),
        "simulated interval": rl.simulate.interval_availability(laundry, 2, runs=200, seed=1),
        "simulated site": rl.simulate.long_run(fleets["one crew"], failures=20_000, seed=1),
        "rare chance": rl.simulate.rare_crash(laundry, horizon=1, rtol=0.1, seed=1),
        "few hits": rl.simulate.time_to_crash(laundry, runs=200, seed=1).cdf(0.2),
        "both ways": rl.decide.both_ways(laundry, runs=200, seed=1),
        "plan": rl.allocate(fleets["own crews"], {"a": 5, "b": 1}, budget=17),
        "best interval": rl.best_interval(serviced, prices, seed=1),
    }


def logs():
    """From simulated outages."""
    rng = np.random.default_rng(1)
    failed = np.sort(rng.uniform(0, 400, 60))
    table = pd.DataFrame({"machine": rng.integers(8, size=60), "failed": failed})
    table["restored"] = failed + rng.exponential(1, 60)
    dated = table.assign(repair_started=(table["failed"] + table["restored"]) / 2)
    for name in dated.columns[1:]:
        dated[name] = pd.Timestamp("2024-01-01") + pd.to_timedelta(dated[name], "D").dt.round("s")
    used = rl.read_log(table, unit="days")
    fleet = used.fleet(spares=1)
    return {
        "log": rl.read_log(table, unit="days"),
        "log with dates": rl.read_log(dated),
        "log, used": used,
        "fitted fleet": fleet,
        "check": used.check(),
        "bootstrap": used.bootstrap(fleet, resamples=20, seed=1),
        "fit": rl.fit(used.lives),
        "history fleet": used.fleet(model="history", spares=1),
        "advice": used.advise(share=0.99, horizon=30, seed=1),
    }


def answers(thing):
    """Numbers that can only be had if the object works."""
    if getattr(thing, "history", None):
        return [rl.simulate.long_run(thing, failures=20_000, seed=1).availability]
    if isinstance(thing, rl.Fleet | rl.Site):
        return [rl.exact.long_run(thing).availability, rl.exact.time_to_crash(thing).mean]
    if isinstance(thing, rl.ExactCrash):
        return [thing.mean, *(thing.cdf([0.5, 30]) if thing.has_distribution else [])]
    if isinstance(thing, rl.SimulatedCrash):
        return [*thing.mean.ci(), thing.quantile(0.5), float(thing.sf(1))]
    if isinstance(thing, rl.ExactInterval | rl.SimulatedInterval):
        return [thing.mean, *thing.cdf([0.5, 0.9]), thing.quantile(0.1)]
    if isinstance(thing, rl.decide.BothWays):
        return [thing.mean, *answers(thing.distribution)]
    if isinstance(thing, rl.SimulatedLongRun):
        return [*thing.availability.ci(), thing.weighted_sum({"mean_down": 2}).stderr]
    if isinstance(thing, rl.Estimate):
        return list(thing.ci())
    if isinstance(thing, rl.Costs):
        return [rl.optimize(rl.reports.LAUNDRY, thing, spares=range(3), repairers=[1]).cost]
    if isinstance(thing, rl.fielddata.Log):
        fleet = thing.fleet(life="exponential", repair="exponential")
        seen = [thing.availability, thing.replay(1), thing.lives["duration"].sum()]
        return [*seen, fleet.life.mean, fleet.repair.mean, thing.check().replayed]
    table = thing if isinstance(thing, pd.DataFrame) else thing.to_frame()
    return table.select_dtypes("number").to_numpy(float).ravel().tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore", rl.RepairlabWarning)
    things = fleets() | results() | workshops() | logs()
    pickles = {name: pickle.dumps(x) for name, x in things.items()}
    stored = {
        name: (data, [float(x) for x in answers(pickle.loads(data))])
        for name, data in pickles.items()
    }
    path = Path(__file__).with_name(f"{rl.__version__}.pickle.gz")
    path.write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
