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
from .columns import Part, read_as, require_depth, require_size

_HINT = " MATLAB's tables and time series are objects that only it can open; use writetable."
_HEADER = 128  # Bytes, the last four of which give the version and the byte order.
_MATRIX, _COMPRESSED = 14, 15  # Types of element.
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # Those that hold numbers or text.
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17  # Classes of matrix.
_COMPLEX = 0x800  # A flag.


def parts(path: Path) -> Iterator[Part]:
    """The file's tables, in any version from 4 to 7.3."""
    from scipy.io import loadmat

    start = first_bytes(path)
    if start[_HEADER - 4 : _HEADER] in (b"\0\2IM", b"\2\0MI"):
        return hdf5.parts(path, _HINT)
    require_size(path.stat().st_size)
    with read_as("MATLAB's .mat"), warnings.catch_warnings(action="ignore"):
        data = path.read_bytes()
        if all(start[:4]):  # Version 4 has a zero here, and neither nests nor compresses.
            data = _checked(data)
        variables = loadmat(io.BytesIO(data))
        del data
        names = (name for name in variables if not name.startswith("__"))
        items = dict(item for name in names for item in _items(name, variables[name]))
    return arrays.parts(items, _HINT)


def _items(name: str, value: Any) -> Iterator[tuple[str, arrays.Item]]:
    if type(value) is not np.ndarray:  # An object, a function or a sparse matrix.
        if arrays.lists_names(name):
            raise InputError(f"{name!r} is an array of strings; save it as cellstr() of that.")
    elif not value.dtype.hasobject:
        yield from arrays.held(name, value)
    elif value.dtype.names:
        for i, record in enumerate(value.flat):
            for field in value.dtype.names:
                own = f"{name}/{i}/{field}" if value.size > 1 else f"{name}/{field}"
                yield from _items(own, record[field])
    elif arrays.lists_names(name) and all(cell.dtype.kind == "U" for cell in value.flat):
        names = ["".join(arrays.texts(cell)) for cell in value.flat]
        yield name, arrays.texts(np.reshape(names, value.shape))
    else:
        for i, cell in enumerate(value.flat):
            yield from _items(f"{name}/{i}", cell)


def _checked(data: bytes) -> bytes:
    """The file unpacked, if its structure is sound. SciPy trusts that, and may crash otherwise."""
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    variables, size = [data[:_HEADER]], 0
    for kind, body in _elements(memoryview(data)[_HEADER:], order, padded=False):
        if kind == _COMPRESSED:
            ((kind, body),) = _elements(memoryview(_unpacked(body, size)), order, padded=False)
        if kind != _MATRIX:
            raise ValueError("a variable is no matrix")
        _require_sound(body, order, 1)
        require_size(size := size + len(body))
        variables += [struct.pack(f"{order}II", kind, len(body)), body]  # type: ignore[list-item]
    return b"".join(variables)


def _unpacked(packed: memoryview, before: int) -> bytes:
    """A variable's first bytes give its size, and no more than that is unpacked."""
    stream = zlib.decompressobj()
    tag = stream.decompress(packed, 8)
    size = struct.unpack("<II" if tag[0] else ">II", tag)[1]
    require_size(before + size)
    return tag + stream.decompress(stream.unconsumed_tail, size + 1)


def _elements(
    data: memoryview, order: str, padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    place = 0
    while place + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if kind >> 16:  # Up to four bytes share their eight with the tag.
            yield kind & 0xFFFF, data[place + 4 : place + 8][: kind >> 16]
            place += 8
            continue
        if place + 8 + size > len(data):
            raise ValueError("it is cut off")
        yield kind, data[place + 8 : place + 8 + size]
        place += 8 + size + (-size % 8 if padded else 0)


def _require_sound(matrix: memoryview, order: str, depth: int) -> None:
    require_depth(depth)
    if not (elements := list(_elements(matrix, order))):
        return
    kinds = [kind for kind, _ in elements]
    flags = struct.unpack_from(f"{order}I", elements[0][1])[0]
    sound, kind = {*kinds} <= {*_PLAIN, _MATRIX}, flags & 0xFF
    if kind != _OPAQUE:
        count = math.prod(np.frombuffer(elements[1][1], f"{order}i4").tolist())
        if kind in _NUMERIC or kind == _CHAR:
            sound &= _MATRIX not in kinds and len(kinds) == 4 + bool(flags & _COMPLEX)
        elif kind in (_CELL, _STRUCT):
            arrays.require_few(count)
        sound &= count >= 0
    if not sound:
        raise ValueError("a matrix is damaged")
    for own, body in elements:
        if own == _MATRIX:
            _require_sound(body, order, depth + 1)
