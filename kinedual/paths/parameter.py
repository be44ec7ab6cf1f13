"""A parameter s along a path that does not depend on the path's own time t, and the path's corners.

s is the arc length in joint space, except around a reversal. There q has a corner as a function of
arc length, though the arm can swing through without losing its acceleration. So around a reversal
s keeps growing while the path comes to rest, and q(s) stays smooth.
"""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import power, product, quotient, square, square_root
from ..trajectory.curves import Curve
from ..verdict.sampling import Grid, parts_on_grid
from .reversals import LEAST_LENGTH, NO_REVERSALS, Reversals, find_reversals

PRECISION = 1e-10  # A track this near a path is on it, in radians or metres.

_STALL = 1e-7  # At this share of its top speed, a path's direction is mostly rounding.
_SHARP = 0.05  # Where it stalls, chords that differ by more than this angle show a corner.
_POINTS_PER_REVERSAL = 9
_AT_ONCE = 2**15  # Points that are evaluated together. It bounds the memory.


class PathPoints(NamedTuple):
    """Points of a path, in order. A break between two smooth pieces occurs twice, as in a Grid."""

    t: Array
    side: Array  # −1 just before a break, 1 just after it, and 0 elsewhere.
    q: Array
    s_rates: Array  # The first three derivatives of s by t, (n, 3).

    @property
    def speeds(self) -> Array:
        """ds/dt at each point."""
        return self.s_rates[:, 0]

    def only(self, index: slice | Array) -> "PathPoints":
        """Some of the points."""
        return PathPoints(*(column[index] for column in self))

    def step_lengths(self) -> Array:
        """How much s grows from each point to the next."""
        dt = np.diff(self.t)
        speed, acceleration, jerk = self.s_rates.T
        # Hermite's two-point rule, which is exact where the speed is a quintic.
        integral = dt * (speed[:-1] + speed[1:]) / 2 - dt**2 * np.diff(acceleration) / 10
        integral += dt**3 * (jerk[:-1] + jerk[1:]) / 120
        slower = np.minimum(speed[:-1], speed[1:])
        faster = np.maximum(speed[:-1], speed[1:])
        # Beside a stall the speed has no derivatives, but the path hardly moves, let alone bends.
        chords = np.linalg.norm(np.diff(self.q, axis=0), axis=1)
        return np.where(slower > 1e-3 * faster, integral.clip(0, 2 * dt * faster), chords)


