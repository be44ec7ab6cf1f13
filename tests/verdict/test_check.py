"""Trajectories of each kind, their peaks, their jumps and their pace."""

import pickle

import numpy as np
import pytest
from scipy.interpolate import BPoly, CubicSpline, PPoly, make_interp_spline
from support import assert_close, causes, one_joint, sines

import kinedual as kd

from_function, from_waypoints = kd.Trajectory.from_function, kd.Trajectory.from_waypoints
REST = np.array([0, 0, 0, -2, 0, 1.5, 0])


def quick_move():
    zeros = np.zeros((2, 7))
    return from_waypoints([0, 0.2], [REST, REST + np.eye(7)[1]], zeros, zeros)


def ramp(t):
    return 0 if t < 1 else 0.1 * (t - 1)


def test_a_quintic_on_the_pandas_second_joint(panda):
    report = kd.check(panda, quick_move())
    peaks = [report.peak("panda_joint2", kind) for kind in ("velocity", "acceleration", "jerk")]
    assert [p.value for p in peaks] == pytest.approx([9.375, 250 / 3**0.5, 7500], rel=1e-11)
    assert peaks[2].ratio == pytest.approx(2) and not peaks[2].ok and not report.ok
    assert ("tool", "snap") in report.unchecked and ("tool", "jerk") not in report.unchecked
    assert pickle.loads(pickle.dumps(report)).peaks == report.peaks


def test_a_peak_between_waypoints():
    peak = kd.check(one_joint(), from_waypoints([5, 6], [0, 1], [0, 0])).peak("j", "velocity")
    assert (peak.value, peak.time) == pytest.approx((1.5, 5.5))
    assert (peak.limit, peak.ratio, peak.ok) == (None, None, True)


@pytest.mark.parametrize("start", [0.0, 1.7e9])
def test_no_sample_is_above_the_peak(start, ur5e):
    rng = np.random.default_rng(0)
    path = from_waypoints(start + np.arange(12), rng.normal(size=(12, 6)))
    report, t = kd.check(ur5e, path), np.linspace(*path.span, 200_001)
    motion = ur5e.motion(*path(t))
    for peak in report.peaks[:8]:
        sampled = np.linalg.norm(getattr(motion, peak.quantity), axis=1).max()
        assert sampled * (1 - 1e-9) <= peak.value <= sampled * (1 + 1e-6)
    assert causes(report) == ["no_velocities", "torque_unchecked"]


def test_the_highest_of_many_close_peaks():
    def g(t):
        return (1 - 1e-7 * (t - 6.3) ** 2) * np.sin(2000 * t)

    peak = kd.check(one_joint(), from_function(g, (0, 10))).peak("j", "velocity")
    assert peak.value == pytest.approx(2000, rel=1e-10) and peak.time == pytest.approx(
        6.3, abs=0.02
    )


@pytest.mark.parametrize(
    "step",
    [
        from_function(ramp, (0, 2), breaks=[1]),
        from_function(lambda t: 0 if t <= 1 else 0.1 * (t - 1), (0, 2), breaks=[1]),
        kd.Trajectory.from_spline(PPoly([[0, 0.1], [0, 0]], [0, 1, 2])),
    ],
)
def test_a_step_in_velocity(step):
    assert step(1.0)[1] == pytest.approx(0.1) and step.breaks == (1,)
    arm = one_joint(2.0, joint={"acceleration": 50})
    report = kd.check(arm, step)
    assert report.peak("j", "acceleration") == kd.Peak(
        "j", "acceleration", np.inf, 1, 50, np.inf, False
    )
    assert report.peak("tool", "jerk").value == np.inf and report.pace is None
    assert any("not at rest at the end" in note for note in report.notes)
    with pytest.raises(kd.SolveError, match="jump.*period"):
        kd.retime(arm, step)

    cycle = kd.Limits(period=0.001)
    report = kd.check(arm, step, cycle)
    values = [report.peak(s, k).value for s in ("j", "tool") for k in ("acceleration", "jerk")]
    assert values == pytest.approx([100, 1e5, 200, 2e5]) and report.pace == pytest.approx(0.5)
    slower = kd.check(arm, kd.retime(arm, step, cycle), cycle)
    assert slower.ok and slower.peak("j", "acceleration").ratio == pytest.approx(1)


