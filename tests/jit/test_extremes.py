"""Compiled functions give NumPy's values from the least number to the greatest."""

import numpy as np
import pytest

import kinedual as kd
from kinedual.dual.rules import RULES

SIZES = [0, 5e-324, 1e-310, 1e-200, 1e-155, 3e-20, 1e-8, 0.3, 1, 3, 705, 746, 1e6, 2.0**53 + 2]
SIZES += [3e19, 1e155, 1e200, 1e300, 1.7e308]
EXTREMES = np.concatenate([SIZES, np.negative(SIZES)])


def assert_as_numpy(f, points):
    fast = kd.compile(f)
    with np.errstate(all="ignore"):
        expected = [f(point) for point in points]
        results = [kd.kinematics(fast, points)[0], [fast(point) for point in points]]
    for result in results:
        np.testing.assert_allclose(result, expected, rtol=1e-14, atol=2e-323)


# One function at a time, since a NaN in any result sends the whole point back to NumPy.
@pytest.mark.parametrize("f", RULES, ids=lambda f: f.__name__)
def test_every_elementary_function(f):
    points = np.reshape(np.meshgrid(*[EXTREMES] * f.nin), (f.nin, -1)).T
    assert_as_numpy(lambda q: f(*q), points)


@pytest.mark.parametrize("exponent", [2, 3, 16, 17, -1, -2, -3, -16, -17])
def test_whole_powers(exponent):
    assert_as_numpy(lambda q: q[0] ** exponent, EXTREMES[:, None])


def test_sinc():
    assert_as_numpy(lambda q: np.sinc(q[0]), EXTREMES[:, None])
    x = 1e200
    for f in (np.sinc, kd.compile(np.sinc)):
        expected = [np.sinc(x), np.cos(np.pi * x) / x]
        np.testing.assert_allclose(kd.derivatives(f, x, 1), expected, rtol=1e-14)


def test_the_slope_of_a_reciprocal_power():
    with np.errstate(over="ignore"):
        result = kd.derivatives(kd.compile(lambda x: x**-1), 1e155, 1)
    np.testing.assert_allclose(result, [1e-155, -1e-310], rtol=1e-12)
