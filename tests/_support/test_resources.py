"""Quotas are read from made-up control groups; ulimit is set for real, in a child process."""

import os
import subprocess
import sys

import pytest

import repairlab as rl
from repairlab._support import resources
from repairlab.reports import LAUNDRY

GB = 10**9


@pytest.fixture
def container(tmp_path, monkeypatch):
    def make(membership, files):
        for name, text in {"self": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    resources._core_quotas.cache_clear()
    yield make
    resources._core_quotas.cache_clear()


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/a/b", {"a/b/cpu.max": "800000 100000", "a/cpu.max": "20000 100000"}, 1),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": 3000, "cpu/cpu.cfs_period_us": 1000}, 3),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 1000}, 64),
        ("nonsense", {"cpu.max": "1 0"}, 64),
    ],
)
def test_cores_heed_the_tightest_quota(container, membership, files, cores):
    container(membership, files)
    assert resources.usable_cores() == cores


V2 = {"a/b/memory.max": "max", "a/memory.max": GB, "a/memory.current": 9 * GB // 10}
V1 = {"memory/memory.limit_in_bytes": GB, "memory/memory.usage_in_bytes": 9 * GB // 10}


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", V2 | {"a/memory.stat": f"anon 5\ninactive_file {GB // 5}"}),
        ("4:memory:/docker/1\n0::/", V1 | {"memory/memory.stat": f"total_active_file {GB // 5}"}),
    ],
)
def test_memory_heeds_a_quota_and_counts_cached_files_as_free(container, membership, files):
    container(membership, files)
    resources.require_memory(0.25 * GB, "This")
    with pytest.raises(ValueError, match=r"0\.3 GB is free within the container's quota"):
        rl.simulate.time_to_crash(LAUNDRY, runs=10**8)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "flag"), [("RLIMIT_AS", "-v"), ("RLIMIT_DATA", "-d")])
def test_under_ulimit_too_much_is_refused_and_many_workers_still_answer(limit, flag):
    code = f"""
import resource
resource.setrlimit(resource.{limit}, (2 * 10**9, 2 * 10**9))
import repairlab as rl
print(rl.simulate.time_to_crash(rl.reports.LAUNDRY, runs=3e6, workers=100, seed=1).events)
try:
    rl.simulate.time_to_crash(rl.reports.LAUNDRY, runs=10**8)
except ValueError as error:
    print(error)
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    events, refusal = output.splitlines()
    assert int(events) == rl.simulate.time_to_crash(LAUNDRY, runs=3e6, seed=1).events
    assert refusal.startswith("runs=100,000,000 needs") and f"under ulimit {flag}" in refusal