def test_a_jump_that_does_not_move_the_tool_point():
    report = kd.check(one_joint(0.0), from_function(ramp, (0, 2), breaks=[1]))
    assert report.peak("tool", "jerk").value == 0
    assert report.peak("tool", "angular_acceleration").value == np.inf


@pytest.mark.parametrize("step", [1.0, 1e-3])
def test_rounding_is_no_jump(step):
    t = step * np.arange(200)
    smooth = from_waypoints(t, 3 + 0.7 * t, np.full(200, 0.7), np.zeros(200))
    assert np.isfinite([peak.value for peak in kd.check(one_joint(), smooth).peaks]).all()


@pytest.mark.parametrize(
    ("g", "words"),
    [
        (ramp, "velocity jumps at t = 1,"),
        (lambda t: np.sin(t) + (1e-5 if t > 0.7 else 0), "position jumps at t = 0.7,"),
        (lambda t: np.maximum(t - 1.234, 0) ** 3, "jerk jumps at t = 1.234,"),
        (lambda t: abs(t - 1), "velocity jumps at t = 1,"),
    ],
)
def test_an_undeclared_break_never_passes(g, words):
    with pytest.raises(kd.InputError, match=f"{words}.*breaks="):
        kd.check(one_joint(), from_function(g, (0, 2)))


def test_a_function_that_is_clipped_at_the_ends_of_its_span():
    report = kd.check(one_joint(), from_function(lambda t: np.clip(t, 0, 1) ** 2, (0, 1)))
    assert report.peak("j", "velocity").value == pytest.approx(2)


def test_a_position_limit(panda):
    move = from_waypoints([0, 9], [REST, REST * [1, 1, 1, 0, 1, 1, 1]])
    report = kd.check(panda, move)
    peak = report.peak("panda_joint4", "position")
    assert (peak.value, peak.time, peak.limit) == pytest.approx((0, 9, -0.0698), abs=0.01)
    assert peak.ratio == pytest.approx(1.5708 / 1.501) and not report.ok and report.pace > 1
    with pytest.raises(kd.SolveError, match="panda_joint4 into range"):
        kd.retime(panda, move)
    for upper, ok in ((0.5, False), (1.5, True)):
        arm = one_joint(joint={"position": [[-np.inf, upper]]})
        assert kd.check(arm, from_waypoints([0, 1], [0, 1])).ok == ok


@pytest.mark.parametrize("duration", [0.2, 20])
def test_retime_just_passes(duration, panda):
    move = from_waypoints(3 + duration * np.arange(3), [REST, REST + 0.5, REST], np.zeros((3, 7)))
    report, timed = kd.check(panda, move), kd.retime(panda, move)
    assert timed.span == pytest.approx((3, 3 + 2 * duration / report.pace))
    after = kd.check(panda, timed)
    assert after.ok and after.pace == pytest.approx(1)
    assert_close(timed(timed.breaks[0])[2], move(move.breaks[0])[2] * report.pace**2, 1e-9)


def test_no_limits_give_no_pace():
    with pytest.raises(kd.SolveError, match="No limit"):
        kd.retime(one_joint(), from_waypoints([0, 1], [0, 1]))


def test_waypoints_are_met_with_their_rates():
    t, known = np.array([0, 0.3, 1, 1.2]), np.random.default_rng(0).normal(size=(3, 4, 2))
    for count in (1, 2, 3):
        assert_close(from_waypoints(t, *known[:count])(t, count - 1), known[:count], 1e-11)
    assert np.abs(from_waypoints(t, known[0])([0, 1.2], 3)[1:]).max() < 1e-8


