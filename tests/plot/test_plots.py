"""What the plots draw, read back from the Axes and checked against plain calculations."""

import io
import itertools
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import repairlab as rl
from repairlab._support.limits import MAX_BINS
from repairlab.reports import LAUNDRY, interference

# Without repairs, the crash is the third event of a Poisson process of rate 5.
UNREPAIRED, ERLANG = LAUNDRY.replace(repairers=0), stats.gamma(3, scale=1 / 5)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def simulated(fleet=LAUNDRY, runs=500, **options):
    return rl.simulate.time_to_crash(fleet, runs=runs, seed=1, **options)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def band_at(ax, x):
    points = np.concatenate([path.vertices for path in ax.collections[0].get_paths()])
    heights = points[points[:, 0] == x, 1]
    return heights.min(), heights.max()


def test_histogram_heights_are_shares_of_all_runs_under_the_exact_density(ax):
    sample = simulated(UNREPAIRED)
    theory = rl.exact.time_to_crash(UNREPAIRED)
    assert rl.plot.histogram(sample, theory, bins=4, until=1, ax=ax) is ax
    heights, edges, _ = ax.patches[0].get_data()
    counts = [sum(low <= t < low + 0.25 for t in sample.times) for low in edges[:-1]]
    assert heights == pytest.approx(np.array(counts) / 500 / 0.25)
    times, density = ax.lines[0].get_data()
    assert density == pytest.approx(ERLANG.pdf(times))
    assert ax.get_xlabel() == "Time to crash (months)"
    assert ax.get_title() == "Time to crash: 5 working, 2 spares, 0 repairers"


def test_survival_draws_the_sample_the_theory_and_percentages(ax):
    sample = simulated(UNREPAIRED)
    rl.plot.survival(rl.exact.time_to_crash(UNREPAIRED), sample, ax=ax)
    (times, shares), (exact_times, exact_shares) = (line.get_data() for line in ax.lines)
    assert shares == pytest.approx([(sample.times > t).mean() for t in times])
    assert exact_shares == pytest.approx(ERLANG.sf(exact_times))
    last = stats.binomtest(round(500 * shares[-1]), 500).proportion_ci(method="wilson")
    assert band_at(ax, times[-1])[0] == pytest.approx(last.low, rel=1e-3)
    assert ax.yaxis.get_major_formatter()(0.99995) == "99.995%"


def test_censored_runs_are_neither_crashes_nor_drawn_past_the_horizon(ax):
    sample = simulated(horizon=1)
    rl.plot.histogram(sample, until=5, ax=ax)
    heights, edges, _ = ax.patches[0].get_data()
    assert edges[-1] == 1
    assert heights @ np.diff(edges) == pytest.approx(1 - sample.censored.mean())
    assert f"{sample.censored.sum()} of 500 runs outlast 1" in legend(ax)[0]
    assert rl.plot.survival(sample, until=5, ax=ax).lines[0].get_xdata()[-1] == 1
    with pytest.raises(ValueError, match="censored"):
        rl.plot.running_mean(sample, ax=ax)


@pytest.mark.parametrize("plot", [rl.plot.histogram, rl.plot.survival])
def test_awkward_results_still_draw(plot, ax):
    moments = rl.ExactCrash(fleet=LAUNDRY, method="moments", mean=2.0, std=1.0)
    assert list(plot(moments, ax=ax).lines[0].get_xdata()) == [2, 2]
    assert ax.get_xlim()[1] > 2
    never = rl.ExactCrash(fleet=LAUNDRY, method="none", mean=np.inf, std=np.inf)
    assert legend(plot(never, ax=ax))[-1] == "exact: never crashes"
    clockwork = simulated(LAUNDRY.replace(life=rl.Constant(1)), runs=3)
    assert plot(clockwork, simulated(horizon=1e-9), simulated(runs=1), ax=ax).get_xlim()[1] > 1


def test_running_mean_and_its_band(ax):
    sample = simulated(runs=5000)
    rl.plot.running_mean(sample, rl.exact.time_to_crash(LAUNDRY), ax=ax)
    k, means = ax.lines[0].get_data()
    assert (k[0], k[-1]) == (1, 5000)
    assert means == pytest.approx([sample.times[:n].mean() for n in k])
    assert band_at(ax, 20) == pytest.approx(
        stats.ttest_1samp(sample.times[:20], 0).confidence_interval()
    )
    assert ax.lines[1].get_ydata() == pytest.approx([1.752, 1.752])


def test_running_mean_as_bars(ax):
    sample = simulated(runs=7)
    rl.plot.running_mean(sample, bars=True, ax=ax)
    heights = [bar.get_height() for bar in ax.patches]
    assert heights == pytest.approx(sample.times.cumsum() / np.arange(1, 8))


