"""A robot of the Robotics Toolbox for Python, read by its attributes. We never import it.

A link's `A(q)` is its frame in its parent's, in DH form or not, with any offset and flip. It is
what `fkine` multiplies, and stays true when a DH link is changed, which its `ets` does not.
"""

from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..arguments import Array, finite, reals
from ..errors import InputError, listing, located
from ..geometry.inertia import Inertia, inertia_as_given
from ..poses.exponential import trlog
from ..poses.transforms import inverse_pose, matrix_of, rigid_pose, unit_axis
from ..robot.manipulator import Manipulator
from ..robot.serial import SerialChain
from .joint_limits import JointLimits
from .linkage import chain_between
from .model import Coupling, JointMotion, MovingJoint, Transform
from .tree import Edge, LinkTree
from .warning import Warn

_LONGEST_LINK = 20  # m. The Toolbox has no unit of length, and a longer link is likely in mm.
_SAME_POSE = 1e-6  # As near as a frame must be to a rigid one.

Robot = TypeVar("Robot", bound=Manipulator)


class ToolboxRobot(Protocol):
    """What tells a DHRobot or a Robot from a file's name."""

    @property
    def links(self) -> Any: ...
    @property
    def grippers(self) -> Any: ...


def is_toolbox_robot(robot: object) -> bool:
    """Whether it has those attributes. Its class has them too, as properties."""
    return isinstance(getattr(robot, "links", None), list) and hasattr(robot, "grippers")


class _Joint(NamedTuple):
    link: Any
    place: int  # Its index in the Toolbox's q. The grippers' joints follow the robot's.


