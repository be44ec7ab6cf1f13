"""NumPy's array functions on Duals: rearranging, reducing and choosing."""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.lib.stride_tricks import as_strided

from ..arguments import Array
from .array import Dual, dual_or_plain, leader, lifted, no_rule, wrap
from .lanes import agreed
from .methods import HANDLERS
from .suspects import note
from .ufuncs import by_value, elementwise

Handler = Callable[..., Any]

_LONG_ROWS = 64  # With this many times more elements than lanes, a sum repays a copy.


def handles(*functions: Any) -> Callable[[Handler], Handler]:
    """Register the decorated function as the rule for these NumPy functions."""

    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(functions, handler))
        return handler

    return register


def _moved(function: Handler, arrays: Any, *args: Any, **options: Any) -> Dual:
    """Any function that only moves elements about, learnt by running it on their indices."""
    if options.keys() & {"out", "dtype"}:
        raise no_rule(f"np.{function.__name__} with out= or dtype=")
    leaves: list[Any] = []

    def indices(item: Any) -> Any:
        if isinstance(item, list | tuple):
            return [indices(inner) for inner in item]
        start = 1 + sum(leaf.size for leaf in leaves)
        leaves.append(dual_or_plain(item))
        return np.arange(start, start + leaves[-1].size).reshape(leaves[-1].shape)

    picks = function(indices(arrays), *args, **options)
    like = leader(leaves)
    # Index 0 holds a zero, for the functions that fill with zeros.
    pool = np.concatenate([lifted(x, like).reshape(-1)._data for x in (0.0, *leaves)], axis=1)
    return wrap(pool.take(picks, axis=1), like._epsilon)


def viewed(function: Handler, a: Dual, *args: Any, **options: Any) -> Dual | None:
    """The view that a function gives in NumPy, learnt from the value; None if it gives a copy."""
    data = a._data
    view = function(value := data[0, ..., 0], *args, **options)
    if not np.may_share_memory(view, value):
        return None
    shape = len(data), *view.shape, data.shape[-1]
    strides = data.strides[0], *view.strides, data.strides[-1]
    return wrap(as_strided(view, shape, strides, writeable=view.flags.writeable), a._epsilon)


def _viewed_or_moved(function: Handler, a: Dual, *args: Any, **options: Any) -> Dual:
    view = viewed(function, a, *args, **options)
    return _moved(function, a, *args, **options) if view is None else view


def _permuted(function: Handler, a: Dual, *args: Any, **options: Any) -> Dual:
    """A function that reorders axes, learnt from an empty array whose axis i has length i."""
    axes = function(np.empty(range(a.ndim)), *args, **options).shape
    return wrap(a._data.transpose(0, *(axis + 1 for axis in axes), -1), a._epsilon)


@handles(np.reshape)
def _reshape(a: Dual, shape: Any) -> Dual:
    shape = np.broadcast_to(0, a.shape).reshape(shape).shape
    return wrap(a._data.reshape(a.order + 1, *shape, a._data.shape[-1]), a._epsilon)


def _full_like(a: Dual, fill_value: Any, dtype: Any = None, shape: Any = None) -> Any:
    shape = a.shape if shape is None else np.broadcast_to(0, shape).shape
    if dtype is not None and np.dtype(dtype).kind in "biu":  # Whole numbers have no derivatives.
        return np.full(shape, fill_value, dtype)
    kind = complex if dtype is not None and np.dtype(dtype).kind == "c" else a._data.dtype
    result = wrap(np.empty((a.order + 1, *shape, a._data.shape[-1]), kind), a._epsilon)
    result[...] = fill_value
    return result


def _axes(a: Dual, axis: Any) -> tuple[int, ...]:
    """The axes of the Dual's data that a user's `axis` argument means."""
    axes = range(a.ndim) if axis is None else normalize_axis_tuple(axis, a.ndim)
    return tuple(i + 1 for i in axes)


def _summed(function: Handler, a: Dual, axis: Any = None, *, keepdims: bool = False) -> Dual:
    data = a._data
    if data.shape[-1] < a.size // _LONG_ROWS:
        # NumPy adds quickly, and in pairs, only along the axis that is innermost in memory.
        data = np.moveaxis(np.ascontiguousarray(np.moveaxis(data, -1, 1)), 1, -1)
    return wrap(function(data, axis=_axes(a, axis), keepdims=keepdims), a._epsilon)


def _folded(pair: np.ufunc, a: Dual, axis: Any = None, *, keepdims: bool = False) -> Dual:
    """A reduction by a binary ufunc, in halves so that it takes few passes."""
    axes = [i - 1 for i in _axes(a, axis)]
    kept = [i for i in range(a.ndim) if i not in axes]
    count = prod(a.shape[i] for i in axes)
    rows = a.transpose([*axes, *kept]).reshape(count, *(a.shape[i] for i in kept)).copy()
    if not count:
        return lifted(pair.reduce(np.empty(a.shape), axis, keepdims=keepdims), a)
    while count > 1:
        half, count = count // 2, count - count // 2
        rows[:half] = pair(rows[:half], rows[count : count + half])
    shape = [1 if i in axes else n for i, n in enumerate(a.shape)]
    return rows[0].reshape(shape) if keepdims else rows[0]


