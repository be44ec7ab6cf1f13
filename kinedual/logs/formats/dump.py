"""Tables of text with a message in each row, which names its own joints.

`rostopic echo -p` and bagpy take their header from the first message, and `ros2 topic echo --csv`
has none. So a row of another shape is read by the order of a JointState's fields.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...text import words
from ..headings import ORDERS
from ..vocabulary import episode_column
from . import series, text
from .cells import NumberParser, StampParser, plain_number
from .columns import Columns, LazyTable, RowBlock, Stamps
from .messages import MEASURED, POINT_LISTS, REFERENCE, JointValues, as_reference
from .table import (
    CUT_OFF,
    LINE_ENDS,
    MAX_PREAMBLE,
    MISFIT,
    ROWS_AT_ONCE,
    SEPARATORS,
    Row,
    TextRows,
    has_all_digits,
    has_content,
    lacks_digits,
    lines_of,
    split,
)
from .text import Opener

_NAME = re.compile(r"[^\s,;'\"\[\]()]+")
# Seconds, nanoseconds, a frame and a name.
_ROS2_ROW = re.compile(r'"?\d+"?([,;\t]) *"?\d+"?\1[^,;\t]*\1 *"?[^\W\d]')
_ROS2_HEADER = ["header.stamp.sec", "header.stamp.nanosec", "header.frame_id"]
_DIGIT_SAMPLE = 50  # The rows that show how many decimals the last column has.

Field = tuple[str, ...]  # The words of a column's name, without the number at its end.


class ListKind(NamedTuple):
    """Which of a message's lists of values this is."""

    is_reference: bool  # Whether it is what a controller was told, and not what it measured.
    order: int


_POSITIONS = ListKind(is_reference=False, order=0)


class MessageCells(NamedTuple):
    """One message's joints, and the cells of their values."""

    names: tuple[str, ...]
    lists: dict[ListKind, Row]


class MessageLayout(NamedTuple):
    """In which columns the fields of a message stand."""

    skip: int  # The lines above the first row.
    separator: str
    header: Row
    names: list[int]  # Empty if there is no header.
    lists: dict[ListKind, list[int]]
    names_in_one_cell: bool
    in_order: bool  # Whether the names and a JointState's lists end the row, in that order.

    def message(self, row: Row) -> MessageCells | None:
        """What a row says, unless it fits neither the header nor a JointState."""
        start = self.names[0] if self.names else len(self.header)
        if len(row) <= start:
            return None
        if self.names_in_one_cell:
            names = _NAME.findall(row[start])
            end = start + 1
        else:
            names = list(takewhile(_is_name, row[start:]))
            end = start + len(names)
        lists = {
            kind: _list_cells(row, columns)
            for kind, columns in self.lists.items()
            if max(columns) < len(row)
        }
        fills_header = len(row) >= len(self.header) and not any(row[len(self.header) :])
        counts_agree = not self.in_order or len(names) in (0, len(lists.get(_POSITIONS, ())))
        if self.names and fills_header and counts_agree:
            if not self.names_in_one_cell:
                names = [row[i].strip() for i in self.names]
            return MessageCells(tuple(names), lists)
        return self._by_order(names, row[end:]) if self.in_order and names else None

    def _by_order(self, names: Row, cells: Row) -> MessageCells | None:
        lists: list[Row] = []
        while any(cells):
            # ROS 2 writes an empty cell for an empty list. ROS 1 writes nothing.
            lists.append(cells[: len(names)] if cells[0] else [])
            cells = cells[len(lists[-1]) or 1 :]
        if not 0 < len(lists) <= 3 or len(lists[-1]) < len(names) or "" in lists[-1]:
            return None
        # Of two lists from ROS 1, the second may be the efforts.
        known = lists[:2] if not self.names or len(lists) == 3 else lists[:1]
        by_kind = {ListKind(False, order): values for order, values in enumerate(known)}
        return MessageCells(tuple(map(str.strip, names)), by_kind)


def table(opener: Opener) -> LazyTable:
    """A table of text, be it of messages, a long one, or a plain one."""
    if layout := _find_layout(opener):
        names: Sequence[str] = layout.header
        columns = partial(_columns, opener, layout)
    else:
        names = text.columns(opener).names
        if long_layout := series.find_layout(names):
            columns = partial(series.columns, opener, names, long_layout)
        else:
            columns = partial(text.columns, opener)
    return LazyTable(columns, divisible=episode_column(names) is not None)


