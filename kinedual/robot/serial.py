"""SerialChain: a manipulator with one tool, and the ways to define one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ..errors import InputError, listing
from ..geometry.inertia import Inertia
from .descriptions import Description, describe_joints, describe_screws, dh_joints
from .dimensions import frame_dimension
from .joints import Joint
from .manipulator import Manipulator, checked_arm, offset_dimension

if TYPE_CHECKING:
    from spatialmath import Twist3

    from .dimensions import Dimensions, Pose


class SerialChain(Manipulator):
    """Joints in a row from a base to a tool. A chain never changes.

    Its dimensions may be Duals: a joint's origin, a DH table's entries, the tool and the base. Its
    position, pose, jacobian, motion and torque are then Duals, and nothing else takes it.

    Args:
        joints: From 1 to 1000 joints, such as Revolute and Prismatic, from the base on.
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
        tool: Pose | None = None,
        name: str | None = None,
    ) -> None:
        self._define(describe_joints(joints, tool), name)

    @classmethod
    def from_dh(
        cls,
        a: Dimensions,
        alpha: Dimensions,
        d: Dimensions,
        *,
        theta: Dimensions | None = None,
        joints: str | None = None,
        modified: bool = False,
        tool: Pose | None = None,
        names: Sequence[str] | None = None,
        inertia: Sequence[Inertia | None] | None = None,
    ) -> SerialChain:
        """The chain of a Denavit–Hartenberg table with n rows. Any entry may be a Dual.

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
            inertia: One for each link, in the table's frame i. Torque needs them.

        Returns:
            The chain, with no limits. Its link_i is the table's frame i.

        Raises:
            InputError: The columns differ in length or are not finite, a letter or a name is not
                allowed, or the tool's frame is not rigid.
        """
        rows, links = dh_joints(a, alpha, d, theta, joints, modified, names, inertia)
        description = describe_joints(rows, links[-1].frame @ frame_dimension(tool, "tool"), links)
        return cls.__new__(cls)._define(description)

    @classmethod
    def from_screws(
        cls,
        twists: Twist3 | Iterable[Twist3 | ArrayLike],
        home: Pose,
        *,
        inertia: Sequence[Inertia | None] | None = None,
    ) -> SerialChain:
        """The chain of the product of exponentials exp(S₁ q₁) ⋯ exp(Sₙ qₙ) · home.

        Args:
            twists: For each joint, a Twist3 or (v, ω) of shape (6,): the motion that one unit of
                its coordinate gives at q = 0, in base axes, in m and rad. Modern Robotics has ω
                first; twists that seem to be in that order get a warning.
            home: The tool's frame in the base at q = 0: an SE3 or a 4×4 array, in m.
            inertia: One for each link, in the base at q = 0. Torque needs them.

        Returns:
            The chain, with no limits. Its joints are joint_1, joint_2, …. At q = 0, link_i has the
            base's axes, and lies where the last axis that turns is nearest the base's origin.

        Raises:
            InputError: A twist is zero or is not six finite numbers, or home is not rigid.
        """
        return cls.__new__(cls)._define(describe_screws(twists, home, inertia))

    def with_tool(self, offset: Pose) -> SerialChain:
        """Move the tool.

        Args:
            offset: The new tool in the old one's frame, in m: x, y, z, an SE3 or a 4×4 array,
                plain or Duals.

        Returns:
            A new chain with the same joints and limits.

        Raises:
            InputError: The offset is neither three finite numbers nor a rigid transform.
        """
        chain = self._with_tree(self._tree.with_tool(offset_dimension(offset, "offset")))
        if self._tip:
            chain._tip = self._tip.removesuffix(" + offset") + " + offset"
        return chain

    def __repr__(self) -> str:
        name = "" if self._name is None else f" {self._name!r}"
        ends = f"from {self._base or 'base'!r} to {self._tip or 'tool'!r}"
        return f"<SerialChain{name} {ends}, {self.dof} coordinates: {listing(self._names)}>"


def checked_chain(arm: object) -> SerialChain:
    """The argument, if it is a chain."""
    robot = checked_arm(arm)
    if not isinstance(robot, SerialChain):
        raise InputError("this needs a tool, and a tree has none; load a chain, with one tip.")
    return robot


def chain_of(
    description: Description, name: str | None, base: str | None, tip: str | None
) -> SerialChain:
    """The chain that a file describes, with the names of its two ends."""
    return SerialChain.__new__(SerialChain)._define(description, name, base, tip)


def with_guessed_tip(arm: SerialChain) -> SerialChain:
    """Mark a chain that was just made as one whose tip neither its user nor a convention chose."""
    arm._tip_is_guessed = True
    return arm
