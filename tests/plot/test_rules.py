"""No plot ignores a rule, a site or a doubt, and every result has a picture."""

import io

import numpy as np
import pytest
from matplotlib.animation import Animation
from matplotlib.figure import Figure
from PIL import Image
from scipy import stats

import repairlab as rl
from repairlab.history import History
from repairlab.plot.spells import FITTING, IN_REPAIR, IN_TRANSIT, on_duty, spells
from repairlab.reports import LAUNDRY
from repairlab.results import SimulatedInterval

DAYS = rl.Shifts(period=1, on=[(0.25, 0.75)])
RULES = {
    "transit": (rl.Constant(0.3), "In transit"),
    "swap": (rl.Constant(0.05), "Being fitted"),
    "spare_starts": (0.9, "10% fail to start"),
    "shocks": (rl.Shocks(mean=4, chance=0.3), "each hits 30%"),
    "shifts": (DAYS, "on duty 0.25–0.75 of every 1"),
    "standby": ("hot", "Hot spares"),
    "age_kept": (0.5, "keeps 50% of the age"),
}
WEARING = LAUNDRY.replace(life=rl.Weibull(shape=2, mean=1))
LOGGED = History(
    failed=[1, 2, 4], repair=[1, 1, 2], censored=[0] * 3, running=[5] * 3, window=9, stretch=3
)
REPLAYED = rl.Fleet(working=5, spares=2, history=LOGGED)
SITE = rl.Site({"pumps": LAUNDRY, "$fans$": LAUNDRY.replace(working=3, spares=1)}, repairers=2)


def axes():
    return Figure().add_subplot()


def words(ax):
    """All the text of a plot, on one line."""
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    texts = [ax.title, *ax.texts, *legend, *ax.get_yticklabels()]
    return " ".join(" ".join(text.get_text() for text in texts).split())


def sample(model=LAUNDRY, runs=200, **options):
    return rl.simulate.time_to_crash(model, runs=runs, seed=1, **options)


def crash(**changes):
    return rl.exact.time_to_crash(LAUNDRY.replace(**changes))


