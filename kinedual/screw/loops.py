"""A mechanism's motion by screw theory: the legs' reduced states agree, order by order."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, reals, state_parts
from ..inverse.loops import Loops
from ..robot.manipulator import tree_of
from ..robot.mechanism import Mechanism, closed_loops
from .chains import coordinate_screws, frame_states, screws_and_poses


def tool_states_and_pose(
    mechanism: Mechanism, x: ArrayLike, rates: Sequence[ArrayLike], order: int | None
) -> tuple[Array, Array]:
    """V, A, J, S, … of the legs' common tool, and its pose.

    The mechanism says which assembly is meant, and refuses what is singular. Its joint values are
    then the guess for a Newton step on the equations here.
    """
    driven = [reals(part, "the state") for part in state_parts(x, rates, order)]
    for leg in mechanism.legs:
        tree_of(leg).require_plain()
    loops, guess = closed_loops(mechanism, driven, None)
    geometry = loops.geometry

    screws, poses = screws_and_poses(geometry, guess)
    q = [guess - _passive_motion(loops, screws, poses)(_displacements(poses))]
    screws, poses = screws_and_poses(geometry, q[0])
    passive_motion = _passive_motion(loops, screws, poses)
    for driven_rate in driven[1:]:
        q.append(np.zeros_like(guess))
        q[-1][..., loops.driven] = driven_rate
        # A reduced state is linear in the joints' highest rates, by their screws.
        q[-1] -= passive_motion(frame_states(geometry, screws, q)[-1])
    return frame_states(geometry, screws, q)[..., 0, :], poses[..., 0, :, :]


def _displacements(poses: Array) -> Array:
    """The small twist, about the base's origin, from the first leg's tool to each leg's."""
    D = poses @ np.linalg.inv(poses[..., :1, :, :])
    omega = (D - D.mT)[..., [2, 0, 1], [1, 2, 0]] / 2
    return np.concatenate([D[..., :3, 3], omega], axis=-1)


def _passive_motion(loops: Loops, screws: Array, poses: Array) -> Callable[[Array], Array]:
    """From a twist for each leg to the least passive motion that has the same differences."""
    point = poses[..., :1, None, :3, 3]

    def differences(twists: Array) -> Array:
        """(..., legs, n, 6) as (..., equations, n), about the tool and in the mechanism's size."""
        v, omega = np.split(twists[..., 1:, :, :] - twists[..., :1, :, :], 2, axis=-1)
        at_tool = np.concatenate([(v + np.cross(omega, point)) / loops.size, omega], axis=-1)
        *batch, others, count, _ = at_tool.shape
        return at_tool.mT.reshape(*batch, 6 * others, count)

    units = loops.units[loops.passive]
    passive_screws = coordinate_screws(loops.geometry, screws)[..., loops.passive, :]
    u, s, vt = np.linalg.svd(differences(passive_screws) * units, full_matrices=False)
    u, s, vt = u[..., : loops.rank], s[..., : loops.rank, None], vt[..., : loops.rank, :]

    def motion(twists: Array) -> Array:
        q = np.zeros((*twists.shape[:-2], loops.geometry.dof))
        q[..., loops.passive] = (vt.mT @ (u.mT @ differences(twists[..., None, :]) / s))[..., 0]
        return q * loops.units

    return motion
