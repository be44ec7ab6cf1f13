"""URDF, versions 1.0 to 1.2."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing, located, unknown
from ..limits.limits import NO_RANGE
from ..poses.transforms import from_xyz_rpy, unit_axis
from ..robot.serial import SerialChain
from .bounds import Warn, overlap
from .linkage import Joint, Move, chain_between, not_serial, quaternion_frame
from .markup import parsed
from .tree import Edge, Tree

NEWEST = (1, 2)

_KINDS = ("revolute", "continuous", "prismatic", "fixed")
_XACRO_ADVICE = (
    "this is a xacro file, not a plain URDF. Expand it with `xacro`, or give it a name that "
    "ends in .xacro and install kinedual's 'ros' extra."
)


def read_urdf(text: str, base: str | None, tip: str | None, warn: Warn) -> SerialChain:
    """The chain between two links of a URDF."""
    model = _Urdf(parsed(text), warn)
    return chain_between(model, base, model.tree.tip(base, ["tool0"]) if tip is None else tip, warn)


class _Urdf:
    """A `Model` whose joints are known by their elements."""

    def __init__(self, robot: Element, warn: Warn) -> None:
        _check_plain(robot, warn)
        self._version, self._warn = _version(robot, warn), warn
        self._joints = robot.findall("joint")
        self._by_name = defaultdict(list)
        for joint in self._joints:
            self._by_name[joint.get("name", "")].append(joint)
        self.name = robot.get("name")
        links = (link.get("name", "") for link in robot.findall("link"))
        self.tree = Tree(map(_edge, self._joints), links)

    def parts(self, edge: Edge) -> Iterator[Array | Move]:
        joint = edge.source
        moving = _kind(joint) != "fixed"
        with located(f"joint {edge.name!r}"):
            yield self._origin(joint)
            if moving:
                yield Move(joint, unit_axis(_numbers(joint.find("axis"), "xyz", [1, 0, 0])))

    def joint(self, key: Element) -> Joint:
        name, angular = _attribute(key, "name") or "", _kind(key) != "prismatic"
        if (mimic := key.find("mimic")) is None:
            return Joint(name, angular, None)
        with located(f"joint {name!r}"):
            other = _attribute(mimic, "joint") or ""
            found = self._by_name.get(other, [])
            if len(found) != 1 or _kind(found[0]) == "fixed":
                raise InputError(f"it mimics {other!r}, but no single moving joint has that name.")
            multiplier, offset = _numbers(mimic, "multiplier", [1]), _numbers(mimic, "offset", [0])
        return Joint(name, angular, (found[0], multiplier.item(), offset.item()))

    def followers(self) -> list[Element]:
        return [j for j in self._joints if j.find("mimic") is not None and j.get("type") != "fixed"]

    def limits(self, key: Element) -> dict[str, Any]:
        with located(f"joint {key.get('name')!r}"):
            limit = key.find("limit")
            rates = {
                rate: _bound(limit, rate, 0)
                for rate in ("velocity", "acceleration", "deceleration", "jerk")
            }
            span = self._range(key)
        # Limits here are symmetric, so the tighter side rules. Exporters write 0 or −1 for none.
        sides = rates["acceleration"], abs(rates.pop("deceleration"))
        rates["acceleration"] = min((side for side in sides if side > 0), default=0)
        return {"position": span} | {rate: value for rate, value in rates.items() if value > 0}

    def _range(self, joint: Element) -> tuple[float, float]:
        """The hard range, narrowed to the safety controller's soft one, as MoveIt has it."""
        limit, safety = joint.find("limit"), joint.find("safety_controller")
        lowest, highest = NO_RANGE if self._version >= (1, 2) else (0, 0)
        hard = _bound(limit, "lower", lowest), _bound(limit, "upper", highest)
        if _kind(joint) == "continuous":
            return NO_RANGE
        soft = (
            _bound(safety, "soft_lower_limit", -math.inf),
            _bound(safety, "soft_upper_limit", math.inf),
        )
        # Exporters write an empty range, such as 0 to 0 or 0 to −1, for none.
        hard, soft = (overlap(span, NO_RANGE) or NO_RANGE for span in (hard, soft))
        if not overlap(hard, soft):
            self._warn(
                f"the soft range of joint {joint.get('name')!r} is ignored: "
                "it lies outside the range in its <limit>."
            )
        return overlap(hard, soft) or hard

    def _origin(self, joint: Element) -> Array:
        origin = joint.find("origin")
        xyz, rpy = (_numbers(origin, key, [0, 0, 0]) for key in ("xyz", "rpy"))
        if origin is None or "quat_xyzw" not in origin.attrib:
            return from_xyz_rpy(xyz, rpy)
        both = "rpy" in origin.attrib
        if self._version < (1, 1):
            self._warn(
                f"ROS ignores the quat_xyzw of joint {joint.get('name')!r}, since the file does "
                f"""not say <robot version="1.1">. Here {"its rpy" if both else "it"} is used."""
            )
        elif both:
            raise InputError("its <origin> has both rpy and quat_xyzw; keep one.")
        if both:
            return from_xyz_rpy(xyz, rpy)
        return quaternion_frame(xyz, np.roll(_numbers(origin, "quat_xyzw", [0, 0, 0, 1]), 1))


