"""The built-in robots carry their makers' limits."""

import kinedual as kd


def test_the_fr3_has_the_limits_of_franka_description():
    limits = kd.load("fr3").limits.joint
    lower, upper = zip(*limits["position"].values(), strict=True)
    assert lower == (-2.7437, -1.7837, -2.9007, -3.0421, -2.8065, 0.5445, -3.0159)
    assert upper == (2.7437, 1.7837, 2.9007, -0.1518, 2.8065, 4.5169, 3.0159)
    assert list(limits["velocity"].values()) == [2.62, 2.62, 2.62, 2.62, 5.26, 4.18, 5.26]


def test_the_last_joint_of_the_ur3e_turns_without_end():
    arm = kd.load("ur3e")
    assert tuple(arm.limits.joint["position"]) == arm.joint_names[:5]
    assert tuple(arm.limits.joint["velocity"]) == arm.joint_names
