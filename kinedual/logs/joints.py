"""Which columns hold the arm's joints, and what takes them to SI units."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing, unknown
from ..rates import rate_name
from ..robot.serial import SerialChain, geometry_of, ranges_of
from ..text import Routine, squeezed, words
from .formats.columns import Columns
from .formats.messages import MEASURED, REFERENCE
from .headers import Column, is_prefix, joint_columns, listed_names
from .units import METRES, PERCENT, RADIANS

ANGLE_UNITS = ("rad", "deg", "percent")

_TRIED = 100  # The most names, and letters of each, in which a prefix to advise is sought.


class Scale(NamedTuple):
    """A joint's column. Its values in SI are `factor` times its cells, plus `offset`."""

    place: int
    name: str
    factor: float
    offset: float = 0.0


Choice = str | Sequence[str] | None  # The `joints` option.
Scaled = dict[int, list[Scale]]  # By order of derivative.


def checked_angle_unit(unit: str | None, degrees: bool) -> str | None:
    """The unit of angles that a user gave."""
    if unit is not None and unit not in ANGLE_UNITS:
        raise unknown("angle unit", unit, ANGLE_UNITS)
    if degrees and unit not in (None, "deg"):
        raise InputError(f"--degrees and --angle-unit {unit} disagree; give one of them.")
    return unit


def scaled_columns(
    columns: Columns,
    arm: SerialChain,
    choice: Choice,
    degrees: bool,
    angle_unit: str | None,
    notes: list[str],
) -> tuple[Scaled, str | None]:
    """The columns of the positions and of each complete rate, and what is known of their unit.

    That is "sure", "percent", "deg" where only the header says so, or None where nothing tells.
    """
    if columns.joints:
        found = _named_by_file(columns, arm, choice)
    else:
        found = joint_columns(columns.names, arm.joint_names, choice)
        if choice is None or is_prefix(choice, columns.names):
            found = _as_listed(found, columns.listed, arm)
    scaled: Scaled = {}
    angular = geometry_of(arm).angular
    for k, row in enumerate(found):
        own = [column for column in row if column]
        if len(own) < arm.dof:
            if own:
                notes.append(f"Only some joints have a {rate_name(k)} column, so none was used.")
            continue
        # A rate with no unit of its own is in that of its position.
        units = [
            angle_unit if angle_unit and turns else c.unit or (p and p.unit)
            for c, p, turns in zip(own, found[0], angular, strict=True)
        ]
        if angle_unit == "percent":
            scaled[k], units = list(_across_ranges(own, arm, k)), ["percent"]
        else:
            scaled[k] = [
                Scale(column.place, column.name, _factor(column, unit, turns, degrees))
                for column, unit, turns in zip(own, units, angular, strict=True)
            ]
        converted = any(scale.factor != 1 for scale in scaled[k])
        source = f", converted from {listing({u or 'deg': 0 for u in units})}" if converted else ""
        names = listing((column.name for column in own), 10)
        notes.append(Routine(f"The {rate_name(k)} columns are {names}{source}."))
    if angle_unit == "percent":
        notes.append(
            "−100 and 100 were taken for the ends of each joint's range, so the values are only "
            "as good as the arm's calibration."
        )
        return scaled, "percent"
    if degrees or angle_unit or columns.si:
        return scaled, "sure"
    if any(scale.factor == RADIANS["deg"] for scale in scaled[0]):
        return scaled, "deg"
    return scaled, "sure" if any(column and column.unit for column in found[0]) else None


def _across_ranges(own: Sequence[Column], arm: SerialChain, order: int) -> Iterator[Scale]:
    ranges = ranges_of(arm).tolist()
    for column, joint, (lower, upper) in zip(own, arm.joint_names, ranges, strict=True):
        if not np.isfinite(upper - lower):
            raise InputError(
                f"joint {joint!r} has no range to take a percentage of. Give it one with --limits."
            )
        middle = 0.0 if order else (lower + upper) / 2
        yield Scale(column.place, column.name, (upper - lower) / 2 / PERCENT, middle)


