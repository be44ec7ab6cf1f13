"""A file's episodes, each with a function that reads its own rows."""

import gc
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..findings import finding
from .formats.columns import Columns, LazyTable, RowBlock, join_blocks, within_size_limit
from .selection import Selection
from .vocabulary import episode_column

_LEROBOT_EPISODES = "episode_index"  # This column counts from 0 as we do, so its numbers are kept.

Select = Callable[[Columns], Selection]


class LazyEpisode(NamedTuple):
    """One episode that has not been read. It can be pickled."""

    number: int | None
    total: int | None
    load: Callable[[], tuple[Selection, RowBlock]]


def split_episodes(tables: Iterable[LazyTable], select: Select) -> Iterator[LazyEpisode]:
    """Each table, or each of its episodes where a column divides it."""
    for table in tables:
        if table.divisible:
            columns = table.columns()
            column = episode_column(columns.names)
            if column is not None and (total := _count_episodes(columns, column)) > 1:
                yield from _split_by_column(columns, column, total, select(columns))
                continue
        yield LazyEpisode(table.number, table.total, partial(_load_table, table, select))


def _load_table(table: LazyTable, select: Select) -> tuple[Selection, RowBlock]:
    # A parser makes millions of lists with no cycles, which the collector would search again and
    # again.
    collecting = gc.isenabled()
    gc.disable()
    try:
        columns = table.columns()
        selection = select(columns)
        return selection, join_blocks(columns.read(*selection.wanted()))
    finally:
        if collecting:
            gc.enable()


def _load_blocks(selection: Selection, blocks: list[RowBlock]) -> tuple[Selection, RowBlock]:
    return selection, join_blocks(blocks)


def _split_by_column(
    columns: Columns, column: int, total: int, selection: Selection
) -> Iterator[LazyEpisode]:
    numbers, stamps, optional = selection.wanted()
    name = columns.names[column]
    labelled = _cut_at_labels(columns.read([column, *numbers], stamps, optional), column)
    for count, (label, group) in enumerate(groupby(labelled, itemgetter(0))):
        number = int(label) if name == _LEROBOT_EPISODES and label.is_integer() else count
        findings = selection.file_findings
        if number != label:
            which = finding("episodes", f"These are the rows whose {name} is {label:.15g}.")
            findings = (which, *findings)
        blocks = list(within_size_limit(block for _, block in group))
        load = partial(_load_blocks, selection._replace(file_findings=findings), blocks)
        yield LazyEpisode(number, total, load)


def _count_episodes(columns: Columns, column: int) -> int:
    """How many episodes there are. Each one's rows must stand together."""
    seen: set[float] = set()
    for label, group in groupby(
        _cut_at_labels(columns.read([column], [], []), column), itemgetter(0)
    ):
        if label in seen:
            _, block = next(group)
            raise InputError(
                f"{columns.line_word} {block.lines[0]}: {columns.names[column]} comes back to "
                f"{label:.15g}. Sort the rows by episode, and then by time."
            )
        seen.add(label)
    return len(seen)


def _cut_at_labels(blocks: Iterable[RowBlock], column: int) -> Iterator[tuple[float, RowBlock]]:
    """The blocks cut wherever the column changes. An empty cell goes on as the one above it."""
    label = None
    for block in blocks:
        labels = block.numbers[column]
        known = np.flatnonzero(np.isfinite(labels))
        if label is None:
            label = float(labels[known[0]]) if len(known) else 0.0
        changes = known[np.diff(labels[known], prepend=label) != 0].tolist()
        first_change = changes[0] if changes else len(labels)
        if first_change or not changes:
            yield label, block.between(0, first_change)
        for start, stop in pairwise([*changes, len(labels)]):
            label = float(labels[start])
            yield label, block.between(start, stop)
