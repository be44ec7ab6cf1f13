"""A log's rows read as a plan, a recording or commands, each with the mending that suits it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arguments import finite
from ..errors import InputError, TooFewRowsError
from ..findings import Effect, Finding, effect_of, finding
from ..robot.serial import SerialChain
from ..smoothing.pspline import GAP_STEPS
from ..smoothing.rows import LEAST_SAMPLES, usual_step
from ..text import Routine, counted
from ..trajectory.commands import command_curve
from ..trajectory.curves import Curve, excerpt
from ..trajectory.fits import fitted_curve
from ..trajectory.waypoints import waypoint_curve
from .clock import is_plan
from .formats.columns import Cells
from .mending import (
    Dropped,
    Rows,
    in_order,
    places,
    turning_joints,
    unwrapped,
    without_empty,
    without_sparse_rates,
)
from .ranges import range_caveats
from .selection import Options, Selection, rows_of
from .wild import junk_rows, wild_rows, wild_runs

KINDS = ("plan", "recording", "commands")

_SPARSE = 0.05  # A recording's rate is set aside if over this share of the rows lack it.
_MARGIN = 2.0  # The seconds to either side of a window that hold the ends of its fit.
_ON_EDGE = 1e-9  # A row so few seconds outside a window is on its edge.


class Source(NamedTuple):
    """A log's rows in order, before any mending that depends on what they are."""

    name: str
    arm: SerialChain
    rows: Rows
    notes: tuple[str, ...]
    place: str  # What the rows' places count.
    zero: float  # What the clock read where the rows' times are zero.
    from_start: bool  # Whether the clock counts from the start of a plan.
    timed: bool  # If not, the times are only the numbers of the rows.
    unit: str | None  # What is known of the unit of its angles: see `scaled_columns`.
    window: tuple[float, float]
    lost: tuple[int, ...]  # The places of the rows that are cut off or incomplete.

    def read_as(self, kind: str) -> "Reading":
        """The rows as one kind, with their times counted from the first."""
        rows, notes = self.rows, list(self.notes)
        if kind == "commands":
            rows = rows._replace(values={0: rows.values[0]})
        elif kind == "recording":
            rows = self._mended(without_sparse_rates(rows, _SPARSE, notes), notes)
        else:
            rows = without_sparse_rates(rows, 1, notes)
            notes += self._plan_notes(rows)
            rows = rows if 1 in rows.values else rows._replace(values={0: rows.values[0]})
        caveats = tuple(range_caveats(self.arm, rows.values[0], self.unit))
        if kind == "plan" and self.lost:
            brief = f"the waypoint in {self.place} {self.lost[0]} is incomplete; mend or remove it"
            caveats += (
                finding("lost_waypoint", self.loss(), brief=brief, effect=Effect(unbounded=True)),
            )
        notes += [caveat.text for caveat in caveats]
        reading = Reading(self, kind, rows._replace(t=rows.t - rows.t[0]), tuple(notes), caveats)
        count = len(reading.rows.t[reading.within(*self.window)])
        if count < (1 if kind == "plan" else 2):
            raise TooFewRowsError(
                f"there are {counted(count, 'row')} from {max(self.window[0], 0):g} s to "
                f"{'the end' if self.window[1] == np.inf else f'{self.window[1]:g} s'}, which is "
                f"too few; the log runs from 0 s to {reading.rows.t[-1]:g} s."
            )
        return reading

    def loss(self) -> str:
        """What a plan lacks. A recording can do without a row, but a plan is then another."""
        where = places(self.place, self.lost)
        return (
            f"The plan lacks each waypoint that is incomplete ({where}). Mend or remove it; "
            "a last line that is whole needs its line ending."
        )

    def _plan_notes(self, rows: Rows) -> Iterator[str]:
        if 2 in rows.values and 1 not in rows.values:
            yield "The plan has accelerations but no velocities, so they were set aside."
        if self.from_start and (first := self.zero + rows.t[0]) > _ON_EDGE:
            yield (
                f"The first point is due at {first:.6g} s. The move to it, which the controller "
                "makes from wherever the arm is, was not checked."
            )

    def _mended(self, rows: Rows, notes: list[str]) -> Rows:
        arm, dropped = self.arm, Dropped(self.place)
        turning = turning_joints(arm)
        for find in (junk_rows, wild_runs, wild_rows):
            wild = find(rows.t, unwrapped(rows, turning)[0].values[0])
            rows = dropped.without(rows, wild, "with a wild value")
            if len(rows.t) < 2:
                raise InputError(f"its values are no measurements. {next(dropped.notes())}")
        rows, wraps = unwrapped(rows, turning)
        notes += dropped.notes()
        for j, count in wraps.items():
            notes.append(
                f"Unwrapped {arm.joint_names[j]}, which wraps around {counted(count, 'time')}."
            )
        waits = np.diff(rows.t)
        if gaps := np.count_nonzero(waits > GAP_STEPS * usual_step(rows.t)):
            start = rows.t[waits.argmax()] - rows.t[0]
            notes.append(
                f"The log has {counted(gaps, 'gap')}; the longest is {waits.max():.3g} s, "
                f"from {start:.3f} s."
            )
        return rows


