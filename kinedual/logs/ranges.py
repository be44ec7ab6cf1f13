"""What a log's values say about their own unit, given the arm's ranges."""

from collections.abc import Iterator

import numpy as np

from ..arguments import Array
from ..errors import listing
from ..findings import Effect, Finding, finding
from ..robot.serial import SerialChain, geometry_of, ranges_of
from ..text import words
from .units import PERCENT

_ENDLESS = 20 * np.pi  # A joint with no range is suspect once it has gone round ten times.
_POSED = 0.1  # An angle from this to a whole turn is ordinary in radians, and odd in degrees.
_OVERRUN = 0.1  # A joint that is no further past its range has overrun it, and has the right unit.
_GRIPPERS = {"gripper", "jaw", "finger"}


def range_caveats(arm: SerialChain, q: Array, unit: str | None) -> Iterator[Finding]:
    """What suggests another unit. `unit` is what `scaled_columns` knows of it."""
    yield from _from_zero(arm, q) if unit == "percent" else ()
    yield from _near_zero(arm, q) if unit == "deg" else ()
    yield from _outside(arm, q, unit is not None)


def _from_zero(arm: SerialChain, q: Array) -> Iterator[Finding]:
    """That a gripper may run from 0 to 100, as LeRobot's do, and so move twice as far."""
    named = np.array([not _GRIPPERS.isdisjoint(words(name)) for name in arm.joint_names])
    if (halved := named & (q.min(axis=0) >= ranges_of(arm).mean(axis=1))).any():
        yield finding(
            "gripper_range",
            f"No value of {listing(np.array(arm.joint_names)[halved])} is below 0. If it runs from "
            "0 to 100, as LeRobot's grippers do, it moves twice as fast as was taken. End the "
            "chain before it with --tip.",
            brief="the gripper may run from 0 to 100; see --tip",
            effect=Effect(scale=1.0 + halved),
        )


def _near_zero(arm: SerialChain, q: Array) -> Iterator[Finding]:
    """That a header may say degrees over radians, as some of KUKA's traces do."""
    angular = np.array(geometry_of(arm).angular)
    most = np.degrees(np.abs(q[:, angular]).max())
    if 0 < most <= 2 * np.pi:
        yield finding(
            "angle_unit",
            f"The whole log lies within a few degrees of zero, {most:.2g}° at most. If its header "
            "is wrong and it is in radians, say so with --angle-unit rad.",
            brief="the log may be in radians; see --angle-unit",
            effect=Effect(scale=np.where(angular, 180 / np.pi, 1)),
        )


def _outside(arm: SerialChain, q: Array, unit_known: bool) -> Iterator[Finding]:
    """That the log leaves the ranges, and whether reading it as degrees would mend that."""
    ranges, angular = arm.limits.joint.get("position", {}), np.array(geometry_of(arm).angular)
    lower, upper = np.transpose([ranges.get(n, (-_ENDLESS, _ENDLESS)) for n in arm.joint_names])
    low, high = q.min(axis=0), q.max(axis=0)
    outside = angular & ((low < lower) | (high > upper))
    if not outside.any():
        return
    worst = np.where(lower - low > high - upper, low, high)
    where = (f"{arm.joint_names[j]} reaches {worst[j]:.4g} rad" for j in np.flatnonzero(outside))
    text = f"The log leaves the joint ranges: {listing(where, 4)}."

    scale, sizes = np.where(angular, np.pi / 180, 1), np.maximum(-low, high)
    mends = ((scale * low >= lower) & (scale * high <= upper))[angular].all()
    # One joint that has wound up, or overrun its range, among others that are posed in radians.
    ordinary = (angular & ~outside & (sizes > _POSED) & (sizes < 2 * np.pi)).sum()
    helps = mends and (np.maximum(lower - low, high - upper)[outside] > _OVERRUN).any()
    hint = "" if unit_known or not helps else " If it is in degrees, say so with --degrees."
    likely = bool(hint) and ordinary <= angular.sum() / 2
    brief, scale = "the log may be in degrees; see --degrees", scale if likely else np.ones(arm.dof)
    if not unit_known and 2 * np.pi < sizes.max() <= PERCENT and ordinary <= angular.sum() / 2:
        hint += " If it runs from −100 to 100 across each range, say --angle-unit percent."
        if not likely and ranges.keys() >= {*arm.joint_names} and np.isfinite(upper - lower).all():
            brief, scale = (
                "the log may be in percent; see --angle-unit",
                (upper - lower) / 2 / PERCENT,
            )
    yield finding(
        "angle_unit", text + hint, brief=brief, subject="ranges", effect=Effect(scale=scale)
    )
