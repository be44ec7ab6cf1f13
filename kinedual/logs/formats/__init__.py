"""One module for each format. Each turns a file into named columns, and knows no robot."""

from pathlib import Path

from ...errors import InputError
from . import bag, text
from .columns import Columns


def columns_of(path: Path, topic: str | None) -> Columns:
    """The columns of a file in any format."""
    if path.suffix.lower() in bag.SUFFIXES or (path / "metadata.yaml").is_file():
        return bag.columns(path, topic)
    if topic is not None:
        raise InputError("--topic is for ROS bags, and this is a table of text.")
    return text.columns(path)
