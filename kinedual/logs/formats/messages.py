"""Columns from messages of joint states, each of which says which joints its values belong to."""

from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...findings import Finding
from ...rates import rate_name
from .columns import Columns, RowBlock, stamps_of
from .guards import require_size, require_width

# A controller's fields in ROS 2 and in ROS 1. The joints of its reference get that word in front.
MEASURED, REFERENCE = ("feedback", "actual"), ("reference", "desired")
POINT_LISTS = ("positions", "velocities", "accelerations")
NO_TIME = np.iinfo(np.int64).min  # NumPy's NaT.

_LISTS = (list, tuple, array, np.ndarray)


def fields_of(node: Any) -> Mapping[str, Any]:
    """The fields of a message, be it from a bag or from a document. Anything else has none."""
    return node if isinstance(node, dict) else getattr(node, "__dict__", {})


def names_in(node: Any) -> tuple[str, ...] | None:
    """A list of names, if this is one."""
    is_names = isinstance(node, list | tuple) and all(isinstance(name, str | int) for name in node)
    return tuple(map(str, node)) if is_names else None


def numbers_in(node: Any, what: str) -> Array:
    """A list of numbers, which is empty if it is absent."""
    try:
        values = np.asarray(() if node is None else node, float)
        if values.ndim == 1:
            return values
    except (TypeError, ValueError, OverflowError):
        if isinstance(node, list) and "..." in node:
            raise InputError(f"the {what} are cut short; echo with --full-length.") from None
    raise InputError(f"the {what} are not a list of numbers.")


def nanoseconds(node: Any) -> int:
    """A time or a duration of ROS: whole seconds and nanoseconds, by name or as a pair."""
    fields = fields_of(node)
    if fields.keys() & {"sec", "secs", "nanosec", "nsec", "nsecs"}:
        whole = fields.get("sec", fields.get("secs", 0))
        node = whole, fields.get("nanosec", fields.get("nsec", fields.get("nsecs", 0)))
    try:
        if isinstance(node, _LISTS):
            seconds, rest = map(float, node)
            total = round(seconds * 1e9) if seconds % 1 else int(seconds) * 10**9
            total += round(rest)
            if abs(total) < -NO_TIME:
                return total
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("a time is not given as whole seconds and nanoseconds.")


class JointValues:
    """Collects the joints' values of one message after another."""

    def __init__(self) -> None:
        self._size = 0
        # For each list of names and order of derivative: the rows that have it, and their values.
        self._blocks: dict[tuple[tuple[str, ...], int], tuple[array[int], array[float]]] = {}

    def add(self, rows: Sequence[int], names: tuple[str, ...], order: int, values: Array) -> None:
        """One quantity in some rows. A list of another length is absent."""
        if names and values.size == len(rows) * len(names):
            if (names, order) not in self._blocks:
                self._blocks[names, order] = array("q"), array("d")
                require_width(len(self._blocks))
            block_rows, block_values = self._blocks[names, order]
            block_rows.extend(rows)
            block_values.frombytes(values.tobytes())
            self._size += values.nbytes
            require_size(self._size)

    def beside(self, others: Columns) -> Columns:
        """The messages' other columns, and one more for each quantity of each joint."""
        pairs = ((joint, order) for names, order in self._blocks for joint in names)
        added = dict(enumerate(dict.fromkeys(pairs), len(others.names)))  # By column.
        if not any(order == 0 for _, order in added.values()):
            raise InputError("none of its messages has a position for each of its names.")
        names = list(others.names)
        joints: dict[str, dict[int, int]] = {}
        for column, (joint, order) in added.items():
            names.append(f"{joint}/{rate_name(order)}")
            joints.setdefault(joint, {})[order] = column

        def read(
            numbers: Sequence[int], stamps: Sequence[int], optional: Collection[int]
        ) -> Iterator[RowBlock]:
            for i in stamps:
                if i in added:
                    raise InputError(f"column {names[i]!r} is a joint's, and no clock.")
            rows = range(0)
            for block in others.read([i for i in numbers if i not in added], stamps, optional):
                rows = range(rows.stop, rows.stop + len(block.lines))
                values = {i: self._column(*added[i], rows) for i in numbers if i in added}
                yield block._replace(numbers={**block.numbers, **values})

        return others._replace(names=names, read=read, joints=joints)

    def _column(self, joint: str, order: int, rows: range) -> Array:
        column = np.full(len(rows), np.nan)
        for (names, block_order), (block_rows, block_values) in self._blocks.items():
            if block_order == order and joint in names:
                row_numbers = np.frombuffer(block_rows, np.int64)
                within = slice(*np.searchsorted(row_numbers, [rows.start, rows.stop]))
                values = np.frombuffer(block_values)[names.index(joint) :: len(names)]
                column[row_numbers[within] - rows.start] = values[within]
        return np.where(np.isinf(column), np.nan, column)


def as_reference(names: Sequence[str]) -> tuple[str, ...]:
    """What a controller's reference joints are called."""
    return tuple(f"{REFERENCE[0]}/{name}" for name in names)


def is_state(fields: Mapping[str, Any]) -> bool:
    """Whether these are the fields of a JointState, or of a controller's state."""
    if "joint_names" in fields:
        return any("positions" in fields_of(fields.get(field)) for field in MEASURED)
    return "position" in fields and names_in(fields.get("name")) is not None


class StateMessages:
    """Collects whole messages: JointStates, or a controller's states."""

    def __init__(self, line_word: str) -> None:
        self.dropped: dict[str, list[int]] = {}  # The lines of messages left out, by reason.
        self._line_word = line_word
        self._joint_values = JointValues()
        self._lines = array("q")
        self._header_stamps = array("q")  # In nanoseconds.
        self._arrivals = array("q")

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, fields: Mapping[str, Any], line: int, received: int = NO_TIME) -> None:
        """One message, whole or not at all."""
        lists = list(_lists(fields))
        stamp = fields_of(fields.get("header")).get("stamp")
        self._header_stamps.append(NO_TIME if stamp is None else nanoseconds(stamp))
        self._arrivals.append(received)
        for names, order, values in lists:
            self._joint_values.add((len(self),), names, order, values)
        self._lines.append(line)

    def columns(self, findings: Sequence[Finding] = ()) -> Columns:
        """The columns of all the messages."""
        clocks = self._header_stamps, self._arrivals

        def read(
            numbers: Sequence[int], stamps: Sequence[int], optional: Collection[int]
        ) -> Iterator[RowBlock]:
            times = {i: stamps_of(np.frombuffer(clocks[i], "m8[ns]")) for i in stamps}
            yield RowBlock(np.array(self._lines), {}, times, self.dropped)

        names = "header.stamp", "received"
        return self._joint_values.beside(
            Columns(
                names, read, self._line_word, clocks=(0, 1), in_si_units=True, findings=findings
            )
        )


def _lists(fields: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], int, Array]]:
    """Each list of values in a message, with its joints and its order of derivative."""
    names = names_in(fields.get("joint_names", fields.get("name"))) or ()
    if "joint_names" not in fields:
        for order, field in enumerate(("position", "velocity")):
            yield names, order, numbers_in(fields.get(field), POINT_LISTS[order])
        return
    for joints, spellings in ((names, MEASURED), (as_reference(names), REFERENCE)):
        points = (fields_of(fields.get(field)) for field in spellings)
        point = next((p for p in points if len(numbers_in(p.get("positions"), "positions"))), {})
        for order, field in enumerate(POINT_LISTS):
            yield joints, order, numbers_in(point.get(field), field)
