"""Ways to turn a timing into evenly spaced rows.

A controller joins a plan's rows by quintics, which ring where the jerk steps between two rows. So
the progress along the track is first made a spline whose steps fall on the rows.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..paths.route import Route
from ..paths.track import compose_parts
from ..timing.passing_times import passing_times
from ..timing.schedule import Schedule
from ..trajectory.curves import Curve, parts_at_pace
from ..trajectory.rest import moving_ends
from ..trajectory.waypoints import waypoint_curve
from .moving_ends import at_own_pace, end_corrections, mirror_ends
from .times import row_times, steps_to_reach, whole_steps

_AT_THE_KNOTS = {3: np.array([1, 4, 1]) / 6, 5: np.array([1, 26, 66, 26, 1]) / 120}  # B-splines.
_NEAR_STOP = 0.05  # Of the speed a row before and a row after.


class PlanRows(NamedTuple):
    """Setpoints, one period apart."""

    t: Array
    parts: Array  # Positions, velocities and accelerations, (3, n, dof).
    origins: Array  # For each row, about when the timing that it comes from was there.
    places: Array  # And where it was taken from on that timing's path,
    path: Callable[[Array], Array]  # which gives the joint values at any places.
    stops: Array  # The rows at which the arm comes to rest, with the first and the last.
    marks: Array | None  # The place of each step's end or waypoint, if it has any,
    waits: Array  # and the periods for which the arm rests there before that counts as reached.
    whole: tuple[bool, bool] = (True, True)  # As a curve's. An end that is kept at speed is not.

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self.t[-1])

    def curve(self) -> Curve:
        """The motion that a controller makes of them."""
        curve = waypoint_curve(self.t, self.parts[0], self.parts[1], self.parts[2])
        return replace(curve, whole=self.whole)

    def times_at(self, places: Array) -> Array:
        """When the arm first gets to some places."""
        from scipy.interpolate import CubicSpline

        progress = CubicSpline(self.t, self.places)
        return passing_times(progress, self.t, self.places, self.stops, places)

    def arrivals(self) -> Array | None:
        """When each mark is reached."""
        if self.marks is None:
            return None
        t = self.times_at(self.marks)
        waited = np.cumsum(self.waits)
        waited_there = waited - (waited - self.waits)[np.searchsorted(t, t)]
        held = waited_there > 0
        t[held] = self.t[np.searchsorted(self.t, t[held]) + waited_there[held]]
        return t

    def moving_ends(self) -> tuple[bool, bool]:
        """Whether the arm is at speed in the first row, and in the last."""
        return bool(self.parts[1, 0].any()), bool(self.parts[1, -1].any())


def smoothed_rows(
    schedule: Schedule, route: Route, period: float, degree: int, pace: float, count: int | None
) -> PlanRows:
    """Rows at the knots of the B-spline whose control points sample the progress.

    Its rates are means of the schedule's own, so they are no higher. Each leg gains a few rows.
    Like every way, it makes `count` steps in all if that is given, and is no fewer than it needs.
    """
    track, half = schedule.track, degree // 2
    stops, lengths = _legs(schedule, period * pace)
    # Each stop is held for as many control points as bring the spline to rest.
    holds = np.full(len(stops), 2 * half)
    holds[[0, -1]] = np.where(track.end_rates[0], half, 2 * half)
    if count is not None:
        lengths += _extra_steps(lengths, count - holds.sum() + 2 * half, route, period)
    steps = np.ceil(lengths).astype(int)
    leg_ends = np.cumsum(np.column_stack([holds[:-1], steps]).ravel())  # Start, end, start, end, …
    reached = leg_ends.astype(float)
    if route.holds_speed:  # A leg is then not slowed to fill its last step, but stops early in it.
        early = slice(1, -1 if track.end_rates[0, 1] else None, 2)
        reached[early] = (leg_ends[::2] + lengths).repeat(2)[early]
    origins = np.interp(np.arange(leg_ends[-1] + holds[-1] + 1), reached, stops.repeat(2)[1:-1])
    stop_rows = np.r_[0, leg_ends[1:-1:2], len(origins) - degree]
    origins[half:-half] = at_own_pace(origins[half:-half], stop_rows, track, period, degree)

    control = schedule.progress(origins, 0)[0]
    mirror_ends(control, track, period, degree)
    s = np.convolve(control, _AT_THE_KNOTS[degree], "valid")
    if track.end_rates.any():
        s += end_corrections(control, stop_rows, track, period, degree)
        s = np.maximum.accumulate(s.clip(0, track.edges[-1]))
    return _on_route(schedule, route, s, origins[half:-half], stop_rows, period, degree)


def integrated_rows(
    schedule: Schedule, route: Route, period: float, pace: float, count: int | None
) -> PlanRows:
    """Rows of the progress whose acceleration runs straight between samples of the schedule's.

    No leg gains a row, but a long or an abrupt one drifts too far to be brought back unnoticed.
    """
    stops, lengths = _legs(schedule, period * pace)
    if count is not None:
        lengths += _extra_steps(lengths, count, route, period)
    steps = np.ceil(lengths).astype(int)
    stop_rows = np.r_[0, np.cumsum(steps)]
    origins = np.interp(np.arange(stop_rows[-1] + 1), stop_rows, stops)
    s, _, a = schedule.progress(origins, 2)
    for first, n, duration in zip(stop_rows[:-1], steps, np.diff(stops), strict=True):
        # The leg's own acceleration, and two waves with which it ends at rest in the right place.
        # The unit of time is a step.
        waves = np.sin(np.outer(np.arange(n + 1) / n, [np.pi, 2 * np.pi]))
        accelerations = np.column_stack([a[first : first + n + 1] * (duration / n) ** 2, waves])
        accelerations[[0, -1]] = 0
        speeds = np.cumsum(accelerations, axis=0) - accelerations / 2
        places = np.cumsum(speeds[:-1] + (2 * accelerations[:-1] + accelerations[1:]) / 6, axis=0)
        ends = np.array([speeds[-1], places[-1]])
        wanted = [0, s[first + n] - s[first]]
        amplitudes = np.linalg.lstsq(ends[:, 1:], wanted - ends[:, 0])[0]
        inner = s[first] + places[:-1] @ np.r_[1, amplitudes]
        s[first + 1 : first + n] = inner.clip(s[first], s[first + n])
    return _on_route(schedule, route, s, origins, stop_rows, period, 3)


def sampled_rows(
    curve: Curve, period: float, degree: int | None, pace: float, count: int | None
) -> PlanRows:
    """Rows of the curve, stretched to a whole number; with its own rates if there is no degree."""
    t = row_times(max(int(np.ceil(curve.duration / (period * pace))), count or 0) + 1, period)
    origins = np.interp(t, t[[0, -1]], curve.span)
    parts = parts_at_pace(curve.evaluate(origins, 2), curve.duration / t[-1])
    for end, moving in zip((0, -1), moving_ends(curve), strict=True):
        if not moving:
            parts[1, end] = 0
    if degree:
        parts = _with_rates(t, parts[0], parts[1:, [0, -1]], degree)
    path, ends = partial(_positions, curve), np.array([0, len(t) - 1])
    no_waits = np.zeros(0 if curve.arrivals is None else len(curve.arrivals), int)
    return PlanRows(t, parts, origins, origins, path, ends, curve.arrivals, no_waits)


def _positions(curve: Curve, t: Array) -> Array:
    return curve.evaluate(t, 0)[0]


def _legs(schedule: Schedule, period: float) -> tuple[Array, Array]:
    """When the arm stops, or so nearly that rows must not run through; and the periods between."""
    edges = schedule.edges
    speeds = np.r_[schedule.starts[1, :, 0], schedule.track.end_rates[0, 1]]
    before = np.interp(edges - period, edges, speeds)
    after = np.interp(edges + period, edges, speeds)
    is_dip = np.r_[True, (speeds[1:-1] < speeds[:-2]) & (speeds[1:-1] <= speeds[2:]), True]
    nearly_stops = is_dip & (speeds < _NEAR_STOP * np.minimum(before, after))
    stops = edges[np.r_[True, schedule.cells.leaves_stop[1:], True] | nearly_stops]
    return stops, np.diff(stops) / period


def _extra_steps(lengths: Array, count: int, route: Route, period: float) -> Array:
    """Whole steps for each leg, by its length, with which the legs and the waits take so many."""
    extra = max(count - np.ceil(lengths).sum() - _wait_steps(route, period).sum(), 0)
    return np.diff(np.round(extra * np.cumsum(lengths) / lengths.sum()), prepend=0)


def _wait_steps(route: Route, period: float) -> Array:
    """The whole periods of each mark's wait. A pause is rounded up once, and not at every mark."""
    if not route.shares_waits:
        return whole_steps(route.waits, period)
    steps = np.zeros(len(route.waits), int)
    for first, stop in np.flatnonzero(np.diff(np.r_[False, route.waits > 0, False])).reshape(-1, 2):
        waited = np.cumsum(route.waits[first:stop])
        steps[first:stop] = np.diff(steps_to_reach(waited, period), prepend=0)
    return steps


