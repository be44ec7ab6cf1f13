"""Limits in the YAML of MoveIt, Pilz and Kinova, on synthetic files."""

import numpy as np
import pytest
from support import FIXTURES

import kinedual as kd

FAULTS = FIXTURES / "faults"
YAML = "joint_limits:\n  panda_joint1:\n    has_velocity_limits: true\n    max_velocity: 1.5\n"
LISTS = "joint_names: [panda_joint2, panda_joint1]\nmaximum_velocities: [0.2, 0.1]\n"


@pytest.fixture
def laid(saved):
    """The arm with these texts laid over its limits, one after another."""

    def lay(arm, *texts):
        for text in texts:
            arm = arm.with_limits(kd.read_limits(saved("limits.yaml", text), arm))
        return arm

    return lay


def steady(speed, start):
    """The first joint at a steady speed."""
    step = speed * np.eye(len(start))[0]
    return kd.Trajectory.from_waypoints([0, 1], [start, start + step], [step, step])


def test_moveit_switches_merges_and_other_joints(panda, saved):
    text = """
/**:
  ros__parameters:
    robot_description_planning:
      joint_limits:
        panda_joint1: &first
          has_velocity_limits: false
          max_velocity: 0
          has_jerk_limits: true
          max_jerk: 1e3
        panda_joint2: { <<: *first, max_jerk: !degrees 180, max_position: 1 }
        panda_joint3: { has_jerk: false }
        finger: { max_velocity: 0.1 }
"""
    joint = panda.with_limits(kd.read_limits(saved("limits.yaml", text), panda)).limits.joint
    assert list(joint["jerk"].values())[:3] == [1000, np.pi, 5000]
    assert next(iter(joint["velocity"])) == "panda_joint3"
    assert joint["position"]["panda_joint2"] == (-1.7628, 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (YAML.replace("1.5", "-1.5"), "line 4.*greater than zero"),
        (YAML.replace("1.5", "fast"), "line 4.*'fast'"),
        (YAML.replace("1.5", ""), "line 4.*must be a number"),
        (YAML.replace("    max", "  max"), "line 4.*max_velocity is under no joint"),
        ("cartesian_limits: {max_rot_vel: }", "line 1.*must be a number"),
        (YAML.replace("true", "maybe"), "line 3.*true or false"),
        (YAML.replace("max_velocity", "max_velocty"), "line 4.*'max_velocity'"),
        (YAML + "    max_velocity: 2\n", "line 5.*twice"),
        (YAML + "    has_snap_limits: true\n", "max_snap is missing"),
        (YAML.replace("panda_", ""), "another robot"),
        (YAML + "\tx: [", "broken YAML.*line 5"),
        (YAML + "  panda_joint_2: { max_jerk: 1 }", "Did you mean 'panda_joint2'"),
        (YAML.replace("1.5", "!rpm 1.5"), "line 4.*unit '!rpm'"),
        (YAML + "    min_position: 3\n", "line 5.*lower < upper"),
        ("joint_limits: {panda_joint1: [-1, 1]}", "expected keys such as max_velocity"),
        ("joint1: {limit: {velocity: 2}}", "no `joint_limits:`.*toml.*MoveIt.*Pilz.*Kinova"),
        pytest.param("a: " + "[" * 5000, "nested too deeply", id="nested"),
        ("joint_limits: &loop {<<: *loop}", "nested too deeply"),
        ("cartesian_limits: {max_trans_velocity: 1}", "Did you mean 'max_trans_vel'"),
        ("cartesian_limits: {max_rot_vel: 0}", "line 1.*greater than zero"),
        ("cartesian_limits: 1", "expected keys such as max_trans_vel"),
        (LISTS.replace(", 0.1", ""), "line 2.*1 items for 2 joints"),
        (LISTS.replace("0.1", "nan"), "line 2.*must be a number"),
        (LISTS.replace("[0.2, 0.1]", "0.2"), "line 2.*must be a list"),
        (LISTS.replace("joint2", "joint1"), "named twice"),
        (LISTS.replace("panda", "other"), "another robot"),
        (LISTS.replace("joint_names", "names"), "no `joint_names:`"),
        (LISTS + "maximum_acceleration: [1, 1]", "Did you mean 'maximum_accelerations'"),
        (LISTS + YAML, "'panda_joint1' in two layouts"),
    ],
)
def test_bad_file(text, words, panda, saved):
    with pytest.raises(kd.InputError, match=f"limits.yaml: .*{words}"):
        kd.read_limits(saved("limits.yaml", text), panda)


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("max_acceleration: 4, has_deceleration_limits: true, max_deceleration: -3", 3),
        ("max_acceleration: 4, max_deceleration: 5", 4),
        ("max_acceleration: 4, has_deceleration_limits: false, max_deceleration: -3", 4),
        ("max_acceleration: 4, min_acceleration: -2", 2),
        ("max_deceleration: -99", 15),
    ],
)
def test_the_tighter_direction_rules(entry, expected, panda, laid):
    arm = laid(panda, f"joint_limits: {{panda_joint1: {{{entry}}}}}")
    assert arm.limits.joint["acceleration"]["panda_joint1"] == expected


