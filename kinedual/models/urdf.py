"""URDF, versions 1.0 to 1.2."""

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from xml.etree.ElementTree import Element

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing, located, unknown
from ..geometry.inertia import Inertia, inertia_as_given
from ..geometry.tree import GRAVITY
from ..limits.values import NO_RANGE, ApproachSpeed
from ..poses.transforms import from_xyz_rpy, unit_axis
from .franka import MARGIN
from .joint_limits import JointLimits, Range, overlap
from .markup import parse_xml
from .model import (
    GIVE_AN_INERTIAL,
    Coupling,
    JointMotion,
    MovingJoint,
    Transform,
    not_serial,
    quaternion_frame,
)
from .tree import Edge, LinkTree
from .warning import Warn

NEWEST_VERSION = (1, 2)

_JOINT_TYPES = ("revolute", "continuous", "prismatic", "fixed")
_FREE_TYPES = ("floating", "planar")
_MOMENTS = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
_LIMIT_KEYS = (
    "lower",
    "upper",
    "velocity",
    "effort",
    "acceleration",
    "deceleration",
    "jerk",
    "drake:acceleration",
)
_XACRO_ADVICE = (
    "this is a xacro file, not a plain URDF. Expand it with `xacro`, or give it a name that "
    "ends in .xacro and install kinedual's 'ros' extra."
)


