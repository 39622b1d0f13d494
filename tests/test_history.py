"""The stretches of a history, against what the log itself holds. The log is simulated."""

import numpy as np
import pytest
from support import assert_close, mean_of

import repairlab as rl


def history(failed, **given):
    size = len(failed)
    plain = {"repair": np.arange(size), "censored": [False] * size, "running": [10] * size}
    return rl.History(failed=failed, **plain | given)


@pytest.mark.slow
@pytest.mark.parametrize(("running", "pace"), [(10, 1), (4, 1), (25, 1), (10, 1.5)])
def test_failures_scale_with_the_machines_running(running, pace):
    rng = np.random.default_rng(1)
    past = history(100 * rng.random(300) ** 2, window=100, stretch=10, pace=pace)
    drawn = past.draw(rng, 4000, 25)
    counts = np.bincount(drawn.stretch, drawn.threshold < running, 4000)
    assert_close(mean_of(counts), 30 * pace * running / 10)
    assert (np.diff(drawn.stretch * 10 + drawn.time) >= 0).all()


def test_each_failure_keeps_its_weekday_and_its_repair():
    rng = np.random.default_rng(2)
    past = history(rng.uniform(0, 59.5, 200), window=59.5, stretch=14, week=7, weekday=2.25)
    drawn = past.draw(rng, 500, 10)
    logged = past.failed[drawn.repair.astype(int)] + past.weekday
    assert drawn.time % 7 == pytest.approx(logged % 7)
    assert np.unique(drawn.repair).size == 200


def test_a_censored_repair_ends_as_the_kaplan_meier_curve_says():
    past = history(
        [0, 1, 2, 3, 4], window=5, stretch=1, repair=[2, 1, 5, 4, 3], censored=[1, 0, 0, 1, 0]
    )
    rng = np.random.default_rng(3)
    drawn = np.array([past.completed(rng) for _ in range(3000)])
    assert (drawn[:, 1:] == [1, 5, 5, 3]).all()
    assert_close(mean_of(drawn[:, 0]), 3 / 3 + 5 * 2 / 3)


def test_a_blow_strikes_whole_without_spares_and_never_more_than_all():
    blow = history(1 + np.arange(10) / 100, window=10, stretch=10, together=0.02)
    drawn = blow.draw(np.random.default_rng(4), 200, 10)
    whole = drawn.time.reshape(200, 10).max(axis=1) - drawn.time[::10] < 1  # not cut in two
    assert (drawn.threshold.reshape(200, 10)[whole] < np.arange(10, 0, -1)).all()
    assert_close(mean_of(np.bincount(blow.draw(np.random.default_rng(5), 200, 4.5).stretch)), 4.5)
