"""From a limits file's entries, which name joints, to limits on an arm's coordinates."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from ..errors import InputError, listing
from ..limits.layers import as_makers
from ..limits.limits import Limits, Waivers, mimics_of, waivers_of, with_waivers
from ..limits.values import NO_RANGE
from ..rates import EFFORTS
from ..robot.manipulator import Manipulator
from ..text import squeezed
from .joint_limits import JointLimits, by_quantity, tighten_by_mimics
from .warning import Warn

Entries = dict[str, JointLimits]  # {joint or "tool": {quantity: limit}}


def joints_of_arm(names: Collection[str], arm: Manipulator) -> list[str]:
    """Those of a file's joints that are the arm's coordinates, or mimic one."""
    mimic_joints = [name for name in mimics_of(arm.limits) if name != "tool"]
    joints = [*arm.joint_names, *mimic_joints]
    if not set(names) & set(joints):
        raise InputError(
            f"it has limits for {listing(names) or 'no joint'}, but the arm's joints are "
            f"{listing(arm.joint_names)}. Is it the file of another robot? "
            "If it is this one's, give its joints the arm's names."
        )
    # An entry for another joint is passed over, unless it looks like a misspelling of one of ours.
    without_entry = {squeezed(name): name for name in joints if name not in names}
    for name in names:
        meant = without_entry.get(squeezed(name))
        if meant and name not in joints:
            raise InputError(f"the arm has no joint {name!r}. Did you mean {meant!r}?")
    return [name for name in joints if name in names]


def current_limits(subject: str, arm: Manipulator) -> Mapping[str, Any]:
    """What the arm has so far for the tool or a joint, by quantity."""
    if subject == "tool":
        return arm.limits.tool
    if mimic := mimics_of(arm.limits).get(subject):
        return mimic.limits
    tables = arm.limits.joint
    return {quantity: table[subject] for quantity, table in tables.items() if subject in table}


def limits_of_entries(entries: Entries, arm: Manipulator, file: str, warn: Warn) -> Limits:
    """The entries as Limits, in which those of a mimic joint count as its driver's."""
    joints = {name: _coordinate_limits(name, entries, arm, warn) for name in arm.joint_names}
    tool = entries.get("tool", {})
    limits = as_makers(Limits(joint=by_quantity(joints), tool=tool), arm.joint_names)
    return with_waivers(limits, _replaced_limits(joints | {"tool": tool}, arm, file))


def _coordinate_limits(name: str, entries: Entries, arm: Manipulator, warn: Warn) -> JointLimits:
    """A driver's new limits. Its own entry does not lift those of the joints that mimic it."""
    mimics = {
        joint: mimic for joint, mimic in mimics_of(arm.limits).items() if mimic.driver == name
    }
    mentioned = {quantity for joint in (name, *mimics) for quantity in entries.get(joint, {})}

    def new_limits(joint: str) -> JointLimits:
        limits = {**current_limits(joint, arm), **entries.get(joint, {})}
        return {quantity: limit for quantity, limit in limits.items() if quantity in mentioned}

    mimics = {joint: mimic._replace(limits=new_limits(joint)) for joint, mimic in mimics.items()}
    return tighten_by_mimics(new_limits(name), mimics, warn)


def _replaced_limits(entries: Entries, arm: Manipulator, file: str) -> Waivers:
    """The robot's own limits that these replace. MoveIt's Setup Assistant turns some off unasked.

    Where the robot has none, that is noted too, or the next file would take this one's for its own.
    """
    by_earlier_files = waivers_of(arm.limits)
    replaced = {}
    for subject, limits in entries.items():
        for quantity in [quantity for quantity in limits if quantity not in EFFORTS]:
            if (subject, quantity) in by_earlier_files:
                original, _ = by_earlier_files[subject, quantity]
            else:
                no_limit = NO_RANGE if quantity == "position" else math.inf
                original = current_limits(subject, arm).get(quantity, no_limit)
            replaced[subject, quantity] = original, file
    return replaced
