"""The columns of a table of text."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import groupby
from typing import TextIO

import numpy as np

from ...errors import InputError
from ..vocabulary import INDEX_CLOCK, episode_column, is_time
from .cells import Numbers, StampColumn, label
from .columns import Cells, Columns
from .table import Chunk, Table

Opener = Callable[[], AbstractContextManager[TextIO]]


def columns(opener: Opener) -> Columns:
    """The table's columns. Only its top is read until some of them are asked for."""
    with opener() as file:
        table = Table(file)
    names = table.header or [str(number) for number in range(1, table.width + 1)]
    if not names[0] and ":" in table.sample[0][0] and not any(map(is_time, names)):
        names[0] = INDEX_CLOCK
    return Columns(names, partial(_cells, opener, names), headed=table.header is not None)


def _cells(
    opener: Opener, names: Sequence[str], numbers: Sequence[int], stamps: Sequence[int]
) -> Iterator[Cells]:
    parse, labels = Numbers(), dict[str, float]()
    clocks = {i: StampColumn(names[i], parse) for i in stamps}
    episode = episode_column(names) if episode_column(names) in numbers else None
    with opener() as file:
        for chunk in Table(file).chunks(1 + max([*numbers, *stamps])):
            for lines, rows, dropped in [chunk] if episode is None else _by_cell(chunk, episode):
                by_column = list(zip(*rows, strict=False)) or [()] * len(names)
                times = {i: clock(by_column[i], lines) for i, clock in clocks.items()}
                values, error = {}, None
                if episode is not None:
                    own = label(rows[0][episode], labels) if rows else np.nan
                    values[episode] = np.full(len(rows), own)
                try:
                    for i in (i for i in numbers if i != episode):
                        values[i] = parse(by_column[i], lines, names[i])
                except InputError as fault:
                    error = fault
                yield Cells(np.array(lines, int), values, times, dropped, error)


def _by_cell(chunk: Chunk, column: int) -> Iterator[Chunk]:
    """The rows of each episode apart, so that a bad cell spoils its own episode only."""
    starts = [
        next(own) for _, own in groupby(range(len(chunk.rows)), lambda i: chunk.rows[i][column])
    ]
    for start, stop in zip(starts or [0], [*starts[1:], len(chunk.rows)], strict=True):
        low = chunk.lines[start] if start else 0
        high = chunk.lines[stop] if stop < len(chunk.rows) else np.inf
        dropped = {why: [i for i in own if low < i < high] for why, own in chunk.dropped.items()}
        yield Chunk(chunk.lines[start:stop], chunk.rows[start:stop], dropped)
