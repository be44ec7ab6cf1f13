"""Limits from Kinova's joint_limits.yaml, which has a list of names and a list for each rate."""

import re
from typing import Any

from ..errors import InputError
from ..robot.serial import SerialChain
from .entries import Entries, for_arm
from .nodes import Document, Fields, check_keys, line_of, rate_of, text_of

LAYOUT = "Kinova's lists `joint_names:`, `maximum_velocities:` and `maximum_accelerations:`"

_RATES = {"maximum_velocities": "velocity", "maximum_accelerations": "acceleration"}
_PREFIX = re.compile(r"^\$\(arg \w+\)")  # A launch file fills it in.


def read_kinova(document: Document, arm: SerialChain) -> Entries | None:
    """The limits of the arm's joints."""
    if (fields := next(filter(None, map(document.holding, _RATES)), None)) is None:
        return None
    check_keys({key: node for key, node in fields.items() if key.startswith("max")}, _RATES)
    if "joint_names" not in fields:
        raise InputError("it has lists of limits, but no `joint_names:` beside them.")
    names = _prefixed([text_of(node).strip() for node in _items(fields, "joint_names")], arm)
    if len(set(names)) < len(names):
        raise InputError(f"{line_of(fields['joint_names'])}: a joint is named twice.")
    entries: Entries = {name: {} for name in for_arm(dict.fromkeys(names), arm)}
    for key in (key for key in _RATES if key in fields):
        if len(nodes := _items(fields, key)) != len(names):
            raise InputError(
                f"{line_of(fields[key])}: {key} has {len(nodes)} items for {len(names)} joints."
            )
        for name, node in zip(names, nodes, strict=True):
            if name in entries:
                entries[name][_RATES[key]] = rate_of(node, key)
    return entries


def _items(fields: Fields, key: str) -> list[Any]:
    if fields[key].id != "sequence" or not fields[key].value:
        raise InputError(f"{line_of(fields[key])}: {key} must be a list.")
    return fields[key].value


def _prefixed(names: list[str], arm: SerialChain) -> list[str]:
    """The names with `$(arg prefix)` as the arm has it, if only one prefix can be meant."""
    first = _PREFIX.sub("", names[0])
    prefixes = [joint.removesuffix(first) for joint in arm.joint_names if joint.endswith(first)]
    if len(prefixes) != 1:
        return names
    return [_PREFIX.sub(lambda _: prefixes[0], name) for name in names]
