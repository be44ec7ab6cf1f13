"""The smoothest track within a tolerance of a polyline, and within the joints' ranges.

The points within the tolerance form a tube. The track is a quintic B-spline whose control points
each stay in a box. A B-spline is a weighted mean of its control points, so the boxes hold it in the
tube everywhere, and not just at samples. If the straight line between the ends lies in the tube,
that is the track, however wide the tube is.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import Array
from .parameter import PRECISION
from .polyline import Polyline, along_chord, simplify
from .roughness import roughness_of, smoothest_shifts
from .track import Track, limit_slopes

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

# Shares of the tolerance.
CHORD_SHARE = 0.01  # A curve's polyline must be within this of it.
_USED_SHARE = 0.975  # The track stays within this. The rest is for what samples miss.
_NOISE_SHARE = 0.5  # Wiggles under this do not count towards the length.
_FIRST_FIT_SHARE = 0.8  # The first spline is within this, which leaves its control points room.
_HELD_SHARE = 1e-9  # The room of a control point that is not to move.

_LOOP_SHARE = 0.9  # A closed path's tolerance is at most this share of its reach from its start.
_DEGREE = 5
_SPACING_GROWTH = 0.7  # The knots' spacing grows by this times the distance from a corner.
_LEAST_PIECES = 8
_SAMPLES_PER_PIECE = 4
_MAX_HALVINGS = 60
_AT_ONCE = 2**15  # Samples that are searched around together. It bounds the memory.


class _FirstFit(NamedTuple):
    """A spline in the tube that has not been smoothed yet."""

    edges: Array  # Where its pieces meet, and its two ends.
    control: Array  # (pieces + degree, dof)
    # The least and the greatest of the spline less the polyline on each piece, (pieces, dof).
    least_errors: Array
    greatest_errors: Array
    held: list[int]  # The control points that give an end its tangent and curvature.


def round_path(
    points: Array, tolerance: float, ranges: Array, end_rates: Array | None = None
) -> Track | None:
    """The track from the first point to the last. None if no spline is found in the tube.

    `points` is (n, dof), and `ranges` holds each joint's lower and upper end, (dof, 2). An end
    that has a velocity among the `end_rates`, as `Kept` has them, gets their tangent and curvature.
    """
    line, distance = along_chord(points)
    if np.abs(points[-1] - points[0]).max() <= PRECISION:
        # A closed path would shrink to a point, which has no timing.
        tolerance = min(tolerance, _LOOP_SHARE * distance)
    elif distance <= _USED_SHARE * tolerance and not np.any(end_rates):
        return _straight_track(line, distance)

    line, outline = simplify(points, _NOISE_SHARE * tolerance)
    fit = _fit_in_tube(line, outline, tolerance, end_rates)
    if fit is None:
        return None
    moving_joints = np.flatnonzero(np.ptp(points, axis=0))
    spline = _spline(fit.edges, _smooth_control_points(fit, moving_joints, tolerance, ranges))

    # Each derivative from the differences of the one before, so that the pieces meet to rounding.
    starts = np.array([spline.derivative(k)(fit.edges[:-1]) for k in range(_DEGREE + 1)])
    starts[0, 0] = points[0]
    return Track(
        starts=starts,
        lengths=np.diff(fit.edges),
        stops=fit.edges[:-1] == 0,
        end=points[-1],
        deviation=_deviation(spline, fit.edges, line, tolerance),
        passes=line.s,
    )


def _straight_track(line: Polyline, distance: float) -> Track:
    """The straight line between the ends of a polyline that strays this far from it."""
    chord = Polyline(line.s[[0, -1]], line.points[[0, -1]])
    start, end = chord.points
    length = chord.s[-1]
    starts = np.zeros((_DEGREE + 1, 1, len(start)))
    starts[0] = start
    starts[1] = (end - start) / length
    deviation = _deviation(chord.at, chord.s, line, distance)
    return Track(starts, np.array([length]), np.array([True]), end, deviation, passes=line.s)


def _knots(edges: Array) -> Array:
    """Knots that repeat at the ends, so that the spline meets its first and last control points."""
    return np.pad(edges, _DEGREE, "edge")


def _spline(edges: Array, control: Array) -> "BSpline":
    from scipy.interpolate import BSpline

    return BSpline(_knots(edges), control, _DEGREE)


def _fit_in_tube(
    line: Polyline, outline: Polyline, tolerance: float, end_rates: Array | None
) -> _FirstFit | None:
    """The spline whose control points lie on the outline, with pieces halved until it is near."""
    edges = _first_edges(outline, tolerance)
    for _ in range(_MAX_HALVINGS):
        greville_points = sliding_window_view(_knots(edges)[1:-1], _DEGREE).mean(axis=1)
        control = outline.at(greville_points)
        control[[0, -1]] = line.points[[0, -1]]
        held = [] if end_rates is None else _set_ends(control, edges, end_rates)
        least, greatest = _error_bounds(_spline(edges, control), edges, line)
        too_far = np.maximum(greatest, -least).max(axis=1) > _FIRST_FIT_SHARE * tolerance
        if not too_far.any():
            return _FirstFit(edges, control, least, greatest, held)
        # A piece's shape also depends on the knots of two neighbours on each side.
        edges = _halve_pieces(edges, np.convolve(too_far, np.ones(_DEGREE))[2:-2] > 0)
    return None


def _set_ends(control: Array, edges: Array, end_rates: Array) -> list[int]:
    """Set the two control points beside each end at speed, and tell which those are."""
    held = []
    for end, way in [(0, 1), (-1, -1)]:
        velocity, acceleration = end_rates[:, end]
        if speed := np.linalg.norm(velocity):
            tangent = velocity / speed
            curvature = (acceleration - acceleration @ tangent * tangent) / speed**2
            near, far = edges[[end + way, end + 2 * way]] - edges[end]
            control[end + way] = control[end] + tangent * near / _DEGREE
            control[end + 2 * way] = control[end] + tangent * (near + far) / _DEGREE
            control[end + 2 * way] += curvature * near * far / (_DEGREE * (_DEGREE - 1))
            held += [end + way, end + 2 * way]
    return held


def _first_edges(outline: Polyline, tolerance: float) -> Array:
    """The ends of pieces that are, at each corner, about as long as the tube lets it be rounded."""
    s = outline.s
    directions = np.diff(outline.points, axis=0) / np.diff(s)[:, None]
    turns = np.pad(np.abs(np.diff(directions, axis=0)).max(axis=1), 1)  # At each vertex.
    longest_piece = s[-1] / _LEAST_PIECES
    spacings = tolerance / np.maximum(turns, tolerance / longest_piece)
    spacings = limit_slopes(spacings, _SPACING_GROWTH * np.diff(s))

    edges = s[[0, -1]]
    for _ in range(_MAX_HALVINGS):
        middles = (edges[:-1] + edges[1:]) / 2
        next_vertex = np.searchsorted(s, middles).clip(1, len(s) - 1)
        beside = np.array([next_vertex - 1, next_vertex])
        wanted = (spacings[beside] + _SPACING_GROWTH * np.abs(middles - s[beside])).min(axis=0)
        too_long = np.diff(edges) > np.minimum(wanted, 1.01 * longest_piece)
        if not too_long.any():
            break
        edges = _halve_pieces(edges, too_long)
    return edges


def _halve_pieces(edges: Array, chosen: Array) -> Array:
    middles = (edges[:-1] + edges[1:]) / 2
    return np.union1d(edges, middles[chosen])


def _test_points(edges: Array, line: Polyline) -> Polyline:
    """Where a spline is compared with the polyline: at its points, and a few in each piece."""
    s = np.linspace(edges[:-1], edges[1:], _SAMPLES_PER_PIECE, endpoint=False)
    return line.with_points_at(s.T.ravel())


def _error_bounds(spline: "BSpline", edges: Array, line: Polyline) -> tuple[Array, Array]:
    """The least and the greatest of the spline less the polyline, on each piece."""
    tested = _test_points(edges, line)
    errors = spline(tested.s) - tested.points
    at_edges = np.searchsorted(tested.s, edges)
    at_piece_ends = errors[at_edges[1:]]
    least = np.minimum(np.minimum.reduceat(errors, at_edges[:-1]), at_piece_ends)
    greatest = np.maximum(np.maximum.reduceat(errors, at_edges[:-1]), at_piece_ends)
    return least, greatest


def _smooth_control_points(fit: _FirstFit, joints: Array, tolerance: float, ranges: Array) -> Array:
    """The control points, with these joints' as smooth as the tube and their ranges allow."""
    roughness = roughness_of(_knots(fit.edges), _DEGREE)
    margins = np.minimum(CHORD_SHARE * tolerance, (ranges[:, 1] - ranges[:, 0]) / 4)
    lowest = ranges[:, 0] + margins
    highest = ranges[:, 1] - margins
    radius = _USED_SHARE * tolerance

    control = fit.control.copy()
    for j in joints:
        # A control point moves the pieces that it shapes by no more than it moves itself.
        least_error = _by_control_point(fit.least_errors[:, j]).min(axis=1)
        greatest_error = _by_control_point(fit.greatest_errors[:, j]).max(axis=1)
        lower = np.maximum(-radius - least_error, lowest[j] - control[:, j])
        upper = np.minimum(radius - greatest_error, highest[j] - control[:, j])
        lower[fit.held], upper[fit.held] = -_HELD_SHARE * tolerance, _HELD_SHARE * tolerance
        control[:, j] += tolerance * smoothest_shifts(
            roughness, control[:, j] / tolerance, lower / tolerance, upper / tolerance
        )
    control[fit.held] = fit.control[fit.held]
    return control


