"""One module for each format. Each turns a file into named columns, and knows no robot."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ...errors import InputError
from ...files import opened
from . import bag, dump, storage
from .columns import MAX_MEGABYTES, Part


def parts_of(path: Path, topic: str | None) -> Iterator[Part]:
    """The tables of a file in any format: its one, or one for each episode."""
    if path.name.lower().endswith(storage.SUFFIXES) or (path.is_dir() and storage.files_of(path)):
        return bag.parts(path, topic)
    if topic is not None:
        raise InputError("--topic is for ROS bags, and this is none.")
    return iter([dump.part(partial(opened, path, MAX_MEGABYTES))])
