"""The pose and the Jacobian, as products of homogeneous transforms from the base outwards.

`sweep.py` finds the tool's pose too, in half the work, but it runs inwards and so never has a
joint's frame in the base, which the Jacobian needs. The directional method differentiates these
products, and is a check on the sweep only because the two share no formula.

q is (..., dof): plain, a Dual or a tracer. The results are of the same kind.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .geometry import Geometry


def step_frames(geometry: Geometry, q: Any) -> Iterator[Any]:
    """The frame after each step, in the base."""
    frame = None
    for step, terms in zip(geometry.steps, geometry.transform_terms, strict=True):
        by_cosine, by_sine, constant, by_x = terms
        x = q[..., step.coordinate, None, None]
        angle = step.turn * x
        T = np.cos(angle) * by_cosine + np.sin(angle) * by_sine + constant
        if step.slide:
            T = T + x * by_x
        frame = T if frame is None else frame @ T
        yield frame


def tool_pose(geometry: Geometry, q: Any) -> Any:
    """The tool's frame in the base, (..., 4, 4)."""
    for frame in step_frames(geometry, q):
        last_frame = frame
    return last_frame @ geometry.tool


def tool_position(geometry: Geometry, q: Any) -> Any:
    """The tool point in the base, (..., 3)."""
    return tool_pose(geometry, q)[..., :3, 3]


def tool_jacobian(geometry: Geometry, q: Any) -> Any:
    """The tool point's velocity and ω for a unit rate of each coordinate, (..., 6, dof)."""
    axes, points = [], []
    for step, frame in zip(geometry.steps, step_frames(geometry, q), strict=True):
        axes.append(frame[..., :3, :3] @ step.axis)
        points.append(frame[..., :3, 3])
    tool_point = (frame @ geometry.tool)[..., :3, 3:]

    # These have a column for each step.
    axis = np.stack(axes, axis=-1)
    lever = tool_point - np.stack(points, axis=-1)
    turn = np.array([step.turn for step in geometry.steps])
    slide = np.array([step.slide for step in geometry.steps])
    velocity = np.cross(axis, lever, axis=-2) * turn + axis * slide
    twists = np.concatenate([velocity, axis * turn], axis=-2)

    J = np.zeros_like(twists, shape=(*twists.shape[:-1], geometry.dof))
    for i, step in enumerate(geometry.steps):
        J[..., step.coordinate] += twists[..., i]
    return J
