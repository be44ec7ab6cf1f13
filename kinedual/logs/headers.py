"""Which of a header's columns are each joint's position, velocity and acceleration."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ..errors import InputError, listing, unknown
from ..messages import Message, Option
from ..text import words
from .headings import Heading, parse_header, without_unit
from .keywords import ANGLE_UNIT, FOLLOW, JOINTS
from .pose_columns import header_readings

_PLAN_ENDINGS = ("pos", "vel", "acc")  # Of the columns of a plan that we wrote.
_ELEMENT = re.compile(r"(.*)\[(\d{1,4})\]")  # As in state[3].
_SLICE = re.compile(r"\s*(.*)\[(\d{0,4}):(\d{1,4})\]\s*")  # As in state[0:6].

JointsOption = str | Sequence[str] | None  # A prefix, or names in the chain's order.
# For positions, velocities and accelerations: each joint's column, where there is one.
JointHeadings = list[list[Heading | None]]


def joint_headings(
    header: Sequence[str], joints: Sequence[str], choice: JointsOption, with_joint_states: bool
) -> JointHeadings:
    """The columns of these joints. It raises unless there is just one way to take them.

    `with_joint_states` lets ROS's joint states go by number, though they keep no fixed order.
    """
    if choice is None and (written := _written_plan(header, joints)):
        return written
    named = parse_header(header, joints)
    numbered = parse_header(header)
    if is_prefix(choice, header):
        sets = _sets_with_prefix(named, numbered, joints, str(choice))
    elif choice is not None:
        sets = [[named[i] for i in _listed_columns(header, choice, len(joints))]]
    else:
        sets = _likely_sets(named, joints, with_joint_states)
        sets = sets or _likely_sets(numbered, joints, with_joint_states)
    if not sets:
        raise _no_set_error(named, joints)
    if len(sets) > 1:
        raise _several_sets_error(sets)

    positions = sets[0]
    if choice is None or is_prefix(choice, header):
        _refuse_count_from_zero(positions, numbered)
    headings = named if positions[0] in named else numbered
    velocities = [_rate_of(position, 1, headings) for position in positions]
    accelerations = [_rate_of(position, 2, headings) for position in positions]
    return [[*positions], velocities, accelerations]


def _written_plan(header: Sequence[str], joints: Sequence[str]) -> JointHeadings | None:
    """The columns of a plan as we write it, in which a joint may be called anything at all."""
    if len(header) != 1 + len(_PLAN_ENDINGS) * len(joints):
        return None
    headings: JointHeadings = []
    for order, ending in enumerate(_PLAN_ENDINGS):
        headings.append([])
        for column, joint in enumerate(joints, 1 + order * len(joints)):
            name = f"{joint}_{ending}".strip()
            if header[column] not in (name, f"'{name}"):  # The quote keeps a formula from running.
                return None
            headings[order].append(Heading(column, header[column], joint, order))
    return headings


def is_prefix(choice: JointsOption, names: Sequence[str]) -> bool:
    """Whether the `joints` option is a prefix, and not a list of these names."""
    return isinstance(choice, str) and listed_names(choice) == [choice] and choice not in names


def listed_names(choice: str | Sequence[str]) -> Sequence[str]:
    """The names in a `joints` option that lists them. `q[0:2]` stands for `q[0]` and `q[1]`."""
    if not isinstance(choice, str):
        return choice
    names = []
    for name in choice.split(","):
        if match := _SLICE.fullmatch(name):
            vector, start, stop = match.groups()
            names += [f"{vector}[{i}]" for i in range(int(start or 0), int(stop))]
        else:
            names.append(name)
    return names


def as_option(names: Sequence[str]) -> str:
    """The value of the `joints` option that picks these columns."""
    if match := _ELEMENT.fullmatch(names[0]):
        vector, start = match[1], int(match[2])
        short = f"{vector}[{start}:{start + len(names)}]"
        if listed_names(short) == list(names):
            return short
    return ",".join(names)


def column_index(header: Sequence[str], name: str, what: str) -> int:
    """The one column with this name, however it is cased and marked."""
    wanted = words(name)
    found = [i for i, cell in enumerate(header) if cell == name.strip()]
    found = found or [i for i, cell in enumerate(header) if words(cell) == wanted]
    found = found or [i for i, cell in enumerate(header) if words(without_unit(cell)) == wanted]
    if not found:
        raise unknown(what, name, header)
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {name!r}; rename all but one.")
    return found[0]


def _likely_sets(
    headings: Sequence[Heading], joints: Sequence[str], with_joint_states: bool
) -> list[list[Heading]]:
    """The sets that may be the joints' positions, less those that others make unlikely."""
    positions = [h for h in headings if h.may_be_position]
    sets = _complete_sets([h for h in positions if not h.is_joint_state], joints)
    if with_joint_states and not sets:
        sets = _complete_sets(positions, joints)
    sets = [found for found in sets if not found[0].is_commanded] or sets
    return [found for found in sets if found[0].says_joint] or sets


