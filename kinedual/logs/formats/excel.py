"""The sheets of an Excel workbook, each as a table of text."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import IO, Any, TextIO

from ...errors import InputError, missing_extra
from ...findings import Finding, finding
from . import dump, text
from .columns import Columns, LazyTable
from .guards import BLOCK, read_as, require_size
from .table import NoTableError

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
    # A sheet with one number in a row is a list of settings, unless no other has more.
    counts = {name: min(_numbers_in_row(content), 2) for name, content in sheets.items()}
    most = max([1, *counts.values()])
    tabular = {name: content for name, content in sheets.items() if counts[name] == most}
    if not tabular:
        raise InputError("none of its sheets has rows of numbers.")
    for number, (name, content) in enumerate(tabular.items()):
        findings = []
        if len(sheets) > 1:
            findings.append(finding("episodes", f"The rows are those of the sheet {name!r}."))
        table = dump.table(partial(_file, content))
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
    return "".join(map(_line, rows)).encode()


def _line(row: Sequence[object]) -> str:
    """A row with tabs. Beside numbers, text is quoted, so that its spaces part no cells."""
    has_numbers = not {int, float}.isdisjoint(map(type, row))
    return "\t".join([_cell(value, has_numbers) for value in row]) + "\n"


def _cell(value: object, quoted: bool) -> str:
    if type(value) is float:
        return repr(value).removesuffix(".0")  # As a sheet shows a whole number.
    if isinstance(value, str):
        words = value.replace('"', "").split()
        return f'"{" ".join(words)}"' if quoted and len(words) > 1 else " ".join(words)
    return f"{value.total_seconds()}sec" if isinstance(value, timedelta) else str(value)


def _file(content: bytes) -> TextIO:
    return io.TextIOWrapper(io.BytesIO(content), "utf-8")


def _numbers_in_row(content: bytes) -> int:
    try:
        with text.open_table(partial(_file, content)) as table:
            return table.numbers_in_row
    except NoTableError:
        return 0
    except InputError:
        return 2  # It has a table, whose fault is told once that is read.
