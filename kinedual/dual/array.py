"""The Dual array, and its side of NumPy's protocols."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import prod
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, DualBase, checked_order, numbers
from ..errors import InputError
from .lanes import common_value
from .methods import HANDLERS, ArrayMethods
from .series import Parts, constant

FILL_ADVICE = (
    "A float array cannot hold a Dual. Build the array from its entries, as in "
    "np.array([[c, -s], [s, c]]), start from np.zeros_like(q) or np.eye(4, dtype=object), "
    "use kd.htm, or write a = a + x for a += x."
)


class Dual(ArrayMethods, DualBase):
    """A number or an array together with its derivatives, up to some order.

    NumPy's functions and operators carry the derivatives through a calculation.

    Args:
        parts: [x, x', x'', …], real or complex, (order + 1, *shape). They are derivatives, not
            Taylor coefficients.

    Raises:
        InputError: The parts are no regular array of plain numbers, or the order is over 64.
    """

    __slots__ = ("_data", "_epsilon")
    _data: Array  # (order + 1, *shape, lanes). lanes.py explains the last axis.
    _epsilon: object  # The calculus call that it belongs to, or None if a user built it.

    def __init__(self, parts: ArrayLike) -> None:
        array = numbers(parts, "parts")
        if array.ndim == 0 or len(array) == 0:
            raise InputError("parts must list a value and its derivatives, as in [1.1, 1, 0].")
        checked_order(len(array) - 1)
        self._data = array[..., None].copy()
        self._epsilon = None

    @classmethod
    def variable(cls, value: ArrayLike, order: int = 4) -> Dual:
        """The variable by which to differentiate: value + ε₁.

        Args:
            value: A number, or an array of any shape.
            order: The highest derivative to carry, from 0 to 64.

        Returns:
            The Dual with parts [value, 1, 0, …].

        Raises:
            InputError: The value is not plain numbers, or the order is out of range.
        """
        point = numbers(value, "value")
        parts = np.zeros((checked_order(order) + 1, *point.shape), point.dtype)
        parts[0] = point
        parts[1:2] = 1.0  # A slice, since order 0 has no such part.
        return cls(parts)

    @property
    def parts(self) -> Array:
        """The value and its derivatives, of shape (order + 1, *shape)."""
        return common_value(self._data, self._epsilon)

    @property
    def order(self) -> int:
        """The highest derivative that is carried."""
        return len(self._data) - 1

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the value."""
        return self._data.shape[1:-1]

    @property
    def ndim(self) -> int:
        """The number of the value's axes."""
        return self._data.ndim - 2

    @property
    def size(self) -> int:
        """The number of the value's elements."""
        return prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the value's elements: float64 or complex128."""
        return self._data.dtype

    @property
    def real(self) -> Dual:
        """The real part of the value and of each derivative."""
        return wrap(self._data.real, self._epsilon)

    @property
    def imag(self) -> Dual:
        """The imaginary part of the value and of each derivative."""
        return wrap(self._data.imag, self._epsilon)

    def derivative(self) -> Dual:
        """The rate of this quantity, with its own derivatives.

        Returns:
            The Dual with the parts x', x'', …, whose order is one lower.

        Raises:
            InputError: The order is 0, or the Dual is that of a calculus function.
        """
        if belongs_to_a_call(self):
            raise InputError(
                "this Dual belongs to a derivative call, which needs all of its orders. For a "
                "derivative of a derivative, ask that call for a higher order."
            )
        if not self.order:
            raise InputError("a Dual of order 0 has no derivative; build it with more parts.")
        return wrap(self._data[1:].copy(), None)

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("a scalar Dual has no length; its derivatives are in .parts")
        return self.shape[0]

    def __iter__(self) -> Iterator[Dual]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> Dual:
        picked = _order_first(_order_last(self._data)[self._full_key(key)])
        # As in NumPy, one element and a pick by arrays are copies, whose elements lie in order.
        is_view = picked.ndim > 2 and np.may_share_memory(picked, self._data)
        return wrap(picked if is_view else picked.copy(), self._epsilon)

    def __setitem__(self, key: Any, value: Any) -> None:
        data = as_dual_like(value, like=self)._data
        if np.iscomplexobj(data) and not np.iscomplexobj(self._data):
            raise TypeError("a real Dual cannot hold a complex value; make it complex first")
        _order_last(self._data)[self._full_key(key)] = _order_last(data)

    def _full_key(self, key: Any) -> tuple[Any, ...]:
        """A user's index, extended to leave the two hidden axes of `_order_last` whole."""
        if not isinstance(key, tuple):
            key = (key,)
        if not any(item is Ellipsis for item in key):
            key = (*key, Ellipsis)
        return (*key, slice(None), slice(None))

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> NoReturn:
        raise TypeError(
            "a Dual cannot become a plain number, which would drop its derivatives. "
            "Write np.sin(x) for math.sin(x), and x.parts[0] for the value alone."
        )

    __complex__ = __float__

    def __int__(self) -> int:
        if self._data[1:].any():
            raise TypeError("int(x) would drop a Dual's derivatives; write int(np.floor(x))")
        return int(self.parts[0])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.pop("out", (None,))[0]
        if method != "__call__" or options or ufunc not in HANDLERS:
            name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
            raise no_rule(f"np.{name}" + "".join(f" with {option}=" for option in options))
        return self._store_in_out(HANDLERS[ufunc](*inputs), out)

    @staticmethod
    def _store_in_out(result: Any, out: Any) -> Any:
        """A ufunc's result, written into its `out` argument if it has one."""
        if out is None:
            return result
        if isinstance(result, Dual) and not isinstance(out, Dual) and out.dtype != object:
            raise TypeError(FILL_ADVICE)
        out[...] = result
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function not in HANDLERS:
            raise no_rule(f"{function.__module__}.{function.__name__}")
        return HANDLERS[function](*args, **kwargs)

    def __repr__(self) -> str:
        lanes = self._data.shape[-1]
        parts = np.array2string(self._data[..., 0], separator=", ", prefix="Dual(")
        if lanes > 1:
            return f"Dual({parts}) at the first of {lanes} points"
        return f"Dual({parts})"


def asdual(value: Dual | ArrayLike | Sequence[object]) -> Dual:
    """Gather Duals and plain numbers into one Dual.

    Args:
        value: A Dual, or a nested list or object array that holds at least one.

    Returns:
        A Dual with the shape of the nesting, in which plain numbers are constants.

    Raises:
        InputError: There is no Dual, the rows differ in shape, or the Duals differ in order or
            belong to different derivative calls.
    """
    result = dual_or_plain(value)
    if not isinstance(result, Dual):
        raise InputError("asdual found no Dual to take the order from; use kd.Dual(parts).")
    return result


def dual_or_plain(value: Any, name: str = "the operand") -> Any:
    """A Dual if the value is or holds one, else a plain array."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, Dual):
        return value
    if type(value) is float:
        return np.array(value)
    if not holds_dual(value):
        return numbers(value, name)
    items = [dual_or_plain(item, name) for item in value]
    if len({item.shape for item in items}) > 1:
        raise InputError(f"{name} has rows of different shapes; give a regular array.")
    like = first_dual(items)
    return wrap(np.stack([as_dual_like(item, like)._data for item in items], axis=1), like._epsilon)


def holds_dual(value: Any) -> bool:
    """Whether the value is a Dual, or a nested list or object array with one in it."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return holds_dual(value.tolist())
    if isinstance(value, list | tuple):
        return any(map(holds_dual, value))
    return isinstance(value, Dual)


def wrap(data: Array, epsilon: object) -> Dual:
    """The Dual that holds this very array of shape (order + 1, *shape, lanes)."""
    # The ε of kd.compile names a subclass, whose operations are traced and not computed.
    dual: Dual = object.__new__(getattr(epsilon, "dual_type", Dual))
    dual._data = data
    dual._epsilon = epsilon
    return dual


def wrap_like(data: Array, like: Dual) -> Dual:
    """The Dual that holds this very array, and belongs to the same call as the other."""
    return wrap(data, like._epsilon)


def unwrap(dual: Dual) -> Array:
    """The array that a Dual holds, of shape (order + 1, *shape, lanes)."""
    return dual._data


def epsilon_of(dual: Dual) -> object:
    """What tells the Duals of one call from all others."""
    return dual._epsilon


def belongs_to_a_call(dual: Dual) -> bool:
    """Whether a calculus function or kd.compile made the Dual, and awaits its derivatives.

    Its ε need not be time, and nothing that depends on it may be handed back as plain numbers.
    """
    return dual._epsilon is not None


def is_traced(value: Any) -> bool:
    """Whether this is the stand-in that kd.compile runs a function on, which has no values."""
    return isinstance(value, Dual) and hasattr(value._epsilon, "dual_type")


def values_of(value: Any) -> Array:
    """The value in each lane, (lanes, *shape), for checks that must not split a batch.

    A plain array has one lane. The stand-in of kd.compile has no values, and so gives none.
    """
    if not isinstance(value, Dual):
        return value[None]
    values = np.moveaxis(value._data[0], -1, 0)
    return values[:0] if is_traced(value) else values


def dual_from_parts(parts: Parts, like: Dual) -> Dual:
    """The Dual with these parts, in the same call as `like`. Parts broadcast to the first."""
    shape = (*np.shape(parts[0])[:-1], like._data.shape[-1])
    data = np.empty((len(parts), *shape), np.result_type(float, parts[0], parts[-1]))
    for k, part in enumerate(parts):
        data[k] = part
    return wrap(data, like._epsilon)


def first_dual(operands: Iterable[Any]) -> Dual:
    """The first Dual among the operands, once it is sure that all share its ε and its order."""
    first, *others = (operand for operand in operands if isinstance(operand, Dual))
    for other in others:
        if other._epsilon is not first._epsilon:
            raise InputError(
                "these Duals belong to different derivative calls, and nesting one in another "
                "would give a wrong result. Ask for a higher order or a mixed derivative in a "
                "single call, or compose through kd.implicit or a chain's methods."
            )
        if other.order != first.order:
            raise InputError(
                f"Duals of order {first.order} and {other.order} cannot be combined; "
                "build them with the same order."
            )
    return first


def parts_of(operand: Any, like: Dual) -> Parts:
    """The parts of a Dual or a plain array, each with its axis of lanes."""
    if isinstance(operand, Dual):
        return list(operand._data)
    value = operand[..., None] if operand.ndim else operand[()]
    return constant(value, like.order)


def as_dual_like(value: Any, like: Dual, name: str = "the operand") -> Dual:
    """The value as a Dual with the other's order and ε. Plain numbers are constants."""
    value = dual_or_plain(value, name)
    if not isinstance(value, Dual):
        return dual_from_parts(parts_of(value, like), like)
    first_dual([like, value])  # It refuses another order or ε.
    return value


def no_rule(name: str) -> TypeError:
    """The error for something of NumPy's that duals do not support."""
    return TypeError(f"{name} has no rule for Duals; write it with the functions that have one")


def _order_last(data: Array) -> Array:
    """A view with both hidden axes at the end, where no index of a user's can disturb them."""
    return data.transpose(*range(1, data.ndim - 1), 0, -1)


def _order_first(data: Array) -> Array:
    """The inverse of `_order_last`."""
    return data.transpose(-2, *range(data.ndim - 2), -1)
