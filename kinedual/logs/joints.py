"""Which columns hold the arm's joints, and what takes them to SI units."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, get_args

import numpy as np

from ..errors import InputError, listing, unknown
from ..findings import Effect, Finding, finding
from ..messages import LIMITS, Message, Option
from ..rates import rate_name
from ..robot.manipulator import Manipulator, ranges_of, tree_of
from ..text import squeezed, words
from .formats.columns import Columns
from .formats.messages import MEASURED, REFERENCE
from .headers import JointHeadings, JointsOption, is_prefix, joint_headings, listed_names
from .headings import Heading
from .keywords import DEGREES, JOINTS
from .units import METRES, PERCENT, RADIANS, AngleUnit, UnitBasis

_TRIED = 100  # The most names, and letters of each, in which a prefix to advise is sought.


class JointColumn(NamedTuple):
    """A joint's column. Its values in SI are `factor` times its cells, plus `offset`."""

    column: int
    name: str
    factor: float
    offset: float = 0.0


def checked_angle_unit(unit: AngleUnit | None, degrees: bool) -> AngleUnit | None:
    """The unit of angles that a user gave."""
    if unit is not None and unit not in get_args(AngleUnit):
        raise unknown("angle unit", unit, get_args(AngleUnit))
    if degrees and unit not in (None, "deg"):
        other = Option("angle_unit", unit)
        raise InputError(Message(DEGREES, " and ", other, " disagree; give one of them."))
    return unit


def joint_columns(
    headings: JointHeadings,
    arm: Manipulator,
    in_si_units: bool,
    degrees: bool,
    angle_unit: AngleUnit | None,
    findings: list[Finding],
) -> tuple[dict[int, list[JointColumn]], UnitBasis]:
    """The columns of the positions and of each complete rate, and what their unit rests on."""
    positions = [heading for heading in headings[0] if heading]
    angular = tree_of(arm).angular
    by_order: dict[int, list[JointColumn]] = {}
    for order, of_order in enumerate(headings):
        present = [heading for heading in of_order if heading]
        if len(present) < arm.dof:
            if present:
                text = f"Only some joints have a {rate_name(order)} column, so none was used."
                findings.append(finding("incomplete_rates", text))
            continue
        # A rate with no unit of its own is in that of its position.
        units = [
            angle_unit if angle_unit and is_angle else heading.unit or position.unit
            for heading, position, is_angle in zip(present, positions, angular, strict=True)
        ]
        if angle_unit == "percent":
            units = ["percent"]
            by_order[order] = list(_percent_columns(present, arm, order))
        else:
            by_order[order] = [
                JointColumn(heading.column, heading.name, _factor(heading, unit, is_angle, degrees))
                for heading, unit, is_angle in zip(present, units, angular, strict=True)
            ]
        findings.append(_describe_columns(by_order[order], order, units))

    if angle_unit == "percent":
        text = (
            "−100 and 100 were taken for the ends of each joint's range, so the values are only "
            "as good as the arm's calibration."
        )
        findings.append(finding("percent_of_range", text))
        return by_order, "percent"
    if degrees or angle_unit == "deg":
        return by_order, "given_degrees"
    if angle_unit or in_si_units:
        return by_order, "stated"
    if any(joint.factor == RADIANS["deg"] for joint in by_order[0]):
        return by_order, "header_degrees"
    return by_order, "stated" if any(heading.unit for heading in positions) else "assumed"


def find_headings(
    columns: Columns, arm: Manipulator, choice: JointsOption, findings: list[Finding]
) -> JointHeadings:
    """The columns of the arm's joints, by the file's own list of joints or by its header."""
    if columns.joints:
        return _named_by_file(columns, arm, choice)
    headings = joint_headings(columns.names, arm.joint_names, choice, columns.from_long_table)
    if choice is None and any(heading and heading.is_joint_state for heading in headings[0]):
        findings.append(_unknown_order())
    if choice is None or is_prefix(choice, columns.names):
        return _in_listed_order(headings, columns.name_lists, arm)
    return headings


def _unknown_order() -> Finding:
    return finding(
        "joint_order",
        Message(
            "The joint states go by number, and were taken in the chain's order. ROS often lists "
            "them in another, such as the alphabet's. Name their columns in order with ",
            JOINTS,
            ".",
        ),
        brief=Message("the joints may be in another order; see ", JOINTS),
        effect=Effect(unbounded=True),
    )


def _describe_columns(
    joints: Sequence[JointColumn], order: int, units: Sequence[str | None]
) -> Finding:
    text = f"The {rate_name(order)} columns are {listing((joint.name for joint in joints), 10)}"
    if any(joint.factor != 1 for joint in joints):
        text += f", converted from {listing(dict.fromkeys(unit or 'deg' for unit in units))}"
    return finding("columns", f"{text}.")


