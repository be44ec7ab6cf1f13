"""Timing, and the rows of the table."""

import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """Our figure beside another from the same run. A target bounds their ratio."""

    work: str
    ours: float
    peer: str
    theirs: float
    unit: str
    at_least: float | None = None

    def __str__(self):
        ratio = self.theirs / self.ours
        target = ""
        if self.at_least:
            target = f"≥ {self.at_least:.3g}, {'met' if ratio >= self.at_least else 'MISSED'}"
        figures = (f"{float(f'{x:.3g}'):g} {self.unit}" for x in (self.ours, self.theirs))
        return "| {} | {} | {peer} | {} | {:.3g} | {} |".format(
            self.work, *figures, ratio, target, peer=self.peer
        )


def best_times(*calls, rounds=7):
    """The least time of each call. They take turns, so a busy machine slows them alike."""
    repeats = [max(1, int(0.01 / _timed(call, 2))) for call in calls]
    times = [list(map(_timed, calls, repeats)) for _ in range(rounds)]
    return np.min(times, axis=0)


def _timed(call, repeats):
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def in_fresh_process(setup, work, rounds=1):
    """The least seconds that the work takes in a new Python, and its growth and peak in bytes."""
    code = f"""
import re, time
def status(key):
    return 1024 * int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
{setup}
before, start = status("VmRSS"), time.perf_counter()
{work}
print(time.perf_counter() - start, status("VmHWM") - before, status("VmHWM"))
"""
    runs = [subprocess.check_output([sys.executable, "-c", code], text=True) for _ in range(rounds)]
    return min(tuple(map(float, run.split()[-3:])) for run in runs)


def command(words):
    """The seconds that a command takes in a new Python, and its growth and peak in bytes."""
    work = f"from kinedual.cli import app; assert not app({words}, standalone_mode=False)"
    return in_fresh_process("import io, sys; sys.stderr = io.StringIO()", work)


def require_same(ours, theirs, tolerance=1e-11):
    """Stop unless both gave the same numbers."""
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    difference = np.abs(ours - theirs).max() / np.abs(ours).max()
    if not difference <= tolerance:
        raise SystemExit(f"the results differ by {difference:.1e}")
