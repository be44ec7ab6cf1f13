"""From each way to describe a manipulator to its geometry and the names of its coordinates."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..arguments import Array, finite
from ..errors import InputError
from ..geometry.geometry import Geometry, Step
from ..poses.transforms import htm, rigid
from .joints import Joint, Prismatic, Revolute

MAX_JOINTS = 1000

# Shares of a twist's linear part that are rounding, and no motion that was meant.
_NO_TURN = 1e-14
_NO_SLIDE = 1e-15


def check_joint_count(count: int) -> None:
    """Refuse a chain with no joint, or with more than any real one has."""
    if not 1 <= count <= MAX_JOINTS:
        raise InputError(f"a chain must have from 1 to {MAX_JOINTS} moving joints, not {count}.")


def of_joints(joints: Iterable[Joint], tool: Any) -> tuple[Geometry, list[str]]:
    """The geometry of joints that follow one another from the base."""
    if not isinstance(joints, Iterable):
        raise InputError(f"joints must be a list, such as [kd.Revolute('z')], not {joints!r}.")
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
        for ending, turn, slide in joint._motions:
            steps.append(Step(origin, joint.axis, turn, slide, len(steps)))
            names.append((f"joint_{i + 1}" if joint.name is None else joint.name) + ending)
            origin = np.eye(4)
    return Geometry(steps, rigid(tool, "tool"), [step.turn != 0 for step in steps]), names


def dh_joints(
    table: dict[str, Any], kinds: str | None, modified: bool, names: Sequence[str] | None
) -> tuple[list[Joint], Array]:
    """The joints of a Denavit–Hartenberg table, and the frame of the flange after the last."""
    count = finite(table["a"], "a").size
    check_joint_count(count)
    a, alpha, d, theta = (
        np.zeros(count) if key == "theta" and column is None else finite(column, key, (count,))
        for key, column in table.items()
    )
    kinds = "R" * count if kinds is None else kinds
    if not isinstance(kinds, str) or len(kinds) != count or set(kinds.upper()) - set("RP"):
        raise InputError(f"joints must be {count} letters, each R or P, not {kinds!r}.")
    if names is not None and (np.ndim(names) != 1 or len(names) != count):
        raise InputError(f"names must list {count} names, one for each row, not {names!r}.")
    if not isinstance(modified, bool | np.bool_):
        raise InputError(f"modified must be true or false, not {modified!r}.")

    joints: list[Joint] = []
    pending = np.eye(4)
    for i, kind in enumerate(kinds.upper()):
        along_x = htm(alpha[i], "x", (a[i], 0, 0))
        along_z = htm(theta[i], "z", (0, 0, d[i]))
        origin = (along_x if modified else pending) @ along_z
        pending = np.eye(4) if modified else along_x
        joint = Revolute if kind == "R" else Prismatic
        joints.append(joint("z", origin=origin, name=None if names is None else names[i]))
    return joints, pending


def of_screws(twists: Any, home: Any) -> tuple[Geometry, list[str]]:
    """The geometry of exp(S₁ q₁) ⋯ exp(Sₙ qₙ) · home, with the twists in base axes."""
    twists = [getattr(twist, "S", twist) for twist in twists]
    check_joint_count(len(twists))
    steps = []
    previous = np.zeros(3)
    for i, twist in enumerate(twists):
        v, w = finite(twist, f"twists[{i}]", (6,)).reshape(2, 3)
        turn, speed = float(np.linalg.norm(w)), float(np.linalg.norm(v))
        if turn > _NO_TURN * speed:
            axis, point = w / turn, np.cross(w, v) / turn**2
            slide = float(axis @ v) if abs(axis @ v) > _NO_SLIDE * speed else 0.0
        elif speed:
            axis, point, turn, slide = v / speed, previous, 0.0, speed
        else:
            raise InputError(f"twists[{i}] is zero; a joint must turn or slide.")
        steps.append(Step(htm(0, "z", point - previous), axis, turn, slide, i))
        previous = point
    tool = htm(0, "z", -previous) @ rigid(home, "home")
    names = [f"joint_{i + 1}" for i in range(len(steps))]
    return Geometry(steps, tool, [step.turn != 0 for step in steps]), names
