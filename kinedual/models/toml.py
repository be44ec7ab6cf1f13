"""Our own TOML files: robots and limits, format 1."""

import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..arguments import Array, finite
from ..errors import InputError, located, unknown
from ..files import read_text
from ..limits.limits import Limits
from ..poses.transforms import from_xyz_rpy
from ..robot.descriptions import check_joint_count
from ..robot.joints import Cylindrical, Helical, Joint, Prismatic, Revolute
from ..robot.serial import SerialChain, chain_of, geometry_of
from .angles import parse_angle

FORMAT = 1
MAX_MEGABYTES = 1

_PER_TIME = {"velocity": "/s", "acceleration": "/s^2", "jerk": "/s^3", "snap": "/s^4"}
_JOINTS: dict[str, Callable[..., Joint]] = {
    "revolute": Revolute,
    "prismatic": Prismatic,
    "cylindrical": Cylindrical,
    "helical": Helical,
}


def read_robot(path: Path) -> SerialChain:
    """The chain in a robot file, with its limits."""
    file = _document(path, ["name", "base", "tip", "tool", "joint", "dh", "limits"])
    if ("joint" in file) == ("dh" in file):
        raise InputError("a robot needs either [[joint]] entries or a [dh] table, and not both.")
    arm = _from_dh(file["dh"]) if "dh" in file else _from_joints(file["joint"])
    with located("tool"):
        arm = arm.with_tool(_frame(file.get("tool", {})))
    labels = [file.get("name", path.stem), file.get("base"), file.get("tip")]
    for key, label in zip(("name", "base", "tip"), labels, strict=True):
        if label is not None and not isinstance(label, str):
            raise InputError(f"{key} must be text in quotes, not {label!r}.")
    arm = chain_of(geometry_of(arm), arm.joint_names, *labels)
    with located("[limits]"):
        return arm.with_limits(_limits(file.get("limits", {}), arm))


def read_toml_limits(path: Path, arm: SerialChain) -> Limits:
    """The limits in a limits file."""
    file = _document(path, ["limits"], required=["limits"])
    with located("[limits]"):
        return _limits(file["limits"], arm)


def _document(path: Path, keys: list[str], required: Sequence[str] = ()) -> dict[str, Any]:
    try:
        file = tomllib.loads(read_text(path, MAX_MEGABYTES))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"broken TOML: {error}.") from None
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply.") from None
    if "format" in file and (type(file["format"]) is not int or file["format"] != FORMAT):
        raise InputError(
            f"format is {file['format']!r}, but this version of kinedual reads `format = {FORMAT}`."
        )
    _table(file, ["format", *keys], required)
    if "format" not in file:
        raise InputError(f"the file must start with `format = {FORMAT}`.")
    return file


def _table(table: Any, keys: Sequence[str], required: Sequence[str] = ()) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"expected a table with the keys {', '.join(keys)}, not {table!r}.")
    for key in table:
        if key not in keys:
            raise unknown("key", key, keys)
    for key in required:
        if key not in table:
            raise InputError(f"the key {key!r} is missing.")
    return dict(table)


def _from_joints(entries: Any) -> SerialChain:
    if not isinstance(entries, list):
        raise InputError("write [[joint]], with double brackets, above each joint.")
    check_joint_count(len(entries))
    joints = []
    for number, entry in enumerate(entries, 1):
        with located(f"joint {number}"):
            fields = _table(entry, ["name", "type", "axis", "origin", "pitch"], ["type", "axis"])
            kind = str(fields.pop("type"))
            if kind not in _JOINTS:
                raise unknown("joint type", kind, _JOINTS)
            if ("pitch" in fields) != (kind == "helical"):
                raise InputError("a helical joint needs a pitch, and no other joint has one.")
            if "pitch" in fields:
                fields["pitch"] = _number(fields["pitch"], "pitch")
            with located("origin"):
                fields["origin"] = _frame(fields.get("origin", {}))
            joints.append(_JOINTS[kind](**fields))
    return SerialChain(joints)


def _from_dh(table: Any) -> SerialChain:
    with located("[dh]"):
        columns = ["a", "alpha", "d", "theta"]
        fields = _table(table, [*columns, "joints", "modified", "tool", "names"], columns[:3])
        for key in fields.keys() & columns:
            fields[key] = _list(fields[key], key, angle=key in ("alpha", "theta"))
        with located("tool"):
            fields["tool"] = _frame(fields.get("tool", {}))
        return SerialChain.from_dh(**fields)


def _frame(table: Any) -> Array:
    fields = _table(table, ["xyz", "rpy"])
    xyz, rpy = (
        finite(_list(fields.get(key, [0, 0, 0]), key, angle=key == "rpy"), key, (3,))
        for key in ("xyz", "rpy")
    )
    return from_xyz_rpy(xyz, rpy)


def _list(values: Any, key: str, angle: bool) -> list[float]:
    if not isinstance(values, list):
        raise InputError(f"{key} must be a list in brackets, not {values!r}.")
    return [_number(value, key, angle) for value in values]


def _number(value: Any, key: str, angle: bool = False) -> float:
    if angle and isinstance(value, str):
        with located(key):
            return parse_angle(value.removesuffix(_PER_TIME.get(key.removeprefix("angular_"), "")))
    if type(value) not in (int, float):
        raise InputError(f"{key} must hold plain numbers in SI units, not {value!r}.")
    return value


def _limits(table: Any, arm: SerialChain) -> Limits:
    fields = _table(table, ["period", "joint", "tool"])
    angular = dict(zip(arm.joint_names, geometry_of(arm).angular, strict=True))

    def numbers(value: Any, key: str, angle: bool) -> Any:
        if isinstance(value, list):
            return [_number(item, key, angle) for item in value]
        return _number(value, key, angle)

    def joint_limit(key: str, limit: Any) -> Any:
        if isinstance(limit, dict):
            return {name: numbers(v, key, angular.get(name, True)) for name, v in limit.items()}
        if isinstance(limit, list):
            kinds = [*angular.values(), *[True] * len(limit)]
            return [numbers(value, key, kind) for value, kind in zip(limit, kinds, strict=False)]
        return _number(limit, key, all(angular.values()))

    if isinstance(joint := fields.get("joint"), dict):
        fields["joint"] = {key: joint_limit(key, limit) for key, limit in joint.items()}
    if isinstance(tool := fields.get("tool"), dict):
        fields["tool"] = {k: _number(v, k, k.startswith("angular")) for k, v in tool.items()}
    return Limits(**fields)
