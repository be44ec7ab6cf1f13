"""The screws of a geometry's steps, and the reduced states that they add up to."""

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from ..geometry.geometry import BASE, Geometry, steps_to
from .algebra import lie_product, product_rate


def coordinate_screws(geometry: Geometry, screws: Array) -> Array:
    """Each frame's twist for a unit rate of each coordinate, (..., frames, dof, 6)."""
    total = np.zeros((*screws.shape[1:-1], len(geometry.frames), geometry.dof, 6))
    for frame, (last, _) in enumerate(geometry.frames):
        for i in steps_to(geometry.steps, last):
            total[..., frame, geometry.steps[i].coordinate, :] += screws[i]
    return total


def frame_states(geometry: Geometry, screws: Array, q: Sequence[Array]) -> Array:
    """Each frame's reduced states, (order, ..., frames, 6).

    This is Leibniz's rule on Vᵢ = Vₚ + q̇ᵢ $ᵢ and d$ᵢ/dt = [Vₚ, $ᵢ], where p is the parent of i.
    """
    order, batch = len(q) - 1, q[0].shape[:-1]
    V = {BASE: np.zeros((order, *batch, 6))}
    for i, step in enumerate(geometry.steps):
        screw_rates = [screws[i]]
        for n in range(order - 1):
            screw_rates.append(product_rate(lie_product, list(V[step.parent]), screw_rates, n))
        qd = [part[..., step.coordinate, None] for part in q[1:]]
        V[i] = V[step.parent].copy()
        for n in range(order):
            V[i][n] += product_rate(np.multiply, qd, screw_rates, n)
    return np.stack([V[step] for step, _ in geometry.frames], axis=-2)


def screws_and_poses(geometry: Geometry, q: Array) -> tuple[Array, Array]:
    """Forward kinematics by spatialmath: each step's screw in the base, and each frame."""
    from spatialmath.base import tr2adjoint, trexp

    batch = q.shape[:-1]
    screws = np.full((len(geometry.steps), *batch, 6), np.nan)
    poses = np.full((*batch, len(geometry.frames), 4, 4), np.nan)
    for state in np.ndindex(batch):
        if not np.isfinite(q[state]).all():
            continue
        T = {BASE: np.eye(4)}
        for i, step in enumerate(geometry.steps):
            twist = np.concatenate([step.slide * step.axis, step.turn * step.axis])
            T[i] = T[step.parent] @ step.origin
            screws[i][state] = tr2adjoint(T[i]) @ twist
            size = abs(step.turn or step.slide)
            if size:  # trexp wants a unit twist and an amount.
                T[i] = T[i] @ trexp(twist / size, size * q[state][step.coordinate])
        poses[state] = [T[step] @ offset for step, offset in geometry.frames]
    return screws, poses
