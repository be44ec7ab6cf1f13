"""From the text in a log's cells to numbers and times."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...messages import Message
from ..keywords import TIME
from .columns import LARGE_STAMP, NO_STAMP, Stamps

_EMPTY = {"", "nan", "-nan", "-nan(ind)", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_DATE = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[T ]|0 days )?(\d\d?:\d\d:\d\d)(?:[.,](\d+))? ?(Z|[-+][\d:]+)?"
)
_NO_STAMP = Decimal(NO_STAMP)
_NUMBER = re.compile(r"\s*[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?\s*", re.IGNORECASE)
_LONGEST_NUMBER = 100  # Characters.


def count_numbers(row: Iterable[str]) -> int:
    """How many of the cells are numbers."""
    return sum(_NUMBER.fullmatch(cell[:_LONGEST_NUMBER]) is not None for cell in row)


def plain_number(cell: str) -> str | None:
    """A cell as Python writes numbers, or None if it is empty."""
    text = cell.strip().replace("−", "-")
    return None if text.lower() in _EMPTY else text.replace(",", ".")


def episode_label(cell: str, seen: dict[str, float]) -> float:
    """An episode's cell as a number. Names count from 0 as they come."""
    try:
        return float(plain_number(cell) or "nan")
    except ValueError:
        return seen.setdefault(cell.strip(), len(seen))


def not_a_number(cell: str, line: int, column: str) -> InputError:
    """The error for text among the numbers."""
    return InputError(
        f"line {line}, column {column!r}: {cell.strip()[:40]!r} is not a finite number. "
        "Correct the cell, or remove the row."
    )


class NumberParser:
    """Reads the numbers of one file, which must keep to one decimal mark."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}  # Where each mark was first seen.

    @property
    def has_decimal_points(self) -> bool:
        """Whether the file has shown that its mark is the point, and no other."""
        return self._first.keys() == {"."}

    def parse(self, cells: Sequence[str], lines: Sequence[int], column: str) -> Array:
        """The cells' values, with NaN for the empty ones."""
        text = "\n".join(cells)
        self.require_one_mark(text, cells, lines, column)
        try:
            values = np.array(text.replace(",", ".").split("\n") if "," in text else cells, float)
        except ValueError:
            values = np.array([_number(cell) for cell in cells])
        if "_" in text or np.isinf(values).any():  # Python would read 1_000 as a number.
            i = next(i for i, cell in enumerate(cells) if "_" in cell or np.isinf(values[i]))
            raise not_a_number(cells[i], lines[i], column)
        return values

    def parse_or_skip(self, cells: Sequence[str], lines: Sequence[int], column: str) -> Array:
        """The values of a column that the log can do without, with NaN for any text too."""
        try:
            return NumberParser().parse(cells, lines, column)
        except InputError:
            values = np.array([_number(cell) for cell in cells])
            return np.where(np.isinf(values), np.nan, values)

    def require_one_mark(
        self, text: str, cells: Sequence[str], lines: Sequence[int], column: str
    ) -> None:
        """Refuse a file with both marks, since one of them would group thousands."""
        for mark in ".,":
            if mark not in self._first and mark in text:
                i = next(i for i, cell in enumerate(cells) if mark in cell)
                self._first[mark] = f"line {lines[i]}, column {column!r} has {cells[i].strip()!r}"
        if len(self._first) > 1:
            raise InputError(
                f"{self._first[',']}, but {self._first['.']}. Save the numbers with one decimal "
                "mark and no thousands separator."
            )


class StampParser:
    """Reads one column of times, as decimals or dates, from one origin."""

    def __init__(self, name: str, number_parser: NumberParser) -> None:
        self._name, self._number_parser = name, number_parser
        self._unit: str | None = None
        self._origin: Decimal | None = None

    def parse(self, cells: Sequence[str], lines: Sequence[int]) -> Stamps | InputError:
        """The cells' times, or why they are none."""
        try:
            stamps = _plain_stamps(cells) or list(map(self._stamp, cells, lines))
            text = "".join(cells)
            if ":" not in text:
                self._number_parser.require_one_mark(text, cells, lines, self._name)
        except InputError as error:
            return error
        if self._origin is None and (known := sorted(s for s in stamps if s.is_finite())):
            middle = known[len(known) // 2]
            self._origin = middle if abs(middle) > LARGE_STAMP else Decimal(0)
        origin = self._origin or Decimal(0)
        return Stamps(np.array([float(s - origin) for s in stamps]), float(origin), self._unit)

    def _stamp(self, cell: str, line: int) -> Decimal:
        try:
            stamp = Decimal(
                (plain_number(cell) or "nan").removesuffix("sec")
            )  # As MATLAB writes it.
            if stamp.is_qnan():
                return stamp
            if stamp.is_finite():
                return stamp if stamp.copy_abs() < _NO_STAMP else Decimal("nan")  # Unset memory.
        except InvalidOperation:
            if match := _DATE.fullmatch(cell.strip()):
                return self._date(match, line)
        if ":" in cell:
            raise InputError(
                Message(
                    f"line {line}, column {self._name!r}: cannot read {cell.strip()[:40]!r} as a "
                    "time. Write dates as 2026-01-31T12:00:00.123, or name another clock with ",
                    TIME,
                    ".",
                )
            )
        raise not_a_number(cell, line, self._name)

    def _date(self, match: re.Match[str], line: int) -> Decimal:
        """A date, or a time of day, in seconds since the epoch."""
        day, time, decimals, zone = match.groups()
        self._unit = "s"
        try:
            moment = datetime.fromisoformat(f"{day or '1970-01-02'}T{time:0>8}{zone or ''}")
        except ValueError:
            raise not_a_number(match[0], line, self._name) from None
        whole = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return int(whole) + Decimal(f"0.{decimals or 0}")


def _plain_stamps(cells: Sequence[str]) -> list[Decimal] | None:
    """The cells' values, if each is a stamp as Python writes numbers."""
    try:
        stamps = list(map(Decimal, cells))
        # To compare with a NaN is an invalid operation too.
        return stamps if stamps and -_NO_STAMP < min(stamps) <= max(stamps) < _NO_STAMP else None
    except InvalidOperation:
        return None


def _number(cell: str) -> float:
    """A cell's value: NaN if it is empty, and infinite if it is text."""
    try:
        return float(plain_number(cell) or "nan")
    except ValueError:
        return np.inf