def _by_control_point(piece_values: Array) -> Array:
    """For each control point, the values of the pieces that it shapes."""
    return sliding_window_view(np.pad(piece_values, _DEGREE, "edge"), _DEGREE + 1)


def _deviation(
    spline: Callable[[Array], Array], edges: Array, line: Polyline, bound: float
) -> float:
    """How far either of the two is from the nearest point of the other, in any coordinate.

    It is known to be under the bound, which sets how far along to look.
    """
    tested = _test_points(edges, line)
    on_spline = spline(tested.s)
    # The point at the same s bounds the distance. Only where that is the worst so far is it worth
    # looking along the other curve for a nearer one.
    errors = np.abs(on_spline - tested.points).max(axis=1)
    worst_first = np.argsort(-errors)
    deviation = 0.0
    for batch in np.array_split(worst_first, len(errors) // _AT_ONCE + 1):
        index = np.sort(batch[errors[batch] > deviation])
        to_spline = to_line = errors[index]
        for shift in bound * np.linspace(-2, 2, 33):
            s = (tested.s[index] + shift).clip(0, line.s[-1])
            to_spline = np.minimum(to_spline, np.abs(spline(s) - tested.points[index]).max(axis=1))
            to_line = np.minimum(to_line, np.abs(on_spline[index] - line.at(s)).max(axis=1))
        deviation = max(deviation, float(np.maximum(to_spline, to_line).max(initial=0)))
    return deviation
