"""The explorer, driven through its widgets without a browser."""

import html
import re

import ipywidgets as widgets
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import repairlab as rl
from repairlab._support.limits import MAX_EXPLORER_MACHINES
from repairlab.explorer import PRESETS
from repairlab.explorer.code import fleet_code
from repairlab.explorer.controls import FAMILIES
from repairlab.history import History
from repairlab.reports import LAUNDRY

TABS = ("Time to crash", "Long run", "Timeline", "Costs", "Python")
ODD = rl.Fleet(
    working=4,
    spares=2,
    repairers=2,
    modes={
        '<i>"$wear$"': rl.Mode(life=rl.Weibull(shape=2, scale=10 / 3), repair=rl.Uniform(0.1, 0.3)),
        "shock": rl.Mode(life=stats.lomax(3, scale=9.0), repair=rl.Empirical(np.arange(20) / 70)),
    },
    standby=rl.Mixture([rl.Constant(9), rl.Erlang(phases=2, mean=30)], weights=[1, 3]),
    time_unit="<days>",
)
RULED = rl.Fleet(
    working=4,
    spares=2,
    modes={
        "wear": rl.Mode(life=rl.Weibull(shape=2, mean=900), repair=rl.Constant(3), age_kept=1 / 7),
        "leak": rl.Mode(life=rl.Exponential(mean=700), repair=rl.Constant(1), renews="mode"),
    },
    standby="hot",
    transit=rl.Constant(100 / 3),
    swap=rl.Exponential(rate=3 / 7),
    spare_starts=29 / 30,
    shocks=rl.Shocks(rate=1 / 3001, chance=1 / 3, repair=rl.Constant(2)),
    shifts=rl.Shifts.weekly("Mon-Fri 08:20-17:00"),
    age_kept=1 / 9,
    time_unit="hours",
)
REPLAYED = rl.Fleet(
    working=10,
    spares=2,
    repairers=3,
    history=History(
        failed=np.random.default_rng(1).uniform(0, 100, 200),
        repair=np.linspace(0.1, 1, 200),
        censored=np.zeros(200, bool),
        running=np.full(200, 10),
        window=100,
        stretch=10,
    ),
    time_unit="days",
)


def parts(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from parts(child)


def control(panel, description):
    return next(x for x in parts(panel) if getattr(x, "description", "") == description)


def open_tab(panel, title):
    """The text of the tab."""
    tabs = next(x for x in parts(panel) if isinstance(x, widgets.Tab))
    tabs.selected_index = tabs.titles.index(title)
    page = tabs.children[tabs.selected_index]
    return text(" ".join(x.value for x in parts(page) if isinstance(x, widgets.HTML)))


def text(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup.replace("</t", " </t")))


def message(panel):
    return text(panel.children[1].value)


def notes(panel):
    return text(panel._notes.value)


def count_box(panel, name):
    return next(x for x in parts(panel) if getattr(x, "placeholder", "") == name)


def rebuilt(code, **names):
    exec(code, names)
    return names["fleet"]


def test_a_slider_changes_the_answer_and_nothing_piles_up(capsys):
    figures = pyplot.get_fignums()
    panel = rl.explore()
    assert "1.752" in open_tab(panel, "Time to crash")
    before = list(parts(panel))
    control(panel, "spares").value = 3
    assert "3.6032" in open_tab(panel, "Time to crash")
    assert panel.fleet == LAUNDRY.replace(spares=3)
    times, density = panel.figure.axes[0].lines[0].get_data()
    assert density == pytest.approx(rl.exact.time_to_crash(panel.fleet).pdf(times))
    assert list(parts(panel)) == before and pyplot.get_fignums() == figures
    assert capsys.readouterr() == ("", "") and message(panel) == ""


def test_each_preset_loads_its_report():
    panel = rl.explore()
    open_tab(panel, "Python")
    assert len(PRESETS) == 5
    for name, fleet in PRESETS.items():
        control(panel, "preset").value = name
        assert panel.fleet == fleet == rebuilt(open_tab(panel, "Python"))


@pytest.mark.slow
def test_any_fleet_is_kept_as_given_on_every_tab():
    panel = rl.explore(ODD)
    for title in TABS:
        assert open_tab(panel, title) and message(panel) == ""
        assert (panel.figure is None) == (title == "Python")
    control(panel, "repairers").value = 3
    assert panel.fleet == ODD.replace(repairers=3) == rebuilt(open_tab(panel, "Python"))
    markup = " ".join(x.value for x in parts(panel) if isinstance(x, widgets.HTML))
    assert "<i>" not in markup and "<days>" not in markup and "$wear" not in markup
    control(panel, "Reset").click()
    assert panel.fleet == ODD


