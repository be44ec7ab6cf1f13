"""The table of elementary functions: for each NumPy ufunc, the parts of its result."""

from collections.abc import Callable

import numpy as np

from .series import (
    Part,
    Parts,
    antiderivative,
    constant,
    cos_sin,
    exponential,
    minus,
    plus,
    power,
    product,
    quotient,
    scaled,
    square,
    square_root,
    tangent,
    with_value,
)

LN2, LN10 = np.log(2), np.log(10)

Rule = Callable[..., Parts]  # From the parts of each operand to those of the result.


def _inverse(function: np.ufunc, denominator: Rule) -> Rule:
    """The rule for an inverse function such as log, whose derivative is 1 / denominator(u)."""

    def rule(u: Parts) -> Parts:
        value = function(u[0])
        # Outside the domain the formula for the derivative may still give a number.
        nan_outside = np.where(np.isnan(value), np.nan, 1)
        return antiderivative(value, scaled(nan_outside, u[1:]), denominator(u))

    return rule


def _step(function: np.ufunc) -> Rule:
    """The rule for a function that is constant between its jumps."""

    def rule(*operands: Parts) -> Parts:
        value = function(*(u[0] for u in operands))
        return constant(value, len(operands[0]) - 1)

    return rule


def _linear(function: Callable[[Part], Part]) -> Rule:
    """The rule for a linear function, which acts on each part alone."""
    return lambda u: [function(part) for part in u]


def _sqrt(u: Parts) -> Parts:
    return square_root(np.sqrt(u[0]), u)


def _one_plus_square(u: Parts) -> Parts:
    return with_value(1 + u[0] * u[0], square(u))


def _one_minus_square(u: Parts) -> Parts:
    return with_value((1 - u[0]) * (1 + u[0]), scaled(-1, square(u)))


def _arccosh_denominator(u: Parts) -> Parts:
    # Two roots, not one, keep the sign right in the left half of the complex plane.
    return square_root(np.sqrt(u[0] - 1) * np.sqrt(u[0] + 1), square(u))


def _arcsinh_denominator(u: Parts) -> Parts:
    if np.iscomplexobj(u[0]):
        return _sqrt(_one_plus_square(u))
    return _hypot(u, constant(1.0, len(u) - 1))  # It does not overflow where u² would.


def _tanh(u: Parts) -> Parts:
    # sech² from a decaying exponential neither overflows nor cancels.
    decay = np.exp(np.where(u[0].real < 0, 2, -2) * u[0])
    return tangent(np.tanh(u[0]), 4 * decay / (1 + decay) ** 2, -1.0, u)


def _cbrt(u: Parts) -> Parts:
    return exponential(np.cbrt(u[0]), scaled(1 / 3, _log_ratio(u)))


def _log_ratio(u: Parts) -> Parts:
    """log(u / u₀), which is real for a negative u too."""
    return antiderivative(0.0, u[1:], u)


def _pow(u: Parts, v: Parts) -> Parts:
    exponent_varies = any(map(np.count_nonzero, v[1:]))
    if not exponent_varies:
        return power(u, v[0])
    base = u[0] + 0 * v[0]  # Complex if the exponent is, so that a negative base has a logarithm.
    log_u = with_value(np.log(base), _log_ratio(u))
    return exponential(u[0] ** v[0], product(v, log_u))


def _hypot(a: Parts, b: Parts) -> Parts:
    size = np.hypot(a[0], b[0])
    if len(a) == 1:
        return [size]
    a = [part / size for part in a]  # At unit size, the squares cannot overflow.
    b = [part / size for part in b]
    return with_value(size, scaled(size, square_root(1.0, plus(square(a), square(b)))))


def _arctan2(y: Parts, x: Parts) -> Parts:
    angle = np.arctan2(y[0], x[0])
    if len(y) == 1:
        return [angle]
    size = np.hypot(y[0], x[0])
    y = [part / size for part in y]  # At unit size, the squares cannot overflow.
    x = [part / size for part in x]
    numerator = minus(product(x, y[1:]), product(y, x[1:]))
    return antiderivative(angle, numerator, plus(square(x), square(y)))


