"""The inverse kinematics of a robot: the joint values for a pose, and the rates for a motion."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite
from ..dual import Dual
from ..errors import InputError
from ..geometry.geometry import Geometry
from ..inverse.ikine import ikine
from ..inverse.rates import inverse
from ..inverse.search import PoseSearch, pose_search
from ..limits.limits import Limits
from ..limits.values import NO_RANGE
from ..poses.motion import Motion
from ..poses.transforms import htm, pose_array
from .kinematics import Kinematics
from .plain import refuse_duals

if TYPE_CHECKING:
    from spatialmath import SE3


class InverseKinematics(Kinematics):
    """The part of a robot that finds its joints from its tool."""

    _limits: Limits

    def ikine(
        self,
        pose: SE3 | ArrayLike,
        q0: ArrayLike | None = None,
        *,
        position_only: bool = False,
        free_spin: bool = False,
        strict: bool = True,
        link: str | None = None,
    ) -> Array:
        """The joint values that reach a pose, inside their ranges and near a guess.

        Each pose is solved alone, so its answer is the same in any batch and at every call.

        Args:
            pose: The tool's frame in the base, in m: an SE3, or (..., 4, 4).
            q0: A guess in rad or m, (..., dof). With None, any solution serves.
            position_only: Whether to leave the orientation free. The pose may then be (..., 3).
            free_spin: Whether to leave the turn about the tool's z axis free.
            strict: Whether a pose with no solution is an error. If not, its row is NaN.
            link: One of `links` in place of the tool. Joints that do not move it stay at q0.

        Returns:
            The joint values in rad or m, (..., dof). They meet the pose within 1e-10 rad, and
            1e-10 of the arm's reach.

        Raises:
            InputError: A pose is not rigid, q0 is not finite, or their shapes do not fit.
            SolveError: A pose is out of reach, or only the ranges forbid it.
        """
        geometry = self._tree.geometry(self._tree.link_name(link))
        search = _search_of(self, geometry, bool(position_only), bool(free_spin))
        try:
            poses = _plain_poses(pose, position_only)
            guess = None if q0 is None else self._checked_q(finite(q0, "q0"), "q0")
        except InputError:  # Looking for Duals beforehand would slow every call.
            advice = "To differentiate the joints by a pose, pass it to arm.inverse as a Motion."
            refuse_duals((pose, q0), "pose and q0", advice)
            raise
        return ikine(search, self._names, poses, guess, strict)

    @overload
    def inverse(
        self,
        m: Motion[Array],
        q0: ArrayLike,
        *,
        position_only: bool = False,
        link: str | None = None,
    ) -> Array: ...
    @overload
    def inverse(
        self,
        m: Motion[Dual],
        q0: ArrayLike,
        *,
        position_only: bool = False,
        link: str | None = None,
    ) -> Dual: ...
    def inverse(
        self, m: Motion[Any], q0: ArrayLike, *, position_only: bool = False, link: str | None = None
    ) -> Array | Dual:
        """The joint values and rates that give a motion.

        A redundant arm takes the joint velocity of least norm, and the derivatives of that.

        Args:
            m: The tool's motion.
            q0: A guess in rad or m. With shape (dof,), m is one state, or a path that is followed
                from q0 on its branch. With a guess for each state, each is solved alone.
            position_only: Whether to leave the orientation free.
            link: One of `links` in place of the tool. Joints that do not move it stay at q0.

        Returns:
            q, q̇, q̈, …, (m.order + 1, ..., dof), in rad or m and s. It is a Dual if m holds Duals,
            which takes a motion of order 0 and an arm with no spare joints.

        Raises:
            InputError: m or q0 is not finite, or their shapes do not fit.
            SolveError: A pose is out of reach or at a singularity, the guess does not converge,
                the arm cannot make the motion, or a path's samples are too far apart.
        """
        refuse_duals(q0, "q0", "It is only a guess, so pass its value, q0.parts[0].")
        geometry = self._tree.geometry(self._tree.link_name(link))
        return inverse(geometry, m, self._checked_q(finite(q0, "q0"), "q0"), position_only)


def _plain_poses(pose: object, may_be_points: bool) -> Array:
    if may_be_points and isinstance(pose, np.ndarray | list | tuple):
        points = finite(pose, "pose")
        if points.shape[-1:] == (3,):
            return htm(0, "z", points)
    return finite(pose_array(pose, "pose"), "pose")


@lru_cache(maxsize=64)
def _search_of(
    arm: InverseKinematics, geometry: Geometry, position_only: bool, free_spin: bool
) -> PoseSearch:
    return pose_search(geometry, ranges_in(arm._limits, arm._names), position_only, free_spin)


def ranges_in(limits: Limits, names: Sequence[str]) -> Array:
    """Each joint's lower and upper bound, (dof, 2)."""
    ranges = limits.joint.get("position", {})
    return np.array([ranges.get(name, NO_RANGE) for name in names], float)
