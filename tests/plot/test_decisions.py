"""The decision plots draw the numbers in their tables."""

import io

import numpy as np
import pytest
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

import repairlab as rl
from repairlab.reports import LAUNDRY

PRICES = rl.Costs(spare=40, repairer=900, downtime=6000)
FLOOR = {"system_availability": 0.99}


@pytest.fixture
def ax():
    axes = Figure().add_subplot()
    yield axes
    axes.figure.savefig(io.BytesIO(), dpi=30)  # whatever was drawn must render


@pytest.fixture(scope="module")
def best():
    fleet = LAUNDRY.replace(time_unit=r"$\bad$")
    return rl.optimize(fleet, PRICES, spares=range(2, 12), repairers=[3, 1, 2], at_least=FLOOR)


def test_the_heat_map_draws_the_costs_and_frames_the_best(best, ax):
    assert rl.plot.heat_map(best, ax=ax) is ax
    colours, hatches = (ScalarMappable.get_array(mesh).reshape(3, 10) for mesh in ax.collections)
    for row in best.table.itertuples():
        assert colours[row.repairers - 1, row.spares - 2] == row.cost
        assert hatches.mask[row.repairers - 1, row.spares - 2] == row.feasible
    (frame,) = ax.patches
    assert tuple(frame.get_center()) == (best.fleet.spares - 2, best.fleet.repairers - 1)


def test_the_heat_map_of_a_sweep_leaves_missing_cells_blank(ax):
    table = rl.sweep(LAUNDRY, spares=[1, 2], repairers=[0, 1])
    rl.plot.heat_map(table, measure="availability", ax=ax)
    percentages = [f"{share:.2%}" for share in table["availability"].dropna()]
    assert [label.get_text() for label in ax.texts] == ["–", "–", *percentages]


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["availability", "system_availability", "mean_time_to_crash"])
def test_the_frontier_joins_the_fleets_that_nothing_beats(best, ax, measure):
    rl.plot.cost_frontier(best, measure=measure, ax=ax)
    points = set(zip(best.table[measure], best.table["cost"], strict=True))
    beaten = {p for p in points for q in points - {p} if q[0] >= p[0] and q[1] <= p[1]}
    assert set(map(tuple, ax.lines[1].get_xydata())) == points - beaten
    assert ax.lines[2].get_xydata().tolist() == [[best.measures[measure], best.cost]]


def test_the_frontier_copes_with_shares_that_round_to_one(ax):
    best = rl.optimize(LAUNDRY, PRICES, spares=range(0, 60, 5), repairers=[0, 3])
    rl.plot.cost_frontier(best, ax=ax)
    places = ax.transData.transform(np.vstack([line.get_xydata() for line in ax.lines]))
    assert all(ax.bbox.contains(*place) for place in places)


def test_the_bars_are_the_gains(ax):
    rl.plot.sensitivity_bars(rl.sensitivity(LAUNDRY), ax=ax)
    assert [bar.get_width() for bar in ax.patches[:2]] == pytest.approx([1.8512, 0.832])
    assert ax.get_yticklabels()[0].get_text() == "one more spare"


def test_simulated_bars_carry_intervals_in_percentage_points(ax):
    fleet = LAUNDRY.replace(life=rl.Weibull(shape=2, mean=1))
    result = rl.sensitivity(fleet, measures="availability", failures=20_000, seed=1)
    rl.plot.sensitivity_bars(result, ax=ax)
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    interval = result.table[["availability_diff_low", "availability_diff_high"]].iloc[1:]
    assert ends == pytest.approx(100 * interval.to_numpy())


def test_a_plan_draws_its_frontier(ax):
    site = rl.Site({"a": LAUNDRY, "b": LAUNDRY.replace(working=2)})
    plan = rl.allocate(site, {"a": 5, "b": 1}, budget=70)
    assert plan.plot(ax=ax) is ax
    drawn = plan.frontier[["cost", "system_availability"]].to_numpy()
    assert (ax.lines[0].get_xydata() == drawn).all() and (
        ax.lines[1].get_xydata() == drawn[-1]
    ).all()


@pytest.mark.slow
def test_an_interval_draws_its_costs_above_the_cheapest(ax):
    lives = {"wear": rl.Weibull(shape=2.5, scale=1000), "service": rl.Constant(1)}
    modes = {name: rl.Mode(life=life, repair=rl.Constant(0)) for name, life in lives.items()}
    best = rl.best_interval(
        rl.Fleet(working=1, modes=modes), rl.Costs(repair={"wear": 5, "service": 1})
    )
    curve, never, star = best.plot(ax=ax).lines
    assert min(curve.get_ydata()) == best.cost < never.get_ydata()[0]
    assert star.get_xydata().tolist() == [[best.interval, best.cost]]


def test_bad_input_is_named(best, ax):
    with pytest.raises(TypeError, match="lacks spares or repairers"):
        rl.plot.heat_map(rl.sweep(LAUNDRY, spares=[1]), ax=ax)
    with pytest.raises(ValueError, match="repeats"):
        rl.plot.heat_map(rl.sweep(LAUNDRY, spares=1, repairers=1, working=[1, 2]), ax=ax)
    with pytest.raises(ValueError, match="measure='uptime'"):
        rl.plot.cost_frontier(best, measure="uptime", ax=ax)
    with pytest.raises(TypeError, match="what sensitivity gives"):
        rl.plot.sensitivity_bars(best, ax=ax)


@pytest.mark.parametrize("spares", [range(0, 60, 3), range(15, 25), [0, 200]], ids=str)
def test_the_frontier_fills_its_axes_when_a_share_is_one(ax, spares):
    best = rl.optimize(LAUNDRY, PRICES, spares=spares, repairers=[3])
    rl.plot.cost_frontier(best, measure="system_availability", ax=ax)
    places = ax.transData.transform(np.vstack([line.get_xydata() for line in ax.lines]))
    assert all(ax.bbox.contains(*place) for place in places)
    assert np.ptp(places[:, 0]) > 0.7 * ax.bbox.width
