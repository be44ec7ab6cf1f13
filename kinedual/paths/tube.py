"""The smoothest track within a tolerance of a polyline, and within the joints' ranges.

It is a quintic B-spline whose control points each stay in a box. A B-spline is a weighted mean of
its control points, so the boxes hold it in the tube everywhere, and not just at samples.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import Array
from ..verdict.search import argmax_of_runs
from .banded import TO_THE_EDGE, bands_of, longest, solver
from .track import Track, slope_limited

CHORD_SHARE = 0.01  # A curve's polyline must be within this share of the tolerance from it.

_DEGREE = 5
_SAFE = 0.975  # The share of the tolerance that is used. The rest is for what samples miss.
_NOISE = 0.5  # Wiggles under this share of it do not count towards the length.
_FIRST = 0.8  # The knots are so close that the polyline's own spline is within this share.
_GROWTH = 0.7  # How fast they spread out with the distance from a corner.
_LEAST_PIECES = 8
_SAMPLES = 4  # In each piece.
_ROUNDS = 60
_STEPS, _GAP = 50, 1e-10
_AT_ONCE = 2**15


def rounded(points: Array, tolerance: float, ranges: Array) -> Track | None:
    """The track from the first point to the last. None if the tube is wider than it is long."""
    from scipy.interpolate import BSpline

    s, vertices = _distances(points, _NOISE * tolerance)
    if s[-1] < tolerance:
        return None
    edges = _edges(s[vertices], points[vertices], tolerance)
    for _ in range(_ROUNDS):
        knots = np.pad(edges, _DEGREE, "edge")
        middles = sliding_window_view(knots[1:-1], _DEGREE).mean(axis=1)
        control = _along(s[vertices], points[vertices], middles)
        control[[0, -1]] = points[[0, -1]]
        low, high = _misses(BSpline(knots, control, _DEGREE), edges, s, points)
        if not (far := np.maximum(high, -low).max(axis=1) > _FIRST * tolerance).any():
            break
        edges = _halved(edges, np.convolve(far, np.ones(_DEGREE))[2:-2] > 0)
    else:
        return None

    blocks = _roughness(knots)
    lower, upper = ranges.T + np.minimum(CHORD_SHARE * tolerance, np.diff(ranges).T / 4) * [
        [1],
        [-1],
    ]
    for j in np.flatnonzero(np.ptp(points, axis=0)):
        # A control point moves the pieces in which it is active, by no more than it moves itself.
        down, up = (
            sliding_window_view(np.pad(x[:, j], _DEGREE, "edge"), _DEGREE + 1) for x in (low, high)
        )
        floor = np.maximum(-_SAFE * tolerance - down.min(axis=1), lower[j] - control[:, j])
        roof = np.minimum(_SAFE * tolerance - up.max(axis=1), upper[j] - control[:, j])
        control[:, j] += tolerance * _smoothest(
            blocks, control[:, j] / tolerance, floor / tolerance, roof / tolerance
        )
    spline = BSpline(knots, control, _DEGREE)
    # Each derivative from the differences of the one before, so that the pieces meet to rounding.
    starts = np.array([spline.derivative(k)(edges[:-1]) for k in range(_DEGREE + 1)])
    starts[0, 0] = points[0]
    deviation = _deviation(spline, edges, s, points, tolerance)
    return Track(starts, np.diff(edges), edges[:-1] == 0, points[-1], deviation)


def _distances(points: Array, noise: float) -> tuple[Array, Array]:
    """How far along each point is, on chords that stay within the noise; and the chords' ends."""
    is_end = np.isin(np.arange(len(points)), [0, len(points) - 1])
    while True:  # Each round shortens every chord that is too far off by a quarter or more.
        ends = np.flatnonzero(is_end)
        counts, chords = np.diff(ends), np.diff(points[ends], axis=0)
        own, lengths = np.repeat(np.arange(len(counts)), counts), np.linalg.norm(chords, axis=1)
        offsets = points[:-1] - points[ends[own]]
        share = np.vecdot(offsets, chords[own]) / np.maximum(lengths**2, np.finfo(float).tiny)[own]
        share = np.maximum.accumulate(own + share.clip(0, 1)) - own  # Never backward.
        off = np.abs(offsets - share[:, None] * chords[own]).max(axis=1)
        if not (far := np.maximum.reduceat(off, ends[:-1]) > noise).any():
            starts = np.r_[0, np.cumsum(lengths)]
            s = np.maximum.accumulate(np.r_[starts[own] + share * lengths[own], starts[-1]])
            return s, ends[np.r_[True, lengths > 0]]
        place = (np.arange(len(own)) - ends[own]) / counts[own]
        is_end[argmax_of_runs(np.where(np.abs(place - 0.5) <= 0.25, off, -1), ends[:-1])[far]] = (
            True
        )


