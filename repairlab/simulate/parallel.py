"""Running jobs: in this thread, on threads, or on any executor, always with the same output.

A job has its own random stream and is advanced in slices of a fraction of a second. Between
slices it is plain data. So Ctrl-C is answered at once, and a slice lost with its worker can be
played again. Output is handed on in the order of the jobs, however they happen to finish.
"""

import math
import pickle
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, Generic, TypeVar

from .._support import checks as check
from .._support.limits import MAX_WORKERS
from .._support.progress import progress_bar, show_share
from .._support.resources import require_memory, threads_that_fit, usable_cores
from ..errors import SimulationTooLong

Output = TypeVar("Output")

_SLICE_SECONDS = 0.1
_REMOTE_SLICE_SECONDS = 0.3
_REMOTE_TASKS = 32


class Job(Generic[Output]):
    """Work that `step` does a millisecond or so at a time, until `done`."""

    def __init__(self) -> None:
        self.done = False
        # Since the last slice: results, and progress in the unit that the caller counts.
        self.output: list[Output] = []
        self.progress = 0.0

    def step(self) -> None:
        raise NotImplementedError


def _advance(job: Job[Output], seconds: float = _SLICE_SECONDS) -> Job[Output]:
    deadline = time.monotonic() + seconds
    job.step()
    while not job.done and time.monotonic() < deadline:
        job.step()
    return job


def _advance_copy(job: bytes) -> bytes:
    """Bytes in and out, so that an executor that retries a task finds its input unchanged."""
    return pickle.dumps(_advance(pickle.loads(job), _REMOTE_SLICE_SECONDS))


class Runner:
    """The workers, the progress bar and the event budget of one request, as a context manager."""

    def __init__(
        self, workers: int | None, executor: Executor | None, progress: bool | None, max_events: int
    ) -> None:
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                f"executor={check.shown(executor)} is not a concurrent.futures executor; "
                "pass one, such as client.get_executor() for Dask."
            )
        if workers is None:
            workers = usable_cores() if executor is None else _REMOTE_TASKS // 2
        self.workers = check.count("workers", workers, least=1, most=MAX_WORKERS)
        unlimited = isinstance(max_events, float) and max_events == math.inf
        self.max_events = math.inf if unlimited else check.count("max_events", max_events, least=1)
        self.progress = 0.0
        self._executor, self._reserved = executor, 0
        self._threads: ThreadPoolExecutor | None = None
        self._running: dict[Future[Any], int] = {}
        self._bar = progress_bar("Simulating", progress)

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *exception: object) -> None:
        under_way = [future for future in self._running if not future.cancel()]
        if self._threads is not None:
            self._threads.shutdown(cancel_futures=True)
        wait(under_way, timeout=2 * _REMOTE_SLICE_SECONDS)
        self._bar.close()

    def show(self, share: float) -> None:
        show_share(self._bar, share)

    def require_events(self, needed: float, task: str, advice: str) -> None:
        if needed > self.max_events:
            scale = f" ({needed:.2g} at least)" if 2 * self.max_events < needed < math.inf else ""
            raise SimulationTooLong(
                f"{task} would take more than max_events={self.max_events:g}{scale}. {advice}"
            )

    def require_memory(self, each_job: int, jobs: int, results: int, subject: str) -> None:
        """Refuse what cannot fit, before it is allocated. Sizes are in bytes."""
        at_once = min(jobs, 2 * self.workers)
        self._reserved = each_job * at_once + results
        crowded = self.workers > 1 and each_job * (at_once - 1) > results
        require_memory(
            self._reserved, subject, "ask for less" + ", or pass fewer workers=" * crowded
        )

    def run(self, jobs: Iterable[Job[Output]], *, alone: bool = False) -> Iterator[Output]:
        """All the jobs' output, in order, as it becomes ready. `alone` says there is one job."""
        waiting = iter(jobs)
        if self._executor is not None or (self.workers > 1 and not alone):
            yield from self._run_together(waiting)
            return
        for job in waiting:
            while not job.done:
                yield from self._collect(_advance(job))

    def _run_together(self, jobs: Iterator[Job[Output]]) -> Iterator[Output]:
        numbered = enumerate(jobs)
        held: dict[int, list[Output]] = {}
        finished: set[int] = set()
        head = 0
        while True:
            # Twice as many as workers, so that none waits for this thread to hand it a job.
            while len(self._running) < 2 * self.workers and (new := next(numbered, None)):
                held[new[0]] = []
                self._submit(*new)
            if not self._running:
                return
            # The timeout lets Ctrl-C through on Windows.
            for future in wait(self._running, 0.1, FIRST_COMPLETED).done:
                number, result = self._running.pop(future), future.result()
                job = result if self._executor is None else pickle.loads(result)
                held[number] += self._collect(job)
                if job.done:
                    finished.add(number)
                else:
                    self._submit(number, job)
            while head in finished:
                yield from held.pop(head)
                head += 1
            if head in held:
                yield from held[head]
                held[head] = []

    def _submit(self, number: int, job: Job[Output]) -> None:
        if self._executor is not None:
            self._running[self._executor.submit(_advance_copy, pickle.dumps(job))] = number
            return
        if self._threads is None:
            # A first step here does any compiling where Ctrl-C can reach it.
            job.step()
            threads = min(self.workers, threads_that_fit(self._reserved))
            self._threads = ThreadPoolExecutor(threads, thread_name_prefix="repairlab")
        self._running[self._threads.submit(lambda: job if job.done else _advance(job))] = number

    def _collect(self, job: Job[Output]) -> list[Output]:
        output, job.output = job.output, []
        self.progress, job.progress = self.progress + job.progress, 0.0
        return output
