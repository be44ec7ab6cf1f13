"""The progress of rows that start or end at speed, with exactly the schedule's rates there.

A whole number of rows and their smoothing each change those rates a little. Each is made up by a
polynomial that dies away from the end.
"""

import numpy as np

from ..arguments import Array
from ..paths.track import Track
from ..polynomials import hermite, taylor_shift

# In rows. Smoothing misses a speed by about jerk · period² / 6. To make that up in n rows takes
# 6 / n² of that jerk; and the longer it takes, the further the arm is from where it was timed for.
_REACH = 60


def at_own_pace(origins: Array, stops: Array, track: Track, period: float, degree: int) -> Array:
    """The schedule's time at each row, changed so that it runs at its own pace at an end at speed.

    `stops` are the rows at which the legs meet.
    """
    origins = origins.copy()
    for end, way in _moving(track):
        times = origins[::way]
        rows = abs(stops[end + way] - stops[end])
        if len(stops) > 2 or not track.end_rates[0].all():
            rows -= degree // 2  # Those in which the leg's stop is held.
        times[:rows] += _dying_away([0, way * period - (times[1] - times[0]), 0], rows, degree)
    return origins


def mirror_ends(control: Array, track: Track, period: float, degree: int) -> None:
    """Set the control points beyond each end at speed, so that the acceleration there is kept.

    The progress is a parabola from that end, plus a remainder. Beyond, the remainder is negated.
    """
    half = degree // 2
    for end, way in _moving(track):
        points, times = control[::way], period * np.arange(1, half + 1)
        parabolas = 2 * points[half] + track.end_rates[1, end] * times**2
        points[:half] = (parabolas - points[half + 1 : 2 * half + 1])[::-1]


def end_corrections(
    control: Array, stops: Array, track: Track, period: float, degree: int
) -> Array:
    """What to add to each row's progress, given the control points of its spline."""
    from scipy.interpolate import BSpline

    corrections = np.zeros(stops[-1] + 1)
    for end, way in _moving(track):
        knots = np.arange(len(control) + degree + 1.0) - degree
        spline = BSpline(knots, control[::way], degree)
        speed, acceleration = track.end_rates[:, end]
        wanted = [track.edges[end], way * speed * period, acceleration * period**2]
        miss = [value - spline(0, order) for order, value in enumerate(wanted)]
        rows = min(abs(stops[end + way] - stops[end]), _REACH)
        corrections[::way][:rows] += _dying_away(miss, rows, degree)
    return corrections


def _moving(track: Track) -> list[tuple[int, int]]:
    """The index of each end at speed, and the step that leads inwards from it."""
    return [(end, way) for end, way in [(0, 1), (-1, -1)] if track.end_rates[0, end]]


def _dying_away(parts: list[float], rows: int, degree: int) -> Array:
    """At so many rows, the polynomial that starts with these parts and is then smoothly zero."""
    start = np.zeros((degree // 2 + 2, 1, 1))
    start[: len(parts), 0, 0] = parts
    piece = hermite(start, 0 * start, np.array([float(rows)]))
    return taylor_shift(piece.repeat(rows, axis=1), np.arange(rows), 0)[0, :, 0]
