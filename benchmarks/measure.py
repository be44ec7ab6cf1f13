"""Timing, and the rows of the table."""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).parent.parent
EARLIER = "4e4690d"  # The commit beside which logs are measured.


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
    return min(_fresh_run(setup, work, ROOT)[0] for _ in range(rounds))


def _fresh_run(setup, work, source):
    """The figures of one run on the package in a folder, and the lines that it printed."""
    code = f"""
import re, time
def status(key):
    return 1024 * int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
{setup}
before, start = status("VmRSS"), time.perf_counter()
{work}
print(time.perf_counter() - start, status("VmHWM") - before, status("VmHWM"))
import kinedual
assert kinedual.__file__.startswith({str(source.resolve())!r})
"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=source)
    *lines, figures = output.splitlines()
    return tuple(map(float, figures.split()[-3:])), lines


class Outcome(NamedTuple):
    """Of a command in a new Python."""

    seconds: float
    processor_seconds: float  # Of all its processes. A busy machine changes this less.
    peak: float  # In bytes.
    results: list  # Its lines of JSON.


def command(words, source=ROOT):
    """Run a command that prints JSON."""
    work = f"from kinedual.cli import app; assert not app({words}, standalone_mode=False)"
    before = _seconds_of_children()
    (seconds, _, peak), lines = _fresh_run(
        "import io, sys; sys.stderr = io.StringIO()", work, source
    )
    results = [json.loads(line) for line in lines]
    return Outcome(seconds, _seconds_of_children() - before, peak, results)


def _seconds_of_children():
    times = os.times()
    return times.children_user + times.children_system


def printed(work, source):
    """What some code prints as JSON, with the package in a folder."""
    return json.loads(_fresh_run("import json", work, source)[1][-1])


@contextmanager
def earlier_source():
    """A folder with the package as it was at the earlier commit, or None if git cannot give it."""
    try:
        words = ["git", "archive", EARLIER]
        archive = subprocess.run(words, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Not compared with {EARLIER}, which needs git and the history.", file=sys.stderr)
        yield None
        return
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        for source in (ROOT, folder):  # So that neither pays for its bytecode in a run.
            compileall.compile_dir(Path(source, "kinedual"), quiet=2)
        yield Path(folder)


def speed_rows(ours, theirs, target):
    """A command's times, today and at the earlier commit."""
    yield Row("its time", ours.seconds, EARLIER, theirs.seconds, "s", target)
    yield Row("its processor time", ours.processor_seconds, EARLIER, theirs.processor_seconds, "s")


def beside_earlier(words, earlier, rounds=1):
    """The quickest outcome of a command today, and at the earlier commit. They take turns."""
    runs = [(command(words), command(words, earlier)) for _ in range(rounds)]
    return [min(each, key=lambda outcome: outcome.seconds) for each in zip(*runs, strict=True)]


def require_same(ours, theirs, tolerance=1e-11):
    """Stop unless both gave the same numbers."""
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    difference = np.abs(ours - theirs).max() / np.abs(ours).max()
    if not difference <= tolerance:
        raise SystemExit(f"the results differ by {difference:.1e}")
