"""A file's episodes, each as the means to get its own cells."""

import gc
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .formats.columns import Cells, Columns, Part, joined, limited
from .selection import Selection
from .vocabulary import episode_column

_OWN_NUMBERS = "episode_index"  # LeRobot's column, which counts from 0 as we do.

Select = Callable[[Columns], Selection]


class Piece(NamedTuple):
    """One episode. It can be pickled."""

    number: int | None
    total: int | None
    load: Callable[[], tuple[Selection, Cells]]


def pieces(parts: Iterable[Part], select: Select) -> Iterator[Piece]:
    """Each part, or each of its episodes where a column divides it."""
    for part in parts:
        columns = part.columns() if part.divisible else None
        column = episode_column(columns.names) if columns else None
        if columns and column is not None and (total := _count(columns, column)) > 1:
            yield from _divided(columns, column, total, select(columns))
        else:
            yield Piece(part.number, part.total, partial(_whole, part, select))


def _whole(part: Part, select: Select) -> tuple[Selection, Cells]:
    # A parser makes millions of lists with no cycles, which the collector would search again and
    # again.
    collecting = gc.isenabled()
    gc.disable()
    try:
        selection = select(columns := part.columns())
        return selection, joined(columns.read(*selection.wanted()))
    finally:
        if collecting:
            gc.enable()


def _held(selection: Selection, runs: list[Cells]) -> tuple[Selection, Cells]:
    return selection, joined(runs)


def _divided(columns: Columns, column: int, total: int, selection: Selection) -> Iterator[Piece]:
    (numbers, stamps), name = selection.wanted(), columns.names[column]
    runs = _labelled(columns.read([column, *numbers], stamps), column)
    for place, (label, own) in enumerate(groupby(runs, itemgetter(0))):
        number = int(label) if name == _OWN_NUMBERS and label.is_integer() else place
        note = [f"These are the rows whose {name} is {label:.15g}."] * (number != label)
        noted = selection._replace(notes=(*note, *selection.notes))
        yield Piece(number, total, partial(_held, noted, [*limited(run for _, run in own)]))


def _count(columns: Columns, column: int) -> int:
    """How many episodes there are. Each one's rows must stand together."""
    seen = set[float]()
    for label, own in groupby(_labelled(columns.read([column], []), column), itemgetter(0)):
        if label in seen:
            raise InputError(
                f"{columns.place} {next(own)[1].places[0]}: {columns.names[column]} comes back to "
                f"{label:.15g}. Sort the rows by episode, and then by time."
            )
        seen.add(label)
    return len(seen)


def _labelled(runs: Iterable[Cells], column: int) -> Iterator[tuple[float, Cells]]:
    """The runs cut wherever the column changes. An empty cell goes on as the one above it."""
    label = None
    for run in runs:
        labels = run.numbers[column]
        known = np.flatnonzero(np.isfinite(labels))
        starts = known[1:][np.diff(labels[known]) != 0].tolist()
        if len(known) and label not in (None, labels[known[0]]):
            starts.insert(0, int(known[0]))
        elif label is None:
            label = float(labels[known[0]]) if len(known) else 0.0
        for i, (start, stop) in enumerate(pairwise([0, *starts, len(labels)])):
            label = float(labels[start]) if i else label
            if i or not starts or stop:
                yield label, run.between(start, stop)
