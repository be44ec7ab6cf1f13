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
from .columns import MAX_COLUMNS, Part, read_as, require_depth, require_size

_KIND = "HDF5"


def parts(path: Path, hint: str = "") -> Iterator[Part]:
    """The file's tables. No array of numbers is read, and no link to another file is followed."""
    try:
        import h5py
    except ImportError:
        raise missing_extra("reading HDF5 or MATLAB's v7.3", "data") from None
    with read_as(_KIND), h5py.File(path, "r", locking=False) as file:
        items = dict(_items(path, file, "", set()))
    return arrays.parts(items, hint)


def _items(path: Path, node: Any, name: str, seen: set[int]) -> Iterator[tuple[str, arrays.Item]]:
    import h5py

    if (identity := hash(node.id)) in seen and not _is_plain(node):
        return  # Links and references may run in circles.
    seen.add(identity)
    arrays.require_few(len(seen))
    require_depth(name.count("/"))
    if isinstance(node, h5py.Dataset):
        name += _unit(node)
    for key in filter(arrays.lists_names, node.attrs):
        if (names := np.asarray(node.attrs[key])).dtype.kind in "OSU":
            yield f"{name}/{key}".lstrip("/"), arrays.texts(names)
    if isinstance(node, h5py.Group):
        for key in node:
            if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _items(path, node[key], f"{name}/{key}".lstrip("/"), seen)
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.shape:
        return
    elif arrays.lists_names(name) and (own := _names(node)):
        yield name, own
    elif h5py.check_ref_dtype(node.dtype):  # MATLAB's cells.
        arrays.require_few(node.size)
        for i, reference in enumerate(_read(node).flat):
            yield from _items(path, node.file[reference], f"{name}/{i}", seen)
    elif node.attrs.get("MATLAB_class") != b"char" and "MATLAB_object_decode" not in node.attrs:
        flipped = "MATLAB_class" in node.attrs  # It stores columns where others store rows.
        shape = node.shape[::-1] if flipped else node.shape
        yield from arrays.described(
            name, shape, node.dtype, partial(_load, path, node.name, flipped)
        )


def _unit(node: Any) -> str:
    """The unit that an array's attributes give, as a header would have it; or nothing."""
    for key in (key for key in node.attrs if key.lower() in ("unit", "units")):
        if (value := np.asarray(node.attrs[key])).dtype.kind in "OSU":
            units = {*arrays.texts(value)}
            if len(units) == 1 and is_unit(unit := units.pop()):
                return f" ({unit.replace('/', ' per ')})"
    return ""


def _is_plain(node: Any) -> bool:
    return hasattr(node, "dtype") and not node.dtype.hasobject


def _names(node: Any) -> tuple[str, ...]:
    """The names in a data set, if it has any. MATLAB keeps text as a matrix of UTF-16 codes."""
    import h5py

    if h5py.check_string_dtype(node.dtype):
        require_size(node.size * arrays.NAME_BYTES, f"array {node.name!r}")
        return arrays.texts(_read(node))
    if node.size > MAX_COLUMNS:
        return ()
    if node.attrs.get("MATLAB_class") == b"char":
        return tuple(
            row.astype("<u2").tobytes().decode("utf-16-le").strip() for row in _read(node).T
        )
    if h5py.check_ref_dtype(node.dtype):
        cells = (node.file[reference] for reference in _read(node).flat)
        return tuple(
            n for own in cells if _is_plain(own) and own.size <= MAX_COLUMNS for n in _names(own)
        )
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
