"""From the columns of any format to rows of the arm's joints, in seconds and SI units."""

from typing import NamedTuple

import numpy as np

from ..chain.serial import SerialChain
from ..errors import InputError
from .clock import Times, chosen, clocks
from .formats.columns import Columns
from .joints import Choice, scaled_columns
from .mending import Dropped, Rows

_MOSTLY = 0.9  # The share of its steps by which a column with no name must rise to be the clock.


class Options(NamedTuple):
    """What a user may say about a log's columns."""

    time: str | None
    time_unit: str | None
    joints: Choice
    degrees: bool


def selected(
    columns: Columns, arm: SerialChain, options: Options, dropped: Dropped, notes: list[str]
) -> tuple[Rows, Times, bool]:
    """The arm's rows, their clock, and whether the unit of their angles is known."""
    if columns.si and (options.time_unit or options.degrees):
        raise InputError("this format is in SI units; leave out --time-unit and --degrees.")
    if not columns.headed:
        columns = _with_implied_names(columns, arm, options)
    candidates = clocks(columns, options.time)
    joint_notes: list[str] = []
    scaled, unit_known = scaled_columns(columns, arm, options.joints, options.degrees, joint_notes)
    cells = columns.read(
        [place for own in scaled.values() for place, _ in own],
        [place for clock in candidates for place in clock.places],
    )
    values = {
        k: np.column_stack([scale * cells.numbers[place] for place, scale in own])
        for k, own in scaled.items()
    }
    others = np.logical_and(np.isnan(values[0]).all(axis=1), bool(columns.joints))
    times = chosen(candidates, cells, ~others, options.time_unit)
    if not columns.headed and not options.time and (np.diff(times.t) > 0).mean() < _MOSTLY:
        raise InputError("it has no header, and its first column does not run as a clock does.")

    notes += [*columns.notes, f"Time is column {times.name!r}, in {times.unit}.", *joint_notes]
    for reason, places in {**cells.dropped, "of other joints": cells.places[others]}.items():
        dropped.add(reason, map(int, places))
    values = {k: x[~others] for k, x in values.items()} if others.any() else values
    return Rows(times.t, values, cells.places[~others]), times, unit_known


def _with_implied_names(columns: Columns, arm: SerialChain, options: Options) -> Columns:
    """With no header, the first column is the clock, and just as many others are the joints."""
    width, columns = len(columns.names), columns._replace(clocks=[0])
    if width == arm.dof + 1 and options.joints is None and options.time is None:
        return columns._replace(names=["1", *arm.joint_names])
    if options.joints is None:
        raise InputError(
            f"no header names its {width} columns, and they are not just time and the {arm.dof} "
            "joints. Add a header with a name for each, or give column numbers from 1 with --time "
            "and --joints."
        )
    return columns
