"""Opening users' text files however they were saved, and writing files whole or not at all."""

import codecs
import io
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]

_HEAD_BYTES = 512  # The bytes that show a file's format and encoding.
# In UTF-16, up to half the bytes of Latin text are zero. In any other encoding, none are.
_UTF16_ZEROS = 1 / 3
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are read as Western Windows text. No number depends on it."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("kinedual.windows", _as_windows_text)


def as_path(path: PathLike) -> Path:
    """The argument as a path."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {path!r}.")
    return Path(path)


@contextmanager
def open_text(
    path: Path, megabytes: int, errors: str = "kinedual.windows"
) -> Iterator[io.TextIOWrapper]:
    """The file as text in whichever encoding it has, with every line ending as \\n."""
    with _open_binary(path) as file:
        if path.stat().st_size > megabytes * 10**6:
            raise InputError(f"the file is over the size limit of {megabytes} MB.")
        start = file.peek(_HEAD_BYTES)[:_HEAD_BYTES]
        yield io.TextIOWrapper(file, _detect_encoding(start), errors)


@contextmanager
def _open_binary(path: Path) -> Iterator[io.BufferedReader]:
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a regular file.")
        with path.open("rb") as file:
            if not file.peek(1):
                raise InputError("the file is empty.")
            yield file
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}.") from None


def first_bytes(path: Path) -> bytes:
    """The start of a file, which shows its format. A pointer of Git LFS is refused."""
    with _open_binary(path) as file:
        start = file.read(_HEAD_BYTES)
    if start.startswith(b"version https://git-lfs"):
        raise InputError("it is only a pointer to a file in Git LFS. Fetch that with git lfs pull.")
    return start


def is_text(start: bytes) -> bool:
    """Whether a file that starts so is text. Every binary format has a zero byte early on."""
    return "\0" not in start.decode(_detect_encoding(start), "replace")


def read_text(path: Path, megabytes: int) -> str:
    """All of a file's text, with U+FFFD for each byte that cannot be decoded."""
    with open_text(path, megabytes, "replace") as file:
        return unicodedata.normalize("NFC", file.read())


def _detect_encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[offset::2].count(0) > _UTF16_ZEROS * len(start):
            return encoding
    if declared := re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", start):
        with suppress(LookupError, UnicodeError):
            encoding = declared[1].decode()
            # The declaration was just read as ASCII, so one that says UTF-16 is wrong.
            if b"<?xml".decode(encoding) == "<?xml":
                return encoding
    return "utf-8"


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of the given one only if all goes well."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file.")
    draft = target.with_name(f".kinedual-{os.urandom(6).hex()}{path.suffix}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
