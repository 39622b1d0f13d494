"""One of everything, drawn and tabulated in Spanish: no English is left, and no decimal point.

All of it is worked out in English first, since the language is the one in force when it is shown.
"""

import re
import warnings
from functools import partial
from pathlib import Path

import ipywidgets as widgets
import numpy as np
import openpyxl
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure
from matplotlib.text import Text

import repairlab as rl
from repairlab import cli, exact, plot, simulate
from repairlab._support.language import catalogue
from repairlab.decide.both import both_ways

pytestmark = pytest.mark.slow

LOG = Path(__file__).parent.parent / "data" / "simulated_bursty_log.csv"
LAUNDRY, COSTS = rl.reports.LAUNDRY, rl.Costs(spare=40.5, repairer=900, downtime=6000)
MODES = {
    "A": rl.Mode(life=rl.Weibull(mean=2.5, shape=3), repair=rl.Lognormal(mean=0.2, std=0.1)),
    "B": rl.Mode(life=rl.Constant(1.5), repair=rl.Uniform(low=0.01, high=0.05), renews="mode"),
}
WORKSHOP = rl.Fleet(
    working=3,
    spares=2,
    modes=MODES,
    standby=rl.Weibull(mean=9.5, shape=2),
    transit=rl.Constant(0.1),
    swap=rl.Exponential(mean=0.01),
    spare_starts=0.9,
    shocks=rl.Shocks(rate=0.5, chance=0.3),
    shifts=rl.Shifts(period=1, on=[(0.25, 0.75)]),
    age_kept=0.25,
    time_unit="days",
)
SITE = rl.Site(
    {"X": LAUNDRY, "Y": LAUNDRY.replace(working=2, standby="hot")},
    repairers=2,
    priority=["Y", "X"],
    preempt=True,
)
# Code that a note tells the reader to type, and the names of files and of the log's machines.
CODE = re.compile(
    r"""\w+=("[^"]*"|'[^']*'|True|(?=[\s.,;)]|$))|(\w*\.[a-z_]+)+(\(.*?\))?|read_log|server \d+"""
    r"|repairlab [\d.]+|Mon-Fri|--[a-z-]+"
)


def words_of(text):
    return set(re.findall(r"[^\W\d_]{2,}", re.sub(r"\{\w+(![rs])?(:[^|}]*)?\}", " ", text).lower()))


def english_in(text, kept=()):
    """Words of the English templates that no Spanish one has, identifiers, and decimal points."""
    for name in sorted(map(str, kept), key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", " ", text)
    text = CODE.sub(" ", text)
    english = words_of(" ".join(catalogue("es")) + " std stderr")
    spanish = words_of(CODE.sub(" ", " ".join(catalogue("es").values())))
    return {*words_of(text) & (english - spanish), *re.findall(r"\d\.\d+|[a-z]+_[a-z]+", text)}


def html_words(html):
    page = BeautifulSoup(html, "html.parser")
    for style in page("style"):
        style.decompose()
    return page.get_text("\n")


def drawn_words(figure):
    figure.draw_without_rendering()
    return "\n".join(text.get_text() for text in figure.findobj(Text))


@pytest.fixture(scope="module")
def made():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rl.RepairlabWarning)
        return answers() | decisions() | from_a_log()


def answers():
    reliable = LAUNDRY.replace(spares=9)
    return {
        "exact crash": exact.time_to_crash(LAUNDRY),
        "crash": simulate.time_to_crash(LAUNDRY, runs=30, seed=1),
        "censored": simulate.time_to_crash(LAUNDRY, runs=30, horizon=0.5, seed=1),
        "rare": simulate.rare_crash(reliable, rtol=0.2, seed=1),
        "rare chance": simulate.rare_crash(reliable, horizon=1.5, rtol=0.2, seed=1),
        "exact long run": exact.long_run(LAUNDRY),
        "long run": simulate.long_run(reliable, failures=100, seed=1),
        "workshop": simulate.long_run(WORKSHOP, failures=2000, seed=1),
        "site": exact.long_run(SITE),
        "exact interval": exact.interval_availability(LAUNDRY, 1),
        "interval": simulate.interval_availability(LAUNDRY, 1.5, runs=20, seed=1),
        "both ways": both_ways(LAUNDRY, runs=200, seed=1),
        "over time": simulate.over_time(LAUNDRY, [0.01, 0.5, 1.5], runs=20, seed=1),
        "trace": simulate.trace(LAUNDRY, until=2.5, seed=1),
        "workshop trace": simulate.trace(WORKSHOP, until=5, seed=1),
    }


