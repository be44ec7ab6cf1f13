"""A user's bound is one more row of the table. The check, the figures and the timing see it."""

import math

import numpy as np
import pytest
from support import smoothstep

import kinedual as kd
from kinedual.plot.timings import plot_timings

T = kd.Trajectory
PATH = np.array([[-1, 0], [0.5, 1], [1.2, 0.2]])


def load(q, qd, qdd):
    """Like a torque, it has a share from gravity, and so does not scale with the pace."""
    return 3 * qdd[..., :1] + 4 * np.cos(q[..., :1]) + qd[..., 1:] ** 2


def drift(q, qd):
    """A vector, and a limit on speed that depends on the position."""
    return qd * (1 + q[..., :1] ** 2)


def arm_with(function, order, limit, **limits):
    """A planar arm with one bound."""
    bound = kd.Bound("winch", "cable_load", function, limit, order=order, unit="N")
    arm = kd.SerialChain.from_dh([1, 1], [0, 0], [0, 0])
    return arm.with_limits(kd.Limits(bounds=[bound], **limits))


def swing(duration):
    return T.from_function(lambda t: np.array([2, 1]) * smoothstep(t / duration) - 1, (0, duration))


def by_differences(function, order, q, step):
    """The length of the function, from nothing but positions."""
    state = [q]
    for _ in range(order):
        state.append(np.gradient(state[-1], step, axis=0))
    return np.linalg.norm(function(*state), axis=1)[order : len(q) - order]


def sampled(trajectory, function, order, count=20_001):
    t, step = np.linspace(*trajectory.span, count, retstep=True)
    return t[order : count - order], by_differences(function, order, trajectory(t, 0)[0], step)


def test_it_is_in_the_report():
    report = kd.check(arm_with(load, 2, 10), move := swing(1.5))
    t, loads = sampled(move, load, 2)
    peak = report.peak("winch", "cable_load")
    assert not report.ok and peak.limit == 10
    assert peak.value == pytest.approx(loads.max(), rel=1e-6)
    assert peak.time == pytest.approx(t[loads.argmax()], abs=1e-3)
    first = report.violations[0]
    assert (first.subject, first.quantity) == ("winch", "cable_load")
    assert first.start == pytest.approx(t[loads > 10][0], abs=1e-3)
    assert "winch cable load is" in repr(report) and " N at " in repr(report)
    assert report.to_dict()["peaks"][-1]["quantity"] == "cable_load"


def test_the_pace_allows_for_what_does_not_scale():
    arm = arm_with(load, 2, 10)
    slower = kd.retime(arm, swing(1.5))
    assert sampled(slower, load, 2)[1].max() == pytest.approx(10, rel=1e-6)
    assert kd.check(arm, slower).ok


def test_no_pace_helps_where_standing_still_is_too_much():
    arm = arm_with(load, 2, 3.9)
    assert kd.check(arm, swing(1.5)).pace is None
    with pytest.raises(kd.SolveError, match="cable load is over its limit however slow"):
        kd.retime(arm, swing(1.5))
    with pytest.raises(
        kd.InputError, match="cable load is [.0-9]+ N, against a limit of 3.9 N, .* at rest"
    ):
        kd.fastest(arm, PATH)


def test_it_is_in_the_figures():
    report = kd.check(arm_with(load, 2, 10), swing(1.5))
    peak = report.peak("winch", "cable_load")
    figures = kd.plot_report(report), plot_timings({"Before": report})
    for figure, title, top in zip(
        figures, ["winch cable load", "Cable load"], [peak.value, 100 * peak.ratio], strict=True
    ):
        (axes,) = [axes for axes in figure.axes if axes.get_title("left") == title]
        assert np.abs(axes.lines[0].get_ydata()).max() == pytest.approx(top)


@pytest.mark.parametrize(
    ("function", "order", "limit", "others", "tolerance"),
    [
        (load, 2, 6, {}, 0),
        (load, 2, 6, {"jerk": 200}, 0.05),
        (drift, 1, 1, {"acceleration": 50}, 0.05),
    ],
)
def test_fastest_keeps_it_and_uses_it(function, order, limit, others, tolerance):
    arm = arm_with(function, order, limit, joint=others)
    move = kd.fastest(arm, PATH, tolerance=tolerance)
    _, lengths = sampled(move, function, order)
    assert lengths.max() <= limit
    assert np.mean(lengths > 0.97 * limit) > 0.85


def test_fastest_matches_a_closed_form():
    """Under |q̈ + 1| ≤ 3 the arm speeds up at 2 and brakes at 4, and covers 3 in √4.5 s."""
    arm = arm_with(lambda q, qd, qdd: qdd[..., :1] + 1, 2, 3)
    assert kd.fastest(arm, [[0, 0], [3, 0]]).span[1] == pytest.approx(4.5**0.5, rel=0.01)


def test_a_plan_keeps_it():
    plan = kd.plan(arm_with(load, 2, 6, joint={"jerk": 200}), PATH, tolerance=0.05)
    assert by_differences(load, 2, plan.q, 0.01).max() <= 6
    assert next(iter(plan.binding)) == ("winch", "cable_load")