def test_a_new_family_keeps_the_mean_and_its_code_rebuilds_it():
    panel = rl.explore(LAUNDRY)
    open_tab(panel, "Python")
    for name in FAMILIES:
        panel._controls.durations["repair"].family.value = name
        assert type(panel.fleet.repair).__name__ == name
        assert panel.fleet.repair.expectation == pytest.approx(1 / 8, rel=1e-4)
        assert rebuilt(panel.code) == panel.fleet
    panel._controls.durations["standby"].family.value = "Exponential"
    control(panel, "mean").value = 2
    assert (panel.fleet.life.mean, panel.fleet.standby.mean) == (2, 1)


@pytest.mark.parametrize(
    "life",
    [
        rl.Exponential(mean=1 / 3),
        rl.Lognormal(mu=-0.1, sigma=1e-7),
        rl.PhaseType(np.eye(8)[0], np.eye(8, k=1) - np.eye(8)),
        rl.Empirical(np.arange(1, 5001) / 7),
        stats.truncnorm(0, np.inf, loc=np.float64(1)),
        stats.poisson(3),
    ],
)
def test_the_code_stands_alone_and_keeps_every_digit(life):
    fleet = LAUNDRY.replace(life=life)
    assert rebuilt(fleet_code(fleet)) == fleet


@pytest.mark.parametrize("life", [rl.Empirical(np.arange(5001)), stats.Uniform(a=1, b=2)])
def test_what_cannot_be_typed_is_taken_from_the_given_fleet(life):
    given = LAUNDRY.replace(life=life)
    code = fleet_code(given.replace(spares=4))
    assert "# `given`" in code and rebuilt(code, given=given) == given.replace(spares=4)


@pytest.mark.slow
def test_a_pinned_fleet_stays_beside_the_current_one():
    panel = rl.explore(LAUNDRY)
    control(panel, "Pin").value = True
    control(panel, "repairers").value = 2
    shown = open_tab(panel, "Time to crash")
    assert "1.752" in shown and "2.584" in shown and panel.pinned == LAUNDRY
    assert "94.4393%" in open_tab(panel, "Long run")
    control(panel, "preset").value = "Stopping rule"
    assert "another unit of time" in message(panel)
    control(panel, "Unpin").value = False
    assert panel.pinned is None and message(panel) == ""


@pytest.mark.slow
def test_the_costs_tab_uses_the_prices_and_the_floor():
    fleet = rl.Fleet(working=5, life=rl.Exponential(rate=0.1), repair=rl.Exponential(mean=4))
    panel = rl.explore(fleet, costs=rl.Costs(spare=1000, repairer=30, downtime=60))
    assert re.search(r"repairers +2 +1 +cost +159\.6\d+ +190\.4", open_tab(panel, "Costs"))
    control(panel, "floor, %").value = 99.9999
    assert "No fleet in the range" in message(panel) and panel.figure is None


@pytest.mark.slow
def test_the_costs_tab_keeps_a_price_for_each_repair():
    costs = rl.Costs(spare=40, repairer=900, downtime=6000, repair=100)
    run = rl.exact.long_run(LAUNDRY)
    cost = 2 * 40 + 900 + 6000 * 5 * (1 - run.availability) + 100 * run.throughput
    assert f"{cost:.6g}" in open_tab(rl.explore(LAUNDRY, costs=costs), "Costs")


@pytest.mark.slow
def test_the_costs_tab_simulates_where_no_exact_method_splits_repairs_by_mode():
    fleet = LAUNDRY.replace(standby=rl.Exponential(mean=5), repair=rl.Lognormal(mean=0.1, std=0.1))
    panel = rl.explore(fleet, costs=rl.Costs(repair={"failure": 100, "standby": 100}))
    last_cell = r"cost .* (\S+) ± (\S+) / month +availability"
    cost, half_width = map(float, re.search(last_cell, open_tab(panel, "Costs")).groups())
    assert abs(cost - 100 * rl.exact.long_run(fleet).throughput) < 2 * half_width


@pytest.mark.slow
def test_a_bad_setting_is_a_message_and_can_be_undone():
    panel = rl.explore(LAUNDRY)
    control(panel, "mean").value = -1
    assert "life: mean=-1.0 must be positive" in message(panel)
    assert open_tab(panel, "Time to crash").strip() == "" and panel.figure is None
    control(panel, "mean").value = 1
    assert message(panel) == "" and "1.752" in open_tab(panel, "Time to crash")
    control(panel, "repairers").value = 0
    open_tab(panel, "Long run")
    assert "no repairer" in message(panel)


@pytest.mark.slow
def test_a_warning_is_a_message():
    panel = rl.explore(LAUNDRY)
    panel._controls.durations["repair"].family.value = "Normal"
    control(panel, "std").value = 0.2
    assert "truncated at zero" in message(panel) and panel.figure is not None


