"""What jumps at a curve's breaks, and by how much within one cycle of a controller."""

from collections import defaultdict

import numpy as np

from ..arguments import Array
from ..chain.motion import vectors_of
from ..chain.serial import SerialChain, geometry_of
from ..quantities import JOINT_QUANTITIES
from ..trajectory.curves import Curve
from .sampling import Grid, sampled
from .signals import Highest, Key

_ORDERS = 4  # Position to jerk. A jump in snap makes nothing that we report infinite.
_ROUNDING = 1e-9  # Relative to the quantity's peak.
_AT_ONCE = 2**14

# By subject, whether it is the tool's rotation, and order: the size of the jump at each break.
Jumps = dict[tuple[str, bool, int], Array]


def find_jumps(arm: SerialChain, curve: Curve, peaks: dict[Key, Highest]) -> Jumps:
    """The sizes at every break, for whatever jumps by more than rounding at any of them."""
    breaks, lengths = curve.edges[1:-1], np.diff(curve.edges)
    longer = np.maximum(lengths[:-1], lengths[1:])
    sizes = np.abs([[peaks[n, k].value for n in arm.joint_names] for k in JOINT_QUANTITIES[:-1]])
    floor = _ROUNDING * (sizes + 1e-3 * sizes.max(axis=1, keepdims=True))[:, None]

    found: Jumps = defaultdict(lambda: np.zeros(len(breaks)))
    for some in (slice(i, i + _AT_ONCE) for i in range(0, len(breaks), _AT_ONCE)):
        t, h = breaks[some], longer[some, None]
        left, right = (sampled(curve, Grid(t, np.full(len(t), side)))[:-1] for side in (-1, 1))
        # Each derivative of a piece of length h multiplies the positions' rounding by about 10/h,
        # and the time itself is known only to a nudge.
        rounding = 2e-15 * np.abs(left[0]) * (10 / h) ** np.arange(_ORDERS)[:, None, None]
        rounding += curve.nudge / 4 * (np.abs(left[1:]) + np.abs(right[1:]))
        change = (right - left)[:_ORDERS]
        change[np.abs(change) <= floor + rounding] = 0

        series = {(name, False): np.abs(change[..., j]) for j, name in enumerate(arm.joint_names)}
        for key, jumps in (series | _tool_jumps(arm, left[:_ORDERS], change)).items():
            for k in np.flatnonzero(jumps.any(axis=1)).tolist():
                found[*key, k][some] = jumps[k]
    return dict(found)


def largest_in_cycle(breaks: Array, sizes: Array, cycle: float) -> Highest:
    """The largest jump, with a share of each one that is less than a cycle away.

    The share falls linearly with the distance, as it does in a controller's differences. So many
    small steps add up to the slope that they make together, and a lone one counts as itself.
    """
    t, own = breaks - breaks[0], np.arange(len(breaks))
    first, last = np.searchsorted(t, t - cycle, "right"), np.searchsorted(t, t + cycle)
    if cycle and (crowded := last - first > 1).any():
        total, moment = (np.r_[0, np.cumsum(x)] for x in (sizes, sizes * t))
        distances = sum(
            moment[end] - moment[own] - t * (total[end] - total[own]) for end in (first, last)
        )
        sizes = np.where(crowded, total[last] - total[first] - distances / cycle, sizes)
    return Highest(float(sizes.max()), float(breaks[sizes.argmax()]))


def _tool_jumps(arm: SerialChain, left: Array, change: Array) -> dict[tuple[str, bool], Array]:
    before, after = arm.motion(*left), arm.motion(*(left + change))
    turn = np.linalg.norm(after.rotation - before.rotation, axis=(1, 2)) / np.sqrt(8)
    linear, spin = (
        np.linalg.norm(b - a, axis=2)
        for a, b in zip(vectors_of(before), vectors_of(after), strict=True)
    )
    angular = np.vstack([2 * np.arcsin(turn.clip(0, 1)), spin])
    # A joint may jump without moving the tool, but for rounding in the arm's geometry.
    floor = _ROUNDING * np.maximum.accumulate(np.abs(change).max(axis=2))
    return {
        ("tool", False): np.where(linear > floor * geometry_of(arm).reach, linear, 0),
        ("tool", True): np.where(angular > floor, angular, 0),
    }
