"""Our own TOML files: robots and limits, format 1."""

from collections.abc import Callable, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from ..arguments import Array, finite
from ..errors import InputError, listing, located, unknown
from ..files import read_text
from ..geometry.inertia import Inertia
from ..limits.layers import as_makers
from ..limits.limits import Limits
from ..poses.transforms import from_xyz_rpy
from ..rates import EFFORTS
from ..robot.descriptions import check_joint_count
from ..robot.joints import Cylindrical, Helical, Joint, Prismatic, Revolute, Spherical, Universal
from ..robot.manipulator import Manipulator, description_of, tree_of
from ..robot.serial import SerialChain, chain_of
from .angles import parse_angle
from .toml_text import parse_toml

FORMAT = 1
MAX_MEGABYTES = 1

_PER_TIME = {"velocity": "/s", "acceleration": "/s^2", "jerk": "/s^3", "snap": "/s^4"}
# Each type of joint, with the keys that it needs.
_JOINTS: dict[str, tuple[Callable[..., Joint], list[str]]] = {
    "revolute": (Revolute, ["axis"]),
    "prismatic": (Prismatic, ["axis"]),
    "cylindrical": (Cylindrical, ["axis"]),
    "helical": (Helical, ["axis", "pitch"]),
    "universal": (Universal, ["first", "second"]),
    "spherical": (Spherical, []),
}
_OWN_KEYS = ["axis", "pitch", "first", "second"]


def read_toml_robot(path: Path, is_makers: bool) -> SerialChain:
    """The chain in a robot file, with its limits. A maker's on torque wait for a payload."""
    file = _read_file(path, ["name", "base", "tip", "tool", "joint", "dh", "limits"])
    if ("joint" in file) == ("dh" in file):
        raise InputError("a robot needs either [[joint]] entries or a [dh] table, and not both.")
    arm = _read_dh(file["dh"]) if "dh" in file else _read_joints(file["joint"])
    with located("tool"):
        arm = arm.with_tool(_read_frame(file.get("tool", {})))
    for key in ("name", "base", "tip"):
        if key in file and not isinstance(file[key], str):
            raise InputError(f"{key} must be text in quotes, not {file[key]!r}.")
    name = file.get("name", path.stem)
    arm = chain_of(description_of(arm), name, file.get("base"), file.get("tip"))
    with located("[limits]"):
        limits = _read_limits(file.get("limits", {}), arm)
        return arm.with_limits(as_makers(limits, arm.joint_names) if is_makers else limits)


def read_toml_limits(path: Path, arm: Manipulator) -> Limits:
    """The limits in a limits file."""
    file = _read_file(path, ["limits"], required=["limits"])
    with located("[limits]"):
        return _read_limits(file["limits"], arm)


def _read_file(path: Path, keys: list[str], required: Sequence[str] = ()) -> dict[str, Any]:
    file = parse_toml(read_text(path, MAX_MEGABYTES))
    if "format" in file and (type(file["format"]) is not int or file["format"] != FORMAT):
        raise InputError(
            f"format is {file['format']!r}, but this version of kinedual reads `format = {FORMAT}`."
        )
    _check_table(file, ["format", *keys], required)
    if "format" not in file:
        raise InputError(f"the file must start with `format = {FORMAT}`.")
    return file


def _check_table(
    table: object, keys: Sequence[str], required: Sequence[str] = ()
) -> dict[str, Any]:
    """A copy of a table that has no other keys than these, and all the required ones."""
    if not isinstance(table, dict):
        raise InputError(f"expected a table with the keys {', '.join(keys)}, not {table!r}.")
    for key in table:
        if key not in keys:
            raise unknown("key", key, keys)
    for key in required:
        if key not in table:
            raise InputError(f"the key {key!r} is missing.")
    return dict(table)


def _read_joints(entries: object) -> SerialChain:
    if not isinstance(entries, list):
        raise InputError("write [[joint]], with double brackets, above each joint.")
    check_joint_count(len(entries))
    joints = []
    for number, entry in enumerate(entries, 1):
        with located(f"joint {number}"):
            keys = ["name", "type", *_OWN_KEYS, "origin", "inertia"]
            fields = _check_table(entry, keys, required=["type"])
            kind = str(fields.pop("type"))
            if kind not in _JOINTS:
                raise unknown("joint type", kind, _JOINTS)
            joint, needed = _JOINTS[kind]
            for key in _OWN_KEYS:
                if key in needed and key not in fields:
                    raise InputError(f"the key {key!r} is missing; a {kind} joint needs it.")
                if key in fields and key not in needed:
                    others = [name for name, (_, own) in _JOINTS.items() if key in own]
                    raise InputError(f"a {kind} joint has no {key!r}; it is for {listing(others)}.")
            if "pitch" in fields:
                fields["pitch"] = _read_number(fields["pitch"], "pitch")
            with located("origin"):
                fields["origin"] = _read_frame(fields.get("origin", {}))
            if "inertia" in fields:
                with located("inertia"):
                    fields["inertia"] = _read_inertia(fields["inertia"])
            joints.append(joint(**fields))
    return SerialChain(joints)


