"""The tool's limits from the cartesian_limits.yaml of MoveIt's Pilz planner."""

import math

from ..errors import InputError
from ..robot.serial import SerialChain
from .entries import Entries
from .nodes import Document, check_keys, line_of, rate_of, tighter

LAYOUT = "Pilz's `cartesian_limits:`, with max_trans_vel, max_trans_acc and max_rot_vel"

_RATES = {
    "max_trans_vel": "velocity",
    "max_trans_acc": "acceleration",
    "max_rot_vel": "angular_velocity",
    "max_rot_acc": "angular_acceleration",
}
_BRAKING = {"max_trans_dec": "acceleration", "max_rot_dec": "angular_acceleration"}


def read_pilz(document: Document, arm: SerialChain) -> Entries | None:
    """The tool's limits. One on acceleration is the tighter of it and that on deceleration."""
    if (section := document.holding("cartesian_limits")) is None:
        return None
    node = section["cartesian_limits"]
    if not (fields := document.fields(node)):
        raise InputError(f"{line_of(node)}: expected keys such as max_trans_vel.")
    check_keys(fields, [*_RATES, *_BRAKING])
    tool = {rate: rate_of(fields[key], key) for key, rate in _RATES.items() if key in fields}
    for key, rate in _BRAKING.items():
        if key in fields:
            tool[rate] = tighter(tool.get(rate, arm.limits.tool.get(rate, math.inf)), fields, key)
    return {"tool": tool}
