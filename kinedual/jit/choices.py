"""Rules for conditions and choices, which a Dual settles at once and a kernel has to compute.

A condition is a dual number with the value 1 or 0.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..dual.rules import Rule
from ..dual.series import Part, Parts, constant, minus
from ..dual.suspects import within_tolerance
from ..dual.ufuncs import COMPARISONS, KINKED
from .graph import Node


def where_rule(condition: Parts, yes: Parts, no: Parts) -> Parts:
    """np.where."""
    return [np.where(condition[0], a, b) for a, b in zip(yes, no, strict=True)]


def isclose_rule(rtol: float, atol: float, a: Parts, b: Parts) -> Parts:
    """np.isclose."""
    near = np.where(np.isfinite(b[0]), abs(a[0] - b[0]) <= atol + rtol * abs(b[0]), 0.0)
    return constant(np.where(np.equal(a[0], b[0]), 1.0, near), len(a) - 1)


def replay_flag(node: Node, result: Parts, *operands: Parts) -> Part:
    """NaN where only a run on Duals can give an element's result or its warning, and else 0."""
    function = node.function
    flag: Part = 0.0
    if function is np.arctan2:  # On the cut, the sign of a zero decides.
        y, x = operands
        flag = np.where(x[0] > 0, 0.0, np.equal(y[0], 0))
    elif len(result) == 1:  # With no derivatives, a kink or a guard does no harm.
        return 0.0
    elif function in KINKED:
        gap = minus(*operands) if len(operands) == 2 else operands[0]
        flag = np.where(np.equal(gap[0], 0), sum(map(abs, gap[1:])), 0.0)
    elif function in COMPARISONS:
        value, bound = operands if node.operands[0].pieces else operands[::-1]
        flag = within_tolerance(value[0], bound[0])
    elif getattr(function, "func", None) is np.isclose:
        flag = result[0]
    return np.where(flag, np.nan, 0.0)


def _rule_of(test: Callable[..., Any]) -> Rule:
    """The rule for a test that looks at its operands' values alone."""

    def rule(*operands: Parts) -> Parts:
        return constant(test(*(operand[0] for operand in operands)), len(operands[0]) - 1)

    return rule


_AND = np.logical_and, _rule_of(lambda a, b: np.where(a, np.not_equal(b, 0), 0.0))
_OR = np.logical_or, _rule_of(lambda a, b: np.where(a, 1.0, np.not_equal(b, 0)))
_XOR = np.logical_xor, _rule_of(lambda a, b: np.where(a, np.equal(b, 0), np.not_equal(b, 0)))
_NOT = np.logical_not, _rule_of(lambda a: np.equal(a, 0))

TESTS = {test: _rule_of(test) for test in (*COMPARISONS, np.isfinite, np.isnan, np.isinf)}
# What each of these ufuncs does to conditions, and its rule.
LOGIC: dict[np.ufunc, tuple[np.ufunc, Rule]] = {
    **dict.fromkeys((np.logical_and, np.bitwise_and, np.multiply, np.minimum), _AND),
    **dict.fromkeys((np.logical_or, np.bitwise_or, np.maximum), _OR),
    **dict.fromkeys((np.logical_xor, np.bitwise_xor), _XOR),
    **dict.fromkeys((np.logical_not, np.invert), _NOT),
}
