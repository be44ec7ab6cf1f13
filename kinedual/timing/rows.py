"""A timing as evenly spaced rows that keep the limits, both as a plan and as commands.

A controller joins a plan's rows by quintics, which ring where the jerk steps between two rows. So
the progress along the track is first made a spline whose steps fall on the rows.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..chain.serial import SerialChain
from ..errors import SolveError
from ..trajectory.commands import of_commands
from ..trajectory.curves import Curve
from ..trajectory.rows import AT_REST, row_times
from ..trajectory.waypoints import through_waypoints
from ..verdict.demands import Demands, demands_of
from ..verdict.pace import allowed_pace
from ..verdict.signals import Signals
from .bounds import bounds_of
from .fastest import Stage, Timing
from .schedule import Schedule
from .solving import solved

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
        return through_waypoints(self.t, self.parts[0], self.parts[1], self.parts[2])


def on_rows(arms: Sequence[SerialChain], timing: Timing, period: float, stage: Stage = str) -> Rows:
    """The quickest rows that were found to pass for each of these arms."""
    stage("Checking the rows")
    degree = 5 if bounds_of(arms[0]).top == 4 else 3
    found = []
    if timing.schedule:
        schedule = _eased(arms, timing.schedule, period, degree, stage)
        found.append(_passing(arms, partial(_smoothed, schedule, period, degree), np.inf))
    for own in (degree, None):
        to_beat = min((rows.t[-1] for rows in found if rows), default=np.inf)
        if to_beat * _WORTH > timing.duration + period:
            found.append(_passing(arms, partial(_sampled, timing.curve, period, own), to_beat))
    if not any(found):
        raise SolveError(
            f"no rows {period:g} s apart were found that keep the limits. Try a shorter --period."
        )
    return min(filter(None, found), key=lambda rows: len(rows.t))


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
    before, after = (0 if rows.parts[1:, end].any() else _HELD for end in (0, -1))
    held = np.pad(rows.parts[0], ((before, after), (0, 0)), "edge")
    step = rows.t[-1] / (len(rows.t) - 1)
    stream = of_commands(step * (np.arange(len(held)) - before), held)
    for curve, arm in [(stream, arms[0]), *((rows.curve(), arm) for arm in arms)]:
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
    """Rows on the track, at the knots of the B-spline whose control points sample the progress.

    Its rates are means of the schedule's own, so they are no higher. Each leg gains a few rows.
    """
    edges, cells = schedule.edges, schedule.cells
    rests = edges[_rests(schedule, period * pace)]
    steps = np.ceil(np.diff(rests) / (period * pace)).astype(int)
    row = np.cumsum(np.column_stack([np.full(len(steps), degree - 1), steps]).ravel())
    origins = np.interp(np.arange(row[-1] + degree), row, rests.repeat(2)[1:-1])

    cell, starts = np.searchsorted(edges[1:-1], origins, "right"), np.cumsum([0, *cells.length])
    s = starts[cell] + schedule.distances(cell, origins - edges[cell], 0)[0]
    s = np.convolve(s, _AT_THE_KNOTS[degree], "valid")
    cell = np.searchsorted(starts[1:-1], s, "right")
    q = schedule.track.at(cells.piece[cell], cells.offset[cell] + (s - starts[cell]), 0)[0]
    q[0], q[-1] = schedule.track.starts[0, 0], schedule.track.end
    t = row_times(len(q), period)
    parts = _with_rates(t, q, np.zeros((2, 2, q.shape[1])), degree)
    return Rows(t, parts, origins[degree // 2 : -(degree // 2)])


def _rests(schedule: Schedule, period: float) -> Array:
    """The edges at which the arm stops, or so nearly that the rows must not run through them."""
    edges, speeds = schedule.edges, np.r_[schedule.starts[1, :, 0], 0]
    beside = np.minimum(*(np.interp(edges + side * period, edges, speeds) for side in (-1, 1)))
    slowest = np.r_[True, (speeds[1:-1] < speeds[:-2]) & (speeds[1:-1] <= speeds[2:]), True]
    return np.r_[schedule.cells.leaves, True] | (slowest & (speeds < _NEAR_STOP * beside))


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
    spline = make_interp_spline(t, q - q[0], degree, bc_type=given)
    parts = np.array([q, spline(t, 1), spline(t, 2)])
    parts[1:, [0, -1]] = ends
    return parts
