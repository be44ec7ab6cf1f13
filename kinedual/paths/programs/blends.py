"""The rounding of a corner between any two steps.

Let A end at the corner C, and B begin there. While the distance along A comes smoothly to rest at
C, that along B sets off smoothly from it. A + B − C is then exactly A before, and exactly B after.
Between two steps of the tool that sum is one of poses, so two lines blend in their plane.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ...arguments import Array
from ...inverse.task_space import TaskSpace
from .following import StuckError, onto_poses
from .joint_curve import Goal, JointCurve, interpolate, refine
from .segment import Segment
from .tool_paths import poses_of

_LEVER = 0.1  # A radian of any joint counts as at least this share of the arm's reach.
_USABLE = 0.99  # The share of a step that its two blends may take.
_LEAST_RADIUS = 1e-6  # In m. A smaller blend is none.
_PROBES = 64
_PIECES = 8
_PRECISION = np.array([1e-6, 1e-5])  # In m and rad. Only the look of a blend depends on it.


class Cut(NamedTuple):
    """How much of the step before a corner, and of the one after it, a blend replaces."""

    radius: float
    before: float
    after: float


def cuts_for(space: TaskSpace, segments: Sequence[Segment], radii: Sequence[float]) -> list[Cut]:
    """One for the end of each segment. Blends that would overlap shrink in proportion."""
    curves = [segment.curve for segment in segments]

    def cut(i: int, radius: float) -> Cut:
        if radius < _LEAST_RADIUS:
            return Cut(0.0, 0.0, 0.0)
        before = _way_within(space, curves[i], radius, from_end=True)
        return Cut(radius, before, _way_within(space, curves[i + 1], radius, from_end=False))

    cuts = [cut(i, radius) for i, radius in enumerate(radii)]
    most = np.array(cuts)  # Its columns are a Cut's fields.
    for i, curve in enumerate(curves):
        head, tail = cuts[i - 1].after, cuts[i].before  # The last corner has no blend.
        if head + tail > _USABLE * curve.length:
            ways = np.array([head, tail]) * (_USABLE * curve.length / (head + tail))
            most[i - 1, 2], most[i, 1] = ways
            for corner, way, from_end in zip((i - 1, i), ways, (False, True), strict=True):
                radius = _distances(space, curve, np.linspace(0, way, _PROBES), from_end)[-1]
                most[corner, 0] = min(most[corner, 0], radius)
    # A smaller radius need not end the way, where the tool lingers or turns back.
    shrunk = [old if old.radius == most[i, 0] else cut(i, most[i, 0]) for i, old in enumerate(cuts)]
    return [Cut(*row) for row in np.minimum(shrunk, most).tolist()]


def _distances(space: TaskSpace, curve: JointCurve, ways: Array, from_end: bool) -> Array:
    """The furthest that the tool has been from one end of a curve, after each of some ways."""
    ways = np.r_[0, ways]
    q = curve.at(curve.length - ways if from_end else ways)[0]
    points = space.pose(q)[:, :3, 3]
    turns = np.abs((q - q[0]) / space.joint_scales).max(axis=1)
    distances = np.linalg.norm(points - points[0], axis=1)
    return np.maximum.accumulate(np.maximum(distances, _LEVER * space.geometry.reach * turns))[1:]


def _way_within(space: TaskSpace, curve: JointCurve, radius: float, from_end: bool) -> float:
    """How far from one end a curve stays within the radius of it."""
    edges = curve.length - curve.edges if from_end else curve.edges
    ways = np.union1d(edges, np.linspace(0, curve.length, _PROBES))
    inside = 0.0
    for _ in range(3):
        count = int(np.searchsorted(_distances(space, curve, ways, from_end), radius, "right"))
        inside = float(ways[max(count - 1, 0)])
        if count == len(ways):
            break
        ways = np.linspace(inside, ways[count], _PROBES)
    return inside


def blend_curve(
    space: TaskSpace, before: Segment, after: Segment, cut: Cut, ends: Array
) -> JointCurve:
    """The blend, with an edge in its middle.

    `ends` is the joints and their derivatives where it starts and ends, (orders, 2, dof).
    """
    degree = 2 * len(ends) - 1
    ramp = _ramp(len(ends) - 1)
    # The blend's own share u runs at a rate that passes from what suits A to what suits B.
    rates = 1 / (2 * np.array([cut.before, cut.after]))
    length = 1 / rates.mean()

    def on_both(s: Array) -> tuple[Array, Array]:
        u = rates[0] * s + (rates[1] - rates[0]) * length * ramp(s / length)
        to_go = 2 * cut.before * ramp(1 - u)
        gone = 2 * cut.after * ramp(u)
        return before.curve.at(before.curve.length - to_go)[0], after.curve.at(gone)[0]

    s = np.linspace(0, length, _PIECES + 1)
    in_joints = np.add(*on_both(s)) - before.end
    in_joints[[0, -1]] = ends[0]
    if before.path is not None and after.path is not None:
        poses = partial(_sum_of_poses, space, before.end, on_both)
        q, found = onto_poses(space, poses(s), in_joints)
        q[[0, -1]] = ends[0]
        goal = Goal(space, poses, lambda _: _PRECISION, np.empty(0))
        try:
            if found.all():
                return refine(goal, s, q, degree, ends[1:])
        except StuckError:  # An arm with few joints may not reach those poses. It has the others.
            pass
    return interpolate(s, in_joints, degree, ends[1:])


def _sum_of_poses(
    space: TaskSpace, corner: Array, on_both: Callable[[Array], tuple[Array, Array]], s: Array
) -> Array:
    A, B = map(space.pose, on_both(s))
    C = space.pose(corner[None])
    return poses_of(A[:, :3, :3] @ C[:, :3, :3].mT @ B[:, :3, :3], (A + B - C)[:, :3, 3])


@cache
def _ramp(smooth: int) -> Polynomial:
    """From 0 at rest to ½ at unit speed, with so many derivatives that match at both ends."""
    bump = Polynomial([0, 1, -1]) ** (smooth - 1)
    return (bump * (2 * smooth - 1) * comb(2 * smooth - 2, smooth - 1)).integ(2)
