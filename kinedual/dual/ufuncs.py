"""NumPy's ufuncs on Duals: the elementary rules, products, and tests of the value."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .array import Dual, as_dual_like, dual_from_parts, dual_or_plain, first_dual, parts_of, wrap
from .lanes import MixedCall, NanAtKinks, common_value
from .methods import HANDLERS
from .rules import RULES, Rule
from .series import Part, product
from .suspects import flag_suspects, within_tolerance


def elementwise(rule: Rule, *inputs: Any) -> Dual:
    """The rule applied to Duals and plain arrays, which broadcast together."""
    operands = [dual_or_plain(value) for value in inputs]
    like = first_dual(operands)
    return dual_from_parts(rule(*(parts_of(operand, like) for operand in operands)), like)


def apply_rule(rule: Rule, *inputs: Any) -> Any:
    """Apply a rule that has no ufunc of NumPy's, to plain arrays as well as Duals."""
    for value in inputs:
        if isinstance(value, Dual):  # Through NumPy's protocol, so that kd.compile sees the call.
            return value.__array_function__(apply_rule, (), (rule, *inputs), {})
    return rule(*([value] for value in inputs))[0]


def run_on_values(test: Callable[..., Any], *inputs: Any, **options: Any) -> Any:
    """An elementwise test of the values alone, as a plain array or scalar."""
    operands = [dual_or_plain(value) for value in inputs]
    like = first_dual(operands)
    values = [parts_of(operand, like)[0] for operand in operands]
    return common_value(test(*values, **options), like._epsilon)[()]


def _compare(test: np.ufunc, a: Any, b: Any) -> Any:
    """Compare the values, and flag the comparison if it looks like a guard."""
    a, b = dual_or_plain(a), dual_or_plain(b)
    like = first_dual([a, b])
    value = parts_of(like, like)[0]
    bound = parts_of(b if like is a else a, like)[0]
    with np.errstate(invalid="ignore", over="ignore"):
        flag_suspects(like._epsilon, within_tolerance(value, bound))
    return run_on_values(test, a, b)


def _sqrt(u: Dual) -> Dual:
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


def _linear(ufunc: np.ufunc, *inputs: Any) -> Dual:
    """A shortcut for cases such as Dual + Dual or Dual * constant: all parts in one NumPy call."""
    operands = [dual_or_plain(value) for value in inputs]
    which_are_duals = tuple(isinstance(x, Dual) for x in operands)
    if which_are_duals not in _LINEAR_IN[ufunc]:
        return elementwise(RULES[ufunc], *operands)
    like = first_dual(operands)
    ndim = max(x.ndim for x in operands)
    arrays = []
    for x in operands:
        if isinstance(x, Dual):  # The axes that broadcasting adds go behind the axis of parts.
            new_axes = [None] * (ndim - x.ndim)
            arrays.append(x._data[:, *new_axes])
        else:
            arrays.append(x[..., None])
    return wrap(ufunc(*arrays), like._epsilon)


def _with_kink(ufunc: np.ufunc, *inputs: Any) -> Dual:
    """abs, maximum or minimum. At its kink, each has only a one-sided derivative.

    A call that combines several directions would mix the two sides, so it is told of the kink.
    """
    result = elementwise(RULES[ufunc], *inputs)
    call = result._epsilon
    if isinstance(call, MixedCall):
        from_kink = as_dual_like(inputs[0], result)
        if len(inputs) == 2:
            from_kink = from_kink - inputs[1]
        at_kink = (from_kink._data[0] == 0) & from_kink._data[1:].any(axis=0)
        if at_kink.any():
            call.kinks.add(f"np.{ufunc.__name__}")
        if isinstance(call, NanAtKinks):
            result._data[1:, at_kink] = np.nan
    return result


def _matmul(a: Any, b: Any) -> Dual:
    a, b = dual_or_plain(a), dual_or_plain(b)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[max(b.ndim - 2, 0)]:
        raise ValueError(f"matmul: shapes {a.shape} and {b.shape} do not fit together")
    if b.ndim == 1:
        return _matmul(a, b[:, None])[..., 0]
    if a.ndim == 1:
        return _matmul(a[None], b)[..., 0, :]
    like = first_dual([a, b])
    x, y = parts_of(a, like), parts_of(b, like)
    if not isinstance(a, Dual):
        return dual_from_parts([matrix_times(x[0], part) for part in y], like)
    if not isinstance(b, Dual):
        return dual_from_parts([matrix_times(part, y[0]) for part in x], like)
    return dual_from_parts(product(x, y, matrix_times), like)


# For each ufunc, which of its operands must be the Duals for it to act on each part alone.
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
HANDLERS.update({test: partial(run_on_values, test) for test in _TESTS})
HANDLERS.update({ufunc: partial(_linear, ufunc) for ufunc in _LINEAR_IN})
HANDLERS.update({ufunc: partial(_with_kink, ufunc) for ufunc in KINKED})
HANDLERS.update({test: partial(_compare, test) for test in COMPARISONS})
HANDLERS[np.sqrt] = _sqrt
HANDLERS[apply_rule] = elementwise
HANDLERS[np.matmul] = _matmul
