"""Programs: lines, arcs, blends and waits."""

import pickle
import re

import numpy as np
import pytest
from programs import (
    FR3,
    READY,
    UR5E,
    UR_READY,
    angles_between,
    down,
    from_circle,
    from_line,
    joints,
)
from spatialmath import SE3

import kinedual as kd

PICK, PLACE = down(0.45, -0.2, 0.1), down(0.4, 0.3, 0.1, 0.5)
ABOVE = kd.htm(0, "z", [0, 0, 0.15])
A, B, C = down(0.4, -0.1, 0.2), down(0.5, 0, 0.2), down(0.4, 0.1, 0.2, 0.3)
SCARA = kd.load("scara").with_limits(kd.Limits(joint={"velocity": 2, "acceleration": 5}))
ON_BOTH = pytest.mark.parametrize("arm", [FR3, UR5E], ids=["fr3", "ur5e"])


def starting_at(pose, arm=FR3):
    return kd.Program(arm, arm.ikine(pose, READY if arm is FR3 else UR_READY))


def pick_and_place(arm, blend):
    return (
        starting_at(down(0.35, 0, 0.45), arm)
        .move(ABOVE @ PICK, blend=blend)
        .line(PICK, speed=0.2)
        .wait(0.5)
        .line(ABOVE @ PICK, blend=blend)
        .move(ABOVE @ PLACE, blend=blend)
        .line(PLACE, speed=0.2)
        .wait(0.5)
    )


def tool_speed(arm, move, t):
    return np.linalg.norm(arm.motion(*move(t, 1)).velocity, axis=-1)


def causes(plan):
    return [finding.cause for finding in plan.findings]


@ON_BOTH
def test_a_pick_and_place(arm, tmp_path):
    plan = kd.plan(arm, pick_and_place(arm, 0.05))
    assert plan.t[-1] < kd.plan(arm, pick_and_place(arm, 0)).t[-1] - 0.2

    points = arm.position(plan.q)
    for pose in (PICK, PLACE):
        below_blend = (points[:, 2] < 0.2) & (np.abs(points[:, 1] - pose[1, 3]) < 0.1)
        assert np.abs(points[below_blend, :2] - pose[:2, 3]).max() < 1e-6
    waiting = (plan.t >= plan.arrivals[1]) & (plan.t <= plan.arrivals[2])
    assert plan.arrivals[2] - plan.arrivals[1] >= 0.5 - 1e-9
    assert np.abs(arm.pose(plan.q[waiting]) - PICK).max() < 1e-10
    assert not plan.qd[waiting].any()

    plan.write(tmp_path / "plan.csv")
    log = kd.read_log(tmp_path / "plan.csv", arm)
    assert all(kd.check(arm, log.trajectory(kind=kind)).ok for kind in ("plan", "commands"))


@ON_BOTH
def test_two_lines_blend_in_their_plane_and_within_the_radius(arm):
    move = kd.fastest(arm, starting_at(A, arm).line(B, blend=0.04).line(C))
    points = arm.position(joints(move))
    off_both = np.minimum(*(from_line(points, B[:3, 3], end[:3, 3]) for end in (A, C)))
    from_corner = np.linalg.norm(points - B[:3, 3], axis=1)
    assert np.abs(points[:, 2] - 0.2).max() < 2e-6
    assert 0.03 < from_corner[off_both > 1e-6].max() < 0.04
    assert tool_speed(arm, move, move.arrivals[0]) > 0.1


def test_with_no_blend_a_corner_is_a_stop_and_a_straight_join_is_none():
    halfway = kd.trinterp(A, B, 0.5)
    move = kd.fastest(FR3, starting_at(A).line(halfway, speed=0.2).line(B, speed=0.05).line(C))
    assert tool_speed(FR3, move, move.arrivals[:2]) == pytest.approx([0.05, 0], abs=5e-4)
    assert np.abs(FR3.pose(move(move.arrivals, 0)[0]) - [halfway, B, C]).max() < 1e-10


def test_a_line_runs_on_into_a_tangent_arc():
    program = starting_at(A).line([0.4, 0, 0.2], 0.1).arc([0.45, 0.05, 0.2], [0.5, 0, 0.2], 0.1)
    move = kd.fastest(FR3, program)
    points = FR3.position(joints(move, move.arrivals[0]))
    assert np.abs(np.linalg.norm(points - [0.45, 0, 0.2], axis=1) - 0.05).max() < 1e-6
    assert tool_speed(FR3, move, move.arrivals[0]) == pytest.approx(0.1, rel=0.01)