@pytest.mark.parametrize("count", [3, 6, 12])
def test_the_names_under_an_agreement_do_not_overlap(count):
    run, figure = rl.exact.long_run(LAUNDRY), Figure(figsize=(6.4, 4), layout="constrained")
    named = {f"The fleet that we know as number {n}": run for n in range(count)}
    ax = rl.plot.agreement(named, ax=figure.add_subplot())
    figure.draw_without_rendering()
    labels = ax.get_xticklabels()
    assert [" ".join(x.get_text().split()) for x in labels] == list(named)
    boxes = [x.get_window_extent() for x in labels]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_agreement_draws_95_percent_bars_on_a_named_axis(ax):
    fleets = {s: rl.reports.STOPPING_RULE.replace(spares=s) for s in (3, 1, 2)}
    samples = {s: simulated(fleet) for s, fleet in fleets.items()}
    rl.plot.agreement(samples, {s: rl.exact.time_to_crash(f) for s, f in fleets.items()}, ax=ax)
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[1, 6], [2, 12], [3, 20]]))
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert bars == pytest.approx(np.array([samples[s].mean.ci() for s in (1, 2, 3)]))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Spares", "Mean time to crash (hours)")


def test_interference_draws_d_and_o_against_s(ax):
    exact = [rl.exact.long_run(interference(size)) for size in (2, 1)]
    sample = rl.simulate.long_run(interference(2), failures=20_000, seed=1)
    rl.plot.interference(exact, sample, ax=ax)
    d, o = (line.get_xydata() for line in ax.lines if line.get_linestyle() == "-")
    assert (d[0], o[0]) == (pytest.approx([1, 0.90732], 1e-5), pytest.approx([1, 0.09268], 1e-4))
    drawn = [bars.lines[0].get_ydata()[0] for bars in ax.containers]
    assert drawn == [sample.availability, sample.utilization]


def test_over_time_follows_the_two_state_formula(ax):
    lone, times = LAUNDRY.replace(working=1, spares=0), [0.5, 0, 0.1]
    frame = rl.simulate.over_time(lone, times, runs=400, seed=1)
    rl.plot.over_time({"lone": [rl.exact.over_time(lone, times), frame]}, ax=ax)
    assert list(ax.lines[0].get_ydata()) == list(frame["availability"].sort_index())
    assert ax.lines[1].get_ydata() == pytest.approx(8 / 9 + np.exp(-9 * np.sort(times)) / 9)
    assert np.ptp(band_at(ax, 0.5)) == pytest.approx(3.92 * frame["availability_stderr"][0.5])
    assert (legend(ax), ax.get_xlabel()) == (["lone"], "Time (months)")


def test_machines_down_is_binomial_when_nobody_waits(ax):
    fleet = LAUNDRY.replace(working=400, spares=0, repairers=400)
    sample = rl.simulate.long_run(fleet, failures=20_000, seed=1)
    rl.plot.machines_down(sample, rl.exact.long_run(fleet), ax=ax)
    down, shares = ax.lines[0].get_data()
    assert shares == pytest.approx(stats.binom.pmf(down, 400, 1 / 9))
    assert shares.sum() > 0.999 and len(down) < 70
    assert list(ax.patches[0].get_data().values) == list(sample.probabilities[down])


def test_timeline_steps_through_the_trace_and_marks_the_crash(ax):
    trace = rl.simulate.trace(LAUNDRY, until=30, down=1, seed=1)
    steps, _, crash = rl.plot.timeline(trace, ax=ax).lines
    assert list(steps.get_xdata()) == [0, *trace["time"], 30]
    assert list(steps.get_ydata()[:-1]) == [1, *trace["down"]]
    assert crash.get_xdata()[0] == trace.query("down == 3")["time"].iloc[0]


@pytest.mark.parametrize(("repairers", "down"), [(1, 0), (2, 4), (0, 1)])
def test_timeline_by_machine_matches_a_longer_trace(repairers, down, ax):
    fleet = LAUNDRY.replace(repairers=repairers, repair=rl.Exponential(mean=1))
    short, long = (rl.simulate.trace(fleet, until=t, down=down, seed=1) for t in (5, 50))
    waits, repairs = (
        np.array(lines.get_segments())
        for lines in rl.plot.timeline(short, by_machine=True, ax=ax).collections
    )
    drawn = sorted((y, start, end) for (start, y), (end, _) in repairs if start < 5)
    rows = long.query("started < 5").itertuples()
    assert drawn == sorted((row.machine, row.started, min(row.time, 5)) for row in rows)
    assert list(waits[down:, 0, 0]) == list(short.query("event == 'failure'")["time"])


