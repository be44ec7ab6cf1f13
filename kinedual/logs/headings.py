"""What one column's name says: which joint, which derivative, and in which unit."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from ..text import squeezed, words
from .units import METRES, RADIANS

ORDERS = {
    **dict.fromkeys(["q", "p", "pos", "position", "positions", "angle", "angles", "theta"], 0),
    **dict.fromkeys(["qd", "dq", "qdot", "v", "vel", "velocity", "velocities", "speed"], 1),
    **dict.fromkeys(["qdd", "ddq", "qddot", "acc", "accel", "acceleration", "accelerations"], 2),
    **{"qpos": 0, "qvel": 1, "qacc": 2},  # As MuJoCo has them.
}
_JOINT_WORDS = {"j", "joint", "joints", "axis", "a", "θ", "field"}
_MEASURED = {"actual", "act", "measured", "meas", "feedback", "fb", "state", "states", "current"}
_COMMANDED = {"target", "cmd", "command", "commanded", "desired", "des", "reference", "ref", "d"}
_NO_JOINT = {"error", "err", "limit", "min", "max", "gain", "offset", "tcp", "tool", "ee", "base"}
_NO_JOINT |= {"eef", "cartesian", "cos", "sin", "next"}
# The vectors of data sets for learning. They hold a tool's pose as often as they hold joints.
_OBSERVED = {"observation", "observations", "obs"}
_ACTED = {"action", "actions", "leader"}
_MEASURED |= {*_OBSERVED, "main", "follower"}
_COMMANDED |= _ACTED
_DIGITS = 9  # Of a column's number, since Python refuses to read thousands.
_LONGEST_NAME = 20  # The words of a column's name among which a joint's is sought.
_UNITS = RADIANS | METRES


class Heading(NamedTuple):
    """What a column's name says."""

    column: int
    name: str
    joint: str | int | None  # The joint's name, or else the number in the column's name.
    order: int | None  # Of the derivative, if the name tells.
    family: tuple[str, ...] = ()  # The other words, such as ("actual",).
    unit: str | None = None

    @property
    def is_commanded(self) -> bool:
        """Whether it is what the arm was told to do, rather than what it did."""
        return not _COMMANDED.isdisjoint(self.family)

    @property
    def may_be_position(self) -> bool:
        """Whether nothing in the name suggests another quantity."""
        family = set(self.family)
        is_numbered = isinstance(self.joint, int)
        if is_numbered and "states" in family:
            return False  # ROS does not list joint states in the chain's order.
        says_joint = not is_numbered or not _JOINT_WORDS.isdisjoint(words(self.name))
        if not says_joint and self.order is None and family & (_OBSERVED | _ACTED):
            return False
        if self.order is not None:
            return self.order == 0 and not family & _NO_JOINT
        if "current" in family or (self.unit is not None and self.unit not in _UNITS):
            return False
        return family <= _MEASURED | _COMMANDED


def parse_header(header: Sequence[str], joints: Sequence[str] = ()) -> list[Heading]:
    """Each column's heading. One that names none of these joints goes by its last number."""
    spellings = {squeezed(joint): joint for joint in joints}
    if len(spellings) < len(joints):  # Names that differ only in case or marks must match exactly.
        spellings = {}
    return [
        Heading(i, name, name, None) if name in joints else _parse(i, name, spellings)
        for i, name in enumerate(header)
    ]


def order_of(name: str) -> int | None:
    """Which derivative of the joints a vector of this name holds, if its name says just that."""
    heading = _parse(0, name, {})
    return heading.order if set(heading.family) <= _MEASURED else None


def without_unit(name: str) -> str:
    """A name without the brackets at its end, unless they start with a number."""
    return re.sub(r"[(\[]\D[^)\]]*[)\]]\s*$", "", name)


def _parse(column: int, name: str, spellings: Mapping[str, str]) -> Heading:
    joint: str | int | None
    joint, rest = _take_joint(words(name), spellings)
    unit, unit_order, rest = _take_unit(name, rest, joint)
    numbers = [i for i, word in enumerate(rest) if word.isdecimal()]
    if joint is None and numbers:
        joint = int(rest.pop(numbers[-1])[:_DIGITS])
    orders = [ORDERS[word] for word in rest if word in ORDERS]
    if unit_order:
        orders.append(unit_order)
    family = tuple(word for word in rest if word not in ORDERS and word not in _JOINT_WORDS)
    return Heading(column, name, joint, max(orders, default=None), family, unit)


def _take_joint(name: list[str], spellings: Mapping[str, str]) -> tuple[str | None, list[str]]:
    """The joint that some of a name's words spell, and the other words."""
    spans = combinations(range(len(name[:_LONGEST_NAME]) + 1), 2)
    matches = [
        (len(spelling), start, stop)
        for start, stop in spans
        if (spelling := "".join(name[start:stop])) in spellings
    ]
    if not matches:
        return None, name
    _, start, stop = max(matches)  # The last of the longest, as in `q_q` or `/arm/arm/position`.
    return spellings["".join(name[start:stop])], name[:start] + name[stop:]


def _take_unit(name: str, rest: list[str], joint: str | None) -> tuple[str | None, int, list[str]]:
    """The unit among a name's words, the power of the seconds under it, and the other words."""
    # A first word such as the m of m1 is no unit.
    at = next((i for i, word in enumerate(rest) if word in _UNITS and (i or joint)), None)
    if at is None:
        brackets = name.removeprefix(without_unit(name))
        if not brackets or _is_label(brackets, joint):
            return None, 0, rest
        return brackets.strip(" ()[]"), 0, rest[: len(rest) - len(words(brackets))]
    end = -1 if re.search(r"\[\d+\]$", name) else None  # In deg_per_s[2], the 2 is no power.
    per_second = re.match(r"(?:per )?s(?:ec)?\b( 2\b| s\b)?", " ".join(rest[at + 1 : end]))
    if per_second is None:
        return rest[at], 0, rest[:at] + rest[at + 1 :]
    after = at + 1 + len(per_second[0].split())
    return rest[at], 2 if per_second[1] else 1, rest[:at] + rest[after:]


def _is_label(brackets: str, joint: str | None) -> bool:
    """Whether the brackets that end a name hold something other than a unit."""
    inside = words(brackets)
    return set(inside) <= {*ORDERS, *_MEASURED, *_COMMANDED} or inside == words(str(joint))
