import numpy as np
import pytest
from scipy.special import erf
from support import READY, one_joint, smoothstep

import kinedual as kd

T = kd.Trajectory
SLIDE = kd.SerialChain([kd.Prismatic("x", name="x")])


def move(size=1.0, time=1.0, pause=0.0):
    def g(t):
        return size * smoothstep(np.clip((t - pause) / time, 0, 1))

    return T.from_function(g, (0, time + 3 * pause), breaks=[pause, pause + time])


def test_a_minimum_jerk_move():
    s = kd.smoothness(SLIDE, move(0.5, 2))
    assert (s.duration, s.length) == pytest.approx((2, 0.5), rel=1e-5)
    assert s.rms_jerk == s.joint_rms_jerk["x"] == pytest.approx(720**0.5 * 0.5 / 8, rel=1e-5)
    assert s.ldlj == pytest.approx(-np.log(204.8), abs=1e-5)
    assert s.sparc == pytest.approx(-1.405, abs=0.004)


def test_the_published_sparc():
    t = np.linspace(-1, 1, 401)
    speed = np.exp(-5 * t**2)
    bell = T.from_waypoints(t, (np.pi / 20) ** 0.5 * erf(5**0.5 * t), speed, -10 * t * speed)
    assert kd.smoothness(SLIDE, bell).sparc == pytest.approx(-1.41403, abs=1e-5)


@pytest.mark.parametrize("change", [{"size": 300}, {"size": 1e-4}, {"pause": 4}, {"time": 9}])
def test_size_standstill_and_pace_do_not_count(change):
    plain, changed = (kd.smoothness(SLIDE, own) for own in (move(), move(**change)))
    assert changed.ldlj == pytest.approx(plain.ldlj, abs=1e-6)
    assert changed.sparc == pytest.approx(plain.sparc, abs=0.004 if "time" in change else 1e-6)


def test_the_tool_of_an_arm_against_plain_differences(panda):
    plan = T.from_waypoints([0, 1, 2.5], READY + np.outer([0, 0.4, 0.1], np.cos(np.arange(7))))
    t, step = np.linspace(0, 2.5, 2501, retstep=True)
    x = panda.position(plan(t, 0)[0])
    speed, jerk = (np.linalg.norm(np.diff(x, k, axis=0), axis=1) / step**k for k in (1, 3))
    s = kd.smoothness(panda, plan)
    assert s.length == pytest.approx(speed.sum() * step, rel=1e-4)
    assert s.ldlj == pytest.approx(
        -np.log(2.5**3 * jerk @ jerk * step / speed.max() ** 2), abs=2e-3
    )


def test_a_recording_without_its_standstill_and_its_gaps():
    t = np.arange(1500) / 250
    q = smoothstep(((t - 2) / 2).clip(0, 1)) + np.random.default_rng(0).normal(0, 1e-6, len(t))
    whole = kd.smoothness(SLIDE, T.fit(t, q))
    assert (whole.duration, whole.length) == pytest.approx((2, 1), rel=0.02)
    assert whole.ldlj == pytest.approx(-5.322, abs=0.15)
    assert whole.sparc == pytest.approx(-1.405, abs=0.01)
    seen = np.abs(t - 3) > 0.2
    holed = kd.smoothness(SLIDE, T.fit(t[seen], q[seen]))
    assert holed.duration == pytest.approx(1.6, rel=0.03)
    assert holed.length == pytest.approx(2 * smoothstep(0.4), rel=0.02)


def test_a_jump_in_acceleration_is_not_smooth():
    triangle = T.from_waypoints([0, 1, 2], [0, 1, 2], [0, 2, 0])
    assert kd.smoothness(SLIDE, triangle).ldlj == -np.inf
    timed = kd.smoothness(SLIDE.with_limits(kd.Limits(period=0.01)), triangle)
    assert timed.rms_jerk == pytest.approx((4**2 / 0.01 / 2) ** 0.5)


@pytest.mark.parametrize(
    ("arm", "trajectory"),
    [
        (SLIDE, T.from_waypoints([0, 1], [2, 2])),
        (one_joint(reach=0), move()),
        (SLIDE, T.fit(np.arange(300) / 30, np.random.default_rng(0).normal(0, 1e-4, 300))),
    ],
)
def test_a_tool_that_does_not_move(arm, trajectory):
    with pytest.raises(kd.InputError, match="does not move"):
        kd.smoothness(arm, trajectory)


@pytest.mark.parametrize("seed", range(3))
def test_noise_does_not_cut_into_a_movement(seed):
    t = np.arange(150) / 30
    q = smoothstep(((t - 1) / 3).clip(0, 1)) + np.random.default_rng(seed).normal(0, 2e-3, 150)
    s = kd.smoothness(SLIDE, T.fit(t, q, cutoff=7.5))
    assert s.duration == pytest.approx(3, rel=0.2)
    assert s.sparc == pytest.approx(-1.405, abs=0.02)


def test_ldlj_counts_the_turning_of_an_arc():
    """On a unit circle the jerk is θ⃛ − θ̇³ along it, and 3 θ̇ θ̈ across it."""
    angle = 3 * np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    v, a, j = (angle.deriv(k) for k in (1, 2, 3))
    expected = -np.log(((j - v**3) ** 2 + (3 * v * a) ** 2).integ()(1) / v(0.5) ** 2)
    arc = kd.Trajectory.from_function(lambda t: 3 * smoothstep(t), (0, 1))
    assert kd.smoothness(one_joint(), arc).ldlj == pytest.approx(expected, abs=1e-4)
    assert round(expected, 2) == -7.04
