"""Joint screws, the reduced states that they add up to, and a link's motion from those."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, reals, state_parts
from ..geometry.geometry import BASE, Geometry, steps_to
from ..geometry.tree import LinkChoice
from ..poses.motion import Motion, copied_motion
from ..robot.manipulator import Manipulator, checked_arm, tree_of
from .algebra import lie_product, product_rate


def joint_screws(arm: Manipulator, q: ArrayLike, *, link: LinkChoice = None) -> Array:
    """The twist of the tool's body for a unit rate of each coordinate.

    Args:
        arm: A chain or a tree.
        q: Joint values in rad or m, (..., dof).
        link: One of `arm.links` in place of the tool. A list adds an axis after the batch's.

    Returns:
        (v, ω) about the base's origin, (..., dof, 6), in m/s and rad/s.

    Raises:
        InputError: The link is unknown, or the state is not real numbers of that shape.
    """
    geometry, (values,) = _checked(arm, link, q, [], 0)
    screws, _ = _screws_and_poses(geometry, values)
    batch = values.shape[:-1]
    total = np.zeros((*batch, len(geometry.frames), geometry.dof, 6))
    for frame, (last, _) in enumerate(geometry.frames):
        for i in steps_to(geometry.steps, last):
            total[..., frame, geometry.steps[i].coordinate, :] += screws[i]
    return total.reshape(*batch, *geometry.frame_shape, geometry.dof, 6)


def reduced_states(
    arm: Manipulator,
    q: ArrayLike,
    *rates: ArrayLike,
    order: int | None = None,
    link: LinkChoice = None,
) -> Array:
    """V, A, J, S, …: the twist of the tool's body and its time derivatives.

    Args:
        arm: A chain or a tree.
        q: Joint values in rad or m, (..., dof).
        *rates: q̇, q̈, …, each (..., dof), per s, s², …. Batch axes broadcast.
        order: The highest derivative, up to 64. It defaults to the number of rates, and rates
            that are not given are zero.
        link: One of `arm.links` in place of the tool. A list adds an axis after the batch's.

    Returns:
        (v, ω) about the base's origin and its rates, (order, ..., 6), in m, rad and s.

    Raises:
        InputError: The link is unknown, or the state is not real numbers of that shape.
    """
    return _states_and_poses(*_checked(arm, link, q, rates, order))[0]


def motion(
    arm: Manipulator,
    q: ArrayLike,
    *rates: ArrayLike,
    order: int | None = None,
    link: LinkChoice = None,
) -> Motion:
    """What `arm.motion` gives, by screw theory alone.

    Args:
        arm: A chain or a tree.
        q: Joint values in rad or m, (..., dof).
        *rates: q̇, q̈, …, each (..., dof), per s, s², …. Batch axes broadcast.
        order: The highest derivative, up to 64. It defaults to the number of rates, and rates
            that are not given are zero.
        link: One of `arm.links` in place of the tool. A list adds an axis after the batch's.

    Returns:
        The tool's pose and its derivatives up to the order, for each state.

    Raises:
        InputError: The link is unknown, or the state is not real numbers of that shape.
    """
    states, pose = _states_and_poses(*_checked(arm, link, q, rates, order))
    v, omega = states[..., :3], states[..., 3:]
    r = [pose[..., :3, 3]]
    for n in range(len(states)):  # ṙ = v* + ω × r
        r.append(v[n] + product_rate(np.cross, list(omega), r, n))
    return copied_motion(np.array(r), omega, pose[..., :3, :3])


def _checked(
    arm: Manipulator, link: LinkChoice, q: ArrayLike, rates: Sequence[ArrayLike], order: int | None
) -> tuple[Geometry, list[Array]]:
    geometry = tree_of(checked_arm(arm)).geometry(link)
    parts = state_parts(q, rates, order, geometry.dof)
    return geometry, [reals(part, "the state") for part in parts]


def _states_and_poses(geometry: Geometry, q: Sequence[Array]) -> tuple[Array, Array]:
    """Leibniz's rule on Vᵢ = Vₚ + q̇ᵢ $ᵢ and d$ᵢ/dt = [Vₚ, $ᵢ], where p is the parent of i."""
    screws, poses = _screws_and_poses(geometry, q[0])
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
    states = np.stack([V[step] for step, _ in geometry.frames], axis=-2)
    shape = (*batch, *geometry.frame_shape)
    return states.reshape(order, *shape, 6), poses.reshape(*shape, 4, 4)


def _screws_and_poses(geometry: Geometry, q: Array) -> tuple[Array, Array]:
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
