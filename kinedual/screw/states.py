"""Joint screws, the reduced states that they add up to, and a link's motion from those."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, reals, state_parts
from ..errors import InputError
from ..geometry.geometry import Geometry
from ..geometry.tree import LinkChoice
from ..poses.motion import Motion, copied_motion
from ..robot.manipulator import Manipulator, checked_arm, tree_of
from ..robot.mechanism import Mechanism
from .algebra import product_rate
from .chains import coordinate_screws, frame_states, screws_and_poses
from .loops import tool_states_and_pose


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
    screws = coordinate_screws(geometry, screws_and_poses(geometry, values)[0])
    return screws.reshape(*values.shape[:-1], *geometry.frame_shape, geometry.dof, 6)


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
    arm: Manipulator | Mechanism,
    q: ArrayLike,
    *rates: ArrayLike,
    order: int | None = None,
    link: LinkChoice = None,
) -> Motion:
    """What `arm.motion` gives, by screw theory alone.

    Args:
        arm: A chain, a tree or a Mechanism.
        q: Joint values in rad or m, (..., dof). Those of a mechanism are its driven ones.
        *rates: q̇, q̈, …, each (..., dof), per s, s², …. Batch axes broadcast.
        order: The highest derivative, up to 64. It defaults to the number of rates, and rates
            that are not given are zero.
        link: One of `arm.links` in place of the tool. A list adds an axis after the batch's.

    Returns:
        The tool's pose and its derivatives up to the order, for each state.

    Raises:
        InputError: The link is unknown, or the state is not real numbers of that shape.
        SolveError: A mechanism meets a singularity.
    """
    if not isinstance(arm, Mechanism):
        states, pose = _states_and_poses(*_checked(arm, link, q, rates, order))
    elif link is None:
        states, pose = tool_states_and_pose(arm, q, rates, order)
    else:
        raise InputError("a mechanism takes no link. Ask its leg, with that leg's part of solve.")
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
    screws, poses = screws_and_poses(geometry, q[0])
    shape = (*q[0].shape[:-1], *geometry.frame_shape)
    states = frame_states(geometry, screws, q)
    return states.reshape(len(q) - 1, *shape, 6), poses.reshape(*shape, 4, 4)
