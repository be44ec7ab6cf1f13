"""Columns from the points of a JointTrajectory, wherever in a message or a document they are."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ...arguments import Array
from ...errors import InputError, listing
from ...rates import rate_name
from ...text import squeezed
from ..vocabulary import JOINT_LISTS
from .columns import Cells, Columns, Stamps, require_depth, require_size, require_width
from .messages import POINT_LISTS, fields_of, names_in, nanoseconds, numbers_in

_CLOCKS = ("time_from_start", "time", "t")

Names = tuple[str, ...]


class _Plan(NamedTuple):
    """A plan's numbers. It can be pickled."""

    names: Names | None
    stamps: Stamps
    values: dict[int, Array]  # By order, each (n, width).
    si: bool
    notes: Sequence[str]

    def columns(self) -> Columns:
        width = self.values[0].shape[1]
        own = [(k, j) for k in self.values for j in range(width)]

        def read(numbers: Sequence[int], stamps: Sequence[int]) -> Iterator[Cells]:
            if any(stamps) or not all(numbers):
                raise InputError("a plan's clock is time_from_start, and no other.")
            values = {i: self.values[own[i - 1][0]][:, own[i - 1][1]] for i in numbers}
            yield Cells(1 + np.arange(len(self.stamps.ticks)), values, {0: self.stamps})

        joints, notes = dict[str, dict[int, int]](), [*self.notes]
        if self.names:
            names = [f"{self.names[j]}/{rate_name(k)}" for k, j in own]
            for index, (k, j) in enumerate(own, 1):
                joints.setdefault(self.names[j], {})[k] = index
        else:
            names = [f"{POINT_LISTS[k]}[{j}]" for k, j in own]
            notes.append("The plan does not name its joints, so their order decides.")
        return Columns([_CLOCKS[0], *names], read, "point", True, (0,), joints, self.si, notes)


def plans_in(tree: Any, notes: Sequence[str], si: bool) -> Iterator[Callable[[], Columns]]:
    """The means to get each plan's columns. A faulty plan raises only when they are asked for."""
    lists = set[Names]()
    for points, names in list(_found(tree, None, lists, 1)):
        try:
            if names is None and len(lists) > 1:
                raise InputError("it has several lists of joints, and none beside the points.")
            names = names or next(iter(lists), None)
            fields = [_point(point) for point in points]
            values = _values(fields, names)
            yield _Plan(names, _stamps(fields), values, si, notes).columns
        except InputError as error:
            yield partial(failing, str(error))


def failing(message: str) -> NoReturn:
    """Stands in for the columns of an episode that has none."""
    raise InputError(message)


def _found(
    node: Any, names: Names | None, lists: set[Names], depth: int
) -> Iterator[tuple[Sequence[Any], Names | None]]:
    """Each list of points, with the nearest names above it. All the names are added to `lists`."""
    require_depth(depth)
    if isinstance(node, list):
        if node and "positions" in _point(node[0]):
            yield node, names_in(_point(node[0]).get("joint_names")) or names
            return
        children = node
    else:
        fields = fields_of(node)
        keys = sorted(
            (key for key in fields if _lists_joints(key)), key=lambda k: k != "joint_names"
        )
        if own := next(filter(None, (names_in(fields[key]) for key in keys)), None):
            lists.add(names := own)
        if _is_table(fields):
            yield _rows(fields), names
            return
        children = list(fields.values())
    for child in children:
        if isinstance(child, list) or fields_of(child):
            yield from _found(child, names, lists, depth + 1)


def _is_table(fields: Mapping[str, Any]) -> bool:
    """Whether a plan is laid out by field: a list of times beside a list of positions."""
    rows = fields.get("positions")
    timed = any(isinstance(fields.get(clock), list) for clock in _CLOCKS)
    return timed and isinstance(rows, list) and bool(rows) and isinstance(rows[0], list)


def _rows(fields: Mapping[str, Any]) -> list[dict[str, Any]]:
    lists = {k: own for k in (*POINT_LISTS, *_CLOCKS) if isinstance(own := fields.get(k), list)}
    lists = {key: own for key, own in lists.items() if own}
    if len(set(map(len, lists.values()))) > 1:
        counts = listing(f"{len(own)} of {key}" for key, own in lists.items())
        raise InputError(f"its lists differ in length: it has {counts}.")
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _lists_joints(key: str) -> bool:
    return key.startswith(("joint", "name")) and squeezed(key) in JOINT_LISTS


def _point(node: Any) -> Mapping[str, Any]:
    """A point's fields. COMPAS FAB saves MoveIt's plans with other words for the positions."""
    fields = fields_of(node)
    if "dtype" in fields:  # It may wrap each point with the name of its class.
        fields = fields_of(fields.get("value", fields.get("data")))
    if "positions" in fields or _CLOCKS[0] not in fields:
        return fields
    return {
        ("positions" if key in ("values", "joint_values") else key): fields[key] for key in fields
    }


def _stamps(points: Sequence[Mapping[str, Any]]) -> Stamps:
    clock = next((key for key in _CLOCKS if any(key in point for point in points)), None)
    ticks, plain = np.full(len(points), np.nan), False
    for i, point in enumerate(points if clock else ()):
        if (time := point.get(str(clock))) is None:
            raise InputError(f"point {i + 1} has no {clock}. Is the file cut off?")
        try:
            plain = isinstance(time, str | int | float)
            ticks[i] = float(time) if plain else nanoseconds(time) / 10**9
        except (ValueError, OverflowError):
            pass
        if not np.isfinite(ticks[i]):
            raise InputError(
                f"point {i + 1}: its {clock} is neither seconds, nor seconds and nanoseconds."
            )
    return Stamps(ticks, 0.0, None if plain else "s")


def _values(points: Sequence[Mapping[str, Any]], names: Names | None) -> dict[int, Array]:
    if not all(points):
        raise InputError("some of its points are left out. If it was echoed, add --full-length.")
    if names and len(set(names)) < len(names):
        raise InputError(f"it names a joint twice: {listing(names)}.")
    if any((names_in(point.get("joint_names")) or names) != names for point in points):
        raise InputError("its points do not all name the same joints in the same order.")
    width = len(names or numbers_in(points[0]["positions"], "positions of point 1"))
    require_width(width)
    require_size(8 * len(POINT_LISTS) * len(points) * width)
    values = {}
    for k, field in enumerate(POINT_LISTS):
        own = np.full((len(points), width), np.nan)
        for i, point in enumerate(points):
            row = numbers_in(point.get(field), f"{field} of point {i + 1}")
            if len(row) == width:
                own[i] = row
            elif len(row) or not k:
                raise InputError(f"point {i + 1} has {len(row)} {field} for {width} joints.")
        if not k and (lacking := ~np.isfinite(own).all(axis=1)).any():
            raise InputError(f"point {lacking.argmax() + 1} has a position that is no number.")
        if not k or not np.isnan(own).all():
            values[k] = own
    return values
