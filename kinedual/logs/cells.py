"""From the text in a log's cells to numbers."""

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from ..errors import InputError

_EMPTY = {"", "nan", "-nan", "-nan(ind)", "na", "n/a", "#n/a", "null", "none", "-", "--"}


def cleaned(cell: str) -> str | None:
    """A cell as Python writes numbers, or None if it is empty."""
    text = cell.strip().replace("−", "-")
    return None if text.lower() in _EMPTY else text.replace(",", ".")


def not_a_number(cell: str, line: int, column: str) -> InputError:
    """The error for text among the numbers."""
    return InputError(
        f"line {line}, column {column!r}: {cell.strip()[:40]!r} is not a finite number. "
        "Correct the cell, or leave it empty to skip the row."
    )


class Numbers:
    """Reads the numbers of one file, which must keep to one decimal mark."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}  # Where each mark was first seen.

    def __call__(self, cells: Sequence[str], lines: Sequence[int], column: str) -> Array:
        """The cells' values, with NaN for the empty ones."""
        text = "\n".join(cells)
        self.note_marks(text, cells, lines, column)
        try:
            values = np.array(text.replace(",", ".").split("\n") if "," in text else cells, float)
        except ValueError:
            values = np.array([_number(cell) for cell in cells])
        if "_" in text or np.isinf(values).any():
            i = next(i for i, cell in enumerate(cells) if "_" in cell or np.isinf(values[i]))
            raise not_a_number(cells[i], lines[i], column)
        return values

    def note_marks(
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


def _number(cell: str) -> float:
    try:
        return float(cleaned(cell) or "nan")
    except ValueError:
        return np.inf
