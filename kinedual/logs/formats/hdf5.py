"""The arrays in an HDF5 file, which MATLAB's v7.3 files are too."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...arguments import Array
from ...errors import InputError, missing_extra
from ..units import is_unit
from . import arrays
from .columns import LazyTable
from .guards import MAX_COLUMNS, read_as, require_depth, require_size

_KIND = "HDF5"


def tables(path: Path, hint: str = "") -> Iterator[LazyTable]:
    """The file's tables. No array of numbers is read, and no link to another file is followed."""
    try:
        import h5py
    except ImportError:
        raise missing_extra("reading HDF5 or MATLAB's v7.3", "data") from None
    with read_as(_KIND), h5py.File(path, "r", locking=False) as file:
        items = dict(_items(path, file, "", set()))
    return arrays.tables(items, hint)


def _items(path: Path, node: Any, name: str, seen: set[int]) -> Iterator[tuple[str, arrays.Item]]:
    import h5py

    identity = hash(node.id)
    if identity in seen and not _is_plain(node):
        return  # Links and references may run in circles.
    seen.add(identity)
    arrays.require_few(len(seen))
    require_depth(name.count("/"))
    if isinstance(node, h5py.Dataset):
        name += _unit(node)
    for key in filter(arrays.lists_names, node.attrs):
        attribute = np.asarray(node.attrs[key])
        if _holds_text(attribute):
            yield f"{name}/{key}".lstrip("/"), arrays.names_in_array(attribute)
    if isinstance(node, h5py.Group):
        for key in node:
            # MATLAB keeps what its cells refer to in a group called #refs#.
            if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _items(path, node[key], f"{name}/{key}".lstrip("/"), seen)
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.shape:
        return
    elif arrays.lists_names(name) and (names := _names(node)):
        yield name, names
    elif h5py.check_ref_dtype(node.dtype):  # MATLAB's cells.
        arrays.require_few(node.size)
        for i, reference in enumerate(_read(node).flat):
            yield from _items(path, node.file[reference], f"{name}/{i}", seen)
    elif node.attrs.get("MATLAB_class") != b"char" and "MATLAB_object_decode" not in node.attrs:
        flipped = "MATLAB_class" in node.attrs  # It stores columns where others store rows.
        shape = node.shape[::-1] if flipped else node.shape
        yield from arrays.items_on_disk(
            name, shape, node.dtype, partial(_load, path, node.name, flipped)
        )


def _unit(node: Any) -> str:
    """The unit that an array's attributes give, as a header would have it; or nothing."""
    for key in node.attrs:
        if key.lower() not in ("unit", "units"):
            continue
        attribute = np.asarray(node.attrs[key])
        units = list(set(arrays.names_in_array(attribute))) if _holds_text(attribute) else []
        if len(units) == 1 and is_unit(units[0]):
            return f" ({units[0].replace('/', ' per ')})"
    return ""


def _holds_text(attribute: Array) -> bool:
    return attribute.dtype.kind in "OSU"


def _is_plain(node: Any) -> bool:
    """Whether it is an array that refers to no other."""
    return hasattr(node, "dtype") and not node.dtype.hasobject


def _names(node: Any) -> tuple[str, ...]:
    """The names in a data set, if it has any. MATLAB keeps text as a matrix of UTF-16 codes."""
    import h5py

    if h5py.check_string_dtype(node.dtype):
        require_size(node.size * arrays.NAME_BYTES, f"array {node.name!r}")
        return arrays.names_in_array(_read(node))
    if node.size > MAX_COLUMNS:
        return ()
    if node.attrs.get("MATLAB_class") == b"char":
        return tuple(
            row.astype("<u2").tobytes().decode("utf-16-le").strip() for row in _read(node).T
        )
    if h5py.check_ref_dtype(node.dtype):
        cells = (node.file[reference] for reference in _read(node).flat)
        short = (cell for cell in cells if _is_plain(cell) and cell.size <= MAX_COLUMNS)
        return tuple(name for cell in short for name in _names(cell))
    if "MATLAB_object_decode" in node.attrs:
        raise InputError(f"{node.name!r} is an array of strings; save it as cellstr() of that.")
    return ()


def _read(node: Any) -> Array:
    most = max(node.size, math.prod(node.chunks or ()))  # A chunk is unpacked whole.
    require_size(most * node.dtype.itemsize, f"array {node.name!r}")
    return node[()]


def _load(path: Path, name: str, flipped: bool) -> Array:
    import h5py

    with read_as(_KIND), h5py.File(path, "r", locking=False) as file:
        values = _read(file[name])
    return values.T if flipped else values
