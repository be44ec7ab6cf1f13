"""Every elementary rule against mpmath, and the awkward points of each."""

import mpmath as mp
import numpy as np
import pytest
from support import assert_close

import kinedual as kd
from kinedual.dual.rules import RULES

ORDER = 8
REAL, COMPLEX = [0.3, 0.8], [0.3 + 0.4j, -1.2 - 0.7j, -0.6 + 1.5j]
ANYWHERE = [*REAL, -0.7, *COMPLEX]

UNARY = {
    np.reciprocal: (lambda x: 1 / x, ANYWHERE),
    np.square: (lambda x: x * x, ANYWHERE),
    np.sqrt: (mp.sqrt, REAL + COMPLEX),
    np.cbrt: (lambda x: mp.sign(x) * mp.cbrt(abs(x)), [*REAL, -2.0]),
    np.exp: (mp.exp, ANYWHERE),
    np.exp2: (lambda x: 2**x, ANYWHERE),
    np.expm1: (mp.expm1, [1e-12, *ANYWHERE]),
    np.log: (mp.log, REAL + COMPLEX),
    np.log2: (lambda x: mp.log(x, 2), REAL + COMPLEX),
    np.log10: (mp.log10, REAL + COMPLEX),
    np.log1p: (mp.log1p, [1e-12, *ANYWHERE]),
    np.sin: (mp.sin, ANYWHERE),
    np.cos: (mp.cos, ANYWHERE),
    np.tan: (mp.tan, ANYWHERE),
    np.sinh: (mp.sinh, ANYWHERE),
    np.cosh: (mp.cosh, ANYWHERE),
    np.tanh: (mp.tanh, [20.0, -20.0, *ANYWHERE]),
    np.arcsin: (mp.asin, ANYWHERE),
    np.arccos: (mp.acos, ANYWHERE),
    np.arctan: (mp.atan, ANYWHERE),
    np.arcsinh: (mp.asinh, ANYWHERE),
    np.arccosh: (mp.acosh, [1.5, 4.0, *COMPLEX]),
    np.arctanh: (mp.atanh, ANYWHERE),
    np.absolute: (abs, ANYWHERE),
    np.fabs: (abs, [0.3, -0.7]),
    np.sign: (mp.sign, ANYWHERE),
    np.negative: (lambda x: -x, ANYWHERE),
    np.positive: (lambda x: x, ANYWHERE),
    np.conjugate: (mp.conj, ANYWHERE),
    np.deg2rad: (mp.radians, REAL),
    np.radians: (mp.radians, REAL),
    np.rad2deg: (mp.degrees, REAL),
    np.degrees: (mp.degrees, REAL),
    np.floor: (mp.floor, [1.3, -0.7]),
    np.ceil: (mp.ceil, [1.3, -1.7]),
    np.rint: (mp.nint, [1.3, -0.7]),
    np.trunc: (lambda x: mp.mpf(int(x)), [1.3, -1.7]),
}
PAIRS = [(1.3, 0.4), (0.4, -1.7)]
SIGNED = [*PAIRS, (-0.9, -0.5), (-2.0, 0.7)]
MIXED = [*PAIRS, (0.3 + 0.4j, -1.2 + 0.5j), (1.3, 0.5j)]
BINARY = {
    np.add: (lambda a, b: a + b, MIXED),
    np.subtract: (lambda a, b: a - b, MIXED),
    np.multiply: (lambda a, b: a * b, MIXED),
    np.divide: (lambda a, b: a / b, MIXED),
    np.power: (mp.power, MIXED),
    np.float_power: (mp.power, MIXED),
    np.remainder: (lambda a, b: a - b * mp.floor(a / b), SIGNED),
    np.floor_divide: (lambda a, b: mp.floor(a / b), SIGNED),
    np.arctan2: (mp.atan2, SIGNED),
    np.hypot: (mp.hypot, SIGNED),
    np.maximum: (max, SIGNED),
    np.minimum: (min, SIGNED),
}


def curve(value, t, slope):
    """A path through the value whose derivatives are all different."""
    return value + slope * t + t**2 / 4 - t**3 / 5 + t**5 / 7