@pytest.mark.parametrize(
    "make",
    [
        CubicSpline,
        make_interp_spline,
        lambda t, y: make_interp_spline(t, y.T, axis=1),
        lambda t, y: BPoly.from_power_basis(CubicSpline(t, y)),
    ],
)
def test_scipy_splines(make):
    t, times = np.linspace(0, 1, 6), np.array([[0.9, 0.1], [0.5, 1]])
    path = kd.Trajectory.from_spline(make(t, np.column_stack([t**3, t])))
    expected = [times**3, 3 * times**2, 6 * times, 6 + 0 * times, 0 * times, 0 * times]
    assert_close(path(times, 5)[..., 0], expected, 1e-11)


def test_a_function_asked_for_as_many_times_as_joints():
    w, t = 1.5 + 0.4 * np.arange(3), np.array([0.1, 0.2, 0.3])
    path = from_function(lambda t: 0.5 * np.sin(w * t + np.arange(3)), (0, 1))
    assert_close(path(t), [sines(t, 3, k) for k in range(5)])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: quick_move()(0.21), "outside"),
        (lambda: quick_move()(np.nan), "outside"),
        (lambda: from_waypoints([0, 0], [0, 1]), "must increase"),
        (lambda: from_waypoints([0, 1], [0, np.nan]), r"q\[1\] is nan"),
        (lambda: from_waypoints([0, 1], [0, 1], qdd=[0, 0]), "without qd"),
        (lambda: from_function(np.sin, (1, 0)), "span"),
        (lambda: from_function(np.sin, (0, 1), breaks=[2]), "breaks"),
        (lambda: kd.Trajectory.from_spline(np.sin), "BSpline"),
        (lambda: kd.check(one_joint(), quick_move()), "7 coordinates.*1"),
        (lambda: kd.check(one_joint(), from_function(np.log, (-1, 2))), "not finite at t = -1"),
        (lambda: kd.check(kd.load("panda"), quick_move()).peak("tool", "position"), "quantity"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(kd.InputError, match=words):
        call()


def test_jumps_within_one_period_add_up():
    arm, t = one_joint(joint={"acceleration": 15}, period=0.001), np.linspace(0, 0.05, 501)
    lines = kd.Trajectory.from_spline(make_interp_spline(t, 15 * t**2, k=1))
    report = kd.check(arm, lines)
    assert report.peak("j", "acceleration").value == pytest.approx(30)
    assert report.pace == pytest.approx(0.5**0.5, rel=0.002)
    after = kd.check(arm, kd.retime(arm, lines))
    assert after.ok and after.peak("j", "acceleration").ratio == pytest.approx(1)


@pytest.mark.parametrize("jerk", [1e3, 1e6])
def test_retime_on_a_unix_clock(jerk):
    arm = one_joint(joint={"velocity": 100, "jerk": jerk})
    move = from_waypoints(1.7e9 + np.array([0, 0.2, 0.5]), [0, 1, 0])
    after = kd.check(arm, kd.retime(arm, move))
    assert after.ok and after.pace == pytest.approx(1, rel=1e-3)


def test_a_wild_overshoot_is_noted():
    report = kd.check(one_joint(), from_waypoints([0, 0.1, 1, 10], [0, 0.1, 1, 1]))
    assert "overshoots" in report.notes[0]


def test_a_report_names_a_tip_that_was_guessed(saved):
    joints = [
        ("j", "base", "hand"),
        ("k", "hand", "wrist"),
        ("l", "wrist", "a"),
        ("r", "wrist", "b"),
    ]
    joint = '<joint name="{}" type="continuous"><parent link="{}"/><child link="{}"/></joint>'
    file = saved("arm.urdf", f"<robot>{''.join(joint.format(*own) for own in joints)}</robot>")
    move = kd.Trajectory.from_waypoints([0, 1], [[0, 0], [1, 1]])
    assert "guessed_tip" in causes(report := kd.check(kd.load(file), move))
    assert "'wrist'" in report.notes[causes(report).index("guessed_tip")]
    assert "guessed_tip" not in causes(kd.check(kd.load(file, tip="wrist"), move))
