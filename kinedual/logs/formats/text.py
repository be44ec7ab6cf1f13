"""The columns of a table of text."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import pairwise
from typing import TextIO

import numpy as np

from ...errors import InputError
from ...findings import Effect, Finding, finding
from ..vocabulary import INDEX_CLOCK, episode_column, is_time
from .arrays import lists_names, split_names
from .bulk import RegularLines
from .cells import NumberParser, StampParser, episode_label
from .columns import Columns, RowBlock, dropped_among
from .lists import expand_lists
from .numbered import is_whole
from .table import TextRows, TextTable, in_cells, lines_of

Opener = Callable[[], AbstractContextManager[TextIO]]


@contextmanager
def open_table(opener: Opener) -> Iterator[TextTable]:
    """The file's table, in which a list in a cell gives numbered columns."""
    with opener() as file:
        yield TextTable(expand_lists(lines_of(file)))


def columns(opener: Opener) -> Columns:
    """The table's columns. Only its top is read until some of them are asked for."""
    with open_table(opener) as table:
        first_row = table.sample[0]
    names = table.header or [str(number) for number in range(1, table.width + 1)]
    if not names[0] and ":" in first_row[0] and not any(map(is_time, names)):
        names[0] = INDEX_CLOCK
    has_header = not all(name.isdecimal() for name in names if name)
    if not has_header and not names[0] and not is_whole([row[0] for row in table.sample]):
        names[0] = "index"  # It does not count rows, so it may be the clock.
    return Columns(
        names,
        partial(_read, opener, names),
        has_header=has_header,
        findings=[_numbered_row(table.doubtful_line)] if table.doubtful_line else [],
        name_lists=[
            split_names(cell)
            for name, cell in zip(names, first_row, strict=True)
            if lists_names(name) and cell.startswith(("[", "("))
        ],
    )


def _numbered_row(line: int) -> Finding:
    return finding(
        "numbered_row",
        f"Line {line} was taken for the first row, though pandas numbers its columns so. If it is "
        "a header, remove it; if not, put a header with names above it.",
        brief=f"line {line} may be pandas' header",
        effect=Effect(unbounded=True),
    )


def _read(
    opener: Opener,
    names: Sequence[str],
    numbers: Sequence[int],
    stamps: Sequence[int],
    optional: Collection[int],
) -> Iterator[RowBlock]:
    parser = NumberParser()
    clocks = {i: StampParser(names[i], parser) for i in stamps}
    episode = episode_column(names) if episode_column(names) in numbers else None
    labels: dict[str, float] = {}
    required = [i for i in (*numbers, *stamps) if i not in optional]
    with open_table(opener) as table:
        runs = table.runs(1 + max(required, default=0))
        if episode is not None:
            runs = _cut_at_episodes(map(in_cells, runs), episode)
        for run in runs:
            if parser.has_decimal_points and (block := _in_bulk(run, numbers, clocks)):
                yield block
                continue
            lines, rows, dropped = in_cells(run)
            by_column = list(zip(*rows, strict=False)) or [()] * len(names)
            times = {i: clock.parse(by_column[i], lines) for i, clock in clocks.items()}
            values = {}
            if episode is not None:
                label = episode_label(rows[0][episode], labels) if rows else np.nan
                values[episode] = np.full(len(rows), label)
            fault = None
            try:
                for i in numbers:
                    if i in optional:
                        cells = [row[i] if i < len(row) else "" for row in rows]
                        values[i] = parser.parse_or_skip(cells, lines, names[i])
                    elif i != episode:
                        values[i] = parser.parse(by_column[i], lines, names[i])
            except InputError as error:
                fault = error
            yield RowBlock(np.array(lines, int), values, times, dropped, fault)


def _in_bulk(
    run: TextRows | RegularLines, numbers: Sequence[int], clocks: Mapping[int, StampParser]
) -> RowBlock | None:
    """The block of regular lines, unless some cell needs a closer look."""
    if not isinstance(run, RegularLines) or not (values := run.numbers(numbers)):
        return None
    times = {i: clock.parse(run.cells(i), run.lines) for i, clock in clocks.items()}
    return RowBlock(np.arange(run.lines.start, run.lines.stop), values, times)


def _cut_at_episodes(chunks: Iterator[TextRows], column: int) -> Iterator[TextRows]:
    """The rows of each episode apart, so that a bad cell spoils its own episode only."""
    for lines, rows, dropped in chunks:
        changes = [i for i in range(1, len(rows)) if rows[i][column] != rows[i - 1][column]]
        for start, stop in pairwise([0, *changes, len(rows)]):
            among = dropped_among(dropped, lines, start, stop)
            yield TextRows(lines[start:stop], rows[start:stop], among)
