"""The tool's limits from the cartesian_limits.yaml of MoveIt's Pilz planner."""

import math

from ..errors import InputError
from ..robot.manipulator import Manipulator
from .entries import Entries
from .nodes import YamlFile, check_keys, line_of, rate_limit_of, tighter_direction, without_nulls

LAYOUT = "Pilz's `cartesian_limits:`, with max_trans_vel, max_trans_acc and max_rot_vel"

_RATES = {
    "max_trans_vel": "velocity",
    "max_trans_acc": "acceleration",
    "max_rot_vel": "angular_velocity",
    "max_rot_acc": "angular_acceleration",
}
_DECELERATIONS = {"max_trans_dec": "acceleration", "max_rot_dec": "angular_acceleration"}


def read_pilz(file: YamlFile, arm: Manipulator) -> Entries | None:
    """The tool's limits. None if the file gives none in this layout."""
    section = file.mapping_with("cartesian_limits")
    if section is None:
        return None
    node = section["cartesian_limits"]
    fields = without_nulls(file.fields(node))
    if node.id != "mapping":
        raise InputError(f"{line_of(node)}: expected keys such as max_trans_vel.")
    check_keys(fields, [*_RATES, *_DECELERATIONS])
    tool = {rate: rate_limit_of(fields[key], key) for key, rate in _RATES.items() if key in fields}
    for key, rate in _DECELERATIONS.items():
        if key in fields:
            acceleration = tool.get(rate, arm.limits.tool.get(rate, math.inf))
            tool[rate] = tighter_direction(acceleration, fields, key)
    return {"tool": tool} if tool else None
