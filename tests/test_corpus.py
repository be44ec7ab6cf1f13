"""Real URDFs, logs and limits files, from the folder that KINEDUAL_CORPUS names."""

import json

import numpy as np
import pytest
from support import assert_close, assert_same_motion, numbers_of, table_text

import kinedual as kd


def columns(path, *names):
    header, *rows = path.read_text().splitlines()
    return np.loadtxt(rows, delimiter=",", usecols=[header.split(",").index(n) for n in names])


def opened(corpus, robot, log):
    arm = kd.load(corpus / "urdf" / f"{robot}.urdf", base="base")
    return arm, corpus / "logs" / f"{log}.csv"


@pytest.mark.filterwarnings("ignore:.*robotiq2F85.urdf. the range of joint")
def test_every_reference_motion_by_every_method(corpus):
    cases = json.loads((corpus / "reference" / "urdf.json").read_text())["cases"]
    assert len(cases) >= 50
    for case in cases:
        arm = kd.load(corpus / case["file"], base=case["base"], tip=case["tip"])
        assert list(arm.joint_names) == case["joints"]
        expected = np.concatenate([np.ravel(case[k]) for k in ("linear", "angular", "rotation")])
        for options in ({"backend": "compiled"}, {"backend": "numpy"}, {"method": "directional"}):
            assert_close(numbers_of(arm.motion(*case["state"], **options)), expected, 1e-11)
        assert_close(numbers_of(kd.screw.motion(arm, *case["state"])), expected, 1e-11)


@pytest.mark.parametrize("name", ["panda", "fr3", "ur3e", "ur5e", "ur10e"])
def test_built_in_robots_match_their_urdfs(name, corpus):
    ends = {"base": "base"} if name.startswith("ur") else {"tip": f"{name}_link8"}
    ours, theirs = kd.load(name), kd.load(corpus / "urdf" / f"{name}.urdf", **ends)
    assert ours.joint_names == theirs.joint_names
    if name == "ur3e":  # This URDF gives a range to a joint that has none.
        theirs = theirs.with_limits(kd.Limits(joint={"position": {"wrist_3_joint": np.inf}}))
    if name != "fr3":  # This one has narrower limits than the maker's.
        for kind in ("position", "velocity"):
            assert_close(*(list(arm.limits.joint[kind].values()) for arm in (ours, theirs)))
    state = np.random.default_rng(0).normal(size=(2, 9, ours.dof))
    assert_same_motion(*(arm.motion(*state, backend="numpy") for arm in (ours, theirs)), 1e-8)


@pytest.mark.parametrize(
    ("robot", "tip", "dof"),
    [
        ("frankaEmikaPanda", "panda_hand", 7),
        ("fetch", "gripper_link", 8),
        ("j2s7s300_standalone", "j2s7s300_link_7", 7),
        ("open_manipulator", "link5", 4),
    ],
)
def test_an_arm_with_a_gripper_needs_no_tip(robot, tip, dof, corpus):
    assert f"to {tip!r}, {dof} coordinates" in repr(kd.load(corpus / "urdf" / f"{robot}.urdf"))


@pytest.mark.parametrize("robot", ["abbYuMi", "baxter", "willowgaragePR2", "r2c6_dynamics"])
def test_two_arms_need_a_tip(robot, corpus):
    with pytest.raises(kd.InputError, match="could be the tip"):
        kd.load(corpus / "urdf" / f"{robot}.urdf")


def test_the_ur_base_is_half_a_turn_from_the_root(corpus):
    root, base = (kd.load(corpus / "urdf/ur10e.urdf", base=link) for link in ("base_link", "base"))
    assert_close(base.position(np.ones(6)), root.position(np.ones(6)) * [-1, -1, 1])


def test_a_moveit_plan(corpus):
    arm, path = opened(corpus, "ur10e", "ur10e_moveit_plan")
    log = kd.read_log(path, arm)
    assert (log.kind, len(log.t)) == ("plan", 81)
    assert np.abs(arm.position(log.q) - columns(path, "pose_x", "pose_y", "pose_z")).max() < 1e-6
    report = kd.check(arm, log.trajectory())
    for subject, quantity, value, time in [
        ("tool", "velocity", 0.185241, 7.540),
        ("tool", "acceleration", 0.451975, 7.879),
        ("tool", "jerk", 11.0965, 0.4),
        ("tool", "angular_velocity", 0.139366, 7.542),
        ("tool", "angular_acceleration", 0.344714, 7.880),
        ("tool", "angular_jerk", 6.1867, 0.4),
        ("shoulder_pan_joint", "velocity", 0.210887, 7.539),
        ("shoulder_pan_joint", "acceleration", 0.512702, 7.879),
        ("shoulder_pan_joint", "jerk", 16.3560, 0.4),
    ]:
        peak = report.peak(subject, quantity)
        assert peak.value == pytest.approx(value, rel=1e-4)
        assert peak.time == pytest.approx(time, abs=1e-3)
    assert report.peak("tool", "snap").value == np.inf


