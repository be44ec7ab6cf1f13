"""Schedule: how far along its track the arm is at each time, and the curve that this makes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..findings import Finding
from ..paths.track import Track, composed
from ..polynomials import hermite, taylor_shift
from ..trajectory.curves import Curve
from .cells import Cells
from .problem import Layout, rates

_GAUSS = 10  # Points of the rule for a cell's duration. Its error would become jerk.
_DENSITY = 4
_AT_ONCE = 2**14


class Schedule(NamedTuple):
    """On each cell, the distance from its start is a polynomial in time."""

    track: Track
    cells: Cells
    starts: Array  # That polynomial's derivatives as the cell begins, (degree + 1, cells, 1).
    durations: Array

    @property
    def edges(self) -> Array:
        """When each cell begins, and when the last ends."""
        return np.r_[0, np.cumsum(self.durations)]

    def paced(self, pace: float) -> "Schedule":
        """The same, so many times as fast."""
        powers = pace ** np.arange(len(self.starts))[:, None, None]
        return self._replace(starts=self.starts * powers, durations=self.durations / pace)

    def distances(self, cell: Array, time: Array, order: int) -> Array:
        """The parts of the distance into some cells, at some times into them."""
        return taylor_shift(self.starts.take(cell, axis=1), time, order)[..., 0]

    def parts(self, cell: Array, time: Array, order: int) -> Array:
        """The joints' parts there, (order + 1, n, dof)."""
        distances, top = self.distances(cell, time, order), min(order, len(self.track.starts) - 1)
        offsets = self.cells.offset[cell] + distances[0]
        return composed(self.track.at(self.cells.piece[cell], offsets, top), distances)

    def progress(self, t: Array, order: int) -> Array:
        """The parts of the distance along the whole track at some times, (order + 1, n)."""
        cell = np.searchsorted((edges := self.edges)[1:-1], t, "right")
        parts = self.distances(cell, t - edges[cell], order)
        parts[0] += np.r_[0, np.cumsum(self.cells.length)][cell]
        return parts

    def positions(self, s: Array) -> Array:
        """The joint values at some distances along the whole track."""
        starts = np.r_[0, np.cumsum(self.cells.length)]
        cell = np.searchsorted(starts[1:-1], s, "right")
        offsets = self.cells.offset[cell] + (s - starts[cell])
        return self.track.at(self.cells.piece[cell], offsets, 0)[0]

    def curve(self, findings: tuple[Finding, ...] = ()) -> Curve:
        """The motion."""
        edges = self.edges
        return Curve(partial(_parts, self, edges), edges, edges, _DENSITY, findings=findings)


def _parts(schedule: Schedule, edges: Array, t: Array, order: int) -> Array:
    cell = np.searchsorted(edges[1:-1], t, side="right")
    parts = schedule.parts(cell, t - edges[cell], order)
    last = t >= edges[-1]  # The end is met exactly, and not just to rounding.
    parts[0, last], parts[1:3, last] = schedule.track.end, 0
    return parts


def schedule_of(track: Track, layout: Layout, x: Array) -> Schedule:
    """The schedule that has the rates of these unknowns at each cell's ends, and their duration."""
    points, weights = np.polynomial.legendre.leggauss(_GAUSS)
    u, starts, durations = np.r_[0, 1, (1 + points) / 2], [], []
    unknowns = x[layout.places, None]
    for i in range(0, len(unknowns), _AT_ONCE):
        some = layout.only(slice(i, i + _AT_ONCE))
        b = (some.basis(u) @ unknowns[i : i + _AT_ONCE])[..., 0]
        b[0] = np.maximum(b[0], 1e-3 * b[0].max(axis=1, keepdims=True))
        durations.append(b[0, :, 2:] ** -0.5 @ weights / 2)
        distances, factors = some.distances(u[:2]), rates(b[..., :2])
        ends = np.array(
            [distances[0], *(np.sum(own * distances[1 : len(own) + 1], 0) for own in factors)]
        )
        starts.append(hermite(ends[..., :1], ends[..., 1:], durations[-1]))
    return Schedule(track, layout.cells, np.concatenate(starts, axis=1), np.concatenate(durations))
