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
# Beside a word for joints these are harmless, as in hand_joint_pos. Alone they say it is a pose.
_POSE_WORDS = {"end", "effector", "endeffector", "pose", "flange", "tip", "hand", "xyz", "world"}
_POSE_WORDS |= {"object", "obj", "cube", "goal", "camera", "cart", "body", "root", "site", "link"}
_AXES = {"x", "y", "z"}
# Where columns go by number, one of these says that they are joints.
_SAY_JOINTS = {"j", "joint", "joints", "jnt", "axis", "axes", "a", "θ", "q", "qpos", "theta", "dof"}
_SAY_JOINTS |= {"angle", "angles", "motor", "motors", "servo", "actuator", "encoder", "enc"}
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
    def says_joint(self) -> bool:
        """Whether the name says that this is a joint, and not just some number of a vector."""
        if not isinstance(self.joint, int) or self.unit in RADIANS:
            return True
        name = words(self.name)
        return any(word in _SAY_JOINTS or word.startswith("joint") for word in name)

    @property
    def is_joint_state(self) -> bool:
        """Whether it goes by its number in ROS's joint states, which keep no fixed order."""
        return isinstance(self.joint, int) and "states" in self.family

    @property
    def only_has_labels(self) -> bool:
        """Whether its family says no more than "actual" or "target" do."""
        return set(self.family) <= (_MEASURED | _COMMANDED) - _OBSERVED - _ACTED

    @property
    def may_be_position(self) -> bool:
        """Whether nothing in the name suggests another quantity."""
        family = set(self.family)
        if not self.says_joint:
            is_for_learning = self.order is None and family & (_OBSERVED | _ACTED)
            if is_for_learning or family & _POSE_WORDS:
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


def is_label_word(word: str) -> bool:
    """Whether a word tells which quantity of a joint a column has, as "actual" and "vel" do."""
    is_label = word in ORDERS or word in _MEASURED or word in _COMMANDED
    return is_label and word not in ("d", "p", "v", "main", "leader", "follower")


def names_other_thing(name: Sequence[str]) -> bool:
    """Whether these words name something that has a position and is no joint, such as a tool."""
    return not (_NO_JOINT | _POSE_WORDS | _AXES).isdisjoint(name)


def without_unit(name: str) -> str:
    """A name without the brackets at its end, unless they hold an index or Foxglove's $variable."""
    return re.sub(r"[(\[][^\d$][^)\]]*[)\]]\s*$", "", name)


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
