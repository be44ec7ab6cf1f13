"""The recurrences of dual arithmetic, for any order, over anything that adds and multiplies.

A dual number is the list of its parts: the value, the first derivative, and so on. A part may be
a number, an array or a traced symbol, so `Dual` and the compiled kernel share these lines.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from math import comb
from operator import add, mul, truediv
from typing import Any

import numpy as np

Part = Any
Parts = Sequence[Part]
Operation = Callable[[Part, Part], Part]


def leibniz(a: Parts, b: Parts, n: int, times: Operation = mul, start: int = 0) -> Part:
    """Part n of a product: Σ C(n, i) aᵢ bₙ₋ᵢ, for i from start to n."""
    total = times(a[n], b[0])
    for i in range(start, n):
        total = total + times(float(comb(n, i)) * a[i] if i else a[i], b[n - i])
    return total


def product(a: Parts, b: Parts, times: Operation = mul) -> Parts:
    """a · b, to the lower of their orders."""
    return [leibniz(a, b, n, times) for n in range(min(len(a), len(b)))]


def square(u: Parts) -> Parts:
    """u², in half the work of a product."""
    return [_square_part(u, n) for n in range(len(u))]


def _square_part(u: Parts, n: int, start: int = 0) -> Part:
    """Leibniz's sum for u · u, from i = start to n − start. Its two halves are equal."""
    middle = [float(comb(n, n // 2)) * u[n // 2] ** 2] if n % 2 == 0 else []
    pairs = [2.0 * comb(n, i) * u[i] * u[n - i] for i in range(start, (n + 1) // 2)]
    return reduce(add, middle + pairs)


def quotient(a: Parts, b: Parts, times: Operation = mul, over: Operation = truediv) -> Parts:
    """The y with b · y = a."""
    y = [over(a[0], b[0])]
    for n in range(1, min(len(a), len(b))):
        y.append(over(a[n] - leibniz(b, y, n, times, start=1), b[0]))
    return y


def plus(a: Parts, b: Parts) -> Parts:
    """a + b."""
    return [x + y for x, y in zip(a, b, strict=True)]


def minus(a: Parts, b: Parts) -> Parts:
    """a − b."""
    return [x - y for x, y in zip(a, b, strict=True)]


def scaled(factor: Part, u: Parts) -> Parts:
    """factor · u, for a constant factor."""
    return [factor * part for part in u]


def constant(value: Part, order: int) -> Parts:
    """The value, with derivatives of zero up to the order."""
    return [value, *[0.0] * order]


def with_value(value: Part, u: Parts) -> Parts:
    """u plus the constant that gives it this value."""
    return [value, *u[1:]]


def antiderivative(value: Part, numerator: Parts, denominator: Parts) -> Parts:
    """The y with this value and y' = numerator / denominator."""
    return [value, *quotient(numerator, denominator)] if len(numerator) else [value]


def exponential(value: Part, u: Parts) -> Parts:
    """The y with this value and y' = y u'."""
    y = [value]
    for n in range(len(u) - 1):
        y.append(leibniz(u[1:], y, n))
    return y


def cos_sin(u: Parts, hyperbolic: bool = False) -> tuple[Parts, Parts]:
    """cos u and sin u, from s' = c u' and c' = −s u'; or cosh u and sinh u, with c' = s u'."""
    c, s = ([np.cosh(u[0])], [np.sinh(u[0])]) if hyperbolic else ([np.cos(u[0])], [np.sin(u[0])])
    for n in range(len(u) - 1):
        turned = leibniz(u[1:], s, n)
        s.append(leibniz(u[1:], c, n))
        c.append(turned if hyperbolic else -turned)
    return c, s


def tangent(value: Part, slope: Part, sign: float, u: Parts) -> Parts:
    """The y with this value and y' = (1 + sign · y²) u', where the bracket's value is slope."""
    y, slopes = [value], [slope]
    for n in range(len(u) - 1):
        y.append(leibniz(slopes, u[1:], n))
        slopes.append(sign * _square_part(y, n + 1))
    return y


def square_root(value: Part, u: Parts) -> Parts:
    """The y with this value and y² = u."""
    y, slope = [value], 0.5 / value if len(u) > 1 else None
    for n in range(1, len(u)):
        y.append(slope * (u[n] - _square_part(y, n, start=1) if n > 1 else u[n]))
    return y


def power(u: Parts, exponent: Part) -> Parts:
    """u to a constant power, from y' = p uᵖ⁻¹ u'. It never divides by u, so it holds at zero."""
    if np.ndim(exponent) == 0 and exponent == 2:
        return square(u)
    if len(u) == 1 or not np.count_nonzero(exponent):
        return constant(u[0] ** exponent, len(u) - 1)
    lower = exponent - np.not_equal(exponent, 0)  # Zero stays zero, or 0 · 0⁻¹ would be NaN.
    return [u[0] ** exponent, *product(scaled(exponent, power(u[:-1], lower)), u[1:])]
