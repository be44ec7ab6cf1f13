"""Columns from the points of a JointTrajectory, wherever in a message or a document they are."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ...arguments import Array
from ...errors import InputError, listing
from ...findings import Finding, finding
from ...rates import rate_name
from ...text import squeezed
from ..vocabulary import JOINT_LISTS
from .columns import Columns, RowBlock, Stamps
from .guards import require_depth, require_size, require_width
from .messages import POINT_LISTS, fields_of, names_in, nanoseconds, numbers_in

_CLOCKS = ("time_from_start", "time", "t")

Names = tuple[str, ...]


class _PlanArrays(NamedTuple):
    """A plan's numbers. It can be pickled."""

    names: Names | None
    stamps: Stamps
    values: dict[int, Array]  # By order, each (n, width).
    in_si_units: bool
    findings: Sequence[Finding]

    def columns(self) -> Columns:
        width = self.values[0].shape[1]
        names = [_CLOCKS[0]]
        cells: dict[int, Array] = {}  # By column.
        joints: dict[str, dict[int, int]] = {}
        for order, values in self.values.items():
            for j in range(width):
                cells[len(names)] = values[:, j]
                if self.names:
                    joints.setdefault(self.names[j], {})[order] = len(names)
                    names.append(f"{self.names[j]}/{rate_name(order)}")
                else:
                    names.append(f"{POINT_LISTS[order]}[{j}]")

        def read(
            numbers: Sequence[int], stamps: Sequence[int], optional: Collection[int]
        ) -> Iterator[RowBlock]:
            if 0 in numbers or any(column != 0 for column in stamps):
                raise InputError("a plan's clock is time_from_start, and no other.")
            lines = 1 + np.arange(len(self.stamps.ticks))
            yield RowBlock(lines, {i: cells[i] for i in numbers}, {0: self.stamps})

        findings = list(self.findings)
        if not self.names:
            text = "The plan does not name its joints, so their order decides."
            findings.append(finding("unnamed_joints", text))
        return Columns(
            names,
            read,
            line_word="point",
            clocks=(0,),
            joints=joints,
            in_si_units=self.in_si_units,
            findings=findings,
        )


def plans_in(
    tree: Any, findings: Sequence[Finding], in_si_units: bool
) -> Iterator[Callable[[], Columns]]:
    """A function for each plan that gives its columns. A faulty plan raises only from there."""
    name_lists: set[Names] = set()
    plans = list(_find_points(tree, None, name_lists, 1))
    if _has_multi_dof_points(tree):
        text = "It also has a multi_dof_joint_trajectory, as for a mobile base, which was left out."
        brief = "the multi_dof_joint_trajectory is left out"
        findings = [*findings, finding("multi_dof_joints", text, brief=brief)]
    for points, names in plans:
        try:
            if names is None and len(name_lists) > 1:
                raise InputError("it has several lists of joints, and none beside the points.")
            names = names or next(iter(name_lists), None)
            fields = [_point_fields(point) for point in points]
            values = _values(fields, names)
            yield _PlanArrays(names, _stamps(fields), values, in_si_units, findings).columns
        except InputError as error:
            yield partial(refuse, str(error))


def refuse(message: str) -> NoReturn:
    """Stands in for the columns of an episode that has none."""
    raise InputError(message)


def _find_points(
    node: Any, names: Names | None, name_lists: set[Names], depth: int
) -> Iterator[tuple[Sequence[Any], Names | None]]:
    """Each list of points, with the nearest names above it. `name_lists` collects all names."""
    require_depth(depth)
    if isinstance(node, list):
        if node and "positions" in _point_fields(node[0]):
            yield node, names_in(_point_fields(node[0]).get("joint_names")) or names
            return
        children = node
    else:
        fields = fields_of(node)
        if names_here := _joint_names(fields):
            names = names_here
            name_lists.add(names)
        if _is_table(fields):
            yield _rows(fields), names
            return
        children = list(fields.values())
    for child in children:
        if isinstance(child, list) or fields_of(child):
            yield from _find_points(child, names, name_lists, depth + 1)


def _has_multi_dof_points(node: Any) -> bool:
    """Whether MoveIt's RobotTrajectory, somewhere in here, moves a planar or floating joint."""
    if isinstance(node, list):
        return any(_has_multi_dof_points(child) for child in node if fields_of(child))
    fields = fields_of(node)
    points = fields_of(fields.get("multi_dof_joint_trajectory")).get("points")
    if isinstance(points, list) and points:
        return True
    return any(_has_multi_dof_points(child) for key, child in fields.items() if key != "points")


def _is_table(fields: Mapping[str, Any]) -> bool:
    """Whether a plan is laid out by field: a list of times beside a list of positions."""
    rows = fields.get("positions")
    timed = any(isinstance(fields.get(clock), list) for clock in _CLOCKS)
    return timed and isinstance(rows, list) and bool(rows) and isinstance(rows[0], list)


def _rows(fields: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The points of a plan that is laid out by field."""
    keys = [key for key in (*POINT_LISTS, *_CLOCKS) if isinstance(fields.get(key), list)]
    lists = {key: fields[key] for key in keys if fields[key]}
    if len(set(map(len, lists.values()))) > 1:
        counts = listing(f"{len(items)} of {key}" for key, items in lists.items())
        raise InputError(f"its lists differ in length: it has {counts}.")
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _joint_names(fields: Mapping[str, Any]) -> Names | None:
    """The list of joints among some fields. ROS's own key comes first."""
    keys = [k for k in fields if k.startswith(("joint", "name")) and squeezed(k) in JOINT_LISTS]
    for key in sorted(keys, key=lambda key: key != "joint_names"):
        if names := names_in(fields[key]):
            return names
    return None


def _point_fields(node: Any) -> Mapping[str, Any]:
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
    ticks = np.full(len(points), np.nan)
    if clock is None:
        return Stamps(ticks, unit="s")
    is_bare_number = False
    for i, point in enumerate(points):
        time = point.get(clock)
        if time is None:
            raise InputError(f"point {i + 1} has no {clock}. Is the file cut off?")
        try:
            is_bare_number = isinstance(time, str | int | float)
            ticks[i] = float(time) if is_bare_number else nanoseconds(time) / 10**9
        except (ValueError, OverflowError):
            pass
        if not np.isfinite(ticks[i]):
            raise InputError(
                f"point {i + 1}: its {clock} is neither seconds, nor seconds and nanoseconds."
            )
    return Stamps(ticks, 0.0, None if is_bare_number else "s")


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
    for order, field in enumerate(POINT_LISTS):
        table = np.full((len(points), width), np.nan)
        for i, point in enumerate(points):
            row = numbers_in(point.get(field), f"{field} of point {i + 1}")
            if len(row) == width:
                table[i] = row
            elif len(row) or order == 0:
                raise InputError(f"point {i + 1} has {len(row)} {field} for {width} joints.")
        lacking = ~np.isfinite(table).all(axis=1)
        if order == 0 and lacking.any():
            raise InputError(f"point {lacking.argmax() + 1} has a position that is no number.")
        if order == 0 or not np.isnan(table).all():
            values[order] = table
    return values