class Toolbox:
    """The Model of such a robot. A joint's key is the name of the link that it moves."""

    how_to_give_mass = "Give each link that moves its m, r and I in the Toolbox."

    def __init__(self, robot: Any, warn: Warn) -> None:
        if np.shape(matrix_of(robot.base)) == (3, 3):
            raise InputError("it is a planar Robot2; build it as a Robot, from ET.Rz and ET.tx.")
        self._robot = robot
        self._warn = warn
        self.name = robot.name or None
        self._base_pose = rigid_pose(robot.base, "its base")
        self._world_gravity = finite(robot.gravity, "its gravity", (3,))
        self.gravity = self._base_pose[:3, :3].T @ self._world_gravity

        self._links: dict[str, Any] = {}
        self._joints: dict[str, _Joint] = {}
        first_place = 0
        for part in (robot, *robot.grippers):
            for link in part.links:
                self._links[link.name] = link
                if link.isjoint:
                    self._joints[link.name] = _Joint(link, first_place + link.jindex)
            first_place += part.n
        # Joints that share a jindex move together, as a mimic joint does with the first of them.
        self._drivers = {joint.place: key for key, joint in reversed(self._joints.items())}

        # The Toolbox's first link may move, so the frame that it hangs from needs a name too.
        self._root = self._unused_name("base")
        edges = [self._edge_to(link) for link in self._links.values()]
        self._ends = []
        for end, tool in _ends_of(robot):
            if np.array_equal(tool, np.eye(4)):
                self._ends.append(end)
            else:
                self._ends.append(name := self._unused_name(f"{end}_tool"))
                edges.append(Edge(name, end, name, 0, tool))
        self.tree = LinkTree(edges)
        self._warn_of_conventions(edges)

    def default_tip(self, base: str | None) -> str:
        first, *others = self._ends
        if others:
            self._warn(
                f"its tip is taken to be {first!r}, as in the Toolbox, but could be "
                f"{listing(map(repr, others))}. Choose one with tip=, or use kd.load_tree."
            )
        return first

    def transforms(self, edge: Edge, on_path: bool) -> list[Transform]:
        at_zero = edge.source
        if not edge.moving_joints:
            return [at_zero]
        link = self._links[edge.child]
        at_one, back = _frame_at(link, 1.0), inverse_pose(at_zero)
        if not getattr(link, "mdh", True):  # Only in a standard DH link does the joint come first.
            return [JointMotion(link.name, _axis_of(link, at_one @ back)), at_zero]
        return [at_zero, JointMotion(link.name, _axis_of(link, back @ at_one))]

    def inertia(self, link: str) -> Inertia | None:
        own = self._links.get(link)
        return None if own is None else inertia_as_given(own.m, own.r, own.I)

    def rotor(self, key: str) -> float:
        link = self._links[key]
        return float(finite(link.Jm * link.G**2, f"Jm·G² of link {key!r}", ()))

    def joint(self, key: str) -> MovingJoint:
        link, place = self._joints[key]
        driver = self._drivers[place]
        name = getattr(link, "_joint_name", None)  # Only a URDF's joints have names.
        if driver != key:
            return MovingJoint(name or f"{key}_joint", link.isrevolute, Coupling(driver), place)
        return MovingJoint(name or f"joint_{place + 1}", link.isrevolute, None, place)

    def limits(self, key: str) -> JointLimits:
        link, place = self._joints[key]
        limits: JointLimits = {}
        # The robot's own qlim would give ±π for a joint that has none.
        if link.qlim is not None:
            lower, upper = reals(link.qlim, f"qlim of link {key!r}").tolist()
            if lower < upper:
                limits["position"] = lower, upper
            elif lower >= upper:  # NaN is no limit.
                self._warn(
                    f"the qlim of link {key!r} is ignored: {lower:g} is not below {upper:g}."
                )
        speeds = [getattr(link, "qdlim", None)]
        if place < self._robot.n:  # Some models list their speeds on the robot.
            speeds += list(np.ravel(getattr(self._robot, "qdlim", []))[place : place + 1])
        for quantity, values in [("velocity", speeds), ("torque", [getattr(link, "tlim", None)])]:
            if given := [float(value) for value in values if value is not None and value > 0]:
                limits[quantity] = min(given)
        return limits

    def mimic_joints(self) -> list[str]:
        return [key for key in self._joints if self.joint(key).mimic]

    def chain(self, base: str | None, tip: str | None) -> SerialChain:
        """The chain between two links. By default it is the one that the Toolbox's fkine takes."""
        arm = self.in_the_world(chain_between(self, base, tip, self._warn), base)
        if base is None and tip is None and len(self._ends) == 1:
            self._compare_with_fkine(arm)
        return arm

    def in_the_world(self, robot: Robot, base: str | None) -> Robot:
        """The robot on the Toolbox's base, unless one of its links is to stand still instead."""
        if base is not None:
            return robot
        return robot.with_base(self._base_pose).with_gravity(self._world_gravity)

    def _compare_with_fkine(self, arm: SerialChain) -> None:
        """A subclass may have a formula of its own, which its links do not show."""
        places = {self.joint(key).name: joint.place for key, joint in self._joints.items()}
        q = np.sin(1 + np.arange(len(self._joints)))
        ours = arm.motion(q[[places[name] for name in arm.joint_names]], backend="numpy").pose
        theirs = finite(matrix_of(self._robot.fkine(q[: self._robot.n])), "its fkine")
        if (difference := np.abs(ours - theirs).max()) > _SAME_POSE:
            self._warn(
                f"its fkine differs by {difference:.2g} from the product of its base, links and "
                "tool, which is what kinedual has read."
            )

    def _edge_to(self, link: Any) -> Edge:
        """Its source is the link's frame in its parent's, with the joint at zero."""
        parent = self._root if link.parent is None else link.parent.name
        return Edge(link.name, parent, link.name, int(link.isjoint), _frame_at(link, 0.0))

    def _unused_name(self, name: str) -> str:
        while name in self._links:
            name += "_"
        return name

    def _warn_of_conventions(self, edges: list[Edge]) -> None:
        length, name = max((np.linalg.norm(edge.source[:3, 3]), edge.name) for edge in edges)
        if length > _LONGEST_LINK:
            self._warn(
                f"link {name!r} is {length:g} long, which is read as metres. If the model is in "
                "mm, so are the results, and torques and limits are wrong."
            )
        if self._world_gravity[2] > 0:
            self._warn(
                f"its gravity of {self._world_gravity.tolist()} pulls upwards, as in its rne. If "
                "it is meant as in MATLAB, use with_gravity and the opposite vector."
            )


def _ends_of(robot: Any) -> list[tuple[str, Array]]:
    """Each link at which the Toolbox may end a chain, and the tool's frame in it."""
    tool = rigid_pose(robot.tool, "its tool")
    if not robot.grippers:
        return [(link.name, tool) for link in robot.ee_links]
    return [
        (gripper.links[0].name, rigid_pose(gripper.tool, "a gripper's tool") @ tool)
        for gripper in robot.grippers
    ]


def _frame_at(link: Any, q: float) -> Array:
    """The link's frame in its parent's."""
    with located(f"link {link.name!r}"):
        try:
            frame = np.array(matrix_of(link.A(q)), float)
        except TypeError:
            raise InputError("it has symbolic values; build the robot from numbers.") from None
        return rigid_pose(frame, "its frame")


def _axis_of(link: Any, unit_move: Array) -> Array:
    """The axis of a turn by 1 rad or a slide by 1 m, without the rounding of its zeros."""
    v, omega = trlog(unit_move).reshape(2, 3)
    return unit_axis(np.round(omega if link.isrevolute else v, 12))
