"""Tables of text as people save them: finding the separator and the header, and giving the rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple, TextIO

from ...errors import InputError
from ..units import is_unit
from .bulk import RegularLines, regular_lines
from .cells import count_numbers, plain_number
from .numbered import judge_first_row

MAX_LINE = 1_000_000  # Characters.
MAX_PREAMBLE = 1000  # Lines above the first row of numbers.
ROWS_AT_ONCE = 2000
LINE_ENDS = "\n\0\x1a"
CUT_OFF, MISFIT = "as a cut-off last line", "with too few or too many cells"
ONLY_TEXT = "with no numbers"
_SHAPE_SAMPLE = 50  # The rows that show a table's shape,
_SEPARATOR_SAMPLE = 30  # and those that show its separator.
_FEW_MISFITS, _MISFIT_SHARE = 5, 0.1  # More rows of another length than this are another table.
_FULL_ROWS = 0.75  # The quantile of rows' counts of numbers that is above titles and empty cells.
_FEW_ROWS = 5  # So few rows do not show how many decimals a column has.
SEPARATORS = ("\t", ";", ",", "|", " ")
_ALPHANUMERIC = re.compile(r"[^\W_]")
_COMMENT = re.compile(r"\s*(//|```|#(?![A-Z/0]+[!?A][,;\t]))")  # A cell such as #N/A is none.
# Between spaces: a quoted text, a date with its time, or a word with any unit in brackets after it.
_WORD = re.compile(r'"[^"]*"|\d{4}-\d\d-\d\d \d\d:\S+|\S+(?: +[(\[][^)\]]*[)\]])?')

Row = list[str]


class TextRows(NamedTuple):
    """Some rows of a table, split into cells."""

    lines: list[int]
    rows: list[Row]
    dropped: dict[str, list[int]]  # The lines left out, by reason.


class NoTableError(InputError):
    """A file holds no table, and so may be in some other format."""


class TextTable:
    """A header, if there is one, and the rows below it, which can be read once."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._unfinished = False  # Whether the last line lacks its line ending.
        top = self._take(lines, MAX_PREAMBLE + _SHAPE_SAMPLE)
        body = [line for line in top if has_content(line)][-_SEPARATOR_SAMPLE:]
        self._separator, self.numbers_in_row = _find_separator(body)
        usual_count = self.numbers_in_row

        rows = split(top, self._separator)
        first = self._first_full_row(top, rows, usual_count)
        full = [row for row in rows[first:] if count_numbers(row) > usual_count / 2]
        full = full[:_SHAPE_SAMPLE]
        widths = Counter(len(row) for row in full if count_numbers(row) >= usual_count)
        self.width = (widths or Counter(map(len, full))).most_common(1)[0][0]
        self.sample = [row for row in full if len(row) == self.width]
        self.header, below = self._find_header(top[:first])
        self.doubtful_line: int | None = None  # That of a first row which may be a header.
        may_be_header = self.header is None and len(rows[first]) == self.width
        if may_be_header and self._take_numbered_header(line=first + 1):
            first = below = first + 1
        # Rows just above the first full one are data too, however few numbers they have.
        while first > below and self._is_data(rows[first - 1]):
            first -= 1
        self._skipped = first  # The lines above the data.
        self._top, self._rest = top[first:], lines

    def _take_numbered_header(self, line: int) -> bool:
        """Make the first row of the sample the header, if it only numbers the columns."""
        first_row, *below = self.sample
        verdict = judge_first_row(first_row, below)
        if verdict == "either":
            raise InputError(
                f"line {line} may number the columns, as pandas does, or be the first row. "
                "Remove it, or if it is a row, put a header with names above it."
            )
        if verdict == "likely data":
            self.doubtful_line = line
        if verdict == "header":
            self.header = [cell.strip() for cell in first_row]
            self.sample = below
        return verdict == "header"

    def chunks(self, needed: int) -> Iterator[TextRows]:
        """Runs of rows, each row with at least `needed` cells in place.

        Rows of another length are dropped, and many of them are an error.
        """
        return map(in_cells, self.runs(needed))

    def runs(self, needed: int) -> Iterator[TextRows | RegularLines]:
        """The same, but regular lines are left whole.

        The last run never is, since its last line may be cut off.
        """
        # Text at the end of a row may be missing, or hold the separator.
        ends_in_text = (
            any(count_numbers(row[-1:]) == 0 for row in self.sample) and needed < self.width
        )
        number = self._skipped
        lines = self._top + self._take(self._rest, ROWS_AT_ONCE - len(self._top))
        misfits = []
        while lines:
            following = self._take(self._rest, ROWS_AT_ONCE)
            if following and (run := regular_lines(lines, number + 1, self._separator, self.width)):
                yield run
                number += len(lines)
                lines = following
                continue
            last_line = None if following else number + len(lines)
            chunk = TextRows([], [], {})
            for line, row in zip(lines, split(lines, self._separator), strict=True):
                number += 1
                if not has_content(line):
                    continue
                fits = len(row) >= self.width and not count_numbers(row[self.width :])
                fits = fits or (ends_in_text and len(row) >= self.width - 1)
                only_text = not fits and not count_numbers(row)
                if number == last_line and not only_text and self._is_cut_off(row, fits):
                    chunk.dropped[CUT_OFF] = [number]
                elif fits:
                    chunk.lines.append(number)
                    chunk.rows.append(row)
                else:
                    misfits.append(number)
                    chunk.dropped.setdefault(ONLY_TEXT if only_text else MISFIT, []).append(number)
            yield chunk
            lines = following
        if len(misfits) > _FEW_MISFITS + _MISFIT_SHARE * (number - self._skipped):
            raise InputError(
                f"line {misfits[0]} and {len(misfits) - 1} more do not have {self.width} cells, as "
                "the others do. Keep one table in a file, with a cell for every column."
            )

    @staticmethod
    def _first_full_row(lines: Sequence[str], rows: Sequence[Row], usual_count: int) -> int:
        least = 1 if usual_count == 1 else max(2, usual_count // 2 + 1)
        for i, row in enumerate(rows):
            if count_numbers(row) >= least and has_content(lines[i]):
                return i
        where = f" within the limit of {MAX_PREAMBLE} lines" if len(lines) > MAX_PREAMBLE else ""
        raise NoTableError(f"it has no rows of numbers{where}.")

    def _take(self, lines: Iterator[str], count: int) -> list[str]:
        """The next lines, without their endings."""
        taken = list(islice(lines, max(count, 0)))
        if taken:
            self._unfinished = not taken[-1].endswith("\n")
        return [line.strip(LINE_ENDS) for line in taken]

    def _is_data(self, row: Row) -> bool:
        is_blank = not any(map(plain_number, row))
        has_no_text = all(count_numbers([cell]) or not plain_number(cell) for cell in row)
        is_below_header = bool(self.header and count_numbers(row))
        return is_below_header or is_blank or (len(row) == self.width and has_no_text)

    def _find_header(self, above: Sequence[str]) -> tuple[Row | None, int]:
        """The line that names most columns, with any units below it in brackets; and its number."""
        bare = [re.sub(r"^\s*(#+|//|%(?=\s))\s*", "", line) for line in above]
        rows = [[cell.strip() for cell in row] for row in split(bare, self._separator)]
        filled = max(i for row in self.sample for i, cell in enumerate(row, 1) if cell.strip())
        least_names = 1 if self.numbers_in_row == 1 else max(2, filled // 2 + 1)
        named = [
            i
            for i, row in enumerate(rows)
            if len(row) >= filled - 1 and sum(map(_is_name, row)) >= least_names
        ]
        if not named:
            return None, 0
        best = max(named, key=lambda i: (len(set(rows[i]) - {""}), i))
        header = rows[best]
        length = max(i for i, cell in enumerate(header, 1) if cell)
        # A header of another length may be shifted against the rows, unless only text differs.
        if length > self.width + 1 or any(count_numbers(row[length:]) for row in self.sample):
            raise InputError(
                f"line {best + 1} names {length} columns, but the rows below it have {self.width}. "
                "Give each column one name, and use one separator throughout."
            )
        if length > self.width and self._separator == " ":
            raise InputError(f"line {best + 1} has names with spaces in them; put those in quotes.")
        for row in rows[best + 1 :]:
            if any(map(is_unit, row)):
                _add_units(header, row)
        return (header + [""] * self.width)[: self.width], best + 1

    def _is_cut_off(self, row: Row, fits: bool) -> bool:
        """Whether the file's last row lacks cells, or digits that every other row has."""
        if not fits:
            return True
        if not self._unfinished or len(row) != self.width:
            return False
        return lacks_digits(row[-1], [other[-1] for other in self.sample])


def in_cells(run: TextRows | RegularLines) -> TextRows:
    """A run with its lines split."""
    if isinstance(run, TextRows):
        return run
    return TextRows(list(run.lines), [text.split(run.separator) for text in run.texts], {})


def lacks_digits(cell: str, column: Sequence[str]) -> bool:
    """Whether a file's last cell is cut short, to judge by the first cells of its column."""
    if not count_numbers([cell]):
        starts_a_number = not cell.strip(" 0123456789.,+-eE")
        return starts_a_number and bool(count_numbers(column[:1]))
    usual = {_decimals(other) for other in column[:-1]}  # The last may be the cell itself.
    return len(column) > _FEW_ROWS and len(usual) == 1 and _decimals(cell) < min(usual)


def has_all_digits(cell: str, column: Sequence[str]) -> bool:
    """Whether a column has a fixed number of decimals, and the cell has them all."""
    decimals = {_decimals(other) for other in (*column, cell)}
    return len(column) > _FEW_ROWS and len(decimals) == 1 and min(decimals) > 0


def _decimals(cell: str) -> int:
    return len(re.split("[.,]", cell.strip() + ".")[1])


def _add_units(header: Row, units: Row) -> None:
    for i, cell in enumerate(units[: len(header)]):
        unit = cell.strip("()[]")
        if plain_number(unit):
            header[i] += f" ({unit})"


def lines_of(file: TextIO) -> Iterator[str]:
    """A file's lines, with their endings."""
    for number, line in enumerate(iter(partial(file.readline, MAX_LINE + 1), ""), 1):
        if len(line) > MAX_LINE:
            raise NoTableError(f"line {number} is over the limit of {MAX_LINE:,} characters.")
        yield line


def split(lines: Sequence[str], separator: str) -> list[Row]:
    """The cells of each line. A quote never joins lines, so a stray one spoils one row only."""
    if separator == " ":
        return [
            [word.strip('"') for word in _WORD.findall(line)]
            if re.search(r'["(\[:]', line)
            else line.split()
            for line in lines
        ]
    try:
        return [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
            for line in lines
        ]
    except csv.Error as error:
        raise NoTableError(f"it is not a table of text: {error}.") from None


def _is_name(cell: str) -> bool:
    return bool(plain_number(cell)) and not count_numbers([cell]) and not is_unit(cell)


def has_content(line: str) -> bool:
    """Whether the line is more than a blank, a rule of dashes or a comment."""
    return _ALPHANUMERIC.search(line) is not None and not _COMMENT.match(line)


def _find_separator(lines: Sequence[str]) -> tuple[str, int]:
    """The separator that gives most numbers, and how many a row of data then has."""
    counts = {separator: _usual_count(split(lines, separator)) for separator in SEPARATORS}
    if counts["\t"] > 1:  # A cell of text may hold commas, but never a tab.
        counts = {"\t": counts["\t"], " ": counts[" "]}
    if counts[" "] == 1:  # One number among words is prose, and no table.
        counts[" "] = 0
    separator = max(counts, key=counts.__getitem__)
    return separator, counts[separator]


def _usual_count(rows: Sequence[Row]) -> int:
    """How many numbers a row of data has."""
    counts = sorted(map(count_numbers, rows))
    return counts[int(_FULL_ROWS * len(counts))] if counts else 0
