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


def test_the_costs_tab_uses_the_prices_and_the_floor():
    fleet = rl.Fleet(working=5, life=rl.Exponential(rate=0.1), repair=rl.Exponential(mean=4))
    panel = rl.explore(fleet, costs=rl.Costs(spare=1000, repairer=30, downtime=60))
    assert re.search(r"repairers +2 +1 +cost +159\.6\d+ +190\.4", open_tab(panel, "Costs"))
    control(panel, "floor, %").value = 99.9999
    assert "No fleet in the range" in message(panel) and panel.figure is None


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


def test_export_writes_the_figure_on_show(tmp_path, monkeypatch):
    monkeypatch.setenv("REPAIRLAB_FIGURES", str(tmp_path))
    panel = rl.explore(LAUNDRY)
    control(panel, "Export figure").click()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["explorer.pdf", "explorer.png"]
    control(panel, "file").value = "../out"
    control(panel, "Export figure").click()
    assert "no plain file name" in message(panel)


def test_a_seed_repeats_the_sample_and_the_button_draws_another():
    panel = rl.explore(LAUNDRY, seed=5)
    first = open_tab(panel, "Time to crash")
    assert open_tab(rl.explore(LAUNDRY, seed=5), "Time to crash") == first
    control(panel, "New sample").click()
    assert open_tab(panel, "Time to crash") != first


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="not a Fleet"):
        rl.explore("laundry")
    with pytest.raises(TypeError, match="costs"):
        rl.explore(LAUNDRY, costs={"spare": 1})
