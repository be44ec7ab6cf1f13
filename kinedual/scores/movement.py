"""When the tool moves: a trajectory without the standstill at its ends."""

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..geometry.motion import repeatable_motion
from ..robot.manipulator import geometry_of
from ..robot.serial import SerialChain
from ..trajectory.curves import ORDERS, Curve
from ..trajectory.rest import rest_speed
from ..verdict.sampling import Grid

AT_ONCE = 2**15

_STILL_TOOL = 1e-9  # A tool that only turns has this share of its joints' speed, by rounding.
_HIDDEN = 0.4  # At each end, noise hides at most this share of what is seen of a movement.
_ZOOMS, _ZOOM = 6, 32  # The start of a movement is narrowed so many times, each by this factor.


class StandstillError(InputError):
    """There is no movement to score."""


def tool_speeds(arm: SerialChain, curve: Curve, t: Array) -> Array:
    """The speed of the tool point at some times."""
    runs = np.array_split(t, len(t) // AT_ONCE + 1)
    velocities = (
        repeatable_motion(geometry_of(arm), curve.evaluate(run, 1)).velocity for run in runs
    )
    return np.concatenate([np.linalg.norm(velocity, axis=1) for velocity in velocities])


def noise_in_tool(arm: SerialChain, curve: Curve) -> Array:
    """The RMS that a recording's noise usually puts on the tool's position to snap; else zeros."""
    if curve.noise is None:
        return np.zeros(len(ORDERS))
    t = np.linspace(curve.edges[0], curve.edges[-1], 9)[1:-1]
    each_joint_alone = np.array(
        np.broadcast_arrays(curve.evaluate(t, 0)[0, :, None], np.eye(arm.dof))
    )
    levers = repeatable_motion(geometry_of(arm), each_joint_alone).velocity
    squared_levers = np.square(levers).sum(axis=2).mean(axis=0)
    # The middle of the longest stretch of rows is far from the ends and the gaps.
    stretches = np.r_[curve.edges[0], curve.gaps.ravel(), curve.edges[-1]].reshape(-1, 2)
    middle = stretches[[np.diff(stretches).argmax()]].mean(axis=1)
    errors = curve.noise.errors(middle, range(arm.dof))[0]
    return np.asarray(np.sqrt(errors**2 @ squared_levers))


def movement_span(arm: SerialChain, curve: Curve, grid: Grid, noise: float) -> tuple[float, float]:
    """When the tool point first and last moves, given the noise in its speed."""
    t = grid.t + grid.side * curve.time_tolerance
    speeds = tool_speeds(arm, curve, t)
    still = rest_speed(curve, speeds.max(), noise)
    joint_speed = np.abs(curve.evaluate(t[[speeds.argmax()]], 1)[1]).max()
    rounding = _STILL_TOOL * geometry_of(arm).reach * (joint_speed + 1 / curve.duration)
    only_noise = curve.noise is not None and not curve.noise.moving.any()
    if speeds.max() <= max(still, rounding) or only_noise:
        raise StandstillError("the tool does not move, so there is nothing to score.")

    first, last = np.flatnonzero(speeds > still)[[0, -1]]
    start, end = curve.span
    if first > 0:
        start = _onset(arm, curve, still, at_rest=t[first - 1], moving=t[first])
    if last < len(t) - 1:
        end = _onset(arm, curve, still, at_rest=t[last + 1], moving=t[last])
    if curve.noise is None:
        return float(start), float(end)

    # Noise hides the slow start, but not how far it went. From rest under a steady jerk, that
    # takes three times as long as it would at the speed reached.
    most = _HIDDEN * (end - start)
    earliest, latest = np.clip([start - most, end + most], *curve.span)
    q = curve.evaluate(np.array([start, end, earliest, latest]), 1)
    inner, outer = repeatable_motion(geometry_of(arm), q).position.reshape(2, 2, 3)
    hidden = 3 * np.linalg.norm(inner - outer, axis=1) / still
    return max(start - hidden[0], earliest), min(end + hidden[1], latest)


def _onset(arm: SerialChain, curve: Curve, still: float, at_rest: float, moving: float) -> float:
    """The time between these two, which may be in either order, at which the tool comes to move."""
    for _ in range(_ZOOMS if curve.noise is None else 1):
        t = np.linspace(at_rest, moving, _ZOOM + 1)
        moves = np.r_[tool_speeds(arm, curve, t[:-1]) > still, True]
        first = max(int(moves.argmax()), 1)
        at_rest, moving = t[first - 1], t[first]
    return float(np.clip(moving, *curve.span))
