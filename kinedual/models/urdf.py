"""A chain from the joints of a URDF."""

from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ..arguments import Array
from ..chain.descriptions import check_joint_count
from ..chain.geometry import Geometry, Step
from ..chain.limits import Limits
from ..chain.serial import SerialChain, chain_of
from ..chain.transforms import from_xyz_rpy, htm, inverted, unit_axis
from ..errors import InputError, listing, located, unknown
from .markup import robot_element
from .tree import Tree, attribute

_MOVING = ("revolute", "continuous", "prismatic")
_MAX_PATH = 10_000  # Joints from base to tip, the fixed ones included.


def read_urdf(path: Path, base: str | None, tip: str | None) -> SerialChain:
    """The chain between two links of a URDF or xacro file."""
    robot = robot_element(path)
    tree = Tree(robot)
    base, tip = tree.ends(base, tip)
    way = tree.path(base, tip)
    moving = [joint for joint, _ in way if _kind(joint) != "fixed"]
    with located(f"from {base!r} to {tip!r}"):
        check_joint_count(len(moving))
        if len(way) > _MAX_PATH:
            raise InputError(f"there are {len(way)} joints, over the limit of {_MAX_PATH}.")

    by_name = defaultdict(list)
    for joint in robot.findall("joint"):
        by_name[joint.get("name", "")].append(joint)
    follows = {joint: _driver(joint, by_name) for joint in moving}
    # A driver keeps its own place on the way, or else takes that of its first follower.
    leads = [(joint, driver) for joint, (driver, _, _) in follows.items()]
    drivers = list(dict.fromkeys(d for joint, d in leads if d is joint or d not in follows))

    steps, pending = [], np.eye(4)
    for joint, forward in way:
        with located(f"joint {joint.get('name')!r}"):
            origin = joint.find("origin")
            frame = from_xyz_rpy(*(_numbers(origin, key, [0, 0, 0]) for key in ("xyz", "rpy")))
            if forward:
                pending = pending @ frame
            if joint in follows:
                driver, multiplier, offset = follows[joint]
                axis = unit_axis(_numbers(joint.find("axis"), "xyz", [1, 0, 0]))
                axis = axis if forward else -axis
                turn, slide = (0, 1) if _kind(joint) == "prismatic" else (1, 0)
                start = pending @ htm(turn * offset, axis, slide * offset * axis)
                rates = turn * multiplier, slide * multiplier
                steps.append(Step(start, axis, *rates, drivers.index(driver)))
                pending = np.eye(4)
            if not forward:
                pending = pending @ inverted(frame)

    geometry = Geometry(steps, pending, [_kind(driver) != "prismatic" for driver in drivers])
    names = [attribute(driver, "name") or "" for driver in drivers]
    arm = chain_of(geometry, names, robot.get("name"), base, tip)
    return arm.with_limits(_limits(dict(zip(names, drivers, strict=True))))


def _kind(joint: Element) -> str:
    kind, name = attribute(joint, "type"), joint.get("name")
    if kind in ("floating", "planar"):
        raise InputError(
            f"joint {name!r} is {kind}, which a serial chain cannot hold. "
            "Start the chain after it with base= (--base)."
        )
    if kind is None or kind not in (*_MOVING, "fixed"):
        raise unknown(f"type of joint {name!r},", kind, (*_MOVING, "fixed"))
    return kind


def _driver(joint: Element, by_name: dict[str, list[Element]]) -> tuple[Element, float, float]:
    """The joint that moves this one, with m and c such that this one's value is m · x + c."""
    seen, multiplier, offset = {joint: None}, 1.0, 0.0
    while (mimic := joint.find("mimic")) is not None:
        with located(f"joint {joint.get('name')!r}"):
            name = attribute(mimic, "joint") or ""
            found = by_name.get(name, [])
            if len(found) != 1 or _kind(found[0]) == "fixed":
                raise InputError(f"it mimics {name!r}, but no single moving joint has that name.")
            offset += multiplier * _numbers(mimic, "offset", [0])[0]
            multiplier *= _numbers(mimic, "multiplier", [1])[0]
        joint = found[0]
        if joint in seen:
            names = listing(repr(member.get("name")) for member in seen)
            raise InputError(f"the joints {names} mimic one another in a cycle.")
        seen[joint] = None
    return joint, float(multiplier), float(offset)


def _limits(joints: dict[str, Element]) -> Limits:
    position: dict[str, Any] = {}
    velocity: dict[str, Any] = {}
    for name, joint in joints.items():
        with located(f"joint {name!r}"):
            lower, upper, speed = (
                _numbers(joint.find("limit"), key, [0], infinite=True)[0]
                for key in ("lower", "upper", "velocity")
            )
        # Exporters write an empty range, such as 0 to 0 or 0 to −1, for none.
        if lower < upper and _kind(joint) != "continuous":
            position[name] = lower, upper
        if speed > 0:
            velocity[name] = speed
    return Limits(joint={"position": position, "velocity": velocity})


def _numbers(
    element: Element | None, key: str, default: list[float], infinite: bool = False
) -> Array:
    text = attribute(element, key)
    if element is None or text is None or not text.strip():
        return np.array(default, float)
    try:
        values = np.array(text.split(), float)
    except ValueError:
        values = np.array([])
    if (
        len(values) != len(default)
        or not (~np.isnan(values) if infinite else np.isfinite(values)).all()
    ):
        wanted = "a finite number" if len(default) == 1 else "three finite numbers"
        raise InputError(f"<{element.tag} {key}={text[:80]!r}> must be {wanted}.")
    return values
