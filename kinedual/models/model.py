"""What the reader of a robot's file tells of it, in any format."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..geometry.inertia import Inertia
from ..messages import TIP, Message, Option
from ..poses.transforms import htm
from .joint_limits import JointLimits
from .tree import Edge, LinkTree

GIVE_AN_INERTIAL = "Give each link that moves an <inertial> in the robot's file."
MAX_MIMICS = 1000  # In a row. No chain has more moving joints than that.

# Names need not be unique in a file, so each format chooses a hashable key for its joints.
JointKey: TypeAlias = Any


class JointMotion(NamedTuple):
    """A turn about an axis or a slide along it, by the joint's value less `zero`."""

    joint: JointKey
    axis: Array
    zero: float = 0.0


Transform: TypeAlias = Array | JointMotion  # A fixed 4×4 pose, or one that a joint moves.


class Coupling(NamedTuple):
    """A joint's value as multiplier · x + offset, where x is that of the joint it follows."""

    joint: JointKey
    multiplier: float = 1.0
    offset: float = 0.0

    def through(self, inner: "Coupling") -> "Coupling":
        """The coupling to the joint that x follows in its turn."""
        multiplier = self.multiplier * inner.multiplier
        return Coupling(inner.joint, multiplier, self.offset + self.multiplier * inner.offset)


class MovingJoint(NamedTuple):
    """A joint with one value."""

    name: str
    angular: bool
    mimic: Coupling | None
    place: int = 0  # Among the coordinates, where the format orders them. Else the path does.


class Model(Protocol):
    """What the reader of a format tells of a robot."""

    name: str | None
    tree: LinkTree
    gravity: Array  # In the axes of the root.
    how_to_give_mass: str

    def default_tip(self, base: str | None) -> str:
        """The link that is a chain's tip, unless the user names one."""

    def transforms(self, edge: Edge, on_path: bool) -> Iterable[Transform]:
        """The transforms that lead from an edge's parent to its child.

        A joint with several degrees of freedom is an error on the path to a tip, and else at rest.
        """

    def inertia(self, link: str) -> Inertia | None:
        """A link's, if the file gives it one. One that cannot be known is an InputError."""

    def rotor(self, key: JointKey) -> float:
        """The inertia of a moving joint's rotor, as the joint feels it."""

    def joint(self, key: JointKey) -> MovingJoint:
        """A moving joint."""

    def limits(self, key: JointKey) -> JointLimits:
        """A moving joint's own limits."""

    def mimic_joints(self) -> Iterable[JointKey]:
        """The keys of the moving joints that mimic another."""


def find_driver(model: Model, key: JointKey) -> Coupling:
    """How a joint follows its driver: the joint that it mimics in the end, or else itself."""
    coupling = Coupling(key)
    visited = {key: None}  # A set that keeps its order.
    while mimic := model.joint(coupling.joint).mimic:
        coupling = coupling.through(mimic)
        if coupling.joint in visited:
            names = listing(repr(model.joint(member).name) for member in visited)
            raise InputError(f"the joints {names} mimic one another in a cycle.")
        if len(visited) > MAX_MIMICS:
            raise InputError(f"over {MAX_MIMICS} joints mimic one another in a row.")
        visited[coupling.joint] = None
    return coupling


def quaternion_frame(xyz: Array, wxyz: Array) -> Array:
    """The frame at a point, turned by a quaternion of any length but zero."""
    if not np.any(wxyz):
        raise InputError("its quaternion is zero, which is no rotation.")
    axis = wxyz[1:]
    if not np.any(axis):
        return htm(0, "z", xyz)
    return htm(2 * math.atan2(math.hypot(*axis), wxyz[0]), axis, xyz)


def not_serial(joint: str | None, kind: str) -> InputError:
    """The error for a joint with several degrees of freedom between base and tip."""
    problem = f"joint {joint!r} is {kind}, which a serial chain cannot hold. Start after it with "
    return InputError(Message(problem, Option("base"), ", or end before it with ", TIP, "."))
