"""From each way to describe a manipulator to its geometry and the names of its coordinates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite
from ..errors import InputError
from ..geometry.geometry import Geometry, Step
from ..poses.transforms import htm, rigid_pose
from .joints import Joint, Prismatic, Revolute
from .plain import refuse_dual_dimensions
from .twists import twist_rows

if TYPE_CHECKING:
    from spatialmath import SE3, Twist3

MAX_JOINTS = 1000

# Shares of a twist's linear part that are rounding, and no motion that was meant.
_NO_TURN = 1e-14
_NO_SLIDE = 1e-15


def check_joint_count(count: int) -> None:
    """Refuse a chain with no joint, or with more than any real one has."""
    if not 1 <= count <= MAX_JOINTS:
        raise InputError(f"a chain must have from 1 to {MAX_JOINTS} moving joints, not {count}.")


def geometry_from_joints(
    joints: Iterable[Joint], tool: SE3 | ArrayLike | None
) -> tuple[Geometry, list[str]]:
    """The geometry of joints that follow one another from the base."""
    if not isinstance(joints, Iterable):
        raise InputError(f"joints must be a list, such as [kd.Revolute('z')], not {joints!r}.")
    refuse_dual_dimensions(tool=tool)
    joints = list(joints)
    check_joint_count(len(joints))
    steps: list[Step] = []
    names = []
    for i, joint in enumerate(joints):
        if not isinstance(joint, Joint):
            raise InputError(
                f"joints[{i}] is {joint!r}; use kd.Revolute, Prismatic, Cylindrical or Helical."
            )
        origin = joint.origin
        name = f"joint_{i + 1}" if joint.name is None else joint.name
        for freedom in joint._freedoms:
            steps.append(Step(origin, joint.axis, freedom.turn, freedom.slide, len(steps)))
            names.append(name + freedom.suffix)
            origin = np.eye(4)
    return Geometry(steps, rigid_pose(tool, "tool"), [step.turn != 0 for step in steps]), names


def dh_joints(
    a: ArrayLike,
    alpha: ArrayLike,
    d: ArrayLike,
    theta: ArrayLike | None,
    kinds: str | None,
    modified: bool,
    names: Sequence[str] | None,
) -> tuple[list[Joint], Array]:
    """The joints of a Denavit–Hartenberg table, and the frame of the flange after the last."""
    count = finite(a, "a").size
    check_joint_count(count)
    a = finite(a, "a", (count,))
    alpha = finite(alpha, "alpha", (count,))
    d = finite(d, "d", (count,))
    theta = np.zeros(count) if theta is None else finite(theta, "theta", (count,))
    kinds = "R" * count if kinds is None else kinds
    if not isinstance(kinds, str) or len(kinds) != count or set(kinds.upper()) - set("RP"):
        raise InputError(f"joints must be {count} letters, each R or P, not {kinds!r}.")
    if names is not None and (np.ndim(names) != 1 or len(names) != count):
        raise InputError(f"names must list {count} names, one for each row, not {names!r}.")
    if not isinstance(modified, bool | np.bool_):
        raise InputError(f"modified must be true or false, not {modified!r}.")

    joints: list[Joint] = []
    previous_link = np.eye(4)  # In the standard form, a row's move along x comes after its joint.
    for i, kind in enumerate(kinds.upper()):
        along_x = htm(alpha[i], "x", (a[i], 0, 0))
        along_z = htm(theta[i], "z", (0, 0, d[i]))
        if modified:
            origin = along_x @ along_z
        else:
            origin = previous_link @ along_z
            previous_link = along_x
        joint = Revolute if kind == "R" else Prismatic
        joints.append(joint("z", origin=origin, name=None if names is None else names[i]))
    return joints, previous_link


def geometry_from_screws(
    twists: Twist3 | Iterable[Twist3 | ArrayLike], home: SE3 | ArrayLike
) -> tuple[Geometry, list[str]]:
    """The geometry of exp(S₁ q₁) ⋯ exp(Sₙ qₙ) · home, with the twists in base axes."""
    refuse_dual_dimensions(twists=twists, home=home)
    rows = twist_rows(twists)
    check_joint_count(len(rows))
    steps = []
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
        steps.append(Step(htm(0, "z", point - previous_point), axis, turn, slide, i))
    tool = htm(0, "z", -point) @ rigid_pose(home, "home")
    names = [f"joint_{i + 1}" for i in range(len(steps))]
    return Geometry(steps, tool, [step.turn != 0 for step in steps]), names
