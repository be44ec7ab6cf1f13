"""The arguments that several commands share."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from typer import Argument, Option

from ..arguments import Array, finite
from ..chain.serial import SerialChain, geometry_of
from ..errors import InputError, listing, located
from ..models.angles import parse_angle
from ..models.robots import load

Robot = Annotated[
    str, Argument(metavar="ROBOT", help="A built-in name, or a URDF, xacro or TOML file.")
]
Tip = Annotated[str | None, Option("--tip", metavar="LINK", help="The URDF link of the tool.")]
Base = Annotated[str | None, Option("--base", metavar="LINK", help="The URDF link at rest.")]
Tool = Annotated[
    str | None,
    Option("--tool", metavar="X,Y,Z", help="The tool point, in metres along the tip's axes."),
]
Degrees = Annotated[bool, Option("--degrees", help="Joint angles are in degrees.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def robot_from(robot: str, tip: str | None, base: str | None, tool: str | None) -> SerialChain:
    """The chain that the options describe."""
    arm = load(robot, tip=tip, base=base)
    if tool is None:
        return arm
    with located("--tool"):
        return arm.with_tool(_values(tool, "xyz", [False] * 3, degrees=False))


def joint_values(text: str, flag: str, arm: SerialChain, degrees: bool) -> Array:
    """One value for each coordinate, in SI units, from a list with commas."""
    with located(flag):
        return _values(text, arm.joint_names, geometry_of(arm).angular, degrees)


def _values(text: str, names: Sequence[str], angular: Sequence[bool], degrees: bool) -> Array:
    items = text.strip("[]() ").split(",")
    if len(items) != len(names):
        raise InputError(
            f"expected {len(names)} values, for {listing(names)}, but got {len(items)}."
        )
    values = []
    for item, name, is_angle in zip(items, names, angular, strict=True):
        try:
            values.append(
                parse_angle(item, np.pi / 180 if degrees else 1) if is_angle else float(item)
            )
        except ValueError as error:
            reason = error if is_angle else f"cannot read {item!r} as a number of metres."
            raise InputError(f"{name}: {reason}") from None
    return finite(values, "value")
