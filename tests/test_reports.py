"""The published figures, and the table that sets them beside ours."""

import numpy as np
import pandas as pd
import pytest

import repairlab as rl
from repairlab.reports import LAUNDRY, interference, or_say_why, published, side_by_side, surprise


def crash_table(fleet, runs=1000, down=0, **options):
    sample = rl.simulate.time_to_crash(fleet, runs=runs, down=down, seed=1)
    theory = rl.exact.time_to_crash(fleet, down=down)
    return side_by_side({"x": sample}, {"x": theory}, **options), sample


def test_a_published_mean_is_judged_by_its_own_sample_size():
    table, sample = crash_table(LAUNDRY.replace(spares=3))
    row = table.loc["x", "mean (months)"]
    assert (row["published"], row["exact"]) == ("3.22161", "3.6032")
    assert float(row["z published"]) == round((3.22161 - 3.6032) / (3.33476 / 1000**0.5), 1)
    assert float(row["z simulated"]) == round((sample.mean - 3.6032) / sample.mean.stderr, 1)
    assert "±" in row["simulated (95%)"] and "note" not in table


def test_a_published_std_is_judged_by_the_scatter_of_such_stds():
    table, sample = crash_table(rl.reports.SUPERMARKET.replace(repairers=2), runs=400_000)
    scatter = sample.times.reshape(400, 1000).std(axis=1, ddof=1).std() / 10**0.5
    z = float(table.loc[("x", "std (months)"), "z published"])
    assert z == pytest.approx((3.30125 - 3.18646) / scatter, rel=4 / 800**0.5)


def test_long_runs_show_percentages_and_scale_the_error_to_nine_million_stops():
    fleet = interference(12, normal_repair=True)
    sample, theory = rl.simulate.long_run(fleet, failures=90_000, seed=1), rl.exact.long_run(fleet)
    row = side_by_side({12: sample}, {12: theory}).loc[12, "utilization"]
    assert row["published"] == "92.565%"
    z = (0.92565 - theory.utilization) / (sample.utilization.stderr / 10)
    assert float(row["z published"]) == round(z, 1)


@pytest.mark.parametrize(("fleet", "down"), [(LAUNDRY.scaled(life=1.01), 0), (LAUNDRY, 1)])
def test_the_comparison_ends_when_the_parameters_change(fleet, down):
    table, _ = crash_table(fleet, down=down)
    assert table["note"].str.contains("no longer applies").all()
    assert not table["z published"].any() and table["z simulated"].all()


def test_every_interference_figure_is_within_five_hundredths_of_a_point():
    table = published("interference")
    fleets = (
        interference(r.working, normal_repair=r.repair == "normal") for r in table.itertuples()
    )
    exact = [(run.availability, run.utilization) for run in map(rl.exact.long_run, fleets)]
    printed = table[["availability_percent", "utilization_percent"]].to_numpy()
    assert printed.size == 50 and np.abs(printed - 100 * np.array(exact)).max() < 0.05


def test_bad_arguments():
    _, sample = crash_table(LAUNDRY)
    with pytest.raises(ValueError, match="do not match at 'x'"):
        side_by_side({"x": sample}, {"x": rl.exact.time_to_crash(LAUNDRY.replace(spares=3))})
    with pytest.raises(TypeError, match="two dicts"):
        side_by_side(sample, sample)
    with pytest.raises(ValueError, match="measures holds 'availability'"):
        crash_table(LAUNDRY, measures=["availability"])
    with pytest.raises(ValueError, match="pass one of interference"):
        published("../laundry")


def test_a_result_that_could_not_be_had_leaves_its_place_empty():
    sample, theory = crash_table(LAUNDRY)[1], rl.exact.time_to_crash(LAUNDRY)
    rare = rl.simulate.rare_crash(LAUNDRY, rtol=0.1, seed=1)
    table = side_by_side(
        {"no exact": sample, "no runs": None, "rare": rare, "neither": None},
        {"no exact": None, "no runs": theory, "rare": theory, "neither": None},
    )
    assert list(table["exact"].str.startswith("none")) == [1, 1, 0, 0, 0, 0, 1, 1]
    assert list(table["simulated (95%)"].str.startswith("none")) == [0, 0, 1, 1, 0, 1, 1, 1]
    assert list(table["z simulated"] != "") == [0, 0, 0, 0, 1, 0, 0, 0]
    with pytest.raises(ValueError, match="do not match at 'x'"):
        side_by_side({"x": sample}, {"y": theory})


def test_the_odds_of_a_surprise_are_those_of_the_furthest_of_so_many_normals():
    scores = ["+0.9", "-1.4", "", "-2.5", "+0.4"]
    found = surprise(pd.DataFrame({"z simulated": scores}, index=[*"abc", "<d>", "e"]))
    assert (found.figures, found.label, found.z) == (4, "<d>", -2.5)
    draws = np.abs(np.random.default_rng(1).normal(size=(100_000, 4))).max(axis=1)
    assert found.chance == pytest.approx((draws >= 2.5).mean(), abs=4 * (0.05 / 100_000) ** 0.5)
    assert "2.5 standard errors low: <d>" in repr(found) and "one time in 21." in repr(found)
    assert "&lt;d&gt;" in found._repr_html_()


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        ([""], "No published figure has"),
        (["+0.0", "-2.0"], "more than 2.0"),
        (["+2.1"] * 50, "more often than not"),
        (["+60.0"], "less than one time in 10,000"),
    ],
)
def test_a_surprise_is_put_in_words_whatever_its_size(scores, words):
    assert words in repr(surprise(pd.DataFrame({"z published": scores}), "published"))
    with pytest.raises(ValueError, match="no z for source='simulated'"):
        surprise(pd.DataFrame({"z published": scores}))


def test_a_refused_step_says_why_and_a_mistake_still_raises(capsys):
    with or_say_why():
        rl.exact.formula(LAUNDRY.replace(repair=rl.Constant(0.1)))
    assert "needs a plain fleet with exponential" in capsys.readouterr().out
    with pytest.raises(TypeError), or_say_why():
        rl.exact.formula()


def test_a_site_is_set_beside_its_exact_answer():
    site = rl.Site({"washers": LAUNDRY})
    sample = rl.simulate.long_run(site, failures=20_000, seed=1)
    table = side_by_side({"x": sample}, {"x": rl.exact.long_run(site)})
    assert table["exact"].iloc[0] == "94.4393%" and abs(surprise(table).z) < 4
