"""Joint screws, the reduced states that they add up to, and the tool's motion from those."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, reals, state_parts
from ..poses.motion import Motion, copied_motion
from ..robot.serial import SerialChain, checked_arm, geometry_of
from .algebra import lie_product, product_rate


def joint_screws(arm: SerialChain, q: ArrayLike) -> Array:
    """The twist of the last body for a unit rate of each coordinate.

    Args:
        arm: The chain.
        q: Joint values in rad or m, (..., dof).

    Returns:
        (v, ω) about the base's origin, (..., dof, 6), in m/s and rad/s.

    Raises:
        InputError: The arm is no chain, or the state is not real numbers of that shape.
    """
    (values,) = _checked_state(arm, q, [], 0)
    screws, _ = _screws_and_pose(arm, values)
    total = np.zeros((*values.shape, 6))
    for step, screw in zip(geometry_of(arm).steps, screws, strict=True):
        total[..., step.coordinate, :] += screw
    return total


def reduced_states(
    arm: SerialChain, q: ArrayLike, *rates: ArrayLike, order: int | None = None
) -> Array:
    """V, A, J, S, …: the last body's twist and its time derivatives.

    Args:
        arm: The chain.
        q: Joint values in rad or m, (..., dof).
        *rates: q̇, q̈, …, each (..., dof), per s, s², …. Batch axes broadcast.
        order: The highest derivative, up to 64. It defaults to the number of rates, and rates
            that are not given are zero.

    Returns:
        (v, ω) about the base's origin and its rates, (order, ..., 6), in m, rad and s.

    Raises:
        InputError: The arm is no chain, or the state is not real numbers of that shape.
    """
    return _states_and_pose(arm, _checked_state(arm, q, rates, order))[0]


def motion(arm: SerialChain, q: ArrayLike, *rates: ArrayLike, order: int | None = None) -> Motion:
    """What `arm.motion` gives, by screw theory alone.

    Args:
        arm: The chain.
        q: Joint values in rad or m, (..., dof).
        *rates: q̇, q̈, …, each (..., dof), per s, s², …. Batch axes broadcast.
        order: The highest derivative, up to 64. It defaults to the number of rates, and rates
            that are not given are zero.

    Returns:
        The tool's pose and its derivatives up to the order, for each state.

    Raises:
        InputError: The arm is no chain, or the state is not real numbers of that shape.
    """
    states, pose = _states_and_pose(arm, _checked_state(arm, q, rates, order))
    v, omega = states[..., :3], states[..., 3:]
    r = [pose[..., :3, 3]]
    for n in range(len(states)):  # ṙ = v* + ω × r
        r.append(v[n] + product_rate(np.cross, list(omega), r, n))
    return copied_motion(np.array(r), omega, pose[..., :3, :3])


def _checked_state(
    arm: SerialChain, q: ArrayLike, rates: Sequence[ArrayLike], order: int | None
) -> list[Array]:
    parts = state_parts(q, rates, order, checked_arm(arm).dof)
    return [reals(part, "the state") for part in parts]


def _states_and_pose(arm: SerialChain, q: Sequence[Array]) -> tuple[Array, Array]:
    """Leibniz's rule on Vᵢ = Vᵢ₋₁ + q̇ᵢ $ᵢ and d$ᵢ/dt = [Vᵢ₋₁, $ᵢ]."""
    screws, pose = _screws_and_pose(arm, q[0])
    order = len(q) - 1
    V = np.zeros((order, *q[0].shape[:-1], 6))
    for step, screw in zip(geometry_of(arm).steps, screws, strict=True):
        screw_rates = [screw]
        for n in range(order - 1):
            screw_rates.append(product_rate(lie_product, list(V), screw_rates, n))
        qd = [part[..., step.coordinate, None] for part in q[1:]]
        for n in range(order):
            V[n] += product_rate(np.multiply, qd, screw_rates, n)
    return V, pose


def _screws_and_pose(arm: SerialChain, q: Array) -> tuple[Array, Array]:
    """Forward kinematics by spatialmath: each step's screw in the base, and the tool's frame."""
    from spatialmath.base import tr2adjoint, trexp

    steps = geometry_of(arm).steps
    batch = q.shape[:-1]
    screws = np.full((len(steps), *batch, 6), np.nan)
    pose = np.full((*batch, 4, 4), np.nan)
    for state in np.ndindex(batch):
        if not np.isfinite(q[state]).all():
            continue
        T = np.eye(4)
        for i, step in enumerate(steps):
            twist = np.concatenate([step.slide * step.axis, step.turn * step.axis])
            T = T @ step.origin
            screws[i][state] = tr2adjoint(T) @ twist
            size = abs(step.turn or step.slide)
            if size:  # trexp wants a unit twist and an amount.
                T = T @ trexp(twist / size, size * q[state][step.coordinate])
        pose[state] = T @ geometry_of(arm).tool
    return screws, pose
