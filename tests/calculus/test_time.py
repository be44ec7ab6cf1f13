"""Time derivatives by both methods, and functions of one point run on batches."""

import numpy as np
import pytest
from support import PAPER, assert_close

import kinedual as kd

METHODS = ["taylor", "directional"]


def nested_sines(q):
    x, y = q
    z = x * y
    for _ in range(100):
        z = np.sin(z)
    return [np.log(x * y**2), np.sqrt(y) / x, z]


@pytest.mark.parametrize("method", METHODS)
def test_nested_sines(method):
    case = PAPER["nested_sines"]
    result = kd.kinematics(nested_sines, *case["state"], method=method)
    np.testing.assert_allclose(result, case["linear"], rtol=1e-10)


def test_methods_agree_at_the_rank_limit():
    def f(q):
        return np.exp(q[0] * q[1])

    state = np.random.default_rng(1).uniform(-1, 1, (13, 2))
    by_taylor = kd.kinematics(f, *state)
    np.testing.assert_allclose(kd.kinematics(f, *state, method="directional"), by_taylor, rtol=1e-9)
    with pytest.raises(kd.InputError, match="rank limit of 12"):
        kd.kinematics(f, *state, order=13, method="directional")


@pytest.mark.parametrize("method", METHODS)
def test_batch_axes_broadcast_and_missing_rates_are_zero(method):
    q = np.random.default_rng(2).normal(size=(2, 3, 2))
    result = kd.kinematics(lambda q: q[0] * q[1], q, [2.0, 3.0], order=3, method=method)
    x, y = np.moveaxis(q, -1, 0)
    assert_close(result, [x * y, 2 * y + 3 * x, 12 + 0 * x, 0 * x])


def test_as_many_times_as_joints_gives_a_state_for_each():
    amplitude, w = np.array([1.0, 2, 3]), np.array([4.0, 5, 6])
    t = np.array([0.1, 0.2, 0.3])
    result = kd.derivatives(lambda t: amplitude * np.sin(w * t), t, 1)
    phase = w * t[:, None]
    assert_close(result, [amplitude * np.sin(phase), amplitude * w * np.cos(phase)])


def guarded(t):
    try:
        return t**2 if t > 0 else -t
    except Exception:
        return 99.0


@pytest.mark.parametrize(
    ("f", "slope"),
    [
        (guarded, lambda t: np.where(t > 0, 2 * t, -1)),
        (lambda t: 0 if t < 1 else 0.1 * (t - 1), lambda t: np.where(t < 1, 0, 0.1)),
        (lambda t: np.where(t < 0, t, 3 * t), lambda t: np.where(t < 0, 1, 3)),
        (lambda t: max(t, 2 * t), lambda t: np.where(t < 0, 1, 2)),
        (lambda t: [1, 2, 3, 4][int(t // 1)] * t, lambda t: np.floor(t) % 4 + 1),
        (lambda t: np.searchsorted([0, 1], t) * t, lambda t: np.searchsorted([0, 1], t)),
        (lambda t: t.parts[0] * t, lambda t: t),
    ],
)
def test_each_point_takes_its_own_branch(f, slope):
    t = np.linspace(-1.95, 1.95, 40).reshape(5, 8)
    assert_close(kd.derivatives(f, t, 1)[1], slope(t))


def test_a_batch_takes_one_call_for_each_branch():
    calls = []
    kd.derivatives(lambda t: calls.append(1) or (t if t < 0 else -t), np.linspace(-1, 1, 5000))
    assert len(calls) == 3


def test_a_function_may_change_its_argument():
    def f(q):
        q *= 2
        return q if q[0] > 0 else -q

    assert kd.kinematics(f, [[1.0], [-1.0]], [1.0]).tolist() == [[[2], [2]], [[2], [-2]]]


def test_an_empty_batch():
    assert kd.derivatives(lambda t: [t, 1], np.empty((0, 3)), 2).shape == (3, 0, 3, 2)


def fills_a_float_array(x):
    T = np.eye(4)
    T[0, 3] = x
    return T


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda x: x * kd.derivatives(lambda y: x + y, 1.0)[1], "nesting"),
        (lambda x: kd.derivatives(np.sin, x), "nesting"),
        (lambda x: kd.derivatives(lambda y: x, 1.0), "nesting"),
        (lambda x: kd.gradient(np.sum, [x, x]), "nesting"),
        (lambda x: x + kd.Dual.variable(1.0), "nesting"),
        (fills_a_float_array, "zeros_like"),
        (lambda x: None, "result must be numbers"),
        (lambda x: [x] if x > 1.5 else x, "same shape"),
    ],
)
def test_faulty_function(f, words):
    with pytest.raises(kd.InputError, match=words):
        kd.derivatives(f, [1.0, 2.0])
