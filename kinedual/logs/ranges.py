"""What a log's values say about their own unit, given the arm's ranges."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..errors import listing
from ..findings import Effect, Finding, finding
from ..messages import TIP, Message, Option
from ..robot.manipulator import Manipulator, ranges_of, tree_of
from ..text import words
from .keywords import ANGLE_UNIT, DEGREES
from .units import PERCENT, RADIANS, UnitBasis
from .vocabulary import GRIPPERS

_ENDLESS = 20 * np.pi  # A joint with no range is suspect once it has gone round ten times.
_POSED = 0.1  # An angle from this to a whole turn is ordinary in radians, and odd in degrees.
_OVERRUN = 0.1  # A joint that is no further past its range has overrun it, and has the right unit.


def unit_findings(arm: Manipulator, q: Array, basis: UnitBasis) -> Iterator[Finding]:
    """Whatever suggests that the positions are in another unit."""
    if basis == "percent":
        yield from _gripper_in_percent(arm, q)
    if basis == "given_degrees":
        yield from _gripper_in_degrees(arm, q)
    if basis == "header_degrees":
        yield from _near_zero(arm, q)
    yield from _outside_ranges(arm, q, unit_known=basis != "assumed")


def _gripper_in_percent(arm: Manipulator, q: Array) -> Iterator[Finding]:
    halved = _is_gripper(arm) & (q.min(axis=0) >= ranges_of(arm).mean(axis=1))
    if halved.any():
        outcome = "it moves twice as fast as was taken"
        yield _gripper_range(arm, halved, outcome, np.where(halved, 2.0, 1.0))


def _gripper_in_degrees(arm: Manipulator, q: Array) -> Iterator[Finding]:
    suspect = _is_gripper(arm) & np.array(tree_of(arm).angular)
    suspect &= (q.min(axis=0) >= 0) & (q.max(axis=0) <= PERCENT * RADIANS["deg"])
    if suspect.any():
        widths = np.degrees(np.ptp(ranges_of(arm), axis=1))
        scale = np.where(suspect & np.isfinite(widths), widths / PERCENT, 1.0)
        yield _gripper_range(arm, suspect, "it is not in degrees, as was taken", scale)


def _is_gripper(arm: Manipulator) -> Array:
    return np.array([not GRIPPERS.isdisjoint(words(name)) for name in arm.joint_names])


def _gripper_range(arm: Manipulator, suspect: Array, outcome: str, scale: Array) -> Finding:
    """That a gripper may run from 0 to 100, as LeRobot's do whatever the other joints' unit."""
    return finding(
        "gripper_range",
        Message(
            f"No value of {listing(np.array(arm.joint_names)[suspect])} is below 0. If it runs "
            f"from 0 to 100, as LeRobot's grippers do, {outcome}. End the chain before it with ",
            TIP,
            ".",
        ),
        brief=Message("the gripper may run from 0 to 100; see ", TIP),
        effect=Effect(scale=scale),
    )


def _near_zero(arm: Manipulator, q: Array) -> Iterator[Finding]:
    """That a header may say degrees over radians, as some of KUKA's traces do."""
    angular = np.array(tree_of(arm).angular)
    most = np.degrees(np.abs(q[:, angular]).max())
    if 0 < most <= 2 * np.pi:
        yield finding(
            "angle_unit",
            Message(
                f"The whole log lies within a few degrees of zero, {most:.2g}° at most. If its "
                "header is wrong and it is in radians, say so with ",
                Option("angle_unit", "rad"),
                ".",
            ),
            brief=Message("the log may be in radians; see ", ANGLE_UNIT),
            effect=Effect(scale=np.where(angular, 180 / np.pi, 1)),
        )


def _outside_ranges(arm: Manipulator, q: Array, unit_known: bool) -> Iterator[Finding]:
    """That the log leaves the ranges, and whether degrees or percent would explain that."""
    ranges = arm.limits.joint.get("position", {})
    angular = np.array(tree_of(arm).angular)
    lower, upper = np.transpose([ranges.get(n, (-_ENDLESS, _ENDLESS)) for n in arm.joint_names])
    low, high = q.min(axis=0), q.max(axis=0)
    outside = angular & ((low < lower) | (high > upper))
    if not outside.any():
        return
    worst = np.where(lower - low > high - upper, low, high)
    where = (f"{arm.joint_names[j]} reaches {worst[j]:.4g} rad" for j in np.flatnonzero(outside))
    text = f"The log leaves the joint ranges: {listing(where, 4)}."

    # One joint may have wound up, or overrun its range, among others that are posed in radians.
    sizes = np.maximum(-low, high)
    posed_in_radians = angular & ~outside & (sizes > _POSED) & (sizes < 2 * np.pi)
    odd_for_radians = posed_in_radians.sum() <= angular.sum() / 2
    far_outside = (np.maximum(lower - low, high - upper)[outside] > _OVERRUN).any()
    from_degrees = np.where(angular, np.pi / 180, 1)
    fits_in_degrees = ((from_degrees * low >= lower) & (from_degrees * high <= upper))[angular]
    maybe_degrees = not unit_known and far_outside and fits_in_degrees.all()
    maybe_percent = not unit_known and odd_for_radians and 2 * np.pi < sizes.max() <= PERCENT
    if maybe_degrees:
        text = Message(text, " If it is in degrees, say so with ", DEGREES, ".")
    if maybe_percent:
        percent = Option("angle_unit", "percent")
        text = Message(text, " If it runs from −100 to 100 across each range, say ", percent, ".")

    all_have_ranges = ranges.keys() >= set(arm.joint_names) and np.isfinite(upper - lower).all()
    brief = Message("the log may be in degrees; see ", DEGREES)
    scale = np.ones(arm.dof)
    if maybe_degrees and odd_for_radians:
        scale = from_degrees
    elif maybe_percent and all_have_ranges:
        brief = Message("the log may be in percent; see ", ANGLE_UNIT)
        scale = (upper - lower) / 2 / PERCENT
    yield finding("angle_unit", text, brief=brief, subject="ranges", effect=Effect(scale=scale))
