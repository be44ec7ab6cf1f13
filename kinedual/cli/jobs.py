"""The episodes of many logs, and the same work on each of them: here, or on a cluster."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from ..errors import InputError, KinedualError
from ..jit.kernel import usable_cores
from ..logs.folders import logs_in
from ..logs.log import Episode, episodes
from ..messages import Message, message_of
from ..robot.serial import SerialChain
from .cluster import on_cluster
from .options import Reading

Result = TypeVar("Result")

_ALONE_SECONDS = 1.5  # Work that ends sooner does not earn back the start of more processes.
_AHEAD = 4  # The episodes that wait for each process. The others stay in their files.
_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class Place(NamedTuple):
    """Which episode something is about."""

    log: str
    rank: int  # Of the log, among all.
    episode: int | None
    of: int | None  # How many episodes the log gives, if that is known.

    def __str__(self) -> str:
        return self.log if self.episode is None else f"{self.log}, episode {self.episode}"


class Job(NamedTuple):
    """An episode that is not yet read, or the message that says why there is none."""

    place: Place
    episode: Episode | str


class Done(NamedTuple, Generic[Result]):
    """What came of a job: a result, or else the message that says why not."""

    place: Place
    result: Result | str


def listed(logs: Sequence[str]) -> list[str]:
    """The logs, with those in each folder in its place."""
    found: list[str] = []
    for log in logs:
        inside = logs_in(log) if Path(log).is_dir() else []
        found += [log] if inside in ([], [Path(log)]) else map(str, inside)
    return found


def jobs_of(logs: Sequence[str], arm: SerialChain, reading: Reading, remote: bool) -> Iterator[Job]:
    """Every episode in turn. A bad option raises, and a bad file is a job with a message."""
    for index, log in enumerate(logs):
        found = episodes(Path(log).absolute() if remote else log, arm, **reading.options())
        try:
            for episode in found:
                yield Job(Place(log, index, episode.number, episode.count), episode)
        except InputError as error:
            yield Job(Place(log, index, None, None), message_of(error))


def outcomes(
    work: Callable[[Episode], Result], jobs: Iterable[Job], cluster: str | None
) -> Iterator[Done[Result]]:
    """The work on each job, in their order. It must be a function that can be pickled."""
    run = partial(_attempt, work)
    pairs = on_cluster(run, jobs, cluster) if cluster else _here(run, iter(jobs))
    for job, result in pairs:
        if isinstance(result, str) and str(Path(job.place.log)) not in result.partition(": ")[0]:
            result = Message(f"{job.place}: ", result)
        yield Done(job.place, result)


def position(place: Place, logs: int) -> str:
    """How far the work has come, for a line of progress."""
    counts = [f"log {place.rank + 1:,} of {logs:,}"] * (logs > 1 or place.episode is None)
    if place.episode is not None:
        counts.append(f"episode {place.episode:,}" + (f" of {place.of:,}" if place.of else ""))
    return ", ".join(counts)


def _attempt(work: Callable[[Episode], Result], job: Job) -> Result | str:
    try:
        return job.episode if isinstance(job.episode, str) else work(job.episode)
    except KinedualError as error:
        return message_of(error)
    except Exception as error:  # Whatever one episode does, the others must go on.
        return f"kinedual failed on it, which is a fault of its own: {error!r}"


def _here(run: Callable[[Job], Any], jobs: Iterator[Job]) -> Iterator[tuple[Job, Any]]:
    cores, start = usable_cores(), time.monotonic()
    for job in jobs:
        long = cores > 1 and time.monotonic() > start + _ALONE_SECONDS
        if long and (more := list(islice(jobs, 1))):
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
    waiting, width = deque[Job](), cores
    while True:
        # After a process has died, one job runs alone, which shows whether it was to blame.
        pool, futures = ProcessPoolExecutor(width, get_context("spawn")), deque[Any]()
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
