"""Curves through poses, and the spare joints along them."""

import numpy as np
import pytest
from programs import FR3, READY, UR5E, UR_READY, angles_between, assert_in_range, down, joints
from scipy.spatial import KDTree

import kinedual as kd


def along(poses, arm=FR3, **options):
    q0 = arm.ikine(poses[0], UR_READY if arm.dof == 6 else READY)
    return kd.Program(arm, q0).curve(poses, **options)


def misses(arm, move, poses):
    """The distance and the angle from each pose to the tool, where that passes nearest."""
    t = np.linspace(*move.span, 5000)
    points = poses[:, :3, 3]
    t = t[KDTree(arm.position(move(t, 0)[0])).query(points)[1]]
    for _ in range(4):
        m = arm.motion(*move(t, 1))
        along_way = np.vecdot(points - m.position, m.velocity)
        t = (t + along_way / (np.vecdot(m.velocity, m.velocity) + 1e-9)).clip(*move.span)
    return np.linalg.norm(points - m.position, axis=1), angles_between(m.pose, poses)


def seam(s):
    return down(0.45 + 0.05 * np.sin(9 * s), 0.5 * s - 0.25, 0.2, 0.3 * np.sin(3 * s))


@pytest.mark.parametrize(("arm", "angle_noise"), [(FR3, 1e-3), (UR5E, 0)], ids=["fr3", "ur5e"])
def test_a_noisy_seam_holds_its_speed_within_its_tolerance(arm, angle_noise):
    noise = np.random.default_rng(0).normal(size=(2000, 6)) * np.repeat([1e-4, angle_noise], 3)
    poses = seam(np.linspace(0, 1, 2000)) @ kd.trexp(noise)
    program = along(poses, arm, tolerance=5e-4, angle_tolerance=5 * angle_noise, speed=0.05)
    move = kd.fastest(arm, program)

    points = arm.position(joints(move, 0.15, move.span[1] - 0.15))
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / 1e-3
    assert 0.0495 < speeds.min() <= speeds.max() < 0.050001
    distances, angles = misses(arm, move, poses)
    assert distances.max() <= 5e-4
    # The nearest point is up to the tolerance along the seam, which turns by under 2 rad/m.
    assert angles.max() <= 5 * angle_noise + 1e-3
    assert np.abs(arm.pose(move(move.span[1])[0]) - poses[-1]).max() < 1e-9


@pytest.mark.parametrize("tolerance", [0, 1e-4])
def test_uneven_and_repeated_poses_are_passed_at_speed(tolerance):
    s = np.sort(np.random.default_rng(1).choice(np.random.default_rng(2).random(400), 400))
    move = kd.fastest(FR3, along(seam(s), tolerance=tolerance, speed=0.1))
    speeds = np.linalg.norm(np.diff(FR3.position(joints(move)), axis=0), axis=1)[100:-100] / 1e-3
    assert speeds.min() > 0.099
    assert misses(FR3, move, seam(s))[0].max() < tolerance + 1e-6


def test_a_long_chord_before_short_ones_stays_straight():
    dense = seam(np.linspace(0.5, 0.6, 100))
    poses = np.array([kd.htm(0, "z", [0, 0, 0.2]) @ dense[0], *dense])
    points = FR3.position(joints(kd.fastest(FR3, along(poses))))
    descent = points[points[:, 2] > 0.201]
    assert np.abs(descent[:, :2] - dense[0, :2, 3]).max() < 0.01 * 0.2


@pytest.mark.parametrize("tolerances", [(0, 0), (2e-4, 0.01)])
def test_a_sudden_turn_of_the_tool_does_not_bend_its_way(tolerances):
    a = 0.1 * np.arange(21)
    points = np.column_stack([0.45 + 0.025 * np.cos(a), 0.025 * np.sin(a), np.full(21, 0.2)])
    poses = kd.htm(np.pi + 0.3 * (a > 1.05), "x", points)
    program = along(poses, UR5E, tolerance=tolerances[0], angle_tolerance=tolerances[1])
    way = UR5E.position(joints(kd.fastest(UR5E, program)))
    assert np.abs(np.linalg.norm(way - [0.45, 0, 0.2], axis=1) - 0.025).max() < tolerances[0] + 1e-4


def test_a_curve_says_how_far_it_bulges_between_few_poses():
    corners = down(np.array([0.4, 0.5, 0.5, 0.4]), np.array([0, 0, 0.1, 0.1]), 0.2)
    plan = kd.plan(FR3, along(corners))
    (text,) = [finding.text for finding in plan.findings if finding.cause == "curve_bulge"]
    x, y, _ = FR3.position(plan.q).T
    stated = float(text.split(" m from")[0].split()[-1])
    assert stated == pytest.approx(max(x.max() - 0.5, y.max() - 0.1, -y.min()), rel=0.1)


