"""Columns from messages of joint states, each of which says which joints its values belong to."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...rates import rate_name
from .columns import Cells, Columns, require_size, require_width, stamps_of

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
    plain = isinstance(node, list | tuple) and all(isinstance(name, str | int) for name in node)
    return tuple(map(str, node)) if plain else None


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
    own = fields_of(node)
    if own.keys() & {"sec", "secs", "nanosec", "nsec", "nsecs"}:
        whole = own.get("sec", own.get("secs", 0))
        node = whole, own.get("nanosec", own.get("nsec", own.get("nsecs", 0)))
    try:
        if isinstance(node, _LISTS):
            seconds, rest = map(float, node)
            total = round(seconds * 1e9) if seconds % 1 else int(seconds) * 10**9
            if abs(total := total + round(rest)) < -NO_TIME:
                return total
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("a time is not given as whole seconds and nanoseconds.")


class States:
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
            own, block = self._blocks[names, order]
            own.extend(rows)
            block.frombytes(values.tobytes())
            self._size += values.nbytes
            require_size(self._size)

    def beside(self, others: Columns) -> Columns:
        """The messages' other columns, and one more for each quantity of each joint."""
        own = [*dict.fromkeys((name, order) for names, order in self._blocks for name in names)]
        if not any(order == 0 for _, order in own):
            raise InputError("none of its messages has a position for each of its names.")
        first, joints = len(others.names), dict[str, dict[int, int]]()
        for index, (name, order) in enumerate(own, first):
            joints.setdefault(name, {})[order] = index

        def read(numbers: Sequence[int], stamps: Sequence[int]) -> Iterator[Cells]:
            if mine := [names[i] for i in stamps if i >= first]:
                raise InputError(f"column {mine[0]!r} is a joint's, and no clock.")
            start = 0
            for cells in others.read([i for i in numbers if i < first], stamps):
                rows = range(start, start := start + len(cells.places))
                values = {i: self._column(*own[i - first], rows) for i in numbers if i >= first}
                yield cells._replace(numbers={**cells.numbers, **values})

        names = [*others.names, *(f"{name}/{rate_name(order)}" for name, order in own)]
        return others._replace(names=names, read=read, joints=joints)

    def _column(self, joint: str, order: int, rows: range) -> Array:
        column = np.full(len(rows), np.nan)
        for (names, own_order), (own, block) in self._blocks.items():
            if own_order == order and joint in names:
                places = np.frombuffer(own, np.int64)
                within = slice(*np.searchsorted(places, [rows.start, rows.stop]))
                values = np.frombuffer(block)[names.index(joint) :: len(names)]
                column[places[within] - rows.start] = values[within]
        return np.where(np.isinf(column), np.nan, column)


def as_reference(names: Sequence[str]) -> tuple[str, ...]:
    """What a controller's reference joints are called."""
    return tuple(f"{REFERENCE[0]}/{name}" for name in names)


def is_state(fields: Mapping[str, Any]) -> bool:
    """Whether these are the fields of a JointState, or of a controller's state."""
    if "joint_names" in fields:
        return any("positions" in fields_of(fields.get(field)) for field in MEASURED)
    return "position" in fields and names_in(fields.get("name")) is not None


class Recording:
    """Collects whole messages: JointStates, or a controller's states."""

    def __init__(self, place: str) -> None:
        self.dropped: dict[str, list[int]] = {}  # The places of messages left out, by reason.
        self._place, self._states = place, States()
        self._places, self._clocks = array("q"), (array("q"), array("q"))

    def __len__(self) -> int:
        return len(self._places)

    def add(self, fields: Mapping[str, Any], place: int, received: int = NO_TIME) -> None:
        """One message, whole or not at all."""
        lists = list(_lists(fields))
        stamp = fields_of(fields.get("header")).get("stamp")
        self._clocks[0].append(NO_TIME if stamp is None else nanoseconds(stamp))
        self._clocks[1].append(received)
        for names, order, values in lists:
            self._states.add((len(self),), names, order, values)
        self._places.append(place)

    def columns(self, notes: Sequence[str] = ()) -> Columns:
        """The columns of all the messages."""

        def read(numbers: Sequence[int], stamps: Sequence[int]) -> Iterator[Cells]:
            clocks = {i: stamps_of(np.frombuffer(self._clocks[i], "m8[ns]")) for i in stamps}
            yield Cells(np.array(self._places), {}, clocks, self.dropped)

        names = "header.stamp", "received"
        own = Columns(names, read, self._place, clocks=(0, 1), si=True, notes=notes)
        return self._states.beside(own)


def _lists(fields: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], int, Array]]:
    names = names_in(fields.get("joint_names", fields.get("name"))) or ()
    if "joint_names" not in fields:
        for order, field in enumerate(("position", "velocity")):
            yield names, order, numbers_in(fields.get(field), POINT_LISTS[order])
        return
    for own, spellings in ((names, MEASURED), (as_reference(names), REFERENCE)):
        points = (fields_of(fields.get(field)) for field in spellings)
        point = next((p for p in points if len(numbers_in(p.get("positions"), "positions"))), {})
        for order, field in enumerate(POINT_LISTS):
            yield own, order, numbers_in(point.get(field), field)