def _check_plain(robot: Element, warn: Warn) -> None:
    """Refuse xacro's elements where they bear on a joint, and warn of those that are left over."""
    strays = [element for element in robot if element.tag.startswith("xacro:")]
    joints = robot.findall("joint")
    if (
        any(part.tag.startswith("xacro:") for joint in joints for part in joint)
        or any(stray.find(".//joint") is not None for stray in strays)
        or (strays and not joints)
    ):
        raise InputError(_XACRO_ADVICE)
    if strays:
        tags = listing(dict.fromkeys(f"<{stray.tag}>" for stray in strays))
        warn(f"{tags} is ignored, with whatever it stands for: only a .xacro file is expanded.")


def _version(robot: Element, warn: Warn) -> tuple[int, int]:
    text = robot.get("version", "1.0")
    match = re.fullmatch(r"(\d{1,9})\.(\d{1,9})", text.strip())
    version = (int(match[1]), int(match[2])) if match else None
    if version is None or version > NEWEST:
        warn(
            f"its URDF version is {text[:20]!r}, but the newest that kinedual knows is "
            f"{NEWEST[0]}.{NEWEST[1]}. Whatever came later is ignored."
        )
    return version or (1, 0)


def _edge(joint: Element) -> Edge:
    name, links = joint.get("name", ""), []
    for end in ("parent", "child"):
        if not (link := _attribute(joint.find(end), "link")):
            raise InputError(f"joint {name!r} has no <{end} link=...>.")
        links.append(link)
    return Edge(name, links[0], links[1], joint.get("type") != "fixed", joint)


def _kind(joint: Element) -> str:
    kind, name = _attribute(joint, "type"), joint.get("name")
    if kind in ("floating", "planar"):
        raise not_serial(name, kind)
    if kind is None or kind not in _KINDS:
        raise unknown(f"type of joint {name!r},", kind, _KINDS)
    return kind


def _attribute(element: Element | None, key: str) -> str | None:
    text = None if element is None else element.get(key)
    if text is not None and ("${" in text or "$(" in text):
        raise InputError(_XACRO_ADVICE)
    return text


def _bound(element: Element | None, key: str, default: float) -> float:
    return _numbers(element, key, [default], infinite=True).item()


def _numbers(
    element: Element | None, key: str, default: list[float], infinite: bool = False
) -> Array:
    text = _attribute(element, key)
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
        wanted = "a finite number" if len(default) == 1 else f"{len(default)} finite numbers"
        raise InputError(f"<{element.tag} {key}={text[:80]!r}> must be {wanted}.")
    return values
