"""Limits on torque: when they bind, where they come from, and what a report says of them."""

import pickle

import numpy as np
import pytest
from robot_files import random_tree_urdf
from support import READY, ROOT, causes, doubts, smoothstep

import kinedual as kd
from kinedual.models import skeleton

T = kd.Trajectory
ARM_FILE = ROOT / "examples/data/arm.urdf"
INERTIA, WEIGHT = 2 * 0.5**2, 2 * 9.81 * 0.5


def pendulum(**joint):
    """It needs INERTIA · q̈ + WEIGHT · cos q."""
    arm = kd.SerialChain([kd.Revolute("-y", name="j", inertia=kd.Inertia(2, [0.5, 0, 0]))])
    return arm.with_limits(kd.Limits(joint=joint))


def swing(duration, start=0.0, distance=1.0):
    return T.from_function(lambda t: start + distance * smoothstep(t / duration), (0, duration))


def torques(move):
    q = move(np.linspace(*move.span, 100_001), 3)[..., 0]
    return INERTIA * q[2] + WEIGHT * np.cos(q[0]), INERTIA * q[3] - WEIGHT * np.sin(q[0]) * q[1]


def test_peaks_violations_and_pace_are_those_of_the_closed_form():
    arm, move = pendulum(torque=15, torque_rate=1000), swing(0.5)
    report = kd.check(arm, move)
    for quantity, values in zip(["torque", "torque_rate"], torques(move), strict=True):
        assert report.peak("j", quantity).value == pytest.approx(np.abs(values).max(), rel=1e-8)
    assert [v.quantity for v in report.violations] == ["torque"]
    assert np.abs(torques(kd.retime(arm, move))[0]).max() == pytest.approx(15, rel=1e-8)
    gentle = kd.retime(pendulum(torque_rate=40), move)
    assert np.abs(torques(gentle)[1]).max() == pytest.approx(40, rel=1e-8)


def test_torque_alone_times_a_path():
    """On a level plane, 3 N·m speed up and brake 0.5 kg·m² over 1.5 rad in one second."""
    level = pendulum(torque=3).with_gravity([0, 0, 0])
    assert kd.fastest(level, [0, 1.5]).span[1] == pytest.approx(1, rel=0.005)
    arm, path = kd.load(ARM_FILE), [[0, 0, 0], [1, -0.5, 1], [0, -1, 0.5]]
    with pytest.raises(kd.InputError, match="with_payload"):
        kd.plan(arm, path)
    plan = kd.plan(arm.with_payload(5), path, tolerance=0.05)
    shares = np.abs(arm.with_payload(5).torque(plan.q, plan.qd, plan.qdd)) / [100, 100, 50]
    assert 0.9 < shares.max() <= 1 and ("shoulder", "torque") in plan.binding


def test_a_step_in_acceleration_is_one_in_torque():
    move = T.from_function(lambda t: 0 * t if t < 1 else 2 * (t - 1) ** 2, (0, 1.01), breaks=[1])
    arm = pendulum(torque_rate=1e4)
    assert kd.check(arm, move).peak("j", "torque_rate").value == np.inf
    spread = kd.check(arm, move, kd.Limits(period=0.001)).peak("j", "torque_rate").value
    assert spread == pytest.approx(INERTIA * 4 / 0.001, rel=1e-3)


def test_the_makers_limits_wait_for_a_payload(panda):
    move = T.from_function(lambda t: READY + 0.1 * smoothstep(t), (0, 1))
    report = kd.check(panda, move)
    assert "torque" not in panda.limits.joint and "torque_unchecked" in causes(report)
    assert not [peak for peak in report.peaks if peak.quantity.startswith("torque")]
    loaded = kd.check(pickle.loads(pickle.dumps(panda)).with_payload(0), move)
    assert loaded.peak("panda_joint2", "torque").limit == 87 and causes(loaded) == ["jump"]
    assert loaded.peak("panda_joint7", "torque_rate").limit == 1000


def test_the_users_own_always_bind_and_stay_on_top(panda):
    own = kd.Limits(joint={"torque": {"panda_joint1": 20, "panda_joint2": np.inf}})
    assert panda.with_limits(own).limits.joint["torque"] == {"panda_joint1": 20}
    for arm in (panda.with_limits(own).with_payload(1), panda.with_payload(1).with_limits(own)):
        assert list(arm.limits.joint["torque"].values()) == [20, 87, 87, 12, 12, 12]
    halved = panda.with_limits(panda.limits.scaled(torque=0.5))
    assert "torque" not in halved.limits.joint
    assert halved.with_payload(0).limits.joint["torque"]["panda_joint5"] == 6


