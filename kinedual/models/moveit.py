"""Limits from MoveIt's joint_limits.yaml, whose layout ros2_control and Universal Robots share."""

import math
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, located
from ..limits.limits import NO_RANGE
from ..rates import JOINT_QUANTITIES, RATES
from ..robot.serial import SerialChain
from .entries import Entries, for_arm, limits_now
from .nodes import Document, Fields, check_keys, line_of, number_of, rate_of, text_of, tighter

LAYOUT = "MoveIt's `joint_limits:`, with max_velocity and so on under each joint's name"

_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_KEYS = (
    *(f"has_{quantity}_limits" for quantity in (*JOINT_QUANTITIES, "deceleration")),
    *(f"max_{quantity}" for quantity in (*JOINT_QUANTITIES, "deceleration")),
    *("min_position", "min_velocity", "min_acceleration", "min_jerk"),
    # Keys of MoveIt and ros2_control that say nothing we check.
    *("has_effort_limits", "max_effort", "angle_wraparound"),
    *("has_soft_limits", "soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"),
    "has_jerk",  # KUKA's files have it, and MoveIt passes it over.
)


def read_moveit(document: Document, arm: SerialChain) -> Entries | None:
    """The limits of the arm's joints. A switch that is off removes the arm's own limit too."""
    if (section := document.holding("joint_limits")) is None:
        return None
    joints, entries = document.fields(section["joint_limits"]), {}
    for name in for_arm(joints, arm):
        with located(f"joint {name!r}"):
            if joints[name].id != "mapping" and text_of(joints[name]):
                raise InputError(f"{line_of(joints[name])}: expected keys such as max_velocity.")
            entries[name] = _limits(document.fields(joints[name]), limits_now(name, arm))
    return entries


def _limits(entry: Fields, own: Mapping[str, Any]) -> dict[str, Any]:
    """The limits that a joint's entry sets. It leaves the others as the arm has them."""
    check_keys(entry, _KEYS)
    limits: dict[str, Any] = {}
    if not _on(entry, "position", own):
        limits["position"] = NO_RANGE
    elif entry.keys() & {"min_position", "max_position"}:
        limits["position"] = _range(entry, own.get("position", NO_RANGE))
    for rate in RATES:
        if not _on(entry, rate, own):
            limits[rate] = math.inf
        elif (key := f"max_{rate}") in entry:
            limits[rate] = tighter(rate_of(entry[key], key), entry, f"min_{rate}")
    if "max_deceleration" in entry and _on(entry, "deceleration", own):
        acceleration = limits.get("acceleration", own.get("acceleration", math.inf))
        limits["acceleration"] = tighter(acceleration, entry, "max_deceleration")
    return limits


def _on(entry: Fields, quantity: str, own: Mapping[str, Any]) -> bool:
    """Whether a limit's switch is on, or absent."""
    if (switch := entry.get(f"has_{quantity}_limits")) is None:
        return True
    if (on := _SWITCH.get(text_of(switch).lower())) is None:
        raise InputError(f"{line_of(switch)}: has_{quantity}_limits must be true or false.")
    keys = {"min_position", "max_position"} if quantity == "position" else {f"max_{quantity}"}
    if on and quantity not in own and not entry.keys() & keys:
        raise InputError(f"{line_of(switch)}: the limit is on, but max_{quantity} is missing.")
    return on


def _range(entry: Fields, own: tuple[float, float]) -> tuple[float, float]:
    ends = zip(("min_position", "max_position"), own, strict=True)
    lower, upper = (number_of(entry[key], key) if key in entry else old for key, old in ends)
    if lower >= upper:
        node = entry.get("min_position") or entry["max_position"]
        raise InputError(
            f"{line_of(node)}: the range must have lower < upper, but is {lower:g} to {upper:g}."
        )
    return lower, upper
