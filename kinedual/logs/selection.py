"""From the columns of any format to rows of the arm's joints, in seconds and SI units."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..robot.serial import SerialChain
from .clock import ASK_FOR_RATE, Clock, Times, chosen, clocks, counted_off, runs
from .formats.columns import Cells, Columns
from .formats.table import CUT_OFF, MISFIT
from .joints import Choice, Scaled, scaled_columns
from .mending import Dropped, Rows
from .merging import merged, publishers

_MOSTLY = 0.9  # The share of its steps by which a column with no name must rise to be the clock.


class Options(NamedTuple):
    """What a user may say about a log's columns."""

    time: str | None
    time_unit: str | None
    rate: float | None
    untimed: bool  # Whether rows with no clock will do, as waypoints.
    joints: Choice
    degrees: bool
    angle_unit: str | None


class Selection(NamedTuple):
    """Which of a file's columns are the clock and the joints. It holds none of their cells."""

    clocks: list[Clock]
    scaled: Scaled
    unit: str | None  # Who gave the unit of the angles: see `scaled_columns`.
    place: str
    guessed: bool  # Whether the clock is only taken to be one since it stands first.
    named: bool  # Whether the rows are messages, which name their joints.
    notes: tuple[str, ...]
    joint_notes: tuple[str, ...]

    def wanted(self) -> tuple[list[int], list[int]]:
        """The columns to read as numbers, and as stamps."""
        numbers = [column.place for own in self.scaled.values() for column in own]
        return numbers, [place for clock in self.clocks for place in clock.places]


def selected(arm: SerialChain, options: Options, columns: Columns) -> Selection:
    """The clock and the arm's joints among the columns."""
    if columns.si and (options.time_unit or options.degrees):
        raise InputError("this format is in SI units; leave out --time-unit and --degrees.")
    if not columns.headed:
        columns = _with_implied_names(columns, arm, options)
    notes: list[str] = []
    scaled, unit = scaled_columns(
        columns, arm, options.joints, options.degrees, options.angle_unit, notes
    )
    taken = {column.place for own in scaled.values() for column in own}
    candidates = [
        c for c in clocks(columns, options.time) if options.time or c.places[0] not in taken
    ]
    if not (candidates or options.rate or options.untimed):
        raise InputError(
            f"no time column. The columns are: {listing(columns.names, 20)}. {ASK_FOR_RATE}"
        )
    guessed, named = not (columns.headed or options.time), bool(columns.joints)
    return Selection(
        candidates, scaled, unit, columns.place, guessed, named, (*columns.notes,), (*notes,)
    )


def rows_of(
    cells: Cells, selection: Selection, arm: SerialChain, options: Options, dropped: Dropped
) -> tuple[Rows, Times, list[str]]:
    """The arm's rows, their clock, and the notes on both."""
    values = {k: _values(cells, selection, k) for k in selection.scaled}
    own: Array = np.logical_or(~np.isnan(values[0]).all(axis=1), not selection.named)
    sources = publishers(values[0]) if selection.named else []
    times = _times(cells, sources[0].rows if sources else own, selection, options)
    if selection.guessed and len(times.t) > 1 and (np.diff(times.t) > 0).mean() < _MOSTLY:
        raise InputError("it has no header, and its first column does not run as a clock does.")

    notes = [*selection.notes, times.note, *selection.joint_notes]
    for reason, places in {**cells.dropped, "of other joints": cells.places[~own]}.items():
        dropped.add(reason, map(int, places))
    dropped.lost += [int(p) for why in (CUT_OFF, MISFIT) for p in cells.dropped.get(why, ())]
    rows = Rows(times.t, values if times.timed else {0: values[0]}, cells.places)
    if sources:
        return merged(rows, sources, arm, dropped, notes), times, notes
    return rows if own.all() else rows.only(own), times, notes


def _values(cells: Cells, selection: Selection, order: int) -> Array:
    """The positions or one rate, (n, dof)."""
    values = np.empty((len(cells.places), len(selection.scaled[order])))
    for j, (place, name, factor, offset) in enumerate(selection.scaled[order]):
        if (infinite := np.isinf(cells.numbers[place])).any():
            where = f"{selection.place} {cells.places[infinite][0]}, column {name!r}"
            raise InputError(f"{where}: the value is infinite. Make it NaN to skip the row.")
        values[:, j] = factor * cells.numbers[place]
        if offset:
            values[:, j] += offset
    return values


def _times(cells: Cells, rows: Array, selection: Selection, options: Options) -> Times:
    """The file's own clock, or where it has none, a count of its rows."""
    try:
        times = chosen(selection.clocks, cells, rows, options.time_unit)
    except InputError:
        if not options.rate:
            raise
        times = None
    if times and (runs(times.t[rows]) or not options.rate):
        return times.agreeing(options.rate, rows)
    if not (options.rate or options.untimed):
        raise InputError(f"column {selection.clocks[0].name!r} gives no times. {ASK_FOR_RATE}")
    return counted_off(cells, rows, options.rate, selection.clocks)


def _with_implied_names(columns: Columns, arm: SerialChain, options: Options) -> Columns:
    """With no header, the columns are the joints, or a clock and then the joints."""
    width, timed = len(columns.names), not options.rate
    if options.joints is not None:
        return columns._replace(clocks=[0] * timed)
    if options.time is None and width == arm.dof:
        if timed and not options.untimed:
            raise InputError(
                f"no header names its {width} columns, which leave none for a clock. If they are "
                "the joints, give the rows a second with --rate."
            )
        return columns._replace(names=arm.joint_names)
    if options.time is None and width == arm.dof + 1 and timed:
        return columns._replace(names=["1", *arm.joint_names], clocks=[0])
    raise InputError(
        f"no header names its {width} columns, and they are not just {'time and ' * timed}the "
        f"{arm.dof} joints. Add a header with a name for each, or give column numbers from 1 with "
        f"{'--time and ' * timed}--joints."
    )