RARE = LAUNDRY.replace(spares=8, repairers=3)
RESULTS = {
    "exact": (crash, "mean 1.75"),
    "moments only": (lambda: crash(repair=rl.Constant(0.1)), "gives no curve"),
    "never": (
        lambda: crash(working=1, life=rl.Constant(1), repair=rl.Constant(0.1)),
        "never crashes",
    ),
    "heavy tail": (lambda: crash(working=1, spares=0, life=stats.lomax(0.8)), "infinite mean"),
    "huge": (lambda: rl.ExactCrash(fleet=LAUNDRY, method="", mean=1e308, std=1e308), "e+308"),
    "censored": (lambda: sample(horizon=1e-6), "No run crashed"),
    "few runs": (lambda: sample(runs=5), "only 5 runs"),
    "caveat": (lambda: sample(LAUNDRY.replace(standby=rl.Constant(5))), "ages on the shelf"),
    "rare": (lambda: rl.simulate.rare_crash(RARE, rtol=0.1, seed=1), "±"),
    "chance": (lambda: rl.simulate.rare_crash(RARE, horizon=1, rtol=0.1, seed=1), "within 1 month"),
    "rule": (lambda: crash(transit=rl.Exponential(mean=0.1)), "with transit"),
    "history": (lambda: sample(REPLAYED), "worst stretch"),
    "site's crash": (lambda: rl.exact.time_to_crash(SITE), "2 fleets, 8 working"),
    "site's long run": (lambda: rl.exact.long_run(SITE), "pumps"),
    "site's interval": (
        lambda: rl.simulate.interval_availability(SITE, 3, runs=99, seed=1),
        "over 3 months",
    ),
    "interval": (lambda: rl.exact.interval_availability(LAUNDRY, 3), "over 3 months"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_every_result_has_a_picture(name):
    make, expected = RESULTS[name]
    ax = axes()
    assert make().plot(ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.has_data() and expected in words(ax)


def test_the_region_for_a_mean_and_std_holds_the_true_curve():
    true = crash()
    ax = rl.ExactCrash(fleet=LAUNDRY, method="", mean=true.mean, std=true.std).plot(ax=axes())
    times = np.linspace(0.05, 0.95, 30) * ax.get_xlim()[1]
    region = ax.collections[0].get_paths()[0]
    assert region.contains_points(np.column_stack([times, true.sf(times)])).all()
    assert not region.contains_point((3 * true.mean, 0.3))


def test_counts_are_runs_under_their_expected_numbers():
    runs, theory = sample(), crash()
    ax = rl.plot.histogram(runs, theory, bins=4, until=2, counts=True, ax=axes())
    counts = [sum(low <= t < low + 0.5 for t in runs.times) for low in (0, 0.5, 1, 1.5)]
    assert list(ax.patches[0].get_data().values) == counts
    times, heights = ax.lines[0].get_data()
    assert np.trapezoid(heights, times) / 0.5 == pytest.approx(200 * theory.cdf(2), rel=1e-4)
    with pytest.raises(ValueError, match="no runs"):
        rl.plot.histogram(theory, counts=True, ax=axes())


def test_interval_availability_draws_the_share_of_runs_at_or_below():
    shares = np.array([0.9, 0.95, 1, 1])
    result = SimulatedInterval(fleet=LAUNDRY, horizon=1, shares=shares, events=4, seed=1)
    x, chances = result.plot(ax=axes()).lines[0].get_data()
    assert list(chances) == [(shares <= each).mean() for each in x]
    assert (chances[0], chances[-1]) == (0, 0.5)


def test_agreement_takes_the_named_measures():
    def drawn(*results, **options):
        return rl.plot.agreement(*results, ax=axes(), **options).lines[0].get_ydata()[0]

    assert drawn(rl.exact.long_run(LAUNDRY), measure="fill_rate") == pytest.approx(0.7051, abs=5e-5)
    assert drawn(crash(), sample(horizon=1), measure="survival") == crash().sf(1)
    assert drawn(crash(), measure="median") == crash().median
    with pytest.raises(ValueError, match="mix horizons"):
        drawn(sample(horizon=1), sample(horizon=2), measure="chance")


def test_fleets_with_the_same_counts_are_labelled_by_what_differs():
    ax = rl.plot.survival(crash(), crash(standby="hot"), ax=axes())
    assert "standby='hot'" in words(ax) and "life=" not in words(ax)


def test_notes_are_written_once_and_stay_inside_the_figure():
    doubtful = sample(LAUNDRY.replace(standby=rl.Constant(5)), runs=20)
    figure = Figure(layout="constrained")
    ax = doubtful.plot(ax=doubtful.plot(ax=figure.add_subplot()))
    figure.draw_without_rendering()
    assert words(ax).count("ages on the shelf") == 1
    box = ax.texts[0].get_window_extent()
    assert (
        box.y0 >= 0 and box.x1 <= figure.bbox.x1 and box.y1 < ax.xaxis.label.get_window_extent().y0
    )


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_the_diagrams_show_a_rule_or_say_that_they_cannot(rule):
    value, expected = RULES[rule]
    assert expected in words(rl.plot.fleet_diagram(WEARING.replace(**{rule: value}), ax=axes()))
    assert expected not in words(rl.plot.fleet_diagram(WEARING, ax=axes()))
    if rule not in ("standby", "age_kept"):
        with pytest.raises(ValueError, match=f"cannot show {rule}="):
            rl.plot.chain_diagram(LAUNDRY.replace(**{rule: value}), ax=axes())


def test_the_diagrams_of_hot_spares_a_history_and_a_site():
    assert "fail 7" in words(rl.plot.chain_diagram(LAUNDRY.replace(standby="hot"), ax=axes()))
    assert "as logged: 3 failures" in words(rl.plot.fleet_diagram(REPLAYED, ax=axes()))
    ranked = SITE.replace(priority=["$fans$", "pumps"], preempt=True)
    shown = words(rl.plot.fleet_diagram(ranked, ax=axes()))
    assert shown.index(r"\$fans\$") < shown.index("pumps") and "interrupts" in shown
    assert words(rl.plot.fleet_diagram(SITE.replace(repairers=None), ax=axes())).count("Own") == 2
    for model, message in ((SITE, "is a Site"), (REPLAYED, "history=")):
        with pytest.raises(ValueError, match=message):
            rl.plot.chain_diagram(model, ax=axes())


BUSY = LAUNDRY.replace(repair=rl.Constant(0.13), transit=rl.Constant(0.3), swap=rl.Constant(0.05))
BUSY = BUSY.replace(spare_starts=0.8, shocks=RULES["shocks"][0])


@pytest.mark.slow
@pytest.mark.parametrize("shifts", [None, DAYS])
@pytest.mark.parametrize(
    "crew",
    [{}, {"repairers": 2}]
    + [{"repairers": 2, "priority": ["b", "a"], "preempt": x} for x in (False, True)],
)
def test_each_machine_s_spells_add_up_to_its_set_durations(crew, shifts):
    site = rl.Site({"a": BUSY, "b": BUSY.replace(working=3)}, shifts=shifts, **crew)
    trace = rl.simulate.trace(site, until=30, down={"a": 2, "b": 1}, seed=1)
    found = spells(trace)
    for state, length in ((IN_TRANSIT, 0.3), (FITTING, 0.05)):
        lengths = [x.end - x.start for x in found if x.state == state and x.end < 30]
        assert len(lengths) > 50 and lengths == pytest.approx([length] * len(lengths))
    work = [
        (x.machine, *part)
        for x in found
        if x.state == IN_REPAIR
        for part in on_duty(shifts, x.start, x.end)
    ]
    previous = {}
    for row in trace.query("event == 'repair'").itertuples():
        machine = row.fleet, row.machine
        since, previous[machine] = previous.get(machine, -1), row.time
        parts = [(a, b) for who, a, b in work if who == machine and since < b <= row.time + 1e-9]
        assert sum(b - a for a, b in parts) == pytest.approx(0.13)


def test_the_timeline_shows_transit_fitting_hours_and_fleets():
    site = rl.Site({"pumps": BUSY, "fans": LAUNDRY}, repairers=2, shifts=DAYS)
    trace = rl.simulate.trace(site, until=4, seed=1)
    for by_machine in (False, True):
        ax = rl.plot.timeline(trace, by_machine=by_machine, ax=axes())
        for expected in ("in transit", "being fitted", "off duty", "pumps", "fans"):
            assert expected in words(ax).removeprefix(" ".join(ax.get_title().split()))
        assert ax.lines[-1].get_xdata()[0] == trace.query("down > 2")["time"].iloc[0]
    repairs = np.array(ax.collections[1].get_segments())[:, :, 0] % 1
    assert repairs.min() >= 0.25 - 1e-9 and repairs.max() <= 0.75 + 1e-9
    counts = rl.plot.timeline(trace, ax=axes()).lines[1].get_ydata()[1:-1]
    assert list(counts[trace["fleet"] == "fans"]) == list(trace.query("fleet == 'fans'")["down"])


@pytest.mark.parametrize("model", [LAUNDRY, BUSY, SITE], ids=["plain", "rules", "site"])
@pytest.mark.parametrize("by_machine", [False, True])
def test_a_run_in_which_nothing_happens_has_a_timeline(model, by_machine):
    trace = rl.simulate.trace(model, until=0, seed=1)
    ax = rl.plot.timeline(trace, by_machine=by_machine, ax=axes())
    assert ax.get_title().startswith("One run") and "crash" not in words(ax)


@pytest.mark.slow
def test_the_growing_mean_adds_a_bar_a_frame_and_is_stored_as_the_same_small_image(tmp_path):
    film = rl.plot.growing_mean(runs := sample(), crash(), runs=4)
    assert isinstance(film, Animation) and film._repr_html_() is None
    stored = film._repr_png_()
    assert stored == rl.plot.growing_mean(runs, crash(), runs=4)._repr_png_()
    assert len(stored) < 30_000 and repr(film) == "<An animation of 4 runs>"
    heights = [bar.get_height() for bar in film.figure.axes[0].patches]
    assert heights == pytest.approx(runs.times[:4].cumsum() / [1, 2, 3, 4])
    (path,) = rl.export(film, "growing", folder=tmp_path)
    for picture in (Image.open(io.BytesIO(stored)), Image.open(path)):
        blue = []
        for frame in range(picture.n_frames):
            picture.seek(frame)
            red, _, strong = np.array(picture.convert("RGB"), int).T
            blue.append((strong - red > 60).sum())
        assert len(blue) == 4 and (np.diff(blue) > 0).all() and picture.info["loop"] == 0
