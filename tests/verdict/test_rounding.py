"""Rounding is never a jump, a violation, or a reason to search."""

import numpy as np
import pytest
from scipy.interpolate import BPoly, CubicSpline, PPoly
from support import FAULTS, doubts, joint_peaks, one_joint, s_curve

import kinedual as kd
from kinedual.limits.table import Table
from kinedual.verdict import search

T = kd.Trajectory
S = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
U = np.array([0.3, -1.2, 1.4, -1, 1.2, 0.4])


def quintic(t):
    return [S.deriv(k)(t) for k in range(3)]


def test_a_plan_with_joints_at_rest(panda, ur5e):
    report = kd.check(panda, kd.read_log(FAULTS / "resting_joints_plan.csv", panda).trajectory())
    assert report.ok and not report.doubts
    assert joint_peaks(report)[:2, 2] == pytest.approx([0.7, 2.75], rel=0.005)
    assert not np.delete(joint_peaks(report), 2, axis=1).any()

    t = np.linspace(0, 1, 21)
    q, qd, qdd = (np.outer(x, np.eye(6)[0]) for x in quintic(t))
    assert joint_peaks(kd.check(ur5e, T.from_waypoints(t, U + q, qd, qdd)))[2, 0] == pytest.approx(
        60
    )


@pytest.mark.parametrize("step", [1e-4, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("place", [0.0, 0.5, 1.0])
def test_a_tiny_step(step, place):
    t = np.unique([0, 0.5, 1, place + (step if place < 1 else -step)])
    q, *rates = quintic(t)
    for path in (
        T.from_waypoints(t, 1 + q, *rates),
        T.from_spline(BPoly.from_derivatives(t, np.transpose([1 + q, *rates]))),
    ):
        assert kd.check(one_joint(), path).peak("j", "jerk").value == pytest.approx(60, rel=0.002)


@pytest.mark.parametrize("cruise", [1e-7, 1e-12, 0])
def test_no_jump_hides_in_a_tiny_piece(cruise):
    speed = PPoly([[5.0, 0, -5]], np.cumsum([0, 1, cruise, 1])).antiderivative(2)
    for spline in (speed, BPoly.from_power_basis(speed)):
        assert kd.check(one_joint(), T.from_spline(spline)).peak("j", "jerk").value == np.inf


@pytest.mark.parametrize("period", [None, 0.001])
def test_plans_exactly_at_their_limits_pass(period):
    rng = np.random.default_rng(0)
    for _ in range(15):
        v, a, j, start = rng.uniform([0.5, 5, 500, -3], [2, 15, 8000, 3])
        move = s_curve(rng.uniform(1, 2), v, a, j)
        plan = T.from_waypoints(move.x, start + move(move.x), move(move.x, 1), move(move.x, 2))
        limits = {"velocity": v, "acceleration": a, "jerk": j}
        report = kd.check(one_joint(joint=limits, period=period), plan)
        assert report.ok and not report.doubts and not report.violations
        assert joint_peaks(report)[:3, 0] == pytest.approx([v, a, j], rel=1e-9)


def test_breaks_that_differ_by_rounding_are_one():
    ramp = T.from_function(lambda t: 0.1 * max(t - 0.3, 0), (0, 1), breaks=[0.3, 0.1 + 0.2])
    assert ramp.breaks == (0.3,)
    assert kd.check(one_joint(period=0.001), ramp).peak("j", "acceleration").value == pytest.approx(
        100
    )


def test_waypoints_on_a_unix_clock():
    t = np.arange(251) / 250
    plan = T.from_waypoints(1.7e9 + t, *quintic(t))
    assert kd.check(one_joint(), plan).peak("j", "jerk").value == pytest.approx(60, rel=0.002)
    assert doubts(kd.check(one_joint(joint={"jerk": 70}), plan))[0] == "rounded_stamps"
    assert not kd.check(one_joint(joint={"jerk": 7000}), plan).doubts


def test_the_ends_of_a_span_are_seen_from_inside():
    spline = CubicSpline([0, 1, 2, 4], [0, 1, -2, 0], bc_type="periodic")
    assert T.from_spline(spline)(4.0)[3, 0] == pytest.approx(spline(3.0, 3))
    clipped = T.from_function(lambda t: 1 + (0 if t <= 0 else 1 if t >= 1 else S(t)), (0, 1))
    assert clipped([0, 1])[[0, 3], :, 0] == pytest.approx(np.array([[1, 2], [60, 60]]))


def random_plan(rng, dof):
    count, rates = rng.integers(2, 12), rng.integers(3)
    steps = rng.choice([1e-4, 0.02, 0.3, 1], count - 1, p=[0.1, 0.2, 0.4, 0.3]) * rng.uniform(
        1, 2, count - 1
    )
    t = rng.choice([0, 1e3, 1.7e9]) + np.r_[0, np.cumsum(steps if rates else 0.3 + steps)]
    size, w, phase = rng.uniform([0, 0.5, 0], [1, 4, 6], (dof, 3)).T
    angle = w * (t - t[0])[:, None] + phase
    known = [size * w**k * np.sin(angle + k * np.pi / 2) for k in range(1 + rates)]
    resting = rng.random(dof) < 0.4
    known = [np.where(resting, 0, x) for x in known]
    if rates == 2 and rng.random() < 0.3:
        known[2][rng.integers(count)] = np.nan
    return T.from_waypoints(t, U + known[0], *known[1:])


@pytest.mark.parametrize("seed", range(30))
def test_random_plans_match_a_dense_search_in_bounded_work(seed, ur5e, monkeypatch):
    plan, counts = random_plan(np.random.default_rng(seed), 6), []
    at = Table.at
    monkeypatch.setattr(Table, "at", lambda s, q: counts.append(q.shape[1]) or at(s, q))
    report = kd.check(ur5e, plan)
    assert sum(counts) <= (1 + search.MAX_ADDED) * counts[0] + 1000 and counts[0] < 4200

    edges = np.union1d(plan.span, plan.breaks)
    t = np.linspace(edges[:-1], np.nextafter(edges[1:], 0), 5000).ravel()
    q = plan(t)
    motion = ur5e.motion(*q)
    for peak in (peak for peak in report.peaks if peak.quantity != "position"):
        if peak.subject == "tool":
            dense = np.linalg.norm(getattr(motion, peak.quantity), axis=1).max()
        else:
            order = ["velocity", "acceleration", "jerk", "snap"].index(peak.quantity) + 1
            dense = np.abs(q[order, :, ur5e.joint_names.index(peak.subject)]).max()
        # A time on a Unix clock is known only to a share of the shortest piece.
        share = 1e-5 + 10 * np.spacing(edges[-1]) / np.diff(edges).min()
        assert peak.value == np.inf or dense * (
            1 - 1e-9 - (share - 1e-5)
        ) <= peak.value <= dense * (1 + share)


def test_the_search_ends_on_noise_that_it_does_not_know(monkeypatch):
    rng, counts = np.random.default_rng(0), []
    path = T.from_waypoints([0, 1], [0, 1])

    def noise(self, q):
        counts.append(q.shape[1])
        return np.abs(rng.normal(size=(2, len(self), q.shape[1]))) * [[[1e-3]], [[1e12]]]

    monkeypatch.setattr(Table, "at", noise)
    kd.check(one_joint(), path)
    assert 5 * counts[0] < sum(counts) <= (1 + search.MAX_ADDED) * counts[0] + 1000
