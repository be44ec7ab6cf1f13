"""A user's path as a curve, once it is known to be one that the arm can follow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite
from ..errors import InputError
from ..limits.limits import Limits
from ..messages import END, LIMITS, START, Message
from ..robot.manipulator import Manipulator, ranges_of, tree_of
from ..robot.table import table_of
from ..text import figure
from ..trajectory.curves import Curve, excerpt
from ..trajectory.splines import piecewise_curve
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.peaks import find_peaks
from ..verdict.sampling import FEW_SAMPLES, MAX_SAMPLES, Grid, fine_grid, parts_on_grid
from .parameter import PRECISION

_JUMP = 1e-9  # A step in a joint's value at a break is rounding if it is under this.


class JointPath(NamedTuple):
    """A curve of which only the geometry counts, with samples that show its shape."""

    curve: Curve
    grid: Grid
    q: Array
    straight: bool  # Whether it runs straight from each sample to the next.
    where: Callable[[float], str]  # From a time of the curve to what a message calls that place.
    waypoints: Array | None = None  # The curve's time at each one that was given, if any were.

    @property
    def moves(self) -> bool:
        """Whether it is more than a point."""
        return bool(np.ptp(self.q, axis=0).max() > PRECISION)

    def between(self, start: float, end: float) -> "JointPath":
        """The stretch between two times of the curve."""
        t, side = self.grid
        inner = slice(np.searchsorted(t, start, "right"), np.searchsorted(t, end))
        grid = Grid(np.r_[start, t[inner], end], np.r_[1, side[inner], -1].astype(np.int8))
        first, last = self.curve.evaluate(np.array([start, end]), 0)[0]
        q = np.vstack([first, self.q[inner], last])
        return self._replace(curve=excerpt(self.curve, start, end), grid=grid, q=q, waypoints=None)

    def polyline(self, error: float) -> tuple[Array, Array] | None:
        """Times and points whose chords are within the error of the path. None if too many."""
        t, first = np.unique(self.grid.t, return_index=True)
        q = self.q[first]
        chords = np.arange(0 if self.straight else len(t) - 1)  # Those that are yet to be tried.
        while len(chords):
            middles = (t[chords] + t[chords + 1]) / 2
            points = self.curve.evaluate(middles, 0)[0]
            far = np.abs(points - (q[chords] + q[chords + 1]) / 2).max(axis=1) > error / 2
            far &= t[chords + 1] - t[chords] > 4 * self.curve.time_tolerance
            chords = chords[far]
            t = np.insert(t, chords + 1, middles[far])
            q = np.insert(q, chords + 1, points[far], axis=0)
            first_halves = chords + np.arange(len(chords))
            chords = np.column_stack([first_halves, first_halves + 1]).ravel()
            if len(t) > len(self.q) + MAX_SAMPLES:
                return None
        return t, q


def path_of(arm: Manipulator, given: Trajectory | ArrayLike) -> JointPath:
    """The path of a trajectory, or of waypoints joined by straight lines."""
    if not isinstance(given, Trajectory):
        path = _through_waypoints(arm, given)
    elif curve_of(given).kind == "commands":  # They go straight from one setpoint to the next.
        path = _through_waypoints(arm, given(curve_of(given).knots[::2], 0)[0])
    else:
        path = along_curve(arm, curve_of(given))
    if not path.moves:
        raise InputError("the path does not move, so it has no timing.")
    check_positions(arm, path)
    return path


def along_curve(arm: Manipulator, curve: Curve) -> JointPath:
    """The path of a curve, unless it has a gap or a jump."""
    if len(curve.gaps):
        start, end = curve.gaps[0]
        raise InputError(
            Message(
                f"the path is not known from {start:.3f} s to {end:.3f} s, where the recording "
                "has a gap. Read a stretch without one, with ",
                START,
                " and ",
                END,
                ".",
            )
        )
    grid = fine_grid(curve, tree_of(arm).angular, FEW_SAMPLES)
    q = parts_on_grid(curve, grid, 1)[0]
    path = JointPath(curve, grid, q, False, "at t = {:.6g} s".format, curve.waypoints)

    before = np.flatnonzero(~grid.joined)  # Each break.
    steps = np.abs(path.q[before + 1] - path.q[before])
    speeds = np.abs(parts_on_grid(curve, Grid(grid.t[before], grid.side[before]), 1)[1])
    jumps = np.argwhere(steps > _JUMP + 8 * curve.stamp_rounding * speeds)
    if len(jumps):
        i, joint = jumps[0]
        raise InputError(
            f"{arm.joint_names[joint]} jumps by {steps[i, joint]:.3g} "
            f"{path.where(grid.t[before[i]])}, and no timing can follow that."
        )
    return path


def waypoint_array(arm: Manipulator, waypoints: ArrayLike) -> Array:
    """A user's waypoints, (n, dof)."""
    q = finite(waypoints, "path")
    if q.ndim == 1 and arm.dof == 1:
        q = q[:, None]
    if q.ndim != 2 or q.shape[1] != arm.dof or len(q) < 2:
        raise InputError(
            f"path must be a kd.Trajectory, or two or more waypoints of shape (n, {arm.dof}), "
            f"not an array of shape {q.shape}."
        )
    return q


