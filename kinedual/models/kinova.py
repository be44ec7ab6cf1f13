"""Limits from Kinova's joint_limits.yaml, which has a list of names and a list for each rate."""

import re

from ..errors import InputError
from ..robot.manipulator import Manipulator
from .entries import Entries, joints_of_arm
from .nodes import Fields, Node, YamlFile, check_keys, is_given, line_of, rate_limit_of, text_of

LAYOUT = "Kinova's lists `joint_names:`, `maximum_velocities:` and `maximum_accelerations:`"

_RATES = {"maximum_velocities": "velocity", "maximum_accelerations": "acceleration"}
_PREFIX = re.compile(r"^\$\(arg \w+\)")  # A launch file fills it in.


def read_kinova(file: YamlFile, arm: Manipulator) -> Entries | None:
    """The limits of the arm's joints. None if the file does not have this layout."""
    fields = file.mapping_with("maximum_velocities") or file.mapping_with("maximum_accelerations")
    if fields is None:
        return None
    check_keys({key: node for key, node in fields.items() if key.startswith("max")}, _RATES)
    if "joint_names" not in fields:
        raise InputError("it has lists of limits, but no `joint_names:` beside them.")
    names = _fill_prefix([text_of(node).strip() for node in _items(fields, "joint_names")], arm)
    if len(set(names)) < len(names):
        raise InputError(f"{line_of(fields['joint_names'])}: a joint is named twice.")

    entries: Entries = {name: {} for name in joints_of_arm(dict.fromkeys(names), arm)}
    for key, rate in _RATES.items():
        if key not in fields:
            continue
        nodes = _items(fields, key)
        if len(nodes) != len(names):
            raise InputError(
                f"{line_of(fields[key])}: {key} has {len(nodes)} items for {len(names)} joints."
            )
        for name, node in zip(names, nodes, strict=True):
            if name in entries and is_given(node, key):
                entries[name][rate] = rate_limit_of(node, key)
    return entries


def _items(fields: Fields, key: str) -> list[Node]:
    if fields[key].id != "sequence" or not fields[key].value:
        raise InputError(f"{line_of(fields[key])}: {key} must be a list.")
    return fields[key].value


def _fill_prefix(names: list[str], arm: Manipulator) -> list[str]:
    """The names with `$(arg prefix)` as the arm has it, if only one prefix can be meant."""
    first = _PREFIX.sub("", names[0])
    prefixes = [joint.removesuffix(first) for joint in arm.joint_names if joint.endswith(first)]
    if len(prefixes) != 1:
        return names
    return [_PREFIX.sub(lambda _: prefixes[0], name) for name in names]