class Reading(NamedTuple):
    """A log's rows as one kind."""

    source: Source
    kind: str
    rows: Rows
    notes: tuple[str, ...]
    caveats: tuple[Finding, ...]

    def within(self, start: float, end: float) -> slice:
        """The rows between two times."""
        return slice(*np.searchsorted(self.rows.t, [start - _ON_EDGE, end + _ON_EDGE]).tolist())

    def curve(self, cutoff: float | None) -> Curve:
        """The curve in the window. The rows outside it still shape its ends."""
        start, end = self.source.window
        if self.kind != "recording" and cutoff is not None:
            raise InputError(
                "only a recording is smoothed, so this has no cutoff; see --recording."
            )
        if self.kind == "plan":
            curve = waypoint_curve(*self._columns(self.rows), self.source.zero)
            start, end = max(start, 0), min(end, self.rows.t[-1])
        else:
            curve = self._commands() if self.kind == "commands" else self._fit(cutoff)
            start, end = self.rows.t[self.within(start, end)][[0, -1]]
        if start >= end:
            raise InputError(f"the window only touches the plan, at {start:g} s.")
        if np.isfinite(self.source.window).any():
            curve = excerpt(curve, start, end)
        return replace(curve, findings=self.findings() + curve.findings)

    def findings(self) -> tuple[Finding, ...]:
        """The notes, with their causes."""
        notes = (note for note in self.notes if note not in {c.text for c in self.caveats})
        read = (finding("columns" if isinstance(n, Routine) else "reading", n) for n in notes)
        return (*read, *self.caveats)

    def _fit(self, cutoff: float | None) -> Curve:
        start, end = self.source.window
        rows = self.rows.only(self.within(start - _MARGIN, end + _MARGIN))
        if len(rows.t) < LEAST_SAMPLES:
            raise TooFewRowsError(
                f"{counted(len(rows.t), 'row')} are too few to smooth; a recording needs "
                f"{LEAST_SAMPLES}. If they are waypoints, use --plan."
            )
        return fitted_curve(*self._columns(rows), cutoff, self.source.arm.joint_names)

    def _commands(self) -> Curve:
        rows = self.rows.only(own := self.within(*self.source.window))
        curve = command_curve(
            rows.t, rows.values[0], lambda i: f"{self.source.place} {rows.lines[i]}"
        )
        whole = own.start == 0, own.stop == len(self.rows.t)
        ends = [time for time, real in zip(curve.edges, whole, strict=True) if real]
        return replace(
            curve,
            whole=whole,
            findings=tuple(f for f in curve.findings if (e := effect_of(f)) and e.time in ends),
        )

    @staticmethod
    def _columns(rows: Rows) -> tuple[Any, Any, Any, Any]:
        return rows.t, rows.values[0], rows.values.get(1), rows.values.get(2)


def source_of(
    name: str,
    selection: Selection,
    cells: Cells,
    arm: SerialChain,
    options: Options,
    window: tuple[float, float],
) -> Source:
    """The usable rows among an episode's cells, in order."""
    dropped = Dropped(selection.place)
    rows, clock, notes = rows_of(cells, selection, arm, options, dropped)
    if not clock.timed and np.isfinite(window).any():
        raise InputError("--start and --end need a clock; give the rows a second with --rate.")
    plan = is_plan(clock.name)
    rows = in_order(without_empty(rows, dropped), dropped, notes, plan)
    if len(rows.t) < 2:
        reasons = "".join(f" {note}" for note in dropped.notes())
        kind = TooFewRowsError if len(cells.places) < 2 and not reasons else InputError
        raise kind(f"it has {counted(len(rows.t), 'usable row')}, which is too few.{reasons}")
    said, place, unit = (*notes, *dropped.notes()), selection.place, selection.unit
    lost = tuple(sorted(dropped.lost))
    return Source(name, arm, rows, said, place, clock.zero, plan, clock.timed, unit, window, lost)


def checked_window(start: float | None, end: float | None) -> tuple[float, float]:
    """The times to keep, with infinities for those that are not given."""
    first = -np.inf if start is None else float(finite(start, "start", ()))
    last = np.inf if end is None else float(finite(end, "end", ()))
    if first >= last:
        raise InputError(f"start must come before end, but they are {first:g} s and {last:g} s.")
    return first, last
