"""Angles that wrap around, as a continuous joint's do between π and −π."""

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from ..findings import Finding, finding
from ..robot.manipulator import Manipulator, ranges_of, tree_of
from ..text import counted
from .mending import Rows, line_list

_TURN = 2 * np.pi
_WRAP = 0.75 * _TURN  # No joint turns so far in one step.
_ROUNDED = 1e-3  # By so much a wrapped angle may exceed a turn, as when π is 3.142.
_OVERLAP = 0.01  # A range that exceeds a turn by less is one turn, with its ends rounded.
_STRAY_VALUES = 0.001  # The share of a joint's values, at either end, that may be wild.


def turning_joints(arm: Manipulator) -> list[int]:
    """The joints that may turn further than a full circle."""
    return [
        j
        for j, (lower, upper) in enumerate(ranges_of(arm))
        if tree_of(arm).periodic(j) and upper - lower > _TURN + _OVERLAP
    ]


def unwrap_angles(rows: Rows, joints: Sequence[int]) -> tuple[Rows, dict[int, int]]:
    """The rows with the joints that stay within one turn unwrapped, and how often each wraps."""
    q = rows.q
    wraps: dict[int, int] = {}
    for j in joints:
        steps = np.diff(q[:, j])
        jumps = np.abs(steps) > _WRAP
        if jumps.any() and _stays_within_a_turn(q[:, j]):
            q = q.copy()
            q[1:, j] -= _TURN * np.cumsum(np.where(jumps, np.round(steps / _TURN), 0))
            wraps[j] = int(jumps.sum())
    return rows._replace(values=rows.values | {0: q}), wraps


def unwrap_plan(rows: Rows, arm: Manipulator, line_word: str, findings: list[Finding]) -> Rows:
    """The waypoints, with each continuous joint unwrapped where its velocities say that it wraps.

    A long step between waypoints may be meant, so any other that looks like a wrap is a finding.
    """
    if not (np.abs(np.diff(rows.q, axis=0)) > np.pi).any():
        return rows
    q = rows.q.copy()
    for j in turning_joints(arm):
        is_continuous = np.isinf(ranges_of(arm)[j]).all()
        steps = np.diff(q[:, j])
        turns = np.round(steps / _TURN)
        velocities = np.full(len(q), np.nan) if rows.qd is None else rows.qd[:, j]
        the_short_way, the_long_way = _way_of_velocities(rows.t, velocities, steps, turns)
        # The controller of a joint with a range goes to the very number, the long way round.
        wraps = the_short_way & is_continuous
        unsettled = _may_wrap(q[:, j], is_continuous) & ~wraps & ~the_long_way
        if wraps.any():
            q[1:, j] -= _TURN * np.cumsum(np.where(wraps, turns, 0))
            findings.append(unwrapped_angle(arm.joint_names[j], int(wraps.sum())))
        if unsettled.any():
            where = line_list(line_word, rows.lines[1:][unsettled].tolist())
            findings.append(_wrapped_angle(arm.joint_names[j], steps[unsettled][0], where))
    return rows._replace(values=rows.values | {0: q})


def wraps_in_waypoints(arm: Manipulator, q: Array) -> tuple[Finding, ...]:
    """The steps that look like wraps, in waypoints that come from no file."""
    numbers = np.arange(len(q))
    findings: list[Finding] = []
    unwrap_plan(Rows(numbers, {0: q}, numbers, np.empty((len(q), 0))), arm, "waypoint", findings)
    return tuple(findings)


def unwrapped_angle(joint: str, count: int) -> Finding:
    """That a joint was unwrapped."""
    text = f"Unwrapped {joint}, which wraps around {counted(count, 'time')}."
    return finding("unwrapped_angle", text)


def _wrapped_angle(joint: str, step: float, where: str) -> Finding:
    short_step = step - _TURN * round(step / _TURN)
    return finding(
        "wrapped_angle",
        f"{joint} turns by {step:+.4g} rad in one step ({where}), and was taken to go the long way "
        f"round. If its angle only wraps there, it turns by {short_step:+.4g} rad: add or subtract "
        "2π from there on.",
        brief=f"the angle of {joint} may wrap around",
        subject=joint,
    )


def _way_of_velocities(
    t: Array, velocities: Array, steps: Array, turns: Array
) -> tuple[Array, Array]:
    """For each step, whether the velocities go the short way round, and whether the long way."""
    short_steps = steps - _TURN * turns
    travel = np.diff(t) * (velocities[:-1] + velocities[1:]) / 2
    # The mean velocity need only lie about between those at the two ends.
    leeway = np.abs(short_steps) / 2 + np.diff(t) * np.abs(np.diff(velocities)) / 2
    the_long_way = np.abs(travel - steps) < np.abs(travel - short_steps)
    fits = (travel * short_steps > 0) & (np.abs(travel - short_steps) <= leeway)
    return (turns != 0) & fits & ~the_long_way, the_long_way


def _may_wrap(angles: Array, is_continuous: bool) -> Array:
    """Which steps between waypoints look like a wrap."""
    steps = np.abs(np.diff(angles))
    if is_continuous and np.abs(angles).max() < np.pi + _ROUNDED:
        return steps > np.pi + _ROUNDED  # Planners keep such a joint between −π and π.
    return (steps > _WRAP) & _stays_within_a_turn(angles)


def _stays_within_a_turn(angles: Array) -> bool:
    low, high = np.quantile(angles, [_STRAY_VALUES, 1 - _STRAY_VALUES])
    return bool(max(high - low, -low, high) < _TURN + _ROUNDED)
