"""The inverse kinematics of a robot: the joint values for a pose, and the rates for a motion."""

from __future__ import annotations

from typing import Any, overload

from numpy.typing import ArrayLike

from ..arguments import Array, finite
from ..dual import Dual
from ..inverse.rates import inverse
from ..poses.motion import Motion
from .kinematics import Kinematics
from .plain import refuse_duals


class InverseKinematics(Kinematics):
    """The part of a robot that finds its joints from its tool."""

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