@pytest.mark.parametrize(
    ("effort", "duration", "found", "doubted"),
    [
        (100, 1, [], []),
        (100, 0.1, ["empty_arm_torque"], ["empty_arm_torque"]),
        (5, 1, ["weak_efforts"], []),
    ],
)
def test_an_empty_arm_against_its_files_efforts(effort, duration, found, doubted, saved):
    text = ARM_FILE.read_text().replace('effort="100"', f'effort="{effort}"')
    arm = kd.load(saved("arm.urdf", text.replace('velocity="2"', 'velocity="99"')))
    report = kd.check(arm, swing(duration, np.zeros(3), np.array([0, 1, 0])))
    assert report.ok and causes(report) == ["torque_unchecked", *found]
    assert doubts(report) == doubted


def test_efforts_from_mjcf_moveit_and_toml(saved, monkeypatch):
    monkeypatch.setattr(skeleton, "run_in_subprocess", lambda f, *arguments: f(*arguments))
    body = '<body><joint name="a" actuatorfrcrange="-30 40"/><geom size="0.1"/></body>'
    arm = kd.load(saved("arm.xml", f"<mujoco><worldbody>{body}</worldbody></mujoco>"))
    assert arm.with_payload(0).limits.joint["torque"] == {"a": 30}
    for entry, wanted in [
        ("true, max_effort: 7", 7),
        ("false, max_effort: 7", 30),
        ("true, max_effort: 0", 30),
    ]:
        file = saved("l.yaml", f"joint_limits:\n  a: {{has_effort_limits: {entry}}}")
        limits = kd.read_limits(file, arm)
        assert "torque" not in arm.with_limits(limits).limits.joint
        assert arm.with_payload(0).with_limits(limits).limits.joint["torque"] == {"a": wanted}
    with pytest.warns(UserWarning, match="effort of joint 'a' is ignored"):
        kd.read_limits(saved("l.yaml", "joint_limits: {a: {max_effort: 7 Nm}}"), arm)
    toml = saved("l.toml", "format = 1\n[limits.joint]\ntorque = 9\ntorque_rate = [90]")
    joint = arm.with_limits(kd.read_limits(toml, arm)).limits.joint
    assert joint == {"torque": {"a": 9}, "torque_rate": {"a": 90}}


def test_where_the_arm_cannot_stand_the_error_has_the_figures():
    with pytest.raises(kd.InputError, match=r"j torque is 9\.8\d* N·m.* 9 N·m.*q = \(-?0\.0"):
        kd.fastest(pendulum(torque=9), [-1, 1.2])
    assert kd.check(pendulum(torque=9), swing(1, -1, 2)).pace is None


def test_limits_on_torque_need_masses(saved):
    scara, move = kd.load("scara"), swing(1, np.zeros(4), 0.1)
    with pytest.raises(kd.InputError, match="link_1"):
        kd.check(scara, move, kd.Limits(joint={"torque": 5}))
    assert "torque_unchecked" in causes(kd.check(scara.with_payload(1), move))
    text = random_tree_urdf(np.random.default_rng(0), 1).replace('izz="', 'izz="1')
    odd = kd.load(saved("odd.urdf", text)).with_payload(0)
    with pytest.warns(UserWarning, match="impossible"):
        kd.fastest(odd, [0, 1])
    assert "suspect_masses" in causes(kd.plan(odd, [0, 1]))


@pytest.mark.parametrize("seed", range(3))
def test_a_recordings_torque_has_an_error_a_doubt_or_is_unresolved(seed):
    move, t = swing(1.5), np.linspace(0, 1.5, 301)
    rows = move(t, 0)[0] + 1e-4 * np.random.default_rng(seed).normal(size=(301, 1))
    recording, truth = T.fit(t, rows), torques(move)[0].max()
    report = kd.check(pendulum(torque=12, torque_rate=1e5), recording)
    peak = report.peak("j", "torque")
    assert peak.value == pytest.approx(truth, rel=1e-3)
    assert peak.error == pytest.approx(INERTIA * report.peak("j", "acceleration").error, rel=0.05)
    assert report.unresolved == (("j", "torque_rate"),) and not doubts(report)
    near = kd.check(pendulum(torque=peak.value + peak.error), recording)
    assert near.ok and doubts(near) == ["within_error"]


def test_a_jolt_that_the_fit_leaves_out_is_proved_in_torque_too():
    t = np.arange(0, 10, 0.002)
    rows = 0.5 * np.sin(2 * t) + 5e-4 * np.exp(-(((t - 1.5) / 0.004) ** 2))
    rows += 1e-5 * np.random.default_rng(0).normal(size=len(t))
    report = kd.check(pendulum(torque=6).with_gravity([0, 0, 0]), T.fit(t, rows[:, None], cutoff=5))
    assert not report.ok and "proved_by_rows" in causes(report)
    assert report.peak("j", "torque").value < INERTIA * 62.8


def test_a_load_that_cannot_be_held_gets_no_advice_to_retime(command):
    log = str(ROOT / "examples/data/episodes.csv")
    words = ["analyze", str(ARM_FILE), log, "--episode", "4", "--payload"]
    assert command([*words, "0"])[0] == 0
    status, out, _ = command([*words, "30"])
    assert status == 1 and "however slow" in out and "retime" not in out
