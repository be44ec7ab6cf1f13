"""Schedule: how far along its track the arm is at each time, and the curve that this makes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..findings import Finding
from ..paths.track import Track, compose_parts
from ..polynomials import hermite, taylor_shift
from ..trajectory.curves import Curve
from .cells import Cells
from .passing_times import passing_times
from .speed import SpeedSpline, in_time

_GAUSS = 10  # Points of the rule for a cell's duration. Its error would become jerk.
_DENSITY = 4
_AT_ONCE = 2**14


class Schedule(NamedTuple):
    """On each cell, the distance from its start is a polynomial in time."""

    track: Track
    cells: Cells
    starts: Array  # That polynomial's derivatives as the cell begins, (degree + 1, cells, 1).
    durations: Array
    is_closed_form: Array  # Of each cell. The others are the solver's.

    @property
    def edges(self) -> Array:
        """When each cell begins, and when the last ends."""
        return np.r_[0, np.cumsum(self.durations)]

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self.durations.sum())

    def only(self, chosen: Array) -> "Schedule":
        """Some of the cells, on the same track."""
        return self._replace(
            cells=self.cells.only(chosen),
            starts=self.starts[:, chosen],
            durations=self.durations[chosen],
            is_closed_form=self.is_closed_form[chosen],
        )

    def at_pace(self, pace: Array | float) -> "Schedule":
        """The same, so many times as fast: all of it, or each cell by the pace of its leg."""
        powers = np.arange(len(self.starts))[:, None]
        starts = self.starts * (pace**powers)[..., None]
        return self._replace(starts=starts, durations=self.durations / pace)

    def distances(self, cell: Array, time: Array, order: int) -> Array:
        """The parts of the distance into some cells, at some times into them."""
        return taylor_shift(self.starts.take(cell, axis=1), time, order)[..., 0]

    def parts(self, cell: Array, time: Array, order: int) -> Array:
        """The joints' parts there, (order + 1, n, dof)."""
        distances = self.distances(cell, time, order)
        offsets = self.cells.offset[cell] + distances[0]
        degree = len(self.track.starts) - 1
        return compose_parts(
            self.track.at(self.cells.piece[cell], offsets, min(order, degree)), distances
        )

    def progress(self, t: Array, order: int) -> Array:
        """The parts of the distance along the whole track at some times, (order + 1, n)."""
        edges = self.edges
        cell = np.searchsorted(edges[1:-1], t, "right")
        parts = self.distances(cell, t - edges[cell], order)
        parts[0] += np.r_[0, np.cumsum(self.cells.length)][cell]
        return parts

    def times_at(self, distances: Array) -> Array:
        """When the arm is at some distances along the whole track."""
        s = np.r_[0, np.cumsum(self.cells.length)]
        stops = np.flatnonzero(np.r_[True, self.cells.reaches_stop[:-1], True])
        return passing_times(lambda t: self.progress(t, 0)[0], self.edges, s, stops, distances)

    def positions(self, s: Array) -> Array:
        """The joint values at some distances along the whole track."""
        starts = np.r_[0, np.cumsum(self.cells.length)]
        cell = np.searchsorted(starts[1:-1], s, "right")
        offsets = self.cells.offset[cell] + (s - starts[cell])
        return self.track.at(self.cells.piece[cell], offsets, 0)[0]

    def curve(self, findings: tuple[Finding, ...] = ()) -> Curve:
        """The motion."""
        edges = self.edges
        starts_moving, ends_moving = self.track.end_rates[0]
        return Curve(
            partial(_evaluate, self, edges),
            edges,
            edges,
            _DENSITY,
            has_dense_knots=True,
            whole=(not starts_moving, not ends_moving),
            findings=findings,
        )


def _evaluate(schedule: Schedule, edges: Array, t: Array, order: int) -> Array:
    cell = np.searchsorted(edges[1:-1], t, side="right")
    parts = schedule.parts(cell, t - edges[cell], order)
    at_end = t >= edges[-1]  # The end is met exactly, and not just to rounding.
    parts[0, at_end] = schedule.track.end
    if not schedule.track.end_rates[0, 1]:
        parts[1:3, at_end] = 0
    return parts


def schedule_of(track: Track, spline: SpeedSpline, x: Array) -> Schedule:
    """The schedule that has the rates of these unknowns at each cell's ends, and their duration."""
    points, weights = np.polynomial.legendre.leggauss(_GAUSS)
    u = np.r_[0, 1, (1 + points) / 2]  # The two ends, and then the rule's points.
    unknowns = x[spline.places, None]
    starts, durations = [], []
    for i in range(0, len(unknowns), _AT_ONCE):
        run = spline.only(slice(i, i + _AT_ONCE))
        b = (run.basis(u) @ unknowns[i : i + _AT_ONCE])[..., 0]
        # The solver keeps b above zero only at its own samples.
        b[0] = np.maximum(b[0], 1e-3 * b[0].max(axis=1, keepdims=True))
        durations.append(b[0, :, 2:] ** -0.5 @ weights / 2)
        ends = in_time(run.distances(u[:2]), b[..., :2])
        starts.append(hermite(ends[..., :1], ends[..., 1:], durations[-1]))
    return Schedule(
        track,
        spline.cells,
        np.concatenate(starts, axis=1),
        np.concatenate(durations),
        is_closed_form=np.zeros(len(unknowns), bool),
    )
