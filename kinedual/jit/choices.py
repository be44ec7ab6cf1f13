"""Rules for tests and choices, which a Dual settles at once and a kernel has to compute.

A condition is a dual number with the value 1 or 0.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..dual.series import Part, Parts, minus
from ..dual.suspects import within_tolerance
from ..dual.ufuncs import COMPARISONS, KINKED
from .graph import Node

Rule = Callable[..., Parts]


def chosen(condition: Parts, yes: Parts, no: Parts) -> Parts:
    """np.where."""
    return [np.where(condition[0], a, b) for a, b in zip(yes, no, strict=True)]


def is_close(rtol: float, atol: float, a: Parts, b: Parts) -> Parts:
    """np.isclose."""
    near = np.where(np.isfinite(b[0]), abs(a[0] - b[0]) <= atol + rtol * abs(b[0]), 0.0)
    return [np.where(np.equal(a[0], b[0]), 1.0, near), *[0.0] * (len(a) - 1)]


def doubt(node: Node, y: Parts, *operands: Parts) -> Part:
    """NaN where only a run on Duals can give an element's result or its warning, and else 0."""
    function, (a, *others) = node.function, operands
    flag: Part
    if function is np.arctan2:  # On the cut, the sign of a zero decides.
        flag = np.where(others[0][0] > 0, 0.0, np.equal(a[0], 0))
    elif len(a) == 1:
        return 0.0
    elif function in KINKED:
        gap = minus(a, others[0]) if others else a
        flag = np.where(np.equal(gap[0], 0), sum(map(abs, gap[1:])), 0.0)
    elif function in COMPARISONS:
        value, bound = operands if node.operands[0].pieces else operands[::-1]
        flag = within_tolerance(value[0], bound[0])
    else:
        flag = y[0] if getattr(function, "func", None) is np.isclose else 0.0
    return np.where(flag, np.nan, 0.0)


def _of_values(test: Callable[..., Any]) -> Rule:
    return lambda u, *others: [test(u[0], *(v[0] for v in others)), *[0.0] * (len(u) - 1)]


_AND = np.logical_and, _of_values(lambda a, b: np.where(a, np.not_equal(b, 0), 0.0))
_OR = np.logical_or, _of_values(lambda a, b: np.where(a, 1.0, np.not_equal(b, 0)))
_XOR = np.logical_xor, _of_values(lambda a, b: np.where(a, np.equal(b, 0), np.not_equal(b, 0)))
_NOT = np.logical_not, _of_values(lambda a: np.equal(a, 0))

TESTS = {test: _of_values(test) for test in (*COMPARISONS, np.isfinite, np.isnan, np.isinf)}
# What each of these ufuncs does to conditions, and its rule.
LOGIC: dict[np.ufunc, tuple[np.ufunc, Rule]] = {
    **dict.fromkeys((np.logical_and, np.bitwise_and, np.multiply, np.minimum), _AND),
    **dict.fromkeys((np.logical_or, np.bitwise_or, np.maximum), _OR),
    **dict.fromkeys((np.logical_xor, np.bitwise_xor), _XOR),
    **dict.fromkeys((np.logical_not, np.invert), _NOT),
}
