"""What a file calls its joints, and which of them the arm lacks."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..text import words
from .formats.columns import Columns
from .formats.messages import REFERENCE
from .headings import ORDERS, Heading, is_label_word, names_other_thing, without_unit
from .units import METRES, RADIANS
from .vocabulary import GRIPPERS

_PATH = re.compile(r".*/")  # As in /joint_states/elbow, or observation.state/elbow.
_ENDING = re.compile(r"[._/ ](?:pos|position|angle)(?:_(?:rad|deg|mm|m))?$", re.IGNORECASE)
_IDENTIFIER = re.compile(r"\w[\w-]*")
_ROS_JOINT = re.compile(r"(?:[\w-]+_)?joint_?[a-z]?\d*", re.IGNORECASE)  # As URDF files have them.
_AXIS_WORDS = {*GRIPPERS, "rail", "track", "gantry", "turntable", "positioner", "linear", "torso"}
_LOADS = {"effort", "force", "torque", "current", "temperature"}


class NamedJoint(NamedTuple):
    """A joint that a file names."""

    name: str
    column: int  # That of its positions.
    coordinate: int | None  # Its index in the arm, if the arm has it.
    names_other_unit: bool = False  # Whether its column says that it is not in rad or m.
    is_certain: bool = True  # If not, its column only sounds like a gripper or an axis.


class _NameParts(NamedTuple):
    """A column's name, such as `/arm/` + `elbow` + `_pos`."""

    path: str
    stem: str
    ending: str


def named_joints(columns: Columns, positions: Sequence[Heading]) -> tuple[NamedJoint, ...] | None:
    """The joints that the file names in its order, given the arm's columns; or None."""
    if columns.joints:
        return _in_messages(columns, positions)
    names = [_controller_name(heading) for heading in positions]
    joints = [
        NamedJoint(name, heading.column, coordinate)
        for coordinate, (name, heading) in enumerate(zip(names, positions, strict=True))
        if name is not None
    ]
    if len({joint.name for joint in joints}) < len(positions):
        joints = []
    else:
        joints += _other_joints(columns.names, positions, {joint.name for joint in joints})
    known = {each.column for each in joints} | {heading.column for heading in positions}
    joints += [
        NamedJoint(name, column, None, is_certain=False)
        for column, name in enumerate(columns.names)
        if column not in known and _may_be_an_axis(name)
    ]
    return tuple(sorted(joints, key=lambda joint: joint.column)) or None


def _in_messages(columns: Columns, positions: Sequence[Heading]) -> tuple[NamedJoint, ...]:
    """A controller's state has each joint twice: as it was measured, and as its reference."""
    coordinates = {heading.column: j for j, heading in enumerate(positions)}
    mark = f"{REFERENCE[0]}/"
    of_reference = str(positions[0].joint).startswith(mark)
    return tuple(
        NamedJoint(name.removeprefix(mark), by_order[0], coordinates.get(by_order[0]))
        for name, by_order in columns.joints.items()
        if 0 in by_order and (name.startswith(mark) == of_reference or by_order[0] in coordinates)
    )


def _split(name: str) -> _NameParts:
    name = without_unit(name).strip()
    ending = match[0] if (match := _ENDING.search(name)) else ""
    name = name.removesuffix(ending)
    path = match[0] if (match := _PATH.match(name)) else ""
    return _NameParts(path, name.removeprefix(path), ending)


def _is_plain_name(stem: str) -> bool:
    """Whether a stem could be a joint's name, and says nothing such as "actual" beside it."""
    return bool(_IDENTIFIER.fullmatch(stem)) and not any(map(is_label_word, words(stem)))


def _controller_name(heading: Heading) -> str | None:
    """The joint's name in one of the arm's columns. A number such as that of `q1` is no name."""
    _, stem, ending = _split(heading.name)
    if isinstance(heading.joint, str):
        prefix = stem.removesuffix(heading.joint)
        has_prefix = stem.endswith(heading.joint) and prefix and _is_plain_name(prefix)
        return stem if has_prefix else heading.joint
    if not _is_plain_name(stem) or not heading.family:
        return None
    return stem if ending or _ROS_JOINT.fullmatch(stem) else None


def _may_be_an_axis(name: str) -> bool:
    """Whether a column may hold the position of a gripper, a rail or one of KUKA's E1 to E6."""
    said = words(without_unit(name))
    if re.fullmatch(r"e [1-6]", " ".join(said)):
        return True
    is_rate = any(ORDERS.get(word) for word in said)
    return not _AXIS_WORDS.isdisjoint(said) and not is_rate and _LOADS.isdisjoint(said)


def _names_other_unit(name: str) -> bool:
    return any((RADIANS | METRES).get(word, 1.0) != 1.0 for word in words(name))


def _other_joints(
    header: Sequence[str], positions: Sequence[Heading], taken: set[str]
) -> list[NamedJoint]:
    """The other columns that are named in the same way as the arm's."""
    patterns = {(parts.path, parts.ending) for parts in (_split(h.name) for h in positions)}
    of_the_arm = {heading.column for heading in positions}
    others: dict[str, NamedJoint] = {}
    for column, name in enumerate(header):
        path, stem, ending = _split(name)
        if column in of_the_arm or stem in taken or (path, ending) not in patterns:
            continue
        is_marked_as_position = bool(ending) and not names_other_thing(words(stem))
        if _is_plain_name(stem) and (_ROS_JOINT.fullmatch(stem) or is_marked_as_position):
            others.setdefault(stem, NamedJoint(stem, column, None, _names_other_unit(name)))
    return list(others.values())