def exact(f):
    with mp.workdps(60):
        return np.array([complex(x) for x in mp.diffs(f, 0, ORDER)])


def assert_parts(dual, expected):
    np.testing.assert_allclose(dual.parts, expected, rtol=2e-11, atol=1e-30)


def test_every_rule_has_a_case():
    assert RULES.keys() <= UNARY.keys() | BINARY.keys()


@pytest.mark.parametrize("ufunc", UNARY, ids=lambda f: f.__name__)
def test_unary_rule(ufunc):
    reference, points = UNARY[ufunc]
    t = kd.Dual.variable(0.0, ORDER)
    for x in points:
        assert_parts(ufunc(curve(x, t, 0.9)), exact(lambda s, x=x: reference(curve(x, s, 0.9))))


@pytest.mark.parametrize("ufunc", BINARY, ids=lambda f: f.__name__)
@pytest.mark.parametrize("moving", [(1, 1), (1, 0), (0, 1)])
def test_binary_rule(ufunc, moving):
    reference, points = BINARY[ufunc]
    for a, b in points:

        def operands(t, a=a, b=b):
            return curve(a, t, 0.9) if moving[0] else a, curve(b, -t, 0.6) if moving[1] else b

        expected = exact(lambda s: reference(*map(mp.mpmathify, operands(s))))
        assert_parts(ufunc(*operands(kd.Dual.variable(0.0, ORDER))), expected)


@pytest.mark.parametrize(
    ("f", "x", "parts"),
    [
        (lambda x: x**2, 0.0, [0, 0, 2, 0, 0]),
        (lambda x: x**2.0, 0.0, [0, 0, 2, 0, 0]),
        (lambda x: x**2, -2.0, [4, -4, 2, 0, 0]),
        (lambda x: x**2.0, -2.0, [4, -4, 2, 0, 0]),
        (lambda x: x**0, 0.0, [1, 0, 0, 0, 0]),
        (lambda x: x**-1, -1.0, [-1, -1, -2, -6, -24]),
        (lambda x: x**4.5, 0.0, [0, 0, 0, 0, 0]),
        (lambda x: (x ** np.arange(4)).sum(), 0.0, [1, 1, 2, 6, 0]),
        (np.tanh, 800.0, [1, 0, 0, 0, 0]),
        (np.tanh, -800.0, [-1, 0, 0, 0, 0]),
        (lambda x: np.arctan2(np.sin(x), np.cos(x)), np.pi / 2, [np.pi / 2, 1, 0, 0, 0]),
        (lambda x: np.arctan2(np.sin(x), np.cos(x)), 3.0, [3, 1, 0, 0, 0]),
        (lambda x: np.hypot(3e200 * x, 4e200 * x) / 1e200, 1.0, [5, 5, 0, 0, 0]),
        (lambda x: abs(-(x**2)), 0.0, [0, 0, 2, 0, 0]),
        (lambda x: np.maximum(x - 1, 0) ** 2, 1.0, [0, 0, 2, 0, 0]),
    ],
)
def test_awkward_point(f, x, parts):
    np.testing.assert_allclose(f(kd.Dual.variable(x)).parts, parts, atol=1e-13)


def test_square_root_of_zero_has_no_finite_derivatives():
    with pytest.warns(RuntimeWarning):
        parts = np.sqrt(kd.Dual.variable(0.0)).parts
    assert parts[0] == 0 and not np.isfinite(parts[1:]).any()


@pytest.mark.parametrize("f", [np.log, np.log1p, np.arctanh, np.sqrt, lambda x: x**0.5])
def test_outside_the_domain_no_part_is_a_number(f):
    with pytest.warns(RuntimeWarning):
        assert np.isnan(f(kd.Dual.variable(-2.0)).parts).all()


def test_order_64():
    x = kd.Dual.variable(0.0, 64)
    assert_close(np.exp(2 * x).parts / 2.0 ** np.arange(65), np.ones(65))
    assert_close(np.sin(x).parts, np.resize([0, 1, 0, -1], 65))
