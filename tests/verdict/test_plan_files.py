"""Plans whose numbers are absurd, or suspiciously round."""

import numpy as np
import pytest
from support import FAULTS, causes, doubts, one_joint, smoothstep

import kinedual as kd


def checked(arm, name, limits=None):
    return kd.check(arm, kd.read_log(FAULTS / name, arm).trajectory(), limits)


def test_an_absurd_acceleration_fails_and_names_its_joint(ur5e):
    report = checked(ur5e, "absurd_acceleration.json")
    assert not report.ok and "wild_swings" in causes(report)
    assert {violation.subject for violation in report.violations} == {"shoulder_lift_joint"}
    assert report.peak("shoulder_lift_joint", "velocity").time == pytest.approx(0.5, abs=0.1)
    assert "shoulder_lift_joint" in kd.plot_report(report).subfigs[0].texts[0].get_text()


def test_swings_too_wild_to_follow_never_pass():
    spin = kd.Trajectory.from_waypoints([0, 1], [0, 1e7], [0, 0])
    with pytest.raises(kd.InputError, match="swing too far"):
        kd.check(one_joint(tool={"velocity": 1e9}), spin)


def test_round_numbers_are_not_rounded_ones(ur5e):
    report = checked(ur5e, "round_numbers.json", kd.Limits(joint={"acceleration": 2}))
    assert not report.ok and not report.doubts
    assert report.peak("shoulder_pan_joint", "acceleration").value == pytest.approx(2.748, abs=1e-3)


def test_rounded_numbers_with_velocities_are_still_in_doubt():
    t = np.arange(101) / 100
    q, qd = smoothstep(t).round(4), (30 * t**2 * (1 - t) ** 2).round(4)
    report = kd.check(one_joint(joint={"acceleration": 6}), kd.Trajectory.from_waypoints(t, q, qd))
    assert not report.ok and doubts(report) == ["rounded_positions"]