def test_moves_in_a_row_do_not_stop():
    far = READY + 0.3
    split = kd.fastest(FR3, kd.Program(FR3, READY).move(READY + 0.1).move(far))
    assert split.span[1] == pytest.approx(kd.fastest(FR3, [READY, far]).span[1], rel=2e-3)


def test_an_arc_passes_its_via_pose_the_long_way_round():
    def on_pipe(angle):
        return kd.htm(angle, "z", [0.45, 0, 0.2]) @ down(0.06, 0, 0)

    move = kd.fastest(UR5E, starting_at(on_pipe(-2), UR5E).arc(on_pipe(0.5), on_pipe(2)))
    poses = UR5E.pose(joints(move))
    angles = np.arctan2(poses[:, 1, 3], poses[:, 0, 3] - 0.45)
    assert from_circle(poses[:, :3, 3], *on_pipe(np.arange(3.0))[:, :3, 3]).max() < 1e-6
    assert angles_between(poses, on_pipe(angles)).max() < 1e-5


def test_a_pure_turn_keeps_the_point():
    turned = B @ kd.htm(0.6, [1, 1, 0])
    plan = kd.plan(FR3, starting_at(B).line(SE3(turned), speed=0.1))
    assert np.abs(FR3.position(plan.q) - B[:3, 3]).max() < 1e-6
    assert np.abs(FR3.pose(plan.q[-1]) - turned).max() < 1e-10
    assert set(causes(plan)) <= {"torque_unchecked"}


def test_an_arm_with_four_joints():
    q = np.array([[0.2, 1, 0.1, 0], [0.6, 1.2, 0.15, 0.4], [0.1, 1.5, 0.1, 0]])
    _, corner, end = SCARA.pose(q)
    move = kd.fastest(SCARA, kd.Program(SCARA, q[0]).line(corner, blend=0.02).line(end))
    assert np.abs(move(move.span[1])[0] - q[2]).max() < 1e-9


def test_a_move_to_a_pose_keeps_the_branch_where_another_is_nearer():
    start = np.array([0, -1.2, 1.4, -1.5, 0.2, 0])
    flipped = np.array([0, -1.2, 1.4, -1.5, -0.3, 0])
    assert np.allclose(UR5E.ikine(UR5E.pose(flipped), start), flipped)
    move = kd.fastest(UR5E, kd.Program(UR5E, start).move(UR5E.pose(flipped)))
    end = move(move.span[1])[0]
    assert np.abs(UR5E.pose(end) - UR5E.pose(flipped)).max() < 1e-9
    assert end[4] == pytest.approx(0.3)
    assert end[2] > 0

    narrow = UR5E.with_limits(kd.Limits(joint={"position": {"wrist_3_joint": [-1, 1]}}))
    with pytest.raises(kd.SolveError, match=r"step 1 \(move\).*-1.5, -0.3, "):
        kd.fastest(narrow, kd.Program(narrow, start).move(UR5E.pose(flipped)))


def test_spare_joints_return_with_the_pose():
    program = kd.Program(FR3, READY).move(PLACE).line(PICK).move(FR3.pose(READY))
    assert np.array_equal(kd.plan(FR3, program).q[-1], READY)


def test_blends_that_overlap_shrink():
    near_b = down(0.5, 0.04, 0.2)
    plan = kd.plan(FR3, starting_at(A).line(B, blend=0.03).line(near_b, blend=0.03).line(C))
    texts = [finding.text for finding in plan.findings if finding.cause == "blend_shrunk"]
    radii = [float(re.search(r"shrinks to (\S+) m", text)[1]) for text in texts]
    assert radii == pytest.approx([0.02, 0.02], rel=0.02)


def test_blends_shrink_on_steps_that_lie_wholly_within_them():
    start = SCARA.pose([0.2, 1.5, 0.1, 0])
    shifts = np.cumsum(
        [[0.00037, -0.00001, 0.00026], [0, 0, 0], [-0.0016, -0.0058, 0.0016]], axis=0
    )
    a, b, c = kd.htm(0, "z", shifts) @ start @ kd.htm([0.158, 0.465, 0.485], "z")
    program = kd.Program(SCARA, [0.2, 1.5, 0.1, 0]).line(a, blend=0.02).line(b, blend=0.02)
    move = kd.fastest(SCARA, program.arc(b[:3, 3] + [0.001, -0.005, 0.0026], c))
    assert np.linalg.norm(SCARA.position(joints(move)) - b[:3, 3], axis=1).max() < 0.02
    assert np.abs(SCARA.pose(move(move.span[1])[0]) - c).max() < 1e-9


