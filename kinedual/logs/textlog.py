"""The joint states in a table of text."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..chain.serial import SerialChain, geometry_of
from ..errors import InputError, listing
from ..files import opened
from ..quantities import rate_name
from .cells import Numbers
from .clock import chosen, clocks
from .columns import Column, joint_columns, unit_scale
from .mending import Dropped, Rows
from .messages import joint_places, message_fields, missing_joints
from .table import Row, Table

MAX_MEGABYTES = 2000

_RATE_FIELDS = ("position", "velocity")


class Options(NamedTuple):
    """What a user may say about a log."""

    time: str | None
    time_unit: str | None
    joints: str | Sequence[str] | None
    degrees: bool
    topic: str | None


# From a run of rows and their line numbers: which rows are the arm's, and their values by order.
Reader = Callable[[list[Row], list[int], Numbers], tuple[Array, dict[int, Array]]]


def read_table(
    path: Path, arm: SerialChain, options: Options, dropped: Dropped, notes: list[str]
) -> tuple[Rows, str]:
    """The rows of a text log, and the name of its clock."""
    if options.topic is not None:
        raise InputError("--topic is for ROS bags, and this is a table of text.")
    with opened(path, MAX_MEGABYTES) as file:
        table = Table(file, dropped)
        header = table.header or _implied_header(table.width, arm, options)
        candidates = clocks(header, options.time or (None if table.header else header[0]))
        fields = message_fields(header)
        if fields:
            read, places = _by_message(header, fields, arm, options, notes)
        else:
            read, places = _by_column(header, arm, options, notes)

        numbers, runs = Numbers(), []
        needed = 1 + max(places + [place for clock in candidates for place in clock.places])
        for lines, cells in table.chunks(needed, ragged=bool(fields)):
            for clock in candidates:
                clock.add(cells, lines, numbers)
            runs.append((np.array(lines), *read(cells, lines, numbers)))
    if not runs:
        raise InputError("it has no complete rows of numbers.")

    times = chosen(candidates, options.time_unit)
    if not table.header and not options.time and (np.diff(times.t) > 0).mean() < 0.9:
        raise InputError("it has no header, and its first column does not run as a clock does.")
    notes.insert(0, f"Time is column {times.name!r}, in {times.unit}.")
    line_runs, own_runs, value_runs = zip(*runs, strict=True)
    values = {k: np.concatenate([run.pop(k) for run in value_runs]) for k in list(value_runs[0])}
    rows = Rows(times.t, values, np.concatenate(line_runs))
    return dropped.without(rows, ~np.concatenate(own_runs), "of other joints"), times.name


def _implied_header(width: int, arm: SerialChain, options: Options) -> Row:
    if width == arm.dof + 1 and options.joints is None and options.time is None:
        return ["1", *arm.joint_names]
    if options.joints is None:
        raise InputError(
            f"no header names its {width} columns, and they are not just time and the {arm.dof} "
            "joints. Add a header with a name for each, or give column numbers from 1 with --time "
            "and --joints."
        )
    return [str(number) for number in range(1, width + 1)]


def _by_column(
    header: Row, arm: SerialChain, options: Options, notes: list[str]
) -> tuple[Reader, list[int]]:
    """For a table in which each joint has columns of its own."""
    used: dict[int, list[tuple[Column, float]]] = {}
    for k, row in enumerate(joint_columns(header, arm.joint_names, options.joints)):
        columns = [column for column in row if column]
        if len(columns) < arm.dof:
            if columns:
                notes.append(f"Only some joints have a {rate_name(k)} column, so none was used.")
            continue
        # A rate with no unit of its own is in that of its position.
        units = [c.unit or (used[0][j][0].unit if k else None) for j, c in enumerate(columns)]
        used[k] = [
            (column, unit_scale(column, unit, angular, options.degrees))
            for column, unit, angular in zip(columns, units, geometry_of(arm).angular, strict=True)
        ]
        scaled = any(scale != 1 for _, scale in used[k])
        source = f", converted from {listing({u or 'deg': 0 for u in units})}" if scaled else ""
        names = listing((column.name for column in columns), 10)
        notes.append(f"The {rate_name(k)} columns are {names}{source}.")

    def read(
        cells: list[Row], lines: list[int], numbers: Numbers
    ) -> tuple[Array, dict[int, Array]]:
        by_column = list(zip(*cells, strict=False))
        return np.ones(len(cells), bool), {
            k: np.column_stack([s * numbers(by_column[c.place], lines, c.name) for c, s in own])
            for k, own in used.items()
        }

    return read, [column.place for own in used.values() for column, _ in own]


def _by_message(
    header: Row, fields: dict[str, list[int]], arm: SerialChain, options: Options, notes: list[str]
) -> tuple[Reader, list[int]]:
    """For JointState messages as text, in which each row says which joints its values belong to."""
    used = {
        k: fields[f] for k, f in enumerate(_RATE_FIELDS) if len(fields[f]) == len(fields["name"])
    }
    if 0 not in used:
        raise InputError("it does not have a position column for each name column.")
    scale = np.where(np.array(geometry_of(arm).angular) & options.degrees, np.pi / 180, 1)
    notes.append(
        f"The {' and '.join(_RATE_FIELDS[k] for k in used)} columns are matched to the joints by "
        "the names in each row."
    )
    matched = False

    def read(
        cells: list[Row], lines: list[int], numbers: Numbers
    ) -> tuple[Array, dict[int, Array]]:
        nonlocal matched
        names = [tuple(row[i].strip() for i in fields["name"]) for row in cells]
        places = {each: joint_places(each, arm, options.joints) for each in set(names)}
        own = np.array([places[each] is not None for each in names])
        if not (matched := matched or bool(own.any())):
            raise missing_joints(names[0], arm)
        picks = np.array([places[each] or [0] * arm.dof for each in names])
        values = {}
        for k, columns in used.items():
            every = [numbers([row[i] for row in cells], lines, header[i]) for i in columns]
            values[k] = scale * np.take_along_axis(np.column_stack(every), picks, axis=1)
        return own, values

    return read, [*fields["name"], *(i for columns in used.values() for i in columns)]