def decisions():
    ageing = LAUNDRY.replace(life=rl.Weibull(mean=1, shape=2), repair=rl.Normal(mean=0.1, std=0.01))
    serviced = rl.Fleet(
        working=1, modes=MODES | {"B": rl.Mode(life=rl.Constant(1.5), repair=rl.Constant(0.02))}
    )
    few = {"failures": 300, "seed": 1}
    return {
        "compare": rl.compare({"X": ageing, "Y": ageing, "Z": LAUNDRY}, runs=20, **few),
        "sweep": rl.sweep(LAUNDRY, repair=[rl.Constant(0.5), LAUNDRY.repair], repairers=[0, 1]),
        "optimum": rl.optimize(
            LAUNDRY, COSTS, spares=range(4), repairers=[1, 2], at_least={"availability": 0.95}
        ),
        "sensitivity": rl.sensitivity(LAUNDRY),
        "plan": rl.allocate(SITE, {"X": 1.5, "Y": 2}, budget=4.5),
        "best interval": rl.best_interval(serviced, COSTS, "B", **few),
    }


def from_a_log():
    log = rl.read_log(LOG, fleet_size=60)
    return {
        "log": log,
        "fit": rl.fit([0, 1.5, 2.5, 4, 7.5], censored=[False] * 4 + [True]),
        "check": log.check(),
        "advice": log.advise(seed=1),
        "bootstrap": log.bootstrap(log.fleet(spares=3), resamples=40, seed=1),
        "history": log.fleet(model="history", spares=3).scaled(life=1.5),
    }


RESULTS = (
    *("exact crash", "crash", "censored", "rare", "rare chance", "exact long run", "long run"),
    *("workshop", "site", "exact interval", "interval", "both ways", "optimum", "sensitivity"),
    *("plan", "best interval", "log", "fit", "check", "advice", "bootstrap"),
)
LOG_COLUMNS = ("node", "down (days)", "up (days)")
PICTURES = {
    "running mean": lambda x, ax: plot.running_mean(x["crash"], x["exact crash"], ax=ax),
    "growing mean": lambda x, ax: plot.growing_mean(x["crash"], runs=3, ax=ax),
    "counts": lambda x, ax: plot.histogram({1.5: x["crash"]}, counts=True, ax=ax),
    "agreement": lambda x, ax: plot.agreement(x["exact long run"], x["long run"], ax=ax),
    "unlike fleets": lambda x, ax: plot.survival(
        x["exact crash"], exact.time_to_crash(LAUNDRY.replace(repair=rl.Constant(0.5))), ax=ax
    ),
    "interference": lambda x, ax: plot.interference(
        [exact.long_run(rl.reports.interference(n)) for n in (2, 4)], ax=ax
    ),
    "over time": lambda x, ax: plot.over_time(x["over time"], ax=ax),
    "timeline": lambda x, ax: plot.timeline(x["trace"], ax=ax),
    "by machine": lambda x, ax: plot.timeline(x["workshop trace"], by_machine=True, ax=ax),
    "fleet": lambda x, ax: plot.fleet_diagram(LAUNDRY.replace(standby="hot"), ax=ax),
    "rules": lambda x, ax: plot.fleet_diagram(WORKSHOP, ax=ax),
    "history": lambda x, ax: plot.fleet_diagram(x["history"], ax=ax),
    "site diagram": lambda x, ax: plot.fleet_diagram(SITE, ax=ax),
    "chain": lambda x, ax: plot.chain_diagram(LAUNDRY.scaled(life=3), ax=ax),
    "frontier": lambda x, ax: plot.cost_frontier(x["optimum"], ax=ax),
    "crash frontier": lambda x, ax: plot.cost_frontier(
        x["optimum"], measure="system_availability", ax=ax
    ),
    "pareto": lambda x, ax: plot.pareto(x["log"].by_machine, ax=ax),
    "backtest": lambda x, ax: plot.backtest(x["advice"], ax=ax),
} | {name: partial(lambda name, x, ax: x[name].plot(ax=ax), name) for name in RESULTS}
TABLES = {
    "trace": lambda x: x["trace"],
    "workshop trace": lambda x: x["workshop trace"],
    "over time": lambda x: x["over time"],
    "compare": lambda x: x["compare"],
    "sweep": lambda x: x["sweep"],
    "by mode": lambda x: x["workshop"].by_mode,
    "one mode": lambda x: x["exact long run"].by_mode,
    "runs": lambda x: x["censored"].runs_table(),
    "measures": lambda x: x["long run"].to_frame(),
    "frontier": lambda x: x["plan"].frontier,
    "parameters": lambda x: x["fit"].parameters,
    "tests": lambda x: x["check"].tests,
    "backtest": lambda x: x["advice"].backtest,
    "machines": lambda x: x["log"].by_machine.head(),
    "outages": lambda x: x["log"].outages.head(),
    "lives": lambda x: x["log"].lives.head(),
    "side by side": lambda x: rl.reports.side_by_side({"X": x["crash"]}, {"X": x["exact crash"]}),
} | {name: partial(lambda name, x: x[name], name) for name in RESULTS if name != "both ways"}


@pytest.fixture
def spanish(made):
    with rl.language("es"):
        yield made