def test_a_blend_before_a_wait_is_left_out():
    plan = kd.plan(FR3, starting_at(A).line(B, blend=0.03).wait(0.1).line(C))
    assert "blend_shrunk" in causes(plan)
    assert np.abs(FR3.pose(plan.q) - B).max(axis=(1, 2)).min() < 1e-10


def test_a_program_never_changes():
    target = B.copy()
    short = starting_at(A).line(target)
    short.line(C)
    target[0, 3] = 9
    move = kd.fastest(FR3, pickle.loads(pickle.dumps(short)))
    assert len(move.arrivals) == 1
    assert np.allclose(FR3.pose(move(move.span[1])[0]), B)


def test_a_line_out_of_reach_says_how_far_it_can_go():
    program = starting_at(A, UR5E).line(B)
    with pytest.raises(kd.SolveError, match=r"step 2 \(line\).*out of reach") as error:
        kd.fastest(UR5E, program.line([1.3, 0, 0.2]))
    x = float(re.search(r"no further than \((\S+),", str(error.value))[1])
    assert kd.fastest(UR5E, program.line([x - 1e-3, 0, 0.2])).span[1] > 0
    assert np.isnan(UR5E.ikine(down(x + 1e-3, 0, 0.2), strict=False)).all()


def test_a_line_through_a_singularity_is_refused_and_one_beside_it_is_not():
    singular = UR5E.pose([0, -1.2, 1.4, -1.5, 0, 0])

    def across(miss):
        start, end = (singular @ kd.trexp([0, 0, 0, x, miss, 0]) for x in (-0.2, 0.3))
        q0 = UR5E.ikine(start, [0, -1.2, 1.4, -1.5, 0.2, 0])
        return kd.Program(UR5E, q0).line(end)

    with pytest.raises(kd.SolveError, match=r"at (39\.9|40)% of the way along step 1.*singularity"):
        kd.fastest(UR5E, across(0))
    q = joints(kd.fastest(UR5E, across(0.02)))
    assert np.ptp(np.sign(q[:, 4])) == 0
    assert np.abs(UR5E.position(q) - singular[:3, 3]).max() < 1e-6


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (
            lambda p: p.line(B).line(down(0.12, 0, 0.25)),
            r"step 2 \(line\): fr3_joint4 would leave",
        ),
        (lambda p: p.line(B).line(down(0.2, 0, 0.25)), r"fr3_joint4 reaches .* step 2 \(line\)"),
        (
            lambda p: p.wait(1).move(READY - np.eye(7)[3]),
            r"fr3_joint4 reaches -3.356 at the end of step 2",
        ),
        (lambda p: p.move(down(2, 0, 0)), r"pose of step 1 \(move\) is out of reach"),
        (lambda p: p.arc([0.45, -0.05, 0.2], B), r"step 1 \(arc\): .* in a row"),
        (lambda p: p.arc(B, A), "two arcs"),
        (lambda p: p.line(A).wait(1), "does not move"),
        (lambda p: p, "does not move"),
        (lambda p: p.line(B).line(2 * C), r"step 2 \(line\): pose is not a rigid"),
        (lambda p: p.line(None), "not None"),
        (lambda p: p.move([0, 0, 0]), r"shape \(7,\)"),
        (lambda p: p.line(B, speed=0), "speed must be greater than zero"),
        (lambda p: p.line(B, blend=-1), "blend must be zero or more"),
        (lambda p: p.line(B, limits={"jerk": 1}), "kd.Limits"),
        (lambda p: p.line(B, limits=kd.Limits(joint={"jerk": {"elbow": 1}})), "step 1.*elbow"),
        (lambda p: p.wait(np.inf), "finite"),
        (lambda p: p.curve(np.empty((0, 4, 4))), "n from 1"),
    ],
)
def test_bad_programs(write, words):
    with pytest.raises(kd.KinedualError, match=words):
        kd.fastest(FR3, write(starting_at(A)))


def test_a_program_is_for_its_own_tool_but_for_any_load():
    program = starting_at(A).line(B)
    assert kd.fastest(FR3.with_payload(1), program).span[1] > 0
    with pytest.raises(kd.InputError, match="another tool"):
        kd.fastest(FR3.with_tool([0, 0, 0.1]), program)
