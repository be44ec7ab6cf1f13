"""Which columns hold the arm's joints, and the factors that take them to SI units."""

from collections.abc import Sequence

from ..chain.serial import SerialChain, geometry_of
from ..errors import InputError, listing
from ..quantities import rate_name
from .formats.columns import Columns
from .headers import Column, is_prefix, joint_columns, listed_names
from .units import METRES, RADIANS

Choice = str | Sequence[str] | None  # The `joints` option.
Scaled = dict[int, list[tuple[int, float]]]  # By order: each joint's column, and its factor.


def scaled_columns(
    columns: Columns, arm: SerialChain, choice: Choice, degrees: bool, notes: list[str]
) -> tuple[Scaled, bool]:
    """The columns of the positions and of each complete rate, and whether their unit is known."""
    if columns.joints:
        found = _named_by_file(columns, arm, choice)
    else:
        found = joint_columns(columns.names, arm.joint_names, choice)
    scaled: Scaled = {}
    for k, row in enumerate(found):
        own = [column for column in row if column]
        if len(own) < arm.dof:
            if own:
                notes.append(f"Only some joints have a {rate_name(k)} column, so none was used.")
            continue
        # A rate with no unit of its own is in that of its position.
        units = [c.unit or (p and p.unit) for c, p in zip(own, found[0], strict=True)]
        scaled[k] = [
            (column.place, _scale(column, unit, angular, degrees))
            for column, unit, angular in zip(own, units, geometry_of(arm).angular, strict=True)
        ]
        converted = any(scale != 1 for _, scale in scaled[k])
        source = f", converted from {listing({u or 'deg': 0 for u in units})}" if converted else ""
        names = listing((column.name for column in own), 10)
        notes.append(f"The {rate_name(k)} columns are {names}{source}.")
    return scaled, degrees or columns.si or any(column and column.unit for column in found[0])


def _named_by_file(columns: Columns, arm: SerialChain, choice: Choice) -> list[list[Column | None]]:
    """Where a file names its joints, the names decide. The choice is their prefix, or them."""
    named = {name: own for name, own in columns.joints.items() if 0 in own}
    if is_prefix(choice, list(named)):
        wanted = [f"{choice}{name}" for name in arm.joint_names]
    else:
        wanted = [name.strip() for name in listed_names(choice or arm.joint_names)]
    if not len(set(wanted)) == len(wanted) == arm.dof:
        raise InputError(f"joints= (--joints) must name {arm.dof} joints, not {listing(wanted)}.")
    if missing := [name for name in wanted if name not in named]:
        raise InputError(
            f"it does not have all the joints; {missing[0]!r} is missing, for one.\n"
            f"  It names: {listing(named, 20)}\n"
            "  Give their prefix, or name the arm's joints in order, with --joints."
        )

    def column(name: str, order: int) -> Column | None:
        place = named[name].get(order)
        return None if place is None else Column(place, columns.names[place], name, order, (), None)

    return [[column(name, order) for name in wanted] for order in range(3)]


def _scale(column: Column, unit: str | None, angular: bool, degrees: bool) -> float:
    """The factor that takes a column in this unit to SI."""
    if unit is None:
        return RADIANS["deg"] if degrees and angular else 1.0
    units = RADIANS if angular else METRES
    if unit not in units:
        kind = "an angle" if angular else "a length"
        raise InputError(f"column {column.name!r} is in {unit!r}, but its joint's value is {kind}.")
    if degrees and angular and units[unit] != RADIANS["deg"]:
        raise InputError(f"column {column.name!r} says it is in {unit}; leave out --degrees.")
    return units[unit]
