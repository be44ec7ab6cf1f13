"""Trouble with the machine gets a message, and no traceback."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from kinedual.cli import jobs


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("words", [["robots"], ["--version"]])
def test_a_full_disk(words):
    with Path("/dev/full").open("w") as full:
        line = [sys.executable, "-m", "kinedual", *words]
        done = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert done.returncode == 2
    assert done.stderr == "error: cannot write the output: No space left on device.\n"


def test_an_interrupt_during_the_imports():
    code = """
import runpy, sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "numpy":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupt())
runpy.run_module("kinedual", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (130, "error: interrupted.\n")


@pytest.mark.parametrize(("platform", "processes"), [("win32", 61), ("linux", 128)])
def test_windows_gets_no_more_processes_than_it_can_wait_for(platform, processes, monkeypatch):
    monkeypatch.setattr(jobs, "usable_cores", lambda: 128)
    monkeypatch.setattr(jobs, "_ALONE_SECONDS", -1)
    monkeypatch.setattr(jobs.Workers, "_on_cores", lambda self, run, jobs, cores: [cores])
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        found = list(jobs.Workers()._here(str, iter("ab")))
    assert found == [processes]