def _find_layout(opener: Opener) -> MessageLayout | None:
    """The layout of a table of messages, or None for any other file."""
    with opener() as file:
        top = [line.strip(LINE_ENDS) for line in islice(lines_of(file), MAX_PREAMBLE)]
    for i, line in enumerate(top):
        if "name" in line.lower():
            separator = _header_separator(line)
            (header,) = split([line.lstrip("# ").rstrip(separator)], separator)
            header = [cell.strip() for cell in header]
            if layout := _layout_from_header(i + 1, separator, header, top[i + 1 :]):
                return layout
    for i, line in enumerate(top):
        if has_content(line) and (match := _ROS2_ROW.match(line)):
            return _ros2_layout(match[1], line, top[:i])
    return None


def _header_separator(line: str) -> str:
    if re.search(r"\w\t+\w", line):  # A name may hold commas, but never a tab.
        return "\t"
    separator = max(SEPARATORS[:-1], key=line.count)
    return separator if separator in line else " "


def _ros2_layout(separator: str, line: str, above: list[str]) -> MessageLayout | None:
    """The layout of `ros2 topic echo --csv`, if this first row is from there."""
    layout = MessageLayout(
        len(above), separator, _ROS2_HEADER, [], {}, names_in_one_cell=False, in_order=True
    )
    row, *rows_above = split([line, *above], separator)
    has_header = any(len(other) >= len(row) - 1 for other in rows_above)
    message = layout.message(row)
    if message is None or has_header:
        return None
    # All three lists are there, if only as empty cells.
    values = len(row) - len(_ROS2_HEADER) - len(message.names)
    return layout if values >= len(message.names) + 2 else None


def _layout_from_header(
    skip: int, separator: str, header: Row, below: list[str]
) -> MessageLayout | None:
    fields, numbers = _fields(header)
    for field, names in fields.items():
        if field[-1:] not in (("name",), ("names",)):
            continue
        stem = field[:-2] if field[-2:-1] == ("joint",) else field[:-1]
        if any(other[: len(stem) + 1] == (*stem, "points") for other in fields):
            raise InputError("it has a whole plan in one row. Echo it as YAML, or give the bag.")
        lists = _list_columns(fields, stem) or _list_columns(fields, field[:-1])
        positions = lists.get(_POSITIONS, [])
        one_cell = numbers[names[0]] is None
        if not positions and (one_cell or len(names) == 1):
            continue
        if one_cell and not _has_lists(header, split(below, separator), names[0], len(positions)):
            continue  # It is the name of a run, or of a robot.
        if not one_cell and len(names) != len(positions):
            raise InputError("it does not have a position column for each name column.")
        state_columns = list(names)
        for word in ("position", "velocity", "effort"):
            state_columns += fields.get((*stem, word), [])
        ends_the_row = state_columns == list(range(names[0], len(header)))
        in_order = ends_the_row and numbers[positions[0]] == 0
        return MessageLayout(skip, separator, header, names, lists, one_cell, in_order)
    return None


def _fields(header: Row) -> tuple[dict[Field, list[int]], list[int | None]]:
    """Each field's columns in the order of their numbers, and each column's number."""
    fields: dict[Field, list[int]] = defaultdict(list)
    numbers: list[int | None] = []
    for i, name in enumerate(map(words, header)):
        numbers.append(int(name.pop()[:9]) if name and name[-1].isdecimal() else None)
        fields[tuple(name)].append(i)
    for columns in fields.values():
        columns.sort(key=lambda i: numbers[i] or 0)
    return fields, numbers


def _has_lists(header: Row, rows: list[Row], column: int, count: int) -> bool:
    """Whether one column holds the names of so many joints. In a ROS message it always does."""
    if any({"header", "stamp"} <= set(words(name)) for name in header):
        return True
    cells = (row[column] for row in rows if len(row) > column)
    return any(cell.startswith(("[", "(")) or len(_NAME.findall(cell)) == count for cell in cells)


def _list_columns(fields: dict[Field, list[int]], stem: Field) -> dict[ListKind, list[int]]:
    lists = {}
    for group in ("", *MEASURED, *REFERENCE):
        for word, order in ORDERS.items():
            field = (*stem, group, word) if group else (*stem, word)
            if field in fields:
                lists[ListKind(group in REFERENCE, order)] = fields[field]
    return lists


