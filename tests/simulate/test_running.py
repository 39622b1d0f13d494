"""Workers, executors, refusals, Ctrl-C and the progress bar."""

import _thread
import multiprocessing
import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import psutil
import pytest
from scipy import stats
from support import python

import repairlab as rl
from repairlab import simulate
from repairlab._support import progress
from repairlab.history import History
from repairlab.reports import LAUNDRY, SUPERMARKET, interference
from repairlab.simulate import parallel, runs
from repairlab.simulate.counting import CountingPlayer

WEARING = LAUNDRY.replace(life=stats.invgauss(1), standby=rl.Weibull(shape=2, mean=3))
HOPELESS = SUPERMARKET.replace(spares=12, repairers=2, repair=rl.Exponential(rate=80))
HOPELESS_WEARING = HOPELESS.replace(life=rl.Weibull(shape=2, mean=1))
BATTERED = LAUNDRY.replace(shocks=rl.Shocks(rate=1e9, chance=1))  # most find nobody running
LOG = History(
    failed=[1, 1, 2.5, 7],
    repair=[0.5, 2, 1, 3],
    censored=[False, False, False, True],
    running=[3, 2, 3, 3],
    window=10,
    stretch=4,
)
# Its streams hold a log, and a ladder that grows while the jobs travel.
SITE = rl.Site(
    {
        "logged": rl.Fleet(working=3, spares=2, history=LOG, swap=rl.Constant(0.1)),
        "aged": LAUNDRY.replace(life=rl.Gamma(shape=2, mean=2), age_kept=0.5, standby="hot"),
    },
    repairers=3,
    priority=["aged", "logged"],
    preempt=True,
    shifts=rl.Shifts(period=1, on=[(0.2, 0.8)]),
)


def fingerprint(**how):
    """Every bit of an answer of each kind, each large enough to be split into several jobs."""
    how["seed"] = 11
    crashes = [
        simulate.time_to_crash(LAUNDRY, runs=200_000, **how),
        simulate.time_to_crash(LAUNDRY, stderr=0.004, **how),
        simulate.time_to_crash(WEARING, rtol=0.005, **how),
        simulate.time_to_crash(WEARING, runs=100_000, horizon=1, down=1, **how),
        simulate.time_to_crash(SITE, runs=30_000, down={"aged": 1}, **how),
    ]
    long_runs = [
        simulate.long_run(interference(), failures=900_000, **how),
        simulate.long_run(WEARING, duration=1e5, **how),
        simulate.long_run(LAUNDRY, rtol=0.008, **how),
        simulate.long_run(SITE, failures=60_000, histories=2, **how),
    ]
    rare = simulate.rare_crash(LAUNDRY.replace(repair=rl.Constant(0.01)), **how)
    return (
        [(result.times.tobytes(), result.events) for result in crashes],
        [(result.to_frame().to_numpy().tobytes(), result.events) for result in [*long_runs, rare]],
        simulate.over_time(WEARING, [0.5, 2], runs=60_000, **how).to_dict(),
        simulate.interval_availability(SITE, 2, runs=500, **how).shares.tobytes(),
    )


@pytest.fixture(scope="module")
def alone():
    return fingerprint(workers=1)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [None, 2, 5])
def test_results_do_not_depend_on_the_workers(alone, workers):
    assert fingerprint(workers=workers) == alone


@pytest.mark.slow
def test_results_do_not_depend_on_where_jobs_are_paused(alone, monkeypatch):
    monkeypatch.setattr(parallel, "_REMOTE_SLICE_SECONDS", 0)
    with ThreadPoolExecutor(3) as executor:
        assert fingerprint(executor=executor, workers=2) == alone


@pytest.mark.slow
def test_results_are_the_same_on_other_processes(alone):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert fingerprint(executor=executor, workers=2) == alone


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_bits_though_it_loses_a_worker(alone):
    distributed = pytest.importorskip("distributed")
    request = {"fleet": WEARING, "failures": 40_000_000, "histories": 4, "seed": 1}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        assert fingerprint(executor=client.get_executor(), workers=2) == alone
        while any(client.processing().values()):
            time.sleep(0.01)
        processes = client.run(os.getpid)
        running = background.submit(simulate.long_run, **request, executor=client.get_executor())
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not running.done()
        psutil.Process(processes[busy[0]]).kill()
        assert not running.done()
        assert (
            running.result(timeout=300).to_frame().equals(simulate.long_run(**request).to_frame())
        )


@pytest.mark.slow
@pytest.mark.parametrize("fleet", [LAUNDRY, WEARING])
def test_fewer_runs_are_the_first_of_more(fleet):
    times = simulate.time_to_crash(fleet, runs=150_000, seed=3).times
    assert len(set(times)) == times.size
    for fewer in (1, 1_000, 10_000, 100_001):
        assert (simulate.time_to_crash(fleet, runs=fewer, seed=3).times == times[:fewer]).all()


def test_no_run_is_dropped_where_a_block_ends():
    # The run under way at a set moment tends to be long, so dropping it would bias the mean.
    fleet = SUPERMARKET.replace(spares=12, repairers=2)
    block = runs._Block(partial(CountingPlayer, fleet, 0), seed=1, runs=10**6, quota=1)
    while not block.done:
        block.step()
    assert block.output[0].unfinished > 0 == block.output[-1].unfinished


