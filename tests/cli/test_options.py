"""The options for robots, limits and logs that the commands share."""

import io
import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from support import FAULTS, sines, table_text

from kinedual.cli import console
from kinedual.progress import announce


@pytest.fixture
def run(command):
    shutil.copytree(FAULTS, ".", dirs_exist_ok=True)
    return command


def limits_of(out):
    return {(p["subject"], p["quantity"]): p["limit"] for p in json.loads(out)["peaks"]}


def test_later_limits_lie_over_earlier_ones(run):
    Path("a.toml").write_text("format = 1\n[limits]\njoint = { acceleration = 3, jerk = 4 }\n")
    Path("b.toml").write_text("format = 1\n[limits]\njoint = { jerk = 5, snap = 6 }\n")
    files = "--limits a.toml --limits b.toml --limits cartesian_limits.yaml"
    given = "--max snap=7 --max elbow_joint.velocity=1 --max tool.jerk=20 --max tool.velocity=inf"
    limits = limits_of(run(f"analyze ur10e plain.csv --json {given} {files}")[1])
    rates = ("velocity", "acceleration", "jerk", "snap")
    assert [limits["elbow_joint", rate] for rate in rates] == [1, 3, 5, 7]
    assert [limits["tool", rate] for rate in rates] == [None, 2, 20, None]


@pytest.mark.parametrize(
    "reading", ["no_clock.csv --rate 25", "wrong_unit.csv --joints AxisPos_Act --angle-unit rad"]
)
def test_a_clock_or_a_unit_that_is_given(reading, run):
    status, out, _ = run(f"analyze ur10e {reading}")
    assert status == 1
    assert "Worst: shoulder_pan_joint velocity is 2.6" in out or "is 2.59" in out


def test_a_xacro_with_arguments(run):
    status, _, err = run("info needs_args.urdf.xacro")
    assert status == 2 and "--arg" in err
    for given in ("speed=2.5", "speed:=2.5"):
        assert " 2.5 " in run(f"info needs_args.urdf.xacro --arg {given}")[1]


def test_a_warning_is_one_line(run):
    Path("new.urdf").write_text(Path("quaternion.urdf").read_text().replace('"1.1"', '"9.0"'))
    status, _, err = run("info new.urdf")
    assert status == 0 and err.startswith("warning: new.urdf") and err.count("\n") == 1


def test_each_episode_is_a_log(run):
    t = np.arange(100) / 50
    rows = [np.column_stack([0 * t + i, t, size * sines(t, 6)]) for i, size in enumerate([1, 4])]
    header = ["episode_index", "t", *(f"q{j}" for j in range(6))]
    Path("two.csv").write_text(table_text(header, np.vstack(rows)))
    status, out, _ = run("analyze ur10e two.csv --json --csv s.csv")
    lines = [json.loads(line) for line in out.splitlines()]
    assert (status, [(x["episode"], x["ok"]) for x in lines]) == (1, [(0, True), (1, False)])
    assert Path("s-0.csv").is_file() and Path("s-1.csv").is_file()
    assert "FAIL  two.csv, episode 1: " in run("analyze ur10e two.csv")[1]
    assert run("analyze ur10e two.csv --episode 0")[1].startswith("OK  Within")


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--max jerk", "as in --max jerk=50"),
        ("--max jerk=fast", "must be a number"),
        ("--max jerk=-1", "greater than zero"),
        ("--max jolt=1", "unknown joint quantity 'jolt'"),
        ("--max elbow.jerk=1", "Did you mean 'elbow_joint'"),
        ("--max position=1", "two ends"),
        ("--arg speed", "takes a name and a value"),
        ("--angle-unit turns", "unknown angle unit"),
    ],
)
def test_bad_options(option, words, run):
    status, _, err = run(f"analyze ur10e plain.csv {option}")
    assert status == 2 and words in err


def test_long_work_shows_its_latest_stage(monkeypatch):
    monkeypatch.setattr("sys.stderr", said := io.StringIO())
    monkeypatch.setattr(console, "_QUIET_SECONDS", 0.01)
    with console.progress_shown():
        announce("Timing")
        for _ in range(3000):
            if said.getvalue():
                break
            time.sleep(0.01)
    assert said.getvalue() == "Timing...\n"