def test_a_limit_on_position_alone_refuses_a_path():
    arm = arm_with(lambda q: q[..., :1] + q[..., 1:], 0, 1.45, joint={"acceleration": 1})
    with pytest.raises(kd.InputError, match="cable load reaches 1.5 at waypoint 1"):
        kd.fastest(arm, PATH)


def test_it_feels_a_jump_in_the_joints_that_it_depends_on():
    def kinked(joint):
        speed = np.eye(2)[joint]
        return T.from_function(lambda t: speed * (t if t < 1 else 3 * t - 2), (0, 2), breaks=[1])

    arm = arm_with(lambda q, qd, qdd: 3 * qdd[..., :1] + 4, 2, 1000)
    assert kd.check(arm, kinked(0)).peak("winch", "cable_load").value == np.inf
    assert kd.check(arm, kinked(1)).peak("winch", "cable_load").value == 4
    with_period = kd.check(arm, kinked(0), kd.Limits(period=0.01))
    assert with_period.peak("winch", "cable_load").value == pytest.approx(3 * 2 / 0.01 + 4)


def test_a_recording_gives_it_an_error():
    t = np.linspace(0, 1.5, 751)
    q = swing(1.5)(t, 0)[0] + 1e-4 * np.random.default_rng(0).normal(size=(751, 2))
    peak = kd.check(arm_with(load, 2, 10), T.fit(t, q)).peak("winch", "cable_load")
    truth = sampled(swing(1.5), load, 2)[1].max()
    assert 0 < peak.error < 0.01 * truth and abs(peak.value - truth) < 3 * peak.error


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda q, qd, qdd: math.sin(q[0]), "failed on Duals.*np.sin"),
        (lambda q, qd: qd, r"called as function\(q, qd, qdd\)"),
        (lambda q, qd, qdd: np.sqrt(q[0]) + qdd, r"is not finite at q = \(-"),
        (lambda q, qd, qdd: qdd / qd[0], "is not finite at .* at rest"),
        (lambda q, qd, qdd: qdd + 7, "is 9.899 N, against a limit of 6 N, with the arm at rest"),
        (lambda q, qd, qdd: None, "failed on Duals"),
        (lambda q, qd, qdd: 1j * qdd, "real numbers"),
    ],
)
def test_a_faulty_function_is_named(function, words):
    with pytest.raises(kd.InputError, match=f"winch cable.load.*{words}"):
        kd.fastest(arm_with(function, 2, 6), PATH)


@pytest.mark.parametrize("half_width", [0.3, 0.003])
def test_a_speed_limit_that_holds_only_in_a_zone(half_width):
    """The norm has a kink at rest, and the function a step at each end of the zone."""

    def speed_in_the_zone(q, qd):
        return np.linalg.norm(qd) if abs(q[0] - 0.013) < half_width else 0.0

    arm = arm_with(speed_in_the_zone, 1, 0.5, joint={"acceleration": 10, "velocity": 2})
    move = kd.fastest(arm, [[-2, 0], [2, 0]])
    q, qd = move(np.linspace(*move.span, 100_001), 1)[..., 0]
    assert qd[np.abs(q - 0.013) < half_width].max() <= 0.5
    # Up to 2, down to 0.5, through the zone, and the same again. Each step costs up to 2%.
    least = 2 * (half_width / 0.5 + 0.2 + 0.15 + (2 - half_width - 0.2 - 0.1875) / 2)
    assert least <= move.span[1] <= 1.04 * least


def test_a_step_by_a_factor_of_a_thousand():
    arm = arm_with(
        lambda q, qd: qd[0] * (1000 if q[0] < 0.2 else 1), 1, 1, joint={"acceleration": 10}
    )
    assert kd.fastest(arm, [[0, 0], [1, 0]]).span[1] == pytest.approx(200.9, rel=0.005)


def test_bounds_lie_over_one_another_by_name():
    arm = arm_with(load, 2, 6)
    tighter, removed = (kd.Bound("winch", "cable_load", load, limit) for limit in (5, np.inf))
    assert arm.with_limits(kd.Limits(bounds=[tighter])).limits.bounds == (tighter,)
    assert not arm.with_limits(kd.Limits(bounds=[removed])).limits.bounds
    with pytest.raises(kd.InputError, match="two bounds"):
        kd.Limits(bounds=[tighter, removed])
    with pytest.raises(kd.InputError, match="cannot be called tool jerk"):
        kd.check(arm, swing(1), kd.Limits(bounds=[kd.Bound("tool", "jerk", load, 1)]))
    with pytest.raises(kd.InputError, match="order of the bound on a b"):
        kd.Bound("a", "b", load, 1, order=4)


def test_a_coarse_recording_leaves_a_far_limit_unresolved():
    t = np.linspace(0, 1.5, 46)
    q = swing(1.5)(t, 0)[0] + 1e-3 * np.random.default_rng(0).normal(size=(46, 2))
    assert kd.check(arm_with(load, 2, 1e4), T.fit(t, q)).unresolved == (("winch", "cable_load"),)
    assert not kd.check(arm_with(load, 2, 25), T.fit(t, q)).unresolved
