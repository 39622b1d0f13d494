"""The cores and memory that this process may use, within `ulimit` and a container's quotas."""

import contextlib
import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# In cgroup v2 and v1: the limit, the use, and the prefix of the counts of droppable file pages.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
_ALWAYS_FITS = 2**26
_THREAD_BYTES = 2**27 + 2**23  # of address space: what glibc maps for its heap, and its stack


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min([len(affinity(0)) if affinity else os.cpu_count() or 1, *_core_quotas()])


@cache  # reading them would add a third to a small simulation
def _core_quotas() -> list[int]:
    quotas = []
    for group in _groups("cpu"):
        quota = _words(group, "cpu.max") or _words(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2 and all(word.isdigit() and int(word) for word in quota):
            quotas.append(math.ceil(int(quota[0]) / int(quota[1])))
    return quotas


def require_memory(needed: float, subject: str, advice: str = "ask for less") -> None:
    """Refuse what cannot fit, before it is allocated. `needed` is in bytes."""
    if needed <= _ALWAYS_FITS:
        return
    import psutil

    machine = psutil.virtual_memory().available, ""
    free, limit = min(machine, *_room_in_container(), *_room_under_ulimit(), (math.inf, ""))
    if needed > free:
        raise ValueError(
            f"{subject} needs {needed / 1e9:,.1f} GB of memory, and {max(free, 0) / 1e9:.2g} GB "
            f"is free{limit}; {advice}."
        )


def threads_that_fit(reserved: int) -> int:
    """How many threads `ulimit` leaves room for, beside `reserved` bytes. At least one."""
    room = min((free for free, _ in _room_under_ulimit()), default=2**62)
    return max((room - reserved) // (2 * _THREAD_BYTES), 1)  # half stays for their work


def _room_under_ulimit() -> Iterator[tuple[int, str]]:
    try:
        import resource
    except ImportError:  # Windows
        return
    for kind, used, flag in (resource.RLIMIT_AS, "vms", "-v"), (resource.RLIMIT_DATA, "data", "-d"):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            import psutil

            yield limit - getattr(psutil.Process().memory_info(), used, 0), f" under ulimit {flag}"


def _room_in_container() -> Iterator[tuple[int, str]]:
    for group in _groups("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            sizes = _words(group, limit_file), _words(group, use_file) or ["0"]
            stat = _words(group, "memory.stat")
            counts = dict(zip(stat[::2], stat[1::2], strict=False))
            with contextlib.suppress(ValueError):  # no such file, or "max"
                limit, used = (int(size) for (size,) in sizes)
                cached = sum(
                    int(counts.get(f"{prefix}{x}_file", 0)) for x in ("active", "inactive")
                )
                yield limit - used + cached, " within the container's quota"


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, as each may set a quota."""
    for line in _words(_MEMBERSHIP.parent, _MEMBERSHIP.name):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            top = _CGROUPS / controller if controllers else _CGROUPS
            own = PurePosixPath(path.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))


def _words(folder: Path, *files: str) -> list[str]:
    try:
        return [word for file in files for word in (folder / file).read_text("utf-8").split()]
    except (OSError, UnicodeError):
        return []