def test_a_recording_with_jittery_stamps(corpus):
    arm, path = opened(corpus, "ur10e", "ur10e_ros2")
    log = kd.read_log(path, arm)
    assert np.abs(arm.position(log.q) - columns(path, "pose_x", "pose_y", "pose_z")).max() < 1e-9
    from_positions = kd.Trajectory.fit(log.t, log.q)
    assert np.linalg.norm(from_positions(log.t)[1] - log.qd) < 0.04 * np.linalg.norm(log.qd)
    for trajectory in (log.trajectory(), from_positions):
        report = kd.check(arm, trajectory)
        assert report.peak("tool", "velocity").value == pytest.approx(0.46, rel=0.05)
        assert "In doubt" not in repr(report)
        assert all(0.05 < peak.time < log.t[-1] - 0.05 for peak in report.peaks)


@pytest.mark.parametrize("rows", [slice(None), slice(1000), slice(700, None), slice(0, None, 2)])
def test_late_rows_of_a_real_log_prove_no_acceleration(rows, corpus):
    arm, path = opened(corpus, "ur10e", "ur10e_ros2")
    log = kd.read_log(path, arm)
    fit = kd.Trajectory.fit(log.t[rows], log.q[rows])
    report = kd.check(arm, fit, kd.Limits(joint={"acceleration": 10}))  # Its own is about 3.
    assert report.ok and not report.doubts


def test_an_rtde_recording(corpus):
    arm, path = opened(corpus, "ur3e", "ur3e_rtde")
    arm = arm.with_tool([0, 0, 0.15])
    log = kd.read_log(path, arm)
    assert log.t[-1] == pytest.approx(2.56)
    motion = arm.motion(log.q, log.qd)
    pose, speed = (
        columns(path, *(f"actual_TCP_{x}_{i}" for i in range(3))) for x in ("pose", "speed")
    )
    assert np.abs(motion.position - pose).max() < 1.5e-3
    assert np.abs(motion.velocity - speed).max() < 1e-3
    report = kd.check(arm, log.trajectory())
    assert report.peak("tool", "velocity").value == pytest.approx(0.265, rel=0.03)
    assert [(p.subject, p.quantity) for p in report.peaks if not p.ok] == [
        ("wrist_3_joint", "position")
    ]
    target = kd.read_log(path, arm, joints="target_q")
    assert_close(target.q, columns(path, *(f"target_q_{i}" for i in range(6))))
    assert target.qdd is not None


def test_a_recording_with_repeats_and_nonsense_velocities(corpus):
    arm, path = opened(corpus, "kr3r540", "kuka_ros2")
    report = kd.check(arm, kd.read_log(path, arm).trajectory())
    notes = " ".join(report.notes)
    assert "1264 rows repeating" in notes and "velocity disagrees with the positions" in notes
    assert max(report.peak(name, "velocity").value for name in arm.joint_names) < 2
    assert "not at rest" not in notes and "In doubt" not in repr(report)


@pytest.mark.parametrize(
    ("robot", "tip", "file", "acceleration", "jerk"),
    [("panda", "panda_link8", "panda", 3.75, 300), ("fanuc_moveit", None, "fanuc", 0.734, None)],
)
def test_moveit_limits(robot, tip, file, acceleration, jerk, corpus, saved):
    arm = kd.load(corpus / "urdf" / f"{robot}.urdf", tip=tip)
    limits = kd.read_limits(corpus / "limits" / f"{file}_joint_limits.yaml", arm)
    plan = table_text(["time_from_start", *arm.joint_names], [0, 1], np.eye(2, arm.dof))
    report = kd.check(arm, kd.read_log(saved("plan.csv", plan), arm).trajectory(), limits)
    first = report.peak(arm.joint_names[0], "acceleration")
    assert (first.limit, first.ok) == (acceleration, False)
    assert report.peak(arm.joint_names[0], "jerk").limit == jerk