class PathParameter(NamedTuple):
    """A path with its parameter s. Places on it are still named by the path's own time."""

    curve: Curve
    reversals: Reversals = NO_REVERSALS
    stall_speed: float = 0.0  # Up to this ds/dt, the path stands still and has no direction.

    def points(self, grid: Grid) -> PathPoints:
        """The points at these times."""
        positions = []
        s_rates = []
        for first in range(0, len(grid.t), _AT_ONCE):
            run = slice(first, first + _AT_ONCE)
            q_parts, run_rates = self._evaluate(Grid(grid.t[run], grid.side[run]))
            positions.append(q_parts[0].copy())  # A view would keep the derivatives in memory.
            s_rates.append(run_rates.T)
        return PathPoints(grid.t, grid.side, np.vstack(positions), np.vstack(s_rates))

    def derivatives(self, grid: Grid) -> Array:
        """q and its first three derivatives by s, (4, n, dof). Those are zero where it stalls."""
        q_parts, s_rates = self._evaluate(grid)
        moving = s_rates[0] > self.stall_speed
        s_rates[0, ~moving] = 1  # Any divisor will do, since the quotient is dropped.
        by_s = [q_parts[0]]
        by_t = list(q_parts)
        for _ in range(3):
            by_t = list(quotient(by_t[1:], list(s_rates[..., None])))  # d/ds = (d/dt) / ṡ
            by_s.append(by_t[0] * moving[:, None])
        return np.array(by_s)

    def corners(self, points: PathPoints) -> Array:
        """The index of the point just before each break at which the path's direction jumps."""
        s = np.r_[0, np.cumsum(points.step_lengths())]
        breaks = np.flatnonzero(points.side[:-1] == -1)
        breaks = breaks[(s[breaks] > LEAST_LENGTH) & (s[breaks] < s[-1] - LEAST_LENGTH)]

        incoming, stalls_before = self._directions(points, s, breaks, side=-1)
        outgoing, stalls_after = self._directions(points, s, breaks + 1, side=1)
        turns = np.abs(outgoing - incoming).max(axis=1)
        # A turn counts if going straight on would leave the path before the next break.
        gaps = np.diff([0, *s[breaks], s[-1]])
        leaves_path = turns * np.minimum(gaps[:-1], gaps[1:]) > PRECISION
        corners = breaks[np.where(stalls_before | stalls_after, turns > _SHARP, leaves_path)]
        return corners[np.diff(s[corners], prepend=0) > PRECISION]  # A pause is one corner.

    def _directions(
        self, points: PathPoints, s: Array, index: Array, side: int
    ) -> tuple[Array, Array]:
        """The direction of travel at some points, and whether the path stalls there.

        If it does, the direction is that of a short chord, before (side −1) or after (side 1).
        """
        chord_ends = np.searchsorted(s, s[index] + side * LEAST_LENGTH)
        if side < 0:
            chord_ends -= 1
        chords = side * (points.q[chord_ends] - points.q[index])
        chords = chords / (np.linalg.norm(chords, axis=1, keepdims=True) + np.finfo(float).tiny)
        tangents = self.derivatives(Grid(points.t[index], points.side[index]))[1]
        stalls = points.speeds[index] <= self.stall_speed
        return np.where(stalls[:, None], chords, tangents), stalls

    def _evaluate(self, grid: Grid) -> tuple[Array, Array]:
        """q and its first three derivatives by t, (4, n, dof); and those three of s, (3, n)."""
        q_parts = parts_on_grid(self.curve, grid, 4)[:4]
        squared_speed = np.sum(square(list(q_parts[1:])), axis=2)  # With its two derivatives.
        if len(self.reversals.times):
            squared_speed += _reversal_bumps(self.reversals, grid.t)
        speed = np.sqrt(squared_speed[0]) + 1e-100  # Its derivatives divide by it.
        return q_parts, np.array(square_root(speed, list(squared_speed)))


def parameterise_path(curve: Curve, grid: Grid) -> tuple[PathParameter, PathPoints]:
    """A curve's parameter; and its points on the grid, with a few more around each reversal."""
    points = PathParameter(curve).points(grid)
    distinct = points.side != 1
    reversals = find_reversals(curve, points.t[distinct], points.speeds[distinct])
    parameter = PathParameter(curve, reversals, _STALL * points.speeds.max())
    if not len(reversals.times):
        return parameter, points
    offsets = reversals.half_widths[:, None] * np.linspace(-1, 1, _POINTS_PER_REVERSAL)
    new_times = np.setdiff1d(reversals.times[:, None] + offsets, grid.t)
    return parameter, parameter.points(grid.with_times(new_times))


def _reversal_bumps(reversals: Reversals, t: Array) -> Array:
    """What is added to (ds/dt)² around the reversals, with its two derivatives: (3, n).

    Each adds a bump (1 − x²)⁸, where x runs from −1 to 1 across the reversal's width.
    """
    ends = reversals.times + reversals.half_widths
    times, half_widths, accelerations = reversals.only(np.searchsorted(ends[:-1], t))
    x = [(t - times) / half_widths, 1 / half_widths, 0 * t]
    x_squared = product(x, x)
    bump = power([np.maximum(1 - x_squared[0], 0), -x_squared[1], -x_squared[2]], 8)
    speed_at_reversal = accelerations * half_widths / 4
    return speed_at_reversal**2 * np.array(bump)