def test_cartesian_limits(panda, ur5e, laid):
    limits = kd.read_limits(FAULTS / "cartesian_limits.yaml", ur5e)
    assert limits == kd.Limits(tool={"velocity": 0.5, "acceleration": 2, "angular_velocity": 1.5})
    both = laid(panda, YAML + "cartesian_limits: {max_trans_acc: 2, max_trans_dec: -1}").limits
    assert (both.tool["acceleration"], both.joint["velocity"]["panda_joint1"]) == (1, 1.5)


def test_lists_of_limits(panda, ur5e, laid):
    limits = kd.read_limits(FAULTS / "list_limits.yaml", ur5e)
    assert list(limits.joint["acceleration"].values()) == [1, 1, 1, 1, 9, 9]
    peak = kd.check(ur5e, steady(1.0, np.zeros(6)), limits).peak("shoulder_pan_joint", "velocity")
    assert (peak.value, peak.limit, peak.ok) == (pytest.approx(1), 0.5, False)
    for text in (LISTS, LISTS.replace("panda_", "$(arg prefix)")):
        assert list(laid(panda, text).limits.joint["velocity"].values())[:3] == [0.1, 0.2, 2.175]


def test_only_the_robots_own_limits_raise_a_doubt(ur5e, laid):
    def doubts(arm):
        return [d for d in kd.check(arm, steady(1.0, np.zeros(6))).doubts if "loosens" in d]

    slow, fast = (f"cartesian_limits: {{max_trans_vel: {speed}}}" for speed in (0.1, 9))
    assert not doubts(laid(ur5e, slow, fast))
    loosened = laid(ur5e.with_limits(kd.Limits(tool={"velocity": 0.1})), fast, fast)
    assert "tool velocity" in doubts(loosened)[0]
    assert not doubts(loosened.with_limits(kd.Limits(tool={"velocity": 9})))


def test_a_null_switch_is_not_given(panda):
    limits = kd.read_limits(FAULTS / "null_switch.yaml", panda)
    assert limits == kd.Limits(joint={"acceleration": {"panda_joint1": 3.5}})


@pytest.mark.parametrize("null", ["null", "~"])
@pytest.mark.parametrize(
    "text",
    [
        YAML + "    max_jerk: {}",
        YAML + "    min_velocity: {0}\n    max_position: {0}\n    max_deceleration: {0}",
        YAML + "    <<: {{max_jerk: 1}}\n    max_jerk: {}",
        YAML + "  panda_joint2: {}",
        YAML + "cartesian_limits: {}",
        YAML + "cartesian_limits:\n  max_trans_vel: {0}\n  max_rot_dec: {0}",
        "joint_limits: {0}\njoint_names: [panda_joint1]\nmaximum_velocities: [1.5]\n"
        "maximum_accelerations: {0}",
        "joint_names: [panda_joint1, panda_joint2]\nmaximum_velocities:\n- 1.5\n- {}",
    ],
)
def test_any_null_is_not_given(text, null, panda, saved):
    limits = kd.read_limits(saved("limits.yaml", text.format(null)), panda)
    assert limits == kd.Limits(joint={"velocity": {"panda_joint1": 1.5}})


def test_a_limit_that_is_on_cannot_be_null(ur5e, laid):
    with pytest.raises(kd.InputError, match="max_jerk is missing"):
        laid(ur5e, "joint_limits: {elbow_joint: {has_jerk_limits: true, max_jerk: null}}")


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("has_position_limits: false", (-2.8973, 2.8973)),
        ("has_position_limits: false, max_position: 1", (-2.8973, 1)),
        ("has_position_limits: false, min_position: 0, max_position: 0", (-2.8973, 2.8973)),
        ("has_position_limits: false, min_position: .nan, max_position: .nan", (-2.8973, 2.8973)),
        ("min_position: -.inf, max_position: .inf", None),
    ],
)
def test_the_position_switch_removes_no_range(entry, expected, panda, laid):
    arm = laid(panda, f"joint_limits: {{panda_joint1: {{{entry}}}}}")
    assert arm.limits.joint["position"].get("panda_joint1") == expected


def test_a_continuous_joint_gets_no_range_under_a_switch_that_is_off(laid):
    entry = "has_position_limits: false, min_position: -3.14, max_position: 3.14"
    arm = laid(kd.load("ur3e"), f"joint_limits: {{wrist_3_joint: {{{entry}}}}}")
    assert "wrist_3_joint" not in arm.limits.joint["position"]


def test_a_blank_switch_or_entry_is_not_given(panda, saved):
    text = YAML + "    has_jerk_limits:\n  panda_joint2:\ncartesian_limits:\n"
    limits = kd.read_limits(saved("limits.yaml", text), panda)
    assert limits == kd.Limits(joint={"velocity": {"panda_joint1": 1.5}})


def test_no_break_spaces_are_spaces(panda, saved):
    text = YAML.replace("    max_velocity: ", "\xa0\xa0\xa0\xa0max_velocity:\xa0")
    limits = kd.read_limits(saved("limits.yaml", text), panda)
    assert limits == kd.Limits(joint={"velocity": {"panda_joint1": 1.5}})
