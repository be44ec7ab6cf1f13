"""Limits from MoveIt's joint_limits.yaml.

The file is read as YAML's graph of nodes: those know their lines, and aliases are never expanded.
"""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ..chain.limits import Limits, waivers_of, with_waivers
from ..chain.serial import SerialChain
from ..errors import InputError, listing, located, unknown
from ..files import read_text
from ..quantities import JOINT_QUANTITIES
from ..text import squeezed

MAX_MEGABYTES = 1

_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_KEYS = (
    *(f"has_{quantity}_limits" for quantity in JOINT_QUANTITIES),
    *(f"max_{quantity}" for quantity in JOINT_QUANTITIES),
    "min_position",
    # Keys of MoveIt, Pilz and ros2_control that say nothing we check.
    *("has_effort_limits", "max_effort", "has_deceleration_limits", "max_deceleration"),
    *("has_soft_limits", "soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"),
    *("angle_wraparound", "min_velocity", "min_acceleration", "min_jerk"),
)


def read_moveit_limits(path: Path, arm: SerialChain) -> Limits:
    """The limits of the arm's joints. A switch that is off removes the arm's own limit too."""
    entries = _entries(read_text(path, MAX_MEGABYTES))
    if not entries.keys() & set(arm.joint_names):
        raise InputError(
            f"it has limits for {listing(entries) or 'no joint'}, but the arm's joints are "
            f"{listing(arm.joint_names)}. Is it the file of another robot?"
        )
    absent = {squeezed(name): name for name in arm.joint_names if name not in entries}
    for name in entries.keys() - set(arm.joint_names):
        if meant := absent.get(squeezed(name)):
            raise InputError(f"the arm has no joint {name!r}. Did you mean {meant!r}?")
    joint: dict[str, dict[str, Any]] = {}
    for name in arm.joint_names:
        for quantity in JOINT_QUANTITIES if name in entries else ():
            with located(f"joint {name!r}"):
                limit = _limit(
                    entries[name], quantity, arm.limits.joint.get(quantity, {}).get(name)
                )
            if limit is not None:
                joint.setdefault(quantity, {})[name] = limit
    return with_waivers(Limits(joint=joint), dict(_waivers(joint, arm, path.name)))


def _waivers(
    joint: dict[str, dict[str, Any]], arm: SerialChain, file: str
) -> Iterator[tuple[tuple[str, str], tuple[Any, str]]]:
    """The arm's own limits that these replace. MoveIt's Setup Assistant turns some off unasked."""
    for quantity, limits in joint.items():
        for name in limits:
            own = arm.limits.joint.get(quantity, {}).get(name)
            own, _ = waivers_of(arm.limits).get((name, quantity), (own, file))
            if own is not None:
                yield (name, quantity), (own, file)


def _entries(text: str) -> dict[str, dict[str, Any]]:
    """The nodes under each joint of `joint_limits`, which ROS 2 may nest in other keys."""
    import yaml

    @cache
    def mapping(node: Any) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key, value in node.value if isinstance(node, yaml.MappingNode) else []:
            name = key.value.strip() if isinstance(key, yaml.ScalarNode) else ""
            if own.setdefault(name, value) is not value:
                raise InputError(f"{_line(key)}: {name!r} is given twice; remove one.")
        merged = own.pop("<<", None)
        for other in merged.value if isinstance(merged, yaml.SequenceNode) else [merged]:
            own = mapping(other) | own if other else own
        return own

    try:
        level = [yaml.compose(text, yaml.SafeLoader)]
        for _ in range(5):
            if found := [mapping(n)["joint_limits"] for n in level if "joint_limits" in mapping(n)]:
                if len(found) > 1:
                    raise InputError(f"{_line(found[1])}: a second `joint_limits`; keep one.")
                return {name: mapping(node) for name, node in mapping(found[0]).items()}
            level = list(dict.fromkeys(child for node in level for child in mapping(node).values()))
    except yaml.YAMLError as error:
        reason = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"broken YAML: {reason}") from None
    except RecursionError:
        raise InputError("its lists or mappings are nested too deeply.") from None
    raise InputError("it has no `joint_limits:` section.")


def _limit(entry: dict[str, Any], quantity: str, own: Any) -> Any:
    """The limit that a joint's entry sets, or None if it leaves the arm's own."""
    for key, node in entry.items():
        if key not in _KEYS:
            raise InputError(f"{_line(node)}: {unknown('key', key, _KEYS)}")
    keys = ["min_position", "max_position"] if quantity == "position" else [f"max_{quantity}"]
    switch = entry.get(f"has_{quantity}_limits")
    if switch is not None:
        if (on := _SWITCH.get(_text(switch).lower())) is None:
            raise InputError(f"{_line(switch)}: has_{quantity}_limits must be true or false.")
        if not on:
            return math.inf
        if own is None and not entry.keys() & keys:
            raise InputError(f"{_line(switch)}: the limit is on, but {keys[-1]} is missing.")
    given = [entry[key] for key in keys if key in entry]
    if not given:
        return None
    with located(_line(given[0])):
        if quantity == "position":
            bounds = zip(keys, own or (-math.inf, math.inf), strict=True)
            limit: Any = [_number(entry[key], key) if key in entry else old for key, old in bounds]
        else:
            limit = _number(given[0], keys[0])
            if f"min_{quantity}" in entry:  # Limits here are symmetric, so the tighter side rules.
                limit = min(limit, -_number(entry[f"min_{quantity}"], f"min_{quantity}") or limit)
        Limits(joint={quantity: {keys[-1]: limit}})  # Refuses a bad value while its line is known.
    return limit


def _number(node: Any, key: str) -> float:
    try:
        value = float(_text(node).lower().replace(".inf", "inf"))
    except ValueError:
        raise InputError(f"{key} must be a number, not {_text(node)!r}.") from None
    return math.radians(value) if node.tag == "!degrees" else value


def _text(node: Any) -> str:
    return node.value if isinstance(node.value, str) else "[…]"


def _line(node: Any) -> str:
    return f"line {node.start_mark.line + 1}"
