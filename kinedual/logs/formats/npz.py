"""The arrays in NumPy's .npz files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...arguments import Array
from ...errors import InputError
from . import arrays
from .columns import Part, read_as, require_depth, require_size

_KIND = "NumPy's .npz"


def parts(path: Path) -> Iterator[Part]:
    """The file's tables. Only the arrays' headers are read."""
    items = dict[str, arrays.Item]()
    with read_as(_KIND), zipfile.ZipFile(path) as archive:
        arrays.require_few(len(archive.namelist()))
        hint = ""
        for member in (member for member in archive.namelist() if member.endswith(".npy")):
            name, load = member.removesuffix(".npy"), partial(_load, path, member)
            require_depth(name.count("/"))
            with archive.open(member) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                read = (
                    np.lib.format.read_array_header_1_0
                    if old
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = read(file)
            pickled = f"{name!r} is pickled, and a pickle is never loaded since it can run code."
            if dtype.hasobject and arrays.lists_names(name):
                raise InputError(f"{pickled} Save the names with dtype=str.")
            if dtype.hasobject:
                hint = f" {pickled} Save plain arrays."
            elif dtype.kind in "US" and arrays.lists_names(name):
                require_size(
                    math.prod(shape) * max(dtype.itemsize, arrays.NAME_BYTES), f"array {name!r}"
                )
                items[name] = arrays.texts(load())
            else:
                items.update(arrays.described(name, shape, dtype, load))
    return arrays.parts(items, hint)


def _load(path: Path, member: str) -> Array:
    with read_as(_KIND), zipfile.ZipFile(path) as archive, archive.open(member) as file:
        values = np.lib.format.read_array(file, allow_pickle=False)
        file.read(1)  # The checksum is only checked at the end.
        return values