class Urdf:
    """A `Model` whose joints' keys are their XML elements."""

    how_to_give_mass = GIVE_AN_INERTIAL

    def __init__(self, text: str, warn: Warn) -> None:
        robot = parse_xml(text)
        _check_no_xacro(robot, warn)
        self._version = _version(robot, warn)
        self._warn = warn
        self._joints = robot.findall("joint")
        if drake_joints := [child.get("name") for child in robot if child.tag == "drake:joint"]:
            warn(f"<drake:joint> is ignored, so no chain passes through {listing(drake_joints)}.")
        self._joints_by_name = defaultdict(list)
        for joint in self._joints:
            self._joints_by_name[joint.get("name", "")].append(joint)
        self.name = robot.get("name")
        self._links = {link.get("name", ""): link for link in robot.findall("link")}
        self._actuators = {
            joint.get("name"): transmission.find("actuator")
            for transmission in robot.findall("transmission")
            for joint in transmission.findall("joint")[:1]
        }
        self.tree = LinkTree(map(_edge, self._joints), self._links)
        self.gravity = np.array([0, 0, -GRAVITY])

    def default_tip(self, base: str | None) -> str:
        return self.tree.default_tip(base, ["tool0"])

    def transforms(self, edge: Edge, on_path: bool) -> Iterator[Transform]:
        joint: Element = edge.source
        is_moving = (on_path or not edge.is_free) and _joint_type(joint) != "fixed"
        with located(f"joint {edge.name!r}"):
            yield self._origin(joint, f"joint {edge.name!r}")
            if is_moving:
                yield JointMotion(joint, unit_axis(_numbers(joint.find("axis"), "xyz", [1, 0, 0])))

    def inertia(self, link: str) -> Inertia | None:
        element = self._links.get(link)
        if element is None:
            return None
        inertial = element.find("inertial")
        if inertial is None:
            if any(child.tag.startswith("xacro:") for child in element):
                raise InputError(_XACRO_ADVICE)
            return None
        frame = self._origin(inertial, f"link {link!r}")
        mass = _numbers(inertial.find("mass"), "value", [0]).item()
        moments = inertial.find("inertia")
        xx, xy, xz, yy, yz, zz = (_numbers(moments, key, [0]).item() for key in _MOMENTS)
        R = frame[:3, :3]
        tensor = R @ [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]] @ R.T
        return inertia_as_given(mass, frame[:3, 3], tensor)

    def rotor(self, key: Element) -> float:
        """URDF has none of its own, but Drake gives one to the actuator of a transmission."""
        actuator = self._actuators.get(key.get("name"))
        given = {child.tag: child for child in ([] if actuator is None else actuator)}
        try:
            inertia = _numbers(given.get("drake:rotor_inertia"), "value", [0]).item()
            return inertia * _numbers(given.get("drake:gear_ratio"), "value", [1]).item() ** 2
        except InputError as error:
            self._warn(f"the rotor of joint {key.get('name')!r} is ignored: {error}")
            return 0.0

    def joint(self, key: Element) -> MovingJoint:
        name = _attribute(key, "name") or ""
        angular = _joint_type(key) != "prismatic"
        mimic = key.find("mimic")
        if mimic is None:
            return MovingJoint(name, angular, None)
        with located(f"joint {name!r}"):
            other = _attribute(mimic, "joint") or ""
            found = self._joints_by_name.get(other, [])
            if len(found) != 1 or _joint_type(found[0]) == "fixed":
                raise InputError(f"it mimics {other!r}, but no single moving joint has that name.")
            multiplier = _numbers(mimic, "multiplier", [1]).item()
            offset = _numbers(mimic, "offset", [0]).item()
        return MovingJoint(name, angular, Coupling(found[0], multiplier, offset))

    def mimic_joints(self) -> list[Element]:
        moving = [joint for joint in self._joints if joint.get("type") != "fixed"]
        return [joint for joint in moving if joint.find("mimic") is not None]

    def limits(self, key: Element) -> JointLimits:
        _warn_of_unread_limits(key, self._warn)
        with located(f"joint {key.get('name')!r}"):
            rates = _rate_limits(key.find("limit"))
            return {"position": self._range(key), **rates, **self._further_limits(key)}

    def _further_limits(self, joint: Element) -> JointLimits:
        """Its effort, and Franka's limit on speed. A fault in these stops no file from loading."""
        limit, falling = joint.find("limit"), joint.find("position_based_velocity_limits")
        limits: JointLimits = {}
        try:
            if falling is not None:
                deceleration = _numbers(falling, "deceleration_limit", [0]).item()
                offset = _numbers(falling, "velocity_offset", [0]).item() + MARGIN
                lower, upper = _read_range(limit, "lower", "upper", NO_RANGE)
                if deceleration > 0 and upper - lower < np.inf:
                    limits["approach_speed"] = ApproachSpeed(deceleration, offset, lower, upper)
            if (effort := _limit_value(limit, "effort", 0)) > 0:
                limits["torque"] = effort
        except InputError as error:
            self._warn(f"a limit of joint {joint.get('name')!r} is ignored: {error}")
        return limits

    def _range(self, joint: Element) -> Range:
        """The hard range, narrowed to the safety controller's soft one, as MoveIt has it."""
        # Before version 1.2, an end that is not given is 0.
        default = NO_RANGE if self._version >= (1, 2) else (0, 0)
        hard = _read_range(joint.find("limit"), "lower", "upper", default)
        if _joint_type(joint) == "continuous":
            return NO_RANGE
        safety = joint.find("safety_controller")
        soft = _read_range(safety, "soft_lower_limit", "soft_upper_limit", NO_RANGE)
        if shared := overlap(hard, soft):
            return shared
        self._warn(
            f"the soft range of joint {joint.get('name')!r} is ignored: "
            "it lies outside the range in its <limit>."
        )
        return hard

    def _origin(self, element: Element, owner: str) -> Array:
        origin = element.find("origin")
        xyz = _numbers(origin, "xyz", [0, 0, 0])
        rpy = _numbers(origin, "rpy", [0, 0, 0])
        if origin is None or "quat_xyzw" not in origin.attrib:
            return from_xyz_rpy(xyz, rpy)
        has_rpy = "rpy" in origin.attrib
        if self._version < (1, 1):
            used = "its rpy" if has_rpy else "it"
            self._warn(
                f"ROS ignores the quat_xyzw of {owner}, since the file does "
                f'not say <robot version="1.1">. Here {used} is used.'
            )
        elif has_rpy:
            raise InputError("its <origin> has both rpy and quat_xyzw; keep one.")
        if has_rpy:
            return from_xyz_rpy(xyz, rpy)
        xyzw = _numbers(origin, "quat_xyzw", [0, 0, 0, 1])
        return quaternion_frame(xyz, np.roll(xyzw, 1))


def _rate_limits(limit: Element | None) -> dict[str, float]:
    """The limits on rates in a <limit>. Ours are symmetric, so the tighter direction rules."""
    candidates = {
        "velocity": [_limit_value(limit, "velocity", 0)],
        "acceleration": [
            _limit_value(limit, "acceleration", 0),
            abs(_limit_value(limit, "deceleration", 0)),
            _limit_value(limit, "drake:acceleration", 0),
        ],
        "jerk": [_limit_value(limit, "jerk", 0)],
    }
    limits = {}
    for rate, values in candidates.items():
        given = [value for value in values if value > 0]  # Exporters write 0 or −1 for none.
        if given:
            limits[rate] = min(given)
    return limits