def _on_route(
    schedule: Schedule,
    route: Route,
    s: Array,
    origins: Array,
    stops: Array,
    period: float,
    degree: int,
) -> PlanRows:
    """The rows at these distances, of which some are stops. Each wait repeats its stop's row."""
    track, waiting = route.track, route.waits > 0
    waits = _wait_steps(route, period)
    wait_times = schedule.times_at(route.distances[waiting])
    wait_rows = stops[np.searchsorted(origins[stops], wait_times)]
    repeats = 1 + np.bincount(wait_rows, waits[waiting], len(s)).astype(int)
    t = row_times(repeats.sum(), period)

    q = schedule.positions(s)
    q[wait_rows] = track.starts[0].take(route.marks[waiting], axis=0, mode="clip")
    q[0], q[-1] = track.starts[0, 0], track.end
    parts = np.empty((3, *q.shape))
    at_ends = track.at(np.array([0, -1]), np.array([0, track.lengths[-1]]), 2)
    end_rates = compose_parts(at_ends, np.vstack([[0, 0], track.end_rates]))[1:]
    for first, last in pairwise(np.union1d(wait_rows, [0, len(s) - 1])):
        run, is_outer = slice(first, last + 1), np.array([[first == 0], [last == len(s) - 1]])
        parts[:, run] = _with_rates(t[: last + 1 - first], q[run], end_rates * is_outer, degree)

    return PlanRows(
        t=t,
        parts=parts.repeat(repeats, axis=1),
        origins=origins.repeat(repeats),
        places=s.repeat(repeats),
        path=schedule.positions,
        stops=(np.cumsum(repeats) - repeats)[stops],
        marks=route.distances if route.has_arrivals else None,
        waits=waits,
        whole=(not track.end_rates[0, 0], not track.end_rates[0, 1]),
    )


def _with_rates(t: Array, q: Array, end_rates: Array, degree: int) -> Array:
    """The positions, with the rates of the spline through them. Those at the two ends are given."""
    from scipy.interpolate import make_interp_spline

    orders = range(1, degree // 2 + 1)
    conditions = [[(k, end_rates[k - 1, end]) for k in orders] for end in (0, 1)]
    exact = np.ones(len(t), bool)
    for end, beside in [(0, 1), (-1, -2)]:
        if degree == 5 and not end_rates[:, end].any() and len(t) > degree:
            # At rest, jerk must be zero too. For that, the row beside the end gives way a little.
            conditions[end].append((3, np.zeros(q.shape[1])))
            exact[beside] = False
    knots = np.pad(t, degree, "edge")
    spline = make_interp_spline(t[exact], (q - q[0])[exact], degree, knots, conditions)
    parts = np.array([np.where(exact[:, None], q, q[0] + spline(t)), spline(t, 1), spline(t, 2)])
    parts[1:, [0, -1]] = end_rates
    return parts