def _through_waypoints(arm: Manipulator, waypoints: ArrayLike) -> JointPath:
    q = waypoint_array(arm, waypoints)
    # A repeated waypoint counts once, but the path ends exactly on the last.
    is_new = np.r_[True, np.abs(np.diff(q, axis=0)).max(axis=1) > PRECISION]
    distinct = np.flatnonzero(is_new)
    q = np.vstack([q[distinct[: max(len(distinct) - 1, 1)]], q[-1]])

    def where(time: float) -> str:
        return f"at waypoint {distinct[min(round(time), len(distinct) - 1)]}, counted from 0"

    t = np.arange(len(q), dtype=float)
    curve = piecewise_curve(t, np.array([q[:-1], np.diff(q, axis=0)]))
    grid = Grid(t.repeat(2)[1:-1], np.tile(np.array([1, -1], np.int8), len(q) - 1))
    return JointPath(curve, grid, q.repeat(2, axis=0)[1:-1], True, where, np.cumsum(is_new) - 1.0)


def check_positions(arm: Manipulator, path: JointPath) -> None:
    """Refuse a path that breaks a limit wherever it is taken at whatever speed."""
    table = table_of(arm)
    of_position = table.limited & (table.orders == 0)
    lower, upper = ranges_of(arm).T
    # A straight line between two points in the ranges stays in them.
    strides = 0 if path.straight else np.abs(np.diff(path.q, axis=0)).max(axis=0)
    well_inside = ((path.q - strides > lower) & (path.q + strides < upper)).all()
    if well_inside and table.of_joint[of_position].all():
        return

    # The path's own timing means nothing, so it need not be searched for violations.
    rates = {row.name: np.inf for row in table.only(table.of_joint & (table.orders > 0))}
    peaks = find_peaks(arm.with_limits(Limits(joint=rates, period=np.inf)), path.curve)
    broken = np.flatnonzero(peaks.over & of_position)
    if not len(broken):
        return
    i = broken[peaks.maxima.times[broken].argmin()]
    row = table[i]
    reached = f"{figure(row.signed(peaks.maxima.values[i]))} {path.where(peaks.maxima.times[i])}"
    if not row.side:
        limit = figure(row.limit)
        raise InputError(f"{row.label} reaches {reached}, over {limit}. No timing mends that.")
    excess = peaks.maxima.values[i] - row.limit
    top, bottom = (table[end] for end in table.indices[row.key])
    raise InputError(
        Message(
            f"{row.subject} reaches {reached}, {excess:.2g} outside its range of "
            f"{figure(-bottom.limit)} to {figure(top.limit)}. No timing mends that; if the range "
            "is wrong, give it with ",
            LIMITS,
            ".",
        )
    )
