"""The motion of frames in one pass through the steps, over any kind of part.

q[k][i] is the k-th derivative of coordinate i. The result is the rows of a Motion: each linear
derivative, each angular one, and then the rotation's entries.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import Parts, cos_sin
from .dual_vectors import (
    Vector,
    add,
    add_along_z,
    fixed,
    multiply,
    times,
    transform,
    turn_about_z,
    turn_back_about_z,
)
from .geometry import BASE, Geometry


def sweep_inwards(geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
    """The motion of a chain's tool, from the tool to the base.

    The point and the angular velocity are carried as dual numbers, but the rotation as a value
    only. That is about half the work of multiplying dual matrices.
    """
    chain = geometry.along_z
    order = len(q) - 1
    tool = chain.tool[:3].tolist()
    point = fixed([row[3] for row in tool], order)
    omega: Vector = [[0.0] * order] * 3
    axes: list[Vector] = [[[row[j]] for row in tool] for j in range(3)]

    for step in reversed(chain.steps):
        x = [part[step.coordinate] for part in q]
        if step.turn:
            angle = times(step.turn, x)
            c, s = cos_sin(angle)
            point, omega, *axes = (turn_about_z(c, s, vector) for vector in (point, omega, *axes))
            omega = add_along_z(omega, angle[1:])
        if step.slide:
            point = add_along_z(point, times(step.slide, x))
        origin = step.origin[:3].tolist()
        point, omega, *axes = (transform(origin, vector) for vector in (point, omega, *axes))
        point = [[u[0] + row[3], *u[1:]] for u, row in zip(point, origin, strict=True)]

    rotation = [axis[i][0] for i in range(3) for axis in axes]
    return [*zip(*point, strict=True), *zip(*omega, strict=True), rotation]


class MovingFrame(NamedTuple):
    """A frame in the base, in dual numbers."""

    rows: Sequence[Vector]  # Of its rotation.
    point: Vector
    omega: Vector

    @property
    def z_axis(self) -> Vector:
        """In the base."""
        return [row[2] for row in self.rows]

    def offset_by(self, offset: Array) -> "MovingFrame":
        """The frame that is fixed to this one."""
        columns = offset[:3].T.tolist()
        products = [transform(columns, row) for row in self.rows]  # R [R′ | p′]
        point = add(self.point, [row[3] for row in products])
        return MovingFrame([row[:3] for row in products], point, self.omega)


def moving_bodies(tree: Geometry, q: Sequence[Parts]) -> dict[int, MovingFrame]:
    """The base and the frame after each step, for a geometry whose steps move along z."""
    order = len(q) - 1
    identity = [fixed(row, order) for row in np.eye(3).tolist()]
    bodies = {BASE: MovingFrame(identity, fixed([0.0] * 3, order), [[0.0] * order] * 3)}

    for i, step in enumerate(tree.steps):
        joint = bodies[step.parent].offset_by(step.origin)
        rows, point, omega = joint
        x = [part[step.coordinate] for part in q]
        if step.turn:
            angle = times(step.turn, x)
            c, s = cos_sin(angle)
            rows = [turn_back_about_z(c, s, row) for row in rows]
            omega = add(omega, multiply(angle[1:], joint.z_axis))
        if step.slide:
            point = add(point, multiply(times(step.slide, x), joint.z_axis))
        bodies[i] = MovingFrame(rows, point, omega)
    return bodies


def sweep_outwards(geometry: Geometry, q: Sequence[Parts]) -> list[Parts]:
    """The motion of any number of frames, from the base out. Each row has frame after frame."""
    tree = geometry.along_z
    order = len(q) - 1
    bodies = moving_bodies(tree, q)
    frames = [bodies[step].offset_by(offset) for step, offset in tree.frames]
    linear = [[u[k] for frame in frames for u in frame.point] for k in range(order + 1)]
    angular = [[u[k] for frame in frames for u in frame.omega] for k in range(order)]
    rotations = [u[0] for frame in frames for row in frame.rows for u in row]
    return [*linear, *angular, rotations]