def _warn_of_unread_limits(joint: Element, warn: Warn) -> None:
    """Warn of what looks like a limit that we check, but is misspelt or is another tool's own."""
    limit = joint.find("limit")
    if limit is None:
        return
    for key in limit.attrib:
        if key in _LIMIT_KEYS:
            continue
        name = key.rpartition(":")[2].lower().removeprefix("max_")
        if similar := get_close_matches(name, _LIMIT_KEYS, n=1, cutoff=0.8):
            warn(
                f"{key!r} in the <limit> of joint {joint.get('name')!r} is ignored. "
                f"Did you mean {similar[0]!r}?"
            )


def _read_range(element: Element | None, lower_key: str, upper_key: str, default: Range) -> Range:
    lower = _limit_value(element, lower_key, default[0])
    upper = _limit_value(element, upper_key, default[1])
    # Exporters write an empty range, such as 0 to 0 or 0 to −1, for none.
    return (lower, upper) if lower < upper else NO_RANGE


def _check_no_xacro(robot: Element, warn: Warn) -> None:
    """Refuse xacro's elements where they bear on a joint, and warn of those that are left over."""
    leftovers = [element for element in robot if element.tag.startswith("xacro:")]
    joints = robot.findall("joint")
    is_in_joint = any(child.tag.startswith("xacro:") for joint in joints for child in joint)
    holds_joint = any(leftover.find(".//joint") is not None for leftover in leftovers)
    if is_in_joint or holds_joint or (leftovers and not joints):
        raise InputError(_XACRO_ADVICE)
    if leftovers:
        tags = listing(dict.fromkeys(f"<{leftover.tag}>" for leftover in leftovers))
        warn(f"{tags} is ignored, with whatever it stands for: only a .xacro file is expanded.")


def _version(robot: Element, warn: Warn) -> tuple[int, int]:
    text = robot.get("version", "1.0")
    match = re.fullmatch(r"(\d{1,9})\.(\d{1,9})", text.strip())
    version = (int(match[1]), int(match[2])) if match else None
    if version is None or version > NEWEST_VERSION:
        warn(
            f"its URDF version is {text[:20]!r}, but the newest that kinedual knows is "
            f"{NEWEST_VERSION[0]}.{NEWEST_VERSION[1]}. Whatever came later is ignored."
        )
    return version or (1, 0)


def _edge(joint: Element) -> Edge:
    name = joint.get("name", "")

    def link(end: str) -> str:
        link_name = _attribute(joint.find(end), "link")
        if not link_name:
            raise InputError(f"joint {name!r} has no <{end} link=...>.")
        return link_name

    moving_joints = 0 if joint.get("type") == "fixed" else 1
    is_free = joint.get("type") in _FREE_TYPES
    return Edge(name, link("parent"), link("child"), moving_joints, joint, is_free)


def _joint_type(joint: Element) -> str:
    kind = _attribute(joint, "type")
    name = joint.get("name")
    if kind in _FREE_TYPES:
        raise not_serial(name, kind)
    if kind is None or kind not in _JOINT_TYPES:
        raise unknown(f"type of joint {name!r},", kind, _JOINT_TYPES)
    return kind


def _attribute(element: Element | None, key: str) -> str | None:
    """An attribute's text, unless it is still one of xacro's expressions."""
    text = None if element is None else element.get(key)
    if text is not None and ("${" in text or "$(" in text):
        raise InputError(_XACRO_ADVICE)
    return text


def _limit_value(element: Element | None, key: str, default: float) -> float:
    return _numbers(element, key, [default], allow_infinite=True).item()


def _numbers(
    element: Element | None, key: str, default: list[float], allow_infinite: bool = False
) -> Array:
    """An attribute's numbers, of which there must be as many as in the default."""
    text = _attribute(element, key)
    if element is None or text is None or not text.strip():
        return np.array(default, float)
    try:
        values = np.array(text.split(), float)
    except ValueError:
        values = np.array([])
    is_valid = ~np.isnan(values) if allow_infinite else np.isfinite(values)
    if len(values) != len(default) or not is_valid.all():
        wanted = "a finite number" if len(default) == 1 else f"{len(default)} finite numbers"
        raise InputError(f"<{element.tag} {key}={text[:80]!r}> must be {wanted}.")
    return values
