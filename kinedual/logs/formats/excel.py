"""The sheets of an Excel workbook, each as a table of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from ...errors import InputError, missing_extra
from . import dump
from .columns import BLOCK, Columns, Part, read_as, require_size
from .table import NoTableError, Table

MAX_MEGABYTES = 1000
MAX_CELLS = 30_000_000  # From A1 to a sheet's last row and column, since each one takes memory.

_KIND = "an Excel workbook"
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""")
_OVERLAP = 64  # Bytes, so that no cell's place is lost between two blocks.


def parts(path: Path) -> Iterator[Part]:
    """Each sheet that holds a table. Several are episodes."""
    with read_as(_KIND):
        _require_small(path)
        book = _workbook(path)
        sheets = {name: _text(book.get_sheet_by_name(name)) for name in book.sheet_names}
    tabular = {name: text for name, text in sheets.items() if _has_table(text)}
    if not tabular:
        raise InputError("none of its sheets has rows of numbers.")
    for number, (name, text) in enumerate(tabular.items()):
        notes = [f"The rows are those of the sheet {name!r}."] * (len(sheets) > 1)
        part = dump.part(partial(_file, text))
        part = part._replace(columns=partial(_as_sheet, part, notes))
        yield part if len(tabular) == 1 else Part(part.columns, number, len(tabular))


def _as_sheet(part: Part, notes: list[str]) -> Columns:
    return part.columns()._replace(place="row", notes=notes)


def _workbook(path: Path) -> Any:
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise missing_extra("reading Excel", "data") from None
    with path.open("rb") as file:
        return CalamineWorkbook.from_filelike(file)


def _require_small(path: Path) -> None:
    require_size(path.stat().st_size, megabytes=MAX_MEGABYTES)
    if not zipfile.is_zipfile(path):
        return  # The older .xls is not compressed, and has few cells.
    with zipfile.ZipFile(path) as archive:
        require_size(sum(own.file_size for own in archive.infolist()), megabytes=MAX_MEGABYTES)
        for member in archive.infolist():
            rows, width, rest = 0, 0, b""
            with archive.open(member) as file:  # Reading it also proves its stated size.
                for block in iter(partial(file.read, BLOCK), b""):
                    places = _PLACE.findall(rest + block) if "sheet" in member.filename else []
                    rows = max([rows, *(int(row[:12]) for _, row in places)])
                    width = max([width, *map(_column, {letters for letters, _ in places})])
                    rest = block[-_OVERLAP:]
            if rows * width > MAX_CELLS:
                raise InputError(f"a sheet spans more than the limit of {MAX_CELLS:,} cells.")


def _column(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**i for i, letter in enumerate(letters.upper()[:9][::-1]))


def _text(sheet: Any) -> bytes:
    rows = sheet.to_python(skip_empty_area=False)
    return "".join("\t".join(map(_cell, row)) + "\n" for row in rows).encode()


def _cell(value: object) -> str:
    if isinstance(value, str):
        return " ".join(value.replace('"', "").split())
    return f"{value.total_seconds()}sec" if isinstance(value, timedelta) else str(value)


def _file(text: bytes) -> TextIO:
    return io.TextIOWrapper(io.BytesIO(text), "utf-8")


def _has_table(text: bytes) -> bool:
    try:
        Table(_file(text))
    except InputError as error:
        return not isinstance(error, NoTableError)
    return True
