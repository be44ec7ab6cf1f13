"""Poses and Jacobians, as products of homogeneous transforms from the base outwards.

`sweep.py` finds the tool's pose too, in half the work, but it runs inwards and so never has a
joint's frame in the base, which the Jacobian needs. The directional method differentiates these
products, and is a check on the sweeps only because they share no formula.

q is (..., dof): plain, a Dual or a tracer. The results are of the same kind, and have the
geometry's `frame_shape` after the batch axes.
"""

from typing import Any

import numpy as np

from .geometry import BASE, Geometry, Placement, steps_to


def step_frames(geometry: Geometry, q: Any) -> list[Any]:
    """The frame after each step, in the base."""
    frames: list[Any] = []
    for step, terms in zip(geometry.steps, geometry.transform_terms, strict=True):
        by_cosine, by_sine, constant, by_x = terms
        x = q[..., step.coordinate, None, None]
        angle = step.turn * x
        T = np.cos(angle) * by_cosine + np.sin(angle) * by_sine + constant
        if step.slide:
            T = T + x * by_x
        frames.append(T if step.parent == BASE else frames[step.parent] @ T)
    return frames


def frame_poses(geometry: Geometry, q: Any) -> Any:
    """Each frame in the base, (..., 4, 4)."""
    frames = step_frames(geometry, q)
    return _stacked(geometry, [_pose(frames, placement, q) for placement in geometry.frames])


def frame_positions(geometry: Geometry, q: Any) -> Any:
    """Each frame's origin in the base, (..., 3)."""
    return frame_poses(geometry, q)[..., :3, 3]


def frame_jacobians(geometry: Geometry, q: Any) -> Any:
    """Each frame's velocity and ω for a unit rate of each coordinate, (..., 6, dof)."""
    frames = step_frames(geometry, q)
    jacobians = [_jacobian(geometry, frames, placement, q) for placement in geometry.frames]
    return _stacked(geometry, jacobians)


def _stacked(geometry: Geometry, matrices: list[Any]) -> Any:
    return np.stack(matrices, axis=-3) if geometry.frame_shape else matrices[0]


def _pose(frames: list[Any], placement: Placement, q: Any) -> Any:
    if placement.step == BASE:
        return np.zeros_like(q[..., :1, None]) + placement.offset
    return frames[placement.step] @ placement.offset


def _jacobian(geometry: Geometry, frames: list[Any], placement: Placement, q: Any) -> Any:
    J = np.zeros_like(q, shape=(*q.shape[:-1], 6, geometry.dof))
    path = steps_to(geometry.steps, placement.step)
    if not path:
        return J

    # These have a column for each step on the path.
    steps = [geometry.steps[i] for i in path]
    axis = np.stack([frames[i][..., :3, :3] @ geometry.steps[i].axis for i in path], axis=-1)
    points = np.stack([frames[i][..., :3, 3] for i in path], axis=-1)
    lever = _pose(frames, placement, q)[..., :3, 3:] - points
    turn = np.array([step.turn for step in steps])
    slide = np.array([step.slide for step in steps])
    velocity = np.cross(axis, lever, axis=-2) * turn + axis * slide
    twists = np.concatenate([velocity, axis * turn], axis=-2)

    for column, step in enumerate(steps):
        J[..., step.coordinate] += twists[..., column]
    return J
