"""Headers that are only numbers, as pandas writes them for columns with no names."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from .cells import count_numbers, plain_number

_WHOLE = re.compile(r"\s*[-+−]?\d+\s*")
_TELLING = 3  # A real first row hardly ever counts up through so many numbers. It often has 0.
_DENSE = 20  # So many rows show how large a step between rows is.
_STEP = 2  # A first step that is at most so many times the largest of those goes with them.


def judge_first_row(
    row: Sequence[str], below: Sequence[Sequence[str]]
) -> Literal["data", "likely data", "header", "either"]:
    """What a table's first row of numbers is, to judge by the rows below it."""
    numbers = [_value(cell) for cell in row if count_numbers([cell])]
    counts_from_0 = numbers == list(range(len(numbers)))
    counts_from_1 = numbers == list(range(1, len(numbers) + 1))
    is_telling = len(numbers) >= _TELLING
    if not below or not (counts_from_0 or (counts_from_1 and is_telling)):
        return "data"
    if is_whole(row) and any(map(_stands_above_value, row, below[0])):
        return "header"
    if _leads_into(row, below):
        return "data"
    if not is_whole(row):  # A header gets decimals when it is read as a row and saved again.
        return "either" if len(numbers) > _TELLING else "data"
    written_otherwise = not any(map(is_whole, below))
    if is_telling:
        return "header" if written_otherwise else "either"
    return "likely data" if written_otherwise else "data"


def _stands_above_value(cell: str, under: str) -> bool:
    """Whether a name such as "time", or the blank of pandas' index, heads a number or a date."""
    return not _is_value(cell) and _is_value(under)


def _is_value(cell: str) -> bool:
    return bool(count_numbers([cell])) or ":" in cell


def is_whole(cells: Sequence[str]) -> bool:
    """Whether every number among the cells is written with no decimals."""
    return all(_WHOLE.fullmatch(cell) for cell in cells if count_numbers([cell]))


def _leads_into(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether the step from this row to the next is like the steps that follow."""
    if len(below) < _DENSE:
        return False
    values = [[_value(cell) for cell in cells] for cells in (row, *below)]
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(np.abs(np.diff(values, axis=0)))
        return bool((steps[0] <= _STEP * steps[1:].max(axis=0)).all())


def _value(cell: str) -> float:
    return float(plain_number(cell) or "nan") if count_numbers([cell]) else np.nan
