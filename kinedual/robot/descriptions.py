"""From each way to describe a manipulator to its tree and the names of its coordinates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from ..dual import Dual, dual_or_plain
from ..errors import InputError
from ..geometry.geometry import BASE, Placement, Step
from ..geometry.inertia import Inertia, checked_inertia, inertia_of, pseudo_inertia
from ..geometry.tree import TOOL, Link, RigidBodyTree
from ..poses.transforms import htm
from .dimensions import dimension, frame_dimension
from .joints import Helical, Joint, Prismatic, Revolute
from .plain import refuse_duals
from .twists import twist_rows

if TYPE_CHECKING:
    from spatialmath import Twist3

    from .dimensions import Dimensions, Pose

MAX_JOINTS = 1000

# Shares of a twist's linear part that are rounding, and no motion that was meant.
_NO_TURN = 1e-14
_NO_SLIDE = 1e-15


class Description(NamedTuple):
    """A robot without its name and its limits."""

    tree: RigidBodyTree
    joints: tuple[Joint, ...]
    names: tuple[str, ...]  # Of the coordinates.


class LinkFrame(NamedTuple):
    """A link's frame in its joint's, and the inertia that is given in it."""

    frame: Array
    inertia: Inertia | None


def check_joint_count(count: int) -> None:
    """Refuse a chain with no joint, or with more than any real one has."""
    if not 1 <= count <= MAX_JOINTS:
        raise InputError(f"a chain must have from 1 to {MAX_JOINTS} moving joints, not {count}.")


def describe_joints(
    joints: Iterable[Joint], tool: Pose | None, link_frames: Sequence[LinkFrame] = ()
) -> Description:
    """Joints that follow one another from the base. A link's frame is by default its joint's."""
    if not isinstance(joints, Iterable):
        raise InputError(f"joints must be a list, such as [kd.Revolute('z')], not {joints!r}.")
    joints = tuple(joints)
    check_joint_count(len(joints))
    steps: list[Step] = []
    names, links = [], []
    for i, joint in enumerate(joints):
        if not isinstance(joint, Joint):
            raise InputError(
                f"joints[{i}] is {joint!r}; use kd.Revolute, Prismatic, Cylindrical, Helical, "
                "Universal or Spherical."
            )
        origin = joint._origin
        name = f"joint_{i + 1}" if joint.name is None else joint.name
        for suffix, axis, turn, slide in joint._freedoms:
            steps.append(Step(origin, axis, turn, slide, len(steps), len(steps) - 1))
            names.append(name + suffix)
            origin = np.eye(4)
        frame, inertia = link_frames[i] if link_frames else (np.eye(4), joint.inertia)
        links.append((Placement(len(steps) - 1, frame), inertia))
    return Description(_chain(steps, links, frame_dimension(tool, "tool")), joints, tuple(names))


def _chain(
    steps: list[Step], links: list[tuple[Placement, Inertia | None]], tool: Array
) -> RigidBodyTree:
    """The tree whose links are base, link_1, …, tool."""
    named = {"base": Link(Placement(BASE, np.eye(4)), None)}
    parent = "base"
    for number, (placement, inertia) in enumerate(links, 1):
        named[f"link_{number}"] = Link(placement, parent, inertia)
        parent = f"link_{number}"
    named[TOOL] = Link(Placement(len(steps) - 1, tool), parent)
    return RigidBodyTree(
        steps=tuple(steps),
        angular=tuple(step.turn != 0 for step in steps),
        links=named,
        tool=TOOL,
        tool_is_own_link=True,
        rotors=np.zeros(len(steps)),
        how_to_give_mass="Give each joint, or the DH table, `inertia=`: see kd.Inertia.",
    )


def _moved(inertia: Inertia | None, pose: Array) -> Inertia | None:
    """The inertia of a frame that has this pose, for a joint to show. It cannot hold a Dual."""
    if inertia is None or isinstance(pose, Dual):
        return None
    return inertia_of(pseudo_inertia(inertia, pose))


def _one_for_each_link(inertia: object, count: int) -> list[Inertia | None]:
    if inertia is None:
        return [None] * count
    if not isinstance(inertia, Sequence) or len(inertia) != count:
        raise InputError(f"inertia must list a kd.Inertia for each of the {count} links.")
    return [checked_inertia(item, f"inertia[{i}]") for i, item in enumerate(inertia)]


def dh_joints(
    a: Dimensions,
    alpha: Dimensions,
    d: Dimensions,
    theta: Dimensions | None,
    kinds: str | None,
    modified: bool,
    names: Sequence[str] | None,
    inertia: Sequence[Inertia | None] | None,
) -> tuple[list[Joint], list[LinkFrame]]:
    """The joints of a Denavit–Hartenberg table, and in each joint's frame the table's."""
    count = dual_or_plain(a, "a").size
    check_joint_count(count)
    lengths = dimension(a, "a", (count,))
    twists = dimension(alpha, "alpha", (count,))
    distances = dimension(d, "d", (count,))
    angles = np.zeros(count) if theta is None else dimension(theta, "theta", (count,))
    kinds = "R" * count if kinds is None else kinds
    if not isinstance(kinds, str) or len(kinds) != count or set(kinds.upper()) - set("RP"):
        raise InputError(f"joints must be {count} letters, each R or P, not {kinds!r}.")
    if names is not None and (np.ndim(names) != 1 or len(names) != count):
        raise InputError(f"names must list {count} names, one for each row, not {names!r}.")
    if not isinstance(modified, bool | np.bool_):
        raise InputError(f"modified must be true or false, not {modified!r}.")
    inertias = _one_for_each_link(inertia, count)

    joints: list[Joint] = []
    link_frames = []
    previous_link = np.eye(4)  # In the standard form, a row's move along x comes after its joint.
    for i, kind in enumerate(kinds.upper()):
        along_x = htm(twists[i], "x", (lengths[i], 0, 0))
        along_z = htm(angles[i], "z", (0, 0, distances[i]))
        if modified:
            origin = along_x @ along_z
        else:
            origin = previous_link @ along_z
            previous_link = along_x
        joint = Revolute if kind == "R" else Prismatic
        name = None if names is None else names[i]
        body = _moved(inertias[i], previous_link)
        joints.append(joint("z", origin=origin, name=name, inertia=body))
        link_frames.append(LinkFrame(previous_link, inertias[i]))
    return joints, link_frames


def describe_screws(
    twists: Twist3 | Iterable[Twist3 | ArrayLike],
    home: Pose,
    inertia: Sequence[Inertia | None] | None,
) -> Description:
    """exp(S₁ q₁) ⋯ exp(Sₙ qₙ) · home. The twists and the inertias are in the base, at q = 0."""
    refuse_duals(twists, "twists", "Build the chain from joints, whose origins may be Duals.")
    rows = twist_rows(twists)
    check_joint_count(len(rows))
    inertias = _one_for_each_link(inertia, len(rows))
    steps, links, joints = [], [], []
    point = np.zeros(3)  # On the last axis that turns.
    for i, row in enumerate(rows):
        v, omega = row.reshape(2, 3)
        turn = float(np.linalg.norm(omega))
        speed = float(np.linalg.norm(v))
        previous_point = point
        if turn > _NO_TURN * speed:
            axis = omega / turn
            point = np.cross(omega, v) / turn**2
            slide = float(axis @ v) if abs(axis @ v) > _NO_SLIDE * speed else 0.0
        elif speed:
            axis = v / speed
            turn = 0.0
            slide = speed
        else:
            raise InputError(f"twists[{i}] is zero; a joint must turn or slide.")
        steps.append(Step(htm(0, "z", point - previous_point), axis, turn, slide, i, i - 1))
        body = _moved(inertias[i], htm(0, "z", -point))
        links.append((Placement(i, np.eye(4)), body))
        joints.append(joint_of(steps[i], f"joint_{i + 1}", bool(turn), body))
    tool = htm(0, "z", -point) @ frame_dimension(home, "home")
    names = tuple(f"joint_{i + 1}" for i in range(len(steps)))
    return Description(_chain(steps, links, tool), tuple(joints), names)


def joint_of(step: Step, name: str, angular: bool, inertia: Inertia | None) -> Joint:
    """The joint that shows a step's axis and origin."""
    if step.turn and step.slide:
        pitch = step.slide / step.turn
        return Helical(step.axis, pitch, origin=step.origin, name=name, inertia=inertia)
    joint = Revolute if angular else Prismatic
    return joint(step.axis, origin=step.origin, name=name, inertia=inertia)
