"""One module for each format. Each turns a file into named columns, and knows no robot."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...files import first_bytes, is_text, opened
from . import bag, document, dump, excel, hdf5, lerobot, mat, npz, parquet, storage
from .columns import MAX_MEGABYTES, Part
from .table import NoTableError

KNOWN = (
    "The formats that are read: tables of text such as CSV, ROS bags, echoed ROS messages, "
    "JointTrajectory as YAML or JSON, Parquet, HDF5, .npz, .mat, Excel, and LeRobot data sets."
)
TOP = 2**16  # The characters of a file that show what it is.


class Format(NamedTuple):
    """A binary format. A file is known by its suffix, or else by how it starts."""

    suffixes: tuple[str, ...]
    magic: tuple[bytes, ...]
    parts: Callable[[Path], Iterator[Part]]


def _parquet_parts(path: Path) -> Iterator[Part]:
    root = lerobot.root_of(path)
    return lerobot.parts(root, path) if root else parquet.parts(path)


FORMATS = (
    Format((".parquet", ".pq"), (b"PAR1\x15",), _parquet_parts),
    Format((".h5", ".hdf5", ".hdf"), (b"\x89HDF",), hdf5.parts),
    Format((".mat",), (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), mat.parts),
    Format((".npz",), (), npz.parts),
    Format((".xlsx", ".xlsm", ".xls"), (), excel.parts),
)


def is_one_log(folder: Path) -> bool:
    """Whether a folder is a data set or a bag."""
    return (folder / lerobot.INFO).is_file() or storage.is_bag_folder(folder)


def parts_of(path: Path, topic: str | None) -> Iterator[Part]:
    """The tables of a file in any format: its one, or one for each episode."""
    try:
        if _is_bag(path):
            yield from bag.parts(path, topic)
        elif topic is not None:
            raise InputError("--topic is for ROS bags, and this is none.")
        else:
            yield from _folder_parts(path) if path.is_dir() else _file_parts(path)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}.") from None


def _is_bag(path: Path) -> bool:
    if path.is_dir():
        return not (path / lerobot.INFO).is_file() and bool(storage.files_of(path))
    start, named = first_bytes(path), path.name.lower().endswith(storage.SUFFIXES)
    return named or start.startswith(storage.MAGIC[:2])


def _folder_parts(folder: Path) -> Iterator[Part]:
    if not (folder / lerobot.INFO).is_file():
        raise InputError("this folder is neither a ROS 2 bag nor a LeRobot data set.")
    return lerobot.parts(folder)


def _file_parts(path: Path) -> Iterator[Part]:
    start, suffix = first_bytes(path), path.suffix.lower()
    # Other programs give their tables of text such suffixes as .xls and .mat.
    named = (own for own in FORMATS if suffix in own.suffixes and not is_text(start))
    marked = (own for own in FORMATS if start.startswith(own.magic))
    if own := next(marked, None) or next(named, None):
        return own.parts(path)
    opener = partial(opened, path, MAX_MEGABYTES)
    with opener() as file:
        top = file.read(TOP)
    if suffix in document.SUFFIXES or document.is_document(top):
        return document.parts(path)
    try:
        return iter([dump.part(opener)])
    except NoTableError as error:
        reason = error if is_text(start) else "it is not a table of text, nor in a known format."
        raise InputError(f"{reason}\n  {KNOWN}") from None