def test_the_search_for_english_finds_it(made):
    assert {"crash", "mean", "months"} <= english_in(repr(made["crash"]))
    assert english_in("media 1.5, mean_down") == {"1.5", "mean", "down", "mean_down"}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result(name, spanish):
    result = spanish[name]
    kept = rl.decide.readable(result.table).columns if name == "sensitivity" else LOG_COLUMNS
    for text in (repr(result), str(result), html_words(result._repr_html_())):
        assert english_in(text, kept) == set(), text


def test_fleets_and_sites(spanish):
    for model in (LAUNDRY, WORKSHOP, SITE, spanish["history"]):
        for text in (str(model), html_words(model._repr_html_())):
            assert english_in(text) == set(), text


@pytest.mark.parametrize("name", ["compare", "sweep", "optimum", "plan", "best interval"])
def test_a_decision_table_but_for_its_column_identifiers(name, spanish):
    table = spanish[name] if isinstance(spanish[name], pd.DataFrame) else spanish[name].table
    text = html_words(table._repr_html_())
    assert english_in(text, [*table.columns, table.index.name]) == set(), text


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_keeps_the_language_that_it_was_drawn_in(name, made):
    figure = Figure()
    with rl.language("es"):
        PICTURES[name](made, figure.add_subplot())
    assert english_in(text := drawn_words(figure)) == set(), text


def test_every_plot_is_tried():
    own = {"histogram", "machines_down", "interval_availability", "heat_map", "sensitivity_bars"}
    own |= {"spares_frontier", "interval_costs", "outages", "fits", "model_check", "advice"}
    named = set(re.findall(r"plot\.(\w+)\(", Path(__file__).read_text("utf-8")))
    assert named | own | {"bootstrap"} == set(plot.__all__)


@pytest.mark.parametrize("name", TABLES)
def test_an_export(name, spanish, tmp_path):
    paths = rl.export(TABLES[name](spanish), "x", folder=tmp_path, formats=["md", "xlsx"])
    rows = openpyxl.load_workbook(paths[1]).active.values
    cells = "\n".join(cell for row in rows for cell in row if isinstance(cell, str))
    for text in (paths[0].read_text("utf-8").replace("\\", ""), cells):
        assert english_in(text, LOG_COLUMNS) == set(), text


def test_latex(spanish, tmp_path):
    (path,) = rl.export(spanish["exact crash"], "x.tex", folder=tmp_path)
    assert "media & 1,752 meses" in path.read_text("utf-8")


def labels_of(widget):
    yield from (getattr(widget, x, None) or "" for x in ("description", "tooltip", "placeholder"))
    yield from getattr(widget, "titles", ())
    if isinstance(widget, widgets.Dropdown):
        yield from (label for label, _ in widget.options)
    elif isinstance(widget, widgets.HTML | widgets.Text):
        yield html_words(f"<p>{widget.value}</p>")
    for child in getattr(widget, "children", ()):
        yield from labels_of(child)


def test_the_explorer_keeps_the_language_that_it_was_opened_in():
    with rl.language("es"):
        panel = rl.explore(LAUNDRY.scaled(life=1.5))
    panel._pin.value = True
    panel._controls.durations["repair"].family.value = "Erlang"
    for tab in range(4):
        panel._tabs.selected_index = tab
        text = "\n".join([*labels_of(panel), drawn_words(panel.figure)])
        assert english_in(text, ["explorer"]) == set(), text


def test_the_report_on_a_log(tmp_path, monkeypatch):
    monkeypatch.setenv("REPAIRLAB_LANGUAGE", "es")
    assert cli.main(["analyse", str(LOG), "--fleet-size", "60", "--out", str(tmp_path)]) == 0
    text = html_words((tmp_path / "report.html").read_text("utf-8"))
    assert english_in(text, LOG_COLUMNS) == set(), text


def test_names_that_users_chose_are_kept(tmp_path):
    mode = rl.Mode(life=rl.Exponential(mean=2), repair=rl.Exponential(mean=0.5))
    fleet = rl.Fleet(working=2, modes={"failure": mode, "1.5": mode}, time_unit="runs")
    result = simulate.long_run(fleet, failures=100, seed=1)
    failed = np.arange(20.0)
    rows = {"machine": ["failure", "1.5"] * 10, "failed": failed, "restored": failed + 0.5}
    log = rl.read_log(pd.DataFrame(rows), fleet_size=2)
    tables = result.by_mode, log.by_machine, rl.compare({"failure": fleet, "1.5": fleet})
    with rl.language("es"):
        texts = [repr(result), fleet._repr_html_(), tables[2]._repr_html_()]
        texts += [rl.export(x, "x.md", folder=tmp_path)[0].read_text("utf-8") for x in tables]
        texts.append(drawn_words(plot.pareto(log.by_machine, ax=Figure().add_subplot()).figure))
    for text in texts:
        assert re.search(r"\bfailure\b", text) and "1.5" in text, text
    assert " runs" in texts[0]
