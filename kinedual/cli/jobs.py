"""The work on one log."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..chain.serial import SerialChain
from ..errors import KinedualError
from ..logs.log import read_log
from ..verdict.checking import check
from ..verdict.report import Report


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
    kind, times = (
        job.kind or log.kind,
        log.t[(log.t >= trajectory.span[0]) & (log.t <= trajectory.span[1])],
    )
    if kind == "plan":  # A plan's peaks lie between its waypoints.
        edges = np.union1d(trajectory.span, trajectory.breaks)
        per_piece = -(-2000 // (len(edges) - 1))
        times = np.append(np.linspace(edges[:-1], edges[1:], per_piece, False).T, edges[-1])
    return Outcome(kind, report, times)