def test_a_hopeless_setting_is_a_message():
    panel = rl.explore(LAUNDRY.replace(spares=12, repairers=4))
    assert "too rare, so there is no histogram" in open_tab(panel, "Time to crash")
    panel._controls.durations["life"].family.value = "Weibull"
    assert "too rare to simulate" in open_tab(panel, "Time to crash") and panel.figure is None


@pytest.mark.slow
def test_a_large_chain_is_simulated_instead():
    erlang = rl.Erlang(phases=4, mean=1)
    fleet = LAUNDRY.replace(working=30, spares=10, repairers=4, life=erlang)
    shown = open_tab(rl.explore(fleet), "Time to crash")
    assert "this fleet, simulated" in shown and "too large for the panel" in shown
    assert "this fleet, exact" in open_tab(rl.explore(fleet.replace(working=2)), "Time to crash")


def test_what_would_keep_the_kernel_busy_is_refused():
    class Slow(stats.rv_continuous):
        def _cdf(self, x):
            return x

    assert "too slowly" in message(rl.explore(LAUNDRY.replace(life=Slow(a=0, b=1)())))
    panel = rl.explore(LAUNDRY.replace(working=MAX_EXPLORER_MACHINES - 1))
    assert "up to 10,000 machines" in message(panel)
    control(panel, "spares").value = 1
    assert message(panel) == ""


@pytest.mark.slow
def test_export_writes_the_figure_on_show(tmp_path, monkeypatch):
    monkeypatch.setenv("REPAIRLAB_FIGURES", str(tmp_path))
    panel = rl.explore(LAUNDRY)
    control(panel, "Export figure").click()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["explorer.pdf", "explorer.png"]
    first = (tmp_path / "explorer.png").read_bytes()
    control(panel, "spares").value = 3
    control(panel, "Export figure").click()
    assert "explorer_2.png" in message(panel)
    assert (tmp_path / "explorer.png").read_bytes() == first
    assert (tmp_path / "explorer_2.png").read_bytes() != first
    control(panel, "file").value = "../out"
    for button in ("Export figure", "Save fleet"):
        control(panel, button).click()
        assert "no plain file name" in message(panel)


@pytest.mark.slow
@pytest.mark.parametrize("fleet", [RULED, REPLAYED], ids=["rules", "history"])
def test_each_save_keeps_the_fleet_then_on_show(fleet, tmp_path, monkeypatch):
    monkeypatch.setenv("REPAIRLAB_FIGURES", str(tmp_path))
    panel = on_python_tab(fleet)
    for spares in (3, 4):
        control(panel, "spares").value = spares
        control(panel, "Save fleet").click()
    assert "explorer_2.toml" in message(panel)
    assert rl.load(tmp_path / "explorer.toml") == fleet.replace(spares=3)
    assert rl.load(tmp_path / "explorer_2.toml") == fleet.replace(spares=4)


def on_python_tab(fleet):
    """A panel that has worked out nothing for this fleet."""
    panel = rl.explore()
    open_tab(panel, "Python")
    panel._presets["Laundry"] = fleet
    control(panel, "Reset").click()
    return panel


@pytest.mark.slow
@pytest.mark.parametrize(("typed", "count"), [("200", 200), (" 1,500 ", 1500), ("2.000", 2000)])
def test_a_typed_count_moves_the_end_of_the_slider(typed, count):
    panel = on_python_tab(LAUNDRY)
    count_box(panel, "working").value = typed
    assert panel.fleet.working == control(panel, "working").value == count
    control(panel, "working").value = 7
    assert (panel.fleet.working, count_box(panel, "working").value) == (7, "7")
    for wrong in ("0", "2,5", "-3", "many", "", "9" * 5000):
        count_box(panel, "working").value = wrong
        assert "type a whole number" in message(panel) and panel.fleet.working == 7


def test_a_typed_number_is_read_as_meant_or_refused():
    panel = on_python_tab(LAUNDRY)
    for typed, mean in {"0,25": 0.25, "0,125": 0.125, "1/8": 0.125, "2,5e1": 25, ".5": 0.5}.items():
        control(panel, "mean").value = typed
        assert panel.fleet.life.mean == mean
    for typed in ("1,250", "1.000,5", "1/0", "nan", "inf", "", "2 days"):
        control(panel, "mean").value = typed
        assert message(panel).startswith("life: mean is") and panel.fleet.life.mean == 0.5


def test_editing_one_parameter_keeps_every_digit_of_the_other():
    panel = on_python_tab(LAUNDRY.replace(life=rl.Weibull(shape=4 / 3, mean=1)))
    control(panel, "mean").value = 2
    assert panel.fleet.life == rl.Weibull(shape=4 / 3, mean=2)