def _named_by_file(columns: Columns, arm: SerialChain, choice: Choice) -> list[list[Column | None]]:
    """Where a file names its joints, the names decide. The choice is their prefix, or them."""
    named = {name: own for name, own in columns.joints.items() if 0 in own}
    if is_prefix(choice, list(named)):
        prefix = _prefix(str(choice))
        wanted = _renamed(arm, prefix, named) or [prefix + name for name in arm.joint_names]
    else:
        wanted = [name.strip() for name in listed_names(choice or arm.joint_names)]
    if not len(set(wanted)) == len(wanted) == arm.dof:
        raise InputError(f"joints= (--joints) must name {arm.dof} joints, not {listing(wanted)}.")
    if missing := [name for name in wanted if name not in named]:
        starts = (
            name[:end] for name in list(named)[:_TRIED] for end in range(1, len(name[:_TRIED]))
        )
        works = next((start for start in starts if _renamed(arm, start, named)), None)
        advice = f"If the arm's are those that start with {works}, say --joints {works}."
        raise InputError(
            f"it does not have all the joints; {missing[0]!r} is missing, for one.\n"
            f"  It names: {listing(named, 20)}\n  "
            + (advice if works else "Name the arm's joints in order with --joints.")
        )

    def column(name: str, order: int) -> Column | None:
        place = named[name].get(order)
        return None if place is None else Column(place, columns.names[place], name, order, (), None)

    return [[column(name, order) for name in wanted] for order in range(3)]


def _as_listed(
    found: list[list[Column | None]], lists: Sequence[Sequence[str]], arm: SerialChain
) -> list[list[Column | None]]:
    """Columns that go by number, in the order of any list of the joints that the file keeps."""
    joints = [squeezed(name) for name in arm.joint_names]
    own = {tuple(map(squeezed, names)): names for names in lists}
    own = {keys: names for keys, names in own.items() if {*joints} <= {*keys}}
    orders = {tuple(map(keys.index, joints)) for keys in own}
    if orders <= {tuple(range(arm.dof))} or any(c and isinstance(c.slot, str) for c in found[0]):
        return found
    longest = max(own, key=len)
    if len(orders) > 1 or len(longest) != arm.dof:
        raise InputError(
            f"it lists its joints as {listing(own[longest], 20)}, which does not "
            f"tell the order of its {arm.dof} numbered columns. Name those in order with --joints."
        )
    return [[row[i] for i in min(orders)] for row in found]


def _prefix(choice: str) -> str:
    """A prefix of joints' names. A field of a controller's state stands for its joints."""
    field, *rest = words(choice) or [""]
    if field in MEASURED + REFERENCE and rest in ([], ["positions"]) and not choice.endswith("_"):
        return f"{REFERENCE[0]}/" if field in REFERENCE else ""
    return choice


def _renamed(arm: SerialChain, prefix: str, named: Collection[str]) -> list[str] | None:
    """The arm's joints with this prefix before or in place of their own, or before a number."""
    first, names = arm.joint_names[0], arm.joint_names
    cuts = (n for n in range(len(first) + 1) if all(name.startswith(first[:n]) for name in names))
    for ends in ([name[cut:] for name in names] for cut in cuts):
        if all(prefix + end in named for end in ends):
            return [prefix + end for end in ends]
    own = {name for name in named if name.startswith(prefix) and name[len(prefix) :].isdecimal()}
    counted = ([f"{prefix}{first + j}" for j in range(arm.dof)] for first in (0, 1))
    return next((names for names in counted if own == set(names)), None)


def _factor(column: Column, unit: str | None, angular: bool, degrees: bool) -> float:
    """The factor that takes a column in this unit to SI."""
    if unit is None:
        return RADIANS["deg"] if degrees and angular else 1.0
    units = RADIANS if angular else METRES
    if unit not in units:
        kind = "an angle" if angular else "a length"
        raise InputError(f"column {column.name!r} is in {unit!r}, but its joint's value is {kind}.")
    if degrees and angular and units[unit] != RADIANS["deg"]:
        raise InputError(
            f"column {column.name!r} says it is in {unit}; leave out --degrees, or overrule the "
            "header with --angle-unit deg."
        )
    return units[unit]
