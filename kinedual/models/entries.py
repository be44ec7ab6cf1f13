"""From what a ROS file says of joints by name to limits on an arm's coordinates."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ..errors import InputError, listing
from ..limits.limits import NO_RANGE, Limits, mimics_of, waivers_of, with_waivers
from ..robot.serial import SerialChain
from ..text import squeezed
from .bounds import Warn, by_quantity, folded

Entries = dict[str, dict[str, Any]]  # {joint or "tool": {quantity: limit}}


def for_arm(names: Collection[str], arm: SerialChain) -> list[str]:
    """Those of a file's joints that are the arm's coordinates, or mimic one."""
    joints = [*arm.joint_names, *(name for name in mimics_of(arm.limits) if name != "tool")]
    if not set(names) & set(joints):
        raise InputError(
            f"it has limits for {listing(names) or 'no joint'}, but the arm's joints are "
            f"{listing(arm.joint_names)}. Is it the file of another robot? "
            "If it is this one's, give its joints the arm's names."
        )
    absent = {squeezed(name): name for name in joints if name not in names}
    for name in names:
        if name not in joints and (meant := absent.get(squeezed(name))):
            raise InputError(f"the arm has no joint {name!r}. Did you mean {meant!r}?")
    return [name for name in joints if name in names]


def limits_now(subject: str, arm: SerialChain) -> Mapping[str, Any]:
    """What the arm has so far for the tool or a joint, by quantity."""
    if subject == "tool":
        return arm.limits.tool
    if mimic := mimics_of(arm.limits).get(subject):
        return mimic.limits
    return {kind: table[subject] for kind, table in arm.limits.joint.items() if subject in table}


def as_limits(entries: Entries, arm: SerialChain, file: str, warn: Warn) -> Limits:
    """The entries, with those of mimic joints folded onto their drivers."""
    joints = {name: _coordinate(name, entries, arm, warn) for name in arm.joint_names}
    tool = entries.get("tool", {})
    limits = Limits(joint=by_quantity(joints), tool=tool)
    return with_waivers(limits, dict(_waivers(joints | {"tool": tool}, arm, file)))


def _coordinate(name: str, entries: Entries, arm: SerialChain, warn: Warn) -> dict[str, Any]:
    """A driver's new limits. Its own entry does not lift those of the joints that mimic it."""
    mimics = {joint: m for joint, m in mimics_of(arm.limits).items() if m.driver == name}
    given = {quantity for joint in (name, *mimics) for quantity in entries.get(joint, {})}

    def updated(joint: str) -> dict[str, Any]:
        limits = {**limits_now(joint, arm), **entries.get(joint, {})}
        return {quantity: limit for quantity, limit in limits.items() if quantity in given}

    mimics = {joint: mimic._replace(limits=updated(joint)) for joint, mimic in mimics.items()}
    return folded(updated(name), mimics, warn)


def _waivers(
    entries: Entries, arm: SerialChain, file: str
) -> Iterator[tuple[tuple[str, str], tuple[Any, str]]]:
    """The robot's own limits that these replace. MoveIt's Setup Assistant turns some off unasked.

    Where the robot has none, that is noted too, or the next file would take this one's for its own.
    """
    for subject, limits in entries.items():
        for quantity in limits:
            none = NO_RANGE if quantity == "position" else math.inf
            now = limits_now(subject, arm).get(quantity, none)
            own, _ = waivers_of(arm.limits).get((subject, quantity), (now, file))
            yield (subject, quantity), (own, file)
