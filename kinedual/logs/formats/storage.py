"""The files of a ROS bag, opened for what they hold rather than for what they are called."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...errors import InputError, located, missing_extra
from ...files import first_bytes, read_text
from ..vocabulary import natural_order
from .guards import BLOCK, require_size
from .messages import fields_of, names_in
from .trees import from_yaml

ROS2_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
SUFFIXES = (".bag", ".bag.active", *ROS2_SUFFIXES)
ROS1_MAGIC = b"#ROSBAG V"
MCAP_MAGIC = b"\x89MCAP"
MAX_UNPACKED = 4000  # Megabytes of a compressed file, which go to a temporary one.
MAX_CHUNK = 500  # Megabytes of one chunk or message.

_SQLITE_MAGIC = b"SQLite format 3"
_ZSTD_MAGIC = b"(\xb5/\xfd"
_REPAIR_COMMANDS = {ROS1_MAGIC: "rosbag reindex", MCAP_MAGIC: "mcap recover"}
_METADATA_MEGABYTES = 10
_SPLIT = re.compile(r"(.*)_(\d+)\.(mcap|db3)(\.zstd)?", re.IGNORECASE)  # As ros2 bag names them.


def is_bag_folder(folder: Path) -> bool:
    """Whether a folder is one ROS 2 bag: it says so, or its bag files count up from run_0."""
    files = _ros2_files(folder)
    if not files or (folder / "metadata.yaml").is_file():
        return bool(files)
    names = [_SPLIT.sub(r"\1 \2", file.name) for file in files]
    return names == [f"{names[0].removesuffix(' 0')} {i}" for i in range(len(names))]


def _ros2_files(folder: Path) -> list[Path]:
    files = (p for p in folder.iterdir() if p.name.lower().endswith(ROS2_SUFFIXES))
    return sorted((p for p in files if p.name[0] != "."), key=lambda p: natural_order(p.name))


def files_of(folder: Path) -> list[Path]:
    """The files of a bag's folder, in order. Empty if it is no bag."""
    found = _ros2_files(folder)
    metadata = folder / "metadata.yaml"
    listed = None
    if metadata.is_file():
        with located(metadata.name):
            tree = fields_of(from_yaml(read_text(metadata, _METADATA_MEGABYTES), 1))
        information = fields_of(tree.get("rosbag_2_bagfile_information"))
        listed = names_in(information.get("relative_file_paths"))
    if not listed:
        return found if len(found) == 1 or is_bag_folder(folder) else []
    files = [folder / Path(name).name for name in listed]
    missing = [file.name for file in files if not file.exists()]
    if missing and len(found) != len(files):  # Or else they were only renamed.
        raise InputError(f"its metadata.yaml lists {missing[0]}, which is missing.")
    return found if missing else files


@contextmanager
def open_readers(path: Path) -> Iterator[list[Any]]:
    """An open reader of rosbags for each of the bag's files, in order."""
    try:
        import rosbags.highlevel  # noqa: F401
    except ImportError:
        raise missing_extra("reading a ROS bag", "ros") from None
    with _bounded_chunks(), ExitStack() as stack:
        files = files_of(path) if path.is_dir() else [path]
        yield [_open_reader(file, stack) for file in files]


@contextmanager
def _bounded_chunks() -> Iterator[None]:
    """rosbags would unpack an MCAP chunk whole, and only then compare it with its stated size."""
    from rosbags.rosbag2.storage_mcap import DECOMPRESSORS

    originals = dict(DECOMPRESSORS)
    DECOMPRESSORS.update(dict.fromkeys(("lz4", "zstd"), lambda data, _: decompress(data)))
    try:
        yield
    finally:
        DECOMPRESSORS.update(originals)


