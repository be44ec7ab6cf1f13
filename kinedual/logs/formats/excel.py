"""The sheets of an Excel workbook, each as a table of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import IO, Any, TextIO

from ...errors import InputError, missing_extra
from ...findings import Finding, finding
from . import dump
from .columns import Columns, LazyTable
from .guards import BLOCK, read_as, require_size
from .table import NoTableError, TextTable

MAX_MEGABYTES = 1000
MAX_CELLS = 30_000_000  # From A1 to a sheet's last row and column, since each one takes memory.

_KIND = "an Excel workbook"
_CELL_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""")
_OVERLAP = 64  # Bytes, so that no cell's reference is lost between two blocks.


def tables(path: Path) -> Iterator[LazyTable]:
    """Each sheet that holds a table. Several are episodes."""
    with read_as(_KIND):
        _require_small(path)
        book = _workbook(path)
        sheets = {name: _text(book.get_sheet_by_name(name)) for name in book.sheet_names}
    tabular = {name: text for name, text in sheets.items() if _has_table(text)}
    if not tabular:
        raise InputError("none of its sheets has rows of numbers.")
    for number, (name, text) in enumerate(tabular.items()):
        findings = []
        if len(sheets) > 1:
            findings.append(finding("episodes", f"The rows are those of the sheet {name!r}."))
        table = dump.table(partial(_file, text))
        columns = partial(_sheet_columns, table, findings)
        if len(tabular) == 1:
            yield table._replace(columns=columns)
        else:
            yield LazyTable(columns, number, len(tabular))


def _sheet_columns(table: LazyTable, findings: list[Finding]) -> Columns:
    return table.columns()._replace(line_word="row", findings=findings)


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
        require_size(
            sum(member.file_size for member in archive.infolist()), megabytes=MAX_MEGABYTES
        )
        for member in archive.infolist():
            with archive.open(member) as file:  # Reading it also proves its stated size.
                cells = _cells_spanned(file, is_sheet="sheet" in member.filename)
            if cells > MAX_CELLS:
                raise InputError(f"a sheet spans more than the limit of {MAX_CELLS:,} cells.")


def _cells_spanned(file: IO[bytes], is_sheet: bool) -> int:
    """The rows times the columns, up to the last that a sheet's XML mentions."""
    height = width = 0
    overlap = b""
    for block in iter(partial(file.read, BLOCK), b""):
        references = _CELL_REFERENCE.findall(overlap + block) if is_sheet else []
        height = max([height, *(int(row[:12]) for _, row in references)])
        width = max([width, *map(_column_number, {letters for letters, _ in references})])
        overlap = block[-_OVERLAP:]
    return height * width


def _column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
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
        TextTable(_file(text))
    except InputError as error:
        return not isinstance(error, NoTableError)
    return True
