"""Checks that turn what users pass into plain arrays and numbers, or say what is wrong."""

import reprlib
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Array = NDArray[Any]

MAX_ORDER = 64


class DualBase:
    """The base of Dual, by which the checks here know one. Dual itself lies a layer above."""

    __slots__ = ()


def numbers(value: object, name: str) -> Array:
    """The value as a float64 or complex128 array, copied only if it has to be."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    _refuse_dual(value, name)
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; give a regular array.") from None
    if array.dtype == np.float64:
        return array
    if array.dtype == object:
        for item in array.flat:
            _refuse_dual(item, name)
    # NumPy would convert these too: "1.5" to a number, a date to a count, and None to NaN.
    is_text_or_time = array.dtype.kind in "USMm"
    holds_none = array.dtype == object and None in array
    if not is_text_or_time and not holds_none:
        try:
            return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(f"{name} must be numbers, not {reprlib.repr(value)}.")


def reals(value: object, name: str) -> Array:
    """The value as a float64 array."""
    array = numbers(value, name)
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real, not complex.")
    return array


def finite(value: object, name: str, shape: tuple[int, ...] | None = None) -> Array:
    """The value as a float64 array with no NaN or infinity, of the shape if one is given."""
    array = reals(value, name)
    if shape is not None and array.shape != shape:
        wanted = f"have shape {shape}" if shape else "be one number"
        raise InputError(f"{name} must {wanted}, but has shape {array.shape}.")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0]
        entry = f"{name}{index.tolist()}" if array.ndim else name
        raise InputError(f"{entry} is {array[tuple(index)]}; it must be a finite number.")
    return array


def positive(value: object, name: str) -> float:
    """The value as one finite number above zero."""
    number = float(finite(value, name, ()))
    if number <= 0:
        raise InputError(f"{name} must be greater than zero, not {number:g}.")
    return number


def not_negative(value: object, name: str) -> float:
    """The value as one finite number of zero or more."""
    number = float(finite(value, name, ()))
    if number < 0:
        raise InputError(f"{name} must be zero or more, not {number:g}.")
    return number


def whole(value: Any, name: str, least: int = 0, most: int | None = None) -> int:
    """The value as an integer within the bounds."""
    # The first test is only a shortcut: isinstance of an abstract class is slow.
    is_integer = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not is_integer or value < least or (most is not None and value > most):
        bounds = f"of {least} or more" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def checked_order(order: object) -> int:
    """The order of a derivative, as an integer from 0 to MAX_ORDER."""
    return whole(order, "order", 0, MAX_ORDER)


def vectors(
    values: Sequence[object], names: Sequence[str], length: int | None = None
) -> list[Array]:
    """Arrays of shape (..., length), broadcast together. The length defaults to the first's."""
    arrays = [numbers(value, name) for value, name in zip(values, names, strict=True)]
    for array, name in zip(arrays, names, strict=True):
        if length is None and array.ndim:
            length = array.shape[-1]
        if array.shape[-1:] != (length,) or not length:
            raise InputError(
                f"{name} has shape {array.shape}, but its last axis must have length "
                f"{length or '1 or more'}: one value for each coordinate."
            )
    if len({array.shape for array in arrays}) == 1:
        return arrays
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in zip(names, arrays, strict=True))
        raise InputError(f"the batch shapes do not broadcast together: {shapes}.") from None


def state_parts(
    q: object, rates: Sequence[object], order: int | None, length: int | None = None
) -> list[Array]:
    """q and its rates up to the order, all of one shape. Rates that are not given are zero."""
    order = checked_order(len(rates) if order is None else order)
    parts = vectors([q, *rates], state_names(len(rates) + 1), length)[: order + 1]
    missing = order + 1 - len(parts)
    if missing:
        parts += [np.broadcast_to(0.0, parts[0].shape)] * missing
    return parts


def state_names(count: int) -> list[str]:
    """What messages call q and its rates: q, qd, … qdddd, rate 5, …."""
    return ["q" + "d" * k if k < 5 else f"rate {k}" for k in range(count)]


def read_only_copy(array: Array) -> Array:
    """A read-only copy."""
    copy = np.array(array)
    copy.flags.writeable = False
    return copy


def _refuse_dual(value: object, name: str) -> None:
    if isinstance(value, DualBase):
        raise InputError(
            f"{name} is a Dual, but only plain numbers are taken here, and its derivatives would "
            "be lost. Its value alone is its .parts[0]. For a derivative of a derivative, ask for "
            "a higher order in a single call: nesting is not supported."
        )
