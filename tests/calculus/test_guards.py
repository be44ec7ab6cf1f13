"""A guard that drops derivatives gets a warning, and honest branches get none."""

import numpy as np
import pytest
from support import assert_close, smoothstep

import kinedual as kd

K = np.array([[0.0, -1], [1, 0]])


def planar_arm(is_small, near_zero=lambda angle: np.eye(2)):
    def turn(angle):
        if is_small(angle):
            return near_zero(angle)
        return np.cos(angle) * np.eye(2) + np.sin(angle) * K

    return lambda q: turn(q[0]) @ ([1, 0] + turn(q[1]) @ [1, 0])


def textbook(angle):
    return abs(angle) < 1e-6


@pytest.mark.parametrize(
    ("is_small", "angle"),
    [
        (textbook, 5e-7),
        (textbook, 0),
        (lambda x: abs(x) < 20 * np.finfo(float).eps, 0),
        (lambda x: abs(x) <= 1e-3, -9e-4),
        (lambda x: -1e-8 < x < 1e-8, 1e-9),
        (lambda x: x * x < 1e-12, 0),
        (lambda x: np.cos(x) > 1 - 1e-9, 1e-5),
        (lambda x: x == 0, 0),
        (lambda x: not x, 0),
        (lambda x: np.allclose(x, 0), 1e-9),
    ],
)
def test_a_guard_that_returns_the_identity(is_small, angle):
    with pytest.warns(RuntimeWarning, match=r"branch at .*test_guards.py, line \d+.*order 1"):
        kd.jacobian(planar_arm(is_small), [[0.3, 0.2], [angle, 1]])


@pytest.mark.parametrize(
    "call",
    [
        lambda f: kd.hessian(f, [0, 0]),
        lambda f: kd.kinematics(f, [0, 1], [0, 1], [2, 0]),
        lambda f: kd.derivatives(lambda t: f([300 * t, 1]), 0),
        lambda f: kd.jacobian(lambda q: 1e-12 * f(q), [0, 1]),
    ],
)
def test_the_warning_quotes_the_branch(call):
    with pytest.warns(RuntimeWarning, match="`return abs.angle. < 1e-6` in textbook"):
        call(planar_arm(textbook))


@pytest.mark.filterwarnings("ignore:np.sqrt and np.linalg.norm")
@pytest.mark.parametrize("angle", [0, 5e-7])
def test_rodrigues_formula_as_textbooks_guard_it(angle):
    def rotation(w):
        W = np.array([[0, -w[2], w[1]], [w[2], 0, -w[0]], [-w[1], w[0], 0]])
        theta = np.linalg.norm(w)
        if abs(theta) < 1e-6:
            return np.eye(3)
        return np.eye(3) + np.sin(theta) * W / theta + (1 - np.cos(theta)) * W @ W / theta**2

    def tip(q):
        return rotation([0, 0, 1] * q[0]) @ ([1, 0, 0] + rotation([0, 0, 1] * q[1]) @ [1, 0, 0])

    with pytest.warns(RuntimeWarning, match="`if abs.theta. < 1e-6:` in rotation"):
        kd.jacobian(tip, [angle, 1])


def test_a_series_is_good_up_to_its_own_order():
    arm = planar_arm(textbook, lambda angle: np.eye(2) + angle * K)
    assert_close(kd.jacobian(arm, [5e-7, 1]), kd.jacobian(planar_arm(np.isnan), [5e-7, 1]), 1e-6)
    with pytest.warns(RuntimeWarning, match="order 2"):
        kd.hessian(arm, [5e-7, 1])
    with pytest.warns(RuntimeWarning, match="order 2"):
        kd.derivatives(lambda x: 1.0 if x == 0 else np.sin(x) / x, 0.0)


def test_a_kink_that_only_decides_a_branch_is_silent():
    arm = planar_arm(textbook, lambda angle: np.eye(2) + angle * K)
    assert_close(kd.jacobian(arm, [0, 0]), [[0, 0], [2, 1]])


def only_forwards(x):
    if x < 0:
        raise ValueError
    return x


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x if x > 0 else -x,
        lambda x: x**2 if x >= 0 else 0,
        lambda x: 1 if x > 1e-6 else 0,
        lambda x: 0 if abs(x) < 1e-4 else x - 1e-4 * np.sign(x),
        lambda x: 0 if abs(x) < 0.1 else x,
        lambda x: 5e3 * x**2 if abs(x) < 1e-4 else abs(x) - 5e-5,
        lambda x: smoothstep(x / 1e-3) if 0 <= x < 1e-3 else 1.0 * (x > 0),
        lambda x: (x * (2e-3 - x) * 1e6) ** 3 if 0 <= x < 2e-3 else 0,
        lambda x: 1 - x**2 / 6 + x**4 / 120 if abs(x) < 1e-3 else np.sin(x) / x,
        lambda x: 0.5 - x**2 / 24 + x**4 / 720 if abs(x) < 1e-6 else (1 - np.cos(x)) / x**2,
        lambda x: x if x < np.inf else 0,
    ],
)
@pytest.mark.parametrize("order", [1, 2, 4])
def test_an_honest_branch_is_silent(f, order, recwarn):
    x = [0, 5e-7, -5e-7]
    expected = [(f(kd.Dual.variable(at, order)) + 0 * kd.Dual.variable(0, order)).parts for at in x]
    assert_close(kd.derivatives(f, x, order).T, expected)
    assert not recwarn.list


def test_the_function_may_fail_beside_the_point():
    assert kd.derivatives(only_forwards, 0, 1).tolist() == [0, 1]


def test_the_norm_at_zero_says_what_to_write():
    with pytest.warns(RuntimeWarning, match="x @ x") as caught:
        assert np.isnan(kd.gradient(lambda x: np.linalg.norm(x) ** 2, [0, 0])).all()
    assert len(caught) == 1
