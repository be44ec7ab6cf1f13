"""Lines of a table that are so regular that NumPy can read them, with no look at each cell."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arguments import Array

_SPECIAL = ('"', "\0")  # Of quotes, and of damage.
_JOINS_WORDS = ("(", "[", ":")  # Units and dates, between spaces.
_CONTENT = re.compile(r" *-?[^\W_]")  # No blank line, rule or comment starts so.


class RegularLines(NamedTuple):
    """Lines in a row, each starting with a number or a word, with one cell for every column."""

    lines: range  # Their numbers in the file.
    texts: Sequence[str]
    separator: str | None  # None stands for spaces.

    def cells(self, column: int) -> list[str]:
        """Those of one column."""
        return [text.split(self.separator, column + 1)[column] for text in self.texts]

    def numbers(self, columns: Sequence[int]) -> dict[int, Array] | None:
        """Some columns, if each of their cells is a finite number with a decimal point, or nan."""
        try:
            values = np.loadtxt(
                self.texts, delimiter=self.separator, comments=None, usecols=columns, ndmin=2
            )
        except ValueError:
            return None
        return None if np.isinf(values).any() else dict(zip(columns, values.T.copy(), strict=True))


def regular_lines(
    texts: Sequence[str], first: int, separator: str, width: int
) -> RegularLines | None:
    """The lines from the one with this number on, if they are all regular."""
    whole = "\n".join(texts)
    special = _SPECIAL + _JOINS_WORDS if separator == " " else _SPECIAL
    if any(mark in whole for mark in special) or not all(map(_CONTENT.match, texts)):
        return None
    if separator == " ":
        widths = {len(text.split()) for text in texts}
    else:
        widths = {text.count(separator) + 1 for text in texts}
    if widths != {width}:
        return None
    lines = range(first, first + len(texts))
    return RegularLines(lines, texts, None if separator == " " else separator)
