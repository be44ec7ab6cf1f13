"""With a period, jumps count as the controller's differences do."""

import numpy as np
import pytest
from scipy.interpolate import PPoly
from support import READY, differences, doubts, joint_peaks, one_joint

import kinedual as kd
from kinedual.verdict import cycles

T = kd.Trajectory
RATES = ("velocity", "acceleration", "jerk", "snap")


def setpoints(path, period, phase):
    start, end = path.span
    t = start + period * (phase + np.arange(-6, (end - start) / period + 6))
    return path(t.clip(start, end), 0)[0]


def test_leaving_rest_with_a_step(panda):
    move = T.from_waypoints([0, 0.3], [READY, READY + 0.2 * np.eye(7)[0]], np.zeros((2, 7)))
    report = kd.check(panda, move)
    assert not report.ok and 13_000 < report.peak("panda_joint1", "jerk").value < 13_334
    after = kd.check(panda, slower := kd.retime(panda, move))
    assert after.ok and after.peak("panda_joint1", "jerk").ratio == pytest.approx(1)
    assert differences(setpoints(slower, 0.001, 0.5), 0.001)[2, 0] < 7500

    report = kd.check(panda, move, kd.Limits(period=np.inf))
    assert report.ok and doubts(report) == ["abrupt_end"] and "period=" in repr(report)
    report = kd.check(one_joint(joint={"velocity": 9}), T.from_waypoints([0, 1], [0, 1], [0, 0]))
    assert not report.doubts and "rest with a step in acceleration" in report.notes[-1]


@pytest.mark.parametrize(("jerk", "total"), [(3000, 7000), (-3000, 3000), (-500, 3500)])
def test_a_jump_adds_to_the_motion_beside_it(jerk, total):
    acceleration = PPoly([[jerk, jerk], [0, 0.01 * jerk + 4]], [0, 0.01, 0.02])
    position = acceleration.antiderivative(2)
    position.c[2:] += [[9, 9], [0, 0.09]]  # Moving at both ends, so those are no jumps.
    report = kd.check(one_joint(period=0.001), T.from_spline(position))
    assert report.peak("j", "jerk").value == pytest.approx(total)


def random_move(rng, period):
    """From rest to rest, with jumps of every order, some of them less than a period apart."""
    lengths = period * rng.choice([0.3, 1, 2.5, 20], rng.integers(1, 8)) * rng.choice([1, 1.13])
    t, degree = np.cumsum([0, *lengths]), rng.integers(4)
    shape = PPoly(rng.normal(size=(1, len(lengths), 2)) * rng.choice([0, 1, 1], 2), t)
    there = shape.antiderivative(degree) if degree else shape
    # A cubic brings it to a stop.
    q, v, h = there(t[-1]), there(t[-1], 1), 10 * period
    stop = np.array([v / h**2 / 3, -v / h, v, q])[:, None]
    c = np.concatenate([np.pad(there.c, ((3 - degree, 0), (0, 0), (0, 0))), stop], axis=1)
    rest = np.pad(c[3:, :1], ((3, 0), (0, 0), (0, 0)))
    return T.from_spline(
        PPoly(
            np.concatenate([rest, c], axis=1)[:, int(degree > 1) :],
            np.r_[-h, t, t[-1] + h][int(degree > 1) :],
        )
    )


@pytest.mark.parametrize("seed", range(40))
def test_what_passes_keeps_the_limits_in_its_setpoints(seed):
    rng = np.random.default_rng(seed)
    period = rng.choice([0.001, 0.004, 0.05])
    arm = kd.SerialChain([kd.Revolute("z"), kd.Prismatic("x")]).with_limits(
        kd.Limits(period=period)
    )
    path = random_move(rng, period)
    peaks = joint_peaks(kd.check(arm, path))
    factors = rng.uniform(1.1, 3, peaks.shape) if seed % 2 else rng.uniform(0.2, 3, peaks.shape)
    limits = np.where(peaks > 0, peaks * factors, 1)
    tight = arm.with_limits(kd.Limits(joint=dict(zip(RATES, limits, strict=True))))
    cases = [(path, peaks)]
    if kd.check(tight, path).pace:
        cases.append((timed := kd.retime(tight, path), limits))
        after = kd.check(tight, timed)
        # The differences themselves jump where two jumps of position come into one cycle.
        is_tight = max(p.ratio or 0 for p in after.peaks) == pytest.approx(1)
        assert after.ok and (is_tight or "position jumps" in after.notes[0])
    for move, most in cases:
        for phase in (0, 0.5, *rng.random(6)):
            q = setpoints(move, period, phase)
            rounding = differences(np.abs(q).max() * 4e-16 * (-1) ** np.arange(9)[:, None], period)
            assert (differences(q, period) <= most * (1 + 1e-9) + rounding).all()


def test_jumps_past_the_budget_count_in_full(monkeypatch):
    rng, t = np.random.default_rng(0), np.arange(300) / 1000
    plan = T.from_waypoints(t, 1 + t + 1e-7 * rng.normal(size=300), np.ones(300))
    exact = kd.check(one_joint(period=0.001), plan).peak("j", "jerk").value
    monkeypatch.setattr(cycles, "MAX_JUMPS", 5)
    assert exact < kd.check(one_joint(period=0.001), plan).peak("j", "jerk").value < 2 * exact


def test_a_jump_in_position_allows_no_pace():
    step = T.from_spline(PPoly([[0, 0.01]], [0, 1, 2]))
    report = kd.check(one_joint(2.0, joint={"velocity": 5}, period=0.001), step)
    assert joint_peaks(report)[:, 0] == pytest.approx([10, 1e4, 2e7, 3e10]) and report.pace is None
    assert report.peak("tool", "angular_jerk").value == pytest.approx(2e7)
    assert report.peak("tool", "velocity").value == pytest.approx(20, rel=1e-4)