def _list_cells(row: Row, columns: list[int]) -> Row:
    """A list's cells. One cell may hold them all, as Python prints a list."""
    first = row[columns[0]].strip()
    if len(columns) == 1 and first.endswith(("]", ")")):
        return _NAME.findall(first.removeprefix("array('d',"))
    return [row[i] for i in columns]


def _is_name(cell: str) -> bool:
    try:
        float(plain_number(cell) or "nan")
    except ValueError:
        return True
    return False


def _columns(opener: Opener, layout: MessageLayout) -> Columns:
    """The columns of the messages' joints, and the others, which may hold their times."""
    of_joints = {*layout.names, *(i for columns in layout.lists.values() for i in columns)}
    end = min(layout.names) if layout.in_order and layout.names else len(layout.header)
    others = [i for i in range(end) if i not in of_joints]
    parser = NumberParser()
    clocks = {i: StampParser(layout.header[i], parser) for i in others}
    joint_values = JointValues()
    blocks: list[RowBlock] = []
    count = 0
    for (lines, rows, dropped), messages in _chunks(opener, layout):
        _collect(joint_values, messages, count, lines, parser)
        count += len(lines)
        stamps = [clocks[i].parse([row[i] for row in rows], lines) for i in others]
        blocks.append(RowBlock(np.array(lines, int), {}, dict(enumerate(stamps)), dropped))

    def read(
        numbers: Sequence[int], stamps: Sequence[int], optional: Collection[int]
    ) -> Iterator[RowBlock]:
        for block in blocks:
            values = {i: _as_numbers(block.stamps[i], len(block.lines)) for i in numbers}
            yield block._replace(numbers=values, stamps={i: block.stamps[i] for i in stamps})

    return joint_values.beside(Columns([layout.header[i] for i in others], read))


def _as_numbers(stamps: Stamps | InputError, count: int) -> Array:
    return stamps.ticks + stamps.origin if isinstance(stamps, Stamps) else np.full(count, np.nan)


def _chunks(opener: Opener, layout: MessageLayout) -> Iterator[tuple[TextRows, list[MessageCells]]]:
    with opener() as file:
        rest = islice(enumerate(lines_of(file), 1), layout.skip, None)
        last_cells: Row = []  # Of the first rows.
        while numbered_lines := list(islice(rest, ROWS_AT_ONCE)):
            chunk = TextRows([], [], defaultdict(list))
            messages = []
            for number, line in numbered_lines:
                if not has_content(line):
                    continue
                (row,) = split([line.strip(LINE_ENDS)], layout.separator)
                message = layout.message(row)
                ended = line.endswith("\n")
                if len(last_cells) < _DIGIT_SAMPLE:
                    last_cells.append(row[-1])
                if message and (ended or _is_whole(row, layout, last_cells)):
                    chunk.lines.append(number)
                    chunk.rows.append(row)
                    messages.append(message)
                else:
                    chunk.dropped[MISFIT if ended else CUT_OFF].append(number)
            yield chunk, messages


def _is_whole(row: Row, layout: MessageLayout, last_cells: Row) -> bool:
    """Whether to keep a last row with no line ending, whose last cell may lack digits."""
    if layout.message(row) == layout.message([*row[:-1], row[-1] + "0"]):
        return True  # Nothing that is read depends on that cell.
    if layout.header[0] == "%time" and len(row) == len(layout.header):
        # The output of rostopic is often pasted and trimmed, so it counts as any table does.
        return not lacks_digits(row[-1], last_cells)
    return has_all_digits(row[-1], last_cells)


def _collect(
    joint_values: JointValues,
    messages: Sequence[MessageCells],
    first_row: int,
    lines: Sequence[int],
    parser: NumberParser,
) -> None:
    """Add the messages' values. All that have the same names are parsed at once."""
    alike: dict[tuple[tuple[str, ...], ListKind], tuple[list[int], Row]] = {}
    for i, (names, lists) in enumerate(messages):
        for kind, list_cells in lists.items():
            if len(list_cells) == len(names):
                rows, cells = alike.setdefault((names, kind), ([], []))
                rows.append(i)
                cells += list_cells
    for (names, kind), (rows, cells) in alike.items():
        values = parser.parse(
            cells, [lines[i] for i in rows for _ in names], POINT_LISTS[kind.order]
        )
        names = as_reference(names) if kind.is_reference else names
        joint_values.add([first_row + i for i in rows], names, kind.order, values)
