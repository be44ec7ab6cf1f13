"""Long tables, as Foxglove's plots export them: a row for each value, with its time and topic."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...text import squeezed
from ..vocabulary import episode_column, is_time
from . import text
from .cells import NumberParser, StampParser
from .columns import Columns, RowBlock, Stamps
from .guards import require_size, require_width

_TOPIC_WORDS = {"topic", "series", "signal", "variable"}
_WHOLE_ARRAY = "[:]"  # A topic with this has a row for each element.
_ROW_BYTES = 200  # What a row of the file takes in memory.


class LongLayout(NamedTuple):
    """Which columns of a long table say what."""

    clocks: list[int]
    topic: int
    value: int


class _Topic(NamedTuple):
    """One topic's cells."""

    instants: list[int]  # The row of the wide table that each belongs to.
    lines: list[int]
    cells: list[str]


def find_layout(header: Sequence[str]) -> LongLayout | None:
    """The layout of a long table, or None for any other."""
    names = [squeezed(name) for name in header]
    topics = [i for i, name in enumerate(names) if name in _TOPIC_WORDS]
    clocks = [i for i, name in enumerate(header) if is_time(name)]
    if len(topics) != 1 or "value" not in names or not clocks or episode_column(header) is not None:
        return None
    return LongLayout(clocks, topics[0], names.index("value"))


def columns(opener: text.Opener, header: Sequence[str], layout: LongLayout) -> Columns:
    """The clocks, and a column for each topic. The values with the same stamps make one row."""
    # An instant is its stamps, and how often a topic has had those before.
    instants: dict[tuple[tuple[str, ...], int], int] = {}
    first_lines: list[int] = []
    topics: dict[str, _Topic] = {}
    repeats: Counter[tuple[str, tuple[str, ...]]] = Counter()
    dropped: dict[str, list[int]] = {}
    with text.open_table(opener) as table:
        for chunk in table.chunks(table.width):
            for line, row in zip(chunk.lines, chunk.rows, strict=True):
                name = row[layout.topic].strip()
                stamps = tuple(row[i] for i in layout.clocks)
                repeat = repeats[name, stamps]
                repeats[name, stamps] += 1
                if _WHOLE_ARRAY in name:
                    name = name.replace(_WHOLE_ARRAY, f"[{repeat}]")
                    repeat = 0
                instant = instants.setdefault((stamps, repeat), len(instants))
                if instant == len(first_lines):
                    first_lines.append(line)
                topic = topics.setdefault(name, _Topic([], [], []))
                topic.instants.append(instant)
                topic.lines.append(line)
                topic.cells.append(row[layout.value])
            for reason, lines in chunk.dropped.items():
                dropped.setdefault(reason, []).extend(lines)
            require_width(len(topics))
            require_size(_ROW_BYTES * sum(len(topic.cells) for topic in topics.values()))

    parser = NumberParser()
    clock_names = [header[i] for i in layout.clocks]
    clocks = [
        StampParser(name, parser).parse([stamps[i] for stamps, _ in instants], first_lines)
        for i, name in enumerate(clock_names)
    ]
    in_time = _order_in_time(clocks, len(instants))
    names = [*clock_names, *topics]

    def values_of(column: int, is_optional: bool) -> Array:
        if column < len(clocks):
            raise InputError(f"column {names[column]!r} is a clock, and no joint.")
        topic = topics[names[column]]
        parse = parser.parse_or_skip if is_optional else parser.parse
        values = np.full(len(instants), np.nan)
        values[topic.instants] = parse(topic.cells, topic.lines, names[column])
        return values[in_time]

    def stamps_of(column: int) -> Stamps | InputError:
        if column >= len(clocks):
            return InputError(f"{names[column]!r} is a topic, and no clock.")
        clock = clocks[column]
        return clock._replace(ticks=clock.ticks[in_time]) if isinstance(clock, Stamps) else clock

    def read(
        numbers: Sequence[int], stamps: Sequence[int], optional: Collection[int]
    ) -> Iterator[RowBlock]:
        require_size(8 * len(instants) * len(numbers))
        yield RowBlock(
            np.array(first_lines, int)[in_time],
            {i: values_of(i, i in optional) for i in numbers},
            {i: stamps_of(i) for i in stamps},
            dropped,
        )

    return Columns(names, read, clocks=range(len(clocks)), from_long_table=True)


def _order_in_time(clocks: Sequence[Stamps | InputError], count: int) -> Array:
    """The file lists one topic after another, so its instants have to be sorted."""
    for clock in clocks:
        if isinstance(clock, Stamps) and not np.isnan(clock.ticks).any():
            return np.argsort(clock.ticks, kind="stable")
    return np.arange(count)