def test_the_pipe_closes_in_range_with_its_spin_free():
    arm = FR3.with_tool([0, 0, 0.15])
    a = np.linspace(0, 2 * np.pi, 200)
    poses = kd.htm(a, "z", [0.45, 0, 0.2]) @ kd.htm(0, "z", [0.05, 0, 0]) @ kd.htm(np.pi + 0.5, "y")
    move = kd.fastest(arm, kd.Program(arm, READY).move(poses[0]).curve(poses, free_spin=True))
    q = joints(move, move.arrivals[0])
    assert_in_range(arm, q)
    assert np.abs(move(move.span[1])[0] - q[0]).max() < 1e-12

    tool = arm.pose(q)
    a = np.unwrap(np.arctan2(tool[:, 1, 3], tool[:, 0, 3] - 0.45))
    z = np.column_stack([np.cos(a), np.sin(a), 0 * a]) * -np.sin(0.5) - [0, 0, np.cos(0.5)]
    assert np.abs(tool[:, :3, 2] - z).max() < 2e-5
    assert (np.abs(np.diff(q, axis=0)).max(axis=1) <= 2 * np.diff(a) + 1e-6).all()  # Nothing leaps.


def test_another_way_is_searched_for_where_the_first_leaves_a_range():
    arm = FR3.with_tool([0, 0, 0.15])
    a = np.linspace(0, 2 * np.pi, 100)
    poses = kd.htm(a, "z", [0.45, 0, 0.2]) @ kd.htm(0, "z", [0.05, 0, 0]) @ kd.htm(np.pi + 0.5, "y")
    plan = kd.plan(arm, along(poses, arm))  # The spin is not free, and makes a whole turn.
    assert_in_range(arm, plan.q)
    assert np.abs(arm.pose(plan.q[-1]) - poses[0]).max() < 1e-9
    assert "joints_not_closed" in [finding.cause for finding in plan.findings]


@pytest.mark.parametrize("as_arcs", [False, True])
def test_ten_laps_stay_in_range_and_close(as_arcs):
    a = np.linspace(0, 20 * np.pi, 1001)
    poses = down(0.45, 0.3 * np.sin(a), 0.4 + 0.3 * np.cos(a))
    program = along(poses[:1] if as_arcs else poses)
    for _ in range(10 * as_arcs):
        program = program.arc(poses[25], poses[50]).arc(poses[75], poses[0])
    move = kd.fastest(FR3, program)
    q = joints(move)
    assert_in_range(FR3, q)
    assert np.array_equal(move(move.span[1])[0], q[0])
    assert np.linalg.norm(np.diff(FR3.position(q), axis=0), axis=1)[500:-500].min() > 2e-4


def test_spare_joints_give_way_to_a_range():
    arm = FR3.with_limits(kd.Limits(joint={"position": {"fr3_joint1": [-0.1, 0.1]}}))
    end = down(0.35, 0.35, 0.3)
    ends = [kd.plan(robot, kd.Program(robot, READY).line(end)).q for robot in (FR3, arm)]
    assert ends[0][:, 0].max() > 0.2
    assert_in_range(arm, ends[1])


def test_six_joints_with_the_spin_free_do_not_wind_up():
    a = np.linspace(0, 6 * np.pi, 300)
    poses = kd.htm(a, "z", [0.45, 0, 0.2]) @ down(0.05, 0, 0)
    q = kd.plan(UR5E, along(poses, UR5E, free_spin=True)).q
    assert np.ptp(q[:, 5]) < 0.01


def test_a_pose_out_of_reach_is_named():
    poses = down(np.linspace(0.5, 1.0, 51), 0, 0.2)
    first = int(np.isnan(UR5E.ikine(poses, strict=False)[:, 0]).argmax())
    with pytest.raises(kd.SolveError, match=f"pose {first}, counted from 0.*out of reach"):
        kd.fastest(UR5E, along(poses, UR5E))


def test_a_pose_out_of_range_is_named():
    arm = UR5E.with_limits(kd.Limits(joint={"position": {"shoulder_pan_joint": [2.5, 3.3]}}))
    poses = down(0.45, 0.4 * np.sin(np.linspace(0, np.pi, 41)), 0.2)
    with pytest.raises(kd.InputError, match=r"shoulder_pan_joint reaches .* pose 2[01], counted"):
        kd.fastest(arm, along(poses, arm))
