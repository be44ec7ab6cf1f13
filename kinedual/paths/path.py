"""A user's path as a curve, once it is known to be one that the arm can follow."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array, finite
from ..errors import InputError
from ..limits.limits import Limits
from ..rates import RATES
from ..robot.serial import SerialChain, geometry_of, ranges_of
from ..text import figure
from ..trajectory.curves import Curve
from ..trajectory.splines import piecewise_curve
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.demands import demands_of
from ..verdict.sampling import MAX_SAMPLES, Grid, fine_grid, sampled
from ..verdict.signals import Signals
from .survey import PRECISION

_JUMP = 1e-9  # A step in a joint's value at a break is rounding if it is under this.


class Path(NamedTuple):
    """A curve of which only the geometry counts, with samples that show its shape."""

    curve: Curve
    grid: Grid
    q: Array
    straight: bool  # Whether it runs straight from each sample to the next.

    def polyline(self, error: float) -> Array | None:
        """Points whose chords are within the error of the path. None if that takes too many."""
        t, first = np.unique(self.grid.t, return_index=True)
        q, rough = self.q[first], np.arange(0 if self.straight else len(t) - 1)
        while len(rough):
            middles = (t[rough] + t[rough + 1]) / 2
            new = self.curve.evaluate(middles, 0)[0]
            far = np.abs(new - (q[rough] + q[rough + 1]) / 2).max(axis=1) > error / 2
            far &= t[rough + 1] - t[rough] > 4 * self.curve.time_tolerance
            rough = rough[far]
            t, q = np.insert(t, rough + 1, middles[far]), np.insert(q, rough + 1, new[far], axis=0)
            rough = ((rough + np.arange(len(rough)))[:, None] + [0, 1]).ravel()
            if len(t) > len(self.q) + MAX_SAMPLES:
                return None
        return q


def path_of(arm: SerialChain, path: Any) -> Path:
    """The path of a trajectory, or of waypoints joined by straight lines."""
    place: Callable[[float], str]
    if isinstance(path, Trajectory) and curve_of(path).step is None:
        curve, place = curve_of(path), "at t = {:.6g} s".format
        if len(curve.gaps):
            start, end = curve.gaps[0]
            raise InputError(
                f"the path is not known from {start:.3f} s to {end:.3f} s, where the recording "
                "has a gap. Take a stretch without one, with start and end (--start, --end)."
            )
        grid = fine_grid(curve, geometry_of(arm).angular)
        own = Path(curve, grid, sampled(curve, grid, 1)[0], straight=False)
        _check_whole(arm, own, place)
    else:
        if isinstance(path, Trajectory):  # Commands go straight from one setpoint to the next.
            path = path(curve_of(path).knots[::2], 0)[0]
        own, place = _of_waypoints(arm, path)
    if np.ptp(own.q, axis=0).max() <= PRECISION:
        raise InputError("the path does not move, so it has no timing.")
    _check_ranges(arm, own, place)
    return own


def _of_waypoints(arm: SerialChain, path: Any) -> tuple[Path, Callable[[float], str]]:
    q = finite(path, "path")
    q = q[:, None] if q.ndim == arm.dof == 1 else q
    if q.ndim != 2 or q.shape[1] != arm.dof or len(q) < 2:
        raise InputError(
            f"path must be a kd.Trajectory, or two or more waypoints of shape (n, {arm.dof}), "
            f"not an array of shape {q.shape}."
        )
    rows = np.flatnonzero(np.r_[True, np.abs(np.diff(q, axis=0)).max(axis=1) > PRECISION])
    q = np.vstack([q[rows[: max(len(rows) - 1, 1)]], q[-1]])
    t = np.arange(len(q), dtype=float)
    grid = Grid(t.repeat(2)[1:-1], np.tile(np.array([1, -1], np.int8), len(q) - 1))
    curve = piecewise_curve(t, np.array([q[:-1], np.diff(q, axis=0)]))
    own = Path(curve, grid, q.repeat(2, axis=0)[1:-1], straight=True)
    return own, lambda time: f"at waypoint {rows[min(round(time), len(rows) - 1)]}, counted from 0"


def _check_whole(arm: SerialChain, path: Path, place: Callable[[float], str]) -> None:
    before = np.flatnonzero(~path.grid.joined)
    steps = np.abs(path.q[before + 1] - path.q[before])
    speeds = np.abs(sampled(path.curve, Grid(path.grid.t[before], path.grid.side[before]), 1)[1])
    if (over := steps > _JUMP + 8 * path.curve.stamp_rounding * speeds).any():
        i, j = np.argwhere(over)[0]
        raise InputError(
            f"{arm.joint_names[j]} jumps by {steps[i, j]:.3g} {place(path.grid.t[before[i]])}, "
            "and no timing can follow that."
        )


def _check_ranges(arm: SerialChain, path: Path, place: Callable[[float], str]) -> None:
    (lower, upper), strides = ranges_of(arm).T, np.abs(np.diff(path.q, axis=0)).max(axis=0)
    if ((path.q - strides > lower) & (path.q + strides < upper)).all():
        return
    bare = Limits(joint=dict.fromkeys(RATES, np.inf), period=np.inf)
    demands = demands_of(signals := Signals(arm.with_limits(bare)), path.curve)
    if len(rows := np.flatnonzero(demands.over & (signals.orders == 0))):
        row = rows[demands.found.times[rows].argmin()]
        (name, kind), value = signals.keys[row], demands.found.values[row]
        low, high = arm.limits.joint["position"][name]
        raise InputError(
            f"{name} reaches {figure(value if kind == 'position' else -value)} "
            f"{place(demands.found.times[row])}, outside its range of {figure(low)} to "
            f"{figure(high)}. No timing mends that; if the range is wrong, give it with --limits."
        )
