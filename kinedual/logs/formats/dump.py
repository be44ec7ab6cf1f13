"""Tables of text with a message in each row, which names its own joints.

`rostopic echo -p` and bagpy take their header from the first message, and `ros2 topic echo --csv`
has none. So a row of another shape is read by the order of a JointState's fields.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...text import words
from ..headers import ORDERS
from ..vocabulary import episode_column
from . import text
from .cells import Numbers, StampColumn, cleaned
from .columns import Cells, Columns, Part, Stamps
from .messages import MEASURED, POINT_LISTS, REFERENCE, States, as_reference
from .table import (
    CUT_OFF,
    LINE_ENDS,
    MAX_PREAMBLE,
    MISFIT,
    ROWS_AT_ONCE,
    SEPARATORS,
    Row,
    has_content,
    lines_of,
    split,
)
from .text import Opener

_NAME = re.compile(r"[^\s,;'\"\[\]()]+")
_ROS2_ROW = re.compile(r'"?\d+"?([,;\t]) *"?\d+"?\1[^,;\t]*\1 *"?[^\W\d]')
_ROS2_HEADER = ["header.stamp.sec", "header.stamp.nanosec", "header.frame_id"]

# A message's names, and its lists by whether they are a controller's reference and by order.
Message = tuple[tuple[str, ...], dict[tuple[bool, int], Row]]


class Layout(NamedTuple):
    """Where the fields of a message stand."""

    skip: int  # The lines above the first row.
    separator: str
    header: Row
    names: list[int]  # Empty if there is no header.
    lists: dict[tuple[bool, int], list[int]]
    packed: bool  # Whether one cell holds all the names.
    in_order: bool  # Whether the names and a JointState's lists end the row, in that order.

    def message(self, row: Row) -> Message | None:
        """What a row says, unless it fits neither the header nor a JointState."""
        start = self.names[0] if self.names else len(self.header)
        if len(row) <= start:
            return None
        if self.packed:
            names, end = _NAME.findall(row[start]), start + 1
        else:
            names = list(takewhile(_is_name, row[start:]))
            end = start + len(names)
        lists = {key: _cells(row, own) for key, own in self.lists.items() if max(own) < len(row)}
        whole = len(row) >= len(self.header) and not any(row[len(self.header) :])
        usual = not self.in_order or len(names) in (0, len(lists.get((False, 0), ())))
        if self.names and whole and usual:
            return tuple(names if self.packed else (row[i].strip() for i in self.names)), lists
        return self._by_order(names, row[end:]) if self.in_order and names else None

    def _by_order(self, names: Row, cells: Row) -> Message | None:
        lists = list[Row]()
        while any(cells):
            # ROS 2 writes an empty cell for an empty list. ROS 1 writes nothing.
            lists.append(cells[: len(names)] if cells[0] else [])
            cells = cells[len(lists[-1]) or 1 :]
        if not 0 < len(lists) <= 3 or len(lists[-1]) < len(names) or "" in lists[-1]:
            return None
        certain = not self.names or len(lists) == 3  # Or else the second may be the efforts.
        known = lists[: 1 + certain]
        return tuple(map(str.strip, names)), {(False, k): own for k, own in enumerate(known)}


def part(opener: Opener) -> Part:
    """A table of text, be it of messages or not."""
    if layout := _layout(opener):
        return Part(
            partial(_columns, opener, layout), divisible=episode_column(layout.header) is not None
        )
    names = text.columns(opener).names
    return Part(partial(text.columns, opener), divisible=episode_column(names) is not None)


def _layout(opener: Opener) -> Layout | None:
    """The layout of a table of messages, or None for any other file."""
    with opener() as file:
        top = [line.strip(LINE_ENDS) for line in islice(lines_of(file), MAX_PREAMBLE)]
    for i, line in enumerate(top):
        if "name" in line.lower():
            separator = max(SEPARATORS[:-1], key=line.count)
            separator = separator if separator in line else " "
            (header,) = split([line.lstrip("# ").rstrip(separator)], separator)
            if found := _headed(i + 1, separator, [*map(str.strip, header)], top[i + 1 :]):
                return found
    content = [i for i, line in enumerate(top) if has_content(line)]
    for i in content:
        if match := _ROS2_ROW.match(top[i]):
            found = Layout(i, match[1], _ROS2_HEADER, [], {}, packed=False, in_order=True)
            row, *above = split([top[i], *top[:i]], found.separator)
            message, headed = found.message(row), any(len(own) >= len(row) - 1 for own in above)
            # All three lists are there, if only as empty cells.
            count = len(message[0]) if message else 0
            fits = count and len(row) - len(_ROS2_HEADER) - count >= count + 2
            return found if fits and not headed else None
    return None


def _headed(skip: int, separator: str, header: Row, below: list[str]) -> Layout | None:
    fields: dict[tuple[str, ...], list[int]] = defaultdict(list)
    numbers = {}
    for i, own in enumerate(map(words, header)):
        numbers[i] = int(own.pop()[:9]) if own and own[-1].isdecimal() else None
        fields[tuple(own)].append(i)
    for own_places in fields.values():
        own_places.sort(key=lambda i: numbers[i] or 0)
    for field, names in fields.items():
        if field[-1:] not in (("name",), ("names",)):
            continue
        stem = field[: -2 if field[-2:-1] == ("joint",) else -1]
        if any(own[: len(stem) + 1] == (*stem, "points") for own in fields):
            raise InputError("it has a whole plan in one row. Echo it as YAML, or give the bag.")
        lists = _lists(fields, stem) or _lists(fields, field[:-1])
        positions, packed = lists.get((False, 0), []), numbers[names[0]] is None
        if not positions and (packed or len(names) == 1):
            continue
        if packed and not _has_lists(header, split(below, separator), names[0], len(positions)):
            continue  # It is the name of a run, or of a robot.
        if not packed and len(names) != len(positions):
            raise InputError("it does not have a position column for each name column.")
        rest = [fields.get((*stem, own), []) for own in ("position", "velocity", "effort")]
        last = [i for own in (names, *rest) for i in own]
        in_order = last == list(range(names[0], len(header))) and numbers[positions[0]] == 0
        return Layout(skip, separator, header, names, lists, packed, in_order)
    return None


def _has_lists(header: Row, rows: list[Row], place: int, count: int) -> bool:
    """Whether one column holds the names of so many joints. In a ROS message it always does."""
    cells = (row[place] for row in rows if len(row) > place)
    return any({"header", "stamp"} <= {*words(name)} for name in header) or any(
        cell.startswith(("[", "(")) or len(_NAME.findall(cell)) == count for cell in cells
    )


def _lists(
    fields: dict[tuple[str, ...], list[int]], stem: tuple[str, ...]
) -> dict[tuple[bool, int], list[int]]:
    return {
        (group in REFERENCE, order): fields[field]
        for group in ("", *MEASURED, *REFERENCE)
        for word, order in ORDERS.items()
        if (field := (*stem, *[group] * bool(group), word)) in fields
    }


def _cells(row: Row, places: list[int]) -> Row:
    """A list's cells. One cell may hold them all, as Python prints a list."""
    first = row[places[0]].strip()
    if len(places) == 1 and first.endswith(("]", ")")):
        return _NAME.findall(first.removeprefix("array('d',"))
    return [row[i] for i in places]


