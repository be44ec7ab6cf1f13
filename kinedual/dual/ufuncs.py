"""NumPy's ufuncs on Duals: the elementary rules, products, and tests of the value."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .array import Dual, dual_or_plain, leader, lifted, packed, parts_of, wrap
from .lanes import EveryWay, Marking, agreed
from .methods import HANDLERS
from .rules import RULES
from .series import Part, Parts, product
from .suspects import note, within_tolerance


def elementwise(rule: Callable[..., Parts], *inputs: Any) -> Any:
    """The rule applied to Duals and plain arrays, which broadcast together."""
    operands = [dual_or_plain(value) for value in inputs]
    like = leader(operands)
    return packed(rule(*(parts_of(operand, like) for operand in operands)), like)


def applied(rule: Callable[..., Parts], *inputs: Any) -> Any:
    """The function of a rule that has no ufunc, for plain arrays as well as Duals."""
    for value in inputs:
        if isinstance(value, Dual):
            return value.__array_function__(applied, (), (rule, *inputs), {})
    return rule(*([value] for value in inputs))[0]


def by_value(test: Callable[..., Any], *inputs: Any, **options: Any) -> Any:
    """An elementwise test of the values alone, as a plain array or scalar."""
    operands = [dual_or_plain(value) for value in inputs]
    like = leader(operands)
    values = [parts_of(operand, like)[0] for operand in operands]
    return agreed(test(*values, **options), like._epsilon)[()]


def _compared(test: np.ufunc, a: Any, b: Any) -> Any:
    """A comparison of the values, which may be a guard's."""
    pair = dual_or_plain(a), dual_or_plain(b)
    like = leader(pair)
    value, bound = (parts_of(x, like)[0] for x in (pair if pair[0] is like else pair[::-1]))
    with np.errstate(invalid="ignore", over="ignore"):
        note(like._epsilon, within_tolerance(value, bound))
    return by_value(test, *pair)


def _root(u: Dual) -> Dual:
    """A square root. At zero, our warning replaces NumPy's, and obeys `np.errstate` as it does."""
    if not u.order or u._data[0].all() or np.geterr()["divide"] != "warn":
        return elementwise(RULES[np.sqrt], u)
    message = (
        "np.sqrt and np.linalg.norm have no derivatives at zero, so these are not finite. Write "
        "x @ x for norm(x) ** 2, and kd.trexp for a turn by a rotation vector."
    )
    warnings.warn(message, RuntimeWarning, stacklevel=3)
    with np.errstate(divide="ignore", invalid="ignore"):
        return elementwise(RULES[np.sqrt], u)


def matrix_times(a: Part, b: Part) -> Part:
    """a @ b for parts, whose last axis is the lanes."""
    return np.matmul(a, b, axes=[(-3, -2)] * 3)


def _linear(ufunc: np.ufunc, *inputs: Any) -> Any:
    """A ufunc that acts on each part alone for some operands, and then on all parts in one pass."""
    operands = [dual_or_plain(value) for value in inputs]
    if tuple(isinstance(x, Dual) for x in operands) not in _LINEAR_IN[ufunc]:
        return elementwise(RULES[ufunc], *operands)
    like, ndim = leader(operands), max(x.ndim for x in operands)
    arrays = [
        x._data[(slice(None), *[None] * (ndim - x.ndim))] if isinstance(x, Dual) else x[..., None]
        for x in operands
    ]
    return wrap(ufunc(*arrays), like._epsilon)


def _kinked(ufunc: np.ufunc, a: Any, *b: Any) -> Any:
    """abs, maximum or minimum. At a tie each direction sees its own side, and they do not mix."""
    result = elementwise(RULES[ufunc], a, *b)
    if isinstance(result._epsilon, EveryWay):
        gap = lifted(a, result) - b[0] if b else a
        tied = (gap._data[0] == 0) & gap._data[1:].any(axis=0)
        if tied.any():
            result._epsilon.kinks.add(f"np.{ufunc.__name__}")
        if isinstance(result._epsilon, Marking):
            result._data[1:, tied] = np.nan
    return result


def _matmul(a: Any, b: Any) -> Dual:
    a, b = dual_or_plain(a), dual_or_plain(b)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[max(b.ndim - 2, 0)]:
        raise ValueError(f"matmul: shapes {a.shape} and {b.shape} do not fit together")
    if b.ndim == 1:
        return _matmul(a, b[:, None])[..., 0]
    if a.ndim == 1:
        return _matmul(a[None], b)[..., 0, :]
    like = leader([a, b])
    x, y = parts_of(a, like), parts_of(b, like)
    if not isinstance(a, Dual):
        return packed([matrix_times(x[0], part) for part in y], like)
    if not isinstance(b, Dual):
        return packed([matrix_times(part, y[0]) for part in x], like)
    return packed(product(x, y, matrix_times), like)


# Which operands are the Duals when each ufunc is linear.
_LINEAR_IN: dict[np.ufunc, list[tuple[bool, ...]]] = {
    np.add: [(True, True)],
    np.subtract: [(True, True)],
    np.multiply: [(True, False), (False, True)],
    np.divide: [(True, False)],
    np.negative: [(True,)],
}
COMPARISONS = (np.less, np.less_equal, np.equal, np.not_equal, np.greater_equal, np.greater)
KINKED = (np.absolute, np.fabs, np.maximum, np.minimum)
_TESTS = (np.isfinite, np.isnan, np.isinf, np.signbit)

HANDLERS.update({ufunc: partial(elementwise, rule) for ufunc, rule in RULES.items()})
HANDLERS.update({test: partial(by_value, test) for test in _TESTS})
HANDLERS.update({ufunc: partial(_linear, ufunc) for ufunc in _LINEAR_IN})
HANDLERS.update({f: partial(_kinked, f) for f in KINKED})
HANDLERS.update({test: partial(_compared, test) for test in COMPARISONS})
HANDLERS[np.sqrt] = _root
HANDLERS[applied] = elementwise
HANDLERS[np.matmul] = _matmul
