"""A kernel as a CPython builtin, for one row: ten times as quick to call as through ctypes.

The builtin's code is compiled once, and serves every kernel. Before it is used, the layout of an
array is read and compared with what NumPy tells, and then the code is tried. Where either is not as
expected, or KINEDUAL_NATIVE is 0, there are no entries, and calls take the way through ctypes.
"""

import ctypes
import os
import re
import sys
from collections.abc import Callable, Sequence
from ctypes import c_char_p, c_int, c_int64, c_void_p, py_object
from functools import cache
from importlib import import_module
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .builtin import SOURCE
from .graph import Shape
from .kernel import FLOAT, Kernel
from .locks import compiling
from .machine import host, load_engine
from .symbols import CannotCompile

Entry = tuple[bytes, Kernel]  # The records of `builtin.py`, and the kernel that they keep alive.
Entries = list[Entry | None]  # By order.

_MOST_AXES = 4  # Of a result.
_NUMPY_ABI = 0x2000000
_NUMPY_API = {"PyArray_Return": 76, "PyArray_NewFromDescr": 94, "PyArray_SetBaseObject": 282}
_FASTCALL = 0x80  # CPython's METH_FASTCALL.


class Signature(NamedTuple):
    """How a kernel's row is made from arguments, and its outputs into results."""

    arguments: Sequence[Shape]  # End to end, they are its inputs. With no axes, one is a float.
    results: Sequence[tuple[int, Shape]]  # Each one's first output, and its shape.
    optional: int = 0  # So many of the last arguments are zero if they are not given.
    read_only: bool = False  # Then the results come as a tuple. Or else there is only one.
    check: int = -1  # The entry declines unless this output is finite.


def _decline(entries: Entries, order: object, first: object, others: tuple[object, ...]) -> Any:
    return None


# The result of the entry of an order on `first` and `others`. It is None if there is no such entry,
# or the arguments are not exactly as its Signature has them. The first entry makes it the builtin.
call: Callable[[Entries, object, object, tuple[object, ...]], Any] = _decline


def entry_of(kernel: Kernel, signature: Signature) -> Entry | None:
    """None if the builtin cannot run it."""
    can_read = all(len(shape) <= 2 and prod(shape) for shape in signature.arguments)
    can_give = all(len(shape) <= _MOST_AXES for _, shape in signature.results)
    if not (can_read and can_give and kernel.few_rows and is_available()):
        return None
    records = _call_records(kernel.one_address, kernel.native_calls, kernel.row_sizes, signature)
    return records, kernel


@cache
def is_available() -> bool:
    """Whether there can be entries at all."""
    global call
    if os.environ.get("KINEDUAL_NATIVE") != "0":
        with compiling:
            call = _tested_builtin()
    return call is not _decline


def _call_records(one: int, calls: c_int64, sizes: tuple[int, int], signature: Signature) -> bytes:
    """The records that `builtin.py` describes. Their sizes are checked, since the code cannot."""
    arguments, results, optional, read_only, check = signature
    ends = [check + 1, *(first + prod(shape) for first, shape in results)]
    if sum(map(prod, arguments)) != sizes[0] or max(ends) > sizes[1] or optional >= len(arguments):
        raise ValueError(f"{signature} does not fit a kernel of {sizes} numbers")
    numbers = [one, ctypes.addressof(calls), *sizes, len(arguments) - optional, len(arguments)]
    is_whole = check < 0 and len(results[0][1]) > 0 and prod(results[0][1]) == sizes[1]
    numbers += [check, len(results) if read_only else -1 if is_whole else 0]
    for shape in arguments:
        numbers += [len(shape), *(1, 1, *shape)[-2:]]
    for first, shape in results:
        numbers += [
            8 * first,
            8 * prod(shape),
            len(shape),
            *shape,
            *[0] * (_MOST_AXES - len(shape)),
        ]
    return np.array(numbers, np.int64).tobytes()


class _MethodDef(ctypes.Structure):
    """CPython's PyMethodDef."""

    _fields_ = (("name", c_char_p), ("code", c_void_p), ("flags", c_int), ("doc", c_char_p))


class _ArrayFields(ctypes.Structure):
    """What follows an array's header, in NumPy's stable ABI."""

    _fields_ = (
        ("data", c_void_p),
        ("ndim", c_int),
        ("shape", ctypes.POINTER(c_int64)),
        ("strides", ctypes.POINTER(c_int64)),
        ("base", c_void_p),
        ("dtype", c_void_p),
    )


