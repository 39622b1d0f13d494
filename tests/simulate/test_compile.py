"""The cache of compiled loops, and the loops as plain Python."""

import errno
import importlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest

SOURCES = {
    "toy_step": """
from typing import NamedTuple
from repairlab.simulate.compile import either, inlined
OFFSET = 1
class Pair(NamedTuple):
    first: int
    second: int
@inlined
def _inner(x):
    return either(x > 0, 2 * x, x)
@inlined
def step(pair):
    return _inner(pair.first) + OFFSET
def unrelated():
    return 7
""",
    "toy_loop": """
import toy_step
from repairlab.simulate.compile import compiled
@compiled
def loop(pair):
    return toy_step.step(pair)
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Imports a small loop afresh, after an edit. Gives its answer, and if that was cached."""

    def run(old="", new=""):
        for name, source in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
        importlib.invalidate_caches()
        try:
            loop = importlib.import_module("toy_loop").loop
            return loop(sys.modules["toy_step"].Pair(10, 20)), bool(loop.stats.cache_hits)
        finally:
            for name in SOURCES:
                del sys.modules[name]

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "outcome"),
    [
        ("return 7", "return 8", (21, True)),
        ("2 * x", "3 * x", (31, False)),
        ("OFFSET = 1", "OFFSET = 2", (22, False)),
        ("first: int\n    second: int", "second: int\n    first: int", (41, False)),
    ],
)
def test_an_edit_recompiles_just_the_loops_that_it_reaches(toy, old, new, outcome):
    assert toy() == (21, False)
    assert toy(old, new) == outcome


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:],  # within the machine code
    ],
)
def test_a_damaged_file_costs_one_recompile(toy, tmp_path, damage):
    toy()
    (file,) = tmp_path.glob("cache/*/*")
    file.write_bytes(damage(file.read_bytes()))
    assert [toy(), toy()] == [(21, False), (21, True)]


def test_a_full_disk_costs_a_recompile_and_leaves_no_litter(toy, tmp_path, monkeypatch):
    def fill_up(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert [toy(), toy()] == [(21, False)] * 2
    assert not list(tmp_path.glob("cache/*/*"))


def test_loops_run_where_no_cache_can_be_written(toy, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # how Numba tries each folder
    assert [toy(), toy()] == [(21, False)] * 2


ANSWERS = """
import json, repairlab as rl
from repairlab.reports import LAUNDRY, interference
rl.simulate.rare._CYCLES = 32
wearing = LAUNDRY.replace(life=rl.Weibull(shape=2, mean=1), standby=rl.Lognormal(mu=1, sigma=1))
minor = rl.Mode(life=rl.Constant(0.7), repair=rl.Constant(0.05), renews="mode")
ruled = rl.Fleet(
    working=3, spares=2, standby="hot", age_kept=0.3, spare_starts=0.9,
    modes={"wear": rl.Mode(life=wearing.life, repair=LAUNDRY.repair), "minor": minor},
    transit=rl.Constant(0.1), swap=rl.Exponential(mean=0.01), shocks=rl.Shocks(rate=1, chance=0.3),
)
site = rl.Site(
    {"a": ruled, "b": wearing}, repairers=2, priority=["b", "a"], preempt=True,
    shifts=rl.Shifts(period=1, on=[(0.2, 0.9)]),
)
past = rl.History(
    failed=[1, 2, 5], repair=[1, 3, 1], censored=[False] * 3, running=[5] * 3, window=9, stretch=2
)
answers = [
    rl.simulate.time_to_crash(ruled, runs=30, ages=[0.1, 0.2, 0.3], seed=1).times,
    rl.simulate.trace(site, until=10, seed=1)["time"],
    rl.simulate.interval_availability(site, 2, runs=10, seed=1).shares,
    rl.simulate.trace(rl.Fleet(working=5, spares=1, history=past), until=50, seed=1)["time"],
    rl.simulate.time_to_crash(LAUNDRY, runs=50, seed=1).times,
    rl.simulate.time_to_crash(wearing, runs=50, seed=1).times,
    rl.simulate.long_run(interference(), failures=2000, seed=1).probabilities,
    rl.simulate.over_time(wearing, [1, 2], runs=50, seed=1)["availability"],
    rl.simulate.trace(wearing, until=5, seed=1)["time"],
    [rl.simulate.rare_crash(LAUNDRY.replace(repair=rl.Constant(0.1)), rtol=0.5, seed=1).mean],
]
hits = getattr(rl.simulate.counting._play_runs, "stats", None)
print(json.dumps([[float(x) for part in answers for x in part], hits and len(hits.cache_hits)]))
"""


@pytest.mark.slow
def test_plain_python_gives_the_same_answers_and_a_second_process_finds_the_cache():
    def answers(**environment):
        command = [sys.executable, "-W", "error", "-c", ANSWERS]
        return json.loads(subprocess.check_output(command, env=os.environ | environment))

    answers()
    (fast, hits), (plain, compiler) = answers(), answers(NUMBA_DISABLE_JIT="1")
    assert hits == 1 and compiler is None
    np.testing.assert_allclose(plain, fast, rtol=1e-12)