@pytest.mark.slow
@pytest.mark.parametrize(
    ("request_", "advice"),
    [
        (lambda: simulate.time_to_crash(HOPELESS, runs=10_000), "exact.time_to_crash.*rare_crash"),
        (lambda: simulate.time_to_crash(HOPELESS, rtol=0.01), "rare_crash"),
        (lambda: simulate.time_to_crash(HOPELESS_WEARING), "horizon="),
        (lambda: simulate.time_to_crash(LAUNDRY.replace(repair=rl.Constant(0))), "horizon="),
        (lambda: simulate.time_to_crash(LAUNDRY, runs=100, max_events=500), "max_events=500"),
        (lambda: simulate.time_to_crash(SUPERMARKET, stderr=1e-5), "stderr=1e-05"),
        (lambda: simulate.time_to_crash(HOPELESS_WEARING, stderr=0.1), "horizon="),
        (lambda: simulate.time_to_crash(WEARING.replace(working=10**6), runs=10**5), "machines"),
        (
            lambda: simulate.rare_crash(LAUNDRY.replace(working=160, spares=45, repairers=45)),
            "sound",
        ),
        (lambda: simulate.long_run(LAUNDRY, failures=10**12), "exact.long_run"),
        (lambda: simulate.long_run(LAUNDRY, duration=1e300), "exact.long_run"),
        (lambda: simulate.long_run(LAUNDRY, duration=1e4, max_events=5e4), "exact.long_run"),
        (lambda: simulate.long_run(LAUNDRY, rtol=1e-7), "measures="),
        (lambda: simulate.long_run(BATTERED, failures=10_000, max_events=1e6), "exact.long_run"),
        (lambda: simulate.over_time(LAUNDRY, [1e12]), "exact.over_time"),
        (lambda: simulate.trace(LAUNDRY, until=1e12), "long_run"),
    ],
)
def test_a_hopeless_request_is_refused_with_advice(request_, advice):
    with pytest.raises(rl.SimulationTooLong, match=advice):
        request_()


def test_a_request_that_just_fits_max_events_is_answered():
    for size in ({"runs": 5_000}, {"stderr": 0.1}):
        needed = simulate.time_to_crash(LAUNDRY, **size, seed=1).events
        assert simulate.time_to_crash(LAUNDRY, **size, seed=1, max_events=needed).events == needed
        with pytest.raises(rl.SimulationTooLong):
            simulate.time_to_crash(LAUNDRY, **size, seed=1, max_events=needed - 1)


def test_a_request_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=5e8))
    with pytest.raises(ValueError, match=r"runs=50,000,000 needs 1\.2 GB of memory"):
        simulate.time_to_crash(LAUNDRY, runs=50_000_000, workers=1)
    with pytest.raises(ValueError, match="GB of memory"):
        simulate.long_run(WEARING.replace(working=5_000_000))


@pytest.mark.slow
@pytest.mark.parametrize(
    "endless",
    [
        lambda: simulate.time_to_crash(HOPELESS, runs=1, max_events=float("inf")),
        lambda: simulate.time_to_crash(HOPELESS_WEARING, runs=1, max_events=1e18),
        lambda: simulate.time_to_crash(HOPELESS.replace(spares=4), runs=1e7, max_events=1e18),
        lambda: simulate.long_run(WEARING, failures=1e15, workers=3, max_events=1e18),
        lambda: simulate.long_run(SITE, failures=1e15, workers=2, max_events=1e18),
        lambda: simulate.long_run(BATTERED, max_events=1e18),
        lambda: simulate.interval_availability(SITE, 1e12, runs=2, max_events=1e18),
        lambda: simulate.rare_crash(HOPELESS, rtol=1e-5, workers=2, max_events=1e18),
    ],
)
def test_ctrl_c_ends_an_endless_request_and_leaves_no_thread(alone, endless):
    before = set(threading.enumerate())
    timer = threading.Timer(0.4, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        endless()
    timer.join()
    assert set(threading.enumerate()) <= before


@pytest.mark.slow
def test_the_bar_shows_only_for_slow_work_that_someone_watches(monkeypatch, capsys):
    def bar_of(**options):
        with pytest.raises(rl.SimulationTooLong):
            simulate.time_to_crash(HOPELESS, runs=1, max_events=4e8, **options)
        return capsys.readouterr().err

    monkeypatch.delenv("REPAIRLAB_PROGRESS", raising=False)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 1e6)
    assert bar_of(progress=True) == ""
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    assert bar_of() == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Simulating" in bar_of()
    assert bar_of(progress=False) == ""


@pytest.mark.slow
def test_the_import_and_exact_answers_load_no_compiler_plots_or_widgets():
    loaded = python(
        "rl.exact.time_to_crash(rl.reports.LAUNDRY).cdf(1)\n"
        "rl.exact.long_run(rl.reports.interference(normal_repair=True))\n"
        "print(sorted({'numba', 'matplotlib', 'ipywidgets', 'IPython'} & set(sys.modules)))"
    )
    assert loaded == "[]"
