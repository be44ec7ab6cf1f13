"""The logs in a folder."""

import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from ..errors import InputError
from ..files import PathLike, as_path, open_text
from .formats import FORMATS, TOP, document, is_one_log, storage
from .formats.guards import MAX_DEPTH, MAX_MEGABYTES
from .vocabulary import natural_order

MAX_ENTRIES = 1_000_000  # Files and folders, logs or not.

_LOGS = (".tsv", *storage.SUFFIXES, *(s for binary in FORMATS for s in binary.suffixes))
_TEXTS = (".txt", ".dat", ".log", ".out")  # These are as often something else.
# A line that starts with two numbers or dates.
_NUMBERS = re.compile(r"^(?:[-+]?[\d.][-+\d.:eETZ]*[ \t]*[,;|\t ][ \t]*){2}", re.MULTILINE)
RANKING = ("log", "episode", "cutoff", "ok", "outlier")  # The first columns of a ranking.
_HIDDEN = (".", "~$", "__")  # Excel's locks and such folders as __MACOSX too.


def logs_in(folder: PathLike) -> list[Path]:
    """The folder itself if it is a bag or a data set, or else the logs in it and below it.

    They are sorted, with run_2 before run_10. A link to a folder counts only if that is one log.
    """
    try:
        return list(_walk(as_path(folder), 0, count(1)))
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}.") from None


def _walk(folder: Path, depth: int, entries: Iterator[int]) -> Iterator[Path]:
    if is_one_log(folder):
        yield folder
        return
    if depth > MAX_DEPTH:
        raise InputError(f"{folder} lies deeper than the limit of {MAX_DEPTH} folders.")
    if depth and folder.is_symlink():
        return
    paths = []
    for path in folder.iterdir():
        if next(entries) > MAX_ENTRIES:
            raise InputError(f"{folder}: there are more files than the limit of {MAX_ENTRIES:,}.")
        if not path.name.startswith(_HIDDEN):
            paths.append(path)
    for path in sorted(paths, key=lambda path: natural_order(path.name)):
        if path.is_dir():
            yield from _walk(path, depth + 1, entries)
        elif _holds_a_log(path):
            yield path


def _holds_a_log(path: Path) -> bool:
    """Whether it is named as logs are, or starts as one does, and not as notes or settings do."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", *_TEXTS, *document.SUFFIXES):
        return path.name.lower().endswith(_LOGS)
    try:
        with open_text(path, MAX_MEGABYTES) as file:
            top = file.read(TOP)
    except InputError:
        return path.is_file() and path.stat().st_size > 0  # Its reader will say what is wrong.
    if suffix == ".csv":
        return not top.startswith(",".join(RANKING))
    lines = "\n".join(line.lstrip() for line in top.splitlines())
    return document.has_positions(top) or (suffix in _TEXTS and bool(_NUMBERS.search(lines)))
