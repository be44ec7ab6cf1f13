"""trexp, trlog and trinterp against mpmath, spatialmath and each other."""

from math import factorial

import mpmath as mp
import numpy as np
import pytest
from spatialmath import SE3, base
from support import assert_close, random_pose

import kinedual as kd

ORDER = 6
RNG = np.random.default_rng(0)
AXES = np.array([[2, -3, 6], [-7, 0, 0], [3, 6, -2]]) / 7
RATES = RNG.uniform(-1, 1, (2, 6))
ANGLES = [0, 1e-200, 1e-12, 1e-5, 0.02, 1, 2.99, 3.01, np.pi - 1e-4, np.pi - 1e-12]


def twist_parts(angle, axis):
    return np.array([[0.3, -0.5, 0.2, *(angle * axis)], *RATES, *np.zeros((ORDER - 2, 6))])


def exact_pose(parts):
    """The derivatives of the matrix exponential, by a discrete Cauchy integral in 50 digits."""

    def pose(t):
        x, y, z, a, b, c = (p[0] + p[1] * t + p[2] * t**2 / 2 for p in parts.T.tolist())
        return mp.expm(mp.matrix([[0, -c, b, x], [c, 0, -a, y], [-b, a, 0, z], [0, 0, 0, 0]]))

    with mp.workdps(50):
        nodes = [root / 1000 for root in mp.unitroots(ORDER + 1)]
        poses = [pose(t) for t in nodes]
        sums = [sum(T / t**k for T, t in zip(poses, nodes, strict=True)) for k in range(ORDER + 1)]
        scaled = [(total * factorial(k) / len(nodes)).tolist() for k, total in enumerate(sums)]
        return np.array(scaled, complex).real


def assert_parts(ours, exact, tolerance=1e-13):
    for a, b in zip(ours, exact, strict=True):
        assert_close(a, b, tolerance)


@pytest.mark.parametrize("angle", [*ANGLES, np.pi, 7, 40])
def test_trexp_against_mpmath(angle):
    parts = twist_parts(angle, AXES[0])
    assert_parts(kd.trexp(kd.Dual(parts)).parts, exact_pose(parts))


@pytest.mark.parametrize(("i", "angle"), list(enumerate(ANGLES)))
def test_trlog_against_mpmath(i, angle):
    parts = twist_parts(angle, AXES[i % 3])
    exact = exact_pose(parts)
    errors = np.abs(kd.trlog(kd.Dual(exact)).parts - parts).max(axis=1)
    assert (errors < 1e-13 * np.abs(exact).max(axis=(1, 2))).all()


@pytest.mark.parametrize("angle", [0, 1e-9, 2, np.pi - 1e-9])
def test_trinterp_moves_at_a_steady_twist(angle):
    start, shift = random_pose(RNG), np.array([0.1, 0.2, -0.3])
    end = kd.htm(0, "z", shift) @ start @ kd.htm(angle, AXES[0])
    s = np.array([-0.1, 0, 0.4, 1])
    ours = kd.derivatives(lambda s: kd.trinterp(start, end, s), s, ORDER)
    line = kd.derivatives(
        lambda s: kd.htm(0, "z", s * shift) @ start @ kd.htm(s * angle, AXES[0]), s, ORDER
    )
    assert_close(ours, line, 1e-13)


def test_the_entry_that_norm_and_axis_get_wrong():
    def entry(t, at):
        return kd.trexp([0, 0, 0, at * 6e-6 + 0.3 * t, at * 8e-6 - 0.5 * t, 0.8 * t])[0, 1]

    assert kd.derivatives(lambda t: entry(t, 1), 0)[4] == pytest.approx(0.147, abs=1e-4)
    assert kd.derivatives(lambda t: entry(t, 0), 0)[4] == pytest.approx(0.147, abs=1e-15)


def test_a_high_order_at_zero():
    parts = kd.derivatives(lambda t: kd.trexp(t * np.eye(6)[5])[1, 0], 0, 64)
    assert_close(parts, np.resize([0, 1, 0, -1], 65))


def test_the_values_are_spatialmaths():
    twists, s = RNG.uniform(-1.7, 1.7, (2, 20, 6)), RNG.uniform(size=20)
    start, end = poses = kd.trexp(twists)
    assert_close(start, [base.trexp(twist) for twist in twists[0]])
    assert_close(kd.trlog(poses), twists)
    assert_close(kd.trlog(SE3(list(end))), [base.trlog(T, twist=True) for T in end])
    assert_close(kd.trinterp(start, end, s), list(map(base.trinterp, start, end, s)))
    assert_close(kd.trinterp(None, SE3(end[0]), s), [base.trinterp(None, end[0], x) for x in s])
    for half_turn in (np.diag([1.0, -1, -1, 1]), np.diag([-1.0, -1, 1, 1]), np.eye(4)):
        assert_close(kd.trlog(half_turn), base.trlog(half_turn, twist=True))


def test_batches_take_one_call_and_compile():
    calls, goal = [], random_pose(RNG)

    def f(twist):
        calls.append(1)
        return kd.trlog(kd.trinterp(kd.trexp(twist), goal, 0.3))

    state = RNG.uniform(-2, 2, (2, 30, 6))
    state[0, 0] = 0
    plain = kd.kinematics(f, *state)
    assert len(calls) == 1
    assert_close(kd.kinematics(kd.compile(f), *state), plain)
    assert_close(
        [kd.trlog(kd.trinterp(kd.trexp(state[0] + 1e-30j * state[1]), goal, 0.3)).imag],
        1e-30 * plain[1:],
    )
    assert kd.trlog(kd.trexp(np.empty((0, 6)))).shape == (0, 6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: kd.trexp([1, 2, 3]), r"\[0, 0, 0, \*w\]"),
        (lambda: kd.trlog(np.eye(3)), "shape"),
        (lambda: kd.trlog(kd.Dual.variable(2 * np.eye(4))), "T is not a rigid"),
        (lambda: kd.trinterp(np.eye(4), np.diag([1, 1, -1, 1]), 0), "end is not a rigid"),
        (lambda: kd.trinterp(None, [np.eye(4)] * 2, [0, 0.5, 1]), "broadcast"),
        (lambda: kd.trinterp(None, np.eye(4), "half"), "s must be numbers"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(kd.InputError, match=words):
        call()
