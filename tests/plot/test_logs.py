"""A log's plots draw the log's own numbers."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import repairlab as rl


@pytest.fixture
def ax():
    return Figure().add_subplot()


def log_of(size, dated=False):
    rng = np.random.default_rng(1)
    failed = rng.uniform(0, 100, size)
    times = {"failed": failed, "restored": failed + rng.exponential(1, size)}
    if dated:
        times = {
            name: pd.to_datetime(x, unit="D", origin="2024-01-01") for name, x in times.items()
        }
    causes = rng.choice(["$wear$", "_jam", "leak"], size, p=[0.6, 0.3, 0.1])
    return rl.read_log(pd.DataFrame({"machine": range(size), **times, "why": causes}), cause="why")


@pytest.mark.parametrize(("size", "dated"), [(40, False), (40, True), (2_000, False)])
def test_machines_down_keep_their_peak_and_their_mean(ax, size, dated):
    log = log_of(size, dated)
    peaks, means = (patch.get_data() for patch in log.plot(ax=ax).patches)
    assert peaks.values.max() == log.probabilities.size - 1
    assert np.average(means.values, weights=np.diff(means.edges)) == pytest.approx(
        log.record.mean_down
    )
    assert np.ptp(ax.get_xlim()) == pytest.approx(log.window) and means.values.size <= 250


def test_a_pareto_plot_ranks_and_accumulates(ax):
    table = log_of(40).by_cause
    rl.plot.pareto(table, measure="outages", top=2, ax=ax).figure.draw_without_rendering()
    counts = table["outages"].nlargest(2)
    assert [bar.get_width() for bar in ax.patches] == counts.tolist()
    assert ax.texts[-1].get_text() == f"{counts.sum() / 40:.0%}"
    assert ax.get_yticklabels()[0].get_text() == r"\$wear\$"
    with pytest.raises(TypeError, match=r"log\.by_cause"):
        rl.plot.pareto(log_of(40))


def test_a_bootstrap_on_a_log_scale_counts_every_resample(ax):
    log = log_of(40)
    result = log.bootstrap(log.fleet(spares=1), resamples=20, seed=1, measure="availability")
    for end in range(2, 12):  # exp(log(x)) is often not x
        wide = dataclasses.replace(result, values=np.geomspace(0.001 * end, 0.08 * end, 20))
        assert wide.plot(ax=ax).patches[-1].get_data().values.sum() == 20
