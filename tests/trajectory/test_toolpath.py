"""Joint trajectories from paths of the tool."""

import pickle
from functools import partial

import numpy as np
import pytest
from support import assert_close

import kinedual as kd
from kinedual.trajectory import toolpath

START = {"ur5e": [0.3, -1.2, 1.4, -1.0, 1.2, 0.4], "panda": [0.1, -0.5, 0.2, -2.0, 0.1, 1.8, 0.7]}
from_tool_path = kd.Trajectory.from_tool_path


def circle(start, t):
    shift = 0.08 * np.array([np.sin(3 * t), 1 - np.cos(3 * t), 0])
    return kd.htm(0, "z", shift) @ start @ kd.htm(0.3 * t, "y")


@pytest.mark.parametrize("name", START)
def test_values_and_rates_agree(name):
    arm, q0 = kd.load(name), START[name]
    pose = partial(circle, arm.pose(q0))
    path = pickle.loads(pickle.dumps(from_tool_path(arm, pose, (0, 2), q0)))
    t = np.linspace(0.01, 1.99, 23)
    q = path(t)
    assert_close(arm.pose(kd.Dual(q)).parts, kd.derivatives(pose, t), 1e-10)
    assert_close((path(t + 1e-4, 3) - path(t - 1e-4, 3)) / 2e-4, q[1:], 1e-6)
    assert_close(path(t[7]), q[:, 7], 1e-10)
    assert_close(path(0.0, 0)[0], q0, 1e-10)
    report = kd.check(arm, kd.retime(arm, path))
    assert report.ok and report.pace == pytest.approx(1)


def test_a_corner_and_a_position_alone(ur5e):
    q0 = START["ur5e"]
    start = ur5e.position(q0)

    def corner(t):
        return start + 0.1 * np.array([min(t, 1), max(t - 1, 0), 0])

    report = kd.check(ur5e, from_tool_path(ur5e, corner, (0, 2), q0, breaks=[1]))
    assert report.peak("tool", "velocity").value == pytest.approx(0.1)
    assert report.peak("tool", "acceleration").value == np.inf
    with pytest.raises(kd.InputError, match="t = 1,.*breaks="):
        kd.check(ur5e, from_tool_path(ur5e, corner, (0, 2), q0))


def test_failures_name_the_time(ur5e, rcr):
    q0 = np.array(START["ur5e"])
    start = ur5e.pose(q0)
    with pytest.raises(kd.SolveError, match=r"t = 0\.\d+ s.*out of reach.* m"):
        from_tool_path(ur5e, lambda t: kd.htm(0, "z", [-t, 0, 0]) @ start, (0, 1), q0)
    with pytest.raises(kd.SolveError, match=r"singularity.*t = 0\.[56]"):
        from_tool_path(ur5e, lambda t: ur5e.pose(q0 - 2 * t * np.eye(6)[4]), (0, 1), q0)
    with pytest.raises(kd.SolveError, match="cannot make this motion at t = 0 s"):
        from_tool_path(rcr, lambda t: kd.htm(t, "x") @ rcr.pose([1] * 4), (0, 1), [1] * 4)
    with pytest.raises(kd.InputError, match="jumps.*breaks="):
        from_tool_path(ur5e, lambda t: start @ kd.htm(0.1 if t > 0.4 else 0, "z"), (0, 1), q0)


@pytest.mark.parametrize(
    ("turn", "begins", "lasts", "span"),
    [(2 * np.pi, 7.7, 0.1, 20), (2 * np.pi, 53, 1, 120), (1e-4, 7.7, 1e-4, 20)],
)
def test_a_brief_move_in_a_long_span(turn, begins, lasts, span, ur5e):
    q0, s = np.array(START["ur5e"]), np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    start = ur5e.pose(q0)

    def pose(t):
        return start @ kd.htm(turn * s(np.clip((t - begins) / lasts, 0, 1)), "z")

    q = from_tool_path(ur5e, pose, (0, span), q0)([0, begins + lasts / 2, span], 0)[0]
    assert_close(q, q0 + np.outer([0, turn / 2, turn], np.eye(6)[5]), 1e-10)


def test_too_long_a_path_is_refused_early(ur5e, monkeypatch):
    q0 = START["ur5e"]
    pose = partial(circle, ur5e.pose(q0))
    with pytest.raises(kd.SolveError, match="needs about .* steps.*20,000"):
        from_tool_path(ur5e, pose, (0, 10_000), q0)
    # The tool's own motion fits these steps, but the joints need more.
    monkeypatch.setattr(toolpath, "_SPARE_STEPS", 5)
    with pytest.raises(kd.SolveError, match=r"took \d\d? steps.*over 20,000"):
        from_tool_path(ur5e, pose, (0, 5000), q0)
