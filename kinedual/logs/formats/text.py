"""The columns of a table of text."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import pairwise
from typing import TextIO

import numpy as np

from ...errors import InputError
from ..vocabulary import INDEX_CLOCK, episode_column, is_time
from .cells import NumberParser, StampParser, episode_label
from .columns import Columns, RowBlock, dropped_among
from .table import TextRows, TextTable

Opener = Callable[[], AbstractContextManager[TextIO]]


def columns(opener: Opener) -> Columns:
    """The table's columns. Only its top is read until some of them are asked for."""
    with opener() as file:
        table = TextTable(file)
    names = table.header or [str(number) for number in range(1, table.width + 1)]
    if not names[0] and ":" in table.sample[0][0] and not any(map(is_time, names)):
        names[0] = INDEX_CLOCK
    return Columns(names, partial(_read, opener, names), has_header=table.header is not None)


def _read(
    opener: Opener, names: Sequence[str], numbers: Sequence[int], stamps: Sequence[int]
) -> Iterator[RowBlock]:
    parser = NumberParser()
    clocks = {i: StampParser(names[i], parser) for i in stamps}
    episode = episode_column(names) if episode_column(names) in numbers else None
    labels: dict[str, float] = {}
    with opener() as file:
        chunks = TextTable(file).chunks(1 + max([*numbers, *stamps]))
        if episode is not None:
            chunks = _cut_at_episodes(chunks, episode)
        for lines, rows, dropped in chunks:
            by_column = list(zip(*rows, strict=False)) or [()] * len(names)
            times = {i: clock.parse(by_column[i], lines) for i, clock in clocks.items()}
            values = {}
            if episode is not None:
                label = episode_label(rows[0][episode], labels) if rows else np.nan
                values[episode] = np.full(len(rows), label)
            fault = None
            try:
                for i in numbers:
                    if i != episode:
                        values[i] = parser.parse(by_column[i], lines, names[i])
            except InputError as error:
                fault = error
            yield RowBlock(np.array(lines, int), values, times, dropped, fault)


def _cut_at_episodes(chunks: Iterator[TextRows], column: int) -> Iterator[TextRows]:
    """The rows of each episode apart, so that a bad cell spoils its own episode only."""
    for lines, rows, dropped in chunks:
        changes = [i for i in range(1, len(rows)) if rows[i][column] != rows[i - 1][column]]
        for start, stop in pairwise([0, *changes, len(rows)]):
            among = dropped_among(dropped, lines, start, stop)
            yield TextRows(lines[start:stop], rows[start:stop], among)