def _open_reader(file: Path, stack: ExitStack) -> Any:
    from rosbags.rosbag1 import Reader
    from rosbags.rosbag2.storage_mcap import McapReader
    from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

    # SQLite is given the path within a URI, where these marks would mean something else.
    if first_bytes(file).startswith(_ZSTD_MAGIC) or any(mark in str(file) for mark in "?#%"):
        file = _plain_copy(file, Path(stack.enter_context(TemporaryDirectory()), "bag"))
    start = first_bytes(file)
    kinds = {ROS1_MAGIC: Reader, MCAP_MAGIC: McapReader, _SQLITE_MAGIC: Sqlite3Reader}
    magic = next((magic for magic in kinds if start.startswith(magic)), None)
    if magic is None:
        raise InputError("cannot read it as a ROS bag: it does not start as one does.")
    reader: Any = kinds[magic](file)
    try:
        reader.open()
    except Exception as error:
        repair = _REPAIR_COMMANDS.get(magic)
        advice = f" If the recording was cut short, `{repair}` may mend it." if repair else ""
        reason = str(error)[:200].rstrip(".")
        raise InputError(f"cannot read it as a ROS bag: {reason}.{advice}") from None
    stack.callback(reader.close)
    if magic == MCAP_MAGIC:
        for chunk in reader.chunks:
            require_size(chunk.uncompressed_size, "a chunk", MAX_CHUNK)
        if not _is_fully_indexed(reader):
            _read_by_scanning(reader)
    elif magic == ROS1_MAGIC:
        for position, chunk in reader.chunks.items():
            reader.chunks[position] = chunk._replace(decompressor=decompress)
    return reader


def _is_fully_indexed(reader: Any) -> bool:
    """Whether an MCAP file's index finds every message. Its chunks and indices are all optional."""
    counted = sum(connection.msgcount for connection in reader.connections)
    indexed = sum(sum(chunk.channel_count.values()) for chunk in reader.chunks)
    return 0 < counted == indexed and all(chunk.channel_count for chunk in reader.chunks)


def _read_by_scanning(reader: Any) -> None:
    """Have an MCAP reader count its messages anew, and give them in the order of the file.

    By itself rosbags passes over a chunk with no index, and refuses messages that have none unless
    they arrived in order.
    """
    reader.meta_scan()
    counts = reader.statistics.channel_message_counts
    reader.connections = [c._replace(msgcount=counts.get(c.id, 0)) for c in reader.connections]
    reader.messages = reader.messages_scan


def _zstd() -> Any:
    from importlib import import_module

    try:
        return import_module("compression.zstd")
    except ImportError:
        return import_module("backports.zstd")  # Before Python 3.14; rosbags brings it.


def _plain_copy(file: Path, copy: Path) -> Path:
    if not first_bytes(file).startswith(_ZSTD_MAGIC):
        copy.symlink_to(file.resolve())
        return copy
    with _zstd().open(file) as packed, copy.open("wb") as plain:
        for block in iter(partial(packed.read, BLOCK), b""):
            require_size(plain.tell() + len(block), "the bag", MAX_UNPACKED)
            plain.write(block)
    return copy


def is_compressed(data: bytes) -> bool:
    """Whether a message of ROS 2 was compressed by itself."""
    return data[: len(_ZSTD_MAGIC)] == _ZSTD_MAGIC


def decompress(data: bytes) -> bytes:
    """A chunk or a message, however it was compressed, if it is not too large."""
    if is_compressed(data):
        method = _zstd().ZstdDecompressor()
    elif data.startswith(b"BZh"):
        import bz2

        method = bz2.BZ2Decompressor()
    elif data.startswith(b'\x04"M\x18'):
        import lz4.frame

        method = lz4.frame.LZ4FrameDecompressor()
    else:
        return data
    blocks = [method.decompress(data, BLOCK)]
    while not method.eof and blocks[-1]:
        require_size(len(blocks) * BLOCK, "a chunk", MAX_CHUNK)
        blocks.append(method.decompress(b"", BLOCK))
    return b"".join(blocks)