def _read_dh(table: object) -> SerialChain:
    with located("[dh]"):
        columns = ["a", "alpha", "d", "theta"]
        keys = [*columns, "joints", "modified", "tool", "names", "inertia"]
        fields = _check_table(table, keys, required=["a", "alpha", "d"])
        for key in fields.keys() & columns:
            fields[key] = _read_numbers(fields[key], key, angle=key in ("alpha", "theta"))
        with located("tool"):
            fields["tool"] = _read_frame(fields.get("tool", {}))
        if "inertia" in fields:
            fields["inertia"] = _read_inertias(fields["inertia"])
        return SerialChain.from_dh(**fields)


def _read_inertias(entries: object) -> list[Inertia]:
    if not isinstance(entries, list):
        raise InputError("write [[dh.inertia]], with double brackets, above each link's inertia.")
    inertias = []
    for number, entry in enumerate(entries, 1):
        with located(f"inertia {number}"):
            inertias.append(_read_inertia(entry))
    return inertias


def _read_inertia(table: object) -> Inertia:
    fields = _check_table(table, ["mass", "center", "tensor"], required=["mass"])
    center = _read_numbers(fields.get("center", [0, 0, 0]), "center", angle=False)
    tensor = fields.get("tensor", [0, 0, 0])
    if isinstance(tensor, list) and all(isinstance(row, list) for row in tensor):
        tensor = [_read_numbers(row, "tensor", angle=False) for row in tensor]
    else:
        tensor = _read_numbers(tensor, "tensor", angle=False)
    return Inertia(_read_number(fields["mass"], "mass"), center, tensor)


def _read_frame(table: object) -> Array:
    fields = _check_table(table, ["xyz", "rpy"])
    xyz = finite(_read_numbers(fields.get("xyz", [0, 0, 0]), "xyz", angle=False), "xyz", (3,))
    rpy = finite(_read_numbers(fields.get("rpy", [0, 0, 0]), "rpy", angle=True), "rpy", (3,))
    return from_xyz_rpy(xyz, rpy)


def _read_numbers(values: object, key: str, angle: bool) -> list[float]:
    if not isinstance(values, list):
        raise InputError(f"{key} must be a list in brackets, not {values!r}.")
    return [_read_number(value, key, angle) for value in values]


def _read_number(value: object, key: str, angle: bool = False) -> float:
    """A plain number; or for an angle or its rate also a text, such as "90 deg/s"."""
    if angle and isinstance(value, str):
        per_time = _PER_TIME.get(key.removeprefix("angular_"), "")
        with located(key):
            return parse_angle(value.removesuffix(per_time))
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{key} must hold plain numbers in SI units, not {value!r}.")
    return value


def _read_limits(table: object, arm: Manipulator) -> Limits:
    """The limits, with their angles in radians. `Limits` itself refuses whatever else is wrong."""
    fields = _check_table(table, ["period", "joint", "tool", "links"])
    is_angular = dict(zip(arm.joint_names, tree_of(arm).angular, strict=True))
    if isinstance(fields.get("joint"), dict):
        fields["joint"] = {
            quantity: _read_joint_limit(limit, quantity, is_angular)
            for quantity, limit in fields["joint"].items()
        }
    if isinstance(fields.get("tool"), dict):
        fields["tool"] = _read_frame_limits(fields["tool"])
    if isinstance(fields.get("links"), dict):
        fields["links"] = {
            name: _read_frame_limits(table) if isinstance(table, dict) else table
            for name, table in fields["links"].items()
        }
    return Limits(**fields)


def _read_frame_limits(table: dict[str, object]) -> dict[str, float]:
    return {
        quantity: _read_number(limit, quantity, angle=quantity.startswith("angular"))
        for quantity, limit in table.items()
    }


def _read_joint_limit(limit: object, quantity: str, is_angular: dict[str, bool]) -> object:
    """One number for all the joints, a list with an item for each, or a table by name."""

    if quantity in EFFORTS:
        is_angular = dict.fromkeys(is_angular, False)

    def read_item(item: object, angle: bool) -> object:
        if isinstance(item, dict) and quantity == "approach_speed":
            return {key: _read_number(value, key, angle) for key, value in item.items()}
        if isinstance(item, list):  # A range.
            return _read_numbers(item, quantity, angle)
        return _read_number(item, quantity, angle)

    if isinstance(limit, dict):
        return {name: read_item(item, is_angular.get(name, True)) for name, item in limit.items()}
    if isinstance(limit, list):
        angles = chain(is_angular.values(), repeat(True))  # The list may be too long.
        return [read_item(item, angle) for item, angle in zip(limit, angles, strict=False)]
    return _read_number(limit, quantity, angle=all(is_angular.values()))