def _python_function(name: str, *types: Any) -> Any:
    """One of CPython's, with types of our own. Those of `ctypes.pythonapi` are shared."""
    return ctypes.PYFUNCTYPE(*types)((name, ctypes.pythonapi))


def _tested_builtin() -> Callable[..., Any]:
    """The builtin if it works here, and else a function that always declines."""
    try:
        if sys.implementation.name != "cpython" or not _arrays_are_as_expected():
            return _decline
        definition = _MethodDef(b"run_kernel", None, _FASTCALL, None)
        engine = load_engine(SOURCE.format(**_addresses_and_offsets()), host(), definition)
        definition.code = engine.get_function_address("builtin")
        # A builtin reads its definition as it is freed, which may be after this module is.
        _python_function("Py_IncRef", None, py_object)(definition)
        new = _python_function("PyCFunction_NewEx", py_object, c_void_p, c_void_p, c_void_p)
        builtin = new(ctypes.addressof(definition), None, None)
    except (AttributeError, ImportError, KeyError, OSError, ValueError, CannotCompile):
        return _decline
    return builtin if _passes_trial(builtin) else _decline


def _arrays_are_as_expected() -> bool:
    """No pointer is followed before the fields around it have been found right."""
    header = object.__basicsize__  # It is longer in a free-threaded Python, but ends with the type.
    if ctypes.sizeof(c_void_p) != 8 or np.ndarray.__basicsize__ < header + ctypes.sizeof(
        _ArrayFields
    ):
        return False
    array = np.zeros((5, 7))[1:, ::2]
    fields = _ArrayFields.from_address(id(array) + header)
    found = fields.data, fields.ndim, fields.base, fields.dtype
    return (
        c_void_p.from_address(id(array) + header - 8).value == id(np.ndarray)
        and found == (array.ctypes.data, 2, id(array.base), id(FLOAT))
        and (fields.shape[:2], fields.strides[:2]) == ([4, 4], [56, 16])
    )


def _addresses_and_offsets() -> dict[str, object]:
    """The values of the names in the builtin's source."""
    capsule = vars(import_module("numpy._core._multiarray_umath"))["_ARRAY_API"]
    get_pointer = _python_function("PyCapsule_GetPointer", c_void_p, py_object, c_char_p)
    numpy_api = ctypes.cast(get_pointer(capsule, None), ctypes.POINTER(c_void_p))
    if ctypes.CFUNCTYPE(ctypes.c_uint)(numpy_api[0])() != _NUMPY_ABI:
        raise ValueError("NumPy has another ABI")

    objects = {
        "none": None,
        "int": int,
        "float": float,
        "float64": np.float64,
        "ndarray": np.ndarray,
    }
    addresses = {name: id(item) for name, item in (objects | {"dtype": FLOAT}).items()}
    addresses |= {name: numpy_api[index] for name, index in _NUMPY_API.items()}
    for name in set(re.findall(r"{(Py\w+)}", SOURCE)) - addresses.keys():
        addresses[name] = ctypes.cast(_python_function(name, None), c_void_p).value or 0
    header = object.__basicsize__
    fields = ("data", "ndim", "shape", "strides", "dtype")
    return {
        **{name: f"inttoptr (i64 {address} to ptr)" for name, address in addresses.items()},
        **{f"{name}_at": header + getattr(_ArrayFields, name).offset for name in fields},
        "type_at": header - 8,
        "most_axes": _MOST_AXES,
    }


def _passes_trial(builtin: Callable[..., Any]) -> bool:
    """With a stand-in for a kernel, whose outputs are its inputs."""
    echo = ctypes.PYFUNCTYPE(None, c_void_p, c_void_p)(lambda x, y: ctypes.memmove(y, x, 8 * 7))
    address, calls = ctypes.cast(echo, c_void_p).value or 0, c_int64()
    signatures = [Signature([(), (2, 3)], [(1, (2, 3))], read_only=x) for x in (False, True)]
    entries = [(_call_records(address, calls, (7, 7), signature),) for signature in signatures]
    matrix = np.arange(6.0).reshape(3, 2).T
    array, views = (builtin(entries, i, 0.5, (matrix,)) for i in (0, 1))
    results = [array, *(views or [None])]
    return (
        builtin(entries, 0, 0.5, (matrix.T,)) is None
        and calls.value == 2
        and all(type(x) is np.ndarray and np.array_equal(x, matrix) for x in results)
        and [x.flags.writeable for x in results] == [True, False]
    )