def _percent_columns(
    headings: Sequence[Heading], arm: Manipulator, order: int
) -> Iterator[JointColumn]:
    ranges = ranges_of(arm).tolist()
    for heading, joint, (lower, upper) in zip(headings, arm.joint_names, ranges, strict=True):
        if not np.isfinite(upper - lower):
            text = f"joint {joint!r} has no range to take a percentage of. Give it one with "
            raise InputError(Message(text, LIMITS, "."))
        middle = 0.0 if order else (lower + upper) / 2
        yield JointColumn(heading.column, heading.name, (upper - lower) / 2 / PERCENT, middle)


def _named_by_file(columns: Columns, arm: Manipulator, choice: JointsOption) -> JointHeadings:
    """Where a file names its joints, the names decide. The choice lists them, or is a prefix."""
    in_file = {name: by_order for name, by_order in columns.joints.items() if 0 in by_order}
    if is_prefix(choice, list(in_file)):
        prefix = _prefix(str(choice))
        wanted = _with_prefix(arm, prefix, in_file) or [prefix + name for name in arm.joint_names]
    else:
        wanted = [name.strip() for name in listed_names(choice or arm.joint_names)]
    if not len(set(wanted)) == len(wanted) == arm.dof:
        raise InputError(Message(JOINTS, f" must name {arm.dof} joints, not {listing(wanted)}."))
    if missing := [name for name in wanted if name not in in_file]:
        raise InputError(
            Message(
                f"it does not have all the joints; {missing[0]!r} is missing, for one.\n"
                f"  It names: {listing(in_file, 20)}\n  ",
                _advice_on_names(arm, in_file),
            )
        )

    def heading(name: str, order: int) -> Heading | None:
        column = in_file[name].get(order)
        return None if column is None else Heading(column, columns.names[column], name, order)

    return [[heading(name, order) for name in wanted] for order in range(3)]


def _advice_on_names(arm: Manipulator, in_file: Collection[str]) -> Message:
    """The shortest prefix that would find the arm's joints, if there is one."""
    for name in list(in_file)[:_TRIED]:
        for length in range(1, len(name[:_TRIED])):
            prefix = name[:length]
            if _with_prefix(arm, prefix, in_file):
                text = f"If the arm's are those that start with {prefix}, say "
                return Message(text, Option("joints", prefix), ".")
    return Message("Name the arm's joints in order with ", JOINTS, ".")


def _in_listed_order(
    headings: JointHeadings, name_lists: Sequence[Sequence[str]], arm: Manipulator
) -> JointHeadings:
    """Columns that go by number, in the order of any list of the joints that the file keeps."""
    if any(heading and isinstance(heading.joint, str) for heading in headings[0]):
        return headings
    joints = [squeezed(name) for name in arm.joint_names]
    lists = {tuple(map(squeezed, names)): names for names in name_lists}
    lists = {keys: names for keys, names in lists.items() if set(joints) <= set(keys)}
    orderings = {tuple(map(keys.index, joints)) for keys in lists}
    if orderings <= {tuple(range(arm.dof))}:
        return headings
    longest = max(lists, key=len)
    if len(orderings) > 1 or len(longest) != arm.dof:
        raise InputError(
            Message(
                f"it lists its joints as {listing(lists[longest], 20)}, which does not tell the "
                f"order of its {arm.dof} numbered columns. Name those in order with ",
                JOINTS,
                ".",
            )
        )
    (ordering,) = orderings
    return [[of_order[i] for i in ordering] for of_order in headings]


def _prefix(choice: str) -> str:
    """A prefix of joints' names. A field of a controller's state stands for its joints."""
    field, *rest = words(choice) or [""]
    if field in MEASURED + REFERENCE and rest in ([], ["positions"]) and not choice.endswith("_"):
        return f"{REFERENCE[0]}/" if field in REFERENCE else ""
    return choice


def _with_prefix(arm: Manipulator, prefix: str, in_file: Collection[str]) -> list[str] | None:
    """The arm's joints with this prefix before or in place of their own, or before a number."""
    first_name = arm.joint_names[0]
    for cut in range(len(first_name) + 1):
        if not all(name.startswith(first_name[:cut]) for name in arm.joint_names):
            break
        names = [prefix + name[cut:] for name in arm.joint_names]
        if all(name in in_file for name in names):
            return names
    numbered = {n for n in in_file if n.startswith(prefix) and n[len(prefix) :].isdecimal()}
    for first in (0, 1):
        names = [f"{prefix}{first + j}" for j in range(arm.dof)]
        if numbered == set(names):
            return names
    return None


def _factor(heading: Heading, unit: str | None, is_angle: bool, degrees: bool) -> float:
    """The factor that takes a column in this unit to SI."""
    if unit is None:
        return RADIANS["deg"] if degrees and is_angle else 1.0
    factors = RADIANS if is_angle else METRES
    if unit not in factors:
        kind = "an angle" if is_angle else "a length"
        raise InputError(
            f"column {heading.name!r} is in {unit!r}, but its joint's value is {kind}."
        )
    if degrees and is_angle and factors[unit] != RADIANS["deg"]:
        raise InputError(
            Message(
                f"column {heading.name!r} says it is in {unit}; leave out ",
                DEGREES,
                ", or overrule the header with ",
                Option("angle_unit", "deg"),
                ".",
            )
        )
    return factors[unit]
