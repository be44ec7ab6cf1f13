"""`kinedual retime`. What it writes is judged by plain differences too."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import READY, differences, smoothstep, table_text

import kinedual as kd

ROBOT = """format = 1
[[joint]]
name = "x"
type = "prismatic"
axis = "x"
[[joint]]
name = "y"
type = "prismatic"
axis = "y"
[limits]
joint = { velocity = 1, acceleration = 4, jerk = 40, position = [[-2, 2], [-2, 2]] }
"""
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
PLAN = ["time_from_start", "x", "y", "x_vel", "y_vel", "x_acc", "y_acc"]


@pytest.fixture
def run(command):
    Path("table.toml").write_text(ROBOT)
    Path("square.csv").write_text(table_text(["x", "y"], SQUARE))
    speeds = [[0, 0], [2, 2], [-2, 2], [0, 0]]
    Path("plan.csv").write_text(table_text(PLAN, [0, 0.5, 0.9, 1.5], SQUARE, speeds, 0 * SQUARE))
    t = np.arange(400) / 100
    arc = np.pi * smoothstep((t / 2 - 0.5).clip(0, 1))
    noisy = np.c_[np.cos(arc), np.sin(arc)] + np.random.default_rng(0).normal(0, 1e-4, (400, 2))
    spiked = np.c_[t[:40], 0.1 * (t[:40] == 0.2)]
    Path("spike.csv").write_text(table_text(["t", "x", "y"], t[:40], spiked))
    Path("shown.csv").write_text(table_text(["t", "x", "y"], t, noisy))
    return command


@pytest.mark.parametrize(
    ("source", "out", "limits"),
    [
        ("square.csv", "new.csv", ""),
        ("square.csv --tolerance 0.02", "new.yaml", "--max tool.jerk=30"),
        ("square.csv --tolerance 0.02", "new.csv", "--max snap=900"),
        ("plan.csv", "new.json", ""),
        ("plan.csv", "new.csv", "--max snap=900"),
        ("plan.csv", "new.csv", "--period 0.004"),
        ("plan.csv --even", "new.csv", ""),
        ("shown.csv --tolerance 0.002", "new.csv", ""),
        ("shown.csv --recording --tolerance 0.002", "new.csv", ""),
    ],
)
def test_the_file_passes_as_a_plan_and_as_commands(source, out, limits, run):
    status, text, _ = run(f"retime table.toml {source} --out {out} {limits} --json")
    facts = json.loads(text)
    assert status == 0 and facts["ok"] and facts["out"] == out
    for kind in ("--plan", "--commands"):
        assert run(f"analyze table.toml {out} {limits} {kind} --strict")[0] == 0
    log = kd.read_log(out, kd.load("table.toml"))
    step = 0.004 if "period" in limits else 0.01
    assert np.diff(log.t) == pytest.approx(step) and log.t[-1] == pytest.approx(facts["after"])
    held = np.pad(log.q, ((3, 3), (0, 0)), "edge")
    assert (differences(held, step)[:3].max(axis=1) <= [1, 4, 40]).all()
    assert not log.qd[[0, -1]].any()


def test_corners_and_what_a_tolerance_would_do(run):
    status, out, _ = run("retime table.toml square.csv --out new.csv --plot p.png")
    assert status == 0 and "stops at 2 corners. --tolerance 0.01" in out
    share = int(re.search(r"x +velocity +(\d+)%", out)[1])
    assert share == pytest.approx(100 * 2 * 0.65 / 4.05, abs=2)  # Two cruises of 0.65 s.
    q = kd.read_log("new.csv", kd.load("table.toml")).q
    assert np.array_equal(q[[0, -1]], SQUARE[[0, -1]])
    assert np.min(np.abs([q[:, 1], q[:, 0] - 1, q[:, 1] - 1]), axis=0).max() < 1e-12
    assert 4.05 < (len(q) - 1) / 100 < 4.05 * 1.01
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_the_deviation_is_that_of_the_file(run):
    facts = json.loads(run("retime table.toml square.csv --out new.csv --tolerance 0.05 --json")[1])
    q = kd.read_log("new.csv", kd.load("table.toml")).q
    line = np.linspace(SQUARE[:-1], SQUARE[1:], 2000).reshape(-1, 2)
    apart = np.abs(q[:, None] - line).max(axis=2)
    measured = max(apart.min(axis=0).max(), apart.min(axis=1).max())
    assert facts["before"] is None
    assert facts["deviation"] == pytest.approx(measured, abs=0.002) and measured < 0.05


def test_a_failing_verdict_points_to_it(run):
    assert "kinedual retime" in run("analyze table.toml plan.csv")[1]
    assert "instead of 1.500 s" in run("retime table.toml plan.csv --out new.csv --plot p.svg")[1]
    assert "kinedual retime" not in run("analyze table.toml new.csv")[1]


def test_a_panda_gets_rows_at_its_own_period(run):
    points = READY + np.random.default_rng(1).uniform(-0.3, 0.3, (4, 7))
    Path("way.csv").write_text(table_text([f"q{j}" for j in range(7)], points))
    assert run("retime panda way.csv --out new.csv --tolerance 0.005")[0] == 0
    assert run("analyze panda new.csv --commands --strict")[0] == 0
    assert run("analyze panda new.csv --strict")[0] == 0
    assert kd.read_log("new.csv", kd.load("panda")).t[1] == 0.001


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("square.csv --out square.csv", "is an input"),
        ("square.csv --out new.txt", "must end in .csv"),
        ("square.csv --out new.csv --plot new.gif", "must end in .png"),
        ("square.csv --out new.csv --tolerance -1", "zero or more"),
        ("square.csv --out new.csv --even", "no timing for --even"),
        ("plan.csv --out new.csv --even --tolerance 1", "leave out --tolerance"),
        ("square.csv --out new.csv --max acceleration=inf --max jerk=inf", "--max acceleration="),
        ("square.csv --out new.csv --end 2", "need a clock"),
        ("spike.csv --out new.csv", "line 22 may be waypoints, or wild"),
        ("far.csv --out new.csv", "y reaches 3 at waypoint 2"),
    ],
)
def test_bad_input_writes_nothing(line, words, run):
    Path("far.csv").write_text(table_text(["x", "y"], SQUARE * [1, 3]))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = run(f"retime table.toml {line}")
    assert status == 2 and words in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_smoothed_recording_tells_how_far_its_rows_are(run):
    out = run("retime table.toml shown.csv --recording --cutoff 0.5 --out new.csv")[1]
    told = float(re.search(r"rows themselves lie up to (\S+) from", out)[1])
    rows, plan = (kd.read_log(name, kd.load("table.toml")).q for name in ("shown.csv", "new.csv"))
    assert told == pytest.approx(
        np.abs(rows[:, None] - plan).max(axis=2).min(axis=1).max(), rel=0.1
    )


def test_degrees_are_suggested(run):
    Path("turned.csv").write_text(
        table_text([f"q{j}" for j in range(7)], np.degrees([READY, 0.9 * READY]))
    )
    status, _, err = run("retime panda turned.csv --out new.csv")
    assert status == 2 and "say so with --degrees" in err


@pytest.mark.parametrize(("kind", "reach"), [("--plan", 0.1), ("--recording", 0), ("--end 0.1", 0)])
def test_a_row_that_stands_out_is_kept_or_dropped_as_told(kind, reach, run):
    assert run(f"retime table.toml spike.csv --out new.csv {kind}")[0] == 0
    q = kd.read_log("new.csv", kd.load("table.toml")).q
    assert q[:, 1].max() == pytest.approx(reach, abs=1e-4)


def test_an_even_pace_tells_of_an_end_at_speed(run):
    status, out, err = run("retime table.toml plan.csv --even --start 0.3 --out new.csv")
    assert status == 0 and "good as" not in out and "doubt: The plan starts at speed" in err


def test_an_even_pace_counts_the_step_from_rest(run):
    Path("cubic.csv").write_text(table_text(PLAN[:5], [0, 1], SQUARE[:2], np.zeros((2, 2))))
    assert run("retime table.toml cubic.csv --even --out new.csv")[0] == 0
    held = np.pad(kd.read_log("new.csv", kd.load("table.toml")).q, ((3, 3), (0, 0)), "edge")
    assert 38 < differences(held, 0.01)[2].max() <= 40


def test_a_given_duration(run):
    facts = json.loads(run("retime table.toml square.csv --out new.csv --duration 6 --json")[1])
    assert facts["after"] == pytest.approx(6)
    status, _, err = run("retime table.toml square.csv --out short.csv --duration 1")
    assert status == 2 and "--duration" in err and not Path("short.csv").exists()


@pytest.mark.parametrize("keep", ["--keep ends,pauses", "--keep pauses --keep ends"])
def test_ends_and_pauses_are_kept(keep, run):
    points, speeds = [[0, 0], [1, 0], [1, 0], [1, 1]], [[0.2, 0], [0, 0], [0, 0], [0, 0]]
    Path("pick.csv").write_text(table_text(PLAN, [0, 4, 4.5, 8], points, speeds, 0 * SQUARE))
    assert run(f"retime table.toml pick.csv --out new.csv {keep}")[0] == 0
    log = kd.read_log("new.csv", kd.load("table.toml"))
    at_the_pick = log.t[np.abs(log.q - [1, 0]).max(axis=1) < 1e-12]
    assert log.qd[0] == pytest.approx([0.2, 0]) and log.t[-1] < 4
    assert np.ptp(at_the_pick) == pytest.approx(0.5, abs=0.02)  # Give or take a row at each end.
