"""What we time for a Franka is what its controller runs."""

import numpy as np
import pytest
from support import READY, causes, doubts, smoothstep

import kinedual as kd

T = kd.Trajectory
SWING = READY + np.outer([-1, 1], np.eye(7)[0])
JERK = np.array([7500, 3750, 5000, 6250, 7500, 10000, 10000]) - 1e-3
ACCELERATION = np.array([15, 7.5, 10, 12.5, 15, 20, 20]) - 1e-3
SPEED = np.array([2.175] * 4 + [2.61] * 3) - 1e-3 - 3e-3 * ACCELERATION


def clipped_by(stream, gain=1.0):
    """How far a model of libfranka's limiter moves any row, behind a filter with this gain."""
    q, v, a, worst = stream[0], 0, 0, 0
    for row in np.pad(stream, ((0, 50), (0, 0)), "edge"):
        wanted = q + gain * (row - q)
        a = a + np.clip(((wanted - q) / 1e-3 - v) / 1e-3 - a, -JERK * 1e-3, JERK * 1e-3)
        room = JERK / ACCELERATION * (np.array([-SPEED, SPEED]) - v)
        a = np.clip(a, *np.clip(room, -ACCELERATION, ACCELERATION))
        v = v + 1e-3 * a
        q = q + 1e-3 * v
        worst = max(worst, np.abs(q - wanted).max())
    return worst


def stream_of(move):
    return move(np.arange(0, move.span[1] + 1e-3, 1e-3).clip(*move.span), 0)[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_passes_the_limiter_unchanged(seed, panda):
    path = READY + np.random.default_rng(seed).uniform(-0.8, 0.8, (3, 7)) if seed else SWING
    plan = kd.plan(panda, path, tolerance=0.02 * (seed == 2))
    assert not plan.report.doubts
    assert clipped_by(plan.q) < 1e-12 and clipped_by(plan.q, gain=0.3859) < 1e-12


def test_so_do_the_fastest_motion_and_an_even_pace(panda):
    slow = T.from_function(lambda t: SWING[0] + smoothstep(t / 9) * (SWING[1] - SWING[0]), (0, 9))
    for move in (kd.fastest(panda, SWING), kd.retime(panda, slow)):
        report = kd.check(panda, move)
        assert clipped_by(stream_of(move)) < 1e-12 and not report.doubts
        assert 2.12 < report.peak("panda_joint1", "velocity").value < 2.129


def test_a_limit_of_ones_own_replaces_the_limiters(panda):
    assert panda.limits.joint["velocity"]["panda_joint1"] == 2.175
    own = kd.Limits(joint={"velocity": {"panda_joint1": 2.175}})
    plan = kd.plan(panda, SWING, own)
    assert plan.qd.max() > 2.17 and not plan.report.doubts
    assert clipped_by(plan.q) > 0.01

    for rows in (T.from_commands(plan.t, plan.q), plan.report.trajectory):
        report = kd.check(panda, rows)
        assert report.ok and doubts(report) == ["rate_limiter"] and report.pace < 0.98


def test_a_measured_speed_is_no_command(panda):
    t = np.arange(0, 1.73, 0.002)
    q = SWING[0] + np.outer(smoothstep(t / 1.73), SWING[1] - SWING[0])
    report = kd.check(panda, T.fit(t, q + np.random.default_rng(0).normal(0, 1e-5, q.shape)))
    assert report.peak("panda_joint1", "velocity").value > 2.15
    assert "rate_limiter" not in causes(report)


def test_limits_that_bind_only_cartesian_commands():
    fr3 = kd.load("fr3")
    wrist = T.from_waypoints([0, 1.4], READY + np.outer([-1, 1], np.eye(7)[6]))
    report = kd.check(fr3, wrist)
    assert [(v.subject, v.quantity) for v in report.violations] == [("tool", "angular_velocity")]
    assert "cartesian_limits" in causes(report) and not report.doubts
    for limits in (kd.Limits(tool={"angular_velocity": 2}), kd.Limits(joint={"velocity": 2})):
        assert "cartesian_limits" not in causes(kd.check(fr3, wrist, limits))