def _refuse_count_from_zero(positions: Sequence[Heading], numbered: Sequence[Heading]) -> None:
    """Refuse joint_1 for a joint of that name, if joint_0 shows that the file counts from 0."""
    as_numbers = [numbered[heading.column] for heading in positions]
    first = as_numbers[0]
    if [h.joint for h in as_numbers] != list(range(1, len(positions) + 1)):
        return
    if any(heading.family for heading in parse_header([str(positions[0].joint)])):
        return  # A name such as panda_joint1 is no mere number.
    for zero in numbered:
        if (zero.joint, zero.order, zero.family) == (0, first.order, first.family):
            by_name = [heading.name for heading in positions]
            raise InputError(
                Message(
                    f"the joints have two readings: {listing(by_name, 3)} by their names, or from "
                    f"{zero.name} on if the file counts from 0. Name their columns in order, "
                    "as in ",
                    Option("joints", as_option([zero.name, *by_name[:-1]])),
                    ".",
                )
            )


def _sets_with_prefix(
    named: Sequence[Heading], numbered: Sequence[Heading], joints: Sequence[str], prefix: str
) -> list[list[Heading]]:
    """The sets of the vector or the group of just that name, or else of any that start so."""
    stem = words(prefix)
    starting = [h.column for h in named if _starts_with(words(h.name), stem)]
    exact = [i for i in starting if _is_within(named[i].name, stem)]
    for columns in (exact, starting):
        sets = _complete_sets([named[i] for i in columns], joints)
        sets = sets or _complete_sets([numbered[i] for i in columns], joints)
        if sets:
            sets = [found for found in sets if words(found[0].name)[:-1] == stem] or sets
            return [found for found in sets if set(found[0].family) <= set(stem)] or sets

    names = [named[i].name for i in exact or starting]
    text = (
        f"the columns that start with {prefix!r} are not one for each of the {len(joints)} joints."
    )
    if len(names) <= len(joints):
        raise InputError(f"{text} The columns are: {listing((h.name for h in named), 30)}.")
    raise InputError(
        Message(
            f"{text} They are: {listing(names, 30)}.\n"
            f"  Name the arm's in order. If they are the first {len(joints)}, say ",
            Option("joints", as_option(names[: len(joints)])),
            ".",
        )
    )


def _is_within(name: str, stem: list[str]) -> bool:
    """Whether a column is an element of the vector, or a member of the group, of this name."""
    ends = (match.start() for match in re.finditer(r"[/\[]", name))
    return any(words(name[:end]) == stem for end in ends)


def _starts_with(name: list[str], stem: list[str]) -> bool:
    """Whether a name's first words spell the stem."""
    return any("".join(name[:i]) == "".join(stem) for i in range(len(name) + 1))


def _complete_sets(headings: Sequence[Heading], joints: Sequence[str]) -> list[list[Heading]]:
    """Each family of these columns that has a position for every joint, in the joints' order."""
    families: dict[object, dict[object, list[Heading]]] = defaultdict(lambda: defaultdict(list))
    for heading in headings:
        if heading.joint is not None and not heading.order:
            families[heading.family, type(heading.joint)][heading.joint].append(heading)
    sets = []
    for by_joint in families.values():
        for wanted in (joints, range(len(joints)), range(1, len(joints) + 1)):
            if by_joint.keys() == set(wanted):
                sets.append([by_joint[joint][0] for joint in wanted])
                if any(len(twins) > 1 for twins in by_joint.values()):
                    sets.append([by_joint[joint][-1] for joint in wanted])
    return sets


def _listed_columns(header: Sequence[str], choice: str | Sequence[str], dof: int) -> list[int]:
    names = listed_names(choice)
    columns = [column_index(header, str(name), "joint column") for name in names]
    if not len(set(columns)) == len(columns) == dof:
        raise InputError(
            Message(JOINTS, f" must name {dof} different columns, not {listing(names)}.")
        )
    return columns


def _rate_of(position: Heading, order: int, headings: Sequence[Heading]) -> Heading | None:
    """The one column of the same joint and family that holds this derivative."""
    wanted = position.joint, order, position.family
    found = [h for h in headings if (h.joint, h.order, h.family) == wanted and h != position]
    return found[0] if len(found) == 1 and position.joint is not None else None


def _several_sets_error(sets: list[list[Heading]]) -> InputError:
    shown = "\n".join(f"  {listing((heading.name for heading in found), 7)}" for found in sets)
    return InputError(
        Message(
            f"several sets of columns could be the joints:\n{shown}\n"
            "  Choose one by its prefix, or name its columns in order, with ",
            JOINTS,
            ".",
        )
    )


def _no_set_error(headings: Sequence[Heading], joints: Sequence[str]) -> InputError:
    likely = [h for h in headings if h.joint is not None and h.may_be_position]
    missing = [joint for joint in joints if joint not in {h.joint for h in likely}]
    for heading in headings:
        only_joint_and_unit = heading.order is None and heading.unit and not heading.family
        if missing and heading.joint == missing[0] and only_joint_and_unit:
            return InputError(
                Message(
                    f"column {heading.name!r} is in {heading.unit!r}, which is not rad, deg, m or "
                    "mm. To overrule that, name the columns with ",
                    JOINTS,
                    " and their unit with ",
                    ANGLE_UNIT,
                    ".",
                )
            )
    fault = f"no column for joint {missing[0]!r}." if missing else "the joints' columns are unlike."
    label = "Columns that look like joints" if likely else "The columns are"
    has_poses = header_readings([heading.name for heading in headings])
    return InputError(
        Message(
            f"{fault}\n  {label}: {listing((h.name for h in likely or headings), 20)}\n"
            f"  Name the {len(joints)} joints' columns in order, or give their prefix, with ",
            JOINTS,
            ".",
            Message("\n  It has poses of a tool, which are for ", FOLLOW, ".") if has_poses else "",
        )
    )
