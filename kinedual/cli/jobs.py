"""The work on one log, and running it for many: here, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..chain.serial import SerialChain
from ..errors import InputError, KinedualError, missing_extra
from ..logs.log import read_log
from ..verdict.checking import check
from ..verdict.report import Report

_CONNECT_SECONDS = 10


class Job(NamedTuple):
    """What is the same for every log."""

    arm: SerialChain
    reading: dict[str, Any]  # The options of read_log.
    kind: str | None
    cutoff: float | None


class Outcome(NamedTuple):
    """A checked log."""

    kind: str
    report: Report
    times: Array  # At which to write its time series.


def outcome(job: Job, path: Path, stage: Callable[[str], object] = str) -> Outcome | str:
    """The log checked, or else the message that says why not."""
    try:
        stage(f"Reading {path}")
        log = read_log(path, job.arm, **job.reading)
        stage(f"Finding the curve of {len(log.t):,} rows")
        trajectory = log.trajectory(kind=job.kind, cutoff=job.cutoff)
        stage("Checking the limits")
        report = check(job.arm, trajectory)
    except KinedualError as error:
        return str(error) if str(error).startswith(str(path)) else f"{path}: {error}"
    kind, times = job.kind or log.kind, log.t[log.t <= trajectory.span[1]]
    if kind == "plan":  # A plan's peaks lie between its waypoints.
        edges = np.union1d(trajectory.span, trajectory.breaks)
        per_piece = -(-2000 // (len(edges) - 1))
        times = np.append(np.linspace(edges[:-1], edges[1:], per_piece, False).T, edges[-1])
    return Outcome(kind, report, times)


def on_cluster(job: Job, logs: Sequence[Path], address: str) -> Iterator[Outcome | str]:
    """The outcome of each log in turn. The workers must see the files at the same paths."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--cluster", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask cluster at {address!r} has no workers.") from None
        futures = [client.submit(outcome, job, log.absolute(), pure=False) for log in logs]
        for log in logs:
            try:
                yield futures.pop(0).result()
            except Exception as error:  # One worker's failure must not stop the other logs.
                yield f"{log}: the cluster failed on it: {error!r}"
