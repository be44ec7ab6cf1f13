"""Stumpff's functions of s = θ², which stay smooth at zero where their formulas divide by it.

c₁ = sin θ / θ        c₂ = (1 − cos θ) / θ²        c₃ = (θ − sin θ) / θ³
"""

from functools import partial
from math import ceil, e, factorial
from typing import Any

import numpy as np

from .series import Part, Parts, cos_sin, product, quotient, scaled, square, square_root, with_value
from .ufuncs import apply_rule

_SERIES_ANGLE = 3.0  # Up to this θ, cancellation costs the series less than a digit.
_SPARE_POWERS = 22  # θᵐ / m! is below rounding this far past m = e θ.


def stumpff(n: int, s: Any) -> Any:
    """cₙ(s) = Σ (−s)ʲ / (n + 2j)!, for n from 1 to 3, of a Dual or a plain array."""
    return apply_rule(partial(_rule, n), s)


def sin_over_angle(angle: Any) -> Any:
    """c₁ of θ itself, whose square may overflow."""
    return apply_rule(_sin_over_angle_rule, angle)


def _rule(n: int, s: Parts) -> Parts:
    switch_angle, terms = _series_range(len(s) - 1)
    near = abs(s[0]) <= switch_angle**2
    # Both forms run on every element, each with a harmless value where the other will be used.
    series = _series(n, with_value(np.where(near, s[0], 0.0), s), terms)
    formula = _formula(n, with_value(np.where(near, switch_angle**2, s[0]), s))
    return [np.where(near, a, b) for a, b in zip(series, formula, strict=True)]


def _sin_over_angle_rule(angle: Parts) -> Parts:
    switch_angle, terms = _series_range(len(angle) - 1)
    near = abs(angle[0]) <= switch_angle
    series = _series(1, square([np.where(near, part, 0.0) for part in angle]), terms)
    far_angle = with_value(np.where(near, switch_angle, angle[0]), angle)
    formula = quotient(cos_sin(far_angle)[1], far_angle)
    return [np.where(near, a, b) for a, b in zip(series, formula, strict=True)]


def _series_range(order: int) -> tuple[float, int]:
    """The θ up to which the series is used, and how many terms it needs there."""
    # The formula's k-th derivative magnifies rounding by k! / θᵏ, which is harmless from k / e on.
    switch_angle = max(_SERIES_ANGLE, order / e)
    return switch_angle, ceil((order + e * switch_angle + _SPARE_POWERS) / 2)


def _series(n: int, s: Parts, terms: int) -> Parts:
    total: Parts = [0.0] * len(s)
    for j in reversed(range(terms)):
        total = _plus_constant((-1) ** j / factorial(n + 2 * j), product(total, s))
    return total


def _formula(n: int, s: Parts) -> Parts:
    angle = square_root(np.sqrt(s[0]), s)
    cos, sin = cos_sin(angle)
    if n == 1:
        return quotient(sin, angle)
    two_below = cos if n == 2 else quotient(sin, angle)  # cₙ = (1 − cₙ₋₂) / s, with c₀ = cos θ.
    return quotient(_plus_constant(1.0, scaled(-1.0, two_below)), s)


def _plus_constant(constant: Part, u: Parts) -> Parts:
    return with_value(u[0] + constant, u)
