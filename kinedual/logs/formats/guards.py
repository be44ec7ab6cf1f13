"""Guards against files that are too large or damaged, which all formats share."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import InputError

MAX_MEGABYTES = 2000  # Of what is read for one log, once it is unpacked.
MAX_DEPTH = 32  # Levels of groups, structures or lists within each other.
MAX_COLUMNS = 10_000
BLOCK = 2**22  # The bytes that are read or unpacked at once.


class LimitError(InputError):
    """A file is past a limit, and not merely damaged in one place."""


def require_size(size: float, what: str = "it", megabytes: int = MAX_MEGABYTES) -> None:
    """Refuse so many bytes if they are too many."""
    if size > megabytes * 10**6:
        raise LimitError(f"{what} is over the size limit of {megabytes} MB, once unpacked.")


def require_depth(depth: int) -> None:
    """Refuse so many levels of nesting if they are too many."""
    if depth > MAX_DEPTH:
        raise LimitError(f"it is nested deeper than the limit of {MAX_DEPTH} levels.")


def require_width(width: int) -> None:
    """Refuse so many columns if they are too many."""
    if width > MAX_COLUMNS:
        raise LimitError(f"it is over the limit of {MAX_COLUMNS:,} columns.")


@contextmanager
def read_as(kind: str) -> Iterator[None]:
    """A block in which a library reads a file. A damaged one fails in every way there is."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"cannot read it as {kind}: {reason}.") from None
