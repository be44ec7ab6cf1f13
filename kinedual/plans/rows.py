"""A timing as evenly spaced rows that keep the limits, both as a plan and as commands.

A controller joins a plan's rows by quintics, which ring where the jerk steps between two rows. So
the progress along the track is first made a spline whose steps fall on the rows.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import SolveError
from ..robot.serial import SerialChain
from ..timing.bounds import bounds_of
from ..timing.fastest import Stage, Timing
from ..timing.schedule import Schedule
from ..timing.solving import solved
from ..trajectory.commands import command_curve
from ..trajectory.curves import Curve
from ..trajectory.waypoints import waypoint_curve
from ..verdict.demands import Demands, demands_of
from ..verdict.pace import allowed_pace
from ..verdict.signals import Signals
from .times import AT_REST, row_times

_AT_THE_KNOTS = {3: np.array([1, 4, 1]) / 6, 5: np.array([1, 26, 66, 26, 1]) / 120}  # B-splines.
_NEAR_STOP = 0.05  # Of the speed a row before and a row after.
_HELD = 3  # The rows of standstill that a controller's fourth difference reaches back to.
_WORTH = 0.995  # Rows that need a lower pace than this are worth another way of making them.
_EASINGS, _SLOWINGS = 4, 12
_SPARE = 0.97  # An eased place is made this much gentler than it just has to be.
_MARGIN = 2e-4  # Of the pace. It doubles with each try, since the rows then fall elsewhere.


class Rows(NamedTuple):
    """A plan."""

    t: Array
    parts: Array  # Positions, velocities and accelerations, (3, n, dof).
    origins: Array  # For each row, about when the timing that it comes from was there.

    def curve(self) -> Curve:
        """The motion that a controller makes of it."""
        return waypoint_curve(self.t, self.parts[0], self.parts[1], self.parts[2])

    def moving_ends(self) -> list[bool]:
        """Whether the arm is at speed in the first row, and in the last."""
        return [bool(self.parts[1, end].any()) for end in (0, -1)]


def on_rows(arms: Sequence[SerialChain], timing: Timing, period: float, stage: Stage = str) -> Rows:
    """The quickest rows that were found to pass for each of these arms."""
    stage("Checking the rows")
    degree = 5 if bounds_of(arms[0]).top == 4 else 3
    makers: list[Callable[[float], Rows]] = []
    if timing.schedule:
        schedule = _eased(arms, timing.schedule, period, degree, stage)
        makers.append(partial(_smoothed, schedule, period, degree))
        makers += [partial(_integrated, schedule, period)] * (degree == 3)
    makers += [partial(_sampled, timing.curve, period, own) for own in (degree, None)]
    best = None
    for make in makers:
        to_beat = best.t[-1] if best else np.inf
        if to_beat * _WORTH > timing.duration + period:
            best = _passing(arms, make, to_beat) or best
    if best is None:
        raise SolveError(
            f"no rows {period:g} s apart were found that keep the limits. Try a shorter --period."
        )
    return best


def _passing(
    arms: Sequence[SerialChain], make: Callable[[float], Rows], to_beat: float
) -> Rows | None:
    """The rows at the highest pace, up to 1, that was found to pass, if they take less time."""
    pace = 1.0
    for attempt in range(_SLOWINGS):
        if (rows := make(pace)).t[-1] >= to_beat:
            break
        if not (faults := list(_faults(arms, rows))):
            return rows
        # The rows were stretched to a whole number, so the next try has at least one more.
        most = min(_pace(faults), 1 - 1 / len(rows.t))
        pace *= most * (1 - _MARGIN * 2**attempt)
    return None


def _faults(arms: Sequence[SerialChain], rows: Rows) -> Iterator[Demands]:
    """What the rows demand, in each reading of them that breaks a limit."""
    before, after = (0 if moving else _HELD for moving in rows.moving_ends())
    held = np.pad(rows.parts[0], ((before, after), (0, 0)), "edge")
    step = rows.t[-1] / (len(rows.t) - 1)
    stream = command_curve(step * (np.arange(len(held)) - before), held)
    joined = rows.curve()
    for curve, arm in [(stream, arms[0]), *((joined, arm) for arm in arms)]:
        if (demands := demands_of(Signals(arm), curve)).over.any():
            yield demands


def _pace(faults: Sequence[Demands]) -> float:
    """A pace that would mend the faults. Closer rows mend those for which there is none."""
    paces = [allowed_pace(demands) for demands in faults]
    return min(pace if pace and pace < 1 else 0.9 for pace in paces)


def _eased(
    arms: Sequence[SerialChain], schedule: Schedule, period: float, degree: int, stage: Stage
) -> Schedule:
    """The schedule with lower limits where its rows break them, if that is the quicker cure."""
    best, shortest, bounds = schedule, np.inf, bounds_of(arms[0])
    for left in range(_EASINGS, -1, -1):
        rows = _smoothed(schedule, period, degree, 1.0)
        faults = list(_faults(arms, rows))
        pace = _pace(faults) if faults else 1.0
        if rows.t[-1] / pace < shortest:
            best, shortest = schedule, rows.t[-1] / pace
        if pace > _WORTH or not left:
            break
        ease, edges = np.ones(len(schedule.durations)), schedule.edges
        for demands in faults:
            for row, start, end, value, _ in demands.found.stretches:
                near = np.interp([start - period, end + period], rows.t, rows.origins)
                first, last = np.searchsorted(edges[1:-1], near)
                share = np.clip(_SPARE * demands.signals.limits[int(row)] / value, 0.1, _SPARE)
                ease[first : last + 1] = np.minimum(ease[first : last + 1], share)
        cells = schedule.cells._replace(ease=schedule.cells.ease * ease)
        schedule, _ = solved(schedule.track, bounds, cells, lambda _: stage("Easing the rows"))
    return best


def _smoothed(schedule: Schedule, period: float, degree: int, pace: float) -> Rows:
    """Rows at the knots of the B-spline whose control points sample the progress.

    Its rates are means of the schedule's own, so they are no higher. Each leg gains a few rows.
    """
    rests, steps = _legs(schedule, period * pace)
    row = np.cumsum(np.column_stack([np.full(len(steps), degree - 1), steps]).ravel())
    origins = np.interp(np.arange(row[-1] + degree), row, rests.repeat(2)[1:-1])
    s = np.convolve(schedule.progress(origins, 0)[0], _AT_THE_KNOTS[degree], "valid")
    return _on_track(schedule, s, origins[degree // 2 : -(degree // 2)], period, degree)


def _integrated(schedule: Schedule, period: float, pace: float) -> Rows:
    """Rows of the progress whose acceleration runs straight between samples of the schedule's.

    No leg gains a row, but a long or an abrupt one drifts too far to be brought back unnoticed.
    """
    rests, steps = _legs(schedule, period * pace)
    rows = np.r_[0, np.cumsum(steps)]
    origins = np.interp(np.arange(rows[-1] + 1), rows, rests)
    s, _, a = schedule.progress(origins, 2)
    for first, n, duration in zip(rows, steps, np.diff(rests), strict=False):
        # The leg's own acceleration, and two waves with which it ends at rest in the right place.
        waves = np.sin(np.outer(np.arange(n + 1) / n, [np.pi, 2 * np.pi]))
        pulls = np.column_stack([a[first : first + n + 1] * (duration / n) ** 2, waves])
        pulls[[0, -1]] = 0
        speeds = np.cumsum(pulls, axis=0) - pulls / 2
        places = np.cumsum(speeds[:-1] + (2 * pulls[:-1] + pulls[1:]) / 6, axis=0)
        ends = np.array([speeds[-1], places[-1]])
        sizes = np.linalg.lstsq(ends[:, 1:], [0, s[first + n] - s[first]] - ends[:, 0])[0]
        moved = s[first] + places[:-1] @ np.r_[1, sizes]
        s[first + 1 : first + n] = moved.clip(s[first], s[first + n])
    return _on_track(schedule, s, origins, period, 3)


def _on_track(schedule: Schedule, s: Array, origins: Array, period: float, degree: int) -> Rows:
    t, q = row_times(len(s), period), schedule.positions(s)
    q[0], q[-1] = schedule.track.starts[0, 0], schedule.track.end
    return Rows(t, _with_rates(t, q, np.zeros((2, 2, q.shape[1])), degree), origins)


def _legs(schedule: Schedule, period: float) -> tuple[Array, Array]:
    """When the arm stops, or so nearly that rows must not run through; and the steps between."""
    edges, speeds = schedule.edges, np.r_[schedule.starts[1, :, 0], 0]
    beside = np.minimum(*(np.interp(edges + side * period, edges, speeds) for side in (-1, 1)))
    slowest = np.r_[True, (speeds[1:-1] < speeds[:-2]) & (speeds[1:-1] <= speeds[2:]), True]
    rests = edges[np.r_[schedule.cells.leaves, True] | (slowest & (speeds < _NEAR_STOP * beside))]
    return rests, np.ceil(np.diff(rests) / period).astype(int)


def _sampled(curve: Curve, period: float, degree: int | None, pace: float) -> Rows:
    """Rows of the curve, stretched to a whole number; with its own rates if there is no degree."""
    start, end = curve.edges[[0, -1]]
    t = row_times(int(np.ceil((end - start) / (period * pace))) + 1, period)
    origins, pace = np.interp(t, t[[0, -1]], [start, end]), (end - start) / t[-1]
    parts = curve.evaluate(origins, 2) * (pace ** np.arange(3))[:, None, None]
    parts[1:, [0, -1]] *= np.abs(parts[1:, [0, -1]]) > AT_REST
    if degree:
        parts = _with_rates(t, parts[0], parts[1:, [0, -1]], degree)
    return Rows(t, parts, origins)


def _with_rates(t: Array, q: Array, ends: Array, degree: int) -> Array:
    """The positions with the rates of the spline through them, and these rates at the two ends."""
    from scipy.interpolate import make_interp_spline

    given = [[(k, ends[k - 1, end]) for k in range(1, degree // 2 + 1)] for end in (0, 1)]
    held = np.ones(len(t), bool)
    if degree == 5 and not ends.any() and len(t) > degree:
        # Jerk must start and end at zero too. For that, the row beside each end gives way a little.
        given, held[[1, -2]] = [[*own, (3, ends[0, 0])] for own in given], False
    knots = np.pad(t, degree, "edge")
    spline = make_interp_spline(t[held], (q - q[0])[held], degree, knots, given)
    parts = np.array([np.where(held[:, None], q, q[0] + spline(t)), spline(t, 1), spline(t, 2)])
    parts[1:, [0, -1]] = ends
    return parts
