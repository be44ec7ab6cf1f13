"""The columns of a table of text."""

from collections.abc import Sequence
from functools import partial
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...files import opened
from ...text import words
from .cells import Numbers, StampColumn
from .columns import Cells, Columns
from .messages import States
from .table import Table

MAX_MEGABYTES = 2000


def columns(path: Path) -> Columns:
    """The table's columns. Only its top is read until some of them are asked for."""
    with opened(path, MAX_MEGABYTES) as file:
        table = Table(file)
        names = table.header or [str(number) for number in range(1, table.width + 1)]
        lists = _message_lists(names)
        read = partial(_cells, path, names, ragged=bool(lists))
        plain = Columns(names, read, headed=table.header is not None)
        return _states(table, names, *lists).beside(plain) if lists else plain


def _cells(
    path: Path, names: Sequence[str], numbers: Sequence[int], stamps: Sequence[int], ragged: bool
) -> Cells:
    parse, places = Numbers(), list[int]()
    runs = {i: list[Array]() for i in numbers}
    clocks = {i: StampColumn(names[i]) for i in stamps}
    with opened(path, MAX_MEGABYTES) as file:
        table = Table(file)
        needed = table.width if ragged else 1 + max([*numbers, *stamps])
        for lines, rows in table.chunks(needed, ragged):
            by_column = list(zip(*rows, strict=False))
            for i, clock in clocks.items():
                clock.add(by_column[i], lines, parse)
            for i, run in runs.items():
                run.append(parse(by_column[i], lines, names[i]))
            places += lines
    if not places:
        raise InputError("it has no complete rows of numbers.")
    return Cells(
        np.array(places),
        {i: np.concatenate(runs.pop(i)) for i in list(runs)},
        {i: clock.stamps() for i, clock in clocks.items()},
        table.dropped,
    )


def _message_lists(header: Sequence[str]) -> list[list[int]]:
    """The columns of a JointState's names, positions and velocities, such as field.name0…"""
    names = [words(name) for name in header]
    first = next((name for name in names if name[-2:] == ["name", "0"]), None)
    lists = []
    for field in ("name", "position", "velocity") if first else ():
        wanted = ([*(first or ())[:-2], field, str(i)] for i in count())
        lists.append([names.index(name) for name in takewhile(names.__contains__, wanted)])
    if lists and len(lists[0]) != len(lists[1]):
        raise InputError("it does not have a position column for each name column.")
    return lists


def _states(table: Table, header: Sequence[str], names: list[int], *lists: list[int]) -> States:
    states, parse = States(), Numbers()
    for lines, rows in table.chunks(table.width, ragged=True):
        by_column = list(zip(*rows, strict=False))
        values = [
            np.transpose([parse(by_column[i], lines, header[i]) for i in own])
            for own in lists
            if own
        ]
        for row, *own in zip(rows, *values, strict=True):
            states.add([row[i].strip() for i in names], *own)
    return states