def _edges(s: Array, vertices: Array, tolerance: float) -> Array:
    """Knots that are as close at each corner as the tube lets it be rounded."""
    turns = np.abs(np.diff(np.diff(vertices, axis=0) / np.diff(s)[:, None], axis=0)).max(axis=1)
    longest_piece = s[-1] / _LEAST_PIECES
    spacings = tolerance / np.maximum(np.pad(turns, 1), tolerance / longest_piece)
    spacings = slope_limited(spacings, _GROWTH * np.diff(s))
    edges = s[[0, -1]]
    for _ in range(_ROUNDS):
        middles = (edges[:-1] + edges[1:]) / 2
        near = np.searchsorted(s, middles).clip(1, len(s) - 1) - [[1], [0]]
        wanted = (spacings[near] + _GROWTH * np.abs(middles - s[near])).min(axis=0)
        if not (long := np.diff(edges) > np.minimum(wanted, 1.01 * longest_piece)).any():
            break
        edges = _halved(edges, long)
    return edges


def _halved(edges: Array, split: Array) -> Array:
    return np.union1d(edges, ((edges[:-1] + edges[1:]) / 2)[split])


def _along(s: Array, points: Array, at: Array) -> Array:
    return np.column_stack([np.interp(at, s, column) for column in points.T])


def _samples(edges: Array, s: Array, points: Array) -> tuple[Array, Array]:
    """Places along the polyline, and its points there: its own, and some in each piece."""
    more = np.linspace(edges[:-1], edges[1:], _SAMPLES, endpoint=False).T.ravel()
    places = np.searchsorted(s, more)
    return np.insert(s, places, more), np.insert(points, places, _along(s, points, more), axis=0)


def _misses(spline: Any, edges: Array, s: Array, points: Array) -> tuple[Array, Array]:
    """The least and the greatest by which the spline exceeds the polyline, in each piece."""
    at, wanted = _samples(edges, s, points)
    misses, firsts = spline(at) - wanted, np.searchsorted(at, edges)
    return (
        np.minimum(np.minimum.reduceat(misses, firsts[:-1]), misses[firsts[1:]]),
        np.maximum(np.maximum.reduceat(misses, firsts[:-1]), misses[firsts[1:]]),
    )


def _roughness(knots: Array) -> Array:
    """Rows that take four control points to the third derivative, weighted by the time spent there.

    The arm is slow where the knots are close, and its jerk goes with the cube of its speed.
    """
    rows = np.ones((len(knots) - _DEGREE - 1, 1))
    for k in range(_DEGREE, _DEGREE - 3, -1):
        knots = knots[1:-1]
        widths = (knots[k:] - knots[:-k])[:, None]
        rows = (np.pad(rows[1:], ((0, 0), (1, 0))) - np.pad(rows[:-1], ((0, 0), (0, 1)))) / widths
    return rows * widths**1.5


def _smoothest(rows: Array, control: Array, floor: Array, roof: Array) -> Array:
    """The changes to the control points, between these bounds, that leave the least roughness."""
    places = np.arange(len(rows))[:, None] + np.arange(rows.shape[1])
    bands = bands_of(rows[:, :, None] * rows[:, None], places)[:, 1:-1]  # The ends stay.
    own = np.vecdot(rows, control[places] - control[places[:, :1]])
    change, weights = np.pad((floor + roof)[1:-1] / 2, 1), bands[0]
    room = np.array([(roof - floor)[1:-1] / 2] * 2)
    z = weights / room
    for _ in range(_STEPS):
        rough = own + np.vecdot(rows, change[places])
        gradient = np.bincount(places.ravel(), (rows * rough[:, None]).ravel())[1:-1]
        mean = np.mean(z * room / weights)
        solve = solver(np.vstack([weights + (z / room).sum(axis=0), bands[1:]]))
        if solve is None or mean < _GAP:
            break
        grown, dz = _step(solve, gradient, room, z, 0 * z)
        left = np.mean(
            (room + longest(room, -grown) * grown) * (z + longest(z, -dz) * dz) / weights
        )
        grown, dz = _step(solve, gradient, room, z, left**2 / mean * weights - grown * dz)
        step = min(longest(TO_THE_EDGE * room, -grown), longest(TO_THE_EDGE * z, -dz))
        room, z = room + step * grown, z + step * dz
        change[1:-1] += step * grown[0]
    return change


def _step(
    solve: Callable[[Array], Array], gradient: Array, room: Array, z: Array, target: Array
) -> tuple[Array, Array]:
    """Newton's step towards these products z · room: of the room below and above, and of z."""
    grown = np.outer([1, -1], solve(np.subtract(*(target / room)) - gradient))
    return grown, (target - z * grown) / room - z


def _deviation(spline: Any, edges: Array, s: Array, points: Array, tolerance: float) -> float:
    """How far either of the two is from the nearest point of the other, in any coordinate."""
    at, wanted = _samples(edges, s, points)
    found = spline(at)
    misses, worst = np.abs(found - wanted).max(axis=1), 0.0
    rank = np.argsort(-misses)
    for some in np.array_split(rank, len(rank) // _AT_ONCE + 1):
        some = np.sort(some[misses[some] > worst])
        nearest = np.array([misses[some]] * 2)
        for shift in tolerance * np.linspace(-2, 2, 33):
            near = (at[some] + shift).clip(0, s[-1])
            apart = [spline(near) - wanted[some], found[some] - _along(s, points, near)]
            nearest = np.minimum(nearest, np.abs(apart).max(axis=2))
        worst = max(worst, float(nearest.max(initial=0)))
    return worst
