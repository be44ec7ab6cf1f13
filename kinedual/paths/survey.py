"""A path sampled along its length: how fast its own parameter covers it, and where it turns."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import power, product, quotient, square, square_root
from ..trajectory.curves import Curve
from ..verdict.sampling import Grid, sampled

PRECISION = 1e-10  # A track this near a path is on it, in radians or metres.

_STALL = 1e-7  # At this share of its top speed, a path's direction is mostly rounding.
_SHARP = 0.05  # Where it stalls, chords that differ by more than this angle show a corner.
_CHORD = 1e-7  # The least length of those chords.
_HAIRPIN = 0.25  # A path reverses if it slows to this share of its speed nearby, and turns back.
_SAME = 0.01  # Two reversals within this share of their reach are one.
_AT_ONCE = 2**15


class Samples(NamedTuple):
    """Points of a path, in order. A break occurs twice, as in a Grid."""

    t: Array
    side: Array
    q: Array
    speed: Array  # That of the track's parameter, and its first two derivatives, (n, 3).

    def lengths(self) -> Array:
        """How far the parameter goes from each point to the next."""
        h, (w, slope, bend) = np.diff(self.t), self.speed.T
        rule = h * (w[:-1] + w[1:]) / 2 - h**2 * np.diff(slope) / 10
        rule += h**3 * (bend[:-1] + bend[1:]) / 120
        chords = np.linalg.norm(np.diff(self.q, axis=0), axis=1)
        low, high = np.minimum(w[:-1], w[1:]), np.maximum(w[:-1], w[1:])
        # Beside a stall the speed has no derivatives, but the path hardly moves, let alone bends.
        return np.where(low > 1e-3 * high, rule.clip(0, 2 * h * high), chords)


class Survey(NamedTuple):
    """A path, with a parameter that is its arc length except where it reverses.

    At a reversal, arc length has a corner where the path's own parameter has none, and the arm
    need not lose its acceleration. So there the parameter moves on while the path stalls.
    """

    curve: Curve
    reversals: Array  # For each: its time, how far to either side it counts, and the added speed.
    stall: float

    def samples(self, grid: Grid) -> Samples:
        """The points at these times."""
        q, speed = [], []
        for i in range(0, len(grid.t), _AT_ONCE):
            parts, own = self._parts(Grid(*(column[i : i + _AT_ONCE] for column in grid)))
            q.append(parts[0].copy())
            speed.append(own.T)
        return Samples(*grid, np.vstack(q), np.vstack(speed))

    def shape(self, grid: Grid) -> Array:
        """The position and its three derivatives by the parameter; zeros where the path stalls."""
        parts, speed = self._parts(grid)
        moving = speed[0] > self.stall
        speed[0, ~moving], rates, shape = 1, list(parts), [parts[0]]
        for _ in range(3):
            rates = list(quotient(rates[1:], list(speed[..., None])))
            shape.append(rates[0] * moving[:, None])
        return np.array(shape)

    def corners(self, points: Samples) -> Array:
        """The breaks at which the path turns by more than its precision hides, by index."""
        s, before = np.r_[0, np.cumsum(points.lengths())], np.flatnonzero(points.side[:-1] == -1)
        before = before[(s[before] > _CHORD) & (s[before] < s[-1] - _CHORD)]
        tangents, stalled = [], np.zeros(len(before), bool)
        for side, own in ((-1, before), (1, before + 1)):
            far = np.searchsorted(s, s[own] + side * _CHORD) - (side < 0)
            chord = _unit(side * (points.q[far] - points.q[own]))
            tangent = self.shape(Grid(points.t[own], points.side[own]))[1]
            still = points.speed[own, 0] <= self.stall
            tangents.append(np.where(still[:, None], chord, tangent))
            stalled = stalled | still
        turn, gaps = np.abs(tangents[1] - tangents[0]).max(axis=1), np.diff([0, *s[before], s[-1]])
        shown = turn * np.minimum(gaps[:-1], gaps[1:]) > PRECISION
        found = before[np.where(stalled, turn > _SHARP, shown)]
        return found[np.diff(s[found], prepend=0) > PRECISION]  # A dwell is one corner.

    def _parts(self, grid: Grid) -> tuple[Array, Array]:
        parts = sampled(self.curve, grid, 4)[:4]
        squares = np.sum(square(list(parts[1:])), axis=2)
        if len(self.reversals):
            middles, reaches, speeds = self.reversals.T
            i = np.searchsorted(middles[:-1] + reaches[:-1], grid.t)
            x = [(grid.t - middles[i]) / reaches[i], 1 / reaches[i], 0 * grid.t]
            bump = product(x, x)
            bump = power([np.maximum(1 - bump[0], 0), -bump[1], -bump[2]], 8)
            squares += speeds[i] ** 2 * np.array(bump)
        return parts, np.array(square_root(np.sqrt(squares[0]) + 1e-100, list(squares)))


def surveyed(curve: Curve, grid: Grid) -> tuple[Survey, Samples]:
    """The survey, and its points on the grid."""
    survey = Survey(curve, np.empty((0, 3)), 0.0)
    points = survey.samples(grid)
    survey = Survey(curve, _reversals(curve, points), _STALL * points.speed[:, 0].max())
    if not len(survey.reversals):
        return survey, points
    middles, reaches, _ = survey.reversals.T
    more = np.setdiff1d(middles[:, None] + reaches[:, None] * np.linspace(-1, 1, 9), grid.t)
    return survey, survey.samples(grid.with_times(more))


def _reversals(curve: Curve, points: Samples) -> Array:
    """Where the path turns back with an acceleration, and how far that stays about the same."""
    t, w = points.t[points.side != 1], points.speed[points.side != 1, 0]
    t = t[1:-1][(w[1:-1] < w[:-2]) & (w[1:-1] <= w[2:])]
    (start, end), tiny = curve.edges[[0, -1]], np.finfo(float).tiny ** 0.5
    for _ in range(3):  # Newton's method, for the time at which the speed is least.
        v, a, j = curve.evaluate(t, 3)[1:]
        t = np.clip(t - np.vecdot(v, a) / (np.vecdot(a, a) + tiny), start, end)
    slowest, pull, change = np.linalg.norm([v, a, j], axis=2)
    reach = np.minimum(pull / (change + tiny), np.minimum(t - start, end - t) / 2)
    if len(t) and len(jolts := _jolts(curve)):
        near = jolts[
            (np.searchsorted(jolts, t) + np.arange(-2, 2)[:, None]).clip(0, len(jolts) - 1)
        ]
        reach = np.minimum(reach, np.abs(near - t).min(axis=0))  # On a jolt, it is a corner.
    keep = (slowest < _HAIRPIN * pull * reach) & (pull * reach**2 > _CHORD)
    t, pull, reach = (x[keep][np.argsort(t[keep])] for x in (t, pull, reach))
    keep = np.diff(t, prepend=-np.inf) > _SAME * reach
    t, pull, reach = t[keep], pull[keep], reach[keep]
    room = np.diff(t, prepend=-np.inf, append=np.inf) / 2
    reach = np.minimum(reach, np.minimum(room[:-1], room[1:]))
    before, after = (curve.evaluate(t + side * reach / 2, 1)[1] for side in (-1, 1))
    return np.column_stack([t, reach, pull * reach / 4])[np.vecdot(before, after) < 0]


def _jolts(curve: Curve) -> Array:
    """The breaks at which the path's own velocity or acceleration jumps."""
    t = curve.edges[1:-1]
    left, right = (sampled(curve, Grid(t, np.full(len(t), side)), 3)[1:3] for side in (-1, 1))
    sizes = np.abs(left).max(axis=(1, 2), initial=0, keepdims=True)
    return t[(np.abs(right - left) > _STALL * sizes).any(axis=(0, 2))]


def _unit(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + np.finfo(float).tiny)
