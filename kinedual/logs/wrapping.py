"""Angles that wrap around, as a continuous joint's do between π and −π."""

from collections.abc import Sequence

import numpy as np

from ..robot.serial import SerialChain, geometry_of, ranges_of
from .mending import Rows

_TURN = 2 * np.pi
_WRAP = 0.75 * _TURN  # No joint turns so far in one step.
_ROUNDED = 1e-3  # By so much a wrapped angle may exceed a turn, as when π is 3.142.
_OVERLAP = 0.01  # A range that exceeds a turn by less is one turn, with its ends rounded.
_STRAY_VALUES = 0.001  # The share of a joint's values, at either end, that may be wild.


def turning_joints(arm: SerialChain) -> list[int]:
    """The joints that may turn further than a full circle."""
    return [
        j
        for j, (lower, upper) in enumerate(ranges_of(arm))
        if geometry_of(arm).periodic(j) and upper - lower > _TURN + _OVERLAP
    ]


def unwrap_angles(rows: Rows, joints: Sequence[int]) -> tuple[Rows, dict[int, int]]:
    """The rows with the joints that stay within one turn unwrapped, and how often each wraps."""
    jumps = np.abs(np.diff(rows.q, axis=0)) > _WRAP
    if not jumps.any():
        return rows, {}
    q = rows.q.copy()
    wraps = {}
    for j in joints:
        low, high = np.quantile(q[:, j], [_STRAY_VALUES, 1 - _STRAY_VALUES])
        if jumps[:, j].any() and max(high - low, -low, high) < _TURN + _ROUNDED:
            turns = np.where(jumps[:, j], np.round(np.diff(q[:, j]) / _TURN), 0)
            q[1:, j] -= _TURN * np.cumsum(turns)
            wraps[j] = int(jumps[:, j].sum())
    return rows._replace(values=rows.values | {0: q}), wraps
