"""The same work on each episode of many logs: on this machine's cores, or on a cluster."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

from ..jit.kernel import usable_cores
from ..logs.batch import Failure, Job, Origin, Result, attempt, jobs_of
from ..robot.manipulator import Manipulator
from .cluster import on_cluster
from .options import LogOptions

_ALONE_SECONDS = 1.5  # Work that ends sooner does not earn back the start of more processes.
_AHEAD = 4  # The episodes that wait for each process. The others stay in their files.
_MOST_ON_WINDOWS = 61  # Its pool of processes can wait for no more.
_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def all_jobs(
    logs: Sequence[str], arm: Manipulator, reading: LogOptions, cluster: str | None
) -> Iterator[Job]:
    """Every episode in turn."""
    for number, log in enumerate(logs):
        yield from jobs_of(log, number, arm, absolute=bool(cluster), **reading.keywords())


def in_parallel(
    work: Callable[[Job], Result], jobs: Iterable[Job], cluster: str | None
) -> Iterator[tuple[Origin, Result | Failure]]:
    """The work on each job, in their order. It must be a function that can be pickled."""
    run = partial(attempt, work)
    for job, result in on_cluster(run, jobs, cluster) if cluster else _here(run, iter(jobs)):
        # A worker that fails leaves a plain message.
        yield job.origin, Failure(f"{job.origin}: {result}") if isinstance(result, str) else result


def _here(run: Callable[[Job], Any], jobs: Iterator[Job]) -> Iterator[tuple[Job, Any]]:
    """In this process at first, and on every core if the work goes on."""
    cores = min(usable_cores(), _MOST_ON_WINDOWS) if sys.platform == "win32" else usable_cores()
    start = time.monotonic()
    for job in jobs:
        is_long = cores > 1 and time.monotonic() > start + _ALONE_SECONDS
        if is_long and (more := list(islice(jobs, 1))):
            yield from _on_cores(run, chain([job], more, jobs), cores)
            return
        yield job, run(job)


def _on_cores(
    run: Callable[[Job], Any], jobs: Iterator[Job], cores: int
) -> Iterator[tuple[Job, Any]]:
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    for name in _THREADS:  # Each process has a core, and needs no threads of its own.
        os.environ.setdefault(name, "1")
    waiting = deque[Job]()
    width = cores
    while True:
        # After a process has died, one job runs alone, which shows whether it was to blame.
        pool = ProcessPoolExecutor(width, get_context("spawn"))
        futures = deque[Any]()
        try:
            while True:
                most = _AHEAD * cores if width > 1 else 1
                waiting.extend(islice(jobs, max(most - len(waiting), 0)))
                if not waiting:
                    return
                futures.extend(pool.submit(run, job) for job in islice(waiting, len(futures), most))
                result = futures.popleft().result()
                yield waiting.popleft(), result
                if width == 1:
                    break
        except BrokenProcessPool:
            if width == 1:
                yield waiting.popleft(), "its process died, perhaps for want of memory."
        finally:
            pool.shutdown(cancel_futures=True)
        width = 1 if width > 1 else cores