def _sign_ahead(u: Parts) -> Part:
    """The sign that u has just after this point: that of its first part that is not zero."""
    sign = np.sign(u[0])
    for part in u[1:]:
        sign = np.where(np.equal(sign, 0), np.sign(part), sign)
    return sign


def _absolute(u: Parts) -> Parts:
    if np.iscomplexobj(u[0]):
        return _hypot([part.real for part in u], [part.imag for part in u])
    return with_value(np.abs(u[0]), scaled(_sign_ahead(u), u))


def _sign(u: Parts) -> Parts:
    if np.iscomplexobj(u[0]):
        return quotient(u, _absolute(u))
    return constant(np.sign(u[0]), len(u) - 1)


def _select_by_sign(a: Parts, b: Parts, sign: Part) -> Parts:
    """a where sign is positive or zero, b where it is negative, and NaN where it is NaN."""
    return [
        np.where(sign >= 0, x, np.where(sign < 0, y, np.nan)) for x, y in zip(a, b, strict=True)
    ]


def _remainder(a: Parts, b: Parts) -> Parts:
    return with_value(np.remainder(a[0], b[0]), minus(a, scaled(np.floor_divide(a[0], b[0]), b)))


RULES: dict[np.ufunc, Rule] = {
    np.add: plus,
    np.subtract: minus,
    np.multiply: product,
    np.divide: quotient,
    np.power: _pow,
    np.float_power: _pow,
    np.remainder: _remainder,
    np.reciprocal: lambda u: quotient(constant(1.0, len(u) - 1), u),
    np.square: square,
    np.sqrt: _sqrt,
    np.cbrt: _cbrt,
    np.exp: lambda u: exponential(np.exp(u[0]), u),
    np.exp2: lambda u: exponential(np.exp2(u[0]), scaled(LN2, u)),
    np.expm1: lambda u: with_value(np.expm1(u[0]), exponential(np.exp(u[0]), u)),
    np.log: _inverse(np.log, lambda u: u),
    np.log2: _inverse(np.log2, lambda u: scaled(LN2, u)),
    np.log10: _inverse(np.log10, lambda u: scaled(LN10, u)),
    np.log1p: _inverse(np.log1p, lambda u: with_value(1 + u[0], u)),
    np.cos: lambda u: cos_sin(u)[0],
    np.sin: lambda u: cos_sin(u)[1],
    np.tan: lambda u: tangent(np.tan(u[0]), np.cos(u[0]) ** -2, 1.0, u),
    np.cosh: lambda u: cos_sin(u, hyperbolic=True)[0],
    np.sinh: lambda u: cos_sin(u, hyperbolic=True)[1],
    np.tanh: _tanh,
    np.arcsin: _inverse(np.arcsin, lambda u: _sqrt(_one_minus_square(u))),
    np.arccos: _inverse(np.arccos, lambda u: scaled(-1, _sqrt(_one_minus_square(u)))),
    np.arctan: _inverse(np.arctan, _one_plus_square),
    np.arcsinh: _inverse(np.arcsinh, _arcsinh_denominator),
    np.arccosh: _inverse(np.arccosh, _arccosh_denominator),
    np.arctanh: _inverse(np.arctanh, _one_minus_square),
    np.arctan2: _arctan2,
    np.hypot: _hypot,
    np.absolute: _absolute,
    np.fabs: _absolute,
    np.maximum: lambda a, b: _select_by_sign(a, b, _sign_ahead(minus(a, b))),
    np.minimum: lambda a, b: _select_by_sign(a, b, _sign_ahead(minus(b, a))),
    np.sign: _sign,
    **{f: _step(f) for f in (np.floor, np.ceil, np.trunc, np.rint, np.floor_divide)},
    **{f: _linear(f) for f in (np.negative, np.positive, np.conjugate)},
    **{f: _linear(f) for f in (np.deg2rad, np.rad2deg, np.radians, np.degrees)},
}
