"""Limits from MoveIt's joint_limits.yaml, whose layout ros2_control and Universal Robots share."""

import math
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, located
from ..limits.values import NO_RANGE
from ..rates import DERIVATIVES, RATES
from ..robot.manipulator import Manipulator
from .entries import Entries, current_limits, joints_of_arm
from .joint_limits import JointLimits, Range
from .nodes import (
    Fields,
    YamlFile,
    check_keys,
    is_null,
    line_of,
    number_of,
    rate_limit_of,
    text_of,
    tighter_direction,
    without_nulls,
)
from .warning import Warn

LAYOUT = "MoveIt's `joint_limits:`, with max_velocity and so on under each joint's name"

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_KEYS = (
    *(f"has_{quantity}_limits" for quantity in (*DERIVATIVES, "deceleration")),
    *(f"max_{quantity}" for quantity in (*DERIVATIVES, "deceleration")),
    *("min_position", "min_velocity", "min_acceleration", "min_jerk"),
    *("has_effort_limits", "max_effort"),
    # Keys of MoveIt and ros2_control that say nothing we check.
    "angle_wraparound",
    *("has_soft_limits", "soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"),
    "has_jerk",  # KUKA's files have it, and MoveIt passes it over.
)


def read_moveit(file: YamlFile, arm: Manipulator, warn: Warn) -> Entries | None:
    """The limits of the arm's joints. None if the file does not have this layout."""
    section = file.mapping_with("joint_limits")
    if section is None:
        return None
    joints = file.fields(section["joint_limits"])
    for key, node in joints.items():
        if key in _KEYS:
            raise InputError(f"{line_of(node)}: {key} is under no joint; indent it further.")
    entries = {}
    for name in joints_of_arm(joints, arm):
        node = joints[name]
        with located(f"joint {name!r}"):
            if node.id != "mapping" and not is_null(node):
                raise InputError(f"{line_of(node)}: expected keys such as max_velocity.")
            entry = without_nulls(file.fields(node))
            entries[name] = _read_entry(entry, current_limits(name, arm))
        try:
            entries[name] |= _read_effort(entry)
        except InputError as error:  # MoveIt reads no effort, so a file may work with a faulty one.
            warn(f"the effort of joint {name!r} is ignored: {error}")
    return entries


def _read_entry(entry: Fields, current: Mapping[str, Any]) -> JointLimits:
    """The limits that a joint's entry sets. A rate's switch that is off removes its limit."""
    check_keys(entry, _KEYS)
    limits: JointLimits = {}
    if position := _read_position(entry, current):
        limits["position"] = position
    for rate in RATES:
        key = f"max_{rate}"
        if not _is_on(entry, rate, current):
            limits[rate] = math.inf
        elif key in entry:
            limits[rate] = tighter_direction(rate_limit_of(entry[key], key), entry, f"min_{rate}")
    if "max_deceleration" in entry and _is_on(entry, "deceleration", current):
        acceleration = limits.get("acceleration", current.get("acceleration", math.inf))
        limits["acceleration"] = tighter_direction(acceleration, entry, "max_deceleration")
    return limits


def _read_effort(entry: Fields) -> JointLimits:
    """The limit on torque, if the entry sets one. Files have 0 for none."""
    if "max_effort" not in entry or not _is_on(entry, "effort", {}):
        return {}
    effort = number_of(entry["max_effort"], "max_effort")
    return {"torque": effort} if effort > 0 else {}


def _is_on(entry: Fields, quantity: str, current: Mapping[str, Any]) -> bool:
    """Whether a limit's switch, such as `has_velocity_limits`, is on or absent."""
    switch = entry.get(f"has_{quantity}_limits")
    if switch is None:
        return True
    is_on = _BOOLEANS.get(text_of(switch).lower())
    if is_on is None:
        raise InputError(f"{line_of(switch)}: has_{quantity}_limits must be true or false.")
    has_value = f"max_{quantity}" in entry or (quantity == "position" and "min_position" in entry)
    if is_on and not has_value and quantity not in current:
        raise InputError(f"{line_of(switch)}: the limit is on, but max_{quantity} is missing.")
    return is_on


def _read_position(entry: Fields, current: Mapping[str, Any]) -> Range | None:
    """The range that an entry sets, if it sets one.

    MoveIt's RobotModelLoader never reads `has_position_limits`. It keeps the URDF's range, and lays
    `min_position` and `max_position` over it, unless the joint is continuous.
    """
    is_on = _is_on(entry, "position", current)
    if "min_position" not in entry and "max_position" not in entry:
        return None
    if is_on:
        return _read_range(entry, current.get("position", NO_RANGE))
    if "position" not in current:
        return None
    try:
        return _read_range(entry, current["position"])
    except InputError:  # Under a switch that is off, files have placeholders: 0 to 0, or NaN.
        return None


def _read_range(entry: Fields, current: Range) -> Range:
    lower, upper = current
    if "min_position" in entry:
        lower = number_of(entry["min_position"], "min_position")
    if "max_position" in entry:
        upper = number_of(entry["max_position"], "max_position")
    if lower >= upper:
        node = entry.get("min_position") or entry["max_position"]
        raise InputError(
            f"{line_of(node)}: the range must have lower < upper, but is {lower:g} to {upper:g}."
        )
    return lower, upper
