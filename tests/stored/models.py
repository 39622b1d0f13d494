"""The models whose files are kept in format1/. Those files never change: add to them."""

import numpy as np
from scipy import stats

import repairlab as rl
from repairlab.fleet import Origin

LAUNDRY = rl.reports.LAUNDRY
_NORMAL = stats.Normal(mu=-3, sigma=0.3)
DISTRIBUTIONS = {
    "constant": rl.Constant(0.1 + 0.2),
    "empirical": rl.Empirical([0.3, 1 / 3, 0.05]),
    "erlang": rl.Erlang(phases=2, mean=0.1),
    "gamma": rl.Gamma(shape=1.5, scale=1 / 7),
    "lognormal": rl.Lognormal(mean=1, std=0.5),
    "mixture": rl.Mixture([rl.Constant(0.1), stats.lomax(3)], [1, 2]),
    "normal": rl.Normal(mean=0.1, std=0.02),
    "phase type": rl.PhaseType([1, 0], [[-20, 10], [0, -15]]),
    "uniform": rl.Uniform(0, 0.2),
    "weibull": rl.Weibull(shape=2, mean=0.1),
    "frozen": stats.truncnorm(-1, np.inf, 1, scale=np.float64(1 / 3)),
    "discrete": stats.binom(3, 0.5, loc=0.4),
    "listed chances": stats.poisson_binom([0.1, 0.6]),
    "new style": stats.Uniform(a=0.05, b=0.2),
    "exp": stats.exp(_NORMAL),
    "truncated": 2 * stats.truncate(stats.Normal(), 0) + 0.5,
    "combined": stats.Mixture(
        [abs(_NORMAL), stats.order_statistic(stats.Uniform(a=0, b=1), r=2, n=3)],
        weights=[0.25, 0.75],
    ),
    "remade": stats.make_distribution(stats.gamma)(a=2.5),
}


def models():
    hours = rl.Exponential(mean=3)
    rules = rl.Fleet(
        working=4,
        spares=2,
        modes={
            "wear": rl.Mode(life=rl.Weibull(shape=3, scale=900), repair=hours, age_kept=0.0),
            'señal "B"': rl.Mode(life=rl.Constant(500), repair=hours, renews="mode"),
        },
        standby="hot",
        transit=rl.Constant(24),
        swap=rl.Uniform(0.5, 1),
        spare_starts=0.95,
        shocks=rl.Shocks(mean=2000, chance=0.3, repair=hours),
        shifts=rl.Shifts.weekly("Mon-Tue 08:20-17:00"),
        age_kept=0.5,
        time_unit="hours",
    )
    history = rl.History(  # made up
        failed=[1, 2.5, 9],
        repair=[1 / 3, 2, 5],
        censored=[False, False, True],
        running=[8, 8, 7],
        window=14,
        stretch=7,
        week=7,
        weekday=2,
    )
    origin = Origin(("The log is short.",), most_down=2)
    pumps = LAUNDRY.replace(standby=rl.Exponential(mean=5), shocks=rl.Shocks(rate=1, chance=0.5))
    modes = {name: rl.Mode(life=hours, repair=x) for name, x in DISTRIBUTIONS.items()}
    return {
        "laundry": LAUNDRY,
        "distributions": rl.Fleet(working=2, modes=modes).scaled(repair=2),
        "rules": rules,
        "history": rl.Fleet(working=8, repairers=8, history=history, _origin=origin),
        "site": rl.Site(
            {"pumps": pumps, "fans": LAUNDRY},
            repairers=2,
            priority=["fans", "pumps"],
            preempt=True,
            shifts=rl.Shifts(period=1, on=[(0, 0.75)]),
        ),
        "costs": rl.Costs(spare=40, repairer=900.5, downtime=6000),
        "repair_costs": rl.Costs(spare=1, repair={"wear": 5, "planned service": 0.25}),
    }
