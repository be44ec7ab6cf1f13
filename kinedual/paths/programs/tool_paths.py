"""The tool's way through a step, as poses by the distance along it: lines and arcs.

That distance, s, counts radians of turning and lengths in a unit that suits the arm. So it is
within a small factor of the distance that the joints go, and a pure turn has one too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...findings import Finding
from ...poses.transforms import htm

PRECISION = 3e-7  # The joints keep the tool this near its path, in m and in rad.
NO_DISTANCE = 1e-7  # A shorter step goes nowhere.

_IN_A_ROW = 1e-6  # A via point this near the line, for its distances, gives no circle.


class ToolPath(NamedTuple):
    """Poses from s = 0 to its length. They go on smoothly a little past both ends."""

    poses: Callable[[Array], Array]
    length: float
    knots: Array = np.empty(0)  # Where its own pieces meet, if it has any.
    precision: tuple[float, float] = (PRECISION, PRECISION)  # In m and in rad.
    sites: Array = np.empty(0)  # Where it passes each of a curve's poses.
    deviation: float = 0.0  # From those poses, in m.
    findings: tuple[Finding, ...] = ()


def line_path(start: Array, end: Array, unit: float) -> ToolPath:
    """The origin on a straight line, and the axes turning evenly about one axis."""
    shift = end[:3, 3] - start[:3, 3]
    turn = _rotation_vector(start, end)
    length = float(np.hypot(np.linalg.norm(shift) / unit, np.linalg.norm(turn)))

    def poses(s: Array) -> Array:
        share = s[:, None] / length
        return _turned_poses(start, share * turn, start[:3, 3] + share * shift)

    return ToolPath(poses, length)


def arc_path(start: Array, via: Array, end: Array, unit: float) -> ToolPath:
    """The origin on a circle. `via` is a point, or a pose whose orientation is passed too."""
    origin = start[:3, 3]
    via_point = via if via.ndim == 1 else via[:3, 3]
    inwards, forwards, via_angle, angle = _circle(via_point - origin, end[:3, 3] - origin)
    if via.ndim == 1:
        middle, via_share = start, 0.0
        slope, bend = _rotation_vector(start, end), np.zeros(3)
    else:  # The rotation vector from the via pose is a parabola through the three.
        middle, via_share = via, via_angle / angle
        before = _rotation_vector(start, via) / via_share
        after = _rotation_vector(via, end) / (1 - via_share)
        slope, bend = (1 - via_share) * before + via_share * after, after - before
    way = angle * np.linalg.norm(inwards)
    length = float(np.hypot(way / unit, np.linalg.norm(slope) + np.linalg.norm(bend) / 2))

    def poses(s: Array) -> Array:
        share = s[:, None] / length
        a, x = share * angle, share - via_share
        points = origin + 2 * np.sin(a / 2) ** 2 * inwards + np.sin(a) * forwards
        return _turned_poses(middle, x * slope + x**2 * bend, points)

    return ToolPath(poses, length)


def with_point(pose: Array, target: Array) -> Array:
    """The target if it is a pose. If it is a point, the pose moved there."""
    return target if target.ndim == 2 else htm(0, "z", target - pose[:3, 3]) @ pose


def poses_of(rotations: Array, points: Array) -> Array:
    """(n, 4, 4), from (n, 3, 3) and (n, 3)."""
    poses = np.zeros((len(points), 4, 4))
    poses[:, :3, :3] = rotations
    poses[:, :3, 3] = points
    poses[:, 3, 3] = 1
    return poses


def _circle(via: Array, end: Array) -> tuple[Array, Array, float, float]:
    """The circle from zero through two points.

    The results are its centre, its tangent at zero with the radius for a length, and the angles
    at which it passes the two.
    """
    normal = np.cross(via, end)
    sides = np.linalg.norm([via, end, end - via], axis=1)
    if np.linalg.norm(normal) <= _IN_A_ROW * sides.max() ** 2:
        advice = "Use a line, or move the via point off it."
        if sides[1] <= _IN_A_ROW * sides.max():
            advice = "For a whole circle, use two arcs."
        raise InputError(
            f"its start, via point and end lie in a row, so no circle passes. {advice}"
        )
    centre = np.cross(via @ via * end - end @ end * via, normal) / (2 * normal @ normal)
    forwards = np.cross(centre, normal) / np.linalg.norm(normal)
    points = np.array([via, end])
    angles = np.arctan2(points @ forwards, (centre - points) @ centre) % (2 * np.pi)
    return centre, forwards, *angles


def _rotation_vector(start: Array, end: Array) -> Array:
    """From one pose to the other the short way, in the axes of either."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_matrix(start[:3, :3].T @ end[:3, :3]).as_rotvec()


def _turned_poses(pose: Array, turns: Array, points: Array) -> Array:
    from scipy.spatial.transform import Rotation

    return poses_of(pose[:3, :3] @ Rotation.from_rotvec(turns).as_matrix(), points)
