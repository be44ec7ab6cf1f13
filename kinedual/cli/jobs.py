"""The same work on each episode of many logs: on this machine's cores, or on a cluster."""

import os
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Self

from ..jit.kernel import usable_cores
from ..logs.batch import Failure, Job, Origin, Result, attempt, jobs_of
from ..robot.manipulator import Manipulator
from .cluster import on_cluster
from .options import LogOptions

if TYPE_CHECKING:
    from concurrent.futures import ProcessPoolExecutor

_ALONE_SECONDS = 1.5  # Work that ends sooner does not earn back the start of more processes.
_MANY = 200  # So many episodes surely do.
_AHEAD = 4  # The episodes that wait for each process. The others stay in their files.
_MOST_ON_WINDOWS = 61  # Its pool of processes can wait for no more.
_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def all_jobs(
    logs: Sequence[str], arm: Manipulator, reading: LogOptions, cluster: str | None
) -> Iterator[Job]:
    """Every episode in turn."""
    for number, log in enumerate(logs):
        yield from jobs_of(log, number, arm, absolute=bool(cluster), **reading.keywords())


class Workers:
    """Those of one command. Processes that it starts serve every pass over the episodes."""

    def __init__(self, cluster: str | None = None) -> None:
        self._cluster = cluster
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stop()

    def each(
        self, work: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[tuple[Origin, Result | Failure]]:
        """The work on each job, in their order. It must be a function that can be pickled."""
        run = partial(attempt, work)
        if self._cluster:
            results = on_cluster(run, jobs, self._cluster)
        else:
            results = self._here(run, iter(jobs))
        for job, result in results:
            if isinstance(result, str):  # A worker that fails leaves a plain message.
                result = Failure(f"{job.origin}: {result}")
            yield job.origin, result

    def _here(self, run: Callable[[Job], Any], jobs: Iterator[Job]) -> Iterator[tuple[Job, Any]]:
        """In this process at first, and on every core if the work goes on."""
        cores = min(usable_cores(), _MOST_ON_WINDOWS) if sys.platform == "win32" else usable_cores()
        start = time.monotonic()
        for job in jobs:
            is_long = time.monotonic() > start + _ALONE_SECONDS
            pays = self._pool or is_long or (job.origin.episode_count or 0) >= _MANY
            if cores > 1 and pays and (more := list(islice(jobs, 1))):
                yield from self._on_cores(run, chain([job], more, jobs), cores)
                return
            yield job, run(job)

    def _on_cores(
        self, run: Callable[[Job], Any], jobs: Iterator[Job], cores: int
    ) -> Iterator[tuple[Job, Any]]:
        from concurrent.futures.process import BrokenProcessPool

        run = partial(_run_pickled, pickle.dumps(run))
        waiting = deque[Job]()
        futures = deque[Any]()
        most = _AHEAD * cores
        while True:
            waiting.extend(islice(jobs, max(most - len(waiting), 0)))
            if not waiting:
                return
            try:
                pool = self._started(cores)
                futures.extend(pool.submit(run, job) for job in islice(waiting, len(futures), most))
                result = futures.popleft().result()
            except BrokenProcessPool:
                futures.clear()
                result = self._alone(run, waiting[0])
            yield waiting.popleft(), result

    def _alone(self, run: Callable[[Job], Any], job: Job) -> Any:
        """After a process has died, one job runs alone, which shows whether it was to blame."""
        from concurrent.futures.process import BrokenProcessPool

        self._stop()
        try:
            return self._started(1).submit(run, job).result()
        except BrokenProcessPool:
            return "its process died, perhaps for want of memory."
        finally:
            self._stop()

    def _started(self, processes: int) -> "ProcessPoolExecutor":
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        if self._pool is None:
            for name in _THREADS:  # Each process has a core, and needs no threads of its own.
                os.environ.setdefault(name, "1")
            self._pool = ProcessPoolExecutor(processes, get_context("spawn"))
        return self._pool

    def _stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None


def in_parallel(
    work: Callable[[Job], Result], jobs: Iterable[Job], cluster: str | None
) -> Iterator[tuple[Origin, Result | Failure]]:
    """A single pass over the episodes."""
    with Workers(cluster) as workers:
        yield from workers.each(work, jobs)


def _run_pickled(run: bytes, job: Job) -> Any:
    return _unpickled(run)(job)


@lru_cache(maxsize=1)
def _unpickled(run: bytes) -> Any:
    """A process keeps its work from job to job, with all that the arm in it has worked out."""
    return pickle.loads(run)
