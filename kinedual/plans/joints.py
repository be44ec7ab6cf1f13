"""The joints of a written plan: those of its input, under the same names and in the same order."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..findings import Finding, finding
from ..limits.limits import mimics_of
from ..logs.log import FileJoint, Log, file_joints
from ..robot.manipulator import Manipulator

_STILL = 1e-6  # A plan's joint that moves less, in rad or m, is held by its planner.
_JITTER = 1e-3  # A recording's may move so much by noise alone.


class WrittenJoint(NamedTuple):
    """A joint at multiplier · coordinate + offset. One that stands still has only the offset."""

    name: str
    coordinate: int = 0
    multiplier: float = 1.0
    offset: float = 0.0


def joints_to_write(arm: Manipulator, log: Log | None) -> list[WrittenJoint]:
    """A controller takes a plan only if it has all of that controller's joints, and no others.

    So a plan's other joints are carried through. A recording has those of every controller.
    """
    named = [joint for joint in file_joints(log) or () if joint.is_certain] if log else []
    if log is None or not named:
        return [WrittenJoint(name, j) for j, name in enumerate(arm.joint_names)]
    joints = []
    for joint in named:
        if joint.coordinate is not None:
            joints.append(WrittenJoint(joint.name, joint.coordinate))
        elif log.kind == "plan":
            joints.append(_as_mimic(arm, log, joint) or _as_still(joint))
    return joints


def written_parts(joints: Sequence[WrittenJoint], parts: Array) -> Array:
    """From the arm's positions, velocities and accelerations to theirs."""
    written = parts[..., [joint.coordinate for joint in joints]]
    written *= [joint.multiplier for joint in joints]
    written[0] += [joint.offset for joint in joints]
    return written


def left_out_joints(arm: Manipulator, log: Log | None) -> Iterator[Finding]:
    """What moves beside the arm, and is no joint of a plan's controller for certain."""
    if log is None:
        return
    moving = [
        joint.name
        for joint in file_joints(log) or ()
        if joint.coordinate is None
        and not (log.kind == "plan" and joint.is_certain)
        and _travel(joint) > _JITTER
        and joint.name not in mimics_of(arm.limits)
    ]
    if moving:
        yield finding(
            "lost_joint",
            f"The original moves {listing(moving)} too, which the arm lacks. It is left out.",
            brief=f"the motion of {listing(moving, 3)} is left out",
            doubt=True,
        )


def _travel(joint: FileJoint) -> float:
    known = joint.values[np.isfinite(joint.values)]
    return float(np.ptp(known)) if len(known) else 0.0


def _as_mimic(arm: Manipulator, log: Log, joint: FileJoint) -> WrittenJoint | None:
    """It, if the robot's file ties it to a coordinate and the plan does too."""
    mimic = mimics_of(arm.limits).get(joint.name)
    if mimic is None:
        return None
    driver = arm.joint_names.index(mimic.driver)
    expected = mimic.multiplier * log.q[:, driver] + mimic.offset
    if not np.abs(joint.values - expected).max() <= _STILL:
        return None
    return WrittenJoint(joint.name, driver, mimic.multiplier, mimic.offset)


def _as_still(joint: FileJoint) -> WrittenJoint:
    if _travel(joint) > _STILL:
        problem = f"moves by {_travel(joint):.3g}"
    elif not np.isfinite(joint.values).all():
        problem = "lacks a position"
    elif not joint.is_in_si_units:
        problem = "is not known to be in radians or metres"
    else:
        return WrittenJoint(joint.name, multiplier=0.0, offset=float(joint.values[0]))
    raise InputError(
        f"its joint {joint.name!r} {problem}, and the arm has no such joint, so a new plan could "
        "not keep it. Load a robot that has it, or take it out of the file."
    )