@handles(np.cumsum)
def _cumsum(a: Dual, axis: int | None = None) -> Dual:
    if axis is None:
        return _cumsum(a.reshape(-1), 0)
    return wrap(np.cumsum(a._data, normalize_axis_index(axis, a.ndim) + 1), a._epsilon)


@handles(np.diff)
def _diff(a: Dual, n: int = 1, axis: int = -1) -> Dual:
    return wrap(np.diff(a._data, n, normalize_axis_index(axis, a.ndim) + 1), a._epsilon)


@handles(np.where)
def _where(condition: Any, x: Any, y: Any) -> Any:
    mask = np.asarray(condition != 0 if isinstance(condition, Dual) else condition, bool)
    x, y = dual_or_plain(x), dual_or_plain(y)
    if not isinstance(x, Dual) and not isinstance(y, Dual):
        return np.where(mask, x, y)
    return elementwise(lambda a, b: list(map(partial(np.where, mask[..., None]), a, b)), x, y)


@handles(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for pair, bound in zip([np.maximum, np.minimum] * 2, [a_min, a_max, min, max], strict=True):
        a = a if bound is None else pair(a, bound)
    return a


@handles(np.polyval)
def _polyval(p: Any, x: Any) -> Any:
    x = dual_or_plain(x)
    total = 0 * x
    for coefficient in p:
        total = total * x + coefficient
    return total


@handles(np.isclose)
def _isclose(a: Any, b: Any, *args: Any, **options: Any) -> Any:
    def test(x: Array, y: Array) -> Array:
        close = np.isclose(x, y, *args, **options)
        note(leader(pair)._epsilon, close)
        return close

    pair = dual_or_plain(a), dual_or_plain(b)
    return by_value(test, *pair)


def _position(function: Handler, a: Dual, axis: int | None = None) -> Array:
    if axis is None:
        return _position(function, a.reshape(-1), 0)
    return agreed(function(a._data[0], normalize_axis_index(axis, a.ndim)), a._epsilon)[()]


_COPYING = (
    *(np.stack, np.concatenate, np.hstack, np.vstack, np.dstack, np.column_stack, np.block),
    *(np.roll, np.tile, np.repeat, np.take, np.delete, np.diag, np.triu, np.tril),
)
_VIEWING = (np.flip, np.diagonal, np.broadcast_to)
_RESHAPING = (np.ravel, np.squeeze, np.expand_dims, np.atleast_1d, np.atleast_2d)
_PERMUTING = (np.transpose, np.swapaxes, np.moveaxis, np.matrix_transpose)
# All that do no arithmetic, and never look at a value.
MOVING = (
    *(*_COPYING, *_VIEWING, *_RESHAPING, *_PERMUTING, np.reshape, np.append, np.copy),
    *(np.full_like, np.zeros_like, np.empty_like, np.ones_like, np.shape, np.ndim, np.size),
)


def _reshaped(function: Handler, a: Dual, *args: Any, **options: Any) -> Dual:
    if "order" in options or any(isinstance(arg, str | Dual) for arg in args):
        raise no_rule(f"np.{function.__name__} with these arguments")
    result = a.reshape(function(np.broadcast_to(0, a.shape), *args, **options).shape)
    if function is np.ravel:  # Unlike reshape, it copies unless the elements are neighbours.
        data = result._data
        lanes_between = data.shape[-1] if data.strides[-1] == data.itemsize else 1
        return result if data.strides[1] == data.itemsize * lanes_between else result.copy()
    return result


HANDLERS.update({function: partial(_moved, function) for function in _COPYING})
HANDLERS.update({function: partial(_viewed_or_moved, function) for function in _VIEWING})
HANDLERS.update({function: partial(_reshaped, function) for function in _RESHAPING})
HANDLERS.update({function: partial(_permuted, function) for function in _PERMUTING})
_OTHERS: dict[Any, Handler] = {
    np.append: lambda a, b, axis=None: _moved(np.concatenate, [a, b], axis),
    np.copy: lambda a: wrap(a._data.copy(), a._epsilon),
    np.full_like: _full_like,
    np.zeros_like: lambda a, *args, **options: _full_like(a, 0.0, *args, **options),
    np.empty_like: lambda a, *args, **options: _full_like(a, 0.0, *args, **options),
    np.ones_like: lambda a, *args, **options: _full_like(a, 1.0, *args, **options),
    np.sum: partial(_summed, np.sum),
    np.mean: partial(_summed, np.mean),
    np.prod: partial(_folded, np.multiply),
    **dict.fromkeys((np.max, np.amax), partial(_folded, np.maximum)),
    **dict.fromkeys((np.min, np.amin), partial(_folded, np.minimum)),
    np.argmax: partial(_position, np.argmax),
    np.argmin: partial(_position, np.argmin),
    np.searchsorted: lambda a, v, side="left": by_value(partial(np.searchsorted, a), v, side=side),
    np.allclose: lambda *args, **options: bool(np.isclose(*args, **options).all()),
    np.real: lambda a: a.real,
    np.imag: lambda a: a.imag,
    np.iscomplexobj: lambda a: a.dtype.kind == "c",
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a: a.size,
}
HANDLERS.update(_OTHERS)
