"""The arrays in MATLAB's .mat files."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files import first_bytes
from . import arrays, hdf5
from .columns import LazyTable
from .guards import read_as, require_depth, require_size

_HINT = " MATLAB's tables and time series are objects that only it can open; use writetable."
_HEADER_BYTES = 128  # Bytes, the last four of which give the version and the byte order.
_MATRIX, _COMPRESSED = 14, 15  # Types of element.
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # Those that hold numbers or text.
# Classes of matrix.
_CELL = 1
_STRUCT = 2
_CHAR = 4
_NUMERIC = range(6, 16)
_OPAQUE = 17
_COMPLEX = 0x800  # A flag.


def tables(path: Path) -> Iterator[LazyTable]:
    """The file's tables, in any version from 4 to 7.3."""
    from scipy.io import loadmat

    start = first_bytes(path)
    if start[_HEADER_BYTES - 4 : _HEADER_BYTES] in (b"\0\2IM", b"\2\0MI"):
        return hdf5.tables(path, _HINT)
    require_size(path.stat().st_size)
    with read_as("MATLAB's .mat"), warnings.catch_warnings(action="ignore"):
        data = path.read_bytes()
        if all(start[:4]):  # Version 4 has a zero here, and neither nests nor compresses.
            data = _checked_bytes(data)
        variables = loadmat(io.BytesIO(data))
        del data
        names = (name for name in variables if not name.startswith("__"))
        items = dict(item for name in names for item in _items(name, variables[name]))
    return arrays.tables(items, _HINT)


def _items(name: str, value: Any) -> Iterator[tuple[str, arrays.Item]]:
    if type(value) is not np.ndarray:  # An object, a function or a sparse matrix.
        if arrays.lists_names(name):
            raise InputError(f"{name!r} is an array of strings; save it as cellstr() of that.")
    elif not value.dtype.hasobject:
        yield from arrays.items_in_memory(name, value)
    elif value.dtype.names:
        for i, record in enumerate(value.flat):
            for field in value.dtype.names:
                path = f"{name}/{i}/{field}" if value.size > 1 else f"{name}/{field}"
                yield from _items(path, record[field])
    elif arrays.lists_names(name) and all(cell.dtype.kind == "U" for cell in value.flat):
        names = ["".join(arrays.names_in_array(cell)) for cell in value.flat]
        yield name, arrays.names_in_array(np.reshape(names, value.shape))
    else:
        for i, cell in enumerate(value.flat):
            yield from _items(f"{name}/{i}", cell)


def _checked_bytes(data: bytes) -> bytes:
    """The file unpacked, if its structure is sound. SciPy trusts that, and may crash otherwise."""
    byte_order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    variables = [data[:_HEADER_BYTES]]
    size = 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], byte_order, padded=False):
        if kind == _COMPRESSED:
            ((kind, body),) = _elements(
                memoryview(_decompress(body, size)), byte_order, padded=False
            )
        if kind != _MATRIX:
            raise ValueError("a variable is no matrix")
        _require_sound(body, byte_order, 1)
        size += len(body)
        require_size(size)
        variables += [struct.pack(f"{byte_order}II", kind, len(body)), body]  # type: ignore[list-item]
    return b"".join(variables)


def _decompress(packed: memoryview, before: int) -> bytes:
    """A variable's first bytes give its size, and no more than that is unpacked."""
    stream = zlib.decompressobj()
    tag = stream.decompress(packed, 8)
    size = struct.unpack("<II" if tag[0] else ">II", tag)[1]
    require_size(before + size)
    return tag + stream.decompress(stream.unconsumed_tail, size + 1)


def _elements(
    data: memoryview, byte_order: str, padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    """The type and the body of each element."""
    offset = 0
    while offset + 8 <= len(data):
        kind, size = struct.unpack_from(f"{byte_order}II", data, offset)
        if kind >> 16:  # Up to four bytes share their eight with the tag.
            yield kind & 0xFFFF, data[offset + 4 : offset + 8][: kind >> 16]
            offset += 8
            continue
        if offset + 8 + size > len(data):
            raise ValueError("it is cut off")
        yield kind, data[offset + 8 : offset + 8 + size]
        offset += 8 + size + (-size % 8 if padded else 0)


def _require_sound(matrix: memoryview, byte_order: str, depth: int) -> None:
    require_depth(depth)
    elements = list(_elements(matrix, byte_order))
    if not elements:
        return
    kinds = [kind for kind, _ in elements]
    flags = struct.unpack_from(f"{byte_order}I", elements[0][1])[0]
    matrix_class = flags & 0xFF
    sound = set(kinds) <= {*_PLAIN, _MATRIX}
    if matrix_class != _OPAQUE:
        count = math.prod(np.frombuffer(elements[1][1], f"{byte_order}i4").tolist())
        if matrix_class in _NUMERIC or matrix_class == _CHAR:
            # Flags, shape, name and the real part; then any imaginary part.
            expected = 5 if flags & _COMPLEX else 4
            sound &= _MATRIX not in kinds and len(kinds) == expected
        elif matrix_class in (_CELL, _STRUCT):
            arrays.require_few(count)
        sound &= count >= 0
    if not sound:
        raise ValueError("a matrix is damaged")
    for element_type, body in elements:
        if element_type == _MATRIX:
            _require_sound(body, byte_order, depth + 1)
