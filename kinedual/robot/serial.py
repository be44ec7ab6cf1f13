"""SerialChain: a manipulator, and the ways to define one."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite
from ..errors import InputError, listing
from ..geometry.geometry import Geometry
from ..limits.limits import NO_RANGE, Limits, laid_over
from ..poses.transforms import htm, rigid_pose
from .descriptions import dh_joints, geometry_from_joints, geometry_from_screws
from .joints import Joint
from .kinematics import Kinematics
from .plain import refuse_dual_dimensions

if TYPE_CHECKING:
    from spatialmath import SE3, Twist3


class SerialChain(Kinematics):
    """Joints in a row from a base to a tool. A chain never changes.

    Args:
        joints: From 1 to 1000 of Revolute, Prismatic, Cylindrical and Helical, from the base on.
        tool: The tool's frame in the last joint's: an SE3 or a 4×4 array, in m. None is the
            identity.
        name: What reports call the chain.

    Raises:
        InputError: An item is no joint, the tool's frame is not rigid, or a joint's name is
            repeated or is "tool".
    """

    def __init__(
        self,
        joints: Iterable[Joint],
        *,
        tool: SE3 | ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        geometry, joint_names = geometry_from_joints(joints, tool)
        self._define(geometry, joint_names, name)

    @classmethod
    def from_dh(
        cls,
        a: ArrayLike,
        alpha: ArrayLike,
        d: ArrayLike,
        *,
        theta: ArrayLike | None = None,
        joints: str | None = None,
        modified: bool = False,
        tool: SE3 | ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> SerialChain:
        """The chain of a Denavit–Hartenberg table with n rows.

        Args:
            a: The links' lengths in m, (n,).
            alpha: The links' twists in rad, (n,).
            d: The distances along z in m, (n,). A prismatic joint adds its value to this.
            theta: The angles about z in rad, (n,), or None for zeros. A revolute joint adds its
                value to this.
            joints: R or P for each row, as in "RRP". With None, all are revolute.
            modified: Whether the table is in Craig's form, in which row i holds aᵢ₋₁ and αᵢ₋₁.
            tool: The tool's frame in the table's last: an SE3 or a 4×4 array, in m.
            names: One for each joint. With None, they are joint_1, joint_2, ….

        Returns:
            The chain, with no limits.

        Raises:
            InputError: The columns differ in length or are not finite, a letter or a name is not
                allowed, or the tool's frame is not rigid.
        """
        refuse_dual_dimensions(a=a, alpha=alpha, d=d, theta=theta, tool=tool)
        links, flange = dh_joints(a, alpha, d, theta, joints, modified, names)
        return cls(links, tool=flange @ rigid_pose(tool, "tool"))

    @classmethod
    def from_screws(
        cls, twists: Twist3 | Iterable[Twist3 | ArrayLike], home: SE3 | ArrayLike
    ) -> SerialChain:
        """The chain of the product of exponentials exp(S₁ q₁) ⋯ exp(Sₙ qₙ) · home.

        Args:
            twists: For each joint, a Twist3 or (v, ω) of shape (6,): the motion that one unit of
                its coordinate gives at q = 0, in base axes, in m and rad. Modern Robotics has ω
                first; twists that seem to be in that order get a warning.
            home: The tool's frame in the base at q = 0: an SE3 or a 4×4 array, in m.

        Returns:
            The chain, with no limits. Its joints are joint_1, joint_2, ….

        Raises:
            InputError: A twist is zero or is not six finite numbers, or home is not rigid.
        """
        geometry, joint_names = geometry_from_screws(twists, home)
        return cls.__new__(cls)._define(geometry, joint_names)

    def _define(
        self,
        geometry: Geometry,
        names: Sequence[str],
        name: str | None = None,
        base: str | None = None,
        tip: str | None = None,
    ) -> SerialChain:
        """Fill in a new chain."""
        for joint, count in Counter(names).items():
            if count > 1 or joint in ("tool", ""):
                raise InputError(
                    f"a joint cannot be called {joint!r} here: each needs a name of its own, "
                    "and 'tool' is taken."
                )
        self._geometry = geometry
        self._names = tuple(names)
        self._limits = Limits()
        self._name = name
        self._base = base
        self._tip = tip
        self._tip_is_guessed = False
        return self

    @property
    def name(self) -> str | None:
        """What reports call the chain, if it has a name."""
        return self._name

    @property
    def dof(self) -> int:
        """The number of coordinates."""
        return self._geometry.dof

    @property
    def joint_names(self) -> tuple[str, ...]:
        """One name for each coordinate."""
        return self._names

    @property
    def limits(self) -> Limits:
        """The limits that the chain carries, with those of the joints by name."""
        return self._limits

    def with_tool(self, offset: SE3 | ArrayLike) -> SerialChain:
        """Move the tool.

        Args:
            offset: The new tool in the old one's frame, in m: x, y, z, an SE3 or a 4×4 array.

        Returns:
            A new chain with the same joints and limits.

        Raises:
            InputError: The offset is neither three finite numbers nor a rigid transform.
        """
        refuse_dual_dimensions(offset=offset)
        if not hasattr(offset, "A"):
            numbers = finite(offset, "offset")
            offset = htm(0, "z", numbers) if numbers.shape == (3,) else numbers
        old = self._geometry
        chain = copy.copy(self)
        chain._geometry = Geometry(old.steps, old.tool @ rigid_pose(offset, "offset"), old.angular)
        if self._tip:
            chain._tip = self._tip.removesuffix(" + offset") + " + offset"
        return chain

    def with_limits(self, limits: Limits) -> SerialChain:
        """Lay limits over the chain's own.

        Args:
            limits: What they leave out is inherited, and `inf` removes a limit.

        Returns:
            A new chain with the same joints and tool.

        Raises:
            InputError: A limit names an unknown joint, or a list has not one item a coordinate.
        """
        chain = copy.copy(self)
        chain._limits = laid_over(limits, self._limits, self._names)
        return chain

    def __repr__(self) -> str:
        name = "" if self._name is None else f" {self._name!r}"
        ends = f"from {self._base or 'base'!r} to {self._tip or 'tool'!r}"
        return f"<SerialChain{name} {ends}, {self.dof} coordinates: {listing(self._names)}>"


def checked_arm(arm: object) -> SerialChain:
    """The argument, if it is a chain."""
    if not isinstance(arm, SerialChain):
        raise InputError(f"arm must be a kd.SerialChain, not {arm!r}; kd.load gives one.")
    return arm


def chain_of(
    geometry: Geometry, names: Sequence[str], name: str | None, base: str | None, tip: str | None
) -> SerialChain:
    """The chain that a file describes, with the names of its coordinates and of its two ends."""
    return SerialChain.__new__(SerialChain)._define(geometry, names, name, base, tip)


def geometry_of(arm: SerialChain) -> Geometry:
    """The screw motions of a chain, and which of its coordinates are angles."""
    return arm._geometry


def ranges_of(arm: SerialChain) -> Array:
    """Each joint's lower and upper bound, (dof, 2)."""
    ranges = arm.limits.joint.get("position", {})
    return np.array([ranges.get(name, NO_RANGE) for name in arm.joint_names])


def ends_of(arm: SerialChain) -> tuple[str | None, str | None]:
    """What a chain's file calls its base and its tip."""
    return arm._base, arm._tip


def with_guessed_tip(arm: SerialChain) -> SerialChain:
    """Mark a chain that was just made as one whose tip neither its user nor a convention chose."""
    arm._tip_is_guessed = True
    return arm


def guessed_tip(arm: SerialChain) -> str | None:
    """What the tip is called, if it was guessed."""
    return arm._tip if arm._tip_is_guessed else None