def _is_name(cell: str) -> bool:
    try:
        float(cleaned(cell) or "nan")
    except ValueError:
        return True
    return False


def _columns(opener: Opener, layout: Layout) -> Columns:
    """The columns of the messages' joints, and the others, which may hold their times."""
    listed = {*layout.names, *(i for own in layout.lists.values() for i in own)}
    end = min(layout.names) if layout.in_order and layout.names else len(layout.header)
    others = [i for i in range(end) if i not in listed]
    states, parse, runs, count = States(), Numbers(), list[Cells](), 0
    clocks = [StampColumn(layout.header[i], parse) for i in others]
    for lines, rows, messages, dropped in _chunks(opener, layout):
        _collect(states, messages, count, lines, parse)
        count += len(lines)
        cells = ([row[i] for row in rows] for i in others)
        stamps = [clock(own, lines) for clock, own in zip(clocks, cells, strict=True)]
        runs.append(Cells(np.array(lines, int), {}, dict(enumerate(stamps)), dropped))

    def read(numbers: Sequence[int], stamps: Sequence[int]) -> Iterator[Cells]:
        for run in runs:
            values = {i: _numbers(run.stamps[i], len(run.places)) for i in numbers}
            yield run._replace(numbers=values, stamps={i: run.stamps[i] for i in stamps})

    return states.beside(Columns([layout.header[i] for i in others], read))


def _numbers(stamps: Stamps | InputError, count: int) -> Array:
    return stamps.ticks + stamps.origin if isinstance(stamps, Stamps) else np.full(count, np.nan)


def _chunks(
    opener: Opener, layout: Layout
) -> Iterator[tuple[list[int], list[Row], list[Message], dict[str, list[int]]]]:
    with opener() as file:
        rest = islice(enumerate(lines_of(file), 1), layout.skip, None)
        while chunk := list(islice(rest, ROWS_AT_ONCE)):
            lines, rows, messages, dropped = [], [], [], defaultdict(list)
            for number, line in chunk:
                if not has_content(line):
                    continue
                (row,) = split([line.strip(LINE_ENDS)], layout.separator)
                message, ended = layout.message(row), line.endswith("\n")
                # With no line ending, the last cell may lack digits. So nothing may depend on it.
                if message and (ended or message == layout.message([*row[:-1], row[-1] + "0"])):
                    lines.append(number)
                    rows.append(row)
                    messages.append(message)
                else:
                    dropped[MISFIT if ended else CUT_OFF].append(number)
            yield lines, rows, messages, dropped


def _collect(
    states: States, messages: Sequence[Message], first: int, lines: Sequence[int], parse: Numbers
) -> None:
    """Add the messages' values to the states, all that are alike at once."""
    alike: dict[tuple[tuple[str, ...], bool, int], tuple[list[int], Row]] = {}
    for i, (names, lists) in enumerate(messages):
        for (reference, order), own in lists.items():
            if len(own) == len(names):
                rows, cells = alike.setdefault((names, reference, order), ([], []))
                rows.append(i)
                cells += own
    for (names, reference, order), (rows, cells) in alike.items():
        values = parse(cells, [lines[i] for i in rows for _ in names], POINT_LISTS[order])
        names = as_reference(names) if reference else names
        states.add([first + i for i in rows], names, order, values)