def test_chain_diagram_has_the_rates(ax):
    fleet = LAUNDRY.replace(spares=3, repairers=2, standby=rl.Exponential(rate=0.5))
    texts = [text.get_text().split() for text in rl.plot.chain_diagram(fleet, ax=ax).texts]
    assert [words[1] for words in texts if words[0] == "fail"] == ["6.5", "6", "5.5", "5"]
    assert [words[0] for words in texts if words[-1] == "repair"] == ["8", "16", "16"]
    long = rl.plot.chain_diagram(LAUNDRY.replace(spares=10**6), ax=Figure().add_subplot())
    assert len(long.texts) < 20 and "1000001\ncrash" in [text.get_text() for text in long.texts]


def test_fleet_diagram_has_an_icon_for_each_or_else_a_number(ax):
    rl.plot.fleet_diagram(LAUNDRY.replace(working=5000), ax=ax)
    assert [len(icons.get_xdata()) for icons in ax.lines] == [1, 2]
    assert "5,000" in [text.get_text() for text in ax.texts]


def test_series_differ_in_grey_and_across_calls(ax):
    theories = [rl.exact.time_to_crash(LAUNDRY.replace(spares=s)) for s in (1, 2, 3)]
    rl.plot.survival(theories[:2], ax=ax)
    rl.plot.survival({"third": theories[2]}, ax=ax)
    assert len({line.get_linestyle() for line in ax.lines}) == 3
    assert len({line.get_color() for line in ax.lines}) == 3
    assert legend(ax)[0].startswith("5 working, 1 spare, 1 repairer")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["histogram", "survival", "running_mean", "agreement"])
def test_labels_stay_text(name, ax):
    sample = simulated(LAUNDRY.replace(time_unit=r"$\bad$"), runs=20)
    getattr(rl.plot, name)({"_first": sample, r"$5 \worse $6": sample}, ax=ax)
    picture = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    assert all(text in picture.getvalue() for text in ("_first", r"$5 \worse $6", r"($\bad$)"))


@pytest.mark.slow
def test_a_bare_figure_needs_no_pyplot_and_no_setting_changes():
    script = """
import sys, matplotlib, repairlab as rl
from matplotlib.figure import Figure
before = dict(dict.items(matplotlib.rcParams))
fleet = rl.reports.LAUNDRY
crash, run = rl.exact.time_to_crash(fleet), rl.exact.long_run(fleet)
for name, subject in dict(histogram=crash, survival=crash, agreement=run, interference=run,
                          machines_down=run, fleet_diagram=fleet, chain_diagram=fleet).items():
    ax = getattr(rl.plot, name)(subject, ax=Figure().add_subplot())
rl.export(ax, "bare", formats="pdf")
assert "matplotlib.pyplot" not in sys.modules
assert dict(dict.items(matplotlib.rcParams)) == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_bad_arguments(ax):
    theory, run = rl.exact.time_to_crash(LAUNDRY), rl.exact.long_run(LAUNDRY)
    hours = rl.exact.time_to_crash(rl.reports.STOPPING_RULE)
    for call, message in [
        (lambda: rl.plot.histogram(LAUNDRY), "holds a Fleet; pass results of simulate"),
        (lambda: rl.plot.survival({}), "holds nothing"),
        (lambda: rl.plot.survival(theory, ax=ax.figure), "not an Axes"),
        (lambda: rl.plot.survival(theory, hours), "mix the time units"),
        (lambda: rl.plot.histogram(theory, until=0), "until=0"),
        (lambda: rl.plot.histogram(theory, bins=MAX_BINS + 1), "past the limit"),
        (lambda: rl.plot.running_mean(simulated(runs=MAX_BINS + 1), bars=True), "at most"),
        (lambda: rl.plot.running_mean(theory), "no runs"),
        (lambda: rl.plot.agreement(theory, run), "pass one kind"),
        (lambda: rl.plot.agreement(run, measure="mean"), "pass availability"),
        (lambda: rl.plot.over_time(run.to_frame()), "without 'availability'"),
        (lambda: rl.plot.timeline(run.to_frame()), "simulate.trace"),
        (lambda: rl.plot.chain_diagram(interference()), "not exponential"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


def test_a_mean_that_rounds_to_100_has_no_stray_point(ax):
    result = rl.ExactCrash(fleet=LAUNDRY, method="moments", mean=99.97, std=1.0)
    assert legend(rl.plot.histogram(result, ax=ax)) == ["exact: mean 100 months"]
