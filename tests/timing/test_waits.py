"""Waits, and the times at which steps end and waypoints are passed."""

import numpy as np
import pytest
from routes import TABLE, places_of, route_through
from support import READY, assert_close, causes, one_joint

import kinedual as kd
from kinedual.findings import finding

T = kd.Trajectory
LEGS = [[[0, 0], [0.3, 0.1], [0.5, 0.5]], [[0.5, 0.5], [0.1, 0.5]]]
WAITS = {0: [0.25], 2: [0.123, 0, 0.4], 3: [0.05]}
# On a straight stretch, repeated, at a corner, and repeated at both ends.
WAYPOINTS = np.array([[0, 0], [0, 0], [0.2, 0], [0.2, 0], [0.7, 0], [0.7, 0.4], [1, 1], [1, 1]])


def test_the_arm_rests_exactly_for_each_wait():
    route = route_through(LEGS, WAITS)
    move, direct = kd.fastest(TABLE, route), kd.fastest(TABLE, route_through(LEGS))
    assert kd.check(TABLE, move).ok
    assert_close(move.span[1], direct.span[1] + 0.823)
    assert_close(move(move.arrivals, 0)[0], places_of(route))
    assert move.arrivals[-1] == move.span[1]
    for end, wait, place in zip(move.arrivals, route.waits, places_of(route), strict=True):
        if wait:
            held = move(np.linspace(end - wait + 1e-12, end - 1e-12, 7))
            assert (held[0] == place).all() and not held[1:].any()
    for moving in (move.arrivals[0] + 1e-4, move.arrivals[2] - 1e-4, move.arrivals[5] + 1e-4):
        assert move(moving, 1)[1].any()


@pytest.mark.parametrize(("period", "more"), [(0.001, {}), (0.01, {"snap": 5000})])
def test_a_plan_repeats_one_row_for_each_wait(period, more):
    route = route_through(LEGS, WAITS)
    plan = kd.plan(TABLE, route, kd.Limits(joint=more), period=period)
    assert plan.report.ok and kd.check(plan.report.arm, T.from_commands(plan.t, plan.q)).ok
    assert_close(plan.report.trajectory(plan.arrivals, 0)[0], places_of(route), 1e-8)
    starts = np.r_[0, plan.arrivals[:-1]]
    for start, end, wait, q in zip(
        starts, plan.arrivals, route.waits, places_of(route), strict=True
    ):
        if wait:
            rows = (plan.t >= start) & (plan.t <= end)
            assert wait - 1e-12 <= np.ptp(plan.t[rows]) < wait + period
            assert (plan.q[rows] == q).all() and not plan.qd[rows].any()
            assert not plan.qdd[rows].any()


def test_torque_is_kept_on_a_route_with_a_wait(panda):
    arm = panda.with_payload(3).with_limits(kd.Limits(joint={"torque": {"panda_joint1": 5}}))
    far = READY + np.linspace(0.6, -0.2, 7)
    plan = kd.plan(arm, route_through([[READY, far], [far, READY]], {1: [0.1]}), period=0.004)
    torque = np.abs(arm.torque(plan.q, plan.qd, plan.qdd)[:, 0])
    assert 4.9 < torque.max() <= 5


def test_a_routes_findings_are_told():
    route = route_through(LEGS)._replace(findings=(finding("blend_shrunk", "It shrank."),))
    plan = kd.plan(TABLE, route)
    assert causes(plan) == ["blend_shrunk"] and "blend_shrunk" in causes(plan.report)
    assert "blend_shrunk" in causes(kd.check(TABLE, kd.fastest(TABLE, route)))


@pytest.mark.parametrize("tolerance", [0, 0.02])
def test_each_waypoint_is_passed_at_its_arrival(tolerance):
    move = kd.fastest(TABLE, WAYPOINTS, tolerance=tolerance)
    plan = kd.plan(TABLE, WAYPOINTS, tolerance=tolerance)
    slower = kd.retime(TABLE, move, kd.Limits(joint={"velocity": 0.3}))
    even = kd.plan(TABLE, move, kd.Limits(joint={"velocity": 0.3}), even=True)
    for motion, arrivals in [
        (move, move.arrivals),
        (slower, slower.arrivals),
        (plan.report.trajectory, plan.arrivals),
        (even.report.trajectory, even.arrivals),
    ]:
        assert np.abs(motion(arrivals, 0)[0] - WAYPOINTS).max() < max(tolerance, 1e-7)
        assert (np.diff(arrivals) > 0).tolist() == np.diff(WAYPOINTS, axis=0).any(axis=1).tolist()
        assert (arrivals[0], arrivals[-1]) == motion.span and not arrivals.flags.writeable


@pytest.mark.parametrize("rates", [0, 1])
def test_the_waypoints_of_a_trajectory_have_arrivals(rates):
    t = np.array([5, 6, 6.5, 8, 9])
    q = np.column_stack([np.sin(t), np.cos(2 * t)])
    path = T.from_waypoints(t, q, *[np.column_stack([np.cos(t), -2 * np.sin(2 * t)])][:rates])
    move, plan = kd.fastest(TABLE, path), kd.plan(TABLE, path, period=0.002)
    assert_close(move(move.arrivals, 0)[0], q, 1e-9)
    assert_close(plan.report.trajectory(plan.arrivals, 0)[0], q, 1e-7)
    assert path.arrivals is None


def test_a_path_with_no_waypoints_has_no_arrivals():
    arm, path = one_joint(joint={"acceleration": 5}), T.from_function(np.sin, (0, 1))
    assert kd.fastest(arm, path).arrivals is None and kd.plan(arm, path).arrivals is None


def test_a_wait_that_is_too_long():
    with pytest.raises(kd.InputError, match="waits must be at most"):
        kd.fastest(TABLE, route_through(LEGS, {2: [1e12]}))
    with pytest.raises(kd.InputError, match="rows, over the limit"):
        kd.plan(TABLE, route_through(LEGS, {2: [1e5]}))


def test_a_program_is_timed_as_one_whole(panda):
    below = panda.pose(READY) + kd.htm(0, "z", [0, 0, -0.05]) - np.eye(4)
    snap = kd.Limits(joint={"snap": 1e4})
    program = kd.Program(panda, READY).line(below, speed=0.1).wait(0.2).move(READY, limits=snap)
    move, plan = kd.fastest(panda, program), kd.plan(panda, program, period=0.004)
    assert 0.5 < move.arrivals[0] < 0.55 and plan.report.ok
    assert_close([np.diff(move.arrivals)[0], np.diff(plan.arrivals)[0]], [0.2, 0.2])
    assert_close(panda.pose(move(move.arrivals[1], 0)[0]), below, 1e-9)
    assert np.abs(move(np.linspace(*move.arrivals[1:], 999))[4]).max() <= 1e4


@pytest.mark.parametrize("option", [{"tolerance": 0.1}, {"keep": "ends"}, {"even": True}])
def test_options_that_are_not_for_a_program(option):
    program = kd.Program(TABLE, [0, 0]).move([1, 1])
    for make in [kd.plan] if "even" in option else [kd.plan, kd.fastest]:
        with pytest.raises(kd.InputError, match=f"{next(iter(option))}= is not for a program"):
            make(TABLE, program, **option)