def test_rules_survive_a_slider_and_are_in_the_code():
    panel = on_python_tab(RULED)
    control(panel, "spares").value = 3
    assert panel.fleet == RULED.replace(spares=3) == rebuilt(panel.code)
    for rule in (
        "transit",
        "swaps",
        "failed starts",
        "shocks",
        "shifts",
        "hot spares",
        "kept ages",
    ):
        assert rule in notes(panel)
    assert panel._controls.rules.selected_index == 0


def test_the_rules_are_folded_away_until_they_are_wanted():
    panel = on_python_tab(LAUNDRY)
    rules = panel._controls.rules
    assert rules.selected_index is None and notes(panel) == ""
    rules.durations["transit"].family.value = "Constant"
    panel._controls.durations["standby"].family.value = "hot"
    typed = {"spare_starts": "0,9", "age_kept": "1/2", "mean gap": 4, "shifts": "Mon-Fri 8-17"}
    for name, value in typed.items():
        control(panel, name).value = value
    assert rebuilt(panel.code) == LAUNDRY.replace(
        transit=rl.Constant(1),
        standby="hot",
        spare_starts=0.9,
        age_kept=0.5,
        shocks=rl.Shocks(mean=4, chance=0.3),
        shifts=rl.Shifts.weekly("Mon-Fri 08:00-17:00", unit="months"),
    )
    control(panel, "shifts").value = "whenever"
    assert "cannot be read" in message(panel)
    control(panel, "shifts").value = control(panel, "mean gap").value = ""
    assert (panel.fleet.shifts, panel.fleet.shocks) == (None, None)


@pytest.mark.slow
def test_a_history_fleet_stays_one_and_can_be_scaled():
    panel = on_python_tab(REPLAYED)
    control(panel, "working").value = 12
    control(panel, "repair ×").value = "0,8"
    assert panel.fleet == REPLAYED.replace(working=12).scaled(repair=0.8)
    assert "cannot be typed out" in panel.code
    assert rebuilt(panel.code, given=REPLAYED) == panel.fleet
    assert "failures as logged" in notes(panel) and "worst stretch" in notes(panel)
    panel._controls.durations["repair"].family.value = "Constant"
    assert "scales logged repairs" in message(panel)


@pytest.mark.slow
@pytest.mark.parametrize("fleet", [RULED, REPLAYED], ids=["rules", "history"])
def test_every_tab_answers_for_the_fleet_with_its_rules(fleet):
    panel = rl.explore(fleet)
    for title in TABS[:-1]:
        assert open_tab(panel, title) and message(panel) == "" and panel.figure is not None
    shown = re.search(r"system_availability +([\d.]+)% ± ([\d.]+)%", open_tab(panel, "Long run"))
    truth = rl.simulate.long_run(fleet, failures=200_000, seed=2).system_availability
    error = np.hypot(float(shown[2]) / 196, truth.stderr)
    assert abs(float(shown[1]) / 100 - truth) < 4 * error


def test_a_caveat_is_shown_beside_the_picture_and_exported_in_it():
    panel = rl.explore(LAUNDRY.replace(standby=rl.Constant(5)))
    assert notes(panel).count("ages on the shelf") == 1
    assert "ages on the shelf" in panel.figure.axes[0].texts[0].get_text()


@pytest.mark.slow
def test_the_legend_beside_a_pinned_fleet_gives_the_numbers_of_each():
    panel = rl.explore(LAUNDRY)
    control(panel, "Pin").value = True
    control(panel, "spares").value = 3
    control(panel, "mean").value = 2
    for title in TABS[:2]:
        open_tab(panel, title)
        this, pinned = (x.get_text() for x in panel.figure.axes[0].get_legend().get_texts()[:2])
        assert this.startswith("this fleet: 5 working, 3 spares, 1 repairer")
        assert pinned.startswith("pinned: 5 working, 2 spares, 1 repairer")
        assert "life=Exponential(mean=2)" in this and "life=Exponential(rate=1)" in pinned


@pytest.mark.slow
def test_a_seed_repeats_the_sample_and_the_button_draws_another():
    panel = rl.explore(LAUNDRY, seed=5)
    first = open_tab(panel, "Time to crash")
    assert open_tab(rl.explore(LAUNDRY, seed=5), "Time to crash") == first
    control(panel, "New sample").click()
    assert open_tab(panel, "Time to crash") != first


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="not a Fleet"):
        rl.explore("laundry")
    with pytest.raises(TypeError, match=r"one fleet at a time; pass site.fleets\['a'\]"):
        rl.explore(rl.Site({"a": LAUNDRY}))
    with pytest.raises(TypeError, match="costs"):
        rl.explore(LAUNDRY, costs={"spare": 1})
